"""Small studies on disk, with the faults that labs have."""

import numpy as np
import pandas as pd
from helpers import noise
from scipy import signal

import sklearn_cfc as cfc

SFREQ = 128
CAP = ["Fz", "Cz", "Pz", "Oz"]
PAC = cfc.PhaseAmplitudeCoupling(phase_bands="theta", amplitude_bands=(30, 50))
POOLED = cfc.Pooled(cfc.Cleaned(PAC))


def make_raw(mne, seed, depth=0.5, seconds=16, sfreq=SFREQ):
    """Theta modulates gamma in the last channel."""
    rng = np.random.default_rng(seed)
    n_times = seconds * sfreq
    slow = signal.hilbert(noise(rng, n_times, sfreq, (5, 7)))
    samples = np.array([noise(rng, n_times, sfreq) for _ in CAP])
    samples[-1] += 2 * slow.real + noise(rng, n_times, sfreq, (36, 44)) * (
        1 + depth * np.cos(np.angle(slow))
    )
    return mne.io.RawArray(1e-5 * samples, mne.create_info(CAP, sfreq, "eeg"))


def write_study(mne, folder, n_subjects=2, change=None):
    """Write two recordings of each subject. ``change(number, raw)`` may spoil one."""
    lines = []
    for number in range(2 * n_subjects):
        raw = make_raw(mne, number, depth=0.2 + 0.6 * (number % 2))
        file = folder / f"r{number}_raw.fif"
        ((change and change(number, raw)) or raw).save(file, fmt="double", overwrite=True)
        lines.append((str(file), f"s{number // 2}", ["off", "on"][number % 2]))
    return pd.DataFrame(lines, columns=["file", "subject", "drug"])


def measure(table, estimator=POOLED, X=None, **options):
    X = table["file"] if X is None else X
    return cfc.measure_study(estimator, X, table, groups="subject", **options)


def numbers(study):
    """Return all that a study has measured, as (n_rows, n_numbers)."""
    record = study._record
    return np.hstack([*record.tables.values(), *record.power])
