"""The checks that a claim of coupling should pass."""

import functools
from typing import Any

import numpy as np
import pandas as pd
from scipy import signal, stats

from .._artifacts.mains.in_bands import MAINS_SHARE, left_lines, mains_shares
from .._artifacts.marks import CONSTANT, SPIKE
from .._engine.protocol import BandPair
from .._features import BANDS, CHANNELS
from .._input.bands import Band
from .._rows.quality import affected, are_empty
from .._utils.docs import document
from .._utils.doubts import collecting
from ..measures._bases.lengths import FEW_CYCLES
from ..metrics._series import phase_bins, slips
from ..wrappers._harmonic_mask import THRESHOLD, harmonic_locking
from ._probe import SEED, Probe
from ._sweeps import sweep_share

_PEAK_DB = 3.0
_UNEVEN = 0.1
_SLIPS = 0.05
_SWEEP = 0.5


@document
def check_coupling(estimator: Any, X: Any) -> pd.DataFrame:
    """Check each channel pair and band pair for the known causes of false or missed coupling.

    The causes are those that Scheffer-Teixeira and Tort list in their review, and the faults of
    real recordings. The limits are rules of thumb; each verdict stands beside its number, so that
    you can apply your own.

    Parameters
    ----------
    estimator : transformer
        A measure with a slow seed band and a fast target band.
    X : epochs, in any form that ``transform`` takes

    Returns
    -------
    checks : DataFrame
        The channels and bands, and then:

        ``peak_frequency``, ``peak_height``, ``has_peak``
            The seed's highest spectral peak in the slow band, and its dB above the 1/f trend. It
            must reach 3 dB and three standard errors. Without a rhythm, a phase means little.
        ``sideband_room``, ``has_room``
            The width of the fast band over twice the slow band's centre: at least 1.
        ``n_cycles``, ``enough_cycles``
            The slow cycles in the shortest epoch: at least 5.
        ``phase_unevenness``, ``even_phase``
            The share of samples that would have to change bins for the slow phase to be uniform:
            at most 0.1. Uneven phases bias the vector length.
        ``harmonic_locking``, ``no_harmonics``
            As in :class:`~sklearn_cfc.HarmonicMask`, against its default threshold.
        ``seed_slips``, ``target_slips``, ``few_slips``
            The share of each band's samples in phase slips: at most 0.05 for both.
        ``passed``
            Whether all verdicts are true, those that follow too.
        ``mains_share``, ``no_mains``
            The power of mains in either band over the band's own, averaged over epochs: at most
            0.1.
        ``constant_epochs``, ``no_constant``; ``spiky_epochs``, ``no_spikes``
            The epochs in which either channel is flat or has constant stretches, and those with
            spikes or steps: none. What :class:`~sklearn_cfc.Cleaned` removes does not count.
        ``has_signal``
            Whether both bands hold signal, and lie inside the recording's own filters.
        ``frequency_modulation``, ``no_frequency_modulation``
            The share of the fast band's modulation that goes when the band is widened: at most
            0.5. A rhythm of constant amplitude gives it by sweeping across the band's edge, and so
            do two neighbouring rhythms at opposite phases.

    See Also
    --------
    find_artifacts, sklearn_cfc.HarmonicMask

    {references: scheffer2018 aru2015}

    Examples
    --------
    {modulated_measure}
    >>> checks = cfc.diagnostics.check_coupling(pac, data.X)
    >>> print(checks["passed"].tolist())
    [True]
    """
    probe = Probe(estimator, X)
    table = probe.table.drop_duplicates([*CHANNELS, *BANDS], ignore_index=True)
    pairs = [probe.bands_of(row) for _, row in table.iterrows()]
    if not pairs or any(slow.centre >= fast.centre for slow, fast in pairs):
        raise ValueError(
            "check_coupling needs features whose seed band lies below their target band."
        )
    find_peak = functools.cache(functools.partial(_spectral_peak, probe))
    judge_phase = functools.cache(functools.partial(_phase_quality, probe))
    with collecting():
        locking = harmonic_locking(probe.measure, probe.rows, table)

    rows = []
    for seed, target, (slow, fast), share in zip(*(table[c] for c in CHANNELS), pairs, locking):
        frequency, height, needed = find_peak(seed, slow)
        room = probe.bank._passband(fast).width / (2 * slow.centre)
        n_cycles = probe.rows.measured.min() / probe.sfreq * slow.centre
        (uneven, seed_slips) = judge_phase(seed, slow)
        (_, target_slips) = judge_phase(target, fast)
        sweep = sweep_share(probe, seed, target, slow, fast)
        rows.append(
            {
                "peak_frequency": frequency,
                "peak_height": height,
                "has_peak": height >= needed,
                "sideband_room": room,
                "has_room": room >= 1 - 1e-9,
                "n_cycles": n_cycles,
                "enough_cycles": n_cycles >= 0.99 * FEW_CYCLES,
                "phase_unevenness": uneven,
                "even_phase": uneven <= _UNEVEN,
                "harmonic_locking": share,
                "no_harmonics": share <= THRESHOLD,
                "seed_slips": seed_slips,
                "target_slips": target_slips,
                "few_slips": seed_slips <= _SLIPS and target_slips <= _SLIPS,
                "passed": True,
                **_judge_recording(probe, (seed, target), (slow, fast)),
                "frequency_modulation": sweep,
                "no_frequency_modulation": sweep <= _SWEEP,
            }
        )
    checks = pd.DataFrame(rows)
    checks["passed"] = checks.select_dtypes(bool).all(axis=1)
    return pd.concat([table[[*CHANNELS, *BANDS]], checks], axis=1)


def _judge_recording(probe: Probe, channels: tuple[str, str], bands: BandPair) -> dict[str, Any]:
    """Return the verdicts on what the scan found in the seed and the target."""
    rows = probe.rows
    picks = [probe.measure.ch_names_.index(channel) for channel in channels]
    mains = 0.0
    left = left_lines(rows.epochs, rows.scan)
    if left is not None:
        shares = mains_shares(left, bands, None).max(axis=2)  # (n_epochs, n_channels, 2)
        mains = float(shares[:, picks, [0, 1]].mean(axis=0).max())
    n_constant = (affected(rows, CONSTANT) | rows.flat)[:, picks].any(axis=1).sum()
    n_spiky = affected(rows, SPIKE)[:, picks].any(axis=1).sum()
    inside = bands[0].centre >= rows.epochs.highpass and bands[1].fmax <= rows.epochs.lowpass
    return {
        "mains_share": mains,
        "no_mains": mains <= MAINS_SHARE,
        "constant_epochs": n_constant,
        "no_constant": n_constant == 0,
        "spiky_epochs": n_spiky,
        "no_spikes": n_spiky == 0,
        "has_signal": inside and not are_empty(rows, bands)[picks, [0, 1]].any(),
    }


def _spectral_peak(probe: Probe, channel: str, band: Band) -> tuple[float, float, float]:
    """Return the peak's frequency and height in dB, NaN if there is none, and the height needed."""
    length = min(round(probe.sfreq * max(2, 4 / band.centre)), int(probe.rows.measured.min()))
    signals = (traces.measured()[:, 0] for _, traces in probe.traces(channel))
    spectra = [
        signal.welch(x, probe.sfreq, nperseg=length)[1] for x in signals if x.shape[1] >= length
    ]
    frequencies = np.fft.rfftfreq(length, 1 / probe.sfreq)
    around = (frequencies > band.fmin / 4) & (frequencies < min(4 * band.fmax, 0.45 * probe.sfreq))
    around[:2] = False  # demeaning dents the first bin
    if not spectra or around.sum() < 5:
        return np.nan, np.nan, _PEAK_DB
    frequencies = frequencies[around]
    spectrum = np.concatenate(spectra)[:, around]
    x = np.log(frequencies)
    decibels = 10 * np.log10(np.maximum(spectrum.mean(axis=0), 1e-300))
    slope, intercept = stats.siegelslopes(decibels, x)
    above = decibels - slope * x - intercept
    peaks = signal.find_peaks(above)[0]
    peaks = peaks[(frequencies[peaks] >= band.fmin) & (frequencies[peaks] <= band.fmax)]
    n_segments = len(spectrum) * (2 * probe.rows.measured.mean() / length - 1)
    needed = max(_PEAK_DB, 3 * 10 / np.log(10) / np.sqrt(n_segments))
    if not len(peaks):
        return np.nan, np.nan, needed
    best = peaks[np.argmax(above[peaks])]
    return frequencies[best], above[best], needed


def _phase_quality(probe: Probe, channel: str, band: Band) -> tuple[float, float]:
    """Return how uneven a band's phase is, and the share of its samples in slips."""
    counts = np.zeros(18)
    n_slips = 0
    for _, traces in probe.traces(channel):
        series = probe.series(traces, SEED, band, len(counts))
        counts += np.bincount(series[phase_bins].ravel(), minlength=len(counts))
        n_slips += series[slips].sum()
    if not counts.any():
        return np.nan, np.nan
    return np.abs(counts / counts.sum() - 1 / len(counts)).sum() / 2, n_slips / counts.sum()
