"""Measuring all rows: planning the tasks, and gathering what they return."""

from functools import partial

import numpy as np

from .._checks import check_fits
from .._input.epochs import EpochSet, in_runs
from .._input.pieces import Traces
from .._parallel import run_tasks, task_sizes
from .._typing import Array
from .amounts import doubt_amounts
from .parts import split_parts
from .protocol import Measure
from .tiles import CHUNK_BYTES, Tile, measure_tile, plan_tiles, split_bands

_KEPT_PLANS = 8
_CHUNKS_IN_A_TASK = 8  # few enough that Ctrl-C and the progress bar feel immediate


def measure_rows(measure: Measure, epochs: EpochSet) -> Array:
    """Return the measure's columns for each row, with NaN where there is nothing to measure."""
    layout = measure._layout()
    check_fits(epochs.n_rows, layout.kept.size)
    rows = measure._admit(epochs)
    n_bytes = len(rows) * len(layout.pairs) * sum(measure._footprint(max(rows.length.tolist())))
    wanted, budget = task_sizes(measure.n_jobs, n_bytes)
    tasks = []
    for batch in rows.batches():
        shape = len(batch), int(rows.length[batch[0]]), budget, -(-wanted // len(rows)), wanted
        plan = layout.plans.get(shape) or _plan(measure, *shape)
        if len(layout.plans) < _KEPT_PLANS:
            layout.plans[shape] = plan
        tasks += [(batch[index], tile, measures) for index, tile, measures in plan]

    arguments = (
        (measures, rows.read(index, tile.channels), tile, budget) for index, tile, measures in tasks
    )
    progress = type(measure).__name__ if measure.verbose else None
    work = _measure_bands if rows.are_intact else partial(_measure_parts, rows.epochs.n_wanted)
    blocks = run_tasks(work, arguments, len(tasks), measure.n_jobs if wanted > 1 else 1, progress)
    out = np.empty((len(rows), *layout.kept.shape))
    n_grains = np.empty(out.shape[:2], np.int64)
    for block, (index, tile, _) in zip(blocks, tasks):
        where = (index[:, np.newaxis], tile.pairs) if tasks[1:] else ...
        if rows.are_intact:
            out[where] = block
        else:
            out[where], n_grains[where] = block
    if epochs.is_pooled or epochs.cleaning:
        doubt_amounts(measure, rows, n_grains)
    return out.reshape(len(rows), -1) if layout.kept.all() else out[:, layout.kept]


def _plan(
    measure: Measure, n_rows: int, n_times: int, budget: int, n_tiles: int, n_tasks: int
) -> list[tuple[Array, Tile, list[tuple[Measure, Array]]]]:
    """Cut a batch into at least so many tiles and tasks: rows, their tile, and the bands."""
    measures, sizes, tasks = split_bands(measure, n_times), measure._footprint(n_times), []
    tiles = plan_tiles(measure._layout().pairs, *sizes, budget, n_tiles)
    for tile in tiles:
        step = max(1, min(budget, CHUNK_BYTES) // tile.n_bytes(*sizes))
        n_chunks = _CHUNKS_IN_A_TASK * min(1, CHUNK_BYTES / tile.n_bytes(*sizes))
        size = min(step * n_chunks, np.ceil(n_rows * len(tiles) / n_tasks))
        tasks += [(index, tile, measures) for index in in_runs(np.arange(n_rows), size)]
    return tasks


def _measure_bands(
    measures: list[tuple[Measure, Array]], traces: Traces, tile: Tile, budget: int
) -> Array:
    """Return the values (n_rows, n_pairs, n_cells) of traces without holes."""
    values = [measure_tile(measure, traces, tile, budget) for measure, _ in measures]
    if len(values) == 1:
        return values[0]
    return np.dstack(values)[..., np.argsort(np.concatenate([cells for _, cells in measures]))]


def _measure_parts(
    n_wanted: int | None,
    measures: list[tuple[Measure, Array]],
    traces: Traces,
    tile: Tile,
    budget: int,
) -> tuple[Array, Array]:
    """Return the values of any traces, and the grains that each pair's are from."""
    n_grains = np.zeros((len(traces.samples), len(tile.pairs)), np.int64)
    out = np.empty((*n_grains.shape, sum(len(cells) for _, cells in measures)))
    for part in split_parts(traces, tile, measures[0][0]._layout().grain, n_wanted):
        out[part.rows, part.pairs] = _measure_bands(measures, part.traces, part.tile, budget)
        n_grains[part.rows, part.pairs] = part.n_grains * part.live
    out[n_grains == 0] = np.nan
    return out, n_grains
