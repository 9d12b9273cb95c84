"""The mean of a target in each phase bin of a seed, and the modulation index of those means.

With p the means over their sum, in the n bins that are not empty, the index is
``sum(p log(n p)) / log(n)``. A seed is (..., n_times) numbers of bins, or (..., 3, n_times) as from
``angles.split_bins``. ``LANES`` targets go through side by side, so that a sample costs one vector
addition.

This is about 17 times as fast as its plain twin, by ``benchmarks/kernels.py``.
"""

from typing import Any

import numpy as np

from ..._compile.jit import inlined, lean_kernel
from ..._compile.pointers import aligned, at, gather_rows, reals
from ..._compile.simd import LANES, lane_numbers, splat, where
from ..._utils.doubts import doubt
from ..._utils.types import Array
from .bin_sums import index_scale, store_index, store_means, weigh_bins
from .runs import add_shifted

_BLOCK = 256  # samples that are laid out at a time
_N_COPIES = 4  # of the sums, which samples take in turn, so that none waits for the one before


def bin_means(seed: Array, target: Array, cells: Array, n_bins: int, shifts: Array | None) -> Array:
    """A ``Reduction`` to the mean in each bin, NaN in empty ones: trailing axes (parts, bins)."""
    means, counts = _reduce(seed, target, cells, n_bins, shifts, n_results=n_bins)
    _doubt_empty_bins(counts)
    return means


def bin_divergence(
    seed: Array, target: Array, cells: Array, n_bins: int, shifts: Array | None
) -> Array:
    """A ``Reduction`` to the modulation index."""
    index, counts = _reduce(seed, target, cells, n_bins, shifts, n_results=1)
    _doubt_empty_bins(counts)
    return index[..., 0, 0]


def bin_totals(seed: Array, target: Array, cells: Array, n_bins: int) -> Array:
    """Return (n_batches, n_seeds, n_targets, n_cells, n_parts + 1, n_bins): sums, then counts."""
    means, counts = _reduce(seed, target, cells, n_bins, None, n_results=n_bins)
    counts = counts.reshape(*seed.shape[:2], 1, -1, 1, n_bins)[:, :, :, cells[:, 0]]
    sums = np.nan_to_num(means[:, :, :, 0]) * counts
    return np.concatenate([sums, np.broadcast_to(counts, sums[..., :1, :].shape)], axis=-2)


def _reduce(
    seed: Array, target: Array, cells: Array, n_bins: int, shifts: Array | None, n_results: int
) -> tuple[Array, Array]:
    n_batches, n_seeds, n_seed_bands = seed.shape[:3]
    _, n_targets, n_target_bands = target.shape[:3]
    n_times = seed.shape[-1]
    n_shifts = 1 if shifts is None else shifts.shape[1]

    # The kernels take each band of each trace as a row of its own.
    bins = np.ascontiguousarray(seed).reshape(n_batches, n_seeds * n_seed_bands, -1, n_times)
    values = np.ascontiguousarray(target).reshape(n_batches, -1, n_times)
    out = np.empty((n_batches, n_shifts, bins.shape[1], n_results, values.shape[1]))
    counts = np.empty((n_batches, bins.shape[1], n_bins))
    if shifts is None:
        sums = aligned(bins.shape[1], _N_COPIES, n_bins + 1, LANES)
        _add_samples(bins, values, aligned(_BLOCK + n_bins, LANES), sums, counts, out)
    else:
        for batch in zip(bins, values, shifts, counts, out):
            add_shifted(*batch)

    out = out.reshape(
        n_batches, n_shifts, n_seeds, n_seed_bands, n_results, n_targets, n_target_bands, -1
    )
    out = out.transpose(0, 2, 5, 1, 3, 6, 7, 4)  # batch, seed, target, shift, bands, part, result
    out = out.reshape(*out.shape[:4], n_seed_bands * n_target_bands, *out.shape[6:])
    wanted = cells[:, 0] * n_target_bands + cells[:, 1]
    if not np.array_equal(wanted, np.arange(out.shape[4])):
        out = out.take(wanted, axis=4)
    return out, counts


def _doubt_empty_bins(counts: Array) -> None:
    if counts.all():
        return
    n_bins = counts.shape[-1]
    n_empty = (counts == 0).sum(axis=-1)
    most = n_empty.max(where=n_empty < n_bins - 1, initial=0)  # with one bin there is no phase
    if most:
        doubt(
            "empty bins",
            f"Up to {most} of the {n_bins} phase bins are empty in {counts[0, 0].sum():.0f} "
            "samples, and are left out. Use longer epochs or a smaller n_bins.",
            most,
        )


@lean_kernel
def _add_samples(
    bins: Array, values: Array, work: Array, sums: Array, counts: Array, out: Array
) -> None:
    """The sums have one more bin in front, which stands for the last, below the edge at -pi."""
    n_batches, n_seeds, n_parts, n_times = bins.shape
    n_targets = values.shape[1]
    n_bins = counts.shape[2]
    size = n_bins + 1
    block = reals(work)
    weights = at(work, _BLOCK)
    for batch in range(n_batches):
        # The last targets go first. They leave a lane free for ones, which counts the samples.
        for first in range(n_targets - n_targets % LANES, -1, -LANES):
            n_lanes = n_targets - first
            source = at(values, batch, min(first, n_targets - 1))
            for k in range(sums.size // LANES):
                reals(sums)[k] = splat(0.0)
            for start in range(0, n_times, _BLOCK):
                n_samples = min(_BLOCK, n_times - start)
                for t in range(n_samples):
                    samples = gather_rows(at(source, start + t), n_times, n_lanes)
                    block[t] = where(lane_numbers() < n_lanes, samples, 1.0)
                for seed in range(n_seeds):
                    seed_bins = at(bins, batch, seed, 0, start)
                    split_step = n_times if n_parts > 1 else 0
                    _add_block(seed_bins, split_step, block, n_samples, size, reals(sums, seed))

            for seed in range(n_seeds):
                total = reals(sums, seed)
                for k in range(size):
                    total[k] += total[size + k] + total[2 * size + k] + total[3 * size + k]
                total[n_bins] += total[0]
                count = at(counts, batch, seed)
                if n_lanes < LANES:
                    for k in range(n_bins):
                        count[k] = at(sums, seed, 0, k + 1)[LANES - 1]
                n_filled = weigh_bins(count, n_bins, weights)
                target = at(out, batch, 0, seed, 0, first)
                if out.shape[3] > 1:
                    store_means(at(total, 1), weights, n_bins, n_targets, n_lanes, target)
                else:
                    scale = index_scale(n_filled)
                    store_index(at(total, 1), weights, n_bins, n_filled, scale, n_lanes, target)


@inlined
def _add_block(bins: Any, split_step: int, block: Any, n_times: int, size: int, sums: Any) -> None:
    """Add each sample to its bin. Split bins have their two counts ``split_step`` further on."""
    for t in range(n_times):
        below_and_at = at(sums, (t & _N_COPIES - 1) * size + bins[t])
        if split_step:
            below = bins[split_step + t] * block[t]
            above = bins[2 * split_step + t] * block[t]
            below_and_at[0] += below
            below_and_at[1] += above
        else:
            below_and_at[1] += block[t]
