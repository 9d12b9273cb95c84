"""Measuring all rows: planning the tasks, and gathering what they return."""

from typing import NamedTuple

import numpy as np

from .._artifacts.rows import Rows
from .._checks import check_fits
from .._input.epochs import EpochSet, in_runs
from .._input.pieces import Traces
from .._parallel import run_tasks, task_sizes
from .._typing import Array
from .amounts import doubt_amounts
from .long_rows import add_up_tile, stretch_length
from .parts import split_parts
from .protocol import Measure
from .tiles import CHUNK_BYTES, Narrowed, Tile, measure_tile, plan_tiles, split_bands

_KEPT_PLANS = 8
_CHUNKS_IN_A_TASK = 8  # few enough that Ctrl-C and the progress bar feel immediate


class Task(NamedTuple):
    """Some channel pairs of some rows, and how to get through them."""

    rows: Array
    tile: Tile
    measures: list[Narrowed]  # one, unless the bands are taken a few at a time
    n_at_once: int  # samples of a row
    budget: int  # bytes


def measure_rows(measure: Measure, epochs: EpochSet) -> Array:
    """Return the measure's columns for each row, with NaN where there is nothing to measure."""
    layout = measure._layout()
    check_fits(epochs.n_rows, layout.kept.size)
    rows = measure._admit(epochs)
    n_bytes = len(rows) * len(layout.pairs) * sum(measure._footprint(rows.longest))
    n_shares, budget = task_sizes(measure.n_jobs, n_bytes)
    tasks = _plan_tasks(measure, rows, n_shares, budget)

    n_wanted = rows.epochs.n_wanted
    arguments = ((task, rows.read(task.rows, task.tile.channels), n_wanted) for task in tasks)
    n_jobs = measure.n_jobs if n_shares > 1 else 1
    progress = type(measure).__name__ if measure.verbose else None
    results = run_tasks(_run, arguments, len(tasks), n_jobs, progress)
    values = np.empty((len(rows), *layout.kept.shape))
    n_frames = np.empty(values.shape[:2], np.int64)
    for (task_values, task_frames), task in zip(results, tasks):
        values[task.rows[:, np.newaxis], task.tile.pairs] = task_values
        n_frames[task.rows[:, np.newaxis], task.tile.pairs] = task_frames
    if epochs.is_pooled or epochs.cleaning is not None:
        doubt_amounts(measure, rows, n_frames)
    return values.reshape(len(rows), -1) if layout.kept.all() else values[:, layout.kept]


def _plan_tasks(measure: Measure, rows: Rows, n_shares: int, budget: int) -> list[Task]:
    kept_plans = measure._layout().plans
    n_tiles = -(-n_shares // len(rows))
    tasks = []
    for batch in rows.batches():
        sizes = len(batch), int(rows.length[batch[0]]), budget, n_tiles, n_shares
        plan = kept_plans.get(sizes) or _plan_batch(measure, *sizes)
        if len(kept_plans) < _KEPT_PLANS:
            kept_plans[sizes] = plan
        tasks += [task._replace(rows=batch[task.rows]) for task in plan]
    return tasks


def _plan_batch(
    measure: Measure, n_rows: int, n_times: int, budget: int, n_tiles: int, n_tasks: int
) -> list[Task]:
    """Cut rows of one length into at least so many tiles and tasks."""
    n_at_once = stretch_length(measure, n_times)
    measures = split_bands(measure, n_at_once)
    trace_bytes, pair_bytes = measure._footprint(n_at_once)
    trace_bytes += 8 * (n_times - n_at_once)  # all of a long row is read
    tiles = plan_tiles(measure._layout().pairs, trace_bytes, pair_bytes, budget, n_tiles)
    tasks = []
    for tile in tiles:
        row_bytes = tile.n_bytes(trace_bytes, pair_bytes)
        rows_in_a_chunk = max(1, min(budget, CHUNK_BYTES) // row_bytes)
        n_chunks = _CHUNKS_IN_A_TASK * min(1, CHUNK_BYTES / row_bytes)
        rows_in_a_task = min(rows_in_a_chunk * n_chunks, np.ceil(n_rows * len(tiles) / n_tasks))
        for index in in_runs(np.arange(n_rows), rows_in_a_task):
            tasks.append(Task(index, tile, measures, n_at_once, budget))
    return tasks


def _run(task: Task, traces: Traces, n_wanted: int | None) -> tuple[Array, Array]:
    """Return the values (n_rows, n_pairs, n_cells), and the frames that each pair's are from."""
    framing = task.measures[0].measure._layout().framing
    n_frames = np.zeros((len(task.rows), len(task.tile.pairs)), np.int64)
    values = np.empty((*n_frames.shape, sum(len(cells) for _, cells in task.measures)))
    for part in split_parts(traces, task.tile, framing, n_wanted):
        values[part.rows, part.pairs] = _measure_bands(task, part.traces, part.tile)
        n_frames[part.rows, part.pairs] = part.n_frames * part.live
    values[n_frames == 0] = np.nan
    return values, n_frames


def _measure_bands(task: Task, traces: Traces, tile: Tile) -> Array:
    """Return the values (n_rows, n_pairs, n_cells) of traces that all hold as many frames."""
    is_long = task.n_at_once < traces.samples.shape[-1]
    values = [
        add_up_tile(measure, traces, tile, task.n_at_once)
        if is_long
        else measure_tile(measure, traces, tile, task.budget)
        for measure, _ in task.measures
    ]
    if len(values) == 1:
        return values[0]
    cells = np.concatenate([cells for _, cells in task.measures])
    return np.dstack(values)[..., np.argsort(cells)]
