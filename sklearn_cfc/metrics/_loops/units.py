"""Sums over units of segments, which sign flips add up anew for each surrogate."""

from collections.abc import Callable

import numpy as np

from ..._compile.jit import kernel
from ..._utils.types import Array


def in_use(spectra: Array, units: Array) -> Array:
    """Return those segments of (..., n_segments, n_bins) that belong to a unit."""
    used = units[units >= 0]
    return spectra if len(used) == spectra.shape[-2] else spectra.take(used, axis=-2)


def by_unit(
    couple: Callable[[Array, Array], Array], seed: Array, target: Array, units: Array
) -> Array:
    """Couple each unit by itself, to (n_batches, n_seeds, n_targets, n_units, n_terms)."""

    def as_batches(spectra: Array) -> Array:
        by_unit = spectra.take(units, axis=-2)
        by_unit[..., units < 0, :] = 0
        return np.moveaxis(by_unit, -3, 1).reshape(-1, *spectra.shape[1:-2], *by_unit.shape[-2:])

    values = couple(as_batches(seed), as_batches(target))
    return np.moveaxis(values.reshape(len(seed), len(units), *values.shape[1:3], -1), 1, 3).copy()


def signed_sums(terms: Array, signs: Array) -> Array:
    """Add up complex terms (..., n_units, n_terms) under signs (n_draws, n_units)."""
    return (signs @ terms.view(np.float64)).view(np.complex128)


def modulus(values: Array, squared: bool) -> Array:
    """Return the modulus of complex values. Unlike numpy's, this one vectorises."""
    out = np.empty(values.shape)
    _modulus(np.ascontiguousarray(values).view(np.float64).ravel(), bool(squared), out.ravel())
    return out


@kernel
def _modulus(parts: Array, squared: bool, out: Array) -> None:
    for index in range(len(out)):
        power = parts[2 * index] * parts[2 * index] + parts[2 * index + 1] * parts[2 * index + 1]
        out[index] = power if squared else np.sqrt(power)
