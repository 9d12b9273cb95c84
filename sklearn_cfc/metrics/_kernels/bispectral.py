"""Means of triple products over segments, and the norms that turn them into bicoherence.

Spectra are (n_batches, n_traces, n_segments, n_bins), and ``points`` lists the (f1, f2) bins
wanted. Results are (n_batches, n_seeds, n_targets, n_points). Runs of ``LANES`` neighbouring f2
are computed as one vector, and the target's part of the product serves every seed.
"""

import functools
from typing import Any

import numpy as np

from ..._compile.jit import helper, lean_kernel
from ..._compile.pointers import aligned, at, complexes, load, reals, store
from ..._compile.simd import LANES, join, root, splat, where
from ..._typing import Array
from .units import by_unit

NORMS = ("kim_powers", "triple_product", "hagihira", "threenorm")
_KIM_POWERS, _, _HAGIHIRA, _NO_NORM = range(4)
_BLOCK = 24  # segments at a time, whose spectra then stay in the nearest cache


def complex_bispectrum(seed: Array, target: Array, points: Array, antisymmetric: bool) -> Array:
    """Return the mean of X(f1) Y(f2) Y*(f1 + f2), less that of Y(f1) X(f2) Y*(f1 + f2) if asked."""
    values = _triples(seed, target, points, _NO_NORM)[0]
    return (
        values - _triples(seed, target, points[:, ::-1], _NO_NORM)[0] if antisymmetric else values
    )


def bounded_bispectrum(
    seed: Array, target: Array, points: Array, norm: str, antisymmetric: bool = False
) -> tuple[Array, Array]:
    """Return the bispectrum, and an upper bound on its modulus."""
    if antisymmetric:
        one, other = (bounded_bispectrum(seed, target, p, norm) for p in (points, points[:, ::-1]))
        return one[0] - other[0], one[1] + other[1]
    values, bound = _triples(seed, target, points, NORMS.index(norm))
    if norm == "threenorm":
        x, y = (np.cbrt(np.mean(np.abs(own) ** 3, axis=2)) for own in (seed, target))
        third = y[..., points[:, 1]] * y[..., points[:, 0] + points[:, 1]]
        bound = x[:, :, np.newaxis, points[:, 0]] * third[:, np.newaxis]
    return values, bound


def complex_bicoherence(
    seed: Array, target: Array, points: Array, norm: str, antisymmetric: bool
) -> Array:
    """Return the bispectrum over its norm. The antisymmetric one is over the sum of two norms."""
    if not antisymmetric and norm != "threenorm":
        return _triples(seed, target, points, NORMS.index(norm), divide=True)[0]
    values, bound = bounded_bispectrum(seed, target, points, norm, antisymmetric)
    values *= 1 / np.where(bound > 0, bound, np.inf)
    return values


def bispectrum_by_unit(
    seed: Array, target: Array, points: Array, antisymmetric: bool, units: Array
) -> Array:
    """Return each unit's share of the bispectrum of all, with an axis of units before the last."""
    terms = by_unit(
        lambda x, y: complex_bispectrum(x, y, points, antisymmetric), seed, target, units
    )
    terms *= units.shape[1] / np.sum(units >= 0)
    return terms


def _triples(
    seed: Array, target: Array, points: Array, norm: int, divide: bool = False
) -> tuple[Array, Array]:
    """Return the bispectrum and its norm, or their ratio. A norm that is not needed is empty."""
    seed, target = np.ascontiguousarray(seed), np.ascontiguousarray(target)
    # Both contiguous and all of one array, they can only be the same.
    is_same = (
        seed.shape == target.shape
        and seed.base is target.base
        and getattr(seed.base, "nbytes", 0) == seed.nbytes
    )
    is_within = is_same and seed.shape[1] == 1
    strips, position = _strips(np.asarray(points, np.int64).T.tobytes(), is_within)
    (n_batches, n_seeds, n_segments, n_bins), n_points = seed.shape, len(points)
    values = np.empty((n_batches, n_seeds, target.shape[1], n_points), complex)
    bounds = np.empty((*values.shape[:3], 0 if divide or norm == _NO_NORM else n_points))
    planes = aligned(n_seeds + 1, 4, n_segments, max(n_bins, target.shape[3]) + LANES)
    sums = aligned(n_seeds * len(strips) + _BLOCK, 3, LANES)
    _add_triples(seed, target, strips, position, is_within, norm, planes, sums, values, bounds)
    return values, bounds


@functools.lru_cache(maxsize=16)
def _strips(points: bytes, is_within: bool) -> tuple[Array, Array]:
    """Cover the points with strips (f1, first f2); return those, and each point's place in them.

    Within a channel (f2, f1) is (f1, f2), and is computed once.
    """
    both = np.frombuffer(points, np.int64).reshape(2, -1)
    f1, f2 = np.sort(both, axis=0) if is_within else both
    lane, width = f2 % LANES, f2.max() + 1
    starts, number = np.unique(f1 * width + f2 - lane, return_inverse=True)
    return np.column_stack(np.divmod(starts, width)), 3 * LANES * number + lane


@helper
def _lay_out(spectra: Any, n_segments: int, n_bins: int, width: int, norm: int, out: Any) -> None:
    """Store four planes: the real and imaginary parts, and the sizes at f2 and at f1 + f2."""
    size = n_segments * width
    for s in range(n_segments):
        source, row = at(spectra, s * n_bins), at(out, s * width)
        for k in range(n_bins):
            row[k], row[size + k] = source[k].real, source[k].imag
        store(row, n_bins, splat(0.0))
        store(row, size + n_bins, splat(0.0))
    for k in range(0, n_bins + LANES, LANES):
        k, total = min(k, n_bins), splat(0.0)
        for place in range(k, size, width):
            real, imag = load(out, place), load(out, size + place)
            power = real * real + imag * imag
            store(out, 2 * size + place, root(power) if norm == _HAGIHIRA else power)
            total += power
        for place in range(k, size, width):
            own = total * (1 / n_segments) if norm == _KIM_POWERS else load(out, 2 * size + place)
            store(out, 3 * size + place, own)


@lean_kernel
def _add_triples(
    seed: Array,
    target: Array,
    strips: Array,
    position: Array,
    is_within: bool,
    norm: int,
    planes: Array,
    sums: Array,
    values: Array,
    bounds: Array,
) -> None:
    (n_batches, n_seeds, n_segments, n_bins), width = seed.shape, planes.shape[3]
    y, divides = at(planes, 0 if is_within else n_seeds), norm != _NO_NORM and not bounds.shape[3]
    for batch in range(n_batches):
        for i in range(n_seeds):
            _lay_out(at(seed, batch, i), n_segments, n_bins, width, norm, at(planes, i))
        for j in range(target.shape[1]):
            if not is_within:
                _lay_out(at(target, batch, j), n_segments, target.shape[3], width, norm, y)
            for first in range(0, n_segments, _BLOCK):
                _add_block(planes, y, strips, first, norm, divides, sums)
            for i in range(n_seeds):
                found, out = at(sums, i * len(strips)), at(values, batch, i, j)
                for point in range(len(position)):
                    place = at(position)[point]
                    out[point] = complex(found[place], found[place + LANES])
                for point in range(bounds.shape[3]):
                    at(bounds, batch, i, j)[point] = found[at(position)[point] + 2 * LANES]


@helper
def _add_block(
    planes: Array, y: Any, strips: Array, first: int, norm: int, divides: bool, sums: Array
) -> None:
    """Add some segments to each seed's sums; the last ones turn those into means.

    The target's part of the product is made with the first seed, and kept for the others.
    """
    n_seeds, n_segments, width = len(planes) - 1, planes.shape[2], planes.shape[3]
    size, count = n_segments * width, min(_BLOCK, n_segments - first)
    for strip in range(len(strips)):
        f1, f2 = at(strips, strip)[0], at(strips, strip)[1]
        for i in range(n_seeds):
            x, second = at(planes, i, 0, first, f1), at(y, first * width + f2)
            own, kept = reals(sums, i * len(strips) + strip), reals(sums, n_seeds * len(strips))
            total = other = join(0.0, 0.0)
            bound = extent = splat(0.0)
            for _ in range(count):
                if i:
                    pair, extent = complexes(kept)[0], kept[2]
                else:
                    a, b = load(second, 0), load(second, size)
                    c, d = load(second, f1), load(second, size + f1)
                    pair = join(a * c + b * d, b * c - a * d)
                    if norm != _NO_NORM:
                        extent = load(second, 2 * size) * load(second, 3 * size + f1)
                    if n_seeds > 1:
                        complexes(kept)[0], kept[2] = pair, extent
                total, other = total + x[0] * pair, other + x[size] * pair
                if norm != _NO_NORM:
                    bound += x[2 * size] * extent
                x, second, kept = at(x, width), at(second, width), at(kept, 3)
            total = join(total.real - other.imag, total.imag + other.real)
            if first:
                total, bound = total + complexes(own)[0], bound + own[2]
            if first + count == n_segments:
                total, bound = total * (1 / n_segments), bound * (1 / n_segments)
                bound = root(bound) if norm < _HAGIHIRA else bound
                total = total * where(bound > 0, 1 / bound, 0.0) if divides else total
            complexes(own)[0], own[2] = total, bound
