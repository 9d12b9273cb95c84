"""Warnings about doubtful science: one for each cause and call, wherever the work ran."""

import inspect
import threading
import warnings
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from types import FrameType
from typing import Any
from weakref import WeakKeyDictionary

from sklearn.utils.parallel import Parallel

from .docs import document
from .types import Array

Doubts = dict[str, tuple[float, str]]

_PASSED_THROUGH = {"sklearn_cfc", "sklearn", "joblib", "contextlib"}
_LOOPS = "sklearn.utils.parallel"

_local = threading.local()
_told_in: WeakKeyDictionary[Parallel, set[str]] = WeakKeyDictionary()


@document
class CouplingWarning(UserWarning):
    """The result is finite, but there is a reason to doubt what it means.

    See Also
    --------
    sklearn_cfc.diagnostics.check_coupling, Cleaned

    Examples
    --------
    >>> import warnings
    >>> import sklearn_cfc as cfc
    >>> with warnings.catch_warnings():
    ...     warnings.simplefilter("error", cfc.CouplingWarning)  # stop at the first doubt
    """


def doubt(cause: str, message: str, severity: float = 0) -> None:
    """Note a doubt. Of those with the same cause, the user sees the most severe."""
    doubts = getattr(_local, "doubts", None)
    if doubts is None:
        _warn(cause, message)
    elif cause not in doubts or severity > doubts[cause][0]:
        doubts[cause] = severity, message


def listing(items: Sequence[Any] | Array, most: int = 5, name: Callable[[Any], str] = str) -> str:
    """Name the first few items in a message, and count the others."""
    rest = f" and {len(items) - most} more" if len(items) > most else ""
    return ", ".join(name(item) for item in items[:most]) + rest


def p_text(pvalue: float, level: float = 0.05) -> str:
    """Write a p-value with two digits, or with as many as keep it on its side of the level."""
    texts = (f"{pvalue:.{n_digits}g}" for n_digits in range(2, 18))
    return next(text for text in texts if (float(text) <= level) == (pvalue <= level))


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


def is_in_a_fold() -> bool:
    """Tell whether one of scikit-learn's cross-validations has made this call.

    The numbers of a fold's epochs mean nothing to the user, so messages leave them out.
    """
    return any(_module(frame).startswith("sklearn.model_selection") for frame in _callers())


def some(things: str) -> str:
    """Return what a message says in a fold, in place of the names of rows or channels."""
    return f"some {things} (to see which, transform all of X outside the cross-validation)"


def _warn(cause: str, message: str) -> None:
    """Warn, pointing at the user's own line, unless another fold of this analysis has done so."""
    callers = list(_callers())
    told: set[str] = set()
    if is_in_a_fold():
        # Each cross-validation runs its folds through a Parallel of its own.
        loops = [frame.f_locals.get("self") for frame in callers if _module(frame) == _LOOPS]
        loops = [loop for loop in loops if isinstance(loop, Parallel)]
        told = _told_in.setdefault(loops[-1], told) if loops else told
    if cause not in told:
        is_ours = [_module(frame).partition(".")[0] in _PASSED_THROUGH for frame in callers]
        warnings.warn(message, CouplingWarning, stacklevel=[*is_ours, False].index(False))
        told.add(cause)


def _callers() -> Iterator[FrameType]:
    frame = inspect.currentframe()
    while frame is not None:
        yield frame
        frame = frame.f_back


def _module(frame: FrameType) -> str:
    return frame.f_globals.get("__name__") or ""


def one_line(estimator: object) -> str:
    """Return an estimator as it is written in code."""
    return " ".join(repr(estimator).split())
