"""Measuring all rows: planning the tasks, and gathering what they return."""

from collections.abc import Hashable, Sequence
from contextlib import nullcontext
from typing import NamedTuple

import numpy as np

from .._input.epochs import EpochSet, in_runs
from .._input.pieces import Traces
from .._rows.rows import Rows
from .._utils.checks import check_fits
from .._utils.memo import sharing
from .._utils.parallel import run_tasks, task_sizes
from .._utils.types import Array
from .amounts import doubt_amounts
from .long_rows import add_up_tile, stretch_length
from .parts import split_parts
from .protocol import FittedMeasure
from .tiles import CHUNK_BYTES, Narrowed, Tile, measure_tile, plan_tiles, rows_that_fit, split_bands

_KEPT_PLANS = 8
_CHUNKS_IN_A_TASK = 8  # few enough that Ctrl-C and the progress bar feel immediate


class Work(NamedTuple):
    """How to get through the traces of a task with one measure."""

    measures: list[Narrowed]  # one, unless the bands are taken a few at a time
    n_at_once: int  # samples of a row
    budget: int  # bytes


class Task(NamedTuple):
    """Some channel pairs of some rows, which are read once for all measures."""

    rows: Array
    tile: Tile
    works: list[Work]


def measure_rows(measures: Sequence[FittedMeasure], epochs: EpochSet) -> list[Array]:
    """Return each measure's columns for each row, with NaN where there is nothing to measure."""
    teams: dict[Hashable, list[int]] = {}
    rows_by_needs: dict[Hashable, Rows] = {}
    admitted = []
    for number, measure in enumerate(measures):
        check_fits(epochs.n_rows, measure._layout().kept.size)
        needs = measure._needs()
        rows = rows_by_needs[needs] = measure._admit(epochs, rows_by_needs.get(needs))
        admitted.append(rows)
        teams.setdefault(_team_of(measure, rows), []).append(number)

    tables = {}
    for numbers in teams.values():
        team = [measures[number] for number in numbers]
        for number, found in zip(numbers, _measure_together(team, admitted[numbers[0]])):
            tables[number] = _as_columns(measures[number], admitted[number], *found)
    return [tables[number] for number in range(len(measures))]


def _team_of(measure: FittedMeasure, rows: Rows) -> Hashable:
    """Return a key that is the same for measures that can share their tasks.

    Between channels, each needs tiles of its own size, or it would decompose traces too often.
    """
    pairs = measure._layout().pairs
    if measure.verbose or (pairs[:, 0] != pairs[:, 1]).any():
        return id(measure)
    return id(rows), pairs.tobytes(), repr(measure.n_jobs)


def _measure_together(team: list[FittedMeasure], rows: Rows) -> list[tuple[Array, Array]]:
    """Return each measure's values (n_rows, n_pairs, n_cells), and the frames behind each pair."""
    first = team[0]
    n_pairs = len(first._layout().pairs)
    pair_bytes = sum(sum(measure._footprint(rows.longest)) for measure in team)
    n_shares, budget = task_sizes(first.n_jobs, len(rows) * n_pairs * pair_bytes)
    tasks = _plan_tasks(team, rows, n_shares, budget)

    n_wanted = rows.epochs.n_wanted
    arguments = ((task, rows.read(task.rows, task.tile.channels), n_wanted) for task in tasks)
    n_jobs = first.n_jobs if n_shares > 1 else 1
    progress = type(first).__name__ if first.verbose else None
    results = run_tasks(_run, arguments, len(tasks), n_jobs, progress)
    values = [np.empty((len(rows), *measure._layout().kept.shape)) for measure in team]
    n_frames = np.empty((len(team), len(rows), n_pairs), np.int64)
    for result, task in zip(results, tasks):
        place = task.rows[:, np.newaxis], task.tile.pairs
        for number, (task_values, task_frames) in enumerate(result):
            values[number][place] = task_values
            n_frames[number][place] = task_frames
    return list(zip(values, n_frames))


def _as_columns(measure: FittedMeasure, rows: Rows, values: Array, n_frames: Array) -> Array:
    if rows.epochs.is_pooled or rows.epochs.cleaning is not None:
        doubt_amounts(measure, rows, n_frames)
    kept = measure._layout().kept
    return values.reshape(len(rows), -1) if kept.all() else values[:, kept]


def _plan_tasks(team: list[FittedMeasure], rows: Rows, n_shares: int, budget: int) -> list[Task]:
    kept_plans = team[0]._layout().plans
    # A refitted measure has a new layout. Those are kept with a plan, so their ids stay theirs.
    layouts = [measure._layout() for measure in team[1:]]
    n_tiles = -(-n_shares // len(rows))
    tasks = []
    for batch in rows.batches():
        sizes = len(batch), int(rows.length[batch[0]]), budget, n_tiles, n_shares
        key = *sizes, *map(id, layouts)
        if key in kept_plans:
            plan, _ = kept_plans[key]
        else:
            plan = _plan_batch(team, *sizes)
        if len(kept_plans) < _KEPT_PLANS:
            kept_plans[key] = plan, layouts
        tasks += [task._replace(rows=batch[task.rows]) for task in plan]
    return tasks


def _plan_batch(
    team: list[FittedMeasure], n_rows: int, n_times: int, budget: int, n_tiles: int, n_tasks: int
) -> list[Task]:
    """Cut rows of one length into at least so many tiles and tasks."""
    works = []
    trace_bytes = pair_bytes = 0
    for measure in team:
        n_at_once = stretch_length(measure, n_times)
        works.append(Work(split_bands(measure, n_at_once), n_at_once, budget))
        per_trace, per_pair = measure._footprint(n_at_once)
        per_trace += 8 * (n_times - n_at_once)  # all of a long row is read
        trace_bytes = max(trace_bytes, per_trace)
        pair_bytes = max(pair_bytes, per_pair)

    tiles = plan_tiles(team[0]._layout().pairs, trace_bytes, pair_bytes, budget, n_tiles)
    tasks = []
    for tile in tiles:
        row_bytes = tile.n_bytes(trace_bytes, pair_bytes)
        rows_in_a_task: float = rows_that_fit(row_bytes, tile, budget)
        if len(team) == 1:  # several measures take turns at one chunk, to share what they make
            rows_in_a_task *= _CHUNKS_IN_A_TASK * min(1, CHUNK_BYTES / row_bytes)
        rows_in_a_task = min(rows_in_a_task, np.ceil(n_rows * len(tiles) / n_tasks))
        tasks += [Task(index, tile, works) for index in in_runs(np.arange(n_rows), rows_in_a_task)]
    return tasks


def _run(task: Task, traces: Traces, n_wanted: int | None) -> list[tuple[Array, Array]]:
    with sharing() if len(task.works) > 1 else nullcontext():
        return [_measure_parts(work, traces, task.tile, n_wanted) for work in task.works]


def _measure_parts(
    work: Work, traces: Traces, tile: Tile, n_wanted: int | None
) -> tuple[Array, Array]:
    """Return the values (n_rows, n_pairs, n_cells), and the frames that each pair's are from."""
    framing = work.measures[0].measure._layout().framing
    n_frames = np.zeros((len(traces.samples), len(tile.pairs)), np.int64)
    values = np.empty((*n_frames.shape, sum(len(cells) for _, cells in work.measures)))
    for part in split_parts(traces, tile, framing, n_wanted):
        values[part.rows, part.pairs] = _measure_bands(work, part.traces, part.tile)
        n_frames[part.rows, part.pairs] = part.n_frames * part.live
    values[n_frames == 0] = np.nan
    return values, n_frames


def _measure_bands(work: Work, traces: Traces, tile: Tile) -> Array:
    """Return the values (n_rows, n_pairs, n_cells) of traces that all hold as many frames."""
    is_long = work.n_at_once < traces.samples.shape[-1]
    values = [
        add_up_tile(measure, traces, tile, work.n_at_once)
        if is_long
        else measure_tile(measure, traces, tile, work.budget)
        for measure, _ in work.measures
    ]
    if len(values) == 1:
        return values[0]
    cells = np.concatenate([cells for _, cells in work.measures])
    return np.dstack(values)[..., np.argsort(cells)]
