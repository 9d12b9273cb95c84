"""Metrics of two envelopes or frequencies, and the instantaneous frequency itself."""

from typing import Any

import numpy as np

from .._input.bands import parse_band
from .._utils.checks import check_real
from .._utils.docs import document
from .._utils.types import Array, Edges
from . import _series
from ._evaluate import broadcast, evaluate
from ._methods import AMPLITUDE_AMPLITUDE

_VALUES = _series.values, _series.values


@document
def correlation(x: Any, y: Any) -> Array:
    r"""Return Pearson's correlation, or 0 if either series is constant.

    .. math:: \langle z(x)\, z(y) \rangle

    The range is -1 to 1. Of the slow signal and the fast envelope, it is
    ``method="envelope_correlation"``.

    Parameters
    ----------
    {two_series}

    See Also
    --------
    sklearn_cfc.AmplitudeAmplitudeCoupling, power_correlation, cosine_correlation

    {references: bruns2004 penny2008}

    Examples
    --------
    {modulated_arrays}
    >>> print(f"{metrics.correlation(np.cos(phase), amplitude):.2f}")
    1.00
    """
    return evaluate(AMPLITUDE_AMPLITUDE["correlation"], {"x": x, "y": y}, _VALUES)


@document
def power_correlation(x: Any, y: Any, sfreq: float) -> Array:
    r"""Return the correlation of two envelopes' mean squares in consecutive windows.

    .. math:: \mathrm{corr}_w(\langle x^2 \rangle_w,\, \langle y^2 \rangle_w)

    The windows :math:`w` last 0.5 s, or a quarter of the signal if that is shorter. The range is -1
    to 1.

    Parameters
    ----------
    {two_series}
    {rate}

    See Also
    --------
    sklearn_cfc.AmplitudeAmplitudeCoupling, correlation

    {references: scheffer2018}

    Examples
    --------
    {modulated_arrays}
    >>> print(f"{metrics.power_correlation(2 + np.sin(times), 2 - np.sin(times), 1000):.2f}")
    -0.97
    """
    method = AMPLITUDE_AMPLITUDE["power_correlation"]
    sfreq = check_real(sfreq, "sfreq", 0)
    return evaluate(method, {"x": x, "y": y}, _VALUES, sfreq=sfreq)


@document
def amplitude_locking(x: Any, y: Any) -> Array:
    r"""Return the locking between the phases of two envelopes.

    .. math:: \left| \langle e^{i(\psi_x - \psi_y)} \rangle \right|

    :math:`\psi` is the Hilbert phase of a demeaned envelope. The range is 0 to 1. This is
    ``method="phase_locking"`` of :class:`~sklearn_cfc.AmplitudeAmplitudeCoupling`.

    Parameters
    ----------
    {two_series}

    See Also
    --------
    sklearn_cfc.AmplitudeAmplitudeCoupling, envelope_locking

    {references: scheffer2018}

    Examples
    --------
    {modulated_arrays}
    >>> print(f"{metrics.amplitude_locking(amplitude, 2 + np.sin(phase)):.2f}")
    1.00
    """
    return evaluate(AMPLITUDE_AMPLITUDE["phase_locking"], {"x": x, "y": y}, _VALUES)


@document
def mutual_information(
    x: Any,
    y: Any,
    n_bins: int = 18,
    *,
    circular: tuple[bool, bool] = (False, False),
    corrected: bool = False,
) -> Array:
    r"""Return the mutual information of the joint histogram, with its upward bias.

    .. math:: \sum_{j,k} p_{jk} \ln \frac{p_{jk}}{p_j\, p_k}

    The range is 0 to the logarithm of ``n_bins``, in nats.

    Parameters
    ----------
    {two_series}
    {n_bins}
    circular : (bool, bool), default=(False, False)
        Which of the two are phases, binned from -pi to pi. The others are binned evenly from
        their minimum to their maximum.
    corrected : bool, default=False
        Whether to subtract the mean at eight circular shifts, from 0.2 to 0.8 of the length. That
        takes off the bias even of dependent samples, but also any coupling to a strictly periodic
        rhythm.

    See Also
    --------
    gaussian_copula, correlation

    {references: scheffer2018}

    Examples
    --------
    {modulated_arrays}
    >>> print(f"{metrics.mutual_information(phase, amplitude, circular=(True, False)):.1f}")
    1.9
    """
    if np.shape(circular) != (2,):
        raise ValueError(f"circular must be two booleans, one for x and one for y: {circular!r}.")
    seed, target = (_series.phase_bins if flag else _series.value_bins for flag in circular)
    first, second = (_series.phase if flag else _series.values for flag in circular)
    method = AMPLITUDE_AMPLITUDE["corrected_" * bool(corrected) + "mutual_information"]._replace(
        seed=seed, target=target
    )
    return evaluate(method, {"x": x, "y": y}, (first, second), n_bins=n_bins)


@document
def instantaneous_frequency(phase: Any, sfreq: float, band: str | Edges | None = None) -> Array:
    r"""Return the rate at which a phase turns, in Hz.

    .. math:: F_t = \frac{\varphi_{t+1} - \varphi_{t-1}}{2} \cdot \frac{\text{sfreq}}{2\pi}

    The phase is unwrapped first.

    Parameters
    ----------
    phase : array of shape (..., n_times)
        In radians.
    {rate}
    band : (fmin, fmax), optional
        The band that the phase is from. With it, phase slips are repaired: wherever the frequency
        is negative or leaves the band by more than half its width, it is interpolated linearly.

    See Also
    --------
    sklearn_cfc.PhaseFrequencyCoupling, sklearn_cfc.FrequencyFrequencyCoupling

    {references: jirsa2013}

    Examples
    --------
    {modulated_arrays}
    >>> print(f"{metrics.instantaneous_frequency(phase, 1000).mean():.2f}")
    6.10
    """
    sfreq = check_real(sfreq, "sfreq", 0)
    shape, (angles,) = broadcast(phase=phase)
    bands = None if band is None else np.array([parse_band(band, "band", sfreq)[1:]])
    series = _series.Series({_series.phase: angles}, sfreq=sfreq, bands=bands)
    return series[_series.raw_frequency if band is None else _series.frequency].reshape(*shape, -1)
