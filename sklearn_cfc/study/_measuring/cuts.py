"""Where to cut the spectrum for band-shifted copies.

A cut through a rhythm tears its bursts apart, and the copies then fail to keep them. So each cut
may move to a valley of the subject's spectrum. All of a subject's rows share the cuts, so that
they cannot follow the condition.
"""

import numpy as np
import pandas as pd
from scipy import ndimage

from ..._artifacts.spectra import fft_length, gain_of_steps, step_spectra
from ..._input.epochs import EpochSet, split_by
from ..._utils.types import Array
from ...surrogates._schemes import BAND_EDGES

_GRID = np.geomspace(2, 48, 74)  # Hz, 16 steps an octave
_REACH = 1.5  # the factor by which a cut may move
_DEEPER = 1.5  # how many times lower a valley must be
_LEAST_SPACING = 1.25  # the factor between two cuts
_BISPECTRAL = ("bicoherence", "bispectrum", "waveform_shape")
_LINEAR = ("coherence", "power")  # which all copies keep


def rhythm_profiles(epochs: EpochSet) -> Array:
    """Return each row's spectrum over its 1/f line, (n_rows, n_grid), as a mean over channels."""
    assert epochs.sfreq is not None
    n_fft = fft_length(int(epochs.length.max()), epochs.sfreq)
    row_of_epoch = np.arange(epochs.n_rows).repeat(np.diff(epochs.bounds()))
    onto_grid = _grid_weights(n_fft, epochs.sfreq) / gain_of_steps(n_fft)[:, np.newaxis]
    spectra = np.zeros((epochs.n_rows, epochs.n_channels, len(_GRID)))
    for index, samples in epochs.chunks(round(60 * epochs.sfreq)):
        traces = samples.reshape(-1, samples.shape[-1])
        with np.errstate(invalid="ignore"):
            steps = np.abs(np.diff(traces))
        usual = 3 * np.mean(np.where(np.isfinite(steps), steps, 0), axis=1)
        power = step_spectra(traces, usual, n_fft) @ onto_grid
        np.add.at(spectra, row_of_epoch[index], power.reshape(*samples.shape[:2], -1))

    is_usable = min(0.45 * epochs.sfreq, epochs.lowpass) > _GRID
    profiles = np.full((epochs.n_rows, len(_GRID)), np.nan)
    if is_usable.sum() > 2:
        is_live = (spectra[..., is_usable] > 0).all(axis=-1, keepdims=True)
        levels = np.log(np.where(is_live, spectra[..., is_usable], 1))
        line = np.vander(np.log(_GRID[is_usable]), 2)
        excess = np.exp(levels - levels @ line @ np.linalg.pinv(line))
        n_live = np.maximum(is_live.sum(axis=1), 1)
        profiles[:, is_usable] = np.sum(excess * is_live, axis=1) / n_live
    return profiles


def _grid_weights(n_fft: int, sfreq: float) -> Array:
    """Return the weights (n_bins, n_grid) that average the bins around each place of the grid."""
    frequencies = np.arange(n_fft // 2 + 1)[:, np.newaxis] * sfreq / n_fft
    widths = np.maximum(0.06 * _GRID, sfreq / n_fft)
    weights = np.maximum(1 - np.abs(frequencies - _GRID) / widths, 0) * (frequencies > 0)
    return weights / np.maximum(weights.sum(axis=0), 1e-9)


def choose_cuts(profiles: Array, group_of_row: Array) -> Array:
    """Return the cuts of each row, (n_rows, n_cuts), from the mean profile of its group."""
    cuts = np.empty((len(profiles), len(BAND_EDGES)))
    for rows in split_by(group_of_row):
        profile = np.nan_to_num(profiles[rows].mean(axis=0), nan=np.inf)
        cuts[rows] = _move_cuts(ndimage.convolve1d(profile, [0.25, 0.5, 0.25], mode="nearest"))
    return cuts


def _move_cuts(profile: Array) -> list[float]:
    cuts = list(BAND_EDGES)
    for number, cut in enumerate(BAND_EDGES[:-1]):  # the last lies above the rhythms
        lowest = max(cut / _REACH, cuts[number - 1] * _LEAST_SPACING if number else 0)
        highest = min(cut * _REACH, cuts[number + 1] / _LEAST_SPACING)
        within_reach = np.flatnonzero((lowest <= _GRID) & (highest >= _GRID))
        valley = within_reach[profile[within_reach].argmin()]
        height = profile[np.abs(_GRID - cut).argmin()]
        if np.inf > height > _DEEPER * profile[valley]:
            cuts[number] = float(_GRID[valley])
    return cuts


def are_broken_by(cuts: Array, features: pd.DataFrame) -> Array:
    """Tell which features join two parts of the spectrum, in most rows.

    The others stay in the copies, which therefore say nothing about them. A feature without bands
    may be anything, and counts as joining.
    """
    seed = (features["seed_fmin"] + features["seed_fmax"]).to_numpy(float) / 2
    target = (features["target_fmin"] + features["target_fmax"]).to_numpy(float) / 2
    slowest = np.minimum(seed, target)
    is_bispectral = features["measure"].isin(_BISPECTRAL)
    fastest = np.where(is_bispectral, seed + target, np.maximum(seed, target))
    n_rows_broken = np.zeros(len(features))
    for edges, n_rows in zip(*np.unique(cuts, axis=0, return_counts=True)):
        is_cut = np.searchsorted(edges, slowest, "right") < np.searchsorted(edges, fastest, "right")
        n_rows_broken += n_rows * is_cut
    is_searched = (features["seed_band"] == "any").to_numpy()  # the peak of a comodulogram
    is_broken = (n_rows_broken > len(cuts) / 2) | np.isnan(slowest) | is_searched
    return is_broken & ~features["measure"].isin(_LINEAR).to_numpy()
