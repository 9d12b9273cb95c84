"""The bases of the wrappers."""

from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from ..._base import EpochTransformer
from ..._checks import check_name
from ..._doubts import reporting
from ..._input.epochs import EpochSet
from ..._typing import Array
from ...measures._bases.measure import Measure


class Wrapper(EpochTransformer):
    """Fits a clone of ``estimator``, then learns what to do with its columns."""

    # With metadata routing enabled, groups arrive without being asked for.
    __metadata_request__fit: ClassVar[dict[str, bool]] = {"groups": True}

    estimator: EpochTransformer

    def fit(self, X: Any, y: Any = None, groups: Any = None) -> Self:
        """Fit a clone of ``estimator``, and learn from the training epochs.

        Parameters
        ----------
        X : array of shape (n_epochs, n_channels, n_times), mne.Epochs, or a list of either
        y : array of shape (n_epochs,), optional
            The classes, for ``SurrogateMask(per_class=True)``.
        groups : array of shape (n_epochs,), optional
            The subject or recording of each epoch, for ``SurrogateMask``.

        Returns
        -------
        self
        """
        with reporting():
            self._start(X, y, groups)
        return self

    def fit_transform(self, X: Any, y: Any = None, groups: Any = None) -> Array:
        """Fit, then transform the same epochs."""
        with reporting():
            return self._transform(self._start(X, y, groups))

    def _fit(self, epochs: EpochSet, y: Any, groups: Any) -> EpochSet:
        epochs = self._fit_estimator(epochs, y, groups)
        self._learn(epochs, self.estimator_._describe(), y, groups)
        return epochs

    def _fit_estimator(self, epochs: EpochSet, y: Any, groups: Any) -> EpochSet:
        self.estimator_ = self._clone()
        epochs = self.estimator_._fit(epochs, y, groups)
        self.sfreq_, self.ch_names_ = self.estimator_.sfreq_, self.estimator_.ch_names_
        self.n_features_in_ = self.estimator_.n_features_in_
        return epochs

    def _clone(self) -> EpochTransformer:
        """Check the arguments, and return the estimator to fit."""
        nesting(self)
        return clone(self.estimator).set_params(**self._overrides())

    def _overrides(self) -> dict[str, Any]:
        """Return parameters to change in the clone."""
        return {}

    def _for_measure(self, **params: Any) -> dict[str, Any]:
        """Address parameters to the measure inside ``estimator``."""
        prefix = "estimator__" * len(nesting(self)[1])
        return {prefix + name: value for name, value in params.items()}

    def _learn(self, epochs: EpochSet, table: pd.DataFrame, y: Any, groups: Any) -> None:
        """Learn the wrapper's own state. ``table`` describes the columns of ``estimator_``."""
        raise NotImplementedError

    def _n_flat_inputs(self) -> int:
        return self.estimator_._n_flat_inputs()


class ColumnWrapper(Wrapper):
    """Makes each output row from the estimator's row, and from nothing else."""

    def _combine(self, values: Array) -> Array:
        """Turn the estimator's rows into ours. May change ``values``."""
        raise NotImplementedError

    def _transform(self, epochs: EpochSet) -> Array:
        return self._combine(self.estimator_._transform(epochs))


class Mask(ColumnWrapper):
    """Zeroes or drops the columns outside ``_support``."""

    mode: str
    _support: Array

    def _clone(self) -> EpochTransformer:
        self._drops = check_name(self.mode, "mode", ("zero", "drop")) == "drop"
        return super()._clone()

    def get_support(self, indices: bool = False) -> Array:
        """Return which columns of ``estimator_`` are kept.

        Parameters
        ----------
        indices : bool, default=False
            Whether to return their positions instead of a boolean mask.
        """
        check_is_fitted(self)
        return np.flatnonzero(self._support) if indices else self._support.copy()

    def _combine(self, values: Array) -> Array:
        if self._drops:
            return values[:, self._support]
        values[:, ~self._support] = 0
        return values

    def _describe(self) -> pd.DataFrame:
        table = self.estimator_._describe()
        return table[self._support].reset_index(drop=True) if self._drops else table


def nesting(wrapper: Wrapper) -> tuple[Measure, list[Wrapper]]:
    """Return the measure that a wrapper was given, however deep, and the wrappers between them."""
    between = [wrapper]
    while isinstance(inner := between[-1].estimator, Wrapper):
        between.append(inner)
    if not isinstance(inner, Measure):
        raise TypeError(
            f"{type(between[-1]).__name__} wraps one measure or wrapper of sklearn_cfc, not "
            f"{type(inner).__name__}. For a union, wrap each of its members."
        )
    return inner, between[1:]


def unwrap(estimator: EpochTransformer) -> tuple[Measure, list[Wrapper]]:
    """Return the measure inside a fitted estimator, and its wrappers from the inside out."""
    wrappers: list[Wrapper] = []
    while isinstance(estimator, Wrapper):
        wrappers.insert(0, estimator)
        estimator = estimator.estimator_
    assert isinstance(estimator, Measure)
    return estimator, wrappers
