"""Subtracting each channel's mean beat.

A row is taken a *block* at a time: up to two minutes, which may be made of many pieces. Each block
has its own beats and its own mean beat, so a row depends on nothing but itself.
"""

import itertools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
from scipy import fft, signal

from ..._input.epochs import EpochSet, split_by
from ..._input.sites import ChannelChoice, good_channels, named
from ..._utils.types import Array
from ..marks import SPIKE, Marks
from .beats import ENOUGH_RATE, FEWEST_BEATS, find_beats, intervals_of

BEFORE = 0.3  # seconds of a beat before its peak, if the pace leaves room for that
AFTER = 0.45
COVERED = 0.8  # the share of the time that the beats of a whole pulse account for

_BLOCK = 120.0  # seconds
_SHORTEST = 3.0  # seconds, which hold too few beats to look for
_SCALES = 0.004, 0.025  # seconds: the smoothings that split a beat into three bands
_N_NULLS = 8
_EVIDENT = 10.0  # a mean beat's power over that of chance, somewhere, from which it is subtracted
_AT_A_BEAT = 0.08  # seconds within which a spike is the beat itself
_MOST_SAMPLES = 2**21  # that are read at once


class Block(NamedTuple):
    """The pulse in a part of a row."""

    row: int
    seconds: float
    period: float  # the usual number of samples between beats
    epoch: Array  # (n_beats,)
    sample: Array  # (n_beats,): in that epoch
    n_before: int
    shapes: Array  # (n_channels, n_times): the mean beat, or zeros where none shows

    @property
    def shows(self) -> Array:
        """Which channels have a mean beat."""
        return np.count_nonzero(self.shapes, axis=1) > 0


class Pulse(NamedTuple):
    """The blocks in which beats were found."""

    blocks: list[Block]

    def by_row(self, epochs: EpochSet) -> tuple[Array, Array]:
        """Return the beats a minute, or NaN; and the share of channels and time that show them."""
        assert epochs.sfreq is not None
        seconds, n_beats, shown = np.zeros((3, epochs.n_rows))
        for block in self.blocks:
            seconds[block.row] += block.seconds
            n_beats[block.row] += block.seconds * epochs.sfreq / block.period
            shown[block.row] += block.seconds * block.shows.mean()
        whole = np.add.reduceat(epochs.length, epochs.bounds()[:-1]) / epochs.sfreq
        return 60 * n_beats / np.where(seconds > 0, seconds, np.nan), shown / whole

    def coverage(self, epochs: EpochSet) -> Array:
        """Return the share of each row's time that its beats account for."""
        n_covered = np.zeros(epochs.n_rows)
        for block in self.blocks:
            n_covered[block.row] += len(block.sample) * block.period
        return n_covered / np.add.reduceat(epochs.length, epochs.bounds()[:-1])

    def by_epoch(self) -> dict[int, list[tuple[Block, Array]]]:
        """Return the blocks that each epoch has beats in, with those beats."""
        found: dict[int, list[tuple[Block, Array]]] = {}
        for block in self.blocks:
            for in_epoch in split_by(block.epoch):
                found.setdefault(int(block.epoch[in_epoch[0]]), []).append(
                    (block, block.sample[in_epoch])
                )
        return found

    def without_beats(self, marks: Marks, sfreq: float) -> Marks:
        """Drop the spikes that are beats. Those are subtracted, and need not be left out."""
        is_a_beat = np.zeros(marks.n_runs, bool)
        for epoch, blocks in self.by_epoch().items():
            spikes = np.flatnonzero((marks.epoch == epoch) & (marks.kind == SPIKE))
            for block, beats in blocks if len(spikes) else ():
                first = np.searchsorted(beats, marks.stop[spikes] - _AT_A_BEAT * sfreq)
                last = np.searchsorted(beats, marks.start[spikes] + _AT_A_BEAT * sfreq)
                is_a_beat[spikes] |= (last > first) & block.shows[marks.channel[spikes]]
        return marks.take(~is_a_beat)


def subtract_beats(traces: Array, channels: Array, block: Block, beats: Array) -> None:
    """Change (n_channels, n_times) of one epoch in place."""
    shapes = block.shapes[channels]
    if shapes.any():
        for start in (beats - block.n_before).tolist():
            under = traces[:, max(start, 0) : start + shapes.shape[1]]
            under -= shapes[:, max(-start, 0) :][:, : under.shape[1]]


def find_pulse(epochs: EpochSet, choice: ChannelChoice = "auto") -> Pulse:
    """Search the epochs, unless that has been done."""
    key = "pulse", choice, epochs.sfreq, epochs.sources[0].picks.tobytes()
    blocks = (_search(epochs, row, parts, choice) for row, parts in _cut_blocks(epochs))
    return epochs.memo.once(key, lambda: Pulse([block for block in blocks if block is not None]))


class _Parts(NamedTuple):
    """The stretches of epochs that make up a block."""

    epoch: Array
    start: Array
    length: Array

    @property
    def firsts(self) -> Array:
        """Where each starts, once they are joined."""
        return self.length.cumsum() - self.length

    def read(self, epochs: EpochSet, positions: Array) -> Array:
        """Return (n_channels, n_times), without jumps: each part starts and ends at 0."""
        source = epochs.sources[epochs.source[self.epoch[0]]]
        joined = np.empty((len(positions), self.length.sum()), np.float32)
        for epoch, start, length, first in zip(*self, self.firsts):
            start += epochs.offset[epoch]
            samples = source.read_named(epochs.row[[epoch]], positions, start, start + length)[0]
            samples = np.ma.filled(samples.astype(float, copy=False), np.nan)
            if not np.isfinite(samples.sum()):
                samples = np.array([_bridged(trace) for trace in samples])
            part = joined[:, first : first + length]
            np.subtract(samples, samples[:, :1], out=part, casting="same_kind")
            part -= part[:, -1:] * np.linspace(0, 1, length, dtype=np.float32)
        return joined


def _bridged(trace: Array) -> Array:
    known = np.flatnonzero(np.isfinite(trace))
    return (
        np.interp(np.arange(len(trace)), known, trace[known])
        if len(known)
        else np.zeros(len(trace))
    )


def _cut_blocks(epochs: EpochSet) -> Iterator[tuple[int, _Parts]]:
    """Yield each block's row and parts."""
    assert epochs.sfreq is not None
    bounds = epochs.bounds()
    for row in range(epochs.n_rows):
        pieces = np.arange(bounds[row], bounds[row + 1])
        ends = epochs.length[pieces].cumsum()
        starts = ends - epochs.length[pieces]
        if ends[-1] < _SHORTEST * epochs.sfreq:
            continue
        n_blocks = int(np.ceil(ends[-1] / epochs.sfreq / _BLOCK))
        for first, last in itertools.pairwise(np.linspace(0, ends[-1], 1 + n_blocks, dtype=int)):
            begin = np.maximum(starts, first)
            length = np.minimum(ends, last) - begin
            is_inside = length > 0
            yield row, _Parts(pieces[is_inside], (begin - starts)[is_inside], length[is_inside])


def _search(epochs: EpochSet, row: int, parts: _Parts, choice: ChannelChoice) -> Block | None:
    assert epochs.sfreq is not None
    source = epochs.sources[epochs.source[parts.epoch[0]]]
    channels = good_channels(epochs, source)
    ecg = [k for k, kind in zip(channels.positions, channels.kinds) if kind == "ecg"]
    candidates = [(ecg, True), (source.picks, False)]
    if choice != "auto":
        candidates = [(named(epochs, source, tuple(choice), "heartbeat"), True)]
    beats = np.empty(0, np.int64)
    period = 0.0
    for positions, is_ecg in candidates:  # the second, if an ECG's lead has come off
        if len(positions) and len(beats) * period < COVERED * parts.length.sum():
            found = _beats_in(epochs, parts, np.array(positions), is_ecg)
            if len(found) >= max(FEWEST_BEATS, len(beats)):
                beats = found
                period = _period_of(beats, parts)
    if not len(beats):
        return None

    n_before = round(min(BEFORE * epochs.sfreq, 0.4 * period))
    n_after = round(min(AFTER * epochs.sfreq, 0.6 * period))
    shapes = np.zeros((epochs.n_channels, n_before + n_after), np.float32)
    n_at_once = max(1, _MOST_SAMPLES // parts.length.sum())
    for first in range(0, len(shapes), n_at_once):
        traces = parts.read(epochs, source.picks[first : first + n_at_once])
        shapes[first : first + n_at_once] = _mean_beats(
            traces, beats - n_before, shapes.shape[1], epochs.sfreq
        )
    shapes[np.isin(source.picks, ecg)] = 0  # an ECG that is measured keeps its beats
    part = np.searchsorted(parts.firsts, beats, "right") - 1
    samples = beats - parts.firsts[part] + parts.start[part]
    seconds = parts.length.sum() / epochs.sfreq
    return Block(row, seconds, period, parts.epoch[part], samples, n_before, shapes)


def _period_of(beats: Array, parts: _Parts) -> float:
    intervals = intervals_of(beats, parts.firsts)
    # Where pieces are shorter than two periods, only the short intervals lie within one.
    has_few = np.isnan(intervals).mean() > 0.5
    return float(np.median(np.diff(beats)) if has_few else np.nanmedian(intervals))


def _beats_in(epochs: EpochSet, parts: _Parts, positions: Array, is_ecg: bool) -> Array:
    """Search at a lower rate where that will do, and return samples at the full one."""
    assert epochs.sfreq is not None
    step = 1 if is_ecg else max(1, int(epochs.sfreq / ENOUGH_RATE))
    n_steps = parts.length.sum() // step
    traces = np.empty((len(positions), n_steps), np.float32)
    n_at_once = max(1, _MOST_SAMPLES // parts.length.sum())
    for first in range(0, len(positions), n_at_once):
        samples = parts.read(epochs, positions[first : first + n_at_once])
        sums = sum(samples[:, k : n_steps * step : step] for k in range(step))
        traces[first : first + n_at_once] = sums / (np.abs(sums).max(axis=1, keepdims=True) + 1e-38)
    return step * find_beats(traces, parts.firsts // step, epochs.sfreq / step, is_ecg) + step // 2


def _mean_beats(traces: Array, starts: Array, n_times: int, sfreq: float) -> Array:
    """Return each trace's mean beat, as far as it stands out from the mean of anything else."""
    starts = starts[(starts >= 0) & (starts + n_times <= traces.shape[1])]
    beats = np.lib.stride_tricks.sliding_window_view(traces, n_times, axis=1)[:, starts]
    beats /= (scale := np.abs(traces).max(axis=1)[:, None, None] + 1e-38)
    beats -= beats.mean(axis=2, keepdims=True)
    # A beat under a blink or a spike counts for less.
    energy = np.einsum("cbt,cbt->cb", beats, beats) + 1e-30
    weights = np.minimum(1, 2 * np.median(energy, axis=1, keepdims=True) / energy)
    weights /= weights.sum(axis=1, keepdims=True)
    mean = weights[:, np.newaxis] @ beats
    signs = 1 - 2 * np.random.RandomState(0).randint(2, size=(_N_NULLS, len(starts)))
    signed = (weights[:, np.newaxis] * signs).astype(np.float32)
    by_chance = signed @ beats - signed.sum(axis=2, keepdims=True) * mean

    means = np.concatenate([mean, by_chance], axis=1)
    means -= means[..., [0, -1]].mean(axis=2, keepdims=True)
    kept = np.zeros((len(traces), n_times))
    evidence = np.zeros(len(traces))
    for band, seconds in zip(_bands(means, sfreq), (*_SCALES, 2 * _SCALES[-1])):
        noise = np.mean(band[:, 1:] ** 2, axis=(1, 2))[:, np.newaxis] + 1e-30
        power = _smoothed(band[:, 0] ** 2, max(1, seconds * sfreq)) / noise
        kept += band[:, 0] * np.clip(1 - 1.5 / np.maximum(power, 1e-9), 0, 1)
        evidence = np.maximum(evidence, power.max(axis=1))
    kept *= signal.windows.tukey(n_times, 0.2) * scale[:, 0]
    return kept * (evidence > _EVIDENT)[:, np.newaxis]


def _bands(values: Array, sfreq: float) -> list[Array]:
    """Split the last axis into fast, middle and slow waves, which add up to it."""
    finer, coarser = (_smoothed(values, scale * sfreq) for scale in _SCALES)
    return [values - finer, finer - coarser, coarser]


def _smoothed(values: Array, sigma: float) -> Array:
    """Filter the last axis with a Gaussian, mirrored at its ends."""
    n_times = values.shape[-1]
    gain = np.exp(-0.5 * (np.pi * sigma * np.arange(n_times) / n_times) ** 2)
    gain[gain < 1e-9] = 0  # subnormal numbers are slow
    return fft.idct(fft.dct(values) * gain.astype(values.dtype))
