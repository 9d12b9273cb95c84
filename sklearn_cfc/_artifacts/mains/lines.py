"""Where mains may show in a spectrum, and whether it does.

A *line* is the mains frequency or one of its harmonics under Nyquist. Its *height* is its peak over
the level of the *flanks*, the bins on both sides. Harmonics above Nyquist are in ``folded.py``.
"""

import functools
import math
from typing import Any, NamedTuple

import numpy as np
from scipy import ndimage

from ..._compile.jit import helper, kernel, lean_kernel
from ..._utils.types import Array

LINE_FREQUENCIES = (50.0, 60.0)
HIGHEST_ORDER = 12
#: A height that noise does not reach in one trace.
CERTAIN = 35.0
#: Hz within which two lines cannot be told apart.
SAME_PLACE = 1.5

_LIKELY = 5.0  # a height that counts if most of a channel's traces have it
_WEAK_GRID = 1.3  # Hz by which the mains frequency may be off
_FEWEST_FLANK_BINS = 16
# A filter's stop band has ripples, which stand far above the valleys between them. So no flank
# counts as lower than this share of the level in a band that all filters pass.
_STOPPED = 1e-4
_PASSED = 8.0, 30.0  # Hz
_PEAK_REACH = 4.0  # Hz on each side of a rhythm's harmonic, where the spectrum is level again
_LOWEST_HARMONIC = 15.0  # Hz
_FEWEST_RIVALS = 3
_LOUD_SHARE = 0.05  # of the power of a trace's steps, from which a line may hide a spike


class Lines(NamedTuple):
    """The places of the lines. Each field is (n_lines,), with each base's orders ascending."""

    base: Array  # the nominal mains frequency
    order: Array  # 1 for the mains frequency itself
    frequency: Array  # as sampled: the mains frequency itself may be folded
    tolerance: Array  # the Hz by which it may be off

    @property
    def coincide(self) -> Array:
        """Which lines cannot be told from which, (n_lines, n_lines)."""
        return np.abs(self.frequency[:, np.newaxis] - self.frequency) < SAME_PLACE

    def fundamental(self, base: float) -> int | None:
        """Return the position of a mains frequency's own line, unless that folds onto 0 Hz."""
        found = np.flatnonzero((self.base == base) & (self.order == 1))
        return int(found[0]) if len(found) else None


def alias(frequency: Any, sfreq: float) -> Any:
    """Return the frequency at which a sinusoid appears, once it is sampled."""
    return np.abs(frequency - sfreq * np.ceil(frequency / sfreq - 0.5))


@functools.lru_cache
def possible_lines(sfreq: float, bases: tuple[float, ...]) -> Lines:
    """Return the lines of each mains frequency."""
    found = []
    for base in bases:
        if alias(base, sfreq) > 3:
            found.append((base, 1, alias(base, sfreq), _WEAK_GRID))
        for order in range(2, min(HIGHEST_ORDER, int(sfreq / 2 / base)) + 1):
            found.append((base, order, order * base, min(0.1 + 0.4 * order, 2.0)))
    return Lines(*np.array(found).reshape(-1, 4).T.copy())


def measure_lines(power: Array, spacing: float, lines: Lines) -> tuple[Array, Array]:
    """Return each line's height and the frequency of its peak, both (n_traces, n_lines)."""
    heights = np.empty((len(power), len(lines.base)), np.float32)
    peaks = np.empty_like(heights)
    n_flank = max(_FEWEST_FLANK_BINS, round(4 / spacing))
    first, stop = (np.array(_PASSED) / spacing).astype(int)
    passed = np.sqrt(power[:, min(first, power.shape[1] - 1) : stop + 1]).mean(axis=1) ** 2
    _measure_lines(power, spacing, *lines, n_flank, _STOPPED * passed, heights, peaks)
    return heights, peaks


@lean_kernel
def _measure_lines(
    power: Array,
    spacing: float,
    base: Array,
    order: Array,
    frequency: Array,
    tolerance: Array,
    n_flank: int,
    least_floor: Array,
    heights: Array,
    peaks: Array,
) -> None:
    last_bin = power.shape[1] - 1
    for trace in range(len(power)):
        spectrum = power[trace]
        offset = 0.0  # of this trace's mains from its nominal frequency, where that is plain
        for line in range(len(frequency)):
            if order[line] == 1:
                offset = 0.0
            expected = frequency[line] + order[line] * offset
            high = min(last_bin, round((expected + tolerance[line]) / spacing))
            low = min(high, max(1, round((expected - tolerance[line]) / spacing)))
            best = low
            for k in range(low, high + 1):
                best = k if spectrum[k] > spectrum[best] else best
            floor = max(_flank_level(spectrum, low, high, n_flank), 1e-12 * spectrum[best])
            heights[trace, line] = spectrum[best] / (max(floor, least_floor[trace]) + 1e-300)

            shift = 0.0
            if 0 < best < last_bin and spectrum[best] > 0:  # exact for a Hann window
                below = math.sqrt(spectrum[best - 1])
                above = math.sqrt(spectrum[best + 1])
                shift = 2 * (above - below) / (below + 2 * math.sqrt(spectrum[best]) + above)
            peaks[trace, line] = (best + shift) * spacing
            if frequency[line] == base[line] and heights[trace, line] > CERTAIN:
                offset = peaks[trace, line] - frequency[line]


@helper
def _flank_level(spectrum: Array, low: int, high: int, n_flank: int) -> float:
    """Average the amplitudes on both sides, which another line among them sways less than power."""
    n_above = max(0, min(n_flank, len(spectrum) - high - 3))
    n_below = max(0, min(2 * n_flank - n_above, low - 4))
    if n_above + n_below < _FEWEST_FLANK_BINS:
        return np.inf
    total = 0.0
    for value in spectrum[high + 3 : high + 3 + n_above]:
        total += math.sqrt(value)
    for value in spectrum[low - 2 - n_below : low - 2]:
        total += math.sqrt(value)
    return (total / (n_above + n_below)) ** 2 * (4 / np.pi)


@kernel
def loud_lines(power: Array, spacing: float, heights: Array, peaks: Array) -> Array:
    """Return the frequencies of the lines that make up much of a trace's steps, or 0."""
    hum = np.zeros(heights.shape)
    for trace, line in np.ndindex(hum.shape):
        if heights[trace, line] <= CERTAIN:
            continue
        peak = int(peaks[trace, line] / spacing + 0.5)
        if power[trace, max(0, peak - 2) : peak + 3].sum() > _LOUD_SHARE * power[trace].sum():
            hum[trace, line] = peaks[trace, line]
            for other in range(line):  # a harmonic of both mains frequencies counts once
                if hum[trace, other] == hum[trace, line]:
                    hum[trace, line] = 0
    return hum


def judge_lines(
    mean_heights: Array,
    top_heights: Array,
    n_segments: Array,
    spectrum: Array,
    spacing: float,
    lines: Lines,
) -> Array:
    """Tell which lines show in which traces, (n_epochs, n_channels, n_lines).

    The heights are the mean and the largest over each epoch. ``spectrum`` is each channel's mean.
    ``n_segments`` (n_epochs, n_channels) counts those behind each trace's spectrum, and is 0 if the
    trace is flat. So a recording gives as much evidence whole as it does cut into epochs.
    """
    excess = np.minimum(mean_heights, CERTAIN) - _LIKELY
    is_common = np.sum(n_segments[..., np.newaxis] * excess, axis=0) > CERTAIN
    doubtful = is_common.any(axis=1) & (top_heights.max(axis=(0, 2), initial=0) <= CERTAIN)
    for channel in np.flatnonzero(doubtful):
        is_common[channel] &= ~_is_a_harmonic(spectrum[channel], spacing, lines)
    shows = (top_heights > CERTAIN) | (is_common & (mean_heights > _LIKELY))
    if not shows.any():
        return shows
    # Short epochs have wide flanks, over which a broad rhythm stands out too. There only those
    # traces count that stand out from the rest of their channel.
    limit = CERTAIN * np.maximum(1, np.median(mean_heights, axis=0) / 2)
    return np.where(_is_sharp(spectrum, spacing, lines), shows, top_heights > limit)


def _is_a_harmonic(spectrum: Array, spacing: float, lines: Lines) -> Array:
    """Tell which lines are but one among several larger peaks, as a sharp alpha rhythm makes."""
    around = round(_PEAK_REACH / spacing)
    bins = np.arange(max(around, round(_LOWEST_HARMONIC / spacing)), len(spectrum) - around)
    beside = np.maximum(spectrum[bins - around], spectrum[bins + around])
    is_highest = ndimage.maximum_filter1d(spectrum, 2 * around + 1)[bins] == spectrum[bins]
    peaks = bins[is_highest & (spectrum[bins] > _LIKELY * beside)]
    is_near = np.abs(spacing * peaks[:, np.newaxis] - lines.frequency) <= lines.tolerance
    sizes = spectrum[peaks, np.newaxis]
    line_sizes = (sizes * is_near).max(axis=0, initial=0)
    is_rival = ~is_near.any(axis=1, keepdims=True) & (sizes > line_sizes / 2)
    return (is_rival.sum(axis=0) >= _FEWEST_RIVALS) & (line_sizes > 0)


def _is_sharp(spectrum: Array, spacing: float, lines: Lines) -> Array:
    """Tell where a line is twice as high as the bins just beside it, (n_channels, n_lines)."""
    last_bin = spectrum.shape[1] - 1
    is_sharp = np.empty((len(spectrum), len(lines.base)), bool)
    for line, (frequency, tolerance) in enumerate(zip(lines.frequency, lines.tolerance)):
        centre = round(frequency / spacing)
        half_width = round(tolerance / spacing) + 2
        peak = spectrum[:, max(0, centre - half_width + 1) : centre + half_width].max(axis=1)
        sides = [k for k in (centre - half_width, centre + half_width) if 0 < k <= last_bin]
        is_sharp[:, line] = peak > 2 * spectrum[:, sides].max(axis=1, initial=0)
    return is_sharp
