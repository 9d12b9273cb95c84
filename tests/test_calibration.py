"""A quick, seeded slice of the calibration benchmark."""

import calibration
import numpy as np
import pytest

import sklearn_cfc as cfc
from sklearn_cfc.filters import FIR, Butterworth, Morlet, PeakInterpolation


@pytest.mark.parametrize("null", ["pink", "evoked", "real"])
def test_a_slice_of_the_calibration(null, request):
    """All kinds together, 20 repeats each, within three binomial errors of alpha."""
    recordings = (
        calibration.load_recordings(request.getfixturevalue("recordings"))
        if null == "real"
        else None
    )
    kinds = [
        kind
        for kind in calibration.MEASURES
        if null != "real" or kind not in calibration.ONE_CHANNEL
    ]
    rates = np.mean(
        [calibration.false_positives(kind, null, 2, 20, 20, recordings) for kind in kinds], axis=0
    )
    assert rates.min() > 0.01 and rates.max() < calibration.limit(20 * len(kinds), 3)


@pytest.mark.filterwarnings("ignore::sklearn_cfc.CouplingWarning")
@pytest.mark.parametrize(
    ("kind", "bank", "slow", "fast"),
    [
        (cfc.FrequencyFrequencyCoupling, Butterworth(2), (8, 12), (12.2, 16)),
        (cfc.AmplitudeAmplitudeCoupling, FIR(), (8, 12), (12.2, 16)),
        (cfc.AmplitudeAmplitudeCoupling, FIR(), (8, 10), (11, 13)),
        (cfc.AmplitudeAmplitudeCoupling, Morlet(), (8, 10), (11, 13)),
        (cfc.PhaseAmplitudeCoupling, PeakInterpolation(), (4, 8), (13, 30)),
        (cfc.PhasePhaseCoupling, PeakInterpolation(), (4, 8), (30, 50)),
    ],
)
def test_what_a_filter_bank_shares_between_bands_is_no_coupling(kind, bank, slow, fast, rng):
    X = calibration.pink(rng, 100, 1, 1250)
    measure = kind(125, filter_bank=bank, **dict(zip(kind._band_arguments, (slow, fast))))
    shuffled, auto = (
        cfc.SurrogateMask(measure, surrogate=scheme, n_surrogates=39, random_state=0).fit(X)
        for scheme in ("epoch_shuffle", "auto")
    )
    assert abs(shuffled.zscores_.item()) > 4 > abs(auto.zscores_.item())


def test_the_calibration_can_fail():
    assert (
        calibration.false_positives(
            "amplitude-amplitude", "evoked", 2, 20, 10, surrogate="time_shift"
        ).min()
        > 0.5
    )


def test_power_grows_with_strength():
    none, strong = (calibration.power(strength, "auto", 10) for strength in (0, 0.6))
    assert none <= 0.2 and strong == 1
