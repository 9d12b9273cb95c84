"""Designs, estimators, controls and warnings of compare_conditions."""

import numpy as np
import pandas as pd
import pytest
from helpers import NAMES, SFREQ, doubts, noise, pac, to_mne, warns_once
from numpy.testing import assert_allclose
from scipy import signal
from sklearn.decomposition import PCA
from sklearn.feature_selection import SelectKBest
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer, StandardScaler

import sklearn_cfc as cfc
from sklearn_cfc import plot
from sklearn_cfc.stats import compare_conditions

PVALUES = ["pvalue", "pvalue_beyond_surrogates", "pvalue_beyond_power"]
Y = np.tile(["off", "off", "on", "on"], 12)
GROUPS = np.arange(48) // 4


def simulate():
    """Cz is coupled in the condition "on", and nothing else is."""
    rng = np.random.default_rng(0)

    def trace(depth):
        slow = signal.hilbert(noise(rng, 1000, SFREQ, (5, 7)))
        gain = (1 + depth * np.cos(np.angle(slow))) / np.sqrt(1 + depth**2 / 2)  # of one power
        return (
            slow.real
            + 0.5 * gain * noise(rng, 1000, SFREQ, (34, 40))
            + 0.2 * noise(rng, 1000, SFREQ)
        )

    X = np.array([[trace(0), trace(0.9 * (label == "on")), trace(0)] for label in Y])
    X.flags.writeable = False
    return X


X = simulate()


def compare(estimator=None, X=X, y=Y, groups=GROUPS, **options):
    options = {"n_permutations": 999, "random_state": 0, **options}
    estimator = pac() if estimator is None else estimator
    return compare_conditions(estimator, X, y, groups=groups, **options)


def found(result, test="pvalue_beyond_power"):
    return result.features.loc[result.features[test] <= 0.05, "seed_channel"].unique().tolist()


@pytest.mark.parametrize(
    "estimator",
    [
        pac(),
        cfc.Cleaned(pac()),
        make_union(pac(), pac(method="glm")),
        make_pipeline(pac(), StandardScaler()),
        cfc.SlidingWindow(pac(method="direct"), window=3, step=1),
        cfc.SurrogateScore(pac(), n_surrogates=19, random_state=0),
        cfc.RegionAverage(pac(), regions={"Cz": ["Cz"], "others": ["Fz", "Oz"]}),
    ],
    ids=lambda estimator: type(estimator).__name__,
)
def test_a_planted_coupling_survives_both_controls(estimator):
    result = compare(estimator)
    assert found(result) == ["Cz"] and "neither control explains" in result.summary
    assert result.design.startswith("paired") and not hasattr(estimator, "sfreq_")
    assert (np.diff(result.features[PVALUES], axis=1) >= 0).all()


def test_recordings_and_epochs_of_mne(mne):
    recordings = [to_mne(mne, X[row : row + 2]) for row in range(0, 48, 2)]
    result = compare(cfc.Pooled(pac()), recordings, Y[::2], GROUPS[::2], correction="cluster")
    assert "Cz" in found(result) and "not that of its features" in result.summary


def test_means_are_those_of_each_subject_and_condition():
    means = compare().means.set_index(["group", "condition", "seed_channel"])["value"]
    assert means[3, "on", "Oz"] == pytest.approx(pac().fit_transform(X[14:16])[:, 2].mean())
    assert len(means) == 12 * 2 * 3


def test_the_contrast_sets_the_sign():
    default = compare().features
    assert default["effect"][1] > 0
    assert_allclose(compare(contrast=("off", "on")).features["effect"], -default["effect"])


def test_several_conditions_and_a_choice_of_two():
    y = np.where(np.arange(48) % 4 == 0, "before", Y)
    assert found(compare(y=y)) == ["Cz"]
    assert found(compare(y=y, contrast=("before", "off")), "pvalue") == []


def test_between_subjects_and_in_one_subject():
    between = compare(groups=np.arange(48) // 2)
    assert between.design.startswith("independent") and found(between) == ["Cz"]
    alone = compare(groups=None)
    assert "Cz" in found(alone) and "does not generalise" in alone.summary


def test_a_subject_without_a_condition_is_left_out_and_named():
    names = np.char.add("sub", GROUPS.astype(str))
    with warns_once("sub0"):
        result = compare(X=X[2:], y=Y[2:], groups=names[2:])
    assert "sub0" in result.design and "11 subjects" in result.design
    without = compare(X=X[4:], y=Y[4:], groups=names[4:])
    assert_allclose(result.features["effect"], without.features["effect"])


def test_no_step_sees_the_labels():
    with warns_once("SelectKBest"):
        assert len(compare(make_pipeline(pac(), SelectKBest(k=1))).features) == 3


def test_mixed_columns_cannot_be_held_against_power():
    with warns_once("cannot be traced"):
        features = compare(make_pipeline(pac(), PCA(2))).features
    assert features["pvalue"].min() < 0.05 and (features["pvalue_beyond_power"] == 1).all()


@pytest.mark.parametrize("correction", ["max", "cluster", "fdr"])
def test_threads_change_nothing(correction, capsys):
    options = {"groups": np.arange(48) // 2, "correction": correction}
    if correction == "cluster":
        options["adjacency"] = {"Fz": ["Cz"], "Cz": ["Oz"]}
    two = compare(n_jobs=2, verbose=True, **options)
    pd.testing.assert_frame_equal(two.features, compare(**options).features)
    assert "Permutations" in capsys.readouterr().err


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"X": X[:20], "y": Y[:20], "groups": GROUPS[:20]}, "With 5 subjects"),
        ({"n_permutations": 9}, "With n_permutations=9"),
        ({"n_permutations": 39, "correction": "bonferroni"}, "n_permutations=60"),
    ],
)
def test_a_level_out_of_reach_warns(options, cause):
    with warns_once(cause):
        compare(**options)


def test_an_amount_of_signal_that_follows_the_condition_warns():
    spoiled = X.copy()
    spoiled[Y == "on", :, :300] = np.nan
    with warns_once("amount of signal follows"):
        compare(cfc.Cleaned(pac()), spoiled)
    with doubts() as messages:
        compare(cfc.Cleaned(pac(), duration=2), spoiled)
    assert not any("amount of signal follows" in message for message in messages)


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"contrast": ("on", "of")}, "two different labels"),
        ({"covariates": GROUPS}, "leave covariates out"),
        ({"groups": None, "covariates": Y}, "tell the condition"),
        ({"groups": np.arange(48) // 2, "covariates": np.arange(48)}, "varies within"),
        ({"correction": "holm"}, "correction"),
        ({"adjacency": np.eye(3)}, "correction='cluster'"),
        ({"correction": "cluster", "adjacency": np.eye(2)}, "each of the 3 channels"),
    ],
)
def test_bad_requests_are_refused(options, cause):
    with pytest.raises(ValueError, match=cause):
        compare(**options)


def test_several_conditions_keep_their_sign_and_name_their_contrast(mne):
    y = np.where(Y == "on", 0, np.arange(48) % 2 * 10 + 10)
    result = compare(y=y)
    line = result.features.iloc[1]
    assert line["effect"] < 0 and line["contrast"] in ("10 - 0", "20 - 0")
    assert f"{line['contrast'][:2]} minus 0 is -" in result.summary
    plt = pytest.importorskip("matplotlib.pyplot")
    drawn = plot.TopomapDisplay.from_result(result, contrast="20 - 10")
    assert_allclose(drawn.values_, compare(y=y, contrast=(20, 10)).features["effect"])
    assert result.features["contrast"].nunique() > 1
    with pytest.raises(ValueError, match="different contrasts"):
        plot.TopomapDisplay.from_estimator(result.estimator, values=result.features["effect"])
    plt.close("all")


def test_covariates_go_to_their_subjects(rng):
    """Also once a subject with both conditions has been dropped."""
    subjects = np.array([7, 7, *rng.permutation(np.arange(8, 30))])
    ages = pd.Series(rng.uniform(20, 70, 23), np.arange(7, 30), name="age")
    options = {"X": X[::2], "y": Y[::2], "groups": subjects}
    is_on = Y[4::2] == "on"
    model = np.column_stack([is_on, ages[subjects[2:]], np.ones(22)])
    expected = np.linalg.lstsq(model, pac().fit_transform(X[4::2]), rcond=None)[0][0]
    tables = ages, ages[::-1].rename_axis("id").reset_index(), ages[subjects].to_numpy()
    for table in tables:
        with warns_once("Left out"):
            assert_allclose(compare(covariates=table, **options).features["effect"], expected)
    with pytest.raises(ValueError, match="two ways"):
        compare(covariates=pd.DataFrame({"age": np.arange(31)}), **options)


def test_a_missing_label_in_a_list_is_refused():
    with pytest.raises(ValueError, match="missing"):
        compare(y=[np.nan, *Y[1:].tolist()])


def test_the_wrong_tool_names_the_right_one():
    assert "scale='auto'" in compare().summary and "scale=" not in compare(scale="auto").summary
    assert "study.test" in compare(y=np.char.add(Y, ["_open", "_shut"] * 24)).design
    with warns_once("unequal numbers of epochs"):
        compare(y=np.arange(48) % 4 > 0)


def test_the_smallest_p_is_exact():
    assert compare(n_permutations=19).features["pvalue"].min() == 0.05


def test_figures_of_the_table(mne):
    plt = pytest.importorskip("matplotlib.pyplot")
    result = compare(make_union(pac(), cfc.Coherence(SFREQ, bands="theta", ch_names=NAMES)))
    features = result.features
    display = plot.EffectDisplay(result, n_strongest=2).plot()
    assert display.table_["seed_channel"].iloc[0] == "Cz"
    assert_allclose(display.points_.get_offsets()[:, 0], display.table_["effect_size"])
    is_filled = (display.dots_.get_facecolors()[:, :3] < 1).any(axis=1)
    pvalues = display.table_[PVALUES].to_numpy().ravel()
    assert is_filled.tolist() == (pvalues[~np.isnan(pvalues)] <= 0.05).tolist()

    options = {"values": features["effect"], "significant": features["pvalue"] <= 0.05}
    for kind, measure in [
        (plot.ComodulogramDisplay, "pac"),
        (plot.TopomapDisplay, "pac"),
        (plot.ConnectionDisplay, "coherence"),
    ]:
        drawn = kind.from_estimator(result.estimator, select={"measure": measure}, **options)
        assert "on minus off" in drawn.figure_.axes[-1].get_ylabel()
    with pytest.raises(ValueError, match="True or False"):
        options["significant"] = features["pvalue"]
        plot.ComodulogramDisplay.from_estimator(result.estimator, **options)
    plt.close("all")


def test_on_the_log_scale_means_are_geometric_and_other_peoples_features_are_doubted():
    def signs(X):
        return np.sign(X[:, 0, :1]) * np.exp(X[:, 1, :1])

    union = make_union(pac(), FunctionTransformer(signs))
    with warns_once("1 features cannot be traced"):
        result = compare_conditions(union, X, Y, groups=GROUPS, scale="log")
    values = union.fit_transform(X).reshape(24, 2, 4)
    expected = np.c_[np.sqrt(values[..., :3].prod(axis=1)), values[..., 3].mean(axis=1)]
    assert_allclose(result.means["value"], expected.ravel())
