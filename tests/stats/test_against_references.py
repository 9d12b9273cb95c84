"""The statistics of compare_conditions against scipy's and MNE's, on its own table of means."""

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose
from scipy import sparse, stats

import sklearn_cfc as cfc
from sklearn_cfc.stats import compare_conditions

SFREQ = 100
NAMES = ["a", "b", "c", "d"]
CHAIN = np.eye(4, k=1) + np.eye(4, k=-1)
BANDS = [(5, 9), (10, 14), (15, 19), (20, 24), (25, 29)]
POWER = cfc.BandPower(SFREQ, bands=BANDS, ch_names=NAMES)


def signals(rng, sizes):
    """Noise whose first two channels are multiplied by each row's size."""
    X = rng.standard_normal((len(sizes), 4, 4 * SFREQ))
    X[:, :2] *= np.reshape(sizes, (-1, 1, 1))
    return X


def compare(X, y, groups, **options):
    result = compare_conditions(POWER, X, y, groups=groups, random_state=0, **options)
    return result.features, POWER.fit_transform(X)


def paired(rng, n_subjects=10, **options):
    y = np.tile([0, 1], n_subjects)
    features, values = compare(signals(rng, 1 + 0.12 * y), y, np.arange(len(y)) // 2, **options)
    return features, values[1::2] - values[::2]


def assert_interval(features, expected):
    low, high = expected.confidence_interval()
    assert_allclose(features["effect_low"], low, atol=1e-10)
    assert_allclose(features["effect_high"], high, atol=1e-10)


def test_paired_t_and_exact_p_are_scipys(rng):
    features, differences = paired(rng, correction=None)
    expected = stats.ttest_1samp(differences, 0)
    assert_allclose(features["effect"], differences.mean(axis=0))
    assert_allclose(features["effect_size"] * np.sqrt(10), expected.statistic)
    assert_interval(features, expected)
    exact = stats.permutation_test([differences], np.mean, permutation_type="samples")
    assert_allclose(features["pvalue"], exact.pvalue)


def test_the_largest_statistic_is_mnes(rng, mne):
    features, differences = paired(rng)
    t, pvalues, _ = mne.stats.permutation_t_test(differences, n_permutations="all")
    assert_allclose(features["effect_size"] * np.sqrt(10), t)
    assert_allclose(features["pvalue"], pvalues, atol=2.1 / 512)
    assert pvalues.min() < 0.2


def test_clusters_are_mnes(rng, mne):
    features, differences = paired(rng, 12, correction="cluster", adjacency=CHAIN)
    adjacency = mne.stats.combine_adjacency(sparse.coo_matrix(CHAIN), len(BANDS))
    _, clusters, pvalues, _ = mne.stats.permutation_cluster_1samp_test(
        differences, adjacency=adjacency, n_permutations=4096, out_type="indices"
    )
    expected = {frozenset(cluster[0]): p for cluster, p in zip(clusters, pvalues)}
    members = features[features["cluster"] >= 0].groupby("cluster")
    found = {frozenset(own.index): own["pvalue"].iloc[0] for _, own in members}
    assert found == pytest.approx(expected, abs=2.1 / 2048)
    assert max(map(len, found)) > 3 and min(found.values()) < 0.05


def test_independent_groups_get_welchs_test(rng):
    y = np.repeat([0, 1], [14, 8])
    features, values = compare(signals(rng, 1 + 0.1 * y), y, np.arange(22), correction=None)
    first, second = values[y == 1], values[y == 0]
    assert_interval(features, stats.ttest_ind(first, second, equal_var=False))
    pooled_t = stats.ttest_ind(first, second).statistic
    assert_allclose(features["effect_size"], pooled_t * np.sqrt(1 / 14 + 1 / 8))

    def size_of_t(a, b, axis):
        return abs(stats.ttest_ind(a, b, axis=axis, equal_var=False).statistic)

    permuted = stats.permutation_test(
        [first, second], size_of_t, alternative="greater", random_state=0
    )
    assert_allclose(features["pvalue"], permuted.pvalue, atol=0.04)


def test_a_dose_between_subjects_gets_the_slope_of_a_regression(rng):
    dose = rng.uniform(0, 3, 16)
    features, values = compare(signals(rng, np.ones(16)), dose, np.arange(16), correction=None)
    fits = [stats.linregress(dose, column) for column in values.T]
    assert_allclose(features["effect"], [fit.slope for fit in fits])
    # White's error, with each squared residual divided by one minus its leverage.
    centred = dose - dose.mean()
    weights = centred / (centred @ centred)
    residuals = values - values.mean(axis=0) - np.outer(centred, features["effect"])
    variances = weights**2 / (1 - 1 / 16 - weights * centred) @ residuals**2
    assert_allclose(features["t"], features["effect"] / np.sqrt(variances))


def test_a_dose_within_subjects_gets_the_mean_of_their_slopes(rng):
    dose = np.tile([0.0, 1.0, 4.0], 8)
    features, values = compare(signals(rng, 1 + 0.1 * dose), dose, np.arange(24) // 3)
    slopes = np.array([np.polyfit(dose[:3], own, 1)[0] for own in values.reshape(8, 3, -1)])
    assert_interval(features, stats.ttest_1samp(slopes, 0))


def test_a_covariate_takes_away_what_it_explains(rng):
    y = np.repeat([0, 1], 15)
    age = 50 + 12 * y + 6 * rng.standard_normal(30)
    X = signals(rng, np.exp(0.05 * age))
    plain, values = compare(X, y, np.arange(30))
    given, _ = compare(X, y, np.arange(30), covariates=pd.DataFrame({"age": age}))
    least_squares = np.linalg.lstsq(np.column_stack([y, age, np.ones(30)]), values, rcond=None)
    assert_allclose(given["effect"], least_squares[0][0])
    assert plain["pvalue"].min() < 0.01 and given["pvalue"].min() > 0.05


@pytest.mark.parametrize("correction", ["fdr", "bonferroni"])
def test_corrections_of_single_pvalues(correction):
    raw = paired(np.random.default_rng(0), 12, correction=None)[0]["pvalue"]
    corrected = paired(np.random.default_rng(0), 12, correction=correction)[0]["pvalue"]
    expected = stats.false_discovery_control(raw) if correction == "fdr" else raw * len(raw)
    assert_allclose(corrected, np.minimum(expected, 1))
