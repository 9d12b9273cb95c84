"""From the sums in each phase bin, of ``LANES`` targets, to their means or modulation index."""

import math
from typing import Any

import numpy as np

from ..._compile.jit import helper
from ..._compile.pointers import store
from ..._compile.simd import larger, octave, smaller, splat, where


@helper
def weigh_bins(counts: Any, n_bins: int, weights: Any) -> None:
    """Store one over each count, or 0; then the number n of bins in use, and 1 / (n ln n)."""
    n_filled = 0
    for k in range(n_bins):
        weights[k], n_filled = 1 / counts[k] if counts[k] else 0.0, n_filled + (counts[k] > 0)
    weights[n_bins] = n_filled
    weights[n_bins + 1] = 1 / (n_filled * math.log(n_filled)) if n_filled > 1 else 0.0


@helper
def finish(sums: Any, weights: Any, n_bins: int, step: int, n_lanes: int, out: Any) -> None:
    """Store the means, ``step`` apart; or, if that is 0, their modulation index."""
    total = entropy = splat(0.0)
    for k in range(n_bins):
        mean = sums[k] * weights[k]
        if step:
            store(out, k * step, mean if weights[k] else splat(np.nan), n_lanes)
        sums[k] = mean = larger(mean, 0.0)
        total += mean
    if not step:
        scale = where(total > 0, weights[n_bins] / total, 0.0)
        for k in range(n_bins):
            entropy += sums[k] * _log(sums[k] * scale)
        store(out, 0, smaller(larger(entropy * scale * weights[n_bins + 1], 0.0), 1.0), n_lanes)


@helper
def _log(x: Any) -> Any:
    """Return the natural logarithm to double precision. That of 0 is finite."""
    split = octave(x * 2**0.5)
    s = (split.real - 0.5**0.5) / (split.real + 0.5**0.5)
    q = s * s
    r = q * q
    even = 2 + r * (2 / 5 + r * (2 / 9 + r * (2 / 13 + r * (2 / 17))))
    odd = 2 / 3 + r * (2 / 7 + r * (2 / 11 + r * (2 / 15 + r * (2 / 19))))
    return s * (even + q * odd) + (split.imag - 1) * 0.6931471805599453
