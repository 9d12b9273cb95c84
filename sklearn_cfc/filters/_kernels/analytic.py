"""Zero-phase filtering to the analytic signal: one transform a trace, one inverse a band.

A trace is detrended and then continued by its mirror image at both ends, without limit. That
signal has no jump, so nothing leaks in by wrap-around, and no padding length has to be chosen:
a band's result never depends on which other bands were asked for. Its spectrum is the trace's
cosine transform c, and a band's analytic signal is

    z(t) = sum over k of gain(k) c(k) exp(i pi k (t + 1/2) / n).

One inverse FFT of length n gives z at the even t of the whole period 2n. The mirror symmetry,
z(2n - 1 - t) = conj z(t), turns the second half of those into the odd t.
"""

import functools
from collections.abc import Callable, Hashable

import numpy as np
from scipy import fft

from ..._compile.jit import kernel
from ..._typing import Array

# gain(frequencies, sfreq, setting, *band) -> the real gain at those frequencies
Gain = Callable[..., Array]

_MAX_CACHED_GAINS = 2**21
_BLOCK_SAMPLES = 2**16  # so that the inverse transforms stay in the processor's cache
_VECTOR_ROWS = 4  # scipy transforms rows side by side; one left over takes twice as long


def band_signals(
    samples: Array,
    pieces: Array,
    sfreq: float,
    gain: Gain,
    setting: Hashable,
    bands: tuple[tuple[float, ...], ...],
) -> Array:
    """Return real and imaginary parts, of shape (n_traces, n_bands, 2, n_times of the stretch)."""
    spectrum = fft.dct(_detrend(np.ascontiguousarray(samples)), overwrite_x=True)
    n_traces, n_times = spectrum.shape
    make = _cached_gains if n_times * len(bands) <= _MAX_CACHED_GAINS else _gains
    gains, twiddle = make(n_times, sfreq, gain, setting, bands)
    start, stop = pieces[0, 0, 2:]
    n_rows = n_traces * len(bands)
    out = np.empty((n_rows, 2, stop - start))
    size = _VECTOR_ROWS * max(1, _BLOCK_SAMPLES // (_VECTOR_ROWS * n_times))
    block = np.empty((min(n_rows, size), n_times), np.complex128)
    for first in range(0, n_rows, len(block)):
        rows = block[: n_rows - first]
        _weigh(spectrum, twiddle, gains, first, rows.view(np.float64))
        folded = fft.ifft(rows, norm="forward", overwrite_x=True)
        _unfold(folded.view(np.float64), start, out[first : first + len(rows)])
    return out.reshape(n_traces, len(bands), 2, -1)


def _gains(
    n_times: int, sfreq: float, gain: Gain, setting: Hashable, bands: tuple[tuple[float, ...], ...]
) -> tuple[Array, Array]:
    frequencies = np.arange(n_times) * (sfreq / (2 * n_times))
    gains = np.stack([gain(frequencies, sfreq, setting, *band) for band in bands])
    gains[:, 0] = 0
    gains[np.abs(gains) < 1e-30] = 0  # subnormal numbers would slow the FFT down
    twiddle = np.exp(np.arange(n_times) * (0.5j * np.pi / n_times)) / n_times
    return gains, np.stack([twiddle.real, twiddle.imag])


_cached_gains = functools.lru_cache(maxsize=8)(_gains)


@kernel
def _detrend(traces: Array) -> Array:
    n_traces, n_times = traces.shape
    out = np.empty((n_traces, n_times))
    middle = (n_times - 1) / 2
    for row in range(n_traces):
        trace, residual = traces[row], out[row]
        first = trace[0]
        for t in range(n_times):  # this first, so that a constant becomes exactly zero
            residual[t] = trace[t] - first
        total = moment = squares = 0.0
        for t in range(n_times):
            total += residual[t]
            moment += residual[t] * (t - middle)
        mean, slope = total / n_times, 12 * moment / (n_times * (float(n_times) ** 2 - 1))
        for t in range(n_times):
            residual[t] -= mean + slope * (t - middle)
            squares += residual[t] * residual[t]
        if squares < n_times * (1e-13 * slope * n_times) ** 2:  # a straight line, but for rounding
            residual.fill(0.0)
    return out


@kernel
def _weigh(spectrum: Array, twiddle: Array, gains: Array, first: int, out: Array) -> None:
    cosine, sine = twiddle[0], twiddle[1]
    for row in range(len(out)):
        trace, band = divmod(first + row, len(gains))
        coefficients, gain, target = spectrum[trace], gains[band], out[row]
        for k in range(len(gain)):
            weight = coefficients[k] * gain[k]
            target[2 * k] = weight * cosine[k]
            target[2 * k + 1] = weight * sine[k]


@kernel
def _unfold(folded: Array, start: int, out: Array) -> None:
    """Write z(t) from ``start`` on: even t from the front of each row, odd t from its back."""
    n_out, first = out.shape[2], start % 2
    last = folded.shape[1] - 2 - start - first  # where z(start + first + 1) is
    for row in range(len(out)):
        source, real, imag = folded[row], out[row, 0, first:], out[row, 1, first:]
        front, back = source[start + first :], source[: last + 2]
        for k in range(len(real) // 2):
            at = np.uint64(last - 2 * k)
            real[2 * k], real[2 * k + 1] = front[2 * k], back[at]
            imag[2 * k], imag[2 * k + 1] = front[2 * k + 1], -back[at + np.uint64(1)]
        if first:
            out[row, 0, 0], out[row, 1, 0] = source[last + 2], -source[last + 3]
        if len(real) % 2:
            real[-1], imag[-1] = source[start + n_out - 1], source[start + n_out]
