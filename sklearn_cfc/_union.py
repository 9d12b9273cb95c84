"""A ``FeatureUnion`` whose members share one look at the input, and warn as one."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn import pipeline

from ._base import EpochTransformer, filled, require_fitted
from ._engine.transform import measure_rows
from ._input.epochs import EpochSet
from ._utils.checks import check_real
from ._utils.doubts import reporting
from ._utils.types import Array
from .measures._bases.measure import Measure


# It keeps its parent's name, from which make_pipeline makes the names of steps and parameters.
class FeatureUnion(pipeline.FeatureUnion):
    """scikit-learn's union. If all members are ours, it is one call to them, as a wrapper is."""

    def fit(self, X: Any, y: Any = None, **params: Any) -> Self:
        """Fit all members."""
        with reporting():
            return super().fit(self._read(X, reset=True) if self._is_ours() else X, y, **params)

    def transform(self, X: Any, **params: Any) -> Any:
        """Join the features of all members."""
        with reporting():
            if params or not self._is_ours():
                return super().transform(X, **params)
            for _, member in members(self):
                require_fitted(member)
            return filled(self, self._transform(self._read(X, reset=False)))

    def fit_transform(self, X: Any, y: Any = None, **params: Any) -> Any:
        """Fit all members, and join their features."""
        with reporting():
            if not self._is_ours():
                return super().fit_transform(X, y, **params)
            epochs = self._read(X, reset=True)
            return filled(self, self.fit(epochs, y, **params)._transform(epochs))

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Return the name of each output column."""
        if self._is_ours() and not self.verbose_feature_names_out:
            names = np.concatenate(
                [m.get_feature_names_out(input_features) for _, m in members(self)]
            )
            if len(set(names)) == len(names):
                return names
        return super().get_feature_names_out(input_features)

    def _is_ours(self) -> bool:
        found = [member for _, member in members(self)]
        ours = all(isinstance(member, EpochTransformer) for member in found)
        return bool(found) and ours and self.n_jobs is None and not self.verbose

    # What follows is what a wrapper needs of its estimator; see EpochTransformer.

    @property
    def sfreq_(self) -> float:
        return members(self)[0][1].sfreq_

    @property
    def ch_names_(self) -> list[str]:
        return list(dict.fromkeys(name for _, m in members(self) for name in m.ch_names_))

    def _read(self, X: Any, reset: bool) -> EpochSet:
        takes_recordings(self)
        return members(self)[0][1]._read(X, reset)

    def _fit(self, epochs: EpochSet, y: Any, groups: Any) -> None:
        for name, weight in (self.transformer_weights or {}).items():
            if name not in self.named_transformers:
                raise ValueError(f"transformer_weights names {name!r}, which is not a member.")
            check_real(weight, f"transformer_weights[{name!r}]", 0)
        for _, member in members(self):
            member._fit(epochs, y, groups)

    def _transform(self, epochs: EpochSet) -> Array:
        measures = {name: m for name, m in members(self) if isinstance(m, Measure)}
        measured = dict(zip(measures, measure_rows(list(measures.values()), epochs)))
        blocks = [
            (measured[name] if name in measured else member._transform(epochs)) * self._weight(name)
            for name, member in members(self)
        ]
        return np.concatenate(blocks, axis=1)

    def _weight(self, name: str) -> float:
        return (self.transformer_weights or {}).get(name, 1)

    def _neutral(self) -> Array:
        return np.concatenate([m._neutral() * self._weight(name) for name, m in members(self)])

    def _describe(self) -> pd.DataFrame:
        tables = []
        for name, member in members(self):
            table = member._describe()
            path = f"{name}__"
            table["member"] = path + table.get("member", "")
            table["prefix"] = path * bool(self.verbose_feature_names_out) + table.get("prefix", "")
            tables.append(table.assign(neutral=table["neutral"] * self._weight(name)))
        return pd.concat(tables, ignore_index=True)

    def _width(self) -> int:
        return sum(member._width() for _, member in members(self))

    def _n_flat_inputs(self) -> int:
        return members(self)[0][1]._n_flat_inputs()


def members(union: pipeline.FeatureUnion) -> list[tuple[str, Any]]:
    """Return the names and the members that are not dropped."""
    return [(name, member) for name, member in union.transformer_list if member != "drop"]


def adopt(estimator: Any) -> Any:
    """Return a union of scikit-learn's as one of ours, and anything else as it is."""
    if not isinstance(estimator, pipeline.FeatureUnion):
        return estimator
    params = estimator.get_params(deep=False)
    params["transformer_list"] = [(name, adopt(m)) for name, m in estimator.transformer_list]
    return FeatureUnion(**params)


def takes_recordings(estimator: Any) -> bool:
    """Tell whether an estimator makes a row of each recording, rather than of each epoch."""
    if not isinstance(estimator, pipeline.FeatureUnion):
        return isinstance(estimator, EpochTransformer) and estimator._takes_recordings()
    answers = {takes_recordings(member) for _, member in members(estimator)}
    if len(answers) > 1:
        raise TypeError(
            "Some members of the union give one row per recording, and others one row per epoch. "
            "Put Pooled around the whole union."
        )
    return True in answers
