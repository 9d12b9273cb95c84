"""From observed values and their surrogates to p-values.

Observed values are (..., n_features) and surrogates (..., n_surrogates, n_features).
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from .._utils.checks import check_name
from .._utils.docs import document
from .._utils.types import Array

# Differences below this share of a value are rounding: they are ties, and have no spread.
_ROUNDING = 1e-9

CORRECTIONS = ("max", "fdr", "bonferroni")


class Evidence(NamedTuple):
    """What inference needs of the surrogates. Only ``largest`` has an axis of surrogates."""

    difference: Array  # from the surrogates' mean
    zscore: Array
    pvalue: Array  # uncorrected
    statistic: Array  # the standardised value that is compared with ``largest``
    largest: Array  # of each surrogate's statistics, over the features


def standardise(observed: Array, null: Array) -> tuple[Array, Array]:
    """Return the ``difference`` and the ``zscore`` of ``weigh``, without counting surrogates."""
    mean, spread, floor = _moments(observed, null)
    return observed - mean, (observed - mean) / np.where(spread > floor, spread, np.inf)


def _moments(observed: Array, null: Array) -> tuple[Array, Array, Array]:
    """Return the surrogates' mean and standard deviation, and what is rounding beside them."""
    mean = null.mean(axis=-2)
    centred = null - mean[..., np.newaxis, :]
    spread = np.sqrt(np.einsum("...sf,...sf->...f", centred, centred) / null.shape[-2])
    return mean, spread, _ROUNDING * np.maximum(np.abs(mean), np.abs(observed))


def weigh(
    observed: Array, null: Array, signed: Array, tested: Array, error: Array | None = None
) -> Evidence:
    """Compare values with their surrogates, on both sides where ``signed``.

    With a standard ``error``, p comes from the normal tail instead of from counting.
    """
    n = null.shape[-2]
    mean, spread, floor = _moments(observed, null)
    difference = observed - mean
    if error is None:
        # Standardising with the observed value included treats all n + 1 alike: the test is exact.
        centre = mean + difference / (n + 1)
        scale = np.sqrt(n / (n + 1) * (spread**2 + difference**2 / (n + 1)))
    else:
        centre = mean
        scale = error
        spread = error
    scale, spread = (np.where(x > floor, x, np.inf) for x in (scale, spread))

    statistic = (observed - centre) / scale
    others = null - centre[..., np.newaxis, :]
    others /= scale[..., np.newaxis, :]
    if signed.any():
        np.abs(statistic, out=statistic, where=signed)
        np.abs(others, out=others, where=signed)
    if error is None:
        pvalue = (1 + (others >= statistic[..., np.newaxis, :] - _ROUNDING).sum(axis=-2)) / (n + 1)
    else:
        pvalue = np.where(np.isfinite(scale), stats.norm.sf(statistic) * (1 + signed), 1)
    largest = others.max(axis=-1, where=tested, initial=-np.inf)
    return Evidence(difference, difference / spread, pvalue, statistic, largest)


def check_correction(correction: Any) -> str | None:
    """Return the name of a correction for multiple comparisons, or None."""
    if correction is None:
        return None
    return check_name(correction, "correction", CORRECTIONS)


def correct(pvalue: Array, statistic: Array, largest: Array, correction: str | None) -> Array:
    """Return corrected p-values. Each row of (n_families, n_tests) is one family."""
    if correction == "max":
        n = largest.shape[-1]
        below = [np.searchsorted(np.sort(a), b - _ROUNDING) for a, b in zip(largest, statistic)]
        return (1 + n - np.array(below)) / (1 + n)
    if correction == "fdr":
        return stats.false_discovery_control(pvalue, axis=-1)
    if correction == "bonferroni":
        return np.minimum(pvalue * pvalue.shape[-1], 1)
    return pvalue


@document
def permutation_pvalues(
    observed: Any, surrogates: Any, *, two_sided: bool = False, correction: str | None = "max"
) -> Array:
    r"""Compute p-values for statistics of your own, from their surrogates.

    .. math:: p = \frac{1 + \text{surrogates that are as large}}{1 + \text{surrogates}}

    The range is one over the denominator to 1.

    Parameters
    ----------
    observed : array of shape (n_features,)
    surrogates : array of shape (n_surrogates, n_features)
    two_sided : bool, default=False
        Whether values below the surrogates count as well as those above.
    correction : {"max", "fdr", "bonferroni"} or None, default="max"
        ``"max"`` counts the surrogates whose largest standardised feature reaches the value.

    Returns
    -------
    pvalues : array of shape (n_features,)

    See Also
    --------
    sklearn_cfc.SurrogateMask

    {references: nichols2002 benjamini1995}

    Examples
    --------
    {noise_arrays}
    >>> null = x[0, :, :999].T  # 999 surrogates of two features
    >>> print(cfc.surrogates.permutation_pvalues([6.0, 0.0], null).round(3))
    [0.001 0.733]
    """
    observed = np.asarray(observed, float)
    surrogates = np.asarray(surrogates, float)
    if surrogates.ndim != 2 or surrogates.shape[1:] != observed.shape or not surrogates.size:
        raise ValueError(
            "observed must have shape (n_features,) and surrogates (n_surrogates, n_features), "
            f"not {observed.shape} and {surrogates.shape}."
        )
    if not (np.isfinite(observed).all() and np.isfinite(surrogates).all()):
        raise ValueError("observed or surrogates contains NaN or infinity.")
    signed = np.full(len(observed), two_sided)
    tested = np.full(len(observed), True)
    evidence = weigh(observed[np.newaxis], surrogates[np.newaxis], signed, tested)
    return correct(*evidence[2:], check_correction(correction))[0]
