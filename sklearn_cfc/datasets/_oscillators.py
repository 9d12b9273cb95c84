"""The two coupled oscillators of Jirsa & Müller (2013)."""

import math

import numpy as np
from sklearn.utils import Bunch

from .._compile.jit import kernel
from .._utils.checks import check_level, check_name, check_rng, with_plain_scalars
from .._utils.docs import document
from .._utils.types import Array, Seed
from ._signals import time_axis, wrap

# The paper's a12, b1201, c1, d1201, d1215 and d2151. Oscillator 1 is the fast one.
_COEFFICIENTS = {
    "none": (0, 0, 0, 0, 0, 0),
    "amplitude_amplitude": (1, 0, 0, 0, 0, 0),
    "phase_amplitude": (0, -15, 0, 0, 0, 0),
    "amplitude_frequency": (0, 0, 0.9, 0, 0, 0),
    "phase_frequency": (0, 0, 0, -22 * np.pi, 0, 0),
    "phase_phase": (0, 0, 0, 0, -170, -42),
}
_MODEL_TIME = 10 / 16  # a second, in the equations' time
_SETTLING = 4.0  # seconds that are simulated and thrown away


@with_plain_scalars
@document
def make_coupled_oscillators(
    n_epochs: int = 10,
    *,
    duration: float = 30.0,
    sfreq: float = 250.0,
    coupling: str = "phase_amplitude",
    noise: float = 0.3,
    random_state: Seed = None,
) -> Bunch:
    """Simulate a 2 Hz and a 10 Hz oscillator with one kind of coupling (Jirsa & Müller 2013).

    Their equation 1 is integrated by Euler-Maruyama with their coefficients. Three things are our
    choice. Their eigenfrequencies are 3.2 and 16 Hz, yet they report 2 and 10 Hz, so time is slowed
    by 10/16. They give no noise level. And ``c1`` is read as the slow amplitude acting on the fast
    frequency, which then lies around 19 Hz.

    Parameters
    ----------
    {size}
    coupling : str
        ``"amplitude_amplitude"``, ``"phase_phase"`` (1:5), ``"phase_amplitude"``,
        ``"amplitude_frequency"``, ``"phase_frequency"`` or ``"none"``.
    noise : float
        The intensity of the white noise added to each amplitude and phase equation.
    {random_state}

    Returns
    -------
    data : Bunch
        The channels are ``slow`` and ``fast``. Also ``coupling``, and the true ``amplitude`` and
        ``phase``, shaped like ``X``.

    See Also
    --------
    make_phase_amplitude, sklearn_cfc.PhasePhaseCoupling

    {references: jirsa2013}

    Examples
    --------
    >>> import sklearn_cfc as cfc
    >>> data = cfc.datasets.make_coupled_oscillators(random_state=0)
    >>> print(data.X.shape, data.sfreq)
    (10, 2, 7500) 250.0
    """
    rng = check_rng(random_state)
    times = time_axis(n_epochs, duration, sfreq, 30)
    coupling = check_name(coupling, "coupling", _COEFFICIENTS)
    noise = check_level(noise, "noise")
    n_steps = math.ceil(2000 / sfreq)  # a sample; the phase-phase term is stiff
    step = _MODEL_TIME / (sfreq * n_steps)
    n_samples = len(times) + round(_SETTLING * sfreq)
    coefficients = np.array(_COEFFICIENTS[coupling], float)
    states = np.empty((n_epochs, 4, len(times)))
    for state in states:
        start = np.array([1, 1, *rng.uniform(0, 2 * np.pi, 2)])
        kicks = noise * math.sqrt(step) * rng.standard_normal((n_samples, n_steps, 4))
        state[...] = _integrate(start, coefficients, kicks, step)[:, -len(times) :]
    amplitude = states[:, :2]
    phase = states[:, 2:]
    return Bunch(
        X=amplitude * np.cos(phase),
        sfreq=float(sfreq),
        ch_names=["slow", "fast"],
        coupling=coupling,
        amplitude=amplitude,
        phase=wrap(phase),
    )


@kernel
def _integrate(start: Array, coefficients: Array, kicks: Array, step: float) -> Array:
    a12, b1201, c1, d1201, d1215, d2151 = coefficients
    r2, r1, phi2, phi1 = start
    out = np.empty((4, len(kicks)))
    for sample in range(len(kicks)):
        for kick in kicks[sample]:
            drive = np.sin(-phi2)
            lock = np.sin(phi1 - 5 * phi2)
            growth = 1 - r1 * r1 - a12 * r2 * r2 - b1201 * drive
            phi1 += step * (32 * np.pi * (1 + c1 * r2) - d1201 * drive - d1215 * lock) + kick[3]
            phi2 += step * (32 * np.pi / 5 + d2151 * lock) + kick[2]
            r1 = abs(r1 + step * growth * r1 + kick[1])  # an amplitude is reflected at 0
            r2 = abs(r2 + step * (1 - r2 * r2) * r2 + kick[0])
        out[0, sample] = r2
        out[1, sample] = r1
        out[2, sample] = phi2
        out[3, sample] = phi1
    return out
