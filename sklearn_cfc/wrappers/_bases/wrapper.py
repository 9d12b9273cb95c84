"""The bases of the wrappers."""

import functools
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd
from sklearn.base import clone
from sklearn.utils.validation import check_is_fitted

from ..._base import EpochTransformer, filled, remembered
from ..._engine.protocol import Step
from ..._features import is_pvalue
from ..._input.epochs import EpochSet
from ..._union import adopt, takes_recordings
from ..._utils.checks import check_name
from ..._utils.doubts import reporting
from ..._utils.types import Array
from .branches import Branch, branches


class Wrapper(EpochTransformer):
    """Fits a clone of ``estimator``, then learns what to do with its columns."""

    # With metadata routing enabled, groups arrive without being asked for.
    __metadata_request__fit: ClassVar[dict[str, bool]] = {"groups": True}

    #: Whether this wrapper makes a row of each recording.
    _pools: ClassVar[bool] = False

    estimator: Any

    def fit(self, X: Any, y: Any = None, groups: Any = None) -> Self:
        """Fit a clone of ``estimator``, and learn from the training epochs.

        Parameters
        ----------
        X : array of shape (n_epochs, n_channels, n_times), mne.Epochs, or a list of either
            Or recordings, if :class:`Pooled` is among the wrappers.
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
            return filled(self, self._transform(self._start(X, y, groups)))

    def _takes_recordings(self) -> bool:
        return self._pools or takes_recordings(self.estimator)

    def _fit(self, epochs: EpochSet, y: Any, groups: Any) -> None:
        self._fit_estimator(epochs, y, groups)
        self._learn(epochs, self.estimator_._describe(), y, groups)

    def _fit_estimator(self, epochs: EpochSet, y: Any, groups: Any) -> None:
        self._check(self._unfitted())
        self.estimator_ = adopt(clone(self.estimator))
        for branch in branches(self.estimator_, fitted=False):
            self._adjust(branch.measure)
        self.estimator_._fit(self._prepare(epochs), y, groups)
        self.sfreq_ = self.estimator_.sfreq_
        self.ch_names_ = self.estimator_.ch_names_
        self.n_features_in_ = self.estimator_.n_features_in_

    def _unfitted(self) -> list[Branch]:
        """Return the branches of ``estimator``, as the user gave it."""
        return list(branches(self.estimator, fitted=False))

    def _check(self, inside: list[Branch]) -> None:
        """Check the wrapper's own arguments, and refuse a nesting that means nothing."""

    def _adjust(self, measure: Any) -> None:
        """Change the parameters of a measure in the clone."""

    def _prepare(self, epochs: EpochSet) -> EpochSet:
        """Return the epochs as the estimator is to get them."""
        return epochs

    def _learn(self, epochs: EpochSet, table: pd.DataFrame, y: Any, groups: Any) -> None:
        """Learn the wrapper's own state. ``table`` describes the columns of ``estimator_``."""

    def _describe(self) -> pd.DataFrame:
        return self.estimator_._describe()

    def _n_flat_inputs(self) -> int:
        return self.estimator_._n_flat_inputs()


class ColumnWrapper(Wrapper):
    """A ``protocol.Combiner``: it makes each row from the estimator's, and from nothing else."""

    def _needs_reverse(self) -> bool:
        return False

    def _step(self, columns: Array) -> Step:
        raise NotImplementedError

    @remembered
    def _whole_step(self) -> Step:
        return self._step(np.arange(self.estimator_._width()))

    def _transform(self, epochs: EpochSet) -> Array:
        apply, _, finish = self._whole_step()
        values = apply(self.estimator_._transform(self._prepare(epochs)))
        return finish(values) if finish else values


class Mask(ColumnWrapper):
    """Blanks or drops the columns outside ``_support``."""

    mode: str
    _support: Array

    def _check(self, inside: list[Branch]) -> None:
        self._drops = check_name(self.mode, "mode", ("zero", "drop")) == "drop"

    def get_support(self, indices: bool = False) -> Array:
        """Return which columns of ``estimator_`` are kept, by this mask and by any inside it.

        Parameters
        ----------
        indices : bool, default=False
            Whether to return their positions instead of a boolean mask.
        """
        check_is_fitted(self)
        support = self._support.copy() if self._drops else ~self._describe()["masked"].to_numpy()
        return np.flatnonzero(support) if indices else support

    def _keep(self, passed: Array) -> None:
        """Keep the columns that have passed, unless a mask inside has taken them."""
        self._support = passed & ~self.estimator_._describe()["masked"].to_numpy()

    def _step(self, columns: Array) -> Step:
        kept = self._support[columns]
        if self._drops:
            position = self._support.cumsum() - 1
            return Step(functools.partial(np.compress, kept, axis=1), position[columns[kept]])
        return Step(functools.partial(_blank_out, ~kept), columns)

    def _describe(self) -> pd.DataFrame:
        table = self.estimator_._describe()
        if self._drops:
            return table[self._support].reset_index(drop=True)
        neutral = table["neutral"].where(self._support | is_pvalue(table), 0.0)
        return table.assign(neutral=neutral, masked=table["masked"] | ~self._support)


def _blank_out(masked: Array, values: Array) -> Array:
    values[:, masked] = np.nan
    return values
