"""Sums in phase bins at many circular shifts of the target.

The phase stays in one bin for a run of samples, and the target's sum over a run is a difference of
two prefix sums. So only the edges between runs are visited, and the same prefix sums serve every
seed and every shift.
"""

from typing import Any

import numpy as np

from ..._compile.jit import helper, kernel, lean_kernel
from ..._compile.pointers import aligned, at, gather_rows, reals
from ..._compile.simd import LANES, splat
from ..._typing import Array
from .bin_sums import finish, weigh_bins

_N_SHIFTS = 8  # that are summed at once
# The turns are taken a few at a time, so that their prefix sums stay in the nearest cache.
_CACHED_SUMS, _FEWEST_TURNS = 500, 10


def add_shifted(bins: Array, values: Array, shifts: Array, counts: Array, out: Array) -> None:
    """Fill ``counts`` (n_seeds, n_bins) and ``out`` for one batch, as ``binned`` lays them out."""
    n_bins = counts.shape[1]
    if bins.shape[1] > 1:  # spell out the samples that were skipped
        stride, above = int(bins[0, 1:, 0].sum()), bins[:, 0]
        both = np.stack([(above - 1) % n_bins, above], axis=-1)
        bins = both.repeat(bins[:, 1:].swapaxes(1, 2).ravel()).reshape(len(bins), 1, -1)
        values, shifts = values.repeat(stride, axis=1), shifts * stride
    # Shifts that are near each other read the same prefix sums.
    order = np.argsort(shifts)
    order = np.concatenate([order, order[-1:].repeat(-len(order) % _N_SHIFTS)])
    leads = np.array([values.shape[1] - shifts[order], order])
    edges, bounds = _find_edges(bins.reshape(len(bins), -1), counts)
    prefix, sums = aligned(2 * values.shape[1], LANES), aligned(_N_SHIFTS + 1, n_bins, LANES)
    _add_runs(edges, bounds, counts, values, leads, prefix, sums, out)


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
    work: Array,
    sums: Array,
    out: Array,
) -> None:
    """An edge adds its prefix sum to the bin that it ends, and takes it from the next."""
    (n_targets, n_times), n_bins, prefix = values.shape, counts.shape[1], reals(work)
    weights, step = at(sums, _N_SHIFTS), n_targets * (out.shape[2] > 1)
    for first in range(0, n_targets, LANES):
        level = total = splat(0.0)
        for t in range(n_times):
            prefix[t] = value = gather_rows(at(values, first, t), n_times, n_targets - first)
            level += value
        level *= 1 / n_times  # without it the sums return to 0 at the end, and close the circle
        for t in range(n_times):
            value = prefix[t] - level
            prefix[t] = prefix[n_times + t] = total
            total += value
        for seed in range(len(counts)):
            own, count = at(edges, at(bounds)[seed]), at(counts, seed)
            n_turns = at(bounds)[seed + 1] - at(bounds)[seed]
            at_once = n_turns // (min(n_times // _CACHED_SUMS, n_turns // _FEWEST_TURNS) or 1) + 1
            weigh_bins(count, n_bins, weights)
            for start in range(0, leads.shape[1], _N_SHIFTS):
                for k in range(_N_SHIFTS * n_bins):
                    reals(sums)[k] = splat(0.0)
                for turn in range(0, n_turns, at_once):
                    some, lead = min(at_once, n_turns - turn), at(leads, 0, start)
                    for k in range(n_bins):
                        edge, into = at(own, turn * n_bins + k), reals(sums, 0, k)
                        _add_edges(edge, some, n_bins, prefix, lead, into)
                for shift in range(_N_SHIFTS):
                    left = reals(sums, shift)
                    entered = left[n_bins - 1]
                    for k in range(n_bins):
                        left[k], entered = left[k] - entered + level * count[k], left[k]
                    target = at(out, at(leads, 1)[start + shift], seed, 0, first)
                    finish(left, weights, n_bins, step, n_targets - first, target)


@helper
def _add_edges(edges: Any, n_edges: int, step: int, prefix: Any, leads: Any, out: Any) -> None:
    """Add the prefix sums at edges that lie ``step`` apart, for ``_N_SHIFTS`` leads."""
    a, b, c, d = out[0], out[step], out[2 * step], out[3 * step]
    e, f, g, h = out[4 * step], out[5 * step], out[6 * step], out[7 * step]
    for index in range(n_edges):
        p = at(prefix, edges[index * step])
        a, b, c, d = a + p[leads[0]], b + p[leads[1]], c + p[leads[2]], d + p[leads[3]]
        e, f, g, h = e + p[leads[4]], f + p[leads[5]], g + p[leads[6]], h + p[leads[7]]
    out[0], out[step], out[2 * step], out[3 * step] = a, b, c, d
    out[4 * step], out[5 * step], out[6 * step], out[7 * step] = e, f, g, h
