"""The lowest bins of the segments of envelopes, which may have been computed at a lower rate.

So few bins are quicker to project on than to transform, and their rate need not divide the window.
"""

import functools
from typing import Any

import numpy as np

from ..._compile.jit import helper, lean_kernel
from ..._compile.pointers import aligned, at, complexes, load, store
from ..._compile.simd import LANES, backward, interleaved, join, splat, total_of
from ..._input.pieces import joined
from ..._typing import Array
from .segments import find_segments, segment_spectra

_MOST_BINS = 64  # beyond which an FFT is quicker
_N_ROWS = 4  # segments that are projected at once


def envelope_spectra(
    envelopes: Array,
    series: slice,
    pieces: Array,
    stride: int,
    taper: Array,
    step: int,
    n_fft: int,
    n_bins: int,
) -> Array:
    """Return what ``segment_spectra`` does for some ``series`` of (n_traces, n_series, n_times).

    The envelopes are those that ``band_signals`` has made of these pieces, with this stride.
    """
    if stride == 1 and (n_bins > _MOST_BINS or len(taper) < 2 * LANES):
        return segment_spectra(envelopes[:, series], joined(pieces), taper, step, n_fft, n_bins)
    places, width = find_segments(pieces, len(taper), step, stride), -(-len(taper) // stride)
    tapers: Array = np.zeros(width * stride)
    tapers[: len(taper)] = taper * (2 * stride / taper.sum())
    tapers = tapers.reshape(-1, stride).T.copy()  # a row for each delay of a segment's first sample
    out = np.empty((len(envelopes), series.stop - series.start, places.shape[1], n_bins), complex)
    waves, delays = _waves(width, stride, n_fft, n_bins)
    work = aligned(3, _N_ROWS, (width // (2 * LANES) + 2) * LANES)
    _project(envelopes, series.start, places, tapers, waves, delays, work, out.view(np.float64))
    return out


@functools.lru_cache(maxsize=32)
def _waves(width: int, stride: int, n_fft: int, n_bins: int) -> tuple[Array, Array]:
    """Return the waves over the first half of a segment, and what delays them by each sample.

    Time counts from the segment's middle. Both are (n_blocks of bins, n_times, 2, LANES).
    """

    def at_times(times: Array) -> Array:
        bins = np.arange(-(-n_bins // LANES) * LANES).reshape(-1, 1, LANES)
        angles = -2 * np.pi / n_fft * bins * times[:, np.newaxis]
        out = aligned(len(bins), len(times), 2, LANES)
        out[:, :, 0], out[:, :, 1] = np.cos(angles), np.sin(angles)
        return out

    middle = stride * (width - 1) / 2
    waves = at_times(stride * np.arange(-(-width // 2)) - middle)
    waves[:, -1] /= 1 + width % 2  # the middle sample is its own mirror image
    return waves, at_times(middle + np.arange(stride))


@lean_kernel
def _project(
    envelopes: Array,
    first: int,
    places: Array,
    tapers: Array,
    waves: Array,
    delays: Array,
    work: Array,
    out: Array,
) -> None:
    """A cosine sees only a segment's sum with its mirror image, and a sine only the difference."""
    n_segments, width, size = places.shape[1], tapers.shape[1], work.shape[2]
    n_rows, even, odd = out.shape[1] * n_segments, at(work, 0), at(work, 1)
    for trace in range(len(out)):
        for start in range(0, n_rows, _N_ROWS):
            for k in range(_N_ROWS):
                series, segment = divmod(min(start + k, n_rows - 1), n_segments)
                place = at(places, trace, segment)
                x, taper = at(envelopes, trace, first + series, place[0]), at(tapers, place[2])
                _fold(x, place[1], taper, width, at(even, k * size), at(odd, k * size))
            for block in range(len(waves)):
                a = b = c = d = join(0.0, 0.0)
                for t in range(waves.shape[1]):
                    wave, x, y = complexes(waves, block)[t], at(even, t), at(odd, t)
                    a += join(x[0] * wave.real, y[0] * wave.imag)
                    b += join(x[size] * wave.real, y[size] * wave.imag)
                    c += join(x[2 * size] * wave.real, y[2 * size] * wave.imag)
                    d += join(x[3 * size] * wave.real, y[3 * size] * wave.imag)
                sums = complexes(work, 2)
                sums[0], sums[1], sums[2], sums[3] = a, b, c, d
                for k in range(min(_N_ROWS, n_rows - start)):
                    delay = at(places, trace, (start + k) % n_segments)[2]
                    value = sums[k] * complexes(delays, block)[delay]
                    target = at(out, trace, 0, start + k, 2 * LANES * block)
                    both, left = interleaved(value), out.shape[3] - 2 * LANES * block
                    store(target, 0, both.real, left)
                    store(target, LANES, both.imag, left - LANES)


@helper
def _fold(x: Any, n_times: int, taper: Any, width: int, even: Any, odd: Any) -> None:
    """Demean and taper a segment, which may fall a little short of its ``width``, and fold it."""
    total = splat(0.0)
    for t in range(0, n_times - LANES, LANES):
        total += load(x, t)
    last = (n_times - 1) // LANES * LANES
    level = total_of(total + load(x, last, n_times - last)) / n_times
    for t in range(0, (width + 1) // 2, LANES):
        back = width - LANES - t
        late = (load(x, back, n_times - back) - level) * load(taper, back, n_times - back)
        early = (load(x, t) - level) * load(taper, t)
        store(even, t, early + backward(late))
        store(odd, t, early - backward(late))
