"""Phase-phase coupling."""

from collections.abc import Sequence

import numpy as np

from .._engine.protocol import BandPair
from .._features import Cell
from .._input.bands import Band
from .._rows.rows import Rows
from .._utils.checks import check_ratio, check_unique
from .._utils.docs import document
from .._utils.types import Array, BandSpec, MethodSpec, PairSpec
from ..filters._banks import FilterBank
from ..metrics._methods import PHASE_PHASE
from ._bases.band_filters import number_rows
from ._bases.by_method import PHASE, MethodMeasure, method_cell

_SMALL_RATIOS = [(2, 3), (2, 5), (3, 4), (3, 5), (4, 5)]


@document
class PhasePhaseCoupling(MethodMeasure):
    r"""n:m phase locking: how constant ``n * phase_high - m * phase_low`` is.

    .. math:: \left| \langle e^{i(n \varphi_\text{high} - m \varphi_\text{low})} \rangle \right|

    That is the default method, the phase-locking value. It ranges from 0 to 1.

    The harmonics of a wave that is not a sinusoid are locked to it by construction, and filtered
    noise looks locked over short times. Compare with surrogates before reading much into it.

    Parameters
    ----------
    {sfreq}
    low_bands, high_bands : bands, optional
    {bands}
    method : str, function, or list of them, default="phase_locking"
        ``phase_locking``, ``entropy``, ``conditional``, ``pairwise_consistency``,
        ``corrected_consistency``, ``mutual_information`` or ``corrected_mutual_information``. The
        last two take no ratio, and give one column.
    ratios : (n, m) or list of (n, m), optional
        Integers: ``(1, 5)`` is five fast cycles in a slow one. Each gives a column, with "n:m" as
        its ``statistic``. By default each band pair takes the ratio nearest to that of its
        centres, among 1:m, 2:3, 2:5, 3:4, 3:5 and 4:5.
    {user_method}
    {n_bins}
    {filter_bank}
    {channel_pairs}
    {common}

    Attributes
    ----------
    {attributes}

    See Also
    --------
    Bicoherence, HarmonicLocking, sklearn_cfc.metrics.phase_locking

    {references: tass1998 scheffer2018}

    Examples
    --------
    {sawtooth_epochs}
    >>> measure = cfc.PhasePhaseCoupling(data.sfreq, low_bands=(8, 12), high_bands=(16, 24))
    >>> print(f"{measure.fit_transform(data.X).mean():.1f}")
    1.0
    >>> print(measure.get_feature_names_out())
    ['ppc_phase_locking_1to2_ch0_8-12Hz_16-24Hz']
    """

    _name = "ppc"
    _words = "phase-phase coupling"
    _sources = ("tass1998",)
    _band_arguments = ("low_bands", "high_bands")
    _table = PHASE_PHASE
    _roles = PHASE, PHASE

    def __init__(
        self,
        sfreq: float | None = None,
        *,
        low_bands: BandSpec = None,
        high_bands: BandSpec = None,
        method: MethodSpec = "phase_locking",
        ratios: tuple[int, int] | Sequence[tuple[int, int]] | None = None,
        n_bins: int = 18,
        filter_bank: FilterBank | None = None,
        channel_pairs: PairSpec = "within",
        ch_names: Sequence[str] | None = None,
        tmin: float | None = None,
        tmax: float | None = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.sfreq = sfreq
        self.low_bands = low_bands
        self.high_bands = high_bands
        self.method = method
        self.ratios = ratios
        self.n_bins = n_bins
        self.filter_bank = filter_bank
        self.channel_pairs = channel_pairs
        self.ch_names = ch_names
        self.tmin = tmin
        self.tmax = tmax
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _is_well_posed(self, seed: Band, target: Band) -> bool:
        # What touching bands share is locked 1:1, which does not show at other ratios.
        return self._filters.gap(seed, target) >= 0

    def _is_entangled(self, rows: Rows, n_times: int) -> Array:
        sees_one_to_one = (
            "1:1" in self._cells["statistic"]
            or "conditional" in self._method_names  # which takes only n from a ratio
            or not all(method.takes_ratio for method in self._methods())
        )
        if sees_one_to_one:
            return super()._is_entangled(rows, n_times)
        return self._filters.overlap(self._used_pairs())

    def _ratios(self, low: Band, high: Band) -> list[tuple[int, int]]:
        if self.ratios is None:
            wanted = high.centre / low.centre
            options = [(1, round(wanted)), *_SMALL_RATIOS]
            return [min(options, key=lambda ratio: abs(ratio[1] / ratio[0] - wanted))]
        given = np.array(self.ratios, dtype=object)
        ratios = [check_ratio(ratio) for ratio in (given if given.ndim == 2 else [self.ratios])]
        check_unique(ratios, "ratios")
        return ratios

    def _design(self, band_pairs: list[BandPair]) -> list[Cell]:
        self._filters.doubt_pairs(band_pairs)
        rows: list[tuple[tuple[float, ...], tuple[float, ...]]] = []  # for each pair and ratio
        cells = []
        order = []  # where each cell is among the values of all methods for all rows
        for low, high in band_pairs:
            ratios = self._ratios(low, high)
            for column, (name, method) in enumerate(zip(self._method_names, self._methods())):
                labels = [f"{n}:{m}" for n, m in ratios] if method.takes_ratio else [""]
                for row, label in enumerate(labels, len(rows)):
                    cells.append(method_cell((low, high), name, method, label))
                    order.append(row * len(self._method_names) + column)
            rows += [((*low.edges, m), (*high.edges, n)) for n, m in ratios]
        self._seed_rows, self._target_rows, self._row_pairs = number_rows(rows)
        self._order = np.array(order)
        return cells

    def _as_cells(self, results: list[Array]) -> Array:
        return super()._as_cells(results)[..., self._order]
