"""The stacks, the folds and the tests of a gain, each against a plain version."""

import itertools

import numpy as np
import pandas as pd
import pytest
from helpers import doubts
from numpy.testing import assert_allclose
from scipy import optimize, special, stats
from sklearn.base import BaseEstimator, ClassifierMixin, clone
from sklearn.linear_model import LogisticRegression, Ridge, RidgeClassifier
from sklearn.model_selection import GroupKFold, StratifiedGroupKFold

import sklearn_cfc as cfc
from sklearn_cfc.decoding._comparison import pose_problem
from sklearn_cfc.decoding._cross_validation import GroupScores
from sklearn_cfc.decoding._folds import make_folds
from sklearn_cfc.decoding._inference import Gain, association_pvalue, judge_coupling, judge_gain
from sklearn_cfc.decoding._scoring import make_scoring, row_weights
from sklearn_cfc.decoding._stack import ClassStack, DoseStack, held_out_evidence
from sklearn_cfc.decoding._summary import summarise
from sklearn_cfc.stats._design import read_design


def design_of(labels_of_groups, is_dose=None):
    y = [label for labels in labels_of_groups for label in labels]
    groups = [k for k, labels in enumerate(labels_of_groups) for _ in labels]
    return read_design(y, groups, len(y), is_dose)


@pytest.mark.parametrize("move_threshold", [True, False])
@pytest.mark.parametrize("n_classes", [2, 3])
def test_a_stack_of_classes_minimises_the_penalised_log_loss(rng, move_threshold, n_classes):
    y = np.arange(60) % n_classes
    truth = np.eye(n_classes)[y][:, np.newaxis]
    evidence = (
        rng.standard_normal((60, 3, n_classes)) + truth * [[2], [1], [-1]] + np.eye(n_classes)[0]
    )
    counts = rng.integers(1, 4, 60)
    stack = ClassStack(move_threshold).fit(evidence, y, counts * 1.0)

    centred = evidence - move_threshold * np.median(evidence.repeat(counts, axis=0), axis=0)
    standard = centred / np.median(np.abs(centred).max(axis=2), axis=0)[:, np.newaxis]
    bounded = 2 * np.sin(np.arctan(standard / 2))

    def log_odds(x):
        return np.einsum("m,rmc->rc", x[:3], bounded) + move_threshold * x[3:]

    def loss(x):
        return -counts @ special.log_softmax(log_odds(x), axis=1)[np.arange(60), y] + x @ x / 8

    limits = [(0.01, None), (0, None), (0, None)] + [(None, None)] * n_classes
    best = optimize.minimize(loss, np.ones(3 + n_classes), bounds=limits).x
    assert_allclose(
        stack.predict_proba(evidence), special.softmax(log_odds(best), axis=1), atol=1e-3
    )
    expected = np.diff(log_odds(best))[:, 0] if n_classes == 2 else log_odds(best)
    assert_allclose(stack.decision_function(evidence), expected, atol=0.01)
    assert stack.weights_[2] == 0


def test_a_model_that_is_mostly_silent_or_always_wrong_keeps_its_decisions():
    y = np.arange(20) % 2
    sparse = ((2 * y - 1) * (np.arange(20) < 4))[:, None, None] * np.array([-1.0, 1])
    stack = ClassStack(False).fit(np.hstack([0 * sparse, sparse]), y, np.ones(20))
    assert stack.scale_[1] == 0.2 and stack.weights_[0] == 0.01 and stack.weights_[1] > 0.5
    wrong = (1 - 2 * y)[:, None, None] * np.array([-1.0, 1])
    assert (ClassStack(False).fit(wrong, y, np.ones(20)).predict(wrong) == 1 - y).all()


@pytest.mark.parametrize("unit", [1e-9, 1e6])
def test_a_stack_of_doses_is_a_bounded_weighted_regression(rng, unit):
    y = unit * (5 + rng.standard_normal(40))
    noise = unit * rng.standard_normal((3, 40))
    evidence = np.column_stack([y + noise[0], y + 2 * noise[1], noise[2] - y, np.full(40, unit)])
    weights = rng.uniform(1, 3, 40)
    stack = DoseStack().fit(evidence[..., np.newaxis], y, weights)
    X = np.c_[evidence[:, :2], np.full(40, unit)]
    slopes = np.linalg.lstsq(np.sqrt(weights)[:, None] * X, np.sqrt(weights) * y, rcond=None)[0]
    assert_allclose(stack.predict(evidence[..., np.newaxis]), X @ slopes)
    assert DoseStack().fit(y[:, None, None] / 10, y, weights).weights_ == 2
    assert DoseStack().fit(evidence[..., np.newaxis], 0 * y, weights).weights_.tolist() == [0] * 4


class Threshold(ClassifierMixin, BaseEstimator):
    def fit(self, X, y):
        self.classes_ = np.unique(y)
        return self

    def predict(self, X):
        return 1 * (X[:, 0] > 0)


@pytest.mark.parametrize("model", [LogisticRegression(), RidgeClassifier(), Threshold()], ids=repr)
def test_evidence_is_a_models_most_graded_output(rng, model):
    y = np.arange(30) % 2
    X = np.c_[y - 0.5 + rng.standard_normal(30), np.ones(30)]
    found = held_out_evidence(model, X, y, np.arange(20), np.arange(20, 30))
    fitted = clone(model).fit(X[:20], y[:20])
    lead = getattr(fitted, "decision_function", lambda x: np.sign(x[:, 0]))(X[20:])
    assert_allclose(found, np.outer(lead, [-0.5, 0.5]))


def held_out_groups(design, cv=None):
    return [sorted(set(design.group_of_row[fold.test])) for fold in make_folds(cv, design)]


def test_folds_between_groups_have_each_class_or_the_whole_range():
    assert held_out_groups(design_of("aaabbbbbb")) == [[0, 3, 6], [1, 4, 7], [2, 5, 8]]
    doses = design_of([[9.0], [1], [5], [3], [7], [2], [8], [4], [6]])
    assert held_out_groups(doses, 3) == [[1, 4, 7], [2, 5, 6], [0, 3, 8]]
    assert len(held_out_groups(doses)) == 8
    assert held_out_groups(design_of(["ab", "a", "b"] * 3), 3) == [[0, 1, 2], [3, 4, 5], [6, 7, 8]]


def test_folds_within_groups_are_scikit_learns():
    subjects = ["aab", "abbbb", "ab", "aaaab", "abb", "ab"]
    for design, splitter in [
        (design_of(subjects), StratifiedGroupKFold(3)),
        (
            design_of([[float(ord(x) * (k + 1)) for x in s] for k, s in enumerate(subjects)]),
            GroupKFold(3),
        ),
    ]:
        expected = splitter.split(design.labels, design.level_of_row, design.group_of_row)
        assert [fold.test.tolist() for fold in make_folds(3, design)] == [
            x.tolist() for _, x in expected
        ]


@pytest.mark.parametrize(
    ("subjects", "cv", "cause"),
    [
        (["ab"] * 3, None, "4 or more groups"),
        ("aabbbb", None, r"class a is in only 2 .* class\.$"),
        ([[0, 1]] * 4 + [[0, 2]], None, "pass them as floats"),
        ("aaabbb", 2, "every class in 2 or more"),
        ([[1.0], [2], [3], [4]], 2, "3 or more groups"),
        ([[1.0, 2, 3]] * 4, [(range(3), range(3, 12))], "2 or more groups"),
        (["ab"] * 4, [(range(6), range(6, 8))], "only one group"),
    ],
)
def test_folds_with_too_little_are_refused(subjects, cv, cause):
    with pytest.raises(ValueError, match=cause):
        make_folds(cv, design_of(subjects))


def test_rows_share_their_cell_and_cells_their_class():
    assert_allclose(12 * row_weights(design_of(["aab", "a", "a"])), [1, 1, 6, 2, 2])
    assert_allclose(6 * row_weights(design_of([[1.0, 2, 2], [3]])), [1, 1, 1, 3])


def test_the_default_score_of_a_dose_is_the_absolute_error():
    y = np.array([1.0, 2, 6])
    stack = DoseStack().fit(np.zeros((3, 1, 1)), y, np.ones(3))
    score = make_scoring(None, None, design_of([y])).score
    assert score(stack, np.zeros((3, 1, 1)), y, np.array([1, 1, 2])) == pytest.approx(-9 / 4)


@pytest.mark.parametrize(
    ("subjects", "fewest"),
    [(["ab"], 6), (["abc"], 5), (["a", "b"], 7), ([[1.0], [2], [3]], 5), (["ab", "ab", "a"], 5)],
)
def test_the_groups_that_a_design_needs(subjects, fewest):
    for n_groups in fewest - 1, fewest:
        design = design_of((subjects * 7)[:n_groups])
        with doubts() as messages:
            pose_problem(design.labels, design.group_of_row, len(design.labels), None, None, None)
        assert [f"needs {fewest} or more" in x for x in messages] == [True] * (n_groups < fewest)


def scores_of(**columns):
    table = pd.DataFrame(columns).rename(columns=lambda name: name.replace("_and_", "+"))
    return GroupScores(table, np.full(len(table), 1 / len(table)), None)


def test_a_gain_has_students_interval_and_the_larger_of_two_p_values(rng):
    gains = 0.3 + rng.standard_normal(8)
    scores = scores_of(power=np.ones(8), both=1 + gains, chance=np.ones(8), coupling=1 + gains)
    exact = np.mean(
        np.array(list(itertools.product([1, -1], repeat=8))) @ gains >= gains.sum() - 1e-9
    )
    gain = judge_gain(scores, 0, np.random.RandomState(0))
    assert_allclose(gain.interval, stats.ttest_1samp(gains, 0).confidence_interval())
    assert_allclose(
        [gain.size, gain.pvalue, judge_coupling(scores, 0, rng)], [gains.mean(), exact, exact]
    )
    assert judge_gain(scores, 0.99, rng).pvalue == judge_coupling(scores, 0.99, rng) == 0.99


@pytest.mark.parametrize(
    ("control", "verdict", "ending"),
    [
        (
            [0.06] * 8,
            "gain +0.06, so this control explains it",
            "Do not report the gain as coupling.",
        ),
        (
            [0.3, -0.3] * 4,
            "gain nothing, which is not significantly less",
            "Do not report the gain as coupling.",
        ),
        (
            [0.04] * 8,
            "gain +0.04, which is significantly less",
            "Neither control explains the gain.",
        ),
    ],
)
def test_a_control_explains_a_gain_from_half_of_it(rng, control, verdict, ending):
    half = np.full(8, 0.5)
    scores = scores_of(
        chance=half, power=half, coupling=half + 0.3, both=half + 0.1,
        power_and_surrogate=half - 0.2, power_and_band_shifted=half + control,
    )  # fmt: skip
    text = summarise(
        design_of(["ab"] * 9), scores, "score", Gain(0.1, (0.012, 0.2), 0.01), 0.2, rng
    )
    assert verdict in text and text.endswith(ending) and "the 8 subjects that were held out" in text
    assert "(+0.10; 95% interval +0.012 to +0.20; p = 0.01)" in text and "gain -0.20" in text


def plain_association(features, design, with_spread):
    """The largest z-score of three statistics, within and between groups as the labels vary."""
    standard = stats.zscore(features)
    standard = np.c_[standard, np.abs(standard)] if with_spread else standard
    means = pd.DataFrame(standard).groupby(design.cell_of_row).mean()
    views = {"within": means - means.groupby(design.group_of_cell).transform("mean")}
    views["between"] = means - means.mean()
    is_complete = design.n_groups_of_level.min() == design.n_groups
    if design.varies == "between" or is_complete:
        views = {design.varies: views[design.varies]}
    labels = design.levels[design.level_of_cell]
    targets = stats.zscore(
        labels[:, None] if design.is_dose else 1.0 * (labels[:, None] == design.levels)
    )
    draws = design.shuffled_cells(1999, np.random.RandomState(0))
    shuffled = targets[np.vstack([np.arange(len(labels)), draws])]  # (n_draws, n_cells, n_targets)
    statistics = []
    for view in map(np.array, views.values()):
        gram = view @ view.T
        ridge = np.trace(gram) / min(view.shape) / 10
        for form in gram, gram @ np.linalg.inv(gram + ridge * np.eye(len(gram))):
            statistics.append(np.sum(shuffled * (form @ shuffled), axis=(1, 2)))
        units = view / np.linalg.norm(view, axis=0)
        statistics.append(np.sum((units.T @ shuffled) ** 2, axis=2).max(axis=1))
    largest = stats.zscore(statistics, axis=1).max(axis=0)
    return np.mean(largest >= largest[0] - 1e-9)


@pytest.mark.parametrize("with_spread", [False, True])
@pytest.mark.parametrize(
    "subjects",
    [
        ["aab"] * 9,
        ["abc"] * 6,
        "aaaaabbbbbbb",
        ["ab", "a", "b"] * 4,
        ["ab", "bc"] * 4,
        [[1.0, 2, 7]] * 6,
    ],
    ids=str,
)
def test_the_test_of_association_against_a_plain_one(rng, subjects, with_spread):
    design = design_of(subjects)
    features = np.exp(rng.standard_normal((len(design.labels), 4))) * [1e-9, 1, 1, 1e6]
    with_idle = np.c_[features, np.full(len(features), 3.0), 1 + 1e-15 * rng.random(len(features))]
    found = association_pvalue(with_idle, design, np.random.RandomState(0), with_spread)
    assert found == pytest.approx(plain_association(features, design, with_spread), abs=1e-3)


def test_a_pattern_is_a_correlation_within_subjects_where_labels_vary_there(rng):
    table = pd.DataFrame({"s": np.arange(48) // 4, "x": np.arange(48.0) % 4})
    level = rng.standard_normal(12)[table["s"]]
    values = np.c_[table["x"], 100 * level - table["x"], np.ones(48)]
    patterns = cfc.Study(values, table, groups="s").decode("x", cv=3).patterns["pattern"]
    assert_allclose(patterns, [1, -1, np.nan], atol=1e-3)
    table["x"] = level
    patterns = cfc.Study(np.c_[level, 5 - level], table, groups="s").decode("x", cv=3).patterns
    assert_allclose(patterns["pattern"], [1, -1], atol=1e-2)


def test_groups_are_dealt_by_their_mean_label():
    doses = design_of([[4.0], [1, 2, 3], [3], [1], [5], [2, 3]])
    assert held_out_groups(doses, 2) == [[0, 3, 5], [1, 2, 4]]


@pytest.mark.filterwarnings("error")
def test_a_class_with_fewer_rows_than_folds_is_not_stratified():
    design = design_of(["aab"] * 3 + ["aac"] * 3)
    expected = GroupKFold(5).split(design.labels, groups=design.group_of_row)
    assert [fold.test.tolist() for fold in make_folds(5, design)] == [
        x.tolist() for _, x in expected
    ]


@pytest.mark.parametrize("labels", [[*"ab"], [1.0, 2, 4]])
def test_a_scorer_is_tried_on_right_and_on_wrong_predictions(labels):
    design = design_of([labels] * 4)
    model = Ridge() if design.is_dose else LogisticRegression()

    def is_right(stack, evidence, y):
        found = stack.predict(evidence)
        return np.allclose(found, y, atol=0.1) if design.is_dose else (found == y).all()

    assert make_scoring(is_right, model, design).name == "score"
    with pytest.raises(ValueError, match="right and wrong predictions score 1 and nan"):
        make_scoring(lambda *x: 1.0 if is_right(*x) else np.nan, model, design)


def test_a_score_that_is_undefined_for_one_model_is_refused(rng):
    def unless_undecided(stack, evidence, y):
        return np.mean(stack.predict(evidence) == y) if evidence.any() else np.nan

    table = pd.DataFrame({"s": np.arange(24) // 4, "x": [*"ab"] * 12})
    with pytest.raises(ValueError, match="score is undefined for the group"):
        cfc.Study(rng.random((24, 1)), table, groups="s").decode(
            "x", scoring=unless_undecided, cv=2
        )


def test_batches_of_shuffles_change_nothing(rng, monkeypatch):
    design = design_of(["ab"] * 8)
    features = rng.standard_normal((16, 3))
    expected = association_pvalue(features, design, np.random.RandomState(0))
    monkeypatch.setattr("sklearn_cfc.decoding._inference._BATCH_VALUES", 5000)
    assert association_pvalue(features, design, np.random.RandomState(0)) == expected
