"""Continuing a trace past its ends by linear prediction.

A filter needs samples beyond both ends. Zeros or a mirror image leave a kink there, which spreads
any strong rhythm over all bands. An autoregressive model of each end carries its rhythms on
instead. The forecast fades out across a gap while the backcast fades in, so the padded trace closes
into a circle with no jump.
"""

import numpy as np
from scipy import fft

from ..._compile.jit import kernel
from ..._typing import Array

_GAP = 1.0  # seconds at least, unless that is more than twice the trace
_MEMORY = 0.25  # seconds: a model that spans less than a rhythm's cycle does not carry it on
_ORDERS = 16, 512
_FITTED = 2.0  # seconds at each end that its model is fitted to
_FLOOR = 1e-9  # white noise added to the fit, which keeps it stable on pure tones


def padded_length(n_times: int, sfreq: float) -> int:
    """Return a length that holds the trace and its gap, and is quick to transform."""
    gap = max(min(round(_GAP * sfreq), 2 * n_times), n_times // 8, 32)
    return fft.next_fast_len(n_times + gap, real=True)


def continued(samples: Array, spans: Array, length: int, sfreq: float) -> Array:
    """Return each span (trace, start, stop) detrended, and then continued to ``length`` samples."""
    order = int(np.clip(round(_MEMORY * sfreq), *_ORDERS))
    out = np.zeros((len(spans), length))
    _continue(samples, spans, order, max(round(_FITTED * sfreq), 8 * order), out)
    return out


@kernel
def _continue(samples: Array, spans: Array, order: int, n_fitted: int, out: Array) -> None:
    length = out.shape[1]
    series, backward = np.empty(length + order), np.empty(n_fitted)
    for index in range(len(spans)):
        n_times = spans[index, 2] - spans[index, 1]
        trace, gap = out[index, :n_times], out[index, n_times:]
        if not _detrend(samples[spans[index, 0], spans[index, 1] : spans[index, 2]], trace):
            continue
        n_used, own_order = min(n_times, n_fitted), min(order, n_times // 3)
        weights = _burg(trace[n_times - n_used :], own_order)
        series[:own_order] = trace[n_times - own_order :]
        _predict(weights, series[: own_order + len(gap)])
        for t in range(len(gap)):
            gap[t] = series[own_order + t]

        for t in range(n_used):
            backward[t] = trace[n_used - 1 - t]
        if n_used < n_times:  # else the model is the same: Burg's has no direction
            weights = _burg(backward[:n_used], own_order)
        series[:own_order] = backward[n_used - own_order : n_used]
        _predict(weights, series[: own_order + len(gap)])
        for t in range(len(gap)):
            x = (t + 0.5) / len(gap)
            fade = x * x * x * (10 + x * (6 * x - 15))
            gap[t] += fade * (series[own_order + len(gap) - 1 - t] - gap[t])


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
    if squares > n_times * (1e-13 * slope * n_times) ** 2:
        return True
    residual.fill(0.0)
    return False


@kernel
def _burg(x: Array, order: int) -> Array:
    """Return the weights, oldest sample first, by which Burg's model predicts the next sample.

    This is the recursion of Vos (2013), which passes over the samples once for each lag. ``g`` is
    the covariance of the forward and backward errors times the model ``a``, and ``r`` its last row.
    """
    last = len(x) - 1
    lags = np.empty(order + 1)
    for lag in range(order + 1):
        lags[lag] = 2 * _dot(x[lag:], x[: len(x) - lag])
    a, g, r = np.zeros(order + 2), np.zeros(order + 2), np.zeros(order + 2)
    a[0], g[0] = 1.0, lags[0] * (1 + _FLOOR) - x[0] * x[0] - x[last] * x[last]
    g[1] = r[0] = lags[min(1, order)]
    for i in range(1, order + 1):
        cross = power = 0.0
        for j in range(i):
            cross += a[j] * g[i - j]
            power += a[j] * g[j]
        if not abs(cross) < power:  # nothing is left to predict
            break
        k = -cross / power
        for j in range(i // 2 + 1):  # the middle one is written twice, with the same value
            a[j], a[i - j] = a[j] + k * a[i - j], a[i - j] + k * a[j]
            g[j], g[i - j] = g[j] + k * g[i - j], g[i - j] + k * g[j]
        if i == order:
            break
        for j in range(i, 0, -1):
            r[j] = r[j - 1] - x[j - 1] * x[i] - x[last - j + 1] * x[last - i]
        r[0] = lags[i + 1]
        head = tail = 0.0
        for j in range(i + 1):
            head += x[i - j] * a[j]
            tail += x[last - i + j] * a[j]
            g[i + 1] += r[j] * a[j]
        for j in range(i + 1):
            g[j] -= x[i - j] * head + x[last - i + j] * tail
    weights = np.empty(order)
    for j in range(order):
        weights[j] = -a[order - j]
    return weights


@kernel
def _predict(weights: Array, series: Array) -> None:
    """Fill ``series`` from its first ``len(weights)`` samples on."""
    for t in range(len(series) - len(weights)):
        series[t + len(weights)] = _dot(weights, series[t:])


@kernel
def _dot(x: Array, y: Array) -> float:
    total = 0.0
    for t in range(len(x)):
        total += x[t] * y[t]
    return total
