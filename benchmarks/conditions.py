"""Group statistics: false positives, the two controls, a planted coupling, and the cost."""

import argparse
import functools
import time
import tracemalloc
import warnings
from pathlib import Path

import numpy as np
from common import best_times, print_table
from joblib import Parallel, delayed
from scipy import signal, stats
from sklearn_cfc._study.design import read_design
from sklearn_cfc._study.estimators import read_input
from sklearn_cfc.stats._analysis import plan_analysis
from sklearn_cfc.stats._measurement import measure_study
from sklearn_cfc.stats._neighbours import feature_neighbours
from sklearn_cfc.stats._permutations import plan_relabellings, run_tests
from sklearn_cfc.stats._regression import fit_model
from sklearn_cfc.stats._spreads import allow_for_spreads
from sklearn_cfc.stats._table import judge_features
from studies import (
    N_RECORDINGS,
    REAL_CHANNELS,
    Design,
    bursty,
    draw_conditions,
    noise,
    real_recordings,
    steadied,
)

import sklearn_cfc as cfc
from sklearn_cfc.stats import compare_conditions

ALPHA = 0.05
PVALUES = ["pvalue", "pvalue_beyond_surrogates", "pvalue_beyond_power"]

#: A design; the factor on the spread of its last condition; and whether it has two covariates.
NULLS = [
    (Design("within", (8, 8)), 1, False),
    (Design("within", (20, 20)), 1, False),
    (Design("within", (20, 20)), 2, False),
    (Design("within", (16, 16, 16)), 1, False),
    (Design("within", (16, 16, 16), is_dose=True), 1, False),
    (Design("between", (10, 10)), 1, False),
    (Design("between", (10, 10)), 2, False),
    (Design("between", (20, 5)), 1, False),
    (Design("between", (20, 5)), 2, False),
    (Design("between", (20, 5)), 0.5, False),
    (Design("between", (40, 20)), 2, False),
    (Design("between", (16, 8)), 1, True),
    (Design("between", (12, 8, 5)), 1, False),
    (Design("between", (12, 8, 5)), 2, False),
    (Design("between", (8, 8, 8), is_dose=True), 1, False),
    (Design("between", (8, 8, 8), is_dose=True), 2, False),
    (Design("mixed", (10, 10)), 1, False),
]


def quietly(function):
    """Real recordings have faults, and some designs lack conditions on purpose."""

    @functools.wraps(function)
    def call(*args, **options):
        with warnings.catch_warnings(action="ignore", category=cfc.CouplingWarning):
            return function(*args, **options)

    return call


@quietly
def real_pools(folder, is_skewed):
    """Return means (n_subjects, n_recordings, n_features), and the features' neighbours."""
    pools = []
    for X, sfreq in real_recordings(folder):
        if is_skewed:
            estimator = cfc.PhaseAmplitudeCoupling(
                sfreq,
                phase_bands=cfc.band_grid(2, 8, 1, 2),
                amplitude_bands=cfc.band_grid(22, 37, 3, 16),
                ch_names=REAL_CHANNELS,
            )
        else:
            estimator = cfc.make_cfc_union(sfreq, ch_names=REAL_CHANNELS, preset="full")
        values = estimator.fit_transform(X.reshape(-1, *X.shape[3:]))
        table = cfc.to_long_frame(estimator, values[0])
        means = values.reshape(*X.shape[:3], -1).mean(axis=2)
        pools.append((means, feature_neighbours(table, np.ones((3, 3)), None)))
    return pools


def null_study(null, means, rng):
    """Return an analysis with random labels, and the means of its cells."""
    design, spread, has_covariates = null
    subjects = rng.permutation(len(means))[: design.n_subjects]
    conditions = draw_conditions(design, rng)
    groups = np.repeat(np.arange(len(subjects)), [len(own) for own in conditions])
    recordings = np.concatenate([rng.permutation(N_RECORDINGS)[: len(own)] for own in conditions])
    y = np.concatenate(conditions)
    values = means[subjects[groups], recordings]
    centre = means.mean(axis=(0, 1))
    is_last = y == y.max()
    values[is_last] = centre + spread * (values[is_last] - centre)

    covariates = None
    if has_covariates:  # an age that follows the condition and moves every feature, and a sex
        covariates = np.column_stack(
            [y + rng.standard_normal(len(y)), rng.integers(2, size=len(y))]
        )
        values += covariates[:, :1] * values.std(axis=0) * rng.standard_normal(values.shape[1])
    read = read_design(y.astype(float) if design.is_dose else y, groups, len(y))
    analysis = plan_analysis(read, None, covariates)
    cell_means = analysis.design.cell_means(values[analysis.rows])
    return allow_for_spreads(analysis, cell_means), cell_means


@quietly
def false_positives(null, pool, seed):
    """Tell whether each correction finds anything as measured. The controls can only find less."""
    means, neighbours = pool
    analysis, values = null_study(null, means, np.random.default_rng([seed, NULLS.index(null)]))
    models = [[fit_model(contrast, values, []) for contrast in analysis.contrasts]]

    def pvalues(correction, n_permutations):
        relabellings = plan_relabellings(analysis, n_permutations, np.random.RandomState(seed))
        (outcome,) = run_tests(analysis, models, relabellings, correction, neighbours)
        return outcome.pvalue.min(axis=0)

    uncorrected = pvalues(None, 20 * values.shape[1])  # with fewer, these two could find nothing
    smallest = pvalues("max", 499).min(), pvalues("cluster", 499).min()
    smallest += (
        stats.false_discovery_control(uncorrected).min(),
        uncorrected.min() * len(uncorrected),
    )
    return np.array(smallest) <= ALPHA


def level(arguments):
    """The share of studies with any false finding, for the full union and for a skewed index."""
    kinds = [real_pools(arguments.data, is_skewed) for is_skewed in (False, True)]

    def share(null, pools):
        pools = [pool for pool in pools if len(pool[0]) >= null[0].n_subjects]
        seeds = range(arguments.seed, arguments.seed + arguments.studies)
        jobs = (delayed(false_positives)(null, pools[seed % len(pools)], seed) for seed in seeds)
        return np.mean(Parallel(arguments.jobs)(jobs), axis=0)

    def name(null):
        design, spread, has_covariates = null
        words = str(design).removesuffix(", many rows")
        words += f", spread x {spread}" if spread != 1 else ""
        return words + (", two covariates" if has_covariates else "")

    def row(null):
        shares = np.transpose([share(null, pools) for pools in kinds])
        return name(null), *("{:.3f} / {:.3f}".format(*own) for own in shares)

    nulls = [null for null in NULLS if arguments.only in name(null)]
    print_table(("union / index", "max", "cluster", "fdr", "bonferroni"), map(row, nulls))


DIFFERENCES = {
    "burstiness": "burstiness of beta, at one spectrum",
    "alpha": "size of a bursty alpha",
    "gamma": "size of gamma, at one depth of modulation",
    "depth": "depth of modulation",
    "straddling": "burstiness of a rhythm that straddles 13 Hz",
}


def confounded_study(difference, seed, n_subjects=16, n_epochs=15, sfreq=128):
    """Return X, y and groups. Each subject and each session has sizes of its own."""
    rng = np.random.default_rng(seed)
    shape = n_epochs, 4 * sfreq
    recordings = []
    for _ in range(n_subjects):
        traits = np.exp(0.2 * rng.standard_normal(3))
        for is_second in False, True:
            background, size, depth = traits * np.exp(0.1 * rng.standard_normal(3))
            if difference in ("burstiness", "straddling"):
                rhythm = bursty(
                    rng, shape, sfreq, (16, 26) if difference == "burstiness" else (9, 17)
                )
                rhythm = 0.7 * size * (rhythm if is_second else steadied(rng, rhythm))
            elif difference == "alpha":
                rhythm = size * (2 if is_second else 1) * bursty(rng, shape, sfreq, (9, 11.5))
            else:
                slow = signal.hilbert(noise(rng, shape, sfreq, (5, 7)))
                if difference == "gamma":
                    size *= 1.6 if is_second else 1
                elif not is_second:
                    depth *= 0.4
                fast = noise(rng, shape, sfreq, (36, 44)) * (
                    1 + 0.5 * depth * np.cos(np.angle(slow))
                )
                rhythm = slow.real + 0.3 * size * fast
            recordings.append(rhythm + background * noise(rng, shape, sfreq))
    y = np.tile(np.repeat([0, 1], n_epochs), n_subjects)
    return np.concatenate(recordings), y, np.arange(n_subjects).repeat(2 * n_epochs)


@quietly
def any_found(difference, seed):
    X, y, groups = confounded_study(difference, seed)
    union = cfc.make_cfc_union(128, preset="full")
    result = compare_conditions(union, X, y, groups=groups, n_permutations=999, random_state=seed)
    return (result.features[PVALUES] <= ALPHA).any().to_numpy()


def controls(arguments):
    """The share of studies with any significant feature."""

    def row(difference):
        seeds = range(arguments.seed, arguments.seed + arguments.studies)
        found = Parallel(arguments.jobs)(delayed(any_found)(difference, seed) for seed in seeds)
        return DIFFERENCES[difference], *(f"{share:.3f}" for share in np.mean(found, axis=0))

    header = "conditions differ in", "as measured", "beyond copies", "and beyond power"
    print_table(header, map(row, DIFFERENCES))


def modulate(traces, sfreq, depth):
    """Multiply the beta of (..., n_times) by 1 + depth cos(theta phase)."""

    def band(edges):
        return signal.sosfiltfilt(signal.butter(4, edges, "band", fs=sfreq, output="sos"), traces)

    return traces + depth * np.cos(np.angle(signal.hilbert(band((4, 8))))) * band((13, 30))


@quietly
def planted(arguments):
    """Plant a coupling in one channel, in a random half of each subject's epochs.

    Each channel's features are computed once with it and once without, as are the copies'.
    """
    data = np.load(arguments.data / "eyes.npz")
    X, groups, sfreq = data["X"].astype(float), data["groups"], float(data["sfreq"])
    union = cfc.make_cfc_union(sfreq, ch_names=data["ch_names"].tolist(), preset="full")
    each_row = read_design(np.arange(len(X)) % 2, np.arange(len(X)), len(X))
    plain, modulated = (
        measure_study(union, read_input(union, signals), each_row, None, np.random.RandomState(0))
        for signals in (X, modulate(X, sfreq, 0.1))
    )
    table = plain.table
    is_theta_beta = (table["seed_band"] == "theta") & (table["target_band"] == "beta")

    def found(seed):
        rng = np.random.default_rng(seed)
        y = np.concatenate(
            [rng.permutation(np.sum(groups == g)) % 2 for g in dict.fromkeys(groups)]
        )
        in_channel = (table["seed_channel"] == rng.choice(data["ch_names"])).to_numpy()
        is_planted = np.outer(y == 1, in_channel)
        design = read_design(y, groups, len(y))

        def means(with_it, without):
            return design.cell_means(np.where(is_planted, with_it, without))

        analysis = plan_analysis(design, None, None)
        pvalues = judge_features(
            analysis,
            means(modulated.values, plain.values),
            means(modulated.copies, plain.copies),
            np.array([means(*pair) for pair in zip(modulated.powers, plain.powers)]),
            plan_relabellings(analysis, 999, np.random.RandomState(seed)),
            "max",
        ).columns[PVALUES]
        in_place = (pvalues[in_channel & is_theta_beta] <= ALPHA).any()
        return [*in_place, (pvalues["pvalue"][~in_channel] <= ALPHA).any()]

    shares = np.mean([found(seed) for seed in range(arguments.studies)], axis=0)
    header = "features", "as measured", "beyond copies", "and beyond power", "in another channel"
    print_table(header, [(len(table), *(f"{share:.3f}" for share in shares))])


@quietly
def recordings(arguments):
    """What is found in each real set, with its own labels."""

    def rows(name):
        data = np.load(arguments.data / f"{name}.npz")
        names = data["ch_names"].tolist()
        union = cfc.make_cfc_union(float(data["sfreq"]), ch_names=names, preset="full")
        for label, estimator in ("as recorded", union), ("cleaned", cfc.Cleaned(union)):
            features = compare_conditions(
                estimator, data["X"], data["y"], groups=data["groups"], random_state=0
            ).features
            found = features[features["pvalue"] <= ALPHA].sort_values(PVALUES[::-1])
            counts = (features[PVALUES] <= ALPHA).sum()
            listed = "; ".join(
                f"{own['name']} ({sum(own[PVALUES] <= ALPHA)})" for _, own in found.iterrows()
            )
            yield name, label, len(features), *counts, listed

    header = ["data", "signals", "features", "differ", "beyond copies", "and beyond power"]
    sets = "eyes", "anaesthesia", "arithmetic", "levodopa"
    print_table([*header, "which (tests passed)"], (row for name in sets for row in rows(name)))


@quietly
def cost(arguments):
    """40 subjects and 5,160 features, from 20 epochs of 4 s a subject."""
    rng = np.random.default_rng(0)
    X = noise(rng, (800, 60, 1000), 250)
    groups = np.arange(800) // 20
    union = cfc.make_cfc_union(250, preset="full")
    values = union.fit_transform(X)
    (transform,) = best_times(lambda: union.transform(X), budget=1)

    def row(name, y, correction):
        design = read_design(y, groups, len(y))
        analysis = plan_analysis(design, None, None)
        means, copies, *powers = (design.cell_means(rng.permuted(values, axis=0)) for _ in range(4))
        adjacency = neighbours = None
        if correction == "cluster":
            adjacency = np.abs(np.subtract.outer(range(60), range(60))) <= 3
            neighbours = feature_neighbours(cfc.to_long_frame(union, values[0]), adjacency, None)

        def permute(n_permutations):
            relabellings = plan_relabellings(analysis, n_permutations, np.random.RandomState(0))
            options = relabellings, correction, neighbours
            judge_features(analysis, means, copies, np.array(powers), *options)

        permute(9)  # compiles
        tracemalloc.start()
        start = time.perf_counter()
        permute(9999)
        permuting = time.perf_counter() - start
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
        start = time.perf_counter()
        compare_conditions(union, X, y, groups=groups, correction=correction, adjacency=adjacency)
        whole = time.perf_counter() - start
        ratios = f"{permuting / transform:.2f}", f"{whole / transform:.2f}"
        return f"{name}, {correction}", *ratios, f"{peak / 1e6:.0f} MB"

    print(f"\nOne transform into {values.shape[1]:,} features takes {transform:.1f} s.")
    designs = {"paired": np.arange(800) % 2, "independent": groups % 2}
    rows = (row(name, y, c) for name, y in designs.items() for c in ("max", "cluster"))
    print_table(("in transforms", "permutations", "whole call", "memory of the permutations"), rows)


def main():
    parts = {part.__name__: part for part in (level, controls, planted, recordings, cost)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    parser.add_argument("--data", type=Path, help="the folder of the real recordings")
    parser.add_argument("--studies", type=int, default=200)
    parser.add_argument("--seed", type=int, default=0, help="of the first study")
    parser.add_argument("--only", default="", help="a part of the names of the designs to run")
    parser.add_argument("--jobs", type=int, default=-1)
    arguments = parser.parse_args()
    if arguments.data is None and {"level", "planted", "recordings"} & set(arguments.parts):
        parser.error("level, planted and recordings need --data")
    for name in arguments.parts:
        parts[name](arguments)


if __name__ == "__main__":
    main()
