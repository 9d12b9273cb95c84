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

from ..._compile.jit import kernel
from ..._compile.pointers import aligned
from ..._compile.simd import LANES
from ..._utils.types import Array
from .._rates import slow_factor
from .prediction import burg, fill_gap
from .resampling import SLOW_TAPS, decimate, interpolate

#: So many traces are predicted side by side. Fewer take as long.
TRACES_AT_ONCE = LANES

_MEMORY = 0.25  # seconds that the model spans: a cycle of theta
_SHORT_ORDER = 16  # the least order, and that of the short model
_FITTED_ORDERS = 8  # a model is fitted to so many times its order; ends that meet share one model
_SHORT_FITTED = 512  # samples, likewise, for the short model


def continued(samples: Array, starts: Array, size: int, length: int, sfreq: float) -> Array:
    """Return (n_starts, length): the ``size`` samples from each start, detrended and continued.

    ``starts`` count through all of ``samples``, as if it were flat.
    """
    rows = aligned(len(starts), length)
    _detrend(samples.reshape(-1), starts, _line_fit(size), rows)

    factor = slow_factor(sfreq)
    order = max(round(_MEMORY * sfreq / factor), _SHORT_ORDER)
    # No model is fitted to the middle of a long trace, which is therefore cut out.
    n_end = min(size, int(1.1 * max(_FITTED_ORDERS * order, _SHORT_FITTED)) * factor)
    n_cut = max(0, size - 2 * n_end) // factor * factor
    circles = aligned(-(-len(rows) // LANES), length - n_cut, LANES)
    _side_by_side(rows, size, n_end, n_cut, circles)
    if factor == 1:
        _continue(circles, size - n_cut, order, _FITTED_ORDERS * order, circles.shape[1])
    else:
        _continue_at_two_rates(circles, size - n_cut, order, factor, round(_MEMORY * sfreq))
    gaps = circles[:, size - n_cut :].swapaxes(1, 2).reshape(-1, length - size)
    rows[:, size:] = gaps[: len(rows)]
    return rows


def _continue(circles: Array, size: int, order: int, n_fitted: int, n_fading: int) -> None:
    """Fill the gap after ``size`` samples with predictions that fade out within ``n_fading``."""
    order = min(order, size // 3, n_fitted // 3)
    if size <= 2.1 * n_fitted:
        forward = backward = burg(circles, 0, size, order)  # which has no direction
    else:
        forward = burg(circles, size - n_fitted, n_fitted, order)
        backward = burg(circles, 0, n_fitted, order)
    fill_gap(circles, size, forward, backward, min(n_fading, circles.shape[1] - size))


def _continue_at_two_rates(circles: Array, size: int, order: int, factor: int, memory: int) -> None:
    length = circles.shape[1]
    _continue(circles, size, _SHORT_ORDER, _SHORT_FITTED, 2 * SLOW_TAPS * factor)  # for the taps
    n_slow = -(-size // factor)
    slow = decimate(circles, factor, n_slow)
    _continue(slow, n_slow, order, _FITTED_ORDERS * order, length)

    # Only the ends matter: what the slow part leaves of them is continued, and added to its gap.
    n_end = min(_SHORT_FITTED, size // 2)
    around_gap = interpolate(slow, factor, size - n_end, length - size + 2 * n_end)
    fast = aligned(*around_gap.shape)  # the first samples, the last ones, and the gap
    fast[:, :n_end] = circles[:, :n_end] - around_gap[:, -n_end:]
    fast[:, n_end : 2 * n_end] = circles[:, size - n_end : size] - around_gap[:, :n_end]
    _continue(fast, 2 * n_end, _SHORT_ORDER, n_end * 9 // 10, memory)
    np.add(around_gap[:, n_end:-n_end], fast[:, 2 * n_end :], out=circles[:, size:])


@functools.lru_cache(maxsize=8)
def _line_fit(size: int) -> Array:
    """Return (3, size): the weights that give a trace's mean and its slope, and the times.

    The fit is tapered, or a large rhythm would tilt the line by how it happens to start and end.
    """
    times = np.arange(size) - (size - 1) / 2
    taper = (1 - (2 * times / size) ** 2) ** 2
    return np.array([taper / taper.sum(), taper * times / max(taper @ times**2, 1e-300), times])


@kernel
def _detrend(samples: Array, starts: Array, line_fit: Array, rows: Array) -> None:
    """Subtract a line, unless that leaves only rounding; then the row is 0."""
    mean_weights = line_fit[0]
    slope_weights = line_fit[1]
    times = line_fit[2]
    size = len(times)
    for index in range(len(rows)):
        x = samples[starts[index] :]
        row = rows[index]
        origin = x[0]  # taken off first, so that a constant becomes exactly zero
        mean = slope = squares = 0.0
        for t in range(size):
            row[t] = x[t] - origin
            mean += row[t] * mean_weights[t]
            slope += row[t] * slope_weights[t]
        for t in range(size):
            row[t] -= mean + slope * times[t]
            squares += row[t] * row[t]
        rounding = 1e-13 * size * slope
        if squares <= size * rounding * rounding:
            for t in range(size):
                row[t] = 0.0


@kernel
def _side_by_side(rows: Array, size: int, n_end: int, n_cut: int, circles: Array) -> None:
    """Copy each row into a lane, without ``n_cut`` samples. Spare lanes repeat the last row."""
    for group in range(len(circles)):
        circle = circles[group]
        for lane in range(circles.shape[2]):  # a constant would be unrolled, and slow to compile
            row = rows[min(group * LANES + lane, len(rows) - 1)]
            for t in range(n_end):
                circle[t, lane] = row[t]
            tail = row[n_cut:]
            for t in range(n_end, size - n_cut):
                circle[np.uintp(t), lane] = tail[np.uintp(t)]
