"""Matching a table of covariates, such as age and sex, to the subjects."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd

from ._design import Design

_NAMES_SUBJECTS = re.compile(r"(subject|subj|sub|participant|patient|animal)([_ ]?id)?|id", re.I)
_NAME_THE_INDEX = (
    "If its index holds the subjects, give that a name: covariates.rename_axis('subject'). If it "
    "has a line for each row of X, pass it as an array, or as a dict of arrays."
)


def read_covariates(covariates: Any, design: Design, groups: Any) -> pd.DataFrame | None:
    """Return a line for each group, in the order of ``design.group_names``."""
    if covariates is None:
        return None
    table = _indexed_by_subject(_as_table(covariates), design, getattr(groups, "name", None))
    is_labelled = isinstance(covariates, pd.DataFrame | pd.Series) or (
        isinstance(covariates, Mapping)
        and any(isinstance(column, Mapping | pd.Series) for column in covariates.values())
    )
    table = _by_group(table, design, is_labelled, groups)
    for name, column in table.items():
        is_missing = column.isna() | column.isin([np.inf, -np.inf])
        if is_missing.any():
            group = design.group_names[is_missing.argmax()]
            raise ValueError(f"The covariate {name!r} is missing or infinite for {group}.")
    return table


def _as_table(covariates: Any) -> pd.DataFrame:
    if isinstance(covariates, pd.DataFrame | pd.Series | Mapping):
        table = pd.DataFrame(covariates)
    elif hasattr(covariates, "columns"):  # another library's table
        table = pd.DataFrame({name: list(covariates[name]) for name in covariates.columns})
    elif np.ndim(covariates) in (1, 2):
        table = pd.DataFrame(covariates)
    else:
        raise TypeError(f"covariates must be a table or an array, not {covariates!r}.")
    return table.rename(columns=lambda name: name if isinstance(name, str) else f"covariate {name}")


def _indexed_by_subject(table: pd.DataFrame, design: Design, groups_name: Any) -> pd.DataFrame:
    """If a column names the subjects, make it the index."""
    for name, column in table.items():
        is_a_key = (
            name == groups_name or _NAMES_SUBJECTS.fullmatch(name) or column.dtype.kind == "O"
        )
        if is_a_key and set(design.group_names) <= set(column):
            return table.drop_duplicates().set_index(name)
    return table


def _by_group(table: pd.DataFrame, design: Design, is_labelled: bool, groups: Any) -> pd.DataFrame:
    """Read the table by its index or line by line. Refuse it if it might be read either way."""
    index = table.index
    n_rows = len(design.labels)
    names_groups = set(design.group_names) <= set(index)
    may_count_lines = pd.api.types.is_integer_dtype(index) and index.name is None
    if names_groups and not may_count_lines:
        return _one_line_each(table[index.isin(design.group_names)], design)
    names_groups = names_groups and index.is_unique
    names_exactly = names_groups and len(index) == design.n_groups
    if names_exactly and 0 not in index:  # counting would have started at 0
        return table.loc[design.group_names]

    if len(table) == n_rows:
        if isinstance(groups, pd.Series) and is_labelled and set(groups.index) == set(index):
            if list(groups.index) != list(index):
                raise ValueError(
                    "covariates has the index of groups in another order. Sort them alike."
                )
            is_labelled = False  # both come from one table
        by_line = _one_line_each(table.set_axis(design.group_names[design.group_of_row]), design)
        if not (names_exactly and is_labelled) or by_line.equals(table.loc[design.group_names]):
            return by_line
    elif names_groups and (0 not in index or 0 in design.group_names):  # no count is off by one
        return table.loc[design.group_names]
    if names_groups:
        raise ValueError(
            "covariates can be read in two ways: its index may hold the subjects' numbers, or may "
            f"only count its lines. {_NAME_THE_INDEX}"
        )
    raise ValueError(
        f"covariates must have a row for each of the {n_rows} rows of X, or be a DataFrame whose "
        f"index names every group; but it has {len(table)} rows."
    )


def _one_line_each(table: pd.DataFrame, design: Design) -> pd.DataFrame:
    """Take a table whose index names the group of each line."""
    n_values = table.groupby(level=0, sort=False).nunique(dropna=False)
    for name in n_values.columns[(n_values > 1).any()]:
        raise ValueError(
            f"The covariate {name!r} varies within the group {n_values[name].idxmax()}. Give one "
            "value per subject, or use sklearn_cfc.measure_study and then study.test, whose "
            "covariates may vary within subjects."
        )
    return table[~table.index.duplicated()].loc[design.group_names]
