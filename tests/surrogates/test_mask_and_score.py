"""What the mask and the score decide."""

import numpy as np
import pytest
import reference
from helpers import (
    SFREQ,
    coupled,
    doubts,
    warns_once,
)
from numpy.testing import assert_allclose, assert_array_equal
from scipy import stats
from sklearn import config_context
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import GroupKFold, cross_val_score, cross_validate
from sklearn.pipeline import make_pipeline, make_union
from sklearn.preprocessing import StandardScaler

import sklearn_cfc as cfc

X, LONG = coupled(), coupled(duration=24.0)
THETA = {"phase_bands": "theta", "amplitude_bands": [(28, 46), (70, 110)]}
PAC = cfc.PhaseAmplitudeCoupling(SFREQ, **THETA)
SCHEMES = "epoch_shuffle", "time_shift", "block_shuffle", "phase_randomization"
COUPLED = [True, False] * 3
quiet = pytest.mark.filterwarnings("ignore::sklearn_cfc.CouplingWarning")


def draws(*shape):
    """The numbers behind the first block's surrogates, for random_state=0."""
    return np.random.RandomState(np.random.RandomState(0).randint(2**31 - 1)).random_sample(shape)


def mask(estimator=PAC, **options):
    return cfc.SurrogateMask(estimator, **{"random_state": 0, **options})


@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(
    ("test", "correction"),
    [("permutation", "max"), ("bootstrap", "bonferroni"), ("bootstrap", "fdr")],
)
def test_every_scheme_keeps_the_coupled_band_only(scheme, test, correction):
    model = mask(
        surrogate=scheme, test=test, correction=correction, n_surrogates=99, alpha=0.01
    ).fit(X)
    assert list(model.get_support()) == COUPLED and model.surrogate_ == scheme
    assert_allclose(model.transform(X), PAC.fit_transform(X) * COUPLED)
    assert_allclose(model.observed_, PAC.fit_transform(X).mean(axis=0))


def test_zscores_and_drop_mode():
    model = mask(mode="drop").fit(X)
    null = model.null_distribution_
    assert_allclose(model.zscores_, (model.observed_ - null.mean(axis=0)) / null.std(axis=0))
    assert_allclose(model.pvalues_[::2], 1 / 201)
    assert_array_equal(model.get_support(indices=True), [0, 2, 4])
    assert_array_equal(model.get_feature_names_out(), model.estimator_.get_feature_names_out()[::2])
    assert_allclose(model.transform(X), PAC.fit_transform(X)[:, ::2])


def test_bootstrap_error_is_that_of_resampling(rng, full_rate):
    model = mask(test="bootstrap", correction=None, surrogate="time_shift", n_surrogates=50).fit(
        X[:, :1]
    )
    pool = [
        reference.modulation_index(np.angle(slow), np.roll(np.abs(fast), int(1000 * fraction)))
        for x, fractions in zip(X[:, 0], draws(10, 50))
        for slow, fast in [cfc.filters.Butterworth().analytic_signal(x, SFREQ, [(4, 8), (70, 110)])]
        for fraction in fractions
    ]
    means = rng.choice(pool, (20_000, 10)).mean(axis=1)
    assert_allclose(model.zscores_[1], (model.observed_[1] - means.mean()) / means.std(), atol=0.05)
    assert_allclose(model.pvalues_, stats.norm.sf(model.zscores_))


def test_signed_measures_are_tested_on_both_sides():
    measure = cfc.PhaseAmplitudeCoupling(SFREQ, method="cosine_correlation", **THETA)
    model = mask(measure).fit(-X)
    assert list(model.get_support()) == COUPLED and (model.zscores_[::2] < -3).all()


def test_a_peaks_frequencies_share_its_verdict():
    measure = cfc.Bicoherence(
        SFREQ, f1_bands="theta", f2_bands=[(30, 38), (80, 90)], statistic="peak"
    )
    assert list(mask(measure).fit(X[:, :1]).get_support()) == [True] * 3 + [False] * 3
    scores = cfc.SurrogateScore(measure, n_surrogates=20).fit_transform(X[:1, :1])
    assert_array_equal(scores[:, 1:3], measure.fit_transform(X[:1, :1])[:, 1:3])


@quiet
@pytest.mark.parametrize(
    ("measure", "n_epochs", "scheme"),
    [
        (PAC, 10, "epoch_shuffle"),
        (PAC, 3, "time_shift"),
        (cfc.CrossFrequencyCoherence(SFREQ), 10, "sign_flip"),
        (
            cfc.CrossFrequencyCoherence(SFREQ, phase_bands="theta", amplitude_bands=(12, 14)),
            10,
            "sign_flip",
        ),
        (
            cfc.PhaseAmplitudeCoupling(SFREQ, phase_bands="alpha", amplitude_bands="beta"),
            10,
            "epoch_shuffle",
        ),
        (
            cfc.PhaseAmplitudeCoupling(SFREQ, phase_bands="alpha", amplitude_bands=(12, 40)),
            10,
            "phase_randomization",
        ),
        (cfc.Bicoherence(SFREQ), 10, "sign_flip"),
        (cfc.Bicoherence(SFREQ, channel_pairs="between"), 10, "sign_flip"),
        (cfc.PhasePhaseCoupling(SFREQ), 10, "epoch_shuffle"),
        (
            cfc.PhasePhaseCoupling(SFREQ, method="mutual_information"),
            10,
            "epoch_shuffle+phase_randomization",
        ),
        (
            cfc.AmplitudeAmplitudeCoupling(SFREQ, low_bands="theta", high_bands="alpha"),
            10,
            "phase_randomization",
        ),
    ],
)
def test_auto(measure, n_epochs, scheme):
    assert mask(measure, n_surrogates=2).fit(X[:n_epochs]).surrogate_ == scheme


@pytest.mark.parametrize(
    ("model", "cause"),
    [
        (mask(cfc.BandPower(SFREQ)), "not a coupling"),
        (
            mask(cfc.Bicoherence(SFREQ), surrogate="time_shift"),
            "no pairing to break. Use 'phase_randomization'",
        ),
        (mask(cfc.WaveformShape(SFREQ), surrogate="epoch_shuffle"), "no pairing"),
        (mask(cfc.Coherence(SFREQ), surrogate="phase_randomization"), "leaves their coherence"),
        (
            mask(
                cfc.PhaseAmplitudeCoupling(SFREQ, method="envelope_power"), surrogate="time_shift"
            ),
            "target alone",
        ),
        (cfc.SurrogateScore(PAC, surrogate="epoch_shuffle"), "other epochs"),
        (mask(surrogate="sign_flip"), "such as bispectra"),
        (mask(per_class=True), "pass y"),
        (mask(cfc.SlidingWindow(PAC, window=2)), "directly around the measure"),
        (mask(alpha=5), "alpha"),
    ],
)
def test_what_means_nothing_is_refused(model, cause):
    with pytest.raises((ValueError, TypeError), match=cause):
        model.fit(X)


def test_bad_groups():
    for groups, cause in [
        (np.arange(10), "no two can be exchanged"),
        (np.arange(9), "one label"),
        ([np.nan] * 10, "missing"),
    ]:
        with pytest.raises(ValueError, match=cause):
            mask(surrogate="epoch_shuffle").fit(X, groups=groups)


def test_nothing_significant_and_out_of_reach(rng):
    with warns_once("if you expect some, try"):
        assert not mask(alpha=0.005).fit_transform(rng.standard_normal(X.shape)).any()
    with warns_once("Use n_surrogates=120 or more"):
        assert mask(correction="bonferroni", n_surrogates=50, mode="drop").fit_transform(
            X
        ).shape == (10, 0)


@quiet
def test_groups_keep_differences_between_subjects_from_passing_for_coupling(rng):
    """Each subject has an evoked slow wave and an evoked envelope, at a latency of their own."""
    groups = np.arange(24) % 4
    slow = np.cos(12 * np.pi * np.arange(500) / SFREQ + groups[:, np.newaxis] * np.pi / 2)
    data = slow + (1 + 0.8 * slow) * rng.standard_normal(slow.shape)
    model = mask(
        cfc.PhaseAmplitudeCoupling(SFREQ, method="cosine_correlation", **THETA), alpha=0.01
    )
    assert model.fit(data).get_support().all()
    assert not model.fit(data, groups=groups).get_support().any()

    with config_context(enable_metadata_routing=True):
        pipeline = make_pipeline(
            make_union(cfc.RegionAverage(model), cfc.BandPower(SFREQ)), LogisticRegression()
        )
        options = {"cv": GroupKFold(4), "params": {"groups": groups}, "return_estimator": True}
        fitted = cross_validate(pipeline, data, np.arange(24) // 12, **options)["estimator"]
    assert not any(p[0].transformer_list[0][1].estimator_.get_support().any() for p in fitted)


@quiet
def test_per_class_keeps_what_cancels_over_classes():
    data, y = np.concatenate([X, -X]), np.repeat(["a", "b"], 10)
    model = mask(cfc.PhaseAmplitudeCoupling(SFREQ, method="cosine_correlation", **THETA))
    assert not model.fit(data, y).get_support().any()
    assert list(model.set_params(per_class=True).fit(data, y).get_support()) == COUPLED


@quiet
def test_per_class_mask_scores_at_chance_on_random_labels(rng):
    model = make_pipeline(
        mask(
            cfc.PhaseAmplitudeCoupling(100),
            per_class=True,
            correction=None,
            alpha=0.1,
            n_surrogates=49,
        ),
        StandardScaler(),
        LogisticRegression(),
    )
    scores = [
        cross_val_score(model, rng.standard_normal((60, 8, 200)), np.arange(60) % 2, cv=3)
        for _ in range(8)
    ]
    assert abs(np.mean(scores) - 0.5) < 3 * np.sqrt(0.25 / 480)


@quiet
def test_flat_epochs_do_not_make_noise_significant(rng):
    data = rng.standard_normal((32, 12, 500))
    data[::2] = 0
    assert abs(mask().fit(data).zscores_.mean()) < 0.6


@quiet
def test_learned_bands_are_tested_on_other_epochs(rng):
    model = mask(cfc.AdaptivePhaseAmplitudeCoupling(SFREQ, algorithm="standard")).fit(
        rng.standard_normal((16, 30, 500))
    )
    assert abs(model.zscores_.mean()) < 0.55
    with pytest.raises(ValueError, match="tested on others"):
        model.fit(X[:1])


def test_score_outputs_agree():
    def score(output):
        return cfc.SurrogateScore(PAC, output=output, random_state=0).fit_transform(data)

    data = coupled(4, duration=30.0)
    pvalues, zscores = score("pvalue"), score("zscore")
    assert_allclose(score("masked"), PAC.fit_transform(data) * (pvalues <= 0.05))
    assert_array_equal(np.sign(score("difference")), np.sign(zscores))
    assert zscores[:, ::2].min() > 3 and np.median(pvalues[:, ::2]) < 0.05 < np.median(
        pvalues[:, 1::2]
    )


@pytest.mark.parametrize("wrapper", [cfc.SurrogateMask, cfc.SurrogateScore])
def test_auto_chooses_for_each_feature_and_names_those_without_a_valid_test(wrapper):
    measure = cfc.AmplitudeAmplitudeCoupling(
        SFREQ, low_bands="theta", high_bands=["alpha", (30, 45)], channel_pairs=[(0, 0), (0, 1)]
    )

    def fit(scheme):
        model = wrapper(measure, surrogate=scheme, n_surrogates=19, random_state=0).fit(X)
        return model, getattr(model, "null_distribution_", model.transform(X))

    with warns_once("no valid test for 1 of the 4 features: aac_correlation_ch0_theta_alpha."):
        model, values = fit("auto")
    assert model.surrogates_[0] == "phase_randomization" != model.surrogates_[1]
    for column, scheme in enumerate(model.surrogates_):
        with doubts():
            assert_allclose(values[:, column], fit(scheme)[1][:, column])


@quiet
def test_a_large_rhythm_between_two_bands_leaks_into_both():
    measure = cfc.AmplitudeAmplitudeCoupling(128, low_bands="theta", high_bands=["beta", (35, 55)])
    for kind, scheme in ("pink", "epoch_shuffle"), ("large_rhythm", "phase_randomization"):
        data = cfc.datasets.make_uncoupled(100, kind=kind, random_state=0).X
        assert list(mask(measure, n_surrogates=2).fit(data).surrogates_) == [
            scheme,
            "epoch_shuffle",
        ]
