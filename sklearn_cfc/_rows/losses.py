"""How much of each trace is measured, and why the rest is not."""

import numpy as np
from scipy import sparse

from .._artifacts.marks import ANNOTATION, KINDS, Marks
from .._input.pieces import Framing, trim
from .._utils.types import Array
from .outline import all_holes
from .rows import Rows


def count_losses(rows: Rows, tmin: float | None, tmax: float | None) -> tuple[Array, Array]:
    """Count the samples between two times that are good, and those that are left out.

    The first is (n_rows, n_channels), and the second (n_kinds, n_rows, n_channels). A sample that
    has several faults counts for the first of them in ``KINDS``.
    """
    channels = np.arange(rows.epochs.n_channels).repeat(2).reshape(-1, 2)
    holes = all_holes(rows)
    n_good = [
        np.broadcast_to(count_recorded(rows, tmin, tmax)[:, np.newaxis], (len(rows), len(channels)))
    ]
    for kind in range(len(KINDS)):
        is_counted = holes.kind <= kind
        if kind > ANNOTATION and not (holes.kind == kind).any():
            n_good.append(n_good[-1])
            continue
        n_left = _count_between(holes.take(is_counted), rows, channels, Framing())
        # What a Raw has between its stretches is annotated, and has not been lost before that.
        n_between = (n_good[0][:, 0] - rows.measured) * (kind < ANNOTATION)
        n_good.append(n_left + n_between[:, np.newaxis])
    return n_good[-1], -np.diff(n_good, axis=0)


def count_frames(rows: Rows, pairs: Array, framing: Framing) -> Array:
    """Return the frames that each pair of channels has in all, (n_rows, n_pairs)."""
    return _count_between(all_holes(rows), rows, pairs, framing)


def _count_between(holes: Marks, rows: Rows, pairs: Array, framing: Framing) -> Array:
    """Count the frames in the pieces that the holes of a pair's two channels leave."""
    epochs = rows.epochs
    holes = holes.take(holes.stop > holes.start)
    involves = (pairs[:, :, np.newaxis] == np.arange(epochs.n_channels)).any(axis=1)
    hole, pair = sparse.csr_array(involves.T)[holes.channel].nonzero()
    # All traces are laid end to end, with one more hole after each.
    span = int(epochs.length.max()) + 1
    traces = np.arange(len(epochs) * len(pairs))
    origins = span * (holes.epoch[hole] * len(pairs) + pair)
    ends = epochs.length[holes.epoch[hole]]
    starts = np.append(
        origins + np.minimum(holes.start[hole], ends),
        span * traces + epochs.length.repeat(len(pairs)),
    )
    stops = np.append(origins + np.minimum(holes.stop[hole], ends), span * (traces + 1))
    order = np.argsort(starts, kind="stable")
    reached = np.maximum.accumulate(np.append(0, stops[order]))[:-1]
    is_a_piece = starts[order] > reached

    trace, start = np.divmod(reached[is_a_piece], span)
    stop = starts[order][is_a_piece] - span * trace
    epoch, pair = np.divmod(trace, len(pairs))
    first, last = np.clip(rows.stretches[epoch].T, start, stop)
    pieces = np.column_stack([start, stop, first, last])[:, np.newaxis]
    _, counts = trim(pieces, framing._replace(fewest=0), None)
    row = np.searchsorted(rows.bounds, epoch, "right") - 1
    totals = np.bincount(row * len(pairs) + pair, counts, len(rows) * len(pairs)).astype(np.int64)
    return (totals * (totals >= framing.fewest)).reshape(len(rows), -1)


def count_recorded(rows: Rows, tmin: float | None, tmax: float | None) -> Array:
    """Count each row's samples between two times. A Raw has more than its good stretches."""
    epochs = rows.epochs
    assert epochs.sfreq is not None
    n_recorded = rows.measured.copy()
    for row in np.flatnonzero(epochs.is_continuous()[rows.bounds[:-1]]):
        n_times = epochs.sources[epochs.source[rows.bounds[row]]].shape[2]
        start = 0 if tmin is None else round(tmin * epochs.sfreq)
        stop = n_times if tmax is None else min(round(tmax * epochs.sfreq) + 1, n_times)
        n_recorded[row] = stop - start
    return n_recorded
