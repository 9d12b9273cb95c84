"""The table that describes a study: checked against the recordings, and joined with their own."""

import os
from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from ..._utils.checks import suggest
from ..._utils.doubts import listing
from ..._utils.types import Array
from .files import is_path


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
    """Make a column of each level of the index that has a name, such as "subject".

    Any other index stays, so that masks and columns of the user's own table still fit.
    """
    named = [name for name in metadata.index.names if name is not None and name not in metadata]
    metadata = metadata.reset_index(named)
    is_kept = metadata.index.is_unique and metadata.index.nlevels == 1
    return metadata.rename_axis(None) if is_kept else metadata.reset_index(drop=True)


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
    for name, column in metadata.items():
        for spell in (_whole_path, _file_name, _stem) if column.map(is_path).all() else ():
            if is_reordered(pd.Index(map(spell, items)), pd.Index(column.map(spell))):
                raise ValueError(
                    f"The column {name!r} lists the files of X in another order. {advice}"
                )


def _whole_path(path: Any) -> str:
    return os.path.abspath(path)


def _file_name(path: Any) -> str:
    return str(path).replace("\\", "/").rpartition("/")[2]


def _stem(path: Any) -> str:
    return _file_name(path).partition(".")[0]


def check_unsorted(metadata: pd.DataFrame, original: pd.DataFrame) -> None:
    """Users may add and change columns of a study's table, but its lines must stay in place."""
    is_in_place = metadata.index.equals(original.index)
    shared = [name for name in original if name in metadata]
    if is_in_place and shared and not metadata[shared].equals(original[shared]):
        now, then = (
            table[shared].astype(str).agg(tuple, axis=1).map(repr) for table in (metadata, original)
        )
        is_in_place = now.equals(then) or sorted(now) != sorted(then)
    if not is_in_place:
        raise ValueError(
            "The lines of study.metadata have been sorted or dropped in place, and no longer match "
            "the rows. Undo that, and use study.select to leave rows out. For shuffled labels, add "
            "a new column."
        )


def in_order_of(values: pd.DataFrame, metadata: pd.DataFrame) -> pd.DataFrame:
    """Join by the index where both name their rows, and line by line where at most one does."""
    if len(values) != len(metadata):
        raise ValueError(f"values has {len(values)} rows, but metadata has {len(metadata)}.")
    if list(values.index) == list(metadata.index):
        return metadata
    only_counts = [
        table.index.name is None and list(table.index) == list(range(len(table)))
        for table in (values, metadata)
    ]
    is_shuffled = is_reordered(values.index, metadata.index)
    if is_shuffled and values.index.is_unique and not any(only_counts):
        return metadata.loc[values.index]
    if any(only_counts) and not is_shuffled:
        return metadata
    raise ValueError(
        "values and metadata have different indexes, so it is in doubt which lines belong "
        "together. Give both the same index, or if they are in one order, reset both."
    )


def is_reordered(first: pd.Index, second: pd.Index) -> bool:
    """Tell whether two indexes have the same labels, but not line by line."""
    return set(first) == set(second) and list(first) != list(second)


def repeat_for_rows(
    metadata: pd.DataFrame, item_of_row: Array, of_epochs: pd.DataFrame | None
) -> pd.DataFrame:
    """Return a line for each row, with the columns that the Epochs have brought."""
    table = metadata.iloc[item_of_row]
    if len(table) != len(metadata):
        table = table.reset_index(drop=True)
    for name, column in {} if of_epochs is None else of_epochs.set_axis(table.index).items():
        if name not in table:
            table = table.assign(**{str(name): column})
        elif not (column.notna() & (column.astype(object) != table[name].astype(object))).any():
            continue
        elif name == "event":
            table = table.assign(event_of_epoch=column)
        else:
            raise ValueError(
                f"Both metadata and the Epochs' own metadata have a column {name!r}, and they "
                "disagree. Rename or drop one of them."
            )
    return table
