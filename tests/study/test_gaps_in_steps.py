"""What the steps of a pipeline make of gaps, in a study's values and in its folds."""

import numpy as np
import pandas as pd
import pytest
from helpers import doubts, warns_once
from numpy.testing import assert_allclose, assert_array_equal
from pipelines import (
    GAPPY,
    PAC,
    POWER,
    SFREQ,
    WithGaps,
    X,
    assert_folds_get,
    measure,
    y,
)
from scipy import stats
from sklearn.decomposition import PCA
from sklearn.impute import KNNImputer, SimpleImputer
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import (
    FunctionTransformer,
    Normalizer,
    StandardScaler,
)

import sklearn_cfc as cfc

pytestmark = pytest.mark.filterwarnings("ignore::sklearn_cfc.CouplingWarning")


def test_a_step_that_refuses_gaps_gets_the_mean_of_the_training_rows():
    study = measure(make_pipeline(PAC, PCA(2)), GAPPY)
    reference = make_pipeline(WithGaps(), SimpleImputer(), PCA(2))
    assert_folds_get(reference, GAPPY, lambda **options: study.decode("y", **options))


def test_so_does_the_model():
    study = measure(PAC, GAPPY)
    reference = make_pipeline(WithGaps(), SimpleImputer())
    assert_folds_get(reference, GAPPY, lambda **options: study.decode("y", **options))


@pytest.mark.parametrize(
    "step",
    [
        FunctionTransformer(np.log),
        FunctionTransformer(lambda x: 1.0 * (x > 0)),
        FunctionTransformer(lambda x: 1.0 * (x > 9)),
        StandardScaler(),
        SimpleImputer(),
        KNNImputer(),
    ],
)
def test_a_gap_costs_one_value_after_a_step_that_keeps_features_apart(step):
    with doubts() as messages:
        values = measure(make_pipeline(PAC, step), GAPPY).values.to_numpy()
    is_flat = np.ptp(GAPPY, axis=-1) == 0
    assert_array_equal(np.isnan(values), is_flat)
    assert_allclose(
        values[~is_flat], make_pipeline(WithGaps(), step).fit_transform(GAPPY)[~is_flat]
    )
    assert not any("no value" in message for message in messages)


@pytest.mark.parametrize(
    "step",
    [
        PCA(2),
        Normalizer(),
        Normalizer("max"),
        FunctionTransformer(lambda x: x - x.mean(1)[:, None]),
    ],
)
def test_it_costs_the_row_after_a_step_that_mixes_them(step):
    with warns_once("3 of 24 rows have no value at all: epoch 0, epoch 5, epoch 14"):
        values = measure(make_pipeline(PAC, step), GAPPY).values
    assert values.isna().sum(axis=1).to_dict() == {
        row: values.shape[1] * (row in (0, 5, 14)) for row in range(24)
    }


def test_a_row_without_signal_is_not_blamed_on_the_steps():
    signals = X.copy()
    signals[3] = 0
    with doubts() as messages:
        measure(make_pipeline(PAC, PCA(2)), signals)
    assert not any("no value" in message for message in messages)


def test_a_masked_feature_costs_no_row():
    nothing = cfc.SurrogateMask(PAC, n_surrogates=99, alpha=0.01, random_state=0)
    estimator = make_pipeline(make_union(nothing, POWER), Normalizer())
    values = measure(estimator).values.to_numpy()
    assert np.isnan(values[:, :3]).all()
    assert_allclose(values[:, 3:], make_pipeline(POWER, Normalizer()).fit_transform(X))


def test_selecting_all_features_changes_nothing_and_selecting_some_says_what_it_does():
    study = measure(make_pipeline(PAC, SimpleImputer(strategy="constant", fill_value=9)), GAPPY)
    whole, same, part = (
        chosen.decode("y", cv=2, scoring="neg_log_loss")
        for chosen in (
            study,
            *(study.select(features=f"seed_channel != '{x}'") for x in ("", "ch0")),
        )
    )
    pd.testing.assert_frame_equal(same.scores, whole.scores)
    assert "that no step of the pipeline had imputed" in cfc.diagnostics.describe_methods(whole)
    assert "no step of the pipeline filled" in part.summary and "filled" not in whole.summary


def test_a_channel_that_is_always_flat_has_no_value_after_a_function():
    values = measure(make_pipeline(PAC, FunctionTransformer(np.sqrt)), X * [[1], [0], [1]]).values
    assert values.isna().mean().tolist() == [0, 1, 0]


def test_gaps_before_a_mixing_step_do_not_hide_an_effect():
    times = np.arange(X.shape[-1]) / SFREQ
    signals = X + y[:, None, None] * np.sin(2 * np.pi * 10 * times)
    signals[np.arange(24), np.arange(24) // 2 % 3] = 0  # so that every row has a gap
    study = measure(make_pipeline(POWER, SimpleImputer(), PCA(2)), signals)
    result = study.decode("y", scoring="neg_log_loss", random_state=0)
    assert study.values.isna().all(axis=None) and result.pvalue_coupling < 0.05


@pytest.mark.parametrize("function", [stats.zscore, lambda x: stats.rankdata(x, axis=0)])
def test_a_gap_stays_one_after_a_function_of_whole_columns(function):
    signals = X.copy()
    signals[[2, 9], 1] = 0
    values = measure(make_pipeline(PAC, FunctionTransformer(function)), signals).values
    assert_array_equal(values.isna(), np.ptp(signals, axis=-1) == 0)


def test_a_rare_feature_does_not_spoil_the_others_in_a_logarithm():
    times = np.arange(X.shape[-1]) / SFREQ
    signals = X + y[:, None, None] * np.sin(2 * np.pi * 10 * times)
    signals[4:, 2] = 0
    mean_log = FunctionTransformer(lambda x: np.log(x).mean(axis=1, keepdims=True))
    alpha = cfc.BandPower(SFREQ, bands="alpha", log=False)
    result = measure(make_pipeline(alpha, mean_log), signals).decode("y")
    assert result.mean_scores["coupling"] == pytest.approx(1)
    assert "were filled" not in cfc.diagnostics.describe_methods(result)
    assert "were filled" in cfc.diagnostics.describe_methods(measure(PAC, GAPPY).decode("y", cv=2))
