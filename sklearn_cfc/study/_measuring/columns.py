"""Describing the columns of a study, whatever has made them."""

from contextlib import suppress
from typing import Any

import numpy as np
import pandas as pd

from ..._anatomy.extractors import Extractor
from ..._anatomy.tail import table_steps
from ..._anatomy.tracing import feature_table, names_out
from ..._features import BANDS, CHANNELS, EDGES, public_table
from ..._utils.types import Array
from .extraction import describe

_WORDS = ["measure", "method", "statistic", *CHANNELS, *BANDS]
#: The traits of a column of which nothing is known.
_UNKNOWN = {
    "is_square": False,  # positive and skewed, as a square is
    "has_unit": False,  # it grows with the signal's scale
    "is_undirected": False,  # its two channels may be swapped
    "seed_rhythm": -1,  # a column of the record's power
    "target_rhythm": -1,
}


def bare_columns(names: Any) -> pd.DataFrame:
    """Return a table like ``features_`` for columns that have only a name."""
    table = pd.DataFrame({"name": [str(name) for name in names]})
    table[_WORDS] = ""
    table[EDGES] = np.nan
    return table


def unknown_traits(n_columns: int) -> pd.DataFrame:
    """Return the traits of columns of which nothing is known."""
    return pd.DataFrame(_UNKNOWN, index=range(n_columns))


def describe_columns(
    fitted: Any, leaves: list[Extractor], widths: list[int], origin: Array
) -> pd.DataFrame:
    """Return ``features_``. Columns that are mixed, or not ours, have only a name.

    ``widths`` has each leaf's number of columns, and ``origin`` is as from
    ``_anatomy.tail.origins``.
    """
    with suppress(TypeError, ValueError):
        if (origin >= 0).all() and len(table := feature_table(fitted, len(origin))) == len(origin):
            return table
    tables = []
    for leaf, width in zip(leaves, widths):
        described = describe(leaf)
        tables.append(bare_columns([""] * width) if described is None else public_table(described))
    table = pd.concat([*tables, bare_columns([""])], ignore_index=True)  # -1 takes the last line
    table = table.iloc[origin].reset_index(drop=True)
    names = names_out(fitted)
    if names is None or len(set(names)) != len(origin):
        is_named = (table["name"] != "") & ~table["name"].duplicated(keep=False)
        names = table["name"].where(is_named, [f"feature{k}" for k in range(len(table))])
    return table.assign(name=[str(name) for name in names])


def trace_columns(
    fitted: Any, leaves: list[Extractor], rhythm_of: list[Any], widths: list[int], origin: Array
) -> pd.DataFrame:
    """Return the traits of each column, as far as it can be traced to a measure of ours."""
    is_rescaled = bool(table_steps(fitted))
    tables = []
    for leaf, rhythms, width in zip(leaves, rhythm_of, widths):
        described = describe(leaf)
        traits = unknown_traits(width)
        if described is not None:
            is_a_value = (described["follows"] == 0).to_numpy()  # and not the frequency of a peak
            traits["is_square"] = (
                described["is_square"].to_numpy(bool) & is_a_value & (not is_rescaled)
            )
            traits["has_unit"] = described["has_unit"].to_numpy(bool) & is_a_value
            traits["is_undirected"] = described["mirror"].to_numpy() != 0
            traits[["seed_rhythm", "target_rhythm"]] = rhythms.T
        tables.append(traits)
    table = pd.concat([*tables, unknown_traits(1)], ignore_index=True)
    return table.iloc[origin].reset_index(drop=True)
