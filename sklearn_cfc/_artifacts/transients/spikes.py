"""Finding isolated spikes and jumps, and the slow recovery that may follow one."""

import numpy as np

from ..._compile.jit import kernel
from ..._utils.types import Array
from ..marks import SPIKE
from .steps import (
    MOST_BLOCKS,
    StepSizes,
    absolute_steps,
    block_peaks,
    size_steps,
    slow_lag,
    usual_step,
)

_NEIGHBOURS = 16  # blocks on each side that set the usual step
_AROUND = 0.025  # seconds on each side of a spike, in which it must stand alone
_LEVEL = 0.1  # seconds over which a trace's level is taken, while it recovers
_SETTLED_WITHIN = 10  # such levels: a trace has recovered once it moves little in so long
_LONGEST_RECOVERY = 100  # such levels
_LARGE_JUMP = 6.0  # standard deviations of the trace
_SMALL_MOVE = 2.0


def flag_spikes(
    traces: Array, sizes: StepSizes, hum: Array | None, sfreq: float, threshold: float, flags: Array
) -> Array:
    """Set the bits of spikes and jumps in (n_traces, n_times). Return the traces without hum.

    ``hum`` lists each trace's frequencies, or 0, at which mains is large enough to hide a spike.
    """
    n_times = traces.shape[1]
    lengths = np.full(len(traces), n_times)
    without_hum = traces
    if hum is not None and hum.any():
        without_hum = traces.copy()
        _cancel_hum(without_hum, hum, sfreq, lengths)
        sizes = size_steps(without_hum, sfreq, threshold, lengths)

    slow = slow_lag(sfreq)
    for trace in np.flatnonzero(sizes.may_have_spikes & (lengths > slow + 8)):
        x = without_hum[trace, : lengths[trace]]
        smear = n_times - lengths[trace]  # the samples by which cancelling has widened a spike
        work = np.empty((3, len(x) + MOST_BLOCKS))
        has_spikes = False
        for lag in {1, slow}:
            n_around = max(round(_AROUND * sfreq), 4 * lag + smear, 6)
            options = sfreq, threshold, n_around, lag + smear
            has_spikes |= _flag_outliers(x, lag, *options, work, flags[trace])
        if has_spikes:
            _flag_recoveries(traces[trace], sfreq, flags[trace])
    return without_hum


@kernel
def _cancel_hum(traces: Array, hum: Array, sfreq: float, lengths: Array) -> None:
    """Cancel each line with three taps, in place. The traces' ``lengths`` shrink by that."""
    for trace, line in np.ndindex(hum.shape):
        frequency = hum[trace, line]
        if frequency <= 0:
            continue
        x = traces[trace, : lengths[trace]]
        lag = max(1, round(sfreq / (4 * frequency)))
        if len(x) > 2 * lag + 8:
            weight = 2 * np.cos(2 * np.pi * frequency * lag / sfreq)
            middle = x[lag:]
            last = x[2 * lag :]
            for t in range(len(last)):
                x[t] += last[t] - weight * middle[t]
            lengths[trace] -= 2 * lag


@kernel
def _flag_outliers(
    x: Array,
    lag: int,
    sfreq: float,
    threshold: float,
    n_around: int,
    width: int,
    work: Array,
    flags: Array,
) -> bool:
    """Flag the steps that stand out from the usual one and from their surroundings, if any do."""
    n_steps, _ = absolute_steps(x, lag, work[0])
    n_blocks, _, largest = block_peaks(work[0], n_steps, len(x), sfreq, work[1])
    steps = work[0, :n_steps]
    peaks = work[1, :n_blocks]
    has_outliers = False
    for block in range(n_blocks):
        nearby = peaks[max(0, block - _NEIGHBOURS) : block + _NEIGHBOURS + 1]
        if peaks[block] <= threshold * nearby.min():
            continue
        limit = threshold * usual_step(nearby, largest, work[2])
        start = block * n_steps // n_blocks
        stop = (block + 1) * n_steps // n_blocks
        for t in range(start, stop):
            if steps[t] <= limit:
                continue
            # In a burst, most steps nearby are large too. Noise's median is a quarter of its peak.
            # A huge spike may ring, so it gets more room.
            room = n_around + (stop - start) // 2 * (steps[t] > 2 * limit)
            around = steps[max(0, t - room) : t + room + 1]
            n_large = 0
            for step in around:
                n_large += 4 * threshold * step > steps[t]
            if 2 * n_large < len(around):
                has_outliers = True
                for bad in range(t, min(t + width + 1, len(flags))):
                    flags[bad] |= 1 << SPIKE
    return has_outliers


def _flag_recoveries(x: Array, sfreq: float, flags: Array) -> None:
    """Extend each spike that leaves the trace far from its level, for as long as it drifts back.

    That is what an electrode does after it pops. A jump to a new, steady level is not extended.
    """
    size = max(2, round(_LEVEL * sfreq))
    spread = _usual_spread(x[np.isfinite(x)], size * _SETTLED_WITHIN)
    is_spike = flags & (1 << SPIKE) > 0
    edges = np.flatnonzero(np.diff(is_spike, prepend=False, append=False))
    for start, stop in edges.reshape(-1, 2).tolist():
        before = x[max(0, start - size) : start]
        first_level = x[stop : stop + size]
        if not len(before) or len(first_level) < size:
            continue
        if not abs(first_level.mean() - before.mean()) > _LARGE_JUMP * spread:
            continue
        after = x[stop:][: size * (_LONGEST_RECOVERY + _SETTLED_WITHIN)]
        levels = after[: len(after) // size * size].reshape(-1, size).mean(axis=1)
        later = levels[np.minimum(np.arange(len(levels)) + _SETTLED_WITHIN, len(levels) - 1)]
        toward_before = (levels - later) * np.sign(levels[0] - before.mean())
        n_drifting = int(np.argmin(toward_before > _SMALL_MOVE * spread))
        flags[stop : stop + n_drifting * size] |= 1 << SPIKE


def _usual_spread(x: Array, block_length: int) -> float:
    """Return the lower quartile of the standard deviations in blocks, at least eight of them."""
    block_length = max(2, min(block_length, len(x) // 8))
    blocks = x[: len(x) // block_length * block_length].reshape(-1, block_length)
    spreads = blocks.std(axis=1)
    return float(np.quantile(spreads[spreads > 0], 0.25)) if spreads.any() else np.inf
