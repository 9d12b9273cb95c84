"""A study's values, and each fold's features, against scikit-learn running the same pipeline."""

import numpy as np
import pandas as pd
import pytest
from helpers import warns_once
from numpy.testing import assert_allclose
from pipelines import (
    ELSEWHERE,
    GAPPY,
    PAC,
    POWER,
    SFREQ,
    TABLE,
    WithGaps,
    X,
    assert_folds_get,
    measure,
    y,
)
from sklearn import config_context
from sklearn.base import BaseEstimator, TransformerMixin, clone
from sklearn.cluster import KMeans
from sklearn.compose import make_column_selector, make_column_transformer
from sklearn.decomposition import PCA
from sklearn.discriminant_analysis import LinearDiscriminantAnalysis
from sklearn.ensemble import RandomForestClassifier
from sklearn.feature_selection import SelectKBest, VarianceThreshold
from sklearn.frozen import FrozenEstimator
from sklearn.impute import KNNImputer, SimpleImputer
from sklearn.pipeline import FeatureUnion, make_pipeline, make_union
from sklearn.preprocessing import (
    FunctionTransformer,
    MinMaxScaler,
    PolynomialFeatures,
    StandardScaler,
)
from sklearn.random_projection import GaussianRandomProjection

import sklearn_cfc as cfc

pytestmark = pytest.mark.filterwarnings("ignore::sklearn_cfc.CouplingWarning")


def spread(signals):
    return np.ptp(signals, axis=-1)


def squashed(table):
    return np.tanh(table)


def draw_step(rng, selects, depth):
    kind = rng.integers(9 if depth else 7)
    if kind == 7:
        return make_pipeline(*(draw_step(rng, selects, depth - 1) for _ in range(2)))
    if kind == 8:
        members = [(name, draw_step(rng, selects, depth - 1)) for name in "ab"]
        return FeatureUnion(members, transformer_weights={"b": rng.uniform(2, 5)})
    return [
        StandardScaler(),
        MinMaxScaler(),
        PCA(2),
        GaussianRandomProjection(2, random_state=int(rng.integers(99))),
        SelectKBest(k=2) if selects else "passthrough",
        FunctionTransformer(squashed),
        VarianceThreshold(),
    ][kind]


def draw_estimator(rng, leaf, selects=True, depth=3):
    """Draw a tree of unions, pipelines and frozen parts. Without ``selects``, no step needs y."""
    kind = rng.integers(1, 5) if depth else 0
    if kind == 0:
        return leaf(rng)
    if kind == 1:
        members = [(name, draw_estimator(rng, leaf, selects, depth - 1)) for name in "ab"]
        return FeatureUnion([*members, ("c", "drop")], transformer_weights={"a": rng.uniform(2, 5)})
    if kind == 2 and depth < 3:
        return FrozenEstimator(draw_estimator(rng, leaf, True, depth - 1).fit(ELSEWHERE, y))
    inner = draw_estimator(rng, leaf, selects, depth - 1)
    return make_pipeline(inner, *(draw_step(rng, selects, 1) for _ in range(rng.integers(1, 3))))


def any_leaf(rng):
    return [
        clone(PAC),
        clone(POWER),
        make_pipeline(FunctionTransformer(squashed), clone(POWER)),
        make_union(clone(PAC), FunctionTransformer(spread)),
    ][rng.integers(4)]


@pytest.mark.parametrize("seed", range(14))
def test_any_pipeline_gives_the_values_and_the_folds_of_scikit_learn(seed):
    estimator, blind = (
        draw_estimator(np.random.default_rng(seed), any_leaf, selects) for selects in (True, False)
    )
    study = measure(estimator)
    expected = blind.fit_transform(X)
    assert_allclose(study.values, expected, rtol=1e-6, atol=1e-9)
    assert_allclose(study.estimator.transform(X), expected, rtol=1e-6, atol=1e-9)
    assert_folds_get(estimator, X, lambda **options: study.decode("y", **options))


@pytest.mark.parametrize("seed", range(6))
def test_any_pipeline_with_imputers_gives_the_folds_of_scikit_learn(seed):
    imputers = [
        SimpleImputer(strategy="median", add_indicator=True),
        SimpleImputer(strategy="constant", fill_value=0.5),
        make_pipeline(StandardScaler(), KNNImputer(n_neighbors=2)),
    ]
    estimator, reference = (
        draw_estimator(
            np.random.default_rng(seed),
            lambda rng, first=first: clone(make_pipeline(first, imputers[rng.integers(3)])),
            depth=2,
        )
        for first in (PAC, WithGaps())
    )
    study = measure(estimator, GAPPY)
    assert_folds_get(reference, GAPPY, lambda **options: study.decode("y", **options))


def test_compare_with_power_fits_masks_and_steps_as_scikit_learn_does():
    mask = cfc.SurrogateMask(PAC, n_surrogates=19, alpha=0.9, correction=None, per_class=True)
    members = [("a", mask.set_params(random_state=0)), ("b", POWER)]
    estimator = make_pipeline(FeatureUnion(members, transformer_weights={"a": 300}), PCA(3))

    def decode(**options):
        return cfc.decoding.compare_with_power(estimator, X, y, groups=TABLE["subject"], **options)

    class WithGroups(TransformerMixin, BaseEstimator):
        def fit(self, X, y):
            self.fitted_ = clone(estimator).fit(X, y)
            return self

        def transform(self, X):
            return self.fitted_.transform(X)

    assert_folds_get(WithGroups(), X, decode)


def test_random_state_seeds_the_steps_in_the_folds():
    study = measure(make_pipeline(POWER, GaussianRandomProjection(2)))
    first, again, other = (
        study.decode("y", cv=2, scoring="neg_log_loss", random_state=seed).scores["coupling"]
        for seed in (0, 0, 1)
    )
    assert first.equals(again) and not first.equals(other)


def test_the_output_that_scikit_learn_is_set_to_changes_nothing():
    estimator = make_pipeline(make_union(PAC, POWER), StandardScaler(), PCA(2))
    with config_context(transform_output="pandas"):
        values = measure(estimator).values
    assert_allclose(values, measure(estimator).values)


def test_a_frozen_measure_is_left_alone_and_keeps_its_bands():
    names = ["Fz", "Cz", "Pz"]
    fitted = cfc.Cleaned(clone(PAC).set_params(ch_names=names)).fit(ELSEWHERE)
    inner = fitted.estimator_
    frozen, opened = measure(FrozenEstimator(fitted)), measure(fitted)
    assert fitted.estimator_ is inner and frozen.features["seed_channel"].tolist() == names
    pd.testing.assert_frame_equal(frozen.test("y").features, opened.test("y").features)


@pytest.mark.parametrize("on_epochs", [True, False])
def test_a_frozen_measure_finds_its_channels_and_times_in_other_input(mne, on_epochs):
    epochs = mne.EpochsArray(X, mne.create_info(["Fz", "Cz", "Pz"], SFREQ, "eeg"), tmin=-0.5)
    late = clone(PAC).set_params(sfreq=None, tmin=0)
    frozen = FrozenEstimator(clone(late).fit(epochs))
    study = measure(frozen, epochs.copy().reorder_channels(["Pz", "Fz", "Cz"]) if on_epochs else X)
    pd.testing.assert_frame_equal(
        study.test("y").features, measure(late, epochs).test("y").features
    )


def test_steps_stay_as_they_were_fitted_once_features_are_selected():
    study = measure(make_pipeline(POWER, StandardScaler(), SelectKBest(k=2)))
    whole = study.decode("y", cv=2)
    assert "learned once" not in whole.summary and "switched off" not in whole.summary
    assert "Each fold fitted StandardScaler() and SelectKBest" in cfc.diagnostics.describe_methods(
        whole
    )
    part = study.select(features="seed_band == 'alpha'").decode("y", cv=2)
    assert "learned once" in part.summary and "SelectKBest is switched off" in part.summary
    assert "Each fold fitted" not in cfc.diagnostics.describe_methods(part)
    only_selector = measure(make_pipeline(POWER, SelectKBest(k=2))).select(
        features="seed_band == 'beta'"
    )
    assert "learned once" not in only_selector.decode("y", cv=2).summary


@pytest.mark.parametrize("library", ["pandas", "polars"])
@pytest.mark.parametrize("is_frozen", [False, True])
def test_steps_get_the_tables_that_set_output_asks_for(library, is_frozen):
    pytest.importorskip(library)
    by_name = make_column_transformer(
        (StandardScaler(), ["a__" + clone(PAC).fit(X).get_feature_names_out()[1]]),
        remainder="passthrough",
    )
    union = FeatureUnion([("a", PAC), ("b", make_pipeline(POWER, MinMaxScaler()))])
    estimator = clone(make_pipeline(union, by_name)).set_output(transform=library)
    if is_frozen:
        estimator = FrozenEstimator(estimator.fit(ELSEWHERE))
    study = measure(estimator)
    assert_allclose(study.values, clone(estimator).fit(X, y).transform(X))
    reference = make_pipeline(estimator, FunctionTransformer(np.asarray))
    assert_folds_get(reference, X, lambda **options: study.decode("y", **options))


def test_a_function_means_what_it_means_for_a_data_frame():
    standardise = FunctionTransformer(lambda table: (table - table.mean()) / table.std())
    estimator = make_pipeline(clone(PAC).set_output(transform="pandas"), standardise)
    assert_allclose(measure(estimator).values.agg(["mean", "std"]), [[0] * 3, [1] * 3], atol=1e-9)


def test_a_selector_in_a_column_transformer_is_switched_off_and_fitted_in_folds():
    estimator = make_pipeline(POWER, make_column_transformer((SelectKBest(k=2), [0, 1, 2])))
    with warns_once("ColumnTransformer would choose"):
        study = measure(estimator)
    assert_allclose(study.values, clone(POWER).fit_transform(X))
    assert_folds_get(estimator, X, lambda **options: study.decode("y", **options))


def test_columns_that_a_step_has_made_are_not_taken_for_a_measures():
    lda = FrozenEstimator(LinearDiscriminantAnalysis().fit(clone(PAC).fit_transform(ELSEWHERE), y))
    for step, channels in [
        (lda, [""]),
        (KMeans(3, random_state=0), [""] * 3),
        (PolynomialFeatures((0, 1)), ["", "ch0", "ch1", "ch2"]),
    ]:
        study = measure(make_pipeline(PAC, step))
        assert study.features["seed_channel"].tolist() == channels
        assert_allclose(study.values, clone(make_pipeline(PAC, step)).fit_transform(X))


def test_frozen_steps_are_not_said_to_be_fitted():
    frozen = FrozenEstimator(clone(make_pipeline(POWER, SelectKBest(k=3))).fit(X, y))
    study = measure(frozen)
    for chosen in study, study.select(features=np.array([True, True, False])):
        result = chosen.decode("y", cv=2)
        text = cfc.diagnostics.describe_methods(result)
        assert "fitted beforehand" in text and "anew" not in text and "once" not in result.summary


def test_two_random_steps_differ_and_the_model_is_seeded():
    twice = make_union(GaussianRandomProjection(1), GaussianRandomProjection(1))
    study = measure(make_pipeline(POWER, twice))
    assert not np.allclose(*study.values.to_numpy().T)
    model = RandomForestClassifier(2)
    first, again = (study.decode("y", model=model, cv=2, random_state=0) for _ in range(2))
    assert first.predictions.equals(again.predictions) and model.random_state is None


def test_workers_get_the_output_that_scikit_learn_is_set_to():
    alpha = make_column_transformer(("passthrough", make_column_selector("alpha")))
    with config_context(transform_output="pandas"):
        study = measure(make_pipeline(POWER, alpha))
        alone, shared = (study.decode("y", cv=2, n_jobs=n).predictions for n in (1, 2))
    assert study.values.shape[1] == 3 and alone.equals(shared)


def test_a_step_that_fails_on_a_copy_says_so():
    times = np.arange(X.shape[-1]) / SFREQ
    slow = np.cos(2 * np.pi * 6 * times)
    signals = X + 3 * slow + y[:, None, None] * 3 * (1 + slow) * np.cos(2 * np.pi * 40 * times)
    study = measure(make_pipeline(PAC, VarianceThreshold(1e-3)), signals)
    with pytest.raises(ValueError, match=r"In a fold of the \S+-\S+ signals: No feature"):
        study.decode("y", cv=2)


def test_other_peoples_columns_are_named_after_their_member():
    union = FeatureUnion([("a", PAC), ("range", FunctionTransformer(spread))])
    features = measure(union).features
    assert features["measure"].tolist() == ["pac"] * 3 + ["range"] * 3
