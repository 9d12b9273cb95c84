"""The cuts of the copies, the background and the fine spectrum, on spectra with a closed form."""

import itertools
from dataclasses import replace

import numpy as np
import pandas as pd
import pytest
from helpers import SFREQ, noise, pac
from numpy.testing import assert_allclose
from scipy import signal
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import MaxAbsScaler

import sklearn_cfc as cfc
from sklearn_cfc._input.gate import as_epochs
from sklearn_cfc.filters._segments import bin_shares
from sklearn_cfc.study._measuring import cuts
from sklearn_cfc.study._measuring.background import background_power
from sklearn_cfc.study._measuring.columns import bare_columns
from sklearn_cfc.study._measuring.power import FINE_EDGES

pytestmark = pytest.mark.filterwarnings("ignore::sklearn_cfc.CouplingWarning")

GRID = cuts._GRID
FREQUENCIES = np.arange(126.0)


def profiles_of(X, **fields):
    return cuts.rhythm_profiles(replace(as_epochs(np.array(X)), sfreq=SFREQ, **fields))


def test_a_profile_is_the_spectrum_over_its_line(rng):
    white, pink, rhythmic = (noise(rng, 400 * SFREQ, SFREQ, exponent=k) for k in (0, 1, 0))
    rhythmic += noise(rng, 400 * SFREQ, SFREQ, (18, 22)) * np.sqrt(3 * 4 / 125)  # 3 times as dense
    flat = 0 * white
    found = profiles_of([[white, 1e3 * pink], [rhythmic, flat], [flat, flat]], lowpass=40)
    assert np.isnan(found[:, GRID >= 40]).all()
    assert_allclose(found[0, GRID < 40], 1, atol=0.25)
    at = [np.abs(GRID - f).argmin() for f in (20, 15, 26)]
    assert_allclose(found[1, at[0]] / found[1, at[1:]], 4, rtol=0.15)
    assert_allclose(np.exp(np.nanmean(np.log(found[1]))), 1)
    assert (found[2, GRID < 40] == 0).all()


def test_a_spike_does_not_flatten_a_profile(rng):
    x = noise(rng, 60 * SFREQ, SFREQ) + noise(rng, 60 * SFREQ, SFREQ, (9, 11))
    spiked = x + 3000 * (np.arange(len(x)) == 5000)
    plain, spoiled = profiles_of([[x], [spiked]])
    assert_allclose(spoiled, plain, rtol=0.2)
    assert np.isnan(profiles_of([[x]], lowpass=2.05)).all()


def cuts_with_valleys(*valleys, depth=0.1):
    profile = np.ones(len(GRID))
    for valley in valleys:
        profile[np.abs(GRID - valley).argmin() + np.arange(-1, 2)] = depth
    profiles = np.array([0.5 * profile, 1.5 * profile, np.ones(len(GRID))])
    found = cuts.choose_cuts(profiles, np.array([0, 0, 1]))
    assert (found[0] == found[1]).all() and found[2].tolist() == [4, 8, 13, 30, 80]
    return found[0]


@pytest.mark.parametrize(
    ("valleys", "expected"),
    [
        ([3], [3, 8, 13, 30]),
        ([2.2], [4, 8, 13, 30]),
        ([5.6], [5.6, 8, 13, 30]),
        ([6.8], [4, 6.8, 13, 30]),
        ([9.5], [4, 9.5, 13, 30]),
        ([11.6], [4, 8, 11.6, 30]),
        ([17, 40], [4, 8, 17, 40]),
        ([22], [4, 8, 13, 22]),
    ],
)
def test_a_cut_moves_to_a_valley_within_its_reach_and_away_from_the_others(valleys, expected):
    assert_allclose(cuts_with_valleys(*valleys), [*expected, 80], rtol=0.025)


def test_a_shallow_valley_moves_no_cut():
    assert cuts_with_valleys(3, depth=0.7)[0] == 4 and cuts_with_valleys(3, depth=0.6)[0] < 3.1


@pytest.mark.parametrize(
    ("measure", "seed", "target", "is_broken"),
    [
        ("pac", (4, 8), (30, 50), True),
        ("pac", (30, 50), (4, 8), True),
        ("pac", (12, 18), (20, 38), False),
        ("pac", (4, 6), (6, 8), False),
        ("pac", (6, 8), (8, 10), True),
        ("pac", (8, 10), (10, 12), False),
        ("pac", (np.nan, np.nan), (np.nan, np.nan), True),
        ("bicoherence", (14, 14), (14, 14), False),
        ("bicoherence", (14, 14), (18, 18), True),
        ("coherence", (4, 8), (30, 50), False),
    ],
)
def test_copies_break_what_joins_two_parts_in_most_rows(measure, seed, target, is_broken):
    of_rows = np.array([[4, 8, 13, 30, 80]] * 3 + [[4, 10, 13, 30, 80]] * 2)
    edges = dict(zip(["seed_fmin", "seed_fmax", "target_fmin", "target_fmax"], seed + target))
    features = bare_columns(["x"]).assign(measure=measure, **edges)
    assert cuts.are_broken_by(of_rows, features).tolist() == [is_broken]


@pytest.mark.parametrize("exponent", [0, 2.5])
def test_the_background_of_a_power_law_is_that_law(exponent):
    """Neither the mean, nor what lies above the top, nor a rhythm in the band counts."""
    bands = np.array([(1.5, 3), (8, 12), (30, 50), (80, 100)])
    law = 7 * np.maximum(FREQUENCIES, 1) ** -exponent
    spectra = law * np.where((FREQUENCIES == 0) | (FREQUENCIES > 100), 1e-6, 1)
    expected = law @ bin_shares(FREQUENCIES, bands).T
    assert_allclose(background_power(FREQUENCIES, spectra, bands, 100), expected)
    spectra[9:12] *= 5
    assert_allclose(background_power(FREQUENCIES, spectra, bands, 100)[1], expected[1], rtol=0.1)


def test_the_background_joins_the_lower_quartiles_of_its_flanks(rng):
    spectrum = rng.uniform(1, 2, 126) / np.maximum(FREQUENCIES, 1)
    x, level = np.log(FREQUENCIES[1:]), np.log(spectrum[1:])
    slope = np.polyfit(x, level, 1, w=np.sqrt(1 / FREQUENCIES[1:]))[0]
    for band, flanks in [((32, 50), [(20, 32), (51, 81)]), ((4, 4.5), [(1, 4), (5, 8)])]:
        bins = [np.arange(*flank) - 1 for flank in flanks]
        heights = [np.quantile((level - slope * x)[flank], 0.25) for flank in bins]
        line = np.exp(np.interp(x, [x[flank].mean() for flank in bins], heights) + slope * x)
        expected = line @ bin_shares(FREQUENCIES, np.array([band]))[0, 1:]
        assert_allclose(background_power(FREQUENCIES, spectrum, np.array([band]), 125), expected)


def record_of(estimator, X):
    return cfc.measure_study(estimator, X, pd.DataFrame({"s": range(len(X))}), groups="s")._record


def welch(x, bands, seconds=1.0):
    frequencies, density = signal.welch(x, SFREQ, nperseg=round(seconds * SFREQ))
    return np.log10(density @ bin_shares(frequencies, np.array(bands)).T / seconds)


def test_the_fine_spectrum_is_absolute_and_relative_power(rng):
    X = rng.standard_normal((2, 3, 1000))
    bands = list(itertools.pairwise(FINE_EDGES[:18]))
    absolute = welch(X, bands)
    expected = np.stack([absolute, absolute - welch(X, [(0, 125)])], axis=1)
    assert_allclose(record_of(pac(), X).power.spectrum, expected.reshape(2, -1), atol=0.003)
    assert record_of(pac(), X[..., :125]).power.spectrum.shape == (2, 2 * 3 * 16)  # from 2 Hz


def test_slow_bands_get_two_cycles_and_single_frequencies_one_hertz(rng):
    X = rng.standard_normal((2, 1, 2000))
    record = record_of(cfc.BandPower(SFREQ, bands=(0.5, 1.5), window=4), X)
    assert_allclose(record.power.bands, welch(X, [(0.5, 1.5)], seconds=2)[:, 0])
    record = record_of(
        cfc.Bicoherence(
            SFREQ, f1_bands=(10, 10.5), f2_bands=(40, 40.5), window=1, statistic="full"
        ),
        X,
    )
    assert_allclose(record.power.bands, welch(X, [(9.5, 10.5), (39.5, 40.5)])[:, 0])


def test_windows_and_regions_have_their_own_power(rng):
    X = rng.standard_normal((2, 3, 1000)) * [[1], [10], [100]]
    X[0, 1] = 0
    region = cfc.RegionAverage(pac(), regions={"front": ["Fz", "Cz"]})
    record = record_of(region, X)
    theta = welch(X[1, :2], [(4, 8)]).mean()
    assert_allclose(record.power.bands[:, 0], [welch(X[0, 0], [(4, 8)])[0], theta])
    record = record_of(cfc.SlidingWindow(pac(), window=2, step=2), X)
    late = record.features.query("seed_channel == 'Oz' and tmin == 2").index
    found = record.power.bands[:, record.traits["seed_rhythm"][late]]
    assert_allclose(found, welch(X[:, 2, 500:], [(4, 8)]))


def test_traits_are_those_of_values_and_are_lost_in_a_step(rng):
    X = rng.standard_normal((2, 3, 1000))
    columns = ["is_square", "has_unit", "is_undirected"]
    for estimator, expected in [
        (pac(), [[1, 0, 0]]),
        (pac(method="mean_vector_length"), [[0, 1, 0]]),
        (cfc.Coherence(SFREQ, bands="alpha"), [[0, 0, 1]]),
        (make_pipeline(pac(), MaxAbsScaler()), [[0, 0, 0]]),
        (cfc.ComodulogramPeak(pac(phase_bands=["theta", "alpha"])), [[1, 0, 0], [0, 0, 0]]),
    ]:
        assert (
            record_of(estimator, X).traits[columns].drop_duplicates().to_numpy().tolist()
            == expected
        )
