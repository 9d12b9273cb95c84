"""Fourier transforms of the tapered, demeaned segments of a trace."""

from typing import Any

import numpy as np
from scipy import fft, signal

from ..._checks import check_count, check_real
from ..._compile.jit import lean_kernel
from ..._compile.pointers import at, load, store
from ..._compile.simd import LANES, splat, total_of
from ..._input.pieces import FIRST, LAST
from ..._typing import Array

_BLOCK_SAMPLES = 2**15


def design_segments(
    sfreq: float, window: float, overlap: Any, taper: Any, n_fft: Any, n_times: int, at_least: int
) -> tuple[Array, int, int]:
    """Check the segment arguments, and return the taper, the step and the FFT length."""
    length = round(check_real(window, "window", 0) * sfreq)
    if length < 4:
        raise ValueError(
            f"A window of {window:.3g} s holds only {length} samples. The window or the epochs "
            "are too short."
        )
    overlap = check_real(overlap, "overlap", 0, 1, closed="left")
    step = max(1, length - int(overlap * length + 1e-9))
    require_segments(n_times, length, step, sfreq, at_least)
    try:
        weights = signal.get_window(taper.lower() if isinstance(taper, str) else taper, length)
    except (TypeError, ValueError) as error:
        raise ValueError(
            f"Unknown taper {taper!r}. Use a window of scipy.signal.get_window, such as 'hann' or "
            "'blackman'."
        ) from error
    return weights, step, length if n_fft is None else check_count(n_fft, "n_fft", length)


def require_segments(n_times: int, length: int, step: int, sfreq: float, at_least: int) -> None:
    """Refuse a signal with too few segments. With one, every coherence is 1."""
    if (n_segments := count_segments(n_times, length, step)) < at_least:
        raise ValueError(
            f"The epochs are too short: {n_times / sfreq:.3g} s hold {n_segments} segment(s) of "
            f"window={length / sfreq:.3g} s, and this measure needs {at_least} or more. Use a "
            "shorter window or longer epochs."
        )


def count_segments(n_times: int, length: int, step: int) -> int:
    """Return how many whole segments fit."""
    return max(0, (n_times - length) // step + 1)


def segment_spectra(
    samples: Array, pieces: Array, taper: Array, step: int, n_fft: int, n_bins: int
) -> Array:
    """Return the first ``n_bins`` bins of (n_traces, ..., n_times): (..., n_segments, n_bins).

    The pieces of every trace hold the same number of segments. The scale is such that a cosine of
    amplitude 1 on a bin has a modulus of 1 there.
    """
    rows = np.ascontiguousarray(samples).reshape(len(samples), -1, samples.shape[-1])
    places, taper = find_segments(pieces, len(taper), step, 0), taper * (2 / taper.sum())
    out = np.empty((rows.shape[0] * rows.shape[1] * places.shape[1], n_bins), np.complex128)
    block = np.zeros((min(len(out), max(1, _BLOCK_SAMPLES // n_fft)), n_fft))
    for first in range(0, len(out), len(block)):
        segments = block[: len(out) - first]
        _cut(rows, taper, places, first, segments)
        out[first : first + len(block)] = fft.rfft(segments)[:, :n_bins]
    return out.reshape(*samples.shape[:-1], -1, n_bins)


def all_pairs(first: Array, second: Array) -> Array:
    """Return every combination as a row, with ``second`` running fastest."""
    return np.column_stack([np.repeat(first, len(second)), np.tile(second, len(first))])


def bin_shares(frequencies: Array, bands: Array) -> Array:
    """Return how much of each evenly spaced bin lies in each band, (n_bands, n_bins)."""
    spacing = frequencies[1] - frequencies[0]
    low = np.maximum(frequencies - spacing / 2, bands[:, :1])
    high = np.minimum(frequencies + spacing / 2, bands[:, 1:])
    return np.maximum(high - low, 0) / spacing


def find_segments(pieces: Array, length: int, step: int, stride: int) -> Array:
    """Return each segment's first sample, its number of samples, and how late the first one is.

    With a ``stride`` above 0, the samples are those that ``band_signals`` has made of the pieces.
    """
    sizes = (pieces[0, :, LAST] - pieces[0, :, FIRST]).tolist()
    n_segments = sum(count_segments(size, length, step) for size in sizes)
    places = np.empty((len(pieces), n_segments, 3), np.int64)
    _find_segments(np.ascontiguousarray(pieces), length, step, max(1, stride), stride > 0, places)
    return places


@lean_kernel
def _find_segments(
    pieces: Array, length: int, step: int, stride: int, are_joined: bool, places: Array
) -> None:
    for trace in range(len(pieces)):
        place, offset = at(places, trace), 0
        for k in range(pieces.shape[1]):
            piece, start = at(pieces, trace, k), -((stride - 1) // 2)
            size = piece[LAST] - piece[FIRST]
            for _ in range((size - length) // step + 1):
                first = -(-start // stride)
                place[0] = first + (offset if are_joined else piece[FIRST])
                place[1] = min(-(-(start + length) // stride), size // stride) - first
                place[2] = first * stride - start
                place, start = at(place, 3), start + step
            offset += size // stride


@lean_kernel
def _cut(rows: Array, taper: Array, places: Array, first: int, out: Array) -> None:
    n_segments, n_times = places.shape[1], len(taper)
    for index in range(len(out)):
        row, segment = divmod(first + index, n_segments)
        x = at(rows, 0, row, at(places, row // rows.shape[1], segment)[0])
        origin, total = x[0], splat(0.0)
        for t in range(0, n_times - n_times % LANES, LANES):
            total += load(x, t) - origin  # so that a constant becomes exactly zero
        for t in range(n_times - n_times % LANES, n_times):
            total += load(x, t, 1) - load(x, 0, 1)
        level = total_of(total) / n_times
        for t in range(0, n_times, LANES):
            value = (load(x, t, n_times - t) - origin - level) * load(taper, t, n_times - t)
            store(at(out, index), t, value, n_times - t)
