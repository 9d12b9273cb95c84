"""Tests by a formula: false positives, power and coverage in many designs; real studies; cost."""

import argparse
import functools
import importlib
import itertools
import warnings
from pathlib import Path
from typing import NamedTuple

import numpy as np
import pandas as pd
from common import LAST_RELEASE, best_times, load_release, print_table
from joblib import Parallel, delayed
from scipy import stats
from studies import real_recordings

import sklearn_cfc as cfc
from sklearn_cfc.stats._bootstrap import Bootstrap, draw_signs, run_bootstrap
from sklearn_cfc.stats._cells import contrasts_of, make_cells
from sklearn_cfc.stats._design import mean_by
from sklearn_cfc.stats._regression import fit_term
from sklearn_cfc.stats._variables import read_model

ALPHA = 0.05
N_EPOCHS = 12  # that each subject of a pool has
N_FEATURES = 40  # that are drawn for each study
PVALUES = ["pvalue", "pvalue_beyond_surrogates", "pvalue_beyond_power"]


class Design(NamedTuple):
    name: str
    formula: str
    sizes: tuple[int, ...]  # the subjects in each group
    doses: tuple[int, ...] = (0,)
    eyes: tuple[str, ...] = ("closed",)
    covariates: str | None = None
    #: Words from: missed, blocks, slopes, group spread, dose spread, counts, skewed, channels.
    troubles: str = ""


THREE = 0, 10, 20
BOTH = "closed", "open"
DESIGNS = [
    Design("paired", "eyes", (8,), eyes=BOTH),
    Design(
        "paired, one condition twice as spread", "C(dose)", (20,), (0, 10), troubles="dose spread"
    ),
    Design("paired, 11 epochs against 1", "eyes", (20,), eyes=BOTH, troubles="counts"),
    Design("crossed", "C(dose) * eyes", (12,), THREE, BOTH),
    Design(
        "crossed, own slopes, missed visits",
        "dose * eyes",
        (12,),
        THREE,
        BOTH,
        "C(visit)",
        "slopes missed",
    ),
    Design("incomplete blocks", "C(dose)", (18,), THREE, troubles="blocks"),
    Design("two groups of 6", "group", (6, 6)),
    Design("20 against 6, twice as spread", "group", (20, 6), troubles="group spread"),
    Design("three groups, given age", "group", (10, 8, 6), covariates="age"),
    Design(
        "mixed, one group twice as spread",
        "group * dose",
        (12, 12),
        THREE,
        troubles="group spread, slopes, missed",
    ),
    Design("mixed, 8 against 6", "group * eyes", (8, 6), eyes=BOTH),
    Design("a skewed dose whose spread grows", "dose", (24,), troubles="skewed, dose spread"),
    Design(
        "crossed, 30% of channels missing", "dose * eyes", (16,), THREE, BOTH, troubles="channels"
    ),
]


def draw_table(design, rng):
    """Return a line for each epoch of a study."""
    lines = []
    for subject, group in enumerate(np.repeat(range(len(design.sizes)), design.sizes)):
        doses = rng.permutation(design.doses)
        if "skewed" in design.troubles:
            doses = [rng.lognormal(1.5, 0.7)]
        if "blocks" in design.troubles:
            doses = np.delete(design.doses, subject % 3)
        if "missed" in design.troubles and rng.random() < 0.45:
            doses = doses[:-1]
        age = group + rng.standard_normal()
        n_in_a_cell = N_EPOCHS // (len(design.doses) * len(design.eyes))
        for (visit, dose), eyes in itertools.product(enumerate(doses), design.eyes):
            count = (11 if eyes == "open" else 1) if "counts" in design.troubles else n_in_a_cell
            lines += [(subject, f"g{group}", dose, eyes, visit, age)] * count
    return pd.DataFrame(lines, columns=["subject", "group", "dose", "eyes", "visit", "age"])


def draw_values(design, table, pool, rng):
    """Deal the epochs of some subjects to the lines at random, so that no effect is true."""
    subject = table["subject"].to_numpy()
    n_subjects = subject.max() + 1
    features = rng.permutation(pool.shape[-1])[:N_FEATURES]
    pool = pool[..., features]
    pool = (pool - pool.mean(axis=(0, 1))) / pool.std(axis=(0, 1))
    epochs = rng.permuted(np.tile(np.arange(N_EPOCHS), (n_subjects, 1)), axis=1)
    epoch = epochs[subject, table.groupby("subject").cumcount()]
    values = pool[rng.permutation(len(pool))[subject], epoch]

    dose = (table[["dose"]] / max(table["dose"].max(), 1)).to_numpy()
    if "slopes" in design.troubles:
        values += dose * rng.standard_normal((n_subjects, values.shape[1]))[subject]
    if "group spread" in design.troubles:
        values *= 1 + (table[["group"]] == table["group"].max()).to_numpy()
    if "dose spread" in design.troubles:
        values *= 1 + dose
    if design.covariates == "age":
        values += table[["age"]].to_numpy() * rng.standard_normal(values.shape[1])
    if "channels" in design.troubles:
        visit = 3 * subject + table["visit"].to_numpy()
        is_bad = rng.random((3 * n_subjects, 8)) < 0.3
        values[is_bad[visit][:, np.arange(values.shape[1]) % 8]] = np.nan
    return values


def judge_study(design, pool, seed):
    """Return for each term: whether anything is found, whether a planted effect is, and coverage.

    These are the steps of ``Study.test``. The planted effect is four standard errors, in one
    feature.
    """
    rng = np.random.default_rng([seed, DESIGNS.index(design)])
    table = draw_table(design, rng)
    groups = table["subject"].to_numpy()
    cells = make_cells(
        read_model(design.formula, design.covariates, table), groups, np.unique(groups)
    )
    means = mean_by(cells.cell_of_row, draw_values(design, table, pool, rng))
    bootstrap = Bootstrap(draw_signs(cells.n_groups, 499, np.random.RandomState(seed)), "max")
    results = []
    for term in cells.model.tested:
        contrasts = contrasts_of(cells, term, {})
        fits = fit_term(cells, term, contrasts, means)
        is_false = np.nanmin(run_bootstrap(fits, bootstrap).pvalue) <= ALPHA
        covers = [
            (np.abs(own.t) <= stats.t.isf(ALPHA / 2, own.dof))[~np.isnan(own.t)] for own, _ in fits
        ]

        weights = contrasts[0].weights
        planted = means.copy()
        size = 4 * np.nanmedian(fits[0][0].error)
        planted[:, 0] += size * cells.matrix @ weights / (weights @ weights)
        pvalues = run_bootstrap(fit_term(cells, term, contrasts, planted), bootstrap).pvalue
        results.append((is_false, pvalues[0, 0] <= ALPHA, np.concatenate(covers).mean()))
    return results


@functools.cache
def pools(folder):
    """Return features (n_subjects, N_EPOCHS, n_features), on the scale that ``"auto"`` takes."""
    rng = np.random.default_rng(0)
    shared = rng.standard_normal((2000, 1, N_FEATURES)) + rng.standard_normal((2000, N_EPOCHS, 1))
    found = {"simulated": shared + rng.standard_normal(shared.shape)}
    if folder is not None:
        *_, (X, sfreq) = real_recordings(folder)
        bands = cfc.band_grid(2, 8, 1, 2), cfc.band_grid(22, 37, 3, 16)
        index = cfc.PhaseAmplitudeCoupling(sfreq, phase_bands=bands[0], amplitude_bands=bands[1])
        epochs = X.reshape(-1, *X.shape[3:])
        union = cfc.make_cfc_union(sfreq, preset="full").fit_transform(epochs)
        found["real, full union"] = union.reshape(len(X), N_EPOCHS, -1)
        found["real, modulation index"] = np.log(index.fit_transform(epochs)).reshape(
            len(X), N_EPOCHS, -1
        )
    return found


def level(arguments):
    """False positives with the largest statistic / power / coverage of the 95% intervals."""

    def rows(design):
        columns = []
        for pool in pools(arguments.data).values():
            seeds = range(arguments.seed, arguments.seed + arguments.studies)
            jobs = (delayed(judge_study)(design, pool[:200], seed) for seed in seeds)
            by_term = np.mean(Parallel(arguments.jobs)(jobs), axis=0)
            columns.append(["{:.3f} / {:.2f} / {:.2f}".format(*own) for own in by_term])
        terms = design.formula.split(" * ")
        terms += [":".join(terms)] * (len(terms) > 1)
        return zip([design.name] + [""] * len(terms), terms, *columns)

    designs = [design for design in DESIGNS if arguments.only in design.name]
    header = "design", "term", *pools(arguments.data)
    print_table(header, (row for design in designs for row in rows(design)))


def recordings(arguments):
    """What is found in each real set, with its own labels."""
    for name, formula, covariates in [
        ("levodopa", "drug * eyes", "C(visit)"),
        ("eyes", "diagnosis * eyes", None),
    ]:
        data = np.load(arguments.data / f"{name}.npz")
        table = pd.read_csv(arguments.data / f"{name}.csv")
        union = cfc.make_cfc_union(data["sfreq"], ch_names=data["ch_names"].tolist(), preset="full")
        study = cfc.measure_study(cfc.Cleaned(union), data["X"], table, groups="subject")
        print(f"\n{name}\n\n{study.test(formula, covariates=covariates, random_state=0).summary}")


def cost(arguments):
    """A term on 40 subjects and 5,000 features, against the paired test of the last release."""
    rng = np.random.default_rng(0)
    X = rng.standard_normal((240, 63, 500))
    table = pd.DataFrame({"subject": np.arange(240) // 6, "eyes": BOTH * 120})
    table["dose"] = np.tile(np.repeat(THREE, 2), 40)
    study = cfc.measure_study(cfc.make_cfc_union(250, preset="full"), X, table, groups="subject")
    study = study.select(features=np.arange(len(study.features)) < 5000)

    old = load_release(LAST_RELEASE).__name__
    design, analysis, permutations, judging = (
        importlib.import_module(f"{old}.{name}")
        for name in ("_study.design", "stats._analysis", "stats._permutations", "stats._table")
    )
    paired = design.read_design(table["eyes"], table["subject"], len(table))
    plan = analysis.plan_analysis(paired, None, None)
    means, copies, *powers = rng.standard_normal((4, 80, 5000))

    def released():
        relabellings = permutations.plan_relabellings(plan, 9999, np.random.RandomState(0))
        judging.judge_features(plan, means, copies, np.array(powers), relabellings, "max")

    def row(formula, covariates):
        today, before = best_times(lambda: study.test(formula, covariates=covariates), released)
        return formula, covariates or "", f"{today:.1f}", f"{today / before:.2f}"

    terms = ("eyes", None), ("dose:eyes", None), ("C(dose)", "eyes")
    print_table(("term", "given", "seconds", "over the release"), itertools.starmap(row, terms))


def main():
    parts = {part.__name__: part for part in (level, recordings, cost)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    parser.add_argument("--data", type=Path, help="the folder of the real recordings")
    parser.add_argument("--studies", type=int, default=1000)
    parser.add_argument("--seed", type=int, default=0, help="of the first study")
    parser.add_argument("--only", default="", help="a part of the names of the designs to run")
    parser.add_argument("--jobs", type=int, default=-1)
    arguments = parser.parse_args()
    if arguments.data is None and "recordings" in arguments.parts:
        parser.error("recordings needs --data")
    warnings.simplefilter("ignore", cfc.CouplingWarning)  # real recordings have their faults
    for name in arguments.parts:
        parts[name](arguments)


if __name__ == "__main__":
    main()
