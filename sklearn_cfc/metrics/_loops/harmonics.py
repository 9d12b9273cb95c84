"""How much of a fast signal is a function of the slow phase."""

import numpy as np

from ..._compile.jit import kernel
from ..._utils.types import Array
from .._series import divide


def harmonic_share(phasor: Array, fast: Array, cells: Array, orders: Array) -> Array:
    """Regress ``fast`` on exp(ik phase), k = 1 to each cell's order; return R^2 minus chance.

    ``phasor`` and ``fast`` are (n_batches, n_traces, n_bands, 2, n_times), and the result is
    (n_batches, n_seeds, n_targets, n_cells).

    Harmonics lie f Hz apart, and in T seconds each regressor picks up 1 / T Hz of unrelated noise.
    So chance explains 1 / (f T) of a band: one over the number of slow cycles.
    """
    n_times = fast.shape[-1]
    power = np.einsum("bjkpt,bjkpt->bjk", fast, fast) / n_times
    out = np.empty((*phasor.shape[:2], fast.shape[1], len(cells)))
    for band in np.unique(cells[:, 0]):
        which = np.flatnonzero(cells[:, 0] == band)
        slow = np.ascontiguousarray(phasor[:, :, band])
        top = int(orders[which].max())
        moments, products = _project(slow, np.ascontiguousarray(fast), cells[which, 1], top)

        lag = np.arange(top)[:, np.newaxis] - np.arange(top)
        gram = moments.take(np.abs(lag), axis=-1)
        gram = np.where(lag >= 0, gram.conj(), gram)
        # The ridge matters only if the phase takes fewer distinct values than there are regressors.
        factor = np.linalg.cholesky(gram + 1e-9 * np.eye(top))
        scores = np.linalg.solve(factor, products.reshape(*factor.shape[:3], -1))
        explained = np.cumsum(np.abs(scores.reshape(products.shape)) ** 2, axis=2)
        explained = explained.transpose(0, 1, 3, 2, 4)[
            ..., orders[which] - 1, np.arange(len(which))
        ]

        cosine = slow[:, :, 0]
        sine = slow[:, :, 1]
        steps = np.arctan2(
            sine[..., 1:] * cosine[..., :-1] - cosine[..., 1:] * sine[..., :-1],
            cosine[..., 1:] * cosine[..., :-1] + sine[..., 1:] * sine[..., :-1],
        )
        chance = 1 / np.maximum(steps.sum(axis=-1) / (2 * np.pi), 1)
        share = np.minimum(divide(explained, power[:, np.newaxis, :, cells[which, 1]]), 1)
        out[..., which] = share - chance[..., np.newaxis, np.newaxis]
    return out


@kernel
def _project(slow: Array, fast: Array, bands: Array, top: int) -> tuple[Array, Array]:
    """Return the means of exp(ik phase), k < top, and of fast exp(-ik phase), 1 <= k <= top."""
    n_batches, n_seeds, _, n_times = slow.shape
    moments = np.empty((n_batches, n_seeds, top), np.complex128)
    products = np.empty((n_batches, n_seeds, top, fast.shape[1], len(bands)), np.complex128)
    real = np.empty(n_times)
    imag = np.empty(n_times)
    for batch, i in np.ndindex(n_batches, n_seeds):
        cosine = slow[batch, i, 0]
        sine = slow[batch, i, 1]
        real.fill(1.0)
        imag.fill(0.0)
        for k in range(top):
            sum_real = sum_imag = 0.0
            for t in range(n_times):
                sum_real += real[t]
                sum_imag += imag[t]
                next_real = real[t] * cosine[t] - imag[t] * sine[t]
                imag[t] = real[t] * sine[t] + imag[t] * cosine[t]
                real[t] = next_real
            moments[batch, i, k] = complex(sum_real / n_times, sum_imag / n_times)
            for j, index in np.ndindex(fast.shape[1], len(bands)):
                fast_real = fast[batch, j, bands[index], 0]
                fast_imag = fast[batch, j, bands[index], 1]
                sum_real = sum_imag = 0.0
                for t in range(n_times):
                    sum_real += fast_real[t] * real[t] + fast_imag[t] * imag[t]
                    sum_imag += fast_imag[t] * real[t] - fast_real[t] * imag[t]
                products[batch, i, k, j, index] = complex(sum_real / n_times, sum_imag / n_times)
    return moments, products
