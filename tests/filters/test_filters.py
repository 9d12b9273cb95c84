import itertools

import numpy as np
import pytest
import reference
from helpers import doubts, noise
from numpy.testing import assert_allclose
from scipy import signal, stats

from sklearn_cfc import JIRSA_MULLER_BANDS, AmplitudeAmplitudeCoupling, band_grid
from sklearn_cfc._compile.simd import LANES
from sklearn_cfc._input.bands import Band
from sklearn_cfc.filters import FIR, Butterworth, Morlet, PeakInterpolation, _banks
from sklearn_cfc.filters._kernels.prediction import burg

BANKS = [Butterworth(), FIR(), Morlet(), PeakInterpolation()]
MIDDLE = slice(4000, -4000)


@pytest.mark.parametrize("order", [2, 4, 6])
@pytest.mark.parametrize("band", [(4, 8), (30, 70), (100, 124)])
def test_butterworth_is_filtfilt_away_from_the_edges(rng, band, order):
    x = rng.standard_normal(10_000)
    filtered = signal.sosfiltfilt(signal.butter(order, band, "band", fs=250, output="sos"), x)
    z = Butterworth(order).analytic_signal(x, 250, band)[0]
    assert_allclose(z.real[MIDDLE], filtered[MIDDLE], atol=1e-8)
    assert_allclose(z.imag[MIDDLE], signal.hilbert(filtered).imag[MIDDLE], atol=0.01)


@pytest.mark.parametrize("sfreq", [128, 250, 2000])
@pytest.mark.parametrize("intruder", ["mains", (9, 11), (5, 7)], ids=str)
def test_edges_give_the_envelope_correlations_of_filtering_before_cutting(rng, sfreq, intruder):
    n_times = 600 * sfreq
    hum = np.sqrt(2) * np.cos(2 * np.pi * 59.97 * np.arange(n_times) / sfreq)
    x = noise(rng, n_times, sfreq, exponent=1.5)
    x += 10 * (hum if intruder == "mains" else noise(rng, n_times, sfreq, intruder))
    bands = [(1, 4), (4, 8), (8, 13), (13, 30), (30, 45)]
    measure = AmplitudeAmplitudeCoupling(sfreq, low_bands=bands, high_bands=bands)
    with doubts():
        ours = measure.fit_transform(x.reshape(300, -1)).mean(axis=0)
    z = [stats.zscore(np.abs(reference.analytic(x, sfreq, b)).reshape(300, -1), 1) for b in bands]
    assert_allclose(ours, [np.mean(a * b) for a, b in itertools.combinations(z, 2)], atol=0.03)


@pytest.mark.parametrize("n_times", [64, 499, 1000, 1001])
def test_pure_tones_are_exact_up_to_the_edges(n_times):
    slow, fast = (np.exp(2j * np.pi * f * np.arange(n_times) / 173.61 + 1j) for f in (21.3, 60))
    z = Butterworth().analytic_signal((slow + 10 * fast).real, 173.61, (13, 30))[0]
    assert_allclose(z, slow, atol=0.02)


def test_the_model_is_burgs(rng):
    x = rng.standard_normal(300).cumsum()
    forward, backward, model = x[1:], x[:-1], np.ones(1)
    for _ in range(8):
        k = -2 * forward @ backward / (forward @ forward + backward @ backward)
        model = np.append(model, 0) + k * np.append(0, model[::-1])
        forward, backward = (forward + k * backward)[1:], (backward + k * forward)[:-1]
    assert_allclose(
        burg(np.tile(x[:, np.newaxis], (1, 1, LANES)), 0, len(x), 8)[0, :, 0],
        -model[:0:-1],
        atol=1e-6,
    )


@pytest.mark.parametrize("n_times", [2, 3, 9, 50, 700])
def test_no_trace_makes_the_forecast_run_away(rng, n_times):
    t = np.arange(n_times)
    for x in (
        t**2.0,
        np.exp(t / 20),
        (-1.0) ** t,
        t == n_times - 1,
        t > 1,
        rng.standard_cauchy(n_times),
    ):
        z = Butterworth().analytic_signal(x.astype(float), 250, [(1, 4), (30, 120)])
        assert np.abs(z).max() <= 3 * np.ptp(x.astype(float))


def test_a_long_trace_is_filtered_in_parts_without_seams(rng):
    x = rng.standard_normal(600_000)
    z = Butterworth().analytic_signal(x, 250, "delta")[0]
    assert_allclose(z[MIDDLE], reference.analytic(x, 250, (1, 4))[MIDDLE], atol=1e-6)


def test_fir_is_filtfilt_away_from_the_edges(rng):
    x = rng.standard_normal(10_000)
    filtered = signal.filtfilt(signal.firwin(125, (8, 13), pass_zero=False, fs=250), 1, x)
    assert_allclose(
        FIR(4).analytic_signal(x, 250, "alpha")[0].real[MIDDLE], filtered[MIDDLE], atol=1e-6
    )


def test_morlet_is_a_convolution(rng):
    x, t = rng.standard_normal(10_000), np.arange(-200, 201) / 250
    bell = np.exp(-0.5 * (t / (7 / (2 * np.pi * 20))) ** 2)
    expected = np.convolve(x, 2 * bell / bell.sum() * np.exp(2j * np.pi * 20 * t), "same")
    assert_allclose(
        Morlet(7).analytic_signal(x, 250, (15, 25))[0, MIDDLE], expected[MIDDLE], atol=1e-8
    )


@pytest.mark.parametrize("bank", BANKS, ids=repr)
def test_a_cosine_keeps_its_phase_and_amplitude_despite_offset_and_drift(bank):
    t = np.arange(10_000) / 250
    z = bank.analytic_signal(3 * np.cos(20 * np.pi * t + 1) + 1e4 + 50 * t, 250, (8, 12))[0]
    assert_allclose(z[MIDDLE], 3 * np.exp(1j * (20 * np.pi * t + 1))[MIDDLE], atol=0.03)


def test_the_end_does_not_wrap_around_to_the_start():
    x = np.zeros(2500)
    x[-20] = 1
    envelope = np.abs(Butterworth().analytic_signal(x, 250, "alpha")[0])
    assert envelope[:500].max() < 1e-3 * envelope.max()


def test_a_straight_line_leaves_no_rounding_noise_to_couple():
    assert not Butterworth().analytic_signal(np.linspace(0.3, 7, 1000), 250, "alpha").any()


def test_peak_interpolation_keeps_an_asymmetric_wave():
    cycle = np.arange(10_000) / 1000 * 6.1 % 1
    truth = np.interp(cycle, [0, 0.65, 1], [0, np.pi, 2 * np.pi])
    falling = [
        np.mean(np.angle(bank.analytic_signal(np.cos(truth), 1000, (4, 8))[0, 1000:-1000]) > 0)
        for bank in (PeakInterpolation(), Butterworth())
    ]
    assert_allclose(falling, [0.65, 0.5], atol=0.025)


def test_a_band_does_not_depend_on_the_others(rng):
    x = rng.standard_normal((2, 700))
    together = Butterworth().analytic_signal(x, 250, [(0.5, 1), "beta"])
    assert_allclose(together[:, 1:], Butterworth().analytic_signal(x, 250, "beta"), atol=1e-14)


def test_each_trace_and_band_is_filtered_once(rng, monkeypatch):
    counts, original = [], _banks.band_signals

    def counting(samples, pieces, design, stride):
        counts.append(len(samples) * len(design.bands))
        return original(samples, pieces, design, stride)

    monkeypatch.setattr(_banks, "band_signals", counting)
    bands = ["delta", "alpha", "gamma"]
    AmplitudeAmplitudeCoupling(
        250,
        low_bands=bands,
        high_bands=bands,
        method=["correlation", "phase_locking"],
        channel_pairs="all",
    ).fit_transform(rng.standard_normal((5, 4, 1000)))
    assert sum(counts) == 5 * 4 * 3


@pytest.mark.parametrize("bank", [Butterworth(0), Butterworth(2.5), FIR(0), Morlet(-1)], ids=repr)
def test_bad_settings_are_refused(bank):
    with pytest.raises((ValueError, TypeError), match=r"order|n_cycles"):
        bank.analytic_signal(np.arange(100.0), 250, "beta")


def test_band_grid_includes_its_stop_with_fractional_steps():
    assert band_grid(1, 1.3, 0.1, 1) == [(0.5, 1.5), (0.6, 1.6), (0.7, 1.7), (0.8, 1.8)]
    assert band_grid(4, 9, 2, 2)[-1] == (7, 9)
    for arguments, cause in [
        ((8, 4, 1, 1), "below start"),
        ((1, 4, 1, 4), "below 0 Hz"),
        ((4, 8, 0, 1), "step"),
    ]:
        with pytest.raises(ValueError, match=cause):
            band_grid(*arguments)


def test_jirsa_muller_bands_are_the_papers():
    low = [0.5, 1, 2, 3, 4.5, 5, 6, 6, 7, 8, 10, 14, 20, 24, 32, 65]
    high = [3.5, 5, 6, 7, 9.5, 11, 12, 14, 15, 16, 18, 22, 28, 32, 40, 75]
    assert list(JIRSA_MULLER_BANDS.values()) == list(zip(low, high))


def test_a_short_fir_filter_tells_where_its_gain_is_half():
    band = FIR()._passband(Band("narrow", 19.9, 20.1))
    for edge in band.fmin, band.fmax:
        tone = np.cos(2 * np.pi * edge * np.arange(5000) / 500)
        envelope = np.abs(FIR().analytic_signal(tone, 500, (19.9, 20.1)))
        assert np.median(envelope) == pytest.approx(0.5, abs=0.02)
