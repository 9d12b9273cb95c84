"""Features over time."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._engine.tiles import CHUNK_BYTES
from .._features import qualify, refuse_pvalues
from .._input.epochs import EpochSet, in_runs
from .._input.matching import at_rate, identify, on_axis, time_axes
from .._utils.checks import check_fits, check_n_features, check_name, check_real
from .._utils.docs import document
from .._utils.doubts import doubt
from .._utils.types import Array
from ..surrogates._schemes import encode_labels
from ._bases.wrapper import Wrapper


@document
class SlidingWindow(Wrapper):
    """Apply a measure to windows of each epoch, for its time course or a summary of that.

    Each window is an epoch of its own to the estimator, and is filtered by itself. The estimator
    is fitted on windows that do not overlap, so that a mask counts no sample twice. If the measure
    has ``tmin`` or ``tmax``, the windows cover that stretch.

    Parameters
    ----------
    estimator : transformer
        A measure, or a wrapper around one.
    window : float
        The length of a window, in seconds.
    step : float, optional
        The time between the starts of windows, in seconds. By default they do not overlap.
    aggregate : {"mean", "std", "fisher_z"}, optional
        By default the output holds all features of the first window, then those of the second, and
        so on, and ``features_`` gains the columns ``tmin`` and ``tmax``. ``"fisher_z"`` averages
        ``arctanh`` of the values, which must lie between -1 and 1, and turns the mean back.
        Windows that are flat or masked are left out of all three.

    Attributes
    ----------
    {wrapper_attributes}
    times_ : array of shape (n_windows,)
        The middle of each window, in seconds.

    See Also
    --------
    Pooled, sklearn_cfc.diagnostics.event_related_coupling

    Examples
    --------
    {modulated_measure}
    >>> windows = cfc.SlidingWindow(pac, window=4, step=2)
    >>> print(windows.fit_transform(data.X).shape, windows.times_)
    (20, 4) [2. 4. 6. 8.]
    """

    def __init__(
        self,
        estimator: Any,
        *,
        window: float,
        step: float | None = None,
        aggregate: str | None = None,
    ) -> None:
        self.estimator = estimator
        self.window = window
        self.step = step
        self.aggregate = aggregate

    def _adjust(self, measure: Any) -> None:
        measure.set_params(tmin=None, tmax=None)

    def _fit(self, epochs: EpochSet, y: Any, groups: Any) -> None:
        options = "mean", "std", "fisher_z"
        self._aggregate = (
            None if self.aggregate is None else check_name(self.aggregate, "aggregate", options)
        )
        inside = self._unfitted()
        if any(branch.holds(SlidingWindow) for branch in inside):
            raise TypeError("A SlidingWindow cannot hold another.")
        if epochs.is_pooled:
            raise TypeError(
                "SlidingWindow and Pooled do not go together: a recording made of pieces has no "
                "one time axis. Cut it with mne.make_fixed_length_epochs, for one row per window."
            )
        measure = inside[0].measure
        if len({branch.measure._limits() for branch in inside}) > 1:
            raise ValueError("The members of a union in SlidingWindow need the same tmin and tmax.")
        epochs = identify(epochs, measure.sfreq, measure.ch_names)
        assert epochs.sfreq is not None
        self.sfreq_ = epochs.sfreq
        self._limits = measure._limits()
        self._first_times = time_axes(epochs)
        window = check_real(self.window, "window", 1 / self.sfreq_)
        step = window if self.step is None else self.step
        self._step = check_real(step, "step", 1 / self.sfreq_, closed="left") * self.sfreq_
        self._length = round(window * self.sfreq_)
        self._n_samples = int(epochs.length[0])

        _, stretches = epochs.stretches(*self._limits)
        self._n_times = int(np.diff(stretches).min())
        self._n_windows = int(self._count(np.array([self._n_times]), epochs.n_channels)[0])
        starts = stretches[0, 0] + np.rint(np.arange(self._n_windows) * self._step)
        self.times_ = epochs.first_time[0] + (starts + self._length / 2) / self.sfreq_

        windows, owner = self._cut(epochs, every=int(np.ceil(self._length / self._step - 1e-9)))
        labels = np.asarray(y)  # only a mask per class reads them, and it refuses None
        y = labels[owner] if labels.shape[:1] == (len(epochs),) else None
        self._fit_estimator(windows, y, encode_labels(groups, "groups", len(epochs))[owner])
        if self._aggregate:
            refuse_pvalues(self.estimator_._describe(), f"aggregate={self._aggregate!r}")
        self._n_columns = self.estimator_._width()
        check_n_features(self._n_columns * (1 if self._aggregate else self._n_windows))

    def _count(self, lengths: Array, n_channels: int) -> Array:
        if lengths.min() < self._length:
            raise ValueError(
                f"The epochs are too short: {lengths.min() / self.sfreq_:.3g} s do not hold a "
                f"window of {self._length / self.sfreq_:.3g} s."
                + " Or are the time and channel axes swapped?"
                * int(n_channels > lengths.min())
            )
        return ((lengths - self._length + 0.499) // self._step).astype(int) + 1

    def _cut(self, epochs: EpochSet, every: int = 1) -> tuple[EpochSet, Array]:
        """Return ``every``-th window as an epoch, and the epoch that each is from."""
        _, stretches = epochs.stretches(*self._limits)
        lengths = np.diff(stretches).ravel()
        counts = self._count(lengths, epochs.n_channels)
        if not self._aggregate:
            if counts.min() < self._n_windows:
                raise ValueError(
                    f"The epochs are too short: they hold {counts.min()} windows, but held "
                    f"{self._n_windows} at fit. Use aggregate for epochs of varying length."
                )
            counts[:] = self._n_windows
        if (lengths != self._n_times).any():
            use = "Their windows differ in number" if self._aggregate else "Only that many are used"
            doubt(
                "length",
                f"The epochs have a length of {lengths.min()} to {lengths.max()} samples, and the "
                f"shortest at fit had {self._n_times}. {use}. Crop the epochs to one length.",
            )
        counts = -(-counts // every)
        owner = np.repeat(np.arange(len(epochs)), counts)
        rank = np.arange(len(owner)) - (np.cumsum(counts) - counts)[owner]
        starts = stretches[owner, 0] + np.rint(rank * every * self._step).astype(int)
        windows = epochs.take(owner, starts, np.full(len(owner), self._length))
        return replace(windows, are_windows=True), owner

    def _windows(self, epochs: EpochSet) -> tuple[EpochSet, Array]:
        """Cut new epochs as those at ``fit`` were."""
        return self._cut(on_axis(at_rate(epochs, self.sfreq_), self._first_times, self._limits))

    def _transform(self, epochs: EpochSet) -> Array:
        n_columns = self._n_columns * (1 if self._aggregate else self._n_windows)
        check_fits(len(epochs), n_columns)
        windows, owner = self._windows(epochs)
        if not self._aggregate:
            return self.estimator_._transform(windows).reshape(len(epochs), -1)

        out = np.empty((len(epochs), n_columns))
        size = CHUNK_BYTES / (8 * max(1, n_columns) * np.bincount(owner).max())
        for index in in_runs(np.arange(len(epochs)), size):
            rows = np.arange(*np.searchsorted(owner, [index[0], index[-1] + 1]))
            values = self.estimator_._transform(windows.take(rows))
            out[index] = self._summarise(values, np.bincount(owner[rows] - index[0]))
        return out

    def _summarise(self, values: Array, counts: Array) -> Array:
        def mean(x: Array) -> Array:
            parts = np.nan_to_num(x), 1 - np.isnan(x)
            total, count = (np.add.reduceat(part, np.cumsum(counts) - counts) for part in parts)
            return total / np.where(count > 0, count, np.nan)

        if self._aggregate == "mean":
            return mean(values)
        if self._aggregate == "std":
            return np.sqrt(mean((values - np.repeat(mean(values), counts, axis=0)) ** 2))
        if (largest := np.nanmax(np.abs(values), initial=0)) > 1:
            raise ValueError(
                f"aggregate='fisher_z' is for values between -1 and 1, but they reach "
                f"{largest:.3g}. Use 'mean'."
            )
        return np.tanh(mean(np.arctanh(np.clip(values, -1 + 1e-12, 1 - 1e-12))))

    def _describe(self) -> pd.DataFrame:
        table = self.estimator_._describe()
        if self._aggregate == "std":
            table = table.assign(signed=False, follows=0, neutral=0.0, mirror=table["mirror"].abs())
        if self._aggregate:
            return table.assign(statistic=qualify(table["statistic"], f"window_{self._aggregate}"))
        middles = np.repeat(self.times_, len(table))
        half = self._length / 2 / self.sfreq_
        table = table.iloc[np.tile(np.arange(len(table)), self._n_windows)].reset_index(drop=True)
        return table.assign(tmin=(middles - half).round(9) + 0.0, tmax=(middles + half).round(9))

    def _n_flat_inputs(self) -> int:
        return self._n_samples if self.n_features_in_ == 1 else self.n_features_in_
