"""Simulated studies whose truth is known: what the full union sees, and when a gain is claimed."""

import argparse
import warnings

import numpy as np
from common import print_table
from joblib import Parallel, delayed
from scipy import signal
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sklearn_cfc as cfc


def noise(rng, shape, sfreq, band=None, exponent=1.0):
    """Gaussian noise of variance 1: 1/f^exponent, or flat within a band."""
    f = np.fft.rfftfreq(2 * shape[-1], 1 / sfreq)
    gain = (
        np.maximum(f, 0.5) ** (-exponent / 2) if band is None else (f >= band[0]) & (f <= band[1])
    )
    spectrum = np.fft.rfft(rng.standard_normal((*shape[:-1], 2 * shape[-1]))) * gain
    return np.fft.irfft(spectrum)[..., : shape[-1]] / np.sqrt(np.mean(np.square(gain, dtype=float)))


def pair_of_classes(contrast, sfreq, n_epochs, rng):
    """Return epochs of 8 s, and their class. Both classes have the same spectrum."""
    kind, slow, fast = contrast
    shape, y = (n_epochs, 8 * sfreq), np.arange(n_epochs) % 2
    second = y[:, np.newaxis] == 1
    # A locked rhythm wanders m times as far as the slow one, and should stay inside a band.
    band = slow + np.array([-1, 1]) * (0.5 if kind == "locking" else 1.5)
    wave, stranger = (signal.hilbert(noise(rng, shape, sfreq, band)) for _ in "ab")
    drive = np.where(second, wave, stranger)
    carrier = np.exp(1j * np.angle(signal.hilbert(noise(rng, shape, sfreq, (fast - 1, fast + 1)))))
    if kind == "phase-amplitude":
        rider = (1 + 0.8 * np.cos(np.angle(drive))) * carrier
    elif kind == "locking":
        rider = np.exp(1j * fast / slow * np.unwrap(np.angle(drive)))
    elif kind == "amplitude":
        rider = np.abs(drive) * carrier
    elif kind == "preferred phase":
        rider = (1 + 0.8 * np.cos(np.angle(wave) + np.pi * second)) * carrier
    else:  # by one whole cycle either way, so that the preferred phase is the same
        lag = round(sfreq / slow)
        drive = np.where(second, np.roll(wave, lag, axis=1), np.roll(wave, -lag, axis=1))
        rider = (1 + 0.8 * np.cos(np.angle(drive))) * carrier
    return wave.real + 0.5 * rider.real + 0.5 * noise(rng, shape, sfreq), y


CONTRASTS = [
    ("phase-amplitude", 6, 40),
    ("phase-amplitude", 10, 50),
    ("phase-amplitude", 10, 90),
    ("locking", 6, 36),
    ("locking", 10, 25),
    ("amplitude", 6, 40),
    ("preferred phase", 6, 40),
    ("lead or lag", 6, 40),
]
RATES = 128, 160, 250, 500, 1000


def accuracy(contrast, sfreq, preset="full", n_epochs=160):
    X, y = pair_of_classes(contrast, sfreq, n_epochs, np.random.default_rng(sfreq))
    with warnings.catch_warnings(action="ignore", category=cfc.CouplingWarning):
        features = cfc.make_cfc_union(sfreq, preset=preset).fit_transform(X)
    model = make_pipeline(StandardScaler(), LogisticRegression(C=0.1))
    return cross_val_score(model, features, y).mean()


def contrasts(arguments):
    def cell(contrast, sfreq):
        if contrast[1] + contrast[2] > 0.45 * sfreq:
            return ""
        return " / ".join(
            f"{accuracy(contrast, sfreq, preset):.2f}" for preset in ("full", "compact")
        )

    rows = (("{}, {} x {} Hz".format(*c), *(cell(c, sfreq) for sfreq in RATES)) for c in CONTRASTS)
    print_table(("full / compact", *(f"{sfreq:,} Hz" for sfreq in RATES)), rows)


def study(difference, seed, n_subjects=12, n_epochs=20, sfreq=128):
    """Theta modulates gamma in all subjects, who differ in gain, slope, rhythm and coupling."""
    rng, shape, epochs = np.random.default_rng(seed), (n_epochs, 4 * sfreq), []
    second = np.arange(n_epochs)[:, np.newaxis] % 2
    effect = {name: second * (name == difference) for name in ("power", "slope", "snr", "coupling")}
    for _ in range(n_subjects):
        centre, (gain, size, depth) = rng.uniform(5.5, 7), np.exp(0.2 * rng.standard_normal(3))
        wave, stranger = (
            signal.hilbert(noise(rng, shape, sfreq, (centre - 1, centre + 1))) for _ in "ab"
        )
        drive = np.where(effect["coupling"], stranger, wave)
        fast = noise(rng, shape, sfreq, (36, 44)) * (1 + 0.5 * depth * np.cos(np.angle(drive)))
        exponents = rng.normal(1, 0.1) + np.array([0, 0.2])
        background = np.where(
            effect["slope"], *(noise(rng, shape, sfreq, None, e) for e in exponents[::-1])
        )
        rhythms = size * (wave.real + 0.4 * fast) * (1 + 0.3 * effect["snr"])
        epochs.append(gain * (1 + 0.3 * effect["power"]) * (rhythms + background))
    groups = np.repeat(np.arange(n_subjects), n_epochs)
    return np.concatenate(epochs), np.tile(second.ravel(), n_subjects), groups


def claim(difference, seed):
    X, y, groups = study(difference, seed)
    union = cfc.make_cfc_union(128, preset="full")
    with warnings.catch_warnings(action="ignore", category=cfc.CouplingWarning):
        result = cfc.decoding.compare_with_power(
            union, X, y, groups=groups, cv=4, random_state=seed
        )
    return result.pvalue <= 0.05, *result.scores.mean()


def gains(arguments):
    def row(difference):
        jobs = (delayed(claim)(difference, seed) for seed in range(arguments.studies))
        return difference, *(
            f"{mean:.2f}" for mean in np.mean(Parallel(arguments.jobs)(jobs), axis=0)
        )

    header = "classes differ in", "gain claimed", "power", "coupling", "both", "surrogate"
    print_table(header, map(row, ("power", "slope", "snr", "coupling")))


def main():
    parts = {part.__name__: part for part in (contrasts, gains)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    parser.add_argument("--studies", type=int, default=100)
    parser.add_argument("--jobs", type=int, default=-1)
    arguments = parser.parse_args()
    for name in arguments.parts:
        parts[name](arguments)


if __name__ == "__main__":
    main()
