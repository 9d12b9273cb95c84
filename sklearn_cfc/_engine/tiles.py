"""Cutting the channel pairs into *tiles*, sets that fit in memory together, and coupling one."""

import math
from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from .._input.epochs import in_runs, split_by
from .._input.pieces import Traces
from .._utils.types import Array
from ..filters._kernels.edges import TRACES_AT_ONCE
from .protocol import Components, FittedMeasure

# Work in pieces of this size stays in the processor's cache, yet dwarfs Python's overhead.
CHUNK_BYTES = 32 * 2**20
# The most that a single pair of traces may take before its bands are computed a few at a time.
_PAIR_BYTES = 300 * 2**20


class Tile(NamedTuple):
    """Channel pairs that are computed together."""

    pairs: Array  # their rows in the measure's list of pairs, ascending
    channels: Array  # every channel involved
    seeds: Array  # positions in channels
    targets: Array
    seed_of: Array  # for each pair, a position in seeds
    target_of: Array
    is_grid: bool  # couple all seeds with all targets at once, or pair by pair
    ends: Array  # (n_pairs, 2): the positions in channels of each pair's seed and target

    @property
    def n_coupled(self) -> int:
        return len(self.seeds) * len(self.targets) if self.is_grid else len(self.pairs)

    def n_bytes(self, trace_bytes: int, pair_bytes: int) -> int:
        """Estimate the working memory for one row."""
        n_traces = len(self.channels) if self.is_grid else max(len(self.channels), len(self.pairs))
        return n_traces * trace_bytes + self.n_coupled * pair_bytes


class Narrowed(NamedTuple):
    """A measure with only some of its band pairs."""

    measure: FittedMeasure
    cells: Array  # the positions of its cells among those of the whole measure


def plan_tiles(
    pairs: Array,
    trace_bytes: int,
    pair_bytes: int,
    budget: int,
    at_least: int = 1,
    with_reverse: bool = False,
) -> list[Tile]:
    """Cover the pairs with tiles of ``budget`` bytes, and ``at_least`` of them where possible.

    ``with_reverse`` keeps each pair in one tile with its reverse.
    """
    seeds, seed_of = np.unique(pairs[:, 0], return_inverse=True)
    targets, target_of = np.unique(pairs[:, 1], return_inverse=True)
    shares_channels = len(pairs) > min(len(seeds), len(targets))
    fills_a_third = len(pairs) >= len(seeds) * len(targets) / 3
    is_grid = shares_channels and fills_a_third
    if is_grid:
        n_channels = max(len(seeds), len(targets))
        side = _grid_side(n_channels, trace_bytes, pair_bytes, budget, at_least)
        if with_reverse:  # a square and its mirror image, each with half the side
            squares = np.sort(pairs // max(1, side // 2))
            parts = split_by(squares[:, 0], squares[:, 1])
        else:
            parts = split_by(seed_of // side, target_of // side)
    else:
        n_that_fit = min(budget, CHUNK_BYTES) / (trace_bytes + pair_bytes)
        n_in_a_tile = min(n_that_fit, len(pairs) / at_least)
        if with_reverse:
            _, unordered_pair = np.unique(np.sort(pairs), axis=0, return_inverse=True)
            parts = split_by(unordered_pair.ravel() // max(1, int(n_in_a_tile / 2)))
        else:
            parts = in_runs(np.arange(len(pairs)), n_in_a_tile)
    return [make_tile(pairs, part, is_grid) for part in parts]


def _grid_side(
    n_channels: int, trace_bytes: int, pair_bytes: int, budget: int, at_least: int
) -> int:
    """Return the channels along each side of a square tile."""
    # The largest side s with 2 s trace_bytes + s^2 pair_bytes <= budget.
    largest = (math.sqrt(trace_bytes**2 + pair_bytes * budget) - trace_bytes) / pair_bytes
    n_across = math.ceil(n_channels / max(1, int(largest)))
    return math.ceil(n_channels / max(n_across, math.sqrt(at_least)))


def make_tile(pairs: Array, part: Array, is_grid: bool) -> Tile:
    """Return the tile of some rows of ``pairs``."""
    channels = np.unique(pairs[part])
    ends = np.searchsorted(channels, pairs[part])
    seeds, seed_of = np.unique(ends[:, 0], return_inverse=True)
    targets, target_of = np.unique(ends[:, 1], return_inverse=True)
    return Tile(part, channels, seeds, targets, seed_of, target_of, is_grid, ends)


def fits_in_memory(measure: FittedMeasure, n_times: int) -> bool:
    """Tell whether one pair of traces can be measured in all bands at once."""
    return sum(measure._footprint(n_times)) <= _PAIR_BYTES


def split_bands(
    measure: FittedMeasure, n_times: int, band_pairs: Array | None = None
) -> list[Narrowed]:
    """Cover the band pairs, or some of them, with measures that fit in memory."""
    layout = measure._layout()
    if band_pairs is None:
        band_pairs = np.arange(len(layout.band_pairs))
    part = measure if len(band_pairs) == len(layout.band_pairs) else measure._narrow(band_pairs)
    if len(band_pairs) == 1 or fits_in_memory(part, n_times):
        return [Narrowed(part, np.flatnonzero(np.isin(layout.band_pair_of, band_pairs)))]

    # Halving the side that has more bands filters the fewest of them twice.
    seed_bands, target_bands = zip(*(layout.band_pairs[k] for k in band_pairs))
    seed_numbers, _ = pd.factorize(pd.Series(seed_bands))
    target_numbers, _ = pd.factorize(pd.Series(target_bands))
    numbers = max(seed_numbers, target_numbers, key=np.max)
    in_first_half = numbers <= numbers.max() / 2
    first_half = split_bands(measure, n_times, band_pairs[in_first_half])
    return first_half + split_bands(measure, n_times, band_pairs[~in_first_half])


def decompose_tile(
    decompose: Callable[[Traces, bool, bool], tuple[Components, Components]],
    traces: Traces,
    tile: Tile,
) -> tuple[Components, Components]:
    """Apply a measure's ``_decompose``, and return (n_rows, n_seeds or n_targets, ...).

    Pair-by-pair tiles get one seed and one target for each pair.
    """
    n_rows = len(traces.samples)
    if len(tile.seeds) == len(tile.targets) == len(tile.channels):
        seed, target = decompose(traces, True, True)
    else:
        seed, _ = decompose(traces.pick(tile.seeds), True, False)
        _, target = decompose(traces.pick(tile.targets), False, True)

    def arrange(components: Components, position: Array) -> Components:
        in_order = tile.is_grid or position.tolist() == list(range(len(position)))
        shaped = {key: x.reshape(n_rows, -1, *x.shape[1:]) for key, x in components.items()}
        return shaped if in_order else {key: x[:, position] for key, x in shaped.items()}

    return arrange(seed, tile.seed_of), arrange(target, tile.target_of)


def as_batches(components: Components, tile: Tile) -> Components:
    """Arrange a tile's components so that coupling all with all in each batch gives its pairs."""
    if tile.is_grid:
        return components
    return {key: x.reshape(-1, 1, *x.shape[2:]) for key, x in components.items()}


def by_pair(values: Array, tile: Tile) -> Array:
    """Turn (n_batches, n_seeds, n_targets, ...) into (n_rows, n_pairs, ...)."""
    if tile.is_grid:
        return values[:, tile.seed_of, tile.target_of]
    return values.reshape(-1, len(tile.pairs), *values.shape[3:])


def measure_tile(measure: FittedMeasure, traces: Traces, tile: Tile, budget: int) -> Array:
    """Return (n_rows, n_pairs, n_cells), working through ``budget`` bytes at a time."""
    n_rows = len(traces.samples)
    step = rows_in_a_chunk(measure, traces, tile, budget) if n_rows > 1 else 1
    chunks = []
    for start in range(0, n_rows, step):
        chunk = traces.rows(slice(start, start + step)) if step < n_rows else traces
        seed, target = decompose_tile(measure._decompose, chunk, tile)
        values = measure._couple(as_batches(seed, tile), as_batches(target, tile))
        chunks.append(by_pair(values, tile))
    return np.concatenate(chunks)


def rows_in_a_chunk(measure: FittedMeasure, traces: Traces, tile: Tile, budget: float) -> int:
    """Return how many rows to decompose at once."""
    size = tile.n_bytes(*measure._footprint(traces.samples.shape[-1]))
    return rows_that_fit(size, tile, budget)


def rows_that_fit(row_bytes: int, tile: Tile, budget: float) -> int:
    """Return how many rows of this size make a chunk."""
    n_rows = max(1, int(min(budget, CHUNK_BYTES) // row_bytes))
    multiple = TRACES_AT_ONCE // math.gcd(TRACES_AT_ONCE, len(tile.channels))  # that wastes none
    return n_rows // multiple * multiple or n_rows
