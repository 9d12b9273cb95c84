"""Sums of cross-spectra over segments, and the slope of their phase.

The seed X is (n_batches, n_seeds, n_segments, n_bins), and the target Y is (n_batches, n_targets,
n_series, n_segments, n_bins). ``LANES`` of the target's series go through side by side.

This is about 20 times as fast as its plain twin, by ``benchmarks/kernels.py``.
"""

from typing import Any

import numpy as np

from ..._compile.jit import helper, inlined, lean_kernel
from ..._compile.pointers import aligned, at, complexes, gather_rows, reals
from ..._compile.simd import LANES, join, root, splat, where
from ..._utils.types import Array


def cross_sums(seed: Array, target: Array, normalise: bool = False) -> Array:
    """Return C = sum(X Y*), (n_batches, n_seeds, n_targets, n_series, n_bins).

    With ``normalise``, each bin of Y is first scaled so that its squares add up to 1.
    """
    n_segments, n_bins = target.shape[-2:]
    out = np.empty((*seed.shape[:2], *target.shape[1:3], n_bins), complex)
    work = aligned(n_segments + 1, n_bins, 2, LANES)
    _cross_sums(np.ascontiguousarray(seed), _as_rows(target), normalise, work, out.view(np.float64))
    return out


def phase_slopes(seed: Array, target: Array, spans: Array, jackknife: bool) -> Array:
    """Return Im sum C*(g) C(g + 1) over each span [start, stop) of bins g, with C the coherency.

    The seed's squares must add up to 1 in each bin. With ``jackknife`` the slope is divided by its
    standard error. Each segment is left out by subtracting it from the sums, so the time is linear
    in their number. The shape is (n_batches, n_seeds, n_targets, n_series, n_spans).
    """
    n_segments, n_bins = target.shape[-2:]
    out = np.empty((*seed.shape[:2], *target.shape[1:3], len(spans)))
    spectra = aligned(2, n_segments + 1, n_bins, 2, LANES)
    sums = aligned(n_bins + 3 * len(spans), LANES)
    _phase_slopes(seed, _as_rows(target), spans, jackknife, spectra, sums, out)
    return out


def _as_rows(target: Array) -> Array:
    """Return (n_batches, n_targets * n_series, n_segments * n_bins * 2) real numbers."""
    parts = np.ascontiguousarray(target).view(np.float64)
    return parts.reshape(len(target), target.shape[1] * target.shape[2], -1)


@helper
def _conjugates(
    rows: Any, n_rows: int, n_segments: int, n_bins: int, normalise: bool, out: Any
) -> None:
    """Store the conjugates of up to ``LANES`` rows side by side, as (n_segments, n_bins)."""
    row_size = 2 * n_segments * n_bins
    for g in range(n_bins):
        power = splat(0.0)
        for segment in range(n_segments):
            point = segment * n_bins + g
            real = gather_rows(at(rows, 2 * point), row_size, n_rows)
            imag = gather_rows(at(rows, 2 * point + 1), row_size, n_rows)
            out[point] = join(real, 0 - imag)
            power += real * real + imag * imag
        if normalise:
            scale = where(power > 0, 1 / root(power), 0.0)
            for segment in range(n_segments):
                out[segment * n_bins + g] *= scale


@lean_kernel
def _cross_sums(seed: Array, rows: Array, normalise: bool, work: Array, out: Array) -> None:
    n_batches, n_seeds, n_segments, _ = seed.shape
    n_rows = rows.shape[1]
    n_bins = work.shape[1]
    y = complexes(work)
    sums = complexes(work, n_segments)
    for batch in range(n_batches):
        for first in range(0, n_rows, LANES):
            _conjugates(at(rows, batch, first), n_rows - first, n_segments, n_bins, normalise, y)
            for i in range(n_seeds):
                for g in range(n_bins):
                    total = join(0.0, 0.0)
                    for segment in range(n_segments):
                        total += at(seed, batch, i, segment)[g] * y[segment * n_bins + g]
                    sums[g] = total
                for lane in range(min(LANES, n_rows - first)):
                    lane_sums = at(work, n_segments, 0, 0, lane)
                    target = at(out, batch, i, 0, first + lane)
                    for k in range(2 * n_bins):
                        target[k] = lane_sums[k * LANES]


@lean_kernel
def _phase_slopes(
    seed: Array, rows: Array, spans: Array, jackknife: bool, spectra: Array, sums: Array, out: Array
) -> None:
    n_batches, n_seeds, n_segments, _ = seed.shape
    n_rows = rows.shape[1]
    n_bins = spectra.shape[2]
    n_spans = len(spans)
    y = complexes(spectra, 0)
    terms = complexes(spectra, 1)  # X Y* of each segment
    coherency = complexes(spectra, 1, n_segments)
    running = reals(sums)  # the slope from bin 0 up to each bin
    slopes = reals(sums, n_bins)
    changes = at(slopes, n_spans)  # summed over the segments that are left out
    squared_changes = at(slopes, 2 * n_spans)
    for batch in range(n_batches):
        for first in range(0, n_rows, LANES):
            _conjugates(at(rows, batch, first), n_rows - first, n_segments, n_bins, True, y)
            for i in range(n_seeds):
                for g in range(n_bins):
                    total = join(0.0, 0.0)
                    for segment in range(n_segments):
                        point = segment * n_bins + g
                        terms[point] = term = at(seed, batch, i, segment)[g] * y[point]
                        total += term
                    coherency[g] = total

                for left_out in range(-1, n_segments if jackknife else 0):  # first with none
                    previous = join(0.0, 0.0)
                    slope = splat(0.0)
                    for g in range(n_bins):
                        value = coherency[g]
                        if left_out >= 0:
                            point = left_out * n_bins + g
                            x = at(seed, batch, i, left_out)[g]
                            value = _renormalised(value - terms[point], x, y[point])
                        slope += previous.real * value.imag - previous.imag * value.real
                        running[g] = slope
                        previous = value
                    for k in range(n_spans):
                        slope = running[at(spans, k)[1]] - running[at(spans, k)[0]]
                        if left_out < 0:
                            slopes[k] = slope
                            changes[k] = squared_changes[k] = splat(0.0)
                        else:
                            changes[k] += slope - slopes[k]
                            squared_changes[k] += (slope - slopes[k]) * (slope - slopes[k])

                for k in range(n_spans):
                    spread = squared_changes[k] - changes[k] * changes[k] * (1 / n_segments)
                    error = root(spread * (1 - 1 / n_segments)) if jackknife else splat(1.0)
                    running[0] = where(error > 1e-12, slopes[k] / error, 0.0)
                    for lane in range(min(LANES, n_rows - first)):
                        at(out, batch, i, 0, first + lane)[k] = at(sums)[lane]


@inlined
def _renormalised(rest: Any, x: complex, y: Any) -> Any:
    """Return the coherency of the other segments, given the spectra of the one left out."""
    seed_power = 1 - (x.real * x.real + x.imag * x.imag)
    target_power = 1 - (y.real * y.real + y.imag * y.imag)
    both = target_power * (seed_power if seed_power > 0 else 0.0)
    return rest * where(both > 0, 1 / root(both), 0.0)
