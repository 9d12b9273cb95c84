"""The lowest Fourier bins of the segments of envelopes, which may be at a lower rate.

For a segment's samples x, at the recorded times t = delay, delay + stride, ..., bin k is

    sum((x - mean(x)) * taper[t] * exp(-2 pi i k t / n_fft)) * 2 * stride / sum(taper)

So few bins are quicker to project on than to transform, and their rate need not divide the window.

This is about twice as fast as its plain twin, by ``benchmarks/kernels.py``.
"""

import functools
from typing import Any

import numpy as np

from ..._compile.jit import helper, lean_kernel
from ..._compile.pointers import aligned, at, complexes, load, store
from ..._compile.simd import LANES, backward, interleaved, join, splat, total_of
from ..._utils.types import Array

SHORTEST_WINDOW = 2 * LANES  # in samples at the envelopes' own rate
_AT_ONCE = 4  # segments that are projected together


def project_segments(
    envelopes: Array,
    series: slice,
    segments: Array,
    stride: int,
    taper: Array,
    n_fft: int,
    n_bins: int,
) -> Array:
    """Return (n_traces, n_series, n_segments, n_bins), of some series in (n_traces, _, n_times).

    ``segments`` is (n_traces, n_segments, 3): the first sample, the number of samples, the delay.
    """
    width = -(-len(taper) // stride)
    padded: Array = np.zeros(width * stride)
    padded[: len(taper)] = taper * (2 * stride / taper.sum())
    tapers = padded.reshape(width, stride).T.copy()  # a row for each delay
    waves, delays = _waves(width, stride, n_fft, n_bins)
    out = np.empty((len(envelopes), series.stop - series.start, segments.shape[1], n_bins), complex)
    work = aligned(3, _AT_ONCE, (width // (2 * LANES) + 2) * LANES)
    _project(envelopes, series.start, segments, tapers, waves, delays, work, out.view(np.float64))
    return out


@functools.lru_cache(maxsize=32)
def _waves(width: int, stride: int, n_fft: int, n_bins: int) -> tuple[Array, Array]:
    """Return the waves over the first half of a segment, and what turns them for each delay.

    Time counts from the segment's middle. Both are (n_vectors of bins, n_times, 2, LANES).
    """

    def at_times(times: Array) -> Array:
        bins = np.arange(-(-n_bins // LANES) * LANES).reshape(-1, 1, LANES)
        angles = -2 * np.pi / n_fft * bins * times[:, np.newaxis]
        out = aligned(len(bins), len(times), 2, LANES)
        return np.stack([np.cos(angles), np.sin(angles)], axis=2, out=out)

    middle = stride * (width - 1) / 2
    waves = at_times(stride * np.arange(-(-width // 2)) - middle)
    if width % 2:  # the middle sample is its own mirror image
        waves[:, -1] /= 2
    return waves, at_times(middle + np.arange(stride))


@lean_kernel
def _project(
    envelopes: Array,
    first_series: int,
    segments: Array,
    tapers: Array,
    waves: Array,
    delays: Array,
    work: Array,
    out: Array,
) -> None:
    """A cosine sees only a segment's sum with its mirror image, and a sine only the difference."""
    n_traces, n_series, n_segments, n_numbers = out.shape  # two numbers a bin
    n_rows = n_series * n_segments
    room = work.shape[2]  # for each folded segment
    sums = complexes(work, 2)
    for trace in range(n_traces):
        for first_row in range(0, n_rows, _AT_ONCE):
            for k in range(_AT_ONCE):
                series, segment = divmod(min(first_row + k, n_rows - 1), n_segments)
                place = at(segments, trace, segment)
                x = at(envelopes, trace, first_series + series, place[0])
                taper = at(tapers, place[2])
                _fold(x, place[1], taper, tapers.shape[1], at(work, 0, k), at(work, 1, k))

            for block in range(len(waves)):
                first = second = third = fourth = join(0.0, 0.0)
                for t in range(waves.shape[1]):
                    wave = complexes(waves, block)[t]
                    even = at(work, 0, 0, t)
                    odd = at(work, 1, 0, t)
                    first += join(even[0] * wave.real, odd[0] * wave.imag)
                    second += join(even[room] * wave.real, odd[room] * wave.imag)
                    third += join(even[2 * room] * wave.real, odd[2 * room] * wave.imag)
                    fourth += join(even[3 * room] * wave.real, odd[3 * room] * wave.imag)
                sums[0] = first
                sums[1] = second
                sums[2] = third
                sums[3] = fourth

                n_left = n_numbers - 2 * LANES * block
                for k in range(min(_AT_ONCE, n_rows - first_row)):
                    delay = at(segments, trace, (first_row + k) % n_segments)[2]
                    bins = interleaved(sums[k] * complexes(delays, block)[delay])
                    target = at(out, trace, 0, first_row + k, 2 * LANES * block)
                    store(target, 0, bins.real, n_left)
                    store(target, LANES, bins.imag, n_left - LANES)


@helper
def _fold(x: Any, n_times: int, taper: Any, width: int, even: Any, odd: Any) -> None:
    """Demean and taper a segment, which may fall a little short of its ``width``, and fold it."""
    total = splat(0.0)
    for t in range(0, n_times - LANES, LANES):
        total += load(x, t)
    last = (n_times - 1) // LANES * LANES
    mean = total_of(total + load(x, last, n_times - last)) / n_times
    for t in range(0, (width + 1) // 2, LANES):
        mirror = width - LANES - t
        late = (load(x, mirror, n_times - mirror) - mean) * load(taper, mirror, n_times - mirror)
        early = (load(x, t) - mean) * load(taper, t)
        store(even, t, early + backward(late))
        store(odd, t, early - backward(late))
