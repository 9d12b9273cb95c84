"""Reductions that are built from the kernels or from FFTs. See ``Reduction`` in ``_methods``."""

from collections.abc import Callable

import numpy as np
from scipy import fft, signal

from .._utils.types import Array
from ._loops.histograms import joint_information
from ._products import mean_products
from ._series import divide

_CHANCE_SHIFTS = np.linspace(0.2, 0.8, 8)  # as shares of the length
_N_BLOCKS = 16
_BLOCKS_APART = 4
_RELATIVE_WIDTH = 0.2  # the standard deviation of the filter around a slow frequency that was found


def excess_information(
    seed: Array, target: Array, cells: Array, n_bins: int, shifts: Array | None
) -> Array:
    """Reduce to the mutual information, minus its mean at eight circular shifts."""
    n_times = seed.shape[-1]
    lags = np.zeros((len(seed), 1), np.int64) if shifts is None else shifts
    observed, *chance = (
        joint_information(seed, target, cells, n_bins, (lags + round(share * n_times)) % n_times)
        for share in (0, *_CHANCE_SHIFTS)
    )
    return observed - np.mean(chance, axis=0)


def distant_consistency(
    seed: Array, target: Array, cells: Array, n_bins: int, shifts: Array | None
) -> Array:
    """Reduce two phasors to the mean cosine between their phase differences at distant times."""
    n_blocks = min(_N_BLOCKS, seed.shape[-1])
    distant = np.triu(np.ones((n_blocks, n_blocks)), min(_BLOCKS_APART, n_blocks - 1))

    def unshifted(moved: Array) -> Array:
        blocks = zip(*(np.array_split(x, n_blocks, axis=-1) for x in (moved, target)))
        p = np.stack([mean_products(x, y, cells, n_bins, None) for x, y in blocks], axis=-3)
        means = p[..., 0, 0] + p[..., 1, 1] + 1j * (p[..., 0, 1] - p[..., 1, 0])
        return np.sum(means @ distant * means.conj(), axis=-1).real / distant.sum()

    return _at_each_shift(unshifted, seed, shifts)


def at_shared_peak(
    seed: Array, target: Array, cells: Array, n_bins: int, shifts: Array | None
) -> Array:
    """Reduce to a vector length at the slow frequency where both spectra are large, and to that.

    The seed is an analytic signal and the target a ``relative`` envelope. The frequency is in
    cycles a sample.
    """
    n_times = seed.shape[-1]
    n_fft = 2 * fft.next_fast_len(2 * n_times)
    taper = signal.get_window("hann", n_times)
    frequencies = np.arange(1, n_fft // 2 + 1) / n_fft
    sizes = np.abs(fft.rfft(target * taper, n_fft)[..., 1:])

    def unshifted(moved: Array) -> Array:
        out = np.empty((*seed.shape[:2], target.shape[1], 1, len(cells), 2))
        waves = moved[:, :, :, 0] + 1j * moved[:, :, :, 1]
        for index, band in np.ndindex(seed.shape[1:3]):
            wave = waves[:, index, band, np.newaxis]
            of_band = np.flatnonzero(cells[:, 0] == band)
            size, spectrum = (
                fft.fft(x, n_fft)[..., 1 : n_fft // 2 + 1] for x in (wave * taper, wave)
            )
            for cell, fast in zip(of_band, cells[of_band, 1]):
                peak = frequencies[np.argmax(np.abs(size) * sizes[:, :, fast], axis=-1)]
                gain = np.exp(
                    -0.5 * ((frequencies / peak[..., np.newaxis] - 1) / _RELATIVE_WIDTH) ** 2
                )
                slow = fft.ifft(np.insert(spectrum * gain, 0, 0, axis=-1), n_fft)[..., :n_times]
                vector = np.mean(divide(slow, np.abs(slow)) * target[:, :, fast], axis=-1)
                out[:, index, :, 0, cell] = np.stack([2 * np.abs(vector), peak], axis=-1)
        return out

    return _at_each_shift(unshifted, seed, shifts)


def _at_each_shift(unshifted: Callable[[Array], Array], seed: Array, shifts: Array | None) -> Array:
    """Advance the seed, which stands for delaying the target."""
    if shifts is None:
        return unshifted(seed)
    moved = (np.stack([np.roll(*pair, axis=-1) for pair in zip(seed, -lags)]) for lags in shifts.T)
    return np.concatenate([unshifted(x) for x in moved], axis=3)
