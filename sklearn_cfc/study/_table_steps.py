"""Taking the extractors' features through the rest of an estimator: tables in, tables out."""

import itertools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.base import clone
from sklearn.utils import get_tags

from .._anatomy import members_of, steps_of, table_steps
from .._typing import Array
from ._extraction import fit_step


class Training(NamedTuple):
    """What the table steps are fitted on."""

    rows: Array
    y: Array | None  # for all rows
    groups: Array | None


class Columns(NamedTuple):
    """Features, and where each comes from."""

    values: Array  # (n_rows, n_columns)
    origin: Array  # (n_columns,): a column of the extractors, or -1 if a step has mixed several


def run_table_steps(
    estimator: Any, extracted: Array, widths: list[int], training: Training | None = None
) -> Columns:
    """Finish (n_rows, sum(widths)). With ``training``, the steps are first fitted in place."""
    edges = np.cumsum([0, *widths])
    blocks = (
        Columns(extracted[:, start:stop], np.arange(start, stop))
        for start, stop in itertools.pairwise(edges)
    )
    return _run(estimator, blocks, training)


def refitted(estimator: Any, extracted: Array, widths: list[int], training: Training) -> Array:
    """Return the features after fresh table steps, which have seen only the training rows."""
    has_steps = any(True for _ in table_steps(estimator))
    fresh = clone(estimator) if has_steps else estimator
    return run_table_steps(fresh, extracted, widths, training).values


def _run(estimator: Any, blocks: Iterator[Columns], training: Training | None) -> Columns:
    if (members := members_of(estimator)) is not None:
        parts = [_run(member.transformer, blocks, training) for member in members]
        values = [member.weight * part.values for member, part in zip(members, parts)]
        return Columns(np.hstack(values), np.concatenate([part.origin for part in parts]))
    if (steps := steps_of(estimator)) is None:
        return next(blocks)
    columns = _run(steps.middle, blocks, training)
    for step in steps.after:
        columns = _apply(step, columns, training)
    return columns


def _apply(step: Any, columns: Columns, training: Training | None) -> Columns:
    """Run one step. If it refuses NaN it gets the training mean, and its result is NaN again."""
    values = columns.values
    if not values.shape[1]:
        return columns
    is_missing = np.isnan(values)
    allows_nan = hasattr(step, "__sklearn_tags__") and get_tags(step).input_tags.allow_nan
    if is_missing.any():
        known = values if training is None else values[training.rows]
        means = pd.DataFrame(known).mean().to_numpy()
        is_filled = is_missing & (np.isnan(means) | (not allows_nan))
        values = np.where(is_filled, np.nan_to_num(means), values)
    if training is not None:
        y, groups = (None if own is None else own[training.rows] for own in training[1:])
        fit_step(step, values[training.rows], y, groups)
    with np.errstate(divide="ignore", invalid="ignore"):  # as the logarithm of a masked column
        result = step.transform(values)
    result = np.array(result.toarray() if sparse.issparse(result) else result, float)
    result[~np.isfinite(result)] = np.nan

    kept = _kept_columns(step, values.shape[1])
    if kept is not None:
        result[is_missing[:, kept]] = np.nan
        return Columns(result, columns.origin[kept])
    is_guessed = is_missing[:, ~is_missing.all(axis=0)].any(axis=1)
    if not allows_nan and not _is_for_a_model(training):
        result[is_guessed] = np.nan
    return Columns(result, np.full(result.shape[1], -1))


def _is_for_a_model(training: Training | None) -> bool:
    """A model may get guesses, but the tables of a study hold only what was measured."""
    return training is not None and training.y is not None


def _kept_columns(step: Any, n_columns: int) -> Array | None:
    """Return the columns that a step has scaled or selected, or None if it has mixed them."""
    names = pd.Index([f"column{number}" for number in range(n_columns)], dtype=object)
    try:
        kept = names.get_indexer(step.get_feature_names_out(names.to_numpy()))
    except (AttributeError, ValueError):
        return None
    return kept if (kept >= 0).all() else None
