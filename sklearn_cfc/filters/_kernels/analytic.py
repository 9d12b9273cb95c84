"""Zero-phase filtering to the analytic signal: one transform a piece, one inverse a band.

Each piece is continued past its ends (``edges``) to a length that depends on its own alone, so a
row never depends on its batch.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from ..._compile.jit import lean_kernel
from ..._compile.pointers import aligned, at, complexes, load, store
from ..._compile.simd import LANES, join, root
from ..._input.epochs import split_by
from ..._input.pieces import FIRST, LAST, START, STOP
from ..._typing import Array
from .edges import continued, padded_length
from .fourier import Plan, analyse, plan_for, synthesise
from .rates import Design, gains_for

_BLOCK_SAMPLES = 2**17  # so that what passes between kernels stays in the processor's cache
# Longer pieces are filtered a part at a time, each with so many seconds of signal on both sides.
_PART_SAMPLES, _CONTEXT = 2**17, 30.0

# The columns of a table of spans.
TRACE, OFFSET, _START, _SIZE, SKIP, COUNT = range(6)


class Signals(NamedTuple):
    """The bands of a ``Design``. Zeros follow the traces that measure fewer samples than others."""

    analytic: Array  # (n_traces, n_bands, 2, n_measured): the real and imaginary parts
    envelopes: Array  # (n_traces, n_envelopes, n_measured)

    @classmethod
    def empty(cls, n_traces: int, design: Design, n_measured: int) -> "Signals":
        n_bands = len(design.bands) - design.n_envelopes
        return cls(
            aligned(n_traces, n_bands, 2, n_measured),
            aligned(n_traces, design.n_envelopes, n_measured),
        )


def band_signals(
    samples: Array, pieces: Array, design: Design, stride: int | None = None
) -> Signals:
    """Filter the traces (n_traces, n_times), and join what their pieces measure.

    With a ``stride``, only the middle one of each so many samples is given, and to about 1e-6.
    Without, all are given exactly.
    """
    n_measured = ((pieces[..., LAST] - pieces[..., FIRST]) // (stride or 1)).sum(axis=-1).tolist()
    out = Signals.empty(len(samples), design, max(n_measured))
    for array in out if min(n_measured) < max(n_measured) else ():
        array[..., min(n_measured) :] = 0
    for spans, circles in span_circles(samples, pieces, design.sfreq, stride or 1):
        write_bands(circles, spans, design, stride, out)
    return out


def span_circles(
    samples: Array, pieces: Array, sfreq: float, stride: int
) -> Iterator[tuple[Array, Array]]:
    """Yield a few spans of one size, and their samples continued into circles."""
    samples, context = np.ascontiguousarray(samples), round(_CONTEXT * sfreq)
    spans = _spans(pieces, stride, max(_PART_SAMPLES, 4 * context), context)
    for alike in split_by(spans[:, _SIZE]):
        length = padded_length(size := int(spans[alike[0], _SIZE]), sfreq)
        n_spans = LANES * max(1, _BLOCK_SAMPLES // (LANES * length))
        for first in range(0, len(alike), n_spans):
            own = spans[alike[first : first + n_spans]]
            starts = own[:, TRACE] * samples.shape[1] + own[:, _START]
            yield own, continued(samples, starts, size, length, sfreq)


def _spans(pieces: Array, stride: int, part: int, context: int) -> Array:
    """Return a row for each stretch of samples that is filtered at once."""
    counts = (pieces[..., LAST] - pieces[..., FIRST]) // stride
    (trace, _), is_used = counts.nonzero(), counts > 0
    own, count, offset = pieces[is_used], counts[is_used], (counts.cumsum(axis=1) - counts)[is_used]
    first = own[:, FIRST] + (stride - 1) // 2
    if count.max() * stride > part:
        n_parts = -(-count * stride // part)
        index = np.arange(len(own)).repeat(n_parts)
        each = (-(-count // n_parts))[index]
        before = each * (np.arange(len(index)) - (n_parts.cumsum() - n_parts)[index])
        trace, own, count = trace[index], own[index], np.minimum(each, count[index] - before)
        first, offset = first[index] + before * stride, offset[index] + before
    start = np.maximum(own[:, START], first - context)
    stop = np.minimum(own[:, STOP], first + count * stride + context)
    return np.array([trace, offset, start, stop - start, first - start, count]).T.copy()


def write_bands(
    circles: Array, spans: Array, design: Design, stride: int | None, out: Signals
) -> None:
    """Filter the circles, and write the samples that their spans measure."""
    length = circles.shape[1]
    gains, places, n_bins = gains_for(design, length, not stride)
    plans, work = (plan_for(length), plan_for(length // (stride or 1))), aligned(6, length)
    _write_bands(circles, spans, gains, places, n_bins, *plans, work, *out)


@lean_kernel
def _write_bands(
    circles: Array,
    spans: Array,
    gains: Array,
    places: Array,
    n_bins: int,
    whole: Plan,
    thinned: Plan,
    work: Array,
    analytic: Array,
    envelopes: Array,
) -> None:
    length, n_analytic, n_measured = circles.shape[1], analytic.shape[1], analytic.shape[3]
    x, y, real, imag, z = at(work, 0), at(work, 1), at(work, 2), at(work, 3), complexes(work, 4)
    period = LANES * len(thinned[0])
    for index in range(len(spans)):
        span, circle = at(spans, index), at(circles, index)
        skip = span[SKIP]
        if skip:  # time starts at the first sample that is measured
            for t in range(0, length - skip, LANES):
                store(real, t, load(circle, skip + t, length - skip - t))
            for t in range(0, skip, LANES):
                store(real, length - skip + t, load(circle, t))
        analyse(real if skip else circle, n_bins + LANES, whole, z, x, y)
        for band in range(len(places)):
            first, size = at(places, band)[0], at(places, band)[1]
            gain, place = at(gains, at(places, band)[2]), 0
            for k in range(0, size, LANES):  # folding the bins thins the signal
                value = load(gain, k) * join(load(x, first + k), load(y, first + k))
                if k >= period:
                    value += join(load(real, place), load(imag, place))
                store(real, place, value.real)
                store(imag, place, value.imag)
                place = place + LANES if place + LANES < period else 0
            synthesise(real, imag, first, min(size, period), thinned, z)
            count = span[COUNT]
            if band < n_analytic:
                target = at(analytic, span[TRACE], band, 0, span[OFFSET])
                for t in range(0, count, LANES):
                    point = z[t // LANES]
                    store(target, t, point.real, count - t)
                    store(target, n_measured + t, point.imag, count - t)
            else:
                target = at(envelopes, span[TRACE], band - n_analytic, span[OFFSET])
                for t in range(0, count, LANES):
                    point = z[t // LANES]
                    power = point.real * point.real + point.imag * point.imag
                    store(target, t, root(power), count - t)
