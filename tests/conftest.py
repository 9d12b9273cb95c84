import os
import socket
from pathlib import Path

import numpy as np
import pytest
from hypothesis import HealthCheck, settings
from offline_data import lay_out_as_cache

from sklearn_cfc._utils import parallel
from sklearn_cfc.datasets import _hippocampus, _physionet
from sklearn_cfc.measures._bases import band_filters, enveloped

os.environ.setdefault("MPLBACKEND", "Agg")
settings.register_profile(
    "seeded",
    derandomize=True,
    deadline=None,
    database=None,
    suppress_health_check=list(HealthCheck),
)
settings.load_profile("seeded")

ROOT = Path(__file__).resolve().parents[1]


@pytest.fixture(scope="session")
def recordings():
    """The folder of real recordings, which is not part of the project."""
    folder = Path(os.environ.get("CFC_DATA", ROOT.parent / "shared" / "data"))
    if not folder.is_dir():
        pytest.skip("the real recordings are absent; CFC_DATA names their folder")
    return folder


@pytest.fixture(autouse=True)
def no_download(monkeypatch, closed_port):
    """Point the fetchers at a port of the tests' own, which refuses every connection."""
    host = f"http://127.0.0.1:{closed_port}"
    monkeypatch.setenv("no_proxy", "127.0.0.1")
    monkeypatch.setattr(_hippocampus, "_ADDRESS", f"{host}/LFP-1.mat")
    monkeypatch.setattr(_hippocampus, "_RAT_ADDRESS", f"{host}/sample_data_2.npy")
    monkeypatch.setattr(_physionet, "_ADDRESS", f"{host}/files/eegmmidb/1.0.0/")


@pytest.fixture(scope="session")
def closed_port():
    with socket.socket() as reserved:
        reserved.bind(("127.0.0.1", 0))
        yield reserved.getsockname()[1]


@pytest.fixture(scope="session")
def _cache_folder(recordings, tmp_path_factory):
    folder = tmp_path_factory.mktemp("cache")
    lay_out_as_cache(recordings, folder)
    return folder


@pytest.fixture
def cache(_cache_folder, monkeypatch, mne):
    """The real recordings, where the fetchers look for them by default."""
    monkeypatch.setenv("MNE_DATASETS_EEGBCI_PATH", str(_cache_folder))
    monkeypatch.setenv("SCIKIT_LEARN_DATA", str(_cache_folder))
    return _cache_folder


@pytest.fixture
def rng():
    return np.random.default_rng(0)


@pytest.fixture(autouse=True)
def threads_for_any_work(monkeypatch):
    """The tests' inputs are so small that ``n_jobs`` would start no thread."""
    monkeypatch.setattr(parallel, "_LEAST_SHARED_BYTES", 0)


@pytest.fixture
def full_rate(monkeypatch):
    """Compute every band exactly and at every sample, as the references do."""
    monkeypatch.setattr(band_filters, "stride_for", lambda *_: None)
    monkeypatch.setattr(enveloped, "stride_for", lambda *_: 0)


@pytest.fixture
def mne():
    module = pytest.importorskip("mne")
    with module.use_log_level("error"):
        yield module
