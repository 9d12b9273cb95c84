"""Means over segments of the triple product X(f1) Y(f2) Y*(f1 + f2), and three norms for them.

    kim_powers       sqrt(mean(|X(f1) Y(f2)|^2) * mean(|Y(f1 + f2)|^2))
    triple_product   sqrt(mean(|triple|^2))
    hagihira         mean(|triple|)

A *strip* of ``LANES`` neighbouring f2 is computed as one vector, and the target's part of the
product serves every seed.

This is about 16 times as fast as its plain twin, by ``benchmarks/kernels.py``.
"""

import functools
from typing import Any

import numpy as np

from ..._compile.jit import helper, lean_kernel
from ..._compile.pointers import aligned, at, complexes, load, reals, store
from ..._compile.simd import LANES, join, root, splat, where
from ..._utils.types import Array

_NORMS = ("kim_powers", "triple_product", "hagihira", None)
_KIM_POWERS, _TRIPLE_PRODUCT, _HAGIHIRA, _NO_NORM = range(4)
# A trace is laid out as four planes (n_segments, n_bins). The last two hold what a bin brings to
# the norm: as f1 or f2, and as f1 + f2.
_REAL, _IMAG, _AS_FACTOR, _AS_SUM = range(4)
_BLOCK = 24  # segments at a time, whose spectra then stay in the nearest cache


def triple_means(
    seed: Array, target: Array, points: Array, norm: str | None, divide: bool = False
) -> tuple[Array, Array]:
    """Return the means and their norms, or with ``divide`` their ratios. Unused norms are empty.

    The spectra are (n_batches, n_traces, n_segments, n_bins), and ``points`` lists the (f1, f2)
    bins. The results are (n_batches, n_seeds, n_targets, n_points).
    """
    seed = np.ascontiguousarray(seed)
    target = np.ascontiguousarray(target)
    n_batches, n_seeds, n_segments, n_bins = seed.shape
    # Both contiguous and all of one array, they can only be the same.
    is_same = (
        seed.shape == target.shape
        and seed.base is target.base
        and getattr(seed.base, "nbytes", 0) == seed.nbytes
    )
    is_within = is_same and n_seeds == 1
    strips, places = _strips(np.asarray(points, np.int64).T.tobytes(), is_within)
    means = np.empty((n_batches, n_seeds, target.shape[1], len(points)), complex)
    norms = np.empty((*means.shape[:3], 0 if divide or norm is None else len(points)))
    planes = aligned(n_seeds + 1, 4, n_segments, max(n_bins, target.shape[3]) + LANES)
    sums = aligned(n_seeds * len(strips) + _BLOCK, 3, LANES)  # real, imaginary, norm
    kind = _NORMS.index(norm)
    _add_triples(seed, target, strips, places, is_within, kind, planes, sums, means, norms)
    return means, norms


@functools.lru_cache(maxsize=16)
def _strips(points: bytes, is_within: bool) -> tuple[Array, Array]:
    """Cover the points with strips (f1, first f2). Return those, and each point's place in sums.

    Within a channel (f2, f1) is (f1, f2), and is computed once.
    """
    both = np.frombuffer(points, np.int64).reshape(2, -1)
    f1, f2 = np.sort(both, axis=0) if is_within else both
    lane = f2 % LANES
    width = f2.max() + 1
    starts, strip = np.unique(f1 * width + f2 - lane, return_inverse=True)
    return np.column_stack(np.divmod(starts, width)), 3 * LANES * strip + lane


@lean_kernel
def _add_triples(
    seed: Array,
    target: Array,
    strips: Array,
    places: Array,
    is_within: bool,
    norm: int,
    planes: Array,
    sums: Array,
    means: Array,
    norms: Array,
) -> None:
    n_batches, n_seeds, n_segments, n_bins = seed.shape
    width = planes.shape[3]
    target_planes = at(planes, 0 if is_within else n_seeds)
    divides = norm != _NO_NORM and not norms.shape[3]
    for batch in range(n_batches):
        for i in range(n_seeds):
            _lay_out(at(seed, batch, i), n_segments, n_bins, width, norm, at(planes, i))
        for j in range(target.shape[1]):
            if not is_within:
                spectra = at(target, batch, j)
                _lay_out(spectra, n_segments, target.shape[3], width, norm, target_planes)
            for first in range(0, n_segments, _BLOCK):
                _add_block(planes, target_planes, strips, first, norm, divides, sums)
            for i in range(n_seeds):
                seed_sums = at(sums, i * len(strips))
                out = at(means, batch, i, j)
                for point in range(len(places)):
                    place = at(places)[point]
                    out[point] = complex(seed_sums[place], seed_sums[place + LANES])
                for point in range(norms.shape[3]):
                    at(norms, batch, i, j)[point] = seed_sums[at(places)[point] + 2 * LANES]


@helper
def _lay_out(spectra: Any, n_segments: int, n_bins: int, width: int, norm: int, out: Any) -> None:
    """Store the four planes of one trace. A vector of zeros follows each row's bins."""
    plane = n_segments * width
    for segment in range(n_segments):
        source = at(spectra, segment * n_bins)
        row = at(out, segment * width)
        for k in range(n_bins):
            row[k] = source[k].real
            row[_IMAG * plane + k] = source[k].imag
        store(row, n_bins, splat(0.0))
        store(row, _IMAG * plane + n_bins, splat(0.0))
    as_factor = at(out, _AS_FACTOR * plane)
    as_sum = at(out, _AS_SUM * plane)
    for first_bin in range(0, n_bins + LANES, LANES):
        first_bin = min(first_bin, n_bins)
        total = splat(0.0)
        for place in range(first_bin, plane, width):
            real = load(out, place)
            imag = load(out, _IMAG * plane + place)
            power = real * real + imag * imag
            store(as_factor, place, root(power) if norm == _HAGIHIRA else power)
            total += power
        mean_power = total * (1 / n_segments)
        for place in range(first_bin, plane, width):
            store(as_sum, place, mean_power if norm == _KIM_POWERS else load(as_factor, place))


@helper
def _add_block(
    planes: Array, target: Any, strips: Array, first: int, norm: int, divides: bool, sums: Array
) -> None:
    """Add some segments to each seed's sums; the last ones turn those into means.

    The target's part of the product is made with the first seed, and kept for the others.
    """
    n_seeds = len(planes) - 1
    _, _, n_segments, width = planes.shape
    plane = n_segments * width
    count = min(_BLOCK, n_segments - first)
    for strip in range(len(strips)):
        f1 = at(strips, strip)[0]
        f2 = at(strips, strip)[1]
        for i in range(n_seeds):
            x = at(planes, i, _REAL, first, f1)
            y = at(target, first * width + f2)
            kept = reals(sums, n_seeds * len(strips))
            by_real = by_imag = join(0.0, 0.0)  # the target's part, times each part of the seed
            norm_sum = target_size = splat(0.0)
            for _ in range(count):
                if i:
                    target_part = complexes(kept)[0]
                    target_size = kept[2]
                else:
                    real = load(y, 0)
                    imag = load(y, _IMAG * plane)
                    sum_real = load(y, f1)
                    sum_imag = load(y, _IMAG * plane + f1)
                    target_part = join(
                        real * sum_real + imag * sum_imag, imag * sum_real - real * sum_imag
                    )
                    if norm != _NO_NORM:
                        target_size = load(y, _AS_FACTOR * plane) * load(y, _AS_SUM * plane + f1)
                    if n_seeds > 1:
                        complexes(kept)[0] = target_part
                        kept[2] = target_size
                by_real += x[0] * target_part
                by_imag += x[_IMAG * plane] * target_part
                if norm != _NO_NORM:
                    norm_sum += x[_AS_FACTOR * plane] * target_size
                x = at(x, width)
                y = at(y, width)
                kept = at(kept, 3)

            total = join(by_real.real - by_imag.imag, by_real.imag + by_imag.real)
            strip_sums = reals(sums, i * len(strips) + strip)
            if first:
                total += complexes(strip_sums)[0]
                norm_sum += strip_sums[2]
            if first + count == n_segments:
                total *= 1 / n_segments
                norm_sum *= 1 / n_segments
                if norm == _KIM_POWERS or norm == _TRIPLE_PRODUCT:  # noqa: SIM109
                    norm_sum = root(norm_sum)
                if divides:
                    total *= where(norm_sum > 0, 1 / norm_sum, 0.0)
            complexes(strip_sums)[0] = total
            strip_sums[2] = norm_sum
