"""Simulated EEG studies: several subjects, each in every condition."""

from collections.abc import Mapping
from typing import NamedTuple

import numpy as np
from sklearn.utils import Bunch

from .._utils.checks import check_count, check_rng, with_plain_scalars
from .._utils.docs import document
from .._utils.types import Array, Seed
from ._signals import Rng, band_noise, jittered_phase, pink_noise, time_axis

# How strongly each channel sees the posterior alpha source, and the central beta source.
_CHANNELS = {
    "Fp1": (0.15, 0.3),
    "Fp2": (0.15, 0.3),
    "C3": (0.35, 1.0),
    "C4": (0.35, 1.0),
    "P3": (0.7, 0.4),
    "P4": (0.7, 0.4),
    "O1": (1.0, 0.15),
    "O2": (1.0, 0.15),
}


class _State(NamedTuple):
    alpha: float  # amplitude, relative to the pink background's standard deviation
    harmonics: float  # amplitude of alpha's second harmonic, relative to alpha
    beta: float  # standard deviation
    delta_alpha: float  # depth of the modulation of alpha by frontal delta
    alpha_gamma: float  # depth of the modulation of gamma by alpha


@with_plain_scalars
@document
def make_eyes_open_closed(
    n_subjects: int = 8,
    *,
    n_epochs: int = 6,
    duration: float = 10.0,
    sfreq: float = 200.0,
    random_state: Seed = None,
) -> Bunch:
    """Simulate resting EEG with eyes open (0) and closed (1). These are not recordings.

    With the eyes closed, posterior alpha is stronger and less sinusoidal, follows the phase of
    frontal delta more closely, and modulates gamma more deeply. Subjects differ in alpha frequency,
    in the strength of each rhythm, and in gain. How well this decodes says nothing about real data.

    Parameters
    ----------
    {study}

    See Also
    --------
    fetch_eyes_open_closed, make_drug_dose

    Examples
    --------
    >>> import sklearn_cfc as cfc
    >>> data = cfc.datasets.make_eyes_open_closed(random_state=0)
    >>> print(data.X.shape, data.sfreq)
    (96, 8, 2000) 200.0
    """
    conditions = {
        "open": _State(alpha=0.6, harmonics=0.1, beta=0.2, delta_alpha=0.1, alpha_gamma=0.2),
        "closed": _State(alpha=1.1, harmonics=0.2, beta=0.2, delta_alpha=0.35, alpha_gamma=0.6),
    }
    return _study(conditions, n_subjects, n_epochs, duration, sfreq, check_rng(random_state))


@with_plain_scalars
@document
def make_drug_dose(
    n_subjects: int = 10,
    *,
    n_epochs: int = 6,
    duration: float = 10.0,
    sfreq: float = 200.0,
    random_state: Seed = None,
) -> Bunch:
    """Simulate a crossover study of placebo (0), a low (1) and a high dose (2). Not recordings.

    As Lozano-Soldevilla et al. (2016) found for lorazepam, posterior alpha and its harmonics fall
    with the dose and central beta rises. There is no true coupling: whatever phase-amplitude
    coupling changes with the dose is the shape of the alpha wave.

    Parameters
    ----------
    {study}

    See Also
    --------
    make_eyes_open_closed, sklearn_cfc.stats.compare_conditions

    {references: lozano2016}

    Examples
    --------
    >>> import sklearn_cfc as cfc
    >>> data = cfc.datasets.make_drug_dose(random_state=0)
    >>> print(data.X.shape, data.sfreq)
    (180, 8, 2000) 200.0
    """
    conditions = {
        "placebo": _State(alpha=1.5, harmonics=0.3, beta=0.2, delta_alpha=0, alpha_gamma=0),
        "low": _State(alpha=1.25, harmonics=0.22, beta=0.27, delta_alpha=0, alpha_gamma=0),
        "high": _State(alpha=0.9, harmonics=0.12, beta=0.38, delta_alpha=0, alpha_gamma=0),
    }
    return _study(conditions, n_subjects, n_epochs, duration, sfreq, check_rng(random_state))


def _study(
    conditions: Mapping[str, _State],
    n_subjects: int,
    n_epochs: int,
    duration: float,
    sfreq: float,
    rng: Rng,
) -> Bunch:
    times = time_axis(n_epochs, duration, sfreq, 45)
    frequencies = rng.uniform(9, 11.5, check_count(n_subjects, "n_subjects"))
    gains = 1e-5 * rng.lognormal(0, 0.4, n_subjects)
    recordings = []
    for frequency, gain in zip(frequencies, gains):
        traits = rng.lognormal(0, 0.25, len(_State._fields))
        for state in conditions.values():
            of_subject = _State(*(traits * state * rng.lognormal(0, 0.08, len(state))))
            recordings.append(gain * _record(of_subject, frequency, n_epochs, times, sfreq, rng))
    return Bunch(
        X=np.concatenate(recordings),
        y=np.tile(np.repeat(np.arange(len(conditions)), n_epochs), n_subjects),
        groups=np.repeat(np.arange(n_subjects), len(conditions) * n_epochs),
        sfreq=float(sfreq),
        ch_names=list(_CHANNELS),
        target_names=list(conditions),
        alpha_frequencies=frequencies,
        gains=gains,
        effects={name: state._asdict() for name, state in conditions.items()},
    )


def _record(
    state: _State, frequency: float, n_epochs: int, times: Array, sfreq: float, rng: Rng
) -> Array:
    size = n_epochs, len(times)
    delta = np.cos(jittered_phase(rng, n_epochs, times, 2, 0.3))
    theta = jittered_phase(rng, n_epochs, times, frequency, 0.12)
    waxing = np.exp(0.25 * band_noise(rng, *size, sfreq, (0.1, 1)))
    shape = np.cos(theta) + state.harmonics * (np.cos(2 * theta) + 0.4 * np.cos(3 * theta))
    alpha = state.alpha * waxing * (1 + min(state.delta_alpha, 1) * delta) * shape
    gamma = 0.25 * band_noise(rng, *size, sfreq, (min(45, sfreq / 3), min(60, sfreq / 2.5)))
    gamma *= 1 - min(state.alpha_gamma, 1) * np.cos(theta)
    beta = state.beta * band_noise(rng, *size, sfreq, (15, 28))

    posterior, central = np.array(list(_CHANNELS.values())).T
    mixing = np.column_stack([posterior, central, 0.8 * (1 - posterior)])
    X = mixing @ np.stack([alpha + gamma, beta, delta], axis=1)
    return X + pink_noise(rng, n_epochs * len(_CHANNELS), len(times)).reshape(X.shape)
