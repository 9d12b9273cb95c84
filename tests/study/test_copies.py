"""Band-shifted copies, of arrays and of whole studies."""

from dataclasses import replace

import numpy as np
import pytest
from helpers import SFREQ, coupled, pac
from numpy.testing import assert_allclose
from scipy import signal, stats
from studies import bursty

from sklearn_cfc._input.epochs import Cleaning, Scrambling
from sklearn_cfc._input.gate import as_epochs
from sklearn_cfc._rows import copies as copying
from sklearn_cfc._rows.rows import Rows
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


def copy_of(X, tmin=None, cleaning=None, edges=(4, 8, 13, 30, 80)):
    scrambling = Scrambling((0, 0 if edges else 2), edges and dict.fromkeys(range(len(X)), edges))
    epochs = replace(as_epochs(X), sfreq=SFREQ, cleaning=cleaning, scrambling=scrambling)
    rows = Rows(*epochs.stretches(tmin, None))
    return rows.read_epochs(np.arange(len(X)), np.arange(3))


def test_a_copy_takes_nothing_from_outside_the_measured_stretch(rng):
    X = rng.standard_normal((4, 3, 1000))
    X[..., :250] *= 100
    assert_allclose(copy_of(X, tmin=1)[..., 250:].std(axis=-1), 1, atol=0.4)


def test_a_copy_of_cleaned_signals_keeps_their_holes():
    X = coupled().copy()
    X[0, 1, 400:500] = 0
    holes = np.isnan(copy_of(X, cleaning=Cleaning()))
    assert holes[0, 1, 400:500].all() and holes.sum() < 200


@pytest.mark.parametrize("edges", [(4, 8, 13, 30, 80), None])
def test_long_copies_keep_the_spectrum_and_cross_spectra(rng, monkeypatch, edges):
    monkeypatch.setattr(copying, "_LONGEST_BLOCK", 9000)
    X = signal.lfilter([1], [1, -0.8], rng.standard_normal((2, 3, 25_013)))
    X[:, 1] += X[:, 0]
    copies = copy_of(X, edges=edges)
    before, after = (signal.csd(own[:, 0], own[:, 1], nperseg=32)[1] for own in (X, copies))
    assert_allclose(after, before, rtol=0.15)
    assert abs(np.corrcoef(X[0, 0], copies[0, 0])[0, 1]) < 0.1
