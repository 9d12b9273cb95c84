"""The phase of analytic signals, and the bins that it falls into. Bin 0 starts at -pi.

The phase is ``arctan2(imag, real)``, and its bin ``floor((phase + pi) / (2 pi) * n_bins)``.

This is about 12 times as fast as its plain twin, by ``benchmarks/kernels.py``.
"""

from typing import Any

import numpy as np

from ..._compile.jit import helper, inlined, lean_kernel
from ..._compile.pointers import at, load, store
from ..._compile.simd import LANES, floor, larger, magnitude, smaller, splat, where
from ..._utils.types import Array

_TAN_PI_8 = 2**0.5 - 1


def angles(parts: Array, rows: Array, n_bins: int = 0) -> Array:
    """Return the phase of some ``rows`` of (n_traces, n_bands, 2, n_times), or else its bin."""
    out = np.empty((len(parts), len(rows), parts.shape[3]), np.int16 if n_bins else np.float64)
    _angles(parts, rows, n_bins, out)
    return out


def split_bins(phase: Array, n_bins: int, stride: int) -> Array:
    """Share out the ``stride`` samples that each one stands for, as the phase runs on straight.

    For (..., n_times) this gives (..., 3, n_times): the bin whose lower edge is nearest, and how
    many of the samples lie below that edge and above it.
    """
    rows = np.ascontiguousarray(phase).reshape(-1, phase.shape[-1])
    out = np.empty((len(rows), 3, rows.shape[1]), np.int16)
    _split_bins(rows, n_bins, stride, np.empty(rows.shape[1] + 2 + LANES), out)
    return out.reshape(*phase.shape[:-1], 3, -1)


@lean_kernel
def _angles(parts: Array, rows: Array, n_bins: int, out: Array) -> None:
    n_times = parts.shape[3]
    for trace in range(len(parts)):
        for band in range(len(rows)):
            real = at(parts, trace, at(rows)[band])
            target = at(out, trace, band)
            for t in range(0, n_times, LANES):
                n_left = n_times - t
                angle = _arctangent(load(real, t, n_left), load(real, n_times + t, n_left))
                if n_bins:
                    turns = angle * (0.5 / np.pi) + 0.5
                    angle = _within((turns - floor(turns)) * n_bins, n_bins - 0.5)
                store(target, t, angle, n_left)


@inlined
def _within(x: Any, highest: float) -> Any:
    """Clip to the range from 0 to ``highest``. NaN becomes 0, so the result is a safe index."""
    return smaller(larger(splat(0.0), x), highest)


@helper
def _arctangent(real: Any, imag: Any) -> Any:
    """Return arctan2 to double precision."""
    x = magnitude(real)
    y = magnitude(imag)
    small = smaller(x, y)
    large = larger(x, y)
    # Turn back by 0, 1 or 2 times pi/8, which leaves pi/16 or less for the power series.
    once = 0.199 * large < small
    twice = 0.668 * large < small
    turn = where(twice, np.pi / 4, where(once, np.pi / 8, 0.0))
    slope = where(twice, 1.0, where(once, _TAN_PI_8, 0.0))
    s = (small - slope * large) / (large + slope * small + 1e-300)
    s2 = s * s
    s4 = s2 * s2  # two short chains of products finish before a long one would
    added = 1 + s4 * (1 / 5 + s4 * (1 / 9 + s4 * (1 / 13 + s4 * (1 / 17 + s4 * (1 / 21)))))
    taken = 1 / 3 + s4 * (1 / 7 + s4 * (1 / 11 + s4 * (1 / 15 + s4 * (1 / 19))))
    angle = turn + s * (added - s2 * taken)
    angle = where(x < y, np.pi / 2 - angle, angle)
    angle = where(real < 0, np.pi - angle, angle)
    return where(imag < 0, 0 - angle, angle)


@lean_kernel
def _split_bins(phase: Array, n_bins: int, stride: int, work: Array, out: Array) -> None:
    n_times = phase.shape[1]
    turns = at(work)  # from -pi, with the first and the last sample repeated
    for row in range(len(phase)):
        for t in range(0, n_times, LANES):
            store(turns, 1 + t, load(at(phase, row), t, n_times - t) * (0.5 / np.pi) + 0.5)
        turns[0] = turns[1]
        turns[n_times + 1] = turns[n_times]
        for t in range(0, n_times, LANES):
            n_left = n_times - t
            change = load(turns, t + 2, n_left) - load(turns, t, n_left)
            # From here on, in bins: the step of one recorded sample, and the stride's middle.
            step = (change - floor(change + 0.5)) * (0.5 * n_bins / stride)
            middle = load(turns, t + 1, n_left) * n_bins + step * (0.5 * (1 - stride % 2))
            edge = floor(middle + 0.5)
            steps_to_edge = (edge - middle - 1e-12) / (magnitude(step) + 1e-200)
            n_below = _within(floor(steps_to_edge + (stride + 1) / 2), stride)
            wrapped_edge = edge - n_bins * floor((edge + 0.5) * (1 / n_bins))
            store(at(out, row, 0), t, _within(wrapped_edge, n_bins - 1), n_left)
            store(at(out, row, 1), t, n_below, n_left)
            store(at(out, row, 2), t, stride - n_below, n_left)
