"""The parts that simulated signals are built from. All are (n_traces, n_times)."""

from typing import Any

import numpy as np
from scipy import fft
from sklearn.utils import Bunch

from .._utils.checks import check_count, check_level, check_real
from .._utils.types import Array, Edges

Rng = np.random.RandomState


def time_axis(n_epochs: int, duration: float, sfreq: float, highest: float) -> Array:
    """Check a simulator's size, and that the rate can carry its ``highest`` frequency."""
    check_count(n_epochs, "n_epochs")
    if check_real(sfreq, "sfreq", 0) <= 2 * highest:
        raise ValueError(
            f"This signal reaches {highest:g} Hz, past the Nyquist frequency at sfreq={sfreq:g}."
        )
    return np.arange(round(check_real(duration, "duration", 2 / sfreq) * sfreq)) / sfreq


def cycle_starts(rng: Rng, first: float, last: float, frequency: float, jitter: float) -> Array:
    """Return the peaks of a rhythm that spans the given times, each period drawn anew."""
    n_cycles = int((last - first) * frequency / (1 - check_level(jitter, "jitter", 0.9))) + 3
    periods = (1 + jitter * rng.uniform(-1, 1, n_cycles)) / frequency
    return first + np.append(0, np.cumsum(periods)) - rng.uniform() * periods[0]


def phase_at(times: Array, starts: Array) -> Array:
    """Return the unwrapped phase of a rhythm with peaks at ``starts``."""
    return 2 * np.pi * np.interp(times, starts, np.arange(len(starts)))


def jittered_phase(rng: Rng, n_traces: int, times: Array, frequency: float, jitter: float) -> Array:
    """Return unwrapped phases whose period varies by up to the fraction ``jitter``."""
    starts = (
        cycle_starts(rng, times.min(), times.max(), frequency, jitter) for _ in range(n_traces)
    )
    return np.stack([phase_at(times, peaks) for peaks in starts])


def pink_noise(rng: Rng, n_traces: int, n_times: int) -> Array:
    """Return noise with a 1/f power spectrum and an expected variance of 1."""
    bins = np.arange(n_times + 1)
    return _shaped_noise(rng, n_traces, n_times, np.where(bins > 1, np.maximum(bins, 1) ** -0.5, 0))


def band_noise(rng: Rng, n_traces: int, n_times: int, sfreq: float, band: Edges) -> Array:
    """Return noise that is white within a band, with an expected variance of 1."""
    frequencies = fft.rfftfreq(2 * n_times, 1 / sfreq)
    gain = (frequencies >= band[0]) & (frequencies <= max(band[1], band[0] + frequencies[1]))
    return _shaped_noise(rng, n_traces, n_times, gain)


def _shaped_noise(rng: Rng, n_traces: int, n_times: int, gain: Array) -> Array:
    # Half of a longer signal, so that the end does not join the start as no recording's would.
    spectrum = fft.rfft(rng.standard_normal((n_traces, 2 * n_times))) * gain
    return fft.irfft(spectrum)[:, :n_times] / np.sqrt(np.mean(np.square(gain, dtype=float)))


def wrap(phase: Array) -> Array:
    """Return angles between -pi and pi."""
    return (phase + np.pi) % (2 * np.pi) - np.pi


def one_channel(signal: Array, sfreq: float, **truth: Any) -> Bunch:
    """Pack (n_epochs, n_times) as a data set."""
    return Bunch(X=signal[:, np.newaxis], sfreq=float(sfreq), ch_names=["ch0"], **truth)
