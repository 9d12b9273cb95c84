"""Bicoherence."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._engine.protocol import BandPair, Components, Tally
from .._features import Cell
from .._utils.checks import check_flag, check_name
from .._utils.docs import document
from .._utils.types import Array, BandSpec, Names, PairSpec
from ..metrics._bispectra import NORMS, bounded_bispectrum, complex_bicoherence
from ..metrics._loops.units import in_use
from ..metrics._series import divide
from ._bases.bispectral import BispectralMeasure


@document
class Bicoherence(BispectralMeasure):
    r"""How constant ``phase(f1) + phase(f2) - phase(f1 + f2)`` is over segments, from 0 to 1.

    f1 is taken from the seed channel; f2 and f1 + f2 from the target. Noise alone gives about
    ``1 / sqrt(n_segments)``, so compare only values from epochs of one length.

    .. math:: b = \frac{| \langle X_1 Y_2 Y_3^* \rangle |}
       {\sqrt{\langle |X_1 Y_2|^2 \rangle \langle |Y_3|^2 \rangle}}

    :math:`X_1`, :math:`Y_2` and :math:`Y_3` are the Fourier coefficients at those three
    frequencies, and the means are over segments. That is the default norm.

    Parameters
    ----------
    {sfreq}
    f1_bands, f2_bands : bands, optional
    {bands}
    statistic : str or list of str, default="mean"
        What to report of the bins of two bands: their ``mean``; their ``peak`` (three columns: the
        value, f1 and f2); the ``biphase`` of their sum (two columns: cosine and sine); or every
        bin, ``full``.
    norm : {"kim_powers", "triple_product", "hagihira", "threenorm"}, default="kim_powers"
        What the bispectrum is divided by; see :func:`sklearn_cfc.metrics.bicoherence`.
    squared : bool, default=False
        Whether to square each bin before taking the statistic.
    antisymmetric : bool, default=False
        Subtract the triple product with the channels of f1 and f2 exchanged. That cancels what a
        single source adds to both channels (volume conduction). Between channels only.
    {segments}
    {channel_pairs}
    {common}

    Attributes
    ----------
    {attributes}

    See Also
    --------
    Bispectrum, WaveformShape, sklearn_cfc.metrics.bicoherence

    {references: kim1979 jirsa2013 chella2014}

    Examples
    --------
    {sawtooth_epochs}
    >>> measure = cfc.Bicoherence(data.sfreq, f1_bands=(5, 15), f2_bands=(5, 15), statistic="peak")
    >>> print(measure.fit_transform(data.X).round(1))  # the value, f1 and f2
    [[ 1. 10. 10.]]
    """

    _name = "bicoherence"
    _words = "bicoherence"

    def __init__(
        self,
        sfreq: float | None = None,
        *,
        f1_bands: BandSpec = None,
        f2_bands: BandSpec = None,
        statistic: Names = "mean",
        norm: str = "kim_powers",
        squared: bool = False,
        antisymmetric: bool = False,
        window: float | None = None,
        overlap: float = 0.5,
        taper: str | tuple[Any, ...] = "hann",
        n_fft: int | None = None,
        channel_pairs: PairSpec = "within",
        ch_names: Sequence[str] | None = None,
        tmin: float | None = None,
        tmax: float | None = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.sfreq = sfreq
        self.f1_bands = f1_bands
        self.f2_bands = f2_bands
        self.statistic = statistic
        self.norm = norm
        self.squared = squared
        self.antisymmetric = antisymmetric
        self.window = window
        self.overlap = overlap
        self.taper = taper
        self.n_fft = n_fft
        self.channel_pairs = channel_pairs
        self.ch_names = ch_names
        self.tmin = tmin
        self.tmax = tmax
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _design(self, band_pairs: list[BandPair]) -> list[Cell]:
        self._norm = check_name(self.norm, "norm", NORMS)
        method = self._norm + "_squared" * check_flag(self.squared, "squared")
        return self._design_triples(band_pairs, method, is_square=bool(self.squared))

    def _couple(self, seed: Components, target: Components) -> Array:
        x = seed["spectra"]
        y = target["spectra"]
        values = complex_bicoherence(x, y, self._points, self._norm, self.antisymmetric)
        return self._summarise(values)

    def _tally(self) -> Tally:
        return self._tally_triples(self._norm, divides=True)

    def _odd_terms(self, seed: Components, target: Components, units: Array) -> Array:
        x, y = (in_use(role["spectra"], units) for role in (seed, target))
        divisor = bounded_bispectrum(x, y, self._points, self._norm, self.antisymmetric)[1]
        return super()._odd_terms(seed, target, units) * divide(1, divisor)[..., np.newaxis, :]
