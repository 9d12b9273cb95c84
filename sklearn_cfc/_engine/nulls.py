"""A measure's values on some epochs, and on their surrogates.

Re-pairing schemes decompose the traces once and only couple again.
"""

from collections.abc import Callable, Sequence
from typing import NamedTuple

import numpy as np
from scipy import fft, signal

from .._input.epochs import in_runs
from .._typing import Array
from ..measures._bases.measure import Measure
from ..surrogates._schemes import N_BLOCKS, block_order, random_rotations, shift_order
from ..wrappers._bases.wrapper import ColumnWrapper
from .tiles import (
    CHUNK_BYTES,
    Components,
    Tile,
    as_batches,
    by_pair,
    decompose_tile,
    measure_tile,
)

# With fewer epochs, their mean holds too much of each to be left out of the randomisation.
_MIN_EVOKED = 4


class Draw(NamedTuple):
    """Which surrogates to make. The same draw gives the same ones in every tile."""

    scheme: str
    n_surrogates: int
    seed: int
    alone: bool  # treat each epoch as if there were no others


class Block(NamedTuple):
    """Epochs of one length, with the channels of one tile."""

    traces: Array
    flat: Array
    stretch: slice
    tile: Tile


def null_values(
    measure: Measure, wrappers: Sequence[ColumnWrapper], blocks: Sequence[Block], draw: Draw
) -> Array:
    """Return (n_epochs, 1 + n_surrogates, n_columns): the observed values, then the surrogates'.

    Without ``wrappers`` there is one block, and the columns are those of its tile. With them the
    blocks cover all channel pairs, and the columns are those of the outermost wrapper.
    """
    if wrappers:
        pairs = measure._pairs
        shape = len(blocks[0].traces), 1 + draw.n_surrogates, len(pairs), measure._n_cells
        values = np.empty(shape)
        for block in blocks:
            values[:, :, block.tile.pairs] = _block_values(measure, block, draw)
    else:
        pairs, values = (
            measure._pairs[blocks[0].tile.pairs],
            _block_values(measure, blocks[0], draw),
        )
    kept = measure._kept_cells(pairs)
    n_rows = values.shape[0] * values.shape[1]
    rows = (values if kept is None else values[:, :, kept]).reshape(n_rows, -1)
    for wrapper in wrappers:
        rows = wrapper._combine(rows)
    return rows.reshape(*values.shape[:2], -1)


def _block_values(measure: Measure, block: Block, draw: Draw) -> Array:
    """Return (n_epochs, 1 + n_surrogates, n_pairs, n_cells)."""
    make = {
        "epoch_shuffle": _shuffle_epochs,
        "time_shift": _rearrange_time,
        "block_shuffle": _rearrange_time,
        "phase_randomization": _randomise_phases,
    }
    values = make[draw.scheme](measure, block, draw, np.random.RandomState(draw.seed))
    values.swapaxes(1, 2)[block.tile.flat_pairs(block.flat)] = measure._cells["neutral"]
    return values


def _epochs_in_a_chunk(measure: Measure, block: Block) -> int:
    return max(1, CHUNK_BYTES // block.tile.n_bytes(*measure._cost(block.traces.shape[-1])))


def _shuffle_epochs(
    measure: Measure, block: Block, draw: Draw, rng: np.random.RandomState
) -> Array:
    """Couple every epoch's seed with every epoch's target; each surrogate then only looks up."""
    tile, n_epochs = block.tile, len(block.traces)
    chunks = in_runs(block.traces, _epochs_in_a_chunk(measure, block))
    seed, target = (
        {key: np.concatenate([part[key] for part in parts]) for key in parts[0]}
        for parts in zip(*(decompose_tile(measure, chunk, tile, block.stretch) for chunk in chunks))
    )
    if tile.is_grid:
        seed, target = (
            {k: x.reshape(1, -1, *x.shape[2:]) for k, x in c.items()} for c in (seed, target)
        )
        table = measure._couple(seed, target).reshape(
            n_epochs, len(tile.seeds), n_epochs, -1, measure._n_cells
        )
        table = table[:, tile.seed_of, :, tile.target_of]
    else:
        table = measure._couple(
            *({k: x.swapaxes(0, 1) for k, x in c.items()} for c in (seed, target))
        )
    table = np.ascontiguousarray(
        table.transpose(1, 2, 0, 3)
    )  # seed epoch, target epoch, pair, cell

    own = np.arange(n_epochs)
    orders = np.vstack([own, np.argsort(rng.random_sample((draw.n_surrogates, n_epochs)))])
    values = table[own[:, np.newaxis], orders.T]
    # A flat epoch must stay out of the exchange, or it would spoil two pairings instead of one.
    flat = tile.flat_pairs(block.flat)
    for pair in np.flatnonzero(flat.any(axis=0) & ~flat.all(axis=0)):
        partner = orders.copy()
        while (stuck := flat[partner, pair] & ~flat[:, pair]).any():
            partner[stuck] = np.take_along_axis(orders, partner, axis=1)[stuck]
        values[:, :, pair] = table[own[:, np.newaxis], partner.T, pair]
    return values


def _rearrange_time(
    measure: Measure, block: Block, draw: Draw, rng: np.random.RandomState
) -> Array:
    """Shift or block-shuffle. The channels of an epoch share each draw, as they share its noise."""
    tile, n_epochs = block.tile, len(block.traces)
    shifting = draw.scheme == "time_shift"
    unchanged = np.zeros(()) if shifting else np.arange(N_BLOCKS)
    draws = np.empty((n_epochs, 1 + draw.n_surrogates, *unchanged.shape))
    draws[:, 0] = unchanged
    draws[:, 1:] = rng.random_sample(draws[: 1 if draw.alone else None, 1:].shape)

    out = np.empty((n_epochs, draws.shape[1], len(tile.pairs), measure._n_cells))
    for epochs in in_runs(np.arange(n_epochs), _epochs_in_a_chunk(measure, block) / 4):
        parts = decompose_tile(measure, block.traces[epochs], tile, block.stretch)
        seed, target = (as_batches(part, tile) for part in parts)
        own = np.repeat(draws[epochs], 1 if tile.is_grid else len(tile.pairs), axis=0)
        values = measure._couple_shifted(seed, target, own) if shifting else None
        if values is None:
            order = shift_order if shifting else block_order
            size = len(epochs) * tile.n_coupled * measure._cost(block.traces.shape[-1])[1]
            size += 6 * sum(x.nbytes for x in seed.values())
            steps = in_runs(np.arange(own.shape[1]), CHUNK_BYTES / size)
            values = np.concatenate(
                [_couple_reordered(measure, seed, target, order, own[:, step]) for step in steps], 3
            )
        out[epochs] = by_pair(values, tile).swapaxes(1, 2)
    return out


def _couple_reordered(
    measure: Measure,
    seed: Components,
    target: Components,
    order: Callable[[Array, int], Array],
    draws: Array,
) -> Array:
    """Couple rearranged copies of the seeds as if they were more seeds."""

    def reorder(x: Array) -> Array:
        orders = order(draws, x.shape[-1])
        copies = np.stack([traces.take(index, axis=-1) for traces, index in zip(x, orders)])
        return np.moveaxis(copies, -2, 2).reshape(len(x), -1, *x.shape[2:])

    values = measure._couple(measure._reorder(seed, reorder), target)
    return values.reshape(len(values), -1, draws.shape[1], *values.shape[2:]).swapaxes(2, 3)


def _randomise_phases(
    measure: Measure, block: Block, draw: Draw, rng: np.random.RandomState
) -> Array:
    """Measure signals with random Fourier phases, which all channels and epochs share.

    The mean over epochs is kept as it is, so that an evoked response is no coupling. Sharing the
    phases keeps the rest orthogonal to that mean, as it is in the data. Drift is kept too: its
    jump from the end to the start would otherwise be spread over all frequencies.
    """
    traces, tile = block.traces, block.tile
    n_epochs, n_channels, n_times = traces.shape
    live = ~block.flat[..., np.newaxis]
    n_live = live.sum(axis=0)
    kept = np.zeros((1, 1, 1))
    if not draw.alone:
        kept = np.where(
            n_live >= _MIN_EVOKED, (traces * live).sum(axis=0) / np.maximum(n_live, 1), 0
        )
    rest = signal.detrend(traces - kept)
    spectra, kept = fft.rfft(rest), traces - rest

    step = _epochs_in_a_chunk(measure, block)
    out = np.empty((n_epochs, 1 + draw.n_surrogates, len(tile.pairs), measure._n_cells))
    out[:, 0] = measure_tile(measure, traces, tile, block.stretch, step)
    for batch in in_runs(np.arange(1, 1 + draw.n_surrogates), step / n_epochs):
        rotations = random_rotations(rng, (len(batch),), n_times)[:, np.newaxis, np.newaxis]
        copies = (fft.irfft(spectra * rotations, n_times) + kept).reshape(-1, n_channels, n_times)
        values = measure_tile(measure, copies, tile, block.stretch, step)
        out[:, batch] = values.reshape(len(batch), n_epochs, *values.shape[1:]).swapaxes(0, 1)
    return out
