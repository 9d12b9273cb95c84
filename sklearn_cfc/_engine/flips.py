"""Surrogates by inverting whole epochs, for measures that are odd in the signal.

Without quadratic coupling a signal and its negative are equally likely, however bursty, drifting
or heavy-tailed it is. The rows of a block are pooled into one value. Each unit's terms are summed
once, and every surrogate is then a sum of those sums under random signs.
"""

import numpy as np

from .._input.epochs import in_runs
from .._input.pieces import FIRST, LAST, START, STOP, Framing, Traces
from .._utils.types import Array
from .parts import split_parts
from .protocol import FittedMeasure
from .schemes import MIN_EVOKED, Draw
from .tiles import CHUNK_BYTES, Tile, as_batches, by_pair, decompose_tile, rows_in_a_chunk

MOST_UNITS = 32
_CUT_UNITS = 16  # into which a few long pieces are cut


def flipped_values(measure: FittedMeasure, traces: Traces, tile: Tile, draw: Draw) -> Array:
    """Return (n_rows, 1 + n_surrogates, n_pairs, n_cells), with one row unless ``draw.alone``."""
    layout = measure._layout()
    n_wanted = draw.n_wanted
    if not draw.alone and len(traces.samples) > 1:
        traces = _pool(traces)
        n_wanted = None
    epochs = traces.pieces[0]
    traces = _without_evoked(traces)
    signs = np.ones((1 + draw.n_surrogates, MOST_UNITS))
    signs[1:] -= 2 * np.random.RandomState(draw.seed).randint(2, size=signs[1:].shape)

    out = np.full((len(traces.samples), len(tile.pairs), len(signs), layout.n_cells), np.nan)
    for part in split_parts(traces, tile, layout.framing, n_wanted, singly=True):
        units, numbers = find_units(part.traces.pieces[0], epochs, layout.framing, draw.cuts)
        step = rows_in_a_chunk(measure, part.traces, part.tile, draw.budget / len(units))
        values = []
        for rows in in_runs(np.arange(len(part.rows)), step):
            roles = decompose_tile(measure._decompose, part.traces.rows(rows), part.tile)
            seed, target = (as_batches(role, part.tile) for role in roles)
            terms = measure._odd_terms(seed, target, units)
            size = min(draw.budget, CHUNK_BYTES / 4) / (3 * terms.nbytes / len(units))
            sums = [
                measure._add_terms(terms, some_signs)
                for some_signs in in_runs(signs[:, numbers], size)
            ]
            values.append(by_pair(np.concatenate(sums, axis=3), part.tile))
        live = part.live[..., np.newaxis, np.newaxis]
        out[part.rows, part.pairs] = np.where(live, np.concatenate(values), np.nan)
    return out.swapaxes(1, 2)


def find_units(pieces: Array, epochs: Array, framing: Framing, cuts: bool) -> tuple[Array, Array]:
    """Return the segments of each unit, as rows padded with -1, and the number of its sign.

    A unit is one of the ``epochs``, the pieces that the row had before holes were cut. With
    ``cuts``, long pieces make several units, without the segments that would overlap two.
    """
    counts = framing.n_in(pieces[:, LAST] - pieces[:, FIRST])
    piece = np.repeat(np.arange(len(pieces)), counts)  # of each frame
    frames = np.arange(len(piece))
    epoch_of_piece = np.searchsorted(epochs[:, START], pieces[:, START], "right") - 1
    unit = epoch_of_piece[piece]
    n_units = len(epochs)

    n_overlapping = -(-framing.length // framing.step) - 1  # later frames that share samples
    n_steps = counts + n_overlapping  # that each piece is long
    fair_share = _CUT_UNITS * counts // len(piece)
    n_cuts = np.maximum(np.minimum(fair_share, n_steps // (n_overlapping + 1)), 1)
    if cuts and n_cuts.max() > 1:
        rank = frames - (counts.cumsum() - counts)[piece]
        starts_in = rank * n_cuts[piece] // n_steps[piece]
        ends_in = (rank + n_overlapping) * n_cuts[piece] // n_steps[piece]
        unit = (n_cuts.cumsum() - n_cuts)[piece] + starts_in
        frames = frames[starts_in == ends_in]
        n_units = n_cuts.sum()

    unit = unit[frames] * min(n_units, MOST_UNITS) // n_units
    numbers, sizes = np.unique(unit, return_counts=True)
    units = np.full((len(numbers), sizes.max()), -1)
    units[np.arange(sizes.max()) < sizes[:, np.newaxis]] = frames
    return units, numbers


def _pool(traces: Traces) -> Traces:
    """Lay the rows end to end, as the pieces of one."""
    n_rows, n_channels, n_times = traces.samples.shape
    pieces = traces.pieces + n_times * np.arange(n_rows)[:, np.newaxis, np.newaxis]
    samples = traces.samples.swapaxes(0, 1).reshape(1, n_channels, -1)
    return Traces(samples, pieces.reshape(1, -1, 4), traces.channels[:1])


def _without_evoked(traces: Traces) -> Traces:
    """Subtract the mean over a row's epochs, which has the same sign in all of them.

    Each epoch counts by the inverse of its power, or one with a spike would put that into all.
    """
    lengths = traces.pieces[0, :, STOP] - traces.pieces[0, :, START]
    if len(lengths) < MIN_EVOKED or (lengths != lengths[0]).any():
        return traces
    epochs = traces.samples.reshape(*traces.samples.shape[:2], len(lengths), -1)
    # The mean is taken of the changes between samples, so that holes and offsets leave no steps.
    steps = np.diff(epochs)
    good = ~np.isnan(steps)
    steps[~good] = 0
    power = np.einsum("rcet,rcet->rce", steps, steps)
    weights = (good.sum(axis=-1) / np.where(power > 0, power, np.inf))[..., np.newaxis, :]
    enough = good.sum(axis=2, keepdims=True) >= MIN_EVOKED
    mean = (weights @ steps) / np.where(enough, weights @ good + 1e-300, np.inf)
    rest = epochs.copy()
    rest[..., 1:] -= mean.cumsum(axis=-1)
    return traces._replace(samples=rest.reshape(traces.samples.shape))
