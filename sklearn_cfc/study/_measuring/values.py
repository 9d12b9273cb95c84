"""From what the extractors have made of each batch to the values of a study."""

import warnings
from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from ..._anatomy.extractors import Extractor
from ..._anatomy.tail import origins, run_tail, split_like, table_steps, zeroed
from ..._utils.doubts import doubt, listing
from ..._utils.types import Array
from ...wrappers._surrogate_score import SurrogateScore
from .batch import Measured
from .extraction import describe

_FAR = 1e3  # times a column's largest size


def join_extracted(measured: list[Measured]) -> dict[str, list[Array]]:
    """Put the batches' rows one below the other."""
    extracted = {}
    for kind in measured[0].tables:
        by_leaf = zip(*(result.tables[kind] for result in measured))
        extracted[kind] = [np.vstack(tables) for tables in by_leaf]
    return extracted


def keep_masked_zeros(leaf: Extractor, table: Array, has_signal: Array | bool) -> None:
    """Put back the 0 of ``SurrogateScore(output="masked")``: given signal, it is a result."""
    for branch in leaf.branches():
        score = branch.holds(SurrogateScore)
        if score is not None and score._output == "masked":
            described = describe(leaf)
            assert described is not None
            is_a_result = branch.within(described) & ~described["masked"].to_numpy(bool)
            table[np.isnan(table) & is_a_result & has_signal] = 0


def measured_values(tail: Any, tables: list[Array], is_absent: Array, has_steps: bool) -> Array:
    """Return the output of a fitted tail, with NaN wherever that rests on a gap.

    A model may get an imputer's guesses, but a study holds only what was measured. ``is_absent``
    tells which of the extractors' columns have no value in any row, as masked ones have none.
    """
    is_missing = np.isnan(np.hstack(tables))  # (n_rows, n_inputs)
    tables = zeroed(tables, is_absent)
    values = run_tail(tail, tables)  # (n_rows, n_features)

    # A feature that is one input, scaled or selected, is missing where that input is.
    origin = origins(tail)
    is_traced = origin >= 0
    values[is_missing[:, origin] & is_traced] = np.nan
    if not has_steps:
        return values

    # What a step makes of several inputs rests on a gap if it changes with what fills the gap.
    is_gap = is_missing & ~is_absent
    if is_gap.any():
        row_has_gap = is_gap.any(axis=1, keepdims=True)
        values[row_has_gap & _depends_on(is_gap, tail, tables)] = np.nan

    # A feature that is made of absent inputs alone has one value in all rows.
    if is_absent.any():
        is_constant = pd.DataFrame(values).nunique().to_numpy() == 1
        if is_constant.any():
            uses_absent = _depends_on(is_absent, tail, tables).any(axis=0)
            values[:, is_constant & uses_absent] = np.nan
    return values


def _depends_on(is_replaced: Array, tail: Any, tables: list[Array]) -> Array:
    """Tell which outputs change if some inputs are replaced.

    The replacements are each column's median, and values far below and far above all its values.
    """
    inputs = np.hstack(tables)
    far = _FAR * (1 + np.abs(np.nan_to_num(inputs)).max(axis=0))
    as_they_are = run_tail(tail, tables)
    depends = np.zeros(as_they_are.shape, bool)
    for replacement in pd.DataFrame(inputs).median().to_numpy(), -far, far:
        probe = split_like(tables, np.where(is_replaced, replacement, inputs))
        # A step may refuse what is out of its range, or warn of it.
        with suppress(ValueError), warnings.catch_warnings(action="ignore"):
            outputs = run_tail(tail, probe)
            depends |= ~np.isclose(outputs, as_they_are, rtol=1e-9, atol=0, equal_nan=True)
    return depends


def doubt_emptied_rows(
    estimator: Any, tables: list[Array], values: Array, names: list[str]
) -> None:
    """Doubt the rows that have lost all their features in the table steps."""
    is_emptied = np.isnan(values).all(axis=1) & ~np.isnan(np.hstack(tables)).all(axis=1)
    if is_emptied.any():
        steps = [type(step).__name__ for step in table_steps(estimator)]
        emptied = list(dict.fromkeys(names[row] for row in np.flatnonzero(is_emptied)))
        doubt(
            "emptied rows",
            f"After {' and '.join(steps)}, {is_emptied.sum()} of {len(values)} rows have no value "
            f"at all: {listing(emptied)}. Either such a row lacks a feature that a step mixes "
            "with the others, as PCA does, or a step's result is not finite. Tests leave these "
            "rows out, while decoding fills the gaps before that step.",
        )
