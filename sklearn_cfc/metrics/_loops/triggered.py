"""Sums of a wave around marked samples."""

import numpy as np

from ..._compile.jit import kernel
from ..._utils.types import Array


def triggered_sums(waves: Array, weights: Array, units: Array, half: int) -> Array:
    """Sum each wave within ``half`` samples of every sample, by the targets' sparse weights.

    ``waves`` is (n_batches, n_seeds, n_times) and ``weights`` (n_batches, n_targets, n_bands,
    n_times). A row of ``units`` lists samples, padded with -1. The result is (n_batches, n_seeds,
    n_targets, n_units, n_bands * n_lags).
    """
    out = np.zeros((*waves.shape[:2], weights.shape[1], len(units), weights.shape[2], 2 * half + 1))
    waves, weights, units = map(np.ascontiguousarray, (waves, weights, units))
    _add(waves, weights, units, half, out)
    return out.reshape(*out.shape[:4], -1)


@kernel
def _add(waves: Array, weights: Array, units: Array, half: int, out: Array) -> None:
    for batch, target, band in np.ndindex(weights.shape[:3]):
        weight = weights[batch, target, band]
        for unit in range(len(units)):
            for t in units[unit]:
                if t < half or weight[t] == 0:
                    continue
                for seed in range(waves.shape[1]):
                    wave = waves[batch, seed, t - half :]
                    total = out[batch, seed, target, unit, band]
                    for lag in range(len(total)):
                        total[lag] += weight[t] * wave[lag]
