"""The *tail* of an estimator: the same pipelines and unions, on tables instead of signals.

A tail is a scikit-learn object. Its input is a list with the table (n_rows, n_columns) of each
extractor, in which NaN is a *gap*: something that was not measured.
"""

import itertools
from collections.abc import Callable, Iterator
from typing import Any

import numpy as np
from sklearn.compose import ColumnTransformer
from sklearn.feature_selection import SelectorMixin, VarianceThreshold
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import FeatureUnion, Pipeline, make_pipeline
from sklearn.utils import get_tags

from .._utils.types import Array
from .parts import members_of, steps_of, unrolled, unwrapped, with_members
from .stand_ins import Guarded, TableOf

#: The names of each extractor's columns, or None where it does not tell them.
Names = list[list[str] | None]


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
    if isinstance(step, ColumnTransformer):
        inside = [inner for _, member, _ in step.transformers for inner in unrolled(member)]
        return bool(supervised_steps(inside))
    if isinstance(step, SelectorMixin):  # whose tags allow for scores that need no labels
        return not isinstance(step, VarianceThreshold)
    has_tags = hasattr(step, "__sklearn_tags__") and not isinstance(step, FrozenEstimator)
    return has_tags and get_tags(step).target_tags.required


def fit_tail(
    estimator: Any, tables: list[Array], names: Names, y: Array | None, groups: Array | None
) -> Any:
    """Return the fitted tail. It holds the estimator's own table steps, which are fitted in place.

    Without ``y``, the steps that need labels are left out.
    """
    return _tail_of(estimator, names, groups, has_labels=y is not None).fit(tables, y)


def run_tail(tail: Any, tables: list[Array]) -> Array:
    """Return a new array (n_rows, n_features), which may have gaps."""
    return np.array(tail.transform(tables), float)


def zeroed(tables: list[Array], is_zeroed: Array) -> list[Array]:
    """Put 0 in some of all the tables' columns, as scikit-learn gets for a masked feature."""
    return split_like(tables, np.where(is_zeroed, 0, np.hstack(tables)))


def split_like(tables: list[Array], joined: Array) -> list[Array]:
    """Undo ``np.hstack``."""
    return np.hsplit(joined, np.cumsum([table.shape[1] for table in tables[:-1]], dtype=int))


def _tail_of(estimator: Any, names: Names, groups: Array | None, has_labels: bool) -> Any:
    """Return the pipelines and unions of an estimator, with a ``TableOf`` for each extractor."""
    numbers = itertools.count()

    def of_signals(part: Any) -> Any:
        if members_of(part) is not None:
            return side_by_side(part, of_signals)
        if (steps := steps_of(part)) is not None:
            return make_pipeline(of_signals(steps.middle), *guarded(steps.after))
        number = next(numbers)
        # scikit-learn has no public way to ask what set_output was given.
        output = getattr(unwrapped(part), "_sklearn_output_config", {})
        return TableOf(number, names[number]).set_output(**output)

    def of_tables(part: Any) -> Any:
        steps = list(guarded(list(unrolled(part))))
        return make_pipeline(*steps) if steps else "passthrough"

    def guarded(steps: list[Any]) -> Iterator[Any]:
        for step in steps:
            if members_of(step) is not None:
                yield side_by_side(step, of_tables)
            elif has_labels or not _needs_labels(step):
                yield Guarded(step, groups)

    def side_by_side(union: Any, convert: Callable[[Any], Any]) -> FeatureUnion:
        return with_members(
            unwrapped(union), [convert(x.transformer) for x in members_of(union) or []]
        )

    return of_signals(estimator)


def origins(tail: Any, of_input: Array | None = None) -> Array:
    """Return where each column of a fitted tail stands among those of all extractors.

    That is -1 for a column that a step has mixed, or has not named. For a part of a tail,
    ``of_input`` has the same of the columns that go into it.
    """
    if isinstance(tail, TableOf):
        return tail.columns_
    if isinstance(tail, FeatureUnion):
        return np.concatenate([origins(member, of_input) for _, member in tail.transformer_list])
    if isinstance(tail, Pipeline):
        for _, step in tail.steps:
            of_input = origins(step, of_input)
    assert of_input is not None
    if isinstance(tail, Guarded):
        return np.where(tail.sources_ >= 0, of_input[tail.sources_], -1)
    return of_input
