"""Subtracting a line from traces, by least squares.

A line is a *carrier* wave times a complex envelope. The envelope is a cubic spline, so it follows
drift in size and in frequency. It is fitted to the samples that are not NaN.
"""

import functools

import numpy as np
from scipy import linalg

from ..._compile.jit import kernel
from ..._utils.types import Array

_KNOTS = 1.0  # seconds between the knots of an envelope
_FOLDED_KNOTS = 4.0  # likewise, for a harmonic whose drift is known from the mains itself
_RAMP = 0.1  # seconds over which the fit fades in at each end of a good stretch
_N_TERMS = 8  # between two knots: four splines, each times the carrier's two parts


def notch_width(seconds: float) -> float:
    """Return about how many Hz the removal of a line takes out of a trace of this length."""
    return (max(1, round(seconds / _KNOTS)) + 3) / seconds


def remove_line(
    traces: Array, frequencies: Array, sfreq: float, folded_orders: tuple[int, ...] = ()
) -> None:
    """Subtract from each trace (n_traces, n_times), in place, the line at its own frequency.

    Harmonics of ``folded_orders`` go too, as far as they keep step with that line. Taking powers of
    its phase folds them as the sampling did.
    """
    if not folded_orders:
        _fit_and_subtract(traces, _carriers(frequencies / sfreq, traces.shape[1]), sfreq, _KNOTS)
        return
    line = take_line(traces, frequencies, sfreq)
    size = np.abs(line)
    phasor = line / np.where(size > 0, size, 1)
    size /= np.sqrt(np.mean(size**2, axis=1, keepdims=True)) + 1e-300
    for order in folded_orders:
        harmonic = size * phasor**order
        carriers = np.stack([harmonic.real, harmonic.imag], axis=1)
        _fit_and_subtract(traces, carriers, sfreq, _FOLDED_KNOTS)


def take_line(traces: Array, frequencies: Array, sfreq: float) -> Array:
    """Subtract the line likewise, and return its analytic signal."""
    carriers = _carriers(frequencies / sfreq, traces.shape[1])
    weights, splines = _fit_and_subtract(traces, carriers, sfreq, _KNOTS)
    # With w the carrier, a w.real + b w.imag is the real part of (a - ib) w.
    knots = weights[:, ::2] - 1j * weights[:, 1::2]
    envelope = np.lib.stride_tricks.sliding_window_view(knots, 4, axis=1) @ splines
    envelope = envelope.reshape(len(traces), -1)[:, : traces.shape[1]]
    return envelope * (carriers[:, 0] + 1j * carriers[:, 1])


def _fit_and_subtract(
    traces: Array, carriers: Array, sfreq: float, knot_seconds: float
) -> tuple[Array, Array]:
    """Take out the carriers (n_traces, 2, n_times). Return the terms' weights, and the splines."""
    n_traces, n_times = traces.shape
    n_spans = max(1, round(n_times / (knot_seconds * sfreq)))
    splines = _splines(-(-n_times // n_spans))
    n_weights = 2 * n_spans + 6
    gram = np.zeros((n_traces, n_weights, _N_TERMS))  # each row from its diagonal on
    moments = np.zeros((n_traces, n_weights))
    _add_normal_equations(traces, carriers, splines, _RAMP * sfreq, gram, moments)
    gram[..., 0] += 1e-9 * splines.shape[1]  # for the spans that have no good samples
    # The traces' equations are the blocks of one banded system.
    bands = gram.reshape(-1, _N_TERMS).T
    weights = linalg.solveh_banded(bands, moments.ravel(), lower=True, check_finite=False)
    weights = weights.reshape(n_traces, n_weights)
    _subtract(traces, carriers, splines, weights)
    return weights, splines


@functools.lru_cache(maxsize=16)
def _splines(n_times: int) -> Array:
    """Return the four cubic B-splines that are not 0 between two knots, (4, n_times)."""
    u = np.arange(n_times) / n_times
    return np.array([(1 - u) ** 3, 4 + u * u * (3 * u - 6), 1 + 3 * u * (1 + u * (1 - u)), u**3])


@kernel
def _carriers(cycles_per_sample: Array, n_times: int) -> Array:
    """Return the cosine and sine of each frequency, (n_traces, 2, n_times)."""
    carriers = np.empty((len(cycles_per_sample), 2, n_times))
    for trace in range(len(carriers)):
        cosine = carriers[trace, 0]
        sine = carriers[trace, 1]
        cosine[0] = 1.0
        sine[0] = 0.0
        n_known = 1
        while n_known < n_times:  # turn all that is known, to get as much again
            turn_cosine = np.cos(2 * np.pi * cycles_per_sample[trace] * n_known)
            turn_sine = np.sin(2 * np.pi * cycles_per_sample[trace] * n_known)
            later_cosine = cosine[n_known:]
            later_sine = sine[n_known:]
            for t in range(min(n_known, n_times - n_known)):
                later_cosine[t] = cosine[t] * turn_cosine - sine[t] * turn_sine
                later_sine[t] = cosine[t] * turn_sine + sine[t] * turn_cosine
            n_known *= 2
    return carriers


@kernel
def _add_normal_equations(
    traces: Array, carriers: Array, splines: Array, ramp: float, gram: Array, moments: Array
) -> None:
    n_traces, n_times = traces.shape
    span = splines.shape[1]
    fading = np.empty(n_times)
    faded = np.empty(n_times)
    terms = np.empty((_N_TERMS, span))
    faded_term = np.empty(span)
    for trace in range(n_traces):
        _fade_good_stretches(traces[trace], ramp, fading, faded)
        for start in range(0, n_times, span):
            count = min(span, n_times - start)
            first_row = 2 * (start // span)
            span_fading = fading[start:]
            span_samples = faded[start:]
            for i in range(_N_TERMS):
                carrier = carriers[trace, i % 2, start:]
                for t in range(count):
                    terms[i, t] = splines[i // 2, t] * carrier[t]
            for i in range(_N_TERMS):
                total = 0.0
                for t in range(count):
                    faded_term[t] = terms[i, t] * span_fading[t]
                    total += terms[i, t] * span_samples[t]
                moments[trace, first_row + i] += total
                for j in range(i, _N_TERMS):
                    total = 0.0
                    for t in range(count):
                        total += faded_term[t] * terms[j, t]
                    gram[trace, first_row + i, j - i] += total


@kernel
def _fade_good_stretches(x: Array, ramp: float, fading: Array, faded: Array) -> None:
    """Fade each good stretch in and out, minus its chord, so that slow waves stay out of a fit."""
    start = 0
    for stop in range(len(x) + 1):
        if stop < len(x) and not np.isnan(x[stop]):
            continue
        n_times = stop - start
        if n_times:
            stretch = x[start:stop]
            stretch_fading = fading[start:stop]
            stretch_faded = faded[start:stop]
            first = stretch[0]
            slope = (stretch[-1] - first) / max(1, n_times - 1)
            for t in range(n_times):
                u = min((min(t, n_times - 1 - t) + 0.5) / ramp, 1.0)
                stretch_fading[t] = u * u * u * (10 + u * (6 * u - 15))
                stretch_faded[t] = stretch_fading[t] * (stretch[t] - first - slope * t)
        if stop < len(x):
            fading[stop] = faded[stop] = 0.0
        start = stop + 1


@kernel
def _subtract(traces: Array, carriers: Array, splines: Array, weights: Array) -> None:
    n_traces, n_times = traces.shape
    span = splines.shape[1]
    for trace in range(n_traces):
        for start in range(0, n_times, span):
            x = traces[trace, start : start + span]
            for i in range(_N_TERMS):
                carrier = carriers[trace, i % 2, start:]
                weight = weights[trace, 2 * (start // span) + i]
                for t in range(len(x)):
                    x[t] -= weight * splines[i // 2, t] * carrier[t]
