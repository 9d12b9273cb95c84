"""Finding constant stretches, spikes and steps in traces, from the changes between samples.

A trace's *usual step* is the median, over blocks of a quarter second, of each block's largest
change. A sharp wave that comes with every cycle is thus usual, and only an isolated one stands out.
"""

from typing import Any

import numpy as np

from .._compile.jit import helper, kernel, lean_kernel
from .._compile.pointers import aligned, at, load, store
from .._compile.simd import LANES, larger, largest_of, magnitude, smaller, splat, total_of, where
from .._typing import Array

KINDS = ("missing", "annotation", "constant", "spike")
MISSING, ANNOTATION, CONSTANT, SPIKE = range(4)
THRESHOLD = 4.0  # usual steps; Gaussian noise would need some ten standard deviations

_BLOCK, _NEIGHBOURS = 0.25, 16  # seconds; and the blocks on each side that set the usual step
_SLOW_LAG = 0.016  # seconds: changes are also taken over this, so that smooth spikes show
_AROUND = 0.025  # seconds on each side of a spike, in which it must stand alone
_HELD, _QUIET = 0.04, 0.1  # seconds for which a value is held, or all but held
_QUIET_STEP = 0.02  # of the usual one
_PLENTY = 64  # of blocks, for a median

#: A trace's largest and usual step; whether it may have gaps; and whether a block stands out.
LARGEST, USUAL, GAPS, OUTLIERS = range(4)


def size_up(samples: Array, sfreq: float, threshold: float, reaches: Array | None = None) -> Array:
    """Return ``LARGEST``, ``USUAL``, ``GAPS`` and ``OUTLIERS`` of each trace, less its reach."""
    n_traces, n_times = samples.shape
    sizes, lengths = np.empty((n_traces, 4)), np.full(n_traces, n_times)
    lags = _slow_lag(sfreq), max(int(_QUIET * sfreq), 8) // 4 - 1
    work = aligned(n_times + 3 * lags[1] + 2 * LANES), np.empty(n_times // 8 + 1), np.empty(_PLENTY)
    _size_up(
        samples,
        lengths if reaches is None else lengths - reaches,
        sfreq,
        *lags,
        threshold,
        *work,
        sizes,
    )
    return sizes


def _slow_lag(sfreq: float) -> int:
    return max(1, round(_SLOW_LAG * sfreq))


@lean_kernel
def _size_up(
    samples: Array,
    lengths: Array,
    sfreq: float,
    slow: int,
    lag: int,
    threshold: float,
    work: Array,
    found: Array,
    ordered: Array,
    sizes: Array,
) -> None:
    steps, peaks = at(work), at(found)
    for trace in range(len(samples)):
        n_times, size = at(lengths)[trace], at(sizes, trace)
        n_blocks: Any = np.int64(0)  # for a literal 0, numba would compile _usual twice
        size[OUTLIERS], is_finite = 0.0, True
        for k in range(2):
            n_blocks, least, size[LARGEST], is_finite = _block_peaks(
                at(samples, trace), n_times, 1 if k else slow, sfreq, steps, peaks
            )
            size[OUTLIERS] += size[LARGEST] > threshold * least
        size[USUAL] = _usual(peaks, n_blocks, size[LARGEST], at(ordered))
        # A gap would show as two steps of 0 in a row, or as four quiet ones, spread over its
        # length.
        for t in range(n_times - 1, len(work) - LANES + 1):
            store(steps, t, splat(np.inf))
        held = quiet = splat(np.inf)
        for t in range(0, n_times - 1, LANES):
            step, later = load(steps, t), larger(load(steps, t + lag), load(steps, t + 2 * lag))
            held = smaller(held, larger(step, load(steps, t + 1)))
            quiet = smaller(quiet, larger(larger(step, later), load(steps, t + 3 * lag)))
        margin = larger(0 - held, _QUIET_STEP * size[USUAL] - quiet)
        size[GAPS] = largest_of(margin) >= 0 or not is_finite


@helper
def _block_peaks(
    x: Any, n_times: int, lag: int, sfreq: float, steps: Any, peaks: Any
) -> tuple[int, float, float, bool]:
    """Store the size of each change, or 0 if it is not finite, and each block's largest.

    Return the number of blocks, their least and largest peak, and whether all was finite.
    """
    block: Any = min(np.int64(_BLOCK * sfreq), n_times // 6)
    n_steps = n_times - lag if n_times > lag else 0
    n_blocks = n_steps // (block if block > 8 else 8) or 1
    least, largest, total = np.inf, 0.0, splat(0.0)
    for index in range(n_blocks):
        t, stop, top = index * n_steps // n_blocks, (index + 1) * n_steps // n_blocks, splat(0.0)
        while t < stop:
            step = magnitude(load(x, t + lag, stop - t) - load(x, t, stop - t))
            total, step = total + step, where(step < np.inf, step, 0.0)
            store(steps, t, step)
            top, t = larger(top, step), t + LANES
        peaks[index] = peak = largest_of(top)
        least, largest = peak if peak < least else least, peak if peak > largest else largest
    return n_blocks, least, largest, total_of(total) < np.inf


@helper
def _usual(peaks: Any, n_peaks: int, largest: float, ordered: Any) -> float:
    """Return the median of the peaks, less those of blocks in which nothing happens."""
    index = n_kept = 0
    while index < n_peaks:
        peak, index = peaks[index], index + n_peaks // _PLENTY + 1
        if peak > 1e-9 * largest:
            place = n_kept
            while place and ordered[place - 1] > peak:
                ordered[place], place = ordered[place - 1], place - 1
            ordered[place], n_kept = peak, n_kept + 1
    return ordered[(n_kept - 1) // 2] if n_kept else 0.0


def mark_gaps(x: Array, usual: float, sfreq: float, mark: Array) -> None:
    """Set the bits of one trace's missing samples and constant stretches."""
    mark[~np.isfinite(x)] = 1 << MISSING
    _mark_constant(x, _QUIET_STEP * usual, sfreq, mark)


@kernel
def _mark_constant(x: Array, quiet: float, sfreq: float, mark: Array) -> None:
    """Mark the runs that are too long to be chance, given how coarsely the trace is quantised."""
    n_quiet = max(int(_QUIET * sfreq), 8)
    low, high, finest, n_small, n_ties, n_steps, start = np.inf, -np.inf, np.inf, 0, 0, 1, 0
    for t in range(1, len(x)):  # the share of ties and of small steps, long runs aside
        step = abs(x[t] - x[t - 1])
        start = start if step <= quiet else t
        if t - start < 4 and step < np.inf:
            n_steps, n_small, n_ties = n_steps + 1, n_small + (step <= quiet), n_ties + (step == 0)
            low, high = min(low, x[t], x[t - 1]), max(high, x[t], x[t - 1])
            finest = min(finest, step) if step > 0 else finest
    # A run goes on more readily than it starts, as the wave then turns; hence the high power.
    n_held = max(_HELD * sfreq, 4, _unlikely_run(n_ties / n_steps, 1e-12 / len(x)))
    n_quiet = max(n_quiet, _unlikely_run(n_small / n_steps, 1e-12 / len(x)))

    held = still = 0  # where the present runs started
    for t in range(1, len(x) + 1):
        step = abs(x[t] - x[t - 1]) if t < len(x) else np.inf
        if step != 0:
            if t - held >= 3:
                entry = abs(x[held] - x[held - 1]) if held else 0.0
                abrupt = max(entry, step if step < np.inf else 0.0) > 8 * finest
                if t - held >= n_held or (abrupt and not low < x[held] < high):  # or clipped
                    _set(mark[held:t], CONSTANT)
            held = t
        if not step <= quiet:
            if t - still >= n_quiet:
                _set(mark[still:t], CONSTANT)
            still = t


@kernel
def _unlikely_run(share: float, chance: float) -> int:
    return int(np.log(chance) / np.log(min(share, 0.99))) + 2 if share > 0 else 0


@kernel
def _set(mark: Array, kind: int) -> None:
    for t in range(len(mark)):
        mark[t] |= 1 << kind


def mark_spikes(
    samples: Array, sizes: Array, hum: Array | None, sfreq: float, threshold: float, marks: Array
) -> None:
    """Set the bits of spikes and steps.

    ``hum`` lists each trace's frequencies, or 0, at which mains is large enough to hide a spike.
    """
    slow, reaches = _slow_lag(sfreq), np.zeros(len(samples), np.int64)
    if hum is not None and hum.any():
        samples = samples.copy()
        _notch(samples, hum, sfreq, reaches)
        sizes = size_up(samples, sfreq, threshold, reaches)
    for trace in sizes[:, OUTLIERS].nonzero()[0]:
        x, reach = samples[trace, : samples.shape[1] - reaches[trace]], reaches[trace]
        for lag in {1, slow} if len(x) > slow + 8 else ():
            half = max(round(_AROUND * sfreq), 4 * lag + reach, 6)
            work = np.empty((3, len(x) + _PLENTY))
            _mark_outliers(x, lag, sfreq, threshold, half, lag + reach, work, marks[trace])


@kernel
def _notch(samples: Array, hum: Array, sfreq: float, reaches: Array) -> None:
    """Cancel each line with three taps. The traces get shorter by their ``reaches``."""
    for trace, line in np.ndindex(hum.shape):
        x = samples[trace, : samples.shape[1] - reaches[trace]]
        lag = max(1, round(sfreq / (4 * hum[trace, line]))) if hum[trace, line] > 0 else len(x)
        if len(x) > 2 * lag + 8:
            weight, middle, last = (
                2 * np.cos(2 * np.pi * hum[trace, line] * lag / sfreq),
                x[lag:],
                x[2 * lag :],
            )
            for t in range(len(last)):
                x[t] += last[t] - weight * middle[t]
            reaches[trace] += 2 * lag


@kernel
def _mark_outliers(
    x: Array,
    lag: int,
    sfreq: float,
    threshold: float,
    half: int,
    reach: int,
    work: Array,
    mark: Array,
) -> None:
    """Mark the steps that stand out from the usual one, and from their own surroundings."""
    n_blocks, _, largest, _ = _block_peaks(at(x), len(x), lag, sfreq, at(work, 0), at(work, 1))
    step, peaks = work[0, : len(x) - lag], work[1, :n_blocks]
    for index in range(len(peaks)):
        near = peaks[max(0, index - _NEIGHBOURS) : index + _NEIGHBOURS + 1]
        if peaks[index] <= threshold * near.min():
            continue
        limit = threshold * _usual(at(near), len(near), largest, at(work, 2))
        if peaks[index] <= limit:
            continue
        start, stop = index * len(step) // len(peaks), (index + 1) * len(step) // len(peaks)
        for t in range(start, stop):
            if step[t] > limit:
                # In a burst, most steps nearby are large too. Noise's median is a quarter of its
                # peak. A huge spike may ring, so it gets more room.
                room = half + (stop - start) // 2 * (step[t] > 2 * limit)
                around, n_large = step[max(0, t - room) : t + room + 1], 0
                for other in around:
                    n_large += 4 * threshold * other > step[t]
                if 2 * n_large < len(around):
                    _set(mark[t : t + reach + 1], SPIKE)


def marked_runs(marks: Array) -> Array:
    """Return rows of (trace, kind, start, stop) for the bits that are set."""
    runs = []
    for kind in MISSING, CONSTANT, SPIKE:
        bits = np.zeros((len(marks), marks.shape[1] + 2), bool)
        bits[:, 1:-1] = marks & (1 << kind)
        trace, edge = np.divmod(np.flatnonzero(bits[:, 1:] != bits[:, :-1]), marks.shape[1] + 1)
        runs.append(
            np.column_stack([trace[::2], np.full(len(edge) // 2, kind), edge.reshape(-1, 2)])
        )
    return np.concatenate(runs)


@kernel
def repeats_itself(x: Array) -> bool:
    """Tell whether the middle of a trace is one short pattern, as a resampled constant is."""
    middle, tolerance = x[len(x) // 4 : 3 * len(x) // 4], 1e-12 * abs(x[len(x) // 2])
    for period in range(1, min(len(middle) // 3, 500)):
        t = period
        while t < len(middle) and abs(middle[t] - middle[t - period]) <= tolerance:
            t += 1
        if t == len(middle):
            return True
    return False
