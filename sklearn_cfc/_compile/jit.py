"""The one way in which kernels are compiled.

Kernels are serial and release the GIL. Numba's own ``parallel=True`` aborts the process when two
threads enter it on the workqueue layer and kills forked children on OpenMP, so all parallelism is
joblib's.
"""

from collections.abc import Callable
from typing import Any, TypeVar

from numba import njit

F = TypeVar("F", bound=Callable[..., Any])

# Sums may be reordered and fused, which lets them vectorise. NaN and infinity keep their meaning.
_OPTIONS = {"nogil": True, "error_model": "numpy", "fastmath": {"reassoc", "contract", "nsz"}}


def kernel(function: F) -> F:
    """Compile ``function`` on first use, and cache it if any cache folder is writable."""
    try:
        return njit(cache=True, **_OPTIONS)(function)  # type: ignore[call-overload]
    except RuntimeError:
        return njit(**_OPTIONS)(function)  # type: ignore[call-overload]
