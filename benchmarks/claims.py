"""Studies whose truth is known: what the full union sees, and when a gain is claimed."""

import argparse
import warnings
from pathlib import Path

import numpy as np
from common import print_table
from joblib import Parallel, delayed
from scipy import signal
from sklearn import config_context
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from studies import DESIGNS, bursty, draw_study, noise, real_pools, simulated_pool, steadied

import sklearn_cfc as cfc
from sklearn_cfc.decoding._comparison import default_model
from sklearn_cfc.decoding._cross_validation import Blocks, cross_validate, score_groups
from sklearn_cfc.decoding._folds import make_folds
from sklearn_cfc.decoding._inference import association_pvalue, judge_gain
from sklearn_cfc.decoding._scoring import make_scoring
from sklearn_cfc.stats._design import read_design

ALPHA = 0.05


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
    model = make_pipeline(StandardScaler(), LogisticRegression())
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
    differences = "power", "slope", "snr", "bursts", "coupling"
    effect = {name: second * (name == difference) for name in differences}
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
        if difference == "bursts":
            bursts = bursty(rng, shape, sfreq, (16, 26))
            rhythms += 0.7 * np.where(effect["bursts"], bursts, steadied(rng, bursts))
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
    is_claimed = "Neither control explains" in result.summary
    return result.pvalue <= ALPHA, is_claimed, *result.mean_scores.drop("chance")


def controls(arguments):
    """The whole call, on signals whose classes differ in one thing."""

    def row(difference):
        jobs = (delayed(claim)(difference, seed) for seed in range(arguments.power_studies))
        means = np.mean(Parallel(arguments.jobs)(jobs), axis=0)
        return difference, *(f"{mean:.2f}" for mean in means)

    header = ["classes differ in", "significant gain", "and beyond both controls"]
    header += ["power", "coupling", "both", "surrogate", "band-shifted"]
    print_table(header, map(row, ("power", "slope", "snr", "bursts", "coupling")))


def judge(study, seed, needs_gain=False):
    """Take the steps of compare_with_power on features at hand, without the controls.

    Return the p-value and the gain by the default score, and then those by log loss or squared
    error. The p-value is the larger of two, so no model is fitted unless the first is significant.
    """
    rng = np.random.RandomState(seed)
    design = read_design(study.y, study.groups, len(study.y))
    association = association_pvalue(study.coupling, design, rng)
    if association > ALPHA and not needs_gain:
        return [association, np.nan, association, np.nan]
    blocks = Blocks({"power": study.power, "coupling": study.coupling}, [])
    folds = make_folds(None, design)
    model = default_model(design)
    with config_context(assume_finite=True, skip_parameter_validation=True):
        evidence = cross_validate(blocks, design, folds, model)
    results = []
    for name in None, "neg_mean_squared_error" if design.is_dose else "neg_log_loss":
        scores = score_groups(evidence, design, folds, make_scoring(name, model, design))
        gain = judge_gain(scores, association, rng)
        results += [gain.pvalue, gain.size]
    return results


def run_studies(arguments, design, pools, n_studies, as_noise=False, **options):
    """Return a row of results for each of some studies, which take the pools in turn."""
    pools = [pool for pool in pools if pool.n_subjects >= design.n_subjects]

    def jobs():
        for seed in range(arguments.seed, arguments.seed + n_studies):
            rng = np.random.default_rng([seed, DESIGNS.index(design)])
            study = draw_study(design, pools[seed % len(pools)], rng)
            if as_noise:
                study.coupling = rng.standard_normal(study.coupling.shape)
            yield delayed(judge)(study, seed, **options)

    return np.array(Parallel(arguments.jobs)(jobs()))


def share_claimed(results):
    """Write the share by the default score, and that by log loss or squared error."""
    return "{:.3f} / {:.3f}".format(*np.mean(results[:, ::2] <= ALPHA, axis=0))


def chosen_designs(arguments):
    return [design for design in DESIGNS if arguments.only in str(design)]


def level(arguments):
    """How often a gain is significant where coupling has nothing to add."""
    real = real_pools(arguments.data) if arguments.data else None
    alike = [simulated_pool("nothing")]
    steeper = [simulated_pool("spectrum")]

    def row(design):
        def share(pools, **options):
            results = run_studies(arguments, design, pools, arguments.studies, **options)
            return share_claimed(results)

        shares = share(real) if real else "", share(alike), share(steeper)
        return design, *shares, share(steeper, as_noise=True)

    header = "design", "real", "simulated", "spectrum differs", "the same, features of noise"
    print_table(header, map(row, chosen_designs(arguments)))


def power(arguments):
    """How often a planted difference is found, and what features of noise gain."""
    planted = [simulated_pool("coupling")]
    unplanted = [simulated_pool("nothing"), simulated_pool("spectrum")]
    n_studies = arguments.power_studies

    def row(design):
        found = share_claimed(run_studies(arguments, design, planted, n_studies))
        options = {"as_noise": True, "needs_gain": True}
        of_noise = run_studies(arguments, design, unplanted, n_studies // 3, **options)
        gains = "{:+.3f} / {:+.3f}".format(*of_noise[:, 1::2].mean(axis=0))
        return design, found, gains

    header = "design", "found", "mean gain of noise"
    print_table(header, map(row, chosen_designs(arguments)))


def main():
    parts = {part.__name__: part for part in (contrasts, level, power, controls)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    parser.add_argument("--data", type=Path, help="the folder of the real recordings")
    parser.add_argument("--studies", type=int, default=200, help="in a cell of the level")
    parser.add_argument("--power-studies", type=int, default=100, help="in the other cells")
    parser.add_argument("--seed", type=int, default=0, help="of the first study")
    parser.add_argument("--only", default="", help="a part of the names of the designs to run")
    parser.add_argument("--jobs", type=int, default=-1)
    arguments = parser.parse_args()
    for name in arguments.parts:
        parts[name](arguments)


if __name__ == "__main__":
    main()
