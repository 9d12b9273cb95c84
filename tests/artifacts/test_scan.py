"""Mains, spikes, dropouts, dead channels and empty bands: each is found, and none is invented."""

import re

import numpy as np
import pytest
from helpers import (
    MEASURES,
    NAMES,
    SFREQ,
    WRAPPERS,
    build,
    coupled,
    doubts,
    hum,
    noise,
    over,
    to_mne,
    warns_once,
)
from hypothesis import given, settings
from hypothesis import strategies as st
from lfp import LFP, load
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

import sklearn_cfc as cfc
from sklearn_cfc.diagnostics import check_coupling, find_artifacts

X = coupled()
PLAIN = [kind for kind in MEASURES + WRAPPERS if kind is not cfc.Cleaned]


def pink(rng, *shape, sfreq=SFREQ):
    return noise(rng, int(np.prod(shape)), sfreq).reshape(shape)


@over(PLAIN)
def test_every_measure_names_each_cause_once(kind, rng):
    data = X.copy()
    data[2, 1, 300:400], data[5, 0, 600] = 0, 50
    data[7:9, 2] += 3 * hum(rng, (2, 1000), 50)
    bands = {"amplitude_bands": "gamma"} if kind in WRAPPERS else {}
    if kind is cfc.BispectralDelay:  # whose default band ends below the mains
        bands = {"bands": (1, 60)}
    with doubts() as messages:
        build(kind, ch_names=NAMES, **bands).fit_transform(data)
    messages = [re.sub(r" at \d+ to \d+ s", "", message) for message in messages]  # of a window
    for cause, place in [
        ("constant", "epoch 2 (Cz)"),
        ("spikes", "epoch 5 (Fz)"),
        ("mains at 50 Hz", "epoch 7 (Oz)"),
    ]:
        (message,) = [message for message in messages if cause in message]
        assert place in message and "Cleaned" in message


def test_what_is_not_measured_is_not_warned_of(rng):
    data = X + 3 * hum(rng, X.shape, 60)
    data[2, 1, 10:60], data[5, 2, 600] = 0, 500
    pairs = [(0, 1)]
    cfc.PhaseAmplitudeCoupling(SFREQ, amplitude_bands=(25, 42), channel_pairs=pairs, tmin=1).fit(
        data
    )


def test_each_artefact_is_placed(rng, mne):
    data = pink(rng, 8, 3, 1000)
    data[0, 0, 100:150] = 0
    data[1, 1, 900:] = data[1, 1, 900]
    data[2, 2, 500] += 30
    data[3, 0, 250:] += 30
    data[4, 1, 20:23] = np.nan
    data[5, 2] = 7
    data[6, 0] += hum(rng, (1000,), 59.8)
    data[7, 1] += 30 * np.exp(-0.5 * ((np.arange(1000) - 750) / 3) ** 2)
    found = find_artifacts(to_mne(mne, data, tmin=-1)).query("kind != 'blink'")
    assert found[["epoch", "channel", "kind"]].values.tolist() == [
        [0, "Fz", "constant"],
        [1, "Cz", "constant"],
        [2, "Oz", "spike"],
        [3, "Fz", "spike"],
        [4, "Cz", "missing"],
        [5, "Oz", "flat"],
        [6, "Fz", "mains"],
        [7, "Cz", "spike"],
    ]
    expected = [(-0.6, -0.4), (2.6, 3), (1, 1), (0, 0), (-0.92, -0.91), (-1, 3), (-1, 3), (2, 2)]
    assert_allclose(found[["tmin", "tmax"]], expected, atol=0.04)


def test_clipping_a_filtered_dropout_and_a_spike_under_mains(rng):
    x = pink(rng, 10_000)
    clipped = find_artifacts([np.clip(x + 3 * np.sin(np.arange(10_000) / 20), -5, 5)], SFREQ)
    assert set(clipped["kind"]) == {"constant"}
    dropout = np.where(abs(np.arange(10_000) - 5000) < 200, 0, x)
    smeared = find_artifacts([signal.resample(dropout, 7000)], 175)
    assert_allclose(smeared.query("kind == 'constant'")["tmin"].min(), 19.2, atol=0.3)
    x[2500] += 25
    found = find_artifacts([x + 100 * hum(rng, x.shape, 50.1)], SFREQ).set_index("kind")
    assert list(found.index) == ["spike", "mains"] and abs(found.loc["spike", "tmin"] - 10) < 0.05


def test_a_raw_is_searched_on_its_own_axis(rng, mne):
    data = pink(rng, 2, 100_000)
    data[1, [1000, 90_000]] += 40
    raw = mne.io.RawArray(data, mne.create_info(["a", "b"], SFREQ, "eeg"))
    found = find_artifacts(raw.set_annotations(mne.Annotations(3, 2, "BAD")))
    assert found[["epoch", "channel"]].values.tolist() == [[0, "b"]]
    assert_allclose(found["tmin"], 360, atol=0.03)


@settings(max_examples=25)
@given(
    st.sampled_from([100, 128, 173.61, 500, 2000]),
    st.floats(0, 2),
    st.sampled_from([1, 2, 10]),
    st.integers(0, 99),
)
def test_noise_of_any_slope_gain_and_resolution_is_clean(sfreq, exponent, seconds, seed):
    rng, n_times = np.random.default_rng(seed), round(seconds * sfreq)
    x = noise(rng, 40 * n_times, sfreq, exponent=exponent)
    x *= np.exp(0.3 * noise(rng, len(x), sfreq, (0, 0.2)))
    counts = np.rint(5 * x / np.diff(x).std()) + 30_000
    assert find_artifacts(np.vstack([x, counts]).reshape(-1, n_times), sfreq).empty


@pytest.mark.parametrize(
    "name",
    [name for name in cfc.datasets.__all__ if name.startswith("make_") and "study" not in name],
)
def test_the_simulators_are_clean(name):
    data = getattr(cfc.datasets, name)(random_state=0)
    kinds = find_artifacts(data.X, data.sfreq, ch_names=data.ch_names)["kind"].tolist()
    minutes = len(data.X) * data.X.shape[-1] / data.sfreq / 60
    repeats_one_burst = name == "make_coupled_oscillators"  # twice a second, as a pulse would
    assert set(kinds) <= ({"heartbeat"} if repeats_one_burst else {"blink"})
    assert kinds.count("blink") < minutes / 5  # slow noise reaches that height now and then


@pytest.mark.parametrize("name", LFP)
def test_real_sharp_waves_and_ripples_are_no_spikes(recordings, name):
    """Two simultaneous recordings jump by a wave's whole height within one and the same sample."""
    measure, trace = load(recordings, name)
    found = find_artifacts(trace, measure.sfreq)
    found = found[(found["kind"] != "mains") | (name != "motor_cortex_sharp_beta")]  # at 240 Hz
    assert found["tmin"].round(1).tolist() == ([38.6] if name in ("ca1", "entorhinal") else [])


@pytest.mark.parametrize(
    "spoil",
    [
        lambda raw: raw.filter(0.5, None),
        lambda raw: raw.filter(0.5, 40, method="iir").resample(100),
        lambda raw: raw.notch_filter(50),
        lambda raw: raw.resample(160, method="polyphase"),
    ],
)
def test_a_filtered_dead_channel_is_flat_and_meg_beside_eeg_is_not(spoil, rng, mne):
    data = pink(rng, 3, 30_000) * [[1e-5], [1e-13], [0]] + [[0], [0], [0.1875]]
    raw = spoil(mne.io.RawArray(data, mne.create_info(NAMES, SFREQ, ["eeg", "mag", "eeg"])))
    epochs = mne.make_fixed_length_epochs(raw, 4, preload=True)
    measure = cfc.PhaseAmplitudeCoupling(
        raw.info["sfreq"], phase_bands="theta", amplitude_bands="beta"
    )
    for form in epochs, epochs.get_data():
        with warns_once("30 of 90 traces"):
            values = measure.fit_transform(form)
        assert values[:, :2].all() and not values[:, 2].any()


def test_a_band_under_the_high_pass(rng, mne):
    raw = mne.io.RawArray(rng.standard_normal((2, 20_000)), mne.create_info(2, SFREQ, "eeg"))
    epochs = mne.make_fixed_length_epochs(raw.filter(8, None, method="iir"), 4, preload=True)
    with warns_once("high-pass filter at 8 Hz"):
        cfc.make_cfc_union().fit(epochs)
    with warns_once("next to no signal in delta"):
        cfc.make_cfc_union(SFREQ).fit(epochs.get_data())
    cfc.PhaseAmplitudeCoupling(SFREQ, phase_bands="alpha").fit(epochs.get_data())


def test_an_empty_band_beside_a_noise_free_rhythm_but_not_beside_a_large_one(rng):
    clean = cfc.datasets.make_phase_amplitude(
        3, noise=0, phase_frequency=10, amplitude_frequency=100, random_state=0
    )
    with warns_once("next to no signal in 180-220 Hz"):
        cfc.PhaseAmplitudeCoupling(500, phase_bands=(9, 11), amplitude_bands=(180, 220)).fit(
            clean.X
        )
    steep = noise(rng, 20_000, 1000, exponent=2) + 10 * noise(rng, 20_000, 1000, (9, 11))
    cfc.PhaseAmplitudeCoupling(1000).fit(steep.reshape(5, -1))


def test_check_coupling_has_a_verdict_for_each(rng):
    options = {"duration": 10, "sfreq": 500, "amplitude_frequency": 73, "noise": 0.2}
    clean = cfc.datasets.make_phase_amplitude(4, random_state=0, **options).X
    measure = cfc.PhaseAmplitudeCoupling(500, phase_bands="theta", amplitude_bands=(55, 95))

    def failed(data, estimator=measure):
        verdicts = check_coupling(estimator, data).select_dtypes(bool).iloc[0]
        assert verdicts["passed"] == verdicts.drop("passed").all()
        return set(verdicts.index[~verdicts])

    spoiled = clean + hum(rng, clean.shape, 60, 500)
    spoiled[0, 0, 1000:1100], spoiled[1, 0, 700] = 0, 40
    assert not failed(clean) and not failed(spoiled, cfc.Cleaned(measure))
    assert failed(spoiled) >= {"no_mains", "no_constant", "no_spikes"}
    high = signal.sosfiltfilt(signal.butter(8, 25, "high", fs=500, output="sos"), clean)
    assert "has_signal" in failed(high)

    slow = signal.hilbert(noise(rng, 50_000, 500, (5, 7)))
    sweep = np.cos(2 * np.pi * np.cumsum(58 + 20 * np.cos(np.angle(slow))) / 500)
    data = 0.5 * noise(rng, 50_000, 500) + slow.real + 0.3 * sweep
    assert "no_frequency_modulation" in failed(data.reshape(10, -1))


@pytest.mark.parametrize("name", list(LFP)[:4])
def test_hippocampal_coupling_is_no_frequency_modulation(recordings, name):
    assert_array_equal(check_coupling(*load(recordings, name))["no_frequency_modulation"], True)
