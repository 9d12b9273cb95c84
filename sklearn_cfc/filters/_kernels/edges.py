"""Continuing a trace past its ends by linear prediction.

A filter needs samples beyond both ends. Zeros or a mirror image leave a kink there, which spreads
any strong rhythm over all bands. An autoregressive model of each end carries its rhythms on
instead. The forecast fades out across a gap while the backcast fades in, so the padded trace closes
into a circle with no jump.

A model must span a cycle of the slowest large rhythm, which at a high rate is hundreds of samples.
There the slow part is predicted at a lower rate, and a short model continues what it leaves over.
"""

import functools

import numpy as np
from scipy import fft, signal

from ..._compile.jit import kernel
from ..._input.epochs import split_by
from ..._typing import Array

_GAP = 1.0  # seconds at least, unless that is more than twice the trace
_MEMORY = 0.25  # seconds that the model spans: a cycle of theta
_SLOW_RATE = 240.0  # Hz at least, for the slow part
_SHORT = 16  # the least order, and that of the short model
_FITTED = 8  # spans at each end that its model is fitted to; ends that meet share one model
_FLOOR = 1e-9  # white noise added to the fit, which keeps it stable on pure tones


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


def continued(samples: Array, spans: Array, length: int, sfreq: float) -> Array:
    """Return each span (trace, start, stop) detrended, and then continued to ``length`` samples."""
    out, sizes, factor = (
        np.zeros((len(spans), length)),
        spans[:, 2] - spans[:, 1],
        slow_factor(sfreq),
    )
    _detrend_spans(samples, spans, out)
    order = max(round(_MEMORY * sfreq / factor), _SHORT)
    if factor == 1:
        _continue(out, sizes, order, _FITTED * order, length)
        return out

    lowpass, n_fitted = _lowpass(factor), 32 * _SHORT
    reach = lowpass.size // 2
    _continue(out, sizes, _SHORT, n_fitted, 4 * reach)  # just enough for the low-pass filter
    slow = np.zeros((len(spans), length // factor))
    _decimate(out, sizes, lowpass, slow)
    _continue(slow, -(-sizes // factor), order, _FITTED * order, length)
    # Only the ends matter: what the slow part leaves of them is continued, and added to its gap.
    for alike in split_by(sizes):
        n_times = sizes[alike[0]]
        n_end = min(n_fitted, n_times // 2)
        around = np.empty((len(alike), length - n_times + 2 * n_end))
        _upsample(slow[alike], lowpass, n_times - n_end, around)
        rest = np.zeros(around.shape)
        rest[:, :n_end] = out[alike, :n_end] - around[:, -n_end:]
        rest[:, n_end : 2 * n_end] = out[alike, n_times - n_end : n_times] - around[:, :n_end]
        _continue(
            rest, np.full(len(alike), 2 * n_end), _SHORT, n_end * 9 // 10, round(_MEMORY * sfreq)
        )
        out[alike, n_times:] = around[:, n_end:-n_end] + rest[:, 2 * n_end :]
    return out


@functools.lru_cache
def _lowpass(factor: int) -> Array:
    """Return a filter that is flat to a third of the lower rate, with a row for each phase."""
    taps = signal.firwin(16 * factor + 1, 1 / factor, window=("kaiser", 8))[:-1]
    return taps.reshape(-1, factor).T.copy()


@kernel
def _decimate(circles: Array, sizes: Array, taps: Array, out: Array) -> None:
    """Filter and decimate, one phase of the input at a time, so that the loops are long."""
    factor, n_taps = taps.shape
    phase = np.empty(out.shape[1] + n_taps)
    for row in range(len(out)):
        source, target = circles[row], out[row, : -(-sizes[row] // factor)]
        for first in range(factor):
            for t in range(len(target) + n_taps - 1):  # the first of these count from the end
                phase[t] = source[first + (t - n_taps // 2) * factor]
            for k in range(n_taps):
                later, tap = phase[k:], taps[first, k]
                for t in range(len(target)):
                    target[t] += tap * later[t]


@kernel
def _upsample(slow: Array, taps: Array, start: int, out: Array) -> None:
    """Interpolate the circles ``slow``, from sample ``start`` of the higher rate on."""
    factor, n_taps = taps.shape
    n_coarse = out.shape[1] // factor + 2
    coarse, phase = np.empty(n_coarse + n_taps), np.empty(n_coarse)
    for row in range(len(out)):
        for t in range(len(coarse)):
            coarse[t] = slow[row, (start // factor + t + 1 - n_taps // 2) % slow.shape[1]]
        for place in range(factor):
            phase.fill(0.0)
            for k in range(n_taps):
                later, tap = coarse[n_taps - 1 - k :], factor * taps[place, k]
                for t in range(n_coarse):
                    phase[t] += tap * later[t]
            first = (place - start) % factor
            later = phase[(start % factor + first) // factor :]
            for t in range(-(-(out.shape[1] - first) // factor)):
                out[row, np.uint64(first + t * factor)] = later[t]


@kernel
def _continue(circles: Array, sizes: Array, order: int, n_fitted: int, reach: int) -> None:
    """Add predictions that fade out within ``reach`` to the gap after ``sizes`` samples."""
    ahead, behind = np.empty(circles.shape[1] + order), np.empty(circles.shape[1] + order)
    for row in range(len(circles)):
        trace, gap = circles[row, : sizes[row]], circles[row, sizes[row] :]
        own, n_steps = min(order, len(trace) // 3, n_fitted // 3), min(reach, len(gap))
        if not own:
            continue
        n_used = len(trace) if len(trace) <= 2.1 * n_fitted else n_fitted
        forward = backward = _burg(trace[len(trace) - n_used :], own)  # which has no direction
        if n_used < len(trace):
            backward = _burg(trace[:n_used], own)
        for t in range(own):
            ahead[t], behind[t] = trace[len(trace) - own + t], trace[own - 1 - t]
        _predict(forward, backward, ahead, behind, n_steps)
        later, earlier = ahead[own:], behind[own:]
        for t in range(n_steps):
            x = (t + 0.5) / n_steps
            fade = 1 - x * x * x * (10 + x * (6 * x - 15))
            gap[t] += fade * later[t]
            earlier[t] *= fade
        for t in range(n_steps):
            gap[np.uint64(len(gap) - 1 - t)] += earlier[t]


@kernel
def _detrend_spans(samples: Array, spans: Array, out: Array) -> None:
    for row in range(len(spans)):
        residual = out[row, : spans[row, 2] - spans[row, 1]]
        if not _detrend(samples[spans[row, 0], spans[row, 1] : spans[row, 2]], residual):
            residual.fill(0.0)


@kernel
def _detrend(trace: Array, residual: Array) -> bool:
    """Subtract a straight line, and tell whether more than rounding is left.

    The fit is tapered, or a large rhythm would tilt the line by how it happens to start and end.
    """
    n_times, first = len(trace), trace[0]
    middle, scale = (n_times - 1) / 2, 2 / n_times
    for t in range(n_times):  # this first, so that a constant becomes exactly zero
        residual[t] = trace[t] - first
    total = moment = weights = spread = squares = 0.0
    for t in range(n_times):
        weight = (1 - (scale * (t - middle)) ** 2) ** 2
        total, moment = total + weight * residual[t], moment + weight * residual[t] * (t - middle)
        weights, spread = weights + weight, spread + weight * (t - middle) ** 2
    mean, slope = total / weights, moment / spread
    for t in range(n_times):
        residual[t] -= mean + slope * (t - middle)
        squares += residual[t] * residual[t]
    return squares > n_times * (1e-13 * slope * n_times) ** 2


@kernel
def _burg(x: Array, order: int) -> Array:
    """Return the weights, oldest sample first, by which Burg's model predicts the next sample.

    This is the recursion of Vos (2013), which passes over the samples once for each lag. ``g`` is
    the covariance of the forward and backward errors times the model ``a``, and ``r`` its last row.
    """
    lags, work = np.empty(order + 2), np.zeros((7, order + 2))
    for lag in range(order + 1):
        lags[lag] = 2 * _dot(x[lag:], x)
    a, g, r, spare = work[0], work[1], work[2], work[3]
    # The first and last samples, in both orders, so that every loop runs forward.
    first_back, last_back, first, last = work[4], work[5], x[: order + 1], x[len(x) - order - 1 :]
    for j in range(order + 1):
        first_back[j], last_back[j] = first[order - j], last[order - j]
    a[0], g[0] = 1.0, lags[0] * (1 + _FLOOR) - x[0] * x[0] - last[order] * last[order]
    g[1] = r[order] = lags[min(1, order)]
    for i in range(1, order + 1):
        mirrored, cross, power = work[6], 0.0, 0.0
        for j in range(i + 1):
            spare[j], mirrored[j] = a[np.uint64(i - j)], g[np.uint64(i - j)]
        for j in range(i):
            cross, power = cross + a[j] * mirrored[j], power + a[j] * g[j]
        if not abs(cross) < power:  # nothing is left to predict
            break
        k, row, head, tail, total = -cross / power, r[order - i :], 0.0, 0.0, 0.0
        older, start, end, newest, oldest = (
            row[1:],
            first_back[order - i :],
            last[order - i :],
            x[i],
            last[order - i],
        )
        for j in range(i + 1):
            a[j] += k * spare[j]
        for j in range(i):
            older[j] -= first[j] * newest + last_back[j] * oldest
        row[0] = lags[min(i + 1, order)]
        for j in range(i + 1):
            head, tail, total = head + start[j] * a[j], tail + end[j] * a[j], total + row[j] * a[j]
        for j in range(i + 1):
            g[j] += k * mirrored[j] - start[j] * head - end[j] * tail
        g[i + 1] = total
    weights = np.empty(order)
    for j in range(order):
        weights[j] = -a[order - j]
    return weights


@kernel
def _predict(forward: Array, backward: Array, ahead: Array, behind: Array, n_times: int) -> None:
    """Fill two series from their first samples on. Side by side, neither waits for itself."""
    order = len(forward)
    for t in range(n_times):
        x, y, first, second = ahead[t:], behind[t:], 0.0, 0.0
        for j in range(order):
            first, second = first + forward[j] * x[j], second + backward[j] * y[j]
        x[order], y[order] = first, second


@kernel
def _dot(x: Array, y: Array) -> float:
    total = 0.0
    for t in range(len(x)):
        total += x[t] * y[t]
    return total
