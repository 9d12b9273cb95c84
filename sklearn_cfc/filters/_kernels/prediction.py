"""Burg's autoregressive models, of ``LANES`` traces side by side."""

from typing import Any

from ..._compile.jit import helper, lean_kernel
from ..._compile.pointers import aligned, at, complexes, reals
from ..._compile.simd import LANES, join, magnitude, splat, where
from ..._typing import Array

_FLOOR = 1e-9  # white noise added to the fit, which keeps it stable on pure tones


def burg(traces: Array, start: int, size: int, order: int) -> Array:
    """Return the weights, oldest sample first, by which a model predicts the next sample.

    It is fitted to ``size`` samples from ``start`` of (n_groups, n_times, LANES). The result is
    (n_groups, order, LANES).
    """
    out = aligned(len(traces), order, LANES)
    _burg(traces, start, size, aligned(5, order + 8, LANES), out)
    return out


@lean_kernel
def _burg(traces: Array, start: int, size: int, work: Array, out: Array) -> None:
    """Follow the recursion of Vos (2013), which needs only the ends and the lagged products.

    ``g`` is the covariance of the forward and backward errors times the model ``a``, and ``r`` its
    last row.
    """
    order, zero = out.shape[1], splat(0.0)
    lags, r = reals(work, 0), reals(work, 1)
    a, g, h = reals(work, 2), reals(work, 3), reals(work, 4)
    for group in range(len(out)):
        x, last, is_open = reals(traces, group, start), size - 1, splat(1.0)
        for lag in range(0, order + 1, 8):
            _lagged_products(x, lag, size, at(lags, lag))
        a[0], g[0] = splat(1.0), 2 * (1 + _FLOOR) * lags[0] - x[0] * x[0] - x[last] * x[last]
        g[1] = r[order] = 2 * lags[1]
        for i in range(1, order + 1):
            cross = power = head = tail = total = a[i] = zero
            for j in range(i):
                cross, power = cross + a[j] * g[i - j], power + a[j] * g[j]
            # Once nothing is left to predict, a lane's model stays as it is.
            goes_on = magnitude(cross) < is_open * power
            k, is_open = where(goes_on, (zero - cross) / power, 0.0), where(goes_on, 1.0, 0.0)
            row = at(r, order - i)
            row[0] = 2 * lags[i + 1 if i < order else i]
            for j in range(i):
                row[j + 1] -= x[j] * x[i] + x[last - j] * x[last - i]
            for j in range(i + 1):
                h[j] = value = a[j] + k * a[i - j]
                head, tail = head + x[i - j] * value, tail + x[last - i + j] * value
                total += row[j] * value
            a, h = h, a
            for j in range(i + 1):
                h[j] = g[j] + k * g[i - j] - x[i - j] * head - x[last - i + j] * tail
            g, h = h, g
            g[i + 1] = total
        for j in range(order):
            reals(out, group)[j] = zero - a[order - j]


@helper
def _lagged_products(x: Any, lag: int, size: int, out: Any) -> None:
    """Store the sums of x[t] x[t + k] for eight k from ``lag`` on, two to a complex vector."""
    a = b = c = d = join(0.0, 0.0)
    n_shared = size - lag - 7 if size > lag + 7 else 0
    for t in range(n_shared):
        value, later = x[t], complexes(x, t + lag)
        a, b = a + value * later[0], b + value * later[1]
        c, d = c + value * later[2], d + value * later[3]
    sums = complexes(out)
    sums[0], sums[1], sums[2], sums[3] = a, b, c, d
    for t in range(n_shared, size - lag):
        for k in range(size - lag - t):
            out[k] += x[t] * x[t + lag + k]


@helper
def dot(x: Any, y: Any, count: int) -> Any:
    """Return the sum of ``count`` products, in four parts so that none waits for the last."""
    a = b = c = d = splat(0.0)
    t = 0
    while t < count & 3:
        a, t = a + x[t] * y[t], t + 1
    while t < count:
        a, b = a + x[t] * y[t], b + x[t + 1] * y[t + 1]
        c, d, t = c + x[t + 2] * y[t + 2], d + x[t + 3] * y[t + 3], t + 4
    return a + b + c + d
