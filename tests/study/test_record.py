"""What is measured beside the features: power, background and the fine spectrum."""

import numpy as np
import pandas as pd
import pytest
from helpers import NAMES, SFREQ, hum, noise, pac
from numpy.testing import assert_allclose
from scipy import signal
from sklearn.pipeline import make_union

import sklearn_cfc as cfc

pytestmark = pytest.mark.filterwarnings("ignore::sklearn_cfc.CouplingWarning")


def record_of(estimator, X):
    lines = pd.DataFrame({"subject": np.arange(len(X)) // 2})
    return cfc.measure_study(estimator, X, lines, groups="subject")._record


def welch(x, band):
    frequencies, density = signal.welch(x, SFREQ, nperseg=SFREQ)
    weights = ((frequencies >= band[0]) & (frequencies <= band[1])) - 0.5 * np.isin(
        frequencies, band
    )
    return np.log10(density @ weights)


def test_each_band_is_read_at_its_own_channel_and_stretch(rng):
    X = rng.standard_normal((4, 3, 2000)) * [[1], [10], [100]] * np.repeat([1, 3], 1000)
    early = pac(channel_pairs=[("Fz", "Oz")], tmax=4 - 1 / SFREQ)
    record = record_of(make_union(early, pac(channel_pairs=[("Cz", "Fz")], tmin=4)), X)
    seed, target = (
        record.power.bands[:, record.traits[f"{role}_rhythm"]] for role in ("seed", "target")
    )
    assert_allclose(seed.T, [welch(X[:, 0, :1000], (4, 8)), welch(X[:, 1, 1000:], (4, 8))])
    assert_allclose(target.T, [welch(X[:, 2, :1000], (28, 46)), welch(X[:, 0, 1000:], (28, 46))])


def test_the_order_of_members_changes_nothing(rng):
    X = rng.standard_normal((4, 3, 2000)) + 3 * hum(rng, (4, 3, 2000), 50)
    members = [cfc.Cleaned(pac(amplitude_bands=(35, 65))), pac(amplitude_bands=(35, 65), tmin=2)]
    first, second = (record_of(make_union(*own), X) for own in (members, members[::-1]))
    assert_allclose(first.power.spectrum, second.power.spectrum)
    for kind, table in first.tables.items():
        assert_allclose(table, np.roll(second.tables[kind], 3, axis=1))
    cleaned, as_recorded = first.power.bands[:, first.traits["target_rhythm"][[0, 3]]].T
    assert (as_recorded > cleaned + 1).all()


@pytest.mark.parametrize("exponent", [0.5, 2])
def test_power_over_background_is_that_of_the_rhythm_alone(rng, exponent):
    """It is the same under any gain and slope, and beside another rhythm."""
    n_times = 200 * SFREQ
    behind = noise(rng, n_times, SFREQ, exponent=exponent)
    rhythm = noise(rng, n_times, SFREQ, (33, 41)) * 10 ** (welch(behind, (28, 46)) / 2)
    beside = noise(rng, n_times, SFREQ, (20, 23)) * 10 ** (welch(behind, (20, 23)) / 2 + 0.3)
    X = np.array([[behind, 7 * (behind + rhythm), behind + rhythm + beside]] * 2)
    record = record_of(pac(), X)
    over = (record.power.bands - record.power.backgrounds)[0, record.traits["target_rhythm"]]
    assert_allclose(over, np.log10([1, 2, 2]), atol=0.06)


def test_a_flat_epoch_is_nan_everywhere(rng):
    X = rng.standard_normal((4, 3, 1000))
    X[1] = 0
    power = cfc.BandPower(SFREQ, bands="alpha", ch_names=NAMES)
    masked = cfc.SurrogateScore(pac(), output="masked", n_surrogates=19)
    record = record_of(make_union(power, masked), X)
    everything = np.hstack([*record.tables.values(), *record.power])
    assert (
        np.isnan(everything).all(axis=1).tolist()
        == np.isnan(everything).any(axis=1).tolist()
        == [0, 1, 0, 0]
    )
    assert record.quality["seconds"].tolist() == [4, 0, 4, 4]


@pytest.mark.parametrize("centre", [8, 13, 30])
def test_cuts_move_off_a_subjects_rhythm(rng, centre):
    X = np.array([[noise(rng, 5000, SFREQ) for _ in NAMES] for _ in range(4)])
    X[0] += noise(rng, 5000, SFREQ, (0.88 * centre, 1.12 * centre))
    cuts = record_of(pac(), X).cuts
    assert (np.abs(np.log(cuts[0] / centre)) > 0.13).all() and (cuts[0] == cuts[1]).all()
    assert cuts[2].tolist() == [4, 8, 13, 30, 80]
