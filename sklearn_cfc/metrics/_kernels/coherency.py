"""Coherency over segments, and the slope of its phase.

``seed`` is (n_batches, n_seeds, n_segments, n_bins) and ``target`` is (n_batches, n_targets,
n_series, n_segments, n_bins), where a series is the envelope at one frequency, or the signal. The
target may have fewer bins than the seed.
"""

from typing import Any

import numpy as np

from ..._checks import check_real
from ..._compile.jit import helper, lean_kernel
from ..._compile.pointers import aligned, at, complexes, gather_rows, reals
from ..._compile.simd import LANES, join, root, splat, where
from ..._typing import Array
from .units import by_unit, in_use


def coherency(seed: Array, target: Array) -> Array:
    """Return sum(X Y*) over the norms, (n_batches, n_seeds, n_targets, n_series, n_bins)."""
    return _cross_sums(_unit(seed[..., : target.shape[-1]]), target, True)


def coherency_by_unit(seed: Array, target: Array, units: Array) -> Array:
    """Return each unit's share of the coherency, (..., n_units, n_series, n_bins)."""
    own = np.full(units.shape, -1)
    own[units >= 0] = np.arange(np.sum(units >= 0))
    terms = by_unit(_cross_sums, _unit(in_use(seed, units)), _unit(in_use(target, units)), own)
    return terms.reshape(*terms.shape[:4], target.shape[2], -1)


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


def _cross_sums(seed: Array, target: Array, normalise: bool = False) -> Array:
    rows, (n_segments, n_bins) = _as_rows(target), target.shape[-2:]
    out = np.empty((*seed.shape[:2], *target.shape[1:3], n_bins), complex)
    work = aligned(n_segments + 1, n_bins, 2, LANES)
    _add_crossed(np.ascontiguousarray(seed), rows, normalise, work, out.view(np.float64))
    return out


def _as_rows(target: Array) -> Array:
    """Return (n_batches, n_targets * n_series, n_segments * n_bins * 2) real numbers."""
    parts = np.ascontiguousarray(target).view(np.float64)
    return parts.reshape(len(target), target.shape[1] * target.shape[2], -1)


def phase_slope(seed: Array, target: Array, spans: Array, jackknife: bool) -> Array:
    """Return Im sum C*(g) C(g + 1) for g in each span [start, stop) of bins.

    With ``jackknife`` it is divided by its standard error. Each segment is left out by subtracting
    it from the sums, so the time is linear in their number. The shape is (n_batches, n_seeds,
    n_targets, n_series, n_spans).
    """
    out = np.empty((*seed.shape[:2], *target.shape[1:3], len(spans)))
    n_segments, n_bins = target.shape[-2:]
    spectra = aligned(2, n_segments + 1, n_bins, 2, LANES)
    sums = aligned(n_bins + 3 * len(spans), LANES)
    _phase_slope(_unit(seed[..., :n_bins]), _as_rows(target), spans, jackknife, spectra, sums, out)
    return out


def slope_spans(bins: Array, bandwidth: float, resolution: float, n_fft: int) -> Array:
    """Return the spans of bins within half of ``bandwidth`` of each, clear of both ends."""
    reach = int(check_real(bandwidth, "bandwidth", 0) / 2 / resolution + 1e-6)
    return np.clip(np.column_stack([bins - reach, bins + reach + 1]), 1, n_fft // 2)


def _unit(spectra: Array) -> Array:
    """Scale each bin so that its squares add up to 1 over the segments."""
    power = np.sum(spectra.real**2 + spectra.imag**2, axis=-2, keepdims=True)
    return np.multiply(spectra, 1 / np.sqrt(np.where(power > 0, power, np.inf)), order="C")


@helper
def _take_rows(
    rows: Any, n_rows: int, n_segments: int, n_bins: int, normalise: bool, out: Any
) -> None:
    """Store the conjugates of up to ``LANES`` rows side by side, as ``_unit`` has them if asked."""
    size = 2 * n_segments * n_bins
    for g in range(n_bins):
        power = splat(0.0)
        for s in range(n_segments):
            point = at(rows, 2 * (s * n_bins + g))
            real, imag = gather_rows(point, size, n_rows), gather_rows(at(point, 1), size, n_rows)
            out[s * n_bins + g] = y = join(real, 0 - imag)
            power += y.real * y.real + y.imag * y.imag
        scale = where(power > 0, 1 / root(power), 0.0)
        for s in range(n_segments if normalise else 0):
            out[s * n_bins + g] *= scale


@lean_kernel
def _add_crossed(seed: Array, rows: Array, normalise: bool, work: Array, out: Array) -> None:
    n_rows, n_segments, n_bins, y = rows.shape[1], seed.shape[2], work.shape[1], complexes(work)
    for batch in range(len(seed)):
        for first in range(0, n_rows, LANES):
            _take_rows(at(rows, batch, first), n_rows - first, n_segments, n_bins, normalise, y)
            for i in range(seed.shape[1]):
                for g in range(n_bins):
                    total = join(0.0, 0.0)
                    for s in range(n_segments):
                        total += at(seed, batch, i, s)[g] * y[s * n_bins + g]
                    y[n_segments * n_bins + g] = total
                for lane in range(min(LANES, n_rows - first)):
                    sums = at(work, n_segments, 0, 0, lane)
                    target = at(out, batch, i, 0, first + lane)
                    for k in range(2 * n_bins):
                        target[k] = sums[k * LANES]


@lean_kernel
def _phase_slope(
    seed: Array, rows: Array, spans: Array, jackknife: bool, spectra: Array, sums: Array, out: Array
) -> None:
    n_rows, n_segments, n_bins, n_spans = rows.shape[1], seed.shape[2], spectra.shape[2], len(spans)
    y, terms = complexes(spectra, 0), complexes(spectra, 1)
    cross = complexes(spectra, 1, n_segments)
    running, whole = reals(sums), reals(sums, n_bins)
    moved, squares = at(whole, n_spans), at(whole, 2 * n_spans)
    for batch in range(len(seed)):
        for first in range(0, n_rows, LANES):
            _take_rows(at(rows, batch, first), n_rows - first, n_segments, n_bins, True, y)
            for i in range(seed.shape[1]):
                for g in range(n_bins):
                    total = join(0.0, 0.0)
                    for s in range(n_segments):
                        terms[s * n_bins + g] = term = at(seed, batch, i, s)[g] * y[s * n_bins + g]
                        total += term
                    cross[g] = total
                for s in range(-1, n_segments if jackknife else 0):  # first with none left out
                    before, slope = join(0.0, 0.0), splat(0.0)
                    for g in range(n_bins):
                        value = cross[g]
                        if s >= 0:  # what is left gets unit norms again
                            a, b = at(seed, batch, i, s)[g], y[s * n_bins + g]
                            left = 1 - (a.real * a.real + a.imag * a.imag)
                            left = left if left > 0 else 0.0
                            rest = (1 - (b.real * b.real + b.imag * b.imag)) * left
                            value -= terms[s * n_bins + g]
                            value *= where(rest > 0, 1 / root(rest), 0.0)
                        slope += before.real * value.imag - before.imag * value.real
                        before = value
                        running[g] = slope
                    for k in range(n_spans):
                        slope = running[at(spans, k)[1]] - running[at(spans, k)[0]]
                        if s < 0:
                            whole[k], moved[k], squares[k] = slope, splat(0.0), splat(0.0)
                        else:
                            moved[k] += slope - whole[k]
                            squares[k] += (slope - whole[k]) * (slope - whole[k])
                for k in range(n_spans):
                    spread = squares[k] - moved[k] * moved[k] * (1 / n_segments)
                    error = root(spread * (1 - 1 / n_segments)) if jackknife else splat(1.0)
                    running[0] = where(error > 1e-12, whole[k] / error, 0.0)
                    for lane in range(min(LANES, n_rows - first)):
                        at(out, batch, i, 0, first + lane)[k] = at(sums)[lane]
