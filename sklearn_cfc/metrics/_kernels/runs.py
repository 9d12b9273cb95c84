"""The sums of ``binned.py`` at many circular shifts of the target.

The phase stays in one bin for a run of samples, and the target's sum over a run is a difference of
two prefix sums. So only the edges between runs are visited, and the same prefix sums serve every
seed and every shift.

This is about 35 times as fast as its plain twin, by ``benchmarks/kernels.py``.
"""

from typing import Any

import numpy as np

from ..._compile.jit import helper, kernel, lean_kernel
from ..._compile.pointers import aligned, at, gather_rows, reals
from ..._compile.simd import LANES, splat
from ..._utils.types import Array
from .bin_sums import index_scale, store_index, store_means, weigh_bins

_SHIFTS_AT_ONCE = 8
# The cycles are taken a few at a time, so that their prefix sums stay in the nearest cache.
_CACHED_SUMS = 500
_FEWEST_CYCLES = 10


def add_shifted(bins: Array, values: Array, shifts: Array, counts: Array, out: Array) -> None:
    """Fill ``counts`` (n_seeds, n_bins) and ``out`` (n_shifts, n_seeds, n_results, n_targets).

    ``bins`` is (n_seeds, 1 or 3, n_times), and ``values`` is (n_targets, n_times).
    """
    n_bins = counts.shape[1]
    if bins.shape[1] > 1:  # spell out the samples that were skipped
        stride = int(bins[0, 1:, 0].sum())
        below_and_above = np.stack([(bins[:, 0] - 1) % n_bins, bins[:, 0]], axis=-1)
        bins = below_and_above.repeat(bins[:, 1:].swapaxes(1, 2).ravel())
        values = values.repeat(stride, axis=1)
        shifts = shifts * stride
    n_times = values.shape[1]
    order = np.argsort(shifts)  # shifts that are near each other read the same prefix sums
    order = np.concatenate([order, order[-1:].repeat(-len(order) % _SHIFTS_AT_ONCE)])
    leads = n_times - shifts[order]
    edges, first_cycles = _find_edges(bins.reshape(len(counts), n_times), counts)
    prefix = aligned(2 * n_times, LANES)
    sums = aligned(_SHIFTS_AT_ONCE + 1, n_bins, LANES)
    _add_runs(edges, first_cycles, counts, values, leads, order, prefix, sums, out)


@kernel
def _find_edges(bins: Array, counts: Array) -> tuple[Array, Array]:
    """Count the samples in each bin, and list those at which the phase leaves one.

    The phase is taken to run forward through all bins on its way, around the circle of samples.
    So it makes whole cycles. Return the edges (n_cycles, n_bins), and each seed's first cycle.
    """
    n_seeds, n_times = bins.shape
    n_bins = counts.shape[1]
    first_cycles = np.zeros(n_seeds + 1, np.int64)
    for seed in range(n_seeds):
        n_cycles = int(bins[seed, 0] < bins[seed, -1])
        for t in range(n_times - 1):
            n_cycles += bins[seed, t + 1] < bins[seed, t]
        first_cycles[seed + 1] = first_cycles[seed] + n_cycles

    edges = np.empty((first_cycles[-1] + 1) * n_bins, np.int32)  # with a cycle to spare
    for seed in range(n_seeds):
        seed_edges = edges[first_cycles[seed] * n_bins :]
        n_edges = (first_cycles[seed + 1] - first_cycles[seed]) * n_bins
        first_bin = previous = place = np.int64(bins[seed, -1])
        for t in range(n_times):
            n_crossed = bins[seed, t] - previous
            n_crossed += n_bins * (n_crossed < 0)
            seed_edges[place] = t  # which stays only if an edge is crossed
            for further in range(1, n_crossed):
                seed_edges[place + further] = t
            place += n_crossed
            previous = bins[seed, t]
        for k in range(first_bin if n_edges else 0):  # the last cycle closes the first
            seed_edges[k] = seed_edges[n_edges + k]
        for k in range(n_bins):
            count = n_times * (k == first_bin)
            for cycle in range(0, n_edges, n_bins):
                count += seed_edges[cycle + k] - seed_edges[cycle + (k - 1 if k else n_bins - 1)]
            counts[seed, k] = count
    return edges.reshape(-1, n_bins), first_cycles


@lean_kernel
def _add_runs(
    edges: Array,
    first_cycles: Array,
    counts: Array,
    values: Array,
    leads: Array,
    shift_numbers: Array,
    work: Array,
    sums: Array,
    out: Array,
) -> None:
    """An edge adds its prefix sum to the bin that it ends, and takes it from the next."""
    n_targets, n_times = values.shape
    n_seeds, n_bins = counts.shape
    prefix = reals(work)
    weights = at(sums, _SHIFTS_AT_ONCE)
    for first in range(0, n_targets, LANES):
        n_lanes = n_targets - first
        mean = _prefix_sums(at(values, first), n_times, n_lanes, prefix)
        for seed in range(n_seeds):
            first_cycle = at(first_cycles)[seed]
            n_cycles = at(first_cycles)[seed + 1] - first_cycle
            n_stretches = min(n_times // _CACHED_SUMS, n_cycles // _FEWEST_CYCLES) or 1
            cycles_at_once = n_cycles // n_stretches + 1
            count = at(counts, seed)
            n_filled = weigh_bins(count, n_bins, weights)
            scale = index_scale(n_filled)

            for first_shift in range(0, len(leads), _SHIFTS_AT_ONCE):
                lead = at(leads, first_shift)
                for k in range(_SHIFTS_AT_ONCE * n_bins):
                    reals(sums)[k] = splat(0.0)
                for cycle in range(0, n_cycles, cycles_at_once):
                    n_edges = min(cycles_at_once, n_cycles - cycle)
                    for k in range(n_bins):
                        edge = at(edges, first_cycle + cycle, k)
                        _add_edges(edge, n_edges, n_bins, prefix, lead, reals(sums, 0, k))

                for shift in range(_SHIFTS_AT_ONCE):
                    in_bins = reals(sums, shift)
                    on_entering = in_bins[n_bins - 1]
                    for k in range(n_bins):
                        on_leaving = in_bins[k]
                        in_bins[k] = on_leaving - on_entering + mean * count[k]
                        on_entering = on_leaving
                    target = at(out, at(shift_numbers)[first_shift + shift], seed, 0, first)
                    if out.shape[2] > 1:
                        store_means(in_bins, weights, n_bins, n_targets, n_lanes, target)
                    else:
                        store_index(in_bins, weights, n_bins, n_filled, scale, n_lanes, target)


@helper
def _prefix_sums(rows: Any, n_times: int, n_lanes: int, prefix: Any) -> Any:
    """Store the prefix sums twice over, and return the mean. Without it, they close the circle."""
    mean = total = splat(0.0)
    for t in range(n_times):
        prefix[t] = value = gather_rows(at(rows, t), n_times, n_lanes)
        mean += value
    mean *= 1 / n_times
    for t in range(n_times):
        value = prefix[t] - mean
        prefix[t] = prefix[n_times + t] = total
        total += value
    return mean


@helper
def _add_edges(edges: Any, n_edges: int, step: int, prefix: Any, leads: Any, out: Any) -> None:
    """Add the prefix sums at edges that lie ``step`` apart, at eight leads.

    Each lead's sum has a name, so that it stays in the processor's registers.
    """
    sum_0 = sum_1 = sum_2 = sum_3 = sum_4 = sum_5 = sum_6 = sum_7 = splat(0.0)
    for index in range(n_edges):
        at_edge = at(prefix, edges[index * step])
        sum_0 += at_edge[leads[0]]
        sum_1 += at_edge[leads[1]]
        sum_2 += at_edge[leads[2]]
        sum_3 += at_edge[leads[3]]
        sum_4 += at_edge[leads[4]]
        sum_5 += at_edge[leads[5]]
        sum_6 += at_edge[leads[6]]
        sum_7 += at_edge[leads[7]]
    out[0] += sum_0
    out[step] += sum_1
    out[2 * step] += sum_2
    out[3 * step] += sum_3
    out[4 * step] += sum_4
    out[5 * step] += sum_5
    out[6 * step] += sum_6
    out[7 * step] += sum_7
