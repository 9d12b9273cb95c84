"""scikit-learn's contract, for every public transformer."""

import ast
import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import (
    BETWEEN_ONLY,
    MEASURES,
    NAMES,
    SFREQ,
    TRANSFORMERS,
    assert_same,
    build,
    coupled,
    over,
    to_mne,
)
from sklearn import config_context
from sklearn.base import clone
from sklearn.exceptions import NotFittedError
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import (
    GridSearchCV,
    GroupKFold,
    cross_val_score,
    permutation_test_score,
)
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import StandardScaler
from sklearn.utils import estimator_checks
from sklearn.utils.validation import validate_data

import sklearn_cfc as cfc
from sklearn_cfc.filters import Butterworth

X = coupled()
CARRIER, BACKGROUND = coupled(duration=2.0, sfreq=100)[:2, 0]
TABLE = [
    "name",
    "measure",
    "method",
    "statistic",
    "seed_channel",
    "target_channel",
    "seed_band",
    "target_band",
    "seed_fmin",
    "seed_fmax",
    "target_fmin",
    "target_fmax",
]


class CellsAsChannels:
    """Lets the common checks in, which only make 2-D input: each cell becomes a channel."""

    def _read(self, X, reset):
        cells = validate_data(self, X, reset=reset, dtype=np.float64)
        return super()._read(cells[..., np.newaxis] * CARRIER + BACKGROUND, reset)

    def __sklearn_tags__(self):
        tags = super().__sklearn_tags__()
        tags.input_tags.two_d_array = True
        return tags


for _kind in TRANSFORMERS:  # at module level, so that they can be pickled
    globals()[_kind.__name__] = type(
        _kind.__name__, (CellsAsChannels, _kind), {"__module__": __name__}
    )


def two_dimensional(kind):
    params = build(kind, 100).get_params(deep=False)
    params.update({"window": 1.9} if kind is cfc.SlidingWindow else {})
    return globals()[kind.__name__](**params)


@over(TRANSFORMERS)
@pytest.mark.filterwarnings(
    "ignore::sklearn_cfc.CouplingWarning", "ignore::sklearn.exceptions.SkipTestWarning"
)
def test_common_checks(kind):
    expected = {}
    if kind in BETWEEN_ONLY:
        expected["check_fit2d_1feature"] = (
            "one channel has no pair, and the error speaks of channels"
        )
    results = estimator_checks.check_estimator(
        two_dimensional(kind), expected_failed_checks=expected
    )
    assert sum(result["status"] == "passed" for result in results) >= 45 - len(expected)
    assert {r["check_name"] for r in results if r["status"] == "xfail"} == set(expected)


@over(TRANSFORMERS)
@pytest.mark.filterwarnings("ignore::sklearn_cfc.CouplingWarning", "ignore:X .* feature names")
def test_feature_name_and_output_checks(kind):
    for check in (
        estimator_checks.check_transformer_get_feature_names_out,
        estimator_checks.check_transformer_get_feature_names_out_pandas,
        estimator_checks.check_get_feature_names_out_error,
        estimator_checks.check_dataframe_column_names_consistency,
        estimator_checks.check_set_output_transform,
        estimator_checks.check_set_output_transform_pandas,
        estimator_checks.check_global_output_transform_pandas,
    ):
        check(kind.__name__, two_dimensional(kind))


@over(TRANSFORMERS)
def test_every_column_is_described_and_safely_named(kind):
    model = build(kind, ch_names=["EEG Fp1:A1", "EEG Fp1,A1", 'O[2]<"']).set_output(
        transform="pandas"
    )
    features, table = model.fit_transform(X), model.features_
    assert list(table)[:12] == TABLE and not table.isna().any(axis=None)
    assert list(features) == list(table["name"]) and table["name"].is_unique
    assert all(re.fullmatch(r"[\w.+-]+", name) for name in features)
    assert (features.dtypes == np.float64).all() and model.n_features_in_ == 3


@over(TRANSFORMERS)
def test_fit_changes_no_parameter_and_survives_pickling(kind):
    model = build(kind, ch_names=NAMES)
    before = {name: pickle.dumps(value) for name, value in model.get_params().items()}
    with pytest.raises(NotFittedError):
        model.transform(X)
    features = model.fit_transform(X)
    assert {name: pickle.dumps(value) for name, value in model.get_params().items()} == before
    restored = pickle.loads(pickle.dumps(model))
    np.testing.assert_array_equal(restored.transform(X), features)
    pd.testing.assert_frame_equal(restored.features_, model.features_)
    np.testing.assert_array_equal(clone(model).fit(X).transform(X), features)


@over(TRANSFORMERS)
@pytest.mark.filterwarnings("ignore::sklearn_cfc.CouplingWarning")
def test_samples_that_could_be_written_to_are_left_alone(kind):
    # Such an array is read where it lies. A flat trace and a hole are what we would blank.
    for flat in (), (1, 2):
        data = X.copy()
        data[0, 0, 300:400] = 0
        if flat:
            data[flat] = 1
        before = data.copy()
        build(kind).fit_transform(data)
        np.testing.assert_array_equal(data, before)


@over(TRANSFORMERS)
def test_a_row_depends_on_its_own_epoch_alone(kind):
    model = build(kind).fit(X)
    features = model.transform(X)
    assert_same(np.vstack([model.transform(X[[k]]) for k in (7, 0, 3)]), features[[7, 0, 3]], 1e-10)
    with config_context(working_memory=0.05):
        assert_same(model.transform(X[::-1])[::-1], features, 1e-10)
        assert_same(build(kind, n_jobs=2).fit_transform(X), features, 1e-10)


@over([kind for kind in MEASURES if "channel_pairs" in kind._get_param_names()])
def test_pairs_are_the_same_however_they_are_grouped(kind):
    everything = (
        build(kind, channel_pairs="all").set_output(transform="pandas").fit_transform(X[:3])
    )
    for pairs in [(2, 0)], [(0, 1), (0, 2)], [(2, 1), (1, 0), (0, 0)]:
        with config_context(working_memory=0.3, transform_output="pandas"):
            some = build(kind, channel_pairs=pairs, n_jobs=2).fit_transform(X[:3])
        assert_same(some, everything[some.columns], 1e-10)


@over(TRANSFORMERS)
def test_in_a_cached_pipeline_and_a_union(kind, tmp_path):
    alone = build(kind).fit_transform(X)
    union = make_union(build(kind), cfc.Bicoherence(SFREQ, statistic="peak", f1_bands="theta"))
    for _ in range(2):
        scaled = make_pipeline(
            union, StandardScaler(with_mean=False, with_std=False), memory=str(tmp_path)
        )
        assert_same(scaled.fit_transform(X)[:, : alone.shape[1]], alone)
    assert_same(make_pipeline(build(kind)).fit(X).transform(X), alone)


def test_a_failed_fit_leaves_nothing_half_fitted():
    model = cfc.PhaseAmplitudeCoupling(SFREQ).fit(X)
    with pytest.raises(ValueError, match="method"):
        model.set_params(method="?").fit(X[:, :2])
    with pytest.raises(NotFittedError):
        model.transform(X[:, :2])


@pytest.fixture(scope="module")
def study():
    return cfc.datasets.make_eyes_open_closed(4, n_epochs=5, random_state=0)


@pytest.mark.parametrize("form", ["array", "epochs"])
def test_cross_validation_and_nested_grid_search(study, form, request):
    data, sfreq = study.X, study.sfreq
    if form == "epochs":
        data, sfreq = (
            to_mne(request.getfixturevalue("mne"), data, study.ch_names, sfreq=sfreq),
            None,
        )
    folds = {"groups": study.groups, "cv": GroupKFold(2), "error_score": "raise"}
    union = make_pipeline(cfc.make_cfc_union(sfreq), StandardScaler(), LogisticRegression())
    assert cross_val_score(union, data, study.y, **folds).mean() > 0.7

    mask = cfc.SurrogateMask(cfc.PhaseAmplitudeCoupling(sfreq), random_state=0)
    grid = {
        "surrogatemask__estimator__method": ["glm", "direct"],
        "surrogatemask__estimator__filter_bank__order": [2, 4],
    }
    search = GridSearchCV(
        make_pipeline(mask, StandardScaler(), LogisticRegression()),
        grid,
        cv=folds["cv"],
        error_score="raise",
    )
    assert search.fit(data, study.y, groups=study.groups).best_score_ > 0.7
    assert mask.estimator.filter_bank is None


def test_filter_bank_parameters_take_effect():
    tuned = cfc.PhaseAmplitudeCoupling(SFREQ).set_params(filter_bank__order=2).fit_transform(X)
    assert_same(
        tuned, cfc.PhaseAmplitudeCoupling(SFREQ, filter_bank=Butterworth(2)).fit_transform(X)
    )
    assert not np.allclose(tuned, cfc.PhaseAmplitudeCoupling(SFREQ).fit_transform(X))


def test_permutation_test_score(study):
    model = make_pipeline(
        cfc.BandPower(study.sfreq, relative=True), StandardScaler(), LogisticRegression()
    )
    *_, pvalue = permutation_test_score(
        model, study.X, study.y, groups=study.groups, cv=GroupKFold(2), n_permutations=19
    )
    assert pvalue == 0.05


def test_the_union_is_free_of_scale_and_of_warnings():
    data = coupled(sfreq=100)
    assert_same(
        cfc.make_cfc_union(100).fit_transform(data * 1e-13),
        cfc.make_cfc_union(100).fit_transform(data),
    )


def test_no_private_scikit_learn_import():
    imported = [
        f"{node.module}.{alias.name}"
        for path in Path(cfc.__file__).parent.rglob("*.py")
        for node in ast.walk(ast.parse(path.read_text("utf-8")))
        if isinstance(node, ast.ImportFrom) and not node.level and node.module.startswith("sklearn")
        for alias in node.names
    ]
    assert imported and not [name for name in imported if "._" in name]
