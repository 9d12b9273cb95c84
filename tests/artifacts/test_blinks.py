"""Blinks: found under any reference, left out, and named where they follow a term."""

import numpy as np
import pandas as pd
import pytest
from blinks_and_beats import CAP, SFREQ, background, blinks_at
from helpers import doubts, warns_once
from numpy.testing import assert_allclose

import sklearn_cfc as cfc
from sklearn_cfc.diagnostics import find_artifacts

PEAKS = [2.0, 5.5, 8.0]
SHAPE = cfc.WaveformShape(SFREQ, bands="delta", ch_names=CAP)


def blinks_in(X, **options):
    return find_artifacts(X, SFREQ, **options).query("kind == 'blink'")


def assert_found(found, peaks=PEAKS):
    assert len(found) == len(peaks)
    assert (found["tmin"] < np.add(peaks, -0.1)).all() and (
        found["tmax"] > np.add(peaks, 0.2)
    ).all()
    assert (found["tmax"] - found["tmin"] < 1.6).all()


@pytest.mark.parametrize(
    "reference", [[], [0], [2, 3], range(8)], ids=["", "Fp1", "C3 C4", "average"]
)
@pytest.mark.parametrize("polarity", [1, -1e-6])
def test_any_reference_and_polarity(rng, reference, polarity):
    X = background(rng, (1, 8, 10 * SFREQ)) + blinks_at(PEAKS, 10)
    X -= X[:, list(reference)].sum(axis=1, keepdims=True) / max(1, len(reference))
    assert_found(blinks_in(polarity * X, ch_names=CAP))


def test_an_eog_channel_positions_and_a_bad_frontal_channel(mne, rng):
    X = 1e-5 * (background(rng, (8, 10 * SFREQ)) + blinks_at(PEAKS, 10))
    raw = mne.io.RawArray(X.copy(), mne.create_info(CAP, SFREQ, "eeg")).set_montage("biosemi64")
    assert_found(blinks_in(raw.copy().rename_channels(lambda name: f"E{CAP.index(name)}")))
    raw._data[0] += 1e-3 * blinks_at([4], 10)[0]
    raw.info["bads"] = ["Fp1"]
    assert_found(blinks_in(raw))
    kinds = ["eog"] + ["eeg"] * 2
    assert_found(
        blinks_in(mne.io.RawArray(X[[0, 6, 7]], mne.create_info(["V", "a", "b"], SFREQ, kinds)))
    )


@pytest.mark.parametrize("seconds", [2, 10, 60])
def test_clean_signals_have_next_to_none(rng, seconds):
    assert len(blinks_in(background(rng, (600 // seconds, 8, seconds * SFREQ)), ch_names=CAP)) <= 4


def test_what_is_left_has_no_blinks_and_rows_stay_apart(rng):
    X = background(rng, (30, 8, 10 * SFREQ))
    blinking = X + blinks_at(PEAKS, 10)
    cleaned = cfc.Cleaned(SHAPE, blinks="auto", duration=3).fit(blinking)
    assert SHAPE.fit_transform(blinking)[:, 0].mean() > 0.6
    values = cleaned.transform(blinking)
    assert abs(values[:, 0].mean()) < 0.15
    assert_allclose(cleaned.transform(blinking[7:9]), values[7:9])
    named = cfc.Cleaned(SHAPE, blinks=["Fp1"], duration=3).fit_transform(blinking)
    assert abs(named[:, 0].mean()) < 0.15


@pytest.mark.parametrize(
    ("blinks", "names", "cause"),
    [("auto", None, "Name the channels"), (["Fp11"], CAP, "Did you mean"), (True, CAP, "must be")],
)
def test_what_to_pass(rng, blinks, names, cause):
    with pytest.raises((TypeError, ValueError), match=cause):
        cfc.Cleaned(cfc.WaveformShape(SFREQ, ch_names=names), blinks=blinks).fit_transform(
            background(rng, (1, 8, 2000))
        )


def test_shortest_is_the_least_that_a_row_has(rng):
    X = background(rng, (3, 2, 20 * SFREQ))
    X[1, :, 12 * SFREQ :] = np.nan
    X[2, 1, 2 * SFREQ :] = np.nan  # a channel that is all but lost does not set it
    pac = cfc.PhaseAmplitudeCoupling(SFREQ, phase_bands="theta", amplitude_bands=(30, 45))
    with doubts() as messages:
        shortest = cfc.Pooled(cfc.Cleaned(pac), duration="shortest").fit(list(X))
        values = shortest.transform(list(X))
        assert_allclose(values, cfc.Pooled(cfc.Cleaned(pac), duration=11.9).fit_transform(list(X)))
    assert shortest.duration_ == pytest.approx(11.9)
    assert "as set by recording 1" in messages[0] and "recording 2 (ch1)" in messages[1]


@pytest.mark.filterwarnings("ignore:.*lack a channel")
def test_a_study_of_files_finds_the_same_shortest_duration(mne, tmp_path):
    visits = cfc.datasets.make_drug_study(tmp_path, 2, duration=30, random_state=0)
    union = cfc.make_cfc_union(preset="full")
    features = cfc.Pooled(cfc.Cleaned(union, blinks="auto"), duration="shortest")
    with doubts() as messages:
        study = cfc.measure_study(features, visits["file"], visits, groups="subject")
        direct = features.fit([mne.io.read_raw(file) for file in visits["file"]])
    assert study.estimator.duration_ == direct.duration_ < 28
    assert not any("less than duration" in message for message in messages)
    table = study.recordings.groupby(visits["eyes"])[["blinks_per_minute", "seconds_blink"]].mean()
    assert (table.loc["open"] > 6).all() and (table.loc["closed"] < 1).all()
    assert_allclose(study.recordings["seconds"], direct.duration_, atol=0.01)


def test_summaries_name_blinks_that_follow_the_condition(rng):
    X = background(rng, (32, 8, 10 * SFREQ))
    table = pd.DataFrame({"s": np.arange(32) // 4, "eyes": ["open", "closed"] * 16})
    assert "blink" not in cfc.measure_study(SHAPE, X, table, groups="s").test("eyes").summary
    X[::2] += blinks_at(PEAKS, 10)
    study = cfc.measure_study(SHAPE, X, table, groups="s")
    for result in study.test("eyes"), study.decode("eyes", cv=2):
        assert "open minus closed is +1" in result.summary and "blinks='auto'" in result.summary
    with warns_once("amount of signal follows"):
        result = cfc.stats.compare_conditions(
            cfc.Cleaned(SHAPE, blinks="auto"), X, table["eyes"], groups=table["s"]
        )
    assert "left out as blinks" in result.summary and "blinks='auto'" not in result.summary


def test_intracranial_slow_waves_are_no_blinks(mne, rng):
    X = background(rng, (32, 8, 10 * SFREQ))
    X[::2] += blinks_at(PEAKS, 10)
    epochs = mne.EpochsArray(1e-5 * X, mne.create_info(CAP, SFREQ, "seeg"))
    result = cfc.stats.compare_conditions(
        SHAPE, epochs, np.arange(32) % 2, groups=np.arange(32) // 4
    )
    assert "blink" not in result.summary


def test_real_blinks_are_mostly_those_of_mne(recordings, mne):
    raw = mne.io.read_raw(recordings / "eegmmidb" / "S026R01.edf", preload=True)
    found = find_artifacts(raw).query("kind == 'blink'")
    peaks = mne.preprocessing.find_eog_events(raw, ch_name="Fpz.")[:, 0] / raw.info["sfreq"]
    assert np.mean([(found["tmin"].le(own) & found["tmax"].ge(own)).any() for own in peaks]) > 0.9


@pytest.mark.parametrize("channel", [0, 6, 7])
def test_one_channel_with_nothing_in_it_does_not_blind_the_others(rng, channel):
    X = background(rng, (1, 8, 10 * SFREQ)) + blinks_at(PEAKS, 10) + 100 * np.arange(8)[:, None]
    X[0, channel, 4 * SFREQ :] = np.nan
    assert_found(blinks_in(X, ch_names=CAP))


@pytest.mark.parametrize("dead", [0.0, np.nan])
def test_frontal_channels_stand_in_for_a_dead_eog(rng, dead):
    X = background(rng, (1, 8, 10 * SFREQ)) + blinks_at(PEAKS, 10)
    X = np.concatenate([X, np.full_like(X[:, :1], dead)], axis=1)
    assert_found(blinks_in(X, ch_names=[*CAP, "EOG"]))
    shape = cfc.WaveformShape(SFREQ, bands="delta", ch_names=[*CAP, "EOG"])
    with pytest.warns(cfc.CouplingWarning) as caught:
        cfc.Cleaned(shape, blinks=["EOG"]).fit_transform(X)
    assert any("Blinks may remain" in str(own.message) for own in caught)


@pytest.mark.filterwarnings("ignore::sklearn_cfc.CouplingWarning")
def test_a_study_counts_blinks_where_it_measures_and_blames_the_loss_that_differs(rng):
    X = background(rng, (16, 8, 20 * SFREQ))
    X[::2] += blinks_at(PEAKS, 20)
    X[..., 12 * SFREQ :] = np.nan
    table = pd.DataFrame({"s": np.arange(16) // 2, "eyes": ["open", "closed"] * 8})
    late = cfc.Cleaned(cfc.WaveformShape(SFREQ, bands="delta", ch_names=CAP, tmin=9.5))
    assert "blinks" not in cfc.measure_study(late, X, table, groups="s").test("eyes").summary
    study = cfc.measure_study(cfc.Cleaned(SHAPE, blinks="auto"), X, table, groups="s")
    summary = study.test("eyes").summary
    assert "left out as blinks follows" in summary and "missing samples" not in summary


def test_recordings_that_lose_as_much_are_not_called_unequal(rng):
    X = background(rng, (1, 8, 10 * SFREQ)) + blinks_at(PEAKS, 10)
    assert np.isfinite(cfc.Pooled(cfc.Cleaned(SHAPE, blinks="auto")).fit_transform([X])).all()
