"""Coherency over segments, and the slope of its phase.

``seed`` is (n_batches, n_seeds, n_segments, n_bins) and ``target`` is (n_batches, n_targets,
n_series, n_segments, n_bins), where a series is the envelope at one frequency, or the signal. The
target may have fewer bins than the seed.
"""

import numpy as np

from .._utils.checks import check_real
from .._utils.types import Array
from ._kernels.cross_spectra import cross_sums, phase_slopes
from ._loops.units import by_unit, in_use


def coherency(seed: Array, target: Array) -> Array:
    """Return sum(X Y*) over the norms, (n_batches, n_seeds, n_targets, n_series, n_bins)."""
    return cross_sums(_unit(seed[..., : target.shape[-1]]), target, normalise=True)


def phase_slope(seed: Array, target: Array, spans: Array, jackknife: bool) -> Array:
    """Return the slope in each span of bins, (n_batches, n_seeds, n_targets, n_series, n_spans)."""
    return phase_slopes(_unit(seed[..., : target.shape[-1]]), target, spans, jackknife)


def slope_spans(bins: Array, bandwidth: float, resolution: float, n_fft: int) -> Array:
    """Return the spans of bins within half of ``bandwidth`` of each, clear of both ends."""
    half_width = int(check_real(bandwidth, "bandwidth", 0) / 2 / resolution + 1e-6)
    return np.clip(np.column_stack([bins - half_width, bins + half_width + 1]), 1, n_fft // 2)


def coherency_by_unit(seed: Array, target: Array, units: Array) -> Array:
    """Return each unit's share of the coherency, (..., n_units, n_series, n_bins)."""
    renumbered = np.full(units.shape, -1)
    renumbered[units >= 0] = np.arange(np.sum(units >= 0))
    terms = by_unit(
        cross_sums, _unit(in_use(seed, units)), _unit(in_use(target, units)), renumbered
    )
    return terms.reshape(*terms.shape[:4], target.shape[2], -1)


def slope_by_signs(terms: Array, signs: Array, weights: Array) -> Array:
    """Return the phase slope between units over its jackknife error, (..., n_draws, n_cells).

    ``weights`` (n_cells, n_terms) tell how much each step from a bin to the next counts. What a
    unit has within itself does not change with its sign, and is left out. Without coupling the
    jackknife doubles the variance, but with coupling and no direction it does not. So the draws
    that break the coupling are widened by the root of 2, and serve as a null for both.
    """
    n_units = terms.shape[-2]
    out = np.empty((*terms.shape[:-2], len(signs), len(weights)))
    for cell, weight in enumerate(weights):
        steps = np.flatnonzero(weight)
        lower = (terms[..., steps] * weight[steps]).conj()
        slopes = (lower @ terms[..., steps + 1].swapaxes(-1, -2)).imag  # (..., n_units, n_units)
        between_units = (slopes + slopes.swapaxes(-1, -2)) * (1 - np.eye(n_units))
        shares = signs * (signs @ between_units)
        error = 2 * np.sqrt(n_units - 1) * shares.std(axis=-1)
        out[..., cell] = shares.sum(axis=-1) / np.where(error > 1e-12, error, np.inf)
    return out * np.where(np.ptp(signs, axis=1, keepdims=True), np.sqrt(2), 1)


def _unit(spectra: Array) -> Array:
    """Scale each bin so that its squares add up to 1 over the segments."""
    power = np.sum(spectra.real**2 + spectra.imag**2, axis=-2, keepdims=True)
    return np.multiply(spectra, 1 / np.sqrt(np.where(power > 0, power, np.inf)), order="C")
