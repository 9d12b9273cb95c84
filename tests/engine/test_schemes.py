"""How surrogates are made: the right values, whatever the tiles, and within the budget."""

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
)
from numpy.testing import assert_allclose
from scipy import stats
from sklearn import config_context

import sklearn_cfc as cfc
from sklearn_cfc import surrogates
from sklearn_cfc._utils.checks import memory_limit
from sklearn_cfc.filters import _banks

X, LONG = coupled(), coupled(duration=24.0)
THETA = {"phase_bands": "theta", "amplitude_bands": [(28, 46), (70, 110)]}
PAC = cfc.PhaseAmplitudeCoupling(SFREQ, **THETA)
SCHEMES = "epoch_shuffle", "time_shift", "block_shuffle", "phase_randomization"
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
