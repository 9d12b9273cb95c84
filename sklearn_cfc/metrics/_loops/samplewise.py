"""The loops behind ``_series``.

``parts`` is an analytic signal, (n_traces, n_bands, 2, n_times), and ``rows`` picks its bands.
"""

import math

import numpy as np

from ..._compile.jit import kernel
from ..._utils.types import Array


@kernel
def modulus(parts: Array, rows: Array) -> Array:
    out = np.empty((len(parts), len(rows), parts.shape[3]))
    for trace, band in np.ndindex(out.shape[:2]):
        real = parts[trace, rows[band], 0]
        imag = parts[trace, rows[band], 1]
        target = out[trace, band]
        for t in range(len(target)):
            target[t] = np.sqrt(real[t] * real[t] + imag[t] * imag[t])
    return out


@kernel
def to_unit_circle(parts: Array, rows: Array, powers: Array) -> Array:
    """Scale complex numbers to modulus 1 (0 stays 0), and raise each band's to a power."""
    n_times = parts.shape[3]
    out = np.empty((len(parts), len(rows), 2, n_times))
    base_real = np.empty(n_times)
    base_imag = np.empty(n_times)
    for trace in range(parts.shape[0]):
        for band in range(len(rows)):
            x = parts[trace, rows[band], 0]
            y = parts[trace, rows[band], 1]
            real = out[trace, band, 0]
            imag = out[trace, band, 1]
            for t in range(n_times):
                scale = 1 / np.sqrt(max(x[t] * x[t] + y[t] * y[t], 1e-300))
                base_real[t] = x[t] * scale
                base_imag[t] = y[t] * scale
            for t in range(n_times):
                real[t] = base_real[t]
                imag[t] = base_imag[t]
            n_factors = powers[band] - 1
            while n_factors:  # by repeated squaring
                if n_factors % 2:
                    for t in range(n_times):
                        product_real = real[t] * base_real[t] - imag[t] * base_imag[t]
                        imag[t] = real[t] * base_imag[t] + imag[t] * base_real[t]
                        real[t] = product_real
                n_factors //= 2
                for t in range(n_times if n_factors else 0):
                    square_real = base_real[t] * base_real[t] - base_imag[t] * base_imag[t]
                    base_imag[t] = 2 * base_real[t] * base_imag[t]
                    base_real[t] = square_real
    return out


@kernel
def standardise(rows: Array) -> Array:
    """Return the z-scores along each row. One that is constant but for rounding becomes 0."""
    n_times = rows.shape[1]
    out = np.empty(rows.shape)
    for row in range(len(rows)):
        x = rows[row]
        z = out[row]
        total = squares = 0.0
        for t in range(n_times):
            total += x[t]
        mean = total / n_times
        for t in range(n_times):
            z[t] = x[t] - mean
            squares += z[t] * z[t]
        spread = math.sqrt(squares / n_times)
        scale = 1 / spread if spread > 1e-11 * abs(mean) else 0.0
        for t in range(n_times):
            z[t] *= scale
    return out


def bin_angles(phase: Array, n_bins: int) -> Array:
    """Return the bin of any finite angle. Bin 0 starts at -pi."""
    turns = phase * (0.5 / np.pi) + 0.5
    return np.minimum((turns - np.floor(turns)) * n_bins, n_bins - 0.5).astype(np.int16)


@kernel
def differentiate(angles: Array, scale: float) -> Array:
    n_times = angles.shape[1]
    out = np.empty(angles.shape)
    steps = np.empty(n_times - 1)
    for row in range(len(angles)):
        earlier = angles[row, :-1]
        later = angles[row, 1:]
        inner = out[row, 1:-1]
        for t in range(n_times - 1):
            step = later[t] - earlier[t]
            # Half a turn counts as forward, whichever way the processor has rounded it.
            steps[t] = scale * (step - 2 * np.pi * np.floor(step * (0.5 / np.pi) + (0.5 - 1e-9)))
        for t in range(n_times - 2):
            inner[t] = (steps[t] + steps[t + 1]) / 2
        out[row, 0] = steps[0]
        out[row, -1] = steps[-1]
    return out


@kernel
def bridge(rows: Array, gaps: Array) -> None:
    """Interpolate across the gaps in place. A row that is all gap becomes 0."""
    n_times = rows.shape[1]
    for row in range(len(rows)):
        x = rows[row]
        gap = gaps[row]
        t = 0
        while t < n_times:
            start = t
            while t < n_times and gap[t]:
                t += 1
            if t > start:
                after = x[t] if t < n_times else (x[start - 1] if start else 0.0)
                before = x[start - 1] if start else after
                for k in range(start, t):
                    x[k] = before + (after - before) * (k - start + 1) / (t - start + 1)
            t += 1
