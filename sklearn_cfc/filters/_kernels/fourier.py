"""Fourier transforms of ``LANES`` signals side by side, inside kernels.

scipy's are several times slower on the many short signals of a filter bank, and its input and
output would pass through memory. This one works in place, by decimation in time, and finishes
each part that fits the processor's nearest cache before it goes on to the next.
"""

import functools
from typing import Any, NamedTuple

import numpy as np

from ..._compile.jit import helper, lean_kernel
from ..._compile.pointers import aligned, at, complexes, reals
from ..._compile.simd import LANES, join
from ..._typing import Array

_CACHED_POINTS = 256
_SIN_3 = np.sin(2 * np.pi / 3)
_COS_5, _COS_25, _SIN_5, _SIN_25 = (f(k * np.pi / 5) for f in (np.cos, np.sin) for k in (2, 4))


class Plan(NamedTuple):
    """How to transform one length, which has no prime factor above 5."""

    order: Array  # where each point of the input is to be put
    steps: (
        Array  # rows of (start, stop, radix, distance between a butterfly's points, first twiddle)
    )
    twiddles: Array


@functools.lru_cache(maxsize=32)
def plan_for(length: int) -> Plan:
    """Plan the passes, each of which merges ``radix`` transforms into one."""
    order, passes, twiddles = np.zeros(1, np.int64), [], [np.empty(0, complex)]
    while (size := len(order)) < length:
        radix = next(k for k in (5, 4, 3, 2) if length // size % k == 0)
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

    table = np.array(steps(0, length, len(passes)), np.int64).reshape(-1, 5)
    return Plan(order, table, np.concatenate(twiddles))


@helper
def invert(z: Any, steps: Any, n_steps: int, twiddles: Any) -> None:
    """Turn z[order[k]] into the sum over k of that times exp(2 pi i k t / length), at z[t]."""
    for index in range(n_steps):
        step = at(steps, 5 * index)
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


def real_spectra(circles: Array, first: int, n_bins: int) -> Array:
    """Transform (n_groups, length, LANES), from sample ``first`` on around the circle.

    The length is even. The result is (n_groups, n_bins, 2, LANES).
    """
    half = circles.shape[1] // 2
    out, work = aligned(len(circles), n_bins, 2, LANES), aligned(half + 1, 2, LANES)
    _real_spectra(circles, first, *plan_for(half), _half_turn(half), work, out)
    return out


@functools.lru_cache(maxsize=32)
def _half_turn(half: int) -> Array:
    return -0.5j * np.exp(-1j * np.pi / half * np.arange(half + 1))


@lean_kernel
def _real_spectra(
    circles: Array,
    first: int,
    order: Array,
    steps: Array,
    twiddles: Array,
    turns: Array,
    work: Array,
    out: Array,
) -> None:
    """Transform the even and the odd samples as one complex signal, and then tell them apart."""
    half, z = len(order), complexes(work)
    for group in range(len(circles)):
        x, spectrum, t = reals(circles, group), complexes(out, group), first
        for k in range(half):
            after = t + 1 if t + 1 < 2 * half else 0
            z[at(order)[k]] = join(x[t], x[after])
            t = after + 1 if after + 1 < 2 * half else 0
        invert(z, at(steps), len(steps), at(twiddles))
        z[half] = z[0]
        for k in range(out.shape[1]):
            a, b = z[half - k], z[k]
            even, odd = (
                join(a.real + b.real, a.imag - b.imag),
                join(a.real - b.real, a.imag + b.imag),
            )
            spectrum[k] = 0.5 * even + odd * at(turns)[k]
