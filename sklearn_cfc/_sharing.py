"""What several measures make of the same samples is made once.

The members of a union take turns at each chunk of traces, inside ``sharing``. Two of them that
filter it need the same predicted edges, and two with one window need the same Fourier segments.
"""

from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager
from contextvars import ContextVar

import numpy as np

from ._typing import Array

_MOST_BYTES = 32 * 2**20  # of samples and results that are kept


class Made:
    """The results that have been made of one array of samples."""

    def __init__(self, samples: Array, is_kept: bool) -> None:
        self.samples = samples
        self.is_kept = is_kept
        self.results: dict[Hashable, Array] = {}

    @property
    def n_bytes(self) -> int:
        return self.samples.nbytes + sum(result.nbytes for result in self.results.values())

    def once(self, key: Hashable, make: Callable[[], Array]) -> Array:
        """Return ``make()``, or what it gave before under this key. Nobody may write to that."""
        if not self.is_kept:
            return make()
        if key not in self.results:
            self.results[key] = make()
        return self.results[key]


_shared: ContextVar[list[Made] | None] = ContextVar("shared", default=None)


@contextmanager
def sharing() -> Iterator[None]:
    """Keep results until the block ends. No samples may be changed in place meanwhile."""
    token = _shared.set([])
    try:
        yield
    finally:
        _shared.reset(token)


def made_of(samples: Array) -> Made:
    """Return what has been made of these samples, or of equal ones."""
    shared = _shared.get()
    if shared is None:
        return Made(samples, is_kept=False)
    for made in shared:
        if _are_equal(made.samples, samples):
            return made
    has_room = sum(made.n_bytes for made in shared) + 2 * samples.nbytes <= _MOST_BYTES
    made = Made(samples, is_kept=has_room)
    if has_room:
        shared.append(made)
    return made


def _are_equal(first: Array, second: Array) -> bool:
    if first.__array_interface__ == second.__array_interface__:  # the same memory
        return True
    # Bits are compared, because NaN is not equal to itself.
    return np.array_equal(first.view(np.int64), second.view(np.int64))
