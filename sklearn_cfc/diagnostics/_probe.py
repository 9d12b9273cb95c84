"""Access to the signals that a measure sees."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from .._base import EpochTransformer
from .._engine.protocol import FittedMeasure
from .._features import find_feature
from .._input.bands import Band
from .._input.pieces import Framing, Traces
from .._utils.doubts import collecting
from .._utils.types import Array
from ..filters._banks import check_filter_bank, check_passable
from ..metrics._series import Series, analytic
from ..wrappers._bases.branches import branches
from ..wrappers._bases.summary import Summary

SEED = np.array([0])
TARGET = np.array([-1])


class Probe:
    """A fitted measure together with checked rows."""

    def __init__(self, estimator: Any, X: Any) -> None:
        if not isinstance(estimator, EpochTransformer):
            raise TypeError(
                f"Expected one measure or wrapper of sklearn_cfc, not {type(estimator).__name__}."
            )
        # The diagnostics are how users follow these doubts up; repeating them would not help.
        with collecting():
            if not estimator.__sklearn_is_fitted__():
                estimator = clone(estimator).fit(X)
            branch, *others = branches(estimator)
            if others or branch.holds(Summary):
                raise TypeError(
                    "The estimator merges channels, bands or measures. Pass one measure instead."
                )
            self.measure: FittedMeasure = branch.measure
            self.rows = self.measure._admit(branch.prepare(estimator._read(X, reset=False)))
        self.table: pd.DataFrame = estimator.features_
        self.sfreq = self.measure.sfreq_
        self.bands_of = self.measure._layout().bands_of
        self.bank = check_filter_bank(self.measure.get_params().get("filter_bank"))

    def row(self, feature: str | int) -> pd.Series:
        """Return the description of one feature."""
        return self.table.iloc[find_feature(self.table, feature)]

    def traces(self, *channels: str) -> Iterator[tuple[Array, Traces]]:
        """Yield the numbers of a few rows at a time, and their traces. Flat ones are left out."""
        picks = np.array([self.measure.ch_names_.index(channel) for channel in channels])
        return self.rows.usable(picks, Framing(shortest=self.measure._layout().framing.shortest))

    def series(self, traces: Traces, role: Array, band: Band, n_bins: int = 18) -> Series:
        """Filter the ``SEED`` or the ``TARGET`` of each row into one band."""
        edges = [check_passable(band)[1:]]
        signals = self.bank._apply(*traces.pick(role).one_by_one(), self.sfreq, edges).analytic
        return Series({analytic: signals}, n_bins=n_bins, sfreq=self.sfreq, bands=np.array(edges))
