"""The one run from signals to a ``Study``, which ``measure_study`` and both comparisons make."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from .._anatomy.extractors import extractors
from .._anatomy.parts import replaced, seeded_clone
from .._anatomy.tail import Names, fit_tail, origins, supervised_steps, table_steps, zeroed
from .._state import current_versions
from .._utils.checks import naming
from .._utils.doubts import collecting
from .._utils.types import Array
from ..stats._design import number_groups
from ._cache.store import Cache
from ._measuring.batch import COPIES, ORIGINAL, BatchPlan, Measured, measure_batches
from ._measuring.columns import describe_columns, trace_columns
from ._measuring.cuts import choose_cuts
from ._measuring.doubts import doubt_amounts, doubt_missing_channels, doubts_by_batch, pass_on_once
from ._measuring.fitting import fit_on
from ._measuring.inventory import describe_items, describe_sensors
from ._measuring.power import Power, join_power, plan_power, selections_of
from ._measuring.values import (
    doubt_emptied_rows,
    join_extracted,
    keep_masked_zeros,
    measured_values,
)
from ._reading.signals import Signals
from ._record import Record
from ._study import Study
from ._workers import Workers, refuse_failures

_FITTING = "In fitting the estimator, which gets no labels"


def switched_off(estimator: Any) -> list[str]:
    """Name the parts that choose features by the labels, which a run goes without."""
    names = [type(step).__name__ for step in supervised_steps(table_steps(estimator))]
    has_masks = any(leaf.masks_by_class for leaf in extractors(estimator))
    return names + ["per_class=True"] * has_masks


def run_study(
    estimator: Any,
    signals: Signals,
    metadata: pd.DataFrame,
    groups: str | None,
    *,
    seed: int,
    workers: Workers,
    cache: Cache | None = None,
    copies: tuple[str, ...] = COPIES,
    with_power: bool = True,
    false_labels: Array | None = None,
    keeps_extracted: bool = False,
) -> Study:
    """Fit a clone of the estimator on all rows, and measure each batch.

    ``metadata`` has a line for each row. ``false_labels`` are for extractors that cannot do without
    labels. ``keeps_extracted`` is for a caller who will fit some extractors again in folds.
    """
    subjects = None if groups is None else number_groups(metadata[groups], len(metadata))[1]
    doubt_missing_channels(signals, any(leaf.takes_arrays for leaf in extractors(estimator)))

    # 1. Fit the extractors.
    with collecting() as doubts_of_fit, naming(_FITTING):
        fitted = fit_on(
            _blind_clone(estimator, seed), signals, false_labels, subjects, workers, cache
        )

    # 2. Measure each batch.
    leaves = extractors(fitted)
    outline = signals.epochs
    assert outline.sfreq is not None
    power_plans, rhythm_of = plan_power(leaves, outline)
    plan = BatchPlan(
        leaves,
        copies=copies,
        seed=seed,
        sfreq=outline.sfreq,
        montage=signals.montage,
        power_plans=power_plans if with_power else [],
        selections=selections_of(leaves, outline),
    )
    profiles = np.concatenate([survey.profiles for survey in signals.surveys])
    cuts = choose_cuts(profiles, np.zeros(len(profiles), int) if subjects is None else subjects)
    results = measure_batches(plan, signals, cuts, workers, cache)

    # 3. Join those that have not failed, and take their features through the table steps.
    doubts = doubts_by_batch(signals, results)
    measured = [result for result in results if isinstance(result, Measured)]
    is_measured = np.array([isinstance(result, Measured) for result in results])
    rows = np.flatnonzero(is_measured[signals.batch_of_row])
    study = None
    if measured:
        power = join_power([result.powers for result in measured]) if with_power else None
        extracted = _extracted(plan, measured, power, rhythm_of)
        names = [leaf.column_names() for leaf in leaves]
        subjects = None if subjects is None else subjects[rows]
        tables, origin = _through_tail(fitted, extracted, names, subjects)
        for step in supervised_steps(table_steps(fitted)):
            fitted = replaced(fitted, step, "passthrough")
        widths = [table.shape[1] for table in extracted[ORIGINAL]]
        record = Record(
            template=clone(estimator),
            estimator=fitted,
            versions=current_versions(),
            features=describe_columns(fitted, leaves, widths, origin),
            traits=trace_columns(fitted, leaves, rhythm_of, widths, origin),
            tables=tables,
            extracted=extracted if keeps_extracted or table_steps(estimator) else {},
            extracted_names=names,
            power=power,
            quality=pd.concat([pd.DataFrame(x.quality) for x in measured], ignore_index=True),
            cuts=cuts[rows],
            item_of_row=signals.item_of_row[rows],
            items=describe_items(signals, doubts),
            sensors=describe_sensors(signals),
        )
        study = Study._from(record, metadata.iloc[rows].copy(), groups)

    # 4. Say what went wrong, or is doubtful.
    _refuse_unmeasured(signals, results, study)
    assert study is not None
    row_names = record.items["name"].to_numpy()[record.item_of_row].tolist()
    pass_on_once(signals, doubts, doubts_of_fit)
    doubt_amounts(record.quality["seconds"].to_numpy(), row_names)
    doubt_emptied_rows(fitted, extracted[ORIGINAL], tables[ORIGINAL], row_names)
    return study


def _blind_clone(estimator: Any, seed: int) -> Any:
    """Return a clone whose masks need no labels, and whose draws are the same every time."""
    blind = seeded_clone(estimator, seed)
    for leaf in extractors(blind):
        for mask in leaf.masks_by_class:
            mask.set_params(per_class=False)
    return blind


def _extracted(
    plan: BatchPlan, measured: list[Measured], power: Power | None, rhythm_of: list[Any]
) -> dict[str, list[Array]]:
    """Return each extractor's table of all rows, for the originals and for each kind of copy."""
    extracted = join_extracted(measured)
    for number, leaf in enumerate(plan.leaves):
        has_signal: Any = True
        if power is not None and leaf.is_ours:
            has_signal = ~np.isnan(power.bands)[:, rhythm_of[number]].any(axis=1)
        for tables in extracted.values():
            keep_masked_zeros(leaf, tables[number], has_signal)
    return extracted


def _through_tail(
    fitted: Any, extracted: dict[str, list[Array]], names: Names, groups: Array | None
) -> tuple[dict[str, Array], Array]:
    """Fit the table steps on the originals. Return the values of each kind, and their origins."""
    is_absent = np.isnan(np.hstack(extracted[ORIGINAL])).all(axis=0)
    with naming(_FITTING):
        tail = fit_tail(fitted, zeroed(extracted[ORIGINAL], is_absent), names, None, groups)
    origin = origins(tail)
    if not len(origin):
        raise ValueError("The estimator has dropped all its features: nothing is left to test.")
    has_steps = bool(table_steps(fitted))
    values = {
        kind: measured_values(tail, tables, is_absent, has_steps)
        for kind, tables in extracted.items()
    }
    return values, origin


def _refuse_unmeasured(signals: Signals, results: list[Any], study: Study | None) -> None:
    try:
        refuse_failures(
            signals.batches,
            results,
            "recordings could not be measured. The others are in this error's attribute study, "
            "and in the cache if there is one:",
        )
    except (ImportError, TypeError, ValueError) as error:
        error.study = study  # type: ignore[union-attr]
        raise
