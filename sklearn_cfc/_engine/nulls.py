"""Planning and running the surrogates of one measure, through the wrappers around it.

Each task takes one tile of one block of rows through the wrappers' steps, so that no nesting holds
the surrogates of all channel pairs at once.
"""

import functools
import itertools
from collections.abc import Callable, Iterator, Sequence
from typing import Any, NamedTuple

import numpy as np

from .._input.pieces import Traces
from .._rows.rows import Rows
from .._utils.parallel import run_tasks, task_sizes
from .._utils.types import Array
from ..surrogates._schemes import SCHEMES
from .flips import MOST_UNITS, flipped_values
from .protocol import Combiner, FittedMeasure, Step
from .schemes import Draw, scheme_values
from .tiles import Tile, make_tile, plan_tiles, split_bands

#: ``reduce(values, columns)`` takes (n_rows, 1 + n_surrogates, n_columns), and runs in the task.
Reduce = Callable[[Array, Array], Any]


class Recipe(NamedTuple):
    """Some of a measure's cells, and the scheme that some channel pairs take for them."""

    scheme: str
    measure: FittedMeasure
    cells: Array
    wanted: Array  # (n_pairs, n_cells here)


class NullPlan(NamedTuple):
    """What to do with the traces of one tile."""

    tile: Tile
    recipes: list[Recipe]
    kept: Array  # (n_pairs here, n_cells)
    steps: list[Step]  # up to the first that merges channel pairs
    columns: Array  # that the steps result in


class NullTask(NamedTuple):
    """One tile of one block."""

    rows: Array
    plan: NullPlan
    draw: Draw


def run_nulls(
    measure: FittedMeasure,
    combiners: Sequence[Combiner],
    rows: Rows,
    schemes: Array,
    blocks: Sequence[tuple[Array, int]],
    draw: Draw,
    reduce: Reduce,
    label: str,
) -> Iterator[tuple[Array, Array, Any]]:
    """Yield the rows of a block, some columns of the last combiner, and their reduced values.

    ``schemes`` gives a position in ``SCHEMES`` for each channel pair and cell. Each block is some
    rows of one batch, and the seed of their surrogates.
    """
    n_shares, budget = task_sizes(measure.n_jobs)
    n_tiles = -(-n_shares // len(blocks))
    draw = draw._replace(n_wanted=rows.epochs.n_wanted, budget=budget)
    plans: dict[tuple[int, int], list[NullPlan]] = {}
    tasks = []
    for index, seed in blocks:
        shape = len(index), int(rows.length[index[0]])
        if shape not in plans:
            plans[shape] = _plan(measure, combiners, schemes, *shape, draw, n_tiles)
        tasks += [NullTask(index, plan, draw._replace(seed=seed)) for plan in plans[shape]]

    arguments = (
        (task.plan, rows.read(task.rows, task.plan.tile.channels), task.draw, reduce)
        for task in tasks
    )
    progress = label if measure.verbose else None
    results = zip(run_tasks(_run, arguments, len(tasks), measure.n_jobs, progress), tasks)
    steps = _steps(combiners, np.arange(measure._layout().kept.sum()))
    merge = _first_merge(steps)
    if merge is None:
        for result, task in results:
            yield task.rows, task.plan.columns, result
        return
    for index, merged in _merge_tiles(results, steps[merge]):
        values = _apply(steps[merge + 1 :], merged)
        values = values.reshape(-1, 1 + draw.n_surrogates, values.shape[-1])
        yield index, steps[-1].columns, reduce(values, steps[-1].columns)


def _merge_tiles(
    results: Iterator[tuple[Array, NullTask]], step: Step
) -> Iterator[tuple[Array, Array]]:
    """Add up the partial sums of each block's tiles. Yield its rows and the step's values."""
    assert step.finish is not None
    for _, of_one_block in itertools.groupby(results, lambda result: result[1].rows[0]):
        first_sums, first_task = first = next(of_one_block)
        total = np.zeros((*first_sums.shape[:-1], len(step.columns)))
        for sums, task in itertools.chain([first], of_one_block):
            total[..., np.searchsorted(step.columns, task.plan.columns)] += sums
        yield first_task.rows, step.finish(total)


def columns_fed_by(measure: FittedMeasure, combiners: Sequence[Combiner], cells: Array) -> Array:
    """Return the last combiner's columns that some of the cells (n_pairs, n_cells) go into."""
    values = np.where(cells[measure._layout().kept], 1.0, np.nan)[np.newaxis]
    columns = np.arange(values.size)
    for step in _steps(combiners, columns):
        values = step.apply(values)
        columns = step.columns
        values = step.finish(values) if step.finish else values
    return columns[~np.isnan(values[0])]


def _plan(
    measure: FittedMeasure,
    combiners: Sequence[Combiner],
    schemes: Array,
    n_rows: int,
    n_times: int,
    draw: Draw,
    at_least: int,
) -> list[NullPlan]:
    layout = measure._layout()
    recipes = []
    for number in np.unique(schemes[layout.kept]):
        wanted = (schemes == number) & layout.kept
        band_pairs = np.unique(layout.band_pair_of[wanted.any(axis=0)])
        recipes += [
            Recipe(SCHEMES[number], part, cells, wanted[:, cells])
            for part, cells in split_bands(measure, n_times, band_pairs)
        ]
    sizes = (_sizes(recipe, n_rows, n_times, draw) for recipe in recipes)
    trace_bytes, pair_bytes = np.max(list(sizes), axis=0).tolist()
    n_values = 1 if recipes[0].scheme == "sign_flip" and not draw.alone else n_rows
    pair_bytes += 8 * (4 + 2 * len(combiners)) * n_values * (1 + draw.n_surrogates) * layout.n_cells
    with_reverse = any(combiner._needs_reverse() for combiner in combiners)

    column_of = (layout.kept.cumsum() - 1).reshape(layout.kept.shape)
    plans = []
    for tile in plan_tiles(
        layout.pairs, trace_bytes, pair_bytes, draw.budget, at_least, with_reverse
    ):
        kept = layout.kept[tile.pairs]
        columns = column_of[tile.pairs][kept]
        steps = _steps(combiners, columns)
        if (merge := _first_merge(steps)) is not None:
            steps = steps[: merge + 1]
        columns = steps[-1].columns if steps else columns
        tile_recipes = [recipe._replace(wanted=recipe.wanted[tile.pairs]) for recipe in recipes]
        if len(columns):
            plans.append(NullPlan(tile, tile_recipes, kept, steps, columns))
    return plans


def _sizes(recipe: Recipe, n_rows: int, n_times: int, draw: Draw) -> tuple[int, int]:
    """Estimate the bytes that a scheme needs for one channel of a block, and for one pair."""
    trace, pair = recipe.measure._footprint(n_times)
    if recipe.scheme == "epoch_shuffle":
        trace = max(trace, n_rows * trace // 2)
        pair = n_rows**2 * pair
    elif recipe.scheme == "time_shift":
        pair = (1 + draw.n_surrogates) * pair + trace
    elif recipe.scheme == "sign_flip":
        trace = n_rows * trace
        pair = MOST_UNITS * pair // 2
    return trace + 40 * n_rows * n_times, pair


def _steps(combiners: Sequence[Combiner], columns: Array) -> list[Step]:
    steps = []
    for combiner in combiners:
        steps.append(combiner._step(columns))
        columns = steps[-1].columns
    return steps


def _first_merge(steps: Sequence[Step]) -> int | None:
    return next((index for index, step in enumerate(steps) if step.finish), None)


def _apply(steps: Sequence[Step], values: Array) -> Array:
    for step in steps:
        values = step.apply(values)
    return values


def _run(plan: NullPlan, traces: Traces, draw: Draw, reduce: Reduce) -> Any:
    """Return a tile's reduced values, or its partial sums if a step merges channel pairs."""
    tile = plan.tile
    values = None
    for scheme, measure, cells, wanted in plan.recipes:
        make = flipped_values if scheme == "sign_flip" else functools.partial(scheme_values, scheme)
        if wanted.all() and len(cells) == plan.kept.shape[1]:
            values = make(measure, traces, tile, draw)
        elif wanted.any():
            pairs = np.flatnonzero(wanted.any(axis=1))
            some = make_tile(tile.ends, pairs, tile.is_grid and len(pairs) > len(tile.channels))
            found = make(measure, traces.pick(some.channels), some, draw)
            if values is None:
                values = np.empty((*found.shape[:2], *plan.kept.shape))
            pair, cell = np.nonzero(wanted[pairs])
            values[:, :, pairs[pair], cells[cell]] = found[:, :, pair, cell]
    assert values is not None
    n_values = values.shape[0] * values.shape[1]
    values = (values if plan.kept.all() else values[:, :, plan.kept]).reshape(n_values, -1)
    values = _apply(plan.steps, values)
    if _first_merge(plan.steps) is not None:
        return values
    return reduce(values.reshape(-1, 1 + draw.n_surrogates, values.shape[-1]), plan.columns)
