"""The bispectrum, and the norms that turn it into bicoherence.

Spectra are (n_batches, n_traces, n_segments, n_bins), and ``points`` (n_points, 2) lists the
(f1, f2) bins wanted. Results are (n_batches, n_seeds, n_targets, n_points).
"""

from typing import Any

import numpy as np

from .._utils.types import Array
from ._kernels.triples import triple_means
from ._loops.units import by_unit

# The power to which each norm raises moduli before it averages them.
_NORM_ORDERS = {"kim_powers": 2, "triple_product": 2, "hagihira": 1, "threenorm": 3}
NORMS = tuple(_NORM_ORDERS)


def complex_bispectrum(seed: Array, target: Array, points: Array, antisymmetric: bool) -> Array:
    """Return the mean of X(f1) Y(f2) Y*(f1 + f2). If asked, subtract it with f1 and f2 swapped."""
    values, _ = triple_means(seed, target, points, None)
    if antisymmetric:
        swapped, _ = triple_means(seed, target, points[:, ::-1], None)
        return values - swapped
    return values


def bounded_bispectrum(
    seed: Array, target: Array, points: Array, norm: str, antisymmetric: bool = False
) -> tuple[Array, Array]:
    """Return the bispectrum, and an upper bound on its modulus."""
    if antisymmetric:
        values, bound = bounded_bispectrum(seed, target, points, norm)
        swapped, swapped_bound = bounded_bispectrum(seed, target, points[:, ::-1], norm)
        return values - swapped, bound + swapped_bound
    if norm != "threenorm":
        return triple_means(seed, target, points, norm)
    f1, f2 = points.T
    seed_norms = np.cbrt(np.mean(np.abs(seed) ** 3, axis=2))
    target_norms = np.cbrt(np.mean(np.abs(target) ** 3, axis=2))
    of_target = target_norms[..., f2] * target_norms[..., f1 + f2]
    bound = seed_norms[:, :, np.newaxis, f1] * of_target[:, np.newaxis]
    return complex_bispectrum(seed, target, points, False), bound


def complex_bicoherence(
    seed: Array, target: Array, points: Array, norm: str, antisymmetric: bool
) -> Array:
    """Return the bispectrum over its norm. The antisymmetric one is over the sum of two norms."""
    if not antisymmetric and norm != "threenorm":
        return triple_means(seed, target, points, norm, divide=True)[0]
    values, bound = bounded_bispectrum(seed, target, points, norm, antisymmetric)
    values *= 1 / np.where(bound > 0, bound, np.inf)
    return values


def triple_totals(seed: Array, target: Array, points: Array, norm: str) -> Array:
    """Return sums over the segments, (5, n_batches, n_seeds, n_targets, n_points).

    They are of the triple product, of three factors of its norm, and of 1. Those of several
    stretches of a row can be added up, for ``bounded_from_totals``.
    """
    f1, f2 = points.T
    values, bound = bounded_bispectrum(seed, target, points, norm)
    factors: list[Any] = [bound ** _NORM_ORDERS[norm], 1, 1]
    if norm == "kim_powers":
        power = np.mean(np.abs(target) ** 2, axis=2)[:, np.newaxis, :, f1 + f2]
        factors = [bound**2 / np.where(power > 0, power, np.inf), power, 1]
    elif norm == "threenorm":
        of_seed = np.mean(np.abs(seed) ** 3, axis=2)[:, :, np.newaxis]
        of_target = np.mean(np.abs(target) ** 3, axis=2)[:, np.newaxis]
        factors = [of_seed[..., f1], of_target[..., f2], of_target[..., f1 + f2]]
    return seed.shape[2] * np.array(np.broadcast_arrays(values, *factors, 1))


def bounded_from_totals(totals: Array, norm: str) -> tuple[Array, Array]:
    """Return what ``bounded_bispectrum`` does."""
    means = totals[:-1] / totals[-1].real
    return means[0], np.prod(means[1:].real ** (1 / _NORM_ORDERS[norm]), axis=0)


def bispectrum_by_unit(
    seed: Array, target: Array, points: Array, antisymmetric: bool, units: Array
) -> Array:
    """Return each unit's share of the bispectrum of all, with an axis of units before the last."""
    terms = by_unit(
        lambda x, y: complex_bispectrum(x, y, points, antisymmetric), seed, target, units
    )
    terms *= units.shape[1] / np.sum(units >= 0)
    return terms
