"""Band power, the baseline that coupling has to beat."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._engine.protocol import BandPair, Components, Tally
from .._features import Cell
from .._utils.checks import check_flag
from .._utils.docs import document
from .._utils.types import Array, BandSpec
from ..filters._segments import bin_shares
from ..metrics._series import divide
from ._bases.measure import LOG_OF_ZERO, log_power
from ._bases.segmented import SegmentedMeasure


@document
class BandPower(SegmentedMeasure):
    r"""The power in each band: Welch's spectral density, integrated over the band.

    .. math:: P = \int_{f_\text{min}}^{f_\text{max}} S(f)\, df

    The range is 0 and up, in the signal's unit squared. By default its logarithm is reported.

    A cosine of amplitude a has the power ``a**2 / 2``. A bin on the edge of a band counts by the
    part of it that lies inside, so neighbouring bands add up.

    Parameters
    ----------
    {sfreq}
    bands : bands, optional
    {bands}
    relative : bool, default=False
        Whether to divide by the power at all frequencies.
    log : bool, default=True
        Whether to report the base-10 logarithm.
    {segments}
    {common}

    Attributes
    ----------
    {attributes}

    See Also
    --------
    sklearn_cfc.decoding.compare_with_power, Coherence

    {references: welch1967}

    Examples
    --------
    {modulated_epochs}
    >>> measure = cfc.BandPower(data.sfreq, bands="theta", log=False)
    >>> print(f"{measure.fit_transform(data.X).mean():.1f}")
    0.5
    """

    _name = "power"
    _words = "band power"
    _sources = ("welch1967",)
    _band_arguments = ("bands",)
    _min_segments = 1

    def __init__(
        self,
        sfreq: float | None = None,
        *,
        bands: BandSpec = None,
        relative: bool = False,
        log: bool = True,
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
        self.relative = relative
        self.log = log
        self.window = window
        self.overlap = overlap
        self.taper = taper
        self.n_fft = n_fft
        self.ch_names = ch_names
        self.tmin = tmin
        self.tmax = tmax
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _design(self, band_pairs: list[BandPair]) -> list[Cell]:
        method = "relative" if check_flag(self.relative, "relative") else "absolute"
        statistic, neutral = ("log", LOG_OF_ZERO) if check_flag(self.log, "log") else ("", 0)
        self._n_freqs = self._n_fft // 2 + 1
        # The bins at 0 Hz and at Nyquist lie half outside every band: one-sidedness needs no more.
        edges = np.array([band[1:] for band, _ in band_pairs] + [(0, self.sfreq_ / 2)])
        shares = bin_shares(np.arange(self._n_freqs) * self._resolution, edges)
        self._weights = shares.T * self._power_of_a_square
        is_square = not self.log
        return [
            Cell(*pair, method, statistic, neutral=neutral, is_square=is_square)
            for pair in band_pairs
        ]

    @property
    def _power_of_a_square(self) -> float:
        """The factor from a bin's squared modulus to the power in that bin."""
        return self._taper.sum() ** 2 / (2 * self._n_fft * (self._taper**2).sum())

    def _sum_bins(self, squares: Array) -> Array:
        return squares @ self._weights

    def _couple(self, seed: Components, target: Components) -> Array:
        return self._from_totals(self._totals(seed, target))

    def _tally(self) -> Tally:
        return Tally(self._decompose, self._totals, self._from_totals)

    def _totals(self, seed: Components, target: Components) -> list[Array]:
        """Return each band's power and that of all, summed over the segments, and their number."""
        spectra = seed["spectra"]  # (n_batches, n_seeds, n_segments, n_bins)
        squares = np.sum(spectra.real**2 + spectra.imag**2, axis=2, keepdims=True)
        return [self._sum_bins(squares), np.array(spectra.shape[2])]

    def _from_totals(self, sums: list[Array]) -> Array:
        power = sums[0] / sums[1]
        power = divide(power[..., :-1], power[..., -1:]) if self.relative else power[..., :-1]
        return log_power(power) if self.log else power

    def _refusal(self, scheme: str) -> str | None:
        return "band power is not a coupling, and every surrogate keeps the spectrum"
