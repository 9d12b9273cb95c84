"""The caller's arrays and recordings, which are read and never written to."""

from collections import Counter
from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._utils.types import Array

_READ_AT_ONCE = 2**21  # samples of all channels


class BadSpan(NamedTuple):
    """Samples that an annotation marks as bad. For a break in time, ``stop`` may be ``start``."""

    epoch: int
    start: int
    stop: int
    channels: tuple[int, ...] = ()  # positions among all channels; none stands for all


class Unread(NamedTuple):
    """Stands for samples that are not at hand, with what ``_rows.outline`` has found in them."""

    shape: tuple[int, ...]
    cleanings: dict[Any, Any]  # what each request for cleaning needs in these samples
    #: For each request, and for None: the runs that are left out, (n_runs, 4). The columns are the
    #: row and the channel of the data, and the start and stop in that row.
    holes: dict[Any, Array]


class Source(NamedTuple):
    """Samples of the caller's, with what MNE tells about them."""

    data: Any  # an array (n_epochs, n_channels, n_times), or an mne.io.Raw as one long epoch
    picks: Array  # the channels in use
    names: list[str] | None = None  # of all channels in data
    bads: Sequence[str] = ()
    kinds: list[str] | None = None  # MNE's channel types
    places: Array | None = None  # (n_channels, 3): where the sensors are, in metres, or zeros
    bad_spans: Sequence[BadSpan] = ()
    #: For a Raw: the (start, stop) samples between its breaks and bad spans.
    stretches: Array | None = None
    projector: Array | None = None  # (n_channels, n_channels), to be applied as a Raw is read
    sfreq: float | None = None
    first_time: float = 0.0
    lowpass: float = np.inf
    highpass: float = 0.0
    name: str | None = None  # what messages call it, if not by its number
    #: If ``names`` are those of several recordings: where ``data`` holds each of them, or -1 for a
    #: channel that is bad or absent here. Such a channel reads as a flat line.
    held_at: Array | None = None

    @property
    def is_continuous(self) -> bool:
        return self.stretches is not None

    @property
    def shape(self) -> tuple[int, ...]:
        if not isinstance(self.data, np.ndarray | Unread):
            return 1, len(self.data.ch_names), self.data.n_times
        return self.data.shape

    def positions(self, wanted: Sequence[str]) -> dict[str, int]:
        """Find those of the wanted channels that there are. Case counts only where it must."""
        names = self.names or []
        exact = {name: index for index, name in enumerate(names)}
        found = {name: exact[name] for name in wanted if name in exact}
        if len(found) == len(wanted):
            return found
        n_here = Counter(name.casefold() for name in names)
        n_wanted = Counter(name.casefold() for name in wanted)
        by_case = {name.casefold(): index for index, name in enumerate(names)}
        for name in wanted:
            if n_here[name.casefold()] == n_wanted[name.casefold()] == 1:
                found[name] = by_case[name.casefold()]
        return found

    @property
    def is_missing(self) -> Array:
        """Which of the channels in use this recording lacks, (n_channels,)."""
        if self.held_at is None:
            return np.zeros(len(self.picks), bool)
        return self.held_at[self.picks] < 0

    def read(self, epochs: Array, channels: Array, start: int, stop: int) -> Array:
        """Return (n_epochs, n_channels, n_times): a view, where they are neighbours."""
        return self.read_named(epochs, self.picks[channels], start, stop)

    def read_named(self, epochs: Array, positions: Array, start: int, stop: int) -> Array:
        """Do the same for positions among all channels, whether they are in use or not."""
        held = positions if self.held_at is None else self.held_at[positions]
        if self.held_at is None or held.min() >= 0:
            return self._read_held(epochs, held, start, stop)
        samples = np.zeros((len(epochs), len(held), stop - start))
        if held.max() >= 0:
            samples[:, held >= 0] = self._read_held(epochs, held[held >= 0], start, stop)
        return samples

    def loaded(self, into: Array | None = None) -> "Source":
        """Return the source with its samples in an array, which is quicker to read many times."""
        samples = np.empty(self.shape) if into is None else into
        n_epochs, n_channels, n_times = self.shape
        step = max(1, _READ_AT_ONCE // (n_epochs * n_channels))
        for start in range(0, n_times, step):
            stop = min(start + step, n_times)
            block = self._read_held(np.arange(n_epochs), np.arange(n_channels), start, stop)
            samples[..., start:stop] = block
        return self._replace(data=samples, projector=None)

    def _read_held(self, epochs: Array, held: Array, start: int, stop: int) -> Array:
        if not isinstance(self.data, np.ndarray):
            return self._read_raw(held, start, stop)[np.newaxis]
        rows = as_slice(epochs)
        picks = as_slice(held)
        if not isinstance(rows, slice) and not isinstance(picks, slice):
            rows = rows[:, np.newaxis]
        return self.data[rows, picks, start:stop]

    def _read_raw(self, picks: Array, start: int, stop: int) -> Array:
        if self.projector is None:
            return self.data.get_data(picks, start, stop, verbose="error")
        samples = np.empty((len(picks), stop - start))
        mixed = np.union1d(picks, np.flatnonzero(self.projector[picks].any(axis=0)))
        weights = self.projector[picks][:, mixed]
        step = _READ_AT_ONCE // len(mixed)
        for first in range(start, stop, step):
            last = min(first + step, stop)
            block = self.data.get_data(mixed, first, last, verbose="error")
            is_missing = ~np.isfinite(block)
            projected = weights @ np.where(is_missing, 0, block)
            if is_missing.any():  # which spoils the channels that it is mixed into, and no others
                projected[(weights != 0) @ is_missing] = np.nan
            samples[:, first - start : last - start] = projected
        return samples


def as_slice(index: Array) -> Array | slice:
    """Return a slice in place of consecutive numbers."""
    numbers = index.tolist()
    run = range(numbers[0], numbers[0] + len(numbers))
    return slice(run.start, run.stop) if numbers == list(run) else index
