"""Arrays, and whatever numpy makes one of, as a ``Source``."""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import sparse

from .._utils.types import Array
from .sources import Source

_SHAPES = "X must have shape (n_epochs, n_channels, n_times), or (n_epochs, n_times) for 1 channel"


def array_source(item: Any, is_epoch: bool) -> Source:
    """Wrap an array without copying it. With ``is_epoch``, it has no axis of epochs."""
    if isinstance(item, Iterator):
        raise TypeError(f"X is a {type(item).__name__}, which can be read only once. Pass list(X).")
    array = as_real(item)
    array = _as_3d(array[np.newaxis] if is_epoch else array)
    return Source(array, np.arange(array.shape[1]))


def as_real(item: Any) -> Array:
    """Return an array of real numbers, or say what is in the way."""
    if sparse.issparse(item):
        raise TypeError("X is sparse. Pass a dense array.")
    try:
        array = item if np.ma.is_masked(item) else np.asarray(item)
    except ValueError as error:
        raise ValueError("The channels of an epoch in X differ in length.") from error
    if array.dtype == object and not any(isinstance(value, str | bytes) for value in array.flat):
        try:
            array = array.astype(np.float64)
        except (TypeError, ValueError) as error:
            raise TypeError(
                f"X must hold real numbers or be mne.Epochs, but is a {type(item).__name__} "
                f"that does not: {error}."
            ) from error
    if array.dtype.kind == "c":
        raise ValueError("Complex data not supported: pass the real signal, which we filter.")
    if array.dtype.kind not in "biuf":
        kind = "text" if array.dtype.kind in "OSUT" else str(array.dtype)
        hint = " For the paths of files, use sklearn_cfc.measure_study." * (kind == "text")
        raise TypeError(f"X must hold real numbers, but holds {kind}.{hint}")
    return array


def _as_3d(array: Array) -> Array:
    if array.ndim not in (2, 3):
        remedy = {
            1: " Reshape a single trace with X[np.newaxis].",
            4: " For one row per recording, wrap the estimator in Pooled. For one row per epoch, "
            "join the recordings with np.concatenate. For a filter bank's array, with the bands "
            "last, pass the broadband signal: X.sum(axis=-1), if the bands cover it.",
        }
        raise ValueError(f"{_SHAPES}, but it is {array.ndim}-D.{remedy.get(array.ndim, '')}")
    array = array[:, np.newaxis] if array.ndim == 2 else array
    for size, what in zip(array.shape, ("epochs", "channels", "samples")):
        if not size:
            raise ValueError(f"X has no {what}.")
    return array
