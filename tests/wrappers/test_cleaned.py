"""Measuring without mains and without bad stretches."""

import numpy as np
import pytest
from helpers import (
    MEASURES,
    NAMES,
    SFREQ,
    assert_same,
    build,
    coupled,
    doubts,
    hum,
    noise,
    over,
    spoil,
    to_mne,
    warns_once,
)
from lfp import LFP, load
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import cross_val_score
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import StandardScaler

import sklearn_cfc as cfc
from sklearn_cfc._artifacts.mains.notch import remove_line

X, LONG = coupled(), coupled(12, duration=10.0)
PAC = cfc.PhaseAmplitudeCoupling(SFREQ, phase_bands="theta", amplitude_bands=["gamma", (80, 110)])
ARTEFACTS = ["mains", "spikes", "dropouts"]
quiet = pytest.mark.filterwarnings("ignore::sklearn_cfc.CouplingWarning")


@over(MEASURES)
def test_clean_epochs_are_left_exactly_as_they_are(kind):
    model = cfc.Cleaned(build(kind))
    assert_same(model.fit_transform(X), build(kind).fit_transform(X), 1e-12)
    assert model.line_freq_ is None


@quiet
@pytest.mark.parametrize("name", list(LFP)[:4])
def test_hippocampal_coupling_hardly_moves(recordings, name):
    measure, trace = load(recordings, name)
    if name in ("ca1", "entorhinal"):  # up to their one artefact
        trace = trace[:, : round(38 * float(measure.sfreq))]
    assert_allclose(cfc.Cleaned(measure).fit_transform(trace), measure.fit_transform(trace), 0.02)


@quiet
@over(MEASURES)
@pytest.mark.parametrize("artefact", ARTEFACTS)
def test_every_measures_mean_comes_back(kind, artefact, rng):
    """To within 15% of a coupling, and where there is none, to within the spread over epochs."""
    clean = cfc.Cleaned(build(kind), duration=7).fit_transform(LONG)
    cleaned = cfc.Cleaned(build(kind), duration=7).fit_transform(spoil(rng, LONG, artefact))
    error = np.abs(cleaned.mean(axis=0) - clean.mean(axis=0))
    assert (error <= np.maximum(0.15 * np.abs(clean.mean(axis=0)), clean.std(axis=0))).all()


@pytest.mark.parametrize(
    ("sfreq", "frequency"), [(250, 50.3), (500, 59.7), (128, 60), (100, 60.1), (1000, 50)]
)
@pytest.mark.filterwarnings("ignore:Cleaned removes what lies at 40 Hz")
def test_mains_that_is_off_drifts_or_is_aliased(sfreq, frequency, rng):
    clean = noise(rng, 240 * sfreq, sfreq).reshape(30, 1, -1)
    t = np.arange(clean.shape[-1]) / sfreq
    phase = (
        2 * np.pi * frequency * t
        + 0.5 * np.sin(t + rng.uniform(0, 7, (30, 1, 1)))
        + rng.uniform(0, 7, (30, 1, 1))
    )
    mains = (1 + 0.2 * np.sin(0.7 * t)) * (
        10 * np.cos(phase) + np.cos(2 * phase) + 2 * np.cos(3 * phase) * (sfreq > 100)
    )
    bands = [(4, 13), (13, 30), (30, 0.49 * sfreq)]
    model = cfc.Cleaned(cfc.BandPower(sfreq, bands=bands, log=False))
    power = model.fit_transform(clean + mains).mean(axis=0)
    assert model.line_freq_ == round(frequency, -1)
    assert_allclose(power, model.estimator_.transform(clean).mean(axis=0), rtol=0.15)


def test_a_line_goes_whatever_the_offset_and_the_gaps():
    t = np.arange(2000) / SFREQ
    slow = 1000 + 20 * t + np.cos(2 * np.pi * 10 * t)
    slow[700:900], slow[900:] = np.nan, slow[900:] - 300
    x = (slow + (5 + t) * np.cos(2 * np.pi * 50 * t + 1))[np.newaxis]
    remove_line(x, np.array([50.0]), SFREQ)
    assert_allclose(x[0], slow, rtol=0, atol=0.02)


def test_alpha_is_not_taken_for_an_aliased_harmonic(rng):
    """At 250 Hz, the fourth harmonic of 60 Hz falls on 10 Hz."""
    clean = (noise(rng, 40_000, SFREQ) + 3 * noise(rng, 40_000, SFREQ, (9, 11))).reshape(40, -1)
    alpha = cfc.BandPower(SFREQ, bands="alpha", log=False)
    cleaned = cfc.Cleaned(alpha).fit_transform(clean + 10 * hum(rng, clean.shape, 60))
    assert_allclose(cleaned, alpha.fit_transform(clean), rtol=0.01)


def test_mains_that_fit_did_not_see_is_named(rng):
    data = X + 3 * hum(rng, X.shape, 50)
    with warns_once("Cleaned(line_freq=50)"):
        cfc.Cleaned(PAC).fit(X).transform(data)
    cfc.Cleaned(PAC, line_freq=50).fit(X).transform(data + hum(rng, X.shape, 100))


@quiet
@over(
    [kind for kind in MEASURES if "channel_pairs" in kind._get_param_names() and not kind._learns]
)
def test_a_pair_is_measured_where_both_are_good_and_the_others_lose_nothing(kind):
    data = LONG[:2].copy()
    data[0, 1, 1000:1200] = np.nan
    measure = build(kind, channel_pairs="all")
    cleaned, plain = cfc.Cleaned(measure).fit_transform(data), measure.fit_transform(LONG[:2])
    touched = (measure.features_[["seed_channel", "target_channel"]] == "ch1").any(axis=1)
    assert_allclose(cleaned[1], plain[1], rtol=1e-9, atol=1e-12)
    assert_allclose(cleaned[0, ~touched], plain[0, ~touched], rtol=1e-9, atol=1e-12)

    mne = pytest.importorskip("mne")  # 0.1 s of margin, out to a grid of 12 samples
    raw = mne.io.RawArray(np.array(LONG[0]), mne.create_info(3, SFREQ, "eeg"), verbose=False)
    raw.set_annotations(mne.Annotations(972 / SFREQ, 264 / SFREQ, "BAD"))
    pieces = cfc.Pooled(measure).fit_transform(raw)[0]
    assert_allclose(cleaned[0, touched], pieces[touched], rtol=1e-9, atol=1e-12)


@quiet
def test_nan_masks_and_annotations_are_alike(mne):
    data = X.copy()
    data[3, :, 250:300] = np.nan
    expected = cfc.Cleaned(PAC).fit_transform(data)
    assert not np.allclose(expected[3], PAC.fit_transform(X)[3])
    assert_same(cfc.Cleaned(PAC).fit_transform(np.ma.array(X, mask=np.isnan(data))), expected)
    raw = mne.io.RawArray(np.hstack(X), mne.create_info(NAMES, SFREQ, "eeg"))
    raw.set_annotations(mne.Annotations([13, 21], 0.2, ["BAD_blink", "stimulus"]))
    epochs = mne.make_fixed_length_epochs(raw, 4, reject_by_annotation=False)
    assert_same(cfc.Cleaned(PAC).fit_transform(epochs), expected)
    assert np.isnan(data).sum() == 150


def test_a_trace_with_nothing_left_is_flat_and_stays_out_of_a_region():
    data = X.copy()
    data[4, 1, ::50] = np.nan
    with warns_once("Too little good signal is left in epoch 4 (ch1)"):
        values = cfc.Cleaned(PAC).fit_transform(data)
        region = cfc.RegionAverage(cfc.Cleaned(PAC)).fit(X)
    assert not values[4, 2:4].any()
    with doubts():
        assert_allclose(region.transform(data)[4], (values[4, :2] + values[4, 4:]) / 2)


def test_threshold_and_amounts():
    data = X.copy()
    data[2, 0, [300, 700]] += 50
    with warns_once("isolated spikes"):
        kept = cfc.Cleaned(PAC, threshold=None).fit_transform(data)
    assert_array_equal(cfc.Cleaned(PAC, threshold=1000).fit_transform(data), kept)
    with warns_once("with the least in epoch 2 (ch0)"):
        cfc.Cleaned(PAC).fit_transform(data)
    with warns_once("less than duration=3.9 s to measure in epoch 2"):
        cfc.Cleaned(PAC, duration=3.9).fit_transform(data)
    shortened = cfc.Cleaned(PAC, duration=3).fit_transform(data)
    assert_allclose(
        shortened[0], build(type(PAC), **{**PAC.get_params(), "tmax": 2.996}).fit_transform(X)[0]
    )


@quiet
@pytest.mark.parametrize("artefact", ARTEFACTS)
def test_classes_that_differ_in_an_artefact_alone_do_not_decode(artefact, rng):
    data, y = noise(rng, 400 * 2 * 1280, 128).reshape(400, 2, -1), np.arange(400) % 2
    data[y == 1] = spoil(rng, data[y == 1], artefact, 128)

    def score(features):
        model = make_pipeline(StandardScaler(), LogisticRegression())
        return cross_val_score(model, features.fit_transform(data), y).mean()

    union = make_union(cfc.make_cfc_union(128), cfc.PhaseAmplitudeCoupling(128))
    assert score(cfc.Cleaned(union, duration=6)) <= 0.6 < 0.75 < score(union)


@quiet
@pytest.mark.parametrize("artefact", ARTEFACTS)
def test_masks_on_cleaned_noise_hold_their_level(artefact, rng):
    union = cfc.make_cfc_union(128)
    masks = (
        cfc.SurrogateMask(cfc.Cleaned(union), n_surrogates=19, random_state=seed).fit(
            spoil(rng, noise(rng, 16 * 768, 128).reshape(16, 1, -1), artefact, 128)
        )
        for seed in range(20)
    )
    assert sum(mask.get_support().any() for mask in masks) <= 4


@quiet
def test_nestings_agree(rng, mne):
    unbroken = np.hstack(spoil(rng, LONG, "spikes")) + 5 * hum(rng, (3, 30_000), 50)
    data = np.stack(np.hsplit(unbroken, 12))
    clean = cfc.Pooled(PAC).fit_transform(LONG)
    for recording in (
        data,
        to_mne(mne, data),
        mne.io.RawArray(unbroken, mne.create_info(3, SFREQ, "eeg")),
    ):
        row = cfc.Pooled(cfc.Cleaned(PAC)).fit_transform(recording)
        assert_allclose(row[0, ::2], clean[0, ::2], rtol=0.1)
        assert_same(cfc.Cleaned(cfc.Pooled(PAC)).fit_transform(recording), row)
    windows = cfc.SlidingWindow(cfc.Cleaned(PAC), window=5).fit_transform(data)
    assert_same(windows[:, 6:], cfc.Cleaned(PAC).fit_transform(data[..., 1250:]))
    mask = cfc.SurrogateMask(cfc.Cleaned(PAC), alpha=0.01, random_state=0).fit(data)
    assert list(mask.get_support()) == [True, False] * 3
    assert_allclose(mask.observed_, mask.estimator_.transform(data).mean(axis=0))


@pytest.mark.parametrize(
    ("options", "cause"),
    [
        ({"line_freq": "50"}, "line_freq"),
        ({"line_freq": 0}, "line_freq"),
        ({"threshold": 0.5}, "threshold"),
        ({"estimator": cfc.Cleaned(PAC)}, "cleaned already"),
    ],
)
def test_bad_settings(options, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        cfc.Cleaned(PAC).set_params(**options).fit(X)
