"""The warning for epochs that share samples, which a test over epochs would count twice."""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view

from .._rows.rows import Rows
from .._utils.doubts import doubt
from .._utils.types import Array

_HEAD = 6  # the samples by which an epoch's start is looked for in the epoch before
_HARMLESS = 0.1  # the mean share of overlap that passes without a warning


def doubt_shared_samples(rows: Rows, seeds: Array) -> None:
    """Compare a few epochs with the next, on one channel, as arrays do not tell their origin."""
    epochs = rows.epochs
    stretches = rows.stretches
    channel = seeds[[rows.flat[:, seeds].sum(axis=0).argmin()]]

    def steps(epoch: int) -> Array:  # which a baseline correction leaves as they are
        trace = epochs.read(np.array([epoch]), channel)[0, 0, slice(*stretches[epoch])]
        return np.nan_to_num(np.diff(trace))

    # The stretches of a Raw never overlap, and are long to read.
    continuous = epochs.is_continuous()
    firsts = np.flatnonzero(~continuous[:-1] & ~continuous[1:])
    firsts = firsts[np.linspace(0, len(firsts) - 1, min(len(firsts), 12)).astype(int)]
    shares = [_shared(steps(first), steps(first + 1)) for first in firsts]
    if shares and np.mean(shares) > _HARMLESS:
        doubt(
            "shared samples",
            f"Neighbouring epochs share up to {max(shares):.0%} of their samples. The test takes "
            "epochs to be independent, so its p-values are too small. Fit the mask on epochs that "
            "do not overlap, or put it inside SlidingWindow.",
        )


def _shared(earlier: Array, later: Array) -> float:
    """Return the share of ``later`` that repeats the end of ``earlier``."""
    if min(len(earlier), len(later)) < _HEAD:
        return 0.0
    lag = np.abs(sliding_window_view(earlier, _HEAD) - later[:_HEAD]).sum(axis=1).argmin()
    n_shared = min(len(earlier) - lag, len(later))
    tail = earlier[lag : lag + n_shared]
    head = later[:n_shared]
    return n_shared / len(later) if np.abs(tail - head).sum() < 1e-3 * np.abs(head).sum() else 0.0
