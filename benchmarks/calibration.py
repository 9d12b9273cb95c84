"""How often the surrogate tests call coupling significant when there is none, and when there is.

Rates are family-wise, under the max correction at alpha = 0.05. A rate above 0.05 by more than 1.96
binomial standard errors is marked with "!". One in 40 valid tests does that by chance, so such a
cell is run again, on fresh data and five times as often. The worst cell of each measure and null is
printed, and all are written to a file.
"""

import argparse
import warnings
import zlib
from pathlib import Path

import numpy as np
import pandas as pd
from common import print_table
from joblib import Parallel, delayed
from sklearn.base import clone

import sklearn_cfc as cfc
from sklearn_cfc import datasets

SFREQ, ALPHA = 125, 0.05
SLOW, FAST = ["delta", (8, 12)], [(18, 42), (32, 56)]
LOW, HIGH = [(2, 4), (9, 11)], [(9, 11), (20, 22), (33, 41)]
BETWEEN = {"channel_pairs": [(0, 1)]}
ENVELOPES = {"phase_bands": SLOW, "amplitude_bands": (38, 40)}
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
    "harmonic locking": cfc.HarmonicLocking(phase_bands=(8, 12), amplitude_bands=(18, 42)),
    "cross-frequency coherence": cfc.CrossFrequencyCoherence(**ENVELOPES),
    "directionality": cfc.CrossFrequencyDirectionality(**ENVELOPES),
    "bicoherence": cfc.Bicoherence(f1_bands=LOW, f2_bands=HIGH),
    "bispectrum": cfc.Bispectrum(f1_bands=LOW, f2_bands=HIGH),
    "waveform shape": cfc.WaveformShape(bands=HIGH[:2]),
    "bicoherence, between": cfc.Bicoherence(f1_bands=LOW, f2_bands=HIGH, **BETWEEN),
    "coherence": cfc.Coherence(bands=SLOW, **BETWEEN),
    "further phase-amplitude methods": cfc.PhaseAmplitudeCoupling(
        phase_bands=(8, 12),
        amplitude_bands=(18, 42),
        method=["partial_glm", "spline_glm", "signed_vector"],
    ),
    "conditional information": cfc.PhaseAmplitudeCoupling(
        phase_bands=(8, 12), amplitude_bands=(18, 42), method="conditional_information"
    ),
    "oscillation-triggered": cfc.OscillationTriggeredCoupling(amplitude_bands=FAST),
    "driven autoregression": cfc.DrivenAutoregression(
        phase_bands=(8, 12), amplitude_bands=FAST, order=6
    ),
    "bispectral delay": cfc.BispectralDelay(bands=(1, 12), **BETWEEN),
}
#: Bands that share signal, for which the mask warns that it has no valid test.
TOUCHING = {
    "amplitude-amplitude, touching": cfc.AmplitudeAmplitudeCoupling(
        low_bands="theta", high_bands="alpha"
    ),
}
NULLS = [
    "pink",
    "evoked",
    "bursts",
    "gain_drift",
    "heavy_tails",
    "spikes",
    "narrow_rhythms",
    "large_rhythm",
    "mains",
    "spliced",
]
#: The epochs and their seconds. One epoch is tested by SurrogateScore, and more by SurrogateMask.
SIZES = [(20, 4), (400, 2), (1, 10)]
#: Where the signal has the coupling that the measure is there to find.
COUPLED = {
    *(
        (kind, null)
        for kind in ("amplitude-amplitude", *TOUCHING)
        for null in ("gain_drift", "heavy_tails", "spikes")
    ),
}


def load_recordings(folder):
    """Return 60 s of rest from each subject and channel, (n_channels, n_people, n_times)."""
    data = np.load(Path(folder) / "arithmetic.npz")
    X, groups = (data[key][data["y"] == "rest"] for key in ("X", "groups"))
    return np.stack([np.hstack(X[groups == subject]) for subject in np.unique(groups)], axis=1)


def rejections(
    kinds, null, n_epochs, seconds, repeats, recordings=None, wrap=lambda m: m, **options
):
    """Return the family-wise rate of each kind. All kinds see the same data."""
    rng = np.random.default_rng(zlib.crc32(repr((null, n_epochs, seconds, repeats)).encode()))
    measures = [clone({**MEASURES, **TOUCHING}[kind]).set_params(sfreq=SFREQ) for kind in kinds]

    def simulate():
        people = None if recordings is None else rng.choice(recordings)
        size = {
            "duration": 2 if null == "large_rhythm" and n_epochs > 1 else seconds,
            "sfreq": SFREQ,
            "n_channels": 2,
        }
        return datasets.make_uncoupled(
            n_epochs, kind=null, recordings=people, random_state=rng, **size
        )

    rejected = np.zeros(len(kinds))
    for _ in range(repeats):
        data, training = simulate(), simulate() if n_epochs == 1 else None
        # 19 and 39 surrogates both make the level exactly 0.05.
        own = {"n_surrogates": 39, "random_state": int(rng.integers(2**31)), **options}
        for index, measure in enumerate(measures):
            channels = slice(2 if getattr(measure, "channel_pairs", None) == [(0, 1)] else 1)
            with warnings.catch_warnings(action="ignore", category=cfc.CouplingWarning):
                if n_epochs == 1:  # learned bands must not have seen the epoch
                    score = cfc.SurrogateScore(wrap(measure), output="pvalue", **own)
                    pvalues = score.fit(training.X[:, channels]).transform(data.X[:, channels])
                    pvalues = pvalues[:, score._tested]  # a delay passes through, in seconds
                else:
                    mask = cfc.SurrogateMask(wrap(measure), **own)
                    pvalues = mask.fit(data.X[:, channels], groups=data.groups).pvalues_
            rejected[index] += pvalues.min() <= ALPHA
    return rejected / repeats


def limit(repeats, n_errors=1.96):
    return ALPHA + n_errors * np.sqrt(ALPHA * (1 - ALPHA) / repeats)


def cells(null, n_epochs, seconds, repeats, recordings, kinds):
    """Return a row for each kind: its rate, and the second run's if it was marked."""
    kinds = [kind for kind in kinds if (kind, null) not in COUPLED]
    size = {"null": null, "n_epochs": n_epochs, "seconds": seconds}
    table = pd.DataFrame({"kind": kinds, **size, "again": np.nan})
    table["rate"] = rejections(kinds, null, n_epochs, seconds, repeats, recordings)
    # Far above the limit, a second run would tell nothing new.
    marked = table["rate"].between(limit(repeats), limit(repeats, 5)) & table["kind"].isin(
        list(MEASURES)
    )
    if marked.any():
        again = table["kind"][marked]
        table.loc[marked, "again"] = rejections(
            again, null, n_epochs, seconds, 5 * repeats, recordings
        )
    return table


def short(rate):
    return f"{rate:.3f}"[1:] if rate < 1 else "1"


def level_table(arguments, recordings):
    nulls = [null for null in arguments.nulls if null != "spliced" or recordings is not None]
    jobs = [(null, *size) for size in sorted(SIZES, reverse=True) for null in nulls]
    jobs = [job for job in jobs if job[:2] != ("evoked", 1)]  # one epoch's transient is coupling
    table = pd.concat(
        Parallel(arguments.jobs)(
            delayed(cells)(*job, arguments.repeats, recordings, arguments.kinds) for job in jobs
        )
    )
    table.to_csv(arguments.output, index=False)

    def worst(own):
        if own.empty:
            return ""
        cell = own.iloc[own["again"].fillna(own["rate"]).argmax()]
        if np.isnan(cell["again"]):
            return short(cell["rate"]) + " !" * int(cell["rate"] > limit(arguments.repeats))
        return f"({short(cell['again'])})" + " !" * int(
            cell["again"] > limit(5 * arguments.repeats)
        )

    for name, own in (
        ("`SurrogateMask`", table["n_epochs"] > 1),
        ("`SurrogateScore`", table["n_epochs"] == 1),
    ):
        rows = (
            (
                kind,
                *(
                    worst(table[own & (table["kind"] == kind) & (table["null"] == null)])
                    for null in nulls
                ),
            )
            for kind in arguments.kinds
        )
        print_table((name, *(null.replace("_", " ") for null in nulls)), rows)


def scheme_table(arguments, recordings):
    """Where the schemes that "auto" passes over fail."""
    kinds = [
        "phase-amplitude",
        "phase-phase",
        "amplitude-amplitude",
        "cross-frequency coherence",
        "bicoherence, between",
    ]
    nulls, schemes = (
        ("pink", "evoked", "bursts"),
        ("time_shift", "block_shuffle", "phase_randomization"),
    )
    jobs = [(scheme, null) for scheme in schemes for null in nulls]
    rates = Parallel(arguments.jobs)(
        delayed(rejections)(
            kinds, null, 20, 2, arguments.repeats, surrogate=scheme, n_surrogates=19
        )
        for scheme, null in jobs
    )
    rows = ((f"`{scheme}`", null, *map(short, own)) for (scheme, null), own in zip(jobs, rates))
    print_table(("20 x 2 s", "null", *kinds), rows)


def coupled(signal, strength, n_epochs, seconds, seed):
    """A modulation of 40 Hz by 6 Hz of that depth, or a 10 Hz sawtooth of that size, in noise."""
    size = {"duration": seconds, "sfreq": SFREQ, "random_state": seed}
    if signal == "modulation":
        return datasets.make_phase_amplitude(
            n_epochs, amplitude_frequency=40, strength=strength, noise=1, **size
        ).X
    return datasets.make_sawtooth(n_epochs, noise=1 / strength, **size).X


TARGETS = {
    ("modulation", "phase-amplitude"): cfc.PhaseAmplitudeCoupling(
        SFREQ, phase_bands="theta", amplitude_bands=(30, 50)
    ),
    ("modulation", "cross-frequency coherence"): cfc.CrossFrequencyCoherence(
        SFREQ, phase_bands="theta", amplitude_bands=(38, 42)
    ),
    ("modulation", "bicoherence"): cfc.Bicoherence(SFREQ, f1_bands="theta", f2_bands=(30, 50)),
    ("harmonics", "bicoherence"): cfc.Bicoherence(SFREQ, f1_bands="alpha", f2_bands="alpha"),
    ("harmonics", "waveform shape"): cfc.WaveformShape(SFREQ, bands="alpha"),
}


def power(target, strength, n_epochs, seconds, repeats):
    """Return how often the coupling is found."""
    found = []
    for seed in range(repeats):
        X, own = (
            coupled(target[0], strength, n_epochs, seconds, seed),
            {"n_surrogates": 39, "random_state": seed},
        )
        with warnings.catch_warnings(action="ignore", category=cfc.CouplingWarning):
            if n_epochs == 1:
                pvalues = cfc.SurrogateScore(TARGETS[target], output="pvalue", **own).fit_transform(
                    X
                )
            else:
                pvalues = cfc.SurrogateMask(TARGETS[target], **own).fit(X).pvalues_
        found.append(pvalues.min() <= ALPHA)
    return np.mean(found)


def power_table(arguments, recordings):
    cases = [(20, 4, 0.1), (20, 4, 0.2), (20, 4, 0.3), (20, 4, 0.5), (1, 10, 0.5), (1, 10, 1)]
    rates = Parallel(arguments.jobs, return_as="generator")(
        delayed(power)(target, strength, n_epochs, seconds, arguments.repeats // 2)
        for target in TARGETS
        for n_epochs, seconds, strength in cases
    )
    header = [f"{'mask' if n > 1 else 'score'}, {strength}" for n, _, strength in cases]
    rows = ((*target, *(f"{next(rates):.2f}" for _ in cases)) for target in TARGETS)
    print_table(("signal", "measure", *header), rows)


def main():
    parts = {"level": level_table, "schemes": scheme_table, "power": power_table}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    parser.add_argument("--data", help="the folder with arithmetic.npz, for the spliced null")
    parser.add_argument("--nulls", nargs="+", default=NULLS)
    parser.add_argument("--kinds", nargs="+", default=[*MEASURES, *TOUCHING])
    parser.add_argument("--repeats", type=int, default=200)
    parser.add_argument("--jobs", type=int, default=-1)
    parser.add_argument("--output", default="calibration.csv", help="where to write every cell")
    arguments = parser.parse_args()
    recordings = load_recordings(arguments.data) if arguments.data else None
    for name in arguments.parts:
        parts[name](arguments, recordings)


if __name__ == "__main__":
    main()
