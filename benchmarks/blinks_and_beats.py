"""Blinks and the heartbeat: what is found in real EEG, what is left afterwards, and the cost."""

import argparse
import functools
import warnings
from dataclasses import replace
from pathlib import Path

import mne
import numpy as np
import pandas as pd
from common import best_times, print_table
from studies import noise
from threadpoolctl import threadpool_limits

import sklearn_cfc as cfc
from sklearn_cfc._artifacts.scan import scan
from sklearn_cfc._input.gate import as_epochs
from sklearn_cfc.diagnostics import find_artifacts

SFREQ = 200
CAP = ["Fp1", "Fp2", "C3", "C4", "P3", "P4", "O1", "O2"]
PVALUES = ["pvalue", "pvalue_beyond_surrogates", "pvalue_beyond_power"]


def background(rng, shape, sfreq=SFREQ):
    """Return 1/f noise with alpha."""
    return noise(rng, shape, sfreq, exponent=1.3) + 0.4 * noise(rng, shape, sfreq, (9, 11))


def blinks_at(peaks, seconds, sfreq=SFREQ):
    """Return (n_channels, n_times) for the channels of ``CAP``."""
    since = np.arange(seconds * sfreq) / sfreq - np.reshape(peaks, (-1, 1))
    wave = np.exp(-0.5 * (since / np.where(since < 0, 0.05, 0.1)) ** 2).sum(axis=0)
    return np.outer([12, 12, 2, 2, 1, 1, 0.3, 0.3], wave)


def pulse(rng, seconds, sfreq, pace, variability=None):
    """Return an ECG of height 1 with ``pace`` beats a minute, and the times of its beats.

    A small animal's beats are narrower and steadier.
    """
    period = 60 / pace
    variability = variability or (0.04 if pace < 200 else 0.01)
    beats = np.cumsum(period * (1 + variability * rng.standard_normal(int(2 * seconds / period))))
    beats = beats[beats < seconds]
    times = np.arange(round(seconds * sfreq)) / sfreq
    nearest = beats[np.searchsorted((0.4 * beats[:-1] + 0.6 * beats[1:]), times)]
    since = (times - nearest) / min(1, (period / 0.8) ** 0.6)
    waves = (
        (0.12, -0.16, 0.025),
        (1, 0, 0.011),
        (-0.25, 0.028, 0.011),
        (0.25, 0.22, 0.045),
    )  # P, R, S, T
    return sum(
        size * np.exp(-0.5 * ((since - at) / width) ** 2) for size, at, width in waves
    ), beats


def coupling(X, sfreq, **options):
    """Return the bicoherence and the envelope correlations of one recording."""
    union = cfc.make_cfc_union(sfreq).set_params(waveform_shape="drop")
    with warnings.catch_warnings(action="ignore", category=cfc.CouplingWarning):
        return cfc.Pooled(cfc.Cleaned(union, threshold=None, **options)).fit_transform([X])[0]


def share_left(clean, spoiled, sfreq):
    """Return the false coupling after subtraction, as a share of that before."""
    true = coupling(clean, sfreq)
    false = coupling(spoiled, sfreq) - true
    return (coupling(spoiled, sfreq, heartbeat="auto") - true) @ false / (false @ false)


def physionet(folder):
    for file in sorted((folder / "eegmmidb").glob("*.edf")):
        yield file.stem, mne.io.read_raw(file, preload=True).crop(0, 60)


def blinks(folder):
    """Against MNE's find_eog_events, which always returns the largest waves that there are."""

    def row(name, raw):
        found = find_artifacts(raw).query("kind == 'blink'")
        peaks = mne.preprocessing.find_eog_events(raw, ch_name="Fpz.")[:, 0] / raw.info["sfreq"]
        n_shared = sum((found["tmin"].le(own) & found["tmax"].ge(own)).any() for own in peaks)
        return (
            name,
            len(found),
            f"{(found['tmax'] - found['tmin']).sum() / 60:.0%}",
            len(peaks),
            n_shared,
        )

    header = "file", "runs", "of the time", "MNE's events", "of those, in our runs"
    print_table(header, (row(*own) for own in physionet(folder)))


def eyes(folder):
    """Open against closed, with 5 s of every epoch: findings, and decoding."""

    def rows(name):
        data = np.load(folder / f"{name}.npz")
        table = pd.read_csv(folder / f"{name}.csv")
        union = cfc.make_cfc_union(data["sfreq"], ch_names=data["ch_names"].tolist(), preset="full")
        for choice in None, "auto":
            cleaned = cfc.Cleaned(union, blinks=choice, duration=5)
            study = cfc.measure_study(cleaned, data["X"], table, groups="subject")
            study = study.select(study.recordings["seconds"].to_numpy() > 4.99)
            features = study.test("eyes", random_state=0).features
            is_frontal = features["seed_channel"].isin(["F3", "F4"])
            counts = [
                " / ".join(map(str, (own[PVALUES] <= 0.05).sum()))
                for own in (features[is_frontal], features[~is_frontal])
            ]
            is_delta = features["name"].str.fullmatch(
                r"(aac.*delta_theta|bicoherence.*mean.*delta_delta)"
            )
            size = features.loc[is_frontal & is_delta, "effect_size"].mean()
            result = study.decode("eyes", random_state=0)
            scores = (
                f"{result.mean_scores[own]:.2f}"
                for own in ("power", "coupling", "both", "band_shifted")
            )
            yield (
                name,
                "left out" if choice else "kept",
                len(study.values),
                *counts,
                f"{size:.2f}",
                *scores,
                f"{result.pvalue_coupling:.2g}",
                f"{result.pvalue:.2g}",
            )

    header = ["data", "blinks", "epochs", "frontal findings", "other findings", "frontal delta"]
    header += ["power", "coupling", "both", "band-shifted", "p of coupling", "p of the gain"]
    print_table(header, (row for name in ("eyes", "levodopa") for row in rows(name)))


def heartbeat(folder):
    """A simulated pulse in real EEG, and the real pulses of PhysioNet."""
    data = np.load(folder / "arithmetic.npz")
    sfreq = float(data["sfreq"])
    rng = np.random.default_rng(0)
    recordings = [
        data["X"][data["groups"] == own].astype(float) for own in np.unique(data["groups"])
    ]

    def row(name, channels):
        shares, changes = [], []
        for X in recordings:
            X = X[:, channels]
            beats = pulse(rng, X.shape[0] * X.shape[2] / sfreq, sfreq, rng.uniform(50, 110))[0]
            sizes = rng.uniform(2, 4, (len(channels), 1)) * X.std(axis=(0, 2))[:, np.newaxis]
            shares.append(share_left(X, X + sizes * beats.reshape(len(X), 1, -1), sfreq))
            plain = coupling(X, sfreq)
            changes.append(
                np.abs(coupling(X, sfreq, heartbeat="auto") - plain).mean() / np.abs(plain).mean()
            )
        return name, *(
            f"{own:.1%}"
            for own in (np.median(shares), max(shares), np.median(changes), max(changes))
        )

    header = (
        "18 subjects",
        "false coupling left: median",
        "worst",
        "change without a pulse: median",
        "worst",
    )
    print_table(header, (row(*own) for own in [("19 channels", range(19)), ("one channel", [8])]))

    def real(name, raw):
        n_beats = np.sum(find_artifacts(raw)["kind"] == "heartbeat")
        shapes = cfc.WaveformShape(bands=(8, 20))
        values = [
            cfc.Pooled(cfc.Cleaned(shapes, heartbeat=own)).fit_transform([raw]).reshape(64, 2)
            for own in (None, "auto")
        ]
        before, after = (np.hypot(*own.T) for own in values)
        flagged = scan(as_epochs(mne.make_fixed_length_epochs(raw, 60, preload=True))).has_pulses
        if flagged.any():
            yield (
                name,
                n_beats,
                flagged.sum(),
                *(
                    f"{own.mean():.2f}"
                    for own in (before[flagged], after[flagged], after[~flagged])
                ),
            )

    header = (
        "file",
        "beats",
        "channels flagged",
        "their asymmetry at 8-20 Hz",
        "afterwards",
        "in the others",
    )
    print_table(header, (row for own in physionet(folder) for row in real(*own)))


def cost(folder):
    """On signals that have mains, blinks and a pulse."""
    rng = np.random.default_rng(0)

    def row(name, n_rows, seconds, sfreq):
        X = background(rng, (n_rows, 32, seconds * sfreq), sfreq)
        X += 0.3 * np.cos(2 * np.pi * 50 * np.arange(X.shape[2]) / sfreq)
        for traces in X:
            traces[:8] += blinks_at(rng.uniform(0, seconds, seconds // 10), seconds, sfreq)
            traces += rng.uniform(0, 3, (32, 1)) * pulse(rng, seconds, sfreq, 70)[0]
        names = CAP + [f"CP{number}" for number in range(24)]
        union = cfc.make_cfc_union(sfreq, ch_names=names)
        models = union, cfc.Cleaned(union), cfc.Cleaned(union, blinks="auto", heartbeat="auto")
        works = [functools.partial(model.fit(X).transform, X) for model in models]
        plain, cleaned, both, scanning = best_times(
            *works, lambda: scan(replace(as_epochs(X), sfreq=sfreq))
        )
        full = cfc.make_cfc_union(sfreq, ch_names=names, preset="full")
        models = cfc.Cleaned(full), cfc.Cleaned(full, blinks="auto", heartbeat="auto")
        before, after = best_times(*(functools.partial(m.fit(X).transform, X) for m in models))
        return (
            name,
            f"{scanning / plain:.2f}",
            f"{both / cleaned - 1:+.0%}",
            f"{after / before - 1:+.0%}",
        )

    cases = (
        ("epochs of 10 s at 250 Hz", 20, 10, 250),
        ("2 minutes at 250 Hz", 2, 120, 250),
        ("2 minutes at 1,000 Hz", 1, 120, 1000),
    )
    with threadpool_limits(1):
        print_table(
            ("32 channels", "scan over compact union", "both options add to it", "to the full one"),
            (row(*own) for own in cases),
        )


def main():
    parts = {part.__name__: part for part in (blinks, eyes, heartbeat, cost)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    parser.add_argument("--data", type=Path, help="the folder of the real recordings")
    arguments = parser.parse_args()
    if arguments.data is None and arguments.parts != ["cost"]:
        parser.error("all parts but cost need --data")
    mne.set_log_level("error")
    warnings.simplefilter("ignore", cfc.CouplingWarning)
    for name in arguments.parts:
        parts[name](arguments.data)


if __name__ == "__main__":
    main()
