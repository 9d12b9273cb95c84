"""The public formulas against closed forms and the plain reference."""

import numpy as np
import pytest
import reference
from helpers import warns_once
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose
from scipy import signal

from sklearn_cfc import metrics

PHASE = reference.wrap(2 * np.pi * (np.arange(36_000) + 0.5) / 3600)
FUNCTIONS = {name: getattr(metrics, name, None) for name in reference.PHASE_AMPLITUDE} | {
    "phase_locking": metrics.envelope_locking,
    "mutual_information": lambda p, a: metrics.mutual_information(p, a, circular=(True, False)),
}
del FUNCTIONS["corrected_mutual_information"]  # an argument; and PHASE is strictly periodic


def wandering(rng, shape, rate):
    return reference.wrap(np.cumsum(rate + 0.3 * rng.standard_normal(shape), axis=-1))


@pytest.mark.parametrize("name", FUNCTIONS)
def test_phase_amplitude_agrees_with_the_reference(rng, name):
    phase = wandering(rng, (3, 1, 901), 0.2)
    amplitude = rng.rayleigh(size=(2, 901)) * (2 + np.cos(phase[0]))
    expected = [[reference.PHASE_AMPLITUDE[name](p, a) for a in amplitude] for (p,) in phase]
    assert_allclose(FUNCTIONS[name](phase, amplitude), expected, rtol=1e-9)


@pytest.mark.parametrize("name", FUNCTIONS)
def test_phase_amplitude_grows_with_strength_and_knows_its_scale(rng, name):
    noise = signal.resample(rng.uniform(0.3, 1.7, 4000), len(PHASE)).clip(0.05)
    phase = reference.wrap(20 * np.unwrap(PHASE))
    values = FUNCTIONS[name](
        phase, noise * (1 + np.array([[0], [0.2], [0.5], [0.9]]) * np.cos(phase))
    )
    assert (np.diff(values) > 0).all()
    scaled = FUNCTIONS[name](phase, 1e-15 * noise * (1 + 0.9 * np.cos(phase)))
    assert_allclose(scaled, values[-1] * (1e-15 if "length" in name else 1), rtol=1e-8)


def test_closed_forms_of_a_cosine_envelope():
    amplitude = 1 + 0.5 * np.cos(PHASE - 1)
    assert_allclose(metrics.mean_vector_length(PHASE, amplitude), 0.25)
    assert_allclose(metrics.direct(PHASE, amplitude), 0.25 / np.sqrt(1.125))
    assert_allclose(metrics.normalized_direct(PHASE, amplitude), np.sqrt(0.5))
    assert_allclose(metrics.glm(PHASE, amplitude), 1)
    assert_allclose(metrics.envelope_locking(PHASE, amplitude), 1)
    assert_allclose(metrics.cosine_correlation(PHASE, amplitude), np.cos(1))
    assert_allclose(metrics.preferred_phase(PHASE, amplitude), 1)
    assert_allclose(metrics.envelope_power(amplitude, 36_000, (6, 14)), 0.125 / 8)


def test_closed_forms_of_a_step_envelope():
    amplitude = np.where(PHASE > 0, 3.0, 1.0)
    assert_allclose(metrics.height_ratio(PHASE, amplitude), 2 / 3)
    assert_allclose(metrics.height_contrast(PHASE, amplitude), 1 / 2)
    assert_allclose(metrics.max_min_ratio(PHASE, amplitude), 3)
    assert_allclose(metrics.modulation_index(PHASE, amplitude - 1), np.log(2) / np.log(18))
    assert_allclose(metrics.mutual_information(PHASE, amplitude, circular=(True, False)), np.log(2))


def test_uneven_phases_bias_only_the_plain_vector_length():
    phase, amplitude = PHASE + 0.5 * np.sin(PHASE), np.ones(len(PHASE))
    assert metrics.mean_vector_length(phase, amplitude) > 0.2
    for name in "debiased_vector_length", "modulation_index", "glm", "gaussian_copula":
        assert_allclose(FUNCTIONS[name](phase, amplitude), 0, atol=1e-12)


def test_empty_bins_are_not_coupling():
    with warns_once("9 of the 18 phase bins are empty"):
        assert_allclose(metrics.modulation_index(np.abs(PHASE), np.ones(len(PHASE))), 0, atol=1e-12)


@settings(max_examples=60)
@given(
    st.integers(0, 999),
    st.integers(2, 400),
    st.integers(2, 40),
    st.floats(-3, 3),
    st.integers(1, 11),
)
@pytest.mark.filterwarnings("ignore::sklearn_cfc.CouplingWarning")
def test_binning_kernel_handles_any_path_of_the_phase(seed, n_times, n_bins, rate, n_rows):
    rng = np.random.default_rng(seed)
    phase, amplitudes = wandering(rng, n_times, rate), rng.lognormal(0, 3, (n_rows, n_times))
    single = len(reference.bin_means(phase, phase, n_bins)) == 1
    expected = [0 if single else reference.modulation_index(phase, a, n_bins) for a in amplitudes]
    assert_allclose(metrics.modulation_index(phase, amplitudes, n_bins), expected, atol=1e-10)


@pytest.mark.parametrize(
    ("function", "name"),
    [
        (metrics.phase_locking, "phase_locking"),
        (metrics.phase_entropy, "entropy"),
        (metrics.conditional_locking, "conditional"),
        (metrics.pairwise_consistency, "pairwise_consistency"),
    ],
)
@pytest.mark.parametrize("ratio", [(1, 1), (2, 3), (1, 7), (3, 12)])
def test_phase_phase_agrees_with_the_reference(rng, function, name, ratio):
    low, high = wandering(rng, 700, 0.2), wandering(rng, 700, 0.3)
    assert_allclose(
        function(low, high, ratio), reference.PHASE_PHASE[name](low, high, *ratio), atol=1e-11
    )


@pytest.mark.parametrize(
    "function",
    [
        metrics.phase_locking,
        metrics.phase_entropy,
        metrics.conditional_locking,
        metrics.pairwise_consistency,
    ],
)
def test_locking_of_wrapped_phases_falls_with_noise(rng, function):
    turns = np.unwrap(PHASE)
    high = 3 * turns + 0.05 + np.array([[0], [0.2], [0.5], [2]]) * rng.standard_normal(len(turns))
    values = function(reference.wrap(2 * turns), reference.wrap(high), (2, 3))
    assert values[0] > 0.95 and (np.diff(values) < 0).all() and values[-1] < 0.05


def test_covariation_agrees_with_the_reference(rng):
    x = rng.rayleigh(size=1100)
    y = x + rng.rayleigh(size=1100)
    assert_allclose(metrics.correlation(x, y), reference.corr(x, y))
    assert_allclose(metrics.mutual_information(x, y, 7), reference.information(x, y, n_bins=7))
    corrected = metrics.mutual_information(x, y, corrected=True)
    assert_allclose(corrected, reference.corrected_information(x, y))
    assert_allclose(metrics.power_correlation(x, y, 100), reference.power_correlation(x, y, 100))
    locking = reference.vector(reference.envelope_phase(x) - reference.envelope_phase(y))
    assert_allclose(metrics.amplitude_locking(x, y), abs(locking))
    assert metrics.correlation(x, np.full(1100, 0.1)) == 0


def test_frequency_of_a_chirp_and_repair_of_a_slip():
    t = np.arange(1000) / 250
    phase = 2 * np.pi * (9 * t + t**2 / 4)
    assert_allclose(
        metrics.instantaneous_frequency(reference.wrap(phase), 250)[1:-1], 9 + t[1:-1] / 2
    )
    slipped = reference.wrap(phase - 2.5 * (t > 2))
    assert metrics.instantaneous_frequency(slipped, 250).min() < -30
    assert_allclose(metrics.instantaneous_frequency(slipped, 250, "alpha")[1:-1], 9 + t[1:-1] / 2)


def test_event_related_coupling_is_the_circular_linear_correlation(rng):
    phase = rng.uniform(-np.pi, np.pi, (200, 2, 20))
    amplitude = rng.rayleigh(size=phase.shape) + 2 * np.cos(phase - 2) * (np.arange(20) >= 10)
    values = metrics.event_related_coupling(phase, amplitude)
    p, a = phase[:, 1, 15], amplitude[:, 1, 15]
    rc, rs, rcs = (
        reference.corr(*v) for v in [(np.cos(p), a), (np.sin(p), a), (np.cos(p), np.sin(p))]
    )
    assert_allclose(values[1, 15], np.sqrt((rc**2 + rs**2 - 2 * rc * rs * rcs) / (1 - rcs**2)))
    assert values[:, :10].max() < 0.3 and values[:, 10:].min() > 0.8


def test_harmonic_locking_is_a_regression(rng):
    phase = wandering(rng, 2000, 0.2)
    fast = np.exp(3j * phase) + rng.standard_normal(2000) + 1j * rng.standard_normal(2000)
    assert_allclose(
        metrics.harmonic_locking(phase, fast, 6), reference.harmonic_locking(phase, fast, 6)
    )


@pytest.mark.parametrize("antisymmetric", [False, True])
@pytest.mark.parametrize("norm", [None, "kim_powers", "triple_product", "hagihira", "threenorm"])
def test_bispectra_agree_with_the_reference(rng, norm, antisymmetric):
    x, y = rng.standard_normal((2, 400)) ** 2
    options = {
        "window": 0.4,
        "overlap": 0.75,
        "taper": "blackman",
        "n_fft": 47,
        "antisymmetric": antisymmetric,
    }
    _, values = (
        metrics.bicoherence(x, y, 100, norm=norm, **options)
        if norm
        else metrics.bispectrum(x, y, 100, **options)
    )
    X, Y = (reference.segments(v, 40, 10, "blackman", 47) for v in (x, y))
    expected = [
        [
            reference.bispectrum(X, Y, a, b, norm, antisymmetric) if a + b < 24 else np.nan
            for b in range(24)
        ]
        for a in range(24)
    ]
    assert_allclose(values, expected, atol=1e-12)
    assert not norm or np.nanmax(np.abs(values)) <= 1


def test_coherency_and_phase_slope_of_a_delay(rng):
    x = rng.standard_normal(3000)
    y = np.roll(x, 3) + rng.standard_normal(3000)
    frequencies, values = metrics.coherency(x, y, 100)
    assert_allclose(np.abs(values) ** 2, signal.coherence(x, y, 100, nperseg=100)[1], atol=1e-12)
    assert_allclose(np.angle(values[10]), 2 * np.pi * frequencies[10] * 0.03, atol=0.3)
    X, Y = reference.segments(x, 100), reference.segments(y, 100)
    for jackknife in False, True:
        slopes = metrics.phase_slope_index(x, y, 100, jackknife=jackknife)[1]
        assert_allclose(slopes[10], reference.phase_slope(X, Y, range(8, 13), jackknife))
        assert (slopes[3:-3] > 0).all()
        assert_allclose(metrics.phase_slope_index(y, x, 100, jackknife=jackknife)[1], -slopes)


@pytest.mark.parametrize(
    ("call", "cause"),
    [
        (lambda: metrics.modulation_index(PHASE, PHASE), "negative"),
        (lambda: metrics.glm(PHASE, PHASE[1:]), "differs in length"),
        (lambda: metrics.glm(PHASE, PHASE * np.nan), "NaN"),
        (lambda: metrics.glm(PHASE, PHASE * 1j), "real"),
        (lambda: metrics.phase_locking(PHASE, PHASE, (1, 1.5)), "integers"),
        (lambda: metrics.bicoherence(PHASE[:100], PHASE[:100], 100), "1 segment"),
        (lambda: metrics.event_related_coupling(PHASE, PHASE), "trials"),
        (lambda: metrics.harmonic_locking(PHASE, PHASE, 3), "analytic"),
    ],
)
def test_bad_arrays_are_refused(call, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        call()


def test_half_a_turn_a_sample_is_forward_however_it_is_rounded():
    for rounding in -1e-14, 0, 1e-14:
        phase = np.tile([0.3, 0.3 - np.pi + rounding], 5)
        assert_allclose(metrics.instantaneous_frequency(phase, 100), 50)
