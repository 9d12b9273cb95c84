"""Oscillation-triggered coupling."""

from collections.abc import Sequence

import numpy as np
from scipy import signal

from .._engine.protocol import BandPair, Components
from .._features import Cell
from .._input.bands import Band
from .._input.pieces import Framing, Traces, joined, near_joins, slices
from .._utils.checks import check_real
from .._utils.docs import document
from .._utils.types import Array, BandSpec, PairSpec
from ..filters._banks import FilterBank, check_filter_bank, check_passable
from ..metrics._loops.triggered import triggered_sums
from ..metrics._series import divide, zscore
from ._bases.band_filters import BandFilters
from ._bases.lengths import by_samples
from ._bases.measure import Measure

_SLOWEST_DEFAULT = 13  # Hz; slower bands are the waves that bursts ride on


@document
class OscillationTriggeredCoupling(Measure):
    r"""The size of the wave on which the bursts of a fast band ride (Dvorak & Fenton 2014).

    The detrended seed is averaged around the large peaks of the target's envelope. The value is the
    range of that average, in standard deviations of the seed. It needs no phase band. Few bursts
    give a large range by chance, so compare only equal lengths.

    .. math:: \frac{\max_\tau \bar x(\tau) - \min_\tau \bar x(\tau)}{\mathrm{sd}(x)}

    :math:`\bar x(\tau)` is that average at the lag :math:`\tau`. The range is 0 and up.

    Parameters
    ----------
    {sfreq}
    amplitude_bands : bands, optional
        Names, pairs or a dict, as in the other measures. By default the named bands from beta up.
    percentile : float, default=95
        The percentile of the envelope that a peak must exceed.
    window : float, default=0.5
        The length of the average, in seconds. Peaks too near an edge for it are left out.
    {filter_bank}
    {channel_pairs}
    {common}

    Attributes
    ----------
    {attributes}

    See Also
    --------
    PhaseAmplitudeCoupling, sklearn_cfc.diagnostics.peak_locked_average

    {references: dvorak2014}

    Examples
    --------
    {modulated_epochs}
    >>> measure = cfc.OscillationTriggeredCoupling(data.sfreq, amplitude_bands=(60, 100))
    >>> print(f"{measure.fit_transform(data.X).mean():.1f}")
    2.2
    """

    _name = "otc"
    _words = "oscillation-triggered coupling"
    _sources = ("dvorak2014",)
    _band_arguments = ("amplitude_bands",)
    _seed_is_phase = False

    def __init__(
        self,
        sfreq: float | None = None,
        *,
        amplitude_bands: BandSpec = None,
        percentile: float = 95,
        window: float = 0.5,
        filter_bank: FilterBank | None = None,
        channel_pairs: PairSpec = "within",
        ch_names: Sequence[str] | None = None,
        tmin: float | None = None,
        tmax: float | None = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.sfreq = sfreq
        self.amplitude_bands = amplitude_bands
        self.percentile = percentile
        self.window = window
        self.filter_bank = filter_bank
        self.channel_pairs = channel_pairs
        self.ch_names = ch_names
        self.tmin = tmin
        self.tmax = tmax
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _pair_bands(self) -> list[BandPair]:
        self._bank = check_filter_bank(self.filter_bank)
        return super()._pair_bands()

    @property
    def _filters(self) -> BandFilters:
        return BandFilters(self._bank, self.sfreq_)

    def _is_well_posed(self, seed: Band, target: Band) -> bool:
        return target.fmin >= _SLOWEST_DEFAULT

    def _design_time(self, n_times: int, n_unbroken: int) -> None:
        self._percentile = check_real(self.percentile, "percentile", 0, 100)
        self._half = round(check_real(self.window, "window", 2 / self.sfreq_) * self.sfreq_ / 2)

    def _framing(self) -> Framing:
        return by_samples(self.sfreq_, self._slowest_band(), at_least=3 * self._half)

    def _check_length(self, n_times: int) -> None:
        super()._check_length(n_times)
        if n_times < 3 * self._half:
            raise ValueError(
                f"The epochs are too short: {n_times / self.sfreq_:.3g} s leave no room for "
                f"window={self.window:g} s around a burst. Use a shorter window."
            )

    def _design(self, band_pairs: list[BandPair]) -> list[Cell]:
        self._edges = [check_passable(band)[1:] for band, _ in band_pairs]
        return [Cell(*pair) for pair in band_pairs]

    def _decompose(
        self, traces: Traces, as_seed: bool, as_target: bool
    ) -> tuple[Components, Components]:
        return (
            {"wave": _standardise(traces)} if as_seed else {},
            {"weights": self._weigh_bursts(traces)} if as_target else {},
        )

    def _weigh_bursts(self, traces: Traces) -> Array:
        """Return one over the number of bursts at each of them, and 0 elsewhere."""
        envelope = self._filters.apply(traces, self._edges, None, len(self._edges)).envelopes
        is_burst = envelope > np.percentile(envelope, self._percentile, axis=-1, keepdims=True)
        inner = envelope[..., 1:-1]
        is_burst[..., 1:-1] &= (inner > envelope[..., :-2]) & (inner >= envelope[..., 2:])
        pieces = joined(traces.one_by_one()[1])
        lacks_room = near_joins(pieces, envelope.shape[-1], self._half, self._half)
        lacks_room[:, : self._half] = lacks_room[:, -self._half :] = True
        is_burst &= ~lacks_room[:, np.newaxis]
        return divide(is_burst, is_burst.sum(axis=-1, keepdims=True))

    def _couple(self, seed: Components, target: Components) -> Array:
        everything = np.arange(seed["wave"].shape[-1])[np.newaxis]
        terms = self._odd_terms(seed, target, everything)
        return self._add_terms(terms, np.ones((1, 1)))[:, :, :, 0]

    def _odd_terms(self, seed: Components, target: Components, units: Array) -> Array:
        return triggered_sums(seed["wave"], target["weights"], units, self._half)

    def _add_terms(self, terms: Array, signs: Array) -> Array:
        averages = signs @ terms
        return np.ptp(averages.reshape(*averages.shape[:4], len(self._edges), -1), axis=-1)

    def _refusal(self, scheme: str) -> str | None:
        return None  # the bursts are in the raw seed too, but sign flips keep them there

    def _footprint(self, n_times: int) -> tuple[int, int]:
        return n_times * (24 + 48 * len(self._edges)), 32 * len(self._edges) * (self._half + 1)


def _standardise(traces: Traces) -> Array:
    """Return the measured samples, minus each piece's own line, in standard deviations."""
    waves = traces.each_measured()
    for channels, pieces in zip(np.split(waves, len(traces.pieces)), joined(traces.pieces)):
        for samples in slices(pieces):
            channels[:, samples] = signal.detrend(channels[:, samples])
    return zscore(waves)
