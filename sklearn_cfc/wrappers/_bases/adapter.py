"""The base of the wrappers that change what is measured, and leave the columns as they are."""

from dataclasses import replace

import numpy as np

from ..._checks import check_real
from ..._engine.protocol import Step
from ..._input.epochs import EpochSet
from ..._typing import Array
from .branches import Branch
from .wrapper import ColumnWrapper


class Adapter(ColumnWrapper):
    """Hands its estimator rows that are made of pieces, with ``duration`` seconds in each."""

    duration: float | None

    def _check(self, inside: list[Branch]) -> None:
        self._duration = None if self.duration is None else check_real(self.duration, "duration", 0)

    def _prepare(self, epochs: EpochSet) -> EpochSet:
        durations = filter(None, (self._duration, epochs.duration))
        return replace(epochs, duration=min(durations, default=None))

    def _step(self, columns: Array) -> Step:
        return Step(np.asarray, columns)
