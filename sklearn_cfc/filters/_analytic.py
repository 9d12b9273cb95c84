"""Zero-phase filtering to the analytic signal: one transform a piece, one inverse a band.

Each piece is continued past its ends to a length that depends on its own alone, so a row never
depends on its batch. A *span* is the stretch of samples that is filtered at once: a piece, or a
part of a very long one.
"""

import functools
from collections.abc import Iterator

import numpy as np

from .._input.epochs import split_by
from .._input.pieces import FIRST, LAST, START, STOP
from .._utils.memo import shared_memo
from .._utils.types import Array
from ._kernels.bands import BandSignals, FilterSpec, Spans, write_bands
from ._kernels.edges import TRACES_AT_ONCE, continued
from ._rates import padded_length

_BLOCK_SAMPLES = 2**17  # so that what passes between kernels stays in the processor's cache
_PART_SAMPLES = 2**17  # longer pieces are filtered a part at a time
CONTEXT = 30.0  # seconds of signal on both sides of a part


def longest_part(sfreq: float) -> int:
    """Return the most samples that one span measures."""
    return max(_PART_SAMPLES, 4 * round(CONTEXT * sfreq))


def band_signals(
    samples: Array, pieces: Array, design: FilterSpec, stride: int | None = None
) -> BandSignals:
    """Filter the traces (n_traces, n_times), and join what their pieces measure.

    With a ``stride``, only the middle one of each so many samples is given, and to about 1e-6.
    Without, all are given exactly.
    """
    counts = (pieces[..., LAST] - pieces[..., FIRST]) // (stride or 1)
    n_measured = counts.sum(axis=-1).tolist()
    signals = BandSignals.empty(len(samples), design, max(n_measured))
    if min(n_measured) < max(n_measured):
        signals.analytic[..., min(n_measured) :] = 0
        signals.envelopes[..., min(n_measured) :] = 0
    for spans, circles in continued_spans(samples, pieces, design.sfreq, stride or 1):
        write_bands(circles, spans, design, stride, signals)
    return signals


def continued_spans(
    samples: Array, pieces: Array, sfreq: float, stride: int
) -> Iterator[tuple[Spans, Array]]:
    """Yield a few spans of one size, and their samples continued into circles."""
    samples = np.ascontiguousarray(samples)
    spans, starts, sizes = _find_spans(pieces, stride, sfreq)
    flat_starts = spans.trace * samples.shape[1] + starts
    memo = shared_memo(samples)
    for alike in split_by(sizes):
        size = int(sizes[alike[0]])
        length = padded_length(size, sfreq)
        n_at_once = TRACES_AT_ONCE * max(1, _BLOCK_SAMPLES // (TRACES_AT_ONCE * length))
        for first in range(0, len(alike), n_at_once):
            block = alike[first : first + n_at_once]
            make = functools.partial(continued, samples, flat_starts[block], size, length, sfreq)
            key = "circles", flat_starts[block].tobytes(), size, sfreq
            yield spans.take(block), memo.once(key, make) if memo else make()


def _find_spans(pieces: Array, stride: int, sfreq: float) -> tuple[Spans, Array, Array]:
    """Return the spans, the sample at which each starts, and how many samples each reads."""
    counts = (pieces[..., LAST] - pieces[..., FIRST]) // stride  # (n_traces, n_pieces)
    is_used = counts > 0
    trace = is_used.nonzero()[0]
    piece = pieces[is_used]
    count = counts[is_used]
    offset = (counts.cumsum(axis=1) - counts)[is_used]
    first = piece[:, FIRST] + (stride - 1) // 2

    longest = longest_part(sfreq)
    if count.max() * stride > longest:
        n_parts = -(-count * stride // longest)
        whose = np.arange(len(piece)).repeat(n_parts)
        part_number = np.arange(len(whose)) - (n_parts.cumsum() - n_parts)[whose]
        part_count = (-(-count // n_parts))[whose]
        n_before = part_count * part_number
        trace = trace[whose]
        piece = piece[whose]
        count = np.minimum(part_count, count[whose] - n_before)
        first = first[whose] + n_before * stride
        offset = offset[whose] + n_before

    context = round(CONTEXT * sfreq)
    start = np.maximum(piece[:, START], first - context)
    stop = np.minimum(piece[:, STOP], first + count * stride + context)
    return Spans(trace, offset, first - start, count), start, stop - start
