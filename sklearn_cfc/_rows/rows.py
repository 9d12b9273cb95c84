"""Checked epochs, arranged as the rows that a measure gives out."""

import functools
from collections.abc import Iterator
from contextlib import AbstractContextManager, nullcontext
from typing import Any

import numpy as np

from .._artifacts.cleaning import Cleaner, find_holes
from .._artifacts.empty_bands import octave_levels
from .._artifacts.marks import CONSTANT, Marks, join_marks
from .._artifacts.scan import Scan, scan
from .._input.epochs import EpochSet, in_runs, split_by
from .._input.pieces import Framing, Traces, around_holes, trim
from .._input.sources import as_slice
from .._utils.checks import naming
from .._utils.types import Array
from .copies import scramble

_CHUNK_SAMPLES = 2**16


class Rows:
    """A row is one epoch, or all the epochs of a recording, laid end to end as its pieces."""

    def __init__(self, epochs: EpochSet, stretches: Array, n_jobs: int | None = None) -> None:
        self.epochs = epochs
        self.stretches = stretches
        self._n_jobs = n_jobs
        self.bounds = epochs.bounds()
        #: The samples of each row, and how many of them are measured.
        self.length = np.add.reduceat(epochs.length, self.bounds[:-1])
        self.measured = np.add.reduceat(stretches[:, 1] - stretches[:, 0], self.bounds[:-1])
        self.extremes = int(self.measured.min()), int(self.measured.max())
        self.longest = int(self.length.max())

    def __len__(self) -> int:
        return len(self.length)

    @functools.cached_property
    def scan(self) -> Scan:
        return scan(self.epochs, self._n_jobs)

    @functools.cached_property
    def octave_levels(self) -> Array:
        return octave_levels(self.scan.spectrum)

    @functools.cached_property
    def holes(self) -> Marks:
        """The runs of samples that are left out, ordered by their epoch."""
        return find_holes(self.epochs, self.scan.marks)

    def holes_and_flat_traces(self) -> Marks:
        """Return all runs that are not measured."""
        epochs = self.epochs
        epoch, channel = np.nonzero(self.flat)
        kinds = np.full(len(epoch), CONSTANT)
        return join_marks(
            [self.holes, Marks(epoch, channel, kinds, 0 * epoch, epochs.length[epoch])]
        )

    @functools.cached_property
    def _cleaner(self) -> Cleaner | None:
        needs_one = self.epochs.cleaning is not None or self.epochs.has_bad_channel_spans
        return Cleaner(self.epochs, self.scan, self.holes) if needs_one else None

    @functools.cached_property
    def flat(self) -> Array:
        """Which traces have nothing to measure, (n_epochs, n_channels)."""
        marks = self.scan.marks
        if not marks.n_runs:
            return self.scan.flat
        first, last = self.stretches[marks.epoch].T
        covers = (marks.kind == CONSTANT) & (marks.start <= first) & (marks.stop >= last)
        flat = self.scan.flat.copy()
        flat[marks.epoch[covers], marks.channel[covers]] = True
        return flat

    @functools.cached_property
    def has_flat(self) -> bool:
        return bool(self.flat.any())

    def unbroken(self) -> Array:
        """Return the samples measured in each row's longest piece."""
        return np.maximum.reduceat(self.stretches[:, 1] - self.stretches[:, 0], self.bounds[:-1])

    def naming(self, row: Any) -> AbstractContextManager[None]:
        """Name a recording in the errors about it. Epochs are alike, and need no name."""
        return naming(f"In {self.epochs.row_name(row)}") if self.epochs.is_pooled else nullcontext()

    def count(self, framing: Framing) -> Array:
        """Return each row's number of frames, before any samples are left out."""
        pieces = np.column_stack([0 * self.epochs.length, self.epochs.length, self.stretches])
        counts = trim(pieces[:, np.newaxis], framing._replace(fewest=0), None)[1]
        return np.add.reduceat(counts, self.bounds[:-1])

    def require(self, framing: Framing) -> None:
        """Refuse a row whose pieces are too short."""
        for row in np.flatnonzero(self.count(framing) < framing.fewest)[:1]:
            seconds = np.array([self.unbroken()[row], framing.shortest]) / self.epochs.sfreq
            raise ValueError(
                f"The pieces of {self.epochs.row_name(row)} are too short: the longest has "
                f"{seconds[0]:.3g} s, and this measure needs enough of them with "
                f"{seconds[1]:.3g} s or more. Use faster bands, or a shorter window."
            )

    def batches(self, *keys: Array) -> list[Array]:
        """Return the sets of rows that have the same pieces, and agree in ``keys``."""
        if self.epochs.is_pooled or len(self) == 1:
            return list(np.arange(len(self))[:, np.newaxis])
        return split_by(*keys, self.length, *self.stretches.T)

    def pieces(self, row: int) -> Array:
        """Return a row's pieces, before any samples are left out of them."""
        of_row = slice(*self.bounds[row : row + 2])
        if of_row.stop - of_row.start == 1:
            return np.array([[0, self.length[row], *self.stretches[of_row.start]]])
        stop = self.epochs.length[of_row].cumsum()
        start = stop - self.epochs.length[of_row]
        return np.column_stack([start, stop, self.stretches[of_row] + start[:, np.newaxis]])

    def times(self, row: int, samples: Array) -> Array:
        """Return when some of a row's samples are, in seconds on their own epochs' axes."""
        starts = self.pieces(row)[:, 0]
        piece = np.searchsorted(starts, samples, "right") - 1
        first_time = self.epochs.first_time[self.bounds[row] + piece]
        return first_time + (samples - starts[piece]) / self.epochs.sfreq

    def read(self, index: Array, channels: Array) -> Traces:
        """Return rows of one batch, which are not to be written to. Flat epochs are left out."""
        pieces = self.pieces(index[0])
        if len(pieces) == 1:
            samples = self.read_epochs(self.bounds[index], channels)
        else:
            samples = np.empty((1, len(channels), self.length[index[0]]))
            of_row = np.arange(*self.bounds[index[0] : index[0] + 2])
            for alike in split_by(self.epochs.length[of_row]):
                for piece, trace in zip(pieces[alike], self.read_epochs(of_row[alike], channels)):
                    samples[0, :, piece[0] : piece[1]] = trace
        return Traces.alike(samples, pieces, channels)

    def read_epochs(self, index: Array, channels: Array) -> Array:
        """Return epochs of one length, cleaned if they are to be, with NaN for what is left out."""
        samples = self._cleaned(index, channels)
        if self.epochs.scrambling is None:
            return samples
        copies = np.empty(samples.shape)
        for alike in split_by(*self.stretches[index].T):
            start, stop = self.stretches[index[alike[0]]]
            place = as_slice(alike)
            copies[place] = scramble(self.epochs, index[alike], samples[place], start, stop)
        return copies

    def _cleaned(self, index: Array, channels: Array) -> Array:
        if self._cleaner is None and not self.has_flat:
            return self.epochs.borrow(index, channels)
        epochs = self.epochs
        key = "cleaned", epochs.cleaning, epochs.sfreq, epochs.sources[0].picks.tobytes()
        n_bytes = 8 * epochs.n_channels * int(self.length.sum())
        if epochs.cleaning is not None and epochs.memo.reserve(key, n_bytes):
            # All epochs of a length are cleaned, and kept, when one is first needed.
            n_times = int(epochs.length[index[0]])
            alike = np.flatnonzero(epochs.length == n_times)
            all_channels = np.arange(epochs.n_channels)
            kept = epochs.memo.once((key, n_times), lambda: self._clean(alike, all_channels))
            samples = kept[np.searchsorted(alike, index)[:, np.newaxis], channels]
        else:
            samples = self._clean(index, channels)
        samples[self.flat[index][:, channels]] = np.nan  # which depends on the measured stretch
        return samples

    def _clean(self, index: Array, channels: Array) -> Array:
        samples = self.epochs.read(index, channels)
        if self._cleaner is not None:
            self._cleaner.clean(samples, index, channels)
        return samples

    def usable(
        self, channels: Array, framing: Framing, n_wanted: int | None = None
    ) -> Iterator[tuple[Array, Traces]]:
        """Yield a few rows at a time, with the same pieces, which are good in all ``channels``.

        Rows with nothing to measure are passed over.
        """
        n_wanted = min(filter(None, (n_wanted, self.epochs.n_wanted)), default=None)
        for batch in self.batches():
            for index in in_runs(batch, _CHUNK_SAMPLES / self.length[batch[0]]):
                traces = around_holes(self.read(index, channels))
                pieces, counts = trim(traces.pieces, framing, n_wanted)
                for alike in split_by(*pieces.reshape(len(index), -1).T):
                    if counts[alike[0]]:
                        yield index[alike], traces._replace(pieces=pieces).rows(alike)
