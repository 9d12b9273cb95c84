"""Real users' data, for every public transformer: the same result, or one warning."""

import functools

import numpy as np
import pandas as pd
import pytest
from helpers import (
    BETWEEN_ONLY,
    NAMES,
    SFREQ,
    TRANSFORMERS,
    WRAPPERS,
    assert_same,
    band_arguments,
    build,
    coupled,
    doubts,
    over,
    to_mne,
    warns_once,
    with_bands,
)
from numpy.lib.stride_tricks import sliding_window_view
from scipy import signal
from sklearn.base import clone

import sklearn_cfc as cfc

X = coupled()
PAIRED = [kind for kind in TRANSFORMERS if len(band_arguments(kind)) == 2]
FIXED_BANDS = [kind for kind in PAIRED if kind is not cfc.AdaptivePhaseAmplitudeCoupling]
WITH_UNITS = {
    cfc.BandPower: (2, "log"),
    cfc.Bispectrum: (3, "log"),
    cfc.AdaptivePhaseAmplitudeCoupling: (1, ""),
}


@functools.cache
def clean(kind):
    return build(kind).fit_transform(X)


def in_units(kind, features, scale):
    power, form = WITH_UNITS.get(kind, (0, ""))
    return features + power * np.log10(scale) if form == "log" else features * scale**power


# The same result as for clean input


@over(TRANSFORMERS)
@pytest.mark.parametrize("sfreq", [100, 173.61])
def test_defaults_do_not_warn(kind, sfreq):
    assert np.isfinite(build(kind, sfreq).fit_transform(coupled(sfreq=sfreq))).all()


@over(TRANSFORMERS)
def test_any_unit_and_precision(kind):
    single = X.astype(np.float32)
    expected = build(kind).fit_transform(single.astype(float))
    for scale in 2.0**-50, 2.0**20:  # 1e-15 and 1e6, but exact in float32
        assert_same(
            build(kind).fit_transform(single * np.float32(scale)), in_units(kind, expected, scale)
        )
    assert_same(build(kind).fit_transform(X * 1e-15), in_units(kind, clean(kind), 1e-15))


@over(TRANSFORMERS)
def test_int16_near_its_limits_and_a_large_offset(kind):
    counts = np.rint(X / np.abs(X).max() * 32767).astype(np.int16)
    assert_same(build(kind).fit_transform(counts), build(kind).fit_transform(counts.astype(float)))
    assert_same(build(kind).fit_transform(X + 1000 * X.std()), clean(kind), 1e-7)


@over(TRANSFORMERS)
def test_any_layout_or_container(kind, tmp_path):
    np.save(tmp_path / "x.npy", X)
    model = build(kind).fit(X)
    for data in (
        np.asfortranarray(X),
        np.repeat(X, 2, axis=2)[..., ::2],
        X.astype(">f8"),
        X.tolist(),
        list(X),
        pd.Series(list(X)),
        [pd.DataFrame(epoch) for epoch in X],
        np.ma.masked_invalid(X),
        np.load(tmp_path / "x.npy", mmap_mode="r"),
    ):
        assert_same(model.transform(data), clean(kind), 1e-12)


@over([kind for kind in TRANSFORMERS if kind not in BETWEEN_ONLY])
def test_a_table_is_one_channel(kind):
    frame = pd.DataFrame(X[:, 0], index=list("abcdefghij"))
    features = build(kind).set_output(transform="pandas").fit_transform(frame)
    assert_same(features, build(kind).fit_transform(X[:, :1]))
    assert list(features.index) == list(frame.index)


# The order of an autoregressive model counts samples.
@over([kind for kind in TRANSFORMERS if kind is not cfc.DrivenAutoregression])
def test_the_sampling_rate_hardly_matters(kind):
    data = coupled(duration=10.0)
    faster = signal.resample_poly(data, 24, 5, axis=-1, window=("kaiser", 12), padtype="symmetric")
    bands = {1: ["theta"], 2: [(4, 8), (28, 46)]}[len(band_arguments(kind))]
    options = dict(zip(band_arguments(kind), bands))
    options.update({"f2_bands": (30, 38)} if "f2_bands" in options else {})
    slow, fast = (
        build(kind, sfreq, **options).fit_transform(x) for sfreq, x in [(250, data), (1200, faster)]
    )
    # Where there is no coupling the values scatter around 0, and a few percent mean nothing.
    np.testing.assert_allclose(fast.mean(), slow.mean(), rtol=0.04, atol=0.2 * slow.std())


@over([cfc.PhaseFrequencyCoupling, cfc.AmplitudeFrequencyCoupling, cfc.FrequencyFrequencyCoupling])
def test_the_sampling_rate_hardly_matters_to_true_couplings_of_frequency(kind, rng):
    drive = np.cos(2 * np.pi * 0.7 * np.arange(2500) / 250)
    theta = np.cumsum(6 + drive) * 2 * np.pi / 250
    gamma = np.cumsum(40 + 3 * drive + 3 * np.cos(theta)) * 2 * np.pi / 250
    data = (2 + drive) * np.cos(theta) + np.cos(gamma) + 0.5 * rng.standard_normal((4, 2500))
    slow, fast = (
        with_bands(kind, "theta", (25, 55), sfreq).fit_transform(x)
        for sfreq, x in [(250, data), (1200, signal.resample(data, 12_000, axis=1))]
    )
    assert slow.min() > 0.2
    # A central difference smooths the noise more at the lower rate.
    np.testing.assert_allclose(fast.mean(), slow.mean(), rtol=0.06)


@over(FIXED_BANDS)
def test_a_prime_length_and_fractional_bands(kind):
    data = coupled(duration=8.0, sfreq=173.61)
    bands = cfc.band_grid(5.75, 6.25, 0.5, 3.5), [(27.5, 46.25)]
    model = with_bands(kind, *bands, 173.61, tmin=2, tmax=6)
    even, prime = (model.fit_transform(data[..., :n]) for n in (1380, 1381))
    assert np.median(np.abs(prime - even)) < 0.02 * np.abs(even).mean()


@over(TRANSFORMERS)
def test_mne_channels_are_picked_and_found_by_name(kind, mne, rng):
    extra = np.concatenate([rng.standard_normal(X.shape), X], axis=1)
    extra[:, 2] = np.nan
    epochs = to_mne(mne, extra, ["STI", "EOG", "bad", *NAMES], ["stim", "eog"] + ["eeg"] * 4)
    epochs.info["bads"] = ["bad"]
    model = build(kind, None)
    assert_same(model.fit_transform(epochs), clean(kind))
    assert model.ch_names_ == NAMES and model.sfreq_ == SFREQ
    reordered = epochs.copy().reorder_channels(epochs.ch_names[::-1])
    assert_same(model.transform(reordered), clean(kind))
    assert_same(build(kind, None).fit_transform([epochs[:4], reordered[4:]]), clean(kind))
    assert_same(model.transform(X), clean(kind))
    np.testing.assert_array_equal(epochs.get_data(copy=False), extra)


def lazy_epochs(mne, **options):
    raw = mne.io.RawArray(np.hstack(X), mne.create_info(NAMES, SFREQ, "eeg"))
    events = mne.make_fixed_length_events(raw, duration=4)
    return mne.Epochs(
        raw, events, tmin=0, tmax=4 - 1 / SFREQ, baseline=None, preload=False, **options
    )


@over(TRANSFORMERS)
def test_epochs_that_are_not_preloaded(kind, mne):
    epochs = lazy_epochs(mne)
    assert_same(build(kind, None).fit_transform(epochs), clean(kind))
    assert not epochs.preload


@pytest.mark.filterwarnings("ignore:All epochs were dropped")
def test_pending_rejection_is_refused_and_not_applied(mne):
    epochs = lazy_epochs(mne, reject={"eeg": np.median(np.ptp(X, axis=2).max(axis=1))})
    with pytest.raises(ValueError, match="drop_bad"):
        cfc.BandPower().fit(epochs)
    assert len(epochs.events) == 10


@over(TRANSFORMERS)
def test_tmin_is_on_the_time_axis_of_the_epochs(kind, mne):
    with doubts():
        shifted = build(kind, None, tmin=-0.5, tmax=2.5).fit_transform(to_mne(mne, X, tmin=-1))
        assert_same(shifted, build(kind, tmin=0.5, tmax=3.5).fit_transform(X))


@over(TRANSFORMERS)
def test_names_in_any_letter_case(kind):
    model = build(kind, **{band_arguments(kind)[0]: "theta"})
    shouted = {
        name: value.upper() for name, value in model.get_params().items() if isinstance(value, str)
    }
    loud = clone(model).set_params(**shouted)
    assert_same(loud.fit_transform(X), model.fit_transform(X))
    assert list(loud.get_feature_names_out()) == list(model.get_feature_names_out())


# A finite result and one warning that names the cause


@over(TRANSFORMERS)
def test_flat_channel_and_zero_epoch(kind):
    data = X.copy()
    data[:, 1], data[4] = 0.1, 0
    model = build(kind, ch_names=NAMES)
    with doubts() as messages:
        features = model.fit_transform(data)
    assert len(messages) == 1 and "flat" in messages[0] and "Cz" in messages[0]
    nothing = np.log10(np.finfo(float).tiny) if WITH_UNITS.get(kind, (0, ""))[1] else 0
    touched = (model.features_[["seed_channel", "target_channel"]] == "Cz").any(axis=1)
    assert (features[4] == nothing).all() and (features[:, touched] == nothing).all()
    assert np.isfinite(features).all() and features[0, ~touched].any()


@over([cfc.PhaseAmplitudeCoupling, *WRAPPERS])
def test_empty_bins(kind):
    with warns_once("phase bins are empty"):
        assert np.isfinite(build(kind, n_bins=900).fit_transform(X)).all()


@over(TRANSFORMERS)
def test_few_slow_cycles(kind):
    slow = (0.5, 1.5) if kind is not cfc.AdaptivePhaseAmplitudeCoupling else (0.6, 1.6)
    with warns_once("Too few slow cycles"):
        assert np.isfinite(with_bands(kind, slow, (30, 45)).fit_transform(X)).all()


@over(
    [
        cfc.PhaseAmplitudeCoupling,
        cfc.PhaseFrequencyCoupling,
        cfc.CrossFrequencyCoherence,
        cfc.CrossFrequencyDirectionality,
        *WRAPPERS,
    ]
)
def test_no_room_for_sidebands(kind):
    with warns_once("No room for sidebands"):
        assert np.isfinite(with_bands(kind, [(9, 11), (11, 13)], (20, 24)).fit_transform(X)).all()


@over([kind for kind in FIXED_BANDS if "f1_bands" not in band_arguments(kind)])
def test_overlapping_bands(kind):
    with warns_once("overlap by 2 Hz"):
        assert np.isfinite(with_bands(kind, (4, 8), (6, 30)).fit_transform(X)).all()


@over(TRANSFORMERS)
def test_unequal_and_changed_lengths(kind):
    longer = coupled(duration=5.0)
    with warns_once("length"):
        model = build(kind)
        ragged = model.fit_transform([*X, *longer[:2]])
    assert_same(ragged[:10], model.transform(X))
    with warns_once("length"):
        assert_same(model.transform(longer[:2]), ragged[10:])


@over(TRANSFORMERS)
def test_a_band_above_the_recordings_low_pass(kind, mne):
    with warns_once("low-pass filter at 35 Hz"):
        assert np.isfinite(build(kind, None).fit_transform(to_mne(mne, X).filter(None, 35))).all()


@over([cfc.SurrogateMask, cfc.SurrogateScore])
def test_a_periodic_slow_wave_under_time_shifts(kind):
    data = cfc.datasets.make_phase_amplitude(
        3, sfreq=SFREQ, amplitude_frequency=37, jitter=0, noise=0.2, random_state=0
    )
    with doubts() as messages:
        assert np.isfinite(
            build(kind).set_params(surrogate="time_shift").fit_transform(data.X)
        ).all()
    assert len(messages) == 1 and "strictly periodic" in messages[0]


@pytest.mark.parametrize("kind", [cfc.PhaseAmplitudeCoupling, cfc.AdaptivePhaseAmplitudeCoupling])
def test_a_mask_on_epochs_that_overlap(kind):
    windows = sliding_window_view(np.hstack(X), 1000, axis=1)[:, ::500].swapaxes(0, 1)
    windows = (windows - windows.mean(axis=-1, keepdims=True)).astype(np.float32)
    mask = cfc.SurrogateMask(kind(SFREQ), n_surrogates=39, random_state=0)
    with warns_once("share up to 50% of their samples"):
        mask.fit(windows)
    with doubts() as messages:  # only the margins overlap, and they are not measured
        mask.set_params(estimator__tmin=1, estimator__tmax=3).fit(windows)
    assert not any("share" in message for message in messages)


def test_a_channel_that_went_bad_after_fit(mne):
    epochs = to_mne(mne, X)
    model = cfc.BandPower().fit(epochs)
    epochs.info["bads"] = ["Cz"]
    with warns_once("marked bad"):
        assert_same(model.transform(epochs), clean(cfc.BandPower))


def test_a_warning_points_at_the_users_line():
    with pytest.warns(cfc.CouplingWarning) as caught:
        with_bands(cfc.RegionAverage, "alpha", (20, 24)).fit_transform(X)
    assert caught[0].filename == __file__


def test_an_index_counts_the_channels_of_the_epochs(mne):
    epochs = to_mne(mne, np.hstack([X, X[:, :1]]), [*NAMES, "Pz"])
    epochs.info["bads"] = ["Cz"]
    with warns_once("Version 0.1 counted only the good data channels, and took 'Pz'"):
        measure = build(cfc.PhaseAmplitudeCoupling, channel_pairs=[(0, 2)]).fit(epochs)
    assert set(measure.features_["target_channel"]) == {"Oz"}
    regions = cfc.RegionAverage(cfc.BandPower(), regions={"back": [3]}).fit_transform(epochs)
    assert_same(regions, cfc.BandPower(SFREQ).fit_transform(X[:, :1]))
    with pytest.raises(ValueError, match="'Cz', which is not in use"):
        measure.set_params(channel_pairs=[(0, 1)]).fit(epochs)


def test_lists_of_seeds_and_targets_are_not_misread():
    with warns_once("list(zip(seeds, targets))"):
        cfc.Coherence(SFREQ, channel_pairs=([0, 1], [2, 0])).fit(X)
    with pytest.raises(ValueError, match=r"list\(zip\(seeds, targets\)\)"):
        cfc.Coherence(SFREQ, channel_pairs=([0, 0, 1], [1, 2, 2])).fit(X)


def test_a_channel_of_any_type_is_used_if_it_is_named(mne):
    pairs = {"channel_pairs": [("Fz", "Oz")]}
    model = build(cfc.HarmonicMask, **pairs)
    features = model.fit_transform(to_mne(mne, X, kinds=["resp", "eog", "eeg"]))
    assert model.ch_names_ == ["Fz", "Oz"]
    assert_same(features, build(cfc.HarmonicMask, ch_names=NAMES, **pairs).fit_transform(X))


@over(TRANSFORMERS)
def test_an_array_keeps_the_time_axis_of_the_fit(kind, mne):
    with doubts():
        model = build(kind, None, tmin=0, tmax=2.5).fit(to_mne(mne, X, tmin=-1))
        assert_same(model.transform(X), model.transform(to_mne(mne, X, tmin=-1)))
        model.fit([to_mne(mne, X, tmin=-1), to_mne(mne, X, tmin=-0.5)])
    with pytest.raises(ValueError, match="started at different times"):
        model.transform(X)


def test_evoked_works_and_lookalikes_are_told_what_to_do(mne):
    epochs, model = to_mne(mne, X), cfc.BandPower(SFREQ)
    assert_same(model.fit_transform(list(epochs.iter_evoked())), clean(cfc.BandPower))
    estimate = mne.VolSourceEstimate(np.array(X[0]), [np.arange(3)], 0, 1 / SFREQ)
    for data, cause in [
        (epochs.compute_psd(), "Spectrum, which is no time series"),
        (epochs.compute_tfr("morlet", [10.0], n_cycles=2, average=True), "no time series"),
        ([estimate], r"np.stack\(\[stc.data"),
        (iter(X), r"list\(X\)"),
        (np.stack([X, X], axis=-1), "filter bank"),
    ]:
        with pytest.raises((TypeError, ValueError), match=cause):
            model.fit(data)
