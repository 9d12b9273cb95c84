"""The background under a band: the power that it would hold without a rhythm of its own."""

import numpy as np

from ..._utils.types import Array
from ...filters._segments import bin_shares

_FLANK = 1.6  # the factor by which each flank reaches out from the band
_FEWEST_BINS = 3  # in a flank
_QUANTILE = 0.25


def background_power(frequencies: Array, spectra: Array, bands: Array, top: float) -> Array:
    """Return (..., n_bands) for spectra (..., n_bins) that hold signal up to ``top`` Hz.

    It is a power law through the two flanks of the band. Other rhythms may lie there, so each flank
    counts by the lower quartile of its bins, once the spectrum's overall slope is taken out.
    """
    is_usable = (frequencies > 0) & (frequencies <= max(top, frequencies[2]))
    log_frequencies = np.log(np.maximum(frequencies, frequencies[1]))
    levels = np.log(np.where(spectra > 0, spectra, np.nan))
    slope = _overall_slope(log_frequencies[is_usable], levels[..., is_usable])
    trend = slope[..., np.newaxis] * log_frequencies
    flattened = levels - trend

    backgrounds = []
    for band, shares in zip(bands, bin_shares(frequencies, bands)):
        flanks = _flanks(frequencies, is_usable, *band)
        heights = np.stack(
            [np.quantile(flattened[..., bins], _QUANTILE, -1) for bins in flanks], -1
        )
        centres = [log_frequencies[bins].mean() for bins in flanks]
        inside = np.flatnonzero(shares)
        weights = [
            np.interp(log_frequencies[inside], centres, unit) for unit in np.eye(len(flanks))
        ]
        line = heights @ np.array(weights) + trend[..., inside]
        backgrounds.append(np.exp(line) @ shares[inside])
    return np.stack(backgrounds, axis=-1)


def _overall_slope(log_frequencies: Array, levels: Array) -> Array:
    """Fit a line in which each octave counts the same."""
    weights = np.exp(-log_frequencies)
    centred = log_frequencies - np.average(log_frequencies, weights=weights)
    return levels @ (weights * centred) / (weights @ centred**2)


def _flanks(frequencies: Array, is_usable: Array, fmin: float, fmax: float) -> list[Array]:
    """Return the bins below a band and those above it, as far as there are any."""
    reach = _FEWEST_BINS * frequencies[1]
    is_below = (frequencies < fmin) & (frequencies >= min(fmin / _FLANK, fmin - reach))
    is_above = (frequencies > fmax) & (frequencies <= max(fmax * _FLANK, fmax + reach))
    flanks = [np.flatnonzero(is_usable & side) for side in (is_below, is_above)]
    return [flank for flank in flanks if len(flank)] or [np.flatnonzero(is_usable)]
