"""Continuing a trace past its ends by linear prediction.

A filter needs samples beyond both ends. Zeros or a mirror image leave a kink there, which spreads
any strong rhythm over all bands. An autoregressive model of each end carries its rhythms on
instead. The forecast fades out across a gap while the backcast fades in, so the padded trace closes
into a circle with no jump.

A model must span a cycle of the slowest large rhythm, which at a high rate is hundreds of samples.
There the slow part is predicted at a lower rate, and a short model continues what it leaves over.
"""

import functools
from typing import Any

import numpy as np
from scipy import fft, signal

from ..._compile.jit import lean_kernel
from ..._compile.pointers import aligned, at, gather_rows, load, reals, store
from ..._compile.simd import LANES, lane_numbers, splat, total_of, where
from ..._typing import Array
from .prediction import burg, dot

_GAP = 1.0  # seconds at least, unless that is more than twice the trace
_MEMORY = 0.25  # seconds that the model spans: a cycle of theta
_SLOW_RATE = 240.0  # Hz at least, for the slow part
_SHORT = 16  # the least order, and that of the short model
_FITTED = 8  # spans at each end that its model is fitted to; ends that meet share one model
_SHORT_FITTED = 512  # samples, likewise, for the short model


def slow_factor(sfreq: float) -> int:
    """Return the power of 2 by which the slow part is decimated."""
    return 2 ** max(0, int(np.log2(sfreq / _SLOW_RATE)))


def length_unit(sfreq: float) -> int:
    """Return what every padded length is a multiple of, so that it can be thinned in many ways."""
    return 48 * slow_factor(sfreq)


@functools.lru_cache(maxsize=1024)
def padded_length(n_times: int, sfreq: float) -> int:
    """Return a length that holds the trace and its gap, and is quick to transform."""
    unit = length_unit(sfreq)
    gap = max(min(round(_GAP * sfreq), 2 * n_times), n_times // 8, unit)
    return unit * fft.next_fast_len(-(-(n_times + gap) // unit), real=True)


def continued(samples: Array, starts: Array, size: int, length: int, sfreq: float) -> Array:
    """Return the ``size`` samples from each flat offset, detrended and continued to ``length``."""
    rows, factor = aligned(len(starts), length), slow_factor(sfreq)
    order = max(round(_MEMORY * sfreq / factor), _SHORT)
    # The traces are predicted side by side, without a middle that no model is fitted to.
    n_end = min(size, int(1.1 * max(_FITTED * order, _SHORT_FITTED)) * factor)
    n_cut = max(0, size - 2 * n_end) // factor * factor
    circles = aligned(-(-len(rows) // LANES), length - n_cut, LANES)
    _detrend(samples, starts, size, _line_fit(size), rows, n_end, circles)
    _close(circles, size - n_cut, order, factor, round(_MEMORY * sfreq))
    gaps = circles[:, size - n_cut :].swapaxes(1, 2).reshape(-1, length - size)
    rows[:, size:] = gaps[: len(rows)]
    return rows


def _close(out: Array, size: int, order: int, factor: int, memory: int) -> None:
    """Fill the gap after ``size`` samples of circles (n_groups, length, LANES)."""
    length = out.shape[1]
    if factor == 1:
        _continue(out, size, order, _FITTED * order, length)
        return

    down, up = _lowpass(factor)
    _continue(out, size, _SHORT, _SHORT_FITTED, 2 * down.shape[1])  # as far as the low-pass reads
    slow, n_slow = aligned(len(out), length // factor, LANES), -(-size // factor)
    _resample(out, down, -down.shape[1] // 2, factor, n_slow, slow)
    _continue(slow, n_slow, order, _FITTED * order, length)
    # Only the ends matter: what the slow part leaves of them is continued, and added to its gap.
    n_end = min(_SHORT_FITTED, size // 2)
    around, rest = aligned(2, len(out), length - size + 2 * n_end, LANES)
    _resample(slow, up, size - n_end - (up.shape[1] // 2 - 1) * factor, 1, around.shape[1], around)
    np.subtract(out[:, :n_end], around[:, -n_end:], out=rest[:, :n_end])
    np.subtract(out[:, size - n_end : size], around[:, :n_end], out=rest[:, n_end : 2 * n_end])
    _continue(rest, 2 * n_end, _SHORT, n_end * 9 // 10, memory)
    np.add(around[:, n_end:-n_end], rest[:, 2 * n_end :], out=out[:, size:])


@functools.lru_cache(maxsize=8)
def _line_fit(size: int) -> Array:
    """Return the weights (2, size) that give a trace's mean and slope.

    The fit is tapered, or a large rhythm would tilt the line by how it happens to start and end.
    """
    times = np.arange(size) - (size - 1) / 2
    taper = (1 - (2 * times / size) ** 2) ** 2
    return np.array([taper / taper.sum(), taper * times / max(taper @ times**2, 1e-300)])


@lean_kernel
def _detrend(
    samples: Array, starts: Array, size: int, weights: Array, rows: Array, n_end: int, ends: Array
) -> None:
    """Subtract a line, unless that leaves only rounding; then the row is 0. Fill ``ends`` too."""
    for index in range(len(rows)):
        x, y = at(at(samples), at(starts)[index]), at(rows, index)
        means = slopes = squares = splat(0.0)
        for t in range(0, size, LANES):  # less the first sample, so that a constant becomes zero
            value = load(x, t, size - t) - x[0]
            means += value * load(at(weights, 0), t, size - t)
            slopes += value * load(at(weights, 1), t, size - t)
        mean, slope = total_of(means), total_of(slopes)
        for t in range(0, size, LANES):
            line = mean + slope * (lane_numbers() + (t - (size - 1) / 2))
            value = where(lane_numbers() < size - t, load(x, t, size - t) - x[0] - line, 0.0)
            store(y, t, value)
            squares += value * value
        rounding = 1e-13 * size * slope
        for t in range(0, size if total_of(squares) <= size * rounding * rounding else 0, LANES):
            store(y, t, splat(0.0))
    length = rows.shape[1]
    n_cut = length - ends.shape[1]
    for group in range(len(ends)):
        for t in range(size - n_cut):
            source = at(rows, group * LANES, t if t < n_end else t + n_cut)
            reals(ends, group)[t] = gather_rows(source, length, len(rows) - group * LANES)


@functools.lru_cache
def _lowpass(factor: int) -> tuple[Array, Array]:
    """Return the taps that decimate and that interpolate, flat to a third of the lower rate."""
    taps = signal.firwin(16 * factor + 1, 1 / factor, window=("kaiser", 8))[:-1]
    down, up = aligned(1, len(taps), LANES), aligned(factor, 16, LANES)
    down[:], up[:] = taps[:, np.newaxis], factor * taps.reshape(-1, factor, 1)[::-1].swapaxes(0, 1)
    return down, up


@lean_kernel
def _resample(circles: Array, taps: Array, start: int, step: int, n_times: int, out: Array) -> None:
    """Filter at every ``step``-th place from ``start``. A sample has a place for each filter."""
    length, n_places, n_taps = circles.shape[1], len(taps), taps.shape[1]
    for group in range(len(out)):
        x, first, place = reals(circles, group), start // n_places, start % n_places
        for t in range(n_times):
            while not 0 <= first < length:
                first += length if first < 0 else -length
            total, done, own = splat(0.0), 0, first
            while done < n_taps:  # around the circle
                count = min(n_taps - done, length - own)
                total += dot(reals(taps, place, done), at(x, own), count)
                done, own = done + count, 0
            reals(out, group)[t], place = total, place + 1
            if place == n_places:
                first, place = first + step, 0


def _continue(circles: Array, size: int, order: int, n_fitted: int, reach: int) -> None:
    """Fill the gap after ``size`` samples with predictions that fade out within ``reach``."""
    order = min(order, size // 3, n_fitted // 3)
    n_used = size if size <= 2.1 * n_fitted else n_fitted
    forward = backward = burg(circles, size - n_used, n_used, order)  # which has no direction
    if n_used < size:
        backward = burg(circles, 0, n_used, order)
    n_steps = min(reach, circles.shape[1] - size)
    _predict(forward, backward, size, n_steps, aligned(2, order + n_steps, LANES), circles)


@lean_kernel
def _predict(
    forward: Array, backward: Array, size: int, n_steps: int, work: Array, circles: Array
) -> None:
    order, length = forward.shape[1], circles.shape[1]
    ahead: Any = reals(work, 0)
    behind: Any = reals(work, 1)
    for group in range(len(circles)):
        x = reals(circles, group)
        for t in range(order):
            ahead[t], behind[t] = x[size - order + t], x[order - 1 - t]
        for t in range(size, length):
            x[t] = splat(0.0)
        for t in range(n_steps):
            ahead[order + t] = later = dot(reals(forward, group), at(ahead, t), order)
            behind[order + t] = earlier = dot(reals(backward, group), at(behind, t), order)
            share = (t + 0.5) / n_steps
            fade = 1 - share * share * share * (10 + share * (6 * share - 15))
            x[size + t] += fade * later
            x[length - 1 - t] += fade * earlier
