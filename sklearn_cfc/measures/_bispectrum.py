"""The bispectrum."""

from collections.abc import Sequence
from typing import Any

from .._engine.protocol import BandPair, Components, Tally
from .._features import Cell
from .._utils.checks import check_flag
from .._utils.docs import document
from .._utils.types import Array, BandSpec, Names, PairSpec
from ..metrics._bispectra import complex_bispectrum
from ._bases.bispectral import BispectralMeasure
from ._bases.measure import LOG_OF_ZERO, log_power


@document
class Bispectrum(BispectralMeasure):
    r"""The size of the mean triple product over the segments of an epoch.

    .. math:: \left| \langle X(f_1)\, Y(f_2)\, Y^*(f_1 + f_2) \rangle \right|

    :math:`X` is the seed channel and :math:`Y` the target. The range is 0 and up, in the signal's
    unit cubed: three locked cosines of amplitudes a, b and c give their product. It mixes power
    with coupling; :class:`Bicoherence` does not.

    Parameters
    ----------
    {sfreq}
    f1_bands, f2_bands : bands, optional
    {bands}
    statistic : str or list of str, default="mean"
        What to report of the bins of two bands: their ``mean``; their ``peak`` (three columns: the
        value, f1 and f2); the ``biphase`` of their sum (two columns: cosine and sine); or every
        bin, ``full``.
    log : bool, default=True
        Whether to report the base-10 logarithm of the statistic.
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
    Bicoherence, sklearn_cfc.metrics.bispectrum

    {references: kim1979 jirsa2013 chella2014}

    Examples
    --------
    {sawtooth_epochs}
    >>> measure = cfc.Bispectrum(data.sfreq, f1_bands="alpha", f2_bands="alpha", statistic="peak")
    >>> print(measure.fit_transform(data.X).round(1))  # the logarithm, f1 and f2
    [[-0.8 10.  10. ]]
    """

    _name = "bispectrum"
    _words = "the bispectrum"
    _sources = ("kim1979",)

    def __init__(
        self,
        sfreq: float | None = None,
        *,
        f1_bands: BandSpec = None,
        f2_bands: BandSpec = None,
        statistic: Names = "mean",
        log: bool = True,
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
        self.log = log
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
        if check_flag(self.log, "log"):
            return self._design_triples(band_pairs, "log", LOG_OF_ZERO, has_unit=True)
        return self._design_triples(band_pairs, "", is_square=True, has_unit=True)

    def _couple(self, seed: Components, target: Components) -> Array:
        x = seed["spectra"]
        y = target["spectra"]
        values = complex_bispectrum(x, y, self._points, self.antisymmetric)
        return self._summarise(values)

    def _tally(self) -> Tally:
        return self._tally_triples("hagihira", divides=False)

    def _rescale(self, size: Array) -> Array:
        return log_power(size) if self.log else size
