"""Band-shifted copies, of arrays and of whole studies."""

import numpy as np
import pytest
from helpers import SFREQ, coupled, pac
from numpy.testing import assert_allclose
from scipy import stats
from sklearn_cfc._study.copies import Originals
from sklearn_cfc._study.estimators import read_input
from studies import bursty

import sklearn_cfc as cfc
from sklearn_cfc.surrogates import band_shift


@pytest.mark.parametrize("n_times", [1000, 999])
def test_each_band_is_the_original_one_rolled(n_times, rng):
    x = rng.standard_normal((2, 3, n_times))
    shifted = band_shift(x, SFREQ, random_state=0)
    band = np.digitize(np.arange(n_times // 2 + 1) * SFREQ / n_times, [4, 8, 13, 30, 80])
    delays = []
    for number in range(6):
        before, after = (
            np.fft.irfft(np.fft.rfft(own) * (band == number), n_times) for own in (x, shifted)
        )
        for old, new in zip(before, after):
            errors = [np.abs(np.roll(old, k, axis=-1) - new).max() for k in range(n_times)]
            assert min(errors) < 1e-12  # by one delay for all channels
            delays.append(np.argmin(errors))
    assert len(set(delays)) > 10


def test_coupling_goes_and_bursts_stay(rng):
    before, after = (
        pac().fit_transform(x).mean()
        for x in (coupled(), band_shift(coupled(), 250, random_state=0))
    )
    assert after < before / 3
    x = bursty(rng, (20, 1, 2000), SFREQ, (16, 26))
    kurtosis = stats.kurtosis(x, axis=None)
    assert kurtosis > 2
    assert_allclose(stats.kurtosis(band_shift(x, SFREQ, random_state=0), axis=None), kurtosis, 0.05)


@pytest.mark.parametrize("edges", [(), (8, 4), (-1, 4), (200,), (4, np.nan)])
def test_bad_edges_are_refused(edges):
    with pytest.raises(ValueError, match="edges"):
        band_shift(coupled(), SFREQ, edges=edges)


def test_a_copy_takes_nothing_from_outside_the_measured_stretch(rng):
    X = rng.standard_normal((4, 3, 1000))
    X[..., :250] *= 100
    estimator = pac(tmin=1)
    copies = Originals(estimator, read_input(estimator, X)).band_shifted(np.random.RandomState(0))
    samples = copies.read(np.arange(4), np.arange(3))
    assert_allclose(samples[..., 250:].std(axis=-1), 1, atol=0.4)


def test_a_copy_of_cleaned_signals_keeps_their_holes():
    X = coupled().copy()
    X[0, 1, 400:500] = 0
    estimator = cfc.Cleaned(pac())
    copies = Originals(estimator, read_input(estimator, X)).band_shifted(np.random.RandomState(0))
    holes = np.isnan(copies.read(np.arange(10), np.arange(3)))
    assert holes[0, 1, 400:500].all() and holes.sum() < 200
