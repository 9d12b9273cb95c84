"""The evidence for ``HarmonicMask``'s threshold, and the demodulation algorithm on its own signal.

A case is one waveform, fast band and noise level, simulated for 60 s at 500 Hz. It counts only if
``SurrogateMask`` finds its coupling significant: the rest never reach the harmonic mask.
"""

import argparse
import itertools
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from common import print_table
from scipy import signal

import sklearn_cfc as cfc
from sklearn_cfc import datasets
from sklearn_cfc.diagnostics import detect_bursts
from sklearn_cfc.filters import Butterworth

SFREQ, ALPHA = 500, (8, 12)
BETA, LOW_GAMMA, GAMMA = (15, 40), (30, 55), (55, 85)
NOISES = 0.1, 0.25, 0.5, 1.0, 2.0
THRESHOLDS = 0.005, 0.01, 0.02, 0.05, 0.1
RECORDINGS = [
    ("hippocampus_int16", (5, 9), (11, 25)),
    ("hippocampus_int16", (5, 9), (30, 60)),
    ("ca1", (6, 10), (60, 100)),
    ("entorhinal", (6, 10), (60, 100)),
    ("motor_cortex_sharp_beta", (13, 30), (50, 150)),
    ("motor_cortex_sharp_beta", (13, 30), (80, 200)),
]


def pink(rng, *shape):
    spectrum = np.fft.rfft(rng.standard_normal((*shape[:-1], 2 * shape[-1])))
    noise = np.fft.irfft(spectrum / np.sqrt(np.arange(1, spectrum.shape[-1] + 1)))[..., : shape[-1]]
    return noise / noise.std()


def waveforms(seed):
    """Yield the name, whether the coupling is true, the clean signal and the fast bands."""
    size = {"n_epochs": 6, "duration": 10, "sfreq": SFREQ, "noise": 0, "random_state": seed}
    for eighths in range(8):
        yield "sawtooth", False, datasets.make_sawtooth(phase=eighths * np.pi / 4, **size).X, [BETA]
    yield (
        "peaked alpha",
        False,
        datasets.make_gamma_bursts(waveform="peaked", gamma=0, **size).X,
        [BETA],
    )
    edges = datasets.make_sharp_edges(jitter=0.1, **size)
    yield "sharp edges", False, edges.X, [BETA, LOW_GAMMA, GAMMA]
    theta = edges.slow_phase[:, np.newaxis]
    yield "arch (mu)", False, 2 * np.abs(np.cos(theta / 2)), [BETA, LOW_GAMMA, GAMMA]
    yield "skewed triangle", False, signal.sawtooth(theta, 0.15), [BETA, LOW_GAMMA, GAMMA]
    yield (
        "spike and wave",
        False,
        np.sin(theta) + np.exp(30 * (np.cos(theta) - 1)),
        [BETA, LOW_GAMMA, GAMMA],
    )

    for waveform in "sinusoid", "peaked":
        yield (
            f"gamma bursts on {waveform} alpha",
            True,
            datasets.make_gamma_bursts(waveform=waveform, **size).X,
            [GAMMA],
        )
    for frequency, band in (43, LOW_GAMMA), (70, GAMMA):
        for strength in 0.3, 0.9:
            data = datasets.make_phase_amplitude(
                phase_frequency=10,
                amplitude_frequency=frequency,
                strength=strength,
                jitter=0.1,
                **size,
            )
            yield "modulated tone", True, data.X, [band]


def cases(seeds, noises=NOISES):
    """Return the harmonic locking of each case whose coupling is significant."""
    rows = []
    for seed in seeds:
        rng = np.random.default_rng(seed)
        for name, is_true, clean, bands in waveforms(seed):
            measure = cfc.PhaseAmplitudeCoupling(SFREQ, phase_bands=ALPHA, amplitude_bands=bands)
            for noise in noises:
                masks = cfc.HarmonicMask(
                    cfc.SurrogateMask(measure, n_surrogates=99, random_state=seed)
                )
                with warnings.catch_warnings(action="ignore", category=cfc.CouplingWarning):
                    masks.fit(clean + noise * pink(rng, *clean.shape))
                found = masks.estimator_.get_support()
                rows += [
                    (name, is_true, noise, locking, kept == is_true)
                    for locking, kept in zip(
                        masks.harmonic_locking_[found], masks.get_support()[found]
                    )
                ]
    return pd.DataFrame(rows, columns=["waveform", "true", "noise", "locking", "right"])


def score(table):
    return f"{table['right'].mean():.0%} of {len(table)}" if len(table) else ""


def mask_tables():
    # The threshold is chosen on some seeds, and judged on others.
    choice, check = cases(range(5)), cases(range(100, 110))
    choice = choice[choice["noise"] <= 1]
    spurious, true = (choice["locking"][choice["true"] == flag] for flag in (False, True))
    print_table(
        ("threshold (noise up to 1)", "spurious removed", "true kept"),
        ((t, f"{np.mean(spurious > t):.1%}", f"{np.mean(true <= t):.1%}") for t in THRESHOLDS),
    )
    groups = [
        *check.groupby("waveform", sort=False),
        *zip(("all spurious", "all true"), (g for _, g in check.groupby("true"))),
    ]
    print_table(
        ("right verdicts at a noise of", *map(str, NOISES)),
        (
            (name, *(score(rows[rows["noise"] == noise]) for noise in NOISES))
            for name, rows in groups
        ),
    )


def recording_table(folder):
    def rows():
        for name, slow, fast in RECORDINGS:
            data = np.load(Path(folder) / "lfp" / f"{name}.npz")
            measure = cfc.PhaseAmplitudeCoupling(
                data["sfreq"], phase_bands=slow, amplitude_bands=fast
            )
            masks = cfc.HarmonicMask(cfc.SurrogateMask(measure, random_state=0))
            with warnings.catch_warnings(action="ignore", category=cfc.CouplingWarning):
                test = masks.fit([data["signal"]]).estimator_
            yield (
                name,
                "{}-{} x {}-{} Hz".format(*slow, *fast),
                f"{test.observed_.item():.3g}",
                f"{test.pvalues_.item():.3f}",
                f"{masks.harmonic_locking_.item():.3f}",
                "kept" if masks.get_support().item() else "masked",
            )

    print_table(
        ("recording", "bands", "modulation index", "p", "harmonic locking", "verdict"), rows()
    )


def demodulate(algorithm, seed, threshold=2.5):
    """Return the two centres found, the share of bursts found, false ones a minute, and the RMS
    error of the slow wave. A burst is found if a detection lies within its 67 ms."""
    data = datasets.make_nested_bursts(random_state=seed)
    model = cfc.AdaptivePhaseAmplitudeCoupling(data.sfreq, algorithm=algorithm).fit(data.X)
    detected = detect_bursts(model, data.X, threshold=threshold)["time"].to_numpy()
    near = np.abs(np.subtract.outer(data.bursts["time"].to_numpy(), detected)) < 4 / 120
    slow = Butterworth().analytic_signal(data.X[0, 0], data.sfreq, model.phase_bands_[0])[0].real
    error = np.sqrt(np.mean((slow - data.slow[0]) ** 2))
    centres = model.phase_bands_.mean(), model.amplitude_bands_.mean()
    return *centres, near.any(axis=1).mean(), np.sum(~near.any(axis=0)), error


def demodulation_table():
    def rows():
        for algorithm, threshold in itertools.product(("demodulation", "standard"), (2.5, 3)):
            runs = np.array([demodulate(algorithm, seed, threshold) for seed in range(20)])
            slow, fast = (
                f"{low:g} to {high:g}" if low < high else f"{low:g}"
                for low, high in zip(runs.min(0)[:2], runs.max(0))
            )
            found, false, error = runs.mean(axis=0)[2:]
            yield algorithm, slow, fast, threshold, f"{found:.0%}", f"{false:.1f}", f"{error:.2f}"

    print_table(
        (
            "algorithm",
            "slow centre, Hz",
            "fast centre, Hz",
            "threshold",
            "bursts found",
            "false a minute",
            "slow RMS error",
        ),
        rows(),
    )


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--data", help="the folder that holds lfp/, for the real recordings")
    folder = parser.parse_args().data
    demodulation_table()
    if folder:
        recording_table(folder)
    mask_tables()


if __name__ == "__main__":
    main()
