"""Real recordings. The manual's page on validation credits their sources."""

import numpy as np
import pytest
import reference
from lfp import LFP, load
from scipy import signal

import sklearn_cfc as cfc

# The two from bycycle have one jump at 38.6 s.
pytestmark = pytest.mark.filterwarnings("ignore:There are isolated spikes")


@pytest.mark.parametrize("name", LFP)
def test_modulation_index_is_within_two_percent_of_scipy(recordings, name):
    measure, X = load(recordings, name)
    *bands, published, rounding = LFP[name]
    filters = (
        signal.butter(4, band, "band", fs=float(measure.sfreq), output="sos") for band in bands
    )
    slow, fast = (signal.hilbert(signal.sosfiltfilt(sos, X[0].astype(float))) for sos in filters)
    expected = reference.modulation_index(np.angle(slow), np.abs(fast))
    assert expected == pytest.approx(published, abs=rounding)
    # scipy's own edges are no reference, so the first and the last second are left out.
    inside = slice(int(measure.sfreq), -int(measure.sfreq))
    expected = reference.modulation_index(np.angle(slow)[inside], np.abs(fast)[inside])
    measure.set_params(tmin=1, tmax=(X.size - 1) / float(measure.sfreq) - 1)
    assert measure.fit_transform(X).item() == pytest.approx(expected, rel=0.02)


def test_the_driven_model_finds_the_textbook_traces_peak(recordings):
    bands = cfc.band_grid(3, 12, 1, 2), cfc.band_grid(40, 180, 10, 10)
    measure = cfc.DrivenAutoregression(1000, phase_bands=bands[0], amplitude_bands=bands[1])
    peak = cfc.ComodulogramPeak(measure).fit_transform(
        load(recordings, "hippocampus_strong_pac")[1]
    )
    assert peak[0, 1] == 6 and 100 <= peak[0, 2] <= 110  # pactools has 6 x 110 Hz


def test_the_textbook_traces_comodulogram_peaks_at_6_by_100_hz(recordings):
    measure, X = load(recordings, "hippocampus_strong_pac")
    measure.set_params(
        phase_bands=cfc.band_grid(3, 12, 1, 2), amplitude_bands=cfc.band_grid(50, 200, 10, 40)
    )
    _, slow, fast = cfc.ComodulogramPeak(measure).fit_transform(X)[0]
    assert abs(slow - 6) <= 1 and abs(fast - 100) <= 10


@pytest.mark.parametrize("name", list(LFP)[:4])
def test_rat_coupling_passes_both_masks(recordings, name):
    measure, X = load(recordings, name)
    masks = cfc.HarmonicMask(cfc.SurrogateMask(measure, random_state=0))
    assert masks.fit_transform(X).item() > 0


def test_the_textbook_traces_coupling_is_kept_whatever_the_bands(recordings):
    measure, X = load(recordings, "hippocampus_strong_pac")
    measure.set_params(phase_bands=["theta", (4, 12)], amplitude_bands=["high_gamma", (60, 100)])
    assert cfc.HarmonicMask(measure).fit(X).get_support().all()


def test_sharp_beta_is_significant_but_masked_as_harmonics(recordings):
    measure, X = load(recordings, "motor_cortex_sharp_beta")
    with pytest.warns(cfc.CouplingWarning, match="masked as harmonics"):
        masks = cfc.HarmonicMask(cfc.SurrogateMask(measure, random_state=0)).fit(X)
    assert masks.estimator_.get_support().all() and not masks.get_support().any()
