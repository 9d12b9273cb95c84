"""Columns traced back to channels and bands, through whatever holds our transformers."""

import numpy as np
import pandas as pd
import pytest
import sklearn
from helpers import NAMES, SFREQ, coupled, frame, pac
from numpy.testing import assert_allclose
from sklearn.compose import ColumnTransformer
from sklearn.decomposition import PCA
from sklearn.feature_selection import SelectKBest
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import sklearn_cfc as cfc

X, Y = coupled(), np.arange(10) % 2


def test_long_frame_through_a_union_and_a_pipeline():
    union = make_union(pac(), cfc.BandPower(SFREQ, bands="theta", ch_names=NAMES))
    model = make_pipeline(union, StandardScaler(), SelectKBest(k=4), LogisticRegression()).fit(X, Y)
    long = cfc.to_long_frame(union, union.transform(X))
    power = long.query("measure == 'power' and seed_channel == 'Cz'")
    assert list(power["epoch"]) == list(range(10))
    assert_allclose(
        power["value"], cfc.BandPower(SFREQ, bands="theta").fit_transform(X[:, 1]).ravel()
    )
    weights = cfc.to_long_frame(model, model[-1].coef_)
    assert list(weights["name"]) == list(model[:-1].get_feature_names_out())
    prepared = make_pipeline(FunctionTransformer(np.negative), union).fit(X)
    assert_allclose(cfc.to_long_frame(prepared, prepared.transform(X))["value"], long["value"])
    shuffled = frame(union).iloc[:, ::-1]
    assert_allclose(cfc.to_long_frame(union, shuffled)["value"], long["value"])
    with pytest.raises(ValueError, match="makes 6 features"):
        cfc.to_long_frame(union, np.ones((2, 5)))
    with pytest.raises(ValueError, match="PCA mixes"):
        cfc.to_long_frame(make_pipeline(pac(), PCA(2)).fit(X), np.ones(2))


def weights(*steps, data=X):
    model = make_pipeline(*steps, StandardScaler(), LogisticRegression()).fit(data, Y)
    return cfc.to_long_frame(model, model[-1].coef_)


@pytest.mark.parametrize("column", ["eeg", ["eeg"]], ids=str)
def test_epochs_in_a_column_beside_covariates(column):
    table = pd.DataFrame({"age": np.arange(10.0), "eeg": list(X)}, index=list("abcdefghij"))
    columns = ColumnTransformer([("cfc", pac(), column)], remainder="passthrough")
    long = weights(columns, data=table)
    assert list(long["seed_channel"]) == [*NAMES, ""] and long["name"][3] == "remainder__age"
    if column == "eeg" and sklearn.__version__.startswith("1.6."):
        pytest.skip("this scikit-learn drops the index of a Series from pandas output")
    features = columns.set_output(transform="pandas").fit_transform(table)
    assert list(features.index) == list(table.index)
    assert_allclose(features.iloc[:, :3], pac().fit_transform(X))


def test_frozen_and_foreign_members():
    assert list(weights(FrozenEstimator(pac().fit(X)))["seed_channel"]) == NAMES
    long = weights(make_union(FunctionTransformer(lambda x: x[:, :2, 0]), pac()))
    assert list(long["measure"]) == ["functiontransformer"] * 2 + ["pac"] * 3
    assert list(long["seed_channel"]) == ["", "", *NAMES]


def test_polars_columns_are_matched_by_name():
    pytest.importorskip("polars")
    model = pac().set_output(transform="polars")
    features = model.fit_transform(X)
    long = cfc.to_long_frame(model, features.select(features.columns[::-1]))
    assert_allclose(long["value"], features.to_numpy().ravel())
