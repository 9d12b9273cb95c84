"""The two transformers of a tail: one gives an extractor's table, and one guards a user's step."""

from contextlib import suppress
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import get_tags
from sklearn.utils.validation import has_fit_parameter

from .._utils.types import Array
from .tracing import names_out


def fit_step(step: Any, X: Any, y: Array | None, groups: Array | None) -> None:
    """Fit one transformer. If it takes groups it gets them, without metadata routing."""
    step.fit(X, y, **({"groups": groups} if has_fit_parameter(step, "groups") else {}))


class TableOf(TransformerMixin, BaseEstimator):
    """Stands for an extractor, and gives its table. ``names`` are for ``set_output``."""

    def __init__(self, number: int, names: list[str] | None) -> None:
        self.number = number
        self.names = names

    def fit(self, X: list[Array], y: Any = None) -> Self:
        first = sum(table.shape[1] for table in X[: self.number])
        self.columns_ = first + np.arange(X[self.number].shape[1])  # among those of all extractors
        return self

    def transform(self, X: list[Array]) -> Array:
        return X[self.number]

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        return np.array(self.names or [f"x{k}" for k in range(len(self.columns_))], object)


class Guarded(TransformerMixin, BaseEstimator, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """A user's step, which gets the gaps as NaN. If it cannot take them, it gets the training mean.

    Many steps do not declare whether they can, so that is found by trying: one that cannot raises a
    ValueError. An infinite result, such as the logarithm of a masked feature, becomes a gap. Arrays
    stay arrays, and DataFrames stay DataFrames.
    """

    def __init__(self, step: Any, groups: Array | None) -> None:
        self.step = step
        self.groups = groups

    def fit(self, X: Any, y: Any = None) -> Self:
        self.means_ = pd.DataFrame(as_numbers(X)).mean().fillna(0).to_numpy()
        self.takes_gaps_ = True
        if _has_gaps(X):
            with suppress(ValueError):
                return self._fit_to(X, y)
            self.takes_gaps_ = False
        return self._fit_to(self._filled(X), y)

    def transform(self, X: Any) -> Any:
        if self.takes_gaps_ and _has_gaps(X):
            with suppress(ValueError):  # the training rows may have had no gap to show this
                return self._apply(X)
        return self._apply(self._filled(X))

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        return self.step.get_feature_names_out(input_features)

    def _fit_to(self, X: Any, y: Any) -> Self:
        """Fit. ``sources_`` has the input that each output scales or selects, or -1 for none."""
        if X.shape[1]:
            with np.errstate(all="ignore"):
                fit_step(self.step, _like(X, as_numbers(X)), y, self.groups)
        self.sources_ = np.full(self._apply(X).shape[1], -1)
        # An output that keeps an input's name is that input. An array's columns are given names.
        numbered = [f"in{k}" for k in range(X.shape[1])]
        names_in = pd.Index(list(X.columns) if hasattr(X, "columns") else numbered)
        names = names_out(self.step, names_in.to_numpy(object))
        if names is not None and len(names) == len(self.sources_) and names_in.is_unique:
            self.sources_ = names_in.get_indexer(names)
        return self

    def _filled(self, X: Any) -> Any:
        values = as_numbers(X)
        return _like(X, np.where(np.isnan(values), self.means_, values))

    def _apply(self, X: Any) -> Any:
        """Transform. Raise a ValueError if the step refuses gaps, or spreads them unawares."""
        if not X.shape[1]:  # a mask has dropped all columns
            return X
        with np.errstate(all="ignore"):
            output = self.step.transform(_like(X, as_numbers(X)))  # a copy, which it may change
        result = as_numbers(output)
        has_tags = hasattr(self.step, "__sklearn_tags__")
        declares_gaps = has_tags and get_tags(self.step).input_tags.allow_nan
        if _has_gaps(X) and not declares_gaps:
            for axis in 0, 1:  # the columns, and then the rows
                n_empty_before = np.isnan(as_numbers(X)).all(axis).sum()
                n_empty_after = np.isnan(result).all(axis).sum()
                if n_empty_after > n_empty_before:
                    raise ValueError("A gap has emptied a whole row or column.")
        return _like(output, np.where(np.isfinite(result), result, np.nan))


def as_numbers(table: Any) -> Array:
    """Return a transformer's output, which may be sparse or a DataFrame, as a new float array."""
    return np.array(table.toarray() if sparse.issparse(table) else table, float)


def _has_gaps(table: Any) -> bool:
    return bool(np.isnan(np.asarray(table, float)).any())


def _like(table: Any, values: Array) -> Any:
    """Return values as an array, or as a DataFrame of pandas or polars with a table's columns."""
    if isinstance(table, pd.DataFrame):
        return pd.DataFrame(values, table.index, table.columns)
    return type(table)(values, table.columns, orient="row") if hasattr(table, "columns") else values
