"""Mean products of seed and target series at many circular shifts of the target.

    out[i, j, lag] = mean over t of seed[i, (t + lag) % n_times] * target[j, t]

A circular cross-correlation holds every lag. Only those that are wanted are put together.

This is about 9 times as fast as its plain twin, by ``benchmarks/kernels.py``.
"""

import numpy as np
from scipy import fft

from ..._compile.jit import lean_kernel
from ..._compile.pointers import aligned, at, complexes
from ..._compile.simd import LANES, join, total_of
from ..._utils.types import Array
from ...filters._kernels.fourier import FourierPlan, plan_for, synthesise, transform


def shifted_products(seeds: Array, targets: Array, pairs: Array, lags: Array) -> Array:
    """Return complex means (n_batches, n_lags, n_pairs).

    ``seeds`` is (n_batches, n_seeds, 2, n_times): real and imaginary parts. ``targets`` is
    (n_batches, n_targets, n_times), ``pairs`` is (2, n_pairs) and ``lags`` (n_batches, n_lags).
    """
    length = n_times = targets.shape[-1]
    if n_times % LANES or fft.next_fast_len(n_times, real=True) != n_times:
        seeds = np.tile(seeds, 2)  # twice round, in a longer transform, is the same circle
        length = LANES * fft.next_fast_len(-(-2 * n_times // LANES), real=True)
    seeds = np.ascontiguousarray(seeds)
    targets = np.ascontiguousarray(targets)
    plan = plan_for(length)
    spectra = aligned(seeds.shape[1] + targets.shape[1], 2, length)
    work = aligned(length // LANES + lags.shape[1], 2, LANES)
    out = np.empty((*lags.shape, pairs.shape[1]), complex)
    for batch, means in enumerate(out):
        batch_lags = lags[batch].copy()
        _correlate(seeds[batch], targets[batch], pairs, batch_lags, plan, spectra, work, means)
    return out


@lean_kernel
def _correlate(
    seeds: Array,
    targets: Array,
    pairs: Array,
    lags: Array,
    plan: FourierPlan,
    spectra: Array,
    work: Array,
    out: Array,
) -> None:
    """Swapping the real and imaginary parts, before and after, turns a transform's direction.

    On the way back each lane is transformed by itself, and the lanes are merged only at the lags.
    """
    n_seeds, _, n_seed_times = seeds.shape
    n_targets, n_times = targets.shape
    n_points = len(plan.order)
    order = at(plan.order)
    ramps = complexes(plan.ramps)
    points = complexes(work)
    lag_ramps = complexes(work, n_points)

    for i in range(n_seeds):
        synthesise(at(seeds, i, 1), at(seeds, i, 0), 0, n_seed_times, plan, complexes(spectra, i))
    for m in range(n_points):  # zeros, as the targets' imaginary parts
        points[m] = join(0.0, 0.0)
    for j in range(n_targets):
        synthesise(at(targets, j), at(work), 0, n_times, plan, complexes(spectra, n_seeds + j))
    for index in range(len(lags)):
        fold, m = divmod(at(lags)[index], n_points)
        lag_ramps[index] = ramps[m] * ramps[n_points + fold] * (1 / (n_times * n_points * LANES))

    for pair in range(pairs.shape[1]):
        seed = complexes(spectra, at(pairs, 0)[pair])
        target = complexes(spectra, n_seeds + at(pairs, 1)[pair])
        for m in range(n_points):
            points[order[m]] = join(seed[m].imag, seed[m].real) * target[m]
        transform(points, plan)
        for index in range(len(lags)):
            value = points[at(lags)[index] % n_points] * lag_ramps[index]
            at(out, index)[pair] = complex(total_of(value.real), total_of(value.imag))
