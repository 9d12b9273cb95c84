"""The measures behind MNE's spatial filters, and inside MOABB."""

import numpy as np
import pytest
from claims import noise
from scipy import signal
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sklearn_cfc as cfc


def classify(*steps):
    return make_pipeline(*steps, StandardScaler(), LogisticRegression())


def test_ssd_uncovers_a_source_that_no_sensor_shows(rng, mne):
    shape, y = (60, 1000), np.arange(60) % 2
    slow = signal.hilbert(noise(rng, shape, 250, (9, 11)))
    depth = 0.6 * y[:, np.newaxis] * np.cos(np.angle(slow))
    source = slow.real + 0.3 * (1 + depth) * noise(rng, shape, 250, (70, 90))
    sources = np.stack([source, *8 * noise(rng, (3, *shape), 250, exponent=0)], axis=1)
    X = np.linalg.qr(rng.standard_normal((4, 4)))[0] @ sources
    bands = (
        {"l_freq": 9 - k, "h_freq": 11 + k, "l_trans_bandwidth": 2, "h_trans_bandwidth": 2}
        for k in (0, 3)
    )
    ssd = mne.decoding.SSD(mne.create_info(4, 250, "eeg"), *bands, n_components=1)
    pac = cfc.PhaseAmplitudeCoupling(250, phase_bands="alpha", amplitude_bands=(62, 98))
    filtered, plain = (
        cross_val_score(classify(*s), X, y, cv=3).mean() for s in ([ssd, pac], [pac])
    )
    assert filtered > 0.9 and plain < 0.75


@pytest.mark.filterwarnings("ignore")
def test_moabb_evaluates_a_pipeline(tmp_path, monkeypatch):
    for name in "MNE_DATA", "MOABB_RESULTS", "_MNE_FAKE_HOME_DIR":
        monkeypatch.setenv(name, str(tmp_path))
    pytest.importorskip("moabb")
    from moabb.datasets.fake import FakeDataset
    from moabb.evaluations import WithinSessionEvaluation
    from moabb.paradigms import LeftRightImagery

    data = FakeDataset(["left_hand", "right_hand"], n_subjects=1, n_sessions=1, n_runs=1, seed=0)
    paradigm = LeftRightImagery(fmin=1, fmax=48)
    options = {"hdf5_path": str(tmp_path), "return_epochs": True, "overwrite": True}
    evaluation = WithinSessionEvaluation(paradigm=paradigm, datasets=[data], **options)
    results = evaluation.process({"coupling": classify(cfc.make_cfc_union(preset="full"))})
    assert len(results) == 1 and abs(results["score"].item() - 0.5) < 0.3  # the data are noise
