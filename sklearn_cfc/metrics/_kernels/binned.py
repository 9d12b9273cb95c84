"""The mean of a target in each phase bin of a seed, and the modulation index of those means.

Targets are laid out time-major, ``LANES`` to a row, so that a sample costs one vector addition.
Shifts cost less still. The phase stays in one bin for a run of samples, and the target's sum over
a run is a difference of two prefix sums. So only the edges between runs are visited, and the same
prefix sums serve every seed and every circular shift.
"""

import numpy as np

from ..._compile.jit import kernel
from ..._compile.simd import LANES, load, splat, store
from ..._doubts import doubt
from ..._typing import Array

_BLOCK = 256  # samples that are laid out at a time


def bin_means(seed: Array, target: Array, cells: Array, n_bins: int, shifts: Array | None) -> Array:
    """A ``Reduction`` to the mean in each bin, NaN in empty ones: trailing axes (parts, bins)."""
    return _reduce(seed, target, cells, n_bins, shifts, False)


def bin_divergence(
    seed: Array, target: Array, cells: Array, n_bins: int, shifts: Array | None
) -> Array:
    """A ``Reduction`` to the modulation index, over the bins that are not empty."""
    return _reduce(seed, target, cells, n_bins, shifts, True)[..., 0, 0]


def _reduce(
    seed: Array, target: Array, cells: Array, n_bins: int, shifts: Array | None, divergence: bool
) -> Array:
    n_batches, n_times = len(seed), seed.shape[-1]
    n_shifts = 1 if shifts is None else shifts.shape[1]
    bins, values = (np.ascontiguousarray(x).reshape(n_batches, -1, n_times) for x in (seed, target))
    width = 1 if divergence else n_bins
    out = np.empty((n_batches, bins.shape[1], n_shifts, values.shape[1], width))
    if shifts is None:
        n_empty = _add_samples(bins, values, n_bins, divergence, out)
    else:
        n_empty = _add_runs(bins, values, n_bins, shifts, divergence, out)
    if n_empty:
        doubt(
            "empty bins",
            f"Up to {n_empty} of the {n_bins} phase bins are empty in {n_times} samples, and are "
            "left out. Use longer epochs or a smaller n_bins.",
            n_empty,
        )
    out = out.reshape(*seed.shape[:3], n_shifts, *target.shape[1:3], -1, width)
    return out.transpose(0, 1, 4, 3, 2, 5, 6, 7)[:, :, :, :, cells[:, 0], cells[:, 1]]


@kernel
def _add_samples(bins: Array, values: Array, n_bins: int, divergence: bool, out: Array) -> int:
    """Fill ``out``, and return the most empty bins of any seed that has a phase at all."""
    n_batches, n_seeds, n_times = bins.shape
    n_targets, size, most_empty = values.shape[1], (n_bins + 1) * LANES, 0
    # A row of ones follows the targets, and counts the samples.
    sums = _aligned((n_targets // LANES + 1) * n_seeds * size).reshape(-1, n_seeds * size)
    rows, logs, counts = _aligned(_BLOCK * LANES), np.empty(size), np.empty(n_bins, np.int64)
    level = np.zeros(LANES)
    for batch in range(n_batches):
        sums.fill(0.0)
        for start in range(0, n_times, _BLOCK):
            phases, n_rows = bins[batch], min(_BLOCK, n_times - start)
            for block in range(len(sums)):
                total = sums[block]
                for lane in range(LANES):
                    is_target = block * LANES + lane < n_targets
                    source = values[batch, min(block * LANES + lane, n_targets - 1), start:]
                    for t in range(n_rows):
                        rows[np.uint64(t * LANES + lane)] = source[t] if is_target else 1.0
                for t in range(n_rows):
                    row = load(rows, t * LANES)
                    for seed in range(n_seeds):
                        at = seed * size + phases[np.uint64(seed), np.uint64(start + t)] * LANES
                        store(total, at, load(total, at) + row)
        for seed in range(n_seeds):
            n_empty = 0
            for k in range(n_bins):
                counts[k] = sums[-1, seed * size + k * LANES + LANES - 1]
                n_empty += counts[k] == 0
            most_empty = max(most_empty, n_empty * (n_empty < n_bins - 1))
            for first in range(0, n_targets, LANES):
                means = sums[first // LANES, seed * size : (seed + 1) * size]
                _finish(means, counts, level, divergence, logs, out[batch, seed, 0, first:])
    return most_empty


@kernel
def _aligned(size: int) -> Array:
    """Return an array whose vectors lie on cache lines."""
    memory = np.empty(size + LANES)
    first = -(np.int64(memory.ctypes.data) // 8) % LANES
    return memory[first : first + size]


@kernel
def _finish(
    sums: Array, counts: Array, level: Array, divergence: bool, logs: Array, out: Array
) -> None:
    """Turn each lane's sums, from which ``level`` was taken, into a row of ``out``."""
    for k in range(len(counts)):
        mean = splat(0.0)
        if counts[k]:
            mean = load(sums, k * LANES) * splat(1 / counts[k]) + load(level, 0)
        store(sums, k * LANES, mean)
    if divergence:
        _divergence(sums, counts, logs)
    for lane in range(min(LANES, len(out))):
        for k in range(out.shape[1]):
            out[lane, k] = (
                logs[lane] if divergence else sums[k * LANES + lane] if counts[k] else np.nan
            )


@kernel
def _add_runs(
    bins: Array, values: Array, n_bins: int, shifts: Array, divergence: bool, out: Array
) -> int:
    """Do as ``_add_samples`` does, for each shift."""
    n_batches, n_seeds, n_times = bins.shape
    edges = np.empty((n_seeds, n_times), np.int32)
    bounds = np.empty((n_seeds, n_bins + 2), np.int64)
    counts = np.empty((n_seeds, n_bins), np.int64)
    found = np.empty(n_times + 1, np.int32)
    prefix = _aligned(n_times * LANES)
    level, means = np.empty(LANES), np.empty((n_bins + 1) * LANES)
    logs = np.empty((n_bins + 1) * LANES)
    most_empty = 0
    for batch in range(n_batches):
        for seed in range(n_seeds):
            n_empty = _find_edges(bins[batch, seed], found, edges[seed], bounds[seed], counts[seed])
            if n_empty < n_bins - 1:
                most_empty = max(most_empty, n_empty)
        for first in range(0, values.shape[1], LANES):
            n_lanes = min(LANES, values.shape[1] - first)
            _prefix_sums(values[batch, first : first + n_lanes], prefix, level)
            for seed in range(n_seeds):
                phases, ends, limits, count = (
                    bins[batch, seed],
                    edges[seed],
                    bounds[seed],
                    counts[seed],
                )
                for index in range(shifts.shape[1]):
                    _sum_runs(phases, ends, limits, prefix, shifts[batch, index], means)
                    _finish(means, count, level, divergence, logs, out[batch, seed, index, first:])
    return most_empty


@kernel
def _find_edges(bins: Array, found: Array, edges: Array, bounds: Array, counts: Array) -> int:
    """List the samples at which the bin changes, around the circle; return the empty bins.

    Steps from bin k to the next are ``edges[bounds[k]:bounds[k + 1]]``. All other changes follow.
    """
    n_times, n_bins = len(bins), len(counts)
    n_edges, previous = 0, bins[n_times - 1]
    for t in range(n_times):
        found[np.uint64(n_edges)] = t
        n_edges += bins[t] != previous
        previous = bins[t]
    for k in range(n_bins):
        counts[k] = 0
    for k in range(n_bins + 2):
        bounds[k] = 0
    if n_edges == 0:
        counts[previous] = n_times
        return n_bins - 1

    start = found[n_edges - 1] - n_times
    for index in range(n_edges):
        t = found[index]
        counts[previous] += t - start
        bounds[_kind(previous, bins[t], n_bins)] += 1
        start, previous = t, bins[t]
    for k in range(n_bins + 1):
        bounds[k + 1] += bounds[k]
    for index in range(n_edges - 1, -1, -1):
        t = found[index]
        kind = _kind(bins[t - 1], bins[t], n_bins)
        bounds[kind] -= 1
        edges[bounds[kind]] = t
    n_empty = 0
    for k in range(n_bins):
        n_empty += counts[k] == 0
    return n_empty


@kernel
def _kind(before: int, after: int, n_bins: int) -> int:
    return before if after == (before + 1 if before + 1 < n_bins else 0) else n_bins


@kernel
def _prefix_sums(values: Array, prefix: Array, level: Array) -> None:
    """Store the means in ``level``, and the sums of what is left, which return to 0 at the end."""
    n_lanes, n_times = values.shape
    for t in range(n_times):
        for lane in range(LANES):
            prefix[t * LANES + lane] = values[min(lane, n_lanes - 1), t]
    total = splat(0.0)
    for t in range(n_times):
        total = total + load(prefix, t * LANES)
    mean, total = total * splat(1 / n_times), splat(0.0)
    store(level, 0, mean)
    for t in range(n_times):
        step = load(prefix, t * LANES) - mean
        store(prefix, t * LANES, total)
        total = total + step


@kernel
def _sum_runs(
    bins: Array, edges: Array, bounds: Array, prefix: Array, shift: int, sums: Array
) -> None:
    """Sum each bin: an edge adds its prefix sum to the bin it ends, and takes it from the next."""
    n_times, n_bins = len(bins), len(bounds) - 2
    entered = splat(0.0)
    for k in range(n_bins):
        left = splat(0.0)
        for index in range(np.uint64(bounds[k]), np.uint64(bounds[k + 1])):
            t = edges[index] - shift
            left = left + load(prefix, (t + (n_times & (t >> 63))) * LANES)
        store(sums, k * LANES, left - entered)
        entered = left
    store(sums, 0, load(sums, 0) - entered)
    for other in range(bounds[n_bins], bounds[n_bins + 1]):
        t = edges[other] - shift
        row = load(prefix, (t + (n_times & (t >> 63))) * LANES)
        before, after = bins[edges[other] - 1] * LANES, bins[edges[other]] * LANES
        store(sums, before, load(sums, before) + row)
        store(sums, after, load(sums, after) - row)


@kernel
def _divergence(means: Array, counts: Array, out: Array) -> None:
    """Store each lane's modulation index at the start of ``out``."""
    n_bins, n_filled, total = len(counts), 0, splat(0.0)
    for k in range(n_bins):
        n_filled += counts[k] > 0
        total = total + load(means, k * LANES)
    store(means, n_bins * LANES, total * splat(1 / n_filled))
    for index in range(len(means)):
        out[index] = _x_log_x(means[index])
    total = splat(0.0)
    for k in range(n_bins):
        total = total + load(out, k * LANES)
    store(out, 0, total * splat(1 / n_filled) - load(out, n_bins * LANES))
    log_bins = _x_log_x(float(n_filled)) / n_filled
    for lane in range(LANES):
        scale = means[n_bins * LANES + lane] * log_bins
        out[lane] = min(max(out[lane] / scale, 0.0), 1.0) if scale > 0 else 0.0


@kernel
def _x_log_x(x: float) -> float:
    """Return x ln x to double precision, or 0 if x <= 0. Unlike libm's logarithm, it vectorises."""
    x = max(x, 1e-300)
    bits = np.float64(x).view(np.int64)
    exponent = (bits - 0x3FE6A09E667F3BCD) >> 52  # leaves a mantissa between sqrt(1/2) and sqrt(2)
    mantissa = np.int64(bits - (exponent << 52)).view(np.float64)
    s = (mantissa - 1) / (mantissa + 1)
    q = s * s
    tail = 1 / 11 + q * (1 / 13 + q * (1 / 15 + q * (1 / 17 + q * (1 / 19))))
    artanh = s * (1 + q * (1 / 3 + q * (1 / 5 + q * (1 / 7 + q * (1 / 9 + q * tail)))))
    return x * (np.int32(exponent) * 0.6931471805599453 + 2 * artanh)
