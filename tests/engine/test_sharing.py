"""The members of a union share work, and get the numbers that each gets alone."""

import numpy as np
import pandas as pd
import pytest
from helpers import SFREQ, hum
from numpy.testing import assert_allclose
from sklearn import config_context
from sklearn.pipeline import make_union

import sklearn_cfc as cfc
from sklearn_cfc._artifacts.cleaning import Cleaner
from sklearn_cfc.filters import _analytic

pytestmark = pytest.mark.filterwarnings("ignore::sklearn_cfc.CouplingWarning")


def spoiled(rng):
    X = rng.standard_normal((6, 3, 8 * SFREQ))
    X += hum(rng, X.shape, 50)
    X[..., 0] = X[..., -1] = 0  # so that only their middles tell the traces apart
    for trace in X.reshape(-1, X.shape[-1])[::2]:
        trace[rng.integers(100, len(trace) - 200) :][:40] = np.nan
    return X


def counting(monkeypatch, owner, name):
    calls, original = [], getattr(owner, name)
    monkeypatch.setattr(owner, name, lambda *args: calls.append(args) or original(*args))
    return calls


@pytest.mark.parametrize("duration", [None, 5])
@pytest.mark.parametrize("is_pooled", [False, True])
def test_a_union_gives_what_its_members_give_alone(rng, duration, is_pooled):
    X = spoiled(rng)
    X = [X[:2], X[2:]] if is_pooled else X
    union = cfc.make_cfc_union(SFREQ, preset="full")
    union.transformer_list += [
        ("other_taper", cfc.BandPower(SFREQ, taper="blackman")),
        ("other_step", cfc.BandPower(SFREQ, overlap=0.75, relative=True)),
        ("later", cfc.PhaseAmplitudeCoupling(SFREQ, tmin=1)),
        ("between", cfc.Coherence(SFREQ)),
    ]

    def values(estimator):
        cleaned = cfc.Cleaned(estimator, line_freq=50, duration=duration)
        return (cfc.Pooled(cleaned) if is_pooled else cleaned).fit_transform(X)

    alone = np.hstack([values(member) for _, member in union.transformer_list])
    assert_allclose(values(union), alone, rtol=1e-9, atol=1e-12)


def test_a_member_that_is_fitted_again_gets_a_new_plan(rng):
    X = rng.standard_normal((2, 2, 4 * SFREQ))
    union = cfc.make_cfc_union(SFREQ).fit(X)
    union.transform(X)
    shape = union["waveform_shape"].set_params(bands="beta").fit(X)
    assert_allclose(union.transform(X)[:, -4:], shape.transform(X))


def test_edges_are_predicted_once_for_all_members(rng, monkeypatch):
    X = rng.standard_normal((1, 2, 4 * SFREQ))
    union = cfc.make_cfc_union(SFREQ, preset="full").fit(X)
    calls = counting(monkeypatch, _analytic, "continued")
    union.transform(X)
    assert len(calls) == 1


def test_a_study_cleans_once_if_it_has_the_memory_and_its_numbers_are_the_same(rng, monkeypatch):
    X = spoiled(rng)
    pac = cfc.PhaseAmplitudeCoupling(SFREQ, phase_bands="theta", amplitude_bands=(35, 65))
    estimator = cfc.make_cfc_union().set_params(
        transformer_list=[
            ("with_mains", cfc.Cleaned(cfc.BandPower(SFREQ), line_freq=None)),
            ("without", cfc.Cleaned(pac)),
        ]
    )
    calls = counting(monkeypatch, Cleaner, "clean")

    def tables():
        study = cfc.measure_study(estimator, X, pd.DataFrame({"s": range(6)}), groups="s")
        return list(study._record.tables.values())

    kept = tables()
    assert len(calls) == 2
    with config_context(working_memory=0.5):
        assert_allclose(tables(), kept, rtol=1e-9)
    assert len(calls) > 8


def test_a_trace_that_is_flat_for_one_member_is_kept_for_the_other(rng):
    X = rng.standard_normal((6, 2, 10 * SFREQ))
    X[0, 0, : 4 * SFREQ] = 0
    early, whole = cfc.BandPower(SFREQ, tmax=3), cfc.BandPower(SFREQ, relative=True)
    union = cfc.Cleaned(make_union(early, whole))
    study = cfc.measure_study(union, X, pd.DataFrame({"s": range(6)}), groups="s")
    alone = cfc.Cleaned(whole).fit_transform(X)
    assert_allclose(study.values.iloc[:, -alone.shape[1] :], alone)
