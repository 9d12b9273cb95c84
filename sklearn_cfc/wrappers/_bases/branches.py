"""The measures inside an estimator, and the way from each of them out."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..._base import EpochTransformer
from ..._input.epochs import EpochSet
from ..._typing import Array


class Branch(NamedTuple):
    """A measure, and what holds it, from the inside out."""

    measure: Any
    holders: tuple[Any, ...]

    def prepare(self, epochs: EpochSet) -> EpochSet:
        """Return the epochs as they reach the measure."""
        for holder in reversed(self.holders):
            epochs = holder._prepare(epochs)
        return epochs

    def holds(self, kind: Any) -> Any:
        """Return the innermost holder of this kind, if there is one."""
        return next((holder for holder in self.holders if isinstance(holder, kind)), None)

    def columns(self) -> Array:
        """Return the fitted estimator's columns that are made from this measure's."""
        columns = np.arange(self.measure._layout().kept.sum())
        for holder in self.holders:
            columns = holder._step(columns).columns
        return columns


def branches(estimator: Any, fitted: bool = True) -> Iterator[Branch]:
    """Yield a branch for each measure. With ``fitted``, follow each wrapper's fitted clone."""
    if not isinstance(estimator, EpochTransformer):
        raise TypeError(
            "A wrapper takes a measure or wrapper of sklearn_cfc, not "
            f"{type(estimator).__name__}. For a union, wrap each of its members."
        )
    elif hasattr(estimator, "estimator"):
        inner = estimator.estimator_ if fitted else estimator.estimator  # type: ignore[attr-defined]
        for branch in branches(inner, fitted):
            yield branch._replace(holders=(*branch.holders, estimator))
    else:
        yield Branch(estimator, ())
