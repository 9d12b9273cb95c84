"""Running a method on a user's arrays."""

from typing import Any

import numpy as np

from .._checks import check_count, check_signal
from .._typing import Array
from ._methods import Method
from ._series import Derivation, Series, phase, values

ONE_CELL = np.zeros((1, 2), np.int64)


def broadcast(**signals: Any) -> tuple[tuple[int, ...], list[Array]]:
    """Return the signals' common leading shape, and each as (n_traces, 1, n_times)."""
    arrays = [check_signal(signal, name) for name, signal in signals.items()]
    shapes = " and ".join(f"{name} {array.shape}" for name, array in zip(signals, arrays))
    if len({array.shape[-1] for array in arrays}) > 1:
        raise ValueError(f"The last axis is time, and differs in length between {shapes}.")
    try:
        shape = np.broadcast_shapes(*(array.shape for array in arrays))
    except ValueError as error:
        raise ValueError(f"The shapes of {shapes} do not broadcast.") from error
    return shape[:-1], [
        np.array(np.broadcast_to(x, shape), order="C").reshape(-1, 1, shape[-1]) for x in arrays
    ]


def evaluate(
    method: Method,
    signals: dict[str, Any],
    kinds: tuple[Derivation, Derivation] = (phase, values),
    *,
    n_bins: int = 18,
    multiples: tuple[int, int] = (1, 1),
    **options: Any,
) -> Array:
    """Apply ``method`` to the two named ``signals``, which are series of the given ``kinds``."""
    n_bins = check_count(n_bins, "n_bins", 2, 1000)
    shape, arrays = broadcast(**signals)
    seed, target = (
        Series({kind: x}, n_bins=n_bins, multiples=np.array([multiple]), **options)[derive]
        for kind, x, multiple, derive in zip(kinds, arrays, multiples, (method.seed, method.target))
    )
    result = method(seed[:, np.newaxis], target[:, np.newaxis], ONE_CELL, n_bins)
    return result.reshape(shape if len(method.columns) == 1 else (*shape, -1))[()]
