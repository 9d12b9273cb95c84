"""Metrics that count samples: mutual information, and the entropy of a phase difference."""

from collections.abc import Callable

import numpy as np
from scipy.special import xlogy

from ..._compile.jit import kernel
from ..._utils.types import Array


def joint_information(
    seed: Array, target: Array, cells: Array, n_bins: int, shifts: Array | None
) -> Array:
    """A ``Reduction`` of two series of bin numbers to their mutual information, in nats."""
    return _run(_joint_information, seed, target, cells, n_bins, shifts)


def difference_entropy(
    seed: Array, target: Array, cells: Array, n_bins: int, shifts: Array | None
) -> Array:
    """A ``Reduction`` of two phases, in turns, to 1 - H(target - seed) / ln(n_bins)."""
    return _run(_difference_entropy, seed, target, cells, n_bins, shifts)


def _run(
    count: Callable[..., None],
    seed: Array,
    target: Array,
    cells: Array,
    n_bins: int,
    shifts: Array | None,
) -> Array:
    if shifts is None:
        shifts = np.zeros((len(seed), 1), np.int64)
    shares = np.arange(seed.shape[-1] + 1) / seed.shape[-1]
    entropy = -xlogy(shares, shares)  # what a bin with that count adds
    out = np.empty((*seed.shape[:2], target.shape[1], shifts.shape[1], len(cells)))
    seed, target, cells = map(np.ascontiguousarray, (seed, target, cells))
    count(seed, target, cells, n_bins, shifts, entropy, out)
    return np.maximum(out, 0)


@kernel
def _joint_information(
    seed: Array, target: Array, cells: Array, n_bins: int, shifts: Array, entropy: Array, out: Array
) -> None:
    n_times = seed.shape[-1]
    counts = np.zeros((n_bins, n_bins), np.uint32)
    for batch, i, j, index, cell in np.ndindex(out.shape):
        x = seed[batch, i, cells[cell, 0]]
        y = target[batch, j, cells[cell, 1]]
        shift = shifts[batch, index]
        for a, b in (x[shift:], y[: n_times - shift]), (x[:shift], y[n_times - shift :]):
            for t in range(len(a)):
                counts[np.uint16(a[t]), np.uint16(b[t])] += 1
        total = 0.0
        for k in range(n_bins):
            in_row = in_column = 0
            for m in range(n_bins):
                in_row += int(counts[k, m])
                in_column += int(counts[m, k])
                total -= entropy[counts[k, m]]
            total += entropy[in_row] + entropy[in_column]
        out[batch, i, j, index, cell] = total
        counts.fill(0)


@kernel
def _difference_entropy(
    seed: Array, target: Array, cells: Array, n_bins: int, shifts: Array, entropy: Array, out: Array
) -> None:
    n_times = seed.shape[-1]
    counts = np.zeros(n_bins, np.uint32)
    bins = np.empty(n_times, np.uint32)
    for batch, i, j, index, cell in np.ndindex(out.shape):
        x = seed[batch, i, cells[cell, 0]]
        y = target[batch, j, cells[cell, 1]]
        shift = shifts[batch, index]
        for a, b in (x[shift:], y[: n_times - shift]), (x[:shift], y[n_times - shift :]):
            for t in range(len(a)):
                turns = b[t] - a[t] + 0.5
                place = (turns - np.floor(turns)) * n_bins
                bins[t] = np.int32(place if place < n_bins else n_bins - 1)  # NaN included
            for t in range(len(a)):
                counts[bins[t]] += 1
        total = 0.0
        for k in range(n_bins):
            total += entropy[counts[k]]
        out[batch, i, j, index, cell] = 1 - total / np.log(n_bins)
        counts.fill(0)
