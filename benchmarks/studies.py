"""Studies of many designs, drawn from pools of subjects whose features are computed once.

A pool has three recordings of each subject, one for each of up to three conditions or doses.
"""

import functools
import warnings
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import signal
from sklearn.utils import Bunch

import sklearn_cfc as cfc

SFREQ = 128
N_RECORDINGS = 3
REAL_CHANNELS = "F3", "C4", "O1"
REAL_SETS = "eyes", "levodopa", "arithmetic"


def noise(rng, shape, sfreq, band=None, exponent=1.0):
    """Gaussian noise of variance 1: 1/f^exponent, or flat within a band."""
    f = np.fft.rfftfreq(2 * shape[-1], 1 / sfreq)
    if band is None:
        gain = np.maximum(f, 0.5) ** (-exponent / 2)
    else:
        gain = 1.0 * ((f >= band[0]) & (f <= band[1]))
    spectrum = np.fft.rfft(rng.standard_normal((*shape[:-1], 2 * shape[-1]))) * gain
    return np.fft.irfft(spectrum)[..., : shape[-1]] / np.sqrt(np.mean(gain**2))


def bursty(rng, shape, sfreq, band):
    """A rhythm of variance 1 that comes in bursts, which follow nothing else."""
    x = noise(rng, shape, sfreq, band) * np.exp(0.8 * noise(rng, shape, sfreq, (0, 1)))
    return x / x.std(axis=-1, keepdims=True)


def steadied(rng, x):
    """The same spectrum, without the bursts."""
    spectra = np.fft.rfft(x)
    return np.fft.irfft(spectra * np.exp(2j * np.pi * rng.random(spectra.shape)), x.shape[-1])


class Design(NamedTuple):
    varies: str  # "within", "between" or "mixed"
    sizes: tuple[int, ...]  # the subjects in each condition, or at each of three doses
    is_dose: bool = False
    is_pooled: bool = False  # one row for each subject and condition

    @property
    def n_subjects(self):
        return self.sizes[0] if self.varies == "within" else sum(self.sizes)

    def __str__(self):
        labels = "a dose" if self.is_dose else f"{len(self.sizes)} classes"
        is_even = len(set(self.sizes)) == 1
        subjects = self.n_subjects if is_even else " + ".join(map(str, self.sizes))
        rows = "one row" if self.is_pooled else "many rows"
        return f"{self.varies}, {labels}, {subjects} subjects, {rows}"


DESIGNS = [
    Design("within", (6, 6)),
    Design("within", (12, 12)),
    Design("within", (20, 20), is_pooled=True),
    Design("within", (12, 12, 12)),
    Design("within", (12, 12, 12), is_dose=True),
    Design("between", (3, 3)),
    Design("between", (10, 10)),
    Design("between", (20, 5)),
    Design("between", (20, 5), is_pooled=True),
    Design("between", (30, 30), is_pooled=True),
    Design("between", (6, 6, 6)),
    Design("between", (2, 2, 2), is_dose=True),
    Design("between", (8, 8, 8), is_dose=True),
    Design("between", (20, 20, 20), is_dose=True, is_pooled=True),
    Design("mixed", (8, 8)),
    Design("mixed", (6, 6, 6), is_dose=True),
]


class Pool(NamedTuple):
    """For each kind of features, an array (n_subjects, n_recordings, n_rows, n_features)."""

    by_epoch: dict
    by_recording: dict
    has_effect: bool  # whether a subject's recordings stand for rising doses

    @property
    def n_subjects(self):
        return len(self.by_epoch["coupling"])


def draw_conditions(design, rng):
    """Return the conditions of each subject. In a mixed design every other one gives two."""
    n_conditions = len(design.sizes)
    if design.varies == "within":
        return [np.arange(n_conditions)] * design.n_subjects
    conditions = [[own] for own in np.repeat(np.arange(n_conditions), design.sizes)]
    if design.varies == "mixed":
        for own in conditions[::2]:
            own.append((own[0] + rng.integers(1, n_conditions)) % n_conditions)
    return conditions


def draw_study(design, pool, rng):
    """Return the features, ``y`` and ``groups`` of some subjects of a pool."""
    subjects = rng.permutation(pool.n_subjects)[: design.n_subjects]
    groups, recordings, y = [], [], []
    for subject, conditions in zip(subjects, draw_conditions(design, rng)):
        groups += [subject] * len(conditions)
        if pool.has_effect:  # two classes are the lowest dose and the highest
            recordings.extend(np.multiply(conditions, 2 if len(design.sizes) == 2 else 1))
        else:
            recordings.extend(rng.permutation(N_RECORDINGS)[: len(conditions)])
        y.extend(conditions)
    y = np.array(y, float if design.is_dose else int)
    if design.is_dose and not pool.has_effect and design.varies != "within":
        y = rng.normal(1, 0.8, len(y))  # every subject has a value of their own, like an age

    tables = pool.by_recording if design.is_pooled else pool.by_epoch
    features = {name: np.concatenate(table[groups, recordings]) for name, table in tables.items()}
    n_rows = tables["coupling"].shape[2]
    return Bunch(**features, y=y.repeat(n_rows), groups=np.repeat(groups, n_rows))


def make_pool(X, sfreq, has_effect=False):
    """Measure signals (n_subjects, n_recordings, n_epochs, n_channels, n_times)."""
    union = cfc.make_cfc_union(sfreq, preset="full")
    tables = []
    for estimator, n_axes in (union, 2), (cfc.Pooled(union), 3):
        rows = X.reshape(-1, *X.shape[-n_axes:])
        with warnings.catch_warnings(action="ignore", category=cfc.CouplingWarning):
            lines = pd.DataFrame(index=range(len(rows)))
            study = cfc.measure_study(estimator, rows, lines, groups=None)
        flat = {"coupling": study.values.to_numpy(), "power": study._record.power.spectrum}
        tables.append({k: v.reshape(*X.shape[:2], -1, v.shape[-1]) for k, v in flat.items()})
    return Pool(*tables, has_effect)


def simulate_subject(rng, difference, n_epochs=8, n_channels=2):
    """Theta modulates gamma. Each subject has a gain, slope, rhythm and coupling of their own.

    From one recording to the next, the ``"spectrum"`` steepens or the ``"coupling"`` deepens.
    """
    shape = n_epochs, n_channels, 4 * SFREQ
    centre = rng.uniform(5.5, 7)
    exponent = rng.normal(1, 0.1)
    traits = np.exp(0.2 * rng.standard_normal(3))
    recordings = []
    for dose in range(N_RECORDINGS):
        gain, size, depth = traits * np.exp(0.05 * rng.standard_normal(3))
        depth *= 0.2 + 0.1 * dose * (difference == "coupling")
        slope = exponent + 0.15 * dose * (difference == "spectrum")
        slow = signal.hilbert(noise(rng, shape, SFREQ, (centre - 1, centre + 1)))
        fast = noise(rng, shape, SFREQ, (36, 44)) * (1 + depth * np.cos(np.angle(slow)))
        background = noise(rng, shape, SFREQ, exponent=slope)
        recordings.append(gain * (size * (slow.real + 0.4 * fast) + background))
    return recordings


@functools.cache
def simulated_pool(difference, n_subjects=200):
    rng = np.random.default_rng(0)
    X = np.array([simulate_subject(rng, difference) for _ in range(n_subjects)])
    return make_pool(X, SFREQ, has_effect=difference != "nothing")


def real_recordings(folder):
    """Yield signals and their rate: each real set, and then all three as one of 64 subjects.

    A subject's first 12 epochs make the three recordings. Those differ as real sessions do.
    """
    joined = []
    for name in REAL_SETS:
        data = np.load(folder / f"{name}.npz")
        X, groups = data["X"].astype(float), data["groups"]
        channels = [list(data["ch_names"]).index(c) for c in REAL_CHANNELS]
        X = np.array([X[groups == group][:12, channels] for group in np.unique(groups)])
        X = X.reshape(len(X), N_RECORDINGS, -1, *X.shape[2:])
        yield X, float(data["sfreq"])
        joined.append(signal.resample(X / np.median(X.std(axis=-1)), 1000, axis=-1))
    yield np.concatenate(joined), 100.0


@functools.cache
def real_pools(folder):
    return [make_pool(X, sfreq) for X, sfreq in real_recordings(folder)]
