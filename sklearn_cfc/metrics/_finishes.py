"""The last step of each method: from what a reduction leaves to the method's columns.

``products`` is (..., n_seed_parts, n_target_parts), from ``mean_products``. ``means`` is
(..., n_bins), NaN in empty bins, from ``bin_means``. ``n_times`` is the number of samples reduced.
"""

import numpy as np
from scipy import special
from scipy.interpolate import CubicSpline

from .._utils.types import Array
from ._series import divide

_ALMOST_ONE = 1 - 1e-15
_N_KNOTS = 8
_N_SCORING_STEPS = 12
_N_ANGLES = 72  # at which the fitted spline is read


def unchanged(reduced: Array, n_times: int) -> Array:
    return reduced


def mean(products: Array, n_times: int) -> Array:
    return products[..., 0, 0]


def correlation(products: Array, n_times: int) -> Array:
    return np.minimum(np.maximum(products[..., 0, 0], -1), 1)


def length(products: Array, n_times: int) -> Array:
    return np.sqrt(products[..., 0, 0] ** 2 + products[..., 1, 0] ** 2)


def direction(products: Array, n_times: int) -> Array:
    return divide(products[..., 0], length(products, n_times)[..., np.newaxis])


def depth(products: Array, n_times: int) -> Array:
    return 2 * products[..., 0]


def explained(products: Array, n_times: int) -> Array:
    return np.minimum(products[..., 0, 0] ** 2 + products[..., 1, 0] ** 2, 1)


def gaussian_bits(products: Array, n_times: int) -> Array:
    return -0.5 * np.log2(1 - np.minimum(explained(products, n_times), _ALMOST_ONE))


def transfer(products: Array, n_times: int) -> Array:
    """Return the Gaussian conditional information both ways, for ``phase_history`` as the seed."""
    with_past = products[..., :2, :3]  # of the phase, with the values up to now
    with_future = products[..., :2, 3:]
    unexplained = (1 + 1e-9) * np.eye(2) - with_past @ with_past.swapaxes(-1, -2)
    forward = np.sum(with_future * np.linalg.solve(unexplained, with_future), axis=(-1, -2))
    left_of_values = 1 + 1e-9 - np.sum(with_past[..., 0] ** 2, axis=-1)
    reverse = divide(products[..., 2, 0] ** 2, left_of_values)
    return -0.5 * np.log1p(-np.clip(np.stack([forward, reverse], axis=-1), 0, _ALMOST_ONE))


def spline_departure(means: Array, n_times: int) -> Array:
    """Return how far a periodic spline through the means departs from their level, as a share.

    The model is a gamma one with a log link, whose Fisher scoring has no weights.
    """
    n_bins = means.shape[-1]
    n_knots = min(_N_KNOTS, n_bins)
    one_knot_each = np.eye(n_knots)[np.arange(n_knots + 1) % n_knots]
    spline = CubicSpline(np.linspace(0, 1, n_knots + 1), one_knot_each, bc_type="periodic")
    bin_centres = (np.arange(n_bins) + 0.5) / n_bins
    if n_knots == n_bins:  # midway between the knots, an alternating pattern would not show
        bin_centres += 0.25 / n_bins
    basis = spline(bin_centres)  # (n_bins, n_knots)
    least_squares = np.linalg.pinv(basis).T

    level = np.nanmean(means, axis=-1, keepdims=True)
    relative = np.where(~np.isnan(means) & (level > 0), divide(means, level), 1)
    coefficients = np.zeros((*means.shape[:-1], n_knots))
    for _ in range(_N_SCORING_STEPS):
        residuals = relative * np.exp(-coefficients @ basis.T) - 1
        coefficients += np.minimum(residuals, 1) @ least_squares
    log_fit = coefficients @ spline(np.arange(_N_ANGLES) / _N_ANGLES).T
    return np.abs(np.expm1(log_fit)).max(axis=-1)


def locking(products: Array, n_times: int) -> Array:
    real = products[..., 0, 0] + products[..., 1, 1]
    imag = products[..., 0, 1] - products[..., 1, 0]
    return np.minimum(np.sqrt(real**2 + imag**2), 1)


def consistency(products: Array, n_times: int) -> Array:
    return (n_times * locking(products, n_times) ** 2 - 1) / (n_times - 1)


def conditional(means: Array, n_times: int) -> Array:
    return np.minimum(np.nanmean(np.hypot(means[..., 0, :], means[..., 1, :]), axis=-1), 1)


def height_ratio(means: Array, n_times: int) -> Array:
    low = np.maximum(np.fmin.reduce(means, axis=-1), 0)
    high = np.fmax.reduce(means, axis=-1)
    return divide(high - low, high)


def height_contrast(means: Array, n_times: int) -> Array:
    ratio = height_ratio(means, n_times)
    return ratio / (2 - ratio)


def max_min_ratio(means: Array, n_times: int) -> Array:
    return 1 / (1 - np.minimum(height_ratio(means, n_times), _ALMOST_ONE))


def modulation_index(means: Array, n_times: int) -> Array:
    """Return what ``bin_divergence`` reduces to in one step."""
    n_filled = np.sum(~np.isnan(means), axis=-1, keepdims=True)
    heights = np.fmax(means, 0)
    shares = divide(heights, heights.sum(axis=-1, keepdims=True))
    divergence = special.xlogy(shares, n_filled * shares).sum(axis=-1, keepdims=True)
    return np.clip(divide(divergence, np.log(np.maximum(n_filled, 1))), 0, 1)[..., 0]
