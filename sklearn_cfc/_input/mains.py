"""Finding mains and its harmonics in spectra, and removing them from traces."""

import functools
import math
from typing import Any, NamedTuple

import numpy as np

from .._compile.jit import kernel, lean_kernel
from .._compile.pointers import at
from .._typing import Array

LINE_FREQUENCIES = [50.0, 60.0]
#: A line's height over its flanks that noise does not reach in one trace.
CERTAIN = 35.0

_N_HARMONICS, _N_ALIASED = 12, 5
_KNOTS = 1.0  # seconds between the knots of a line's envelope: the notch is about 1 Hz wide
_RAMP = 0.1  # seconds over which the fit fades in at each end of a good stretch


class Lines(NamedTuple):
    """The places in a spectrum where mains may show."""

    base: Array  # the mains frequency
    order: Array  # 1 for the mains frequency itself
    frequency: Array  # as sampled, which is an alias if the line lies above Nyquist
    reach: Array  # the Hz by which it may be off

    @property
    def is_plain(self) -> Array:
        """Which lines need no more evidence than a peak. An aliased harmonic may be a rhythm."""
        return (self.order == 1) | (self.frequency == self.base * self.order)

    @property
    def coincide(self) -> Array:
        """Which lines cannot be told from which, (n_lines, n_lines)."""
        return np.abs(self.frequency[:, np.newaxis] - self.frequency) < 1.5


def alias(frequency: Any, sfreq: float) -> Any:
    """Return the frequency at which a sinusoid appears, once it is sampled."""
    return np.abs(frequency - sfreq * np.ceil(frequency / sfreq - 0.5))


@functools.lru_cache
def possible_lines(sfreq: float, bases: tuple[float, ...]) -> Lines:
    """Return the lines of each mains frequency, but for those that alias onto 0 Hz or its own."""
    found: list[tuple[float, int, float, float]] = []
    for base in bases:
        for order in range(1, _N_HARMONICS + 1):
            frequency = alias(order * base, sfreq)
            is_new = all((b, k) != (base, 1) or abs(frequency - f) > 1.5 for b, k, f, _ in found)
            if is_new and frequency > 3 and (order <= _N_ALIASED or order * base <= sfreq / 2):
                found.append((base, order, frequency, min(0.1 + 0.4 * order, 2.0)))
    return Lines(*np.array(found).reshape(-1, 4).T.copy())


def measure_lines(power: Array, spacing: float, lines: Lines) -> Array:
    """Return each line's height over its flanks and its frequency, (n_traces, n_lines, 2)."""
    out = np.empty((len(power), len(lines.base), 2), np.float32)
    n_flank = max(16, round(4 / spacing))
    _measure_lines(power, spacing, lines.frequency, lines.reach, n_flank, out)
    return out


@lean_kernel
def _measure_lines(
    power: Array, spacing: float, frequency: Array, reach: Array, n_flank: int, out: Array
) -> None:
    """The flanks are averaged as amplitudes, which another line among them sways less."""
    n_bins = power.shape[1]
    for line in range(len(frequency)):
        low = round((at(frequency)[line] - at(reach)[line]) / spacing)
        high = min(n_bins - 1, round((at(frequency)[line] + at(reach)[line]) / spacing))
        low = low if low > 1 else 1
        n_above = min(n_flank, n_bins - high - 3) if high + 3 < n_bins else 0
        n_below = min(2 * n_flank - n_above, min(low - 2, n_bins) - 2) if low > 4 else 0
        for trace in range(len(power)):
            spectrum, best, total, count = at(power, trace), min(low, high), 0.0, n_below + n_above
            for k in range(low, high + 1):
                best = k if spectrum[k] > spectrum[best] else best
            for k in range(count):
                total += math.sqrt(spectrum[high + 3 + k if k < n_above else low - 3 + n_above - k])
            level = total / count
            floor, peak = level * level * (4 / np.pi) if count >= 16 else np.inf, spectrum[best]
            floor, shift = (floor if floor > 1e-12 * peak else 1e-12 * peak) + 1e-300, 0.0
            if 0 < best < n_bins - 1 and peak > 0:  # exact for a Hann window
                a, c = math.sqrt(spectrum[best - 1]), math.sqrt(spectrum[best + 1])
                shift = 2 * (c - a) / (a + 2 * math.sqrt(peak) + c)
            found = at(out, trace, line)
            found[0], found[1] = peak / floor, (best + shift) * spacing


@kernel
def remove_lines(samples: Array, frequencies: Array, sfreq: float) -> None:
    """Subtract from each trace, in place, sinusoids at its ``frequencies`` that are not 0.

    Each has a cubic spline for its complex envelope, so it follows drift in size and frequency. It
    is fitted by least squares to the samples that are not NaN.
    """
    n_times = samples.shape[1]
    n_spans = max(1, round(n_times / (_KNOTS * sfreq)))
    span = -(-n_times // n_spans)
    splines, basis, wave = np.empty((4, span)), np.empty((8, span)), np.empty((2, span))
    for t in range(span):
        u = t / span
        splines[0, t], splines[1, t] = (1 - u) ** 3, 4 + u * u * (3 * u - 6)
        splines[2, t], splines[3, t] = 1 + 3 * u * (1 + u * (1 - u)), u**3
    weights, weighted, row = np.empty(n_times), np.empty(n_times), np.empty(span)
    gram, moments = np.empty((2 * n_spans + 6, 8)), np.empty(2 * n_spans + 6)
    for trace in range(len(samples)):
        x = samples[trace]
        for frequency in frequencies[trace]:
            if frequency == 0:
                continue
            turn = 2 * np.pi * frequency / sfreq
            _unit_wave(turn, wave)
            _weigh_good_stretches(x, _RAMP * sfreq, weights, weighted)
            gram.fill(0.0)
            moments.fill(0.0)
            for k in range(n_spans):
                _fill_basis(splines, wave, turn * k * span, basis)
                own, values = (
                    weights[k * span : (k + 1) * span],
                    weighted[k * span : (k + 1) * span],
                )
                for i in range(8):
                    first, total = basis[i], 0.0
                    for t in range(len(own)):
                        row[t] = first[t] * own[t]
                        total += first[t] * values[t]
                    moments[2 * k + i] += total
                    for j in range(i, 8):
                        second, total = basis[j], 0.0
                        for t in range(len(own)):
                            total += row[t] * second[t]
                        gram[2 * k + i, j - i] += total
            _solve_banded(gram, moments, 1e-9 * span)
            for k in range(n_spans):
                _fill_basis(splines, wave, turn * k * span, basis)
                own = x[k * span : (k + 1) * span]
                for i in range(8):
                    first, size = basis[i], moments[2 * k + i]
                    for t in range(len(own)):
                        own[t] -= size * first[t]


@kernel
def _unit_wave(turn: float, wave: Array) -> None:
    cosine, sine, real, imag = np.cos(turn), np.sin(turn), 1.0, 0.0
    for t in range(wave.shape[1]):
        wave[0, t], wave[1, t] = real, imag
        real, imag = real * cosine - imag * sine, real * sine + imag * cosine


@kernel
def _fill_basis(splines: Array, wave: Array, phase: float, basis: Array) -> None:
    cosine, sine, real, imag = np.cos(phase), np.sin(phase), wave[0], wave[1]
    for k in range(4):
        spline, first, second = splines[k], basis[2 * k], basis[2 * k + 1]
        for t in range(len(spline)):
            first[t] = spline[t] * (real[t] * cosine - imag[t] * sine)
            second[t] = spline[t] * (real[t] * sine + imag[t] * cosine)


@kernel
def _weigh_good_stretches(x: Array, ramp: float, weights: Array, weighted: Array) -> None:
    """Fade each good stretch in and out, less its chord, so that slow waves stay out of the fit."""
    start = 0
    for stop in range(len(x) + 1):
        if stop < len(x) and x[stop] == x[stop]:
            continue
        n_times = stop - start
        if n_times:
            own, weight, value = x[start:stop], weights[start:stop], weighted[start:stop]
            first, slope = own[0], (own[-1] - own[0]) / max(1, n_times - 1)
            for t in range(n_times):
                u = min((min(t, n_times - 1 - t) + 0.5) / ramp, 1.0)
                weight[t] = u * u * u * (10 + u * (6 * u - 15))
                value[t] = weight[t] * (own[t] - first - slope * t)
        if stop < len(x):
            weights[stop] = weighted[stop] = 0.0
        start = stop + 1


@kernel
def _solve_banded(band: Array, values: Array, ridge: float) -> None:
    """Solve in place, for a symmetric matrix whose row i holds ``band[i]`` from the diagonal on."""
    size, width = band.shape
    for i in range(size):
        band[i, 0] += ridge
        for j in range(1, min(width, size - i)):
            factor = band[i, j] / band[i, 0]
            values[i + j] -= factor * values[i]
            for k in range(j, width):
                band[i + j, k - j] -= factor * band[i, k]
    for i in range(size - 1, -1, -1):
        for j in range(1, min(width, size - i)):
            values[i] -= band[i, j] * values[i + j]
        values[i] /= band[i, 0]
