"""What a study notes of each recording, and what it says of them all."""

import numpy as np
import pandas as pd
import pytest
from helpers import doubts, hum, warns_once
from labs import PAC, POOLED, SFREQ, make_raw
from numpy.testing import assert_allclose
from sklearn.pipeline import make_union

import sklearn_cfc as cfc
from sklearn_cfc.diagnostics import describe_methods

pytestmark = pytest.mark.filterwarnings("ignore::sklearn_cfc.CouplingWarning")


def study_of(estimator, X):
    return cfc.measure_study(estimator, X, pd.DataFrame({"s": range(len(X))}), groups="s")


def test_seconds_are_means_over_the_channels_that_have_signal(mne):
    raws = [make_raw(mne, seed) for seed in range(3)]
    raws[0].annotations.append(2, 3, "BAD", ch_names=[["Cz"]])
    raws[0]._data[0] = 0
    raws[1].drop_channels("Pz")
    raws[2]._data[:] = 0
    study = study_of(cfc.Pooled(cfc.Cleaned(PAC), duration=10), raws)
    found = study.recordings[
        ["seconds", "seconds_annotation", "seconds_unused", "seconds_constant"]
    ]
    assert_allclose(found, [[10, 1, 5, 0], [10, 0, 6, 0], [0, 0, 0, 16]], atol=0.1)
    assert study.recordings["flat_channels"].tolist() == ["Fz", "", "Fz, Cz, Pz, Oz"]
    assert "Cz in 1, Fz in 2, Oz in 1 and Pz in 2" in describe_methods(study)
    assert "1 of the 3 recordings had no usable signal" in describe_methods(study)


def test_the_member_with_least_signal_speaks_and_any_mains_that_stays_counts(mne, rng):
    raws = [make_raw(mne, seed) for seed in range(3)]
    for raw, size in zip(raws, (0, 1e-5, 1e-4)):
        raw._data += size * hum(rng, raw._data.shape, 50, SFREQ)
    cleaned = study_of(cfc.Pooled(cfc.Cleaned(PAC), duration=9), raws)
    both = study_of(make_union(cleaned.estimator, cfc.Pooled(PAC)), raws)
    assert both.recordings["seconds"].tolist() == [9, 9, 9]
    assert_allclose(both.recordings["mains"], [np.nan, 50, 50])
    none, weak, strong = both._record.quality["mains_kept"]
    assert none == 0 and 15 < weak < 35 and strong - weak == pytest.approx(20, abs=3)
    assert not cleaned._record.quality["mains_kept"].any()
    assert "2 of the 3 recordings showed mains" in describe_methods(cleaned)
    assert "for the measure that had least" in describe_methods(both)
    assert "had least" not in describe_methods(cleaned) and "Heartbeats" not in describe_methods(
        cleaned
    )


def test_mains_in_the_epochs_of_a_recording_is_their_mean(mne, rng):
    raw = make_raw(mne, 0, seconds=32)
    raw._data += 3e-5 * hum(rng, raw._data.shape, 50, SFREQ)
    epochs = [mne.make_fixed_length_epochs(raw, 8, preload=True)]
    pooled, by_epoch = (study_of(x, epochs) for x in (cfc.Pooled(PAC), PAC))
    heights = by_epoch._record.quality["mains_kept"]
    assert_allclose(pooled._record.quality["mains_kept"], heights.mean(), rtol=0.05)
    assert by_epoch.recordings[["n_rows", "seconds", "mains"]].to_numpy().tolist() == [[4, 32, 50]]
    assert "4 from 1 recordings, of 1 subject\n" in repr(by_epoch)


def bumps(times, places, width):
    return np.exp(-0.5 * ((times[:, np.newaxis] - places) / width) ** 2).sum(axis=1)


def test_blinks_and_beats_are_counted_and_are_confounds_only_while_they_stay(mne, rng):
    times = np.arange(40 * 250) / 250
    blinking, beating = rng.standard_normal((2, 4, len(times)))
    blinking[:2] += 30 * bumps(times, [3, 9, 14, 27], 0.08)
    beating[2:] += 8 * bumps(times, np.cumsum(0.8 + rng.uniform(-0.02, 0.02, 50)), 0.012)
    info = mne.create_info(["Fp1", "Fp2", "T7", "T8"], 250, "eeg")
    raws = [mne.io.RawArray(1e-5 * samples, info) for samples in (blinking, beating)]
    raw = raws[0]
    columns = ["blinks_per_minute", "blinks_kept", "beats_per_minute", "beats_kept", "pulse_kept"]
    left_in = study_of(cfc.Pooled(PAC), raws)._record.quality[columns].to_numpy()
    assert_allclose(left_in[0], [6, 6, np.nan, np.nan, 0], rtol=0.02)
    assert_allclose(left_in[1, 2:], [75, 75, 0.5], rtol=0.02)
    study = study_of(cfc.Pooled(cfc.Cleaned(PAC, blinks="auto", heartbeat="auto")), raws)
    removed = study._record.quality[columns].to_numpy()
    assert_allclose([*removed[0, :2], *removed[1, 2:]], [6, np.nan, 75, np.nan, np.nan], rtol=0.02)
    assert "Heartbeats were found in 1 of the 2" in describe_methods(study)
    middle = cfc.Pooled(cfc.PhaseAmplitudeCoupling(**PAC.get_params() | {"tmin": 6, "tmax": 21}))
    assert_allclose(study_of(middle, [raw]).recordings["blinks_per_minute"], 8, rtol=0.01)
    without = study_of(cfc.Pooled(PAC), [make_raw(mne, 0).pick(["Pz", "Oz"])])
    assert_allclose(without._record.quality[columns], [[*[np.nan] * 4, 0]])


@pytest.mark.parametrize(("seconds", "warns"), [(15, False), (14, True)])
def test_unequal_amounts_get_one_warning_from_a_tenth(mne, seconds, warns):
    raws = [make_raw(mne, k, seconds=n) for k, n in enumerate((16, seconds, 16))]
    raws[2]._data[:] = 0
    with doubts() as messages:
        study_of(POOLED, raws)
    unequal = [message for message in messages if "unequal" in message]
    assert ["14 s to 16 s, with the least in recording 1." in x for x in unequal] == [True] * warns


def test_missing_channels_are_counted(mne):
    raws = [make_raw(mne, seed) for seed in range(4)]
    raws[1].drop_channels("Cz")
    raws[2].drop_channels("Cz").info["bads"] = ["Pz"]
    expected = (
        "2 of 4 recordings lack a channel or mark it as bad: Cz, Pz. Its features are NaN in those "
        "recordings alone. The most, 2 of 4, are missing in recording 2;"
    )
    with warns_once(expected):
        study = study_of(POOLED, raws)
    assert "not measured: 18.8% of the values" in repr(study) and "16 (pac)" not in repr(study)
    assert "features: 4 (pac)\n" in repr(study) and "rows: 4, of 4 subjects" in repr(study)
    text = describe_methods(study.select("s > 0", features="seed_channel != 'Oz'"))
    assert "Only 3 of the 4" in text and "took 3 features, where 4" in text


def test_a_sensor_lies_at_its_mean_position_and_has_its_commonest_kind(mne):
    raws = [make_raw(mne, seed) for seed in range(3)]
    for raw, x in zip(raws, (0.01, 0.03)):
        raw.info["chs"][0]["loc"][:3] = x, 0, 0.1
    raws[0].set_channel_types({"Oz": "ecog"})
    raws[1].reorder_channels(raws[1].ch_names[::-1])
    study = study_of(POOLED, raws)
    sensors = study._record.sensors
    assert_allclose(sensors.loc[["Fz", "Cz"], [*"xyz"]], [[0.02, 0, 0.1], [np.nan] * 3])
    assert set(sensors["kind"]) == {"eeg"} and sensors.index.tolist() == raws[0].ch_names
    assert study.recordings["absent_channels"].tolist() == ["Oz", "", ""]


def test_only_data_channels_that_are_good_somewhere_are_measured(mne):
    raws = [make_raw(mne, seed).set_channel_types({"Fz": "eog"}) for seed in range(2)]
    for raw in raws:
        raw.info["bads"] = ["Cz"]
    assert study_of(POOLED, raws).features["seed_channel"].tolist() == ["Pz", "Oz"]


def test_mains_in_one_channel_counts_and_its_recording_is_named(mne, rng):
    raws = [make_raw(mne, seed) for seed in range(2)]
    raws[1]._data[0] += 1e-4 * hum(rng, raws[1]._data[:1].shape, 50, SFREQ)[0]
    with warns_once("This concerns 1 of 2 recordings: recording 1. The column warnings"):
        study = study_of(cfc.Pooled(PAC), raws)
    assert_allclose(study.recordings["mains"], [np.nan, 50])


def test_a_warning_about_the_settings_names_no_recording(mne):
    epochs = [mne.make_fixed_length_epochs(make_raw(mne, seed), 0.5) for seed in range(2)]
    with doubts() as messages:
        study_of(PAC, epochs)
    (message,) = (text for text in messages if "Too few slow cycles" in text)
    assert "This concerns" not in message
