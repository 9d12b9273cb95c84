"""Fourier transforms of the tapered, demeaned segments of a trace."""

from typing import Any

import numpy as np
from scipy import fft, signal

from .._compile.jit import kernel
from .._input.pieces import FIRST, LAST, joined
from .._utils.checks import check_count, check_real
from .._utils.types import Array
from ._kernels.projection import SHORTEST_WINDOW, project_segments

_BLOCK_SAMPLES = 2**15
_MOST_PROJECTED_BINS = 64  # beyond which an FFT is quicker

# The last axis of ``find_segments``.
_FIRST_SAMPLE, _N_SAMPLES, _DELAY = range(3)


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
    starts = find_segments(pieces, len(taper), step)[..., _FIRST_SAMPLE]
    row_starts = rows.shape[2] * np.arange(rows.shape[0] * rows.shape[1]).reshape(
        *rows.shape[:2], 1
    )
    flat_starts = (row_starts + starts[:, np.newaxis]).ravel()
    taper = taper * (2 / taper.sum())

    spectra = np.empty((len(flat_starts), n_bins), np.complex128)
    n_at_once = max(1, min(len(spectra), _BLOCK_SAMPLES // n_fft))
    padded = np.zeros((n_at_once, n_fft))
    for first in range(0, len(spectra), n_at_once):
        block = slice(first, first + n_at_once)
        segments = padded[: len(spectra) - first]
        _cut(rows.ravel(), flat_starts[block], taper, segments)
        spectra[block] = fft.rfft(segments)[:, :n_bins]
    return spectra.reshape(*samples.shape[:-1], -1, n_bins)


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
    if stride == 1 and (n_bins > _MOST_PROJECTED_BINS or len(taper) < SHORTEST_WINDOW):
        return segment_spectra(envelopes[:, series], joined(pieces), taper, step, n_fft, n_bins)
    segments = find_segments(pieces, len(taper), step, stride, are_joined=True)
    return project_segments(envelopes, series, segments, stride, taper, n_fft, n_bins)


def all_pairs(first: Array, second: Array) -> Array:
    """Return every combination as a row, with ``second`` running fastest."""
    return np.column_stack([np.repeat(first, len(second)), np.tile(second, len(first))])


def bin_shares(frequencies: Array, bands: Array) -> Array:
    """Return how much of each evenly spaced bin lies in each band, (n_bands, n_bins)."""
    spacing = frequencies[1] - frequencies[0]
    low = np.maximum(frequencies - spacing / 2, bands[:, :1])
    high = np.minimum(frequencies + spacing / 2, bands[:, 1:])
    return np.maximum(high - low, 0) / spacing


def find_segments(
    pieces: Array, length: int, step: int, stride: int = 1, are_joined: bool = False
) -> Array:
    """Return (n_traces, n_segments, 3): the first sample, the number of samples, and a delay.

    With ``are_joined``, the samples are those that ``band_signals`` has made of the pieces. The
    delay then counts the recorded samples by which the first one lies after the segment's start.
    """
    sizes = (pieces[0, :, LAST] - pieces[0, :, FIRST]).tolist()
    n_segments = sum(count_segments(size, length, step) for size in sizes)
    segments = np.empty((len(pieces), n_segments, 3), np.int64)
    _find_segments(np.ascontiguousarray(pieces), length, step, stride, are_joined, segments)
    return segments


@kernel
def _find_segments(
    pieces: Array, length: int, step: int, stride: int, are_joined: bool, segments: Array
) -> None:
    for trace in range(len(pieces)):
        segment = n_joined = 0
        for piece in range(pieces.shape[1]):
            size = pieces[trace, piece, LAST] - pieces[trace, piece, FIRST]
            offset = n_joined if are_joined else pieces[trace, piece, FIRST]
            start = -((stride - 1) // 2)  # a thinned sample stands in the middle of its stride
            for _ in range((size - length) // step + 1):
                first = -(-start // stride)
                stop = min(-(-(start + length) // stride), size // stride)
                segments[trace, segment, _FIRST_SAMPLE] = offset + first
                segments[trace, segment, _N_SAMPLES] = stop - first
                segments[trace, segment, _DELAY] = first * stride - start
                segment += 1
                start += step
            n_joined += size // stride


@kernel
def _cut(samples: Array, starts: Array, taper: Array, segments: Array) -> None:
    """Store the demeaned and tapered samples from each start."""
    for index in range(len(starts)):
        x = samples[starts[index] :]
        segment = segments[index]
        origin = x[0]  # taken off first, so that a constant becomes exactly zero
        total = 0.0
        for t in range(len(taper)):
            segment[t] = x[t] - origin
            total += segment[t]
        mean = total / len(taper)
        for t in range(len(taper)):
            segment[t] = (segment[t] - mean) * taper[t]
