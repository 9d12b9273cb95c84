"""The spectra in which mains and empty bands are looked for.

They are those of a trace's steps, in units of its usual step and limited to four of those, so that
neither slow waves nor spikes sway them.
"""

import functools

import numpy as np
from scipy import fft

from .._compile.jit import lean_kernel
from .._utils.types import Array

_SEGMENT = 4.0  # seconds
_LIMIT = 4.0  # usual steps


@functools.lru_cache
def fft_length(n_times: int, sfreq: float) -> int:
    """Return the length to which the segments of such traces are padded."""
    return fft.next_fast_len(max(2, min(n_times - 1, round(_SEGMENT * sfreq))), real=True)


def step_spectra(traces: Array, usual: Array, n_fft: int) -> Array:
    """Return the power (n_traces, n_bins), summed over Hann segments that span each trace."""
    n_segments = max(1, round(traces.shape[1] / n_fft))
    taper = _taper(min(n_fft, traces.shape[1] - 1))
    segments = np.empty((len(traces), n_segments, n_fft), np.float32)
    segments[..., len(taper) :] = 0
    _cut_segments(traces, usual, taper, segments)
    parts = fft.rfft(segments, overwrite_x=True).view(np.float32)
    squares = np.einsum("tsk,tsk->tk", parts, parts)
    power = squares[:, ::2] + squares[:, 1::2]
    power[:, (n_fft + 1) // 2 :] /= 3  # at Nyquist, noise has one degree of freedom and a long tail
    return power


@functools.lru_cache
def gain_of_steps(n_fft: int) -> Array:
    """Return the factor by which taking steps has changed the power in each bin."""
    gain = np.sin(np.pi / n_fft * np.arange(n_fft // 2 + 1)) ** 2
    gain[0] = 1
    return gain


@functools.lru_cache
def _taper(n_times: int) -> Array:
    return np.hanning(n_times + 2)[1:-1]


@lean_kernel
def _cut_segments(traces: Array, usual: Array, taper: Array, segments: Array) -> None:
    n_traces, n_segments, _ = segments.shape
    last_start = traces.shape[1] - 1 - len(taper)
    for trace in range(n_traces):
        scale = 1 / usual[trace] if usual[trace] else 0.0
        for number in range(n_segments):
            x = traces[trace, number * last_start // max(1, n_segments - 1) :]
            following = x[1:]
            segment = segments[trace, number]
            for t in range(len(taper)):
                step = (following[t] - x[t]) * scale
                step = step if abs(step) < np.inf else 0.0
                step = step if step < _LIMIT else _LIMIT
                step = step if step > -_LIMIT else -_LIMIT
                segment[t] = step * taper[t]
