"""Finding the coupled slow and fast band of one channel."""

import math
from collections.abc import Iterator, Sequence

import numpy as np
from scipy import fft, signal, stats

from .._input.bands import Band
from .._input.epochs import in_runs
from .._input.pieces import Traces, whole
from .._utils.types import Array, Edges
from ..filters import Butterworth
from ..filters._segments import segment_spectra
from ._series import Series, amplitude, analytic, centred, phasor

#: One channel's rows, in batches that have the same pieces.
Batches = list[Traces]

ALPHA = 0.01
_CHUNK_SAMPLES = 2**19
_SEGMENT = 0.125  # seconds: short, so that a carrier and its sidebands merge into one peak


def search_bands(
    batches: Batches, sfreq: float, slow: Band, fast: Band, algorithm: str
) -> tuple[Edges, Edges, float]:
    """Return the phase band, the amplitude band, and the p-value of their coupling."""
    if not batches:
        return slow[1:], fast[1:], 1.0
    centres = np.arange(math.ceil(slow.fmin + 0.5), math.floor(slow.fmax - 0.5) + 1.0)
    bins = [(centre - 0.5, centre + 0.5) for centre in (centres if len(centres) else [slow.centre])]
    lengths = sum(
        np.abs(products.mean(axis=-1)).sum(axis=0)
        for products in _products(batches, sfreq, bins, fast[1:])
    )
    assert isinstance(lengths, np.ndarray)
    first = last = int(np.argmax(lengths))
    phase_band = bins[first]
    amplitude_band = fast[1:]
    if algorithm == "demodulation":
        strong = lengths > lengths.max() - 0.2 * np.ptp(lengths)
        while first > 0 and strong[first - 1]:
            first -= 1
        while last + 1 < len(bins) and strong[last + 1]:
            last += 1
        phase_band = bins[first][0], bins[last][1]
        peak = _fast_peak(batches, sfreq, phase_band, fast)
        half_width = 2 * sum(phase_band)
        # Keep clear of the slow band and its second harmonic, and under Nyquist.
        lowest = min(2 * phase_band[1], fast.fmin)
        amplitude_band = max(peak - half_width, lowest), min(peak + half_width, sfreq / 2)
    pvalue = _pvalue(batches, sfreq, phase_band, amplitude_band)
    return phase_band, amplitude_band, min(1.0, pvalue * len(bins))


def _filtered(
    batches: Batches, sfreq: float, *sides: Sequence[Edges]
) -> Iterator[tuple[Array, list[Series]]]:
    """Yield a few rows at a time: their measured samples, and a series for each list of bands."""
    for traces in batches:
        n_rows, _, n_times = traces.samples.shape
        for rows in in_runs(np.arange(n_rows), _CHUNK_SAMPLES / (n_times * sum(map(len, sides)))):
            chunk = traces.rows(rows)
            signals = (Butterworth()._apply(*chunk.one_by_one(), sfreq, bands) for bands in sides)
            yield (
                chunk.measured()[:, 0],
                [Series({analytic: signal.analytic}) for signal in signals],
            )


def _products(batches: Batches, sfreq: float, slow: list[Edges], fast: Edges) -> Iterator[Array]:
    """Yield the centred envelope times exp(i phase), (n_epochs, n_slow_bands, n_times)."""
    for _, (seed, target) in _filtered(batches, sfreq, slow, [fast]):
        yield (seed[phasor][:, :, 0] + 1j * seed[phasor][:, :, 1]) * target[centred]


def _fast_peak(batches: Batches, sfreq: float, slow: Edges, fast: Band) -> float:
    """Return the frequency highest above the 1/f trend while the slow wave is strong."""
    shortest = min(traces.measured().shape[-1] for traces in batches)
    length = min(max(8, round(_SEGMENT * sfreq)), shortest)
    n_fft = max(length, round(sfreq))
    taper = signal.get_window("hann", length)
    frequencies = fft.rfftfreq(n_fft, 1 / sfreq)
    envelopes = (seed[amplitude].mean(axis=-1) for _, (seed,) in _filtered(batches, sfreq, [slow]))
    level = np.concatenate(list(envelopes)).mean()

    power = np.full(len(frequencies), np.finfo(np.float64).tiny)
    for traces, (seed,) in _filtered(batches, sfreq, [slow]):
        spectra = segment_spectra(
            traces, whole(traces), taper, length // 2, n_fft, len(frequencies)
        )
        middles = np.arange(spectra.shape[1]) * (length // 2) + length // 2
        power += np.sum(np.abs(spectra[seed[amplitude][:, 0, middles] >= level]) ** 2, axis=0)

    inside = (frequencies >= fast.fmin) & (frequencies <= fast.fmax)
    if inside.sum() < 3:
        return fast.centre
    x = np.log(frequencies[inside])
    y = np.log(power[inside])
    slope = stats.siegelslopes(y, x).slope  # a robust line, which the peak itself does not tilt
    return float(frequencies[inside][np.argmax(y - slope * x)])


def _pvalue(batches: Batches, sfreq: float, slow: Edges, fast: Edges) -> float:
    """Test the mean vector against those of phases that run up to 2 Hz too fast or too slow.

    Unlike time shifts, these keep their power when the slow wave is strictly periodic.
    """
    ratios = []
    n_others = []
    for products in _products(batches, sfreq, [slow], fast):
        n_times = products.shape[-1]
        n_side = int(np.clip(min(2, sum(slow) / 4) * n_times / sfreq, 2, (n_times - 1) // 2))
        power = np.abs(fft.fft(products[:, 0])[:, np.arange(-n_side, n_side + 1)]) ** 2
        power = power[power.any(axis=1)]
        others = np.delete(power, n_side, axis=1).mean(axis=1)
        ratios += (power[:, n_side] / others).tolist()
        n_others += [2 * n_side] * len(power)
    if not ratios:
        return 1.0
    # Fisher's combination of each epoch's F test.
    surprise = np.array(n_others) * np.log1p(np.array(ratios) / n_others)
    return float(stats.gamma.sf(surprise.sum(), len(ratios)))
