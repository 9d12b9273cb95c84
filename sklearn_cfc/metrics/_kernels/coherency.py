"""Coherency over segments, and the slope of its phase.

``seed`` is (n_batches, n_seeds, n_segments, n_bins) and ``target`` is (n_batches, n_targets,
n_series, n_segments, n_bins), where a series is the envelope at one frequency, or the signal.
"""

import numpy as np

from ..._checks import check_real
from ..._compile.jit import kernel
from ..._typing import Array
from .._series import divide
from .units import by_unit, in_use


def coherency(seed: Array, target: Array) -> Array:
    """Return sum(X Y*) over the norms, (n_batches, n_seeds, n_targets, n_series, n_bins)."""
    return _cross_sums(_unit(seed), _unit(target))


def coherency_by_unit(seed: Array, target: Array, units: Array) -> Array:
    """Return each unit's share of the coherency, (..., n_units, n_series * n_bins)."""
    own = np.full(units.shape, -1)
    own[units >= 0] = np.arange(np.sum(units >= 0))
    return by_unit(_cross_sums, _unit(in_use(seed, units)), _unit(in_use(target, units)), own)


def slope_by_signs(terms: Array, signs: Array, weights: Array) -> Array:
    """Return the phase slope between units over its jackknife error, (..., n_draws, n_cells).

    ``weights`` (n_cells, n_terms) tell how much each step from a bin to the next counts. What a
    unit has within itself does not change with its sign, and is left out. Without coupling the
    jackknife doubles the variance, but with coupling and no direction it does not. So the draws
    that break the coupling are widened by the root of 2, and serve as a null for both.
    """
    n_units, out = terms.shape[-2], np.empty((*terms.shape[:-2], len(signs), len(weights)))
    for cell, weight in enumerate(weights):
        steps = np.flatnonzero(weight)
        form = (
            (terms[..., steps] * weight[steps]).conj() @ terms[..., steps + 1].swapaxes(-1, -2)
        ).imag
        shares = signs * (signs @ ((form + form.swapaxes(-1, -2)) * (1 - np.eye(n_units))))
        error = 2 * np.sqrt(n_units - 1) * shares.std(axis=-1)
        out[..., cell] = shares.sum(axis=-1) / np.where(error > 1e-12, error, np.inf)
    return out * np.where(np.ptp(signs, axis=1, keepdims=True), np.sqrt(2), 1)


def _cross_sums(seed: Array, target: Array) -> Array:
    n_batches, n_targets, n_series, n_segments, n_bins = target.shape
    x = seed.transpose(0, 3, 1, 2)
    y = target.conj().reshape(n_batches, -1, n_segments, n_bins).transpose(0, 3, 2, 1)
    cross = np.ascontiguousarray(x) @ np.ascontiguousarray(y)
    return cross.transpose(0, 2, 3, 1).reshape(n_batches, -1, n_targets, n_series, n_bins)


def phase_slope(seed: Array, target: Array, spans: Array, jackknife: bool) -> Array:
    """Return Im sum C*(g) C(g + 1) for g in each span [start, stop) of bins.

    With ``jackknife`` it is divided by its standard error. Each segment is left out by subtracting
    it from the sums, so the time is linear in their number. The shape is (n_batches, n_seeds,
    n_targets, n_series, n_spans).
    """
    out = np.empty((*seed.shape[:2], *target.shape[1:3], len(spans)))
    # With unit norms the full sums of squares are 1, and the last entry leaves nothing out.
    x, y = (_with_zero_segment(_unit(spectra)) for spectra in (seed, target))
    x_scale, y_scale = (divide(1, np.sqrt(np.maximum(1 - np.abs(z) ** 2, 0))) for z in (x, y))
    _phase_slope(x, y, x_scale, y_scale, spans, jackknife, out)
    return out


def slope_spans(bins: Array, bandwidth: float, resolution: float, n_fft: int) -> Array:
    """Return the spans of bins within half of ``bandwidth`` of each, clear of both ends."""
    reach = int(check_real(bandwidth, "bandwidth", 0) / 2 / resolution + 1e-6)
    return np.clip(np.column_stack([bins - reach, bins + reach + 1]), 1, n_fft // 2)


def _unit(spectra: Array) -> Array:
    power = np.sum(spectra.real**2 + spectra.imag**2, axis=-2, keepdims=True)
    return spectra * divide(1, np.sqrt(power))


def _with_zero_segment(spectra: Array) -> Array:
    return np.ascontiguousarray(np.concatenate([spectra, 0 * spectra[..., :1, :]], axis=-2))


@kernel
def _phase_slope(
    seed: Array,
    target: Array,
    seed_scale: Array,
    target_scale: Array,
    spans: Array,
    jackknife: bool,
    out: Array,
) -> None:
    n_segments, n_bins = seed.shape[2] - 1, seed.shape[3]
    cross, running = np.empty(n_bins, np.complex128), np.zeros(n_bins)
    slopes = np.empty((n_segments + 1, len(spans)))
    for batch, j, v, i in np.ndindex(len(seed), target.shape[1], target.shape[2], seed.shape[1]):
        x, y = seed[batch, i], target[batch, j, v]
        x_scale, y_scale = seed_scale[batch, i], target_scale[batch, j, v]
        cross.fill(0)
        for s in range(n_segments):
            for g in range(n_bins):
                cross[g] += x[s, g] * y[s, g].conjugate()
        for s in range(0 if jackknife else n_segments, n_segments + 1):
            real = imag = total = 0.0
            for g in range(n_bins):
                rest, scale = (
                    cross[g] - x[s, g] * y[s, g].conjugate(),
                    x_scale[s, g] * y_scale[s, g],
                )
                total += scale * (real * rest.imag - imag * rest.real)
                real, imag, running[g] = scale * rest.real, scale * rest.imag, total
            for span in range(len(spans)):
                slopes[s, span] = running[spans[span, 1]] - running[spans[span, 0]]
        for span in range(len(spans)):
            slope = slopes[n_segments, span]
            if jackknife:
                mean = squares = 0.0
                for s in range(n_segments):
                    mean += slopes[s, span] / n_segments
                for s in range(n_segments):
                    squares += (slopes[s, span] - mean) ** 2
                error = np.sqrt(squares * (n_segments - 1) / n_segments)
                slope = slope / error if error > 1e-12 else 0.0
            out[batch, i, j, v, span] = slope
