"""The harmonic mask, learned bands and the diagnostics."""

import harmonics
import numpy as np
import pytest
import reference
from helpers import INSIDE, MIDDLE, NAMES, SFREQ, coupled, to_mne, warns_once
from numpy.testing import assert_allclose

import sklearn_cfc as cfc
from sklearn_cfc import datasets, diagnostics

SIZE = {"n_epochs": 3, "duration": 10, "sfreq": 500, "random_state": 0}
BANDS = {"phase_bands": (8, 12), "amplitude_bands": [(15, 40), (55, 85)]}


def test_a_slice_of_the_harmonic_benchmark():
    cases = harmonics.cases(seeds=[200], noises=[0.1, 0.5])
    assert cases["true"].sum() >= 10 and (~cases["true"]).sum() >= 30
    assert (cases.groupby("true")["right"].mean() >= 0.95).all()


@pytest.mark.parametrize(
    "measure",
    [
        cfc.PhaseAmplitudeCoupling(500, **BANDS),
        cfc.CrossFrequencyCoherence(500, **BANDS),
        cfc.CrossFrequencyCoherence(500, statistic="full", **BANDS),
        cfc.CrossFrequencyDirectionality(500, **BANDS),
    ],
)
def test_true_gamma_survives_on_peaked_alpha_while_its_harmonics_go(measure):
    X = datasets.make_gamma_bursts(waveform="peaked", **SIZE).X
    model = cfc.HarmonicMask(measure, mode="drop").fit(X)
    is_gamma = (model.estimator_.features_["target_band"] == "55-85Hz").to_numpy()
    assert list(model.get_support()) == list(is_gamma)
    assert model.harmonic_locking_[~is_gamma].min() > 0.8
    assert_allclose(model.transform(X), measure.fit_transform(X)[:, is_gamma])


def test_the_flanks_of_a_spurious_peak_go_too():
    measure = cfc.PhaseAmplitudeCoupling(
        500, phase_bands=cfc.band_grid(7, 13, 1, 2), amplitude_bands=(18, 46)
    )
    with warns_once("All 7 features are masked"):
        assert not cfc.HarmonicMask(measure).fit_transform(datasets.make_sawtooth(**SIZE).X).any()


def test_harmonic_locking_of_noise_is_zero_at_any_length(rng):
    for seconds in 2, 10:
        values = cfc.HarmonicLocking(500, **BANDS).fit_transform(
            rng.standard_normal((200, 500 * seconds))
        )
        assert np.abs(values.mean(axis=0)).max() < 0.007


def test_demodulation_finds_the_posters_signal():
    ours, standard = (
        np.mean([harmonics.demodulate(name, seed) for seed in range(3)], axis=0)
        for name in ("demodulation", "standard")
    )
    assert_allclose(ours[:2], [4, 120], rtol=0.03)
    assert ours[2] >= 0.66 and ours[2] > standard[2] and ours[3] < standard[3]


@pytest.mark.filterwarnings("ignore:There is mains at 150 Hz")  # the sideband of 140 by 9 Hz
def test_bands_are_learned_for_each_channel_and_used():
    channels = [
        datasets.make_phase_amplitude(
            phase_frequency=slow, amplitude_frequency=fast, jitter=0.1, **SIZE
        ).X
        for slow, fast in [(4, 70), (9, 140)]
    ]
    X = np.concatenate(channels, axis=1)
    model = cfc.AdaptivePhaseAmplitudeCoupling(500, channel_pairs="all")
    model.fit(X)
    assert_allclose(model.phase_bands_.mean(axis=1), [4, 9], atol=0.5)
    assert_allclose(model.amplitude_bands_.mean(axis=1), [70, 140], atol=2)
    assert_allclose(np.diff(model.amplitude_bands_).ravel(), 8 * model.phase_bands_.mean(axis=1))
    values = model.set_params(tmin=4, tmax=6).fit_transform(X)
    for value, row in zip(values[0], model.features_.itertuples()):
        slow = reference.analytic(X[0, int(row.seed_channel[-1])], 500, row[9:11])[2000:3001]
        fast = reference.analytic(X[0, int(row.target_channel[-1])], 500, row[11:13])[2000:3001]
        assert_allclose(value, abs(reference.vector(np.angle(slow), np.abs(fast))), rtol=0.01)
    model.set_params(tmin=None, tmax=None)
    assert cfc.HarmonicMask(model).fit(X).get_support().all()
    model.set_params(algorithm="standard", amplitude_range=(50, 170)).fit(X)
    assert (np.diff(model.phase_bands_) == 1).all() and (model.amplitude_bands_ == [50, 170]).all()


@pytest.mark.parametrize("algorithm", ["demodulation", "standard"])
def test_no_coupling_to_find(rng, algorithm):
    with warns_once("No coupling was found in"):
        model = cfc.AdaptivePhaseAmplitudeCoupling(SFREQ, algorithm=algorithm)
        assert np.isfinite(model.fit_transform(harmonics.pink(rng, 10, 3, 1000))).all()


def test_amplitude_by_phase_is_what_the_index_is_made_of():
    X = coupled(duration=24.0)
    measure = cfc.PhaseAmplitudeCoupling(SFREQ, ch_names=NAMES, channel_pairs="all", **MIDDLE)
    result = diagnostics.amplitude_by_phase(measure, X, "pac_modulation_index_Cz_to_Oz_theta_gamma")
    slow, fast = (
        reference.analytic(X[2, 1], SFREQ, (4, 8))[INSIDE],
        reference.analytic(X[2, 2], SFREQ, (30, 70))[INSIDE],
    )
    assert_allclose(result.amplitude[2], reference.bin_means(np.angle(slow), np.abs(fast)))
    assert_allclose(np.degrees(result.phase), np.arange(-170, 180, 20))
    assert not hasattr(measure, "features_")
    with pytest.raises(ValueError, match="Did you mean"):
        diagnostics.amplitude_by_phase(measure, X, "pac_modulation_index_Cz_theta_gama")


def test_peak_locked_averages_show_gamma_in_the_trough():
    X = datasets.make_phase_amplitude(phase=np.pi, jitter=0.1, noise=0.2, **SIZE).X
    measure = cfc.PhaseAmplitudeCoupling(500, phase_bands="theta", amplitude_bands=(60, 100))
    locked = diagnostics.peak_locked_power(measure, X, frequencies=[40, 80, 140], window=0.25)
    assert abs(locked.times[locked.wave.argmax()]) < 0.005 and abs(locked.n_peaks - 176) < 10
    assert_allclose(abs(locked.times[locked.power[1].argmax()]), 1 / 12, atol=0.006)
    assert np.ptp(locked.power[1]) > 1 > 3 * np.ptp(locked.power[0])
    average = diagnostics.peak_locked_average(measure, X)
    assert average.wave[np.abs(average.times) < 0.02].mean() < -0.6
    assert average.wave[np.abs(np.abs(average.times) - 1 / 12) < 0.02].mean() > 0.5


def test_burst_times_are_on_the_time_axis_of_the_epochs(mne):
    data = datasets.make_nested_bursts(2, duration=5, snr=10, random_state=0)
    measure = cfc.PhaseAmplitudeCoupling(phase_bands=(3, 5), amplitude_bands=(100, 140), tmin=-0.8)
    found = diagnostics.detect_bursts(
        measure, to_mne(mne, data.X, ["a"], sfreq=1000, tmin=-1), threshold=5
    )
    assert list(found["epoch"]) == list(data.bursts["epoch"])
    assert_allclose(found["time"], data.bursts["time"] - 1, atol=0.01)


def test_each_check_fails_for_its_own_cause(rng):
    def failed(X, **options):
        measure = cfc.PhaseAmplitudeCoupling(
            500, **{"phase_bands": (8, 12), "amplitude_bands": (55, 85), **options}
        )
        (row,) = diagnostics.check_coupling(measure, X).select_dtypes(bool).to_dict("records")
        return {name for name, passed in row.items() if not passed}

    X = datasets.make_phase_amplitude(
        phase_frequency=10, amplitude_frequency=73, noise=0.2, **SIZE
    ).X
    assert failed(X) == set()
    assert failed(X, amplitude_bands=(66, 80)) == {"has_room", "passed"}
    assert "enough_cycles" in failed(X, tmax=0.4)
    assert failed(datasets.make_sawtooth(**SIZE).X, amplitude_bands=(15, 40)) == {
        "no_harmonics",
        "passed",
    }
    assert "has_peak" in failed(harmonics.pink(rng, 3, 5000))
    assert "few_slips" in failed(
        rng.standard_normal((3, 5000)).cumsum(axis=1), amplitude_bands=(20, 100)
    )
    assert "even_phase" in failed(
        datasets.make_gamma_bursts(waveform="peaked", **SIZE).X, phase_bands=(5, 25)
    )
