"""The phase that a delay between two signals leaves in their cross-bispectrum."""

import numpy as np

from ..._compile.jit import kernel
from ..._utils.types import Array


def delay_phasors(seed: Array, target: Array, antisymmetric: bool) -> Array:
    """Return, at each f2, the mean over f1 of the direction of ``B_xyx / B_xxx``.

    The spectra are (n_batches, n_traces, n_segments, n_freqs), and the result is (n_batches,
    n_seeds, n_targets, n_freqs). f1 takes both signs, while it and f1 + f2 are among the bins.
    """
    x, y = (np.ascontiguousarray(_both_signs(z).swapaxes(2, 3)) for z in (seed, target))
    out = np.zeros((*seed.shape[:2], target.shape[1], seed.shape[-1]), np.complex128)
    _add_directions(x, y, float(antisymmetric), out)
    return out


def _both_signs(spectra: Array) -> Array:
    return np.concatenate([spectra[..., :0:-1].conj(), spectra], axis=-1)


@kernel
def _add_directions(seeds: Array, targets: Array, swapped: float, out: Array) -> None:
    zero = out.shape[-1] - 1
    n_segments = seeds.shape[-1]
    for batch, seed, target in np.ndindex(out.shape[:3]):
        x = seeds[batch, seed]
        y = targets[batch, target]
        for f2 in range(1, zero + 1):
            total = 0j
            count = 0
            b = zero + f2
            for a in range(len(x) - f2):
                if zero in (a, a + f2):
                    continue
                within_seed = 0j
                cross = 0j
                other = 0j
                for k in range(n_segments):
                    third = x[a + f2, k].conjugate()
                    outer = x[a, k] * third
                    within_seed += outer * x[b, k]
                    cross += outer * y[b, k]
                    other += y[a, k] * x[b, k] * third
                difference = cross - swapped * other
                ratio = difference * within_seed.conjugate()
                count = count + 1
                # What cancels but for rounding has no direction.
                if abs(difference) > 1e-9 * abs(cross) and abs(ratio) > 0:
                    total += ratio / abs(ratio)
            out[batch, seed, target, f2] = total / max(count, 1)
