"""Decoding from a record."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import Bunch

from .._anatomy import extractors, needs_labels, table_steps
from .._decoding.comparison import Task, compare_blocks, plan_task
from .._decoding.cross_validation import Blocks, Learner
from .._doubts import one_line
from ._confounds import name_confounds_of_labels
from ._contents import Contents
from ._metadata import check_column
from ._record import Record
from ._refitting import COUPLING_BLOCKS, Refitting
from ._tasks import Workers


def decode_record(
    record: Record,
    task: Task,
    learners: list[Learner],
    rng: np.random.RandomState,
    workers: Workers,
    target: str = "",
) -> Bunch:
    """Compare coupling with power. What a learner makes takes the place of the record's block."""
    tables = record.tables
    fixed = {name: tables[kind] for name, kind in COUPLING_BLOCKS.items() if kind in tables}
    if record.power is not None:
        fixed["power"] = record.power.spectrum
    result = compare_blocks(Blocks(fixed, learners), record.features, task, rng, *workers)
    name = target or ("dose" if task.design.is_dose else "condition")
    confounds = name_confounds_of_labels(task.design, name, record.quality)
    result.summary = " ".join([result.summary, *confounds])
    result.procedure["target"] = name
    return result


def decode_study(
    contents: Contents,
    y: pd.Series,
    is_dose: bool,
    model: Any,
    cv: Any,
    scoring: Any,
    rng: np.random.RandomState,
    workers: Workers,
) -> Bunch:
    """Do the work of ``Study.decode``."""
    if contents.groups is None:
        raise ValueError("Decoding holds out whole subjects, so the study needs groups.")
    groups = check_column(contents.metadata, contents.groups, "groups")
    task = plan_task(y, groups, len(y), model, cv, scoring, is_dose, "neg_mean_squared_error")
    record = contents.record
    learners: list[Learner] = []
    if record.extracted:
        learners.append(Refitting(contents.template, COUPLING_BLOCKS, record.extracted))
    result = decode_record(record, task, learners, rng, workers, str(y.name))
    result.summary = " ".join([result.summary, *_unfolded(contents)])
    result.predictions.index = contents.metadata.index
    result.procedure |= {
        "signals": contents.signals(),
        "baseline": None,
        "refitted": refitted_steps(contents.template) if record.extracted else [],
        "is_learned_once": _learns_once(contents),
    }
    return result


def refitted_steps(estimator: Any) -> list[str]:
    """Name the table steps, which a fold fits on its training rows."""
    return [one_line(step) for step in table_steps(estimator)]


def _fixed_steps(contents: Contents) -> list[Any]:
    return [] if contents.record.extracted else list(table_steps(contents.template))


def _learns_once(contents: Contents) -> bool:
    if contents.template is None:
        return False
    has_learner = any(leaf.learns for leaf in extractors(contents.template))
    return has_learner or not all(map(needs_labels, _fixed_steps(contents)))


def _unfolded(contents: Contents) -> list[str]:
    """Say what a study could not fit in each fold."""
    if contents.template is None:
        return []
    remarks = []
    if _learns_once(contents):
        remarks.append(
            "Whatever the estimator learns, such as a mask or bands, was learned once from all "
            "subjects, without their labels. compare_with_power learns it anew in each fold."
        )
    if off := [type(step).__name__ for step in _fixed_steps(contents) if needs_labels(step)]:
        remarks.append(f"{' and '.join(off)} is switched off, since features were selected.")
    return remarks
