"""The *scan*: one pass over every sample, for all that is wrong with a recording.

A long epoch is scanned a *minute* at a time, which at a low rate is somewhat more than 60 s.
"""

from typing import NamedTuple

import numpy as np

from .._input.epochs import EpochSet, in_runs, split_by
from .._utils.parallel import n_shares, run_tasks
from .._utils.types import Array
from .mains.lines import (
    CERTAIN,
    LINE_FREQUENCIES,
    Lines,
    judge_lines,
    loud_lines,
    measure_lines,
    possible_lines,
)
from .marks import ANNOTATION, MISSING, NO_MARKS, SPIKE, Marks, join_marks, runs_of
from .spectra import fft_length, gain_of_steps, step_spectra
from .transients.dead import find_dead, zero_constant_offsets
from .transients.gaps import flag_gaps
from .transients.regular import count_beats, has_comb, is_regular
from .transients.spikes import flag_spikes
from .transients.steps import THRESHOLD, size_steps

_CHUNK_SAMPLES = 2**18  # that a task takes, if whole epochs allow
_MOST_SAMPLES = 2**22  # beyond which an epoch's channels are taken a few at a time
_SPIKY_KINDS = ("ecg", "emg")  # whose signal is spikes


class Minutes(NamedTuple):
    """The parts of the epochs that are scanned one by one. A short epoch is one."""

    epoch: Array  # (n_minutes,)
    start: Array  # (n_minutes,): the first sample, in that epoch
    stop: Array
    bounds: Array  # (n_epochs + 1,): where each epoch's minutes start, and where the last one's end


class Scan(NamedTuple):
    """What was found in some epochs."""

    flat: Array  # (n_epochs, n_channels): constant, but for rounding
    marks: Marks
    has_pulses: Array  # (n_channels,)
    lines: Lines
    has_line: Array  # (n_epochs, n_channels, n_lines): by itself, or with its channel's others
    mean_heights: Array  # the same shape: over each epoch's minutes
    top_heights: Array  # the same shape: in the minute where it is highest
    minutes: Minutes
    heights: Array  # (n_minutes, n_channels, n_lines)
    peaks: Array  # the same shape: the frequency at which each line was found
    spacing: float  # Hz between the bins of the spectra
    spectrum: Array  # (n_channels, n_bins): the sum of the traces' spectra, each on its own scale

    def without_lines(self) -> Array:
        """Return ``spectrum`` with the level of their flanks in place of the lines that show."""
        spectrum = self.spectrum.copy()
        for channel, line in np.argwhere(self.has_line.any(axis=0)):
            frequency = self.lines.frequency[line]
            tolerance = self.lines.tolerance[line]
            below = max(1, round((frequency - tolerance) / self.spacing) - 4)
            above = round((frequency + tolerance) / self.spacing) + 4
            spectrum[channel, below:above] = spectrum[channel, below]
        return spectrum


class _Sightings(NamedTuple):
    """What one task finds in some channels of some minutes."""

    largest: Array  # (n_minutes, n_channels): the largest step
    usual: Array
    heights: Array  # (n_minutes, n_channels, n_lines)
    peaks: Array
    power: Array  # (n_channels, n_bins): of the steps, summed over the minutes
    beats: Array  # (n_channels, 2): likewise, of count_beats
    marks: Marks  # whose epochs and channels count those of the task


def scan(epochs: EpochSet, n_jobs: int | None = None) -> Scan:
    """Scan the epochs, unless that has been done. Refuse samples that cannot be measured."""
    assert epochs.sfreq is not None
    bases: tuple[float, ...] = LINE_FREQUENCIES
    threshold = THRESHOLD
    if epochs.cleaning is not None:
        threshold = epochs.cleaning.threshold or threshold
        bases += tuple(m.frequency for m in epochs.cleaning.mains if m.frequency not in bases)
    key = "scan", epochs.sources[0].picks.tobytes(), epochs.sfreq, bases, threshold
    lines = possible_lines(epochs.sfreq, bases)
    found = epochs.memo.once(key, lambda: _scan(epochs, lines, threshold, n_jobs))
    if epochs.cleaning is None and MISSING in found.marks.kind:
        missing = found.marks.take(found.marks.kind == MISSING).sorted()
        epochs.refuse_sample(missing.epoch[0], missing.channel[0], missing.start[0])
    return found


def _scan(epochs: EpochSet, lines: Lines, threshold: float, n_jobs: int | None) -> Scan:
    assert epochs.sfreq is not None
    minutes = _cut_minutes(epochs.length, epochs.sfreq)
    n_fft = fft_length(int((minutes.stop - minutes.start).max()), epochs.sfreq)
    spacing = epochs.sfreq / n_fft
    found = _scan_minutes(epochs, minutes, n_fft, lines, threshold, n_jobs)

    firsts = minutes.bounds[:-1]
    largest = np.maximum.reduceat(found.largest, firsts)
    flat = find_dead(epochs, largest, np.maximum.reduceat(found.usual, firsts))
    found.heights[flat[minutes.epoch]] = 0
    top_heights = mean_heights = found.heights
    if len(minutes.epoch) > len(epochs):
        top_heights = np.maximum.reduceat(found.heights, firsts)
        n_minutes = np.diff(minutes.bounds)[:, np.newaxis, np.newaxis]
        mean_heights = np.add.reduceat(found.heights, firsts) / n_minutes
    spectrum = found.power / gain_of_steps(n_fft)
    n_segments = np.maximum(np.rint(epochs.length / n_fft), 1)[:, np.newaxis] * ~flat
    has_line = judge_lines(mean_heights, top_heights, n_segments, spectrum, spacing, lines)

    has_pulses = is_regular(found.beats)
    if has_line.any():
        is_comb = has_comb(found.power, spacing, lines) & has_line.any(axis=(0, 2))
        has_line[:, is_comb] = False
        has_pulses |= is_comb
    marks = _with_annotations(found.marks, epochs)
    source = epochs.sources[0]
    if source.kinds:
        is_spiky = np.isin(source.kinds, _SPIKY_KINDS)[source.picks]
        marks = marks.take((marks.kind != SPIKE) | ~is_spiky[marks.channel])
        has_pulses &= ~is_spiky
    return Scan(
        flat=flat,
        marks=marks,
        has_pulses=has_pulses,
        lines=lines,
        has_line=has_line,
        mean_heights=mean_heights,
        top_heights=top_heights,
        minutes=minutes,
        heights=found.heights,
        peaks=found.peaks,
        spacing=spacing,
        spectrum=spectrum,
    )


def _cut_minutes(lengths: Array, sfreq: float) -> Minutes:
    longest = max(2**15, round(60 * sfreq))
    if lengths.max() <= longest:
        bounds = np.arange(len(lengths) + 1)
        return Minutes(bounds[:-1], 0 * lengths, lengths, bounds)
    counts = -(-lengths // longest)
    bounds = np.append(0, counts.cumsum())
    epoch = np.arange(len(lengths)).repeat(counts)
    rank = np.arange(len(epoch)) - bounds[epoch]
    start = rank * lengths[epoch] // counts[epoch]
    stop = (rank + 1) * lengths[epoch] // counts[epoch]
    return Minutes(epoch, start, stop, bounds)


def _scan_minutes(
    epochs: EpochSet,
    minutes: Minutes,
    n_fft: int,
    lines: Lines,
    threshold: float,
    n_jobs: int | None,
) -> _Sightings:
    """Run the tasks, and gather their findings. The marks then count the whole epochs."""
    parts = epochs
    if len(minutes.epoch) > len(epochs):
        parts = epochs.take(minutes.epoch, minutes.start, minutes.stop - minutes.start)
    n_channels = epochs.n_channels
    n_wanted = n_shares(n_jobs, 16 * n_channels * int(parts.length.sum()))
    tasks = []
    for alike in split_by(parts.length):
        n_times = int(parts.length[alike[0]])
        n_at_once = min(_CHUNK_SAMPLES / (n_times * n_channels), -(-len(alike) // n_wanted))
        channel_runs = in_runs(np.arange(n_channels), _MOST_SAMPLES / n_times)
        tasks += [(index, run) for index in in_runs(alike, n_at_once) for run in channel_runs]
    arguments = ((parts.borrow(*task), epochs.sfreq, n_fft, lines, threshold) for task in tasks)
    results = run_tasks(_scan_traces, arguments, len(tasks), n_jobs if n_wanted > 1 else 1, None)

    largest, usual = np.empty((2, len(parts), n_channels))
    heights, peaks = np.empty((2, len(parts), n_channels, len(lines.base)), np.float32)
    power = np.zeros((n_channels, n_fft // 2 + 1))
    beats = np.zeros((n_channels, 2), np.int64)
    marks = []
    for found, (index, channels) in zip(results, tasks):
        run = slice(channels[0], channels[-1] + 1)
        largest[index, run] = found.largest
        usual[index, run] = found.usual
        heights[index, run] = found.heights
        peaks[index, run] = found.peaks
        power[run] += found.power
        beats[run] += found.beats
        if found.marks.n_runs:
            minute = index[found.marks.epoch]
            in_epochs = found.marks._replace(
                epoch=minutes.epoch[minute],
                channel=channels[found.marks.channel],
                start=found.marks.start + minutes.start[minute],
                stop=found.marks.stop + minutes.start[minute],
            )
            marks.append(in_epochs)
    return _Sightings(largest, usual, heights, peaks, power, beats, join_marks(marks))


def _scan_traces(
    samples: Array, sfreq: float, n_fft: int, lines: Lines, threshold: float
) -> _Sightings:
    """Look at (n_minutes, n_channels, n_times)."""
    shape = samples.shape[:2]
    traces = samples.reshape(-1, samples.shape[-1])
    sizes = size_steps(traces, sfreq, threshold)
    flags = np.zeros(traces.shape, np.uint8)
    for trace in sizes.may_have_gaps.nonzero()[0]:
        flag_gaps(traces[trace], sizes.usual[trace], sfreq, flags[trace])
    zero_constant_offsets(traces, sizes)

    power = step_spectra(traces, sizes.usual, n_fft)
    heights, peaks = measure_lines(power, sfreq / n_fft, lines)
    hum = None
    if heights.max(initial=0) > CERTAIN:
        hum = loud_lines(power, sfreq / n_fft, heights, peaks)
    without_hum = flag_spikes(traces, sizes, hum, sfreq, threshold, flags)
    return _Sightings(
        largest=sizes.largest.reshape(shape),
        usual=sizes.usual.reshape(shape),
        heights=heights.reshape(*shape, len(lines.base)),
        peaks=peaks.reshape(*shape, len(lines.base)),
        power=power.reshape(*shape, -1).sum(axis=0),
        beats=count_beats(without_hum, sfreq).reshape(*shape, 2).sum(axis=0),
        marks=runs_of(flags.reshape(samples.shape)) if flags.max() else NO_MARKS,
    )


def _with_annotations(marks: Marks, epochs: EpochSet) -> Marks:
    """Add the annotated spans. What a Raw has under those is never measured, and is dropped."""
    spans = epochs.bad_spans()
    if not spans:
        return marks
    is_continuous = epochs.is_continuous()
    for epoch, channel, start, stop in spans:
        if is_continuous[epoch] and marks.n_runs:
            in_trace = (marks.epoch == epoch) & (marks.channel == channel)
            marks = marks.take(~(in_trace & (marks.start >= start) & (marks.stop <= stop)))
    columns = np.array(spans).T
    kinds = np.full(len(spans), ANNOTATION)
    return join_marks([Marks(columns[0], columns[1], kinds, columns[2], columns[3]), marks])
