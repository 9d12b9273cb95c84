"""The fetchers, on the real files and on a server of the tests' own."""

import hashlib
import io
import threading
from http.server import BaseHTTPRequestHandler, HTTPServer

import numpy as np
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from scipy.io import savemat

import sklearn_cfc as cfc
from sklearn_cfc.datasets import (
    _hippocampus,
    _physionet,
    fetch_eyes_open_closed,
    fetch_hippocampus,
    fetch_rat_lfp,
)

SAMPLES = np.arange(50.0)


@pytest.fixture
def server(monkeypatch):
    """Serve ``files`` by their names. ``n_lost`` bytes at the end of each never arrive."""

    class Handler(BaseHTTPRequestHandler):
        def do_GET(self):
            served.requests.append(self.path)
            body = served.files.get(self.path.rpartition("/")[2])
            if body is None:
                return self.send_error(404)
            self.send_response(200)
            self.send_header("Content-Length", str(len(body)))
            self.end_headers()
            self.wfile.write(body[: len(body) - served.n_lost])

        def log_message(self, *_):
            pass

    with HTTPServer(("127.0.0.1", 0), Handler) as served:
        served.files, served.requests, served.n_lost = {}, [], 0
        host = f"http://127.0.0.1:{served.server_port}"
        monkeypatch.setattr(_hippocampus, "_ADDRESS", f"{host}/LFP-1.mat")
        monkeypatch.setattr(_physionet, "_ADDRESS", f"{host}/files/eegmmidb/1.0.0/")
        threading.Thread(target=served.serve_forever, args=(0.01,), daemon=True).start()
        yield served
        served.shutdown()


@pytest.fixture
def small_file(server, monkeypatch):
    file = io.BytesIO()
    savemat(file, {"LFP": SAMPLES})
    server.files["LFP-1.mat"] = file.getvalue()
    monkeypatch.setattr(_hippocampus, "_SHA256", hashlib.sha256(file.getvalue()).hexdigest())


@pytest.fixture
def no_waiting(monkeypatch, mne):
    monkeypatch.setattr("pooch.core.time.sleep", lambda _: None)


def files_in(folder):
    return sorted(path.name for path in folder.rglob("*") if path.is_file())


def test_the_hippocampus_has_its_published_coupling(cache):
    data = fetch_hippocampus(download_if_missing=False)
    assert data.X.shape == (1, 1, 100_000) and "Kramer & Eden" in data.DESCR and "MIT" in data.DESCR
    pac = cfc.PhaseAmplitudeCoupling(data.sfreq, phase_bands=(5, 7), amplitude_bands=(80, 120))
    assert_allclose(pac.fit_transform(data.X), 0.067, rtol=0.02)  # by scipy's filters


def test_the_rat_is_real_and_the_textbooks_trace_says_that_it_is_not(cache):
    rat, textbook = fetch_rat_lfp(), fetch_hippocampus()
    pac = cfc.PhaseAmplitudeCoupling(rat.sfreq, phase_bands=(5, 9), amplitude_bands=(30, 60))
    assert_allclose(pac.fit_transform(rat.X), 0.0013, rtol=0.04)  # by scipy's filters
    power = cfc.BandPower(1000, bands=[(1, 3), (400, 402)], window=4, log=False)
    ratios = [np.divide(*power.fit_transform(own.X)[0]) for own in (rat, textbook)]
    assert ratios[0] > 1000 and ratios[1] < 2
    assert "hc-2" in rat.DESCR and "simulated" in textbook.DESCR


@pytest.mark.parametrize("fetch", [fetch_hippocampus, fetch_rat_lfp, fetch_eyes_open_closed])
def test_a_folder_that_cannot_be_written_to_is_named(fetch, tmp_path, monkeypatch, mne):
    (tmp_path / "file").touch()
    for variable in "SCIKIT_LEARN_DATA", "MNE_DATASETS_EEGBCI_PATH":
        monkeypatch.setenv(variable, str(tmp_path / "file" / "data"))
    with pytest.raises(OSError, match=r"cannot be written to.*data_home"):
        fetch()


def test_the_eyes_are_the_files_samples_without_the_padding(cache, recordings, mne):
    data = fetch_eyes_open_closed(subjects=[26, np.int64(2)], duration=20.2)
    assert data.X.shape == (8, 64, 3232)  # a third epoch would end in the padding
    assert data.groups.tolist() == [26] * 4 + [2] * 4 and data.y.tolist() == [0, 0, 1, 1] * 2
    raw = mne.io.read_raw_edf(recordings / "eegmmidb" / "S002R02.edf")
    assert_array_equal(data.X[7, data.ch_names.index("Fpz")], raw.get_data("Fpz.")[0, 3232:6464])
    assert data.info.ch_names == data.ch_names and data.info.get_montage() is not None
    assert "Schalk" in data.DESCR and "ODC-By" in data.DESCR


@pytest.mark.filterwarnings("ignore:There are regular sharp")
def test_closed_eyes_have_the_alpha(cache):
    data = fetch_eyes_open_closed(subjects=1)
    alpha = cfc.BandPower(data.sfreq, bands="alpha").fit_transform(data.X[:, -3])[:, 0]
    is_closed = np.array(data.target_names)[data.y] == "closed"
    assert alpha[is_closed].min() > alpha[~is_closed].max()
    with pytest.raises(ValueError, match="longer than a recording of 60"):
        fetch_eyes_open_closed(subjects=1, duration=61)


def test_a_file_is_downloaded_once_and_again_if_it_is_damaged(server, small_file, tmp_path):
    home = tmp_path / "new" / "folder"
    for _ in range(2):
        assert_array_equal(fetch_hippocampus(data_home=str(home)).X[0, 0], SAMPLES)
    assert len(server.requests) == 1
    (home / "LFP-1.mat").write_bytes(b"half")
    with pytest.raises(OSError, match=r"is damaged.*download_if_missing=True"):
        fetch_hippocampus(data_home=home, download_if_missing=False)
    with pytest.warns(UserWarning, match="re-downloading"):
        assert_array_equal(fetch_hippocampus(data_home=home).X[0, 0], SAMPLES)
    assert len(server.requests) == 2 and files_in(tmp_path) == ["LFP-1.mat"]


def test_the_eyes_are_downloaded_likewise(server, recordings, tmp_path, mne):
    server.files = {path.name: path.read_bytes() for path in recordings.glob("eegmmidb/S003*")}
    first = fetch_eyes_open_closed(subjects=3, data_home=tmp_path)
    next(tmp_path.rglob("S003R02.edf")).write_bytes(server.files["S003R02.edf"][:600_000])
    with pytest.raises(OSError, match=r"S003R02\.edf is damaged"):
        fetch_eyes_open_closed(subjects=3, data_home=tmp_path, download_if_missing=False)
    assert_array_equal(fetch_eyes_open_closed(subjects=3, data_home=tmp_path).X, first.X)
    assert [path[-7:-4] for path in server.requests] == ["R01", "R02", "R02"]
    assert files_in(tmp_path) == ["S003R01.edf", "S003R02.edf"]


@pytest.mark.parametrize("fetch", [fetch_hippocampus, fetch_eyes_open_closed])
@pytest.mark.parametrize("fault", ["not found", "cut off", "another file"])
def test_a_failed_download_says_what_to_do_and_leaves_nothing(
    server, no_waiting, tmp_path, fetch, fault
):
    if fault != "not found":
        server.files = dict.fromkeys(["LFP-1.mat", "S001R01.edf"], b"a page of the hotel's network")
    server.n_lost = 5 * (fault == "cut off")
    with pytest.raises(OSError, match=r"(?s)is missing.*Check the network.*download http"):
        fetch(data_home=tmp_path)
    assert server.requests and not files_in(tmp_path)


@pytest.mark.parametrize("fetch", [fetch_hippocampus, fetch_rat_lfp, fetch_eyes_open_closed])
def test_without_a_network_or_leave_to_download(no_waiting, tmp_path, fetch):
    with pytest.raises(OSError, match="Check the network"):
        fetch(data_home=tmp_path)
    with pytest.raises(OSError, match=r"is missing\. Pass download_if_missing=True"):
        fetch(data_home=tmp_path, download_if_missing=False)
    assert not files_in(tmp_path)


@pytest.mark.parametrize("subjects", [0, [110], [], [1, 1], [1.5], "12"])
def test_bad_subjects_are_refused_before_any_download(server, tmp_path, subjects):
    with pytest.raises((ValueError, TypeError), match="subjects"):
        fetch_eyes_open_closed(subjects=subjects, data_home=tmp_path)
    assert not server.requests
