"""Traces made of pieces. Each piece is decomposed by itself, and the results are joined.

A table of pieces has four columns: ``start`` and ``stop`` bound the samples that may be read, and
``first`` and ``last`` those among them that are measured. Both ranges exclude their end. Rows of
zeros pad the tables of traces that have fewer pieces than others.
"""

from typing import Any, NamedTuple

import numpy as np

from .._compile.jit import kernel
from .._utils.types import Array

START, STOP, FIRST, LAST = range(4)


class Framing(NamedTuple):
    """How a measure cuts a piece into *frames*, the samples or segments that it averages over.

    Its bias depends on their number. All lengths are in recorded samples.
    """

    length: int = 1
    step: int = 1
    shortest: int = 1  # the samples that a piece needs to be of use
    fewest: int = 1  # the frames that a row needs

    def n_in(self, n_times: Array | int) -> Array:
        """Return how many frames fit in so many consecutive samples."""
        return np.maximum((n_times - self.length) // self.step + 1, 0)

    def n_times(self, n_frames: Any) -> int:
        """Return how many consecutive samples so many frames take."""
        return int((n_frames - 1) * self.step + self.length)


class Traces(NamedTuple):
    """Some channels of some rows. The channels of a row share its pieces."""

    samples: Array  # (n_rows, n_channels, n_times); NaN where a sample is to be left out
    pieces: Array  # (n_rows, n_pieces, 4)
    channels: Array  # (n_rows, n_channels): the place of each trace among the fitted channels

    @classmethod
    def alike(cls, samples: Array, pieces: Array, channels: Array) -> "Traces":
        """Make rows that all have the same pieces and channels."""
        n_rows = len(samples)
        return cls(
            samples, pieces[np.newaxis].repeat(n_rows, 0), channels[np.newaxis].repeat(n_rows, 0)
        )

    def rows(self, index: Array | slice) -> "Traces":
        return Traces(self.samples[index], self.pieces[index], self.channels[index])

    def pick(self, positions: Array) -> "Traces":
        return Traces(self.samples[:, positions], self.pieces, self.channels[:, positions])

    def one_by_one(self) -> tuple[Array, Array]:
        """Return the samples (n_traces, n_times) and the pieces of each trace."""
        _, n_channels, n_times = self.samples.shape
        return self.samples.reshape(-1, n_times), self.pieces.repeat(n_channels, axis=0)

    def measured(self) -> Array:
        """Return the samples that are measured, joined. The rows must have the same pieces."""
        return self.samples[..., positions(self.pieces[0])]

    def each_measured(self) -> Array:
        """Return the same as (n_traces, n_times), for rows whose pieces agree only in their sum."""
        return np.concatenate(
            [x[:, positions(of_row)] for x, of_row in zip(self.samples, self.pieces)]
        )


def whole(samples: Array) -> Array:
    """Return the pieces that measure all of each trace (n_traces, n_times)."""
    return np.tile([0, samples.shape[-1]], (len(samples), 1, 2))


def positions(pieces: Array) -> Array:
    """Return the numbers of the samples that one row's pieces measure."""
    return np.concatenate([np.arange(first, last) for first, last in pieces[:, FIRST:]])


def joined(pieces: Array, stride: int = 1) -> Array:
    """Return the pieces that the measured samples, or one in ``stride``, form once joined."""
    sizes = (pieces[..., LAST] - pieces[..., FIRST]) // stride
    ends = sizes.cumsum(axis=-1)
    return np.stack([ends - sizes, ends] * 2, axis=-1)


def slices(pieces: Array) -> list[slice]:
    """Return the samples of each of one row's pieces, without those that only pad the table."""
    return [slice(start, stop) for start, stop in pieces[:, :FIRST].tolist() if stop > start]


def near_joins(pieces: Array, n_times: int, n_before: int, n_after: int) -> Array:
    """Mark the samples around the places where ``joined`` pieces meet, (n_traces, n_times).

    Neighbours across such a place are not neighbours in time.
    """
    is_near = np.zeros((len(pieces), n_times), bool)
    for trace, starts in enumerate(pieces[..., START]):
        for join in starts[(starts > 0) & (starts < n_times)].tolist():
            is_near[trace, max(0, join - n_before) : join + n_after] = True
    return is_near


def count_trials(pieces: Array) -> int:
    """Return how many of a row's pieces can be exchanged: all but a short last one, or none."""
    sizes = np.trim_zeros(pieces[:, LAST] - pieces[:, FIRST], "b")
    n_trials = int(np.sum(sizes == sizes[0]))
    return n_trials if (sizes[:-1] == sizes[0]).all() else 0


def trim(pieces: Array, framing: Framing, n_wanted: int | None) -> tuple[Array, Array]:
    """Keep the usable pieces, and of those as many frames as ``n_wanted`` unbroken samples hold.

    Return the pieces and each row's number of frames, which is 0 if it has too few.
    """
    counts = framing.n_in(pieces[..., LAST] - pieces[..., FIRST])
    counts *= pieces[..., STOP] - pieces[..., START] >= framing.shortest
    if n_wanted is not None:
        allowed = np.clip(framing.n_in(n_wanted) - counts.cumsum(axis=-1) + counts, 0, counts)
        cut = pieces[..., FIRST] + (allowed - 1) * framing.step + framing.length
        pieces = pieces.copy()
        pieces[..., LAST] = np.where(allowed < counts, cut, pieces[..., LAST])
        counts = allowed
    total = counts.sum(axis=-1)
    return pieces * (counts > 0)[..., np.newaxis], total * (total >= framing.fewest)


def around_holes(traces: Traces) -> Traces:
    """Cut each row's pieces wherever one of its channels has NaN."""
    holes: Any = np.isnan(traces.samples).any(axis=1)
    most = traces.pieces.shape[1] + (holes[:, 1:] > holes[:, :-1]).sum(axis=1).max()
    pieces = np.zeros((len(holes), most, 4), np.int64)
    _cut_at_holes(holes, traces.pieces, pieces)
    return traces._replace(pieces=pieces)


@kernel
def _cut_at_holes(holes: Array, pieces: Array, out: Array) -> None:
    for row in range(len(holes)):
        n_found = 0
        for piece in range(pieces.shape[1]):
            start, stop, first, last = pieces[row, piece]
            for t in range(start, stop + 1):
                if t < stop and not holes[row, t]:
                    continue
                if max(start, first) < min(t, last):
                    found = out[row, n_found]
                    found[START] = start
                    found[STOP] = t
                    found[FIRST] = max(start, first)
                    found[LAST] = min(t, last)
                    n_found += 1
                start = t + 1
