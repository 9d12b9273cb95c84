"""The measures inside an estimator, and the way from each of them out."""

import functools
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.pipeline import FeatureUnion

from ..._base import EpochTransformer
from ..._engine.protocol import Step
from ..._input.epochs import EpochSet
from ..._union import members
from ..._utils.types import Array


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

    def within(self, table: pd.DataFrame) -> Array:
        """Tell which rows of the estimator's description are made from this measure's."""
        path = "".join(f"{h.name}__" for h in reversed(self.holders) if isinstance(h, UnionPlace))
        return (table["member"] == path).to_numpy() if path else np.ones(len(table), bool)


class UnionPlace(NamedTuple):
    """A member's place in a union, as a holder."""

    name: str
    offset: int
    weight: float

    def _prepare(self, epochs: EpochSet) -> EpochSet:
        return epochs

    def _needs_reverse(self) -> bool:
        return False

    def _step(self, columns: Array) -> Step:
        return Step(functools.partial(np.multiply, self.weight), columns + self.offset)


def branches(estimator: Any, fitted: bool = True) -> Iterator[Branch]:
    """Yield a branch for each measure. With ``fitted``, follow each wrapper's fitted clone."""
    inside: list[tuple[Any, Any]] = []
    if isinstance(estimator, FeatureUnion) and members(estimator):
        offset = 0
        weights = estimator.transformer_weights or {}
        for name, member in members(estimator):
            inside.append((member, UnionPlace(name, offset, weights.get(name, 1))))
            offset += member._width() if fitted else 0
    elif not isinstance(estimator, EpochTransformer):
        kind = repr(estimator) if isinstance(estimator, str) else type(estimator).__name__
        raise TypeError(
            f"A wrapper takes a measure or wrapper of sklearn_cfc, or a union of them, not {kind}. "
            "Join other transformers to the wrapper, in a union around it."
        )
    elif hasattr(estimator, "estimator"):
        inside.append((getattr(estimator, "estimator_" if fitted else "estimator"), estimator))
    else:
        yield Branch(estimator, ())
    for inner, holder in inside:
        for branch in branches(inner, fitted):
            yield branch._replace(holders=(*branch.holders, holder))
