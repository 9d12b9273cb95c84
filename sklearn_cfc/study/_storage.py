"""Tables as plain arrays, so that a pickled study does not depend on the version of pandas."""

from typing import Any

import pandas as pd


def to_plain(table: pd.DataFrame) -> dict[str, Any]:
    """Return a table as arrays, lists and strings."""
    columns = [(name, _plain_column(column)) for name, column in table.items()]
    return {"index": table.index.to_numpy(), "columns": columns}


def from_plain(stored: dict[str, Any]) -> pd.DataFrame:
    """Undo ``to_plain``."""
    columns = {name: _column(*own) for name, own in stored["columns"]}
    table = pd.DataFrame(columns, index=range(len(stored["index"])))
    is_counted = stored["index"].tolist() == list(range(len(table)))
    return table if is_counted else table.set_axis(stored["index"].tolist())


def _plain_column(column: pd.Series) -> tuple[Any, ...]:
    if isinstance(column.dtype, pd.CategoricalDtype):
        levels = column.cat.categories.tolist()
        return "category", column.cat.codes.to_numpy(), levels, column.cat.ordered
    if isinstance(column.dtype, pd.api.extensions.ExtensionDtype):
        return str(column.dtype), column.to_numpy(object, na_value=None)
    return str(column.dtype), column.to_numpy()


def _column(dtype: str, values: Any, levels: Any = None, is_ordered: bool = False) -> pd.Series:
    if dtype == "category":
        return pd.Series(pd.Categorical.from_codes(values, levels, is_ordered))
    return pd.Series(values, dtype=None if dtype == "str" else dtype)
