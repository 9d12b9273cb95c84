"""Cross-frequency coherence."""

from collections.abc import Sequence
from functools import partial
from typing import Any

import numpy as np

from .._engine.protocol import BandPair, Components
from .._features import Cell
from .._utils.checks import check_flag, check_name
from .._utils.docs import document
from .._utils.types import Array, BandSpec, Names, PairSpec
from ..metrics._coherency import coherency
from ._bases.enveloped import EnvelopeMeasure
from ._bases.segmented import MapMeasure


@document
class CrossFrequencyCoherence(EnvelopeMeasure, MapMeasure):
    r"""The coherence between the raw seed and the envelope of the target at faster frequencies.

    This is the measure of Osipova et al. (2008). The slow signal is not filtered, so the phase
    frequency is resolved as finely as the window allows. f1 is that frequency, and f2 the one whose
    envelope is taken. The ``phase`` is that of the slow wave at which the envelope peaks.

    .. math:: \frac{| \langle X(f_1)\, A_{f_2}^*(f_1) \rangle |}
       {\sqrt{\langle |X(f_1)|^2 \rangle \langle |A_{f_2}(f_1)|^2 \rangle}}

    :math:`X` and :math:`A_{f_2}` are the Fourier transforms of the seed and of that envelope, and
    the means are over segments. The range is 0 to 1.

    Parameters
    ----------
    {sfreq}
    phase_bands, amplitude_bands : bands, optional
    {bands}
    statistic : str or list of str, default="mean"
        What to report of the bins of two bands: their ``mean``; their ``peak`` (three columns: the
        value, f1 and f2); the ``phase`` of their sum (two columns: cosine and sine); or every
        bin, ``full``.
    envelope : {"amplitude", "power"}, default="amplitude"
        Whether the envelope is squared first.
    squared : bool, default=False
        Whether to square each bin before taking the statistic.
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
    PhaseAmplitudeCoupling, CrossFrequencyDirectionality, sklearn_cfc.metrics.coherency

    {references: osipova2008 lozano2016}

    Examples
    --------
    {modulated_epochs}
    >>> measure = cfc.CrossFrequencyCoherence(
    ...     data.sfreq, phase_bands=(5, 7), amplitude_bands=(75, 85)
    ... )
    >>> print(f"{measure.fit_transform(data.X).mean():.1f}")
    0.9
    """

    _name = "cfcoh"
    _words = "cross-frequency coherence"
    _sources = ("osipova2008",)
    _angle = "phase"

    def __init__(
        self,
        sfreq: float | None = None,
        *,
        phase_bands: BandSpec = None,
        amplitude_bands: BandSpec = None,
        statistic: Names = "mean",
        envelope: str = "amplitude",
        squared: bool = False,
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
        self.statistic = statistic
        self.envelope = envelope
        self.squared = squared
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
        self._envelope = check_name(self.envelope, "envelope", ("amplitude", "power"))
        method = self._envelope + "_squared" * check_flag(self.squared, "squared")
        points_by_pair = self._design_envelopes(band_pairs)
        self._points = np.concatenate(points_by_pair)
        self._n_freqs = int(self._points[:, 0].max()) + 1
        in_hertz = [
            np.column_stack(
                [pair_points[:, 0] * self._resolution, self._carriers[pair_points[:, 1]]]
            )
            for pair_points in points_by_pair
        ]
        return self._design_map(band_pairs, in_hertz, method, is_square=bool(self.squared))

    def _top_bins(self) -> Array:
        return self._points[:, 0]

    def _couple(self, seed: Components, target: Components) -> Array:
        values = self._by_carrier(partial(coherency, seed["spectra"]), target, self._n_freqs)
        points = values[..., self._points[:, 1], self._points[:, 0]]
        return self._summarise(points)

    def _odd_terms(self, seed: Components, target: Components, units: Array) -> Array:
        terms = super()._odd_terms(seed, target, units)
        return terms.take(self._points[:, 1] * self._n_freqs + self._points[:, 0], axis=-1)
