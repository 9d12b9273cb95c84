"""How labels, covariates and formulas are read."""

import numpy as np
import pandas as pd
import pytest
from helpers import doubts
from numpy.testing import assert_allclose, assert_array_equal

import sklearn_cfc as cfc
from sklearn_cfc.stats._covariates import read_covariates
from sklearn_cfc.stats._design import number_groups, read_design
from sklearn_cfc.stats._variables import read_model

AGES = [30, 40, 50]


def ages(covariates, groups):
    design = read_design(np.arange(len(groups)) % 2, groups, len(groups))
    return read_covariates(covariates, design, groups).iloc[:, 0].tolist()


@pytest.mark.parametrize(
    ("covariates", "groups"),
    [
        (pd.Series([50, 9, 30, 40], [*"czab"]), [*"aabbcc"]),
        (pd.DataFrame({"who": [*"cabb"], "age": [50, 30, 40, 40]}), [*"aabbcc"]),
        (pd.DataFrame({"id": [2, 0, 1], "age": [50, 30, 40]}), [0, 1, 2]),
        (pd.DataFrame({"nr": [2, 0, 1], "age": [50, 30, 40]}), pd.Series([0, 1, 2], name="nr")),
        (pd.Series([50, 30, 40], pd.Index([2, 0, 1], name="s")), [0, 1, 2]),
        (pd.Series(AGES, [1, 2, 3]), [3, 1, 2]),
        (pd.Series([*AGES, 9], [1, 2, 3, 4]), [1, 1, 2, 2, 3, 3]),
        (pd.Series([*AGES, 9]), [0, 0, 1, 1, 2, 2]),
        (pd.Series([50, 50, 30, 30, 40, 40]), [2, 2, 0, 0, 1, 1]),
        (pd.Series(AGES), [0, 1, 2]),
        (pd.Series([50, 30, 40]), pd.Series([2, 0, 1])),
        (np.array([50, 30, 40]), [2, 0, 1]),
        ({"age": [50, 30, 40]}, [2, 0, 1]),
        ({"age": {"c": 50, "a": 30, "b": 40}}, [*"aabbcc"]),
    ],
)
def test_covariates_are_matched_by_subject_or_by_row(covariates, groups):
    assert ages(covariates, groups) == AGES


@pytest.mark.parametrize(
    ("covariates", "groups", "cause"),
    [
        (pd.Series(AGES), [2, 0, 1], "two ways"),
        ({"age": pd.Series(AGES)}, [2, 0, 1], "two ways"),
        (pd.Series([9, *AGES]), [1, 1, 2, 2, 3, 3], "two ways"),
        (pd.Series(AGES), [*"aabbcc"], "a row for each of the 6"),
        (pd.Series(AGES, [5, 6, 7]), pd.Series([*"abc"], [7, 6, 5]), "another order"),
        (np.c_[[1, 1, 2, 3], [5] * 4], [*"aabb"], "'covariate 0' varies within the group b"),
        ([30, np.nan, 50], [*"abc"], "missing or infinite for b"),
        ([30, 40, np.inf], [*"abc"], "missing or infinite for c"),
    ],
)
def test_covariates_that_are_in_doubt_are_refused(covariates, groups, cause):
    with pytest.raises(ValueError, match=cause):
        ages(covariates, groups)


@pytest.mark.parametrize(
    ("y", "is_dose"),
    [
        ([0.0, 1, 2] * 2, True),
        ([0.0, 1] * 3, False),
        ([0, 1, 2] * 2, False),
        ([31, 45, 27, 50, 27, 62], True),
        ([0, 1, 2, 0, 1, 1], False),
        (np.array([0.5, 1, 2] * 2, object), True),
        ([*"abcdef"], False),
    ],
)
def test_which_labels_are_a_dose(y, is_dose):
    assert read_design(y, [0, 0, 0, 1, 1, 1], 6).is_dose == is_dose


def test_labels_and_groups_are_put_in_order():
    names, group_of_row = number_groups(["s10", "s2", "t1", "s2"], 4)
    assert names.tolist() == ["s2", "s10", "t1"] and group_of_row.tolist() == [1, 0, 2, 0]
    design = read_design(pd.Series(pd.Categorical([*"abca"], [*"cab"])), [0, 0, 1, 1], 4)
    assert design.levels.tolist() == [*"cab"] and design.level_of_row.tolist() == [1, 2, 0, 1]
    assert read_design([True, False], [0, 1], 2, is_dose=True).labels.tolist() == [1, 0]
    with pytest.raises(ValueError, match="infinite in row 1"):
        read_design([0, np.inf], [0, 1], 2)


@pytest.mark.parametrize(
    ("index", "warns"), [([2, 1, 0], True), ([0, 1, 2], False), ([5, 6, 7], False)]
)
def test_labels_and_groups_in_different_orders_are_doubted(index, warns):
    with doubts() as messages:
        read_design(pd.Series([0, 1, 0]), pd.Series([0, 1, 2], index), 3)
    assert bool(messages) == warns


def test_each_cell_gets_the_label_of_a_group_of_its_size():
    design = read_design([0, 1, 0, 1, 0, 1, 2], [0, 0, 1, 1, 2, 2, 2], 7)
    draws = design.shuffled_cells(100, np.random.RandomState(0))
    assert set(map(tuple, np.sort(draws[:, :2]))) == {(0, 1), (2, 3)}
    assert (np.sort(draws[:, 4:]) == [4, 5, 6]).all() and (np.sort(draws) == range(7)).all()


def test_an_interaction_brings_its_parts_and_a_factor_its_used_levels():
    table = pd.DataFrame(
        {"a": [1, 2, 3, 1], "b": pd.Categorical([*"xzxz"], [*"xyz"]), "c": range(4)}
    )
    model = read_model("C(a):C(b) + c", ["np.log(c + 1)"], table)
    assert model.tested == [("c",), ("a", "b")] and model.held == [
        ("a",),
        ("b",),
        ("np.log(c + 1)",),
    ]
    assert model.variables["b"].levels == ["x", "z"]
    assert_array_equal(model.variables["b"].labels(), [*"xzxz"])
    assert_allclose(model.variables["np.log(c + 1)"].labels(), np.log([1, 2, 3, 4]))
    assert list(read_model("a + C(a)", [], table).variables) == ["a", "C(a)"]


@pytest.mark.parametrize(
    ("column", "formula", "cause"),
    [
        (
            [f"{k},5" for k in range(9)] + ["n/a"],
            "x",
            "looks like numbers, but is text, such as 'n/a'",
        ),
        ([str(k) for k in range(10)], "x", "such as '0', '1'"),
        ([*range(9), 0], "poly(np.log(x), 1)", "missing or infinite|cannot be evaluated"),
        ([*range(9), 0], "np.log(x)", r"infinite in 2 row\(s\): 0, 9"),
        (["a", None, "b"], "C(x)", r"in 1 row\(s\): 1"),
        (pd.date_range("2020", periods=3), "x", "dates"),
    ],
)
def test_columns_that_would_be_misread_are_refused(column, formula, cause):
    with pytest.raises(ValueError, match=cause):
        read_model(formula, None, pd.DataFrame({"x": column}))


@pytest.mark.parametrize("levels", [[*"123456"], [*"1234567abc"], [*"abcdefgh"]])
def test_text_with_few_numbers_is_a_factor(levels):
    assert read_model("x", None, pd.DataFrame({"x": levels})).variables["x"].levels == levels


@pytest.mark.parametrize(
    ("formula", "cause"),
    [
        ("a + twin + c", r"confounded with twin\. The data cannot tell"),
        ("a * b", "No row has a = y and b = v"),
        ("split", "confounded with the subjects"),
    ],
)
def test_the_obstacle_to_a_term_is_named(rng, formula, cause):
    table = pd.DataFrame({"s": np.arange(24) // 3, "a": [*"xxy"] * 8, "b": [*"uvu"] * 8})
    table = table.assign(twin=table["a"], c=rng.random(24), split=[*"ppq"] * 4 + [*"rrs"] * 4)
    with pytest.raises(ValueError, match=cause):
        cfc.Study(rng.random((24, 1)), table, groups="s").test(formula)


@pytest.mark.parametrize(
    ("groups", "varies", "cells"),
    [
        ([0, 0, 1, 1], "within", [1, 0, 3, 2]),
        ([0, 1, 2, 3], "between", [0, 1, 2, 3]),
        ([0, 0, 1, 2], "mixed", [1, 0, 2, 3]),
    ],
)
def test_cells_are_ordered_by_group_and_then_by_level(groups, varies, cells):
    design = read_design([*"baba"], groups, 4)
    assert design.varies == varies and design.cell_of_row.tolist() == cells
