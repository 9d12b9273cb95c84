"""Zero-phase filtering to the analytic signal: one transform a piece, one inverse a band.

Each piece is continued past its ends (``edges``) to a length that depends on its own alone, so a
band's result never depends on the other bands or traces.
"""

import functools
from collections.abc import Callable, Hashable

import numpy as np
from scipy import fft

from ..._compile.jit import kernel
from ..._input.epochs import split_by
from ..._input.pieces import FIRST, LAST, START, STOP
from ..._typing import Array
from .edges import continued, padded_length

# gain(frequencies, sfreq, setting, *band) -> the real gain at the frequencies of a real FFT
Gain = Callable[..., Array]
Bands = tuple[tuple[float, ...], ...]

_MAX_CACHED_GAINS = 2**18
_BLOCK_SAMPLES = 2**16  # so that the inverse transforms stay in the processor's cache
_VECTOR_ROWS = 4  # scipy transforms rows side by side; one left over takes twice as long
# Longer pieces are filtered a part at a time, each with so much of the signal on both sides.
_PART_SAMPLES, _CONTEXT = 2**18, 30.0


def band_signals(
    samples: Array,
    pieces: Array,
    sfreq: float,
    gain: Gain,
    setting: Hashable,
    bands: Bands,
    merge: Callable[[Array], Array] | None = None,
    n_merged: int = 1,
) -> Array:
    """Return real and imaginary parts, of shape (n_traces, n_bands, 2, n_measured).

    Zeros follow the traces (n_traces, n_times) that measure fewer samples than others. ``merge``
    makes one band of every ``n_merged``, from their whole complex signals (n_signals, length).
    """
    samples, context = np.ascontiguousarray(samples), round(_CONTEXT * sfreq)
    spans = _spans(pieces, max(_PART_SAMPLES, 8 * context), context)
    n_measured = (pieces[..., LAST] - pieces[..., FIRST]).sum(axis=-1)
    out = np.empty((len(samples), len(bands) // n_merged, 2, n_measured.max()))
    out[..., n_measured.min() :] = 0
    sizes, size_of = np.unique(spans[:, 2] - spans[:, 1], return_inverse=True)
    lengths = np.array([padded_length(size, sfreq) for size in sizes.tolist()])[size_of]
    for alike in split_by(lengths):
        length = int(lengths[alike[0]])
        make = _cached_gains if length * len(bands) <= _MAX_CACHED_GAINS else _gains
        gains = make(length, sfreq, gain, setting, bands)
        n_rows = _VECTOR_ROWS * max(1, _BLOCK_SAMPLES // (_VECTOR_ROWS * length))
        block = np.empty((min(n_rows, len(alike) * len(bands)), length), np.complex128)
        for start in range(0, len(alike), n_rows):
            own = spans[alike[start : start + n_rows]]
            spectra = fft.rfft(continued(samples, own, length, sfreq), overwrite_x=True)
            for first in range(0, len(own) * len(bands), n_rows):
                rows = block[: len(own) * len(bands) - first]
                _weigh(spectra.view(np.float64), gains, first, rows.view(np.float64))
                signals = fft.ifft(rows, norm="forward", overwrite_x=True)
                signals = merge(signals) if merge else signals
                _place(signals.view(np.float64), own, first // n_merged, out)
    return out


def _gains(length: int, sfreq: float, gain: Gain, setting: Hashable, bands: Bands) -> Array:
    frequencies = fft.rfftfreq(length, 1 / sfreq)
    gains = np.stack([gain(frequencies, sfreq, setting, *band) for band in bands])
    gains[:, 0] = 0
    gains[:, (length + 1) // 2 :] /= 2  # Nyquist, which has no twin among the negative frequencies
    gains[np.abs(gains) < 1e-30] = 0  # subnormal numbers would slow the FFT down
    return gains * (2 / length)


_cached_gains = functools.lru_cache(maxsize=64)(_gains)


@kernel
def _spans(pieces: Array, part: int, context: int) -> Array:
    """Return what to filter at once: rows of trace, start, stop, first, last and output offset."""
    n_spans = 0
    for trace, piece in np.ndindex(pieces.shape[:2]):
        n_spans += -((pieces[trace, piece, FIRST] - pieces[trace, piece, LAST]) // part)
    spans, n_spans = np.empty((n_spans, 6), np.int64), 0
    for trace in range(len(pieces)):
        offset = 0
        for piece in pieces[trace]:
            n_times = piece[LAST] - piece[FIRST]
            n_parts = -(-n_times // part)
            for k in range(n_parts):
                span = spans[n_spans]
                span[0], span[5] = trace, offset
                span[3] = piece[FIRST] + k * n_times // n_parts
                span[4] = piece[FIRST] + (k + 1) * n_times // n_parts
                span[1] = max(piece[START], span[3] - context)
                span[2] = min(piece[STOP], span[4] + context)
                offset, n_spans = offset + span[4] - span[3], n_spans + 1
    return spans


@kernel
def _weigh(spectra: Array, gains: Array, first: int, out: Array) -> None:
    for row in range(len(out)):
        span, band = divmod(first + row, len(gains))
        spectrum, gain, target = spectra[span], gains[band], out[row]
        for k in range(len(gain)):
            target[2 * k] = spectrum[2 * k] * gain[k]
            target[2 * k + 1] = spectrum[2 * k + 1] * gain[k]
        target[2 * len(gain) :].fill(0.0)


@kernel
def _place(signals: Array, spans: Array, first: int, out: Array) -> None:
    for row in range(len(signals)):
        index, band = divmod(first + row, out.shape[1])
        span = spans[index]
        source = signals[row, 2 * (span[3] - span[1]) :]
        real, imag = out[span[0], band, 0, span[5] :], out[span[0], band, 1, span[5] :]
        for t in range(span[4] - span[3]):
            real[t], imag[t] = source[2 * t], source[2 * t + 1]
