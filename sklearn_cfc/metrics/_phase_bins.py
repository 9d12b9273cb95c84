"""Phase-amplitude metrics of the mean amplitudes in bins of the phase.

The bins start at -pi, and empty ones are left out.
"""

from typing import Any

from .._utils.checks import check_signal
from .._utils.docs import document
from .._utils.types import Array
from ._evaluate import evaluate_phase_amplitude


@document
def modulation_index(phase: Any, amplitude: Any, n_bins: int = 18) -> Array:
    r"""Return the modulation index: how unevenly the amplitude is spread over the phase.

    .. math::

        \mathrm{MI} = 1 + \frac{\sum_j p_j \ln p_j}{\ln K}, \qquad p_j = \frac{A_j}{\sum_k A_k}

    :math:`A_j` is the mean amplitude in phase bin :math:`j`. The bins start at :math:`-\pi`, and
    :math:`K` counts those that are not empty. The range is 0, for an even spread, to 1.

    Parameters
    ----------
    {phase}
    {amplitude}
    {n_bins}

    See Also
    --------
    sklearn_cfc.PhaseAmplitudeCoupling, height_ratio, mean_vector_length

    {references: tort2010}

    Examples
    --------
    {modulated_arrays}
    >>> print(f"{metrics.modulation_index(phase, amplitude):.3f}")
    0.022
    """
    return _binned("modulation_index", phase, amplitude, n_bins)


@document
def burst_modulation_index(phase: Any, amplitude: Any, n_bins: int = 18) -> Array:
    r"""Return the modulation index of the bursts' rate in each phase bin.

    .. math::

        1 + \frac{\sum_j p_j \ln p_j}{\ln K}, \qquad p_j \propto \frac{\text{bursts in bin }
        j}{\text{time in bin } j}

    A burst is a local maximum of the amplitude, a standard deviation or more above its mean.
    Dividing by the time keeps uneven phases from passing for coupling. The range is 0 to 1.

    Parameters
    ----------
    {phase}
    {amplitude}
    {n_bins}

    See Also
    --------
    sklearn_cfc.PhaseAmplitudeCoupling, modulation_index

    {references: scheffer2018}

    Examples
    --------
    {modulated_arrays}
    >>> print(f"{metrics.burst_modulation_index(phase, 1 + np.cos(phase - 0.2)):.2f}")
    1.00
    """
    return _binned("burst_modulation_index", phase, amplitude, n_bins)


@document
def height_ratio(phase: Any, amplitude: Any, n_bins: int = 18) -> Array:
    r"""Return the depth of the modulation, relative to its top.

    .. math:: \frac{\max_j A_j - \min_j A_j}{\max_j A_j}

    :math:`A_j` is the mean amplitude in phase bin :math:`j`. The range is 0 to 1.

    Parameters
    ----------
    {phase}
    {amplitude}
    {n_bins}

    See Also
    --------
    sklearn_cfc.PhaseAmplitudeCoupling, height_contrast, max_min_ratio

    {references: lakatos2005 tort2010}

    Examples
    --------
    {modulated_arrays}
    >>> print(f"{metrics.height_ratio(phase, amplitude):.2f}")
    0.66
    """
    return _binned("height_ratio", phase, amplitude, n_bins)


@document
def height_contrast(phase: Any, amplitude: Any, n_bins: int = 18) -> Array:
    r"""Return the depth of the modulation, relative to its middle.

    .. math:: \frac{\max_j A_j - \min_j A_j}{\max_j A_j + \min_j A_j}

    :math:`A_j` is the mean amplitude in phase bin :math:`j`. The range is 0 to 1.

    Parameters
    ----------
    {phase}
    {amplitude}
    {n_bins}

    See Also
    --------
    sklearn_cfc.PhaseAmplitudeCoupling, height_ratio, max_min_ratio

    {references: scheffer2018}

    Examples
    --------
    {modulated_arrays}
    >>> print(f"{metrics.height_contrast(phase, amplitude):.2f}")
    0.49
    """
    return _binned("height_contrast", phase, amplitude, n_bins)


@document
def max_min_ratio(phase: Any, amplitude: Any, n_bins: int = 18) -> Array:
    r"""Return the largest mean amplitude over the smallest.

    .. math:: \frac{\max_j A_j}{\min_j A_j}

    :math:`A_j` is the mean amplitude in phase bin :math:`j`. The range is 1 to at most 1e15.

    Parameters
    ----------
    {phase}
    {amplitude}
    {n_bins}

    See Also
    --------
    sklearn_cfc.PhaseAmplitudeCoupling, height_ratio, height_contrast

    {references: scheffer2018}

    Examples
    --------
    {modulated_arrays}
    >>> print(f"{metrics.max_min_ratio(phase, amplitude):.1f}")
    2.9
    """
    return _binned("max_min_ratio", phase, amplitude, n_bins)


@document
def spline_glm(phase: Any, amplitude: Any, n_bins: int = 18) -> Array:
    r"""Return the depth of a modulation of any shape, under a gamma model.

    .. math:: \max_\varphi \left| \frac{\hat A(\varphi)}{\bar A} - 1 \right|

    :math:`\ln \hat A` is a periodic cubic spline with eight knots, fitted to the phase bins' means,
    and :math:`\bar A` is their mean. The range is 0 and up.

    Parameters
    ----------
    {phase}
    {amplitude}
    {n_bins}

    See Also
    --------
    sklearn_cfc.PhaseAmplitudeCoupling, glm

    {references: kramer2013}

    Examples
    --------
    {modulated_arrays}
    >>> print(f"{metrics.spline_glm(phase, amplitude):.1f}")
    0.5
    """
    return _binned("spline_glm", phase, amplitude, n_bins)


def _binned(method: str, phase: Any, amplitude: Any, n_bins: int) -> Array:
    if (check_signal(amplitude, "amplitude") < 0).any():
        raise ValueError(
            "amplitude has negative values. Pass the envelope, not the filtered signal; or are "
            "phase and amplitude swapped?"
        )
    return evaluate_phase_amplitude(method, phase, amplitude, n_bins=n_bins)
