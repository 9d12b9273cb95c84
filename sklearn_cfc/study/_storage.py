"""The pickled state of a ``Study``. Tables are plain arrays, so that any pandas can open them."""

from typing import Any

import pandas as pd
from sklearn.frozen import FrozenEstimator

from .._anatomy.extractors import extractors
from .._anatomy.parts import holds_ours, open_parts, replaced
from .._state import FORMAT, VERSIONS_OF_FORMAT_4, check_format
from ._measuring.batch import ORIGINAL
from ._measuring.power import Power
from ._record import Record


def store(record: Record, metadata: pd.DataFrame, groups: str | None) -> dict[str, Any]:
    """Return arrays, lists, strings and estimators."""
    state = record._asdict() | {"metadata": metadata, "groups": groups}
    state["power"] = record.power and tuple(record.power)
    frames = {name: part for name, part in state.items() if isinstance(part, pd.DataFrame)}
    return {
        "_format": FORMAT,
        "frames": {name: _to_plain(frame) for name, frame in frames.items()},
        "others": {name: part for name, part in state.items() if name not in frames},
    }


def restore(stored: dict[str, Any]) -> tuple[Record, pd.DataFrame, str | None]:
    """Undo ``store``."""
    check_format(stored["_format"], "Study")
    state = stored["others"] | {name: _from_plain(x) for name, x in stored["frames"].items()}
    if stored["_format"] == 4:
        state["versions"] = VERSIONS_OF_FORMAT_4
        state["extracted_names"] = [None] * len(state["extracted"].get(ORIGINAL, ()))
        if state["template"] is not None:
            state["template"] = _frozen_as_one_extractor(state["template"])
    state["power"] = state["power"] and Power(*state["power"])
    record = Record(**{name: state[name] for name in Record._fields})
    return record, state["metadata"], state["groups"]


def _frozen_as_one_extractor(template: Any) -> Any:
    """Format 4 has one table for a frozen pipeline or union, which has passed the steps in it."""
    for part in open_parts(template):
        if isinstance(part, FrozenEstimator) and holds_ours(part):
            template = replaced(template, part, FrozenEstimator(extractors(part)[0].transformer))
    return template


def _to_plain(table: pd.DataFrame) -> dict[str, Any]:
    """Return a table as arrays, lists and strings."""
    columns = [(name, _plain_column(column)) for name, column in table.items()]
    return {"index": table.index.to_numpy(), "columns": columns}


def _from_plain(stored: dict[str, Any]) -> pd.DataFrame:
    """Undo ``_to_plain``."""
    columns = {name: _column(*plain) for name, plain in stored["columns"]}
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
