"""Measuring a row that is too long for the memory, by adding up totals over its stretches.

The other way is to take a few bands at a time, which decomposes the same samples again and again.
"""

from collections.abc import Iterator

import numpy as np

from .._input.pieces import FIRST, LAST, START, STOP, Framing, Traces
from .._utils.types import Array
from ..filters._analytic import CONTEXT, longest_part
from .protocol import FittedMeasure
from .tiles import Tile, as_batches, by_pair, decompose_tile, fits_in_memory


def stretch_length(measure: FittedMeasure, n_times: int) -> int:
    """Return how many of a row's samples to measure at once: all, unless it is to be added up."""
    if fits_in_memory(measure, n_times) or measure._tally() is None:
        return n_times
    return min(n_times, longest_part(measure.sfreq_))


def add_up_tile(measure: FittedMeasure, traces: Traces, tile: Tile, n_at_once: int) -> Array:
    """Return what ``measure_tile`` does, from stretches of about ``n_at_once`` samples."""
    tally = measure._tally()
    assert tally is not None
    framing = measure._layout().framing
    context = round(CONTEXT * measure.sfreq_)
    values = []
    for row in range(len(traces.samples)):
        sums: list[Array] = []
        for pieces in _stretches(traces.pieces[row], framing, n_at_once):
            stretch = _cut_out(traces.rows(slice(row, row + 1)), pieces, context)
            seed, target = decompose_tile(tally.decompose, stretch, tile)
            totals = tally.totals(as_batches(seed, tile), as_batches(target, tile))
            sums = list(map(np.add, sums, totals)) if sums else totals
        values.append(by_pair(tally.finish(sums), tile))
    return np.concatenate(values)


def _stretches(pieces: Array, framing: Framing, n_at_once: int) -> Iterator[Array]:
    """Yield tables of pieces that, between them, hold each of a row's frames once."""
    most_frames = max(1, n_at_once // framing.step)
    table: list[list[int]] = []
    n_in_table = 0
    for start, stop, first, last in pieces.tolist():
        n_frames = int(framing.n_in(last - first))
        n_parts = -(-n_frames // most_frames)
        for part in range(n_parts):
            n_before = part * n_frames // n_parts
            count = (part + 1) * n_frames // n_parts - n_before
            if n_in_table + count > most_frames:
                yield np.array(table)
                table = []
                n_in_table = 0
            part_first = first + n_before * framing.step
            table.append([start, stop, part_first, part_first + framing.n_times(count)])
            n_in_table += count
    yield np.array(table)


def _cut_out(traces: Traces, pieces: Array, context: int) -> Traces:
    """Return one row with these pieces, and only the samples that the filters will read."""
    start = max(pieces[0, START], pieces[0, FIRST] - context)
    stop = min(pieces[-1, STOP], pieces[-1, LAST] + context)
    moved = np.clip(pieces, start, stop) - start
    return Traces(traces.samples[..., start:stop].copy(), moved[np.newaxis], traces.channels)
