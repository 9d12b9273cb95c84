"""The moments from which a driven autoregressive model is fitted.

    out[h, i, j] = mean over t >= order of harmonic[h, t] * y[t - i] * y[t - j]

The harmonics are 1, and then the cosine and sine of one, two and three times a slow phase.

This is about 9 times as fast as its plain twin, by ``benchmarks/kernels.py``.
"""

from typing import Any

import numpy as np

from ..._compile.jit import helper, lean_kernel
from ..._compile.pointers import aligned, at, load, reals, store
from ..._compile.simd import LANES, splat
from ..._utils.types import Array

_BLOCK = 48  # samples whose products are held at a time


def lagged_moments(phasors: Array, traces: Array, order: int) -> Array:
    """Return the means (n_batches, n_seeds, n_targets, 7, order + 1, order + 1).

    ``phasors`` is (n_batches, n_seeds, 2, n_times) and ``traces`` (n_batches, n_targets, n_times).
    """
    i, j = np.triu_indices(order + 1)  # the rest follows from symmetry
    size = (len(i) // LANES + 2) * LANES
    sums = np.zeros((*phasors.shape[:2], traces.shape[1], 7, size))
    reversed_traces = np.pad(traces[..., ::-1], [(0, 0), (0, 0), (0, LANES)])
    products = aligned(_BLOCK, size)
    harmonics = aligned(6, _BLOCK)
    _add_moments(np.ascontiguousarray(phasors), reversed_traces, order, products, harmonics, sums)
    position = np.empty((order + 1, order + 1), int)
    position[i, j] = position[j, i] = np.arange(len(i))
    return sums[..., position] / (traces.shape[-1] - order)


@lean_kernel
def _add_moments(
    phasors: Array,
    reversed_traces: Array,
    order: int,
    products: Array,
    harmonics: Array,
    sums: Array,
) -> None:
    n_batches, n_seeds, n_targets, _, size = sums.shape
    n_times = phasors.shape[3]
    for batch in range(n_batches):
        for target in range(n_targets):
            for start in range(order, n_times, _BLOCK):
                count = min(_BLOCK, n_times - start)
                for t in range(count):
                    past = at(reversed_traces, batch, target, n_times - 1 - start - t)
                    _multiply(past, order, at(products, t))
                for seed in range(n_seeds):
                    _harmonics(at(phasors, batch, seed, 0, start), n_times, count, at(harmonics))
                    for k in range(0, (order + 1) * (order + 2) // 2, LANES):
                        out = reals(sums, batch, seed, target, 0, k)
                        _weigh(reals(products, 0, k), size // LANES, count, at(harmonics), out)


@helper
def _multiply(past: Any, order: int, out: Any) -> None:
    """Store past[i] past[j] for i <= j. Each row overwrites what the last one left beyond it."""
    for i in range(order + 1):
        for j in range(i, order + 1, LANES):
            store(out, j - i, past[i] * load(past, j))
        out = at(out, order + 1 - i)


@helper
def _harmonics(phasor: Any, n_times: int, count: int, out: Any) -> None:
    """Store six rows of ``_BLOCK`` samples, by the formulas for multiple angles."""
    for t in range(0, count, LANES):
        cos_1 = load(phasor, t, count - t)
        sin_1 = load(phasor, n_times + t, count - t)
        cos_2 = 2 * cos_1 * cos_1 - 1
        sin_2 = 2 * cos_1 * sin_1
        store(out, t, cos_1)
        store(out, _BLOCK + t, sin_1)
        store(out, 2 * _BLOCK + t, cos_2)
        store(out, 3 * _BLOCK + t, sin_2)
        store(out, 4 * _BLOCK + t, 2 * cos_1 * cos_2 - cos_1)
        store(out, 5 * _BLOCK + t, 2 * cos_1 * sin_2 - sin_1)


@helper
def _weigh(products: Any, step: int, count: int, harmonics: Any, out: Any) -> None:
    """Add vectors of products, ``step`` apart, to seven sums that lie as far apart."""
    plain = cos_1 = sin_1 = cos_2 = sin_2 = cos_3 = sin_3 = splat(0.0)
    for t in range(count):
        product = products[t * step]
        weights = at(harmonics, t)
        plain += product
        cos_1 += weights[0] * product
        sin_1 += weights[_BLOCK] * product
        cos_2 += weights[2 * _BLOCK] * product
        sin_2 += weights[3 * _BLOCK] * product
        cos_3 += weights[4 * _BLOCK] * product
        sin_3 += weights[5 * _BLOCK] * product
    out[0] += plain
    out[step] += cos_1
    out[2 * step] += sin_1
    out[3 * step] += cos_2
    out[4 * step] += sin_2
    out[5 * step] += cos_3
    out[6 * step] += sin_3
