"""Effects, their sizes, degrees of freedom and intervals, and the parts of the bootstrap."""

import itertools

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse, stats

import sklearn_cfc as cfc
from sklearn_cfc.stats import _bootstrap, _regression
from sklearn_cfc.stats._cells import contrasts_of, make_cells
from sklearn_cfc.stats._clusters import find_clusters
from sklearn_cfc.stats._findings import Settings, judge_terms, number_clusters
from sklearn_cfc.stats._means import Tables, cell_means, choose_logarithms
from sklearn_cfc.stats._variables import read_model
from sklearn_cfc.study._measuring.columns import bare_columns, unknown_traits

pytestmark = pytest.mark.filterwarnings("ignore::sklearn_cfc.CouplingWarning")


def lines_of(values, table, formula, **options):
    study = cfc.Study(np.reshape(values, (len(table), -1)), table, groups="s")
    return study.test(formula, **{"n_permutations": 99, "random_state": 0, **options}).features


def pooled_deviation(*samples):
    residuals = np.concatenate([x - x.mean() for x in samples])
    return np.sqrt(residuals @ residuals / (len(residuals) - len(samples)))


def test_sizes_are_cohens(rng):
    table = pd.DataFrame({"s": np.arange(32) // 2, "on": [False, True] * 16})
    table = table.assign(ill=table["s"] >= 8, age=rng.uniform(20, 70, 16).repeat(2))
    y = rng.standard_normal(32)
    gains, means = y[1::2] - y[::2], (y[1::2] + y[::2]) / 2
    assert_allclose(lines_of(y, table, "on")["effect_size"], gains.mean() / gains.std(ddof=1))
    found = lines_of(y, table, "on * ill").set_index("term")["effect_size"]
    for term, x in ("ill", means), ("on:ill", gains):
        assert_allclose(found[term], (x[8:].mean() - x[:8].mean()) / pooled_deviation(x[:8], x[8:]))
    ages = table["age"][::2]
    slope, level = np.polyfit(ages, means, 1)
    around = np.sqrt(np.sum((means - level - slope * ages) ** 2) / 14)
    assert_allclose(lines_of(y, table, "age")["effect_size"], slope * ages.std(ddof=0) / around)


def test_a_main_effect_is_that_at_the_mean_of_a_number(rng):
    table = pd.DataFrame(
        {"s": range(20), "ill": [False, True] * 10, "age": rng.uniform(20, 70, 20)}
    )
    y = rng.standard_normal(20)
    age = table["age"] - table["age"].mean()
    ill = table["ill"] - 0.5
    expected = np.linalg.lstsq(np.c_[ill, age, ill * age, np.ones(20)], y, rcond=None)[0][:3]
    assert_allclose(lines_of(y, table, "ill * age")["effect"], expected)


@pytest.mark.parametrize("n_cells", [2, 5])
def test_degrees_of_freedom_and_intervals_are_bell_and_mccaffreys(rng, n_cells):
    subjects = np.arange(7).repeat(n_cells)
    x, y = rng.standard_normal((2, len(subjects)))
    (line,) = lines_of(y, pd.DataFrame({"s": subjects, "x": x}), "x").itertuples()
    X = np.c_[x, np.eye(7)[subjects]]
    a = np.linalg.pinv(X)[0]
    M = np.eye(len(y)) - X @ np.linalg.pinv(X)
    terms = []
    for rows in np.eye(7, dtype=bool)[subjects].T:
        squares, axes = np.linalg.eigh(M[np.ix_(rows, rows)])
        kept = axes[:, squares > 1e-9]
        terms.append(M[:, rows] @ (kept / np.sqrt(squares[squares > 1e-9])) @ kept.T @ a[rows])
    covariance = np.array(terms) @ np.array(terms).T
    dof = np.trace(covariance) ** 2 / np.sum(covariance**2)
    margin = stats.t.isf(0.025, dof) * np.linalg.norm(np.array(terms) @ y)
    assert_allclose(
        [line.dof, line.effect_low, line.effect_high], [dof, a @ y - margin, a @ y + margin]
    )


@pytest.mark.parametrize("unit", [1e-13, 1, 1e9])
def test_only_what_varies_beyond_rounding_is_tested(rng, unit):
    table = pd.DataFrame({"s": np.arange(200) // 2, "on": [False, True] * 100})
    noise = rng.standard_normal(200)
    values = (
        unit * np.c_[noise, 1 + 1e-8 * noise, 1 + 1e-12 * noise, np.r_[noise[:2], [np.nan] * 198]]
    )
    found = lines_of(values, table, "on")
    assert found["pvalue"].notna().tolist() == [True, True, False, False]
    assert found[["effect", "dof", "effect_size"]].notna().sum().tolist() == [2, 2, 2]
    assert found["n_groups"].tolist() == [100, 100, 100, 1]


def test_blocks_of_features_and_of_draws_change_nothing(rng, monkeypatch):
    table = pd.DataFrame({"s": np.arange(24) // 3, "x": [*"abc"] * 8, "z": rng.random(24)})
    values = np.where(
        rng.random((24, 7)) < 0.05 * np.arange(7), np.nan, rng.standard_normal((24, 7))
    )
    expected = lines_of(values, table, "x + z")
    monkeypatch.setattr(_regression, "_BLOCK_VALUES", 100)
    monkeypatch.setattr(_bootstrap, "_BLOCK", 2)
    monkeypatch.setattr(_bootstrap, "_CHUNK", 7)
    pd.testing.assert_frame_equal(lines_of(values, table, "x + z"), expected)


def test_t_is_moved_to_common_degrees_of_freedom_at_the_same_p():
    t = np.array([[-3.0, 2, 4, 2.5]])
    dof = np.array([4.0, 8, 100, 22])
    moved = _bootstrap._as_unlikely(t.copy(), dof, 20)
    assert_allclose(moved[0, :3], stats.t.isf(stats.t.sf(t, dof), 20)[0, :3], rtol=0.01)
    assert moved[0, 3] == 2.5


def test_signs_are_all_patterns_if_there_are_few_and_else_fair():
    every = _bootstrap.draw_signs(4, 7, None)
    assert set(map(tuple, every)) == {(*x, 1) for x in itertools.product([1, -1], repeat=3)} - {
        (1,) * 4
    }
    some = _bootstrap.draw_signs(12, 999, np.random.RandomState(0))
    assert some.shape == (999, 12) and set(some.ravel()) == {-1, 1} and abs(some.mean()) < 0.05


def tables_of(values, **fields):
    n = values.shape[1]
    empty = values[:, :0]
    plain = Tables(
        bare_columns(range(n)), unknown_traits(n).assign(is_broken=False), values, [], empty, empty
    )
    return plain._replace(**fields)


@pytest.mark.parametrize("correction", [None, "bonferroni"])
def test_the_clearest_of_three_contrasts_is_held_against_the_largest_of_three(rng, correction):
    table = pd.DataFrame({"x": [*"abc"] * 8})
    values = rng.standard_normal((24, 2)) + np.tile([0, 0.5, 2], 8)[:, np.newaxis]
    cells = make_cells(read_model("x", None, table), np.arange(24) // 3, np.arange(8))
    settings = Settings(None, correction, None, 999, 1, False, picks_contrast=True)
    contrasts = {("x",): contrasts_of(cells, ("x",), {})}
    found = judge_terms(cells, contrasts, tables_of(values), settings, None, None)
    assert found.is_exhaustive and found.n_draws == 127
    signs = np.array(list(itertools.product([1, -1], repeat=8)))
    for feature, lines in found.lines.groupby("feature"):
        a, b, c = values[:, feature].reshape(8, 3).T
        gains = np.array([b - a, c - a, c - b])
        null = np.abs(stats.ttest_1samp(signs[:, np.newaxis] * gains, 0, axis=2).statistic)
        exact = np.mean(null.max(axis=1)[:, np.newaxis] >= null[0] - 1e-9, axis=0)
        assert_allclose(lines["pvalue"], np.minimum(1, exact * (2 if correction else 1)))
        margins = stats.t.isf(0.025 / 3, 7) * stats.sem(gains, axis=1)
        assert_allclose(lines["effect_high"], gains.mean(axis=1) + margins)


def test_clusters_have_one_sign_and_are_numbered_by_their_strength():
    chain = sparse.csr_array(np.eye(7, k=1) + np.eye(7, k=-1))
    scores = np.array([3, 4, -3, -5, 1, 9, 2.0])
    clusters, masses = find_clusters(scores, 2, chain)
    assert clusters.tolist() == [0, 0, 1, 1, -1, 2, -1] and masses.tolist() == [7, 8, 9]
    pvalues = np.array([[0.1, 0.1, 0.1, 0.1, 1, 0.2, 1], [0.01, 0.01, 0.3, 0.3, 1, 0.4, 1]])
    numbers = number_clusters(np.array([clusters] * 2), pvalues, np.array([scores] * 2))
    assert numbers.tolist() == [[2, 2, 1, 1, -1, 3, -1], [0, 0, 4, 4, -1, 5, -1]]


def test_the_controls_of_a_cell_are_its_excess_and_its_standardised_power(rng):
    values, first, second = rng.uniform(1, 2, (3, 8, 3))
    power, background = rng.standard_normal((2, 8, 2))
    first[0, 0] = -1
    traits = unknown_traits(3).assign(
        is_square=[True, False, False],
        is_broken=[True, True, False],
        has_unit=[False, True, False],
        seed_rhythm=[0, 1, -1],
        target_rhythm=[1, 0, 0],
    )
    tables = tables_of(
        values, traits=traits, copies=[first, second], power=power, background=background
    )
    is_log = choose_logarithms("auto", tables)
    assert is_log.tolist() == [True, False, False] and not choose_logarithms(None, tables).any()
    means = cell_means(tables, np.arange(8) // 2, is_log)

    def of_cells(x):
        return x.reshape(4, 2, -1).mean(axis=1)

    logs = np.log(np.maximum([values, first, second], 0)[..., 0] + values[:, 0].mean())
    excess = np.c_[
        logs[0] - logs[1:].mean(axis=0), (values - (first + second) / 2)[:, 1], [np.nan] * 8
    ]
    assert_allclose(means.beyond_copies, of_cells(excess))
    assert_allclose(means.beyond_power, of_cells(excess))
    over, absolute = (stats.zscore(of_cells(x)).T for x in (power - background, power))
    assert_allclose(means.covariates[..., 0], [*over, [0] * 4, [0] * 4])
    assert_allclose(means.covariates[..., 1], [*over[::-1], *absolute[::-1]])


def test_a_feature_that_cannot_be_tested_changes_nothing_for_the_others(rng):
    table = pd.DataFrame({"s": np.arange(16) // 2, "on": [False, True] * 8})
    values = rng.standard_normal((16, 2))
    expected = lines_of(values, table, "on")
    at_zero = np.r_[0, 0, np.tile([1, 1 + 1e-15], 7) + 1e-15 * rng.random(14)]
    found = lines_of(np.c_[values, at_zero], table, "on")
    pd.testing.assert_frame_equal(found[:2], expected)
    assert found.loc[2, ["t", "pvalue", "pvalue_uncorrected"]].isna().all()


@pytest.mark.parametrize(("share", "is_within"), [(0.19, False), (0.21, True)])
def test_a_number_is_tested_within_subjects_from_a_fifth_of_its_variance(share, is_within):
    x = np.sqrt(share) * np.tile([-1, 1], 4) + np.sqrt(1 - share) * np.repeat([-1, 1], 4)
    table = pd.DataFrame({"x": 9 + x, "ill": np.arange(8) >= 2})
    cells = make_cells(read_model("x + ill", None, table), np.arange(8) // 2, np.arange(4))
    assert cells.share_within("x") == pytest.approx(share) and cells.is_within(("x",)) == is_within
    table["on"] = [False, True, True, True] * 2
    cells = make_cells(read_model("on + x", None, table), np.arange(8) // 2, np.arange(4))
    assert cells.share_within("on") == pytest.approx(2 / 3)


def test_the_table_names_its_contrasts_and_the_means_their_subjects(rng):
    table = pd.DataFrame({"s": np.arange(24) // 4, "x": np.tile([0.5, 1, 2, 4], 6)})
    values = np.exp(rng.standard_normal((24, 1)))
    assert lines_of(values, table, "x")["contrast"].tolist() == ["slope of x"]
    assert lines_of(values, table, "poly(x, 2)")["contrast"].str[-3:].tolist() == ["[1]", "[2]"]
    result = cfc.Study(values, table, groups="s").test("C(x)", scale="log", reference={"C(x)": 1})
    assert result.features["contrast"].tolist() == ["0.5 - 1", "2 - 1", "4 - 1"]
    assert result.features.attrs == {
        "effect": "effect",
        "contrasts": ("0.5 minus 1", "2 minus 1", "4 minus 1"),
        "logarithms": {"feature0"},
    }
    assert_allclose(result.means[["s", "x", "value"]], np.c_[table, values])
    alone = cfc.Study(values, table, groups=None).test("x", n_permutations=99)
    assert alone.means["row"].tolist() == list(range(24)) and "independent" in alone.summary
    assert alone.features.attrs == {"effect": "the slope over x"}
