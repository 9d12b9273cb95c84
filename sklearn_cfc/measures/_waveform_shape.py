"""Waveform shape."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._engine.protocol import BandPair, Components, Tally
from .._features import Cell
from .._input.bands import Band
from .._utils.docs import document
from .._utils.types import Array, BandSpec
from ..metrics._bispectra import (
    bispectrum_by_unit,
    bounded_bispectrum,
    bounded_from_totals,
    triple_totals,
)
from ..metrics._loops.units import in_use, signed_sums
from ..metrics._series import divide
from ._bases.bispectral import NO_PAIRING_WITHIN, UNPAIRED_SCHEMES, sum_bands, under_nyquist
from ._bases.segmented import SegmentedMeasure

_NORM = "kim_powers"


@document
class WaveformShape(SegmentedMeasure):
    r"""The asymmetry of a rhythm's waveform, from its complex bicoherence at (f, f).

    .. math:: \frac{\sum_f \langle X(f)^2 X^*(2f) \rangle}
       {\sum_f \sqrt{\langle |X(f)|^4 \rangle \langle |X(2f)|^2 \rangle}}

    Each band gives two columns between -1 and 1. ``peak_trough``, the real part, is positive if
    the peaks are sharper than the troughs. ``rise_decay``, the imaginary part, is positive if the
    rise takes longer than the decay. Both change sign with the signal. The bispectrum and its
    Kim-Powers norm are each summed over the band's bins, so the rhythm counts for more than the
    noise beside it.

    Parameters
    ----------
    {sfreq}
    bands : bands, optional
    {bands}
    {segments}
    {common}

    Attributes
    ----------
    {attributes}

    See Also
    --------
    Bicoherence, HarmonicLocking

    {references: bartz2019 cole2017}

    Examples
    --------
    {sawtooth_epochs}
    >>> shape = cfc.WaveformShape(data.sfreq, bands="alpha").fit_transform(data.X)
    >>> print(f"{shape[0, 1]:.1f}")  # it rises fast and decays slowly
    -0.9
    """

    _name = "waveform_shape"
    _words = "waveform shape"
    _sources = ("bartz2019",)
    _band_arguments = ("bands",)

    def __init__(
        self,
        sfreq: float | None = None,
        *,
        bands: BandSpec = None,
        window: float | None = None,
        overlap: float = 0.5,
        taper: str | tuple[Any, ...] = "hann",
        n_fft: int | None = None,
        ch_names: Sequence[str] | None = None,
        tmin: float | None = None,
        tmax: float | None = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.sfreq = sfreq
        self.bands = bands
        self.window = window
        self.overlap = overlap
        self.taper = taper
        self.n_fft = n_fft
        self.ch_names = ch_names
        self.tmin = tmin
        self.tmax = tmax
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _is_well_posed(self, seed: Band, target: Band) -> bool:
        return 2 * seed.fmax <= self.sfreq_ / 2

    def _design(self, band_pairs: list[BandPair]) -> list[Cell]:
        points_by_pair = [
            under_nyquist(self, np.column_stack([self._bins(band)] * 2), band, band)
            for band, _ in band_pairs
        ]
        self._points = np.concatenate(points_by_pair)
        self._starts = np.cumsum([0, *map(len, points_by_pair[:-1])])
        self._n_freqs = 2 * int(self._points.max()) + 1
        parts = "peak_trough", "rise_decay"
        return [Cell(*pair, statistic=part, signed=True) for pair in band_pairs for part in parts]

    def _couple(self, seed: Components, target: Components) -> Array:
        return self._shape(*self._bispectrum(seed["spectra"], target["spectra"]))

    def _bispectrum(self, x: Array, y: Array) -> tuple[Array, Array]:
        return bounded_bispectrum(x, y, self._points, _NORM)

    def _band_sums(self, values: Array) -> Array:
        return np.add.reduceat(values, self._starts, axis=-1)

    def _shape(self, bispectrum: Array, norm: Array) -> Array:
        """Return the real and imaginary part of each band's ratio of sums."""
        parts = divide(self._band_sums(bispectrum), self._band_sums(norm)).view(np.float64)
        return np.minimum(np.maximum(parts, -1), 1)

    def _tally(self) -> Tally:
        def totals(seed: Components, target: Components) -> list[Array]:
            return [triple_totals(seed["spectra"], target["spectra"], self._points, _NORM)]

        def finish(sums: list[Array]) -> Array:
            return self._shape(*bounded_from_totals(sums[0], _NORM))

        return Tally(self._decompose, totals, finish)

    def _odd_terms(self, seed: Components, target: Components, units: Array) -> Array:
        x = seed["spectra"]
        y = target["spectra"]
        terms = self._band_sums(bispectrum_by_unit(x, y, self._points, False, units))
        _, norm = self._bispectrum(in_use(x, units), in_use(y, units))
        return divide(terms, self._band_sums(norm)[..., np.newaxis, :])

    def _add_terms(self, terms: Array, signs: Array) -> Array:
        return signed_sums(terms, signs).view(np.float64)

    def _bands_read(self) -> tuple[list[Band], list[Band]]:
        seed_bands, target_bands = super()._bands_read()
        return seed_bands, target_bands + sum_bands(self)

    def _refusal(self, scheme: str) -> str | None:
        return None if scheme in UNPAIRED_SCHEMES else NO_PAIRING_WITHIN
