"""Mean products of seed and target series: the core of every linear metric."""

import numpy as np
from scipy import fft

from .._typing import Array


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

    # One circular cross-correlation holds every shift.
    seed_spectra = fft.rfft(seed)[:, :, np.newaxis, :, :, np.newaxis] / n_times
    target_spectra = fft.rfft(target).conj()[:, np.newaxis, :, :, np.newaxis]
    out = np.empty(
        (
            *seed.shape[:2],
            target.shape[1],
            len(cells),
            seed.shape[3],
            target.shape[3],
            shifts.shape[1],
        )
    )
    for band in np.unique(cells[:, 0]):
        which = np.flatnonzero(cells[:, 0] == band)
        cross = seed_spectra[:, :, :, [band]] * target_spectra[:, :, :, cells[which, 1]]
        for batch, lags in enumerate(shifts):
            out[batch][:, :, which] = fft.irfft(cross[batch], n_times).take(lags, axis=-1)
    return np.moveaxis(out, -1, 3)
