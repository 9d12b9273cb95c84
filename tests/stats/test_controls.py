"""The two controls: what each stops, and where each does not apply."""

import controls
import numpy as np
import pandas as pd
import pytest
from sklearn.pipeline import make_union

import sklearn_cfc as cfc
from sklearn_cfc.stats._cells import contrasts_of, make_cells
from sklearn_cfc.stats._findings import PVALUES, Settings, judge_terms
from sklearn_cfc.stats._means import Tables
from sklearn_cfc.stats._variables import read_model
from sklearn_cfc.study._measuring.columns import bare_columns, unknown_traits

PAC = cfc.PhaseAmplitudeCoupling(128, phase_bands=(4, 8), amplitude_bands=(30, 50))


@pytest.mark.parametrize(
    ("difference", "expected"),
    [
        ("size of gamma", [True, True, False]),
        ("level of the background", [True, True, False]),
        ("depth of coupling, and twice the gain", [True, True, True]),
    ],
)
def test_power_stops_a_change_of_signal_to_noise_ratio(rng, difference, expected):
    pool = controls.measure(
        PAC, [controls.modulated_subject(rng, difference, None) for _ in range(60)]
    )
    assert [float(share) > 0.5 for share in controls.shares_found(pool, 24, 7)] == expected


@pytest.mark.parametrize("centre", [13, 21])
def test_copies_stop_a_change_of_bursts(rng, centre):
    union = cfc.make_cfc_union(128, preset="full")
    pool = controls.measure(union, [controls.bursty_subject(rng, centre) for _ in range(28)])
    assert [float(share) > 0.5 for share in controls.shares_found(pool, 14, 5)] == [
        True,
        False,
        False,
    ]


@pytest.mark.parametrize(("in_copies", "passes"), [(0, True), (6, False)])
def test_a_control_with_the_opposite_sign_is_not_passed(rng, in_copies, passes):
    table = pd.DataFrame({"on": [False, True] * 12})
    values, copy = (
        size * table.to_numpy() + 0.1 * rng.standard_normal((24, 1)) for size in (3, in_copies)
    )
    traits = unknown_traits(1).assign(is_broken=True)
    tables = Tables(bare_columns(["x"]), traits, values, [copy], values[:, :0], values[:, :0])
    cells = make_cells(read_model("on", None, table), np.arange(24) // 2, np.arange(12))
    contrasts = {("on",): contrasts_of(cells, ("on",), {})}
    line = judge_terms(
        cells, contrasts, tables, Settings(None, "max", None, 9999, 1, False), None, None
    ).lines
    assert line[PVALUES[:2]].to_numpy().tolist() == [[2**-11, 2**-11 if passes else 1]]


def test_a_control_that_does_not_apply_is_nan_and_explains_nothing(rng):
    X = rng.standard_normal((40, 2, 512))
    table = pd.DataFrame({"s": np.arange(40) // 4, "on": [False, True] * 20})
    X[table["on"], 1] = (X[table["on"], 0] + X[table["on"], 1]) / np.sqrt(2)
    one_part = cfc.Bicoherence(128, f1_bands=(31, 32), f2_bands=(31, 32), window=1)
    union = make_union(
        cfc.Coherence(128, bands="alpha"), cfc.BandPower(128, bands="alpha"), one_part, PAC
    )
    result = cfc.measure_study(union, X, table, groups="s").test("on")
    is_run = result.features.groupby("measure")[PVALUES].first().notna()
    assert is_run.loc[["coherence", "power", "bicoherence", "pac"]].to_numpy().tolist() == [
        [True, False, True], [True, False, False], [True, False, False], [True, True, True]
    ]  # fmt: skip
    assert "no control for it" in result.summary and "may explain" not in result.summary
    assert result.features.groupby("measure")["scale"].first()[["pac", "power"]].tolist() == [
        "log",
        "linear",
    ]
