"""The power in every frequency bin, from which a study takes all its controls for power."""

import numpy as np

from .._engine.protocol import BandPair
from .._features import Cell
from .._input.epochs import EpochSet
from .._utils.types import Array
from ._band_power import BandPower


class _Spectrum(BandPower):
    """Has a column for each bin, in place of one for each band."""

    def _design(self, band_pairs: list[BandPair]) -> list[Cell]:
        self._n_freqs = self._n_fft // 2 + 1
        frequencies = np.arange(self._n_freqs) * self._resolution
        return [Cell(*band_pairs[0], bins=np.column_stack([frequencies, frequencies]))]

    def _sum_bins(self, squares: Array) -> Array:
        return squares * self._power_of_a_square

    def _from_totals(self, sums: list[Array]) -> Array:
        return sums[0] / sums[1]


def power_spectra(
    epochs: EpochSet, window: float, tmin: float | None, tmax: float | None
) -> tuple[Array, Array]:
    """Return the bins' frequencies, and Welch's power in them, (n_rows, n_channels, n_bins).

    The power is NaN where there is nothing to measure.
    """
    assert epochs.sfreq is not None
    measure = _Spectrum(bands=(0, epochs.sfreq / 2), window=window, tmin=tmin, tmax=tmax)
    measure._fit(epochs, None, None)
    power = measure._transform(epochs).reshape(epochs.n_rows, epochs.n_channels, -1)
    return np.arange(power.shape[-1]) * measure._resolution, power
