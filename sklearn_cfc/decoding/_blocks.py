"""Features for cross-validation: computed once if nothing is learned, and else in each fold."""

from typing import Any

import numpy as np
from sklearn.base import clone
from sklearn.pipeline import FeatureUnion, Pipeline
from sklearn.utils.validation import has_fit_parameter

from .._base import EpochTransformer
from .._input.epochs import EpochSet
from .._input.rows import Rows
from .._typing import Array
from .._union import members
from ..wrappers._bases.branches import Branch, branches
from ..wrappers._bases.wrapper import Mask


class Block:
    """The features that one transformer makes of some rows."""

    def __init__(self, transformer: Any, epochs: EpochSet) -> None:
        self._parts = [
            (part if _learns(part) else np.asarray(clone(part).fit_transform(epochs)), weight)
            for part, weight in _side_by_side(transformer, 1)
        ]
        is_computed = all(isinstance(part, np.ndarray) for part, _ in self._parts)
        self._epochs = None if is_computed else epochs

    def features(self, train: Array, y: Array, groups: Array) -> Array:
        """Return the features of all rows, with whatever is learned learned from ``train``."""
        return np.hstack(
            [
                weight
                * (
                    part
                    if isinstance(part, np.ndarray)
                    else _apply(part, self._epochs, train, y, groups)
                )
                for part, weight in self._parts
            ]
        )


def first_branch(transformer: Any) -> Branch | None:
    """Return the way to a measure of ours that gets the input as it is, if there is one."""
    for part, _ in _side_by_side(transformer, 1):
        if isinstance(part, EpochTransformer):
            return next(branches(part, fitted=False))
        if isinstance(part, Pipeline) and (branch := first_branch(part[0])):
            return branch
    return None


def _side_by_side(transformer: Any, weight: float) -> list[tuple[Any, float]]:
    if not isinstance(transformer, FeatureUnion):
        return [(transformer, weight)]
    weights = transformer.transformer_weights or {}
    parts = (_side_by_side(m, weight * weights.get(name, 1)) for name, m in members(transformer))
    return [part for own in parts for part in own]


def _learns(transformer: Any) -> bool:
    return not isinstance(transformer, EpochTransformer) or any(
        branch.measure._learns or branch.holds(Mask) for branch in branches(transformer, False)
    )


def _apply(transformer: Any, X: Any, train: Array, y: Array, groups: Array) -> Any:
    """Fit on the training rows and transform all. Every step that takes groups gets them."""
    if transformer in (None, "passthrough"):
        return X
    if isinstance(transformer, Pipeline):
        for _, step in transformer.steps:
            X = _apply(step, X, train, y, groups)
        return X
    if isinstance(transformer, FeatureUnion):
        parts = _side_by_side(transformer, 1)
        return np.hstack([weight * _apply(part, X, train, y, groups) for part, weight in parts])
    if isinstance(X, EpochSet) and not isinstance(transformer, EpochTransformer):
        X = _as_arrays(X)
    if isinstance(X, EpochSet):
        training: Any = X.take_rows(train)
    else:
        training = [X[row] for row in train] if isinstance(X, list) else X[train]
    options = {"groups": groups[train]} if has_fit_parameter(transformer, "groups") else {}
    result = clone(transformer).fit(training, y[train], **options).transform(X)
    return result if isinstance(result, list) else np.asarray(result)


def _as_arrays(epochs: EpochSet) -> Array | list[Array]:
    """Return each row as (n_channels, n_times), a recording's pieces end to end."""
    rows, channels = Rows(*epochs.stretches(None, None)), np.arange(epochs.n_channels)
    arrays = [
        np.hstack([epochs.read(np.array([epoch]), channels)[0] for epoch in range(*own)])
        for own in zip(rows.bounds[:-1], rows.bounds[1:])
    ]
    return arrays if np.ptp(rows.length) else np.stack(arrays)
