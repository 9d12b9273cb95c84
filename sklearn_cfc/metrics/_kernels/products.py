"""Mean products of seed and target series: the core of every linear metric."""

import numpy as np
from scipy import fft

from ..._compile.jit import lean_kernel
from ..._compile.pointers import aligned, at, complexes, gather
from ..._compile.simd import LANES, join
from ..._typing import Array
from ...filters._kernels.fourier import invert, plan_for

_LONGEST = 2**15  # samples; beyond, transforms side by side would outgrow the processor's cache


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
    if fft.next_fast_len(n_times, real=True) != n_times:
        x, length = np.tile(x, 2), fft.next_fast_len(2 * n_times, real=True)
    x, y = fft.fft(x, length, overwrite_x=True), fft.ifft(y, length)
    if length > _LONGEST:
        for pair, (i, j) in enumerate(pairs.T):
            out[:, pair] = fft.ifft(x[i] * y[j], norm="forward", overwrite_x=True)[lags] / n_times
        return
    starts = np.zeros((2, pairs.shape[1] + LANES), np.int64)
    starts[:, :-LANES] = 2 * length * pairs
    x, y, out = (array.view(np.float64) for array in (x, y, out))
    order, steps, twiddles = plan_for(length)
    _lagged(
        x,
        y,
        starts,
        lags.copy(),
        1 / n_times,
        order,
        steps,
        twiddles,
        aligned(length, 2, LANES),
        out,
    )


@lean_kernel
def _lagged(
    x: Array,
    y: Array,
    starts: Array,
    lags: Array,
    scale: float,
    order: Array,
    steps: Array,
    twiddles: Array,
    work: Array,
    out: Array,
) -> None:
    z, n_pairs = complexes(work), out.shape[1] // 2
    for pair in range(0, n_pairs, LANES):
        i, j = at(starts, 0, pair), at(starts, 1, pair)
        for k in range(len(order)):
            seed = join(gather(at(x, 0, 2 * k), i), gather(at(x, 0, 2 * k + 1), i))
            target = join(gather(at(y, 0, 2 * k), j), gather(at(y, 0, 2 * k + 1), j))
            z[at(order)[k]] = seed * target
        invert(z, at(steps), len(steps), at(twiddles))
        for index in range(len(lags)):
            found, own = at(work, at(lags)[index]), at(out, index, 2 * pair)
            for lane in range(min(LANES, n_pairs - pair)):
                own[2 * lane], own[2 * lane + 1] = scale * found[lane], scale * found[LANES + lane]
