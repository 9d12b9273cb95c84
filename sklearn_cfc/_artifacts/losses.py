"""How much of each trace is measured, and why the rest is not."""

import numpy as np

from .._typing import Array
from .marks import ANNOTATION, CONSTANT, KINDS, Marks
from .rows import Rows


def count_losses(rows: Rows, tmin: float | None, tmax: float | None) -> tuple[Array, Array]:
    """Count the samples between two times that are good, and those that are left out.

    The first is (n_rows, n_channels), and the second (n_kinds, n_rows, n_channels). A sample that
    has several faults counts for the first of them in ``KINDS``.
    """
    n_measured = np.diff(rows.stretches)  # (n_epochs, 1)
    holes = rows.holes
    n_covered = [_n_covered(rows, holes.take(holes.kind <= kind)) for kind in range(len(KINDS))]
    n_lost = np.diff(n_covered, axis=0, prepend=0)
    n_good = n_measured - n_covered[-1]
    n_lost[CONSTANT] += n_good * rows.flat
    n_good *= ~rows.flat

    n_lost = np.add.reduceat(n_lost, rows.bounds[:-1], axis=1)
    n_lost[ANNOTATION] += (_n_recorded(rows, tmin, tmax) - rows.measured)[:, np.newaxis]
    return np.add.reduceat(n_good, rows.bounds[:-1]), n_lost


def _n_covered(rows: Rows, holes: Marks) -> Array:
    """Count the measured samples that lie in any hole, (n_epochs, n_channels)."""
    shape = len(rows.epochs), rows.epochs.n_channels
    first, last = rows.stretches[holes.epoch].T
    trace = np.ravel_multi_index((holes.epoch, holes.channel), shape)
    # With the traces laid end to end, one running maximum finds all overlaps.
    origin = trace * rows.epochs.length.max()
    start = origin + np.clip(holes.start, first, last)
    stop = origin + np.clip(holes.stop, first, last)
    order = np.argsort(start, kind="stable")
    reached = np.maximum.accumulate(np.append(0, stop[order]))
    n_new = np.maximum(reached[1:] - np.maximum(reached[:-1], start[order]), 0)
    return np.bincount(trace[order], n_new, np.prod(shape)).reshape(shape).astype(np.int64)


def _n_recorded(rows: Rows, tmin: float | None, tmax: float | None) -> Array:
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
