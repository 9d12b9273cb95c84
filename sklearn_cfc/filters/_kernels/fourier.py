"""Fourier transforms inside kernels, between a long signal and a few of its bins.

A filter bank has many short signals, each with a narrow spectrum. scipy's transforms are several
times slower on them, and their input and output would pass through memory. Here a *point* is a
vector of ``LANES`` samples in a row. Each lane is thus a thinned signal of its own, and all are
transformed at once, in place, by the mixed-radix algorithm of Cooley and Tukey. A ramp of phase
makes up for each lane's delay. The gain is that of ``bands.py`` and ``products.py``, which use it.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from ..._compile.jit import helper, inlined
from ..._compile.pointers import aligned, at, complexes, load
from ..._compile.simd import LANES, join, total_of
from ..._utils.types import Array

_CACHED_POINTS = 256  # that fit in the nearest cache
_SIN_120 = np.sin(np.radians(120))
_COS_72, _COS_144 = np.cos(np.radians([72, 144]))
_SIN_72, _SIN_144 = np.sin(np.radians([72, 144]))

# The columns of ``FourierPlan.passes``.
_START, _STOP, _RADIX, _DISTANCE, _FIRST_TWIDDLE = range(5)


class FourierPlan(NamedTuple):
    """How to transform ``n_points`` points. Each pass merges ``radix`` transforms into one."""

    order: Array  # (n_points,): where each point of the input is put
    passes: Array  # (n_passes, 5): the points of a pass, and the distance within its butterflies
    twiddles: Array  # complex: the factors by which the points of each butterfly are turned first
    # (n_points + LANES, 2, LANES): exp(2 pi i bin lane / length) for the first n_points bins, and
    # then for the multiples of n_points, which turn those into the ramps of all higher bins.
    ramps: Array


def plan_for(length: int) -> FourierPlan:
    """Plan for a multiple of ``LANES`` that has no prime factor above 5."""
    return _make_plan(length) if length > 2**18 else _kept_plan(length)


def _make_plan(length: int) -> FourierPlan:
    n_points = length // LANES
    order = np.zeros(1, np.int64)
    stages = []  # the radix, the distance and the first twiddle of each
    twiddles = [np.empty(0, complex)]
    while len(order) < n_points:
        distance = len(order)
        radix = next(k for k in (5, 4, 3, 2) if n_points // distance % k == 0)
        stages.append((radix, distance, sum(map(len, twiddles))))
        turns = np.outer(np.arange(distance), np.arange(1, radix)).ravel() / (radix * distance)
        twiddles.append(np.exp(2j * np.pi * turns))
        order = np.add.outer(order, distance * np.arange(radix)).ravel()
    passes = np.array(_depth_first(0, n_points, stages), np.int64).reshape(-1, 5)

    bins = np.append(np.arange(n_points), n_points * np.arange(LANES))
    angles = 2 * np.pi / length * (np.outer(bins, np.arange(LANES)) % length)
    ramps = np.stack([np.cos(angles), np.sin(angles)], axis=1, out=aligned(len(bins), 2, LANES))
    return FourierPlan(order, passes, np.concatenate(twiddles), ramps)


_kept_plan = functools.lru_cache(maxsize=32)(_make_plan)


def _depth_first(
    start: int, stop: int, stages: list[tuple[int, int, int]]
) -> list[tuple[int, ...]]:
    """Order the passes so that a part that fits in the cache is finished before the next."""
    if stop - start <= _CACHED_POINTS:
        return [(start, stop, *stage) for stage in stages]
    _, part_size, _ = stages[-1]
    passes = []
    for first in range(start, stop, part_size):
        passes += _depth_first(first, first + part_size, stages[:-1])
    return [*passes, (start, stop, *stages[-1])]


@helper
def analyse(x: Any, n_bins: int, plan: FourierPlan, points: Any, real: Any, imag: Any) -> None:
    """Store ``rfft(x)[:n_bins]`` in ``real`` and ``imag``. ``points`` is room to work in."""
    n_points = len(plan.order)
    order = at(plan.order)
    ramps = complexes(plan.ramps)
    for m in range(n_points):
        points[order[m]] = join(load(x, m * LANES), 0.0)
    transform(points, plan)
    for m in range(min(n_points, n_bins)):
        point = points[m] * ramps[m]
        fold = 0
        k = m
        while k < n_bins:
            value = point * ramps[n_points + (fold & LANES - 1)]
            real[k] = total_of(value.real)
            imag[k] = -total_of(value.imag)
            fold += 1
            k += n_points


@helper
def synthesise(
    real: Any, imag: Any, first: int, n_bins: int, plan: FourierPlan, points: Any
) -> None:
    """Store the signal that has these bins from ``first`` on, and no others, without scaling."""
    n_points = len(plan.order)
    order = at(plan.order)
    ramps = complexes(plan.ramps)
    first_fold, m = divmod(first, n_points)
    for lowest in range(n_points):  # gather the bins that fold onto the point m
        of_real = of_imag = join(0.0, 0.0)
        fold = first_fold
        k = lowest
        while k < n_bins:
            ramp = ramps[n_points + (fold & LANES - 1)]
            of_real += real[k] * ramp
            of_imag += imag[k] * ramp
            fold += 1
            k += n_points
        points[order[m]] = (of_real + _times_i(of_imag)) * ramps[m]
        m += 1
        if m == n_points:
            m = 0
            first_fold += 1
    transform(points, plan)


@helper
def transform(points: Any, plan: FourierPlan) -> None:
    """Turn points[order[k]] into the sum over k of that times exp(2 pi i k t / n_points), at t."""
    for index in range(len(plan.passes)):
        this_pass = at(plan.passes, index)
        radix = this_pass[_RADIX]
        distance = this_pass[_DISTANCE]
        start = this_pass[_START]
        stop = this_pass[_STOP]
        first_twiddles = at(plan.twiddles, this_pass[_FIRST_TWIDDLE])
        while start < stop:
            x = at(points, start)
            twiddles = first_twiddles
            for _ in range(distance):
                if radix == 4:
                    _butterfly_of_4(x, distance, twiddles)
                elif radix == 3:
                    _butterfly_of_3(x, distance, twiddles)
                elif radix == 5:
                    _butterfly_of_5(x, distance, twiddles)
                else:
                    _butterfly_of_2(x, distance, twiddles)
                x = at(x, 1)
                twiddles = at(twiddles, radix - 1)
            start += radix * distance


@inlined
def _times_i(z: Any) -> Any:
    return join(0 - z.imag, z.real)


# A butterfly of n is the transform of the n points x[0], x[distance], ..., in place.


@inlined
def _butterfly_of_2(x: Any, distance: int, twiddles: Any) -> None:
    x0 = x[0]
    x1 = x[distance] * twiddles[0]
    x[0] = x0 + x1
    x[distance] = x0 - x1


@inlined
def _butterfly_of_3(x: Any, distance: int, twiddles: Any) -> None:
    x0 = x[0]
    x1 = x[distance] * twiddles[0]
    x2 = x[2 * distance] * twiddles[1]
    sum_12 = x1 + x2
    cosine_part = x0 - 0.5 * sum_12
    sine_part = _SIN_120 * _times_i(x1 - x2)
    x[0] = x0 + sum_12
    x[distance] = cosine_part + sine_part
    x[2 * distance] = cosine_part - sine_part


@inlined
def _butterfly_of_4(x: Any, distance: int, twiddles: Any) -> None:
    x0 = x[0]
    x1 = x[distance] * twiddles[0]
    x2 = x[2 * distance] * twiddles[1]
    x3 = x[3 * distance] * twiddles[2]
    sum_02 = x0 + x2
    sum_13 = x1 + x3
    difference_02 = x0 - x2
    turned_13 = _times_i(x1 - x3)
    x[0] = sum_02 + sum_13
    x[distance] = difference_02 + turned_13
    x[2 * distance] = sum_02 - sum_13
    x[3 * distance] = difference_02 - turned_13


@inlined
def _butterfly_of_5(x: Any, distance: int, twiddles: Any) -> None:
    x0 = x[0]
    x1 = x[distance] * twiddles[0]
    x2 = x[2 * distance] * twiddles[1]
    x3 = x[3 * distance] * twiddles[2]
    x4 = x[4 * distance] * twiddles[3]
    sum_14 = x1 + x4
    sum_23 = x2 + x3
    turned_14 = _times_i(x1 - x4)
    turned_23 = _times_i(x2 - x3)
    outer_cosines = x0 + _COS_72 * sum_14 + _COS_144 * sum_23
    inner_cosines = x0 + _COS_144 * sum_14 + _COS_72 * sum_23
    outer_sines = _SIN_72 * turned_14 + _SIN_144 * turned_23
    inner_sines = _SIN_144 * turned_14 - _SIN_72 * turned_23
    x[0] = x0 + sum_14 + sum_23
    x[distance] = outer_cosines + outer_sines
    x[2 * distance] = inner_cosines + inner_sines
    x[3 * distance] = inner_cosines - inner_sines
    x[4 * distance] = outer_cosines - outer_sines
