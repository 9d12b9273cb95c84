"""Coherence between channels at one frequency, the baseline for between-channel coupling."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._engine.protocol import BandPair, Components, Tally
from .._features import Cell
from .._utils.checks import check_flag
from .._utils.docs import document
from .._utils.types import Array, BandSpec, PairSpec
from ..metrics._coherency import coherency
from ..metrics._series import divide
from ._bases.segmented import SegmentedMeasure, at_most_one


@document
class Coherence(SegmentedMeasure):
    r"""The modulus of the coherency of two channels, averaged over the bins of each band.

    .. math::

        C(f) = \frac{\langle X Y^* \rangle}{\sqrt{\langle |X|^2 \rangle \langle |Y|^2 \rangle}}

    The means are over segments, and the modulus ranges from 0 to 1. It is no cross-frequency
    coupling, but the baseline for coupling between channels.

    Parameters
    ----------
    {sfreq}
    bands : bands, optional
    {bands}
    squared : bool, default=False
        Whether to square each bin first, as Jirsa & Müller and ``scipy.signal.coherence`` do.
    {segments}
    channel_pairs : {"within", "between", "all"} or list of (seed, target), optional
        By default every pair of distinct channels, in one order.
    {common}

    Attributes
    ----------
    {attributes}

    See Also
    --------
    BandPower, sklearn_cfc.metrics.coherency

    {references: jirsa2013}

    Examples
    --------
    >>> import sklearn_cfc as cfc
    >>> data = cfc.datasets.make_alpha_gamma(random_state=0)  # two sensors see one source
    >>> measure = cfc.Coherence(data.sfreq, bands=(10, 12))
    >>> print(f"{measure.fit_transform(data.X).mean():.1f}")
    1.0
    """

    _name = "coherence"
    _words = "coherence"
    _pairs_distinct_channels = True
    _band_arguments = ("bands",)
    _mirror = 1

    def __init__(
        self,
        sfreq: float | None = None,
        *,
        bands: BandSpec = None,
        squared: bool = False,
        window: float | None = None,
        overlap: float = 0.5,
        taper: str | tuple[Any, ...] = "hann",
        n_fft: int | None = None,
        channel_pairs: PairSpec | None = None,
        ch_names: Sequence[str] | None = None,
        tmin: float | None = None,
        tmax: float | None = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.sfreq = sfreq
        self.bands = bands
        self.squared = squared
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
        bins_by_band = [self._bins(band) for band, _ in band_pairs]
        self._n_freqs = max(int(bins[-1]) for bins in bins_by_band) + 1
        self._weights = np.zeros((self._n_freqs, len(band_pairs)))  # that average over each band
        for band, bins in enumerate(bins_by_band):
            self._weights[bins, band] = 1 / len(bins)
        method = "squared" if check_flag(self.squared, "squared") else ""
        return [Cell(*pair, method, is_square=bool(method)) for pair in band_pairs]

    def _couple(self, seed: Components, target: Components) -> Array:
        one_series = target["spectra"][:, :, np.newaxis]
        return self._band_means(coherency(seed["spectra"], one_series)[:, :, :, 0])

    def _band_means(self, coherencies: Array) -> Array:
        """Turn (n_batches, n_seeds, n_targets, n_bins) into (..., n_bands)."""
        coherence = np.abs(coherencies)
        if self.squared:
            coherence **= 2
        return at_most_one(coherence @ self._weights)

    def _tally(self) -> Tally:
        def totals(seed: Components, target: Components) -> list[Array]:
            x = seed["spectra"]  # (n_batches, n_seeds, n_segments, n_bins)
            y = target["spectra"]
            cross = np.einsum("bisk,bjsk->bijk", x, y.conj())
            return [cross, np.sum(np.abs(x) ** 2, axis=2), np.sum(np.abs(y) ** 2, axis=2)]

        def finish(sums: list[Array]) -> Array:
            cross, seed_power, target_power = sums
            norm = np.sqrt(seed_power[:, :, np.newaxis] * target_power[:, np.newaxis])
            return self._band_means(divide(cross, norm))

        return Tally(self._decompose, totals, finish)

    def _refusal(self, scheme: str) -> str | None:
        if scheme == "phase_randomization":
            return "channels share the random phases, which leaves their coherence as it is"
        return super()._refusal(scheme)
