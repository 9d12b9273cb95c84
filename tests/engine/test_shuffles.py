"""The epoch shuffle where traces have holes."""

import numpy as np
import pytest
from helpers import SFREQ, coupled, pac

import sklearn_cfc as cfc

pytestmark = pytest.mark.filterwarnings("ignore::sklearn_cfc.CouplingWarning")


def shuffled(X, rng, is_pooled, duration=None):
    X = X.copy()
    for trace in X.reshape(-1, X.shape[-1]):
        trace[rng.integers(len(trace)) :][: SFREQ // 2] = np.nan
    cleaned = cfc.Cleaned(pac(ch_names=None), line_freq=None, threshold=None, duration=duration)
    estimator = cfc.Pooled(cleaned) if is_pooled else cleaned
    options = {"surrogate": "epoch_shuffle", "n_surrogates": 39, "random_state": 0}
    return cfc.SurrogateMask(estimator, correction=None, **options).fit([X] if is_pooled else X)


@pytest.mark.parametrize("is_pooled", [False, True])
def test_evoked_coupling_is_in_the_surrogates_and_other_coupling_is_not(rng, is_pooled):
    evoked = shuffled(coupled()[:1] + 0.1 * rng.standard_normal(coupled().shape), rng, is_pooled)
    np.testing.assert_allclose(evoked.null_distribution_.mean(axis=0), evoked.observed_, 0.05)
    ongoing = shuffled(coupled(), rng, is_pooled)
    assert ongoing.surrogate_ == "epoch_shuffle" and ongoing.get_support().all()


def test_the_smaller_overlap_of_two_epochs_does_not_raise_the_surrogates(rng):
    mask = shuffled(rng.standard_normal((10, 60, 1000)), rng, is_pooled=False)
    assert mask.null_distribution_.mean() == pytest.approx(mask.observed_.mean(), rel=0.07)
    assert np.mean(mask.pvalues_ <= 0.05) < 0.12


def test_a_duration_and_a_flat_epoch_count_as_in_transform(rng):
    X = rng.standard_normal((10, 60, 1000))
    X[3] = np.nan
    mask = shuffled(X, rng, is_pooled=False, duration=1.5)
    whole = shuffled(X, rng, is_pooled=False)
    assert mask.observed_.mean() > 1.5 * whole.observed_.mean()
    assert mask.null_distribution_.mean() == pytest.approx(mask.observed_.mean(), rel=0.07)
