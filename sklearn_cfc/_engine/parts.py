"""Sorting the rows and pairs of a tile by the pieces that they can be measured on.

A pair is measured on the samples that are good in both of its traces, so that a bad trace costs
the other pairs nothing.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._input.epochs import in_runs, split_by
from .._input.pieces import Grain, Traces, around_holes, trim
from .._typing import Array
from .tiles import Tile, make_tile

_LONE_PAIR = {n: make_tile(np.array([[0, n - 1]]), np.arange(1), False) for n in (1, 2)}


class Part(NamedTuple):
    """Traces that hold the same number of grains, and where their values belong."""

    traces: Traces
    tile: Tile
    rows: Array  # (n_rows, 1)
    pairs: Array  # (n_rows or 1, n_pairs): positions among the pairs of the whole tile
    live: Array  # (n_rows, n_pairs): false where the value is to be thrown away
    n_grains: int
    has_holes: bool


def split_parts(
    traces: Traces, tile: Tile, grain: Grain, n_wanted: int | None, singly: bool = False
) -> Iterator[Part]:
    """Yield the pairs without holes all at once, and then the others, as rows of their own.

    The rows come with the same pieces. ``singly`` keeps that true in every part.
    """
    holed = np.isnan(traces.samples.sum(axis=-1))
    ends = tile.ends
    broken = holed[:, ends[:, 0]] | holed[:, ends[:, 1]]
    pieces, counts = trim(traces.pieces, grain, n_wanted)
    if counts[0] and not broken.all():
        samples = traces.samples
        if holed.any():
            samples = np.where(holed[..., np.newaxis], 0, samples)
        rows, pairs = np.arange(len(holed))[:, np.newaxis], np.arange(len(ends))[np.newaxis]
        intact = Traces(samples, pieces, traces.channels)
        yield Part(intact, tile, rows, pairs, ~broken, counts[0], False)
    if not broken.any():
        return

    within = ends[:, 0] == ends[:, 1]
    for n_channels, wanted in (1, broken & within), (2, broken & ~within):
        for entries in in_runs(np.argwhere(wanted), holed.size) if wanted.any() else ():
            rows, pairs = entries[:, :1], entries[:, 1:]
            own = rows, ends[pairs[:, 0], :n_channels]
            cut = around_holes(
                Traces(traces.samples[own], traces.pieces[rows[:, 0]], traces.channels[own])
            )
            pieces, counts = trim(cut.pieces, grain, n_wanted)
            for alike in split_by(np.arange(len(counts)) if singly else counts):
                if count := counts[alike[0]]:
                    part, live = (
                        cut._replace(pieces=pieces).rows(alike),
                        np.ones((len(alike), 1), bool),
                    )
                    yield Part(
                        part, _LONE_PAIR[n_channels], rows[alike], pairs[alike], live, count, True
                    )
