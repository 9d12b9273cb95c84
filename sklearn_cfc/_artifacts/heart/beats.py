"""Finding when the heart beats, in an ECG or in the pulses that it leaves in other channels.

A pulse is sharp, has one sign, and comes at a steady pace. A sharp brain rhythm, such as a rodent's
theta, can be as fast as that animal's heart, but its cycles differ much more from one to the next.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft, ndimage, signal, special

from ..._utils.types import Array

FEWEST_BEATS = 8
_PERIODS = 0.09, 1.65  # seconds: 40 to 600 beats a minute, with some room
_SKEWED = 0.1
_LARGEST = 8.0  # standard deviations, at which artefacts are clipped
_FAST = 0.4  # seconds: a period under which a brain rhythm could pass for a pulse
_STEADY = 0.15  # the share by which an interval may differ from the last
_STEADY_IF_FAST = 0.055
_STEADY_BY_CHANCE = 0.35
_MOST_CHANNELS = 16  # that are combined


class _Look(NamedTuple):
    """A range of frequencies in which a beat may stand out."""

    fmin: float
    fmax: float
    width: float  # seconds: about that of a beat


_LOOKS = _Look(8, 45, 0.04), _Look(20, 140, 0.012)  # for people, and for small animals
#: The rate above which samples may be averaged before the search.
ENOUGH_RATE = 330.0


def find_beats(traces: Array, joins: Array, sfreq: float, is_ecg: bool) -> Array:
    """Return the samples of the beats in (n_channels, n_times), or none if there is no pulse.

    ``joins`` are the samples at which a new piece starts. The traces must not jump there.
    """
    n_times = traces.shape[1]
    spectra = fft.rfft(traces.astype(np.float32), fft.next_fast_len(n_times, real=True))
    for look in _LOOKS[: 1 + (sfreq > 200)]:
        sharp = _sharpen(spectra, n_times, sfreq, look)
        clipped = np.clip(sharp, -_LARGEST, _LARGEST)
        skewness = np.einsum("ct,ct,ct->c", clipped, clipped, clipped) / n_times
        by_chance = np.sqrt(3 * sfreq / n_times / (look.fmax - look.fmin))
        best = np.argsort(-np.abs(skewness), kind="stable")[:_MOST_CHANNELS]
        if not is_ecg and abs(skewness[best[0]]) < max(_SKEWED, 3 * by_chance):
            continue
        signed = sharp[best] * np.where(skewness[best] < 0, -1, 1)[:, np.newaxis].astype(np.float32)
        # An artefact may be more skewed than the pulse, so a few channels get to lead.
        for leader in signed[:3]:
            beats = _follow(leader, signed, sfreq, look)
            if is_ecg and _is_plain(leader, beats):
                return beats
            if _is_steady(beats, joins, sfreq) and _stands_alone(leader, beats, look.width * sfreq):
                return beats
    return np.empty(0, np.int64)


def _sharpen(spectra: Array, n_times: int, sfreq: float, look: _Look) -> Array:
    """Whiten a band, take the mains out of it, and scale each trace to a spread of about 1."""
    n_fft = fft.next_fast_len(n_times, real=True)
    frequencies = fft.rfftfreq(n_fft, 1 / sfreq)
    fmax = min(look.fmax, 0.45 * sfreq)
    inside = slice(*np.searchsorted(frequencies, [look.fmin / 2, fmax]))
    passed = frequencies[inside]
    gain = np.clip(2 * passed / look.fmin - 1, 0, 1) * np.clip(2.5 * (1 - passed / fmax), 0, 1)
    for mains in 50, 60, 100, 120:
        gain *= np.clip(np.abs(passed - mains) - 1, 0, 1)
    band = spectra[:, inside] * (gain > 0)
    n_smoothed = max(1, round(0.15 / look.width * n_fft / sfreq))
    level = ndimage.uniform_filter1d(band.real**2 + band.imag**2, n_smoothed)
    floor = 1e-4 * level.max(axis=1, keepdims=True, initial=0)  # for what a filter has emptied
    whitened = np.zeros_like(spectra)
    whitened[:, inside] = band * (gain.astype(np.float32) / np.sqrt(np.abs(level) + floor + 1e-30))
    sharp = fft.irfft(whitened, n_fft)[:, :n_times]
    spread = np.float32(1.25) * np.abs(sharp).mean(axis=1, keepdims=True)
    return sharp / np.where(spread > 0, spread, 1)


def _follow(leader: Array, traces: Array, sfreq: float, look: _Look) -> Array:
    """Take the peaks of one trace, and then those of the filter that best matches them in all."""
    period = _period(leader, sfreq, look)
    distance = max(1, int(0.6 * period))
    beats, _ = signal.find_peaks(leader, height=1.5, distance=distance)
    covariance = traces @ traces.T / traces.shape[1] + 0.1 * np.eye(len(traces))
    reach = max(2, round(1.5 * look.width * sfreq))
    for _ in range(2):
        inner = beats[(beats >= reach) & (beats < len(leader) - reach)]
        if len(inner) < FEWEST_BEATS / 2:
            break
        weights = np.linalg.solve(covariance, np.median(traces[:, inner], axis=1))
        joined = weights.astype(np.float32) @ traces
        shape = np.median(joined[inner[:, np.newaxis] + np.arange(-reach, reach + 1)], axis=0)
        matched = np.correlate(joined, shape, "same")
        beats, _ = signal.find_peaks(matched, 0.35 * np.median(matched[inner]), distance=distance)
    return beats


def _period(trace: Array, sfreq: float, look: _Look) -> int:
    """Return the samples after which a trace's tall peaks tend to return."""
    peaks = ndimage.gaussian_filter1d(
        np.clip(trace - 1.5, 0, _LARGEST / 2), 0.6 * look.width * sfreq
    )
    n_fft = fft.next_fast_len(2 * len(peaks), real=True)
    likeness = fft.irfft(np.abs(fft.rfft(peaks - peaks.mean(), n_fft)) ** 2)
    shortest, longest = (round(seconds * sfreq) for seconds in _PERIODS)
    lags, _ = signal.find_peaks(likeness[: min(longest, len(peaks))])
    lags = lags[lags >= shortest]
    if not len(lags):
        return longest
    return int(lags[np.argmax(likeness[lags] >= 0.6 * likeness[lags].max())])


def intervals_of(beats: Array, joins: Array) -> Array:
    """Return the samples from each beat to the next, or NaN where a join lies between them."""
    is_joined = np.diff(np.searchsorted(joins, beats, "right")) > 0
    return np.where(is_joined, np.nan, np.diff(beats))


def _is_steady(beats: Array, joins: Array, sfreq: float) -> bool:
    intervals = intervals_of(beats, joins)
    changes = np.abs(np.diff(intervals))
    changes = changes[~np.isnan(changes)]
    if len(changes) < FEWEST_BEATS - 2:
        return False
    period = np.nanmedian(intervals)
    allowed = max(_STEADY_IF_FAST * period, 1) if period < _FAST * sfreq else _STEADY * period
    n_steady = np.sum(changes <= allowed)
    pvalue = special.bdtrc(n_steady - 1, len(changes), _STEADY_BY_CHANCE)
    is_a_pace = _PERIODS[0] < period / sfreq < _PERIODS[1]
    return bool(is_a_pace and n_steady >= 0.6 * len(changes) and pvalue < 1e-3)


def _stands_alone(trace: Array, beats: Array, width: float) -> bool:
    """Tell a pulse from one crest among the many of a periodic wave."""
    reach = int(np.median(np.diff(beats)) / 2)
    lags = np.arange(-reach, reach + 1)
    mean_beat = np.median(trace.take(beats[:, np.newaxis] + lags, mode="clip"), axis=0)
    elsewhere = mean_beat[np.abs(lags) > min(1.5 * width, 0.6 * reach)]
    return bool(mean_beat[np.abs(lags) <= width].max() > 2 * elsewhere.max())


def _is_plain(ecg: Array, beats: Array) -> bool:
    """An ECG's beats need not be steady, if they are far taller than noise."""
    return len(beats) >= FEWEST_BEATS and bool(np.quantile(ecg[beats], 0.25) > 4.5)
