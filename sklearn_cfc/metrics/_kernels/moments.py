"""The sums of y(t - i) y(t - j) times the harmonics of a slow phase, for driven models."""

from typing import Any

import numpy as np

from ..._compile.jit import helper, lean_kernel
from ..._compile.pointers import aligned, at, load, reals, store
from ..._compile.simd import LANES, splat
from ..._typing import Array

_BLOCK = 48  # samples whose products are held at a time


def lagged_moments(phasors: Array, traces: Array, order: int) -> Array:
    """Return the means (n_batches, n_seeds, n_targets, 7, order + 1, order + 1), from t = order on.

    ``phasors`` is (n_batches, n_seeds, 2, n_times) and ``traces`` (n_batches, n_targets, n_times).
    The harmonics are 1, and then the cosine and sine of one, two and three times the phase.
    """
    first, second = np.triu_indices(order + 1)
    size = (len(first) // LANES + 2) * LANES
    sums = np.zeros((*phasors.shape[:2], traces.shape[1], 7, size))
    backward = np.pad(traces[..., ::-1], [(0, 0), (0, 0), (0, LANES)])
    products, waves = aligned(_BLOCK, size), aligned(6, _BLOCK)
    _add_moments(np.ascontiguousarray(phasors), backward, order, products, waves, sums)
    position = np.empty((order + 1, order + 1), int)
    position[first, second] = position[second, first] = np.arange(len(first))
    return sums[..., position] / (traces.shape[-1] - order)


@lean_kernel
def _add_moments(
    phasors: Array, backward: Array, order: int, products: Array, waves: Array, sums: Array
) -> None:
    n_times, step = phasors.shape[3], products.shape[1] // LANES
    for batch in range(len(sums)):
        for target in range(sums.shape[2]):
            for start in range(order, n_times, _BLOCK):
                count = min(_BLOCK, n_times - start)
                for t in range(count):
                    past = at(backward, batch, target, n_times - 1 - start - t)
                    _multiply(past, order, at(products, t))
                for seed in range(sums.shape[1]):
                    _harmonics(at(phasors, batch, seed, 0, start), n_times, count, at(waves))
                    for k in range(0, (order + 1) * (order + 2) // 2, LANES):
                        out = reals(sums, batch, seed, target, 0, k)
                        _weigh(reals(products, 0, k), step, count, at(waves), out)


@helper
def _multiply(past: Any, order: int, out: Any) -> None:
    """Store past[i] past[j] for i <= j. Each row overwrites what the last one left beyond it."""
    for i in range(order + 1):
        for j in range(i, order + 1, LANES):
            store(out, j - i, past[i] * load(past, j))
        out = at(out, order + 1 - i)


@helper
def _harmonics(phasor: Any, n_times: int, count: int, out: Any) -> None:
    for t in range(0, count, LANES):
        c, s = load(phasor, t, count - t), load(phasor, n_times + t, count - t)
        c2, s2, rows, step = 2 * c * c - 1, 2 * c * s, reals(out, t), _BLOCK // LANES
        rows[0], rows[step], rows[2 * step], rows[3 * step] = c, s, c2, s2
        rows[4 * step], rows[5 * step] = 2 * c * c2 - c, 2 * c * s2 - s


@helper
def _weigh(products: Any, step: int, count: int, waves: Any, out: Any) -> None:
    """Add vectors of products, ``step`` apart, to seven sums that lie as far apart."""
    a = b = c = d = e = f = g = splat(0.0)
    for m in range(count):
        x, w = products[m * step], at(waves, m)
        a, b, c, d = a + x, b + w[0] * x, c + w[_BLOCK] * x, d + w[2 * _BLOCK] * x
        e, f, g = e + w[3 * _BLOCK] * x, f + w[4 * _BLOCK] * x, g + w[5 * _BLOCK] * x
    out[0] += a
    out[step] += b
    out[2 * step] += c
    out[3 * step] += d
    out[4 * step] += e
    out[5 * step] += f
    out[6 * step] += g
