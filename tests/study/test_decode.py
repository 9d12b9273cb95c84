"""Study.select and Study.decode, and what every fold may see."""

import claims
import numpy as np
import pandas as pd
import pytest
from helpers import warns_once
from labs import numbers
from numpy.testing import assert_allclose
from sklearn.base import BaseEstimator, TransformerMixin
from sklearn.feature_selection import SelectKBest
from sklearn.neighbors import KNeighborsClassifier
from sklearn.pipeline import make_pipeline

import sklearn_cfc as cfc
from sklearn_cfc.decoding import compare_with_power
from sklearn_cfc.decoding._folds import make_folds
from sklearn_cfc.decoding._stack import ClassStack
from sklearn_cfc.stats._design import read_design

PAC = cfc.PhaseAmplitudeCoupling(128, phase_bands="theta", amplitude_bands=(30, 50))
X, y, groups = claims.study("coupling", 0, n_subjects=8, n_epochs=12)
TABLE = pd.DataFrame({"subject": groups, "state": np.where(y, "deep", "awake")})


@pytest.fixture(scope="module")
def study():
    return cfc.measure_study(PAC, X, TABLE, groups="subject")


def test_decode_is_compare_with_power_in_any_order_of_the_rows(study, rng):
    result = study.decode("state", cv=4)
    order = rng.permutation(len(X))
    same = compare_with_power(PAC, X[order], TABLE["state"][order], groups=groups[order], cv=4)
    pd.testing.assert_frame_equal(result.scores, same.scores.sort_index(), atol=1e-9)
    assert result.pvalue_coupling < 0.05 and "Coupling alone beats chance" in result.summary
    hits = result.predictions["coupling"] == TABLE["state"]
    assert_allclose(hits.groupby(groups).mean(), result.scores["coupling"])


def table_study(rng, dose, effects):
    subjects = np.arange(len(dose)) // 6
    values = rng.standard_normal((len(dose), len(effects))) + np.outer(dose, effects)
    values[rng.random(values.shape) < 0.1] = np.nan
    return cfc.Study(pd.DataFrame(values), pd.DataFrame({"s": subjects, "dose": dose}), groups="s")


def test_a_dose_is_scored_by_squared_error_and_its_pattern_is_signed(rng):
    dose = np.tile([0, 1, 2], 20)
    study = table_study(rng, dose, [2, -2, 0])
    result = study.decode("dose", cv=5)
    errors = (result.predictions["coupling"] - dose) ** 2
    assert result.mean_scores["coupling"] == pytest.approx(-errors.mean())
    assert_allclose(result.patterns["pattern"], [0.9, -0.9, 0], atol=0.3)
    assert np.isnan(result.gain) and "neither against power" in result.summary
    as_classes = study.decode("C(dose)", cv=5)
    assert as_classes.patterns.groupby("class")["pattern"].first().is_monotonic_increasing

    plt = pytest.importorskip("matplotlib.pyplot")
    assert "mean squared error" in cfc.plot.ComparisonDisplay(
        result
    ).plot().ax_.get_ylabel().replace("\n", " ")
    points = cfc.plot.ComparisonDisplay(result).plot(kind="predictions").points_
    assert_allclose(points.get_offsets(), result.predictions[["true", "coupling"]])
    confusion = cfc.plot.ComparisonDisplay(as_classes).plot(kind="predictions").confusion_
    assert_allclose(confusion, pd.crosstab(dose, as_classes.predictions["coupling"]))
    plt.close("all")


def test_the_pattern_of_two_classes_is_for_the_later_one(rng):
    study = table_study(rng, np.tile([0, 1], 30), [3, 0])
    study.metadata["state"] = pd.Categorical.from_codes(study.metadata["dose"], ["z", "a"])
    result = study.decode("state", cv=5)
    assert result.patterns["pattern"][0] > 0.8
    assert (result.predictions["coupling"] == study.metadata["state"].astype(str)).mean() > 0.8


def test_inner_folds_keep_their_groups_apart():
    for fold in make_folds(None, read_design(y, groups, len(y))):
        assert sorted(np.concatenate([test for _, test in fold.inner])) == list(fold.train)
        for train, test in fold.inner:
            assert set(train) <= set(fold.train) and not set(groups[train]) & set(groups[test])


def test_a_model_that_memorises_earns_no_weight(rng):
    """It would be perfect in inner folds that had seen their own test rows."""
    labels = np.tile([0, 1], 40)
    signals = rng.standard_normal((80, 2, 20))
    signals[:, 0] += 3 * labels[:, np.newaxis]
    options = {"groups": np.arange(80) // 8, "model": KNeighborsClassifier(1), "cv": 3}
    selected = make_pipeline(Samples(1), SelectKBest(k=5))
    assert compare_with_power(selected, signals, labels, baseline=Samples(0), **options).gain == 0


class Samples(TransformerMixin, BaseEstimator):
    def __init__(self, channel, sfreq=100):
        self.channel, self.sfreq = channel, sfreq

    def fit(self, X, y=None):
        return self

    def transform(self, X):
        return X[:, self.channel]


def test_a_selector_is_fitted_in_every_inner_fold(monkeypatch):
    n_rows = []
    fit = SelectKBest.fit
    monkeypatch.setattr(
        SelectKBest, "fit", lambda self, X, y: n_rows.append(len(X)) or fit(self, X, y)
    )
    with warns_once("SelectKBest"):
        study = cfc.measure_study(make_pipeline(PAC, SelectKBest(k=1)), X, TABLE, groups="subject")
    assert not n_rows
    study.decode("state", cv=2)
    assert sorted(set(n_rows)) == [36, 48] and n_rows.count(36) == 4 * n_rows.count(48)


def test_decode_says_that_a_mask_has_seen_all_subjects(study):
    masked = cfc.measure_study(cfc.SurrogateMask(PAC, n_surrogates=39), X, TABLE, groups="subject")
    assert "learned once" in masked.decode("state", cv=2).summary
    assert "learned once" not in study.decode("state", cv=2).summary


def test_one_odd_subject_does_not_cost_a_model_its_weight(rng):
    labels = np.tile([0, 1], 200)
    good, poor = (size * (2 * labels - 1) + rng.standard_normal(400) for size in (1, 0.4))
    good[:20] = -30 * (2 * labels[:20] - 1)
    evidence = np.stack([good, poor], axis=1)[..., np.newaxis] * [-1, 1]
    stack = ClassStack().fit(evidence, labels, np.ones(400))
    assert np.mean(stack.predict(evidence) == labels) > np.mean((good > 0) == labels) - 0.02


def test_select_takes_rows_and_features_together(rng):
    study = table_study(rng, np.tile([0, 1, 2], 4), [1, 2, 3])
    part = study.select("dose > 0", features=np.array([True, False, True]))
    expected = study.values[study.metadata["dose"] > 0].iloc[:, [0, 2]]
    pd.testing.assert_frame_equal(part.values, expected)
    assert part.metadata["dose"].tolist() == [1, 2] * 4
    pd.testing.assert_frame_equal(
        study.select((study.metadata["dose"] > 0)[::-1], features="name != '1'").values, expected
    )
    for rows, cause in (
        ("dose > 5", "No rows"),
        ("dosis == 1", "cannot be evaluated"),
        ([0, 1], "True or False"),
    ):
        with pytest.raises(ValueError, match=cause):
            study.select(rows)


def test_tables_are_joined_by_what_names_their_rows():
    values = pd.DataFrame({"x": [1.0, 2, 3]}, index=list("abc"))
    lines = pd.DataFrame({"s": [3, 1, 2]}, index=list("cab"))
    assert cfc.Study(values, lines, groups="s").metadata["s"].tolist() == [1, 2, 3]
    with pytest.raises(ValueError, match="in doubt"):
        cfc.Study(values.reset_index(drop=True), lines.set_axis([2, 0, 1]), groups="s")
    study = cfc.Study(values, lines, groups="s")
    study.metadata.sort_values("s", ascending=False, inplace=True)
    with pytest.raises(ValueError, match="in place"):
        study.test("s")
    study = cfc.Study(values.to_numpy(), lines.reset_index(drop=True), groups="s")
    study.metadata.sort_values("s", ignore_index=True, inplace=True)
    with pytest.raises(ValueError, match="in place"):
        study.select()


def test_masks_and_columns_of_a_sorted_table_still_fit(rng):
    order = rng.permutation(len(X))
    table = TABLE.iloc[order]
    study = cfc.measure_study(PAC, X[order], table, groups="subject")
    is_deep = table["state"] == "deep"
    study.metadata["again"] = TABLE["state"]
    part = study.select(is_deep)
    assert set(part.metadata["state"]) == set(part.metadata["again"]) == {"deep"}
    assert_allclose(numbers(part), numbers(study)[is_deep])
