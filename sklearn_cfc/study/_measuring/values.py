"""From what the extractors have made of each batch to the values of a study."""

from typing import Any

import numpy as np
import pandas as pd

from ..._anatomy.extractors import Extractor
from ..._anatomy.tail import origins, run_tail, table_steps, zeroed
from ..._utils.doubts import doubt, listing
from ..._utils.types import Array
from ...wrappers._surrogate_score import SurrogateScore
from .batch import Measured
from .extraction import describe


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


def measured_values(tail: Any, tables: list[Array], is_absent: Array) -> Array:
    """Return the output of a fitted tail, with NaN wherever that rests on a gap.

    A model may get an imputer's guesses, but a study holds only what was measured. ``is_absent``
    tells which of the extractors' columns have no value in any row, as masked ones have none.
    """
    joined = np.hstack(tables)
    tables = zeroed(tables, is_absent)
    values = run_tail(tail, tables)
    origin = origins(tail)
    values[np.isnan(joined)[:, origin] & (origin >= 0)] = np.nan

    # What a step makes of several columns rests on a gap if it changes with what fills the gap.
    rows = np.flatnonzero(np.isnan(joined[:, ~is_absent]).any(axis=1))
    if len(rows):
        with_least = [_filled(table, pd.DataFrame(table).min())[rows] for table in tables]
        with_most = [_filled(table, pd.DataFrame(table).max())[rows] for table in tables]
        low = run_tail(tail, with_least)
        high = run_tail(tail, with_most)
        is_firm = np.isclose(low, high, rtol=1e-9, atol=0, equal_nan=True)
        values[rows] = np.where(is_firm, values[rows], np.nan)
    return values


def _filled(table: Array, fillers: pd.Series) -> Array:
    return np.where(np.isnan(table), fillers.to_numpy(), table)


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
            f"at all: {listing(emptied)}. A step that mixes features, as PCA does, has no result "
            "for a row that lacks one of them. Tests leave these rows out.",
        )
