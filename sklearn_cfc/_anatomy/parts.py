"""The members of unions and the steps of pipelines."""

import copy
from collections import Counter
from collections.abc import Iterator
from typing import Any, NamedTuple

from sklearn.base import clone
from sklearn.compose import ColumnTransformer
from sklearn.feature_selection import SelectorMixin
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import FeatureUnion, Pipeline
from sklearn.utils.validation import check_is_fitted

from .._base import EpochTransformer
from .._union import members


class Member(NamedTuple):
    """One of the transformers that a union or a ``ColumnTransformer`` puts side by side."""

    name: str
    transformer: Any
    weight: float = 1
    width: int | None = None  # its number of columns, where the whole knows it


class Steps(NamedTuple):
    """A pipeline, with nested ones unrolled, and without the steps that are switched off."""

    before: list[Any]  # they work on the signals
    middle: Any  # makes the features
    after: list[Any]  # the table steps, and perhaps a predictor


def holds_ours(estimator: Any) -> bool:
    """Tell whether there is a measure of this package anywhere in an estimator."""
    if isinstance(estimator, EpochTransformer):
        return True
    parts = estimator.get_params().values() if hasattr(estimator, "get_params") else ()
    return any(
        isinstance(part, EpochTransformer) or (hasattr(part, "get_params") and holds_ours(part))
        for part in parts
    )


def unwrapped(estimator: Any) -> Any:
    """Return what a search has chosen, or what has been frozen."""
    if isinstance(estimator, FrozenEstimator):
        return unwrapped(estimator.estimator)
    if hasattr(estimator, "best_estimator_"):
        return unwrapped(estimator.best_estimator_)
    return estimator


def searched(estimator: Any) -> list[str]:
    """Return the parameters that the searches around ``unwrapped(estimator)`` have chosen."""
    if isinstance(estimator, FrozenEstimator):
        return searched(estimator.estimator)
    if hasattr(estimator, "best_estimator_"):
        return [*estimator.best_params_, *searched(estimator.best_estimator_)]
    return []


def members_of(estimator: Any) -> list[Member] | None:
    """Return the members of a union, which all get the same input; or None for anything else."""
    estimator = _with_frozen_parts(estimator)
    if not isinstance(estimator, FeatureUnion):
        return None
    weights = estimator.transformer_weights or {}
    return [Member(name, member, weights.get(name, 1)) for name, member in members(estimator)]


def columns_of(estimator: Any) -> list[Member] | None:
    """Return the members of a fitted ``ColumnTransformer``, or None for anything else."""
    if not isinstance(estimator, ColumnTransformer):
        return None
    check_is_fitted(estimator)
    widths = {name: at.stop - at.start for name, at in estimator.output_indices_.items()}
    parts = [Member(name, member, 1, widths[name]) for name, member, _ in estimator.transformers_]
    return [part for part in parts if part.width]


def steps_of(estimator: Any) -> Steps | None:
    """Return the steps of a pipeline, or None for anything else.

    The features are made by the first step that holds ours. If none does, they are made by the last
    step ahead of a selector.
    """
    if not isinstance(_with_frozen_parts(estimator), Pipeline):
        return None
    steps = list(unrolled(estimator))
    holding_ours = [place for place, step in enumerate(steps) if holds_ours(step)]
    selectors = [k for k in range(1, len(steps)) if isinstance(steps[k], SelectorMixin)]
    if holding_ours:
        place = holding_ours[0]
    elif selectors:
        place = selectors[0] - 1
    else:
        place = len(steps) - 1
    return Steps(steps[:place], steps[place], steps[place + 1 :])


def unrolled(step: Any) -> Iterator[Any]:
    """Yield the steps of a pipeline and of those in it, or the step itself, unless it is off."""
    step = _with_frozen_parts(step)
    if isinstance(step, Pipeline):
        for _, inner in step.steps:
            yield from unrolled(inner)
    elif step is not None and not (isinstance(step, str) and step == "passthrough"):
        yield step


def _with_frozen_parts(estimator: Any) -> Any:
    """Turn a frozen pipeline or union that holds ours into an open one, whose parts are frozen."""
    if not isinstance(estimator, FrozenEstimator) or not holds_ours(estimator):
        return estimator
    inner = unwrapped(estimator)
    if isinstance(inner, Pipeline):
        steps = enumerate(unrolled(inner))
        return Pipeline([(f"step{number}", FrozenEstimator(step)) for number, step in steps])
    if isinstance(inner, FeatureUnion):
        return with_members(inner, [FrozenEstimator(member) for _, member in members(inner)])
    return estimator


def with_members(union: FeatureUnion, transformers: list[Any]) -> FeatureUnion:
    """Return a union with the same weights, names and kind of output, but with other members."""
    names = [name for name, _ in members(union)]
    weights = union.transformer_weights or {}
    return copy.copy(union).set_params(
        transformer_list=list(zip(names, transformers)),
        transformer_weights={name: weights[name] for name in names if name in weights},
        n_jobs=None,
        verbose=False,
    )


def last_step(estimator: Any) -> Any:
    """Return the step that the data reaches last, such as a classifier."""
    estimator = unwrapped(estimator)
    return last_step(estimator[-1]) if isinstance(estimator, Pipeline) else estimator


def open_parts(estimator: Any) -> list[Any]:
    """Return an estimator and all those in it, but for what is frozen, which a clone shares."""
    parts = [estimator, *estimator.get_params().values()]
    parts = [part for part in parts if hasattr(part, "get_params") and not isinstance(part, type)]
    frozen = {id(part.estimator) for part in parts if isinstance(part, FrozenEstimator)}
    return [part for part in parts if id(part) not in frozen]


def seeded_clone(estimator: Any, seed: int) -> Any:
    """Return a clone in which every part that draws at random has a seed.

    Ours all get the same, so that their order is no matter. Other people's of one class get
    different ones, or two in a union would make the same columns.
    """
    seeded = clone(estimator)
    n_seeded: Counter[type] = Counter()
    for part in open_parts(seeded):
        if part.get_params(deep=False).get("random_state", seed) is None:
            part.set_params(random_state=seed + n_seeded[type(part)])
            n_seeded[type(part)] += not isinstance(part, EpochTransformer)
    return seeded


def settings_named(estimator: Any, name: str) -> list[Any]:
    """Return the values that the parts of an estimator have for a parameter, None aside."""
    values = (part.get_params(deep=False).get(name) for part in open_parts(estimator))
    return [value for value in values if value is not None]


def replaced(estimator: Any, part: Any, replacement: Any) -> Any:
    """Put something in the place of a part, or of the whole. The estimator is changed."""
    if estimator is part:
        return replacement
    paths = [path for path, value in estimator.get_params().items() if value is part]
    return estimator.set_params(**dict.fromkeys(paths, replacement))
