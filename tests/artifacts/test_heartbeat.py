"""The heartbeat: found with and without an ECG, subtracted, and named where it follows a term."""

import numpy as np
import pandas as pd
import pytest
from blinks_and_beats import background, pulse, share_left
from helpers import hum, warns_once
from numpy.testing import assert_allclose

import sklearn_cfc as cfc
from sklearn_cfc.diagnostics import find_artifacts

pytestmark = pytest.mark.filterwarnings("ignore:There are (regular|isolated)")


@pytest.mark.parametrize(
    ("pace", "sfreq"), [(42, 250), (70, 128), (150, 250), (380, 1000), (590, 1000)]
)
def test_a_pulse_in_a_single_channel_is_found_and_subtracted(rng, pace, sfreq):
    X = background(rng, (1, 100 * sfreq), sfreq)
    beating, times = pulse(rng, 100, sfreq, pace)
    spoiled = X - 4 * beating + hum(rng, X.shape, 50, sfreq)
    found = find_artifacts(spoiled, sfreq).query("kind == 'heartbeat'")["tmin"].to_numpy()
    assert abs(len(found) - len(times)) <= 0.03 * len(times)
    assert np.median(np.abs(found[:, np.newaxis] - times).min(axis=1)) < 0.008
    assert share_left(X, X - 4 * beating, sfreq) < 0.15


def test_an_ecg_places_beats_that_are_too_small_to_find_and_spares_other_channels(mne, rng):
    X = background(rng, (2, 120 * 250), 250)
    beating, _ = pulse(rng, 120, 250, 65, variability=0.2)
    info = mne.create_info(["a", "b", "heart"], 250, ["eeg", "eeg", "ecg"])
    raw = mne.io.RawArray(
        1e-5 * np.vstack([X + [[1.5], [0]] * beating, 50 * beating + X[::-1][0]]), info
    )
    power = cfc.BandPower(250, bands=(10, 30), log=False)
    clean = power.fit_transform(1e-5 * X[np.newaxis])[0]
    before, after = (
        cfc.Pooled(cfc.Cleaned(power, heartbeat=own)).fit_transform([raw])[0]
        for own in (None, "auto")
    )
    assert abs(after[0] - clean[0]) < 0.25 * (before[0] - clean[0]) and after[1] == before[1]
    epochs = mne.make_fixed_length_epochs(raw, 2, preload=True)
    in_trials = cfc.Pooled(cfc.Cleaned(power, heartbeat="heart")).fit_transform([epochs])[0]
    assert in_trials[0] < before[0] - 0.6 * (before[0] - clean[0])
    with warns_once("No heartbeat was subtracted"):
        cfc.Cleaned(power, heartbeat="auto").fit_transform(epochs)


@pytest.mark.filterwarnings("ignore::sklearn_cfc.CouplingWarning")
@pytest.mark.parametrize(
    "name", ["ca1", "entorhinal", "hippocampus_int16", "motor_cortex_sharp_beta"]
)
def test_sharp_brain_rhythms_are_no_pulse(recordings, name):
    data = np.load(recordings / "lfp" / f"{name}.npz")
    pac = cfc.PhaseAmplitudeCoupling(data["sfreq"])
    X = data["signal"][np.newaxis]
    assert_allclose(
        cfc.Cleaned(pac, heartbeat="auto").fit_transform(X), cfc.Cleaned(pac).fit_transform(X)
    )


@pytest.mark.parametrize(
    ("second", "named"),
    [((90, 0), "pace of the heartbeat"), ((65, 1), "height of the mains"), ((65, 0), None)],
)
@pytest.mark.filterwarnings("ignore:There is mains")
def test_summaries_name_a_pulse_or_mains_that_follows_a_term(rng, second, named):
    X = background(rng, (16, 2, 30 * 250), 250)
    for number, (pace, mains) in enumerate([(65, 0), second] * 8):
        X[number] += 4 * pulse(rng, 30, 250, pace)[0] + mains * hum(rng, X.shape[1:], 50)
    table = pd.DataFrame({"s": np.arange(16) // 2, "drug": ["off", "on"] * 8})
    study = cfc.measure_study(cfc.Pooled(cfc.WaveformShape(250)), list(X), table, groups="s")
    assert_allclose(study.recordings["beats_per_minute"], [65, second[0]] * 8, rtol=0.04)
    summary = study.test("drug").summary
    assert summary.count(" follows ") == bool(named) and (named or "") in summary


def test_a_long_recording_with_tall_beats_loses_them_and_nothing_else(rng):
    X = background(rng, (1, 250 * 250), 250)
    spoiled = X + 40 * pulse(rng, 250, 250, 45)[0]
    estimator = cfc.Cleaned(cfc.BandPower(250, bands=(10, 30), log=False), heartbeat="auto")
    study = cfc.measure_study(estimator, spoiled[np.newaxis], pd.DataFrame({"s": [0]}), groups="s")
    assert study.recordings["seconds"].item() > 245
    excess = cfc.BandPower(250, bands=(10, 30), log=False).fit_transform(spoiled)
    assert study.values.iloc[0, 0] < 0.1 * excess


def test_the_eeg_stands_in_for_an_ecg_that_comes_off_or_a_warning_says_so(mne, rng):
    X = background(rng, (1, 100 * 250), 250)
    beating, times = pulse(rng, 100, 250, 65)
    ecg = 50 * beating + background(rng, (1, 100 * 250), 250)
    ecg[:, 50 * 250 :] = 0
    info = mne.create_info(["a", "heart"], 250, ["eeg", "ecg"])
    raw = mne.io.RawArray(1e-5 * np.vstack([X + 4 * beating, ecg]), info)
    assert len(find_artifacts(raw).query("kind == 'heartbeat'")) > 0.95 * len(times)
    with warns_once("No heartbeat was subtracted from all or part"):
        cfc.Pooled(cfc.Cleaned(cfc.BandPower(), heartbeat=["heart"])).fit_transform([raw])


def test_pulses_that_are_not_the_hearts_keep_their_warning(mne, rng):
    X = background(rng, (2, 60 * 250), 250)
    X += [[6], [0]] * pulse(rng, 60, 250, 100)[0] + [[0], [50]] * pulse(rng, 60, 250, 65)[0]
    raw = mne.io.RawArray(1e-5 * X, mne.create_info(["a", "heart"], 250, ["eeg", "ecg"]))
    with pytest.warns(cfc.CouplingWarning, match="not in step with any heartbeat"):
        cfc.Pooled(cfc.Cleaned(cfc.WaveformShape(), heartbeat="auto")).fit_transform([raw])
