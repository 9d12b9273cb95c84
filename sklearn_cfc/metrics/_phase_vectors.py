"""Phase-amplitude metrics that average vectors which point the way of the phase."""

from typing import Any

import numpy as np

from .._utils.checks import check_real
from .._utils.docs import document
from .._utils.types import Array
from ._evaluate import evaluate_analytic, evaluate_phase_amplitude
from ._methods import PHASE_AMPLITUDE


@document
def mean_vector_length(phase: Any, amplitude: Any) -> Array:
    r"""Return the length of the mean of the amplitudes, each pointing the way of its phase.

    .. math:: \left| \langle A\, e^{i\varphi} \rangle \right|

    The range is 0 and up, in the unit of the amplitude, so it grows with power.

    Parameters
    ----------
    {phase}
    {amplitude}

    See Also
    --------
    sklearn_cfc.PhaseAmplitudeCoupling, direct, debiased_vector_length

    {references: canolty2006}

    Examples
    --------
    {modulated_arrays}
    >>> print(f"{metrics.mean_vector_length(phase, amplitude):.2f}")
    0.25
    """
    return evaluate_phase_amplitude("mean_vector_length", phase, amplitude)


@document
def debiased_vector_length(phase: Any, amplitude: Any) -> Array:
    r"""Return the mean vector length in a form that uneven phases do not inflate.

    .. math:: \left| \langle A\, (e^{i\varphi} - \langle e^{i\varphi} \rangle) \rangle \right|

    The range is 0 and up, in the unit of the amplitude.

    Parameters
    ----------
    {phase}
    {amplitude}

    See Also
    --------
    sklearn_cfc.PhaseAmplitudeCoupling, mean_vector_length

    {references: vandriel2015}

    Examples
    --------
    {modulated_arrays}
    >>> print(f"{metrics.debiased_vector_length(phase, amplitude):.2f}")
    0.25
    """
    return evaluate_phase_amplitude("debiased_vector_length", phase, amplitude)


@document
def direct(phase: Any, amplitude: Any) -> Array:
    r"""Return the mean vector length, free of the amplitude's unit.

    .. math:: \frac{\left| \langle A\, e^{i\varphi} \rangle \right|}{\sqrt{\langle A^2 \rangle}}

    The range is 0 to 1.

    Parameters
    ----------
    {phase}
    {amplitude}

    See Also
    --------
    sklearn_cfc.PhaseAmplitudeCoupling, mean_vector_length, normalized_direct

    {references: ozkurt2011}

    Examples
    --------
    {modulated_arrays}
    >>> print(f"{metrics.direct(phase, amplitude):.3f}")
    0.236
    """
    return evaluate_phase_amplitude("direct", phase, amplitude)


@document
def normalized_direct(phase: Any, amplitude: Any) -> Array:
    r"""Return the mean vector length of the z-scored amplitude.

    .. math:: \left| \langle z(A)\, e^{i\varphi} \rangle \right|

    It is not squared or thresholded. The range is 0 to 1, and a cosine of any depth gives 0.707.

    Parameters
    ----------
    {phase}
    {amplitude}

    See Also
    --------
    sklearn_cfc.PhaseAmplitudeCoupling, direct

    {references: ozkurt2012}

    Examples
    --------
    {modulated_arrays}
    >>> print(f"{metrics.normalized_direct(phase, amplitude):.3f}")
    0.707
    """
    return evaluate_phase_amplitude("normalized_direct", phase, amplitude)


@document
def envelope_locking(phase: Any, amplitude: Any) -> Array:
    r"""Return how well the envelope's own phase follows the slow phase.

    .. math:: \left| \langle e^{i(\varphi - \psi)} \rangle \right|

    :math:`\psi` is the Hilbert phase of the demeaned amplitude. The range is 0 to 1. This is
    ``method="phase_locking"`` of :class:`~sklearn_cfc.PhaseAmplitudeCoupling`.

    Parameters
    ----------
    {phase}
    {amplitude}

    See Also
    --------
    sklearn_cfc.PhaseAmplitudeCoupling, amplitude_locking

    {references: penny2008}

    Examples
    --------
    {modulated_arrays}
    >>> print(f"{metrics.envelope_locking(phase, amplitude):.2f}")
    1.00
    """
    return evaluate_phase_amplitude("phase_locking", phase, amplitude)


@document
def preferred_phase(phase: Any, amplitude: Any) -> Array:
    r"""Return the slow phase at which the amplitude peaks.

    .. math:: \mathrm{arg}\, \langle (A - \langle A \rangle)\, e^{i\varphi} \rangle

    The range is :math:`-\pi` to :math:`\pi`, with 0 at the slow peak. The transformer gives its
    cosine and sine instead, since a classifier cannot use an angle.

    Parameters
    ----------
    {phase}
    {amplitude}

    See Also
    --------
    sklearn_cfc.PhaseAmplitudeCoupling, signed_vector

    {references: osipova2008}

    Examples
    --------
    {modulated_arrays}
    >>> print(f"{metrics.preferred_phase(phase, 1 + np.cos(phase - 2)):.2f}")
    2.00
    """
    direction = evaluate_phase_amplitude("preferred_phase", phase, amplitude)
    return np.arctan2(direction[..., 1], direction[..., 0])


@document
def signed_vector(phase: Any, amplitude: Any) -> Array:
    r"""Return the depth and the preferred phase of a modulation, as one complex number.

    .. math::

        2 \left\langle \left( \frac{A}{\langle A \rangle} - 1 \right) e^{i\varphi} \right\rangle

    For :math:`A = 1 + d \cos(\varphi - p)` that is :math:`d\, e^{ip}`, and its modulus ranges from
    0 to about 2. The transformer gives the real and imaginary part. Without coupling their mean is
    0, so they can be averaged without bias.

    Parameters
    ----------
    {phase}
    {amplitude}

    See Also
    --------
    sklearn_cfc.PhaseAmplitudeCoupling, preferred_phase

    {references: canolty2006}

    Examples
    --------
    {modulated_arrays}
    >>> print(f"{abs(metrics.signed_vector(phase, amplitude)):.2f}")
    0.50
    """
    return evaluate_phase_amplitude("signed_vector", phase, amplitude) @ np.array([1, 1j])


@document
def time_resolved(slow: Any, amplitude: Any, sfreq: float) -> tuple[Array, Array]:
    r"""Return a depth of modulation, and the slow frequency that it is at, in Hz.

    .. math:: f^* = \underset{f}{\mathrm{argmax}}\; S_\text{slow}(f)\, S_A(f)

    :math:`S` is a spectrum, and the slow band should be wide. The depth is the modulus of
    :func:`signed_vector`, for ``slow`` under a Gaussian filter at :math:`f^*` whose standard
    deviation is a fifth of that frequency. It ranges from 0 to about 2.

    Parameters
    ----------
    {slow}
    {amplitude}
    {rate}

    See Also
    --------
    sklearn_cfc.PhaseAmplitudeCoupling, signed_vector, sklearn_cfc.SlidingWindow

    {references: samiee2017}

    Examples
    --------
    {modulated_arrays}
    >>> depth, frequency = metrics.time_resolved(np.exp(1j * phase), amplitude, 1000)
    >>> print(f"{depth:.2f} at {frequency:.1f} Hz")
    0.50 at 6.1 Hz
    """
    result = evaluate_analytic(PHASE_AMPLITUDE["time_resolved"], slow, amplitude)
    return result[..., 0][()], result[..., 1] * check_real(sfreq, "sfreq", 0)
