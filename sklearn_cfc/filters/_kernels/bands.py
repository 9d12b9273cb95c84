"""From circles of samples to the analytic signals of their bands.

For a circle x of ``length`` samples, a band's signal is

    z = ifft(2 * gain * fft(x), with the negative frequencies set to 0)[skip::stride][:count]

The inverse transform is only as long as the samples that are wanted of it, and reads only the bins
that the band passes.

This is about 4 times as fast as its plain twin, by ``benchmarks/kernels.py``.
"""

import functools
from collections.abc import Callable, Hashable
from typing import Any, NamedTuple

import numpy as np
from scipy import fft

from ..._compile.jit import inlined, lean_kernel
from ..._compile.pointers import aligned, at, complexes, load, store
from ..._compile.simd import LANES, join, root
from ..._utils.types import Array
from .fourier import FourierPlan, analyse, plan_for, synthesise

#: ``gain(frequencies, sfreq, setting, *band)`` is a real gain at the frequencies of a real FFT.
Gain = Callable[..., Array]

_NEGLIGIBLE_GAIN = 1e-6
_ROUNDING_GAIN = 1e-30
_SMALL_DESIGN = 2**18  # samples of all bands, up to which many sets of gains are kept


class FilterSpec(NamedTuple):
    """What decides the filters."""

    sfreq: float
    gain: Gain
    setting: Hashable
    bands: tuple[tuple[float, ...], ...]
    n_envelopes: int = 0  # of the last so many bands, only the modulus is wanted


class BandSignals(NamedTuple):
    """A ``FilterSpec``'s bands. Zeros follow the traces that measure fewer samples than others."""

    analytic: Array  # (n_traces, n_bands, 2, n_measured): the real and imaginary parts
    envelopes: Array  # (n_traces, n_envelopes, n_measured)

    @classmethod
    def empty(cls, n_traces: int, design: FilterSpec, n_measured: int) -> "BandSignals":
        n_analytic = len(design.bands) - design.n_envelopes
        return cls(
            aligned(n_traces, n_analytic, 2, n_measured),
            aligned(n_traces, design.n_envelopes, n_measured),
        )


class Spans(NamedTuple):
    """Which samples of each circle are measured, and where they go. All are (n_circles,)."""

    trace: Array  # in ``BandSignals``
    offset: Array  # along its time
    skip: Array  # the circle's samples before the first that is measured
    n_measured: Array

    def take(self, index: Array) -> "Spans":
        return Spans(*(column[index] for column in self))


class _Gains(NamedTuple):
    """The gains of all bands, in the bins that count."""

    values: Array  # end to end, scaled for the inverse transform, and padded to whole vectors
    starts: Array  # (n_bands,): where each band's values start
    first_bins: Array  # (n_bands,)
    n_bins: Array  # (n_bands,)
    n_bins_read: int  # by all bands together, from 0 Hz on


def write_bands(
    circles: Array, spans: Spans, design: FilterSpec, stride: int | None, out: BandSignals
) -> None:
    """Filter the circles (n_circles, length). With a ``stride``, the far skirts are left out."""
    length = circles.shape[1]
    is_small = length * len(design.bands) <= _SMALL_DESIGN
    make_gains = _small_gains if is_small else _large_gains
    gains = make_gains(design, length, _NEGLIGIBLE_GAIN if stride else _ROUNDING_GAIN)
    thinned = plan_for(length // (stride or 1))
    _write_bands(circles, spans, gains, plan_for(length), thinned, aligned(6, length), *out)


def _gains(design: FilterSpec, length: int, least: float) -> _Gains:
    frequencies = fft.rfftfreq(length, 1 / design.sfreq)
    values = []
    first_bins = np.zeros(len(design.bands), np.int64)
    n_bins = np.zeros(len(design.bands), np.int64)
    for band, edges in enumerate(design.bands):
        gain = design.gain(frequencies, design.sfreq, design.setting, *edges)
        gain[0] = 0
        gain[-1] /= 2  # Nyquist has no twin among the negative frequencies
        gain[np.abs(gain) < _ROUNDING_GAIN] = 0  # subnormal numbers would slow the transform down
        passed = np.flatnonzero(np.abs(gain) > least * np.abs(gain).max())
        if len(passed):
            first_bins[band] = passed[0]
            n_bins[band] = passed[-1] + 1 - passed[0]
        kept = gain[first_bins[band] :][: n_bins[band]]
        values.append(np.pad(kept * (2 / length), (0, -len(kept) % LANES)))
    starts = np.cumsum([0, *map(len, values[:-1])])
    n_bins_read = int((first_bins + n_bins).max())
    return _Gains(np.concatenate(values), starts, first_bins, n_bins, n_bins_read)


_small_gains = functools.lru_cache(maxsize=128)(_gains)
_large_gains = functools.lru_cache(maxsize=3)(_gains)


@lean_kernel
def _write_bands(
    circles: Array,
    spans: Spans,
    gains: _Gains,
    whole: FourierPlan,
    thinned: FourierPlan,
    work: Array,
    analytic: Array,
    envelopes: Array,
) -> None:
    length = circles.shape[1]
    _, n_analytic, _, n_measured = analytic.shape
    n_thinned = LANES * len(thinned.order)
    spectrum_real = at(work, 0)
    spectrum_imag = at(work, 1)
    band_real = at(work, 2)
    band_imag = at(work, 3)
    points = complexes(work, 4)
    for index in range(len(circles)):
        trace = at(spans.trace)[index]
        offset = at(spans.offset)[index]
        skip = at(spans.skip)[index]
        count = at(spans.n_measured)[index]
        circle = at(circles, index)
        if skip:  # time is to start at the first sample that is measured
            _rotate(circle, length, skip, band_real)
            circle = band_real
        analyse(circle, gains.n_bins_read + LANES, whole, points, spectrum_real, spectrum_imag)

        for band in range(len(gains.starts)):
            gain = at(gains.values, at(gains.starts)[band])
            first_bin = at(gains.first_bins)[band]
            n_bins = at(gains.n_bins)[band]
            folded = 0  # folding the bins onto fewer thins the signal
            for k in range(0, n_bins, LANES):
                value = join(load(spectrum_real, first_bin + k), load(spectrum_imag, first_bin + k))
                value *= load(gain, k)
                if k >= n_thinned:
                    value += join(load(band_real, folded), load(band_imag, folded))
                store(band_real, folded, value.real)
                store(band_imag, folded, value.imag)
                folded = folded + LANES if folded + LANES < n_thinned else 0
            synthesise(band_real, band_imag, first_bin, min(n_bins, n_thinned), thinned, points)

            if band < n_analytic:
                target = at(analytic, trace, band, 0, offset)
                for t in range(0, count, LANES):
                    point = points[t // LANES]
                    store(target, t, point.real, count - t)
                    store(target, n_measured + t, point.imag, count - t)
            else:
                target = at(envelopes, trace, band - n_analytic, offset)
                for t in range(0, count, LANES):
                    point = points[t // LANES]
                    power = point.real * point.real + point.imag * point.imag
                    store(target, t, root(power), count - t)


@inlined
def _rotate(circle: Any, length: int, first: int, out: Any) -> None:
    """Store the circle from its sample ``first`` on. Up to a vector more is overwritten."""
    for t in range(0, length - first, LANES):
        store(out, t, load(circle, first + t, length - first - t))
    for t in range(0, first, LANES):
        store(out, length - first + t, load(circle, t, first - t))
