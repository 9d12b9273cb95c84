"""What a study settles over all its recordings, against a fit on all of them in memory."""

import tempfile

import numpy as np
import pandas as pd
import pytest
from helpers import doubts, hum, warns_once
from labs import CAP, PAC, SFREQ, make_raw, measure, write_study
from numpy.testing import assert_allclose
from sklearn.base import BaseEstimator, TransformerMixin, clone

import sklearn_cfc as cfc

pytestmark = pytest.mark.filterwarnings("ignore::sklearn_cfc.CouplingWarning")


def study_of(estimator, raws):
    return cfc.measure_study(estimator, raws, pd.DataFrame({"s": range(len(raws))}), groups="s")


def test_holes_follow_their_channel_into_the_order_of_the_study(mne):
    raws = [make_raw(mne, seed) for seed in range(3)]
    raws[2]._data[CAP.index("Oz"), 4 * SFREQ : 7 * SFREQ] = np.nan
    raws[2]._data[CAP.index("Fz"), 2 * SFREQ : 9 * SFREQ] = np.nan
    raws[2].annotations.append(1.5, 0, "BAD boundary")  # so that the holes are in a later piece
    only_oz = clone(PAC).set_params(channel_pairs=[("Oz", "Oz")])
    estimator = cfc.Pooled(cfc.Cleaned(only_oz), duration="shortest")
    expected = clone(estimator).fit(raws)
    assert 11 < expected.duration_ <= 13
    raws[2].reorder_channels(CAP[::-1])
    study = study_of(estimator, raws)
    assert study.estimator.duration_ == expected.duration_
    assert_allclose(study.values, expected.transform(raws))


@pytest.mark.parametrize("order", [[0, 1], [1, 0]])
def test_a_folded_harmonic_that_one_recording_has_is_removed_in_all(mne, rng, order):
    raws = [make_raw(mne, seed, seconds=32) for seed in range(2)]
    for raw in raws:
        raw._data += 3e-5 * hum(rng, raw._data.shape, 50, SFREQ)
    raws[1]._data += 1e-5 * hum(rng, raws[1]._data.shape, 100, SFREQ)  # which appears at 28 Hz
    power = cfc.Pooled(cfc.Cleaned(cfc.BandPower(bands=(26, 30))))
    alone = [clone(power).fit([raw]).estimator_._mains for raw in raws]
    assert alone[0] != alone[1]
    values = study_of(power, [raws[k] for k in order]).values
    assert_allclose(values, clone(power).fit(raws[1:]).transform(raws)[order])


def test_recordings_whose_beats_are_missed_are_named(mne, rng):
    times = np.arange(40 * 250) / 250
    raws = []
    for size in 8, 8, 0:
        beats = np.cumsum(0.9 + rng.uniform(-0.03, 0.03, 45))
        pulse = np.exp(-0.5 * ((times[:, np.newaxis] - beats) / 0.012) ** 2).sum(axis=1)
        samples = 1e-5 * (rng.standard_normal((2, len(times))) + size * pulse)
        raws.append(mne.io.RawArray(samples, mne.create_info(["T7", "T8"], 250, "eeg")))
    subtracting = cfc.Pooled(cfc.Cleaned(PAC, heartbeat="auto"))
    with warns_once("No heartbeat was subtracted from all or part of recording 2,"):
        study = study_of(subtracting, raws)
    assert ["few beats" in causes for causes in study.recordings["warnings"]] == [0, 0, 1]
    assert_allclose(study.recordings["beats_per_minute"], [66.7, 66.7, np.nan], atol=1)
    with doubts() as messages:
        study_of(subtracting, raws[2:])
        study_of(cfc.Pooled(cfc.Cleaned(PAC)), raws)
    assert not any("No heartbeat" in message for message in messages)


def test_a_mask_leaves_no_temporary_file(mne, tmp_path, monkeypatch):
    table = write_study(mne, tmp_path)
    (spare := tmp_path / "spare").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(spare))
    mask = cfc.Pooled(cfc.SurrogateMask(PAC, n_surrogates=19, alpha=0.9))
    opened = []
    make_file = tempfile.TemporaryFile
    monkeypatch.setattr(tempfile, "TemporaryFile", lambda **k: opened.append(k) or make_file(**k))
    measure(table, mask, [mne.io.read_raw(file, preload=True) for file in table["file"]])
    assert {} not in opened  # what the caller holds in memory needs no copy
    loaded = measure(table, mask, read=lambda file: mne.io.read_raw(file, preload=True))
    pd.testing.assert_frame_equal(loaded.values, measure(table, mask).values)
    assert opened.count({}) == 4 and not list(spare.iterdir())


def test_a_fit_on_files_gets_each_rows_own_subject(mne):
    class Noting(TransformerMixin, BaseEstimator):
        def fit(self, X, y=None, groups=None):
            self.pairs_ = sorted(zip(X[:, 0, 0], groups))
            return self

        def transform(self, X):
            return X.std(axis=-1)

    files = [mne.make_fixed_length_epochs(make_raw(mne, k), 4)[: k + 1] for k in range(4)]
    expected = [(x, k) for k, epochs in enumerate(files) for x in epochs.get_data()[:, 0, 0]]
    assert study_of(Noting(), files).estimator.pairs_ == sorted(expected)
