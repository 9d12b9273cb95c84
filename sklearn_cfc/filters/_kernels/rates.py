"""The lowest rates at which bands can be computed.

A band needs only the rate of its width. Its inverse transform is as short as the samples that are
wanted of it, and reads only the bins that the band passes.
"""

import functools
from collections.abc import Callable, Hashable
from typing import NamedTuple

import numpy as np
from scipy import fft

from ..._compile.simd import LANES
from ..._typing import Array
from .edges import length_unit

# gain(frequencies, sfreq, setting, *band) -> the real gain at the frequencies of a real FFT
Gain = Callable[..., Array]
Bands = tuple[tuple[float, ...], ...]

_LEAST_RATE = 120.0  # Hz: mains comes through a filter's skirts, and beats with the band
_NEGLIGIBLE, _ROUNDING = 1e-6, 1e-30  # gains
_SMALL = 2**18  # samples of all bands, up to which many sets of gains are kept


class Design(NamedTuple):
    """What decides the filters."""

    sfreq: float
    gain: Gain
    setting: Hashable
    bands: Bands
    n_envelopes: int = 0  # of the last so many bands, only the modulus is wanted


class Gains(NamedTuple):
    """The gains of all bands, in the bins that count."""

    values: Array  # end to end, scaled for the inverse transform, and padded to whole vectors
    places: Array  # (n_bands, 3): the first bin, the number of bins, and where their values start
    n_bins: int  # that any band reaches


def stride_for(sfreq: float, rate: float) -> int:
    """Return the largest step between samples that leaves ``rate``, and divides every length."""
    unit, rate = length_unit(sfreq), max(rate, _LEAST_RATE)
    return max(k for k in range(1, unit + 1) if unit % k == 0 and (k == 1 or k * rate <= sfreq))


def gains_for(design: Design, length: int, is_exact: bool) -> Gains:
    """Return the gains for a transform of ``length`` samples, with or without their far skirts."""
    make = _small_gains if length * len(design.bands) <= _SMALL else _large_gains
    return make(design, length, _ROUNDING if is_exact else _NEGLIGIBLE)


def _gains(design: Design, length: int, least: float) -> Gains:
    frequencies, places = fft.rfftfreq(length, 1 / design.sfreq), []
    values: list[Array] = []
    for edges in design.bands:
        gain = design.gain(frequencies, design.sfreq, design.setting, *edges)
        gain[0], gain[-1] = 0, gain[-1] / 2  # Nyquist has no twin among the negative frequencies
        gain[np.abs(gain) < _ROUNDING] = 0  # subnormal numbers would slow the transform down
        bins = np.flatnonzero(np.abs(gain) > least * np.abs(gain).max())
        first, stop = (bins[0], bins[-1] + 1) if len(bins) else (0, 0)
        places.append((first, stop - first, sum(map(len, values))))
        values.append(np.pad(gain[first:stop] * (2 / length), (0, (first - stop) % LANES)))
    table = np.array(places, np.int64)
    return Gains(np.concatenate(values), table, int(table[:, :2].sum(axis=1).max()))


_small_gains, _large_gains = (functools.lru_cache(size)(_gains) for size in (128, 3))
