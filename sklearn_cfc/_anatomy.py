"""Taking apart whatever a user passes as an estimator. No other module looks into one.

An estimator is a tree of pipelines and unions. Its leaves are *extractors*, which make features of
signals: our own measures and wrappers, or other people's transformers. The steps of a pipeline that
come after an extractor are *table steps*, which scale, select or mix its features.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

from sklearn.base import clone
from sklearn.compose import ColumnTransformer
from sklearn.feature_selection import SelectorMixin, VarianceThreshold
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import FeatureUnion, Pipeline
from sklearn.utils import get_tags
from sklearn.utils.validation import check_is_fitted

from ._artifacts.settling import Request
from ._base import EpochTransformer
from ._union import members, takes_recordings
from .wrappers._bases.branches import Branch, branches
from .wrappers._bases.surrogate import SurrogateWrapper
from .wrappers._bases.wrapper import Mask
from .wrappers._cleaned import Cleaned
from .wrappers._sliding_window import SlidingWindow
from .wrappers._surrogate_mask import SurrogateMask


class Member(NamedTuple):
    """One of the transformers that a union or a ``ColumnTransformer`` puts side by side."""

    name: str
    transformer: Any
    weight: float = 1
    width: int | None = None  # its number of columns, where the whole knows it


class Steps(NamedTuple):
    """A pipeline, without the steps that are switched off."""

    before: list[Any]  # they work on the signals
    middle: Any  # makes the features
    after: list[Any]  # the table steps, and perhaps a predictor


class Extractor(NamedTuple):
    """A transformer that makes features, and the steps that the signals pass on their way to it."""

    transformer: Any
    before: tuple[Any, ...] = ()

    @property
    def is_ours(self) -> bool:
        return isinstance(self.transformer, EpochTransformer)

    @property
    def takes_arrays(self) -> bool:
        """Whether the signals go to other people's code first."""
        return bool(self.before) or not self.is_ours

    @property
    def pools(self) -> bool:
        """Whether it makes a row of each recording."""
        return takes_recordings(self.transformer)

    @property
    def may_use_labels(self) -> bool:
        """Other people's transformers may, for all that we know."""
        masks = [holder for holder in self._holders() if isinstance(holder, SurrogateMask)]
        return self.takes_arrays or any(mask.per_class for mask in masks)

    @property
    def learns(self) -> bool:
        """Whether its features depend on the rows that it was fitted on."""
        has_mask = any(isinstance(holder, Mask) for holder in self._holders())
        learns_bands = any(branch.measure._learns for branch in self.branches(fitted=False))
        return self.takes_arrays or has_mask or learns_bands

    @property
    def needs_samples(self) -> bool:
        """Whether ``fit`` needs more than the lengths and the artefacts of the recordings."""
        kinds = SurrogateWrapper, SlidingWindow
        return self.learns or any(isinstance(holder, kinds) for holder in self._holders())

    def requests(self) -> list[Request | None]:
        """Return how each measure in it has its signals cleaned, or None if it has not."""
        wrappers = [branch.holds(Cleaned) for branch in self.branches(fitted=False)]
        return [None if cleaned is None else cleaned._request() for cleaned in wrappers]

    def branches(self, fitted: bool = True) -> list[Branch]:
        """Return the way to each measure of ours in it."""
        return list(branches(self.transformer, fitted)) if self.is_ours else []

    def _holders(self) -> list[Any]:
        return [holder for branch in self.branches(fitted=False) for holder in branch.holders]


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
    if not isinstance(estimator, Pipeline):
        return None
    steps = [step for _, step in estimator.steps if not is_passthrough(step)]
    ours = [place for place, step in enumerate(steps) if holds_ours(step)]
    selected = [place for place, step in enumerate(steps[1:]) if isinstance(step, SelectorMixin)]
    place = [*ours, *selected, len(steps) - 1][0]
    return Steps(steps[:place], steps[place], steps[place + 1 :])


def is_passthrough(step: Any) -> bool:
    """Tell whether a step of a pipeline is switched off."""
    return step is None or (isinstance(step, str) and step == "passthrough")


def last_step(estimator: Any) -> Any:
    """Return the step that the data reaches last, such as a classifier."""
    estimator = unwrapped(estimator)
    return last_step(estimator[-1]) if isinstance(estimator, Pipeline) else estimator


def extractors(estimator: Any, before: tuple[Any, ...] = ()) -> list[Extractor]:
    """Return the leaves, in the order of their columns. They are the estimator's own objects."""
    if (parts := members_of(estimator)) is not None:
        return [leaf for part in parts for leaf in extractors(part.transformer, before)]
    if (steps := steps_of(estimator)) is not None:
        return extractors(steps.middle, (*before, *steps.before))
    return [Extractor(estimator, before)]


def table_steps(estimator: Any) -> Iterator[Any]:
    """Yield every step that works on features."""
    for part in members_of(estimator) or ():
        yield from table_steps(part.transformer)
    if (steps := steps_of(estimator)) is not None:
        yield from table_steps(steps.middle)
        yield from steps.after


def needs_labels(step: Any) -> bool:
    """Tell whether a table step cannot be fitted without labels."""
    if isinstance(step, SelectorMixin):  # whose tags allow for scores that need no labels
        return not isinstance(step, VarianceThreshold)
    return hasattr(step, "__sklearn_tags__") and get_tags(step).target_tags.required


def without_supervision(estimator: Any) -> tuple[Any, list[str]]:
    """Return a clone that does not choose features by the labels, and what was switched off."""
    blind = clone(estimator)
    supervised = [step for step in table_steps(blind) if needs_labels(step)]
    switched_off = [type(step).__name__ for step in supervised]
    for part in _all_parts(blind):
        if isinstance(part, SurrogateMask) and part.per_class:
            part.set_params(per_class=False)
            switched_off.append("per_class=True")
        for name, step in list(part.steps) if isinstance(part, Pipeline) else ():
            if any(step is other for other in supervised):
                part.set_params(**{name: "passthrough"})
    return blind, switched_off


def seed_in_place(estimator: Any, seed: int) -> None:
    """Give a seed to every part of a clone that draws at random and has none."""
    for part in _all_parts(estimator):
        if part.get_params(deep=False).get("random_state", seed) is None:
            part.set_params(random_state=seed)


def settings_named(estimator: Any, name: str) -> list[Any]:
    """Return the values that the parts of an estimator have for a parameter, None aside."""
    values = (part.get_params(deep=False).get(name) for part in _all_parts(estimator))
    return [value for value in values if value is not None]


def _all_parts(estimator: Any) -> list[Any]:
    parts = [estimator, *estimator.get_params().values()]
    return [part for part in parts if hasattr(part, "get_params") and not isinstance(part, type)]
