"""The mean of a target in each phase bin of a seed, and the modulation index of those means.

``LANES`` targets go through side by side, so that a sample costs one vector addition. A seed is
(..., n_times) numbers of bins, or (..., 3, n_times) as from ``angles.split_bins``.

Shifts cost less still. The phase stays in one bin for a run of samples, and the target's sum over
a run is a difference of two prefix sums. So only the edges between runs are visited, and the same
prefix sums serve every seed and every circular shift.
"""

from typing import Any

import numpy as np

from ..._compile.jit import helper, kernel, lean_kernel
from ..._compile.pointers import aligned, at, gather, load, reals, store
from ..._compile.simd import LANES, larger, octave, smaller, splat, where
from ..._doubts import doubt
from ..._typing import Array

_BLOCK = 256  # samples that are laid out at a time
_N_COPIES = 4  # of the sums, which samples take in turn, so that none waits for the one before
_LAST_LANE = np.eye(LANES)[-1]
_N_SHIFTS = 8  # that are summed at once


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
    counts, offsets = np.empty((n_batches, n_seeds, n_bins)), np.empty(LANES, np.int64)
    if shifts is None:
        sums, rows = aligned(n_seeds, _N_COPIES, n_bins + 1, LANES), aligned(_BLOCK, LANES)
        _add_samples(bins, values, offsets, rows, sums, counts, out)
    else:
        for batch in range(n_batches):
            _add_shifted(
                bins[batch], values[batch], shifts[batch], offsets, counts[batch], out[batch]
            )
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
    bins: Array, values: Array, offsets: Array, rows: Array, sums: Array, counts: Array, out: Array
) -> None:
    """The sums have a first bin that stands for the last, below the edge at -pi."""
    n_batches, n_seeds, n_parts, n_times = bins.shape
    n_targets, size, row = values.shape[1], sums.shape[2], reals(rows)
    for batch in range(n_batches):
        first = n_targets - n_targets % LANES  # which leaves a lane of ones, to count the samples
        while first >= 0:
            _choose_rows(n_targets - first, n_times, at(offsets))
            source, is_last = (
                at(values, batch, min(first, n_targets - 1)),
                first + LANES > n_targets,
            )
            for k in range(sums.size // LANES):
                reals(sums)[k] = splat(0.0)
            for start in range(0, n_times, _BLOCK):
                n_rows = min(_BLOCK, n_times - start)
                for t in range(n_rows):
                    row[t] = gather(at(source, start + t), at(offsets))
                    if is_last:
                        row[t] = where(load(_LAST_LANE, 0) < 1, row[t], 1.0)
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
                for k in range(size - 1 if is_last else 0):
                    count[k] = at(sums, seed, 0, k + 1)[LANES - 1]
                target = at(out, batch, 0, seed, 0, first)
                _finish(
                    at(total, 1),
                    count,
                    size - 1,
                    out.shape[3],
                    n_targets,
                    n_targets - first,
                    target,
                )
            first -= LANES


@helper
def _choose_rows(n_rows: int, n_times: int, offsets: Any) -> None:
    """Store where each lane's row starts. Lanes that are left over take the first."""
    for lane in range(LANES):
        offsets[lane] = lane * n_times if lane < n_rows else 0


@helper
def _finish(
    sums: Any, counts: Any, n_bins: int, width: int, step: int, n_lanes: int, out: Any
) -> None:
    """Store the means, ``step`` apart; or, if ``width`` is 1, their modulation index."""
    total = entropy = splat(0.0)
    n_filled = 0
    for k in range(n_bins):
        mean = sums[k] * (1 / counts[k] if counts[k] else np.nan)
        if width > 1:
            store(out, k * step, mean, n_lanes)
        elif counts[k]:
            total, entropy, n_filled = total + mean, entropy + mean * _log(mean), n_filled + 1
    if width == 1:
        scale = total * _log(splat(n_filled))
        index = (entropy - total * _log(total * (1 / n_filled))) / scale
        store(out, 0, where(scale < 1e-280, 0.0, smaller(larger(index, 0.0), 1.0)), n_lanes)


@helper
def _log(x: Any) -> Any:
    """Return the natural logarithm to double precision, or that of 1e-300 below it."""
    split = octave(larger(x, 1e-300) * 2**0.5)
    s = (split.real - 0.5**0.5) / (split.real + 0.5**0.5)
    q = s * s
    r = q * q
    even = 2 + r * (2 / 5 + r * (2 / 9 + r * (2 / 13 + r * (2 / 17))))
    odd = 2 / 3 + r * (2 / 7 + r * (2 / 11 + r * (2 / 15 + r * (2 / 19))))
    return s * (even + q * odd) + (split.imag - 1) * 0.6931471805599453


def _add_shifted(
    bins: Array, values: Array, shifts: Array, offsets: Array, counts: Array, out: Array
) -> None:
    """Do for each shift what ``_add_samples`` does for one batch."""
    if bins.shape[1] > 1:  # spell out the samples that were skipped
        stride, edges = int(bins[0, 1:, 0].sum()), bins[:, 0]
        both = np.stack([(edges - 1) % counts.shape[1], edges], axis=-1)
        bins = both.repeat(bins[:, 1:].swapaxes(1, 2).ravel()).reshape(len(bins), 1, -1)
        values, shifts = values.repeat(stride, axis=1), shifts * stride
    # Shifts that are near each other read the same prefix sums.
    order = np.argsort(shifts)
    order = np.concatenate([order, order[-1:].repeat(-len(order) % _N_SHIFTS)])
    work = aligned(2 * values.shape[1], LANES), aligned(_N_SHIFTS, counts.shape[1], LANES)
    edges, bounds = _find_edges(bins[:, 0], counts)
    _add_runs(
        edges, bounds, counts, values, values.shape[1] - shifts[order], order, offsets, *work, out
    )


@kernel
def _find_edges(bins: Array, counts: Array) -> tuple[Array, Array]:
    """Count the samples in each bin, and list those at which the phase leaves one.

    The phase is taken to run forward through all bins on its way, around the circle of samples.
    So it makes whole turns, and ``edges[bounds[seed]:bounds[seed + 1]]`` has a row for each, in
    which the edges out of all bins stand in order.
    """
    (n_seeds, n_times), n_bins = bins.shape, counts.shape[1]
    bounds = np.zeros(n_seeds + 1, np.int64)
    for seed in range(n_seeds):
        own, n_turns = at(bins, seed), 0
        for t in range(n_times - 1):
            n_turns += own[t + 1] < own[t]
        bounds[seed + 1] = bounds[seed] + n_turns + (own[0] < own[n_times - 1])
    edges = np.empty((bounds[-1] + 1, n_bins), np.int32)
    for seed in range(n_seeds):
        own, found, count = at(bins, seed), at(edges, bounds[seed]), at(counts, seed)
        n_edges = (bounds[seed + 1] - bounds[seed]) * n_bins
        first = place = previous = np.int64(own[n_times - 1])
        for t in range(n_times):
            step, previous = own[t] - previous, own[t]
            found[place] = t
            place += step + n_bins * (step < 0)
            for skipped in range(1, step + n_bins * (step < 0)):
                found[place - skipped] = t
        for k in range(first if n_edges else 0):  # the last turn closes the first
            found[k] = found[n_edges + k]
        for k in range(n_bins):
            total = n_times * (k == first)
            for turn in range(0, n_edges, n_bins):
                total += found[turn + k] - found[turn + (k - 1 if k else n_bins - 1)]
            count[k] = total
    return edges, bounds


@lean_kernel
def _add_runs(
    edges: Array,
    bounds: Array,
    counts: Array,
    values: Array,
    leads: Array,
    order: Array,
    offsets: Array,
    work: Array,
    sums: Array,
    out: Array,
) -> None:
    """An edge adds its prefix sum to the bin that it ends, and takes it from the next."""
    (n_targets, n_times), n_bins, prefix = values.shape, counts.shape[1], reals(work)
    for first in range(0, n_targets, LANES):
        _choose_rows(n_targets - first, n_times, at(offsets))
        level = total = splat(0.0)
        for t in range(n_times):
            prefix[t] = value = gather(at(values, first, t), at(offsets))
            level += value
        level *= 1 / n_times  # without it the sums return to 0 at the end, and close the circle
        for t in range(n_times):
            value = prefix[t] - level
            prefix[t] = prefix[n_times + t] = total
            total += value
        for start in range(0, len(leads), _N_SHIFTS):
            for seed in range(len(counts)):
                own, count = at(edges, at(bounds)[seed]), at(counts, seed)
                n_edges = (at(bounds)[seed + 1] - at(bounds)[seed]) * n_bins
                for k in range(n_bins):
                    _sum_edges(
                        at(own, k), n_edges, n_bins, prefix, at(leads, start), reals(sums, 0, k)
                    )
                for shift in range(_N_SHIFTS):
                    left = reals(sums, shift)
                    entered = left[n_bins - 1]
                    for k in range(n_bins):
                        left[k], entered = left[k] - entered + level * count[k], left[k]
                    target = at(out, at(order)[start + shift], seed, 0, first)
                    _finish(left, count, n_bins, out.shape[2], n_targets, n_targets - first, target)


@helper
def _sum_edges(edges: Any, n_edges: int, step: int, prefix: Any, leads: Any, out: Any) -> None:
    """Add up the prefix sums at every ``step``-th edge, for ``_N_SHIFTS`` leads."""
    a = b = c = d = e = f = g = h = splat(0.0)
    index = 0
    while index < n_edges:
        p, index = at(prefix, edges[index]), index + step
        a, b, c, d = a + p[leads[0]], b + p[leads[1]], c + p[leads[2]], d + p[leads[3]]
        e, f, g, h = e + p[leads[4]], f + p[leads[5]], g + p[leads[6]], h + p[leads[7]]
    out[0], out[step], out[2 * step], out[3 * step] = a, b, c, d
    out[4 * step], out[5 * step], out[6 * step], out[7 * step] = e, f, g, h
