"""Gaps decide no score, and the summary says where they follow the target."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_array_equal
from sklearn.ensemble import RandomForestClassifier
from sklearn.impute import SimpleImputer
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import FunctionTransformer

import sklearn_cfc as cfc
from sklearn_cfc.decoding._gaps import are_common, fill_gaps
from sklearn_cfc.stats._design import read_design

pytestmark = pytest.mark.filterwarnings("ignore::sklearn_cfc.CouplingWarning")

PAC = cfc.Pooled(cfc.PhaseAmplitudeCoupling(phase_bands="theta", amplitude_bands=(30, 50)))
NAMES = ["O1", "O2", "T7", "T8", "P7", "P8"]


def test_gaps_are_filled_from_the_training_rows():
    design = read_design([0, 1] * 3, [0, 0, 1, 1, 2, 2], 6)
    features = np.array([[1, 3, np.nan, 5, 100, np.nan], [np.nan] * 4 + [7, 8]]).T
    filled = fill_gaps(features, design, np.arange(4))
    assert filled.T.tolist() == [[1, 3, 3, 5, 100, 3], [0] * 6]


@pytest.mark.parametrize(
    ("labels", "expected"), [("aaaabbbb", [1, 0, 0]), (np.arange(8.0), [1, 1, 0])]
)
def test_a_feature_needs_half_of_the_subjects_and_with_classes_in_each(labels, expected):
    """The first subject has most rows, and counts once."""
    n_rows = [9, 2, 2, 2, 2, 2, 2, 2]
    design = read_design(np.repeat(list(labels), n_rows), np.arange(8).repeat(n_rows), 23)
    has = np.array([[1, 1, 0, 0, 0, 0, 1, 1], [1, 1, 1, 1, 1, 0, 0, 0], [1, 1, 0, 0, 1, 0, 0, 0]])
    features = np.where(has.T.repeat(n_rows, axis=0), 1.0, np.nan)
    features[-1] = np.nan  # a subject has what any of its rows has
    assert_array_equal(are_common(features, design, np.arange(23)), expected)


def raws_of(mne, rng, channels_of_row, alpha=0):
    times = np.arange(768) / 128
    raws = []
    for channels, size in zip(channels_of_row, np.broadcast_to(alpha, len(channels_of_row))):
        samples = rng.standard_normal((6, len(times))) + size * np.sin(2 * np.pi * 10 * times)
        raw = mne.io.RawArray(1e-5 * samples, mne.create_info(NAMES, 128, "eeg"))
        raws.append(raw.pick(channels))
    return raws


def test_channels_that_few_subjects_have_change_no_score(mne, rng):
    table = pd.DataFrame({"s": np.arange(16) // 2, "closed": np.arange(16) % 2})
    raws = raws_of(mne, rng, [NAMES] * 2 + [NAMES[:2]] * 14, table["closed"])
    with_rare, without = (
        cfc.measure_study(PAC, X, table, groups="s").decode("closed", scoring="neg_log_loss", cv=4)
        for X in (raws, [raw.copy().pick(NAMES[:2]) for raw in raws])
    )
    pd.testing.assert_frame_equal(
        with_rare.scores.iloc[:, :3], without.scores.iloc[:, :3], atol=1e-4
    )
    counts = "4 of the 6 features of coupling and 120 of the 180 features of power"
    assert counts in with_rare.summary and counts in cfc.diagnostics.describe_methods(with_rare)
    assert "left out" not in without.summary and "missing follows" not in with_rare.summary


@pytest.mark.parametrize("estimator", [PAC, make_pipeline(PAC, SimpleImputer(add_indicator=True))])
def test_channels_that_one_group_lacks_do_not_decode_it(mne, rng, estimator):
    table = pd.DataFrame({"s": range(16), "group": ["control", "patient"] * 8})
    study = cfc.measure_study(
        estimator, raws_of(mne, rng, [NAMES, NAMES[:2]] * 8), table, groups="s"
    )
    result = study.decode("group", model=RandomForestClassifier(5, random_state=0), cv=2)
    assert result.mean_scores[["power", "coupling"]].max() < 0.8 and result.pvalue_coupling > 0.05
    assert "Which channels are missing follows group: P7, P8, T7, T8." in result.summary
    assert "4 of the 6 features of coupling" in result.summary
    assert "were filled" not in cfc.diagnostics.describe_methods(result)


def summary_of(rng, is_missing):
    values = pd.DataFrame(np.where(is_missing, np.nan, rng.standard_normal(is_missing.shape)))
    table = pd.DataFrame({"s": range(40), "ill": np.arange(40) >= 20})
    return cfc.Study(values.add_prefix("x"), table, groups="s").decode("ill", cv=2).summary


def test_only_the_gaps_that_follow_the_target_are_named(rng):
    is_missing = np.zeros((40, 4), bool)
    is_missing[::4, 0] = is_missing[20:36, 1] = is_missing[:, 2] = True
    summary = summary_of(rng, is_missing)
    assert "features are missing follows ill: x1." in summary and "1 of the 4 features" in summary
    is_missing[:, 1] = False
    assert "follows" not in summary_of(rng, is_missing)


def test_gaps_that_are_scattered_over_one_group_are_named_together(rng):
    is_missing = np.zeros((40, 21), bool)
    is_missing[20:, :20] = np.eye(20)
    assert "follows ill: x0, x1, x2, x3, x4, x5, x6, x7 and 12 more" in summary_of(rng, is_missing)


def test_missing_channels_are_named_for_other_peoples_features_too(mne, rng):
    table = pd.DataFrame({"s": range(16), "group": ["control", "patient"] * 8})
    spread = FunctionTransformer(lambda X: X.std(axis=-1))
    study = cfc.measure_study(spread, raws_of(mne, rng, [NAMES, NAMES[1:]] * 8), table, groups="s")
    assert "missing follows group: O1." in study.decode("group", cv=2).summary


def test_gaps_in_one_class_of_three_are_named(rng):
    table = pd.DataFrame({"s": range(30), "x": [*"abc"] * 10})
    values = pd.DataFrame({"whole": rng.random(30), "part": rng.random(30)})
    values.loc[table["x"] == "c", "part"] = np.nan
    assert "follows x: part." in cfc.Study(values, table, groups="s").decode("x", cv=2).summary
