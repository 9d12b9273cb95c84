"""The table that describes a study."""

import numpy as np
import pandas as pd
import pytest

import sklearn_cfc as cfc
from sklearn_cfc.study._reading.metadata import (
    check_column,
    check_lines,
    check_unsorted,
    in_order_of,
    repeat_for_rows,
    with_index_as_columns,
)


@pytest.mark.parametrize(
    ("table", "cause"),
    [
        ({"x;y": [1]}, "wrong separator"),
        ({"x\ty": [1]}, "wrong separator"),
        ({"x;y": [1], "z": [1]}, r"'z'\.$"),
        ({"z": [1]}, r"'z'\.$"),
        ({"x": ["a", " ", None]}, r"missing in 2 line\(s\) of metadata: 1, 2"),
        ({"x": ["on", "On"]}, "both 'on' and 'On'"),
        ({"x": [1, "1"]}, "both 1 and '1'"),
    ],
)
def test_a_faulty_column_is_refused(table, cause):
    with pytest.raises(ValueError, match=cause):
        check_column(pd.DataFrame(table), "x", "groups")


def test_single_letters_may_differ_in_case():
    assert check_column(pd.DataFrame({"x": [*"aAa"]}), "x", "groups").nunique() == 2


@pytest.mark.parametrize(
    ("index", "columns", "kept"),
    [
        (pd.Index([7, 5]), ["x"], [7, 5]),
        (pd.Index([7, 7]), ["x"], [0, 1]),
        (pd.Index([7, 5], name="s"), ["s", "x"], [0, 1]),
        (pd.Index([7, 5], name="x"), ["x"], [7, 5]),
        (pd.MultiIndex.from_tuples([(1, 2), (3, 4)]), ["x"], [0, 1]),
    ],
)
def test_a_named_index_becomes_a_column(index, columns, kept):
    table = with_index_as_columns(pd.DataFrame({"x": [7, 5]}, index))
    assert list(table) == columns and table.index.tolist() == kept


@pytest.mark.parametrize("listed", [["d/b.edf", "d/a.edf"], ["b.edf", "a.edf"], ["b", "a"]])
def test_a_table_in_another_order_than_the_files_is_refused(listed):
    files = ["d/a.edf", "d/b.edf"]
    table = pd.DataFrame({"file": listed, "mixed": ["b", 1]})
    with pytest.raises(ValueError, match="'file' lists the files of X in another order"):
        check_lines(files, files, table)
    check_lines(files, files, table[::-1])
    check_lines(pd.Series(files), files, table.assign(file=["c", "a"]))
    with pytest.raises(ValueError, match="index of metadata in another order"):
        check_lines(pd.Series(files), files, table[::-1])


def test_a_column_may_change_but_the_lines_may_not_move():
    table = pd.DataFrame({"s": [1, 2, 3], "x": [*"aab"]})
    for changed in table.assign(x=[*"baa"]), table.assign(z=1), table.astype(str), table[[]]:
        check_unsorted(changed, table)
    with pytest.raises(ValueError, match="in place"):
        check_unsorted(table[::-1].reset_index(drop=True), table)


@pytest.mark.parametrize(
    ("of_values", "of_metadata", "expected"),
    [
        ([0, 1], ["b", "a"], [0, 1]),
        (["a", "b"], [0, 1], [0, 1]),
        (["a", "b"], ["b", "a"], [1, 0]),
        (pd.Index([0, 1], name="s"), [1, 0], [1, 0]),
        (["a", "b"], ["a", "c"], None),
        ([0, 1], [1, 0], None),
        (["a", "a", "b"], ["b", "a", "a"], None),
    ],
)
def test_two_tables_are_joined_by_index_or_by_line(of_values, of_metadata, expected):
    values = pd.DataFrame(index=of_values)
    metadata = pd.DataFrame({"line": range(len(values))}, of_metadata)
    if expected is None:
        with pytest.raises(ValueError, match="in doubt"):
            in_order_of(values, metadata)
    else:
        assert in_order_of(values, metadata)["line"].tolist() == expected


def test_columns_of_epochs_join_unless_they_disagree():
    table = pd.DataFrame({"s": [1, 2], "event": ["a", "b"]})
    of_epochs = pd.DataFrame({"s": [1, None, 2], "event": [*"axb"], "rt": [3, 4, 5]})
    joined = repeat_for_rows(table, np.array([0, 0, 1]), of_epochs)
    assert joined.to_dict("list") == {
        "s": [1, 1, 2], "event": [*"aab"], "event_of_epoch": [*"axb"], "rt": [3, 4, 5]
    }  # fmt: skip
    with pytest.raises(ValueError, match="disagree"):
        repeat_for_rows(table, np.array([0, 0, 1]), of_epochs.assign(s=[1, 2, 2]))


@pytest.mark.parametrize(
    ("values", "error", "cause"),
    [
        ({"a": [1.0, 2], "b": [1, np.inf]}, ValueError, "'b' of values has infinity"),
        ({"a": [1.0, 2], "b": ["x", "y"]}, TypeError, "'b' of values is not numbers"),
        ({"a": [1.0]}, ValueError, "has 1 rows"),
    ],
)
def test_values_from_elsewhere_are_checked(values, error, cause):
    with pytest.raises(error, match=cause):
        cfc.Study(pd.DataFrame(values), pd.DataFrame({"s": [1, 2]}), groups="s")


def test_a_wrong_name_of_the_groups_is_refused_before_any_file_is_opened():
    table = pd.DataFrame({"s": [1, None]})
    pooled = cfc.Pooled(cfc.BandPower())
    for estimator, groups in (pooled, "subject"), (cfc.BandPower(), "s"):
        with pytest.raises(ValueError, match=r"groups names|is missing"):
            cfc.measure_study(estimator, ["no.fif", "such.fif"], table, groups=groups)


def test_what_is_no_list_of_recordings_is_refused(tmp_path):
    table = pd.DataFrame({"s": [1]})
    for X, options, cause in [
        (tmp_path, {}, "is a folder"),
        (iter([]), {}, "no recordings"),
        (np.zeros((1, 1, 9)), {"read": str}, "must be a list"),
        (["a"], {"read": 3}, "must be a function"),
    ]:
        with pytest.raises((TypeError, ValueError), match=cause):
            cfc.measure_study(cfc.BandPower(), X, table, groups="s", **options)


@pytest.mark.parametrize(("codes", "expected"), [([1, 2], ["a", "b"]), ([1, 1], None)])
def test_events_are_a_column_if_there_are_several(mne, codes, expected):
    events = np.c_[[0, 300], [0, 0], codes]
    event_id = {name: code for name, code in zip("ab", (1, 2)) if code in codes}
    X = np.random.default_rng(0).standard_normal((2, 1, 300))
    epochs = mne.EpochsArray(X, mne.create_info(1, 100, "eeg"), events, event_id=event_id)
    study = cfc.measure_study(
        cfc.BandPower(bands="alpha"), epochs, pd.DataFrame(index=[0, 1]), groups=None
    )
    assert study.metadata.to_dict("list").get("event") == expected


@pytest.mark.parametrize(
    ("column", "target", "is_dose"),
    [
        ([0, 1, 2], "x", True),
        ([0, 1], "x", False),
        ([0, 1, 2], "C(x)", False),
        ([*"abc"], "x", False),
    ],
)
def test_numbers_with_more_than_two_values_are_a_dose(rng, column, target, is_dose):
    table = pd.DataFrame({"s": np.arange(36) // 6, "x": np.resize(column, 36)})
    result = cfc.Study(rng.random((36, 1)), table, groups="s").decode(target, cv=2)
    assert result.procedure["is_dose"] == is_dose and result.procedure["target"] == "x"


def test_a_mask_is_matched_by_its_index_and_must_be_boolean():
    table = pd.DataFrame({"s": [1, 2, 3]}, [*"abc"])
    study = cfc.Study(np.eye(3), table, groups="s")
    for index, expected in ([*"cba"], [3]), ([0, 1, 2], [1]):
        for dtype in bool, "boolean":
            mask = pd.Series([True, False, False], index, dtype)
            assert study.select(mask).metadata["s"].tolist() == expected
    for wrong in [1, 0, 0], [True, False]:
        with pytest.raises(ValueError, match="True or False for each of the 3"):
            study.select(wrong)


@pytest.mark.parametrize(
    ("error", "kind", "text"),
    [
        (KeyError("x"), ValueError, "KeyError('x')"),
        (ValueError(), ValueError, "ValueError()"),
        (TypeError("wrong"), TypeError, "wrong"),
    ],
)
def test_an_error_in_read_is_passed_on_with_its_file(error, kind, text):
    def read(_):
        raise error

    with pytest.raises(kind) as caught:
        cfc.measure_study(cfc.BandPower(), ["a"], pd.DataFrame(index=[0]), groups=None, read=read)
    assert str(caught.value) == f"a: {text}"
