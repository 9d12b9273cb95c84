"""Autoregressive models whose coefficients and gain follow a slow phase."""

import numpy as np
from scipy import linalg, signal, special

from .._input.pieces import near_joins
from .._utils.types import Array
from ._kernels.moments import lagged_moments
from ._series import divide, zscore

_N_PHASES = 18
_RIDGE = 1e-6
# Every product of three of (1, cos, sin) is a sum of harmonics 0 to 3. These are the weights.
_ANGLES = 2 * np.pi * np.arange(_N_PHASES) / _N_PHASES
_WAVES = np.array(
    [np.ones(_N_PHASES), *(f(k * _ANGLES) for k in (1, 2, 3) for f in (np.cos, np.sin))]
)
_DRIVER = _WAVES[:3]
_TRIPLES = np.einsum("ap,bp,cp,ph->abch", _DRIVER, _DRIVER, _DRIVER, np.linalg.pinv(_WAVES))


def whiten(traces: Array, pieces: Array, order: int) -> Array:
    """Return what a fixed model leaves of each trace, so that no rhythm outweighs the rest.

    The first samples of each piece have no past, and become 0.
    """
    n_times = traces.shape[-1]
    steps = np.diff(traces, axis=-1, prepend=traces[:, :1])
    steps[near_joins(pieces, n_times, 0, 1)] = 0
    errors = zscore(steps)
    for x in errors:
        lagged = np.array([x[lag:] @ x[: n_times - lag] for lag in range(order + 1)]) / n_times
        lagged[0] += _RIDGE
        x[:] = signal.lfilter([1, *-linalg.solve_toeplitz(lagged[:-1], lagged[1:])], 1, x)
    errors[:, : order + 1] = 0
    errors[near_joins(pieces, n_times, 0, order + 1)] = 0
    return zscore(errors)


def driven_spectra(phasors: Array, traces: Array, order: int, frequencies: Array) -> Array:
    """Fit a model to each pair, and return its amplitude spectrum around the circle of phases.

    ``phasors`` and ``traces`` are as for ``lagged_moments``, and ``frequencies`` are in cycles a
    sample. The result is (n_batches, n_seeds, n_targets, n_frequencies, n_phases).
    """
    moments = lagged_moments(phasors, traces, order)
    shape = moments.shape[:3]
    size = 3 * (order + 1)
    # The sums of x_a y(t - i) x_b y(t - j), each also weighted by x_c, for x = (1, cos, sin).
    gram = np.einsum("abch,...hij->...ciajb", _TRIPLES, moments, optimize=True)
    gram = gram.reshape(*shape, 3, size, size)
    past = gram[..., 0, 3:, 3:] + _RIDGE * np.eye(size - 3)
    fitted = -np.linalg.solve(past, gram[..., 0, 3:, :1])[..., 0]
    filters = np.concatenate([np.broadcast_to([1.0, 0, 0], (*shape, 3)), fitted], axis=-1)

    errors = np.einsum(
        "...ci,...i->...c", (gram @ filters[..., np.newaxis, :, np.newaxis])[..., 0], filters
    )
    # One scoring step for the log of the errors' variance, from a constant one.
    uneven = phasors.mean(axis=-1)[:, :, np.newaxis]
    gain = np.exp((divide(errors[..., 1:], errors[..., :1]) - uneven) @ _DRIVER[1:])
    delays = np.exp(-2j * np.pi * np.outer(frequencies, np.arange(order + 1)))
    response = delays @ (filters.reshape(*shape, -1, 3) @ _DRIVER)
    return divide(gain[..., np.newaxis, :], np.abs(response))


def divergence(amplitudes: Array) -> Array:
    """Return the modulation index of amplitudes around the circle, which is the last axis."""
    shares = divide(amplitudes, amplitudes.sum(axis=-1, keepdims=True))
    return np.maximum(special.xlogy(shares, _N_PHASES * shares).sum(axis=-1), 0) / np.log(_N_PHASES)
