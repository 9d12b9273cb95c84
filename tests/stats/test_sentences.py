"""What the summaries say of a design and of its findings, on tables whose truth is known."""

import numpy as np
import pandas as pd
import pytest
from helpers import doubts, warns_once

import sklearn_cfc as cfc
from sklearn_cfc.stats._cells import make_cells
from sklearn_cfc.stats._description import describe_cells, doubt_blocks, doubt_row_counts
from sklearn_cfc.stats._design import read_design
from sklearn_cfc.stats._estimability import doubt_few_subjects, doubt_thin_findings
from sklearn_cfc.stats._findings import PVALUES
from sklearn_cfc.stats._means import Tables
from sklearn_cfc.stats._one_factor import plan_one_factor
from sklearn_cfc.stats._summary import summarise_term
from sklearn_cfc.stats._variables import read_model
from sklearn_cfc.study._measuring.columns import bare_columns, unknown_traits

nan = np.nan
SUBJECTS = np.arange(24) // 2
TABLE = pd.DataFrame(
    {"s": SUBJECTS, "drug": ["off", "on"] * 12, "ill": SUBJECTS >= 6, "age": 20.5 + SUBJECTS}
)


def cells_of(formula, covariates=None, table=TABLE):
    names, groups = np.unique(table["s"], return_inverse=True)
    return make_cells(read_model(formula, covariates, table), groups, names)


def said(function, *arguments):
    with doubts() as messages:
        function(*arguments)
    return " ".join(messages)


def test_each_variable_is_described():
    assert describe_cells(cells_of("drug:ill", "age"), True) == (
        "The design has 12 subjects and 24 rows. drug is a factor within subjects, with these "
        "levels and numbers of subjects: off (12), on (12). ill is a factor between subjects, with "
        "these levels and numbers of subjects: False (6), True (6). The covariate age is a slope "
        "between subjects, from 20.5 to 31.5 in 12 values. The model also holds drug, ill, "
        "untested. What never changes within a subject (age) does not enter the terms within "
        "subjects. If it may change the response, add its interaction to the covariates, as in "
        "age:drug. To allow for the order of conditions, make the visit a covariate."
    )
    assert "never changes" not in describe_cells(cells_of("ill", "age"), True)
    assert "never changes" not in describe_cells(cells_of("age", "drug"), True)
    assert "(age)" in describe_cells(cells_of("drug + ill", "age"), True)
    alone = describe_cells(cells_of("drug", table=TABLE.assign(s=range(24))), False)
    assert alone.endswith(
        "drug is a factor, with these levels and numbers of rows: off (12), on (12)."
    )


def test_subjects_who_are_an_exception_are_named():
    table = TABLE.copy()
    table.loc[2, "drug"] = "on"
    table.loc[0, ["ill", "age"]] = True, 21
    assert describe_cells(cells_of("drug", table=table), True).endswith("not vary in subject 1.")
    assert describe_cells(cells_of("age", table=table), True).endswith("varies within subject 0.")
    with warns_once("But it changes within subject 0"):
        describe_cells(cells_of("ill", table=table), True)


@pytest.mark.parametrize(
    ("codes", "is_held", "is_said", "warns"),
    [
        ([1, 2, 3], False, True, True),
        ([0, 1, 2], False, True, False),
        ([1, 2, 4], False, True, False),
        ([0, 10, 20], True, True, True),
        ([1, 2, 3.5], True, False, False),
        ([1, 2], True, False, False),
        (range(8), True, False, False),
    ],
)
def test_numbers_that_may_be_codes_are_pointed_out(codes, is_held, is_said, warns):
    table = TABLE.assign(x=np.resize(codes, 24))
    with doubts() as messages:
        text = describe_cells(cells_of(*(("ill", "x") if is_held else ("x", None)), table), True)
    assert ("write C(x)" in text) == is_said and bool(messages) == warns
    assert "codes" not in describe_cells(cells_of("I(x + 1)", table=table), True)


@pytest.mark.parametrize(("n_runs", "warns"), [(10, True), (11, False)])
def test_blocks_are_fewer_than_a_third_of_the_changes_that_chance_makes(n_runs, warns):
    """In 60 rows of two conditions, chance makes 29.5."""
    runs = np.array_split(np.arange(60), n_runs)
    x = np.concatenate([np.full(len(run), k % 2 == 0) for k, run in enumerate(runs)])
    cells = cells_of("x", table=pd.DataFrame({"s": range(60), "x": x}))
    assert ("only 9 time(s) in 60 rows" in said(doubt_blocks, cells)) == warns
    assert bool(said(doubt_blocks, cells)) == warns


@pytest.mark.parametrize(("n_rows", "expected"), [(4, ""), (5, "2 to 5 a subject")])
def test_one_condition_may_have_twice_the_rows_of_another(n_rows, expected):
    table = TABLE.loc[TABLE.index.repeat([2, n_rows] * 12)]
    message = said(doubt_row_counts, cells_of("drug", table=table), "")
    assert expected in message and bool(message) == bool(expected)


@pytest.mark.parametrize(
    ("arguments", "expected"),
    [
        ((6, 999, "max", 50), []),
        ((5, 999, "max", 50), ["With 5 subjects, a single", "is 0.062. That needs more subjects."]),
        ((12, 9, None, 50), ["n_permutations=9,", "is 0.1. That needs n_permutations=20."]),
        ((12, 19, None, 50), []),
        ((12, 99, "fdr", 10), ["over 10 tests", "is 0.1. That needs n_permutations=200, fewer"]),
        ((8, 9999, "bonferroni", 500), ["With 8 subjects and", "its smallest p is 1."]),
    ],
)
def test_a_level_that_is_out_of_reach_is_explained(arguments, expected):
    message = said(doubt_few_subjects, cells_of("drug"), ("drug",), *arguments)
    assert all(part in message for part in expected) and bool(message) == bool(expected)


def test_the_smallest_group_is_the_one_that_is_named():
    table = TABLE.assign(ill=SUBJECTS >= 7, old=SUBJECTS >= 9)
    study = cfc.Study(np.random.default_rng(0).normal(size=(24, 1)), table, groups="s")
    assert "group of old has only 3" in said(study.test, "ill + old")
    assert "has only 5" in said(study.test, "drug:ill")
    assert not said(doubt_few_subjects, cells_of("ill"), ("ill",), 12, 999, "max", 1)


def test_a_finding_in_few_of_one_group_is_doubted():
    means = np.ones((12, 3))
    assert not said(doubt_thin_findings, cells_of("ill"), ("ill",), means)
    means[:2, 0] = means[7, 1] = nan
    message = said(doubt_thin_findings, cells_of("ill"), ("ill",), means)
    assert message.startswith("2 of the features") and "as few as 4 subjects" in message
    assert not said(doubt_thin_findings, cells_of("drug"), ("drug",), means.repeat(2, axis=0))
    small = cells_of("ill", table=TABLE.assign(ill=SUBJECTS >= 8))
    assert not said(doubt_thin_findings, small, ("ill",), np.ones((12, 1)))


def summary(pvalues, is_broken=True, has_copies=True, correction="max", features=None, **columns):
    """Each item of pvalues has the three of one feature."""
    n = len(pvalues)
    lines = pd.DataFrame(pvalues, columns=PVALUES).assign(
        feature=range(n), is_mirror=False, words="b minus a", is_slope=False, scale="linear",
        effect=0.5, effect_low=0.25, effect_high=0.75, effect_size=1.5, n_groups=9,
    ).assign(**columns)  # fmt: skip
    features = bare_columns([f"x{k}" for k in range(n)]) if features is None else features
    traits = unknown_traits(n).assign(is_broken=is_broken)
    return summarise_term(lines, Tables(features, traits, None, [0] * has_copies, 0, 0), correction)


@pytest.mark.parametrize(
    ("pvalues", "is_broken", "ending"),
    [
        (
            [(0.3, 1, 1), (0.06, 1, 1)],
            True,
            "None of the 2 features differs at p <= 0.05, corrected by the largest statistic; the"
            " smallest p is 0.06. That does not show that there is no effect.",
        ),
        (
            [(0.3, 1, 1), (nan, nan, nan)],
            True,
            "no effect. 1 feature could not be tested: too few subjects have a value, or it does "
            "not vary.",
        ),
        (
            [(0.01, 0.2, 0.2)] * 2,
            True,
            "). None differs beyond band-shifted copies, so the spectrum or the bursts of single "
            "bands may explain the difference.",
        ),
        (
            [(0.01, 0.05, 0.05), (0.01, 0.01, 0.3), (0.01, 0.2, 0.2)],
            True,
            "). Of these, 2 differ beyond band-shifted copies, and 1 beyond power as well, so "
            "neither control explains x0.",
        ),
        (
            [(0.01, 0.01, 0.3)],
            True,
            "1 differs beyond band-shifted copies, but none beyond power as well: the difference "
            "in coupling cannot be told from one in power over the background.",
        ),
        (
            [(0.01, 0.01, nan)] * 2,
            True,
            "2 differ beyond band-shifted copies. The control for power could not be run for 2 of"
            " them, which have no known bands or too few subjects.",
        ),
        (
            [(0.01, 0.2, 0.2), (0.01, nan, nan)],
            True,
            "Of the 1 that copies can check, none differs beyond band-shifted copies, so the "
            "spectrum or the bursts of single bands may explain the difference. Band-shifted "
            "copies could not be tested for 1 of the 2.",
        ),
        (
            [(0.01, nan, 0.01), (0.01, nan, 0.01), (0.01, nan, 0.3)],
            False,
            "no control for these, since they keep the spectra, the cross-spectra, and any "
            "coupling within one part of the spectrum. Of the coherences, 2 differ beyond power.",
        ),
        (
            [(0.01, 0.01, 0.01), (0.01, nan, nan), (0.01, nan, nan)],
            [True, False, False],
            "no control for 2 of the 3, since they keep the spectra, the cross-spectra, and any "
            "coupling within one part of the spectrum.",
        ),
    ],
)
def test_the_summary_counts_what_passes_each_control(pvalues, is_broken, ending):
    assert summary(pvalues, is_broken).endswith(ending)


def test_a_feature_counts_once_and_by_its_best_contrast():
    text = summary([(0.01, 0.3, 0.3), (0.02, 0.02, 0.02), (0.5, 1, 1)], feature=[0, 0, 2])
    assert text.startswith("1 of 2 features differs at") and text.endswith("explains x0.")
    assert summary([(0.01, 1, 1)] * 3, is_mirror=[False, False, True]).startswith(
        "2 of 2 features differ at"
    )
    assert summary([(0.3, 1, 1)]).startswith("The feature does not differ")


def test_the_strongest_finding_is_given_with_its_figures():
    pvalues = [(0.02, nan, nan), (0.01, nan, nan), (0.01, nan, nan)]
    assert summary(pvalues, has_copies=False, effect_size=[9, 1, -2]).endswith(
        "The strongest is x2: b minus a is +0.5 (95% interval +0.25 to +0.75; standardised -2.00; "
        "n = 9; p = 0.01)."
    )
    assert "geometric means of 1.65 (95% interval 1.28 to 2.12;" in summary(pvalues, scale="log")
    small = summary(pvalues, scale="log", is_slope=True, effect=0.002)
    assert "geometric means of 1.0020 for each unit" in small


def test_clusters_are_described_by_their_extent():
    features = bare_columns(list("abcdefgh")).assign(
        measure="pac", seed_channel="Fz", target_channel=["Cz", "Pz"] * 4, seed_fmin=[4, 6] * 4,
        seed_fmax=[6, 8] * 4, target_fmin=40, target_fmax=40, tmin=[0, 1] * 4, tmax=[1, 2] * 4,
    )  # fmt: skip
    options = {
        "correction": "cluster",
        "cluster": [0, 0, 1, 2, 3, 4, 5, 6],
        "effect": [1, 1] + [-1] * 6,
    }
    text = summary([(0.01, 1, 1)] * 8, features=features, **options)
    assert (
        "Cluster 0 (b minus a, positive, p = 0.01) has 2 features of pac, in Fz, Cz, Pz, at 4-8 x "
        "40 Hz, from 0 to 2 s. Cluster 1 (b minus a, negative, p = 0.01) has 1 feature of"
    ) in text
    assert "The table has 2 more significant clusters." in text
    assert "has 2 features. Cluster 1" in summary([(0.01, 1, 1)] * 8, **options)
    assert "from" not in summary([(0.01, 1, 1)] * 8, features=features.assign(tmin=nan), **options)


def plan(conditions_of_subjects, contrast=None, covariates=None):
    y = [label for labels in conditions_of_subjects for label in labels]
    groups = [k for k, labels in enumerate(conditions_of_subjects) for _ in labels]
    with doubts() as messages:
        planned = plan_one_factor(read_design(y, groups, len(y)), contrast, covariates, True)
    assert all(message.partition("design. ")[2] in planned.description for message in messages)
    return planned.description


@pytest.mark.parametrize(
    ("subjects", "expected"),
    [
        (
            ["ab", "ab", "a", "b"],
            "paired: 2 conditions (a, b) in 2 subjects. Left out, with only one condition: the "
            "subjects 2, 3.",
        ),
        (
            ["ab", "ab", *"aabb"],
            "independent: 2 conditions (a: 2, b: 2) in 4 subjects. Left out, with several "
            "conditions, and most have one: the subjects 0, 1.",
        ),
        (
            ["ab", "ab", *"aaab"],
            "paired: 2 conditions (a, b) in 2 subjects. Left out, with only one condition: the "
            "subjects 2, 3, 4, 5.",
        ),
        (
            ["abc", "abc", "abc", "ab"],
            "paired: 3 conditions (a: 4, b: 4, c: 3) in 4 subjects. Compared only in the "
            "conditions that they have: subject 3.",
        ),
        ([[0.0, 1, 2]] * 2 + [[0.0, 1]], "paired: a trend over a dose from 0 to 2 in 3 subjects."),
        (
            [[0.0, 1]] * 2 + [[0.0], [1], [2], [3]],
            "independent: a trend over a dose from 0 to 3 in 4 subjects. Left out, with several "
            "conditions, and most have one: the subjects 0, 1.",
        ),
        (
            [[0.0, 1, 2]] * 2 + [[3]] * 3,
            "paired: a trend over a dose from 0 to 2 in 2 subjects. Left out, with only one "
            "condition: the subjects 2, 3, 4.",
        ),
        (
            [[0, 1, 2]] * 3,
            "paired: 3 conditions (0, 1, 2) in 3 subjects. Every two are compared. For a trend "
            "over a dose, pass y as floats.",
        ),
        ([["a x", "a y", "b x"]] * 3, "paired: 3 conditions (a x, a y, b x) in 3 subjects."),
        ([["a x", "a y", "a z"]] * 3, "paired: 3 conditions (a x, a y, a z) in 3 subjects."),
    ],
)
def test_one_factor_takes_the_design_that_most_subjects_fit(subjects, expected):
    assert plan(subjects) == expected


@pytest.mark.parametrize(
    ("subjects", "options", "cause"),
    [
        (["ab", "ab", "ab", "c"], {}, "No subject has c as well"),
        (["ab", *"aaab"], {}, r"condition b has only one subject .* each\.$"),
        ([[0], [0], [1], [1], [2]], {}, "only one subject .* pass them as floats"),
        ([[0], [0], [1]], {}, r"only one subject .* each\.$"),
        (["ab", "ab", "cd", "cd"], {}, "linked by no subject"),
        ([*"aabb"], {"covariates": pd.DataFrame({"x": [*"uuvv"]})}, "tell the condition"),
        (["ab"] * 3, {"covariates": pd.DataFrame({"x": [1, 2, 3]})}, "between subjects"),
        (["abc"] * 3, {"contrast": ("a", "a")}, "two different labels"),
        (["abc"] * 3, {"contrast": ("a", "d")}, "two different labels"),
        (["abc"] * 3, {"contrast": "ab"}, "two different labels"),
        (["abc"] * 3, {"contrast": [*"abc"]}, "two different labels"),
    ],
)
def test_one_factor_refuses_in_its_own_words(subjects, options, cause):
    with pytest.raises(ValueError, match=cause):
        plan(subjects, **options)


def test_skewed_features_are_pointed_out_unless_their_logarithm_is_tested(rng):
    table = pd.DataFrame({"s": np.arange(96) // 8, "on": np.arange(96) % 8 > 1})
    skewed = np.exp(rng.standard_normal(96) + 2 * table["on"])
    values = pd.DataFrame({"skewed": skewed, "signed": skewed - 1, "even": 9 + np.log(skewed)})
    study = cfc.Study(values, table, groups="s")
    with warns_once("2 to 6 a subject"):
        text = study.test("on").summary
    assert "1 is skewed" in text and "scale='log'" in text and "no controls" in text
    assert "independent" not in text
    with warns_once("1 features are not always positive"):
        assert "is skewed," not in study.test("on", scale="log").summary


def test_the_poorest_contrast_in_its_best_feature_decides_whether_the_level_is_in_reach(rng):
    table = pd.DataFrame({"s": np.arange(24) // 3, "x": [*"abc"] * 8})
    values = rng.standard_normal((24, 2))
    values[9:, 1] = nan
    assert "cannot reach" not in said(cfc.Study(values, table, groups="s").test, "x")
    has = (table["x"] != "c") | (table["s"] < 4)
    table = pd.concat(
        [table[has], table[table["s"] < 4].assign(s=lambda t: t["s"] + 9).query("x != 'b'")]
    )
    table = table[~((table["s"] < 4) & (table["x"] == "c"))].reset_index(drop=True)
    study = cfc.Study(rng.standard_normal((len(table), 1)), table, groups="s")
    assert "With 4 subjects" in said(study.test, "x")


def test_of_two_kinds_of_mixed_subjects_the_commoner_decides():
    assert plan(["ab"] * 4 + [*"aabb"]).startswith("paired")
    assert plan(["ab"] * 3 + [*"aabb"]).startswith("independent")
    assert plan([[0, 1]] * 3) == "paired: 2 conditions (0, 1) in 3 subjects."
    assert "look like two factors" in plan([["a x", "a y", "b x", "b y"]] * 3)
