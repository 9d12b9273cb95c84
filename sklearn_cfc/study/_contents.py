"""What a ``Study`` holds, and how that is stored."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._state import FORMAT, check_format
from .._typing import Array
from ._columns import bare_columns, unknown_traits
from ._copies import ORIGINAL
from ._metadata import as_table, is_reordered, with_index_as_columns
from ._power import Power
from ._provenance import record_signals
from ._record import Record
from ._storage import from_plain, to_plain


class Contents(NamedTuple):
    """Tables and arrays. None of it is a signal."""

    record: Record
    metadata: pd.DataFrame  # a line for each row
    groups: str | None
    item_of_row: Array
    items: pd.DataFrame  # a line for each item of X
    sensors: pd.DataFrame
    template: Any  # the estimator as it was given, unfitted

    def signals(self) -> dict[str, Any] | None:
        """Return what the methods text says of the signals."""
        return record_signals(self.record, self.item_of_row, self.items)

    def take_rows(self, rows: Array) -> "Contents":
        """Return the contents of some rows."""
        return self._replace(
            record=self.record.take_rows(rows),
            metadata=self.metadata.iloc[rows].copy(),
            item_of_row=self.item_of_row[rows],
        )


def contents_of_table(values: Any, metadata: Any, groups: str | None) -> Contents:
    """Take features that were measured elsewhere."""
    if isinstance(values, np.ndarray) and values.ndim == 2:
        values = pd.DataFrame(values, columns=[f"feature{k}" for k in range(values.shape[1])])
        values.index = (
            metadata.index if len(values) == len(getattr(metadata, "index", ())) else values.index
        )
    values = as_table(values, "values")
    metadata = _in_order_of(values, as_table(metadata, "metadata"))
    for name, column in values.items():
        if not pd.api.types.is_numeric_dtype(column):
            raise TypeError(f"The column {name!r} of values is not numbers. Move it to metadata.")
    array = values.to_numpy(float, na_value=np.nan, copy=True)
    if np.isinf(array).any():
        name = values.columns[np.isinf(array).any(axis=0).argmax()]
        raise ValueError(f"The column {name!r} of values has infinity. Make that NaN.")
    if not array.size:
        raise ValueError(f"values is empty: its shape is {array.shape}.")

    n_rows, n_features = array.shape
    rows = np.arange(n_rows)
    record = Record(
        estimator=None,
        features=bare_columns(values.columns),
        traits=unknown_traits(n_features),
        tables={ORIGINAL: array},
        extracted={},
        power=None,
        quality=pd.DataFrame(index=rows),
        cuts=np.empty((n_rows, 0)),
    )
    items = pd.DataFrame({"name": [f"row {row}" for row in rows]})
    sensors = pd.DataFrame(columns=["x", "y", "z", "kind"])
    return Contents(record, with_index_as_columns(metadata), groups, rows, items, sensors, None)


def _in_order_of(values: pd.DataFrame, metadata: pd.DataFrame) -> pd.DataFrame:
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


def store(contents: Contents) -> dict[str, Any]:
    """Return the state that is pickled: arrays, lists, strings and estimators."""
    state = contents.record._asdict() | contents._asdict()
    del state["record"]
    state["power"] = state["power"] and tuple(state["power"])
    tables = {name: to_plain(own) for name, own in state.items() if isinstance(own, pd.DataFrame)}
    others = {name: own for name, own in state.items() if name not in tables}
    return {"_format": FORMAT, "frames": tables, "others": others}


def restore(stored: dict[str, Any]) -> Contents:
    """Undo ``store``."""
    check_format(stored["_format"], "Study")
    state = stored["others"] | {name: from_plain(own) for name, own in stored["frames"].items()}
    state["power"] = state["power"] and Power(*state["power"])
    state["record"] = Record(*(state[name] for name in Record._fields))
    return Contents(*(state[name] for name in Contents._fields))
