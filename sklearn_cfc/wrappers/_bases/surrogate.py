"""What ``SurrogateMask`` and ``SurrogateScore`` share: choosing a scheme and planning the work."""

from collections.abc import Callable, Iterator
from typing import Any, NamedTuple, cast

import numpy as np
import pandas as pd

from ..._base import EpochTransformer
from ..._checks import check_count, check_fits, check_name, check_real
from ..._doubts import doubt
from ..._engine.nulls import Block, Draw
from ..._engine.parallel import n_shares, run_tasks, task_budget
from ..._engine.tiles import Tile, plan_tiles
from ..._input.epochs import EpochSet
from ..._typing import Array, Seed
from ...surrogates._inference import check_correction
from ...surrogates._schemes import SCHEMES
from .wrapper import ColumnWrapper, Wrapper, nesting, unwrap


class Task(NamedTuple):
    """Epochs whose surrogates are made together, and the output columns that result."""

    epochs: Array
    stretch: slice
    tiles: list[Tile]
    columns: Array
    draw: Draw


class SurrogateWrapper(Wrapper):
    """Compares a measure, or a summary of one, with surrogates."""

    surrogate: str
    n_surrogates: int
    alpha: float
    correction: str | None
    random_state: Seed
    n_jobs: int | None
    verbose: bool

    def _clone(self) -> EpochTransformer:
        self._scheme = check_name(self.surrogate, "surrogate", ("auto", *SCHEMES))
        self._n_surrogates = check_count(self.n_surrogates, "n_surrogates", 2)
        self._alpha = check_real(self.alpha, "alpha", 0, 1)
        self._correction = check_correction(self.correction)
        for inner in nesting(self)[1]:
            if isinstance(inner, SurrogateWrapper) or not isinstance(inner, ColumnWrapper):
                raise TypeError(
                    f"{type(self).__name__} cannot make surrogates of {type(inner).__name__}. "
                    "Put it directly around the measure, and other wrappers around it."
                )
        return super()._clone()

    def _overrides(self) -> dict[str, Any]:
        measure, _ = nesting(self)
        n_jobs = measure.n_jobs if self.n_jobs is None else self.n_jobs
        return self._for_measure(n_jobs=n_jobs, verbose=measure.verbose or self.verbose)

    def _choose_scheme(self, can_shuffle: bool) -> str:
        measure, _ = unwrap(self.estimator_)
        usable = [scheme for scheme in SCHEMES if not measure._refusal(scheme)]
        scheme = self._scheme
        if scheme == "auto":
            scheme = "epoch_shuffle" if can_shuffle else "time_shift"
            if usable and (scheme not in usable or measure._shares_spectrum()):
                scheme = "phase_randomization"
        if scheme not in usable:
            raise ValueError(
                f"surrogate={self._scheme!r} means nothing for this {type(measure).__name__}: "
                f"{measure._refusal(scheme)}."
                + (f" Use {usable[-1]!r}." if len(usable) == 1 else "")
            )
        return scheme

    def _note_columns(self, table: pd.DataFrame) -> None:
        """Keep which columns are tested, and how. A peak's frequencies share its verdict."""
        if table.empty:
            raise ValueError("The estimator has dropped all its features: nothing is left to test.")
        self._signed = table["signed"].to_numpy(bool)
        self._lead = np.arange(len(table)) - table["follows"].to_numpy(int)
        self._tested = self._lead == np.arange(len(table))
        check_fits(self._n_surrogates, len(table), "surrogates")

    def _doubt_reach(self, n_tests: int, remedy: str = "") -> None:
        """Doubt a permutation test that cannot call even the strongest lone feature significant."""
        factor = n_tests if self._correction in ("bonferroni", "fdr") else 1
        smallest = min(1, factor / (1 + self._n_surrogates))
        if smallest > self._alpha:
            needed = int(np.ceil(factor / self._alpha))
            doubt(
                "significance",
                f"With n_surrogates={self._n_surrogates} and correction={self._correction!r} over "
                f"{n_tests} tests, a single feature cannot reach alpha={self._alpha:g}: its "
                f"smallest p is {smallest:.3g}. Use n_surrogates={needed} or more"
                + (f", correction='max'{remedy}." if factor > 1 else "."),
                severity=1,
            )

    def _plan(self, epochs: EpochSet, units: list[tuple[Array, slice, Draw]]) -> list[Task]:
        """Split units of epochs into tasks by channel pairs, where the columns allow it."""
        measure, wrappers = unwrap(self.estimator_)
        kept = measure._kept_cells(measure._pairs)
        if kept is None:
            kept = np.ones((len(measure._pairs), measure._n_cells), bool)
        column_of = (np.cumsum(kept) - 1).reshape(kept.shape)
        budget, wanted = task_budget(measure.n_jobs), n_shares(measure.n_jobs)

        tasks = []
        plans: dict[tuple[int, int], list[Tile]] = {}
        for index, stretch, draw in units:
            n_epochs, n_times = shape = len(index), int(epochs.length[index[0]])
            if shape not in plans:
                trace, pair = measure._cost(n_times)
                values = 24 * n_epochs * (1 + draw.n_surrogates) * measure._n_cells
                if draw.scheme == "epoch_shuffle":
                    trace, pair = n_epochs * trace // 2, n_epochs**2 * pair
                elif draw.scheme == "time_shift":
                    pair = (1 + draw.n_surrogates) * pair + trace
                trace += 40 * n_epochs * n_times
                at_least = -(-wanted // len(units))
                plans[shape] = plan_tiles(measure._pairs, trace, pair + values, budget, at_least)
            if wrappers:
                check_fits(n_epochs * (1 + draw.n_surrogates), kept.size, "surrogate epochs")
                tasks.append(Task(index, stretch, plans[shape], np.arange(len(self._lead)), draw))
                continue
            for tile in plans[shape]:
                columns = column_of[tile.pairs][kept[tile.pairs]]
                tasks.append(Task(index, stretch, [tile], columns, draw))
        return tasks

    def _run(
        self, function: Callable[..., Any], tasks: list[Task], epochs: EpochSet, flat: Array
    ) -> Iterator[tuple[Any, Task]]:
        """Yield ``function(measure, wrappers, blocks, draw, signed, tested)`` and its task."""
        measure, wrappers = unwrap(self.estimator_)

        def arguments(task: Task) -> tuple[Any, ...]:
            blocks = [
                Block(
                    epochs.read(task.epochs, tile.channels),
                    flat[np.ix_(task.epochs, tile.channels)],
                    task.stretch,
                    tile,
                )
                for tile in task.tiles
            ]
            traits = self._signed[task.columns], self._tested[task.columns]
            return measure, cast(list[ColumnWrapper], wrappers), blocks, task.draw, *traits

        progress = type(self).__name__ if measure.verbose else None
        results = run_tasks(function, map(arguments, tasks), len(tasks), measure.n_jobs, progress)
        return zip(results, tasks)
