"""A user's own function as a method."""

import functools
import numbers
from collections.abc import Iterable, Mapping
from typing import Any

import numpy as np

from .._utils.checks import as_scalar, check_name, check_unique
from .._utils.types import Array, Metric
from ._methods import Method
from ._series import complex_signal


def check_methods(spec: Any, table: Mapping[str, Method]) -> tuple[list[str], dict[str, Metric]]:
    """Return the name of each method that ``spec`` lists, and those that are functions."""
    items = [spec] if isinstance(spec, str) or not isinstance(spec, Iterable) else list(spec)
    if not items:
        raise ValueError(f"method is empty. Choose from {', '.join(map(repr, table))}.")
    names = [_name(item) if callable(item) else check_name(item, "method", table) for item in items]
    check_unique(names, "method")
    return names, {name: item for name, item in zip(names, items) if callable(item)}


def user_method(function: Metric) -> Method:
    """Wrap ``function(seed, target)``. Coupling may move it either way, for all that we know."""
    reduce = functools.partial(_call_on_each_pair, function)
    return Method(
        f"our own function {_name(function)}",
        complex_signal,
        complex_signal,
        reduce,
        signed=True,
        n_bytes=48,
        takes_ratio=False,
    )


def _name(function: Any) -> str:
    if isinstance(function, functools.partial) and not hasattr(function, "__name__"):
        return _name(function.func)
    return getattr(function, "__name__", type(function).__name__).strip("<>")


def _call_on_each_pair(
    function: Metric, seed: Array, target: Array, cells: Array, n_bins: int, shifts: Array | None
) -> Array:
    """A ``Reduction``. The function gets copies, which it is free to change."""
    if shifts is None:
        shifts = np.zeros((len(seed), 1), np.int64)
    values = np.zeros((*seed.shape[:2], target.shape[1], shifts.shape[1], len(cells)))
    for batch, i, j, shift, cell in np.ndindex(values.shape):
        x = seed[batch, i, cells[cell, 0]].copy()
        y = np.roll(target[batch, j, cells[cell, 1]], shifts[batch, shift])
        if x.any() and y.any():  # flat traces are left out later
            values[batch, i, j, shift, cell] = _checked(function(x, y), function)
    return values


def _checked(result: Any, function: Metric) -> float:
    number = as_scalar(result)
    demand = f"The method {_name(function)} must return one finite real number, but returned"
    if isinstance(number, numbers.Real):
        if np.isfinite(float(number)):
            return float(number)
        raise ValueError(f"{demand} {number}.")
    if isinstance(number, numbers.Complex):
        raise ValueError(f"{demand} a complex one. Return its modulus, or one of its parts.")
    if isinstance(number, np.ndarray):
        raise ValueError(f"{demand} an array of shape {number.shape}. Reduce it over time.")
    raise ValueError(f"{demand} {type(number).__name__}.")
