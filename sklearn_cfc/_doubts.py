"""Warnings about doubtful science: one for each cause and call, wherever the work ran."""

import inspect
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from typing import Any

from ._typing import Array

Doubts = dict[str, tuple[float, str]]

_local = threading.local()


class CouplingWarning(UserWarning):
    """The result is finite, but there is a reason to doubt what it means."""


def doubt(cause: str, message: str, severity: float = 0) -> None:
    """Note a doubt. Of those with the same cause, the user sees the most severe."""
    doubts = getattr(_local, "doubts", None)
    if doubts is None:
        _warn(message)
    elif cause not in doubts or severity > doubts[cause][0]:
        doubts[cause] = severity, message


def listing(items: Sequence[Any] | Array, most: int = 5, name: Callable[[Any], str] = str) -> str:
    """Name the first few items in a message, and count the others."""
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(name(item) for item in items[:most]) + rest


@contextmanager
def collecting() -> Iterator[Doubts]:
    """Hold back the doubts raised in this thread, for the caller to pass on or discard."""
    outer = getattr(_local, "doubts", None)
    doubts: Doubts = {}
    _local.doubts = doubts
    try:
        yield doubts
    finally:
        _local.doubts = outer


def pass_on(doubts: Doubts) -> None:
    """Raise doubts that were collected elsewhere."""
    for cause, (severity, message) in doubts.items():
        doubt(cause, message, severity)


@contextmanager
def reporting() -> Iterator[None]:
    """Span one call: its doubts become warnings when the outermost such call ends."""
    with collecting() as doubts:
        yield
    pass_on(doubts)


def _warn(message: str) -> None:
    """Warn, pointing at the user's own line."""
    frame, level = inspect.currentframe(), 1
    while frame is not None:
        package = frame.f_globals.get("__name__", "").partition(".")[0]
        if package not in {"sklearn_cfc", "sklearn", "joblib", "contextlib"}:
            break
        frame, level = frame.f_back, level + 1
    warnings.warn(message, CouplingWarning, stacklevel=level)
