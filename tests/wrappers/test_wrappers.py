import numpy as np
import pandas as pd
import pytest
from helpers import NAMES, SFREQ, assert_same, coupled, doubts, frame, pac, to_mne
from numpy.testing import assert_allclose
from sklearn.preprocessing import StandardScaler

import sklearn_cfc as cfc

X = coupled()
Y = np.arange(10) % 2


def test_names_and_order():
    names = pac(
        channel_pairs=[("Oz", "Oz"), ("Fz", 1)],
        phase_bands=["theta", (2, 3.5)],
        method=["glm", "direct"],
    )
    assert list(frame(names))[:5] == [
        "pac_glm_Oz_theta_fast",
        "pac_direct_Oz_theta_fast",
        "pac_glm_Oz_2-3.5Hz_fast",
        "pac_direct_Oz_2-3.5Hz_fast",
        "pac_glm_Fz_to_Cz_theta_fast",
    ]


def test_asymmetry():
    measure = pac(channel_pairs="all", method="cosine_correlation")
    values, asymmetry = frame(measure), frame(cfc.CouplingAsymmetry(measure))
    forward, back = (
        values[f"pac_cosine_correlation_{pair}_theta_fast"] for pair in ("Fz_to_Oz", "Oz_to_Fz")
    )
    assert asymmetry.shape == (10, 3)
    assert_allclose(
        asymmetry["pac_cosine_correlation_asymmetry_Fz_to_Oz_theta_fast"],
        (forward - back) / (forward.abs() + back.abs()),
    )


def test_asymmetry_of_single_bins_and_peaks():
    measure = cfc.Bicoherence(
        SFREQ,
        f1_bands=(5, 6),
        f2_bands=(9, 10),
        statistic=["peak", "full"],
        channel_pairs="between",
    )
    values = measure.fit_transform(X[:, :2])[:, [0, 3, 4, 5, 6, 7, 10, 11, 12, 13]]
    expected = (values[:, :5] - values[:, 5:]) / (values[:, :5] + values[:, 5:])
    assert_allclose(cfc.CouplingAsymmetry(measure).fit_transform(X[:, :2]), expected)


def test_comodulogram_peak():
    slow, fast = cfc.band_grid(3, 9, 3, 2), cfc.band_grid(37, 97, 30, 20)
    measure = pac(phase_bands=slow, amplitude_bands=fast, method=["glm", "cosine_correlation"])
    maps = measure.fit_transform(-X).reshape(10, 3, 9, 2)
    model = cfc.ComodulogramPeak(measure)
    peaks = model.fit_transform(-X).reshape(10, 3, 2, 3)
    best = np.abs(maps).argmax(axis=2)
    assert_allclose(peaks[..., 0], np.take_along_axis(maps, best[:, :, np.newaxis], 2)[:, :, 0])
    assert_allclose(peaks[..., 1:], np.stack([3 + best // 3 * 3, 37 + best % 3 * 30], axis=-1))
    assert list(model.features_["statistic"][:3]) == ["peak", "peak_f1", "peak_f2"]


def test_comodulogram_peak_of_peaks_and_of_ratios():
    halves = cfc.Bicoherence(
        SFREQ, f1_bands="theta", f2_bands=[(20, 30), (31, 45)], statistic="peak"
    )
    whole = cfc.Bicoherence(SFREQ, f1_bands="theta", f2_bands=(20, 45), statistic="peak")
    assert_allclose(cfc.ComodulogramPeak(halves).fit_transform(X), whole.fit_transform(X))
    assert cfc.ComodulogramPeak(cfc.PhasePhaseCoupling(SFREQ)).fit_transform(X).shape == (10, 9)


def test_region_average():
    values = pac(channel_pairs="all").fit_transform(X).reshape(10, 3, 3)
    regions = frame(
        cfc.RegionAverage(pac(channel_pairs="all"), regions={"front": ["Fz", 1], "back": ["Oz"]})
    )
    expected = {
        "front": (values[:, 0, 0] + values[:, 1, 1]) / 2,
        "between_front": (values[:, 0, 1] + values[:, 1, 0]) / 2,
        "front_to_back": values[:, :2, 2].mean(axis=1),
        "back_to_front": values[:, 2, :2].mean(axis=1),
        "back": values[:, 2, 2],
    }
    assert list(regions) == [f"pac_modulation_index_{place}_theta_fast" for place in expected]
    assert_allclose(regions, pd.DataFrame(expected))
    assert_allclose(
        cfc.RegionAverage(pac()).fit_transform(X)[:, 0], np.trace(values, axis1=1, axis2=2) / 3
    )


def test_regions_of_undirected_and_antisymmetric_features():
    regions = {"middle": ["Cz"], "ends": ["Fz", "Oz"]}
    coherence = cfc.Coherence(SFREQ, bands="theta", ch_names=NAMES)
    fc, fo, co = coherence.fit_transform(X).T
    assert_allclose(
        cfc.RegionAverage(coherence, regions=regions).fit_transform(X).T, [(fc + co) / 2, fo]
    )
    asymmetry = cfc.CouplingAsymmetry(pac(channel_pairs="between"))
    fc, _, co = asymmetry.fit_transform(X).T
    assert_allclose(
        cfc.RegionAverage(asymmetry, regions=regions).fit_transform(X).T, [(co - fc) / 2]
    )


def test_sliding_window():
    windows = np.stack(
        [pac(method="glm").fit_transform(X[..., k : k + 500]) for k in (0, 250, 500)], axis=1
    )
    model = cfc.SlidingWindow(pac(method="glm"), window=2, step=1)
    assert_allclose(model.fit_transform(X), windows.reshape(10, -1))
    assert list(model.times_) == [1, 2, 3]
    assert model.features_.loc[3, ["name", "tmin", "tmax"]].tolist() == [
        "pac_glm_Fz_theta_fast_1s",
        1,
        3,
    ]
    for aggregate, expected in [
        ("mean", windows.mean(axis=1)),
        ("std", windows.std(axis=1)),
        ("fisher_z", np.tanh(np.arctanh(windows).mean(axis=1))),
    ]:
        assert_allclose(model.set_params(aggregate=aggregate).fit_transform(X), expected)


def test_sliding_window_covers_the_measures_stretch(mne):
    model = cfc.SlidingWindow(pac(tmin=0, tmax=2), window=1)
    assert_allclose(
        model.fit_transform(to_mne(mne, X, tmin=-1))[:, :3], pac().fit_transform(X[..., 250:500])
    )
    assert list(model.times_) == [0.5, 1.5]


def test_a_mask_in_overlapping_windows_counts_no_sample_twice():
    mask = cfc.SurrogateMask(pac(), random_state=0)
    inner = cfc.SlidingWindow(mask, window=2, step=0.25).fit(X).estimator_
    halves = [half for epoch in X for half in np.split(epoch, 2, axis=-1)]
    assert_allclose(inner.null_distribution_, mask.fit(halves).null_distribution_)


def test_surrogates_of_a_summary_are_summaries_of_surrogates():
    plain, nested = (
        cfc.SurrogateMask(m, random_state=0).fit(X) for m in (pac(), cfc.RegionAverage(pac()))
    )
    assert_allclose(nested.null_distribution_[:, 0], plain.null_distribution_.mean(axis=1))


@pytest.mark.parametrize(
    "nest",
    [
        lambda m: cfc.RegionAverage(
            cfc.SurrogateMask(
                cfc.HarmonicMask(m, mode="drop", threshold=0.1), mode="drop", random_state=0
            )
        ),
        lambda m: cfc.HarmonicMask(
            cfc.SlidingWindow(cfc.SurrogateScore(m, n_surrogates=9, random_state=0), window=2),
            threshold=0.1,
        ),
        lambda m: cfc.SlidingWindow(
            cfc.SurrogateMask(m, per_class=True, random_state=0), window=2, aggregate="mean"
        ),
        lambda m: cfc.ComodulogramPeak(cfc.RegionAverage(cfc.SlidingWindow(m, window=2))),
        lambda m: cfc.SurrogateScore(cfc.ComodulogramPeak(m), n_surrogates=9, random_state=0),
        lambda m: cfc.SurrogateScore(cfc.CouplingAsymmetry(m), n_surrogates=9, random_state=0),
    ],
)
def test_wrappers_nest(nest):
    model = nest(pac(channel_pairs="all", phase_bands=["delta", "theta"]))
    features = model.fit_transform(X, Y, groups=np.zeros(10))
    assert features.shape == (10, len(set(model.get_feature_names_out()))) and features.any()
    assert_same(model.transform(X[3:5]), features[3:5])


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (cfc.CouplingAsymmetry(pac()), "channel_pairs='between'"),
        (cfc.CouplingAsymmetry(cfc.Coherence(SFREQ)), "no asymmetry"),
        (cfc.CouplingAsymmetry(cfc.Bispectrum(SFREQ, channel_pairs="all")), "log=False"),
        (cfc.RegionAverage(pac(), regions={"a": ["Pz"]}), "'Pz'"),
        (cfc.RegionAverage(pac(channel_pairs="between"), regions={"a": ["Fz"]}), "No feature"),
        (cfc.RegionAverage(cfc.SurrogateMask(pac(), mode="drop", alpha=1e-3)), "dropped all"),
        (cfc.SlidingWindow(pac(), window=5), "too short"),
        (
            cfc.SlidingWindow(cfc.BandPower(SFREQ), window=2, aggregate="fisher_z"),
            "between -1 and 1",
        ),
        (cfc.HarmonicMask(cfc.BandPower(SFREQ)), "phase-amplitude"),
        (cfc.HarmonicMask(cfc.RegionAverage(pac())), "inside it"),
        (cfc.RegionAverage(StandardScaler()), "takes a measure"),
    ],
)
def test_senseless_wrapping_is_refused(model, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        model.fit_transform(X)


def half_coupled():
    """The first channel is coupled, and the second is noise."""
    return np.stack([X[:, 0], np.random.default_rng(0).standard_normal(X[:, 0].shape)], axis=1)


def masked(measure, **options):
    return cfc.SurrogateMask(measure, alpha=0.01, random_state=0, **options)


def test_summaries_do_not_take_a_masks_zero_for_a_measurement():
    measure = pac(ch_names=None, amplitude_bands=[(28, 46), (70, 110)])
    own = measure.fit_transform(half_coupled())[:, :1]
    assert_allclose(cfc.RegionAverage(masked(measure)).fit_transform(half_coupled()), own * [1, 0])
    peak = cfc.RegionAverage(cfc.ComodulogramPeak(masked(measure))).fit_transform(half_coupled())
    assert_allclose(peak, np.column_stack([own, np.tile([6, 37], (10, 1))]))

    logs = cfc.Bispectrum(SFREQ, f1_bands="theta", f2_bands=[(30, 38), (80, 90)])
    peak = cfc.ComodulogramPeak(masked(logs)).fit_transform(1e-5 * X[:, :1])
    assert (peak[:, 0] < -10).all() and (peak[:, 1:] == [6, 34]).all()

    score = cfc.SurrogateScore(measure, output="masked", correction=None, random_state=0)
    windows = cfc.SlidingWindow(score, window=2).fit_transform(half_coupled()).reshape(10, 2, -1)
    mean = cfc.SlidingWindow(score, window=2, aggregate="mean").fit_transform(half_coupled())
    assert_allclose(mean, np.ma.masked_equal(windows, 0).mean(axis=1).filled(0))


@pytest.mark.parametrize("mode", ["zero", "drop"])
def test_the_support_of_nested_masks_is_what_transform_keeps(mode):
    model = cfc.HarmonicMask(masked(pac(ch_names=None)), threshold=1, mode=mode)
    assert model.fit_transform(half_coupled()).any(axis=0).sum() == 1
    assert list(model.get_support()) == [True, False]


def test_p_values_are_neither_merged_nor_masked_to_zero():
    pvalues = cfc.SurrogateScore(pac(channel_pairs="all"), output="pvalue", n_surrogates=19)
    for model in (
        cfc.RegionAverage(pvalues),
        cfc.ComodulogramPeak(pvalues),
        cfc.CouplingAsymmetry(pvalues),
        cfc.SlidingWindow(pvalues, window=2, aggregate="mean"),
    ):
        with pytest.raises(ValueError, match="not p-values"):
            model.fit(X)
    mask = cfc.HarmonicMask(pvalues, threshold=0)
    with doubts():
        features = mask.fit_transform(X)[:, ~mask.get_support()]
    assert features.size and (features == 1).all()
