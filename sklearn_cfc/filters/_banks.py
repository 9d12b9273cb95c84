"""The filter banks. Each is a real gain for every band; ``band_signals`` applies it."""

from collections.abc import Sequence
from typing import Any, ClassVar

import numpy as np
from scipy import signal
from sklearn.base import BaseEstimator, clone

from .._input.bands import Band, parse_bands
from .._input.pieces import whole
from .._utils.checks import check_count, check_real, check_signal
from .._utils.docs import document
from .._utils.types import Array, BandSpec, Edges
from ._analytic import band_signals
from ._kernels.bands import BandSignals, FilterSpec, Gain
from ._peaks import peak_signals


class FilterBank(BaseEstimator):
    """What the filter banks share."""

    #: Whether a band's signal depends on nothing but what its gain passes.
    _is_linear: ClassVar[bool] = True

    def _design(self) -> tuple[Gain, float]:
        """Return the gain function and its checked setting."""
        raise NotImplementedError

    def _passband(self, band: Band) -> Band:
        """Return the frequencies that the filter for ``band`` really passes."""
        return band

    def _shared_power(
        self, pairs: Sequence[Sequence[Band]], sfreq: float, spectra: Array, spacing: float
    ) -> Array:
        """Return the squared coherence of each pair's bands, in noise with each of the spectra."""
        gain, setting = self._design()
        frequencies = np.arange(spectra.shape[1]) * spacing
        shared = []
        for pair in pairs:
            a, b = (gain(frequencies, sfreq, setting, *band[1:])[1:] for band in pair)
            both, first, second = np.array([a * b, a * a, b * b]) @ spectra[:, 1:].T
            shared.append(both**2 / (first * second + 1e-300))
        return np.column_stack(shared)

    def _apply(
        self,
        samples: Array,
        pieces: Array,
        sfreq: float,
        bands: Sequence[Edges],
        stride: int | None = None,
        n_envelopes: int = 0,
    ) -> BandSignals:
        design = FilterSpec(sfreq, *self._design(), tuple(bands), n_envelopes)
        return band_signals(samples, pieces, design, stride)

    def analytic_signal(self, x: Any, sfreq: float, bands: BandSpec) -> Array:
        """Filter a signal as the transformers do.

        Parameters
        ----------
        x : array of shape (..., n_times)
        sfreq : float
            The sampling rate, in Hz.
        bands : name, (fmin, fmax), or a list or dict of them

        Returns
        -------
        z : complex array of shape (..., n_bands, n_times)
            ``np.angle(z)`` is the phase, 0 at the peaks, and ``np.abs(z)`` the envelope.
        """
        x = check_signal(x, "x")
        sfreq = check_real(sfreq, "sfreq", 0)
        edges = [check_passable(band)[1:] for band in parse_bands(bands, "bands", sfreq)]
        samples = x.reshape(-1, x.shape[-1])
        parts = self._apply(samples, whole(samples), sfreq, edges).analytic
        return (parts[:, :, 0] + 1j * parts[:, :, 1]).reshape(*x.shape[:-1], len(edges), -1)


@document
class Butterworth(FilterBank):
    r"""The gain of a Butterworth band-pass that is run forward and backward. The default.

    .. math:: G(f) = \frac{1}{1 + q^{2n}}, \qquad q = \frac{w^2 - w_1 w_2}{w\, (w_2 - w_1)}

    The gain :math:`G` ranges from 0 to 1, and is a half at the edges. :math:`n` is the order,
    :math:`w = \tan(\pi f / \text{sfreq})`, and :math:`w_1` and :math:`w_2` are the same of the
    edges.

    Away from the edges the result equals ``hilbert(sosfiltfilt(butter(order, band, "band",
    fs=sfreq, output="sos"), x))``.

    Parameters
    ----------
    order : int, default=4
        Higher orders cut more sharply and ring for longer.

    See Also
    --------
    FIR, Morlet

    Examples
    --------
    {modulated_measure}
    >>> pac = pac.set_params(filter_bank=cfc.filters.Butterworth())
    >>> print(f"{pac.fit_transform(data.X).mean():.2f}")
    0.03
    """

    def __init__(self, order: int = 4) -> None:
        self.order = order

    def _design(self) -> tuple[Gain, float]:
        return _butterworth, check_count(self.order, "order")


@document
class FIR(FilterBank):
    """A Hamming-windowed sinc filter, run forward and backward.

    .. math:: G(f) = |H(f)|^2

    The gain :math:`G` is the square of that of one pass, and is 1 in the middle of the band.

    Parameters
    ----------
    n_cycles : float, default=3
        The filter's length, in cycles of the band's lower edge. A short filter passes more than
        a narrow band asks for.

    See Also
    --------
    Butterworth, Morlet

    Examples
    --------
    {modulated_measure}
    >>> pac = pac.set_params(filter_bank=cfc.filters.FIR())
    >>> print(f"{pac.fit_transform(data.X).mean():.2f}")
    0.03
    """

    def __init__(self, n_cycles: float = 3) -> None:
        self.n_cycles = n_cycles

    def _design(self) -> tuple[Gain, float]:
        return _windowed_sinc, check_real(self.n_cycles, "n_cycles", 1, closed="left")

    def _passband(self, band: Band) -> Band:
        half = 0.65 * band.fmin / self._design()[1]  # to half the gain of the window alone
        if half <= band.width / 2:
            return band
        return Band(f"the filter for {band.name}", band.centre - half, band.centre + half)


@document
class Morlet(FilterBank):
    r"""A Morlet wavelet at the centre of each band, with a gain of 1 there.

    .. math::

        G(f) = \exp \left( -\frac{(f - f_c)^2}{2 \sigma^2} \right), \qquad \sigma =
        \frac{f_c}{n}

    The gain :math:`G` ranges from 0 to 1. :math:`f_c` is the centre, and :math:`n` is ``n_cycles``.

    Parameters
    ----------
    n_cycles : float, default=5
        The gain is a Gaussian with a standard deviation of ``centre / n_cycles`` Hz. The width
        of the band plays no part.

    See Also
    --------
    Butterworth, FIR

    Examples
    --------
    {modulated_measure}
    >>> pac = pac.set_params(filter_bank=cfc.filters.Morlet())
    >>> print(f"{pac.fit_transform(data.X).mean():.2f}")
    0.03
    """

    def __init__(self, n_cycles: float = 5) -> None:
        self.n_cycles = n_cycles

    def _design(self) -> tuple[Gain, float]:
        return _gaussian, check_real(self.n_cycles, "n_cycles", 0)

    def _passband(self, band: Band) -> Band:
        half = np.sqrt(2 * np.log(2)) * band.centre / self._design()[1]  # to half the gain
        return Band(f"the wavelet for {band.name}", band.centre - half, band.centre + half)


@document
class PeakInterpolation(FilterBank):
    r"""Phase that runs linearly from peak (0) to trough (pi) to peak.

    An asymmetric wave keeps its shape, which a band-pass filter would round off. The default
    filter marks out the half-cycles and gives the envelope. The extreme of each half-cycle is then
    found in a signal that also holds the harmonics, up to four times the band's upper edge.

    The phase thus depends on faster bands, and within a channel even noise looks coupled. Compare
    with surrogates, for which ``"auto"`` then takes phase randomisation.

    .. math:: \varphi(t) = \pi\, \frac{t - t_\text{peak}}{t_\text{trough} - t_\text{peak}}

    That is the phase while the wave falls, and it goes on likewise while the wave rises.

    See Also
    --------
    Butterworth, sklearn_cfc.WaveformShape

    Examples
    --------
    {modulated_measure}
    >>> pac = pac.set_params(filter_bank=cfc.filters.PeakInterpolation())
    >>> print(f"{pac.fit_transform(data.X).mean():.2f}")
    0.03
    """

    _is_linear = False

    def _design(self) -> tuple[Gain, float]:
        return _butterworth, 4

    def _apply(
        self,
        samples: Array,
        pieces: Array,
        sfreq: float,
        bands: Sequence[Edges],
        stride: int | None = None,
        n_envelopes: int = 0,
    ) -> BandSignals:
        wide = ((fmin / 2, min(4 * fmax, sfreq / 2)) for fmin, fmax in bands)
        both = tuple(band for pair in zip(bands, wide) for band in pair)
        parts = peak_signals(samples, pieces, FilterSpec(sfreq, *self._design(), both))
        kept, rest = np.split(parts, [len(bands) - n_envelopes], axis=1)
        return BandSignals(np.ascontiguousarray(kept), np.hypot(rest[:, :, 0], rest[:, :, 1]))


def check_filter_bank(filter_bank: Any) -> FilterBank:
    """Return a checked copy of the user's filter bank, or the default."""
    if filter_bank is None:
        return Butterworth()
    if not isinstance(filter_bank, FilterBank):
        raise TypeError(
            "filter_bank must be an object from sklearn_cfc.filters, such as Butterworth(order=4), "
            f"not {filter_bank!r}."
        )
    filter_bank._design()
    return clone(filter_bank)


def check_passable(band: Band) -> Band:
    """Refuse a band that no band-pass filter can have."""
    if band.fmin <= 0:
        raise ValueError(f"The band {band} starts at 0 Hz, but a band-pass needs fmin above 0.")
    return band


def _butterworth(frequencies: Array, sfreq: float, order: int, fmin: float, fmax: float) -> Array:
    warped = np.tan(np.pi / sfreq * frequencies)
    low = np.tan(np.pi * (fmin / sfreq))
    high = np.tan(np.pi * (fmax / sfreq))
    with np.errstate(all="ignore"):
        distance = (warped - low * high / warped) / (high - low)
        return 1 / (1 + np.square(distance) ** order)


def _windowed_sinc(
    frequencies: Array, sfreq: float, n_cycles: float, fmin: float, fmax: float
) -> Array:
    if n_cycles / fmin > 20 / frequencies[1]:
        raise ValueError(
            f"An FIR filter of {n_cycles:g} cycles of {fmin:g} Hz is far longer than the signal. "
            "Raise the band's lower edge, or lower n_cycles."
        )
    n_taps = int(n_cycles * sfreq / fmin) // 2 * 2 + 1
    cutoff = [fmin, fmax] if fmax < sfreq / 2 else fmin
    taps = signal.firwin(n_taps, cutoff, pass_zero=False, fs=sfreq)
    period = round(sfreq / frequencies[1])
    wrapped = np.bincount(np.arange(n_taps) % period, taps, period)
    return np.abs(np.fft.rfft(wrapped)[: len(frequencies)]) ** 2


def _gaussian(frequencies: Array, sfreq: float, n_cycles: float, fmin: float, fmax: float) -> Array:
    return np.exp(-0.5 * (n_cycles * (2 * frequencies / (fmin + fmax) - 1)) ** 2)


def hann_wavelet(frequencies: Array, sfreq: float, n_cycles: float, centre: float) -> Array:
    """Return the gain of a sliding Hann window that is ``n_cycles`` cycles of ``centre`` long."""
    offset = n_cycles * (frequencies / centre - 1)
    return np.sinc(offset) + (np.sinc(offset - 1) + np.sinc(offset + 1)) / 2
