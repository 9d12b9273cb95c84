"""Averages that show the shape of a coupling."""

from collections.abc import Iterable
from typing import Any

import numpy as np
from scipy import signal
from sklearn.utils import Bunch

from .._utils.checks import check_count, check_real, check_signal
from .._utils.docs import document
from .._utils.doubts import reporting
from .._utils.types import Array
from ..filters._analytic import band_signals
from ..filters._banks import hann_wavelet
from ..filters._kernels.bands import FilterSpec
from ..metrics._evaluate import ONE_CELL
from ..metrics._kernels.binned import bin_means
from ..metrics._series import amplitude, analytic, divide, phase_bins
from ._probe import SEED, TARGET, Probe


@document
def amplitude_by_phase(
    estimator: Any, X: Any, feature: str | int = 0, *, n_bins: int = 18
) -> Bunch:
    """Average a feature's fast envelope in bins of its slow phase.

    Parameters
    ----------
    estimator : transformer
    X : epochs, in any form that ``transform`` takes
    feature : str or int, default=0
    n_bins : int, default=18

    Returns
    -------
    result : Bunch
        ``phase``, the centres of the bins in radians, and ``amplitude`` of shape (n_epochs,
        n_bins), in the signal's unit. Empty bins and flat epochs are NaN.

    See Also
    --------
    sklearn_cfc.plot.AmplitudeByPhaseDisplay, sklearn_cfc.metrics.preferred_phase

    {references: tort2010}

    Examples
    --------
    {modulated_measure}
    >>> result = cfc.diagnostics.amplitude_by_phase(pac, data.X, n_bins=9)
    >>> print(f"{abs(result.phase[result.amplitude.mean(axis=0).argmax()]):.1f}")  # at the peak
    0.0
    """
    probe = Probe(estimator, X)
    n_bins = check_count(n_bins, "n_bins", 2, 1000)
    row = probe.row(feature)
    slow, fast = probe.bands_of(row)
    means = np.full((len(probe.rows), n_bins), np.nan)
    with reporting():
        for index, traces in probe.traces(row.seed_channel, row.target_channel):
            bins = probe.series(traces, SEED, slow, n_bins)[phase_bins][:, np.newaxis]
            envelope = probe.series(traces, TARGET, fast)[amplitude][:, np.newaxis]
            means[index] = bin_means(bins, envelope, ONE_CELL, n_bins, None).reshape(-1, n_bins)
    return Bunch(phase=(np.arange(n_bins) + 0.5) * 2 * np.pi / n_bins - np.pi, amplitude=means)


@document
def peak_locked_power(
    estimator: Any,
    X: Any,
    feature: str | int = 0,
    *,
    frequencies: Any = None,
    n_cycles: float = 5,
    window: float | None = None,
) -> Bunch:
    """Average the time-frequency power around the peaks of a feature's slow wave.

    A true fast rhythm shows as a patch at one slow phase, apart from the slow wave's own band.
    Harmonics and sharp edges show as streaks that rise from it.

    Parameters
    ----------
    estimator : transformer
    X : epochs, in any form that ``transform`` takes
    feature : str or int, default=0
    frequencies : array, optional
        In Hz. By default 50, from 1.5 times the slow band's top to 1.5 times the fast band's.
    n_cycles : float, default=5
        The length of the sliding Hann window.
    window : float, optional
        The time shown, in seconds. By default three slow cycles.

    Returns
    -------
    result : Bunch
        ``times`` and ``frequencies``; ``power`` of shape (n_frequencies, n_times), as the relative
        change from each frequency's mean; ``wave``, the raw seed averaged alike; and ``n_peaks``.

    See Also
    --------
    peak_locked_average, sklearn_cfc.plot.PeakLockedDisplay

    {references: canolty2006 osipova2008}

    Examples
    --------
    {modulated_measure}
    >>> result = cfc.diagnostics.peak_locked_power(pac, data.X)
    >>> print(result.power.shape == (len(result.frequencies), len(result.times)))
    True
    """
    probe = Probe(estimator, X)
    row = probe.row(feature)
    sfreq = probe.sfreq
    slow, fast = probe.bands_of(row)
    if frequencies is None:
        frequencies = np.linspace(
            min(1.5 * slow.fmax, fast.fmin), min(1.5 * fast.fmax, 0.45 * sfreq)
        )
    frequencies = check_signal(frequencies, "frequencies").ravel()
    if not 0 < frequencies.min() <= frequencies.max() < sfreq / 2:
        raise ValueError(f"frequencies must lie between 0 and Nyquist, {sfreq / 2:g} Hz.")
    carriers = tuple((frequency,) for frequency in frequencies.tolist())
    n_cycles = check_real(n_cycles, "n_cycles", 1, closed="left")

    def pieces() -> Iterable[tuple[Array, Array]]:
        for _, traces in probe.traces(row.seed_channel, row.target_channel):
            design = FilterSpec(sfreq, hann_wavelet, n_cycles, carriers, len(carriers))
            power = band_signals(*traces.pick(TARGET).one_by_one(), design).envelopes ** 2
            waves = probe.series(traces, SEED, slow)[analytic][:, 0, 0]
            for wave, raw, rows in zip(waves, traces.measured()[:, 0], power):
                peaks = signal.find_peaks(wave, 0, distance=max(1, 0.75 * sfreq / slow.fmax))[0]
                yield peaks, np.vstack([raw - raw.mean(), rows])

    times, mean, n_peaks = _lock(pieces(), 3 / slow.centre if window is None else window, sfreq)
    power = divide(mean[1:], mean[1:].mean(axis=1, keepdims=True)) - 1
    return Bunch(times=times, frequencies=frequencies, power=power, wave=mean[0], n_peaks=n_peaks)


@document
def peak_locked_average(
    estimator: Any, X: Any, feature: str | int = 0, *, window: float | None = None
) -> Bunch:
    """Average the raw seed around the largest peaks of a feature's fast band.

    With true coupling, several fast cycles ride on a slow wave. A sharp edge gives one kink.
    The peaks are the highest of the filtered fast signal within a slow cycle either way.

    Parameters
    ----------
    estimator : transformer
    X : epochs, in any form that ``transform`` takes
    feature : str or int, default=0
    window : float, optional
        The time shown, in seconds. By default three slow cycles.

    Returns
    -------
    result : Bunch
        ``times``, the average ``wave`` and ``n_peaks``.

    See Also
    --------
    peak_locked_power, sklearn_cfc.OscillationTriggeredCoupling

    {references: kramer2008}

    Examples
    --------
    {modulated_measure}
    >>> result = cfc.diagnostics.peak_locked_average(pac, data.X)
    >>> print(result.times[result.wave.argmax()])
    0.0
    """
    probe = Probe(estimator, X)
    row = probe.row(feature)
    sfreq = probe.sfreq
    slow, fast = probe.bands_of(row)

    def pieces() -> Iterable[tuple[Array, Array]]:
        for _, traces in probe.traces(row.seed_channel, row.target_channel):
            waves = probe.series(traces, TARGET, fast)[analytic][:, 0, 0]
            for wave, raw in zip(waves, traces.measured()[:, 0]):
                peaks = signal.find_peaks(wave, distance=max(1, sfreq / slow.centre))[0]
                yield peaks, raw[np.newaxis] - raw.mean()

    times, mean, n_peaks = _lock(pieces(), 3 / slow.centre if window is None else window, sfreq)
    return Bunch(times=times, wave=mean[0], n_peaks=n_peaks)


def _lock(
    pieces: Iterable[tuple[Array, Array]], window: float, sfreq: float
) -> tuple[Array, Array, int]:
    """Average series (n_series, n_times) around those of their peaks that have room."""
    half = round(check_real(window, "window", 2 / sfreq) * sfreq / 2)
    total = np.zeros(())
    n_peaks = 0
    for peaks, series in pieces:
        for peak in peaks[(peaks >= half) & (peaks < series.shape[1] - half)]:
            total = total + series[:, peak - half : peak + half + 1]
            n_peaks = n_peaks + 1
    if not n_peaks:
        raise ValueError(
            f"No peak has {window / 2:.3g} s of signal on both sides. Use a shorter window or "
            "longer epochs; or is the channel flat?"
        )
    return np.arange(-half, half + 1) / sfreq, total / n_peaks, n_peaks
