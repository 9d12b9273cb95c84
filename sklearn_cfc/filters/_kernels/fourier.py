"""Fourier transforms inside kernels, between a long signal and a few of its bins.

A filter bank has many short signals, each with a narrow spectrum. scipy's transforms are several
times slower on them, and their input and output would pass through memory. Here a vector holds
``LANES`` samples in a row. Each lane is thus a thinned signal of its own, and all are transformed
at once, in place. A ramp of phase makes up for each lane's delay.
"""

import functools
from typing import Any

import numpy as np

from ..._compile.jit import helper
from ..._compile.pointers import aligned, at, complexes, load
from ..._compile.simd import LANES, join, total_of
from ..._typing import Array

_CACHED_POINTS = 256
_SIN_3 = np.sin(2 * np.pi / 3)
_COS_5, _COS_25, _SIN_5, _SIN_25 = (f(k * np.pi / 5) for f in (np.cos, np.sin) for k in (2, 4))

#: Where each point of the input is put; rows of (start, stop, radix, distance between the points
#: of a butterfly, first twiddle); the twiddles; and the ramps for the first bins, followed by
#: what turns each into those of the bins that fold onto it.
Plan = tuple[Array, Array, Array, Array]


def plan_for(length: int) -> Plan:
    """Plan for a multiple of ``LANES`` that has no prime factor above 5."""
    return (_plan if length > 2**18 else _kept_plan)(length)


def _plan(length: int) -> Plan:
    """Each pass merges ``radix`` transforms into one. A part that fits the cache is done first."""
    n_points, order = length // LANES, np.zeros(1, np.int64)
    passes, twiddles = [], [np.empty(0, complex)]
    while (size := len(order)) < n_points:
        radix = next(k for k in (5, 4, 3, 2) if n_points // size % k == 0)
        passes.append((radix, size, sum(map(len, twiddles))))
        turns = np.outer(np.arange(size), np.arange(1, radix)).ravel() / (radix * size)
        twiddles.append(np.exp(2j * np.pi * turns))
        order = np.add.outer(order, size * np.arange(radix)).ravel()

    def steps(start: int, stop: int, n_passes: int) -> list[tuple[int, ...]]:
        if stop - start <= _CACHED_POINTS:
            return [(start, stop, *own) for own in passes[:n_passes]]
        size = passes[n_passes - 1][1]
        parts = (steps(first, first + size, n_passes - 1) for first in range(start, stop, size))
        return [*(step for part in parts for step in part), (start, stop, *passes[n_passes - 1])]

    table = np.array(steps(0, n_points, len(passes)), np.int64).reshape(-1, 5)
    bins = np.append(np.arange(n_points), n_points * np.arange(LANES))
    angles = 2 * np.pi / length * (np.outer(bins, np.arange(LANES)) % length)
    ramps = np.stack([np.cos(angles), np.sin(angles)], axis=1, out=aligned(len(bins), 2, LANES))
    return order, table, np.concatenate(twiddles), ramps


_kept_plan = functools.lru_cache(maxsize=32)(_plan)


@helper
def analyse(x: Any, n_bins: int, plan: Plan, z: Any, real: Any, imag: Any) -> None:
    """Store the first bins of a real signal's transform. ``z`` is room for the points."""
    order, n_points, ramps = at(plan[0]), len(plan[0]), complexes(plan[3])
    for m in range(n_points):
        z[order[m]] = join(load(x, m * LANES), 0.0)
    transform(z, plan)
    for m in range(min(n_points, n_bins)):
        point, turn, k = z[m] * ramps[m], at(ramps, n_points), m
        while k < n_bins:
            value = point * turn[0]
            real[k], imag[k] = total_of(value.real), -total_of(value.imag)
            turn, k = at(turn, 1), k + n_points


@helper
def synthesise(real: Any, imag: Any, first: int, n_bins: int, plan: Plan, z: Any) -> None:
    """Store the signal that has these bins from ``first`` on, and no others, without scaling."""
    order, n_points, ramps = at(plan[0]), len(plan[0]), complexes(plan[3])
    fold, m = divmod(first, n_points)
    for k in range(n_points):
        one = other = join(0.0, 0.0)
        own = fold
        while k < n_bins:
            turn = ramps[n_points + (own & LANES - 1)]
            one, other = one + real[k] * turn, other + imag[k] * turn
            own, k = own + 1, k + n_points
        z[order[m]] = join(one.real - other.imag, one.imag + other.real) * ramps[m]
        fold, m = (fold, m + 1) if m + 1 < n_points else (fold + 1, 0)
    transform(z, plan)


@helper
def transform(z: Any, plan: Plan) -> None:
    """Turn z[order[k]] into the sum over k of that times exp(2 pi i k t / n_points), at z[t]."""
    steps, twiddles = plan[1], plan[2]
    for index in range(len(steps)):
        step = at(steps, index)
        start, stop, radix, m = step[0], step[1], step[2], step[3]
        while start < stop:
            x, w, start = at(z, start), at(twiddles, step[4]), start + radix * m
            for _ in range(m):
                a, b = x[0], x[m] * w[0]
                if radix == 4:
                    c, d = x[2 * m] * w[1], x[3 * m] * w[2]
                    a, b, c, d = a + c, b + d, a - c, join(d.imag - b.imag, b.real - d.real)
                    x[0], x[m], x[2 * m], x[3 * m] = a + b, c + d, a - b, c - d
                elif radix == 3:
                    c = x[2 * m] * w[1]
                    b, c = b + c, _SIN_3 * join(c.imag - b.imag, b.real - c.real)
                    x[0], a = a + b, a - 0.5 * b
                    x[m], x[2 * m] = a + c, a - c
                elif radix == 5:
                    c, d, e = x[2 * m] * w[1], x[3 * m] * w[2], x[4 * m] * w[3]
                    b, e = b + e, join(e.imag - b.imag, b.real - e.real)
                    c, d = c + d, join(d.imag - c.imag, c.real - d.real)
                    x[0] = a + b + c
                    b, c = a + _COS_5 * b + _COS_25 * c, a + _COS_25 * b + _COS_5 * c
                    d, e = _SIN_25 * e - _SIN_5 * d, _SIN_5 * e + _SIN_25 * d
                    x[m], x[2 * m], x[3 * m], x[4 * m] = b + e, c + d, c - d, b - e
                else:
                    x[0], x[m] = a + b, a - b
                x, w = at(x, 1), at(w, radix - 1)
