"""The table that describes a study: checked against the recordings, and joined with their own."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._checks import suggest
from .._doubts import listing
from .._typing import Array
from ._files import is_path


def as_table(table: Any, argument: str) -> pd.DataFrame:
    """Return a copy of a DataFrame, or of another library's table."""
    if isinstance(table, pd.DataFrame):
        table = table.copy()
    elif hasattr(table, "columns"):
        table = pd.DataFrame({name: list(table[name]) for name in table.columns})
    else:
        raise TypeError(f"{argument} must be a DataFrame, not {type(table).__name__}.")
    if table.columns.has_duplicates:
        twice = table.columns[table.columns.duplicated()]
        raise ValueError(
            f"{argument} has several columns called {listing(list(twice), name=repr)}."
        )
    return table


def with_index_as_columns(metadata: pd.DataFrame) -> pd.DataFrame:
    """Make a column of each level of the index that has a name, such as "subject"."""
    named = [name for name in metadata.index.names if name is not None and name not in metadata]
    return metadata.reset_index(named).reset_index(drop=True)


def check_column(metadata: pd.DataFrame, name: Any, argument: str) -> pd.Series:
    """Return a column that has a value in every line."""
    if not isinstance(name, str):
        raise TypeError(
            f"{argument} must name a column of metadata, not be a {type(name).__name__}."
        )
    names = [str(column) for column in metadata.columns]
    if name not in metadata:
        hint = suggest(name, names)
        if len(names) == 1 and (";" in names[0] or "\t" in names[0]):
            hint = " Was the table read with the wrong separator?"
        raise ValueError(
            f"{argument} names {name!r}, but metadata has only {listing(names, 12, repr)}.{hint}"
        )
    column = metadata[name]
    is_missing = column.isna() | column.map(lambda x: isinstance(x, str) and not x.strip())
    if is_missing.any():
        raise ValueError(
            f"The column {name!r} is missing in {is_missing.sum()} line(s) of metadata: "
            f"{listing(np.flatnonzero(is_missing))}. Fill them in, or leave those rows out."
        )
    _refuse_two_spellings(column, name)
    return column


def _refuse_two_spellings(column: pd.Series, name: str) -> None:
    """Refuse "closed" beside "closed ", or 1 beside "1", which would pass for different things."""
    first_spelling: dict[str, Any] = {}
    for value in column.unique() if column.dtype.kind == "O" else ():
        text = str(value).strip()
        other = first_spelling.setdefault(text.casefold() if len(text) > 1 else text, value)
        if other is not value:
            raise ValueError(
                f"The column {name!r} has both {other!r} and {value!r}. Spell them alike if they "
                "are the same, and more differently if they are not."
            )


def check_lines(X: Any, items: Sequence[Any], metadata: pd.DataFrame) -> None:
    """Refuse a table that is not, or does not seem to be, in the order of the items."""
    if len(metadata) != len(items):
        raise ValueError(
            f"metadata must have a line for each of the {len(items)} items of X, but has "
            f"{len(metadata)}."
        )
    advice = "X and metadata are joined line by line, so put them in one order."
    if isinstance(X, pd.Series) and is_reordered(X.index, metadata.index):
        raise ValueError(f"X has the index of metadata in another order. {advice}")
    if not all(map(is_path, items)):
        return
    stems = pd.Index([_stem(item) for item in items])
    for name, column in metadata.items():
        if column.map(is_path).all() and is_reordered(stems, pd.Index(column.map(_stem))):
            raise ValueError(f"The column {name!r} lists the files of X in another order. {advice}")


def _stem(path: Any) -> str:
    return str(path).replace("\\", "/").rpartition("/")[2].partition(".")[0]


def is_reordered(first: pd.Index, second: pd.Index) -> bool:
    """Tell whether two indexes have the same labels, but not line by line."""
    return set(first) == set(second) and list(first) != list(second)


def repeat_for_rows(
    metadata: pd.DataFrame, item_of_row: Array, own: pd.DataFrame | None
) -> pd.DataFrame:
    """Return a line for each row, with the columns that the Epochs have brought."""
    table = metadata.iloc[item_of_row].reset_index(drop=True)
    for name, column in {} if own is None else own.items():
        if name not in table:
            table[name] = column
        elif (
            name != "event"
            and (column.notna() & (column.astype(object) != table[name].astype(object))).any()
        ):
            raise ValueError(
                f"Both metadata and the Epochs' own metadata have a column {name!r}, and they "
                "disagree. Rename or drop one of them."
            )
    return table
