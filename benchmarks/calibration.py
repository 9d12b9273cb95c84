"""How often the surrogate tests call coupling significant when there is none, and when there is.

Rates are at alpha = 0.05, as "uncorrected / family-wise under the max correction". A rate above
0.05 by more than 1.96 binomial standard errors is marked with "!". One in 40 valid tests does that
by chance, so such a cell of an ``auto`` table is run again, on fresh data and five times as often.
"""

import argparse
import warnings
import zlib
from pathlib import Path

import numpy as np
from common import print_table
from joblib import Parallel, delayed
from scipy import fft
from sklearn.base import clone

import sklearn_cfc as cfc
from sklearn_cfc.surrogates import permutation_pvalues

SFREQ, ALPHA = 125, 0.05
SLOW, FAST = ["delta", (8, 12)], [(16, 30), (32, 46)]
LOW, HIGH = [(2, 4), (9, 11)], [(9, 11), (20, 22)]
BETWEEN = {"channel_pairs": [(0, 1)]}
MEASURES = {
    "phase-amplitude": cfc.PhaseAmplitudeCoupling(phase_bands=SLOW, amplitude_bands=FAST),
    "phase-phase": cfc.PhasePhaseCoupling(low_bands=SLOW, high_bands=FAST),
    "amplitude-amplitude": cfc.AmplitudeAmplitudeCoupling(low_bands=SLOW, high_bands=FAST),
    "phase-frequency": cfc.PhaseFrequencyCoupling(phase_bands=SLOW, frequency_bands=FAST),
    "amplitude-frequency": cfc.AmplitudeFrequencyCoupling(
        amplitude_bands=SLOW, frequency_bands=FAST
    ),
    "frequency-frequency": cfc.FrequencyFrequencyCoupling(low_bands=SLOW, high_bands=FAST),
    "adaptive": cfc.AdaptivePhaseAmplitudeCoupling(
        phase_range=(3.5, 7.5), amplitude_range=(20, 50)
    ),
    "harmonic locking": cfc.HarmonicLocking(
        phase_bands=["theta", (8, 12)], amplitude_bands=(16, 30)
    ),
    "cross-frequency coherence": cfc.CrossFrequencyCoherence(
        phase_bands=SLOW, amplitude_bands=(38, 40)
    ),
    "directionality": cfc.CrossFrequencyDirectionality(phase_bands=SLOW, amplitude_bands=(38, 40)),
    "coherence": cfc.Coherence(bands=SLOW, **BETWEEN),
    "bicoherence, between": cfc.Bicoherence(f1_bands=LOW, f2_bands=HIGH, **BETWEEN),
    "bicoherence, within": cfc.Bicoherence(f1_bands=LOW, f2_bands=HIGH),
    "bispectrum, within": cfc.Bispectrum(f1_bands=LOW, f2_bands=HIGH),
    "waveform shape": cfc.WaveformShape(bands=HIGH),
    "phase-amplitude, touching": cfc.PhaseAmplitudeCoupling(
        phase_bands="alpha", amplitude_bands=(13, 35)
    ),
    "phase-frequency, touching": cfc.PhaseFrequencyCoupling(
        phase_bands="alpha", frequency_bands=(13, 35)
    ),
    "cross-frequency coherence, touching": cfc.CrossFrequencyCoherence(
        phase_bands="theta", amplitude_bands=(8, 10)
    ),
    "cross-frequency coherence, near": cfc.CrossFrequencyCoherence(
        phase_bands="theta", amplitude_bands=(17, 19)
    ),
    "phase-phase, touching": cfc.PhasePhaseCoupling(low_bands="theta", high_bands="alpha"),
    "amplitude-amplitude, touching": cfc.AmplitudeAmplitudeCoupling(
        low_bands="theta", high_bands="alpha"
    ),
}
SIGNED = {
    "amplitude-amplitude",
    "amplitude-frequency",
    "frequency-frequency",
    "directionality",
    "waveform shape",
}
# Kinds that are about one channel, and so have no null of two people.
ONE_CHANNEL = {kind for kind in MEASURES if kind.endswith(("within", "touching", "near", "shape"))}


def pink(rng, *shape):
    spectrum = fft.rfft(rng.standard_normal((*shape[:-1], 2 * shape[-1])))
    noise = fft.irfft(spectrum / np.sqrt(np.arange(1, spectrum.shape[-1] + 1)))[..., : shape[-1]]
    return noise / noise.std()


def evoked(n_times):
    """A slow deflection with a fast burst on it, twice the size of the noise."""
    t = np.arange(n_times) / SFREQ - 0.8
    slow = np.exp(-((t / 0.15) ** 2)) * (np.cos(6 * np.pi * t) + np.cos(20 * np.pi * t))
    return slow + np.exp(-((t / 0.04) ** 2)) * (np.cos(44 * np.pi * t) + np.cos(78 * np.pi * t))


def strangers(rng, recordings, n_epochs, n_times):
    """Runs of consecutive epochs, whose seed and target are from two different people."""
    runs = []
    while sum(map(len, runs)) < n_epochs:
        people = rng.choice(len(recordings), 2, replace=False)
        traces = [recordings[k][:, rng.integers(19)].reshape(-1, n_times) for k in people]
        runs.append(np.stack([np.roll(x, rng.integers(len(x)), axis=0) for x in traces], axis=1))
    groups = np.repeat(np.arange(len(runs)), [len(run) for run in runs])
    return np.concatenate(runs)[:n_epochs], groups[:n_epochs]


def load_recordings(folder):
    data = np.load(Path(folder) / "arithmetic.npz")
    X, groups = data["X"], data["groups"]
    return [X[groups == subject] for subject in np.unique(groups)]


def false_positives(kind, null, seconds, n_epochs, repeats, recordings=None, **options):
    """Return the uncorrected and the family-wise rate. ``n_epochs=1`` tests ``SurrogateScore``."""
    rng = np.random.default_rng(zlib.crc32(repr((kind, null, seconds, n_epochs, repeats)).encode()))
    measure, n_times = clone(MEASURES[kind]).set_params(sfreq=SFREQ), seconds * SFREQ
    if null == "real":
        measure.set_params(**BETWEEN)
    # 19 and 99 surrogates both give a level of exactly 0.05. The costly schemes get the fewer.
    cheap = kind not in ONE_CHANNEL and options.get("surrogate", "epoch_shuffle") == "epoch_shuffle"
    options["n_surrogates"] = 99 if cheap or n_epochs == 1 else 19
    rates = []
    for _ in range(repeats):
        options["random_state"] = int(rng.integers(2**31))
        if null == "real":
            X, groups = strangers(rng, recordings, n_epochs, n_times)
        else:
            n_channels = 2 if getattr(measure, "channel_pairs", None) == [(0, 1)] else 1
            X, groups = pink(rng, n_epochs, n_channels, n_times), None
            X += evoked(n_times) * (null == "evoked")
        with warnings.catch_warnings(action="ignore", category=cfc.CouplingWarning):
            if n_epochs == 1:
                score = cfc.SurrogateScore(measure, output="pvalue", **options)
                training = pink(rng, *X.shape)  # learned bands must not have seen the epoch
                plain, corrected = (
                    score.set_params(correction=c).fit(training).transform(X) for c in (None, "max")
                )
            elif options.get("test") == "bootstrap":
                plain = (
                    cfc.SurrogateMask(measure, correction=None, **options)
                    .fit(X, groups=groups)
                    .pvalues_
                )
                corrected = plain * len(plain)
            else:
                mask = cfc.SurrogateMask(measure, **options).fit(X, groups=groups)
                corrected = mask.pvalues_
                plain = permutation_pvalues(
                    mask.observed_,
                    mask.null_distribution_,
                    two_sided=kind.partition(",")[0] in SIGNED,
                    correction=None,
                )
        rates.append((np.mean(plain <= ALPHA), np.any(corrected <= ALPHA)))
    return np.mean(rates, axis=0)


def limit(repeats, n_errors=1.96):
    return ALPHA + n_errors * np.sqrt(ALPHA * (1 - ALPHA) / repeats)


def cell(kind, null, seconds, n_epochs, repeats, recordings, again=True, **options):
    if null == "real" and (kind in ONE_CHANNEL or recordings is None):
        return ""
    rates = false_positives(kind, null, seconds, n_epochs, repeats, recordings, **options)
    text = " / ".join(f"{rate:.3f}"[1:] if rate < 1 else "1" for rate in rates)
    if rates.max() <= limit(repeats):
        return text
    if not again or options:
        return f"{text} !"
    return f"{text} !, then {cell(kind, null, seconds, n_epochs, 5 * repeats, recordings, False)}"


def tabulate(header, rows, n_jobs):
    """``rows`` maps labels to the delayed cells of that row."""
    cells = Parallel(n_jobs, return_as="generator")(job for row in rows.values() for job in row)
    print_table(header, ((*labels, *(next(cells) for _ in row)) for labels, row in rows.items()))


def mask_table(repeats, recordings, n_jobs):
    sizes = [(2, 20), (2, 500), (10, 20), (10, 500)]
    rows = {
        (kind, null): [delayed(cell)(kind, null, *size, repeats, recordings) for size in sizes]
        for kind in MEASURES
        for null in ("pink", "real", "evoked")
        if null != "real" or kind not in ONE_CHANNEL
    }
    tabulate(("`SurrogateMask`, auto", "null", *(f"{n} x {s} s" for s, n in sizes)), rows, n_jobs)


def score_table(repeats, recordings, n_jobs):
    cases = [(null, seconds) for null in ("pink", "real") for seconds in (2, 10)]
    rows = {
        (kind,): [delayed(cell)(kind, *case, 1, repeats, recordings) for case in cases]
        for kind in MEASURES
    }
    tabulate(("`SurrogateScore`, auto", *(f"{null}, {s} s" for null, s in cases)), rows, n_jobs)


def scheme_table(repeats, recordings, n_jobs):
    schemes = [
        {"surrogate": name} for name in ("time_shift", "block_shuffle", "phase_randomization")
    ]
    kinds = [
        *list(MEASURES)[:3],
        "amplitude-frequency",
        "cross-frequency coherence",
        "bicoherence, between",
    ]
    rows = {
        (kind, null): [
            delayed(cell)(kind, null, 2, 100, repeats, recordings, **options)
            for options in [*schemes, {"test": "bootstrap"}]
        ]
        for kind in kinds
        for null in ("pink", "real", "evoked")
    }
    names = [f"`{options['surrogate']}`" for options in schemes]
    tabulate(("100 x 2 s", "null", *names, "auto, bootstrap, Bonferroni"), rows, n_jobs)


def power(strength, surrogate, repeats):
    """Return how often a modulation of 80 Hz by 6 Hz is found among four band pairs."""
    measure = cfc.PhaseAmplitudeCoupling(
        250, phase_bands=["delta", "theta"], amplitude_bands=[(30, 60), (65, 95)]
    )
    found = []
    for seed in range(repeats):
        X = cfc.datasets.make_phase_amplitude(
            20, duration=2, sfreq=250, strength=strength, noise=1, random_state=seed
        ).X
        mask = cfc.SurrogateMask(measure, surrogate=surrogate, n_surrogates=39, random_state=seed)
        with warnings.catch_warnings(action="ignore", category=cfc.CouplingWarning):
            found.append(mask.fit(X).get_support()[-1])
    return np.mean(found)


def power_table(repeats, recordings, n_jobs):
    strengths = 0, 0.1, 0.2, 0.3, 0.4, 0.6
    rows = {
        (f"`{scheme}`",): [delayed(power)(strength, scheme, repeats // 2) for strength in strengths]
        for scheme in ("epoch_shuffle", "time_shift", "block_shuffle", "phase_randomization")
    }
    tabulate(("power at a strength of", *map(str, strengths)), rows, n_jobs)


def main():
    parts = {
        "mask": mask_table,
        "score": score_table,
        "schemes": scheme_table,
        "power": power_table,
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    parser.add_argument(
        "--data", help="the folder with arithmetic.npz, for the null of real rhythms"
    )
    parser.add_argument("--repeats", type=int, default=200)
    parser.add_argument("--jobs", type=int, default=-1)
    arguments = parser.parse_args()
    recordings = load_recordings(arguments.data) if arguments.data else None
    for name in arguments.parts:
        parts[name](arguments.repeats, recordings, arguments.jobs)


if __name__ == "__main__":
    main()
