"""An *outline* is a set of epochs without samples, on which most estimators can be fitted.

Of the samples, those need only the mains that is to be removed and the holes that cleaning leaves.
``look_at`` finds both in one recording, so that many need never be in memory together.
"""

from collections.abc import Sequence
from dataclasses import replace

import numpy as np

from .._artifacts.marks import MISSING, Marks, join_marks
from .._artifacts.settling import Request, settle_cleaning
from .._input.epochs import Cleaning, EpochSet
from .._input.sources import Unread
from .._utils.types import Array
from .rows import Rows


def look_at(epochs: EpochSet, requests: Sequence[Request | None]) -> Unread:
    """Return what stands for the samples of a single source. None requests no cleaning."""
    source = epochs.sources[0]
    found = Unread(source.shape, cleanings={}, holes={})
    for request in requests:
        cleaning = found.cleanings[request] = _settled(epochs, request)
        rows = Rows(*replace(epochs, cleaning=cleaning).stretches(None, None))
        marks = rows.holes_and_flat_traces()
        limits = np.minimum([marks.start, marks.stop], epochs.length[marks.epoch])
        start, stop = limits + epochs.offset[marks.epoch]
        places = epochs.row[marks.epoch], source.picks[marks.channel]
        found.holes[request] = np.column_stack([*places, start, stop])
    return found


def _settled(epochs: EpochSet, request: Request | None) -> Cleaning | None:
    return None if request is None else settle_cleaning(epochs, request)


def all_holes(rows: Rows) -> Marks:
    """Return the runs that are not measured. In an outline, their kinds are not known."""
    epochs = rows.epochs
    if epochs.has_samples:
        return rows.holes_and_flat_traces()
    request = next(
        request
        for request in epochs.sources[0].data.holes
        if _settled(epochs, request) == epochs.cleaning
    )
    return join_marks(
        [
            _as_marks(epochs.sources[number].data.holes[request], epochs, number)
            for number in np.unique(epochs.source)
        ]
    )


def _as_marks(runs: Array, epochs: EpochSet, number: int) -> Marks:
    """Place the runs of one source, as ``Unread`` has them, in the epochs and channels in use."""
    source = epochs.sources[number]
    row, held_at, start, stop = runs.T
    n_times = source.shape[2] + 1
    candidates = np.flatnonzero(epochs.source == number)
    firsts = epochs.row[candidates] * n_times + epochs.offset[candidates]
    preceding = np.maximum(np.searchsorted(firsts, row * n_times + start, "right") - 1, 0)
    epoch = candidates[preceding]
    into = row * n_times + start - firsts[preceding]

    in_use = source.picks if source.held_at is None else source.held_at[source.picks]
    channel_at = np.full(source.shape[1], -1)
    channel_at[in_use[in_use >= 0]] = np.flatnonzero(in_use >= 0)
    marks = Marks(
        epoch, channel_at[held_at], np.full(len(runs), MISSING), into, into + stop - start
    )
    return marks.take((marks.channel >= 0) & (into >= 0) & (into < epochs.length[epoch]))
