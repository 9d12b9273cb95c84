"""Metrics of n:m phase locking, and of locking to all harmonics at once."""

from typing import Any

import numpy as np

from .._utils.checks import check_count, check_ratio
from .._utils.docs import document
from .._utils.types import Array
from ._evaluate import ONE_CELL, broadcast, evaluate
from ._loops.harmonics import harmonic_share
from ._methods import PHASE_PHASE
from ._series import phase

Ratio = tuple[int, int]


@document
def phase_locking(low: Any, high: Any, ratio: Ratio = (1, 1)) -> Array:
    r"""Return the n:m phase-locking value.

    .. math::

        R = \left| \langle e^{i\Delta} \rangle \right|, \qquad \Delta = n \varphi_\text{high} -
        m \varphi_\text{low}

    The range is 0 to 1.

    Parameters
    ----------
    {two_phases}

    See Also
    --------
    sklearn_cfc.PhasePhaseCoupling, pairwise_consistency, phase_entropy

    {references: tass1998}

    Examples
    --------
    {locked_arrays}
    >>> print(f"{metrics.phase_locking(low, high, ratio=(1, 5)):.2f}")
    1.00
    """
    return _run("phase_locking", low, high, ratio)


@document
def pairwise_consistency(low: Any, high: Any, ratio: Ratio = (1, 1)) -> Array:
    r"""Return the mean cosine between the phase differences of all pairs of samples.

    .. math:: \frac{N R^2 - 1}{N - 1}

    :math:`R` is :func:`phase_locking` over the :math:`N` samples. That is unbiased for independent
    samples. Neighbours in time are not, so a bias remains. The range is about 0 to 1.

    Parameters
    ----------
    {two_phases}

    See Also
    --------
    sklearn_cfc.PhasePhaseCoupling, corrected_consistency

    {references: vinck2010}

    Examples
    --------
    {locked_arrays}
    >>> print(f"{metrics.pairwise_consistency(low, high, ratio=(1, 5)):.2f}")
    1.00
    """
    return _run("pairwise_consistency", low, high, ratio)


@document
def corrected_consistency(low: Any, high: Any, ratio: Ratio = (1, 1)) -> Array:
    r"""Return the pairwise consistency of samples that lie far apart, which is 0 without locking.

    .. math::

        \underset{s,\, t \text{ far apart}}{\mathrm{mean}} \cos(\Delta_s - \Delta_t), \qquad
        \Delta = n \varphi_\text{high} - m \varphi_\text{low}

    Time is cut into 16 blocks, and the pairs are from blocks 4 or more apart. It estimates the
    square of :func:`phase_locking` if the phase difference of unlocked bands is forgotten within a
    fifth of the length. The range is about 0 to 1.

    Parameters
    ----------
    {two_phases}

    See Also
    --------
    sklearn_cfc.PhasePhaseCoupling, pairwise_consistency

    {references: vinck2010}

    Examples
    --------
    {locked_arrays}
    >>> print(f"{metrics.corrected_consistency(low, high, ratio=(1, 5)):.2f}")
    1.00
    """
    return _run("corrected_consistency", low, high, ratio)


@document
def phase_entropy(low: Any, high: Any, ratio: Ratio = (1, 1), n_bins: int = 18) -> Array:
    r"""Return how concentrated the n:m phase difference is.

    .. math::

        1 - \frac{H(\Delta)}{\ln K}, \qquad \Delta = n \varphi_\text{high} - m
        \varphi_\text{low}

    :math:`H` is the entropy of a histogram with :math:`K` bins. The range is 0 to 1.

    Parameters
    ----------
    {two_phases}
    {n_bins}

    See Also
    --------
    sklearn_cfc.PhasePhaseCoupling, phase_locking

    {references: tass1998}

    Examples
    --------
    {locked_arrays}
    >>> print(f"{metrics.phase_entropy(low, high, ratio=(1, 5)):.2f}")
    1.00
    """
    return _run("entropy", low, high, ratio, n_bins)


@document
def conditional_locking(low: Any, high: Any, ratio: Ratio = (1, 1), n_bins: int = 18) -> Array:
    r"""Return how well the slow phase tells the fast one.

    .. math:: \frac{1}{K} \sum_j \left| \langle e^{i n \varphi_\text{high}} \rangle_j \right|

    The inner mean is over the samples in bin :math:`j` of the slow phase. :math:`m` plays no part,
    but the fast phase turns :math:`m / K` times within a bin, so keep it well below ``n_bins``. The
    range is 0 to 1.

    Parameters
    ----------
    {two_phases}
    {n_bins}

    See Also
    --------
    sklearn_cfc.PhasePhaseCoupling, phase_locking

    {references: tass1998}

    Examples
    --------
    {locked_arrays}
    >>> print(f"{metrics.conditional_locking(low, high):.2f}")
    0.88
    """
    return _run("conditional", low, high, ratio, n_bins)


@document
def harmonic_locking(phase: Any, fast: Any, n_harmonics: int) -> Array:
    r"""Return the share of a fast signal that a slow phase's harmonics explain, minus chance.

    .. math:: R^2(z \mid e^{i\varphi},\, e^{2i\varphi},\, \ldots) - \frac{1}{\text{slow cycles}}

    :math:`z` is the fast analytic signal. The range is about 0 to 1.

    Parameters
    ----------
    {phase}
    fast : complex array of shape (..., n_times)
        The fast band's analytic signal.
    n_harmonics : int
        The highest multiple of the phase to regress on.

    See Also
    --------
    sklearn_cfc.HarmonicLocking, sklearn_cfc.HarmonicMask

    {references: lozano2016}

    Examples
    --------
    {locked_arrays}
    >>> print(f"{metrics.harmonic_locking(low, np.exp(1j * high), n_harmonics=6):.2f}")
    0.98
    """
    if not np.iscomplexobj(fast):
        raise TypeError("fast must be a complex analytic signal, as from analytic_signal.")
    orders = np.array([check_count(n_harmonics, "n_harmonics")])
    shape, (angle, real, imag) = broadcast(phase=phase, fast=np.real(fast), imag=np.imag(fast))
    slow, parts = (
        np.stack(pair, axis=2)[:, np.newaxis]
        for pair in ((np.cos(angle), np.sin(angle)), (real, imag))
    )
    return harmonic_share(slow, parts, ONE_CELL, orders).reshape(shape)[()]


def _run(method: str, low: Any, high: Any, ratio: Ratio, n_bins: int = 18) -> Array:
    n, m = check_ratio(ratio)
    signals = {"low": low, "high": high}
    return evaluate(PHASE_PHASE[method], signals, (phase, phase), n_bins=n_bins, multiples=(m, n))
