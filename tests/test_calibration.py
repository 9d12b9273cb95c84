"""A quick, seeded slice of the calibration benchmark."""

import calibration
import numpy as np
import pytest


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
