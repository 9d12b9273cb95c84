"""Which channels and features a cluster joins."""

import numpy as np
import pandas as pd
import pytest
from helpers import warns_once
from sklearn.pipeline import make_union

import sklearn_cfc as cfc
from sklearn_cfc.stats._mirrors import first_of_mirrors
from sklearn_cfc.stats._neighbours import feature_neighbours
from sklearn_cfc.study._measuring.columns import bare_columns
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
    assert neighbours(["Fz", "Cz", "Cz-Pz", "Pz", "Oz"])["Cz-Pz"] == {"Cz", "Pz"}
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


def test_a_matrix_a_table_and_lists_say_the_same():
    names = ["A", "B", "C"]
    matrix = np.array([[0, 0, 1], [0, 0, 0], [0, 0, 0]])
    table = pd.DataFrame(matrix, names, names).loc[[*"CAB"], [*"BCA"]]
    for adjacency in matrix, tuple(map(tuple, matrix)), table, {"a": ["c"]}:
        assert neighbours(names, adjacency=adjacency) == {"A": {"C"}, "B": set(), "C": {"A"}}
    assert neighbours(names[:2], adjacency=((0, 1), (0, 0))) == {"A": {"B"}, "B": {"A"}}
    for adjacency, cause in (
        (matrix[:2], "shape"),
        ((matrix, [*"ABD"]), "lacks"),
        ({"D": []}, "names"),
    ):
        with pytest.raises(ValueError, match=cause):
            neighbours(names, adjacency=adjacency)


def test_contacts_far_apart_are_no_neighbours_whatever_their_numbers():
    places = np.outer([0, 5, 10, 25, 60, np.nan, np.nan], [1e-3, 0, 0])
    with warns_once("1 of 7 channels"):
        found = neighbours(["A1", "A2", "A3", "A4", "A5", "A6", "X"], places, "seeg")
    assert found["A4"] == {"A3"} and found["A5"] == {"A6"}


def test_recorded_positions_count_before_the_names_and_a_shared_site_is_one(mne):
    line = np.c_[[-0.04, 0.04, 0, 0.02, 0], np.zeros(5), np.full(5, 0.09)]
    assert neighbours(["Fz", "Cz", "Pz", "Oz", "X"], line)["Oz"] == {"Cz", "Pz", "X"}
    assert neighbours(["Fz", "Cz", "Oz"])["Fz"] == {"Cz", "Oz"}


def test_features_are_neighbours_one_step_along_one_axis():
    measure = cfc.PhaseAmplitudeCoupling(
        250,
        phase_bands=[(4, 6), (6, 8), (8, 10)],
        amplitude_bands=[(30, 50), (50, 70)],
        ch_names=[*"ABC"],
    )
    X = np.random.default_rng(0).standard_normal((2, 3, 1500))
    table = cfc.SlidingWindow(measure, window=2, step=2).fit(X).features_
    chain = np.eye(3, k=1, dtype=bool) | np.eye(3, k=-1, dtype=bool)
    found = feature_neighbours(table, np.zeros(len(table), bool), [*"ABC"], chain)
    axes = (
        table[["seed_channel", "seed_fmin", "target_fmin", "tmin"]].rank(method="dense").to_numpy()
    )
    assert ((found.toarray() > 0) == (np.abs(axes[:, None] - axes).sum(axis=2) == 1)).all()
    table = cfc.BandPower(250, bands=["theta", "alpha", "beta"]).fit(X[:, :1]).features_
    found = feature_neighbours(table, np.zeros(3, bool), ["ch0"], np.zeros((1, 1), bool))
    assert ((found.toarray() > 0) == chain).all()


def test_mirrors_are_found_beside_other_features():
    features = bare_columns([*"abc"]).assign(
        measure=["bicoherence", "bicoherence", "pac"], seed_fmin=[5, 9, 5], seed_fmax=[5, 9, 5],
        target_fmin=[9, 5, 9], tmin=np.nan, tmax=np.nan,
    )  # fmt: skip
    assert first_of_mirrors(features, np.ones((2, 3))).tolist() == [0, 0, 2]
    assert first_of_mirrors(features, np.array([[1.0, 1, 1], [1, 2, 1]])).tolist() == [0, 1, 2]


@pytest.mark.parametrize("size", [1e-3, 0.1, 100])
def test_a_triangulation_is_the_same_in_any_unit(size):
    places = size * np.array([[0.3, 0, 1], [-0.3, 0, 1], [0, 0.5, 1], [0, -0.5, 1]])
    assert neighbours([*"ABCD"], places) == {
        "A": {*"BCD"}, "B": {*"ACD"}, "C": {*"AB"}, "D": {*"AB"}
    }  # fmt: skip
