"""One row for each recording."""

from typing import Any

from .._utils.docs import document
from ._bases.adapter import Adapter
from ._bases.branches import Branch


@document
class Pooled(Adapter):
    """Measure each recording as a whole, and give one row for it.

    A recording is made of pieces: its trials, or the stretches of a ``Raw`` between ``BAD``
    annotations and boundaries. Each piece is decomposed by itself, the samples or segments of all
    are joined, and they are reduced once. That has the bias of the whole recording's length, which
    a mean over the trials' own values does not.

    ``X`` is a list of ``mne.io.Raw``, ``mne.Epochs`` or arrays (n_epochs, n_channels, n_times), a
    4-D array, or one such recording. A 2-D array in a list is one continuous recording
    (n_channels, n_times). ``y`` and ``groups`` have one entry per recording. A ``Raw`` that is not
    preloaded is read a part at a time, and stays as it is.

    Parameters
    ----------
    estimator : transformer
        A measure, a wrapper other than ``SlidingWindow``, or a union of them. Its ``tmin`` and
        ``tmax`` apply to each trial, or to the whole of a ``Raw``. Pieces shorter than a cycle of
        its slowest band, or than its window, are left out.
    {duration}

    Attributes
    ----------
    {wrapper_attributes}
    {duration_attribute}

    See Also
    --------
    Cleaned, SlidingWindow

    Examples
    --------
    {modulated_measure}
    >>> recordings = [data.X[:10], data.X[10:]]
    >>> print(cfc.Pooled(pac).fit_transform(recordings).shape)
    (2, 1)
    """

    _pools = True

    def __init__(self, estimator: Any, *, duration: float | str | None = None) -> None:
        self.estimator = estimator
        self.duration = duration

    def _check(self, inside: list[Branch]) -> None:
        super()._check(inside)
        if any(branch.holds(Pooled) for branch in inside):
            raise TypeError("The estimator is pooled already.")
