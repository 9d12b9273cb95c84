"""The surrogate schemes, and the mask and the score that use them."""

import tracemalloc

import numpy as np
import pytest
import reference
from helpers import (
    INSIDE,
    MEASURES,
    MIDDLE,
    SFREQ,
    assert_same,
    build,
    coupled,
    doubts,
    over,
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
from sklearn_cfc import surrogates
from sklearn_cfc._checks import memory_limit
from sklearn_cfc.filters import _banks

X, LONG = coupled(), coupled(duration=24.0)
THETA = {"phase_bands": "theta", "amplitude_bands": [(28, 46), (70, 110)]}
PAC = cfc.PhaseAmplitudeCoupling(SFREQ, **THETA)
SCHEMES = "epoch_shuffle", "time_shift", "block_shuffle", "phase_randomization"
COUPLED = [True, False] * 3
PAIRED = [
    kind for kind in MEASURES if "channel_pairs" in kind._get_param_names() and not kind._learns
]
quiet = pytest.mark.filterwarnings("ignore::sklearn_cfc.CouplingWarning")


def mask(estimator=PAC, **options):
    return cfc.SurrogateMask(estimator, **{"random_state": 0, **options})


def draws(*shape):
    """The numbers behind the first block's surrogates, for random_state=0."""
    return np.random.RandomState(np.random.RandomState(0).randint(2**31 - 1)).random_sample(shape)


def test_public_schemes_keep_what_they_promise(rng):
    x = rng.standard_normal((6, 2, 100))
    shifted = surrogates.time_shift(x, random_state=0)
    assert any(np.array_equal(np.roll(x[0, 0], k), shifted[0, 0]) for k in range(1, 100))
    blocks = surrogates.block_shuffle(np.arange(100), n_blocks=4, random_state=0).reshape(4, 25)
    assert (np.diff(blocks) == 1).all() and sorted(blocks[:, 0]) == [0, 25, 50, 75] != list(
        blocks[:, 0]
    )
    shuffled = surrogates.epoch_shuffle(x, groups=list("aaabbb"), random_state=0)
    assert_allclose(shuffled[:3].sum(axis=0), x[:3].sum(axis=0))
    for n_times in 100, 99:
        before, after = (
            np.fft.rfft(v)
            for v in (
                x[..., :n_times],
                surrogates.phase_randomization(x[..., :n_times], random_state=0),
            )
        )
        assert_allclose(after[:, 0] * after[:, 1].conj(), before[:, 0] * before[:, 1].conj())
        assert not np.allclose(after, before)


@pytest.mark.parametrize("two_sided", [False, True])
def test_pvalues_are_plain_counts(rng, two_sided):
    null, observed = rng.standard_normal((99, 5)) * [1, 10, 1, 1, 0], np.array([0.5, 27, -3, 9, 0])
    z = np.nan_to_num(stats.zscore(np.vstack([observed, null])))
    z = np.abs(z) if two_sided else z
    plain = (z >= z[0]).mean(axis=0)
    for correction, expected in [
        (None, plain),
        ("max", (z.max(axis=1, keepdims=True) >= z[0]).mean(axis=0)),
        ("bonferroni", np.minimum(5 * plain, 1)),
        ("fdr", stats.false_discovery_control(plain)),
    ]:
        assert_allclose(
            surrogates.permutation_pvalues(
                observed, null, two_sided=two_sided, correction=correction
            ),
            expected,
        )


@quiet
@over(PAIRED)
@pytest.mark.parametrize("pairs", [[(0, 1)], "between"], ids=str)
def test_epoch_shuffle_equals_measuring_shuffled_data(kind, pairs):
    model = mask(build(kind, channel_pairs=pairs), surrogate="epoch_shuffle", n_surrogates=3).fit(X)
    single = build(kind, channel_pairs=[(0, 1)]).fit(X)
    for order, null in zip(np.argsort(draws(3, 10)), model.null_distribution_):
        expected = single.transform(np.stack([X[:, 0], X[order, 1], X[:, 2]], axis=1)).mean(axis=0)
        assert_allclose(null[: len(expected)], expected, atol=1e-10)


@pytest.mark.parametrize("pairs", ["within", "all"])
@pytest.mark.parametrize("scheme", ["time_shift", "block_shuffle"])
def test_scores_equal_rearranging_the_reference(scheme, pairs, full_rate):
    methods = list(reference.PHASE_AMPLITUDE)
    measure = cfc.PhaseAmplitudeCoupling(
        SFREQ, method=methods, channel_pairs=pairs, **THETA, **MIDDLE
    )
    scores = cfc.SurrogateScore(
        measure, surrogate=scheme, n_surrogates=9, random_state=0
    ).fit_transform(LONG[:2])
    phase = np.angle(reference.analytic(LONG[1, 0], SFREQ, (4, 8))[INSIDE])
    amplitude = np.abs(reference.analytic(LONG[1, 0], SFREQ, (28, 46))[INSIDE])
    if scheme == "time_shift":
        others = [np.roll(phase, -int(1000 * fraction)) for fraction in draws(9)]
    else:
        others = [phase.reshape(8, -1)[order].ravel() for order in np.argsort(draws(9, 8))]
    for score, name in zip(scores[1], methods):
        null = [reference.PHASE_AMPLITUDE[name](other, amplitude) for other in others]
        assert_allclose(
            score,
            (reference.PHASE_AMPLITUDE[name](phase, amplitude) - np.mean(null)) / np.std(null),
            rtol=1e-5,
        )


@quiet
@over([kind for kind in PAIRED if hasattr(kind, "_table")])
def test_fast_shifts_equal_plain_ones(kind, monkeypatch):
    methods = [name for name in kind._table if name != "envelope_power"]
    model = cfc.SurrogateScore(
        kind(SFREQ, method=methods, channel_pairs="between"), n_surrogates=5, random_state=0
    )
    fast = model.set_params(output="difference", surrogate="time_shift").fit_transform(X[:1, :2])
    monkeypatch.setattr(kind, "_couple_shifted", lambda *_: None)
    assert_allclose(fast, model.fit_transform(X[:1, :2]), atol=1e-9)


def test_shifted_bispectra_equal_measuring_shifted_data():
    measure = cfc.Bicoherence(SFREQ, channel_pairs=[(0, 1)])
    model = cfc.SurrogateScore(
        measure, output="difference", surrogate="time_shift", n_surrogates=4, random_state=0
    )
    shifted = [[np.roll(X[0, 0], -int(1000 * fraction)), *X[0, 1:]] for fraction in draws(4)]
    expected = measure.fit_transform(X[:1]) - measure.transform(shifted).mean(axis=0)
    assert_allclose(model.fit_transform(X[:1]), expected, atol=1e-12)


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


@quiet
@pytest.mark.parametrize("scheme", SCHEMES)
@pytest.mark.parametrize(
    "measure",
    [PAC, cfc.Bicoherence(SFREQ, f1_bands=["theta", "beta"], f2_bands=["theta", "beta"])],
    ids=["pac", "bicoherence"],
)
def test_results_do_not_depend_on_tiles_or_threads(measure, scheme):
    pairs = "all" if measure is PAC or scheme == "phase_randomization" else "between"
    options = {"surrogate": scheme, "n_surrogates": 9, "random_state": 0}
    measure = type(measure)(**{**measure.get_params(), "channel_pairs": pairs})
    nulls, scores = [], []
    for memory, n_jobs in (1024, 1), (0.1, 2):
        with config_context(working_memory=memory):
            nulls.append(
                cfc.SurrogateMask(measure, n_jobs=n_jobs, **options).fit(X).null_distribution_
            )
            if scheme != "epoch_shuffle":
                scores.append(
                    cfc.SurrogateScore(
                        measure, output="pvalue", n_jobs=n_jobs, **options
                    ).fit_transform(X[:2])
                )
    assert_same(*nulls)
    assert not scores or np.array_equal(*scores)


@pytest.mark.parametrize("scheme", SCHEMES[:3])
def test_re_pairing_never_filters_again(scheme, monkeypatch):
    counts, original = [], _banks.band_signals
    monkeypatch.setattr(
        _banks, "band_signals", lambda x, *rest: counts.append(len(x)) or original(x, *rest)
    )
    totals = []
    for n_surrogates in 20, 200:
        mask(surrogate=scheme, n_surrogates=n_surrogates).fit(X)
        totals.append(sum(counts))
        counts.clear()
    assert totals[0] == totals[1]


def test_memory_does_not_grow_with_the_epochs(rng):
    peaks = []
    for n_epochs in 32, 32, 640:  # the first compiles
        data = rng.standard_normal((n_epochs, 4, 500))
        tracemalloc.start()
        with doubts():
            mask(n_surrogates=1000).fit(data)
        peaks.append(tracemalloc.get_traced_memory()[1])
        tracemalloc.stop()
    assert peaks[2] < 1.2 * peaks[1]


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


@quiet
@pytest.mark.parametrize(
    "summary",
    [
        cfc.RegionAverage,
        cfc.CouplingAsymmetry,
        lambda m: cfc.RegionAverage(cfc.ComodulogramPeak(m)),
    ],
)
def test_a_mask_on_a_summary_keeps_the_budget(summary, rng):
    data, measure = (
        rng.standard_normal((32, 12, 500)),
        cfc.PhaseAmplitudeCoupling(SFREQ, channel_pairs="all"),
    )
    expected = mask(summary(measure)).fit(data).null_distribution_
    with config_context(working_memory=24):
        tracemalloc.start()
        null = mask(summary(measure)).fit(data).null_distribution_
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak - 8 * null.nbytes < 24 * 2**20
    assert_allclose(null, expected, atol=1e-12)


@pytest.mark.parametrize(
    "path", ["memory.max", "jobs/memory.max", "memory/jobs/7/memory.limit_in_bytes"]
)
def test_a_containers_limit_counts_as_the_memory(path, tmp_path):
    for name, text in [
        ("proc/self/cgroup", "0::/jobs/7\n"),
        ("sys/fs/cgroup/jobs/7/memory.max", "max\n"),
        (f"sys/fs/cgroup/{path}", "123456\n"),
    ]:
        (tmp_path / name).parent.mkdir(parents=True, exist_ok=True)
        (tmp_path / name).write_text(text)
    assert memory_limit(str(tmp_path)) == 123456
