"""Finding constant stretches, spikes and steps in traces, from the changes between samples.

A trace's *usual step* is the median, over blocks of a quarter second, of each block's largest
change. A sharp wave that comes with every cycle is thus usual, and only an isolated one stands out.
"""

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
_NO_SIGN = 2**63 - 1


@kernel
def size_up(samples: Array, sfreq: float, steps: Array, sizes: Array) -> None:
    """Store each trace's changes, with 0 for NaN, and its (largest, usual) step."""
    block = block_length(sfreq, samples.shape[1])
    peaks = np.empty(steps.shape[1] // block + 1)
    for trace in range(len(samples)):
        earlier, later, step = samples[trace, :-1], samples[trace, 1:], steps[trace]
        for t in range(len(step)):
            change = later[t] - earlier[t]
            step[t] = change if abs(change) < np.inf else 0.0
        own = _block_peaks(step, block, peaks)
        sizes[trace, 0] = largest = own.max()
        sizes[trace, 1] = _usual(own, largest)


@kernel
def block_length(sfreq: float, n_times: int) -> int:
    return max(min(round(_BLOCK * sfreq), n_times // 6), 8)


@kernel
def _block_peaks(step: Array, block: int, peaks: Array) -> Array:
    """Return each block's largest modulus. Compared as integers, the floats vectorise."""
    n_blocks, bits, out = max(1, len(step) // block), step.view(np.int64), peaks.view(np.int64)
    for index in range(n_blocks):
        own, top = bits[index * len(step) // n_blocks : (index + 1) * len(step) // n_blocks], 0
        for t in range(len(own)):
            top = max(top, own[t] & _NO_SIGN)
        out[index] = top
    return peaks[:n_blocks]


@kernel
def _usual(peaks: Array, largest: float) -> float:
    """Return the median of the peaks, less those of blocks in which nothing happens."""
    ordered, n_kept = np.empty(len(peaks)), 0
    for peak in peaks:
        if peak > 1e-9 * largest:
            at = n_kept
            while at and ordered[at - 1] > peak:
                ordered[at], at = ordered[at - 1], at - 1
            ordered[at], n_kept = peak, n_kept + 1
    return ordered[(n_kept - 1) // 2] if n_kept else 0.0


@kernel
def mark_gaps(samples: Array, steps: Array, usual: Array, sfreq: float, marks: Array) -> Array:
    """Set the bits of missing samples and of constant stretches; tell which traces have any."""
    found = np.zeros(len(samples), np.bool_)
    for trace in range(len(samples)):
        x, step, mark, quiet = (
            samples[trace],
            steps[trace],
            marks[trace],
            _QUIET_STEP * usual[trace],
        )
        n_ties = n_quiet = 0
        for t in range(len(step)):
            n_ties += step[t] == 0
            n_quiet += abs(step[t]) <= quiet
        if n_ties or not len(step):
            for t in range(len(x)):
                if not abs(x[t]) < np.inf:
                    mark[t], found[trace] = 1 << MISSING, True
        if n_ties >= 2 or n_quiet >= _QUIET * sfreq:
            found[trace] |= _mark_constant(x, quiet, sfreq, mark)
    return found


@kernel
def _mark_constant(x: Array, quiet: float, sfreq: float, mark: Array) -> bool:
    """Mark the runs that are too long to be chance, given how coarsely the trace is quantised."""
    n_quiet, found = max(round(_QUIET * sfreq), 8), False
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
                    found = _set(mark[held:t], CONSTANT)
            held = t
        if not step <= quiet:
            if t - still >= n_quiet:
                found = _set(mark[still:t], CONSTANT)
            still = t
    return found


@kernel
def _unlikely_run(share: float, chance: float) -> int:
    return int(np.log(chance) / np.log(min(share, 0.99))) + 2 if share > 0 else 0


@kernel
def _set(mark: Array, kind: int) -> bool:
    for t in range(len(mark)):
        mark[t] |= 1 << kind
    return True


@kernel
def mark_spikes(samples: Array, hum: Array, sfreq: float, threshold: float, marks: Array) -> Array:
    """Set the bits of spikes and steps, and tell which traces have any.

    ``hum`` lists each trace's frequencies, or 0, at which mains is large enough to hide a spike.
    """
    n_times, found = samples.shape[1], np.zeros(len(samples), np.bool_)
    block, slow = block_length(sfreq, n_times), round(_SLOW_LAG * sfreq)
    notched, steps, peaks = np.empty(n_times), np.empty(n_times), np.empty(n_times // block + 1)
    for trace in range(len(samples)):
        x, reach = samples[trace], 0
        for frequency in hum[trace]:
            lag = max(1, round(sfreq / (4 * frequency))) if frequency > 0 else n_times
            if len(x) > 2 * lag + 8:
                weight = 2 * np.cos(2 * np.pi * frequency * lag / sfreq)
                for t in range(len(x) - 2 * lag):
                    notched[t] = x[t] - weight * x[t + lag] + x[t + 2 * lag]
                x, reach = notched[: len(x) - 2 * lag], reach + 2 * lag
        for lag in 1, slow:
            if 0 < lag < len(x) - 8:
                step, later = steps[: len(x) - lag], x[lag:]
                for t in range(len(step)):
                    change = later[t] - x[t]
                    step[t] = change if abs(change) < np.inf else 0.0
                own = _block_peaks(step, block, peaks)
                if own.max() > threshold * own.min():
                    half = max(round(_AROUND * sfreq), 4 * lag + reach, 6)
                    found[trace] |= _mark_outliers(
                        step, own, threshold, half, lag + reach, marks[trace]
                    )
    return found


@kernel
def _mark_outliers(
    step: Array, peaks: Array, threshold: float, half: int, reach: int, mark: Array
) -> bool:
    """Mark the steps that stand out from the usual one, and from their own surroundings."""
    largest, found = peaks.max(), False
    for index in range(len(peaks)):
        near = peaks[max(0, index - _NEIGHBOURS) : index + _NEIGHBOURS + 1]
        least = peaks[index]
        for peak in near:
            least = min(least, peak)
        if peaks[index] <= threshold * least:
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
                    found = _set(mark[t : t + reach + 1], SPIKE)
    return found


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
