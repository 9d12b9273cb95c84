"""One look at every sample, for all that is wrong with a recording."""

import functools
from typing import NamedTuple

import numpy as np
from scipy import fft

from .._compile.jit import kernel, lean_kernel
from .._compile.pointers import at, load, store
from .._compile.simd import LANES, larger, magnitude, smaller, where
from .._parallel import n_shares, run_tasks
from .._typing import Array
from . import artifacts
from .artifacts import GAPS, LARGEST, USUAL
from .epochs import EpochSet, in_runs, split_by
from .mains import CERTAIN, LINE_FREQUENCIES, Lines, measure_lines, possible_lines

EPOCH, CHANNEL, KIND, START, STOP = range(5)

_CHUNK_SAMPLES, _MOST_SAMPLES = 2**18, 2**22
_LOOK = 60.0  # seconds of a long epoch that are looked at together
_SEGMENT, _N_SEGMENTS = 4.0, 5  # seconds, and the most that a spectrum is averaged over
# Bicoherence takes sixth powers, which must stay inside the range of float64.
_SMALLEST, _LARGEST = 1e-45, 1e45
# What is left of a filtered constant, against the live channels of its kind and of unknown kinds.
_DEAD_AMONG_PEERS, _DEAD_AMONG_ANY, _DEAD_VOLTS = 1e-7, 1e-10, 5e-16
_ELECTRODES = ("eeg", "seeg", "ecog", "dbs", "eog", "ecg", "emg")
_SPIKY = ("ecg", "emg")  # whose signal is spikes


class Survey(NamedTuple):
    """What was found in some epochs."""

    flat: Array  # (n_epochs, n_channels): constant, but for rounding
    events: Array  # rows of EPOCH, CHANNEL, KIND, START, STOP
    lines: Lines
    heights: Array  # (n_epochs, n_channels, n_lines): of each line over its flanks
    has_line: Array  # the same shape: whether it shows, by itself or with its channel's others
    peaks: Array  # the same shape: the frequency at which each line was found
    spacing: float  # Hz between the bins of the spectra
    spectrum: Array  # (n_channels, n_bins): the mean of the traces' spectra, each on its own scale
    octaves: Array  # (n_channels, n_spans): its level over two octaves from each ``octave_starts``

    def without_lines(self) -> Array:
        """Return ``spectrum`` with the level of their flanks in place of the lines that show."""
        spectrum, shown = self.spectrum.copy(), self.has_line.any(axis=0) & self.lines.is_plain
        for channel, line in np.argwhere(shown):
            centre, reach = self.lines.frequency[line], self.lines.reach[line]
            low, high = (
                max(1, round((centre + k * reach) / self.spacing) + 4 * k) for k in (-1, 1)
            )
            spectrum[channel, low:high] = spectrum[channel, low]
        return spectrum


def survey(epochs: EpochSet, n_jobs: int | None = None) -> Survey:
    """Look at the epochs, unless that has been done. Refuses samples that cannot be measured."""
    assert epochs.sfreq is not None
    bases, threshold = tuple(LINE_FREQUENCIES), artifacts.THRESHOLD
    if cleaning := epochs.cleaning:
        threshold = cleaning.threshold or threshold
        if cleaning.line_freq and cleaning.line_freq not in bases:
            bases = (*bases, cleaning.line_freq)
    key = epochs.sources[0].picks.tobytes(), epochs.sfreq, bases, threshold
    if key not in epochs.known:
        epochs.known[key] = _survey(epochs, epochs.sfreq, bases, threshold, n_jobs)
    found = epochs.known[key]
    if not cleaning and len(found.events):
        missing = found.events[found.events[:, KIND] == artifacts.MISSING]
        for event in missing[np.lexsort(missing.T[::-1])[:1]]:
            epochs.refuse_sample(event[EPOCH], event[CHANNEL], event[START])
    return found


def _survey(
    epochs: EpochSet, sfreq: float, bases: tuple[float, ...], threshold: float, n_jobs: int | None
) -> Survey:
    n_looks = -(-epochs.length // max(2**15, round(_LOOK * sfreq)))
    owner, looks, starts = np.arange(len(epochs)), epochs, np.zeros(len(epochs), int)
    if n_looks.max() > 1:
        owner = owner.repeat(n_looks)
        rank = np.arange(len(owner)) - (n_looks.cumsum() - n_looks)[owner]
        starts, stops = ((rank + k) * epochs.length[owner] // n_looks[owner] for k in (0, 1))
        looks = epochs.take(owner, starts, stops - starts)

    lines, n_channels = possible_lines(sfreq, bases), epochs.n_channels
    n_fft = _segment_length(min(int(looks.length.max()) - 1, round(_SEGMENT * sfreq)))
    tasks, wanted = [], n_shares(n_jobs, 16 * n_channels * int(looks.length.sum()))
    for alike in split_by(looks.length):
        n_times = int(looks.length[alike[0]])
        size = min(_CHUNK_SAMPLES / (n_times * n_channels), -(-len(alike) // wanted))
        runs = in_runs(np.arange(n_channels), _MOST_SAMPLES / n_times)
        tasks += [(index, channels) for index in in_runs(alike, size) for channels in runs]
    n_jobs = n_jobs if wanted > 1 else 1
    arguments = ((looks.borrow(*task), sfreq, n_fft, lines, threshold) for task in tasks)

    sizes = np.empty((len(looks), n_channels, 2))
    found = np.empty((len(looks), n_channels, len(lines.base), 2), np.float32)
    spectrum, events = np.zeros((n_channels, n_fft // 2 + 1)), [epochs.annotated()]
    for result, (index, channels) in zip(
        run_tasks(_look, arguments, len(tasks), n_jobs, None), tasks
    ):
        where = (index[:, np.newaxis], channels) if tasks[1:] else ...
        sizes[where], found[where], power, runs_found = result
        spectrum[channels[0] : channels[-1] + 1] += power
        if len(runs_found):
            row, column = np.divmod(runs_found[:, 0], len(channels))
            look, channel = index[row], channels[column]
            edges = runs_found[:, 2:] + starts[look, np.newaxis]
            events.append(np.column_stack([owner[look], channel, runs_found[:, 1], edges]))

    heights: Array = found[..., 0]
    peaks: Array = found[..., 1]
    if looks is not epochs:
        first = n_looks.cumsum() - n_looks
        sizes, total = np.maximum.reduceat(sizes, first), np.add.reduceat(heights, first)
        peaks = np.add.reduceat(peaks * heights, first) / np.maximum(total, 1e-30)
        heights = (total / n_looks[:, np.newaxis, np.newaxis]).astype(np.float32)
    flat = _find_dead(epochs, sizes[..., 0], sizes[..., 1])
    heights[flat] = 0
    n_live = np.maximum(len(flat) - flat.sum(axis=0), 1)[:, np.newaxis]
    in_channel = np.minimum(heights, CERTAIN).sum(axis=0) > 5 * n_live + CERTAIN
    has_line = heights > np.where(in_channel, 5, CERTAIN)
    # The spectra are those of the changes between samples.
    spectrum[:, 1:] /= _gain_of_changes(n_fft)
    table, source = np.concatenate(events), epochs.sources[0]
    if source.kinds:
        spiky = np.isin(source.kinds, _SPIKY)[source.picks]
        table = table[(table[:, KIND] != artifacts.SPIKE) | ~spiky[table[:, CHANNEL]]]
    # The root leaves little to single lines, be they mains or a rhythm.
    octaves = (np.sqrt(spectrum) @ _octave_means(spectrum.shape[1])) ** 2
    return Survey(flat, table, lines, heights, has_line, peaks, sfreq / n_fft, spectrum, octaves)


def octave_starts(n_bins: int) -> Array:
    """Return the bins 2, 4, 8 and so on."""
    return 2 ** np.arange(1, max(2, int(np.log2(n_bins))))


def means_between(n_bins: int, low: Array, high: Array) -> Array:
    """Return the weights (n_bins, n_ranges) that average from each ``low`` bin to its ``high``."""
    bins = np.arange(n_bins)[:, np.newaxis]
    inside = (low <= bins) & (bins <= high)
    return inside / np.maximum(inside.sum(axis=0), 1)


@functools.lru_cache
def _octave_means(n_bins: int) -> Array:
    return means_between(n_bins, octave_starts(n_bins), 4 * octave_starts(n_bins) - 1)


@functools.lru_cache
def _segment_length(n_times: int) -> int:
    """Return a length that is quick to transform. The segments are padded to it."""
    return fft.next_fast_len(max(n_times, 2), real=True)


def _look(
    samples: Array, sfreq: float, n_fft: int, lines: Lines, threshold: float
) -> tuple[Array, Array, Array, Array]:
    """Return the traces' sizes and lines, each channel's spectrum, and the runs of bad samples."""
    shape, traces = samples.shape[:2], samples.reshape(-1, samples.shape[-1])
    sizes, marks = artifacts.size_up(traces, sfreq, threshold), np.zeros(traces.shape, np.uint8)
    is_suspect = sizes[:, GAPS:].any()
    for trace in sizes[:, GAPS].nonzero()[0]:
        artifacts.mark_gaps(traces[trace], sizes[trace, USUAL], sfreq, marks[trace])
    for trace in (sizes[:, LARGEST] < 2e-3 * np.abs(traces[:, traces.shape[1] // 2])).nonzero()[0]:
        x = traces[trace]
        if sizes[trace, LARGEST] < 1e-12 * abs(x[0]) or artifacts.repeats_itself(x):
            sizes[trace, :GAPS] = 0

    n_segments = min(max(1, round(traces.shape[1] / n_fft)), _N_SEGMENTS)
    segments = np.empty((len(traces), n_segments, n_fft), np.float32)
    taper = _taper(min(n_fft, traces.shape[1] - 1))
    segments[..., len(taper) :] = 0
    _cut_segments(traces, sizes, taper, segments)
    parts = fft.rfft(segments, overwrite_x=True).view(np.float32)
    parts = np.einsum("tsk,tsk->tk", parts, parts)
    power = parts[:, ::2] + parts[:, 1::2]
    power[:, (n_fft + 1) // 2 :] /= 3  # at Nyquist, noise has one degree of freedom and a long tail
    found = measure_lines(power, sfreq / n_fft, lines)
    hum = (
        _loud_lines(power, sfreq / n_fft, found) if found[..., 0].max(initial=0) > CERTAIN else None
    )
    artifacts.mark_spikes(traces, sizes, hum, sfreq, threshold, marks)

    runs = np.empty((0, 4), int)
    if (is_suspect or hum is not None) and marks.any():
        marked = marks.any(axis=1)
        runs = artifacts.marked_runs(marks[marked])
        runs[:, 0] = np.flatnonzero(marked)[runs[:, 0]]
    by_channel = power.reshape(*shape, -1).sum(axis=0)
    return (
        sizes[:, :2].reshape(*shape, 2),
        found.reshape(*shape, *found.shape[1:]),
        by_channel,
        runs,
    )


@functools.lru_cache
def _gain_of_changes(n_fft: int) -> Array:
    return np.sin(np.pi / n_fft * np.arange(1, n_fft // 2 + 1)) ** 2


@functools.lru_cache
def _taper(n_times: int) -> Array:
    return np.hanning(n_times + 2)[1:-1]


@lean_kernel
def _cut_segments(traces: Array, sizes: Array, taper: Array, out: Array) -> None:
    """Taper segments of the changes, in usual steps, and limited so that no spike sways them."""
    room, n_segments = traces.shape[1] - 1 - len(taper), out.shape[1]
    for trace in range(len(out)):
        usual = at(sizes, trace)[USUAL]
        for segment in range(n_segments):
            x = at(traces, trace, segment * room // (n_segments - 1 or 1))
            for t in range(0, len(taper), LANES):
                left = len(taper) - t
                step = (load(x, t + 1, left) - load(x, t, left)) * (1 / usual if usual else 0.0)
                step = smaller(larger(where(magnitude(step) < np.inf, step, 0.0), -4.0), 4.0)
                store(at(out, trace, segment), t, step * load(taper, t, left), left)


@kernel
def _loud_lines(power: Array, spacing: float, found: Array) -> Array:
    """Return the frequencies of the lines that make up much of a trace's changes, or 0."""
    hum = np.zeros(found.shape[:2])
    for trace, line in np.ndindex(hum.shape):
        if found[trace, line, 0] > CERTAIN:
            peak = round(found[trace, line, 1] / spacing)
            own = power[trace, max(0, peak - 2) : peak + 3]
            if own.sum() > 0.05 * power[trace].sum():
                hum[trace, line] = found[trace, line, 1]
                for other in range(line):  # a harmonic of both mains frequencies is notched once
                    hum[trace, line] *= hum[trace, other] != hum[trace, line]
    return hum


def _find_dead(epochs: EpochSet, largest: Array, usual: Array) -> Array:
    """Return the traces that are constant or rounding noise. Refuse those that are out of range."""
    if (beyond := (largest > _LARGEST) | ((largest < _SMALLEST) & (largest > 0))).any():
        epoch, channel = np.argwhere(beyond)[0]
        raise ValueError(
            f"X changes by {largest[epoch, channel]:.1e} in {epochs.place(epoch, channel)}. "
            f"Rescale it: the steps of a trace must lie between {_SMALLEST:g} and {_LARGEST:g}."
        )
    source = epochs.sources[0]
    if source.kinds is None:
        return largest <= _DEAD_AMONG_ANY * usual.max(axis=1, keepdims=True)
    kinds, dead = np.array(source.kinds)[source.picks], np.empty(largest.shape, bool)
    for kind in set(kinds):
        limit = _DEAD_AMONG_PEERS * usual[:, kinds == kind].max(axis=1, keepdims=True)
        if kind == "misc":  # which have no common unit
            limit = 0 * limit
        dead[:, kinds == kind] = largest[:, kinds == kind] <= limit + _DEAD_VOLTS * (
            kind in _ELECTRODES
        )
    return dead
