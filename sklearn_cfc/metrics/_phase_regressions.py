"""Phase-amplitude metrics from correlations and linear models, and the envelope's spectrum."""

from typing import Any

import numpy as np

from .._input.bands import parse_band
from .._utils.checks import check_real
from .._utils.docs import document
from .._utils.types import Array, Edges
from ._evaluate import broadcast, evaluate_analytic, evaluate_phase_amplitude
from ._methods import PHASE_AMPLITUDE


@document
def cosine_correlation(phase: Any, amplitude: Any) -> Array:
    r"""Return the correlation of the amplitude with the cosine of the phase.

    .. math:: \mathrm{corr}(\cos\varphi,\, A)

    The range is -1, for a peak in the slow trough, to 1. It is blind to coupling at a phase of 90
    degrees.

    Parameters
    ----------
    {phase}
    {amplitude}

    See Also
    --------
    sklearn_cfc.PhaseAmplitudeCoupling, glm, correlation

    {references: penny2008}

    Examples
    --------
    {modulated_arrays}
    >>> print(f"{metrics.cosine_correlation(phase, amplitude):.2f}")
    1.00
    """
    return evaluate_phase_amplitude("cosine_correlation", phase, amplitude)


@document
def glm(phase: Any, amplitude: Any) -> Array:
    r"""Return the share of the amplitude's variance that a sinusoid of the phase explains.

    .. math:: R^2 \text{ of } A = b_0 + b_1 \cos\varphi + b_2 \sin\varphi

    The range is 0 to 1.

    Parameters
    ----------
    {phase}
    {amplitude}

    See Also
    --------
    sklearn_cfc.PhaseAmplitudeCoupling, partial_glm, spline_glm

    {references: penny2008}

    Examples
    --------
    {modulated_arrays}
    >>> print(f"{metrics.glm(phase, amplitude):.2f}")
    1.00
    """
    return evaluate_phase_amplitude("glm", phase, amplitude)


@document
def partial_glm(slow: Any, amplitude: Any) -> Array:
    r"""Return the share of the amplitude's variance that the slow phase adds to the slow envelope.

    .. math:: R^2(A \mid \cos\varphi,\, \sin\varphi,\, A_\text{slow}) - R^2(A \mid A_\text{slow})

    That holds amplitude-amplitude coupling apart. The range is 0 to 1.

    Parameters
    ----------
    {slow}
    {amplitude}

    See Also
    --------
    sklearn_cfc.PhaseAmplitudeCoupling, glm

    {references: vanwijk2015}

    Examples
    --------
    {modulated_arrays}
    >>> slow = (2 + np.sin(times)) * np.exp(1j * phase)
    >>> print(f"{metrics.partial_glm(slow, amplitude):.2f}")
    1.00
    """
    return evaluate_analytic(PHASE_AMPLITUDE["partial_glm"], slow, amplitude)


@document
def gaussian_copula(phase: Any, amplitude: Any) -> Array:
    r"""Return the mutual information of phase and amplitude, estimated from their ranks.

    .. math:: -\tfrac{1}{2} \log_2 (1 - R^2)

    :math:`R^2` is that of the amplitude on the cosine and sine of the phase, after each has been
    replaced by the normal quantiles of its ranks. No bias is subtracted. The range is 0 and up, in
    bits.

    Parameters
    ----------
    {phase}
    {amplitude}

    See Also
    --------
    sklearn_cfc.PhaseAmplitudeCoupling, mutual_information

    {references: ince2017}

    Examples
    --------
    {modulated_arrays}
    >>> amplitude += np.random.default_rng(0).random(10_000)
    >>> print(f"{metrics.gaussian_copula(phase, amplitude):.1f}")
    0.5
    """
    return evaluate_phase_amplitude("gaussian_copula", phase, amplitude)


@document
def conditional_information(
    phase: Any, amplitude: Any, sfreq: float, phase_band: str | Edges, amplitude_band: str | Edges
) -> tuple[Array, Array]:
    r"""Return what the phase tells of the amplitude's future, and the reverse.

    .. math:: I(\varphi_t;\, A_{t+s} \mid A_t,\, A_{t-s},\, A_{t-2s})

    .. math:: I(A_t;\, \varphi_{t+q} - \varphi_t \mid \varphi_t)

    :math:`s` is one over the width of the amplitude band, and :math:`q` is a quarter of a slow
    cycle. Both are Gaussian estimates, with the phase as its cosine and sine. Their range is 0 and
    up, in nats.

    Parameters
    ----------
    {phase}
    {amplitude}
    {rate}
    phase_band, amplitude_band : (fmin, fmax)
        The bands that they are from, in Hz.

    See Also
    --------
    sklearn_cfc.PhaseAmplitudeCoupling, mutual_information

    {references: palus2014}

    Examples
    --------
    {modulated_arrays}
    >>> amplitude += np.random.default_rng(0).random(10_000)
    >>> both = metrics.conditional_information(phase, amplitude, 1000, (4, 8), (60, 100))
    >>> print(f"{both[0]:.1f}")
    0.2
    """
    sfreq = check_real(sfreq, "sfreq", 0)
    named = {"phase_band": phase_band, "amplitude_band": amplitude_band}
    bands = [parse_band(band, name, sfreq)[1:] for name, band in named.items()]
    result = evaluate_phase_amplitude(
        "conditional_information", phase, amplitude, sfreq=sfreq, bands=bands
    )
    return result[..., 0][()], result[..., 1][()]


@document
def event_related_coupling(phase: Any, amplitude: Any) -> Array:
    r"""Return the circular-linear correlation of phase and amplitude across trials, at each time.

    .. math:: \sqrt{\frac{r_c^2 + r_s^2 - 2 r_c r_s r_{cs}}{1 - r_{cs}^2}}

    :math:`r_c` and :math:`r_s` are the correlations of the amplitude with the cosine and the sine
    of the phase, and :math:`r_{cs}` is that of those two. It describes a set of trials, not one, so
    no transformer computes it.

    Parameters
    ----------
    phase, amplitude : arrays of shape (n_trials, ..., n_times)

    Returns
    -------
    correlation : array of shape (..., n_times)
        From 0 to 1. Without coupling its square is about ``2 / (n_trials - 1)``.

    See Also
    --------
    sklearn_cfc.diagnostics.event_related_coupling, glm

    {references: voytek2013}

    Examples
    --------
    {modulated_arrays}
    >>> as_trials = phase.reshape(100, 100), amplitude.reshape(100, 100)
    >>> print(f"{metrics.event_related_coupling(*as_trials).mean():.2f}")
    1.00
    """
    shape, arrays = broadcast(phase=phase, amplitude=amplitude)
    if not shape or shape[0] < 4:
        raise ValueError("Event-related coupling needs 4 or more trials on the first axis.")
    return np.sqrt(glm(*(np.moveaxis(x.reshape(*shape, -1), 0, -1) for x in arrays)))


@document
def envelope_power(amplitude: Any, sfreq: float, band: str | Edges) -> Array:
    r"""Return the amplitude's spectral density, averaged over a phase band.

    .. math:: \underset{f \in \text{band}}{\mathrm{mean}}\; S_A(f)

    :math:`S_A` is a Hann periodogram. It never looks at the slow wave. The range is 0 and up, in
    the amplitude's unit squared per Hz.

    Parameters
    ----------
    {amplitude}
    {rate}
    band : (fmin, fmax)
        The phase band, in Hz.

    See Also
    --------
    sklearn_cfc.PhaseAmplitudeCoupling, sklearn_cfc.CrossFrequencyCoherence

    {references: cohen2008 scheffer2018}

    Examples
    --------
    {modulated_arrays}
    >>> print(f"{metrics.envelope_power(amplitude, 1000, (4, 8)):.2f}")
    0.03
    """
    sfreq = check_real(sfreq, "sfreq", 0)
    bands = 2 * [parse_band(band, "band", sfreq)[1:]]
    return evaluate_phase_amplitude(
        "envelope_power", amplitude, amplitude, sfreq=sfreq, bands=bands
    )
