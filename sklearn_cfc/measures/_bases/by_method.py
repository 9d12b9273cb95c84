"""The measures that band-pass a seed and a target, and couple them by a ``method`` from a table.

``fit`` pairs the bands, checks the methods, and finds the lowest rate that they allow. Then, for
each chunk of traces, ``_decompose`` filters and derives the series that the methods name, such as
phase bins or envelopes, and ``_couple`` lets each method reduce those over time.
"""

import functools
from collections.abc import Mapping, Sequence
from typing import ClassVar, NamedTuple

import numpy as np

from ..._base import remembered
from ..._engine.protocol import BandPair, Components, Tally
from ..._features import Cell
from ..._input.bands import Band
from ..._input.pieces import Framing, Traces, joined
from ..._input.sources import as_slice
from ..._rows.rows import Rows
from ..._utils.checks import check_count
from ..._utils.types import Array, Edges, MethodSpec
from ...filters._banks import check_filter_bank
from ...filters._kernels.bands import BandSignals
from ...metrics import _series, _totals
from ...metrics._kernels.binned import bin_means
from ...metrics._methods import FREQUENCY, Method
from ...metrics._products import mean_products
from ...metrics._series import Derivation, Series
from ...metrics._user_methods import check_methods, user_method
from ...surrogates._schemes import in_samples
from .band_filters import BandFilters, edges_of, number_rows
from .lengths import by_samples
from .measure import Measure


class Role(NamedTuple):
    """What the methods take from the bands of the seed, or from those of the target."""

    values: Derivation  # the series that they know as ``values``
    envelope_only: bool  # whether the analytic signal need not be kept


PHASE = Role(_series.amplitude, envelope_only=False)
ENVELOPE = Role(_series.amplitude, envelope_only=True)
INSTANT_FREQUENCY = Role(_series.frequency, envelope_only=False)


class _Side(NamedTuple):
    """The seed or the target of a fitted measure."""

    role: Role
    rows: Array  # (n_rows, 2 or 3), as from number_rows
    bands: list[Edges]  # of each row


class MethodMeasure(Measure):
    """A subclass names its table of methods, and the roles of its two bands."""

    _table: ClassVar[Mapping[str, Method]]
    _roles: ClassVar[tuple[Role, Role]]
    #: Whether the target band must be wide enough for the sidebands of a modulation.
    _needs_sidebands: ClassVar[bool] = False

    method: MethodSpec

    def _pair_bands(self) -> list[BandPair]:
        self._bank = check_filter_bank(getattr(self, "filter_bank", None))
        return super()._pair_bands()

    @property
    def _filters(self) -> BandFilters:
        return BandFilters(self._bank, self.sfreq_)

    def _is_well_posed(self, seed: Band, target: Band) -> bool:
        are_apart = self._filters.gap(seed, target) > 0  # bands that touch share their skirts
        return are_apart and (not self._needs_sidebands or self._filters.room(seed, target) >= 1)

    def _design_time(self, n_times: int, n_unbroken: int) -> None:
        self._method_names, self._functions = check_methods(self.method, self._table)
        self._n_bins = check_count(getattr(self, "n_bins", 18), "n_bins", 2, 1000)
        passed = self._filters.passed
        rates = [
            method.rate(passed(seed), passed(target), self._n_bins)
            for seed, target in self._used_pairs()
            for method in self._methods()
        ]
        # A frequency's slips are single samples, and learned bands are not known yet.
        needs_every_sample = INSTANT_FREQUENCY in self._roles or self._learns
        self._stride = None if needs_every_sample else self._filters.stride(rates, n_unbroken)

    def _design(self, band_pairs: list[BandPair]) -> list[Cell]:
        self._filters.doubt_pairs(band_pairs, self._needs_sidebands)
        self._seed_rows, self._target_rows, self._row_pairs = number_rows(edges_of(band_pairs))
        return [
            method_cell(pair, name, method, column)
            for pair in band_pairs
            for name, method in zip(self._method_names, self._methods())
            for column in method.columns
        ]

    @remembered
    def _methods(self) -> list[Method]:
        of_user = {name: user_method(function) for name, function in self._functions.items()}
        return [of_user.get(name) or self._table[name] for name in self._method_names]

    def _method_words(self) -> list[str]:
        return [method.words.replace("{bins}", str(self._n_bins)) for method in self._methods()]

    @remembered
    def _sides(self) -> list[_Side]:
        sides = []
        for role, rows in zip(self._roles, (self._seed_rows, self._target_rows)):
            if self._functions:  # which take analytic signals
                role = role._replace(envelope_only=False)
            sides.append(_Side(role, rows, [(row[0], row[1]) for row in rows.tolist()]))
        return sides

    def _framing(self) -> Framing:
        return by_samples(self.sfreq_, self._slowest_band(), self._stride or 1)

    def _decompose(
        self,
        traces: Traces,
        as_seed: bool,
        as_target: bool,
        wanted: Sequence[tuple[Derivation, Derivation]] = (),
    ) -> tuple[Components, Components]:
        """Derive the ``wanted`` series of seed and target: by default, those of each method."""
        wanted = wanted or [(method.seed, method.target) for method in self._methods()]
        seed, target = self._sides()
        sides = [seed] * as_seed + [target] * as_target
        series = self._filter_sides(traces, sides)
        return (
            {derive: series[0][derive] for derive, _ in wanted} if as_seed else {},
            {derive: series[-1][derive] for _, derive in wanted} if as_target else {},
        )

    def _filter_sides(self, traces: Traces, sides: list[_Side]) -> list[Series]:
        """Filter each band once for its analytic signal, or for its envelope, or for both."""
        analytic_bands = _distinct_bands([side for side in sides if not side.role.envelope_only])
        envelope_bands = _distinct_bands([side for side in sides if side.role.envelope_only])
        signals = self._filter(traces, [*analytic_bands, *envelope_bands], len(envelope_bands))
        stride = self._stride or 1
        pieces = joined(traces.one_by_one()[1], stride) if traces.pieces.shape[1] > 1 else None

        series = []
        for side in sides:
            known: dict[Derivation, Array]
            if side.role.envelope_only:
                rows = np.array([envelope_bands[band] for band in side.bands])
                known = {_series.amplitude: signals.envelopes[:, as_slice(rows)]}
            else:
                rows = np.array([analytic_bands[band] for band in side.bands])
                known = {_series.analytic: signals.analytic}
            series.append(
                Series(
                    known,
                    rows=rows,
                    n_bins=self._n_bins,
                    sfreq=self.sfreq_ / stride,
                    stride=stride,
                    bands=side.rows[:, :2],
                    multiples=side.rows[:, -1].astype(np.int64),
                    pieces=pieces,
                    derive_values=side.role.values,
                )
            )
        return series

    def _filter(self, traces: Traces, bands: list[Edges], n_envelopes: int) -> BandSignals:
        return self._filters.apply(traces, bands, self._stride, n_envelopes)

    def _couple(self, seed: Components, target: Components) -> Array:
        return self._reduce(seed, target, None)[:, :, :, 0]

    def _couple_shifted(self, seed: Components, target: Components, shifts: Array) -> Array:
        return self._reduce(seed, target, shifts)

    def _reduce(self, seed: Components, target: Components, shifts: Array | None) -> Array:
        results = []
        for method in self._methods():
            x = seed[method.seed]
            y = target[method.target]
            lags = None if shifts is None else in_samples(shifts, x.shape[-1])
            values = method(x, y, self._row_pairs, self._n_bins, lags)
            if method.columns[-1] == FREQUENCY:
                values[..., -1] *= self.sfreq_ / (self._stride or 1)
            results.append(values)
        return self._as_cells(results)

    def _as_cells(self, results: list[Array]) -> Array:
        """Turn each method's (..., n_row_pairs, n_columns) into (..., n_cells)."""
        values = results[0] if len(results) == 1 else np.concatenate(results, axis=-1)
        return values.reshape(*values.shape[:-2], -1)

    def _tally(self) -> Tally | None:
        methods = self._methods()
        raw = [series for method in methods if (series := _totals.raw_series(method))]
        if len(raw) < len(methods):
            return None

        def totals(seed: Components, target: Components) -> list[Array]:
            return [
                _totals.totals(method, seed[x], target[y], self._row_pairs, self._n_bins)
                for method, (x, y) in zip(methods, raw)
            ]

        def finish(sums: list[Array]) -> Array:
            return self._as_cells(list(map(_totals.from_totals, methods, sums)))

        return Tally(functools.partial(self._decompose, wanted=raw), totals, finish)

    def _refusal(self, scheme: str) -> str | None:
        for name, method in zip(self._method_names, self._methods()):
            if not method.reads_seed and scheme != "phase_randomization":
                return f"{name} depends on the target alone, so re-pairing leaves it unchanged"
        return super()._refusal(scheme)

    def _is_entangled(self, rows: Rows, n_times: int) -> Array:
        # A slow phase says nothing about the envelope or frequency of noise that two bands share.
        if self._needs_sidebands and not self._functions:
            return self._filters.overlap(self._used_pairs())
        return self._filters.share_skirts(self._used_pairs(), rows, n_times)

    def _footprint(self, n_times: int) -> tuple[int, int]:
        n_seeds = len(self._seed_rows)
        n_targets = len(self._target_rows)
        per_sample = 24 + sum(method.n_bytes for method in self._methods())
        trace_bytes = (n_seeds + n_targets) * n_times * per_sample // (self._stride or 1)
        reductions = {method.reduce for method in self._methods()}
        n_sums = 4 * self._n_bins if bin_means in reductions else 8 * (mean_products in reductions)
        pair_bytes = 8 * (n_seeds * n_targets * (2 + n_sums) + 3 * self._n_cells)
        return trace_bytes + 8 * n_times, pair_bytes


def method_cell(pair: BandPair, name: str, method: Method, statistic: str) -> Cell:
    """Describe one column of a method."""
    return Cell(
        *pair,
        method=name,
        statistic=statistic,
        signed=method.signed,
        follows=int(statistic == FREQUENCY),
        neutral=method.neutral,
        is_square=method.is_square,
        has_unit=method.has_unit,
    )


def _distinct_bands(sides: list[_Side]) -> dict[Edges, int]:
    """Number the bands of some sides."""
    distinct = dict.fromkeys(band for side in sides for band in side.bands)
    return {band: number for number, band in enumerate(distinct)}
