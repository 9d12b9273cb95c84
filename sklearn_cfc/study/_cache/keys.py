"""Digests of all that a result depends on, which name the entries of the cache."""

import functools
import hashlib
import importlib.metadata
import inspect
from collections.abc import Iterator, Mapping
from pathlib import Path
from typing import Any

import numpy as np

from ..._base import EpochTransformer
from ..._input.epochs import EpochSet

_PACKAGE = Path(__file__).parents[2]
_DATA = tuple, list, dict, set, frozenset, slice, range, np.ndarray
_LIBRARIES = "numpy", "scipy", "numba", "scikit-learn"
#: Attributes of our estimators that change no value: they serve warnings, speed or the screen.
_NO_MATTER = {
    "n_jobs",
    "verbose",
    "_n_samples",
    "_n_times",
    "_n_usable",
    "_unused_channels",
    "_memory",
}


def digest(*things: Any) -> str:
    """Return a name that changes with these things, and with this package and its libraries.

    Code counts by its name and its source text, and not by what it refers to: see ``behaviour``.
    """
    sha = hashlib.sha256(_code_digest())
    for piece in _as_bytes(things):
        sha.update(piece)
    return sha.hexdigest()


def digest_signals(epochs: EpochSet) -> str:
    """Digest the samples of every channel, and all that is known about them."""
    sha = hashlib.sha256()
    for number, source in enumerate(epochs.sources):
        rows = np.unique(epochs.row[epochs.source == number])
        _, n_channels, n_times = source.shape
        step = max(1, 2**20 // (len(rows) * n_channels))
        for start in range(0, n_times, step):
            block = source.read_named(
                rows, np.arange(n_channels), start, min(start + step, n_times)
            )
            sha.update(
                np.ascontiguousarray(np.ma.filled(block.astype(float, copy=False), np.nan)).data
            )
    headers = [source._replace(data=None) for source in epochs.sources]
    layout = epochs.source, epochs.row, epochs.offset, epochs.length, epochs.number
    return digest(sha.hexdigest(), headers, layout, epochs.is_pooled, epochs.sfreq, epochs.ch_names)


@functools.cache
def _code_digest() -> bytes:
    sha = hashlib.sha256()
    for path in sorted(_PACKAGE.rglob("*.py")):
        sha.update(path.read_bytes())
    sha.update(repr([importlib.metadata.version(name) for name in _LIBRARIES]).encode())
    return sha.digest()


def _as_bytes(thing: Any) -> Iterator[bytes]:
    """Spell an object out. Unlike a pickle, this is the same for all that are equal."""
    if thing is None or isinstance(thing, str | bytes | int | float | complex | np.generic):
        yield f"{thing!r};".encode()
    elif isinstance(thing, np.ndarray) and not thing.dtype.hasobject:
        yield f"{thing.dtype}{thing.shape}".encode() + thing.tobytes()
    else:
        yield f"{type(thing).__name__}(".encode()
        for part in _parts(thing):
            yield from _as_bytes(part)
        yield b")"


def _parts(thing: Any) -> Any:
    """Return what an object consists of. Raise an error for one that cannot be pickled."""
    if isinstance(thing, list | tuple):
        return thing
    if isinstance(thing, Mapping):
        return list(thing.items())
    if isinstance(thing, set | frozenset):
        return sorted(map(digest, thing))
    if isinstance(thing, np.ndarray):
        return thing.tolist()
    if isinstance(thing, EpochTransformer):
        state = sorted(item for item in vars(thing).items() if item[0] not in _NO_MATTER)
        return type(thing), state
    is_code = inspect.isclass(thing) or inspect.isfunction(thing) or hasattr(thing, "__wrapped__")
    if is_code and not isinstance(thing, functools.partial):
        return thing.__module__, thing.__qualname__, _source_text(thing), _constants(thing)
    reduced = thing.__reduce_ex__(4)
    if isinstance(reduced, str):
        return (reduced,)
    return [list(part) if isinstance(part, Iterator) else part for part in reduced]


def _constants(function: Any) -> list[Any]:
    """Return the data that a function has as defaults, or from its factory."""
    if not inspect.isfunction(function):
        return []
    defaults = [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    return [
        value for value in defaults + enclosed if np.isscalar(value) or isinstance(value, _DATA)
    ]


def _source_text(code: Any) -> str | None:
    if str(code.__module__).partition(".")[0] == _PACKAGE.name:  # which is in every digest
        return None
    try:
        return inspect.getsource(code)
    except (OSError, TypeError):  # as for what was typed at a prompt, or compiled
        return None
