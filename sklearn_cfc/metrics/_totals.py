"""Methods as totals that can be added up over the stretches of a very long row.

``totals`` takes the *raw* series of one stretch, from which the method's own follow by shifting,
scaling and mixing. ``from_totals`` turns the sum over all stretches into the method's columns.
"""

import numpy as np

from .._utils.types import Array
from . import _finishes as finishes
from . import _series as series
from ._kernels.binned import bin_divergence, bin_means, bin_totals
from ._methods import Method
from ._products import mean_products
from ._series import Derivation, Series, divide

_RAW: dict[Derivation, Derivation] = {
    series.values: series.values,
    series.centred: series.values,
    series.relative: series.values,
    series.standard: series.values,
    series.unit_power: series.values,
    series.phasor: series.phasor,
    series.regressors: series.phasor,
    series.standard_cosine: series.phasor,
    series.standard_signal: series.analytic_of_rows,
    series.multiple_phasor: series.multiple_phasor,
    series.phase_bins: series.phase_bins,
    series.every_phase_bin: series.every_phase_bin,
}


def raw_series(method: Method) -> tuple[Derivation, Derivation] | None:
    """Return the seed's raw series and the target's, or None if the method has no totals."""
    is_a_mean = method.reduce in (mean_products, bin_means, bin_divergence)
    if is_a_mean and method.seed in _RAW and method.target in _RAW:
        return _RAW[method.seed], _RAW[method.target]
    return None


def totals(method: Method, seed: Array, target: Array, cells: Array, n_bins: int) -> Array:
    """Return (n_batches, n_seeds, n_targets, n_cells, ...), for arguments as of a ``Reduction``."""
    if method.reduce is mean_products:
        return _sums_of_products(seed, target, cells)
    return bin_totals(seed, target, cells, n_bins)


def from_totals(method: Method, summed: Array) -> Array:
    """Return (n_batches, n_seeds, n_targets, n_cells, n_columns)."""
    if method.reduce is mean_products:
        values = _from_sums_of_products(method, summed)
    else:
        counts = summed[..., -1:, :]
        means = np.where(counts > 0, divide(summed[..., :-1, :], counts), np.nan)
        finish = finishes.modulation_index if method.reduce is bin_divergence else method.finish
        values = finish(means, int(counts.sum(axis=-1).max()))
    return values.reshape(*summed.shape[:4], -1)


def _sums_of_products(seed: Array, target: Array, cells: Array) -> Array:
    """Return the sum of each product of two among 1, the seed's parts and the target's."""
    seed = seed if seed.ndim == 5 else seed[:, :, :, np.newaxis]
    target = target if target.ndim == 5 else target[:, :, :, np.newaxis]
    n_times = seed.shape[-1]
    across = n_times * mean_products(seed, target, cells, 0, None)[:, :, :, 0]
    of_seed = slice(1, 1 + seed.shape[3])
    of_target = slice(of_seed.stop, of_seed.stop + target.shape[3])

    sums = np.zeros((*across.shape[:4], of_target.stop, of_target.stop))  # the lower half stays 0
    sums[..., 0, 0] = n_times
    sums[..., 0, of_seed] = seed.sum(axis=-1)[:, :, np.newaxis, cells[:, 0]]
    sums[..., 0, of_target] = target.sum(axis=-1)[:, np.newaxis, :, cells[:, 1]]
    sums[..., of_seed, of_seed] = _auto_products(seed)[:, :, np.newaxis, cells[:, 0]]
    sums[..., of_target, of_target] = _auto_products(target)[:, np.newaxis, :, cells[:, 1]]
    sums[..., of_seed, of_target] = across
    return sums


def _auto_products(parts: Array) -> Array:
    return np.einsum("...pt,...qt->...pq", parts, parts)


def _from_sums_of_products(method: Method, sums: Array) -> Array:
    """Run the method on a few made-up samples that have the same means and covariances.

    A method of this kind cannot tell those from the real ones.
    """
    sums = sums.reshape(-1, *sums.shape[-2:])
    n_times = int(sums[0, 0, 0])
    means = sums[:, 0, 1:, np.newaxis] / n_times  # (n_values, n_parts, 1)
    covariances = sums[:, 1:, 1:] / n_times - means @ means.swapaxes(1, 2)
    # Parts differ in scale by many orders, as volts do from a cosine.
    spreads = np.sqrt(np.maximum(np.einsum("npp->np", covariances), 0))[..., np.newaxis]
    correlations = divide(covariances, spreads @ spreads.swapaxes(1, 2))
    variances, axes = np.linalg.eigh(correlations, UPLO="U")
    n_parts = means.shape[1]
    steps = spreads * axes * np.sqrt(n_parts * np.maximum(variances, 0))[:, np.newaxis]
    samples = np.concatenate([means + steps, means - steps], axis=-1)[:, np.newaxis]

    n_seed_parts = 1 if _RAW[method.seed] is series.values else 2
    seed = _derive(method.seed, samples[:, :, :n_seed_parts])
    target = _derive(method.target, samples[:, :, n_seed_parts:])
    products = mean_products(seed, target, np.zeros((1, 2), np.int64), 0, None)
    return method.finish(products, n_times)


def _derive(wanted: Derivation, raw: Array) -> Array:
    """Derive (n_values, 1, 1, ..., n_times) from raw samples (n_values, 1, n_parts, n_times)."""
    known = raw[:, :, 0] if raw.shape[2] == 1 else raw
    return Series({_RAW[wanted]: known})[wanted][:, np.newaxis]
