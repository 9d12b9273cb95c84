"""The two controls of a test: how often each passes a difference that is, or is not, in coupling.

For each line a large pool of subjects is measured once, and every study is a random draw from it.
"""

import argparse
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from common import print_table
from joblib import Parallel, delayed
from scipy import signal
from studies import SFREQ, bursty, noise, steadied

import sklearn_cfc as cfc

ALPHA = 0.05
PVALUES = ["pvalue", "pvalue_beyond_surrogates", "pvalue_beyond_power"]
N_EPOCHS = 10  # of 4 s, in each condition

#: The factors on theta, gamma, the background, the depth and the gain; and a change of slope.
DIFFERENCES = {
    "size of gamma": (1, 1.6, 1, 1, 1, 0),
    "size of theta": (1.6, 1, 1, 1, 1, 0),
    "level of the background": (1, 1, 1.5, 1, 1, 0),
    "slope of the background": (1, 1, 1, 1, 1, 0.3),
    "depth of coupling": (1, 1, 1, 1.5, 1, 0),
    "depth of coupling, and twice the gain": (1, 1, 1, 1.5, 2, 0),
}


def level_in(x, band):
    """Return the typical amplitude of (n_epochs, n_times) in a band."""
    frequencies, density = signal.welch(x, SFREQ, nperseg=SFREQ)
    return np.sqrt(np.median(density[:, (frequencies >= band[0]) & (frequencies <= band[1])]))


def real_backgrounds(folder):
    """Return the epochs of each channel of each subject."""
    data = np.load(folder / "eyes.npz")
    backgrounds = []
    for subject in np.unique(data["groups"]):
        X = signal.resample_poly(data["X"][data["groups"] == subject].astype(float), 1, 2, axis=-1)
        for traces in X[..., SFREQ : 9 * SFREQ].swapaxes(0, 1):
            backgrounds.append(traces.reshape(-1, 4 * SFREQ))
    return backgrounds


def tilted(x, change):
    """Make a spectrum steeper, around 10 Hz."""
    gain = (np.maximum(np.fft.rfftfreq(2 * x.shape[-1], 1 / SFREQ), 0.5) / 10) ** (-change / 2)
    return np.fft.irfft(np.fft.rfft(np.hstack([x, x[:, ::-1]])) * gain)[:, : x.shape[-1]]


def modulated_subject(rng, difference, backgrounds):
    """Return (2 * N_EPOCHS, n_times). The subject, and less so each session, has its own sizes."""
    shape = N_EPOCHS, 4 * SFREQ
    traits = np.exp(0.2 * rng.standard_normal(5))
    behind = noise(rng, (2 * N_EPOCHS, 4 * SFREQ), SFREQ)
    if backgrounds is not None:
        real = rng.permutation(backgrounds[rng.integers(len(backgrounds))])[: 2 * N_EPOCHS]
        # Both rhythms stand as far above it as they would above pink noise.
        traits[:2] *= [level_in(real, band) / level_in(behind, band) for band in ((4, 8), (30, 45))]
        behind = real
    sessions = []
    for background, (*factors, tilt) in zip(
        np.split(behind, 2), [(1, 1, 1, 1, 1, 0), DIFFERENCES[difference]]
    ):
        theta, gamma, level, depth, gain = traits * factors * np.exp(0.1 * rng.standard_normal(5))
        slow = signal.hilbert(noise(rng, shape, SFREQ, (5, 7)))
        modulation = 1 + 0.4 * depth * np.cos(np.angle(slow))
        fast = 0.3 * gamma * modulation * noise(rng, shape, SFREQ, (36, 44))
        sessions.append(gain * (theta * slow.real + fast + level * tilted(background, tilt)))
    return np.vstack(sessions)


def bursty_subject(rng, centre):
    """The same spectrum in both conditions, and a rhythm that comes in bursts in the second."""
    shape = N_EPOCHS, 4 * SFREQ
    traits = np.exp(0.2 * rng.standard_normal(2))
    centre = centre * np.exp(0.03 * rng.standard_normal())
    sessions = []
    for is_bursty in False, True:
        size, level = traits * np.exp(0.1 * rng.standard_normal(2))
        rhythm = bursty(rng, shape, SFREQ, (0.85 * centre, 1.15 * centre))
        rhythm = rhythm if is_bursty else steadied(rng, rhythm)
        sessions.append(0.7 * size * rhythm + level * noise(rng, shape, SFREQ))
    return np.vstack(sessions)


def measure(estimator, subjects):
    """Return a study of subjects from ``modulated_subject`` or ``bursty_subject``."""
    rows = np.arange(len(subjects) * 2 * N_EPOCHS)
    table = pd.DataFrame({"subject": rows // (2 * N_EPOCHS), "second": rows // N_EPOCHS % 2 == 1})
    with warnings.catch_warnings(action="ignore", category=cfc.CouplingWarning):
        return cfc.measure_study(estimator, np.vstack(subjects), table, groups="subject")


def shares_found(pool, n_subjects, n_studies):
    """Return the share of studies with any finding, for each of the three p-values."""
    subjects = pool.metadata["subject"]
    found = []
    for seed in range(n_studies):
        chosen = np.random.default_rng(seed).permutation(subjects.max() + 1)[:n_subjects]
        result = pool.select(subjects.isin(chosen)).test(
            "second", n_permutations=499, random_state=seed
        )
        found.append((result.features[PVALUES] <= ALPHA).any())
    return [f"{share:.3f}" for share in np.mean(found, axis=0)]


def power_row(arguments, difference, is_real):
    rng = np.random.default_rng(arguments.seed)
    backgrounds = real_backgrounds(arguments.data) if is_real else None
    pac = cfc.PhaseAmplitudeCoupling(SFREQ, phase_bands=(4, 8), amplitude_bands=(30, 50))
    subjects = [modulated_subject(rng, difference, backgrounds) for _ in range(arguments.pool)]
    pool = measure(cfc.Cleaned(pac) if is_real else pac, subjects)
    return (
        difference,
        "real EEG" if is_real else "pink noise",
        *shares_found(pool, 24, arguments.studies),
    )


def bursts_row(arguments, centre):
    rng = np.random.default_rng(arguments.seed)
    subjects = [bursty_subject(rng, centre) for _ in range(arguments.pool // 2)]
    pool = measure(cfc.make_cfc_union(SFREQ, preset="full"), subjects)
    return (
        f"bursts of a rhythm at {centre} Hz",
        "pink noise",
        *shares_found(pool, 14, arguments.studies),
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=["power", "bursts"])
    parser.add_argument("--data", type=Path, help="the folder of the real recordings")
    parser.add_argument("--studies", type=int, default=400)
    parser.add_argument(
        "--pool", type=int, default=1000, help="the subjects that studies are drawn from"
    )
    parser.add_argument("--seed", type=int, default=0)
    parser.add_argument("--jobs", type=int, default=-1)
    arguments = parser.parse_args()
    jobs = []
    for is_real in (False, True)[: 1 + bool(arguments.data)] if "power" in arguments.parts else ():
        jobs += [delayed(power_row)(arguments, difference, is_real) for difference in DIFFERENCES]
    if "bursts" in arguments.parts:
        jobs += [delayed(bursts_row)(arguments, centre) for centre in (8, 13, 30)]
    header = ["conditions differ in", "background", "as measured", "beyond band-shifted copies"]
    print_table([*header, "beyond power"], Parallel(arguments.jobs, return_as="generator")(jobs))


if __name__ == "__main__":
    main()
