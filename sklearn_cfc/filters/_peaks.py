"""Phase that runs linearly between the peaks and troughs of a wave."""

import numpy as np

from .._compile.jit import kernel
from .._input.pieces import FIRST, LAST
from .._utils.types import Array
from ._analytic import continued_spans
from ._kernels.bands import BandSignals, FilterSpec, Spans, write_bands

# The least distance of an extreme from a sample. On one, the phase would lie on the edge of a bin,
# or step by exactly half a turn, and the processor's rounding would decide what follows.
_OFF_SAMPLE = 1e-3


def peak_signals(samples: Array, pieces: Array, design: FilterSpec) -> Array:
    """Return analytic signals, each made of a narrow band and the wide one that follows it."""
    n_measured = (pieces[..., LAST] - pieces[..., FIRST]).sum(axis=-1).max()
    out = np.zeros((len(samples), len(design.bands) // 2, 2, n_measured))
    for spans, circles in continued_spans(samples, pieces, design.sfreq, 1):
        n_circles, length = circles.shape
        zeros = np.zeros(n_circles, np.int64)
        all_round = Spans(np.arange(n_circles), zeros, zeros, zeros + length)
        signals = BandSignals.empty(n_circles, design, length)
        write_bands(circles, all_round, design, None, signals)
        for parts, trace, offset, skip, count in zip(signals.analytic, *spans):
            z = _interpolate_phase(parts[:, 0] + 1j * parts[:, 1])[:, skip : skip + count]
            out[trace, ..., offset : offset + count] = np.stack([z.real, z.imag], axis=1)
    return out


@kernel
def _interpolate_phase(signals: Array) -> Array:
    """Merge each narrow signal with the wide one after it, which places its extremes."""
    out = signals[::2].copy()
    for row in range(len(out)):
        narrow = signals[2 * row]
        shape = signals[2 * row + 1].real
        start = 0
        previous = -1.0
        for stop in range(1, len(narrow)):
            if (narrow[stop].real >= 0) == (narrow[start].real >= 0):
                continue
            if start > 0:  # a whole half-cycle lies in start:stop
                sign = 1.0 if narrow[start].real >= 0 else -1.0
                best = start
                for t in range(start, stop):
                    if sign * shape[t] > sign * shape[best]:
                        best = t
                # The vertex of a parabola places the extreme between samples.
                bend = shape[best - 1] - 2 * shape[best] + shape[best + 1]
                step = (shape[best - 1] - shape[best + 1]) / (2 * bend) if sign * bend < 0 else 0.0
                step = min(max(step, -0.49), 0.49)
                extreme = best + (step if abs(step) > _OFF_SAMPLE else _OFF_SAMPLE)
                if previous >= 0:
                    for t in range(int(np.ceil(previous)), int(np.ceil(extreme))):
                        angle = np.pi * (t - previous) / (extreme - previous)
                        out[row, t] = -sign * abs(narrow[t]) * complex(np.cos(angle), np.sin(angle))
                previous = extreme
            start = stop
    return out
