"""Access to the signals that a measure sees."""

from collections.abc import Iterator
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from .._base import EpochTransformer
from .._doubts import collecting
from .._features import find_feature
from .._input.bands import Band
from .._input.epochs import in_runs
from .._input.gate import as_epochs
from .._typing import Array
from ..filters._banks import check_filter_bank, check_passable
from ..filters._kernels.analytic import cosine_spectrum
from ..metrics._series import Series, analytic
from ..wrappers._bases.summary import Summary
from ..wrappers._bases.wrapper import unwrap

_CHUNK_SAMPLES = 2**16


class Probe:
    """A fitted measure together with checked epochs."""

    def __init__(self, estimator: Any, X: Any) -> None:
        if not isinstance(estimator, EpochTransformer):
            raise TypeError(
                f"Expected one measure or wrapper of sklearn_cfc, not {type(estimator).__name__}."
            )
        # The diagnostics are how users follow these doubts up; repeating them would not help.
        with collecting():
            if not estimator.__sklearn_is_fitted__():
                estimator = clone(estimator).fit(X)
            self.measure, wrappers = unwrap(estimator)
            if any(isinstance(wrapper, Summary) for wrapper in wrappers):
                raise TypeError("The estimator merges channels or bands. Pass its measure instead.")
            self.epochs, self.stretches, self.flat = self.measure._admit(as_epochs(X))
        self.table: pd.DataFrame = estimator.features_
        self.sfreq = self.measure.sfreq_
        self._bank = check_filter_bank(getattr(self.measure, "filter_bank", None))

    def row(self, feature: str | int) -> pd.Series:
        """Return the description of one feature."""
        return self.table.iloc[find_feature(self.table, feature)]

    def traces(self, *channels: str) -> Iterator[tuple[Array, Array, slice]]:
        """Yield a few epochs at a time: their numbers, (n_channels, n_epochs, n_times), a stretch.

        Epochs in which one of the channels is flat are left out.
        """
        picks = np.array([self.measure.ch_names_.index(channel) for channel in channels])
        for batch, stretch in self.epochs.batches(self.stretches):
            live = batch[~self.flat[np.ix_(batch, picks)].any(axis=1)]
            for index in (
                in_runs(live, _CHUNK_SAMPLES / self.epochs.length[batch[0]]) if len(live) else ()
            ):
                yield index, self.epochs.read(index, picks).swapaxes(0, 1), stretch

    def series(self, traces: Array, band: Band, stretch: slice, n_bins: int = 18) -> Series:
        """Filter traces (n_epochs, n_times) into one band."""
        edges = [check_passable(band)[1:]]
        signals = self._bank._apply(cosine_spectrum(traces), self.sfreq, edges, stretch)
        return Series({analytic: signals}, n_bins=n_bins, sfreq=self.sfreq, bands=np.array(edges))
