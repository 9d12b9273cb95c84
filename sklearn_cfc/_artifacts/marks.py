"""Tables of bad samples."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._input.epochs import EpochSet
from .._typing import Array

KINDS = ("missing", "annotation", "constant", "spike", "blink")
MISSING, ANNOTATION, CONSTANT, SPIKE, BLINK = range(5)


class Marks(NamedTuple):
    """Runs of bad samples. Each field has an integer for each run."""

    epoch: Array
    channel: Array
    kind: Array  # a position in KINDS
    start: Array
    stop: Array

    @property
    def n_runs(self) -> int:
        return len(self.epoch)

    def take(self, index: Array) -> "Marks":
        return Marks(*(column[index] for column in self))

    def sorted(self) -> "Marks":
        """Order the runs by their fields, the first one first."""
        return self.take(np.lexsort(self[::-1]))


NO_MARKS = Marks(*np.empty((5, 0), np.int64))


def join_marks(tables: Sequence[Marks]) -> Marks:
    """Put tables one after the other."""
    tables = [table for table in tables if table.n_runs]
    return Marks(*map(np.concatenate, zip(*tables))) if tables else NO_MARKS


def in_sources(marks: Marks, epochs: EpochSet) -> Array:
    """Return runs in the form of ``Surveyed.holes``, which holds for any choice of epochs."""
    epoch = marks.epoch
    picks = np.array([source.picks for source in epochs.sources])
    start, stop = np.minimum([marks.start, marks.stop], epochs.length[epoch]) + epochs.offset[epoch]
    position = picks[epochs.source[epoch], marks.channel]
    return np.column_stack([epochs.source[epoch], epochs.row[epoch], position, start, stop])


def from_sources(runs: Array, epochs: EpochSet) -> Marks:
    """Undo that, for epochs that are in the order of their sources. The runs' kinds are lost."""
    source, row, position, start, stop = runs.T
    shape = np.max([own.shape for own in epochs.sources], axis=0)[[0, 2]] + 1

    def place(*indices: Array) -> Array:
        return np.ravel_multi_index(indices, (len(epochs.sources), *shape))

    firsts = place(epochs.source, epochs.row, epochs.offset)
    epoch = np.maximum(np.searchsorted(firsts, place(source, row, start), "right") - 1, 0)
    into = place(source, row, start) - firsts[epoch]
    channel_at = np.full(len(epochs.sources[0].names or ()), -1)
    channel_at[epochs.sources[0].picks] = np.arange(epochs.n_channels)
    marks = Marks(epoch, channel_at[position], 0 * epoch + MISSING, into, into + stop - start)
    return marks.take((marks.channel >= 0) & (into >= 0) & (into < epochs.length[epoch]))


def runs_of(flags: Array) -> Marks:
    """Return the runs in (n_epochs, n_channels, n_times), whose bit k flags ``KINDS[k]``."""
    epoch, channel = np.nonzero(flags.any(axis=-1))
    flagged = flags[epoch, channel]
    tables = []
    for kind in MISSING, CONSTANT, SPIKE:
        is_bad = np.zeros((len(flagged), flags.shape[-1] + 2), bool)
        is_bad[:, 1:-1] = flagged & (1 << kind)
        changes = np.flatnonzero(is_bad[:, 1:] != is_bad[:, :-1])
        trace, edge = np.divmod(changes, flags.shape[-1] + 1)
        trace = trace[::2]
        kinds = np.full(len(trace), kind)
        tables.append(Marks(epoch[trace], channel[trace], kinds, edge[::2], edge[1::2]))
    return join_marks(tables)
