"""Pointers into C-contiguous arrays, for use inside tuned kernels.

A pointer is indexed like a flat array that starts there. It compiles several times as fast as a
slice. It does not keep its array alive, so point only into a kernel's arguments. Nothing checks
that an access stays inside the array, unless ``SKLEARN_CFC_CHECK_BOUNDS=1`` is set.

The functions here say in numpy what they mean, and run as they stand under ``NUMBA_DISABLE_JIT=1``.
In a compiled kernel, ``machine_code/pointers.py`` takes their place.
"""

import ctypes
import math
from typing import Any

import numpy as np

from .._utils.types import Array
from .simd import LANES, Plain, join, splat


def aligned(*shape: int) -> Array:
    """Return an empty array that starts on a cache line, where vectors load twice as fast."""
    memory: Any = np.empty(math.prod(shape) + LANES)
    first = -ctypes.addressof(ctypes.c_char.from_buffer(memory)) % (8 * LANES)
    return np.ndarray(shape, np.float64, memory, first)


class _PlainVectors:
    def __init__(self, numbers: Array, n_parts: int) -> None:
        self.numbers = numbers
        self.n_parts = n_parts
        self.size = n_parts * LANES

    def __getitem__(self, index: int) -> Any:
        parts = self.numbers[index * self.size :][: self.size]
        return join(*parts.reshape(2, LANES)) if self.n_parts == 2 else parts.copy().view(Plain)

    def __setitem__(self, index: int, value: Any) -> None:
        parts = np.concatenate([value.real, value.imag]) if self.n_parts == 2 else value
        self.numbers[index * self.size :][: self.size] = parts


def at(source: Any, *index: Any) -> Any:
    """Point to the start of ``source[index]``, in an array or beyond another pointer."""
    if isinstance(source, _PlainVectors):
        return _PlainVectors(source.numbers[sum(index) * source.size :], source.n_parts)
    offset = sum(int(k) * math.prod(source.shape[axis + 1 :]) for axis, k in enumerate(index))
    return source.reshape(-1)[offset:]


def reals(source: Any, *index: Any) -> Any:
    """Point as ``at`` does, but to real vectors."""
    found = at(source, *index)
    return _PlainVectors(getattr(found, "numbers", found), 1)


def complexes(source: Any, *index: Any) -> Any:
    """Point to complex vectors, each of which is stored as two real ones."""
    return _PlainVectors(reals(source, *index).numbers, 2)


def load(source: Any, offset: Any, n_lanes: int = LANES) -> Any:
    """Read the vector that starts so many numbers into an array, or beyond a pointer.

    Lanes from ``n_lanes`` on are not read, and are 0.
    """
    vector = splat(0.0)
    vector[:n_lanes] = at(source)[offset : offset + min(n_lanes, LANES)]
    return vector


def store(target: Any, offset: Any, vector: Any, n_lanes: int = LANES) -> None:
    """Write a vector likewise, or only its first lanes. Integers are truncated."""
    some = vector[: max(n_lanes, 0)]
    at(target)[offset : offset + len(some)] = some


def gather_rows(source: Any, step: int, n_rows: int) -> Any:
    """Read a vector from numbers ``step`` apart. Lanes from ``n_rows`` on take the first."""
    return source[step * np.arange(LANES) * (np.arange(LANES) < n_rows)].view(Plain)
