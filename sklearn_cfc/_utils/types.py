"""Type aliases shared across the package."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
from numpy.typing import NDArray

Array = NDArray[Any]
Edges = tuple[float, float]
BandSpec = str | Edges | Sequence[str | Edges] | Mapping[str, Edges] | None
PairSpec = str | Sequence[tuple[str | int, str | int]]
Names = str | Sequence[str]
Metric = Callable[[Array, Array], float]
MethodSpec = str | Metric | Sequence[str | Metric]
Seed = int | np.random.RandomState | np.random.Generator | None
