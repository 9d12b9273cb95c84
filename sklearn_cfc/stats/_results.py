"""From findings to what users get."""

from typing import Any

import numpy as np
import pandas as pd

from .._state import current_versions
from .._utils.checks import check_fits
from .._utils.types import Array
from ._cells import Cells
from ._findings import DETAILS, Findings, Settings
from ._means import Tables
from ._variables import name_term

_PRIVATE = ["words", "is_slope", "feature", "is_mirror"]


def public_lines(lines: pd.DataFrame, features: pd.DataFrame) -> pd.DataFrame:
    """Put the features' descriptions before their lines."""
    numbers = [column for column in lines if column not in DETAILS + _PRIVATE]
    described = features.iloc[lines["feature"]].reset_index(drop=True)
    table = pd.concat([described, lines[numbers + DETAILS].reset_index(drop=True)], axis=1)
    # For the labels of figures, which may get one column alone.
    effects = lines["words"].unique()
    table.attrs["effect"] = effects[0] if len(effects) == 1 else "effect"
    if len(effects) > 1:
        table.attrs["contrasts"] = tuple(lines["words"])
    if (lines["scale"] == "log").any():
        table.attrs["logarithms"] = frozenset(
            described["name"][(lines["scale"] == "log").to_numpy()]
        )
    return table


def long_means(keys: pd.DataFrame, features: pd.DataFrame, means: Array) -> pd.DataFrame:
    """Return a line for each cell and feature that has a value. ``keys`` has a line a cell."""
    check_fits(len(means), features.size, "groups and conditions")
    cell, feature = np.nonzero(~np.isnan(means))
    taken = {*features.columns, "value"}
    keys = keys.rename(columns=lambda name: f"{name}_" if name in taken else name)
    parts = keys.iloc[cell], features.iloc[feature]
    table = pd.concat([part.reset_index(drop=True) for part in parts], axis=1)
    return table.assign(value=means[cell, feature])


def record_procedure(
    cells: Cells, findings: Findings, tables: Tables, settings: Settings, has_groups: bool
) -> dict[str, Any]:
    """Return what was done, for the Displays and for the methods text."""
    model = cells.model
    lines = findings.lines
    described = tables.features.iloc[lines["feature"]].reset_index(drop=True)
    return {
        "kind": "test",
        "versions": current_versions(),
        "terms": {name_term(term): list(term) for term in model.tested},
        "held": [name_term(term) for term in model.held],
        "has_units": bool(tables.traits["has_unit"].any()),
        "within": [name_term(term) for term in model.tested if cells.is_within(term)],
        "variables": {
            name: {
                "labels": variable.labels(),
                "levels": variable.levels,
                "is_within": cells.is_within((name,)),
            }
            for name, variable in model.variables.items()
        },
        "groups": cells.group_names[cells.group_of_cell],
        "has_groups": has_groups,
        "means": findings.means,
        "lines": pd.concat([described, lines], axis=1),
        "correction": settings.correction,
        "picks_contrast": settings.picks_contrast,
        "n_draws": findings.n_draws,
        "is_exhaustive": findings.is_exhaustive,
    }
