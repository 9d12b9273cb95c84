"""The base of the wrappers that change what is measured, and leave the columns as they are."""

from dataclasses import replace
from typing import Any

import numpy as np

from ..._engine.amounts import shortest_duration
from ..._engine.protocol import Step
from ..._input.epochs import EpochSet
from ..._utils.checks import check_name, check_real
from ..._utils.doubts import collecting
from ..._utils.types import Array
from .branches import Branch, branches
from .wrapper import ColumnWrapper


class Adapter(ColumnWrapper):
    """Hands its estimator rows that are made of pieces, with ``duration`` seconds in each."""

    duration: float | str | None

    def _check(self, inside: list[Branch]) -> None:
        if isinstance(self.duration, str):
            check_name(self.duration, "duration", ("shortest",))
        elif self.duration is not None:
            check_real(self.duration, "duration", 0)

    def _fit(self, epochs: EpochSet, y: Any, groups: Any) -> None:
        self._check(self._unfitted())
        self.duration_ = None
        if isinstance(self.duration, str):
            with collecting():  # a first fit tells how each measure cuts its pieces
                self._fit_estimator(epochs, y, groups)
                inside = [(branch.measure, branch.prepare(epochs)) for branch in branches(self)]
                admitted = [(measure, measure._admit(prepared)) for measure, prepared in inside]
            self.duration_ = shortest_duration(admitted)
        elif self.duration is not None:
            self.duration_ = float(self.duration)
        super()._fit(epochs, y, groups)

    def _prepare(self, epochs: EpochSet) -> EpochSet:
        durations = filter(None, (self.duration_, epochs.duration))
        return replace(epochs, duration=min(durations, default=None))

    def _step(self, columns: Array) -> Step:
        return Step(np.asarray, columns)
