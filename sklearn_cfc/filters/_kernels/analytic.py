"""Zero-phase filtering to the analytic signal: one transform a piece, one inverse a band.

Each piece is continued past its ends (``edges``) to a length that depends on its own alone, so a
row never depends on its batch. Pieces of one size go through side by side, in the lanes of vectors.
"""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from ..._compile.jit import helper, lean_kernel
from ..._compile.pointers import aligned, at, complexes, gather, gather_rows, store
from ..._compile.simd import LANES, join, root, splat
from ..._input.epochs import split_by
from ..._input.pieces import FIRST, LAST, START, STOP
from ..._typing import Array
from .edges import continued, padded_length
from .fourier import invert, plan_for, real_spectra
from .rates import N_TAPS, Design, Group, groups

_BLOCK_SAMPLES = 2**14  # a lane; so that what passes between kernels stays in the processor's cache
# Longer pieces are filtered a part at a time, each with so many seconds of signal on both sides.
_PART_SAMPLES, _CONTEXT = 2**17, 30.0
_LEAD = N_TAPS // 2 - 1  # the taps that come before a sample
_RUN = 128  # points that are written out for one lane, before the next has its turn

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

    With a ``stride``, only the middle one of each so many samples is given, and to about 1e-4.
    Without, all are given exactly.
    """
    n_measured = ((pieces[..., LAST] - pieces[..., FIRST]) // (stride or 1)).sum(axis=-1).tolist()
    out = Signals.empty(len(samples), design, max(n_measured))
    for array in out if min(n_measured) < max(n_measured) else ():
        array[..., min(n_measured) :] = 0
    for spans, plan, spectra in span_spectra(samples, pieces, design, stride):
        write_bands(spectra, plan, spans, out)
    return out


def span_spectra(
    samples: Array, pieces: Array, design: Design, stride: int | None
) -> Iterator[tuple[Array, list[Group], Array]]:
    """Yield spans of one size, the plan for their bands, and their spectra.

    Time starts at the first sample that is measured. Spans too few for their lanes take turns in
    them, so that the copies can serve for different bands.
    """
    samples, context = np.ascontiguousarray(samples), round(_CONTEXT * design.sfreq)
    spans, plans = _spans(pieces, stride or 1, max(_PART_SAMPLES, 4 * context), context), {}
    for alike in split_by(spans[:, _SIZE], spans[:, SKIP]):
        size, skip = spans[alike[0], [_SIZE, SKIP]].tolist()
        if (length := padded_length(size, design.sfreq)) not in plans:
            plans[length] = groups(design, length, stride)
        n_bins = max(group.gains.shape[1] for group in plans[length])
        n_spans = LANES * max(1, _BLOCK_SAMPLES // length)
        for first in range(0, len(alike), n_spans):
            own = spans[alike[first : first + n_spans]]
            starts = own[:, TRACE] * samples.shape[1] + own[:, _START]
            if n_last := len(own) % LANES:
                starts = np.concatenate(
                    [starts[:-n_last], starts[np.arange(LANES) % n_last - n_last]]
                )
            circles = continued(samples, starts.reshape(-1, LANES), size, length, design.sfreq)
            spectra = real_spectra(circles, skip, n_bins)
            del circles
            yield own, plans[length], spectra


def _spans(pieces: Array, stride: int, part: int, context: int) -> Array:
    """Return a row for each stretch of samples that is filtered at once."""
    counts = (pieces[..., LAST] - pieces[..., FIRST]) // stride
    where = trace, _ = np.nonzero(counts)
    own, count, offset = pieces[where], counts[where], (counts.cumsum(axis=1) - counts)[where]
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


def write_bands(spectra: Array, plan: list[Group], spans: Array, out: Signals) -> None:
    """Write ``COUNT`` samples of each span's bands at its ``TRACE`` and ``OFFSET``."""
    for bands, gains, support, length, taps in plan:
        work, rows = aligned(length + 2 * LANES, 2, LANES), np.empty(LANES, np.int64)
        _write_bands(
            spectra, spans, bands, gains, support, taps, *plan_for(length), work, rows, *out
        )


@lean_kernel
def _write_bands(
    spectra: Array,
    spans: Array,
    bands: Array,
    gains: Array,
    support: Array,
    taps: Array,
    order: Array,
    steps: Array,
    twiddles: Array,
    work: Array,
    rows: Array,
    analytic: Array,
    envelopes: Array,
) -> None:
    length, factor, n_taps = len(order), taps.shape[1], taps.shape[2]
    circle, n_analytic = complexes(work, _LEAD if n_taps else 0), analytic.shape[1]
    for group in range(len(spectra)):
        n_spans = min(LANES, len(spans) - group * LANES)
        for first in range(0, len(bands), LANES // n_spans):
            n_bands, start, stop = min(LANES // n_spans, len(bands) - first), gains.shape[1], 0
            for lane in range(LANES):
                band = first + min(lane // n_spans, n_bands - 1)
                at(rows)[lane], edges = band * gains.shape[1], at(support, band)
                start, stop = min(start, edges[0]), stop if stop > edges[1] else edges[1]
            # Folding the bins onto the length of the inverse transform samples the signal.
            spectrum, place = complexes(spectra, group), start % length
            for k in range(start, start + length):
                total = join(0.0, 0.0)
                while k < stop:
                    gain = (
                        gather(at(gains, 0, k), at(rows))
                        if n_bands > 1
                        else splat(at(gains, first)[k])
                    )
                    total, k = total + gain * spectrum[k], k + length
                circle[at(order)[place]], place = total, place + 1 if place + 1 < length else 0
            invert(circle, at(steps), len(steps), at(twiddles))
            for k in range(n_taps):  # around the circle
                m = k if k < _LEAD else length + k
                complexes(work)[m] = circle[(m - _LEAD) % length]

            for point in range(0, length, _RUN):
                for lane in range(n_spans * n_bands):
                    span, band = at(spans, group * LANES + lane % n_spans), first + lane // n_spans
                    t, row = point * factor, at(bands)[band]
                    target = (
                        at(analytic, span[TRACE], row, 0, span[OFFSET] + t)
                        if row < n_analytic
                        else at(envelopes, span[TRACE], row - n_analytic, span[OFFSET] + t)
                    )
                    count, imag = (
                        min(_RUN * factor, span[COUNT] - t),
                        analytic.shape[3] * (row < n_analytic),
                    )
                    _write_lane(
                        at(work, point, 0, lane),
                        complexes(taps, band),
                        factor,
                        n_taps,
                        count,
                        target,
                        imag,
                    )


@helper
def _write_lane(
    points: Any, taps: Any, factor: int, n_taps: int, count: int, out: Any, imag: int
) -> None:
    """Interpolate one lane. The imaginary part goes ``imag`` places on; 0 asks for a modulus."""
    m = place = 0
    for t in range(0, count, LANES):
        if n_taps:
            z = other = join(0.0, 0.0)
            for k in range(n_taps):
                point, tap = at(points, 2 * LANES * (m + k)), taps[place * n_taps + k]
                z, other = z + point[0] * tap, other + point[LANES] * tap
            z, place = join(z.real - other.imag, z.imag + other.real), place + LANES
            while place >= factor:
                m, place = m + 1, place - factor
        else:
            point = at(points, 2 * LANES * t)
            z = join(gather_rows(point, 2 * LANES), gather_rows(at(point, LANES), 2 * LANES))
        store(out, t + imag, z.imag if imag else root(z.real * z.real + z.imag * z.imag), count - t)
        if imag:
            store(out, t, z.real, count - t)
