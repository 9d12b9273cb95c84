"""The formulas, as functions of arrays. They run the same code as the transformers.

Time is the last axis, and the other axes broadcast. Phases are in radians, with 0 at the peak; get
them from a filter bank's ``analytic_signal``. Below, ``<x>`` is the mean over time and ``z(x)`` the
z-score.
"""

from ._covariation import (
    amplitude_locking,
    correlation,
    instantaneous_frequency,
    mutual_information,
    power_correlation,
)
from ._phase_amplitude import (
    burst_modulation_index,
    conditional_information,
    cosine_correlation,
    debiased_vector_length,
    direct,
    envelope_locking,
    envelope_power,
    event_related_coupling,
    gaussian_copula,
    glm,
    height_contrast,
    height_ratio,
    max_min_ratio,
    mean_vector_length,
    modulation_index,
    normalized_direct,
    partial_glm,
    preferred_phase,
    signed_vector,
    spline_glm,
    time_resolved,
)
from ._phase_phase import (
    conditional_locking,
    corrected_consistency,
    harmonic_locking,
    pairwise_consistency,
    phase_entropy,
    phase_locking,
)
from ._spectral import bicoherence, bispectrum, coherency, phase_slope_index

__all__ = [
    "amplitude_locking",
    "bicoherence",
    "bispectrum",
    "burst_modulation_index",
    "coherency",
    "conditional_information",
    "conditional_locking",
    "corrected_consistency",
    "correlation",
    "cosine_correlation",
    "debiased_vector_length",
    "direct",
    "envelope_locking",
    "envelope_power",
    "event_related_coupling",
    "gaussian_copula",
    "glm",
    "harmonic_locking",
    "height_contrast",
    "height_ratio",
    "instantaneous_frequency",
    "max_min_ratio",
    "mean_vector_length",
    "modulation_index",
    "mutual_information",
    "normalized_direct",
    "pairwise_consistency",
    "partial_glm",
    "phase_entropy",
    "phase_locking",
    "phase_slope_index",
    "power_correlation",
    "preferred_phase",
    "signed_vector",
    "spline_glm",
    "time_resolved",
]
