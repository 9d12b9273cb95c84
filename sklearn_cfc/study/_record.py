"""The *record* of a study: all that was measured, without labels and without signals."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._anatomy import Extractor, extractors, table_steps
from .._doubts import collecting, doubt, listing, pass_on
from .._typing import Array
from ._batches import Recording
from ._cache import Cache
from ._columns import describe_columns, trace_columns
from ._copies import ORIGINAL
from ._cuts import choose_cuts
from ._digest import digest
from ._extraction import describe
from ._measuring import Measured, Plan, entry_name, measure_batch
from ._power import Power, View, plan_probes, view_of
from ._signals import Signals
from ._table_steps import Training, run_table_steps
from ._tasks import Workers, pass_on_once

_ALIKE = 0.9  # the least share of the largest amount at which the bias is taken to be the same


class Record(NamedTuple):
    """NaN stands for what was not measured. Every array and ``quality`` has a line for each row."""

    estimator: Any  # fitted; None for features from elsewhere
    features: pd.DataFrame  # a line for each feature, as in features_
    traits: pd.DataFrame  # what else the statistics need to know of each feature
    tables: dict[str, Array]  # (n_rows, n_features), of the originals and of each kind of copy
    #: The same before any table steps, as each extractor has made them; for refitting those steps.
    extracted: dict[str, list[Array]]
    power: Power | None
    quality: pd.DataFrame
    cuts: Array  # (n_rows, n_cuts), of the band-shifted copies

    def take_rows(self, rows: Array) -> "Record":
        """Return the record of some rows."""
        return self._replace(
            tables={kind: table[rows] for kind, table in self.tables.items()},
            extracted={kind: [x[rows] for x in own] for kind, own in self.extracted.items()},
            power=None if self.power is None else Power(*(own[rows] for own in self.power)),
            quality=self.quality.iloc[rows].reset_index(drop=True),
            cuts=self.cuts[rows],
        )

    def take_features(self, columns: Array) -> "Record":
        """Return the record of some features. Table steps can then no longer be fitted again."""
        return self._replace(
            features=self.features.iloc[columns].reset_index(drop=True),
            traits=self.traits.iloc[columns].reset_index(drop=True),
            tables={kind: table[:, columns] for kind, table in self.tables.items()},
            extracted={},
        )


class Measuring(NamedTuple):
    """A plan, and what it needs beside the batches."""

    plan: Plan
    rhythm_of: list[Any]  # as from plan_probes
    cuts: Array  # (n_rows, n_cuts)


def plan_measuring(
    fitted: Any,
    signals: Signals,
    group_of_row: Array,
    copies: tuple[str, ...],
    seed: int,
    with_power: bool = True,
) -> Measuring:
    """Settle what to measure in every batch."""
    leaves = extractors(fitted)
    outline = signals.epochs
    assert outline.sfreq is not None
    probes, rhythm_of = plan_probes(leaves, outline)
    views = _views(leaves, signals)
    cap = signals.cap
    if cap is not None and not any(leaf.takes_arrays for leaf in leaves):
        cap = cap._replace(complete=[])  # or one more bad channel would outdate the whole cache
    plan = Plan(leaves, copies, seed, probes * with_power, views, cap, outline.sfreq)
    profiles = np.concatenate([own.findings.profiles for own in signals.surveys])
    return Measuring(plan, rhythm_of, choose_cuts(profiles, group_of_row))


def _views(leaves: list[Extractor], signals: Signals) -> list[View]:
    views = {
        view_of(number, leaf, branch, signals.epochs)
        for number, leaf in enumerate(leaves)
        for branch in leaf.branches()
    }
    return sorted(views, key=repr) or [View(-1, tuple(signals.epochs.channel_labels))]


def measure_batches(
    measuring: Measuring, signals: Signals, workers: Workers, cache: Cache | None = None
) -> list[Any]:
    """Return each batch's ``Measured``, from the cache if it is there, or its ``Failure``."""
    cuts = np.split(measuring.cuts, signals.bounds[1:-1])
    results: list[Any] = [None] * len(cuts)
    plan_digest = digest(measuring.plan) if cache else ""
    if cache:
        names = (entry_name(plan_digest, own.digest, at) for own, at in zip(signals.surveys, cuts))
        results = [cache.get(name) for name in names]
    due = [number for number, result in enumerate(results) if result is None]
    arguments = ((measuring.plan, cuts[number], cache, plan_digest) for number in due)
    batches = [signals.batches[number] for number in due]
    for number, result in zip(due, workers.run(measure_batch, batches, arguments, "Measuring")):
        results[number] = result
    return results


def join_extracted(measured: list[Measured]) -> dict[str, list[Array]]:
    """Put the batches' rows one below the other."""
    by_kind = {kind: zip(*(own.tables[kind] for own in measured)) for kind in measured[0].tables}
    return {kind: [np.vstack(parts) for parts in leaves] for kind, leaves in by_kind.items()}


def make_record(
    fitted: Any, measuring: Measuring, measured: list[Measured], groups: Array | None
) -> Record:
    """Join the batches, and take their features through the estimator's table steps."""
    extracted = join_extracted(measured)
    power = None
    if measuring.plan.probes:
        by_batch = [Power(*map(np.hstack, zip(*own.powers))) for own in measured]
        power = Power(*map(np.vstack, zip(*by_batch)))
    quality = pd.concat([pd.DataFrame(own.quality) for own in measured], ignore_index=True)
    for number, leaf in enumerate(measuring.plan.leaves):
        blocks = [own[number] for own in extracted.values()]
        _keep_masked_zeros(describe(leaf), blocks, power, measuring.rhythm_of[number])

    widths = [block.shape[1] for block in extracted[ORIGINAL]]
    training = Training(np.arange(len(quality)), None, groups)
    values, origin = run_table_steps(fitted, np.hstack(extracted[ORIGINAL]), widths, training)
    if not values.size:
        raise ValueError("The estimator has dropped all its features: nothing is left to test.")
    tables = {
        kind: values if kind == ORIGINAL else run_table_steps(fitted, np.hstack(own), widths).values
        for kind, own in extracted.items()
    }
    features = describe_columns(fitted, widths, origin)
    traits = trace_columns(fitted, measuring.rhythm_of, widths, origin)
    return Record(fitted, features, traits, tables, extracted, power, quality, measuring.cuts)


def _keep_masked_zeros(
    description: pd.DataFrame | None, blocks: list[Array], power: Power | None, rhythm_of: Array
) -> None:
    """The 0 of ``SurrogateScore(output="masked")`` is a result, wherever there was signal."""
    if description is None:
        return
    is_a_result = description["statistic"].str.contains("masked").to_numpy(bool)
    is_a_result = is_a_result & ~description["masked"].to_numpy(bool)
    if is_a_result.any():
        has_signal = True if power is None else ~np.isnan(power.bands[:, rhythm_of]).any(axis=1)
        for block in blocks:
            block[np.isnan(block) & is_a_result & has_signal] = 0


def without_spare_tables(record: Record, estimator: Any) -> Record:
    """Drop ``extracted`` unless the estimator, as the user gave it, has table steps."""
    has_steps = any(True for _ in table_steps(estimator))
    return record if has_steps else record._replace(extracted={})


def pass_on_doubts(signals: Signals, measured: list[Measured], of_fit: Any, advice: str) -> None:
    """Raise one doubt for each cause. Those of a fit on all rows have counted all rows."""
    names = [batch.name for batch in signals.batches]
    are_recordings = signals.epochs.is_pooled or isinstance(signals.batches[0], Recording)
    found = [own.doubts | batch.doubts for own, batch in zip(signals.surveys, measured)]
    with collecting() as of_batches:
        pass_on_once(names, found, f"recordings: {{}}.{advice}" if are_recordings else "")
    pass_on(of_batches | of_fit if not are_recordings else of_fit | of_batches)


def doubt_amounts(record: Record, row_names: list[str]) -> None:
    """Doubt rows that rest on different amounts of signal, unless a duration was set."""
    seconds = record.quality["seconds"].to_numpy()
    is_short = (seconds > 0) & (seconds < _ALIKE * seconds.max())
    if is_short.any():
        shortest = np.flatnonzero(is_short)[np.argsort(seconds[is_short], kind="stable")]
        names = list(dict.fromkeys(row_names[row] for row in shortest))
        doubt(
            "amount",
            f"The rows are measured on unequal amounts of signal, {seconds[is_short].min():.3g} s "
            f"to {seconds.max():.3g} s, with the least in {listing(names)}. The bias of coupling "
            "measures depends on the amount, and a classifier can read it. Set duration in Cleaned "
            "or Pooled, or crop the epochs to one length.",
        )
