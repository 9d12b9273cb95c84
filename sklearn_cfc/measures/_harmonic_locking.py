"""Harmonic locking."""

from collections.abc import Sequence

import numpy as np

from .._engine.protocol import BandPair, Components
from .._features import Cell
from .._input.bands import Band
from .._input.pieces import Traces
from .._rows.rows import Rows
from .._utils.docs import document
from .._utils.types import Array, BandSpec, PairSpec
from ..filters._banks import FilterBank, check_filter_bank
from ..metrics._loops.harmonics import harmonic_share
from ..metrics._series import Series, analytic, phasor
from ._bases.band_filters import BandFilters, edges_of, number_rows
from ._bases.measure import Measure


@document
class HarmonicLocking(Measure):
    r"""The share of a fast band that is harmonics of a slow wave.

    The fast band's analytic signal is regressed on ``exp(1j * k * phase)`` for every harmonic k up
    to the top of that band. The value is the share of its variance explained, minus the share that
    chance explains, one over the number of slow cycles. It is near 1 for the harmonics of a
    sawtooth, and scatters around 0 for a fast rhythm of its own, modulated or not.

    .. math:: R^2(z \mid e^{i\varphi},\, e^{2i\varphi},\, \ldots) - \frac{1}{\text{slow cycles}}

    :math:`z` is the fast analytic signal. The range is about 0 to 1.

    Parameters
    ----------
    {sfreq}
    phase_bands, amplitude_bands : bands, optional
    {bands}
    {filter_bank}
    {channel_pairs}
    {common}

    Attributes
    ----------
    {attributes}

    See Also
    --------
    HarmonicMask, WaveformShape, sklearn_cfc.metrics.harmonic_locking

    {references: lozano2016 kramer2008}

    Examples
    --------
    {sawtooth_epochs}
    >>> measure = cfc.HarmonicLocking(data.sfreq, phase_bands=(8, 12), amplitude_bands=(15, 40))
    >>> print(f"{measure.fit_transform(data.X).mean():.1f}")
    0.9
    """

    _name = "harmonic_locking"
    _words = "harmonic locking"
    _band_arguments = ("phase_bands", "amplitude_bands")

    def __init__(
        self,
        sfreq: float | None = None,
        *,
        phase_bands: BandSpec = None,
        amplitude_bands: BandSpec = None,
        filter_bank: FilterBank | None = None,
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
        # The same defaults as the phase-amplitude coupling that it is there to check.
        return self._filters.room(seed, target) >= 1 and self._filters.gap(seed, target) > 0

    def _design(self, band_pairs: list[BandPair]) -> list[Cell]:
        self._filters.doubt_pairs(band_pairs)
        self._seed_rows, self._target_rows, self._row_pairs = number_rows(edges_of(band_pairs))
        # The rhythm may lie below the centre of its band, and then more harmonics fit.
        slowest = np.array([(seed.fmin + seed.centre) / 2 for seed, _ in band_pairs])
        tops = np.array([self._filters.passed(target).fmax for _, target in band_pairs])
        self._orders = np.ceil(tops / slowest).astype(int)
        return [Cell(*pair) for pair in band_pairs]

    def _decompose(
        self, traces: Traces, as_seed: bool, as_target: bool
    ) -> tuple[Components, Components]:
        seed_bands = list(map(tuple, self._seed_rows.tolist())) if as_seed else []
        target_bands = list(map(tuple, self._target_rows.tolist())) if as_target else []
        distinct = list(dict.fromkeys(seed_bands + target_bands))
        signals = self._filters.apply(traces, distinct).analytic
        seed: Components = {}
        target: Components = {}
        if as_seed:
            rows = np.array([distinct.index(band) for band in seed_bands])
            seed["phasors"] = Series({analytic: signals}, rows=rows)[phasor]
        if as_target:
            target["signals"] = signals[:, [distinct.index(band) for band in target_bands]]
        return seed, target

    def _couple(self, seed: Components, target: Components) -> Array:
        return harmonic_share(seed["phasors"], target["signals"], self._row_pairs, self._orders)

    def _is_entangled(self, rows: Rows, n_times: int) -> Array:
        return self._filters.share_skirts(self._used_pairs(), rows, n_times)

    def _footprint(self, n_times: int) -> tuple[int, int]:
        n_targets = len(self._target_rows)
        top = int(self._orders.max())
        trace = 48 * (len(self._seed_rows) + n_targets) * n_times + 80 * top**2
        return trace, 64 * top * n_targets
