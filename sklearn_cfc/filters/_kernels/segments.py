"""Fourier transforms of the tapered, demeaned segments of a trace."""

from typing import Any

import numpy as np
from scipy import fft, signal

from ..._checks import check_count, check_real
from ..._compile.jit import kernel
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
    rows = np.ascontiguousarray(samples).reshape(-1, samples.shape[-1])
    starts = _segment_starts(pieces, len(taper), step)
    weights = taper * (2 / taper.sum())
    out = np.empty((len(rows) * starts.shape[1], n_bins), np.complex128)
    block = np.zeros((min(len(out), max(1, _BLOCK_SAMPLES // n_fft)), n_fft))
    for first in range(0, len(out), len(block)):
        segments = block[: len(out) - first]
        _cut(rows, weights, starts, first, segments)
        out[first : first + len(segments)] = fft.rfft(segments)[:, :n_bins]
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


@kernel
def _segment_starts(pieces: Array, length: int, step: int) -> Array:
    n_segments = 0
    for piece in pieces[0]:
        n_segments += max(0, (piece[LAST] - piece[FIRST] - length) // step + 1)
    starts = np.empty((len(pieces), n_segments), np.int64)
    for trace in range(len(pieces)):
        segment = 0
        for piece in pieces[trace]:
            for start in range(piece[FIRST], piece[LAST] - length + 1, step):
                starts[trace, segment] = start
                segment += 1
    return starts


@kernel
def _cut(rows: Array, taper: Array, starts: Array, first: int, out: Array) -> None:
    length, n_segments, rows_of_a_trace = len(taper), starts.shape[1], len(rows) // len(starts)
    for index in range(len(out)):
        row, segment = divmod(first + index, n_segments)
        start = starts[row // rows_of_a_trace, segment]
        source, target = rows[row, start : start + length], out[index]
        origin = source[0]
        for t in range(length):  # this first, so that a constant becomes exactly zero
            target[t] = source[t] - origin
        total = 0.0
        for t in range(length):
            total += target[t]
        mean = total / length
        for t in range(length):
            target[t] = (target[t] - mean) * taper[t]
