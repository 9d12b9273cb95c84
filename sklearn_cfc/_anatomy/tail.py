"""The *tail* of an estimator: the same pipelines and unions, on tables instead of signals.

A tail is a scikit-learn object. Its input is a list with the table (n_rows, n_columns) of each
extractor, in which NaN is a *gap*: something that was not measured.
"""

import itertools
from collections.abc import Iterator
from contextlib import suppress
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn import config_context
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.feature_selection import SelectorMixin, VarianceThreshold
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import FeatureUnion, make_pipeline
from sklearn.utils import get_tags
from sklearn.utils.validation import has_fit_parameter

from .._utils.types import Array
from .parts import members_of, steps_of, unrolled


def table_steps(estimator: Any) -> list[Any]:
    """Return every step that works on features."""
    if (members := members_of(estimator)) is not None:
        return [step for member in members for step in table_steps(member.transformer)]
    steps = steps_of(estimator)
    return [] if steps is None else [*table_steps(steps.middle), *steps.after]


def supervised_steps(steps: list[Any]) -> list[Any]:
    """Return those of some table steps, and of the steps in them, that need labels to be fitted."""
    found = []
    for step in steps:
        if (members := members_of(step)) is not None:
            found += supervised_steps(
                [x for member in members for x in unrolled(member.transformer)]
            )
        elif _needs_labels(step):
            found.append(step)
    return found


def _needs_labels(step: Any) -> bool:
    if isinstance(step, SelectorMixin):  # whose tags allow for scores that need no labels
        return not isinstance(step, VarianceThreshold)
    has_tags = hasattr(step, "__sklearn_tags__") and not isinstance(step, FrozenEstimator)
    return has_tags and get_tags(step).target_tags.required


def fit_tail(estimator: Any, tables: list[Array], y: Array | None, groups: Array | None) -> Any:
    """Return the fitted tail. It holds the estimator's own table steps, which are fitted in place.

    Without ``y``, the steps that need labels are left out.
    """
    with config_context(transform_output="default"):
        return _tail_of(estimator, groups, has_labels=y is not None).fit(tables, y)


def run_tail(tail: Any, tables: list[Array]) -> Array:
    """Return a new array (n_rows, n_features), which may have gaps."""
    with config_context(transform_output="default"):
        return np.array(tail.transform(tables))


def zeroed(tables: list[Array], is_zeroed: Array) -> list[Array]:
    """Put 0 in some of all the tables' columns, as scikit-learn gets for a masked feature."""
    edges = np.cumsum([table.shape[1] for table in tables[:-1]], dtype=int)
    return np.hsplit(np.where(is_zeroed, 0, np.hstack(tables)), edges)


def _tail_of(estimator: Any, groups: Array | None, has_labels: bool) -> Any:
    """Return the pipelines and unions of an estimator, with a ``TableOf`` for each extractor."""
    numbers = itertools.count()

    def of_signals(part: Any) -> Any:
        if members_of(part) is not None:
            return side_by_side(part, of_signals)
        if (steps := steps_of(part)) is not None:
            return make_pipeline(of_signals(steps.middle), *guarded(steps.after))
        return TableOf(next(numbers))

    def of_tables(part: Any) -> Any:
        steps = list(guarded(list(unrolled(part))))
        return make_pipeline(*steps) if steps else "passthrough"

    def guarded(steps: list[Any]) -> Iterator[Any]:
        for step in steps:
            if members_of(step) is not None:
                yield side_by_side(step, of_tables)
            elif has_labels or not _needs_labels(step):
                yield Guarded(step, groups)

    def side_by_side(union: Any, convert: Any) -> FeatureUnion:
        members = members_of(union) or []
        return FeatureUnion(
            [(member.name, convert(member.transformer)) for member in members],
            transformer_weights={member.name: member.weight for member in members},
        )

    return of_signals(estimator)


def origins(tail: Any) -> Array:
    """Return where each column of a fitted tail stands among those of all extractors.

    That is -1 for a column that a step has mixed, or has not named.
    """
    names = (name.rpartition("__")[2] for name in tail.get_feature_names_out())
    return np.array([int(name) if name.isdigit() else -1 for name in names], int)


def fit_step(step: Any, X: Any, y: Array | None, groups: Array | None) -> None:
    """Fit one transformer. If it takes groups it gets them, without metadata routing."""
    step.fit(X, y, **({"groups": groups} if has_fit_parameter(step, "groups") else {}))


class TableOf(TransformerMixin, BaseEstimator, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """Stands for an extractor, and gives its table. A column's name is its number among all."""

    def __init__(self, number: int) -> None:
        self.number = number

    def fit(self, X: list[Array], y: Any = None) -> Self:
        first = sum(table.shape[1] for table in X[: self.number])
        self.columns_ = first + np.arange(X[self.number].shape[1])
        return self

    def transform(self, X: list[Array]) -> Array:
        return X[self.number]

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        return self.columns_.astype(str).astype(object)


class Guarded(TransformerMixin, BaseEstimator, auto_wrap_output_keys=None):  # type: ignore[call-arg]
    """A user's step, which gets the gaps as NaN. If it cannot take them, it gets the training mean.

    An infinite result, such as the logarithm of a masked feature, becomes a gap.
    """

    def __init__(self, step: Any, groups: Array | None) -> None:
        self.step = step
        self.groups = groups

    def fit(self, X: Array, y: Any = None) -> Self:
        self.means_ = pd.DataFrame(X).mean().fillna(0).to_numpy()
        self.takes_gaps_ = True
        if np.isnan(X).any():
            with suppress(ValueError):
                return self._fit_to(X, y)
            self.takes_gaps_ = False
        return self._fit_to(self._filled(X), y)

    def transform(self, X: Array) -> Array:
        if self.takes_gaps_ and np.isnan(X).any():
            with suppress(ValueError):  # the training rows may have had no gap to show this
                return self._apply(X)
        return self._apply(self._filled(X))

    def get_feature_names_out(self, input_features: Array) -> Array:
        """Keep the names of the columns that were only scaled or selected."""
        try:
            names = self.step.get_feature_names_out(input_features)
        except (AttributeError, ValueError):
            names = [""] * self.n_columns_
        return np.where(pd.Index(names).isin(input_features), names, "mixed").astype(object)

    def _fit_to(self, X: Array, y: Any) -> Self:
        if X.shape[1]:
            with np.errstate(divide="ignore", invalid="ignore"):
                fit_step(self.step, X.copy(), y, self.groups)
        self.n_columns_ = self._apply(X).shape[1]
        return self

    def _filled(self, X: Array) -> Array:
        return np.where(np.isnan(X), self.means_, X)

    def _apply(self, X: Array) -> Array:
        """Transform. Raise a ValueError if the step refuses gaps, or spreads them unawares."""
        if not X.shape[1]:  # a mask has dropped all columns
            return X
        with np.errstate(divide="ignore", invalid="ignore"):
            result = self.step.transform(X.copy())
        result = np.array(result.toarray() if sparse.issparse(result) else result, float)
        has_tags = hasattr(self.step, "__sklearn_tags__")
        if np.isnan(X).any() and not (has_tags and get_tags(self.step).input_tags.allow_nan):
            for axis in 0, 1:
                if np.isnan(result).all(axis).sum() > np.isnan(X).all(axis).sum():
                    raise ValueError("A gap has emptied a whole row or column.")
        return np.where(np.isfinite(result), result, np.nan)
