"""The alpha waves of Lozano-Soldevilla et al. (2016), with and without a true fast rhythm."""

import numpy as np
from sklearn.utils import Bunch

from .._utils.checks import check_level, check_name, check_real, check_rng, with_plain_scalars
from .._utils.docs import document
from .._utils.types import Array, Seed
from ._signals import (
    Rng,
    band_noise,
    cycle_starts,
    jittered_phase,
    one_channel,
    phase_at,
    time_axis,
    wrap,
)


@with_plain_scalars
@document
def make_gamma_bursts(
    n_epochs: int = 1,
    *,
    duration: float = 180.0,
    sfreq: float = 1000.0,
    waveform: str = "sinusoid",
    gamma: float = 0.3,
    noise: float = 0.1,
    jitter: float = 0.1,
    random_state: Seed = None,
) -> Bunch:
    """Simulate true coupling: a 50 ms burst of 60-80 Hz noise in each cycle of a 10 Hz wave.

    Parameters
    ----------
    {size}
    waveform : {"sinusoid", "peaked"}
        ``"peaked"`` is ``2 * ((cos + 1) / 2)**3``, demeaned, with harmonics at 20 and 30 Hz.
    gamma : float
        The standard deviation of a burst at its middle. Bursts have a Hann envelope, and start 0
        to 20 degrees after the alpha peak. With 0, only the waveform is left.
    {alpha_noise}
    {random_state}

    Returns
    -------
    data : Bunch
        Also the true ``slow_phase`` and the bursts' ``envelope``, each (n_epochs, n_times).

    See Also
    --------
    make_sawtooth, sklearn_cfc.HarmonicMask

    {references: lozano2016}

    Examples
    --------
    >>> import sklearn_cfc as cfc
    >>> data = cfc.datasets.make_gamma_bursts(random_state=0)
    >>> print(data.X.shape, data.sfreq)
    (1, 1, 180000) 1000.0
    """
    rng = check_rng(random_state)
    times = time_axis(n_epochs, duration, sfreq, 100)
    waveform = check_name(waveform, "waveform", ("sinusoid", "peaked"))
    phase, since = _cycles(rng, n_epochs, times, jitter, (0, 20))
    alpha = (
        np.cos(phase) if waveform == "sinusoid" else 2 * (((np.cos(phase) + 1) / 2) ** 3 - 5 / 16)
    )
    envelope = check_level(gamma, "gamma") * np.sin(np.pi * np.clip(since / 0.05, 0, 1)) ** 2
    bursts = envelope * band_noise(rng, n_epochs, len(times), sfreq, (60, 80))
    return _noisy(rng, alpha + bursts, noise, sfreq, phase, envelope=envelope)


@with_plain_scalars
@document
def make_sawtooth(
    n_epochs: int = 1,
    *,
    duration: float = 180.0,
    sfreq: float = 1000.0,
    phase: float = np.pi / 2,
    noise: float = 0.1,
    jitter: float = 0.1,
    random_state: Seed = None,
) -> Bunch:
    """Simulate spurious coupling: one 10 Hz wave, ``sum(cos(j theta + (j - 1) phase) / j**2)``.

    j runs from 1 to 3, so there are harmonics at 20 and 30 Hz and no second rhythm.

    Parameters
    ----------
    {size}
    phase : float
        The shape, in radians: pi/2 rises fast and decays slowly, 3 pi/2 is the reverse, 0 has
        sharp peaks and pi sharp troughs.
    {alpha_noise}
    {random_state}

    Returns
    -------
    data : Bunch
        Also ``phase``, and the true ``slow_phase`` of shape (n_epochs, n_times).

    See Also
    --------
    make_sharp_edges, make_gamma_bursts

    {references: lozano2016}

    Examples
    --------
    >>> import sklearn_cfc as cfc
    >>> data = cfc.datasets.make_sawtooth(random_state=0)
    >>> print(data.X.shape, data.sfreq)
    (1, 1, 180000) 1000.0
    """
    rng = check_rng(random_state)
    times = time_axis(n_epochs, duration, sfreq, 35)
    theta = jittered_phase(rng, n_epochs, times, 10, jitter)
    phase = check_real(phase, "phase")
    wave = np.sum([np.cos(j * theta + (j - 1) * phase) / j**2 for j in (1, 2, 3)], axis=0)
    return _noisy(rng, wave, noise, sfreq, theta, phase=phase)


@with_plain_scalars
@document
def make_sharp_edges(
    n_epochs: int = 1,
    *,
    duration: float = 180.0,
    sfreq: float = 1000.0,
    height: float = 1.0,
    noise: float = 0.1,
    jitter: float = 0.0,
    random_state: Seed = None,
) -> Bunch:
    """Simulate spurious coupling: a 10 Hz wave with a sharp edge in each cycle.

    Each edge starts between 233 and 265 degrees and rises for 1 to 5 ms. The paper does not say
    how it ends; here it dies away with a time constant of 10 ms.

    Parameters
    ----------
    {size}
    height : float
        The height of an edge. The wave has an amplitude of 1.
    {alpha_noise}
    {random_state}

    Returns
    -------
    data : Bunch
        Also the true ``slow_phase``, of shape (n_epochs, n_times).

    See Also
    --------
    make_sawtooth, sklearn_cfc.HarmonicMask

    {references: kramer2008 lozano2016}

    Examples
    --------
    >>> import sklearn_cfc as cfc
    >>> data = cfc.datasets.make_sharp_edges(random_state=0)
    >>> print(data.X.shape, data.sfreq)
    (1, 1, 180000) 1000.0
    """
    rng = check_rng(random_state)
    times = time_axis(n_epochs, duration, sfreq, 100)
    phase, since = _cycles(rng, n_epochs, times, jitter, (233, 265))
    edge = np.cumsum(np.diff(since, prepend=0) < 0, axis=1, dtype=np.int64)
    rise = np.take_along_axis(rng.uniform(0.001, 0.005, (n_epochs, edge.max() + 1)), edge, axis=1)
    shape = np.where(since < rise, since / rise, np.exp((rise - since) / 0.01))
    return _noisy(rng, np.cos(phase) + check_level(height, "height") * shape, noise, sfreq, phase)


def _cycles(
    rng: Rng, n_epochs: int, times: Array, jitter: float, degrees: tuple[float, float]
) -> tuple[Array, Array]:
    """Return an alpha phase, and the time since an event that each cycle has at a random phase."""
    phase, since = np.empty((2, n_epochs, len(times)))
    for epoch in range(n_epochs):
        starts = cycle_starts(rng, -0.3, times[-1], 10, jitter)
        events = starts[:-1] + np.diff(starts) * rng.uniform(*degrees, len(starts) - 1) / 360
        phase[epoch] = phase_at(times, starts)
        since[epoch] = times - events[np.searchsorted(events, times) - 1]
    return phase, since


def _noisy(
    rng: Rng, wave: Array, noise: float, sfreq: float, theta: Array, **truth: Array | float
) -> Bunch:
    signal = wave + check_level(noise, "noise") * rng.standard_normal(wave.shape)
    return one_channel(signal, sfreq, slow_phase=wrap(theta), **truth)
