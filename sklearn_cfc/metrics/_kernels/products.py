"""Mean products of seed and target series: the core of every linear metric."""

import numpy as np
from scipy import fft

from ..._typing import Array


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

    if seed.shape[3] > 2:
        halves = np.split(seed, [2], axis=3)
        return np.concatenate([mean_products(x, target, cells, n_bins, shifts) for x in halves], -2)

    # One circular cross-correlation holds every shift. A seed's two parts go in as one complex one.
    paired = seed.shape[3] == 2
    forward, inverse = (fft.fft, fft.ifft) if paired else (fft.rfft, fft.irfft)
    seed_spectra = forward(seed[:, :, :, 0] + 1j * seed[:, :, :, 1] if paired else seed[:, :, :, 0])
    seed_spectra /= n_times
    target_spectra = forward(target).conj()
    shape = *seed.shape[:2], target.shape[1], shifts.shape[1], len(cells), target.shape[3]
    out = np.empty(shape, np.complex128 if paired else np.float64)
    for band in np.unique(cells[:, 0]):
        which = np.flatnonzero(cells[:, 0] == band)
        for batch, lags in enumerate(shifts):
            cross = target_spectra[batch].take(cells[which, 1], axis=1)[np.newaxis]
            slow = seed_spectra[batch, :, band].reshape(seed.shape[1], 1, 1, 1, -1)
            cross = np.multiply(cross, slow, out=cross if len(slow) == 1 else None)
            lagged = inverse(cross, n_times, overwrite_x=True).take(lags, axis=-1)
            out[batch][:, :, :, which] = np.moveaxis(lagged, -1, 2)
    return out.view(np.float64).reshape(*shape, -1).swapaxes(-1, -2)
