"""Mean products of seed and target series: the core of every linear metric."""

import numpy as np

from .._utils.types import Array
from ._kernels.products import shifted_products


def mean_products(
    seed: Array, target: Array, cells: Array, n_bins: int, shifts: Array | None
) -> Array:
    """Return the time mean of each part of the seed (cosine, sine) times each of the target.

    The arguments and the leading axes of the result are those of every ``Reduction``. The two
    trailing axes are the seed's parts and the target's.
    """
    seed = seed if seed.ndim == 5 else seed[:, :, :, np.newaxis]
    target = target if target.ndim == 5 else target[:, :, :, np.newaxis]
    if shifts is not None:
        return _at_shifts(seed, target, cells, shifts)
    n_batches, *_, n_times = seed.shape
    rows = seed.reshape(n_batches, -1, n_times)
    columns = target.reshape(n_batches, -1, n_times).swapaxes(1, 2)
    products = (rows @ columns).reshape(*seed.shape[:4], *target.shape[1:4])
    products = products.transpose(0, 1, 4, 2, 5, 3, 6)  # batch, then traces, bands and parts
    return products[:, :, :, np.newaxis, cells[:, 0], cells[:, 1]] / n_times


def _at_shifts(seed: Array, target: Array, cells: Array, shifts: Array) -> Array:
    n_batches, n_seeds, n_bands, n_parts, n_times = seed.shape
    if n_parts % 2:  # two parts of a seed go in as one complex one
        seed = np.pad(seed, [(0, 0), (0, 0), (0, 0), (0, 1), (0, 0)])
    seeds = seed.reshape(n_batches, -1, 2, n_times)
    targets = target.reshape(n_batches, -1, n_times)

    # The rows to be multiplied, as (n_seeds, n_targets, n_cells, n_target_parts, n_seed_halves).
    seed_rows = np.arange(seeds.shape[1]).reshape(n_seeds, 1, n_bands, 1, -1)
    target_rows = np.arange(targets.shape[1]).reshape(1, *target.shape[1:4], 1)
    pairs = np.array(
        np.broadcast_arrays(seed_rows[:, :, cells[:, 0]], target_rows[:, :, cells[:, 1]])
    )
    means = shifted_products(seeds, targets, pairs.reshape(2, -1), shifts)
    parts = means.view(np.float64).reshape(*shifts.shape, *pairs.shape[1:-1], -1)
    return parts[..., :n_parts].transpose(0, 2, 3, 1, 4, 6, 5)
