"""Phase-amplitude coupling from driven autoregressive models."""

from collections.abc import Sequence

import numpy as np

from .._engine.protocol import BandPair, Components, Processing
from .._features import Cell
from .._input.bands import Band
from .._input.pieces import Framing, Traces, joined
from .._rows.rows import Rows
from .._utils.checks import check_count
from .._utils.docs import document
from .._utils.doubts import doubt
from .._utils.types import Array, BandSpec, PairSpec
from ..filters import Butterworth
from ..filters._banks import FilterBank, check_filter_bank
from ..metrics._autoregression import divergence, driven_spectra, whiten
from ..metrics._series import Series, analytic, phasor
from ._bases.band_filters import BandFilters, edges_of, number_rows
from ._bases.band_pairs import doubt_overlap
from ._bases.lengths import by_samples
from ._bases.measure import Measure

_POINTS = (np.arange(5) + 0.5) / 5  # where in a band the spectrum is read
_COARSEST = 110.0  # Hz of rate for each sample of the past; beyond it peaks are misplaced


@document
class DrivenAutoregression(Measure):
    r"""How the spectrum of a signal changes with a slow phase (Dupré la Tour et al. 2017).

    The whitened target follows an autoregressive model, whose coefficients and log gain are linear
    in the cosine and sine of the seed's phase. The value is the modulation index of that model's
    amplitude spectrum in a band. No fast band is filtered, so it needs no room for sidebands, and
    the map is smooth.

    .. math:: y_t = \sum_{k=1}^{p} a_k(\varphi_t)\, y_{t-k} + \sigma(\varphi_t)\, \varepsilon_t

    That is the model, of order :math:`p`. The value ranges from 0 to 1.

    Unlike the paper's, the driver has modulus 1, so that a drifting gain is no coupling, and the
    slow band is not replaced by random noise, so that every call gives the same result.

    Parameters
    ----------
    {sfreq}
    phase_bands, amplitude_bands : bands, optional
    {bands}
    order : int, default=10
        The samples of the past in the model. It resolves about ``sfreq / order`` Hz. Where that is
        coarser than 110 Hz, the model runs at a lower rate, as far as the bands allow. Values at
        different rates are not comparable.
    {filter_bank}
    {channel_pairs}
    {common}

    Attributes
    ----------
    {attributes}

    See Also
    --------
    PhaseAmplitudeCoupling

    {references: dupre2017}

    Examples
    --------
    {modulated_epochs}
    >>> bands = [(30, 50), (70, 90), (110, 130)]
    >>> measure = cfc.DrivenAutoregression(data.sfreq, phase_bands="theta", amplitude_bands=bands)
    >>> print(bands[measure.fit_transform(data.X).mean(axis=0).argmax()])
    (70, 90)
    """

    _name = "dar"
    _words = "coupling in a driven autoregressive model"
    _sources = ("dupre2017",)
    _band_arguments = ("phase_bands", "amplitude_bands")

    def __init__(
        self,
        sfreq: float | None = None,
        *,
        phase_bands: BandSpec = None,
        amplitude_bands: BandSpec = None,
        order: int = 10,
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
        self.order = order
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
        return target.fmin >= 2 * seed.fmax

    def _is_entangled(self, rows: Rows, n_times: int) -> Array:
        return self._filters.overlap(self._used_pairs())

    def _design_time(self, n_times: int, n_unbroken: int) -> None:
        self._order = check_count(self.order, "order", 1, 100)
        self._stride = None
        if self.sfreq_ <= _COARSEST * self._order:
            return
        top = max(target.fmax for _, target in self._used_pairs())
        stride = self._filters.stride([_COARSEST / 2 * self._order, 3 * top], n_unbroken)
        self._stride = stride if stride != 1 else None
        resolution = self.sfreq_ / (stride or 1) / self._order
        if resolution > _COARSEST:
            doubt(
                "coarse model",
                f"A model of order={self._order} resolves only about {resolution:.0f} Hz here, and "
                "may put a coupling at the wrong frequency. Raise the order to "
                f"{np.ceil(self._order * resolution / _COARSEST):.0f}, or lower the highest band.",
            )

    def _processing(self) -> Processing:
        return super()._processing()._replace(filtered="each phase band")

    def _framing(self) -> Framing:
        stride = self._stride or 1
        framing = by_samples(self.sfreq_, self._slowest_band(), stride, 2 * self._order * stride)
        return framing._replace(fewest=max(framing.fewest, 6 * self._order))

    def _check_length(self, n_times: int) -> None:
        super()._check_length(n_times)
        if n_times < 6 * self._order:
            raise ValueError(
                f"The epochs are too short: order={self._order} needs {6 * self._order} samples, "
                f"and they have {n_times}. Lower the order."
            )

    def _design(self, band_pairs: list[BandPair]) -> list[Cell]:
        for seed, target in band_pairs:
            doubt_overlap(self._filters.passed(seed), target)
        self._seed_rows, self._target_rows, self._row_pairs = number_rows(edges_of(band_pairs))
        return [Cell(*pair, is_square=True) for pair in band_pairs]

    def _decompose(
        self, traces: Traces, as_seed: bool, as_target: bool
    ) -> tuple[Components, Components]:
        seed: Components = {}
        target: Components = {}
        if as_seed:
            signals = self._filters.apply(
                traces, list(map(tuple, self._seed_rows.tolist())), self._stride
            )
            seed["phasors"] = Series({analytic: signals.analytic})[phasor]
        if as_target:
            pieces = joined(traces.one_by_one()[1], self._stride or 1)
            target["white"] = whiten(self._at_model_rate(traces), pieces, self._order)
        return seed, target

    def _at_model_rate(self, traces: Traces) -> Array:
        """Return the measured samples (n_traces, n_times), decimated if the model is."""
        if self._stride is None:
            return traces.each_measured()
        under_nyquist = 0.5, self.sfreq_ / self._stride / 2
        filters = BandFilters(Butterworth(order=8), self.sfreq_)
        return filters.apply(traces, [under_nyquist], self._stride).analytic[:, 0, 0]

    def _couple(self, seed: Components, target: Components) -> Array:
        phasors = seed["phasors"]
        traces = target["white"]
        rate = self.sfreq_ / (self._stride or 1)
        frequencies = self._target_rows @ np.array([1 - _POINTS, _POINTS]) / rate
        drivers = phasors.reshape(len(phasors), -1, *phasors.shape[3:])
        spectra = driven_spectra(drivers, traces, self._order, frequencies.ravel())
        spectra = spectra.reshape(*phasors.shape[:3], traces.shape[1], *frequencies.shape, -1)
        values = divergence(spectra.mean(axis=-2)).swapaxes(2, 3)
        return values[..., self._row_pairs[:, 0], self._row_pairs[:, 1]]

    def _footprint(self, n_times: int) -> tuple[int, int]:
        n_seeds = len(self._seed_rows)
        n_points = len(self._target_rows) * len(_POINTS)
        pair_bytes = n_seeds * (700 * (self._order + 1) ** 2 + 800 * n_points)
        return n_times * (48 + 40 * n_seeds), pair_bytes
