"""The leaves of an estimator, which make features of signals: ours, or other people's."""

from typing import Any, NamedTuple

from sklearn.frozen import FrozenEstimator
from sklearn.utils.validation import check_is_fitted

from .._artifacts.settling import Request
from .._base import EpochTransformer
from .._union import takes_recordings
from ..wrappers._bases.branches import Branch, branches
from ..wrappers._bases.surrogate import SurrogateWrapper
from ..wrappers._bases.wrapper import Mask
from ..wrappers._cleaned import Cleaned
from ..wrappers._sliding_window import SlidingWindow
from ..wrappers._surrogate_mask import SurrogateMask
from .parts import members_of, steps_of, unwrapped
from .tracing import names_out


class Extractor(NamedTuple):
    """A transformer that makes features, and the steps that the signals pass on their way to it."""

    transformer: Any
    before: tuple[Any, ...] = ()
    is_frozen: bool = False  # whether the transformer is the user's fitted one, to be left as it is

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
    def open_steps(self) -> list[Any]:
        """The steps that are to be fitted."""
        before = [step for step in self.before if not isinstance(step, FrozenEstimator)]
        return before if self.is_frozen else [*before, self.transformer]

    @property
    def masks_by_class(self) -> list[SurrogateMask]:
        return [mask for mask in self._open(SurrogateMask) if mask.per_class]

    @property
    def may_use_labels(self) -> bool:
        """Other people's transformers may, for all that we know."""
        fits_theirs = not all(isinstance(step, EpochTransformer) for step in self.open_steps)
        return fits_theirs or bool(self.masks_by_class)

    @property
    def learns(self) -> bool:
        """Whether its features depend on the rows that it is fitted on."""
        learns_bands = any(branch.measure._learns for branch in self.branches(fitted=False))
        return (
            self.may_use_labels or bool(self._open(Mask)) or (learns_bands and not self.is_frozen)
        )

    @property
    def needs_samples(self) -> bool:
        """Whether ``fit`` needs more than the lengths and the artefacts of the recordings."""
        if self.takes_arrays:
            return bool(self.open_steps)
        return self.learns or bool(self._open(SurrogateWrapper | SlidingWindow))

    def column_names(self) -> list[str] | None:
        """Return the names of a fitted one's columns, if it tells them."""
        names = names_out(self.transformer)
        return None if names is None else [str(name) for name in names]

    def requests(self) -> list[Request | None]:
        """Return how each measure in it has its signals cleaned, or None if it has not."""
        wrappers = [branch.holds(Cleaned) for branch in self.branches(fitted=False)]
        return [None if cleaned is None else cleaned._request() for cleaned in wrappers]

    def branches(self, fitted: bool = True) -> list[Branch]:
        """Return the way to each measure of ours in it."""
        return list(branches(self.transformer, fitted)) if self.is_ours else []

    def _open(self, kind: Any) -> list[Any]:
        """Return the wrappers of a kind that are to be fitted."""
        inside = [] if self.is_frozen else self.branches(fitted=False)
        return [
            holder for branch in inside for holder in branch.holders if isinstance(holder, kind)
        ]


def extractors(estimator: Any, before: tuple[Any, ...] = ()) -> list[Extractor]:
    """Return the leaves, in the order of their columns. They are the estimator's own objects."""
    if (members := members_of(estimator)) is not None:
        return [leaf for member in members for leaf in extractors(member.transformer, before)]
    if (steps := steps_of(estimator)) is not None:
        return extractors(steps.middle, (*before, *steps.before))
    if not isinstance(estimator, FrozenEstimator):
        return [Extractor(estimator, before)]
    check_is_fitted(estimator)
    return [Extractor(unwrapped(estimator), before, is_frozen=True)]


def pools(estimator: Any) -> bool | None:
    """Tell whether a row is a recording; or None, if the estimator has nothing of ours to tell."""
    answers = {leaf.pools for leaf in extractors(estimator) if leaf.is_ours}
    if len(answers) > 1:
        raise TypeError(
            "Some members of the union give one row per recording, and others one row per epoch. "
            "Put Pooled around the whole union."
        )
    return answers.pop() if answers else None


def check_transformer(estimator: Any) -> None:
    """Refuse what cannot make features."""
    if not all(hasattr(estimator, method) for method in ("fit", "transform", "get_params")):
        raise TypeError(
            f"The estimator must be a transformer that makes features, but {estimator!r} is not. "
            "Leave a classifier out of the pipeline."
        )
