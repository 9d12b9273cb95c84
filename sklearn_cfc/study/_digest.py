"""Digests of all that a result depends on, which name the entries of the cache."""

import dis
import functools
import hashlib
import importlib.metadata
import re
import sys
import sysconfig
import types
from collections.abc import Iterator, Mapping
from contextlib import suppress
from pathlib import Path
from typing import Any

import numpy as np

from .._base import EpochTransformer
from .._input.epochs import EpochSet

_PACKAGE = Path(__file__).parents[1]
_LIBRARIES = "numpy", "scipy", "numba", "scikit-learn"
_INSTALLED = tuple(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib"))
#: Attributes of our estimators that change no value: they serve warnings, speed or the screen.
_NO_MATTER = {"n_jobs", "verbose", "_n_samples", "_n_times", "_n_usable", "_memory"}
#: What Python and scikit-learn put into a class by themselves.
_MACHINERY = re.compile(
    r"__(dict|weakref|doc|module|firstlineno|slotnames|annotat.*|dataclass_.*)__|_abc_impl|set_\w+_request"
)


def digest(*things: Any) -> str:
    """Return a name that changes with these things, and with the code that works on them."""
    hasher = _Hasher()
    hasher.add((_code_digest(), things))
    return hasher.sha.hexdigest()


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
def _code_digest() -> str:
    sha = hashlib.sha256()
    for path in sorted(_PACKAGE.rglob("*.py")):
        sha.update(path.read_bytes())
    sha.update(repr([importlib.metadata.version(name) for name in _LIBRARIES]).encode())
    return sha.hexdigest()


class _Hasher:
    """Goes through an object as pickle would, but also into the code that its user has written.

    A function counts with all that it refers to: constants, other functions and modules.
    """

    def __init__(self) -> None:
        self.sha = hashlib.sha256()
        self._entered: list[int] = []  # the objects that are being gone through, to end cycles

    def add(self, thing: Any) -> None:
        if thing is None or isinstance(thing, str | bytes | int | float | complex | np.generic):
            self.sha.update(f"{thing!r};".encode())
        elif isinstance(thing, np.ndarray) and not thing.dtype.hasobject:
            self.sha.update(f"{thing.dtype}{thing.shape}".encode() + thing.tobytes())
        elif id(thing) in self._entered:
            self.add(self._entered.index(id(thing)))
        else:
            self._entered.append(id(thing))
            self.sha.update(f"{type(thing).__name__}(".encode())
            for part in _parts(thing):
                self.add(part)
            self.sha.update(b")")
            self._entered.pop()


def _parts(thing: Any) -> Any:
    """Return what an object consists of. Raise an error for one that cannot be looked into."""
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
    if isinstance(thing, types.CodeType):
        return thing.co_code, thing.co_consts, thing.co_names
    if isinstance(thing, types.ModuleType):
        return _module_parts(thing)
    if isinstance(thing, property):
        return (thing.fget,)
    if isinstance(thing, staticmethod | classmethod):
        return (thing.__func__,)
    if isinstance(thing, types.FunctionType):
        return _function_parts(thing)
    if isinstance(thing, type):
        return _class_parts(thing)
    wrapped = getattr(thing, "__wrapped__", None)  # by numba, or by a cache
    if wrapped is not None:
        return (wrapped,)
    reduced = thing.__reduce_ex__(4)
    if isinstance(reduced, str):
        return (reduced,)
    return [list(part) if isinstance(part, Iterator) else part for part in reduced]


def _version(module_name: str | None) -> str | None:
    """Return the version of an installed module, or None for one of the user's own."""
    name = (module_name or "__main__").partition(".")[0]
    module = sys.modules.get(name)
    path = getattr(module, "__file__", None) or ""
    is_installed = path.startswith(_INSTALLED) and name != "__main__"
    if is_installed or name in sys.stdlib_module_names or name == _PACKAGE.name:
        return f"{module_name} {getattr(module, '__version__', '')}"
    return None


def _module_parts(module: types.ModuleType) -> Any:
    if (version := _version(module.__name__)) is not None:
        return (version,)
    return [item for item in vars(module).items() if not item[0].startswith("__")]


def _function_parts(function: types.FunctionType) -> Any:
    code = function.__code__
    enclosed = [cell.cell_contents for cell in function.__closure__ or ()]
    # A decorator may have given it another function's module and name.
    if (version := _version(function.__globals__.get("__name__"))) is not None:
        return version, function.__qualname__, [own for own in enclosed if callable(own)]
    names = sorted(_names_in(code) & function.__globals__.keys())
    referred = [function.__globals__[name] for name in names]
    imported = [_imported(name, function) for name in _imports_in(code)]
    return code, function.__defaults__, function.__kwdefaults__, enclosed, referred, imported


def _imports_in(code: types.CodeType) -> list[str]:
    """Return the modules that a function imports as it runs, and the names that it takes."""
    names = []
    module = ""
    for instruction in dis.get_instructions(code):
        if instruction.opname == "IMPORT_NAME":
            names.append(module := instruction.argval)
        elif instruction.opname == "IMPORT_FROM":
            names.append(f"{module}.{instruction.argval}")
    inner = [_imports_in(own) for own in code.co_consts if isinstance(own, types.CodeType)]
    return names + [name for own in inner for name in own]


def _imported(name: str, function: types.FunctionType) -> types.ModuleType | None:
    package = function.__globals__.get("__package__")
    for own in name, f"{package}.{name}".replace("..", ".").rstrip("."):
        with suppress(ImportError, TypeError, ValueError):
            return importlib.import_module(own)
    return None


def _names_in(code: types.CodeType) -> set[str]:
    inner = [_names_in(own) for own in code.co_consts if isinstance(own, types.CodeType)]
    return set(code.co_names).union(*inner)


def _class_parts(kind: type) -> Any:
    if (version := _version(kind.__module__)) is not None:
        return version, kind.__qualname__
    members = [(name, own) for name, own in vars(kind).items() if not _MACHINERY.fullmatch(name)]
    return kind.__bases__, members
