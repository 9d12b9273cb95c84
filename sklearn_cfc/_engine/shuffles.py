"""The epoch shuffle for traces with holes.

A seed meets another epoch's target on the samples that both have. Those are fewer than the seed's
own, and would raise the bias. So the seed's own target is measured on the same samples too, and the
surrogate is the observed value plus the difference between the two.
"""

import numpy as np

from .._input.epochs import in_runs
from .._input.pieces import START, STOP, Traces, count_trials
from .._utils.types import Array
from .parts import LONE_PAIR, split_parts
from .protocol import FittedMeasure
from .tiles import CHUNK_BYTES, Tile, measure_tile


def draw_partners(is_live: Array, n_surrogates: int, seed: int) -> Array:
    """Return whose target each epoch gets, (n_epochs, 1 + n_surrogates), and first its own.

    A flat epoch stays out of the exchange, or it would spoil two pairings instead of one.
    """
    keys = np.random.RandomState(seed).random_sample((n_surrogates, len(is_live)))
    orders = np.vstack([np.arange(len(is_live)), np.argsort(keys)])
    partners = orders.copy()
    while (stuck := ~is_live[partners] & is_live).any():
        partners[stuck] = np.take_along_axis(orders, partners, axis=1)[stuck]
    return partners.T


def can_shuffle(traces: Traces) -> bool:
    """Tell whether there are several rows, or several trials of one length in a pooled row."""
    return len(traces.samples) > 1 or count_trials(traces.pieces[0]) > 1


def broken_pairs(traces: Traces, tile: Tile) -> list[int]:
    """Return the pairs in which some row has a hole, and some signal beside it."""
    holes = np.isnan(traces.samples)
    is_broken = np.any(holes.any(axis=-1) & ~holes.all(axis=-1), axis=0)
    return np.flatnonzero(is_broken[tile.ends].any(axis=1)).tolist()


def shuffle_with_holes(
    measure: FittedMeasure, traces: Traces, n_surrogates: int, seed: int, n_wanted: int | None
) -> Array:
    """Return (n_rows, 1 + n_surrogates, n_cells) for rows of two channels: seed and target."""
    n_rows, _, n_times = traces.samples.shape
    targets = traces.samples[:, 1]
    observed = _measure(measure, traces, n_wanted)
    if n_rows > 1:  # each pairing of two rows is measured once, and the surrogates look it up
        partners = draw_partners(~np.isnan(observed[:, 0]), n_surrogates, seed)
        rows = np.arange(n_rows)[:, np.newaxis]
        wanted, pairing = np.unique(n_rows * rows + partners, return_inverse=True)
        seed_rows, sources = np.divmod(wanted, n_rows)
    else:
        trials = traces.pieces[0, : count_trials(traces.pieces[0])]
        samples = trials[:, START, np.newaxis] + np.arange(
            np.min(trials[:, STOP] - trials[:, START])
        )
        is_live = ~np.isnan(traces.samples[0][:, samples]).all(axis=-1).any(axis=0)
        partners = draw_partners(is_live, n_surrogates, seed)
        pairing = np.arange(1 + n_surrogates)
        seed_rows = 0 * pairing

    changes = []
    for run in in_runs(np.arange(len(seed_rows)), CHUNK_BYTES / (64 * n_times)):
        originals = traces.rows(seed_rows[run])
        others = originals.samples.copy()
        if n_rows > 1:
            others[:, 1] = targets[sources[run]]
        else:
            others[:, 1, samples] = targets[0, samples[partners.T[run]]]
        holes = np.isnan(originals.samples + others).any(axis=1, keepdims=True)
        both = np.where(
            np.concatenate([holes, holes]), np.nan, np.concatenate([others, originals.samples])
        )
        values = _measure(
            measure, traces.rows(np.tile(seed_rows[run], 2))._replace(samples=both), n_wanted
        )
        # Two epochs that have too little in common tell nothing, and count against a finding.
        changes.append(np.nan_to_num(values[: len(run)] - values[len(run) :]))
    return observed[:, np.newaxis] + np.vstack(changes)[pairing.reshape(n_rows, -1)]


def _measure(measure: FittedMeasure, traces: Traces, n_wanted: int | None) -> Array:
    """Return (n_rows, n_cells), with NaN where there is too little to measure."""
    layout = measure._layout()
    values = np.full((len(traces.samples), layout.n_cells), np.nan)
    for part in split_parts(traces, LONE_PAIR[2], layout.framing, n_wanted):
        found = measure_tile(measure, part.traces, part.tile, CHUNK_BYTES)[:, 0]
        values[part.rows[:, 0]] = np.where(part.live, found, np.nan)
    return values
