"""The full union, the comparison with power, and centring."""

import claims
import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import stats
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GroupKFold, KFold, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import sklearn_cfc as cfc
from sklearn_cfc.decoding import center_by_group, compare_with_power

PAC = cfc.PhaseAmplitudeCoupling(128, phase_bands="theta", amplitude_bands=(30, 50))
X, y, groups = claims.study("coupling", 0, n_subjects=8, n_epochs=12)


def compare(estimator=PAC, X=X, y=y, groups=groups, **options):
    return compare_with_power(
        estimator, X, y, groups=groups, **{"cv": 4, "random_state": 0, **options}
    )


@pytest.mark.parametrize("contrast", claims.CONTRASTS, ids=str)
def test_the_full_union_sees_each_kind_of_coupling(contrast):
    assert claims.accuracy(contrast, 250 if contrast[2] > 40 else 128) >= 0.9


@pytest.mark.filterwarnings("ignore:None of the")
@pytest.mark.parametrize("sfreq", [90, 128, 1000])
def test_every_feature_of_the_full_union_has_a_valid_test(sfreq):
    noise = cfc.datasets.make_uncoupled(6, duration=8, sfreq=sfreq, random_state=0).X
    mask = cfc.SurrogateMask(cfc.make_cfc_union(sfreq, preset="full"), n_surrogates=19)
    assert "phase_randomization" not in mask.fit(noise).surrogates_


def test_an_unknown_preset_is_refused():
    with pytest.raises(ValueError, match="preset"):
        cfc.make_cfc_union(250, preset="ful")


def test_a_difference_in_coupling_is_a_gain_and_scores_as_by_hand():
    result = compare(cv=GroupKFold(8))
    penalty = {"alpha": 10} if "alpha" in LogisticRegression().get_params() else {"C": 0.1}
    model = make_pipeline(StandardScaler(), LogisticRegression(**penalty, class_weight="balanced"))
    by_hand = cross_val_score(model, PAC.fit_transform(X), y, groups=groups, cv=GroupKFold(8))
    assert_allclose(np.sort(result.scores["coupling"]), np.sort(by_hand))
    assert result.pvalue < 0.05 and abs(result.scores["surrogate"].mean() - 0.5) < 0.15
    gains = result.scores["both"] - result.scores["power"]
    assert_allclose(result.gain_interval, stats.ttest_1samp(gains, 0).confidence_interval())


def test_a_difference_in_power_is_none():
    signals = claims.study("none", 0, n_subjects=8, n_epochs=12)[0]
    result = compare(X=signals * (1 + y[:, np.newaxis]))
    assert result.pvalue > 0.05 and result.scores["power"].mean() > 0.8


def test_floats_are_a_dose():
    dose = np.tile([0.1, 0.4, 0.7], 32)
    made = [
        cfc.datasets.make_phase_amplitude(
            1, duration=4, sfreq=128, amplitude_frequency=40, strength=s, noise=0.3, random_state=k
        ).X[0]
        for k, s in enumerate(dose)
    ]
    scores = compare(X=np.array(made), y=dose).scores.mean()
    assert scores["coupling"] > -0.15 > scores["surrogate"]


def test_recordings_with_one_label_a_subject():
    recordings = [X[(groups == g) & (y == label)] for g in range(8) for label in (0, 1)]
    names = [f"s{k}" for k in range(16)]
    result = compare(cfc.Pooled(PAC), recordings, np.tile(["a", "b"], 8), names)
    assert result.scores.index.tolist() == names and result.scores["coupling"].mean() > 0.8


def test_what_learns_sees_only_training_groups_and_the_rest_runs_once(monkeypatch):
    seen, n_rows = [], []
    fit, transform = cfc.SurrogateMask._fit, cfc.Bicoherence._transform

    def spy_fit(self, epochs, y, groups):
        seen.append((epochs.n_rows, len(set(groups))))
        fit(self, epochs, y, groups)

    def spy_transform(self, epochs):
        n_rows.append(epochs.n_rows)
        return transform(self, epochs)

    monkeypatch.setattr(cfc.SurrogateMask, "_fit", spy_fit)
    monkeypatch.setattr(cfc.Bicoherence, "_transform", spy_transform)
    masked = make_pipeline(cfc.SurrogateMask(PAC, n_surrogates=19), StandardScaler())
    compare(cfc.make_cfc_union(128).set_params(aac=masked))
    # The fit on all rows is for the test of association, which it gives no labels.
    assert seen == [(96, 8)] + [(72, 6)] * 4 and n_rows == [
        96,
        96,
        96,
    ]  # the signals, and two copies


def test_any_transformer_is_a_baseline():
    told = X + 100 * y[:, np.newaxis]
    baseline = FunctionTransformer(lambda epochs: epochs.mean(axis=2))
    assert (compare(X=told, baseline=baseline).scores[["power", "both"]] == 1).all(axis=None)


def test_dask_gives_the_same_comparison():
    distributed, joblib = pytest.importorskip("distributed"), pytest.importorskip("joblib")
    cleaned = cfc.Cleaned(PAC)
    client = distributed.Client(processes=False, n_workers=1, dashboard_address=None)
    with client, joblib.parallel_config("dask"):
        scores = compare(cleaned, n_jobs=2).scores
    pd.testing.assert_frame_equal(scores, compare(cleaned).scores)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"cv": KFold(3)}, "both the training and the test"),
        ({"groups": None}, "groups are both needed"),
        ({"groups": groups % 3}, "4 or more groups"),
        ({"y": y[1:]}, "y"),
    ],
)
def test_a_comparison_that_cannot_hold_is_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        compare(**options)


def test_the_display_draws_every_group():
    plt = pytest.importorskip("matplotlib.pyplot")
    display = cfc.plot.ComparisonDisplay.from_estimator(PAC, X, y, groups=groups, cv=2)
    ends = [line.get_ydata() for line in display.lines_]
    assert_allclose(ends, display.result.scores[["power", "both"]])
    drawn = display.points_.get_offsets()[:, 1].reshape(8, 5)
    assert_allclose(drawn[:, 1], display.result.band_shifted)
    plt.close("all")


def test_centring_subtracts_each_groups_mean():
    table = pd.DataFrame(np.random.default_rng(0).normal(size=(12, 2)), columns=["a", "b"])
    subjects, before = np.array(list("xyz") * 4), table.copy()
    expected = table - table.groupby(subjects).transform("mean")
    pd.testing.assert_frame_equal(center_by_group(table, subjects), expected)
    pd.testing.assert_frame_equal(table, before)
    centred = center_by_group(table.to_numpy(), subjects, reference=np.arange(12) < 3)
    assert_allclose(centred, table - np.tile(table[:3], (4, 1)))
    with pytest.raises(ValueError, match="only one row"):
        center_by_group(table, np.arange(12))
