"""The mean of a target in each phase bin of a seed, and the modulation index of those means.

``LANES`` targets go through side by side, so that a sample costs one vector addition. A seed is
(..., n_times) numbers of bins, or (..., 3, n_times) as from ``angles.split_bins``.
"""

import numpy as np

from ..._compile.jit import lean_kernel
from ..._compile.pointers import aligned, at, gather_rows, reals
from ..._compile.simd import LANES, lane_numbers, splat, where
from ..._doubts import doubt
from ..._typing import Array
from .bin_sums import finish, weigh_bins
from .runs import add_shifted

_BLOCK = 256  # samples that are laid out at a time
_N_COPIES = 4  # of the sums, which samples take in turn, so that none waits for the one before


def bin_means(seed: Array, target: Array, cells: Array, n_bins: int, shifts: Array | None) -> Array:
    """A ``Reduction`` to the mean in each bin, NaN in empty ones: trailing axes (parts, bins)."""
    return _reduce(seed, target, cells, n_bins, shifts, n_bins)


def bin_divergence(
    seed: Array, target: Array, cells: Array, n_bins: int, shifts: Array | None
) -> Array:
    """A ``Reduction`` to the modulation index, over the bins that are not empty."""
    return _reduce(seed, target, cells, n_bins, shifts, 1)[..., 0, 0]


def _reduce(
    seed: Array, target: Array, cells: Array, n_bins: int, shifts: Array | None, width: int
) -> Array:
    n_batches, n_seeds, n_times = len(seed), seed.shape[1] * seed.shape[2], seed.shape[-1]
    bins = np.ascontiguousarray(seed).reshape(n_batches, n_seeds, -1, n_times)
    values = np.ascontiguousarray(target).reshape(n_batches, -1, n_times)
    n_shifts = 1 if shifts is None else shifts.shape[1]
    out = np.empty((n_batches, n_shifts, n_seeds, width, values.shape[1]))
    counts = np.empty((n_batches, n_seeds, n_bins))
    if shifts is None:
        sums, rows = aligned(n_seeds, _N_COPIES, n_bins + 1, LANES), aligned(_BLOCK + n_bins, LANES)
        _add_samples(bins, values, rows, sums, counts, out)
    else:
        for batch in zip(bins, values, shifts, counts, out):
            add_shifted(*batch)
    if not counts.all():
        n_empty = (counts == 0).sum(axis=-1)
        if most := n_empty.max(where=n_empty < n_bins - 1, initial=0):  # else there is no phase
            doubt(
                "empty bins",
                f"Up to {most} of the {n_bins} phase bins are empty in {counts[0, 0].sum():.0f} "
                "samples, and are left out. Use longer epochs or a smaller n_bins.",
                most,
            )
    out = out.reshape(n_batches, n_shifts, *seed.shape[1:3], width, *target.shape[1:3], -1)
    out = out.transpose(0, 2, 5, 1, 3, 6, 7, 4)
    out = out.reshape(*out.shape[:4], -1, *out.shape[6:])
    numbers = cells[:, 0] * target.shape[2] + cells[:, 1]
    return out if np.array_equal(numbers, np.arange(out.shape[4])) else out.take(numbers, axis=4)


@lean_kernel
def _add_samples(
    bins: Array, values: Array, rows: Array, sums: Array, counts: Array, out: Array
) -> None:
    """The sums have a first bin that stands for the last, below the edge at -pi."""
    n_batches, n_seeds, n_parts, n_times = bins.shape
    n_targets, size, row = values.shape[1], sums.shape[2], reals(rows)
    weights, step = at(rows, _BLOCK), n_targets * (out.shape[3] > 1)
    for batch in range(n_batches):
        first = n_targets - n_targets % LANES  # which leaves a lane of ones, to count the samples
        while first >= 0:
            source, n_lanes = at(values, batch, min(first, n_targets - 1)), n_targets - first
            for k in range(sums.size // LANES):
                reals(sums)[k] = splat(0.0)
            for start in range(0, n_times, _BLOCK):
                n_rows = min(_BLOCK, n_times - start)
                for t in range(n_rows):
                    value = gather_rows(at(source, start + t), n_times, n_lanes)
                    row[t] = where(lane_numbers() < n_lanes, value, 1.0)
                for seed in range(n_seeds):
                    own, total = at(bins, batch, seed, 0, start), reals(sums, seed)
                    for t in range(n_rows):
                        pair = at(total, (t & _N_COPIES - 1) * size + own[t])
                        if n_parts == 1:
                            pair[1] += row[t]
                        else:
                            below, above = own[n_times + t] * row[t], own[2 * n_times + t] * row[t]
                            pair[0], pair[1] = pair[0] + below, pair[1] + above
            for seed in range(n_seeds):
                total, count = reals(sums, seed), at(counts, batch, seed)
                for k in range(size):
                    total[k] += total[size + k] + total[2 * size + k] + total[3 * size + k]
                total[size - 1] += total[0]
                for k in range(size - 1 if n_lanes < LANES else 0):
                    count[k] = at(sums, seed, 0, k + 1)[LANES - 1]
                weigh_bins(count, size - 1, weights)
                target = at(out, batch, 0, seed, 0, first)
                finish(at(total, 1), weights, size - 1, step, n_lanes, target)
            first -= LANES
