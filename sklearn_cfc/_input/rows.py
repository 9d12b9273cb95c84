"""Checked epochs, arranged as the rows that a measure gives out."""

from collections.abc import Iterator

import numpy as np

from .._typing import Array
from .epochs import EpochSet, in_runs, split_by
from .pieces import Grain, Traces, around_holes, trim

_CHUNK_SAMPLES = 2**16


class Rows:
    """A row is one epoch, or all the epochs of a recording, laid end to end as its pieces."""

    def __init__(self, epochs: EpochSet, stretches: Array, flat: Array) -> None:
        self.epochs, self.stretches, self.flat = epochs, stretches, flat
        self.bounds = epochs.bounds()
        #: The samples of each row, and how many of them are measured.
        self.length = np.add.reduceat(epochs.length, self.bounds[:-1])
        self.measured = np.add.reduceat(stretches[:, 1] - stretches[:, 0], self.bounds[:-1])

    def __len__(self) -> int:
        return len(self.length)

    def batches(self, *keys: Array) -> list[Array]:
        """Return the sets of rows that have the same pieces, and agree in ``keys``."""
        if self.epochs.is_pooled:
            return list(np.arange(len(self))[:, np.newaxis])
        return split_by(*keys, self.length, *self.stretches.T)

    def pieces(self, row: int) -> Array:
        """Return a row's pieces, before any samples are left out of them."""
        own = slice(*self.bounds[row : row + 2])
        stop = self.epochs.length[own].cumsum()
        start = stop - self.epochs.length[own]
        return np.column_stack([start, stop, self.stretches[own] + start[:, np.newaxis]])

    def times(self, row: int, samples: Array) -> Array:
        """Return when some of a row's samples are, in seconds on their own epochs' axes."""
        starts = self.pieces(row)[:, 0]
        piece = np.searchsorted(starts, samples, "right") - 1
        first_time = self.epochs.first_time[self.bounds[row] + piece]
        return first_time + (samples - starts[piece]) / self.epochs.sfreq

    def read(self, index: Array, channels: Array) -> Traces:
        """Copy rows of one batch. Flat epochs are left out."""
        pieces = self.pieces(index[0])
        if len(pieces) == 1:
            samples = self._read_epochs(self.bounds[index], channels)
        else:
            samples = np.empty((1, len(channels), self.length[index[0]]))
            own = np.arange(*self.bounds[index[0] : index[0] + 2])
            for alike in split_by(self.epochs.length[own]):
                for piece, trace in zip(pieces[alike], self._read_epochs(own[alike], channels)):
                    samples[0, :, piece[0] : piece[1]] = trace
        return Traces.alike(samples, pieces, channels)

    def _read_epochs(self, index: Array, channels: Array) -> Array:
        samples = self.epochs.read(index, channels)
        samples[self.flat[index][:, channels]] = np.nan
        return samples

    def usable(
        self, channels: Array, grain: Grain, n_wanted: int | None = None
    ) -> Iterator[tuple[Array, Traces]]:
        """Yield a few rows at a time, with the same pieces, which are good in all ``channels``.

        Rows with nothing to measure are passed over.
        """
        n_wanted = min(filter(None, (n_wanted, self.epochs.n_wanted)), default=None)
        for batch in self.batches():
            for index in in_runs(batch, _CHUNK_SAMPLES / self.length[batch[0]]):
                traces = around_holes(self.read(index, channels))
                pieces, counts = trim(traces.pieces, grain, n_wanted)
                for alike in split_by(*pieces.reshape(len(index), -1).T):
                    if counts[alike[0]]:
                        yield index[alike], traces._replace(pieces=pieces).rows(alike)
