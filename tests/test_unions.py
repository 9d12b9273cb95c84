"""Unions, by themselves and inside every wrapper."""

import numpy as np
import pytest
from helpers import NAMES, SFREQ, assert_same, coupled, doubts, warns_once
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.base import clone
from sklearn.pipeline import FeatureUnion, make_pipeline, make_union
from sklearn.preprocessing import FunctionTransformer

import sklearn_cfc as cfc
from sklearn_cfc.surrogates import permutation_pvalues

X = coupled()
SHARED = {"ch_names": NAMES, "channel_pairs": "all", "phase_bands": "theta"}
MEMBERS = {
    "low": cfc.PhaseAmplitudeCoupling(SFREQ, amplitude_bands=[(28, 46), (50, 70)], **SHARED),
    "high": cfc.PhaseAmplitudeCoupling(SFREQ, amplitude_bands=[(28, 46), (70, 110)], **SHARED),
    "cfcoh": cfc.CrossFrequencyCoherence(SFREQ, amplitude_bands=(35, 39), **SHARED),
}
SEEDED = {"n_surrogates": 39, "random_state": 0}
quiet = pytest.mark.filterwarnings("ignore::sklearn_cfc.CouplingWarning")


def frame(model):
    return model.set_output(transform="pandas").fit_transform(X)


@quiet
@pytest.mark.parametrize(
    "wrap",
    [
        cfc.RegionAverage,
        cfc.ComodulogramPeak,
        cfc.CouplingAsymmetry,
        cfc.HarmonicMask,
        cfc.Pooled,
        lambda m: cfc.SlidingWindow(m, window=2),
        lambda m: cfc.SurrogateScore(m, **SEEDED),
        lambda m: cfc.SurrogateScore(
            cfc.RegionAverage(
                cfc.CouplingAsymmetry(cfc.ComodulogramPeak(m)), regions={"a": [0, 1], "b": [2]}
            ),
            **SEEDED,
        ),
        lambda m: cfc.SurrogateMask(m, correction=None, mode="drop", **SEEDED),
    ],
)
def test_wrapping_a_union_is_wrapping_its_members(wrap):
    nested = FeatureUnion(
        [
            ("pac", FeatureUnion(list(MEMBERS.items())[:2])),
            ("gone", "drop"),
            ("cfcoh", MEMBERS["cfcoh"]),
        ]
    )
    together, n_columns = frame(wrap(nested)), 0
    for name, member in MEMBERS.items():
        alone = frame(wrap(member)).add_prefix("pac__" * (name != "cfcoh") + f"{name}__")
        assert_same(together[alone.columns], alone)
        n_columns += alone.shape[1]
    assert together.shape[1] == n_columns


@quiet
def test_a_mask_holds_alpha_over_the_whole_family():
    union = make_union(MEMBERS["high"], cfc.Bicoherence(SFREQ))
    mask = cfc.SurrogateMask(union, **SEEDED).fit(X)
    assert_allclose(mask.pvalues_, permutation_pvalues(mask.observed_, mask.null_distribution_))
    alone = cfc.SurrogateMask(MEMBERS["high"], **SEEDED).fit(X)
    assert_allclose(mask.null_distribution_[:, :18], alone.null_distribution_)
    assert mask.surrogate_.startswith("epoch_shuffle+")
    assert_array_equal(mask.get_feature_names_out(), union.fit(X).get_feature_names_out())


def test_weights_and_members_that_a_wrapper_passes_over():
    members = [("pac", MEMBERS["high"]), ("power", cfc.BandPower(SFREQ, ch_names=NAMES))]
    union = FeatureUnion(members, transformer_weights={"power": 3})
    assert_same(cfc.HarmonicMask(union, threshold=0.5).fit_transform(X), union.fit_transform(X))
    assert cfc.CouplingAsymmetry(union).fit_transform(X).shape == (10, 6)


@pytest.mark.parametrize("wrap", [lambda union: union, cfc.RegionAverage])
def test_a_union_warns_once_for_each_cause(wrap):
    data = X.copy()
    data[2, 1] = 0
    model = wrap(cfc.make_cfc_union(SFREQ))
    for call in model.fit_transform, model.transform:
        with warns_once("flat"):
            call(data)


def test_the_default_union_is_scikit_learns_in_all_else():
    ours = cfc.make_cfc_union(SFREQ, tmin=0.5, tmax=3.5)
    theirs = FeatureUnion(**clone(ours).get_params(deep=False))
    assert isinstance(ours, FeatureUnion) and "featureunion" in make_pipeline(ours).named_steps
    assert frame(ours).equals(frame(theirs))
    assert {(m.tmin, m.tmax) for _, m in ours.transformer_list} == {(0.5, 3.5)}
    ours.set_output(transform="default").set_params(aac=FunctionTransformer(lambda x: x[:, :, 0]))
    with doubts():
        assert_array_equal(ours.fit_transform(X)[:, :3], X[:, :, 0])


def test_foreign_members_are_refused_with_the_order_that_works():
    with pytest.raises(TypeError, match=r"not FunctionTransformer.*union around it"):
        cfc.SurrogateMask(make_union(MEMBERS["low"], FunctionTransformer())).fit(X)
    with pytest.raises(ValueError, match="same tmin"):
        cfc.SlidingWindow(cfc.make_cfc_union(SFREQ).set_params(aac__tmin=1), window=2).fit(X)


@pytest.mark.parametrize("wrap", [lambda model: model, cfc.Cleaned])
@pytest.mark.filterwarnings("ignore::sklearn_cfc.CouplingWarning")
def test_members_share_only_what_they_have_in_common(wrap):
    data = coupled()[:4].copy()
    data[1, 1, 500] += 100
    shared = [{}, {}, {"tmin": 1}, {"taper": "blackman"}, {"overlap": 0}, {"n_fft": 300}]
    members = [cfc.Bicoherence(SFREQ, window=1, **own) for own in shared]
    members[0].set_params(f1_bands="theta", f2_bands="theta")
    members += [cfc.Bicoherence(SFREQ, window=1, channel_pairs=[pair]) for pair in [(0, 1), (0, 2)]]
    union = cfc.make_cfc_union(SFREQ).set_params(
        transformer_list=[(f"m{k}", member) for k, member in enumerate(members)],
        verbose_feature_names_out=True,
    )
    assert_same(
        wrap(union).fit_transform(data), np.hstack([wrap(m).fit_transform(data) for m in members])
    )
