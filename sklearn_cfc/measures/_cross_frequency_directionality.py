"""Cross-frequency directionality."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._engine.protocol import BandPair, Components
from .._features import Cell
from .._utils.checks import check_flag
from .._utils.docs import document
from .._utils.types import Array, BandSpec, PairSpec
from ..metrics._coherency import phase_slope, slope_by_signs, slope_spans
from ._bases.enveloped import EnvelopeMeasure


@document
class CrossFrequencyDirectionality(EnvelopeMeasure):
    r"""Whether the slow wave leads the fast envelope (positive) or follows it (negative).

    The phase-slope index between the raw seed and the target's envelope, averaged over the
    frequencies of the two bands. It needs a slow rhythm whose frequency varies. A sawtooth gives a
    clear direction with no second rhythm at all (Lozano-Soldevilla et al. 2016), so check with
    :class:`HarmonicMask`.

    .. math:: \Psi(f) = \mathrm{Im} \sum_{g \text{ near } f} C^*(g)\, C(g + \delta)

    :math:`C` is the coherency of the seed and the envelope, and :math:`\delta` the distance between
    bins. The range is any number, by default in standard errors.

    Parameters
    ----------
    {sfreq}
    phase_bands, amplitude_bands : bands, optional
    {bands}
    bandwidth : float, default=4.0
        The width, in Hz, over which the slope is taken around each slow frequency.
    jackknife : bool, default=True
        Whether to divide the index by its jackknife standard error over segments.
    n_cycles : float, default=5
        The length of the sliding Hann window that gives the envelope at each frequency, in cycles.
        Envelopes are taken around the band's centre, every ``centre / (5 * n_cycles)`` Hz, rounded
        down to whole Hz and at least 1.
    {segments}
    {channel_pairs}
    {common}

    Attributes
    ----------
    {attributes}

    See Also
    --------
    CrossFrequencyCoherence, sklearn_cfc.metrics.phase_slope_index

    {references: jiang2015 nolte2008 lozano2016}

    Examples
    --------
    >>> import sklearn_cfc as cfc
    >>> data = cfc.datasets.make_phase_amplitude(lag=0.05, random_state=0)  # the envelope follows
    >>> measure = cfc.CrossFrequencyDirectionality(
    ...     data.sfreq, phase_bands=(5, 7), amplitude_bands=(75, 85)
    ... )
    >>> print(measure.fit_transform(data.X).mean() > 0)
    True
    """

    _name = "cfd"
    _words = "cross-frequency directionality"
    _sources = ("jiang2015", "nolte2008")
    _min_segments = 3

    def __init__(
        self,
        sfreq: float | None = None,
        *,
        phase_bands: BandSpec = None,
        amplitude_bands: BandSpec = None,
        bandwidth: float = 4.0,
        jackknife: bool = True,
        n_cycles: float = 5,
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
        self.phase_bands = phase_bands
        self.amplitude_bands = amplitude_bands
        self.bandwidth = bandwidth
        self.jackknife = jackknife
        self.n_cycles = n_cycles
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
        method = "jackknife" if check_flag(self.jackknife, "jackknife") else "raw"
        points_by_pair = self._design_envelopes(band_pairs)
        points = np.concatenate(points_by_pair)
        bins, span_of = np.unique(points[:, 0], return_inverse=True)
        self._spans = slope_spans(bins, self.bandwidth, self._nominal_resolution, self._n_fft)
        self._n_freqs = int(self._spans.max()) + 1
        self._points = np.column_stack([span_of, points[:, 1]])
        self._sizes = np.array([len(pair_points) for pair_points in points_by_pair])
        return [Cell(*pair, method, signed=True) for pair in band_pairs]

    def _top_bins(self) -> Array:
        return self._spans[self._points[:, 0], 1]

    def _couple(self, seed: Components, target: Components) -> Array:
        def couple(spectra: Array) -> Array:
            spans = self._spans[self._spans[:, 1] < spectra.shape[-1]]  # which ascend
            return phase_slope(seed["spectra"], spectra, spans, bool(self.jackknife))

        slopes = self._by_carrier(couple, target, len(self._spans))
        points = slopes[..., self._points[:, 1], self._points[:, 0]]
        return np.add.reduceat(points, np.cumsum(self._sizes) - self._sizes, axis=-1) / self._sizes

    def _add_terms(self, terms: Array, signs: Array) -> Array:
        weights = np.zeros((len(self._sizes), len(self._carriers), self._n_freqs))
        cells = np.repeat(np.arange(len(weights)), self._sizes)
        for edge, change in enumerate((1, -1)):
            np.add.at(
                weights, (cells, self._points[:, 1], self._spans[self._points[:, 0], edge]), change
            )
        return slope_by_signs(terms, signs, weights.cumsum(axis=-1).reshape(len(weights), -1))
