"""Phase-amplitude metrics. With a frequency in the envelope's place they measure phase-frequency
coupling.

``A_j`` is the mean amplitude in phase bin j. The bins start at -pi, and empty ones are left out.
"""

from typing import Any

import numpy as np

from .._checks import check_real, check_signal
from .._input.bands import parse_band
from .._typing import Array, Edges
from ._evaluate import broadcast, evaluate, evaluate_analytic
from ._methods import PHASE_AMPLITUDE


def modulation_index(phase: Any, amplitude: Any, n_bins: int = 18) -> Array:
    """Return ``1 + sum(p_j ln p_j) / ln K``, from 0 to 1.

    ``p_j = A_j / sum(A)``, where ``A_j`` is the mean amplitude in phase bin j. The bins start at
    -pi. K counts those that are not empty.
    """
    return _binned("modulation_index", phase, amplitude, n_bins)


def burst_modulation_index(phase: Any, amplitude: Any, n_bins: int = 18) -> Array:
    """Return the modulation index of the bursts' rate in each phase bin.

    A burst is a local maximum of the amplitude, a standard deviation or more above its mean. A rate
    is the count over the time spent in the bin, so that uneven phases are no coupling.
    """
    return _binned("burst_modulation_index", phase, amplitude, n_bins)


def height_ratio(phase: Any, amplitude: Any, n_bins: int = 18) -> Array:
    """Return ``(max - min) / max`` of the mean amplitudes in the phase bins."""
    return _binned("height_ratio", phase, amplitude, n_bins)


def height_contrast(phase: Any, amplitude: Any, n_bins: int = 18) -> Array:
    """Return ``(max - min) / (max + min)`` of the mean amplitudes in the phase bins."""
    return _binned("height_contrast", phase, amplitude, n_bins)


def max_min_ratio(phase: Any, amplitude: Any, n_bins: int = 18) -> Array:
    """Return ``max / min`` of the mean amplitudes in the phase bins, from 1 to at most 1e15."""
    return _binned("max_min_ratio", phase, amplitude, n_bins)


def mean_vector_length(phase: Any, amplitude: Any) -> Array:
    """Return ``|<A exp(i phase)>|``, in the unit of the amplitude."""
    return _run("mean_vector_length", phase, amplitude)


def debiased_vector_length(phase: Any, amplitude: Any) -> Array:
    """Return ``|<A (exp(i phase) - <exp(i phase)>)>|``, which uneven phases do not inflate."""
    return _run("debiased_vector_length", phase, amplitude)


def direct(phase: Any, amplitude: Any) -> Array:
    """Return ``|<A exp(i phase)>| / sqrt(<A**2>)``."""
    return _run("direct", phase, amplitude)


def normalized_direct(phase: Any, amplitude: Any) -> Array:
    """Return ``|<z(A) exp(i phase)>|``, not squared or thresholded: 0.707 for a cosine."""
    return _run("normalized_direct", phase, amplitude)


def envelope_locking(phase: Any, amplitude: Any) -> Array:
    """Return the locking of the phase to the Hilbert phase of the demeaned amplitude.

    This is ``method="phase_locking"`` of :class:`~sklearn_cfc.PhaseAmplitudeCoupling`.
    """
    return _run("phase_locking", phase, amplitude)


def cosine_correlation(phase: Any, amplitude: Any) -> Array:
    """Return ``corr(cos(phase), A)``. It is blind to coupling at a phase of 90 degrees."""
    return _run("cosine_correlation", phase, amplitude)


def glm(phase: Any, amplitude: Any) -> Array:
    """Return the R squared of the regression of the amplitude on 1, cos(phase) and sin(phase)."""
    return _run("glm", phase, amplitude)


def gaussian_copula(phase: Any, amplitude: Any) -> Array:
    """Return the Gaussian mutual information, in bits, of (cos, sin) of the phase and amplitude.

    Each is first replaced by the normal quantiles of its ranks. No bias is subtracted.
    """
    return _run("gaussian_copula", phase, amplitude)


def preferred_phase(phase: Any, amplitude: Any) -> Array:
    """Return the angle of ``<(A - <A>) exp(i phase)>``, in radians.

    The transformer gives its cosine and sine instead, since a classifier cannot use an angle.
    """
    direction = _run("preferred_phase", phase, amplitude)
    return np.arctan2(direction[..., 1], direction[..., 0])


def signed_vector(phase: Any, amplitude: Any) -> Array:
    """Return ``2 <(A / <A> - 1) exp(i phase)>``: ``d exp(i p)`` for ``A = 1 + d cos(phase - p)``.

    The transformer gives the real and imaginary part. Without coupling their mean is 0.
    """
    return _run("signed_vector", phase, amplitude) @ np.array([1, 1j])


def partial_glm(slow: Any, amplitude: Any) -> Array:
    """Return the share of the amplitude's variance that the slow phase adds to the slow envelope.

    ``slow`` is a complex analytic signal. The model is that of van Wijk et al. (2015).
    """
    return evaluate_analytic(PHASE_AMPLITUDE["partial_glm"], slow, amplitude)


def spline_glm(phase: Any, amplitude: Any, n_bins: int = 18) -> Array:
    """Return ``max |A(phase) / mean - 1|`` under a gamma model, after Kramer & Eden (2013).

    ``log A(phase)`` is a periodic cubic spline with eight knots, fitted to the phase bins' means.
    """
    return _binned("spline_glm", phase, amplitude, n_bins)


def time_resolved(slow: Any, amplitude: Any, sfreq: float) -> tuple[Array, Array]:
    """Return a depth of modulation and its frequency in Hz, after Samiee & Baillet (2017).

    ``slow`` is the complex analytic signal of a wide band. The frequency is where the product of
    its spectrum and the amplitude's peaks. The depth is the modulus of :func:`signed_vector`, for
    ``slow`` under a Gaussian filter there whose standard deviation is a fifth of the frequency.
    """
    result = evaluate_analytic(PHASE_AMPLITUDE["time_resolved"], slow, amplitude)
    return result[..., 0][()], result[..., 1] * check_real(sfreq, "sfreq", 0)


def conditional_information(
    phase: Any, amplitude: Any, sfreq: float, phase_band: str | Edges, amplitude_band: str | Edges
) -> tuple[Array, Array]:
    """Return what the phase tells of the amplitude's future, and the reverse, after Paluš (2014).

    Forward is ``I(phase(t); A(t + s) | A(t), A(t - s), A(t - 2 s))``, with s one over the width of
    the amplitude band. Reverse is ``I(A(t); phase(t + q) - phase(t) | phase(t))``, with q a quarter
    of a slow cycle. Both are Gaussian estimates in nats, with the phase as its cosine and sine.
    """
    sfreq = check_real(sfreq, "sfreq", 0)
    named = {"phase_band": phase_band, "amplitude_band": amplitude_band}
    bands = [parse_band(band, name, sfreq)[1:] for name, band in named.items()]
    result = _run("conditional_information", phase, amplitude, sfreq=sfreq, bands=bands)
    return result[..., 0][()], result[..., 1][()]


def envelope_power(amplitude: Any, sfreq: float, band: str | Edges) -> Array:
    """Return the amplitude's spectral density (a Hann periodogram), averaged over a phase band."""
    sfreq = check_real(sfreq, "sfreq", 0)
    bands = 2 * [parse_band(band, "band", sfreq)[1:]]
    return _run("envelope_power", amplitude, amplitude, sfreq=sfreq, bands=bands)


def event_related_coupling(phase: Any, amplitude: Any) -> Array:
    """Return the circular-linear correlation of phase and amplitude across trials, at each time.

    This is the event-related coupling of Voytek et al. (2013). It describes a set of trials, not
    one, so no transformer computes it.

    Parameters
    ----------
    phase, amplitude : arrays of shape (n_trials, ..., n_times)

    Returns
    -------
    correlation : array of shape (..., n_times)
        From 0 to 1. Without coupling its square is about ``2 / (n_trials - 1)``.
    """
    shape, arrays = broadcast(phase=phase, amplitude=amplitude)
    if not shape or shape[0] < 4:
        raise ValueError("Event-related coupling needs 4 or more trials on the first axis.")
    return np.sqrt(glm(*(np.moveaxis(x.reshape(*shape, -1), 0, -1) for x in arrays)))


def _run(method: str, phase: Any, amplitude: Any, **options: Any) -> Array:
    return evaluate(PHASE_AMPLITUDE[method], {"phase": phase, "amplitude": amplitude}, **options)


def _binned(method: str, phase: Any, amplitude: Any, n_bins: int) -> Array:
    if (check_signal(amplitude, "amplitude") < 0).any():
        raise ValueError(
            "amplitude has negative values. Pass the envelope, not the filtered signal; or are "
            "phase and amplitude swapped?"
        )
    return _run(method, phase, amplitude, n_bins=n_bins)
