"""A measure's values on some rows and on their surrogates, by each scheme.

Every scheme returns (n_rows, 1 + n_surrogates, n_pairs, n_cells), with the observed values first.
Those that re-pair decompose the traces once, and only couple again.
"""

import functools
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
from scipy import fft, signal

from .._input.epochs import in_runs, split_by
from .._input.pieces import FIRST, LAST, START, STOP, Traces, count_trials, joined
from .._utils.types import Array
from ..surrogates._schemes import N_BLOCKS, block_order, random_rotations, shift_order
from .parts import Part, split_parts
from .protocol import Components, FittedMeasure
from .shuffles import broken_pairs, can_shuffle, draw_partners, shuffle_with_holes
from .tiles import (
    CHUNK_BYTES,
    Tile,
    as_batches,
    by_pair,
    decompose_tile,
    measure_tile,
    rows_in_a_chunk,
)

# With fewer epochs, their mean holds too much of each to be left out of the randomisation.
MIN_EVOKED = 4

Order = Callable[[Array, int], Array]


class Draw(NamedTuple):
    """Which surrogates to make. The same draw gives the same ones in every tile."""

    n_surrogates: int
    alone: bool  # treat each row as if there were no others
    cuts: bool  # whether sign flips may invert parts of a piece, for want of pieces
    # The engine fills these in for each task.
    seed: int = 0
    n_wanted: int | None = None  # as in EpochSet
    budget: int = 0  # the bytes that a task may use


def scheme_values(
    scheme: str, measure: FittedMeasure, traces: Traces, tile: Tile, draw: Draw
) -> Array:
    """Apply a scheme to rows that have the same pieces. What cannot be measured is NaN."""
    layout = measure._layout()
    n_rows = len(traces.samples)
    out = np.full((n_rows, len(tile.pairs), 1 + draw.n_surrogates, layout.n_cells), np.nan)
    shuffles = scheme == "epoch_shuffle" and not draw.alone
    broken = broken_pairs(traces, tile) if shuffles and can_shuffle(traces) else []
    for part in split_parts(traces, tile, layout.framing, draw.n_wanted, singly=True):
        if part.has_holes and len(broken):
            continue
        if scheme == "phase_randomization":
            values = _randomise_phases(measure, part, draw)
        elif scheme == "epoch_shuffle" and n_rows > 1 and not (part.has_holes or draw.alone):
            values = _shuffle_rows(measure, part, draw)
        else:
            order, unchanged = _choose_order(scheme, part, traces.pieces.shape[1])
            keys = np.empty((n_rows, 1 + draw.n_surrogates, *unchanged.shape))
            keys[:, 0] = unchanged
            shape = keys[: 1 if draw.alone else None, 1:].shape
            keys[:, 1:] = np.random.RandomState(draw.seed).random_sample(shape)
            values = _rearrange_time(measure, part, draw, order, keys[part.rows[:, 0]])
        values = values.swapaxes(1, 2)
        values[~part.live] = np.nan
        out[part.rows, part.pairs] = values
    for pair in broken:
        of_pair = traces.pick(tile.ends[pair])
        out[:, pair] = shuffle_with_holes(
            measure, of_pair, draw.n_surrogates, draw.seed, draw.n_wanted
        )
    return out.swapaxes(1, 2)


def _choose_order(scheme: str, part: Part, n_pieces: int) -> tuple[Order, Array]:
    """Return how to rearrange a seed's samples, and the keys that leave them as they are.

    The epochs of a pooled row are shuffled within it. If they differ in length, as the stretches of
    a Raw do, none can be exchanged, and the row is shifted instead.
    """
    if scheme == "block_shuffle":
        return block_order, np.arange(N_BLOCKS)
    if scheme == "time_shift" or (part.has_holes and n_pieces > 1):
        return shift_order, np.zeros(())
    pieces = part.traces.pieces[0]
    if part.has_holes:  # a lone epoch, which can be exchanged only with itself
        return block_order, np.zeros(1)
    n_trials = count_trials(pieces)
    sizes = pieces[:, LAST] - pieces[:, FIRST]
    if n_trials < 2 <= n_pieces:
        return shift_order, np.zeros(())
    share = sizes[:n_trials].sum() / sizes.sum()

    def trial_order(keys: Array, n_times: int) -> Array:
        order = np.tile(np.arange(n_times), (*keys.shape[:-1], 1))
        order[..., : round(share * n_times)] = block_order(keys, round(share * n_times))
        return order

    return trial_order, np.arange(n_trials)


def _shuffle_rows(measure: FittedMeasure, part: Part, draw: Draw) -> Array:
    """Couple every row's seed with every row's target; each surrogate then only looks up."""
    tile = part.tile
    n_rows = len(part.rows)
    chunks = in_runs(np.arange(n_rows), rows_in_a_chunk(measure, part.traces, tile, draw.budget))
    decomposed = [decompose_tile(measure._decompose, part.traces.rows(k), tile) for k in chunks]
    seed = _concatenate([seed for seed, _ in decomposed])
    target = _concatenate([target for _, target in decomposed])
    del decomposed
    if tile.is_grid:  # all channels of all rows are one batch
        seed = {key: x.reshape(1, -1, *x.shape[2:]) for key, x in seed.items()}
        target = {key: x.reshape(1, -1, *x.shape[2:]) for key, x in target.items()}
        table = measure._couple(seed, target)
        table = table.reshape(n_rows, len(tile.seeds), n_rows, len(tile.targets), -1)
        table = table[:, tile.seed_of, :, tile.target_of]
    else:  # each pair is a batch of rows
        seed = {key: x.swapaxes(0, 1) for key, x in seed.items()}
        target = {key: x.swapaxes(0, 1) for key, x in target.items()}
        table = measure._couple(seed, target)
    table = np.ascontiguousarray(table.transpose(1, 2, 0, 3))  # seed row, target row, pair, cell

    each_row = np.arange(n_rows)[:, np.newaxis]
    values = table[each_row, draw_partners(np.ones(n_rows, bool), draw.n_surrogates, draw.seed)]
    for pair in np.flatnonzero(part.live.any(axis=0) & ~part.live.all(axis=0)):
        partners = draw_partners(part.live[:, pair], draw.n_surrogates, draw.seed)
        values[:, :, pair] = table[each_row, partners, pair]
    return values


def _concatenate(chunks: list[Components]) -> Components:
    return {key: np.concatenate([chunk[key] for chunk in chunks]) for key in chunks[0]}


def _rearrange_time(
    measure: FittedMeasure, part: Part, draw: Draw, order: Order, keys: Array
) -> Array:
    """Reorder the seeds' samples. A row's channels share each draw, as they share its noise."""
    tile = part.tile
    layout = measure._layout()
    budget = min(draw.budget, CHUNK_BYTES)
    pair_bytes = measure._footprint(part.traces.samples.shape[-1])[1]
    out = np.empty((*keys.shape[:2], len(tile.pairs), layout.n_cells))
    size = rows_in_a_chunk(measure, part.traces, tile, budget / 2)
    for rows in in_runs(np.arange(len(out)), size):
        traces = part.traces.rows(rows)
        seed, target = (
            as_batches(role, tile) for role in decompose_tile(measure._decompose, traces, tile)
        )
        batch_keys = np.repeat(keys[rows], 1 if tile.is_grid else len(tile.pairs), axis=0)
        values = measure._couple_shifted(seed, target, batch_keys) if order is shift_order else None
        if values is None:
            n_bytes = len(rows) * tile.n_coupled * pair_bytes
            n_bytes += 6 * sum(x.nbytes for x in seed.values())
            if layout.samplewise:
                reorder = functools.partial(_reorder_components, seed, order)
            else:
                signal = traces.pick(tile.seeds if tile.is_grid else tile.ends[:, 0]).measured()
                signal = as_batches({"": signal}, tile)[""]
                pieces = joined(traces.pieces[0])
                reorder = functools.partial(_reorder_signal, measure, signal, pieces, order)
                n_bytes += 6 * signal.nbytes
            steps = []
            for step in in_runs(np.arange(batch_keys.shape[1]), budget / n_bytes):
                # The rearranged copies are coupled as if they were more seeds.
                some = measure._couple(reorder(batch_keys[:, step]), target)
                steps.append(some.reshape(len(some), -1, len(step), *some.shape[2:]).swapaxes(2, 3))
            values = np.concatenate(steps, axis=3)
        out[rows] = by_pair(values, tile).swapaxes(1, 2)
    return out


def _copies(x: Array, order: Order, keys: Array) -> Array:
    """Turn (n_batches, n_seeds, ..., n_times) into a rearranged copy of each seed for each key."""
    orders = order(keys, x.shape[-1])
    copies = np.stack([seeds.take(index, axis=-1) for seeds, index in zip(x, orders)])
    return np.moveaxis(copies, -2, 2).reshape(len(x), -1, *x.shape[2:])


def _reorder_components(seed: Components, order: Order, keys: Array) -> Components:
    return {key: _copies(x, order, keys) for key, x in seed.items()}


def _reorder_signal(
    measure: FittedMeasure, signal: Array, pieces: Array, order: Order, keys: Array
) -> Components:
    copies = _copies(signal, order, keys)
    traces = Traces.alike(copies, pieces, np.zeros(copies.shape[1], int))
    seed, _ = measure._decompose(traces, True, False)
    return {key: x.reshape(*copies.shape[:2], *x.shape[1:]) for key, x in seed.items()}


def _randomise_phases(measure: FittedMeasure, part: Part, draw: Draw) -> Array:
    """Measure signals with random Fourier phases, which all channels and epochs share.

    The mean over epochs is kept as it is, so that an evoked response is no coupling. Sharing the
    phases keeps the rest orthogonal to that mean, as it is in the data. Drift is kept too: its
    jump from the end to the start would otherwise be spread over all frequencies.
    """
    traces = part.traces
    tile = part.tile
    pieces = traces.pieces[0][traces.pieces[0, :, STOP] > 0]
    lengths = pieces[:, STOP] - pieces[:, START]
    sources = []
    for number, alike in enumerate(split_by(lengths)):
        at = pieces[alike, START, np.newaxis] + np.arange(lengths[alike[0]])
        epochs = traces.samples[:, :, at]  # row, channel, piece, time
        axes = (2,) if draw.alone else (0, 2)
        n_live = epochs.any(axis=-1, keepdims=True).sum(axis=axes, keepdims=True)
        evoked = epochs.sum(axis=axes, keepdims=True) / np.maximum(n_live, 1)
        rest = signal.detrend(epochs - evoked * (n_live >= MIN_EVOKED))
        rng = np.random.RandomState(draw.seed + number)
        sources.append((at, fft.rfft(rest), epochs - rest, rng))

    observed = measure_tile(measure, traces, tile, draw.budget)
    out = np.empty((len(observed), 1 + draw.n_surrogates, *observed.shape[1:]))
    out[:, 0] = observed
    step = rows_in_a_chunk(measure, traces, tile, draw.budget) / len(out)
    for batch in in_runs(np.arange(1, 1 + draw.n_surrogates), step):
        samples = np.zeros((len(batch), *traces.samples.shape))
        for at, spectra, kept, rng in sources:
            rotations = random_rotations(rng, (len(batch), 1, 1, 1), at.shape[1])
            where = slice(at[0, 0], at[0, -1] + 1) if len(at) == 1 else at.ravel()
            random = fft.irfft(spectra * rotations, at.shape[1]) + kept
            samples[..., where] = random.reshape(*samples.shape[:3], -1)
        copies = Traces.alike(samples.reshape(-1, *samples.shape[2:]), pieces, traces.channels[0])
        values = measure_tile(measure, copies, tile, draw.budget)
        out[:, batch] = values.reshape(len(batch), *observed.shape).swapaxes(0, 1)
    return out
