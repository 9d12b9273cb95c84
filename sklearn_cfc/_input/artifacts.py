"""Finding constant stretches, spikes and steps in traces, from the changes between samples.

A trace's *usual step* is the median, over blocks of a quarter second, of each block's largest
change. A sharp wave that comes with every cycle is thus usual, and only an isolated one stands out.
"""

from typing import Any

import numpy as np

from .._compile.jit import kernel
from .._typing import Array

KINDS = ("missing", "annotation", "constant", "spike")
MISSING, ANNOTATION, CONSTANT, SPIKE = range(4)
THRESHOLD = 4.0  # usual steps; Gaussian noise would need some ten standard deviations

_BLOCK, _NEIGHBOURS = 0.25, 16  # seconds; and the blocks on each side that set the usual step
_SLOW_LAG = 0.016  # seconds: changes are also taken over this, so that smooth spikes show
_AROUND = 0.025  # seconds on each side of a spike, in which it must stand alone
_HELD, _QUIET = 0.04, 0.1  # seconds for which a value is held, or all but held
_QUIET_STEP = 0.02  # of the usual one
_INFINITY = 0x7FF0000000000000


@kernel
def size_up(samples: Array, sfreq: float, sizes: Array) -> None:
    """Store each trace's largest and usual step, and whether it may have gaps, (n_traces, 3)."""
    block, lag = _block_length(sfreq, samples.shape[1]), max(int(_QUIET * sfreq), 8) // 4 - 1
    peaks = np.empty(samples.shape[1] // block + 1)
    for trace in range(len(samples)):
        x, total, n_runs = samples[trace], 0.0, 0
        own = _block_peaks(x, 1, block, peaks)
        sizes[trace, 0] = largest = _extremes(own)[1]
        sizes[trace, 1] = usual = _usual(own, largest)
        a, b, c, d, quiet = x[lag:], x[2 * lag :], x[3 * lag :], x[1:], _QUIET_STEP * usual
        for t in range(len(x)):
            total += x[t]
        for t in range(len(x) - 2):
            n_runs += (x[t] == d[t]) & (d[t] == d[t + 1])
        for t in range(len(c) - 1):
            is_quiet = (abs(d[t] - x[t]) <= quiet) & (abs(a[t + 1] - a[t]) <= quiet)
            n_runs += is_quiet & (abs(b[t + 1] - b[t]) <= quiet) & (abs(c[t + 1] - c[t]) <= quiet)
        sizes[trace, 2] = n_runs > 0 or not abs(total) < np.inf


@kernel
def _block_length(sfreq: float, n_times: int) -> int:
    return max(min(int(_BLOCK * sfreq), n_times // 6), 8)


@kernel
def _block_peaks(x: Array, lag: int, block: int, peaks: Array) -> Array:
    """Return each block's largest finite change. Compared as integers, the floats vectorise."""
    n_steps = max(0, len(x) - lag)
    n_blocks = max(1, n_steps // block)
    for index in range(n_blocks):
        start, top = index * n_steps // n_blocks, 0
        earlier, later = x[start : (index + 1) * n_steps // n_blocks], x[start + lag :]
        for t in range(len(earlier)):
            bits: Any = np.float64(abs(later[t] - earlier[t])).view(np.int64)
            top = max(top, bits if bits < _INFINITY else 0)
        peaks[index] = np.int64(top).view(np.float64)
    return peaks[:n_blocks]


@kernel
def _extremes(peaks: Array) -> tuple[float, float]:
    least = largest = peaks[0]
    for index in range(len(peaks)):
        least, largest = min(least, peaks[index]), max(largest, peaks[index])
    return least, largest


@kernel
def _usual(peaks: Array, largest: float) -> float:
    """Return the median of the peaks, less those of blocks in which nothing happens."""
    ordered, n_kept = np.empty(len(peaks)), 0
    for index in range(0, len(peaks), len(peaks) // 64 + 1):  # which are plenty
        peak = peaks[index]
        if peak > 1e-9 * largest:
            at = n_kept
            while at and ordered[at - 1] > peak:
                ordered[at], at = ordered[at - 1], at - 1
            ordered[at], n_kept = peak, n_kept + 1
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


def mark_spikes(samples: Array, hum: Array, sfreq: float, threshold: float, marks: Array) -> None:
    """Set the bits of spikes and steps.

    ``hum`` lists each trace's frequencies, or 0, at which mains is large enough to hide a spike.
    """
    slow, reaches = max(1, round(_SLOW_LAG * sfreq)), np.zeros(len(samples), np.int64)
    if hum.any():
        samples = samples.copy()
        _notch(samples, hum, sfreq, reaches)
    for trace in np.flatnonzero(_has_outliers(samples, reaches, sfreq, slow, threshold)):
        x, reach = samples[trace, : samples.shape[1] - reaches[trace]], reaches[trace]
        for lag in {1, slow} if len(x) > slow + 8 else ():
            half = max(round(_AROUND * sfreq), 4 * lag + reach, 6)
            _mark_outliers(x, lag, sfreq, threshold, half, lag + reach, marks[trace])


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
def _has_outliers(
    samples: Array, reaches: Array, sfreq: float, slow: int, threshold: float
) -> Array:
    """Tell which traces have a block whose largest change stands out from the others'."""
    found, peaks = np.zeros(len(samples), np.int64), np.empty(samples.shape[1] // 8 + 1)
    for trace in range(len(samples)):
        x = samples[trace, : samples.shape[1] - reaches[trace]]
        for k in range(2):
            least, largest = _extremes(
                _block_peaks(x, slow if k else 1, _block_length(sfreq, len(x)), peaks)
            )
            found[trace] += largest > threshold * least
    return found


@kernel
def _mark_outliers(
    x: Array, lag: int, sfreq: float, threshold: float, half: int, reach: int, mark: Array
) -> None:
    """Mark the steps that stand out from the usual one, and from their own surroundings."""
    peaks = _block_peaks(x, lag, _block_length(sfreq, len(x)), np.empty(len(x) // 8 + 1))
    largest, step = _extremes(peaks)[1], np.empty(len(x) - lag)
    for t in range(len(step)):
        change = x[t + lag] - x[t]
        step[t] = change if abs(change) < np.inf else 0.0
    for index in range(len(peaks)):
        near = peaks[max(0, index - _NEIGHBOURS) : index + _NEIGHBOURS + 1]
        if peaks[index] <= threshold * _extremes(near)[0]:
            continue
        limit = threshold * _usual(near, largest)
        if peaks[index] <= limit:
            continue
        start, stop = index * len(step) // len(peaks), (index + 1) * len(step) // len(peaks)
        for t in range(start, stop):
            if abs(step[t]) > limit:
                # In a burst, most steps nearby are large too. Noise's median is a quarter of its
                # peak.
                # A huge spike may ring, so it gets more room.
                room = half + (stop - start) // 2 * (abs(step[t]) > 2 * limit)
                around, n_large = step[max(0, t - room) : t + room + 1], 0
                for other in around:
                    n_large += 4 * threshold * abs(other) > abs(step[t])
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
