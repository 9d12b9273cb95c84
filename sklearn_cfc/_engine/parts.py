"""Sorting the rows and pairs of a tile by the pieces that they can be measured on.

A pair is measured on the samples that are good in both of its traces, so that a bad trace costs
the other pairs nothing.
"""

import functools
from collections.abc import Iterator
from typing import NamedTuple

import numpy as np

from .._input.epochs import in_runs, split_by
from .._input.pieces import Framing, Traces, around_holes, trim
from .._utils.types import Array
from .tiles import Tile, make_tile

LONE_PAIR = {n: make_tile(np.array([[0, n - 1]]), np.arange(1), False) for n in (1, 2)}


class Part(NamedTuple):
    """Traces that hold the same number of frames, and where their values belong."""

    traces: Traces
    tile: Tile
    rows: Array  # (n_rows, 1)
    pairs: Array  # (n_rows or 1, n_pairs): positions among the pairs of the whole tile
    live: Array  # (n_rows, n_pairs): false where the value is to be thrown away
    n_frames: int
    has_holes: bool


def split_parts(
    traces: Traces, tile: Tile, framing: Framing, n_wanted: int | None, singly: bool = False
) -> Iterator[Part]:
    """Yield the pairs without holes all at once, and then the others, as rows of their own.

    The rows come with the same pieces. ``singly`` keeps that true in every part.
    """
    n_rows = len(traces.samples)
    has_holes = np.isnan(traces.samples.sum(axis=-1))  # (n_rows, n_channels)
    is_broken = has_holes[:, tile.ends].any(axis=-1)  # (n_rows, n_pairs)
    n_broken = np.count_nonzero(is_broken)
    trimmed, n_frames = _trim_alike(traces, framing, n_wanted)
    if n_frames and n_broken < is_broken.size:
        if n_broken:
            trimmed = trimmed._replace(
                samples=np.where(has_holes[..., np.newaxis], 0, traces.samples)
            )
        rows = np.arange(n_rows)[:, np.newaxis]
        pairs = np.arange(len(tile.pairs))[np.newaxis]
        yield Part(trimmed, tile, rows, pairs, ~is_broken, n_frames, has_holes=False)
    if not n_broken:
        return

    is_within = tile.ends[:, 0] == tile.ends[:, 1]
    for n_channels, is_wanted in (1, is_broken & is_within), (2, is_broken & ~is_within):
        if not is_wanted.any():
            continue
        for entries in in_runs(np.argwhere(is_wanted), has_holes.size):
            rows = entries[:, :1]
            pairs = entries[:, 1:]
            channels = tile.ends[pairs[:, 0], :n_channels]
            lone_pairs = Traces(
                traces.samples[rows, channels],
                traces.pieces[rows[:, 0]],
                traces.channels[rows, channels],
            )
            pieces, counts = trim(around_holes(lone_pairs).pieces, framing, n_wanted)
            lone_pairs = lone_pairs._replace(pieces=pieces)
            for alike in split_by(np.arange(len(counts)) if singly else counts):
                if counts[alike[0]]:
                    yield Part(
                        lone_pairs.rows(alike),
                        LONE_PAIR[n_channels],
                        rows[alike],
                        pairs[alike],
                        live=np.ones((len(alike), 1), bool),
                        n_frames=counts[alike[0]],
                        has_holes=True,
                    )


def _trim_alike(traces: Traces, framing: Framing, n_wanted: int | None) -> tuple[Traces, int]:
    """Trim rows that have the same pieces. Return them, and the number of frames in each."""
    pieces, n_frames = _trim_row(traces.pieces[0].astype(np.int64).tobytes(), framing, n_wanted)
    if pieces is None:
        return traces, n_frames
    return traces._replace(pieces=pieces[np.newaxis].repeat(len(traces.samples), 0)), n_frames


@functools.lru_cache(maxsize=32)
def _trim_row(table: bytes, framing: Framing, n_wanted: int | None) -> tuple[Array | None, int]:
    """Return the trimmed pieces, unless they are the same, and their frames."""
    pieces = np.frombuffer(table, np.int64).reshape(-1, 4)
    trimmed, n_frames = trim(pieces, framing, n_wanted)
    return None if np.array_equal(trimmed, pieces) else trimmed, int(n_frames)
