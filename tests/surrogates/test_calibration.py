"""A quick, seeded slice of the calibration benchmark."""

import calibration
import numpy as np
import pytest
from helpers import noise
from scipy import stats

import sklearn_cfc as cfc
from sklearn_cfc.filters import FIR, Butterworth, Morlet, PeakInterpolation


@pytest.mark.parametrize("kind", calibration.MEASURES)
def test_each_kind_holds_its_level_on_awkward_nulls(kind):
    """Forty masks: a valid test rejects more than six times once in three hundred."""
    nulls = "evoked", "bursts", "narrow_rhythms", "gain_drift"
    nulls = [null if (kind, null) not in calibration.COUPLED else "pink" for null in nulls]
    rates = [calibration.rejections([kind], null, 12, 3, 10).item() for null in nulls]
    assert np.mean(rates) <= 0.15 and max(rates) <= 0.4


@pytest.mark.parametrize("kind", calibration.MEASURES)
def test_each_kind_holds_its_level_on_single_epochs(kind):
    assert calibration.rejections([kind], "bursts", 1, 10, 20) <= 0.25


@pytest.mark.parametrize("kind", ["phase-amplitude", "bicoherence", "waveform shape"])
def test_the_level_holds_on_real_rhythms_from_different_people(kind, recordings):
    people = calibration.load_recordings(recordings)
    assert calibration.rejections([kind], "spliced", 20, 4, 40, people) <= 0.15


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
    X = noise(rng, 125_000, 125).reshape(100, 1, -1)
    measure = kind(125, filter_bank=bank, **dict(zip(kind._band_arguments, (slow, fast))))
    shuffled, auto = (
        cfc.SurrogateMask(measure, surrogate=scheme, n_surrogates=39, random_state=0).fit(X)
        for scheme in ("epoch_shuffle", "auto")
    )
    assert abs(shuffled.zscores_.item()) > 4 > abs(auto.zscores_.item())


@pytest.mark.parametrize(
    ("kind", "null", "scheme"),
    [
        ("amplitude-amplitude", "evoked", "time_shift"),
        ("bicoherence", "bursts", "phase_randomization"),
    ],
)
def test_the_calibration_can_fail(kind, null, scheme):
    assert calibration.rejections([kind], null, 20, 3, 10, surrogate=scheme) > 0.4


@pytest.mark.parametrize("target", calibration.TARGETS, ids=" ".join)
def test_a_strong_coupling_is_always_found(target):
    assert calibration.power(target, 1, 20, 4, 5) == 1


def test_the_nulls_are_what_they_say():
    def simulate(kind):
        return cfc.datasets.make_uncoupled(200, kind=kind, random_state=0).X[:, 0]

    assert simulate("pink").var() == pytest.approx(1, rel=0.05)
    assert abs(stats.kurtosis(simulate("pink"), axis=None)) < 0.1
    for kind in "bursts", "gain_drift", "heavy_tails", "spikes":
        assert stats.kurtosis(simulate(kind), axis=None) > 0.5
    for kind, peak in ("mains", 50), ("large_rhythm", 10):
        assert abs(np.abs(np.fft.rfft(simulate(kind))).mean(axis=0).argmax() / 4 - peak) <= 1
    with pytest.raises(ValueError, match="needs recordings"):
        simulate("spliced")
