"""The scikit-learn side of every measure and wrapper."""

import functools
from collections.abc import Callable
from typing import Any, Self, TypeVar

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.utils import Tags
from sklearn.utils.validation import check_is_fitted

from ._features import name_features, public_table
from ._input.epochs import EpochSet
from ._input.gate import as_epochs, as_recordings
from ._state import migrate, stamp
from ._utils.doubts import reporting
from ._utils.types import Array

T = TypeVar("T")


def remembered(method: Callable[[Any], T]) -> Callable[[Any], T]:
    """Keep what a method derives from the fitted state until the next fit. It is never pickled."""

    @functools.wraps(method)
    def recall(self: Any) -> T:
        memory = vars(self).setdefault("_memory", {})
        if method.__name__ not in memory:
            memory[method.__name__] = method(self)
        return memory[method.__name__]

    return recall


class EpochTransformer(TransformerMixin, BaseEstimator):
    """Turns epochs into described columns.

    Subclasses supply ``_fit``, ``_transform`` and ``_describe``. With ``_width``, ``_neutral``,
    ``sfreq_`` and ``ch_names_``, those are all that a wrapper uses of its estimator.
    """

    n_features_in_: int
    sfreq_: float
    ch_names_: list[str]

    def _read(self, X: Any, reset: bool) -> EpochSet:
        """The input hook. ``reset`` is true in ``fit``."""
        return as_recordings(X) if self._takes_recordings() else as_epochs(X)

    def _takes_recordings(self) -> bool:
        """Tell whether a row is a recording, rather than an epoch."""
        return False

    def _fit(self, epochs: EpochSet, y: Any, groups: Any) -> None:
        raise NotImplementedError

    def _transform(self, epochs: EpochSet) -> Array:
        """Return the rows, with NaN for what is flat or masked, which no summary may count."""
        raise NotImplementedError

    def _describe(self) -> pd.DataFrame:
        """Return a row for each output column: ``features_`` without names, plus private traits."""
        raise NotImplementedError

    @remembered
    def _width(self) -> int:
        """Return the number of output columns."""
        return len(self._describe())

    @remembered
    def _neutral(self) -> Array:
        """Return what users get in each column, in place of NaN."""
        return self._describe()["neutral"].to_numpy(float)

    def _start(self, X: Any, y: Any, groups: Any) -> EpochSet:
        """Fit. A fit that fails leaves the estimator unfitted, not half old and half new."""
        self._memory: dict[str, Any] = {}
        try:
            self._fit(epochs := self._read(X, reset=True), y, groups)
            return epochs
        except BaseException:
            if self.__sklearn_is_fitted__():
                del self.n_features_in_
            raise

    def fit(self, X: Any, y: Any = None) -> Self:
        """Check the settings against the data, and fix the columns.

        Parameters
        ----------
        X : array of shape (n_epochs, n_channels, n_times), mne.Epochs, or a list of either
            A 2-D array is taken as one channel.
        y : ignored

        Returns
        -------
        self
        """
        with reporting():
            self._start(X, y, None)
        return self

    def transform(self, X: Any) -> Array:
        """Compute the features of each epoch.

        Parameters
        ----------
        X : array of shape (n_epochs, n_channels, n_times), mne.Epochs, or a list of either
            The channels of MNE input are found by name.

        Returns
        -------
        features : float64 array of shape (n_epochs, n_features)
        """
        require_fitted(self)
        with reporting():
            return filled(self, self._transform(self._read(X, reset=False)))

    def fit_transform(self, X: Any, y: Any = None) -> Array:
        """Fit, then transform the same epochs."""
        with reporting():
            return filled(self, self._transform(self._start(X, y, None)))

    @property
    def features_(self) -> pd.DataFrame:
        """A new DataFrame with a row for each output column: its name, channels and bands."""
        check_is_fitted(self)
        return public_table(self._describe())

    def get_feature_names_out(self, input_features: Any = None) -> Array:
        """Return the name of each output column.

        Parameters
        ----------
        input_features : array-like of str, optional
            Only checked: the names are built from ``ch_names_``.
        """
        check_is_fitted(self)
        if input_features is not None:
            if not np.array_equal(
                input_features, getattr(self, "feature_names_in_", input_features)
            ):
                raise ValueError("input_features is not equal to feature_names_in_.")
            # A step before ours names the samples of a single channel, if its output is 2-D;
            # a ColumnTransformer names the one column that holds the epochs.
            if len(input_features) not in (self.n_features_in_, self._n_flat_inputs(), 1):
                raise ValueError(
                    "input_features should have length equal to the number of channels "
                    f"({self.n_features_in_}), got {len(input_features)}."
                )
        return self._names().copy()

    @remembered
    def _names(self) -> Array:
        return name_features(self._describe())

    def _n_flat_inputs(self) -> int:
        """Return the number of columns that the training data has in its 2-D form."""
        raise NotImplementedError

    def __getstate__(self) -> dict[str, Any]:
        return stamp(super().__getstate__())

    def __setstate__(self, state: dict[str, Any]) -> None:
        super().__setstate__(migrate(state, type(self)))

    def __sklearn_is_fitted__(self) -> bool:
        return hasattr(self, "n_features_in_")

    def __sklearn_tags__(self) -> Tags:
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = False
        tags.input_tags.three_d_array = True
        return tags


def require_fitted(estimator: EpochTransformer) -> None:
    """Do as ``check_is_fitted`` does, without building the tags for every epoch."""
    if not estimator.__sklearn_is_fitted__():
        check_is_fitted(estimator)


def filled(estimator: Any, values: Array) -> Array:
    """Put each column's neutral value in place of NaN, as rows leave the package."""
    if np.isnan(values.sum()):
        np.copyto(values, estimator._neutral(), where=np.isnan(values))
    return values
