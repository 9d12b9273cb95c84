"""The phase of analytic signals, and the bins that it falls into. Bin 0 starts at -pi."""

from typing import Any

import numpy as np

from ..._compile.jit import helper, lean_kernel
from ..._compile.pointers import at, load, store
from ..._compile.simd import LANES, floor, larger, magnitude, smaller, where
from ..._typing import Array

_TAN_PI_8 = 2**0.5 - 1


def angles(parts: Array, rows: Array, n_bins: int = 0) -> Array:
    """Return the phase of some ``rows`` of (n_traces, n_bands, 2, n_times), or else its bin."""
    out = np.empty((len(parts), len(rows), parts.shape[3]), np.int16 if n_bins else np.float64)
    _angles(parts, rows, n_bins, out)
    return out


def bin_angles(phase: Array, n_bins: int) -> Array:
    """Return the bin of any angle."""
    turns = phase * (0.5 / np.pi) + 0.5
    return np.minimum((turns - np.floor(turns)) * n_bins, n_bins - 0.5).astype(np.int16)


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
            real, target = at(parts, trace, at(rows)[band]), at(out, trace, band)
            for t in range(0, n_times, LANES):
                left = n_times - t
                angle = _arctangent(load(real, t, left), load(real, n_times + t, left))
                if n_bins:
                    turns = angle * (0.5 / np.pi) + 0.5
                    angle = smaller((turns - floor(turns)) * n_bins, n_bins - 0.5)
                store(target, t, angle, left)


@helper
def _arctangent(real: Any, imag: Any) -> Any:
    """Return arctan2 to double precision."""
    x, y = magnitude(real), magnitude(imag)
    small, large = smaller(x, y), larger(x, y)
    # Turn back by 0, 1 or 2 times pi/8, which leaves pi/16 or less for the series.
    once, twice = 0.199 * large < small, 0.668 * large < small
    turn = where(twice, np.pi / 4, where(once, np.pi / 8, 0.0))
    slope = where(twice, 1.0, where(once, _TAN_PI_8, 0.0))
    s = (small - slope * large) / (large + slope * small + 1e-300)
    q = s * s
    r = q * q  # two short chains of products finish before a long one would
    even = 1 + r * (1 / 5 + r * (1 / 9 + r * (1 / 13 + r * (1 / 17 + r * (1 / 21)))))
    odd = 1 / 3 + r * (1 / 7 + r * (1 / 11 + r * (1 / 15 + r * (1 / 19))))
    angle = turn + s * (even - q * odd)
    angle = where(x < y, np.pi / 2 - angle, angle)
    angle = where(real < 0, np.pi - angle, angle)
    return where(imag < 0, 0 - angle, angle)


@lean_kernel
def _split_bins(phase: Array, n_bins: int, stride: int, work: Array, out: Array) -> None:
    n_times, padded = phase.shape[1], at(work)
    for row in range(len(phase)):
        x = at(phase, row)
        for t in range(0, n_times, LANES):
            store(padded, 1 + t, load(x, t, n_times - t) * (0.5 / np.pi) + 0.5)
        padded[0], padded[n_times + 1] = padded[1], padded[n_times]
        for t in range(0, n_times, LANES):
            left = n_times - t
            step = load(padded, t + 2, left) - load(padded, t, left)
            step = (step - floor(step + 0.5)) * (0.5 * n_bins / stride)
            middle = load(padded, t + 1, left) * n_bins + step * (0.5 * (1 - stride % 2))
            edge = floor(middle + 0.5)
            n_below = floor((edge - middle - 1e-12) / (magnitude(step) + 1e-200) + (stride + 1) / 2)
            n_below = smaller(larger(n_below, 0.0), stride)
            store(at(out, row, 0), t, edge - n_bins * floor((edge + 0.5) * (1 / n_bins)), left)
            store(at(out, row, 1), t, n_below, left)
            store(at(out, row, 2), t, stride - n_below, left)
