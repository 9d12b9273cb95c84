"""Coherency over segments, and the slope of its phase.

``seed`` is (n_batches, n_seeds, n_segments, n_bins) and ``target`` is (n_batches, n_targets,
n_series, n_segments, n_bins), where a series is the envelope at one frequency, or the signal.
"""

from typing import Any

import numpy as np

from ..._checks import check_real
from ..._compile.jit import kernel
from ..._compile.pointers import load, store
from ..._compile.simd import LANES, splat
from ..._typing import Array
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
    _phase_slope(_unit(seed), _unit(target), spans, jackknife, out)
    return out


def slope_spans(bins: Array, bandwidth: float, resolution: float, n_fft: int) -> Array:
    """Return the spans of bins within half of ``bandwidth`` of each, clear of both ends."""
    reach = int(check_real(bandwidth, "bandwidth", 0) / 2 / resolution + 1e-6)
    return np.clip(np.column_stack([bins - reach, bins + reach + 1]), 1, n_fft // 2)


def _unit(spectra: Array) -> Array:
    """Scale each bin so that its squares add up to 1 over the segments."""
    parts = np.ascontiguousarray(spectra).view(np.float64)
    return (
        _normalise(parts.reshape(-1, *parts.shape[-2:])).view(np.complex128).reshape(spectra.shape)
    )


@kernel
def _normalise(parts: Array) -> Array:
    out, scale = np.empty(parts.shape), np.empty(parts.shape[2])
    for row in range(len(parts)):
        scale.fill(0.0)
        for s in range(parts.shape[1]):
            for k in range(len(scale)):
                scale[k] += parts[row, s, k] * parts[row, s, k]
        for k in range(len(scale) // 2):
            power = scale[2 * k] + scale[2 * k + 1]
            scale[2 * k] = scale[2 * k + 1] = 1 / np.sqrt(power) if power > 0 else 0.0
        for s in range(parts.shape[1]):
            for k in range(len(scale)):
                out[row, s, k] = parts[row, s, k] * scale[k]
    return out


@kernel
def _phase_slope(seed: Array, target: Array, spans: Array, jackknife: bool, out: Array) -> None:
    """Take ``LANES`` series at a time. The spectra have unit norms."""
    n_series, n_segments, n_bins = target.shape[2:]
    size = n_bins * LANES
    # Each array has a last segment of zeros, so that leaving it out leaves nothing out.
    real, imag, x_scale = (
        np.zeros((n_segments + 1) * size),
        np.zeros((n_segments + 1) * size),
        np.ones((n_segments + 1, n_bins)),
    )
    y_scale, x = np.ones((n_segments + 1) * size), np.zeros((n_segments + 1, n_bins), np.complex128)
    cross, running = np.empty(2 * size), np.empty(size)
    slopes, moments = np.empty((n_segments + 1) * len(spans) * LANES), np.empty(2 * LANES)
    for batch, i in np.ndindex(seed.shape[:2]):
        for s, g in np.ndindex(n_segments, n_bins):
            x[s, g] = value = seed[batch, i, s, g]
            x_scale[s, g] = _rescaling(value.real, value.imag)
        for j, block in np.ndindex(target.shape[1], -(-n_series // LANES)):
            n_lanes = min(LANES, n_series - block * LANES)
            for lane in range(n_lanes):
                series = target[batch, j, block * LANES + lane].ravel()
                for k in range(len(series)):
                    real[np.uint64(k * LANES + lane)], imag[np.uint64(k * LANES + lane)] = (
                        series[k].real,
                        series[k].imag,
                    )
            for k in range(n_segments * size if jackknife else 0):
                y_scale[k] = _rescaling(real[k], imag[k])
            cross.fill(0.0)
            for s in range(n_segments):  # from here on, real and imag hold each segment's X conj(Y)
                for g in range(n_bins):
                    at, a, b = s * size + g * LANES, splat(x[s, g].real), splat(x[s, g].imag)
                    c, d = load(real, at), load(imag, at)
                    store(real, at, a * c + b * d)
                    store(imag, at, b * c - a * d)
                    store(cross, g * LANES, load(cross, g * LANES) + load(real, at))
                    store(cross, size + g * LANES, load(cross, size + g * LANES) + load(imag, at))
            for s in range(0 if jackknife else n_segments, n_segments + 1):
                a = b = total = splat(0.0)
                for g in range(n_bins):
                    at = s * size + g * LANES
                    scale = splat(x_scale[s, g]) * load(y_scale, at)
                    c = (load(cross, g * LANES) - load(real, at)) * scale
                    d = (load(cross, size + g * LANES) - load(imag, at)) * scale
                    total, a, b = total + (a * d - b * c), c, d
                    store(running, g * LANES, total)
                for k in range(len(spans)):
                    slope = load(running, spans[k, 1] * LANES) - load(running, spans[k, 0] * LANES)
                    store(slopes, (k * (n_segments + 1) + s) * LANES, slope)
            for k in range(len(spans)):
                own, mean, squares = k * (n_segments + 1) * LANES, splat(0.0), splat(0.0)
                for s in range(n_segments if jackknife else 0):
                    mean = mean + load(slopes, own + s * LANES) * splat(1 / n_segments)
                for s in range(n_segments if jackknife else 0):
                    deviation = load(slopes, own + s * LANES) - mean
                    squares = squares + deviation * deviation
                store(moments, 0, load(slopes, own + n_segments * LANES))
                store(moments, LANES, squares * splat((n_segments - 1) / n_segments))
                for lane in range(n_lanes):
                    error = np.sqrt(moments[LANES + lane]) if jackknife else 1.0
                    out[batch, i, j, block * LANES + lane, k] = (
                        moments[lane] / error if error > 1e-12 else 0.0
                    )


@kernel
def _rescaling(real: Any, imag: Any) -> float:
    """Return what restores a unit norm, once this coefficient is left out."""
    rest = 1 - (real * real + imag * imag)
    return 1 / np.sqrt(rest) if rest > 0 else 0.0
