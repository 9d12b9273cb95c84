"""Decimating and interpolating circles of samples, which come as (n_groups, length, LANES).

Both convolve with one Kaiser-windowed low-pass of 16 ``factor`` taps, around the circle. It is
flat to a third of the lower rate.

This is about 10 times as fast as its plain twin, by ``benchmarks/kernels.py``.
"""

import functools

import numpy as np
from scipy import signal

from ..._compile.jit import lean_kernel
from ..._compile.pointers import aligned, at, reals
from ..._compile.simd import LANES, splat
from ..._utils.types import Array
from .prediction import dot

SLOW_TAPS = 16  # the low-pass's length, in samples at the lower rate


def decimate(circles: Array, factor: int, n_times: int) -> Array:
    """Return circles at the lower rate, of which the first ``n_times`` samples are filled."""
    taps, _ = _lowpass(factor)
    slow = aligned(len(circles), circles.shape[1] // factor, LANES)
    _convolve(circles, taps, -SLOW_TAPS * factor // 2, factor, n_times, slow)
    return slow


def interpolate(slow: Array, factor: int, start: int, n_times: int) -> Array:
    """Return ``n_times`` samples at the higher rate, from its sample ``start`` on."""
    _, taps = _lowpass(factor)
    out = aligned(len(slow), n_times, LANES)
    _convolve(slow, taps, start - (SLOW_TAPS // 2 - 1) * factor, 1, n_times, out)
    return out


@functools.lru_cache
def _lowpass(factor: int) -> tuple[Array, Array]:
    """Return the taps that decimate and those that interpolate, as (n_phases, n_taps, LANES)."""
    taps = signal.firwin(SLOW_TAPS * factor + 1, 1 / factor, window=("kaiser", 8))[:-1]
    down = aligned(1, len(taps), LANES)
    down[:] = taps[:, np.newaxis]
    up = aligned(factor, SLOW_TAPS, LANES)
    up[:] = factor * taps.reshape(-1, factor, 1)[::-1].swapaxes(0, 1)
    return down, up


@lean_kernel
def _convolve(circles: Array, taps: Array, start: int, step: int, n_times: int, out: Array) -> None:
    """Apply each phase's taps in turn, and then move on by ``step`` samples."""
    length = circles.shape[1]
    n_phases, n_taps, _ = taps.shape
    for group in range(len(out)):
        x = reals(circles, group)
        first, phase = divmod(start, n_phases)
        for t in range(n_times):
            while not 0 <= first < length:
                first += length if first < 0 else -length
            total = splat(0.0)
            n_done = 0
            sample = first
            while n_done < n_taps:  # around the circle
                count = min(n_taps - n_done, length - sample)
                total += dot(reals(taps, phase, n_done), at(x, sample), count)
                n_done += count
                sample = 0
            reals(out, group)[t] = total
            phase += 1
            if phase == n_phases:
                phase = 0
                first += step
