"""Burg's autoregressive models, and the forecasts that they make.

Traces come side by side, as (n_groups, n_times, LANES). A model predicts x[t] as the sum over j of
weights[j] x[t - order + j].

This is about 80 times as fast as its plain twin, by ``benchmarks/kernels.py``.
"""

from typing import Any

from ..._compile.jit import helper, lean_kernel
from ..._compile.pointers import aligned, at, complexes, reals
from ..._compile.simd import LANES, join, magnitude, splat, where
from ..._utils.types import Array

_FLOOR = 1e-9  # white noise added to the fit, which keeps it stable on pure tones
_LAGS_AT_ONCE = 8


def burg(traces: Array, start: int, size: int, order: int) -> Array:
    """Return the weights (n_groups, order, LANES) of a fit to ``size`` samples from ``start``."""
    weights = aligned(len(traces), order, LANES)
    if order:
        _burg(traces, start, size, aligned(5, order + _LAGS_AT_ONCE, LANES), weights)
    return weights


def fill_gap(circles: Array, size: int, forward: Array, backward: Array, n_steps: int) -> None:
    """Overwrite all but the first ``size`` samples with a forecast plus a backcast.

    The forecast follows the last sample, and the backcast comes before the first, around the
    circle. Each fades out over ``n_steps`` samples, as 1 - (10 s^3 - 15 s^4 + 6 s^5).
    """
    order = forward.shape[1]
    _fill_gap(circles, size, forward, backward, n_steps, aligned(2, order + n_steps, LANES))


@lean_kernel
def _burg(traces: Array, start: int, size: int, work: Array, out: Array) -> None:
    """Follow the recursion of Vos (2013), which needs only the ends and the lagged products."""
    order = out.shape[1]
    last = size - 1
    lagged = reals(work, 0)  # the sums of x[t] x[t + lag]
    last_rows = reals(work, 1)  # of the covariance of the forward and backward errors
    model = reals(work, 2)  # the filter that leaves the error, with 1 first
    applied = reals(work, 3)  # that covariance times the model
    spare = reals(work, 4)
    for group in range(len(out)):
        x = reals(traces, group, start)
        for lag in range(0, order + 1, _LAGS_AT_ONCE):
            _lagged_products(x, lag, size, at(lagged, lag))
        model[0] = splat(1.0)
        applied[0] = 2 * (1 + _FLOOR) * lagged[0] - x[0] * x[0] - x[last] * x[last]
        applied[1] = last_rows[order] = 2 * lagged[1]
        is_open = splat(1.0)  # once nothing is left to predict, a lane's model stays as it is

        for i in range(1, order + 1):
            model[i] = cross = power = splat(0.0)
            for j in range(i):
                cross += model[j] * applied[i - j]
                power += model[j] * applied[j]
            goes_on = magnitude(cross) < is_open * power
            reflection = where(goes_on, (0 - cross) / power, 0.0)
            is_open = where(goes_on, 1.0, 0.0)

            row = at(last_rows, order - i)
            row[0] = 2 * lagged[i + 1 if i < order else i]
            for j in range(i):
                row[j + 1] -= x[j] * x[i] + x[last - j] * x[last - i]

            head_error = tail_error = next_applied = splat(0.0)
            for j in range(i + 1):
                spare[j] = weight = model[j] + reflection * model[i - j]
                head_error += x[i - j] * weight
                tail_error += x[last - i + j] * weight
                next_applied += row[j] * weight
            model, spare = spare, model
            for j in range(i + 1):
                at_ends = x[i - j] * head_error + x[last - i + j] * tail_error
                spare[j] = applied[j] + reflection * applied[i - j] - at_ends
            applied, spare = spare, applied
            applied[i + 1] = next_applied

        for j in range(order):
            reals(out, group)[j] = 0 - model[order - j]


@helper
def _lagged_products(x: Any, lag: int, size: int, out: Any) -> None:
    """Store the sums of x[t] x[t + k] for eight k from ``lag`` on, two to a complex vector."""
    lags_01 = lags_23 = lags_45 = lags_67 = join(0.0, 0.0)
    n_shared = size - lag - 7 if size > lag + 7 else 0  # the times that all eight have
    for t in range(n_shared):
        later = complexes(x, t + lag)
        lags_01 += x[t] * later[0]
        lags_23 += x[t] * later[1]
        lags_45 += x[t] * later[2]
        lags_67 += x[t] * later[3]
    sums = complexes(out)
    sums[0] = lags_01
    sums[1] = lags_23
    sums[2] = lags_45
    sums[3] = lags_67
    for t in range(n_shared, size - lag):
        for k in range(size - lag - t):
            out[k] += x[t] * x[t + lag + k]


@lean_kernel
def _fill_gap(
    circles: Array, size: int, forward: Array, backward: Array, n_steps: int, work: Array
) -> None:
    order = forward.shape[1]
    length = circles.shape[1]
    forecast = reals(work, 0)
    backcast = reals(work, 1)  # in reverse time
    for group in range(len(circles)):
        x = reals(circles, group)
        for t in range(order):
            forecast[t] = x[size - order + t]
            backcast[t] = x[order - 1 - t]
        for t in range(size, length):
            x[t] = splat(0.0)
        for t in range(n_steps):
            forecast[order + t] = later = dot(reals(forward, group), at(forecast, t), order)
            backcast[order + t] = earlier = dot(reals(backward, group), at(backcast, t), order)
            share = (t + 0.5) / n_steps
            fade = 1 - share * share * share * (10 + share * (6 * share - 15))
            x[size + t] += fade * later
            x[length - 1 - t] += fade * earlier


@helper
def dot(x: Any, y: Any, count: int) -> Any:
    """Return the sum of ``count`` products, in four parts so that none waits for the last."""
    first = second = third = fourth = splat(0.0)
    t = 0
    while t < count & 3:
        first += x[t] * y[t]
        t += 1
    while t < count:
        first += x[t] * y[t]
        second += x[t + 1] * y[t + 1]
        third += x[t + 2] * y[t + 2]
        fourth += x[t + 3] * y[t + 3]
        t += 4
    return first + second + third + fourth
