"""Mean products of seed and target series: the core of every linear metric."""

import numpy as np
from scipy import fft

from ..._compile.jit import lean_kernel
from ..._compile.pointers import aligned, at, complexes
from ..._compile.simd import LANES
from ..._typing import Array
from ...filters._kernels.fourier import Plan, plan_for, synthesise


def mean_products(
    seed: Array, target: Array, cells: Array, n_bins: int, shifts: Array | None
) -> Array:
    """Return the time mean of each part of the seed (cosine, sine) times each of the target.

    The arguments and the leading axes of the result are those of every ``Reduction``. The two
    trailing axes are the seed's parts and the target's.
    """
    seed, target = (x if x.ndim == 5 else x[:, :, :, np.newaxis] for x in (seed, target))
    n_batches, n_times = len(seed), seed.shape[-1]
    if shifts is None:  # all pairs of traces and bands in one matrix product
        rows, columns = (x.reshape(n_batches, -1, n_times) for x in (seed, target))
        products = (rows @ columns.swapaxes(1, 2)).reshape(*seed.shape[:4], *target.shape[1:4])
        products = products.transpose(0, 1, 4, 2, 5, 3, 6)[:, :, :, cells[:, 0], cells[:, 1]]
        return products[:, :, :, np.newaxis] / n_times

    # A circular cross-correlation holds every shift. Two parts of a seed go in as one complex one.
    n_parts, n_halves = seed.shape[3], -(-seed.shape[3] // 2)
    waves = seed[:, :, :, ::2].astype(complex)
    waves.imag[:, :, :, : n_parts // 2] = seed[:, :, :, 1::2]
    numbers = (np.arange(x[0].size // n_times).reshape(x.shape[1:4]) for x in (waves, target))
    first, second = (own[:, bands] for own, bands in zip(numbers, cells.T))
    rows = np.array(np.broadcast_arrays(first[:, None, :, None, :], second[None, :, :, :, None]))
    out, pairs = np.empty((n_batches, shifts.shape[1], rows[0].size), complex), rows.reshape(2, -1)
    for x, y, lags, own in zip(waves, target, shifts, out):
        _correlate(x.reshape(-1, n_times), y.reshape(-1, n_times), pairs, lags, own)
    parts = out.view(np.float64).reshape(*out.shape[:2], *rows.shape[1:-1], 2 * n_halves)
    return parts[..., :n_parts].transpose(0, 2, 3, 1, 4, 6, 5)


def _correlate(x: Array, y: Array, pairs: Array, lags: Array, out: Array) -> None:
    """Store the means of x[i, t + lag] y[j, t] around the circle; ``pairs`` holds all i and j."""
    n_times = length = x.shape[1]
    if n_times % LANES or fft.next_fast_len(n_times, real=True) != n_times:
        x, length = np.tile(x, 2), LANES * fft.next_fast_len(-(-2 * n_times // LANES), real=True)
    x, y = fft.fft(x, length, overwrite_x=True), fft.ifft(y, length)
    _lagged(x, y, pairs, lags.copy(), 1 / n_times, plan_for(length), aligned(4, length), out)


@lean_kernel
def _lagged(
    x: Array, y: Array, pairs: Array, lags: Array, scale: float, plan: Plan, work: Array, out: Array
) -> None:
    length, real, imag = x.shape[1], at(work, 0), at(work, 1)
    for pair in range(pairs.shape[1]):
        first, second = at(x, at(pairs, 0)[pair]), at(y, at(pairs, 1)[pair])
        for k in range(length):
            value = first[k] * second[k]
            real[k], imag[k] = value.real, value.imag
        synthesise(real, imag, 0, length, plan, complexes(work, 2))
        for index in range(len(lags)):
            point, lane = divmod(at(lags)[index], LANES)
            found = at(work, 2, 2 * LANES * point + lane)
            at(out, index)[pair] = complex(scale * found[0], scale * found[LANES])
