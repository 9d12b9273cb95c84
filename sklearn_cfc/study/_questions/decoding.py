"""Decoding from a record."""

import copy
from typing import Any

import numpy as np
from sklearn.frozen import FrozenEstimator
from sklearn.utils import Bunch

from ..._anatomy.extractors import extractors
from ..._anatomy.tail import supervised_steps, table_steps
from ..._utils.checks import check_rng, seed_of
from ..._utils.doubts import one_line
from ..._utils.types import Seed
from ...decoding._comparison import Problem, compare_blocks
from ...decoding._cross_validation import Blocks, Learner
from ...decoding._gaps import count_gaps
from ...decoding._summary import describe_left_out
from .._measuring.batch import ORIGINAL, RANDOMIZED, SHIFTED
from .._reading.signals import Signals
from .._record import Record
from .._workers import Workers
from .confounds import name_confounds_of_labels
from .provenance import record_signals
from .refitting import Refitting

#: The blocks of features that are decoded, and the signals that each is made of.
_COUPLING_BLOCKS = {"coupling": ORIGINAL, "surrogate": RANDOMIZED, "band_shifted": SHIFTED[0]}


def decode_record(
    record: Record,
    problem: Problem,
    *,
    target: str,
    seed: int,
    rng: np.random.RandomState,
    workers: Workers,
    signals: Signals | None = None,
    baseline: Record | None = None,
) -> Bunch:
    """Compare coupling with the record's power, or with the features of a baseline.

    ``seed`` is for what is fitted in folds. Extractors that learn are among that, given
    ``signals``.
    """
    tables = record.tables
    fixed = {name: tables[kind] for name, kind in _COUPLING_BLOCKS.items() if kind in tables}
    inputs = {"coupling": _before_table_steps(record)}
    learners: list[Learner] = []
    if record.extracted:
        learners.append(Refitting(record, _COUPLING_BLOCKS, seed, signals))
    if baseline is not None:
        fixed["power"] = baseline.tables[ORIGINAL]
        inputs["power"] = _before_table_steps(baseline)
        learners.append(Refitting(baseline, {"power": ORIGINAL}, seed, signals))
    elif record.power is not None:
        fixed["power"] = inputs["power"] = record.power.spectrum

    # After table steps, a study's values lack all that rests on a gap, which may be most rows.
    is_missing = np.isnan(inputs["coupling"])
    has_gaps = is_missing[:, ~is_missing.all(axis=0)].any()
    result = compare_blocks(
        Blocks(fixed, learners),
        record.features,
        associated=inputs["coupling"] if has_gaps else tables[ORIGINAL],
        problem=problem,
        seed=seed,
        rng=rng,
        n_jobs=workers.n_jobs,
        verbose=workers.verbose,
    )
    left_out = {}
    n_filled = {}
    for name, features in inputs.items():
        n_left_out, n_filled[name] = count_gaps(features, problem.design, problem.folds)
        left_out[name] = n_left_out, features.shape[1]
    remarks = [
        describe_left_out(left_out, problem.design.is_dose),
        *name_confounds_of_labels(problem.design, target, record),
    ]
    result.summary = " ".join(filter(None, [result.summary, *remarks]))
    steps = _open_table_steps(record) if record.extracted else []
    result.procedure |= {
        "target": target,
        "signals": record_signals(record),
        "baseline": None if baseline is None else one_line(baseline.template),
        "refitted": [one_line(step) for step in steps],
        "is_learned_once": False,
        "has_gaps": any(n_filled.values()),
        "steps_get_gaps": bool(steps),
        "left_out": left_out,
    }
    return result


def _open_table_steps(record: Record) -> list[Any]:
    return [step for step in table_steps(record.template) if not isinstance(step, FrozenEstimator)]


def _before_table_steps(record: Record) -> np.ndarray:
    return np.hstack(record.extracted[ORIGINAL]) if record.extracted else record.tables[ORIGINAL]


def decode_study(
    record: Record, problem: Problem, target: str, random_state: Seed, workers: Workers
) -> Bunch:
    """Do the work of ``Study.decode``, and say what could not be fitted in each fold."""
    seed = seed_of(copy.deepcopy(random_state))  # which leaves the tests their draws
    rng = check_rng(random_state)
    result = decode_record(record, problem, target=target, seed=seed, rng=rng, workers=workers)
    if record.template is None:
        return result

    # Once features have been selected, the table steps are as they were fitted on all rows.
    fixed_steps = [] if record.extracted else _open_table_steps(record)
    switched_off = supervised_steps(fixed_steps)
    learns = any(leaf.learns for leaf in extractors(record.template))
    if learns or any(step not in switched_off for step in fixed_steps):
        result.procedure["is_learned_once"] = True
        result.summary += (
            " Whatever the estimator learns, such as a mask or bands, was learned once from all "
            "subjects, without their labels. compare_with_power learns it anew in each fold."
        )
    if fixed_steps and np.isnan(record.tables[ORIGINAL]).any():
        result.summary += (
            " Since features were selected, no step of the pipeline filled their gaps."
        )
    if switched_off:
        names = " and ".join(type(step).__name__ for step in switched_off)
        result.summary += f" {names} is switched off, since features were selected."
    return result
