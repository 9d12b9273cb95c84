"""A fast rhythm whose amplitude follows the phase of a slow one."""

import numpy as np
import pandas as pd
from sklearn.utils import Bunch

from .._utils.checks import check_flag, check_level, check_real, check_rng, with_plain_scalars
from .._utils.docs import document
from .._utils.types import Seed
from ._signals import jittered_phase, one_channel, pink_noise, time_axis, wrap


@with_plain_scalars
@document
def make_phase_amplitude(
    n_epochs: int = 20,
    *,
    duration: float = 10.0,
    sfreq: float = 500.0,
    phase_frequency: float = 6.0,
    amplitude_frequency: float = 80.0,
    strength: float = 0.8,
    phase: float = 0.0,
    lag: float = 0.0,
    noise: float = 0.5,
    jitter: float = 0.2,
    between: bool = False,
    random_state: Seed = None,
) -> Bunch:
    """Simulate plain phase-amplitude coupling.

    The slow wave is ``cos(theta(t))``. The fast one has the envelope
    ``0.3 * (1 + strength * cos(theta(t - lag) - phase))``.

    Parameters
    ----------
    {size}
    phase_frequency, amplitude_frequency : float
        The frequencies of the slow and the fast wave, in Hz.
    strength : float
        The depth of the modulation, from 0 to 1.
    phase : float
        The slow phase at which the envelope peaks, in radians, before any lag.
    lag : float
        The delay of the envelope, in seconds. Negative values make it lead.
    noise : float
        The standard deviation of the added pink noise.
    jitter : float
        The fraction by which each slow period may differ from the mean. With 0 the wave is strictly
        periodic, and neither surrogates nor directionality have anything to work on.
    between : bool
        Whether to put the slow wave in a channel ``x`` and the fast one in a channel ``y``.
    {random_state}

    Returns
    -------
    data : Bunch
        Also the true ``slow_phase`` and ``envelope``, each (n_epochs, n_times), and the arguments
        ``phase_frequency``, ``amplitude_frequency``, ``strength``, ``phase`` and ``lag``.

    See Also
    --------
    fetch_rat_lfp, sklearn_cfc.PhaseAmplitudeCoupling

    {references: tort2010}

    Examples
    --------
    >>> import sklearn_cfc as cfc
    >>> data = cfc.datasets.make_phase_amplitude(random_state=0)
    >>> print(data.X.shape, data.sfreq)
    (20, 1, 5000) 500.0
    """
    slow_rate = check_real(phase_frequency, "phase_frequency", 0)
    fast_rate = check_real(amplitude_frequency, "amplitude_frequency", slow_rate)
    rng = check_rng(random_state)
    times = time_axis(n_epochs, duration, sfreq, fast_rate + slow_rate)
    both = np.stack([times, times - check_real(lag, "lag")])
    now, earlier = jittered_phase(rng, n_epochs, both, slow_rate, jitter).swapaxes(0, 1)
    depth = check_level(strength, "strength", 1)
    envelope = 0.3 * (1 + depth * np.cos(earlier - check_real(phase, "phase")))
    carrier = np.cos(2 * np.pi * (fast_rate * times + rng.uniform(size=(n_epochs, 1))))
    X = np.stack([np.cos(now), envelope * carrier], axis=1)
    if not check_flag(between, "between"):
        X = X.sum(axis=1, keepdims=True)
    X += check_level(noise, "noise") * pink_noise(rng, X[..., 0].size, len(times)).reshape(X.shape)
    return Bunch(
        X=X,
        sfreq=float(sfreq),
        ch_names=["x", "y"] if between else ["ch0"],
        slow_phase=wrap(now),
        envelope=envelope,
        phase_frequency=slow_rate,
        amplitude_frequency=fast_rate,
        strength=strength,
        phase=phase,
        lag=lag,
    )


@with_plain_scalars
@document
def make_alpha_gamma(
    n_epochs: int = 1,
    *,
    duration: float = 60.0,
    sfreq: float = 600.0,
    noise: float = 0.5,
    random_state: Seed = None,
) -> Bunch:
    """Simulate 75 Hz modulated by 11 Hz, seen from both sides of a dipole (Osipova et al. 2008).

    The two sensors see the source with opposite signs. Their coherence is the same, but gamma
    peaks at the alpha trough in one and at the alpha peak in the other.

    Parameters
    ----------
    {size}
    noise : float
        The standard deviation of each sensor's own pink noise. Alpha has an amplitude of 1.
    {random_state}

    Returns
    -------
    data : Bunch
        Also ``phase_frequency``, ``amplitude_frequency``, and each sensor's preferred ``phase``.

    See Also
    --------
    sklearn_cfc.CrossFrequencyCoherence, make_phase_amplitude

    {references: osipova2008}

    Examples
    --------
    >>> import sklearn_cfc as cfc
    >>> data = cfc.datasets.make_alpha_gamma(random_state=0)
    >>> print(data.X.shape, data.sfreq)
    (1, 2, 36000) 600.0
    """
    rng = check_rng(random_state)
    data = make_phase_amplitude(
        n_epochs,
        duration=duration,
        sfreq=sfreq,
        phase_frequency=11,
        amplitude_frequency=75,
        phase=np.pi,
        noise=0,
        jitter=0.05,
        random_state=rng,
    )
    X = data.X * np.array([[1], [-1]])
    X += check_level(noise, "noise") * pink_noise(rng, 2 * n_epochs, X.shape[-1]).reshape(X.shape)
    data.update(X=X, ch_names=["positive", "negative"], phase=np.array([np.pi, 0]))
    return data


@with_plain_scalars
@document
def make_nested_bursts(
    n_epochs: int = 1,
    *,
    duration: float = 60.0,
    sfreq: float = 1000.0,
    snr: float = -3.0,
    random_state: Seed = None,
) -> Bunch:
    """Simulate events of six 4 Hz cycles, with eight 120 Hz cycles in each trough.

    This is the test signal of the demodulation algorithm. Its description leaves the rest open:
    here events are 0.5 to 2 s apart, and bursts have a Hann envelope that peaks at half the slow
    amplitude.

    Parameters
    ----------
    {size}
    snr : float
        The power of the whole clean signal over that of the pink noise, in dB.
    {random_state}

    Returns
    -------
    data : Bunch
        Also ``bursts``, a DataFrame of each burst's ``epoch`` and ``time``; the clean ``slow``
        wave, (n_epochs, n_times); ``phase_frequency`` and ``amplitude_frequency``.

    See Also
    --------
    sklearn_cfc.AdaptivePhaseAmplitudeCoupling, sklearn_cfc.diagnostics.detect_bursts

    Examples
    --------
    >>> import sklearn_cfc as cfc
    >>> data = cfc.datasets.make_nested_bursts(random_state=0)
    >>> print(data.X.shape, data.sfreq)
    (1, 1, 60000) 1000.0
    """
    rng = check_rng(random_state)
    times = time_axis(n_epochs, duration, sfreq, 150)
    check_real(duration, "duration", 3.5, closed="left")
    slow, fast = np.zeros((2, n_epochs, len(times)))
    bursts = []
    for epoch in range(n_epochs):
        onset = rng.uniform(0.5, 2)
        while onset + 1.5 <= duration:
            during = (times >= onset) & (times < onset + 1.5)
            slow[epoch, during] = np.sin(2 * np.pi * 4 * (times[during] - onset))
            for trough in onset + (np.arange(6) + 0.75) / 4:
                near = np.abs(times - trough) < 4 / 120
                cycles = 120 * (times[near] - trough)
                carrier = np.cos(2 * np.pi * (cycles + rng.uniform()))
                fast[epoch, near] = 0.5 * np.cos(np.pi * cycles / 8) ** 2 * carrier
                bursts.append((epoch, trough))
            onset += 1.5 + rng.uniform(0.5, 2)
    noise = pink_noise(rng, n_epochs, len(times))
    noise *= np.std(slow + fast) / noise.std() * 10 ** (-check_real(snr, "snr") / 20)
    return one_channel(
        slow + fast + noise,
        sfreq,
        bursts=pd.DataFrame(bursts, columns=["epoch", "time"]),
        slow=slow,
        phase_frequency=4.0,
        amplitude_frequency=120.0,
    )
