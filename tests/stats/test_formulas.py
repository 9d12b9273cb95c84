"""Study.test against closed forms, statsmodels, and a plain bootstrap."""

import itertools

import conditions
import numpy as np
import pandas as pd
import pytest
from helpers import doubts, warns_once
from numpy.testing import assert_allclose
from scipy import linalg, stats

import sklearn_cfc as cfc


def crossed(rng, sizes=(12,), n_features=3):
    """Return values and a table: each subject has three doses, with eyes closed and open."""
    subjects = np.repeat([f"g{k}" for k in range(len(sizes))], sizes)
    lines = itertools.product(enumerate(subjects), (0, 10, 20), ("closed", "open"))
    table = pd.DataFrame(
        [(*who, *cell) for who, *cell in lines], columns=["s", "group", "dose", "eyes"]
    )
    values = (
        rng.standard_normal((len(table), n_features))
        + rng.standard_normal((sum(sizes), 1))[table["s"]]
    )
    return values, table


def run(values, table, formula, **options):
    study = cfc.Study(np.asarray(values), table, groups="s")
    return study.test(formula, **{"n_permutations": 999, "random_state": 0, **options})


def lines(result, term, contrast=None):
    own = result.features[result.features["term"] == term]
    return own if contrast is None else own[own["contrast"] == contrast]


def assert_test(found, expected):
    assert_allclose(found["t"], expected.statistic)
    assert_allclose(found["dof"], expected.df)
    assert_allclose(found[["effect_low", "effect_high"]].T, expected.confidence_interval())


def test_complete_cells_give_the_t_of_each_subjects_contrast(rng):
    values, table = crossed(rng)
    cube = values.reshape(12, 3, 2, 3)
    result = run(values, table, "C(dose) * eyes")
    assert_test(
        lines(result, "dose", "20 - 0"), stats.ttest_1samp((cube[:, 2] - cube[:, 0]).mean(1), 0)
    )
    opened = cube[:, :, 1] - cube[:, :, 0]
    assert_test(lines(result, "eyes", "open - closed"), stats.ttest_1samp(opened.mean(1), 0))
    interaction = lines(result, "dose:eyes", "(20 - 10) x (open - closed)")
    assert_test(interaction, stats.ttest_1samp(opened[:, 2] - opened[:, 1], 0))
    slopes = (opened[:, 2] - opened[:, 0]) / 20
    assert_test(lines(run(values, table, "dose:eyes"), "dose:eyes"), stats.ttest_1samp(slopes, 0))
    against = run(values, table, "C(dose)", reference={"dose": 10}).features["contrast"]
    assert against.unique().tolist() == ["0 - 10", "20 - 10"]


def test_groups_get_welchs_t(rng):
    values, table = crossed(rng, (9, 6))
    cube = values.reshape(15, 3, 2, 3)
    result = run(values, table, "group * eyes")
    for term, own in (
        ("group", cube.mean((1, 2))),
        ("group:eyes", (cube[:, :, 1] - cube[:, :, 0]).mean(1)),
    ):
        assert_test(lines(result, term), stats.ttest_ind(own[9:], own[:9], equal_var=False))
    assert (
        "group is a factor between subjects" in result.design and "g0 (9), g1 (6)" in result.design
    )


def test_covariates_between_subjects_give_the_hc2_t_of_statsmodels(rng):
    ols = pytest.importorskip("statsmodels.formula.api").ols
    table = pd.DataFrame({"s": range(30), "age": rng.uniform(20, 70, 30), "site": list("abc") * 10})
    table["group"] = np.where(table["age"] + rng.normal(0, 15, 30) > 45, "old", "new")
    table["y"] = 0.05 * table["age"] + rng.standard_normal(30)
    found = run(table[["y"]], table, "group + age", covariates="site").features
    expected = ols("y ~ group + age + site", table).fit(cov_type="HC2")
    assert_allclose(found["t"], expected.tvalues[["group[T.old]", "age"]])
    assert_allclose(found["effect"], expected.params[["group[T.old]", "age"]])


def plain_bootstrap(y, X, subjects):
    """Return t and the exact p of the first column of X, with a dummy for each subject."""
    names = np.unique(subjects)
    X = np.column_stack([X, subjects[:, np.newaxis] == names])
    a = np.linalg.pinv(X)[0]
    M = np.eye(len(y)) - X @ np.linalg.pinv(X)
    own = [subjects == name for name in names]
    roots = [linalg.pinvh(M[np.ix_(k, k)], atol=1e-9) for k in own]
    q = [
        (v * np.sqrt(np.abs(w))) @ v.T @ a[k] for (w, v), k in zip(map(np.linalg.eigh, roots), own)
    ]

    def t(values):
        return (
            a
            @ values
            / np.sqrt(sum((weights @ (M @ values)[k]) ** 2 for weights, k in zip(q, own)))
        )

    under_null = y - X[:, 1:] @ np.linalg.lstsq(X[:, 1:], y, rcond=None)[0]
    patterns = itertools.product([1, -1], repeat=len(names))
    null = [t(under_null * np.array(signs)[np.searchsorted(names, subjects)]) for signs in patterns]
    return t(y), np.mean(np.abs(null) >= abs(t(y)) - 1e-9)


def test_missing_cells_and_a_covariate_against_a_plain_bootstrap(rng):
    values, table = crossed(rng, (8,))
    table["drowsy"] = table["dose"] / 20 + rng.standard_normal(len(table))
    values[rng.random(values.shape) < 0.25] = np.nan
    values[table["s"] == 2, 1] = np.nan
    found = run(values, table, "dose", covariates="drowsy + eyes").features
    X = np.column_stack([table["dose"], table["drowsy"], table["eyes"] == "open"])
    for column, line in zip(values.T, found.itertuples()):
        has = ~np.isnan(column)
        expected = plain_bootstrap(column[has], X[has], table["s"].to_numpy()[has])
        assert_allclose([line.t, line.pvalue_uncorrected], expected, 1e-6)
    assert found["n_groups"].tolist() == [8, 7, 8]


def test_rows_that_are_nan_take_no_part_in_a_mean(rng):
    values, table = crossed(rng)
    expected = run(values, table, "eyes")
    padded = np.vstack([values, np.full((20, 3), np.nan)])
    found = run(padded, pd.concat([table, table[:20]], ignore_index=True), "eyes")
    pd.testing.assert_frame_equal(found.features, expected.features)
    assert_allclose(found.means["value"][:3], values[:6:2].mean(axis=0))


def test_the_log_scale_is_a_ratio_of_geometric_means(rng):
    values, table = crossed(rng)
    values[table["eyes"] == "open"] += 3
    result = run(np.exp(values), table, "eyes", scale="log")
    assert_allclose(result.features["effect"], run(values, table, "eyes").features["effect"])
    strongest = result.features.loc[result.features["t"].idxmax()]
    assert f"ratio of geometric means of {np.exp(strongest['effect']):.2f}" in result.summary
    assert_allclose(result.means["value"][0], np.exp(values[:6:2, 0].mean()))


def test_order_units_and_types_change_nothing(rng):
    values, table = crossed(rng, (8, 7))
    values[rng.random(values.shape) < 0.1] = np.nan
    columns = ["t", "dof", "pvalue", "effect_size", "n_groups"]
    expected = run(values, table, "group * dose").features[columns]
    order = rng.permutation(len(table))
    other = table.assign(s=[f"sub{k}" for k in table["s"]], dose=table["dose"] * 1e-3).astype(
        {"group": "category"}
    )
    found = run(1e-12 * values[order, ::-1], other.iloc[order], "group * dose", n_jobs=2).features
    assert_allclose(
        found[columns].to_numpy().reshape(3, 3, -1)[:, ::-1].reshape(9, -1), expected, 1e-7
    )


def test_an_untested_feature_is_nan(rng):
    values, table = crossed(rng, (6, 6))
    values[:, 0] = 5
    values[(table["group"] == "g1") & (table["s"] != 7), 1] = np.nan
    result = run(values, table, "group")
    assert result.features[["effect", "effect_low", "pvalue"]].isna().sum(axis=1).tolist() == [
        3,
        3,
        0,
    ]
    assert "2 features could not be tested" in result.summary and "no controls" in result.summary


@pytest.mark.parametrize(
    ("formula", "options", "cause"),
    [
        ("dose", {"covariates": "C(visit)"}, "confounded with visit"),
        ("group", {"covariates": "site"}, "confounded with site"),
        ("group * C(arm)", {}, "No row has group = g0 and arm = 2"),
        ("rare", {}, "only one subject"),
        ("dosis", {}, "Did you mean 'dose'"),
        ("y ~ dose", {}, "right-hand side"),
        ("dose +", {}, "cannot be read"),
        ("dose + s", {}, "names the subjects"),
        ("dose", {"covariates": "dose"}, "both tested and a covariate"),
        ("dose", {"reference": {"dose": 0}}, r"C\(dose\)"),
        ("eyes", {"reference": {"eyes": "shut"}}, "levels are"),
        ("np.log(dose)", {}, "infinite"),
        ("age", {}, "missing"),
        ("eyes", {"scale": "log"}, "positive"),
        ("C(dose, contr.poly)", {}, "pass reference"),
        ("typed", {}, r"is text, such as '\?'"),
    ],
)
def test_what_cannot_be_tested_is_refused(rng, formula, options, cause):
    values, table = crossed(rng, (6, 6))
    is_second = table["group"] == "g1"
    table = table.assign(visit=table["dose"] // 10, site=is_second, rare=table["s"] == 0)
    table = table.assign(
        arm=(table["dose"] > 0) * (1 + is_second), age=table["s"].where(table["s"] > 0)
    )
    table["typed"] = table["s"].astype(str).replace("3", "?")
    with pytest.raises(ValueError, match=cause):
        run(values, table, formula, **options)


def test_levels_are_never_evaluated(rng):
    values, table = crossed(rng)
    table["my eyes"] = table["eyes"].map({"closed": "1/0", "open": "__import__('x') + {y}"})
    assert_allclose(
        run(values, table, "`my eyes`").features["t"], run(values, table, "eyes").features["t"]
    )


def test_codes_small_groups_and_blocks_are_pointed_out(rng):
    values, table = crossed(rng, (8, 4))
    with warns_once("C(site)"):
        run(values, table.assign(site=1 + table["s"] % 3), "eyes", covariates="site")
    with warns_once("only 4 subjects"):
        run(values, table.assign(group=1 * (table["group"] == "g1")), "group")
    with doubts() as messages:
        assert "straight line" in run(values, table, "dose").design
        cfc.Study(values, table, groups=None).test("eyes", n_permutations=99)
    assert not messages
    with warns_once("drift"):
        cfc.Study(values, table, groups=None).test("group", n_permutations=99)


@pytest.mark.parametrize("name", ["mixed, one group twice", "crossed, 30%"])
def test_the_level_holds(name):
    design = next(own for own in conditions.DESIGNS if own.name.startswith(name))
    pool = conditions.pools(None)["simulated"][:100]
    false, found, covered = np.mean(
        [conditions.judge_study(design, pool, k) for k in range(60)], (0, 1)
    )
    assert false < 0.1 and found > 0.3 and 0.93 < covered < 0.97


def test_means_are_drawn_for_each_subject(rng):
    plt = pytest.importorskip("matplotlib.pyplot")
    values, table = crossed(rng)
    values[:, 2] += table["dose"] / 5
    result = run(values, table, "dose * eyes")
    display = cfc.plot.MeansDisplay(result).plot()
    cube = values[:, 2].reshape(12, 3, 2)
    assert_allclose([own.get_ydata() for own in display.lines_], np.vstack(cube.transpose(2, 0, 1)))
    assert_allclose(display.means_[1].lines[0].get_ydata().astype(float), cube[..., 1].mean(axis=0))
    assert cfc.plot.MeansDisplay(result, "feature0", term="eyes").plot().ax_.get_xlabel() == "eyes"
    shown = cfc.plot.EffectDisplay(run(values, table, "C(dose)"), contrast="10 - 0").plot().table_
    assert shown["contrast"].tolist() == ["10 - 0"] * 3
    with pytest.raises(ValueError, match="no term 'drug'"):
        cfc.plot.EffectDisplay(result, term="drug").plot()
    plt.close("all")
