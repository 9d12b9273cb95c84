"""The lowest rates at which bands can be computed.

A band needs only the rate of its width. Its inverse transform is as short as the samples that are
wanted of it, or shorter still and then interpolated.
"""

import functools
import math
from collections.abc import Callable, Hashable
from typing import NamedTuple

import numpy as np
from scipy import fft

from ..._compile.pointers import aligned
from ..._compile.simd import LANES
from ..._typing import Array
from .edges import length_unit

# gain(frequencies, sfreq, setting, *band) -> the real gain at the frequencies of a real FFT
Gain = Callable[..., Array]
Bands = tuple[tuple[float, ...], ...]

N_TAPS = 6  # of the interpolation
_FACTORS = (4, 8, 12, 16)  # by which a band may be interpolated
_LEAST_RATE = 120.0  # Hz: mains comes through a filter's skirts, and beats with the band
_NEGLIGIBLE = 1e-4  # a gain
_MAX_CACHED_GAINS = 2**18


class Design(NamedTuple):
    """What decides the filters."""

    sfreq: float
    gain: Gain
    setting: Hashable
    bands: Bands
    n_envelopes: int = 0  # of the last so many bands, only the modulus is wanted


class Group(NamedTuple):
    """Bands whose inverse transforms have the same length."""

    bands: Array
    gains: Array  # (n_bands, n_bins), scaled for the inverse transform
    support: Array  # (n_bands, 2): the bins that count
    length: int
    taps: Array  # (n_bands, factor, n_taps, 2, LANES), as from _taps


def stride_for(sfreq: float, rate: float) -> int:
    """Return the largest step between samples that leaves ``rate``, and divides every length."""
    unit, rate = length_unit(sfreq), max(rate, _LEAST_RATE)
    return max(k for k in range(1, unit + 1) if unit % k == 0 and (k == 1 or k * rate <= sfreq))


def groups(design: Design, length: int, stride: int | None) -> list[Group]:
    """Plan the inverse transforms that give every ``stride``-th of ``length`` samples.

    Without a stride they are whole, and exact.
    """
    make = _cached_groups if length * len(design.bands) <= _MAX_CACHED_GAINS else _groups
    return make(design, length, stride)


def _groups(design: Design, length: int, stride: int | None) -> list[Group]:
    sfreq, gain, setting, edges, _ = design
    gains = np.stack([gain(fft.rfftfreq(length, 1 / sfreq), sfreq, setting, *e) for e in edges])
    gains[:, 0] = 0
    gains[:, (length + 1) // 2 :] /= 2  # Nyquist, which has no twin among the negative frequencies
    gains[np.abs(gains) < 1e-30] = 0  # subnormal numbers would slow the FFT down
    n_out, factors = length // (stride or 1), np.ones(len(gains), int)
    support = np.tile([0, gains.shape[1]], (len(gains), 1))
    if stride:
        counts = np.abs(gains) > _NEGLIGIBLE
        narrow = np.column_stack(
            [counts.argmax(axis=1), gains.shape[1] - counts[:, ::-1].argmax(axis=1)]
        )
        for factor in _FACTORS:
            if n_out % factor == 0:
                factors[1.6 * factor * (narrow[:, 1] - narrow[:, 0]) <= n_out] = factor
        support[factors > 1] = narrow[factors > 1]
        bins = np.arange(gains.shape[1])
        gains *= (support[:, :1] <= bins) & (bins < support[:, 1:])
    found = []
    for factor in np.unique(factors).tolist():
        bands = np.flatnonzero(factors == factor)
        found_taps = np.array([_taps(gains[band], support[band], n_out, factor) for band in bands])
        taps, own = aligned(*found_taps.shape), gains[bands, : support[bands, 1].max()]
        taps[:] = found_taps
        found.append(Group(bands, own * (2 / length), support[bands], n_out // factor, taps))
    return found


_cached_groups = functools.lru_cache(maxsize=128)(_groups)


def _taps(gain: Array, support: Array, n_out: int, factor: int) -> Array:
    """Return the weights that interpolate a band best, by least squares over what it passes.

    They give ``LANES`` samples at once, for each place between two known samples that the first
    of them can have.
    """
    if factor == 1:
        return np.empty((1, 0, 2, LANES))
    bins = np.unique(np.linspace(support[0], support[1] - 1, 64).astype(int))[:, np.newaxis]
    places = factor * (np.arange(N_TAPS) - (N_TAPS // 2 - 1))
    known, wanted = (
        np.exp(2j * np.pi / n_out * bins * t) * np.abs(gain[bins]) ** 0.5
        for t in (places, np.arange(factor))
    )
    taps = np.linalg.lstsq(known, wanted, rcond=1e-7)[0].T
    later, place = np.divmod(np.arange(factor)[:, np.newaxis] + np.arange(LANES), factor)
    n_later = later[:: math.gcd(factor, LANES)].max()  # other places are never the first
    spread = np.zeros((factor, N_TAPS + later.max(), LANES), complex)
    for k in range(N_TAPS):
        np.put_along_axis(spread, later[:, np.newaxis] + k, taps[place, k][:, np.newaxis], axis=1)
    return np.stack([spread.real, spread.imag], axis=2)[:, : N_TAPS + n_later]
