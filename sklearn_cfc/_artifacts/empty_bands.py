"""Finding bands that a filter has emptied."""

import functools
from collections.abc import Sequence

import numpy as np

from .._input.bands import Band
from .._utils.types import Array

_EMPTY = 1e-4  # of the least level that the rest of the spectrum implies


def octave_levels(spectrum: Array) -> Array:
    """Return the level of (n_channels, n_bins) over two octaves from the bins 2, 4, 8 and so on."""
    # The root leaves little to single lines, be they mains or a rhythm.
    return (np.sqrt(spectrum) @ _octave_means(spectrum.shape[1])) ** 2


def empty_bands(spectrum: Array, levels: Array, spacing: float, bands: Sequence[Band]) -> Array:
    """Tell which bands lie far under what the ``octave_levels`` imply, (n_channels, n_bands).

    A spectrum may fall with the fourth power of the frequency, and may be level below any part.
    """
    band_means, least_shares = _band_weights(tuple(bands), spectrum.shape[1], spacing)
    return spectrum @ band_means < (levels[..., np.newaxis] * least_shares).max(axis=1)


def _octave_starts(n_bins: int) -> Array:
    return 2 ** np.arange(1, max(2, int(np.log2(n_bins))))


def _means_between(n_bins: int, low: Array, high: Array) -> Array:
    """Return the weights (n_bins, n_ranges) that average from each ``low`` bin to its ``high``."""
    bins = np.arange(n_bins)[:, np.newaxis]
    inside = (low <= bins) & (bins <= high)
    return inside / np.maximum(inside.sum(axis=0), 1)


@functools.lru_cache
def _octave_means(n_bins: int) -> Array:
    return _means_between(n_bins, _octave_starts(n_bins), 4 * _octave_starts(n_bins) - 1)


@functools.lru_cache(maxsize=32)
def _band_weights(bands: tuple[Band, ...], n_bins: int, spacing: float) -> tuple[Array, Array]:
    """Return the weights that average each band, and the least share of each level that it has."""
    edges = np.array([band.edges for band in bands]) / spacing  # in bins
    low, high = np.clip(np.rint(edges), 1, n_bins - 1).T
    octave_centres = 2 * _octave_starts(n_bins)[:, np.newaxis]
    steepest_fall = np.minimum(1, (octave_centres / edges.mean(axis=1)) ** 4)
    is_resolved = edges[:, 1] >= 2
    return _means_between(n_bins, low, high), _EMPTY * steepest_fall * is_resolved
