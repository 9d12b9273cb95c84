"""Means of triple products over segments, and the norms that turn them into bicoherence.

Spectra are (n_batches, n_traces, n_segments, n_bins), and ``points`` lists the (f1, f2) bins
wanted. Results are (n_batches, n_seeds, n_targets, n_points). Runs of ``LANES`` neighbouring f2
are computed as one vector, and the target's part of the product serves every seed.
"""

import numpy as np

from ..._compile.jit import kernel
from ..._compile.pointers import load, store
from ..._compile.simd import LANES, splat
from ..._typing import Array
from .units import by_unit

NORMS = ("kim_powers", "triple_product", "hagihira", "threenorm")


def complex_bispectrum(seed: Array, target: Array, points: Array, antisymmetric: bool) -> Array:
    """Return the mean of X(f1) Y(f2) Y*(f1 + f2), less that of Y(f1) X(f2) Y*(f1 + f2) if asked."""
    if antisymmetric:
        forward = complex_bispectrum(seed, target, points, False)
        return forward - complex_bispectrum(seed, target, points[:, ::-1], False)
    strips, position = _strips(*_frequencies(seed, target, points))
    out = np.empty((*seed.shape[:2], target.shape[1], len(points)), np.complex128)
    _complex_triples(
        np.ascontiguousarray(seed), np.ascontiguousarray(target), strips, position, out
    )
    return out


def complex_bicoherence(
    seed: Array, target: Array, points: Array, norm: str, antisymmetric: bool
) -> Array:
    """Return the bispectrum over its norm. The antisymmetric one is over the sum of two norms."""
    divisor = bispectral_norm(seed, target, points, norm, antisymmetric)
    values = complex_bispectrum(seed, target, points, antisymmetric)
    _shrink(values.reshape(-1).view(np.float64), divisor.reshape(-1))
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


def bispectral_norm(
    seed: Array, target: Array, points: Array, norm: str, antisymmetric: bool = False
) -> Array:
    """Return an upper bound on the modulus of the bispectrum."""
    if antisymmetric:
        return np.add(*(bispectral_norm(seed, target, p, norm) for p in (points, points[:, ::-1])))
    layout = _strips(*_frequencies(seed, target, points))
    y = _padded_moduli(np.ascontiguousarray(target).view(np.float64), norm != "hagihira")
    x = (
        y
        if _is_same(seed, target)
        else _padded_moduli(np.ascontiguousarray(seed).view(np.float64), norm != "hagihira")
    )
    if norm == "threenorm":
        x, y = (np.cbrt(np.mean(p * np.sqrt(p), axis=2, keepdims=True)) for p in (x, y))
    third = y.mean(axis=2, keepdims=True).repeat(y.shape[2], axis=2) if norm == "kim_powers" else y
    out = np.empty((*seed.shape[:2], target.shape[1], len(points)))
    _real_triples(x, y, third, *layout, out)
    return out if norm in ("hagihira", "threenorm") else np.sqrt(out, out=out)


def _is_same(seed: Array, target: Array) -> bool:
    return (
        seed.shape == target.shape
        and seed.strides == target.strides
        and seed.ctypes.data == target.ctypes.data
    )


def _frequencies(seed: Array, target: Array, points: Array) -> tuple[Array, Array]:
    """Return f1 and f2. Within a channel (f2, f1) is (f1, f2), and is computed once."""
    f1, f2 = np.ascontiguousarray(points.T)
    is_within = seed.shape[1] == 1 and _is_same(seed, target)
    return (np.minimum(f1, f2), np.maximum(f1, f2)) if is_within else (f1, f2)


@kernel
def _strips(f1: Array, f2: Array) -> tuple[Array, Array]:
    """Cover the points with strips (f1, first f2); return those, and each point's place in them."""
    lowest, highest, top = f2[0], f2[0], f1[0]
    for point in range(len(f1)):
        lowest, highest, top = min(lowest, f2[point]), max(highest, f2[point]), max(top, f1[point])
    known = np.zeros((top + 1, (highest - lowest) // LANES + 1), np.int64)  # strip number + 1
    strips, position = np.empty((len(f1), 2), np.int64), np.empty(len(f1), np.int64)
    n_strips = 0
    for point in range(len(f1)):
        block, lane = divmod(f2[point] - lowest, LANES)
        if not known[f1[point], block]:
            strips[n_strips, 0], strips[n_strips, 1] = f1[point], f2[point] - lane
            known[f1[point], block] = n_strips = n_strips + 1
        position[point] = (known[f1[point], block] - 1) * LANES + lane
    return strips[:n_strips], position


@kernel
def _padded_moduli(parts: Array, squared: bool) -> Array:
    """Return the moduli with zeros after them, so that the last strip can be read as a vector."""
    n_bins = parts.shape[3] // 2
    out = np.zeros((parts.shape[0], parts.shape[1], parts.shape[2], n_bins + LANES))
    for batch, trace, segment in np.ndindex(parts.shape[:3]):
        source, target = parts[batch, trace, segment], out[batch, trace, segment]
        for k in range(n_bins):
            power = source[2 * k] * source[2 * k] + source[2 * k + 1] * source[2 * k + 1]
            target[k] = power if squared else np.sqrt(power)
    return out


@kernel
def _shrink(parts: Array, divisor: Array) -> None:
    """Divide interleaved real and imaginary parts in place, with 0 where the divisor is 0."""
    for index in range(len(divisor)):
        scale = 1 / divisor[index] if divisor[index] > 0 else 0.0
        parts[2 * index] *= scale
        parts[2 * index + 1] *= scale


@kernel
def _complex_triples(
    seed: Array, target: Array, strips: Array, position: Array, out: Array
) -> None:
    n_seeds, n_segments, width = seed.shape[1], seed.shape[2], target.shape[3] + LANES
    y_real, y_imag = np.zeros((n_segments, width)), np.zeros((n_segments, width))
    pair_real, pair_imag = np.empty(n_segments * LANES), np.empty(n_segments * LANES)
    size = len(strips) * LANES
    sums_real, sums_imag = np.empty(n_seeds * size), np.empty(n_seeds * size)
    by_bin = np.empty((strips[:, 0].max() + 1, n_seeds, n_segments), np.complex128)
    for batch in range(len(seed)):
        for i, s in np.ndindex(n_seeds, n_segments):
            for f in range(len(by_bin)):
                by_bin[f, i, s] = seed[batch, i, s, f]
        for j in range(target.shape[1]):
            for s in range(n_segments):
                source, real, imag = target[batch, j, s], y_real[s], y_imag[s]
                for k in range(len(source)):
                    real[k], imag[k] = source[k].real, source[k].imag
            for strip in range(len(strips)):
                f1, f2 = np.uint64(strips[strip, 0]), strips[strip, 1]
                f3 = strips[strip, 0] + f2
                for s in range(n_segments):
                    a, b = load(y_real, s * width + f2), load(y_imag, s * width + f2)
                    c, d = load(y_real, s * width + f3), load(y_imag, s * width + f3)
                    store(pair_real, s * LANES, a * c + b * d)
                    store(pair_imag, s * LANES, b * c - a * d)
                for i in range(n_seeds):
                    ac = ad = bc = bd = splat(0.0)
                    for s in range(n_segments):
                        a, b = splat(by_bin[f1, i, s].real), splat(by_bin[f1, i, s].imag)
                        c, d = load(pair_real, s * LANES), load(pair_imag, s * LANES)
                        ac, ad, bc, bd = ac + a * c, ad + a * d, bc + b * c, bd + b * d
                    scale = splat(1 / n_segments)
                    store(sums_real, i * size + strip * LANES, (ac - bd) * scale)
                    store(sums_imag, i * size + strip * LANES, (ad + bc) * scale)
            for i in range(n_seeds):
                for point in range(len(position)):
                    at = np.uint64(i * size + position[point])
                    out[batch, i, j, point] = complex(sums_real[at], sums_imag[at])


@kernel
def _real_triples(
    first: Array, second: Array, third: Array, strips: Array, position: Array, out: Array
) -> None:
    n_segments, width = first.shape[2], second.shape[3]
    sums = np.empty(len(strips) * LANES)
    for batch, j, i in np.ndindex(len(first), second.shape[1], first.shape[1]):
        x, y, z = first[batch, i], second[batch, j], third[batch, j]
        for strip in range(len(strips)):
            f1, f2 = strips[strip, 0], strips[strip, 1]
            total = splat(0.0)
            for s in range(n_segments):
                pair = load(y, s * width + f2) * load(z, s * width + f1 + f2)
                total = total + splat(x[s, np.uint64(f1)]) * pair
            store(sums, strip * LANES, total * splat(1 / n_segments))
        for point in range(len(position)):
            out[batch, i, j, point] = sums[np.uint64(position[point])]
