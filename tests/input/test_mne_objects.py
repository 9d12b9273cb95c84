"""MNE's objects are read as MNE means them."""

import numpy as np
import pytest
from helpers import NAMES, SFREQ, assert_same, coupled, doubts, warns_once
from numpy.testing import assert_allclose, assert_array_equal

import sklearn_cfc as cfc

SIGNAL = 1e-5 * coupled(1, duration=40.0)[0]
PAC = cfc.PhaseAmplitudeCoupling(phase_bands="theta", amplitude_bands=(28, 46))


@pytest.fixture
def raw(mne):
    def make(*annotation, data=SIGNAL, names=NAMES, sfreq=SFREQ, **options):
        recording = mne.io.RawArray(
            data.copy(), mne.create_info(names, sfreq, "eeg"), first_samp=99
        )
        if annotation:
            recording.set_annotations(mne.Annotations(*annotation, **options))
        return recording

    return make


def pooled(*recordings, model=PAC):
    with doubts():
        return cfc.Pooled(model).fit_transform(list(recordings))


def test_a_raws_pending_projector_is_applied_and_stays_pending(raw):
    recording = raw().set_eeg_reference("average", projection=True)
    assert_same(pooled(recording), pooled(raw(data=SIGNAL - SIGNAL.mean(axis=0))))
    assert not recording.info["projs"][0]["active"]


def test_the_pending_projector_of_epochs_is_named(raw, mne):
    epochs = mne.make_fixed_length_epochs(raw(), 10, preload=True)
    with warns_once("Average EEG reference"):
        PAC.fit(epochs.set_eeg_reference("average", projection=True))


@pytest.mark.parametrize("name", ["boundary", "New Segment/", "Comment/boundary", "DC Correction/"])
def test_a_break_is_a_cut_whatever_its_duration(raw, name):
    assert_array_equal(pooled(raw(10, 20, name)), pooled(raw(10, 0, "EDGE boundary")))
    assert not np.allclose(pooled(raw(10, 20, name)), pooled(raw()), rtol=1e-5, atol=0)


@pytest.mark.parametrize("name", ["BAD_ACQ_SKIP", "bad_1", "Bad Interval/Userdefined", "impedance"])
def test_a_bad_span_is_left_out(raw, name):
    assert_same(pooled(raw(20, 20, name)), pooled(raw(data=SIGNAL[:, :5000])))


@pytest.mark.parametrize("model", [PAC, cfc.Cleaned(PAC)])
def test_an_annotation_of_one_channel_costs_the_others_nothing(raw, model):
    data = SIGNAL.copy()
    data[1, 6000:] = np.nan
    values = pooled(raw(20, 20, "BAD", ch_names=[["Cz"]], data=data), model=model)[0]
    assert_same(values[[0, 2]], pooled(raw())[0, [0, 2]])
    assert_allclose(values[1], pooled(raw(data=SIGNAL[:, :5000]))[0, 1], rtol=0.02)


@pytest.mark.parametrize(
    "change",
    [
        lambda epochs: epochs.shift_time(-5),
        lambda epochs: epochs.shift_time(-5).crop(-4, 4),
        lambda epochs: epochs.resample(125).shift_time(-5),
    ],
)
def test_annotations_follow_epochs_that_are_shifted(raw, mne, change):
    recording = raw(12, 2, "BAD", ch_names=[["Oz"]])
    epochs = mne.make_fixed_length_epochs(recording, 10, reject_by_annotation=False, preload=True)
    found = cfc.diagnostics.find_artifacts(change(epochs))
    assert found[["epoch", "channel"]].values.tolist() == [[1, "Oz"]]
    assert_allclose(found[["tmin", "tmax"]], [[-3, -1]], atol=0.01)


def test_names_match_in_any_case_and_what_is_left_out_is_named(raw):
    shouting = raw(data=SIGNAL[::-1], names=["OZ", "CZ", "FZ"])
    model = cfc.Pooled(PAC)
    values = model.fit_transform([raw(), shouting])
    assert_same(values[0], values[1])
    assert_same(model.transform([shouting]), values[:1])
    with warns_once("Oz, T3"):
        assert model.fit([raw(), raw(names=["FZ", "Cz", "T3"])]).ch_names_ == ["Fz", "Cz"]
    with warns_once("Fz"):  # which of the two would it be?
        assert model.fit([raw(), raw(names=["FZ", "Cz", "fz"])]).ch_names_ == ["Cz"]


def test_rates_that_differ_by_parts_in_a_million_are_one(raw):
    assert_array_equal(*pooled(raw(), raw(sfreq=SFREQ * (1 + 2e-5))))
    with pytest.raises(ValueError, match=r"250 Hz.*250\.1 Hz"):
        pooled(raw(), raw(sfreq=250.1))


def test_a_projector_on_a_few_of_its_channels_warns(mne, rng):
    raw = mne.io.RawArray(rng.standard_normal((8, 2000)), mne.create_info(8, 250, "eeg"))
    raw.set_eeg_reference(projection=True)
    power = cfc.Pooled(cfc.BandPower())
    power.fit([raw])
    with pytest.warns(cfc.CouplingWarning, match="made for 8 channels"):
        power.fit([raw.pick([0, 1])])


def test_emptied_epochs_are_named(mne, rng):
    info = mne.create_info(2, 250, "eeg")
    X = [mne.EpochsArray(rng.standard_normal((2, 2, 500)), info) for _ in range(3)]
    X[2].drop([0, 1])
    with pytest.raises(ValueError, match="item 2 of X"):
        cfc.BandPower().fit(X)
