"""One row per recording."""

import pickle
import tracemalloc

import numpy as np
import pytest
import reference
from helpers import (
    INSIDE,
    MEASURES,
    MIDDLE,
    NAMES,
    SFREQ,
    assert_same,
    build,
    coupled,
    doubts,
    over,
    to_mne,
    warns_once,
)
from lfp import LFP, load
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import StandardScaler

import sklearn_cfc as cfc
from sklearn_cfc._engine import tiles

X = coupled()
LONG = np.hstack(X)
THETA = {"phase_bands": "theta", "amplitude_bands": [(28, 46), (70, 110)]}
PAC = cfc.PhaseAmplitudeCoupling(SFREQ, **THETA)
FIXED = [kind for kind in MEASURES if not kind._learns]


def raw(mne, data=LONG, bad=(), **options):
    made = mne.io.RawArray(np.array(data), mne.create_info(NAMES, SFREQ, "eeg"), **options)
    return made.set_annotations(mne.Annotations(*zip(*bad))) if bad else made


def everywhere(kind):
    has_pairs = "channel_pairs" in kind._get_param_names()
    return build(kind, **({"channel_pairs": "all"} if has_pairs else {}))


@over(MEASURES)
def test_one_piece_gives_the_plain_row(kind, mne):
    expected = everywhere(kind).fit_transform(X)
    for recordings in X[:, np.newaxis], list(X), [raw(mne, epoch) for epoch in X]:
        assert_same(cfc.Pooled(everywhere(kind)).fit_transform(recordings), expected, 1e-10)


def test_trials_are_joined_before_the_reduction(full_rate):
    trials = coupled(4, duration=24.0)
    methods = ["modulation_index", "glm", "gaussian_copula"]
    measure = clone(PAC).set_params(method=methods, channel_pairs=[(0, 2)], **MIDDLE)
    slow, fast = (
        np.concatenate([reference.analytic(x, SFREQ, band)[INSIDE] for x in trials[:, channel]])
        for channel, band in [(0, (4, 8)), (2, (28, 46))]
    )
    expected = [reference.PHASE_AMPLITUDE[name](np.angle(slow), np.abs(fast)) for name in methods]
    assert_allclose(cfc.Pooled(measure).fit_transform(trials)[0, :3], expected, rtol=1e-5)


def test_no_segment_spans_two_trials():
    measure = cfc.Bicoherence(SFREQ, f1_bands=(6, 6.5), f2_bands=(31, 31.5), window=1)
    spectra = np.concatenate([reference.segments(x[:700], SFREQ) for x in X[:, 0]])
    expected = abs(reference.bispectrum(spectra, spectra, 6, 31, "kim_powers"))
    assert_allclose(cfc.Pooled(measure).fit_transform(X[:, :1, :700]), [[expected]])


def test_the_break_between_trials_is_no_change_of_frequency(rng):
    t = np.arange(SFREQ) / SFREQ
    trials = sum(np.cos(2 * np.pi * f * t + rng.uniform(0, 7, (60, 1))) for f in (20, 80))
    trials += 0.01 * rng.standard_normal(trials.shape)
    measure = cfc.FrequencyFrequencyCoupling(SFREQ, low_bands=(5, 45), high_bands=(60, 110))
    assert abs(cfc.Pooled(measure).fit_transform(trials[:, np.newaxis]).item()) < 0.1


def test_bicoherence_of_trials_is_pybispectras():
    pybispectra = pytest.importorskip("pybispectra")
    from scipy import signal

    trials = signal.detrend(np.hstack(X[:, 0]).reshape(40, 1, SFREQ))
    spectra, frequencies = pybispectra.compute_fft(trials, SFREQ, window="hanning", verbose=False)
    peer = pybispectra.WaveShape(spectra, frequencies, SFREQ, verbose=False)
    peer.compute(f1s=(4, 8), f2s=(28, 45))
    options = {"norm": "hagihira", "statistic": "full", "taper": "hann_symmetric"}
    measure = cfc.Bicoherence(SFREQ, f1_bands=(4, 8), f2_bands=(28, 45), **options)
    try:
        signal.get_window("hann_symmetric", 4)
    except ValueError:
        pytest.skip("this scipy cannot name PyBispectra's symmetric taper")
    ours = cfc.Pooled(measure).fit_transform(trials)[0]
    assert_allclose(ours, np.abs(peer.results.get_results()).ravel(), atol=1e-5)


@pytest.mark.parametrize("name", list(LFP)[:4])
def test_trials_of_one_second_give_the_uncut_traces_index(recordings, name):
    measure, trace = load(recordings, name)
    n_times = int(measure.sfreq)
    trials = trace[0, : trace.size // n_times * n_times].reshape(-1, 1, n_times)
    with doubts():
        pooled, uncut = cfc.Pooled(measure).fit_transform(trials), measure.fit_transform(trace)
    assert_allclose(pooled, uncut, rtol=0.06)  # where the cuts fall moves it by a few percent


@over(MEASURES)
def test_annotated_samples_have_no_effect_at_all(kind, mne):
    bad = [
        (5.001, 2, "BAD_blink"),
        (6, 3.003, "bad muscle"),
        (20, 0, "EDGE boundary"),
        (1, 30, "rest"),
    ]
    spoiled = LONG.copy()
    spoiled[:, 1250:2251], spoiled[:, 5000:] = np.nan, spoiled[:, 5000:] + 1024
    model = cfc.Pooled(everywhere(kind))
    rows = model.fit_transform([raw(mne, bad=bad), raw(mne, spoiled, bad, first_samp=777)])
    assert_allclose(rows[1], rows[0], rtol=1e-6, atol=1e-9)
    with doubts():
        assert not np.allclose(model.transform(raw(mne)), rows[0])


@over(FIXED)
def test_stretches_of_a_raw_are_trials(kind, mne):
    joined = mne.concatenate_raws([raw(mne, epoch) for epoch in X])
    rows = cfc.Pooled(build(kind)).fit_transform([joined, to_mne(mne, X)])
    assert_allclose(rows[0], rows[1], rtol=1e-9)


def test_tmin_and_tmax_are_on_the_axis_of_a_raw(mne):
    bad = [(2, 1, "BAD"), (30, 1, "BAD")]
    pooled = cfc.Pooled(cfc.Bicoherence(SFREQ, tmin=8, tmax=20)).fit_transform(raw(mne, bad=bad))
    assert_same(pooled, cfc.Bicoherence(SFREQ).fit_transform([LONG[:, 2000:5001]]))


def test_a_raw_on_disk_is_read_in_parts_and_left_there(mne, rng, tmp_path):
    data = rng.standard_normal((48, 120_000))
    mne.io.RawArray(data, mne.create_info(48, SFREQ, "eeg")).save(
        tmp_path / "a_raw.fif", fmt="double"
    )
    stored, model = mne.io.read_raw_fif(tmp_path / "a_raw.fif"), cfc.Pooled(PAC)
    expected = model.fit_transform([data])
    tracemalloc.start()
    rows = model.fit_transform(stored)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    assert_same(rows, expected)
    assert peak < data.nbytes and not stored.preload


@over(FIXED)
def test_bands_that_do_not_fit_in_memory_together_give_the_same(kind, monkeypatch):
    expected = cfc.Pooled(build(kind)).fit_transform(X)
    monkeypatch.setattr(tiles, "_PAIR_BYTES", 0)
    assert_allclose(cfc.Pooled(build(kind)).fit_transform(X), expected, rtol=1e-9, atol=1e-12)


@over([cfc.PhaseAmplitudeCoupling, cfc.Bicoherence])
def test_duration_gives_every_row_the_same_amount(kind):
    with warns_once("unequal amounts"):
        cfc.Pooled(build(kind)).fit_transform([X, X[:5]])
    rows = cfc.Pooled(build(kind), duration=16).fit_transform([X, X[:5]])
    assert_array_equal(rows[0], rows[1])
    with warns_once("less than duration=16 s to measure in recording 1;"):
        rows = cfc.Pooled(build(kind), duration=16).fit_transform([X, X[:2]])
    assert_same(rows[1:], cfc.Pooled(build(kind)).fit_transform(X[:2]))


def test_a_flat_trial_is_left_out_of_its_channel_alone():
    data = X.copy()
    data[3, 1] = 0
    with warns_once("1 of 30 traces: recording 0, epoch 3"):
        row = cfc.Pooled(PAC).fit_transform(data)[0]
    assert_allclose(row[2:4], cfc.Pooled(PAC).fit_transform(np.delete(X, 3, 0))[0, 2:4])
    assert_allclose(row[:2], cfc.Pooled(PAC).fit_transform(X)[0, :2])


def test_a_list_of_raw_in_cross_validation(mne):
    options = {"duration": 20, "sfreq": SFREQ, "amplitude_frequency": 37, "noise": 0.5}
    y = np.arange(12) % 2
    raws = [
        raw(
            mne,
            cfc.datasets.make_phase_amplitude(3, strength=0.8 * label, random_state=k, **options).X[
                :, 0
            ],
        )
        for k, label in enumerate(y)
    ]
    model = make_pipeline(cfc.Pooled(cfc.make_cfc_union()), StandardScaler(), LogisticRegression())
    assert cross_val_score(model, raws, y, cv=3, error_score="raise").mean() > 0.9
    restored = pickle.loads(pickle.dumps(model.fit(raws, y)))
    assert_array_equal(restored.decision_function(raws[:1]), model.decision_function(raws[:1]))


def test_errors_name_the_recording(mne):
    spoiled = X.copy()
    spoiled[4, 1, 9] = np.nan
    for recordings, cause in [
        ([X, spoiled], "NaN in recording 1, epoch 4, channel 1"),
        ([raw(mne), raw(mne, np.hstack(spoiled), [(1, 1, "BAD")])], "recording 1, .*sample 4009"),
        ([X, X[:, :2]], "Recording 1 has 2 channels"),
        ([X, X + 0j], "recording 1: Complex"),
        ([X, X[:1, :, :20]], "recording 1: .*too short"),
        ([X, X[:, :, :30]], "pieces of recording 1 are too short"),
        ([raw(mne), raw(mne, bad=[(0, 40, "BAD")])], "recording 1: BAD annotations cover all"),
        ([raw(mne), raw(mne).resample(200)], "recording 1 has 200 Hz"),
        ([raw(mne), X], "mixes.*recording 1"),
    ]:
        with pytest.raises((ValueError, TypeError), match=cause):
            cfc.Pooled(PAC).fit(recordings)
    with pytest.raises(ValueError, match="'Cz' is missing from recording 1"):
        cfc.Pooled(PAC).fit(raw(mne)).transform([raw(mne), raw(mne).drop_channels("Cz")])


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (cfc.Pooled(cfc.Pooled(PAC)), "pooled already"),
        (cfc.Pooled(cfc.SlidingWindow(PAC, window=2)), "do not go together"),
        (cfc.SlidingWindow(cfc.Pooled(PAC), window=2), "do not go together"),
        (cfc.RegionAverage(make_union(cfc.Pooled(PAC), PAC)), "around the whole union"),
        (cfc.Pooled(PAC, duration=0.1), "duration=0.1 s is too short"),
        (cfc.Pooled(PAC, duration=-1), "duration"),
    ],
)
def test_what_cannot_be_pooled_is_refused(model, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        model.fit([X, X])


@pytest.mark.parametrize("scheme", ["auto", "time_shift", "block_shuffle", "phase_randomization"])
@pytest.mark.filterwarnings("ignore:The pieces of recording 1 differ in length")
def test_a_mask_tests_the_pooled_rows(scheme, mne):
    recordings = [to_mne(mne, X), raw(mne, bad=[(7, 1, "BAD")])]
    options = {"surrogate": scheme, "n_surrogates": 99, "alpha": 0.01, "random_state": 0}
    mask = cfc.SurrogateMask(cfc.Pooled(PAC, duration=30), **options).fit(recordings)
    assert list(mask.get_support()) == [True, False] * 3
    assert_allclose(mask.observed_, mask.estimator_.transform(recordings).mean(axis=0))
    scores = cfc.Pooled(cfc.SurrogateScore(PAC, **options), duration=30).fit_transform(recordings)
    assert scores[:, ::2].min() > 4 > scores[:, 1::2].max()


def test_shuffling_a_recordings_trials_keeps_its_evoked_response(rng):
    wave = np.cos(12 * np.pi * np.arange(SFREQ) / SFREQ) * np.hanning(SFREQ)
    trials = 3 * wave + (1 + 0.8 * wave) * rng.standard_normal((8, 40, 1, SFREQ))
    measure = cfc.Pooled(clone(PAC).set_params(method="cosine_correlation"))
    with doubts():
        auto, shifted = (
            cfc.SurrogateMask(measure, surrogate=scheme, random_state=0).fit(trials)
            for scheme in ("auto", "time_shift")
        )
    assert auto.surrogate_ == "epoch_shuffle"
    assert np.abs(auto.zscores_).max() < 3 < shifted.zscores_.min()
