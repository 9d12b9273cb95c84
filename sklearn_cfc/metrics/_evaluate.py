"""Running a method on a user's arrays."""

from collections.abc import Sequence
from typing import Any

import numpy as np

from .._utils.checks import check_count, check_signal
from .._utils.types import Array, Edges
from ._methods import PHASE_AMPLITUDE, Method
from ._series import Derivation, Series, analytic, phase, values

ONE_CELL = np.zeros((1, 2), np.int64)


def broadcast(**signals: Any) -> tuple[tuple[int, ...], list[Array]]:
    """Return the signals' common leading shape, and each as (n_traces, 1, n_times)."""
    arrays = [check_signal(signal, name) for name, signal in signals.items()]
    shapes = " and ".join(f"{name} {array.shape}" for name, array in zip(signals, arrays))
    if len({array.shape[-1] for array in arrays}) > 1:
        raise ValueError(f"The last axis is time, and differs in length between {shapes}.")
    try:
        shape = np.broadcast_shapes(*(array.shape for array in arrays))
    except ValueError as error:
        raise ValueError(f"The shapes of {shapes} do not broadcast.") from error
    return shape[:-1], [
        np.array(np.broadcast_to(x, shape), order="C").reshape(-1, 1, shape[-1]) for x in arrays
    ]


def evaluate(
    method: Method,
    signals: dict[str, Any],
    kinds: tuple[Derivation, Derivation] = (phase, values),
    *,
    n_bins: int = 18,
    multiples: tuple[int, int] = (1, 1),
    bands: Sequence[Edges] = ((0, 0), (0, 0)),
    sfreq: float = 1.0,
) -> Array:
    """Apply ``method`` to the two named ``signals``, which are series of the given ``kinds``."""
    n_bins = check_count(n_bins, "n_bins", 2, 1000)
    shape, arrays = broadcast(**signals)
    seed, target = (
        Series(
            {kind: x}, n_bins=n_bins, sfreq=sfreq, multiples=np.array([k]), bands=np.array([band])
        )
        for kind, x, k, band in zip(kinds, arrays, multiples, bands)
    )
    return _apply(method, seed, target, shape)


def evaluate_phase_amplitude(name: str, slow_phase: Any, amplitude: Any, **options: Any) -> Array:
    """Apply one of the phase-amplitude methods."""
    signals = {"phase": slow_phase, "amplitude": amplitude}
    return evaluate(PHASE_AMPLITUDE[name], signals, **options)


def evaluate_analytic(method: Method, slow: Any, amplitude: Any) -> Array:
    """Apply ``method`` to a complex analytic signal and an envelope."""
    if not np.iscomplexobj(slow):
        raise TypeError("slow must be a complex analytic signal, as from analytic_signal.")
    shape, (*parts, envelope) = broadcast(
        slow=np.real(slow), imag=np.imag(slow), amplitude=amplitude
    )
    return _apply(method, Series({analytic: np.stack(parts, 2)}), Series({values: envelope}), shape)


def _apply(method: Method, seed: Series, target: Series, shape: tuple[int, ...]) -> Array:
    x = seed[method.seed][:, np.newaxis]
    y = target[method.target][:, np.newaxis]
    result = method(x, y, ONE_CELL, seed.n_bins)
    return result.reshape(shape if len(method.columns) == 1 else (*shape, -1))[()]
