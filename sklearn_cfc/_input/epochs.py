"""Epochs of any origin behind one interface, read a piece at a time and never written to."""

import itertools
from collections.abc import Iterator
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple, NoReturn

import numpy as np

from .._utils.checks import check_real, suggest
from .._utils.doubts import doubt
from .._utils.memo import Memo
from .._utils.types import Array
from .sources import Source, Unread, as_slice

_CHUNK_SAMPLES = 2**18


class Mains(NamedTuple):
    """A mains frequency, and which of its multiples are removed."""

    frequency: float
    orders: tuple[int, ...] = (1,)  # the frequency itself, and harmonics under Nyquist
    folded_orders: tuple[int, ...] = ()  # harmonics that sampling has folded down


class Cleaning(NamedTuple):
    """How epochs are to be cleaned as they are read."""

    mains: tuple[Mains, ...] = ()  # the commonest first
    threshold: float | None = None
    #: Each is "auto", the names of the channels that show the artefact, or None to leave it in.
    blinks: str | tuple[str, ...] | None = None
    heartbeat: str | tuple[str, ...] | None = None


class Scrambling(NamedTuple):
    """How epochs are to be turned into copies without coupling, after they are cleaned."""

    seed: tuple[int, ...]  # joins each epoch's fingerprint, to seed its draws
    #: For each epoch's ``number``: the frequencies, in Hz, between which its spectrum is delayed as
    #: one. With None, every Fourier coefficient gets a random phase.
    cuts: dict[int, list[float]] | None


@dataclass(frozen=True)
class EpochSet:
    """Epochs as stretches of the caller's arrays. Each array field has one entry per epoch."""

    sources: list[Source]
    source: Array
    row: Array
    offset: Array
    length: Array
    first_time: Array
    number: Array  # by which messages name it
    sfreq: float | None = None
    ch_names: list[str] | None = None
    #: Good channels of MNE input that are not in use, because some of the sources lack them.
    left_out: list[str] = field(default_factory=list)
    #: Whether these are windows that were cut out of the caller's epochs.
    are_windows: bool = False
    lowpass: float = np.inf
    highpass: float = 0.0
    cleaning: Cleaning | None = None
    scrambling: Scrambling | None = None
    #: The row that each epoch is pooled into, ascending from 0; or None for one row per epoch.
    recording: Array | None = None
    #: The seconds to measure in each row, or None for all that it has.
    duration: float | None = None
    #: What has been found out about the samples, shared by all who look at these epochs.
    memo: Memo = field(default_factory=Memo)

    def __len__(self) -> int:
        return len(self.row)

    @property
    def n_channels(self) -> int:
        return len(self.sources[0].picks)

    @property
    def channel_labels(self) -> list[str]:
        """``ch_names``, or the names that channels get for want of them."""
        return self.ch_names or [f"ch{index}" for index in range(self.n_channels)]

    @property
    def has_samples(self) -> bool:
        """False for an *outline*, which has only the shapes and what was found in the samples."""
        return not isinstance(self.sources[0].data, Unread)

    @property
    def is_pooled(self) -> bool:
        return self.recording is not None

    @property
    def n_rows(self) -> int:
        return len(self) if self.recording is None else int(self.recording[-1]) + 1

    @property
    def n_wanted(self) -> int | None:
        """``duration`` in samples."""
        return None if self.duration is None else round(self.duration * (self.sfreq or 1))

    def name(self, epoch: int) -> str:
        """Return what messages call an epoch."""
        if self.are_windows:
            assert self.sfreq is not None
            start = self.first_time[epoch] + self.offset[epoch] / self.sfreq
            stop = start + self.length[epoch] / self.sfreq
            return f"epoch {self.number[epoch]} at {round(start, 6) + 0:g} to {stop:g} s"
        if self.recording is None and self.sources[self.source[epoch]].name is None:
            return f"epoch {self.number[epoch]}"
        if self.is_continuous()[epoch]:
            return self.source_name(epoch)
        return f"{self.source_name(epoch)}, epoch {self.number[epoch]}"

    def source_name(self, epoch: int) -> str:
        """Return what messages call the recording that an epoch is from."""
        return self.sources[self.source[epoch]].name or f"recording {self.source[epoch]}"

    def row_name(self, row: int) -> str:
        """Return what messages call a row."""
        return self.source_name(self.bounds()[row]) if self.is_pooled else self.name(row)

    def is_continuous(self) -> Array:
        """Tell which epochs are stretches of a Raw."""
        return np.array([source.is_continuous for source in self.sources])[self.source]

    def is_missing(self) -> Array:
        """Tell which channels each epoch's recording lacks, (n_epochs, n_channels)."""
        return np.array([source.is_missing for source in self.sources])[self.source]

    def bounds(self) -> Array:
        """Return where each row's epochs start, and where the last row's end."""
        rows = np.arange(self.n_rows + 1)
        return rows if self.recording is None else np.searchsorted(self.recording, rows)

    def take_rows(self, rows: Array) -> "EpochSet":
        """Return the epochs of some rows, which ascend."""
        if self.recording is None:
            return self.take(rows)
        index = np.flatnonzero(np.isin(self.recording, rows))
        return replace(self.take(index), recording=np.searchsorted(rows, self.recording[index]))

    def take(self, index: Array, start: Array | int = 0, length: Array | None = None) -> "EpochSet":
        """Return some epochs, or ``length`` samples of each from ``start``, without copying."""
        return replace(
            self,
            source=self.source[index],
            row=self.row[index],
            offset=self.offset[index] + start,
            length=self.length[index] if length is None else length,
            first_time=self.first_time[index],
            number=self.number[index],
            recording=None if self.recording is None else self.recording[index],
            memo=Memo(self.memo.room),
        )

    def pick(self, ch_names: list[str]) -> "EpochSet":
        """Return MNE input with these channels, in this order."""
        sources = []
        for number, source in enumerate(self.sources):
            whose = f"recording {number}" if self.is_pooled else "X"
            position = source.positions(ch_names)
            for name in ch_names:
                if name not in position:
                    raise ValueError(
                        f"The channel {name!r} is missing from {whose}."
                        f"{suggest(name, source.names or ())} Every channel that fit used must "
                        "be present."
                    )
            names = source.names or []
            bads = [name for name in ch_names if names[position[name]] in source.bads]
            if bads:
                doubt(
                    "bad channels",
                    f"{len(bads)} channel(s) in use are marked bad in {whose}: "
                    f"{', '.join(bads)}. They are measured all the same; interpolate them, or "
                    "leave them out at fit.",
                )
            sources.append(source._replace(picks=np.array([position[name] for name in ch_names])))
        return replace(self, sources=sources, ch_names=ch_names)

    def read(self, index: Array, channels: Array) -> Array:
        """Copy epochs of one length into a float64 array (n_epochs, n_channels, n_times)."""
        return self._joined(index, channels, self._views(index, channels))

    def borrow(self, index: Array, channels: Array) -> Array:
        """Return the same, but never to be written to: it may be the caller's own memory."""
        views = self._views(index, channels)
        data = (first := next(views))[1]
        if type(data) is np.ndarray and len(data) == len(index) and data.dtype == np.float64:
            return data if data.flags.carray else data.copy()  # kernels take one kind of array
        return self._joined(index, channels, itertools.chain([first], views))

    def chunks(self, most_times: int) -> Iterator[tuple[Array, Array]]:
        """Yield some epochs' numbers and their samples, until all have been read once.

        An epoch that is longer than ``most_times`` comes in several parts.
        """
        counts = -(-self.length // most_times)
        epoch = np.arange(len(self)).repeat(counts)
        rank = np.arange(len(epoch)) - (counts.cumsum() - counts)[epoch]
        start = rank * self.length[epoch] // counts[epoch]
        stop = (rank + 1) * self.length[epoch] // counts[epoch]
        parts = self.take(epoch, start, stop - start)
        channels = np.arange(self.n_channels)
        for alike in split_by(parts.length):
            n_samples = parts.length[alike[0]] * self.n_channels
            for index in in_runs(alike, _CHUNK_SAMPLES / n_samples):
                yield epoch[index], parts.borrow(index, channels)

    def _joined(self, index: Array, channels: Array, views: Iterator[tuple[Any, Any]]) -> Array:
        traces = np.empty((len(index), len(channels), self.length[index[0]]))
        for rows, data in views:
            traces[rows] = (
                np.ma.filled(data.astype(float), np.nan) if np.ma.is_masked(data) else data
            )
        return traces

    def _views(self, index: Array, channels: Array) -> Iterator[tuple[Array | slice, Any]]:
        """Yield positions in ``index`` and their samples: views, where they are neighbours."""
        for rows in split_by(self.source[index], self.offset[index]):
            first = index[rows[0]]
            source = self.sources[self.source[first]]
            start = self.offset[first]
            yield (
                as_slice(rows),
                source.read(self.row[index[rows]], channels, start, start + self.length[first]),
            )

    def stretches(self, tmin: float | None, tmax: float | None) -> tuple["EpochSet", Array]:
        """Return the epochs' (start, stop) samples from ``tmin`` to ``tmax``, both included.

        The epochs come back too, without those stretches of a Raw that lie outside.
        """
        start = np.zeros_like(self.length)
        stop = self.length
        if tmin is None and tmax is None:
            return self, np.array([start, stop]).T
        if tmin is not None:
            start = np.maximum(self._sample_at(tmin, "tmin"), 0)
        if tmax is not None:
            stop = np.minimum(self._sample_at(tmax, "tmax") + 1, self.length)
        inside = stop - start >= 2
        for row in np.flatnonzero(~np.logical_or.reduceat(inside, self.bounds()[:-1]))[:1]:
            raise ValueError(
                f"tmin={tmin} and tmax={tmax} leave nothing of {self.row_name(row)}: "
                "tmin must come first, with samples between them."
            )
        epochs = self if inside.all() else self.take(np.flatnonzero(inside))
        return epochs, np.column_stack([start, stop])[inside]

    def _sample_at(self, time: float, argument: str) -> Array:
        """Return each epoch's sample at a time. It must lie in the epoch, or in its whole Raw."""
        assert self.sfreq is not None
        sample = np.rint((check_real(time, argument) - self.first_time) * self.sfreq)
        is_continuous = self.is_continuous()
        n_recorded = np.array([source.shape[2] for source in self.sources])[self.source]
        lowest = np.where(is_continuous, -self.offset, 0)
        highest = np.where(is_continuous, n_recorded - self.offset, self.length)
        for epoch in np.flatnonzero((sample < lowest) | (sample > highest))[:1]:
            begins = self.first_time[epoch] + lowest[epoch] / self.sfreq
            ends = self.first_time[epoch] + (highest[epoch] - 1) / self.sfreq
            where = self.name(epoch) if self.is_pooled else "the epoch"
            raise ValueError(
                f"{argument}={time:g} s lies outside {where}, which runs from {begins:g} to "
                f"{ends:g} s."
            )
        return sample.astype(int)

    def bad_spans(self) -> list[tuple[int, int, int, int]]:
        """Return (epoch, channel, start, stop) for what annotations mark in the channels in use."""
        found: list[Any] = []
        for number, source in enumerate(self.sources):
            of_source = np.flatnonzero(self.source == number) if source.bad_spans else self.row[:0]
            for span in source.bad_spans:
                is_hit = np.isin(source.picks, span.channels or source.picks)
                for epoch in of_source[self.row[of_source] == span.epoch].tolist():
                    start = max(span.start - self.offset[epoch], 0)
                    stop = min(span.stop - self.offset[epoch], self.length[epoch])
                    is_break = 0 < start == stop < self.length[epoch]
                    if start < stop or is_break:
                        found += [(epoch, k, start, stop) for k in np.flatnonzero(is_hit)]
        return found

    @property
    def has_bad_channel_spans(self) -> bool:
        """Whether a Raw has spans that are bad in some channels, which are always left out."""
        return any(source.is_continuous and source.bad_spans for source in self.sources)

    def place(self, epoch: int, channel: int) -> str:
        """Return what errors call a trace."""
        name = f" ({self.ch_names[channel]})" if self.ch_names else ""
        return f"{self.name(epoch)}, channel {channel}{name}"

    def refuse_sample(self, epoch: int, channel: int, sample: int) -> NoReturn:
        """Refuse a sample that is not a finite number."""
        source = self.sources[self.source[epoch]]
        sample = self.offset[epoch] + sample
        value = source.read(self.row[[epoch]], np.array([channel]), sample, sample + 1)
        if np.ma.is_masked(value):
            found = f"{np.ma.count_masked(source.data)} masked samples, some"
        else:
            found = "NaN" if np.isnan(value.item()) else "infinity"
        raise ValueError(
            f"X contains {found} in {self.place(epoch, channel)}, first at sample {sample}. Wrap "
            "the estimator in Cleaned to leave such samples out, or drop that epoch or channel."
        )


def split_by(*keys: Array) -> list[Array]:
    """Return the indices of the items that agree in all integer ``keys``, each set in order."""
    if len(keys[0]) == 1 or not any((key != key[0]).any() for key in keys):
        return [np.arange(len(keys[0]))]
    order = np.lexsort(keys[::-1])
    changes = np.diff(np.stack(keys)[:, order]).any(axis=0)
    return np.split(order, np.flatnonzero(changes) + 1)


def in_runs(items: Array, most: float) -> list[Array]:
    """Cut ``items`` into the fewest runs of near-equal size, with at most ``most`` (or 1) each."""
    n_runs = -(-len(items) // max(1, int(most)))
    return [items] if n_runs == 1 else np.array_split(items, n_runs)
