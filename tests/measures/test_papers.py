"""The findings of the papers that the measures come from, on their own simulations."""

import numpy as np
import pytest
from helpers import warns_once
from numpy.testing import assert_allclose
from scipy import stats

import sklearn_cfc as cfc
from sklearn_cfc import datasets, metrics

DELTA, ALPHA = (0.5, 3.5), (6, 14)
LOZANO = {"sfreq": 1000, "window": 0.6, "n_fft": 1024}
HARMONICS = {"phase_bands": (8, 12), "amplitude_bands": (20, 30)}
GAMMA = {"phase_bands": "theta", "amplitude_bands": (60, 100)}


def one(measure, X):
    return measure.fit_transform(X).mean(axis=0)


@pytest.mark.parametrize(
    ("coupling", "measure", "sign"),
    [
        (
            "amplitude_amplitude",
            cfc.AmplitudeAmplitudeCoupling(low_bands=DELTA, high_bands=ALPHA),
            -1,
        ),
        ("phase_phase", cfc.PhasePhaseCoupling(low_bands=DELTA, high_bands=ALPHA), 1),
        (
            "phase_amplitude",
            cfc.PhaseAmplitudeCoupling(
                phase_bands=DELTA, amplitude_bands=ALPHA, method="phase_locking"
            ),
            1,
        ),
        (
            "amplitude_frequency",
            cfc.AmplitudeFrequencyCoupling(amplitude_bands=DELTA, frequency_bands=(6, 28)),
            1,
        ),
        (
            "phase_frequency",
            cfc.PhaseFrequencyCoupling(phase_bands=DELTA, frequency_bands=(4, 20)),
            1,
        ),
    ],
)
def test_jirsa_each_coupling_shows_on_its_own_measure(coupling, measure, sign):
    measure.set_params(sfreq=250, channel_pairs=[(0, 1)])
    coupled, uncoupled = (
        sign
        * measure.fit_transform(
            datasets.make_coupled_oscillators(20, coupling=name, random_state=seed).X
        )
        for seed, name in enumerate([coupling, "none"])
    )
    assert coupled.mean() > uncoupled.mean() + 0.15
    assert stats.ttest_ind(coupled, uncoupled).pvalue < 0.005


def test_jirsa_uncoupled_oscillators_keep_some_locking():
    X = datasets.make_coupled_oscillators(coupling="none", random_state=0).X
    measure = cfc.PhasePhaseCoupling(
        250, low_bands=DELTA, high_bands=ALPHA, ratios=[(1, 5), (1, 4)], channel_pairs=[(0, 1)]
    )
    own, other = one(measure, X)
    assert 5 * other < own < 0.5


def directionality(eighths, jitter):
    X = datasets.make_sawtooth(3, phase=eighths * np.pi / 4, jitter=jitter, random_state=0).X
    return one(cfc.CrossFrequencyDirectionality(**HARMONICS, **LOZANO), X).item()


def test_lozano_directionality_follows_the_sawtooths_shape():
    values = np.array([directionality(eighths, 0.1) for eighths in range(8)])
    assert values[2] < -2 and values[6] > 2
    assert (values[1:4] < -1).all() and (values[5:] > 1).all()
    assert np.abs(values[[0, 4]]).max() < 1
    assert max(abs(directionality(eighths, 0)) for eighths in (2, 6)) < 1


def test_lozano_harmonics_give_coherence_and_bicoherence():
    X = datasets.make_sawtooth(duration=60, random_state=0).X
    coherence = cfc.CrossFrequencyCoherence(
        phase_bands=(5, 15), amplitude_bands=[(20, 30), (60, 80)], statistic="peak", **LOZANO
    )
    at_harmonics, f1, _, elsewhere, *_ = one(coherence, X)
    assert at_harmonics > 0.9 > 0.4 > elsewhere and abs(f1 - 10) < 1.5
    bands = [(9.5, 10.5), (19.5, 20.5), (44.5, 45.5)]
    first, second, none = one(cfc.Bicoherence(f1_bands=bands[0], f2_bands=bands, **LOZANO), X)
    assert min(first, second) > 0.9 > 0.3 > none


@pytest.mark.parametrize("lag", [-0.04, 0.04])
def test_lozano_a_true_lag_gives_its_sign(lag):
    data = datasets.make_phase_amplitude(
        1, duration=120, lag=lag, jitter=0.4, noise=0.2, random_state=0
    )
    assert np.sign(lag) * one(cfc.CrossFrequencyDirectionality(500, **GAMMA), data.X) > 2


def test_lozano_drug_dose_lowers_alpha_and_its_harmonics_and_raises_beta():
    data = datasets.make_drug_dose(random_state=0)
    for measure, channel, sign in [
        (cfc.BandPower(bands="alpha"), "O1", -1),
        (cfc.Bicoherence(f1_bands="alpha", f2_bands="alpha"), "O1", -1),
        (cfc.BandPower(bands="beta"), "C3", 1),
    ]:
        values = measure.set_params(sfreq=data.sfreq).fit_transform(
            data.X[:, data.ch_names.index(channel)]
        )
        assert (sign * np.diff([values[data.y == dose].mean() for dose in range(3)]) > 0).all()


def test_osipova_coherence_finds_11_by_75_hz_and_the_phase_flips():
    data = datasets.make_alpha_gamma(random_state=0)
    measure = cfc.CrossFrequencyCoherence(
        600,
        phase_bands=(4, 20),
        amplitude_bands=(40, 110),
        statistic="peak",
        envelope="power",
        n_cycles=7,
    )
    peaks = one(measure, data.X).reshape(2, 3)
    assert (peaks[:, 0] > 0.9).all() and (peaks[:, 1] == 11).all()
    assert np.abs(peaks[:, 2] - 75).max() <= 8  # a 7-cycle window at 75 Hz is 21 Hz wide
    measure.set_params(phase_bands=(10, 12), amplitude_bands=(70, 80), statistic=["mean", "phase"])
    values = one(measure, data.X).reshape(2, 3)
    assert_allclose(values[:, 1], np.cos(data.phase), atol=0.05)
    assert_allclose(one(measure, -data.X).reshape(2, 3), values * [1, -1, -1])


def test_review_correlations_miss_coupling_at_90_degrees():
    methods = ["envelope_correlation", "cosine_correlation", "glm"]
    measure = cfc.PhaseAmplitudeCoupling(500, method=methods, **GAMMA)
    at_peak, at_flank = (
        one(measure, datasets.make_phase_amplitude(phase=p, random_state=0).X)
        for p in (0, np.pi / 2)
    )
    assert at_peak.min() > 0.5 and np.abs(at_flank[:2]).max() < 0.03
    assert_allclose(at_flank[2], at_peak[2], rtol=0.05)


def test_review_only_the_modulation_index_finds_two_peaks():
    data = datasets.make_phase_amplitude(strength=0, noise=0.2, random_state=0)
    two_peaks = (
        data.X[:, 0]
        + 0.25 * np.cos(2 * data.slow_phase) * (data.X[:, 0] - np.cos(data.slow_phase)) / 0.3
    )
    measure = cfc.PhaseAmplitudeCoupling(500, method=["modulation_index", "direct"], **GAMMA)
    index, length = one(measure, two_peaks)
    assert index > 100 * one(measure, data.X)[0] and length < 0.02


def test_review_a_narrow_band_misses_real_coupling_and_warns():
    X = datasets.make_phase_amplitude(random_state=0).X
    measure = cfc.PhaseAmplitudeCoupling(500, **GAMMA)
    wide = one(measure, X)
    with warns_once("sidebands"):
        assert one(measure.set_params(amplitude_bands=(78, 82)), X) < wide / 100


def test_two_to_three_locking_is_found(rng):
    theta = np.cumsum(2 * np.pi * 4 / 250 + 0.02 * rng.standard_normal((4, 2500)), axis=1)
    X = np.cos(2 * theta) + np.cos(3 * theta + 1) + 0.3 * rng.standard_normal(theta.shape)
    measure = cfc.PhasePhaseCoupling(250, low_bands=(6.5, 9.5), high_bands=(10.5, 13.5))
    assert one(measure, X) > 0.9
    assert one(measure.set_params(ratios=[(1, 1), (1, 2), (3, 4)]), X).max() < 0.1


@pytest.mark.parametrize("kind", [cfc.PhaseAmplitudeCoupling, cfc.CrossFrequencyCoherence])
def test_coupling_from_x_to_y_is_found_in_that_order_only(kind):
    data = datasets.make_phase_amplitude(4, duration=60, between=True, random_state=0)
    measure = kind(
        500,
        phase_bands=(5, 7),
        amplitude_bands=(60, 100),
        channel_pairs="all",
        ch_names=data.ch_names,
    )
    xx, xy, yx, yy = one(measure, data.X)
    assert xy > 5 * max(xx, yx, yy)
    assert one(cfc.CouplingAsymmetry(measure), data.X) > 0.7


def test_antisymmetric_bicoherence_ignores_one_source_in_two_channels(rng):
    options = {"f1_bands": (5, 7), "f2_bands": (79, 81), "channel_pairs": [(0, 1)]}
    source = datasets.make_phase_amplitude(1, duration=60, noise=0, random_state=0).X
    mixed = source * [[1], [-0.6]] + 0.02 * rng.standard_normal((2, 30_000))
    assert one(cfc.Bicoherence(500, **options), mixed) > 0.8
    antisymmetric = cfc.Bicoherence(500, antisymmetric=True, **options)
    assert one(antisymmetric, mixed) < 0.02
    assert (
        one(
            antisymmetric,
            datasets.make_phase_amplitude(1, duration=60, between=True, random_state=0).X,
        )
        > 0.5
    )


def test_simulated_strength_phase_and_truth_agree():
    data = datasets.make_phase_amplitude(
        1, duration=60, strength=0.6, phase=1.0, noise=0, random_state=0
    )
    assert_allclose(metrics.mean_vector_length(data.slow_phase, data.envelope), 0.09, rtol=0.01)
    measure = cfc.PhaseAmplitudeCoupling(
        500, method=["mean_vector_length", "preferred_phase"], **GAMMA
    )
    assert_allclose(one(measure, data.X), [0.09, np.cos(1), np.sin(1)], rtol=0.02)


@pytest.mark.parametrize(
    "name", [name for name in datasets.__all__ if name.startswith("make_") and "study" not in name]
)
def test_simulators_are_seeded_and_check_their_size(name):
    make = getattr(datasets, name)
    first, again, other = (make(2, duration=4, random_state=seed) for seed in (0, 0, 1))
    assert first.X.shape[1:] == (len(first.ch_names), 4 * first.sfreq)
    assert np.array_equal(first.X, again.X) and not np.allclose(first.X, other.X)
    with pytest.raises(ValueError, match="Nyquist"):
        make(sfreq=20)
