"""Mains is removed, all of it, and nothing else."""

import numpy as np
import pytest
from helpers import doubts, hum, noise, warns_once
from numpy.testing import assert_allclose

import sklearn_cfc as cfc
from sklearn_cfc._artifacts.mains.notch import notch_width, remove_line

FOLDED_SUBJECTS = [2, 6, 10, 18, 20, 22, 40, 48]


def background(rng, n_epochs, seconds, sfreq):
    return noise(rng, int(n_epochs * seconds * sfreq), sfreq).reshape(n_epochs, 1, -1)


def mains_phase(rng, X, sfreq, frequency, wander=0.03):
    """Each epoch has a frequency and a phase of its own."""
    times = np.arange(X.shape[-1]) / sfreq
    frequencies = frequency + wander * rng.standard_normal((len(X), 1, 1))
    return 2 * np.pi * (frequencies * times + rng.random((len(X), 1, 1)))


def power(X, sfreq, bands, **cleaning):
    measure = cfc.BandPower(sfreq, bands=bands, log=False)
    if cleaning:
        return cfc.Cleaned(measure, **cleaning).fit_transform(X).mean(axis=0)
    with doubts():
        return measure.fit_transform(X).mean(axis=0)


@pytest.mark.parametrize("shuffled", [False, True])
def test_folded_harmonics_of_a_few_subjects_go(rng, shuffled):
    clean = background(rng, 60, 10, 256)
    phase = mains_phase(rng, clean, 256, 50)
    angles = rng.uniform(0, 7, (3, 6, 1, 1)).repeat(10, axis=1)  # each subject has its own
    folded = sum(np.cos(order * phase + angle) for order, angle in zip((4, 5, 6), angles))
    X = clean + 5 * np.cos(phase) + folded * (np.arange(60) < 20)[:, np.newaxis, np.newaxis]
    X = rng.permutation(X) if shuffled else X
    bands = [(4, 8), (40, 47), (53, 60)]
    assert (power(X, 256, bands) > 1.5 * power(clean, 256, bands)).all()
    assert_allclose(power(X, 256, bands, line_freq="auto"), power(clean, 256, bands), rtol=0.15)
    with warns_once("mains at 6 Hz in the band theta"):
        cfc.BandPower(256, bands="theta").fit(X)


def test_the_theta_gamma_coupling_of_folded_mains_goes(recordings):
    data = np.load(recordings / "eyes.npz")
    rows = np.isin(data["groups"], FOLDED_SUBJECTS)
    pac = cfc.PhaseAmplitudeCoupling(
        data["sfreq"], phase_bands="theta", amplitude_bands="gamma", method="normalized_direct"
    )

    def largest_z(model):
        mask = cfc.SurrogateMask(model, n_surrogates=39, random_state=0)
        with doubts():
            return mask.fit(data["X"][rows], groups=data["groups"][rows]).zscores_.max()

    assert largest_z(cfc.Cleaned(pac)) < 3


@pytest.mark.parametrize(("sfreq", "mains"), [(200, 60), (160, 60), (160, 50)])
@pytest.mark.parametrize("wander", [0, 0.03])
def test_a_steady_state_response_on_a_folded_place_stays(rng, sfreq, mains, wander):
    X = background(rng, 20, 10, sfreq)
    X += np.cos(2 * np.pi * 40 * np.arange(X.shape[-1]) / sfreq)
    humming = X + 3 * np.cos(mains_phase(rng, X, sfreq, mains, wander))
    cleaned = power(humming, sfreq, (38, 42), line_freq="auto")
    assert_allclose(cleaned, power(X, sfreq, (38, 42)), rtol=0.02)


@pytest.mark.parametrize(("sfreq", "size_of_mains"), [(100, 0), (200, 3)])
def test_what_cannot_be_told_from_a_rhythm_is_named(rng, sfreq, size_of_mains):
    X = background(rng, 20, 10, sfreq)
    times = np.arange(X.shape[-1]) / sfreq
    X += np.cos(2 * np.pi * 40 * times) + size_of_mains * np.cos(2 * np.pi * 60 * times)
    with warns_once("removes what lies at 40 Hz"):
        power(X, sfreq, (38, 42), line_freq="auto")


@pytest.mark.parametrize("seconds", [0.5, 1])
def test_broad_gamma_in_short_trials_is_no_mains(rng, seconds):
    X = background(rng, 200, seconds, 250)
    X += 2 * noise(rng, X.size, 250, (52, 68)).reshape(X.shape)
    model = cfc.Cleaned(cfc.BandPower(250, bands=(40, 80), window=0.25))
    assert model.fit(X).line_freq_ is None
    assert model.fit(X + 3 * np.cos(mains_phase(rng, X, 250, 60))).line_freq_ == 60


@pytest.mark.parametrize("onset", [3, 61, 128, 250])
def test_mains_that_comes_and_goes(rng, onset):
    clean = background(rng, 1, 300, 250)
    times = np.arange(clean.shape[-1]) / 250
    is_on = np.clip(np.minimum(times - onset, onset + 10 - times), 0, 1)
    X = clean + 5 * is_on * np.sin(2 * np.pi * 50 * times)
    assert_allclose(power(X, 250, (35, 65), line_freq="auto"), power(clean, 250, (35, 65)), 0.15)


def test_a_weak_grid_that_wanders_by_a_hertz(rng):
    clean = background(rng, 1, 900, 500)
    frequency = np.linspace(49.3, 48.9, clean.shape[-1])
    phase = 2 * np.pi * frequency.cumsum() / 500
    X = clean + 10 * np.cos(phase) + 2 * np.cos(3 * phase)
    bands = [(35, 65), (130, 170)]
    assert_allclose(power(X, 500, bands, line_freq="auto"), power(clean, 500, bands), rtol=0.1)


def test_each_site_is_cleaned_of_its_own_mains(rng):
    clean = background(rng, 30, 8, 250)
    frequencies = np.where(np.arange(30) < 27, 50, 60)[:, np.newaxis, np.newaxis]
    X = clean + 5 * np.cos(mains_phase(rng, clean, 250, frequencies))
    model = cfc.Cleaned(cfc.BandPower(250, bands=[(45, 55), (55, 65)]))
    together = model.fit_transform(X)
    assert model.line_freq_ == 50
    assert_allclose(together[:27], model.fit_transform(X[:27]))
    assert_allclose(together[27:], model.fit_transform(X[27:]))
    with warns_once("mains at 50 Hz"):
        model.transform(X)


@pytest.mark.parametrize("seconds", [0.5, 1, 10])
def test_the_notch_is_as_wide_as_the_manual_says(rng, seconds):
    """White noise loses the share of its power that the notch has of the spectrum."""
    X = rng.standard_normal((int(2000 / seconds), int(seconds * 250)))
    cleaned = X.copy()
    remove_line(cleaned, np.full(len(X), 50.0), 250)
    middle = slice(25, -25)  # the fit fades out at the ends
    lost = 1 - cleaned[:, middle].var() / X[:, middle].var()
    assert 125 * lost == pytest.approx(notch_width(seconds), rel=0.3)


@pytest.mark.parametrize("size", [0.25, 0.6, 3])
def test_mains_is_found_in_a_raw_as_in_its_epochs(rng, mne, size):
    samples = rng.standard_normal((2, 30_000)) + size * hum(rng, (2, 30_000), 60)
    raw = mne.io.RawArray(1e-5 * samples, mne.create_info(2, 250, "eeg"))
    for X in raw, mne.make_fixed_length_epochs(raw, 10, preload=True):
        assert set(cfc.diagnostics.find_artifacts(X)["kind"]) == {"mains"}


@pytest.mark.parametrize(("sfreq", "lowpass"), [(1000, 80), (500, 100), (250, 40)])
def test_the_ripples_of_a_stop_band_are_no_mains(rng, mne, sfreq, lowpass):
    raw = mne.io.RawArray(
        1e-5 * rng.standard_normal((4, 60 * sfreq)), mne.create_info(4, sfreq, "eeg")
    )
    raw.filter(1, lowpass)
    for X in raw, mne.make_fixed_length_epochs(raw, 2, preload=True):
        assert "mains" not in set(cfc.diagnostics.find_artifacts(X)["kind"])
