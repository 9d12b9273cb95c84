"""Zero-phase filtering to the analytic signal: one transform a piece, one inverse a band.

Each piece is continued past its ends (``edges``) to a length that depends on its own alone, so a
row never depends on its batch.
"""

from collections.abc import Callable

import numpy as np
from scipy import fft

from ..._compile.jit import kernel
from ..._input.epochs import split_by
from ..._input.pieces import FIRST, LAST, START, STOP
from ..._typing import Array
from .edges import continued, padded_length
from .rates import N_TAPS, Design, groups

_BLOCK_SAMPLES = 2**15  # so that the inverse transforms stay in the processor's cache
_VECTOR_ROWS = 4  # scipy transforms rows side by side; one left over takes twice as long
# Longer pieces are filtered a part at a time, each with so many seconds of signal on both sides.
_PART_SAMPLES, _CONTEXT = 2**17, 30.0

# The columns of a table of spans. The first three are those that ``edges`` takes.
_TRACE, _START, _STOP, _SKIP, _COUNT, _OFFSET = range(6)


def band_signals(
    samples: Array,
    pieces: Array,
    design: Design,
    stride: int | None = None,
    merge: Callable[[Array], Array] | None = None,
    n_merged: int = 1,
) -> Array:
    """Return real and imaginary parts, of shape (n_traces, n_bands, 2, n_measured).

    With a ``stride``, only the middle one of each so many samples is given, and to about 1e-4.
    Without, all are given exactly, and ``merge`` can make one band of every ``n_merged``, from
    their whole complex signals (n_signals, length). Zeros follow the traces (n_traces, n_times)
    that measure fewer samples than others.
    """
    samples, context = np.ascontiguousarray(samples), round(_CONTEXT * design.sfreq)
    counts = (pieces[..., LAST] - pieces[..., FIRST]) // (stride or 1)
    n_measured = counts.sum(axis=-1)
    out = np.empty((len(samples), len(design.bands) // n_merged, 2, n_measured.max()))
    out[..., n_measured.min() :] = 0
    spans = _spans(pieces, counts, stride or 1, max(_PART_SAMPLES, 4 * context), context)

    sizes = (spans[:, _STOP] - spans[:, _START]).tolist()
    lengths = np.array([padded_length(size, design.sfreq) for size in sizes])
    for alike in split_by(lengths):
        length = int(lengths[alike[0]])
        plan, n_spans = groups(design, length, stride), _n_rows(length // 2)
        for start in range(0, len(alike), n_spans):
            own = spans[alike[start : start + n_spans]]
            circles = continued(samples, own, length, design.sfreq)
            if stride and own[:, _SKIP].any():  # short transforms start at the first sample
                for circle, skip in zip(circles, own[:, _SKIP].tolist()):
                    circle[:] = np.concatenate([circle[skip:], circle[:skip]])
                own[:, _SKIP] = 0
            spectra = fft.rfft(circles, overwrite_x=True)
            for group in plan:
                n_signals = len(own) * len(group.bands)
                block = np.empty((min(_n_rows(group.length), n_signals), group.length), complex)
                for first in range(0, n_signals, len(block)):
                    rows = block[: n_signals - first]
                    _weigh(spectra.view(float), group.gains, group.support, first, rows.view(float))
                    signals = fft.ifft(rows, norm="forward", overwrite_x=True)
                    signals = (merge(signals) if merge else signals).view(float)
                    bands = group.bands[: len(group.bands) // n_merged]
                    if group.taps.size:
                        _interpolate(signals, group.taps, own, bands, first, out)
                    else:
                        _place(signals, own, bands, first // n_merged, out)
    return out


def _n_rows(length: int) -> int:
    return _VECTOR_ROWS * max(1, _BLOCK_SAMPLES // (_VECTOR_ROWS * length))


def _spans(pieces: Array, counts: Array, stride: int, part: int, context: int) -> Array:
    """Return a row for each stretch of samples that is filtered at once."""
    trace, piece = np.nonzero(counts)
    own, count, offset = (
        pieces[trace, piece],
        counts[trace, piece],
        (counts.cumsum(axis=1) - counts)[trace, piece],
    )
    first = own[:, FIRST] + (stride - 1) // 2
    if (n_parts := -(-count * stride // part)).max() > 1:
        index = np.arange(len(own)).repeat(n_parts)
        rank = np.arange(len(index)) - (n_parts.cumsum() - n_parts)[index]
        before, through = ((rank + k) * count[index] // n_parts[index] for k in (0, 1))
        trace, own, count = trace[index], own[index], through - before
        first, offset = first[index] + before * stride, offset[index] + before
    start = np.maximum(own[:, START], first - context)
    stop = np.minimum(own[:, STOP], first + count * stride + context)
    return np.array([trace, start, stop, first - start, count, offset]).T.copy()


@kernel
def _weigh(spectra: Array, gains: Array, support: Array, first: int, out: Array) -> None:
    """Fold each band's bins onto the length of its inverse transform, which samples its signal."""
    length = out.shape[1] // 2
    for row in range(len(out)):
        span, band = divmod(first + row, len(gains))
        target, start, stop = out[row], support[band, 0], support[band, 1]
        for k in range(2 * length):
            target[k] = 0.0
        while start < stop:
            at = start % length
            source, gain, folded = spectra[span, 2 * start :], gains[band, start:], target[2 * at :]
            for k in range(min(stop - start, length - at)):
                folded[2 * k] += source[2 * k] * gain[k]
                folded[2 * k + 1] += source[2 * k + 1] * gain[k]
            start += length - at


@kernel
def _place(signals: Array, spans: Array, bands: Array, first: int, out: Array) -> None:
    for row in range(len(signals)):
        index, band = divmod(first + row, len(bands))
        source, parts = (
            signals[row, 2 * spans[index, _SKIP] :],
            out[spans[index, _TRACE], bands[band]],
        )
        real, imag = parts[0, spans[index, _OFFSET] :], parts[1, spans[index, _OFFSET] :]
        for t in range(spans[index, _COUNT]):
            real[t], imag[t] = source[2 * t], source[2 * t + 1]


@kernel
def _interpolate(
    signals: Array, taps: Array, spans: Array, bands: Array, first: int, out: Array
) -> None:
    length, factor, lead = signals.shape[1] // 2, taps.shape[1], N_TAPS // 2 - 1
    x, y, between = (
        np.empty(length + N_TAPS),
        np.empty(length + N_TAPS),
        np.empty((2, factor, length)),
    )
    for row in range(len(signals)):
        index, band = divmod(first + row, len(bands))
        source, count = signals[row], spans[index, _COUNT]
        n_coarse = min(length, count // factor + 1)
        later_x, later_y = x[lead:], y[lead:]
        for m in range(length):
            later_x[m], later_y[m] = source[2 * m], source[2 * m + 1]
        for k in range(lead):  # around the circle
            x[k], y[k] = x[length + k], y[length + k]
        for k in range(lead, N_TAPS):
            x[length + k], y[length + k] = x[k], y[k]
        for place in range(factor):
            weights, real, imag = taps[band, place], between[0, place], between[1, place]
            for m in range(n_coarse):
                a = b = 0.0
                for k in range(N_TAPS):
                    a += weights[k, 0] * x[m + k] - weights[k, 1] * y[m + k]
                    b += weights[k, 0] * y[m + k] + weights[k, 1] * x[m + k]
                real[m], imag[m] = a, b
        for part in range(2):
            target, own = (
                out[spans[index, _TRACE], bands[band], part, spans[index, _OFFSET] :],
                between[part],
            )
            for place in range(0, factor, 4):
                p, q, r, s, n_whole = (
                    own[place],
                    own[place + 1],
                    own[place + 2],
                    own[place + 3],
                    count // factor,
                )
                for m in range(n_whole):
                    at = np.uint64(m * factor + place)
                    target[at], target[at + np.uint64(1)] = p[m], q[m]
                    target[at + np.uint64(2)], target[at + np.uint64(3)] = r[m], s[m]
            for t in range(count - count % factor, count):
                target[t] = own[t % factor, t // factor]
