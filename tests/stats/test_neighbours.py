"""Which channels and features a cluster joins."""

import numpy as np
import pandas as pd
import pytest
from helpers import warns_once
from sklearn.pipeline import make_union

import sklearn_cfc as cfc
from sklearn_cfc.study._questions.adjacency import channel_neighbours


def neighbours(names, places=np.nan, kind="eeg", adjacency=None):
    sensors = pd.DataFrame(np.broadcast_to(places, (len(names), 3)), names, list("xyz"))
    matrix = channel_neighbours(names, adjacency, sensors.assign(kind=kind))
    return {name: set(np.array(names)[row].tolist()) for name, row in zip(names, matrix)}


def test_the_scalp_is_triangulated_as_mne_does_in_any_order(mne, rng):
    info = mne.create_info(mne.channels.make_standard_montage("biosemi32").ch_names, 1, "eeg")
    names = info.set_montage("biosemi32").ch_names
    places = np.array([own["loc"][:3] for own in info["chs"]])
    found = neighbours(names, places)
    expected = neighbours(names, adjacency=mne.channels.find_ch_adjacency(info, "eeg"))
    n_shared = sum(len(found[name] & expected[name]) for name in names)
    assert n_shared > 0.9 * sum(map(len, expected.values()))
    order = rng.permutation(32)
    assert neighbours([names[k] for k in order], places[order]) == found


def test_bipolar_channels_a_midline_and_one_without_a_place(mne):
    chain = ["Fp1-F7", "F7-T7", "T7-P7", "P7-O1", "Fp1-F3", "F3-C3", "C3-P3", "P3-O1"]
    assert "Fp1-F3" in neighbours(chain)["Fp1-F7"] and "P3-O1" not in neighbours(chain)["Fp1-F7"]
    with warns_once("CB1"):
        found = neighbours(["Pz", "Fz", "CB1", "Oz", "Cz"])
    assert found["Cz"] == {"Fz", "Pz"} and not found["CB1"]


def test_contacts_are_joined_along_their_shaft_or_by_distance():
    names = [f"{shaft}{number}" for shaft in ("LA", "RA") for number in (1, 2, 3)]
    places = np.outer([-20, -25, -30, 20, 25, 30], [1e-3, 0, 0])
    for own in places, np.nan:
        found = neighbours(names, own, "seeg")
        assert found["LA2"] == {"LA1", "LA3"} and found["RA1"] == {"RA2"}
    grid = 0.01 * np.array([(x, y, 0) for x in range(3) for y in range(3)])
    assert neighbours([f"G{k}" for k in range(9)], grid, "ecog")["G2"] == {"G1", "G4", "G5"}


def test_ctf_names_match_their_template():
    template = np.eye(3, k=1), ["MLC11", "MLC12", "MLC13"]
    assert neighbours(["MLC13-2622", "MLC12-2622"], adjacency=template)["MLC13-2622"] == {
        "MLC12-2622"
    }


@pytest.mark.parametrize("order", [[0, 1, 2], [1, 0, 2], [2, 1, 0]])
def test_undirected_clusters_do_not_depend_on_the_order(rng, order):
    X = rng.standard_normal((40, 3, 600))
    y = np.arange(40) % 2
    X[y == 1, 1] += X[y == 1, 0] + X[y == 1, 2]
    measure = cfc.Coherence(100, bands="alpha", ch_names=["ABC"[k] for k in order])
    options = {"groups": np.arange(40) // 4, "correction": "cluster", "adjacency": {"A": ["C"]}}
    result = cfc.stats.compare_conditions(measure, X[:, order], y, **options)
    assert (
        np.sum(result.features["cluster"] == 0) == 2
        and "has 2 features of coherence" in result.summary
    )


def test_mirror_bins_are_one_finding():
    data = cfc.datasets.make_eyes_open_closed(random_state=0)
    bins = cfc.Bicoherence(data.sfreq, f1_bands=(9, 12), f2_bands=(9, 12), statistic="full")
    result = cfc.stats.compare_conditions(
        bins, data.X[:, -1:], data.y, groups=data.groups, correction="cluster"
    )
    pvalues = result.features["pvalue"].to_numpy().reshape(4, 4)
    assert (pvalues == pvalues.T).all() and " 10 features" in result.summary


def test_members_with_the_same_bins_are_not_taken_for_mirrors(rng):
    bins = {"f1_bands": (9, 10), "f2_bands": (9, 10), "statistic": "full"}
    members = [cfc.Bispectrum(100, log=False, taper=own, **bins) for own in ("hann", "boxcar")]
    X = 1e-5 * rng.standard_normal((16, 1, 800))
    options = {"y": np.arange(16) % 2, "groups": np.arange(16) // 2}
    together = cfc.stats.compare_conditions(
        make_union(cfc.Bicoherence(100, **bins), *members), X, **options
    )
    alone = cfc.stats.compare_conditions(members[1], X, **options)
    np.testing.assert_allclose(together.features["t"][-4:], alone.features["t"])
