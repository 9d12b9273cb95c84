"""The sizes of a trace's *steps*, the changes between its samples, by which artefacts are judged.

A trace's *usual step* is the median, over blocks of a quarter second, of each block's largest
step. A sharp wave that comes with every cycle is thus usual, and only an isolated one stands out.
"""

from typing import NamedTuple

import numpy as np

from ..._compile.jit import helper, helper_without_nan, lean_kernel
from ..._utils.types import Array

THRESHOLD = 4.0  # usual steps; Gaussian noise would need some ten standard deviations
QUIET_STEP = 0.02  # of the usual one: no larger steps, for long enough, make a dropout
MOST_BLOCKS = 64  # that a median is taken of

_BLOCK = 0.25  # seconds
_QUIET = 0.1  # seconds for which a value must be all but held
_SLOW_LAG = 0.016  # seconds: steps are also taken over this, so that smooth spikes show


class StepSizes(NamedTuple):
    """What one pass over some traces tells. Each field is (n_traces,)."""

    largest: Array
    usual: Array
    may_have_gaps: Array
    may_have_spikes: Array


def slow_lag(sfreq: float) -> int:
    """Return the samples over which slow steps are taken."""
    return max(1, round(_SLOW_LAG * sfreq))


def quiet_length(sfreq: float) -> int:
    """Return the samples that the shortest dropout has."""
    return max(int(_QUIET * sfreq), 8)


def size_steps(
    traces: Array, sfreq: float, threshold: float, lengths: Array | None = None
) -> StepSizes:
    """Size up (n_traces, n_times), or the first ``lengths`` samples of each."""
    n_traces, n_times = traces.shape
    sizes = StepSizes(*np.empty((2, n_traces)), *np.empty((2, n_traces), bool))
    lengths = np.full(n_traces, n_times) if lengths is None else lengths
    work = np.empty(n_times), np.empty(n_times // 8 + 1), np.empty(MOST_BLOCKS)
    lags = slow_lag(sfreq), quiet_length(sfreq) // 4 - 1
    _size_steps(traces, lengths, sfreq, *lags, threshold, *work, *sizes)
    return sizes


@lean_kernel
def _size_steps(
    traces: Array,
    lengths: Array,
    sfreq: float,
    slow: int,
    quiet_lag: int,
    threshold: float,
    steps: Array,
    peaks: Array,
    ordered: Array,
    largest: Array,
    usual: Array,
    may_have_gaps: Array,
    may_have_spikes: Array,
) -> None:
    for trace in range(len(traces)):
        x = traces[trace, : lengths[trace]]
        may_have_spikes[trace] = False
        for lag in slow, 1:  # what follows the loop is about the steps between neighbours
            n_steps, is_finite = absolute_steps(x, lag, steps)
            n_blocks, lowest, highest = block_peaks(steps, n_steps, len(x), sfreq, peaks)
            may_have_spikes[trace] |= highest > threshold * lowest
        largest[trace] = highest
        usual[trace] = usual_step(peaks[:n_blocks], highest, ordered)
        is_still = _is_ever_still(steps, n_steps, quiet_lag, QUIET_STEP * usual[trace])
        may_have_gaps[trace] = is_still or not is_finite


@helper
def absolute_steps(x: Array, lag: int, steps: Array) -> tuple[int, bool]:
    """Store each step's size, or 0 if it is not finite. Return their number, and if all were."""
    later = x[lag:]
    total = 0.0
    for t in range(len(later)):
        step = abs(later[t] - x[t])
        total += step
        steps[t] = step if step < np.inf else 0.0
    return len(later), total < np.inf


@helper_without_nan
def block_peaks(
    steps: Array, n_steps: int, n_times: int, sfreq: float, peaks: Array
) -> tuple[int, float, float]:
    """Store each block's largest step. Return their number, the lowest and the highest."""
    block_length = max(8, min(int(_BLOCK * sfreq), n_times // 6))
    n_blocks = max(1, n_steps // block_length)
    lowest = 1e308
    highest = 0.0
    for block in range(n_blocks):
        start = np.uintp(block * n_steps // n_blocks)  # unsigned indices let the loop vectorise
        stop = np.uintp((block + 1) * n_steps // n_blocks)
        peak = 0.0
        for t in range(start, stop):
            peak = steps[t] if steps[t] > peak else peak
        peaks[block] = peak
        lowest = min(lowest, peak)
        highest = max(highest, peak)
    return n_blocks, lowest, highest


@helper
def usual_step(peaks: Array, largest: float, ordered: Array) -> float:
    """Return the median of some blocks' peaks, leaving out the blocks in which nothing happens."""
    n_kept = 0
    for block in range(0, len(peaks), len(peaks) // MOST_BLOCKS + 1):
        if peaks[block] > 1e-9 * largest:  # sort it in
            place = n_kept
            while place and ordered[place - 1] > peaks[block]:
                ordered[place] = ordered[place - 1]
                place -= 1
            ordered[place] = peaks[block]
            n_kept += 1
    return ordered[(n_kept - 1) // 2] if n_kept else 0.0


@helper
def _is_ever_still(steps: Array, n_steps: int, lag: int, quiet: float) -> bool:
    """A gap would show as two steps of 0 in a row, or as four quiet ones, ``lag`` apart."""
    following = steps[1:]
    second = steps[lag:]
    third = steps[2 * lag :]
    fourth = steps[3 * lag :]
    n_found = 0
    for t in range(n_steps - 1):
        n_found += steps[t] + following[t] == 0
    for t in range(n_steps - 3 * lag):
        n_found += max(max(steps[t], second[t]), max(third[t], fourth[t])) <= quiet
    return n_found > 0
