"""The comparison with power, for labels between subjects and for every kind of label."""

import itertools

import claims
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.feature_selection import SelectKBest
from sklearn.linear_model import Ridge
from sklearn.metrics import log_loss, make_scorer
from sklearn.model_selection import GroupKFold, GroupShuffleSplit
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer
from sklearn.svm import SVC

import sklearn_cfc as cfc
from sklearn_cfc.decoding import compare_with_power
from sklearn_cfc.decoding._inference import association_pvalue
from sklearn_cfc.stats._design import read_design

UNION = cfc.make_cfc_union(128, preset="full")


class Channel(TransformerMixin, BaseEstimator):
    """Takes a channel's samples as the features, so that a test can choose them."""

    def __init__(self, channel, sfreq=100):
        self.channel, self.sfreq = channel, sfreq

    def fit(self, X, y=None):
        return self

    def transform(self, X):
        return X[:, self.channel]


def compare(power, coupling, y, groups, estimator=None, **options):
    X = np.stack([power, coupling], axis=1)
    options = {"baseline": Channel(0), "random_state": 0, **options}
    return compare_with_power(estimator or Channel(1), X, y, groups=groups, **options)


def features(rng, groups, effect=0, n_features=12):
    """Each subject has a level of their own in every feature."""
    levels = rng.standard_normal((groups.max() + 1, n_features))[groups]
    return levels + rng.standard_normal(levels.shape) + np.reshape(effect, (-1, 1))


def between(*sizes, n_rows=3):
    labels = np.repeat(np.arange(len(sizes)), sizes)
    return labels.repeat(n_rows), np.arange(len(labels)).repeat(n_rows)


@pytest.mark.parametrize("scoring", [None, "neg_log_loss", "dose"])
def test_constant_features_gain_nothing(scoring, rng):
    y, groups = between(3, 3, 3)
    y, scoring = (y / 2, None) if scoring == "dose" else (y, scoring)
    power = features(rng, groups)
    result = compare(power, np.zeros_like(power), y, groups, scoring=scoring, cv=3)
    assert result.gain == pytest.approx(0, abs=1e-9) and result.pvalue == 1


@pytest.mark.parametrize("scoring", [None, "neg_log_loss", "dose"])
def test_a_difference_between_subjects_is_found(scoring, rng):
    y, groups = between(8, 8)
    y, scoring = (rng.uniform(0, 3, 16)[groups], None) if scoring == "dose" else (y, scoring)
    result = compare(
        features(rng, groups), features(rng, groups, 3 * y), y, groups, scoring=scoring
    )
    assert result.pvalue < 0.05 and result.gain_interval[0] > 0
    assert "between subjects" in result.design and result.design in result.summary


def test_the_test_of_association_is_exact():
    """Over all labellings of 4 against 4, about a tenth have a p-value of a tenth or less."""
    groups = np.arange(8).repeat(3)
    skewed = np.exp(features(np.random.default_rng(0), groups))
    pvalues = []
    for patients in itertools.combinations(range(8), 4):
        design = read_design(np.isin(groups, patients), groups, len(groups))
        pvalues.append(association_pvalue(skewed, design, np.random.RandomState(0)))
    assert_allclose(np.sort(pvalues), np.arange(1, 36).repeat(2) / 35, atol=0.04)


def test_shuffled_labels_keep_the_design(rng):
    groups = np.array([0, 0, 1, 2, 2, 2, 3, 4, 4])
    design = read_design([0, 1, 0, 0, 1, 2, 2, 1, 2], groups, 9)
    draws = design.level_of_cell[design.shuffled_cells(200, np.random.RandomState(0))]
    for labels in draws:
        assert sorted(sorted(labels[groups == k]) for k in range(5)) == [
            [0], [0, 1], [0, 1, 2], [1, 2], [2]
        ]  # fmt: skip
    assert len(np.unique(draws, axis=0)) > 70  # of 96


def test_a_step_that_selects_by_the_labels_makes_no_false_association(monkeypatch, rng):
    seen = []
    spy = lambda features, *_, **__: seen.append(features.shape[1]) or 1.0  # noqa: E731
    monkeypatch.setattr(cfc.decoding._comparison, "association_pvalue", spy)
    X, y, groups = claims.study("none", 0, n_subjects=6, n_epochs=4)
    compare_with_power(make_pipeline(UNION, SelectKBest(k=2)), X, y, groups=groups, cv=2)
    assert seen == [UNION.fit_transform(X).shape[1]]


def test_means_count_each_class_the_same(rng):
    y, groups = between(20, 5, n_rows=2)
    result = compare(features(rng, groups, 0.5 * y), features(rng, groups), y, groups)
    scores = result.scores.assign(band_shifted=result.band_shifted)
    balanced = scores.groupby(y[::2]).mean().mean()
    assert_allclose(result.mean_scores[balanced.index], balanced)
    assert result.gain == pytest.approx(balanced["both"] - balanced["power"])
    assert result.mean_scores["chance"] == pytest.approx(0.5)
    assert f"{round(balanced['power'], 2):.2f} from power" in result.summary

    plt = pytest.importorskip("matplotlib.pyplot")
    bars = cfc.plot.ComparisonDisplay(result).plot().means_.get_segments()
    assert_allclose([bar[0, 1] for bar in bars[-2:]], balanced[["power", "both"]])
    plt.close("all")


def test_chance_is_chance_where_some_subjects_lack_a_class(rng):
    groups = np.arange(10).repeat(4)
    y = np.where(groups < 4, np.arange(40) % 2, 0)
    options = features(rng, groups), features(rng, groups), y, groups
    assert compare(*options, cv=4).mean_scores["chance"] == pytest.approx(0.5)
    result = compare(*options, cv=4, scoring="neg_log_loss")
    assert result.mean_scores["chance"] == pytest.approx(-np.log(2))
    assert "within some subjects" in result.design


def test_the_log_loss_is_scikit_learns(rng):
    y, groups = between(3, 3, 3)
    options = features(rng, groups, y), features(rng, groups), y, groups
    scorer = make_scorer(
        log_loss, greater_is_better=False, response_method="predict_proba", labels=[0, 1, 2]
    )
    ours, theirs = (compare(*options, scoring=s).scores for s in ("neg_log_loss", scorer))
    pd.testing.assert_frame_equal(ours, theirs)


def test_bursts_are_explained_by_their_control_and_coupling_is_not():
    def run(difference):
        X, y, groups = claims.study(difference, 0, n_subjects=8, n_epochs=24)
        return compare_with_power(UNION, X, y, groups=groups, cv=4, random_state=0)

    bursts, coupling = run("bursts"), run("coupling")
    assert bursts.pvalue < 0.05 and bursts.band_shifted.mean() > 0.65
    assert bursts.scores["surrogate"].mean() < 0.6 and "Do not report" in bursts.summary
    assert coupling.band_shifted.mean() < 0.6 and "Neither control" in coupling.summary


@pytest.mark.parametrize(
    ("y", "is_dose"),
    [
        (20 + 5 * np.arange(12), True),
        (np.arange(12.0).astype(object), True),
        (pd.Series(np.arange(12), dtype="Int64"), True),
        (np.arange(12) % 3 * 10, False),
        (np.arange(12) % 3 * 2.5, True),
        (np.arange(12) % 2 * 2.5, False),
        ((np.arange(12) % 3).astype(object), False),
        (pd.Categorical(["a", "b"] * 6), False),
        (pd.Series(["b", "a"] * 6, dtype="category"), False),
        (pd.Series([True, False] * 6, dtype="boolean"), False),
        (np.array(["a", 1] * 6, object), False),
    ],
)
def test_labels_of_any_type(y, is_dose, rng):
    numbers = pd.factorize(np.asarray(y))[0]
    groups = np.arange(12)
    names = pd.Categorical([f"s{k}" if k % 2 else k for k in range(12)])
    power = features(rng, groups, 10 * numbers)
    result = compare(power, features(rng, groups), y, names, cv=3)
    assert ("a dose" in result.design) == is_dose
    assert result.mean_scores["power"] > result.mean_scores["chance"] + 0.3


@pytest.mark.parametrize("seed", range(4))
def test_a_class_of_three_subjects_works_in_any_order(seed):
    rng = np.random.default_rng(seed)
    groups = np.arange(12).repeat(2)
    y = rng.permutation(np.arange(12) < 3)[groups]
    result = compare(features(rng, groups, 10 * y), features(rng, groups), y, groups)
    assert result.mean_scores["power"] == pytest.approx(1)


@pytest.mark.parametrize("model", [SVC(), KNeighborsClassifier(3), Ridge()], ids=str)
def test_other_models(model, rng):
    y, groups = between(6, 6)
    coupling = features(rng, groups, 4 * y)
    result = compare(features(rng, groups), coupling, y, groups, model=model, cv=3)
    assert result.gain > 0.2


def test_splits_that_test_only_some_groups(rng):
    y, groups = between(8, 8)
    splitter = GroupShuffleSplit(2, test_size=3, random_state=0)
    result = compare(features(rng, groups, 5 * y), features(rng, groups), y, groups, cv=splitter)
    assert len(result.scores) <= 6 and result.mean_scores["power"] == pytest.approx(1)


@pytest.mark.parametrize(
    ("sizes", "options", "cause"),
    [
        ((9, 2), {}, "class 1 is in only 2 of the groups"),
        ((5, 5, 1), {}, "as floats"),
        ((9, 3), {"cv": 2}, "every class in 2 or more groups"),
        ((6, 6), {"cv": [(np.arange(18), np.arange(18, 36))]}, "every class"),
        ((6, 6), {"scoring": "roc_auc"}, "undefined for a single group"),
        ((6, 6), {"scoring": "f1"}, "undefined for a single group"),
        ((6, 6), {"scoring": "r2", "model": Ridge()}, "undefined for a single group"),
        ((2, 2), {"cv": GroupKFold(2), "model": Ridge()}, "3 or more groups"),
    ],
)
def test_what_cannot_work_is_refused_before_any_feature_is_computed(sizes, options, cause):
    y, groups = between(*sizes)
    never = make_pipeline(Channel(1), FunctionTransformer(lambda _: pytest.fail("computed")))
    with pytest.raises(ValueError, match=cause):
        compare(*np.ones((2, len(y), 4)), y, groups, never, **options)


@pytest.mark.parametrize("scoring", ["roc_auc", "f1", "r2", "neg_mean_squared_error"])
def test_scores_that_each_group_defines_are_taken(scoring, rng):
    groups, is_dose = np.arange(6).repeat(6), scoring not in ("roc_auc", "f1")
    y = np.arange(36) % 3.0 if is_dose else np.arange(36) % 2
    coupling = features(rng, groups, 5 * y)
    assert compare(features(rng, groups), coupling, y, groups, scoring=scoring, cv=3).gain > 0.2


def test_too_few_subjects_warn(rng):
    y, groups = between(3, 3)
    with pytest.warns(cfc.CouplingWarning, match="cannot reach 0.05"):
        result = compare(features(rng, groups), features(rng, groups, 9 * y), y, groups)
    assert result.pvalue > 0.05
