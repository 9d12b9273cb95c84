"""Tables of bad samples."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from .._utils.types import Array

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
