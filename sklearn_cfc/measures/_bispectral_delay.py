"""The time delay between two channels, from their bispectra."""

from collections.abc import Sequence
from typing import Any

import numpy as np
from scipy import fft

from .._engine.protocol import BandPair, Components
from .._features import Cell
from .._input.bands import Band, usable_top
from .._utils.checks import check_flag, check_real
from .._utils.docs import document
from .._utils.types import Array, BandSpec, PairSpec
from ..metrics._loops.delays import delay_phasors
from ._bases.segmented import SegmentedMeasure, at_most_one


@document
class BispectralDelay(SegmentedMeasure):
    r"""By how long the target repeats the seed, from their bispectra (Nikias & Pan 1988).

    For a delay D, the phase of the cross-bispectrum ``B_xyx`` differs from that of ``B_xxx`` as
    below. Each band has two columns: ``strength``, from 0 to 1, is how well the best delay
    explains those differences, and ``delay`` is that delay in seconds, positive if the target
    lags. It needs a skewed, broadband source; for a Gaussian one it finds no more than coherence.

    .. math:: \mathrm{arg}\, \frac{B_{xyx}(f_1, f_2)}{B_{xxx}(f_1, f_2)} = -2 \pi f_2 D

    Noise that reaches both channels at once pulls the delay to 0, even if it is Gaussian: at twice
    the source's size, the result is 0 s with a high strength. For EEG and MEG, where volume
    conduction makes such noise, set ``antisymmetric=True``.

    Parameters
    ----------
    {sfreq}
    bands : bands, optional
        The range of f2, by default 1 to 45 Hz. The wider, the sharper the delay. f1 takes both
        signs, and with f1 + f2 stays under the band's top.
    antisymmetric : bool, default=False
        Whether to take ``B_xyx - B_yxx``, in which sources that reach both channels at once cancel,
        Gaussian or not (Jurhar et al. 2025).
    max_delay : float, optional
        The largest delay either way, in seconds. By default a quarter of the window.
    {segments}
    channel_pairs : {"within", "between", "all"} or list of (seed, target), optional
        By default every pair of distinct channels, in one order.
    {common}

    Attributes
    ----------
    {attributes}

    See Also
    --------
    Bispectrum, CrossFrequencyDirectionality

    {references: nikias1988 jurhar2025}

    Examples
    --------
    >>> import numpy as np
    >>> import sklearn_cfc as cfc
    >>> source = np.random.default_rng(0).exponential(size=6000)  # skewed
    >>> X = np.array([[source, np.roll(source, 4)]])  # 40 ms later, at 100 Hz
    >>> print(cfc.BispectralDelay(100).fit_transform(X).round(2))  # the strength and the delay
    [[1.   0.04]]
    """

    _name = "delay"
    _words = "the bispectral delay"
    _sources = ("nikias1988",)
    _pairs_distinct_channels = True
    _band_arguments = ("bands",)

    def __init__(
        self,
        sfreq: float | None = None,
        *,
        bands: BandSpec = None,
        antisymmetric: bool = False,
        max_delay: float | None = None,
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
        self.antisymmetric = antisymmetric
        self.max_delay = max_delay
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

    def _pair_bands(self) -> list[BandPair]:
        broad = Band("broad", 1.0, min(45.0, usable_top(self.sfreq_)))
        return [(broad, broad)] if self.bands is None else super()._pair_bands()

    def _design(self, band_pairs: list[BandPair]) -> list[Cell]:
        method = "antisymmetric" if check_flag(self.antisymmetric, "antisymmetric") else ""
        longest = self.window_ / 4
        if self.max_delay is not None:
            longest = check_real(self.max_delay, "max_delay", 0, self.window_ / 2)
        n_lags = int(longest * self.sfreq_ + 1e-9)
        self._lags = np.arange(-n_lags, n_lags + 1)
        self._band_bins = [self._bins(band) for band, _ in band_pairs]
        self._n_freqs = max(int(bins[-1]) for bins in self._band_bins) + 1
        return [
            cell
            for pair in band_pairs
            for cell in (
                Cell(*pair, method, "strength"),
                Cell(*pair, method, "delay", signed=True, follows=1),
            )
        ]

    def _couple(self, seed: Components, target: Components) -> Array:
        columns = []
        for bins in self._band_bins:
            x = seed["spectra"][..., : bins[-1] + 1]
            y = target["spectra"][..., : bins[-1] + 1]
            phasors = delay_phasors(x, y, self.antisymmetric)
            phasors[..., : bins[0]] = 0
            # Of either sign, since a channel may be the other's negative.
            fit = np.abs(fft.ifft(phasors, self._n_fft, norm="forward").real[..., self._lags])
            best = fit.max(axis=-1)
            delay = self._lags[fit.argmax(axis=-1)] * (best > 0) / self.sfreq_
            columns += [at_most_one(best / len(bins)), delay]
        return np.stack(columns, axis=-1)

    def _refusal(self, scheme: str) -> str | None:
        if scheme == "phase_randomization":
            return "channels share the random phases, which leaves their delay as it is"
        return super()._refusal(scheme)

    def _footprint(self, n_times: int) -> tuple[int, int]:
        return 2 * super()._footprint(n_times)[0], 48 * self._n_fft
