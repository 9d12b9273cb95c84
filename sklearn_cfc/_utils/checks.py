"""Checks of arguments and sizes, with errors that say what to do."""

import ctypes
import difflib
import functools
import importlib
import math
import numbers
import os
from collections.abc import Callable, Collection, Iterable, Iterator
from contextlib import contextmanager, suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numpy as np
from sklearn.utils import check_random_state, check_scalar

from .types import Array, Seed

F = TypeVar("F", bound=Callable[..., Any])

MAX_FEATURES = 20_000_000
_ASSUMED_MEMORY = 16 * 2**30


def suggest(name: str, options: Iterable[str]) -> str:
    """Return a sentence that names the option nearest to ``name``, if any is near."""

    def likeness(option: str) -> float:  # the second term, blind to order, sees swapped letters
        matcher = difflib.SequenceMatcher(None, name.lower(), option.lower())
        return (matcher.ratio() + matcher.quick_ratio()) / 2

    nearest = max(options, key=likeness, default=None)
    return f" Did you mean {nearest!r}?" if nearest and likeness(nearest) >= 0.6 else ""


@contextmanager
def naming(subject: str) -> Iterator[None]:
    """Start the messages of errors in bad input with what they are about."""
    try:
        yield
    except (TypeError, ValueError) as error:
        error.args = (f"{subject}: {error}",)
        raise


def check_name(value: Any, argument: str, options: Collection[str]) -> str:
    """Return the option that ``value`` names, in any letter case."""
    choices = f"Choose from {', '.join(map(repr, options))}."
    if not isinstance(value, str):
        raise TypeError(f"{argument} must be a name, not {value!r}. {choices}")
    if value.lower() not in options:
        raise ValueError(f"Unknown {argument} {value!r}.{suggest(value, options)} {choices}")
    return value.lower()


def check_names(values: Any, argument: str, options: Collection[str]) -> list[str]:
    """Return the options named by one name or a list of names."""
    if isinstance(values, str) or not isinstance(values, Iterable):
        values = [values]
    names = [check_name(value, argument, options) for value in values]
    if not names:
        raise ValueError(f"{argument} is empty. Choose from {', '.join(map(repr, options))}.")
    check_unique(names, argument)
    return names


def check_unique(values: Iterable[Any], argument: str) -> None:
    """Refuse a list that holds something twice."""
    seen = set()
    for value in values:
        if value in seen:
            raise ValueError(f"{argument} has a duplicate: {value!r}. List each one once.")
        seen.add(value)


def as_scalar(value: Any) -> Any:
    """Return Python's own number for one of numpy's, or for the 0-D array of ``numpy.load``."""
    is_numpy_scalar = isinstance(value, np.generic | np.ndarray) and value.ndim == 0
    return value.item() if is_numpy_scalar else value


def with_plain_scalars(function: F) -> F:
    """Hand a function Python's own numbers, which neither overflow nor round to float32."""

    @functools.wraps(function)
    def call(*args: Any, **options: Any) -> Any:
        plain_options = {name: as_scalar(value) for name, value in options.items()}
        return function(*map(as_scalar, args), **plain_options)

    return cast(F, call)


def check_real(
    value: Any,
    argument: str,
    low: float | None = None,
    high: float | None = None,
    closed: str = "neither",
) -> float:
    """Return a finite number between ``low`` and ``high``; ``closed`` names the ends allowed."""
    value = as_scalar(value)
    check_scalar(
        value, argument, numbers.Real, min_val=low, max_val=high, include_boundaries=closed
    )
    if not math.isfinite(value):
        raise ValueError(f"{argument} must be finite, not {value}.")
    return float(value)


def check_level(value: Any, argument: str, high: float | None = None) -> float:
    """Return a number from 0 to ``high``, both included."""
    return check_real(value, argument, 0, high, closed="left" if high is None else "both")


def check_count(value: Any, argument: str, low: int = 1, high: int | None = None) -> int:
    """Return an integer from ``low`` to ``high``."""
    if type(value) is int and low <= value and (high is None or value <= high):
        return value
    value = as_scalar(value)
    return int(check_scalar(value, argument, numbers.Integral, min_val=low, max_val=high))


def check_ratio(ratio: Any) -> tuple[int, int]:
    """Return the integers (n, m) of an n:m locking."""
    parts = [as_scalar(k) for k in ratio] if isinstance(ratio, Iterable) else []
    if len(parts) != 2 or not all(isinstance(k, numbers.Integral) and int(k) > 0 for k in parts):
        raise ValueError(
            f"ratios are pairs of positive integers (n, m), such as (2, 3), not {ratio!r}. "
            "A wrapped phase cannot be multiplied by a fraction."
        )
    return int(parts[0]), int(parts[1])


def check_flag(value: Any, argument: str) -> bool:
    """Return a boolean, refusing look-alikes such as ``"False"``."""
    if not isinstance(as_scalar(value), bool):
        raise TypeError(f"{argument} must be True or False, not {value!r}.")
    return bool(value)


def seed_of(random_state: Seed) -> int:
    """Return a number to seed with, which for None is the same in every run."""
    return 0 if random_state is None else 1 + int(check_rng(random_state).randint(2**31 - 2))


def check_rng(random_state: Seed) -> np.random.RandomState:
    """Return a ``RandomState``, whose streams numpy keeps the same across its versions."""
    if isinstance(random_state, np.random.Generator):
        random_state = int(random_state.integers(2**32))
    return check_random_state(as_scalar(random_state))


def check_signal(values: Any, argument: str) -> Array:
    """Return a finite float64 array with time on its last axis."""
    if np.ma.is_masked(values):
        raise ValueError(f"{argument} has masked samples. Fill or remove them.")
    array = np.asarray(values)
    if array.dtype.kind not in "iuf":
        raise TypeError(f"{argument} must hold real numbers, not {array.dtype}.")
    if array.ndim == 0 or array.shape[-1] < 2 or array.size == 0:
        raise ValueError(
            f"{argument} needs at least 2 samples on its last axis, but has shape {array.shape}."
        )
    if not np.isfinite(array).all():
        raise ValueError(f"{argument} contains NaN or infinity.")
    return array.astype(np.float64)


def require(module: str, extra: str) -> Any:
    """Import an optional dependency, or say how to get it."""
    try:
        return importlib.import_module(module)
    except ImportError as error:
        name = module.partition(".")[0]
        raise ImportError(f"This needs {name}. Install it, or the extra [{extra}].") from error


def check_n_features(n_features: int) -> None:
    """Refuse a feature table that would be too large to build."""
    if n_features > MAX_FEATURES:
        raise ValueError(
            f"This request has {n_features:,} features, and the limit is {MAX_FEATURES:,}. Reduce "
            "the channel pairs, bands, methods or windows, or use a statistic other than 'full'."
        )


@functools.cache
def memory_limit(root: str = "/") -> int:
    """Return the bytes that this process may use: the machine's, or its container's."""
    limits = [_physical_memory()]
    groups = [Path()]
    with suppress(OSError):  # a job scheduler limits a group further down
        lines = Path(root, "proc/self/cgroup").read_text().splitlines()
        groups += [Path(line.split(":", 2)[-1].lstrip("/")) for line in lines]
    for group in {folder for path in groups for folder in (path, *path.parents)}:
        for path in group / "memory.max", "memory" / group / "memory.limit_in_bytes":
            with suppress(OSError, ValueError):  # no such file, or "max"
                limits.append(int(Path(root, "sys/fs/cgroup", path).read_text()))
    return min(limits)


def _physical_memory() -> int:
    """Ask the system. If it does not tell, assume a modest machine."""
    with suppress(AttributeError, ValueError):
        return os.sysconf("SC_PAGE_SIZE") * os.sysconf("SC_PHYS_PAGES")
    with suppress(AttributeError, OSError):  # Windows has no sysconf
        kilobytes = ctypes.c_ulonglong()
        windows = ctypes.windll.kernel32  # type: ignore[attr-defined]
        if windows.GetPhysicallyInstalledSystemMemory(ctypes.byref(kilobytes)):
            return 1024 * kilobytes.value
    return _ASSUMED_MEMORY


def check_fits(n_rows: int, n_features: int, rows: str = "epochs") -> None:
    """Refuse a float64 table that is larger than the memory."""
    memory = memory_limit()
    size = 8 * n_rows * n_features
    if size > memory:
        raise ValueError(
            f"{n_rows:,} {rows} x {n_features:,} features need {size / 1e9:,.1f} GB, and the limit "
            f"is the memory at hand, {memory / 1e9:,.1f} GB. Reduce the {rows} in one call, "
            "the channel pairs or the bands."
        )
