"""Cutting the channel pairs into tiles that fit in memory, and coupling one tile."""

import math
from collections.abc import Hashable
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from .._input.epochs import in_runs, split_by
from .._typing import Array

if TYPE_CHECKING:
    from ..measures._bases.measure import Measure

#: What a measure has made of some traces. The leading axes of the arrays number the traces.
Components = dict[Hashable, Array]

# Work in pieces of this size stays in the processor's cache, yet dwarfs Python's overhead.
CHUNK_BYTES = 32 * 2**20


class Tile(NamedTuple):
    """Channel pairs that are computed together."""

    pairs: Array  # their rows in the measure's list of pairs
    channels: Array  # every channel involved
    seeds: Array  # positions in channels
    targets: Array
    seed_of: Array  # for each pair, a position in seeds
    target_of: Array
    is_grid: bool  # couple all seeds with all targets at once, or pair by pair

    @property
    def n_coupled(self) -> int:
        return len(self.seeds) * len(self.targets) if self.is_grid else len(self.pairs)

    def n_bytes(self, trace_bytes: int, pair_bytes: int) -> int:
        """Estimate the working memory for one epoch."""
        return max(len(self.channels), 0 if self.is_grid else len(self.pairs)) * trace_bytes + (
            self.n_coupled * pair_bytes
        )

    def flat_pairs(self, flat: Array) -> Array:
        """Turn flat traces (n_epochs, n_channels here) into the pairs that have one."""
        return flat[:, self.seeds[self.seed_of]] | flat[:, self.targets[self.target_of]]


def plan_tiles(
    pairs: Array, trace_bytes: int, pair_bytes: int, budget: int, at_least: int = 1
) -> list[Tile]:
    """Cover the pairs with tiles of ``budget`` bytes, and ``at_least`` of them where possible."""
    (seeds, seed_of), (targets, target_of) = (np.unique(c, return_inverse=True) for c in pairs.T)
    is_grid = min(len(seeds), len(targets)) < len(pairs) >= len(seeds) * len(targets) / 3
    if is_grid:
        # The largest side s with 2 s trace_bytes + s^2 pair_bytes <= budget.
        side = (math.sqrt(trace_bytes**2 + pair_bytes * budget) - trace_bytes) / pair_bytes
        n_across = math.ceil(max(len(seeds), len(targets)) / max(1, int(side)))
        side = math.ceil(max(len(seeds), len(targets)) / max(n_across, math.sqrt(at_least)))
        parts = split_by(seed_of // side, target_of // side)
    else:
        size = min(budget, CHUNK_BYTES) / (trace_bytes + pair_bytes)
        parts = in_runs(np.arange(len(pairs)), min(size, len(pairs) / at_least))
    return [_make_tile(pairs, part, is_grid) for part in parts]


def _make_tile(pairs: Array, part: Array, is_grid: bool) -> Tile:
    channels = np.unique(pairs[part])
    (seeds, seed_of), (targets, target_of) = (
        np.unique(np.searchsorted(channels, column), return_inverse=True)
        for column in pairs[part].T
    )
    return Tile(part, channels, seeds, targets, seed_of, target_of, is_grid)


def decompose_tile(
    measure: "Measure", traces: Array, tile: Tile, stretch: slice
) -> tuple[Components, Components]:
    """Decompose traces (n_epochs, n_channels, n_times) into (n_epochs, n_seeds or n_targets, ...).

    Pair-by-pair tiles get one seed and one target for each pair.
    """
    n_epochs = len(traces)
    if len(tile.seeds) == len(tile.targets) == len(tile.channels):
        seed, target = measure._decompose(traces, tile.channels, stretch, True, True)
    else:
        seed, _ = measure._decompose(
            traces[:, tile.seeds], tile.channels[tile.seeds], stretch, True, False
        )
        _, target = measure._decompose(
            traces[:, tile.targets], tile.channels[tile.targets], stretch, False, True
        )

    def arrange(components: Components, position: Array) -> Components:
        in_order = tile.is_grid or np.array_equal(position, np.arange(len(position)))
        shaped = {key: x.reshape(n_epochs, -1, *x.shape[1:]) for key, x in components.items()}
        return shaped if in_order else {key: x[:, position] for key, x in shaped.items()}

    return arrange(seed, tile.seed_of), arrange(target, tile.target_of)


def as_batches(components: Components, tile: Tile) -> Components:
    """Arrange a tile's components so that coupling all with all in each batch gives its pairs."""
    if tile.is_grid:
        return components
    return {key: x.reshape(-1, 1, *x.shape[2:]) for key, x in components.items()}


def by_pair(values: Array, tile: Tile) -> Array:
    """Turn (n_batches, n_seeds, n_targets, ...) into (n_epochs, n_pairs, ...)."""
    if tile.is_grid:
        return values[:, tile.seed_of, tile.target_of]
    return values.reshape(-1, len(tile.pairs), *values.shape[3:])


def measure_tile(measure: "Measure", traces: Array, tile: Tile, stretch: slice, step: int) -> Array:
    """Return (n_epochs, n_pairs, n_cells), working through ``step`` epochs at a time."""
    out = np.empty((len(traces), len(tile.pairs), measure._n_cells))
    for start in range(0, len(traces), step):
        seed, target = decompose_tile(measure, traces[start : start + step], tile, stretch)
        values = measure._couple(as_batches(seed, tile), as_batches(target, tile))
        out[start : start + step] = by_pair(values, tile)
    return out
