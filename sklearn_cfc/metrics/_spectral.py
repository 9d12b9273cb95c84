"""Metrics over the Fourier segments of two signals."""

from typing import Any

import numpy as np
from scipy import fft

from .._input.pieces import whole
from .._utils.checks import check_flag, check_name, check_real
from .._utils.docs import document
from .._utils.types import Array
from ..filters._segments import all_pairs, design_segments, segment_spectra
from . import _bispectra, _coherency
from ._evaluate import broadcast


@document
def bispectrum(
    x: Any,
    y: Any,
    sfreq: float,
    *,
    antisymmetric: bool = False,
    window: float = 1.0,
    overlap: float = 0.5,
    taper: Any = "hann",
    n_fft: int | None = None,
) -> tuple[Array, Array]:
    r"""Compute the mean of the triple product over segments.

    .. math:: B(f_1, f_2) = \langle T \rangle, \qquad T = X(f_1)\, Y(f_2)\, Y^*(f_1 + f_2)

    Its modulus is 0 and up, in the signal's unit cubed.

    Parameters
    ----------
    x, y : arrays of shape (..., n_times)
        Pass one signal twice for its own bispectrum.
    sfreq : float
        The sampling rate, in Hz.
    antisymmetric : bool, default=False
        Whether to subtract the mean of ``Y(f1) X(f2) conj(Y(f1 + f2))``.
    {segment_arguments}

    Returns
    -------
    frequencies : array of shape (n_frequencies,)
    values : complex array of shape (..., n_frequencies, n_frequencies)
        By f1, then f2. NaN where ``f1 + f2`` is past the Nyquist frequency.

    See Also
    --------
    sklearn_cfc.Bispectrum, bicoherence

    {references: kim1979 chella2014}

    Examples
    --------
    {sawtooth_epochs}
    >>> x = data.X[0, 0]
    >>> frequencies, values = cfc.metrics.bispectrum(x, x, data.sfreq)
    >>> print(frequencies[10], f"{abs(values[10, 10]):.1f}")
    10.0 0.2
    """
    frequencies, shape, spectra = _segment(x, y, sfreq, window, overlap, taper, n_fft)
    points = _triangle(frequencies)
    flag = check_flag(antisymmetric, "antisymmetric")
    return frequencies, _square(
        _bispectra.complex_bispectrum(*spectra, points, flag), points, shape
    )


@document
def bicoherence(
    x: Any,
    y: Any,
    sfreq: float,
    *,
    norm: str = "kim_powers",
    antisymmetric: bool = False,
    window: float = 1.0,
    overlap: float = 0.5,
    taper: Any = "hann",
    n_fft: int | None = None,
) -> tuple[Array, Array]:
    r"""Compute the bispectrum over a norm that keeps its modulus between 0 and 1.

    .. math:: b(f_1, f_2) = \frac{\langle T \rangle}{N}, \qquad T = X(f_1)\, Y(f_2)\, Y^*(f_1 + f_2)

    The means are over segments, and :math:`N` is one of these, where the indices 1, 2 and 3 stand
    for the three frequencies:

    .. math:: N_\text{Kim-Powers} = \sqrt{\langle |X_1 Y_2|^2 \rangle \langle |Y_3|^2 \rangle}

    .. math:: N_\text{triple product} = \sqrt{\langle |T|^2 \rangle}

    .. math:: N_\text{Hagihira} = \langle |T| \rangle

    .. math:: N_\text{threenorm} = (\langle |X_1|^3 \rangle \langle |Y_2|^3 \rangle
       \langle |Y_3|^3 \rangle)^{1/3}

    Parameters
    ----------
    x, y : arrays of shape (..., n_times)
    sfreq : float
        The sampling rate, in Hz.
    norm : {"kim_powers", "triple_product", "hagihira", "threenorm"}, default="kim_powers"
        Which of the norms above to divide by.
    antisymmetric : bool, default=False
        Whether to take the antisymmetric bispectrum, over the sum of both its terms' norms.
    {segment_arguments}

    Returns
    -------
    frequencies : array of shape (n_frequencies,)
    values : complex array of shape (..., n_frequencies, n_frequencies)
        The modulus is the bicoherence, and the angle the biphase. NaN past the Nyquist frequency.

    See Also
    --------
    sklearn_cfc.Bicoherence, bispectrum

    {references: kim1979 jirsa2013 hagihira2001 shahbazi2014 chella2014}

    Examples
    --------
    {sawtooth_epochs}
    >>> x = data.X[0, 0]
    >>> frequencies, values = cfc.metrics.bicoherence(x, x, data.sfreq)
    >>> print(frequencies[10], f"{abs(values[10, 10]):.1f}")
    10.0 1.0
    """
    frequencies, shape, spectra = _segment(x, y, sfreq, window, overlap, taper, n_fft)
    points = _triangle(frequencies)
    flag = check_flag(antisymmetric, "antisymmetric")
    norm = check_name(norm, "norm", _bispectra.NORMS)
    values = _bispectra.complex_bicoherence(*spectra, points, norm, flag)
    return frequencies, _square(values, points, shape)


@document
def coherency(
    x: Any,
    y: Any,
    sfreq: float,
    *,
    window: float = 1.0,
    overlap: float = 0.5,
    taper: Any = "hann",
    n_fft: int | None = None,
) -> tuple[Array, Array]:
    r"""Compute the normalised cross-spectrum of two signals.

    .. math::

        C(f) = \frac{\langle X Y^* \rangle}{\sqrt{\langle |X|^2 \rangle \langle |Y|^2 \rangle}}

    The means are over segments. Its modulus, the coherence, ranges from 0 to 1.

    Parameters
    ----------
    x, y : arrays of shape (..., n_times)
        With an envelope as y, ``abs(C)`` is the cross-frequency coherence.
    sfreq : float
        The sampling rate, in Hz.
    {segment_arguments}

    Returns
    -------
    frequencies : array of shape (n_frequencies,)
    values : complex array of shape (..., n_frequencies)

    See Also
    --------
    sklearn_cfc.Coherence, phase_slope_index

    {references: osipova2008}

    Examples
    --------
    {modulated_arrays}
    >>> frequencies, values = metrics.coherency(np.cos(phase), amplitude, 1000)
    >>> print(frequencies[6], f"{abs(values[6]):.2f}")
    6.0 1.00
    """
    frequencies, shape, (seed, target) = _segment(x, y, sfreq, window, overlap, taper, n_fft)
    return frequencies, _coherency.coherency(seed, target[:, :, np.newaxis]).reshape(*shape, -1)


@document
def phase_slope_index(
    x: Any,
    y: Any,
    sfreq: float,
    *,
    bandwidth: float = 4.0,
    jackknife: bool = True,
    window: float = 1.0,
    overlap: float = 0.5,
    taper: Any = "hann",
    n_fft: int | None = None,
) -> tuple[Array, Array]:
    r"""Compute which of two signals leads around each frequency: positive if it is x.

    .. math:: \Psi(f) = \mathrm{Im} \sum_{g \text{ near } f} C^*(g)\, C(g + \delta)

    :math:`C` is the :func:`coherency`, and :math:`\delta` the distance between bins. The range is
    any number.

    Parameters
    ----------
    x, y : arrays of shape (..., n_times)
        With an envelope as y, this is the cross-frequency directionality.
    sfreq : float
        The sampling rate, in Hz.
    bandwidth : float, default=4.0
        g runs over the bins above 0 Hz that are within half of this, in Hz.
    jackknife : bool, default=True
        Whether to divide by the jackknife standard error over segments.
    {segment_arguments}

    Returns
    -------
    frequencies : array of shape (n_frequencies,)
    values : array of shape (..., n_frequencies)

    See Also
    --------
    sklearn_cfc.CrossFrequencyDirectionality, coherency

    {references: nolte2008 jiang2015}

    Examples
    --------
    {noise_arrays}
    >>> lagging = np.roll(x[0, 0], 2) + x[0, 1]
    >>> frequencies, values = cfc.metrics.phase_slope_index(x[0, 0], lagging, 100)
    >>> print(values[5:45].mean() > 0)
    True
    """
    frequencies, shape, (seed, target) = _segment(x, y, sfreq, window, overlap, taper, n_fft, 3)
    bins = np.arange(len(frequencies))
    spans = _coherency.slope_spans(bins, bandwidth, frequencies[1], 2 * bins[-1])
    flag = check_flag(jackknife, "jackknife")
    slopes = _coherency.phase_slope(seed, target[:, :, np.newaxis], spans, flag)
    return frequencies, slopes.reshape(*shape, -1)


def _segment(
    x: Any,
    y: Any,
    sfreq: float,
    window: Any,
    overlap: Any,
    taper: Any,
    n_fft: Any,
    at_least: int = 2,
) -> tuple[Array, tuple[int, ...], tuple[Array, Array]]:
    sfreq = check_real(sfreq, "sfreq", 0)
    shape, signals = broadcast(x=x, y=y)
    n_times = signals[0].shape[-1]
    taper, step, n_fft = design_segments(sfreq, window, overlap, taper, n_fft, n_times, at_least)
    seed, target = (
        segment_spectra(signal, whole(signal), taper, step, n_fft, n_fft // 2 + 1)
        for signal in signals
    )
    return fft.rfftfreq(n_fft, 1 / sfreq), shape, (seed, target)


def _triangle(frequencies: Array) -> Array:
    points = all_pairs(*[np.arange(len(frequencies))] * 2)
    return points[points.sum(axis=1) < len(frequencies)]


def _square(values: Array, points: Array, shape: tuple[int, ...]) -> Array:
    size = points.max() + 1
    square = np.full((*shape, size, size), np.nan, np.complex128)
    square[..., points[:, 0], points[:, 1]] = values.reshape(*shape, -1)
    return square
