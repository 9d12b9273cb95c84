"""The one way in which kernels are compiled.

Kernels are serial and release the GIL. Numba's own ``parallel=True`` aborts the process when two
threads enter it on the workqueue layer and kills forked children on OpenMP, so all parallelism is
joblib's.
"""

import functools
import hashlib
import sys
import time
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
from numba import config, njit
from numba.core import event
from numba.core.cpu import CPUTargetOptions

F = TypeVar("F", bound=Callable[..., Any])

# Sums may be reordered and fused, which lets them vectorise. NaN and infinity keep their meaning.
_OPTIONS = {
    "nogil": True,
    "error_model": "numpy",
    "fastmath": {"reassoc", "contract", "nsz"},
    "no_cfunc_wrapper": True,
}
_LEAN = {"_nrt": False} if hasattr(CPUTargetOptions, "_nrt") else {}  # no reference counts
_PATIENCE = 2.0  # seconds of compiling, after which a terminal is told


def kernel(function: F, **options: Any) -> F:
    """Compile ``function`` on first use, and cache it if any cache folder is writable."""
    if config.DISABLE_JIT:  # type: ignore[attr-defined]
        return _as_silent_as_compiled(function)
    # Numba watches only the kernel's own file, though code and constants from others are compiled
    # into it. The name is part of the cache's key, so it takes in all of them.
    function.__qualname__ += f"_{source_digest(Path(__file__).parents[1])}"
    try:
        return njit(cache=True, **_OPTIONS, **options)(function)  # type: ignore[call-overload]
    except RuntimeError:
        return njit(**_OPTIONS, **options)(function)  # type: ignore[call-overload]


def lean_kernel(function: F) -> F:
    """Make a kernel that gets all its memory from the caller. That is quicker to compile."""
    return kernel(function, **_LEAN)


def helper(function: F) -> F:
    """Make a lean function for kernels alone to call."""
    return njit(no_cpython_wrapper=True, **_OPTIONS, **_LEAN)(function)  # type: ignore[call-overload]


def _as_silent_as_compiled(function: F) -> Any:
    """Kernels divide by zero in lanes that they then discard."""

    @functools.wraps(function)
    def run(*args: Any) -> Any:
        with np.errstate(all="ignore"):
            return function(*args)

    return run


@functools.cache
def source_digest(package: Path) -> str:
    """Return a digest of this folder's files, and of all files that import from it."""
    digest = hashlib.sha256()
    for path in sorted(package.rglob("*.py")):
        source = path.read_bytes()
        if path.parent.name == "_compile" or b"_compile." in source:
            digest.update(source)
    return digest.hexdigest()[:10]


class _Notice(event.Listener):
    """Says once why the first call is slow."""

    spent, started, is_said = 0.0, 0.0, False

    def on_start(self, compilation: Any) -> None:
        self.started = time.monotonic()

    def on_end(self, compilation: Any) -> None:
        if compilation.data["dispatcher"].py_func.__module__.startswith("sklearn_cfc"):
            self.spent += time.monotonic() - self.started
            self.started = time.monotonic()
            if self.spent > _PATIENCE and not self.is_said and sys.stderr and sys.stderr.isatty():
                self.is_said = True
                print(
                    "sklearn_cfc is compiling its kernels. Later runs use a cache.", file=sys.stderr
                )


event.register("numba:compile", _Notice())
