"""What several readers need of the same samples is made once, and kept in a ``Memo``.

Each set of epochs has one, for what was found in it. Inside ``sharing``, so has each chunk of
traces at which the members of a union take turns, for its predicted edges and its Fourier segments.
"""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar
from typing import Any, TypeVar

import numpy as np

from .types import Array

T = TypeVar("T")

_MOST_SHARED_BYTES = 32 * 2**20  # of chunks and their results


class Memo:
    """Results by their keys. Nobody may write to one."""

    def __init__(self, room: float = 0) -> None:
        self.room = room  # the bytes that results as large as the samples may take
        self.results: dict[Hashable, Any] = {}
        self._reserved: dict[Hashable, int] = {}

    def once(self, key: Hashable, make: Callable[[], T]) -> T:
        """Return ``make()``, or what it gave before under this key."""
        if key not in self.results:
            self.results[key] = make()
        return self.results[key]

    def reserve(self, key: Hashable, n_bytes: int) -> bool:
        """Tell whether there is room for a large result, and if so hold that room for it."""
        if key not in self._reserved and sum(self._reserved.values()) + n_bytes <= self.room:
            self._reserved[key] = n_bytes
        return key in self._reserved


_chunks: ContextVar[list[tuple[Array, Memo]] | None] = ContextVar("chunks", default=None)


@contextmanager
def sharing() -> Iterator[None]:
    """Keep the chunks' memos until the block ends. No samples may be changed in place meanwhile."""
    token = _chunks.set([])
    try:
        yield
    finally:
        _chunks.reset(token)


def shared_memo(samples: Array) -> Memo | None:
    """Return the memo of these samples or of equal ones, or None if results are not to be kept."""
    chunks = _chunks.get()
    if chunks is None:
        return None
    n_bytes = 2 * samples.nbytes
    for chunk, memo in chunks:
        if _are_equal(chunk, samples):
            return memo
        n_bytes += chunk.nbytes + sum(result.nbytes for result in memo.results.values())
    if n_bytes > _MOST_SHARED_BYTES:
        return None
    chunks.append((samples, Memo()))
    return chunks[-1][1]


def _are_equal(first: Array, second: Array) -> bool:
    if first.__array_interface__ == second.__array_interface__:  # the same memory
        return True
    # Bits are compared, because NaN is not equal to itself.
    return np.array_equal(first.view(np.int64), second.view(np.int64))
