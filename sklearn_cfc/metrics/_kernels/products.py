"""Mean products of seed and target series: the core of every linear metric."""

import numpy as np
from scipy import fft

from ..._compile.jit import lean_kernel
from ..._compile.pointers import aligned, at, complexes
from ..._compile.simd import LANES, join, total_of
from ..._typing import Array
from ...filters._kernels.fourier import Plan, plan_for, synthesise, transform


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
    n_parts, n_halves, length = seed.shape[3], -(-seed.shape[3] // 2), n_times
    if n_parts % 2:
        seed = np.pad(seed, [(0, 0), (0, 0), (0, 0), (0, 1), (0, 0)])
    if n_times % LANES or fft.next_fast_len(n_times, real=True) != n_times:
        seed = np.tile(seed, 2)
        length = LANES * fft.next_fast_len(-(-2 * n_times // LANES), real=True)
    waves = np.ascontiguousarray(seed).reshape(n_batches, -1, 2, seed.shape[-1])
    values = np.ascontiguousarray(target).reshape(n_batches, -1, n_times)
    first = np.arange(waves.shape[1]).reshape(*seed.shape[1:3], -1)[:, cells[:, 0]]
    second = np.arange(values.shape[1]).reshape(target.shape[1:4])[:, cells[:, 1]]
    rows = np.array(np.broadcast_arrays(first[:, None, :, None, :], second[None, :, :, :, None]))
    out, pairs = np.empty((n_batches, shifts.shape[1], rows[0].size), complex), rows.reshape(2, -1)
    spectra = aligned(waves.shape[1] + values.shape[1], 2, length)
    plan, work = plan_for(length), aligned(length // LANES + shifts.shape[1], 2, LANES)
    for x, y, lags, own in zip(waves, values, shifts, out):
        _correlate(x, y, pairs, lags.copy(), plan, spectra, work, own)
    parts = out.view(np.float64).reshape(*out.shape[:2], *rows.shape[1:-1], 2 * n_halves)
    return parts[..., :n_parts].transpose(0, 2, 3, 1, 4, 6, 5)


@lean_kernel
def _correlate(
    x: Array,
    y: Array,
    pairs: Array,
    lags: Array,
    plan: Plan,
    spectra: Array,
    work: Array,
    out: Array,
) -> None:
    """Store the means of x[i, t + lag] y[j, t] around the circle; ``pairs`` holds all i and j.

    Swapping the real and imaginary parts, before and after, turns a transform's direction. On the
    way back each lane is transformed by itself, and the lanes are merged only at the lags.
    """
    order, n_points, ramps, n_times = at(plan[0]), len(plan[0]), complexes(plan[3]), y.shape[1]
    z, turns = complexes(work), complexes(work, n_points)
    for m in range(n_points):
        z[m] = join(0.0, 0.0)
    for i in range(len(x)):
        synthesise(at(x, i, 1), at(x, i, 0), 0, x.shape[2], plan, complexes(spectra, i))
    for j in range(len(y)):
        synthesise(at(y, j), at(work), 0, n_times, plan, complexes(spectra, len(x) + j))
    for index in range(len(lags)):
        fold, point = divmod(at(lags)[index], n_points)
        turns[index] = ramps[point] * ramps[n_points + fold] * (1 / (n_times * n_points * LANES))
    for pair in range(pairs.shape[1]):
        first = complexes(spectra, at(pairs, 0)[pair])
        second = complexes(spectra, len(x) + at(pairs, 1)[pair])
        for m in range(n_points):
            z[order[m]] = join(first[m].imag, first[m].real) * second[m]
        transform(z, plan)
        for index in range(len(lags)):
            value = z[at(lags)[index] % n_points] * turns[index]
            at(out, index)[pair] = complex(total_of(value.real), total_of(value.imag))
