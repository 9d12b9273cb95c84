"""Computing at the rate of a band's width, against computing at the full rate."""

import numpy as np
import pytest
from helpers import MEASURES, doubts, noise
from numpy.testing import assert_allclose, assert_array_equal
from scipy import signal

import sklearn_cfc as cfc
from sklearn_cfc._input.pieces import whole
from sklearn_cfc.filters import Butterworth
from sklearn_cfc.metrics._methods import _exact

BANDS = [(1, 4), (4, 8), (9, 12)], [(30, 55), (35, 70)]
THINNED = [
    (kind, {"method": name, **dict(zip(kind._band_arguments, BANDS))})
    for kind in (cfc.PhaseAmplitudeCoupling, cfc.AmplitudeAmplitudeCoupling, cfc.PhasePhaseCoupling)
    for name, method in kind._table.items()
    if method.rate is not _exact
]
THINNED += [
    (cfc.PhaseAmplitudeCoupling, {"phase_bands": slow, "amplitude_bands": fast, "n_bins": n_bins})
    for slow, fast, n_bins in [
        ((1, 3), (8, 13), 18),
        ((1, 4), (13, 30), 18),
        ((4, 8), (30, 55), 4),
        ((4, 8), (30, 55), 36),
    ]
]
DEFAULTS = [
    (kind, {}) for kind in MEASURES if hasattr(kind, "_design_envelopes") or hasattr(kind, "_rates")
]


@pytest.fixture(scope="module", params=["ca1", "hippocampus_int16", "eyes", "simulated"])
def epochs(request):
    """Epochs of 2 s, at 1,250, 2,000, 256 and 500 Hz. The eyes have strong mains."""
    if request.param == "simulated":
        return cfc.datasets.make_uncoupled(
            30, kind="bursts", duration=2, sfreq=500, random_state=0
        ).X, 500
    folder = request.getfixturevalue("recordings")
    if request.param == "eyes":
        return np.load(folder / "eyes.npz")["X"][::16, 4, :512], 256
    data, factor = np.load(folder / "lfp" / f"{request.param}.npz"), 1 + (request.param != "ca1")
    sfreq = factor * int(data["sfreq"])
    return signal.resample_poly(data["signal"].astype(float), factor, 1)[: 60 * sfreq].reshape(
        30, -1
    ), sfreq


@pytest.mark.parametrize(
    ("kind", "options"),
    THINNED + DEFAULTS,
    ids=lambda x: (
        x.get("method", x.get("n_bins", "defaults")) if isinstance(x, dict) else x.__name__
    ),
)
def test_the_error_is_under_a_twentieth_of_the_spread_over_epochs(kind, options, epochs, request):
    data, sfreq = epochs
    with doubts():
        quick = kind(sfreq, **options).fit_transform(data)
        request.getfixturevalue("full_rate")
        exact = kind(sfreq, **options).fit_transform(data)
    assert (np.sqrt(np.mean((quick - exact) ** 2, axis=0)) < 0.05 * exact.std(axis=0)).all()


@pytest.mark.parametrize(("sfreq", "stride"), [(250, 1), (250, 2), (1000, 3), (2000, 16)])
@pytest.mark.parametrize("n_times", [2001, 2003])
def test_a_thinned_band_is_the_middle_one_of_each_few_samples(sfreq, stride, n_times, rng):
    x, bands = noise(rng, n_times, sfreq)[np.newaxis], [(4, 8), (13, 30), (40, 50)]
    pieces = whole(x) + np.array([0, 0, 11, -7])
    exact, thinned = (
        Butterworth()._apply(x, pieces, sfreq, bands, k).analytic for k in (None, stride)
    )
    expected = exact[..., (stride - 1) // 2 :: stride][..., : (n_times - 18) // stride]
    assert_allclose(thinned, expected, atol=1e-4 * exact.std())


@pytest.mark.parametrize("sfreq", [250, 2000])
def test_a_signal_is_the_same_in_any_company(sfreq, rng):
    x = rng.standard_normal((11, 2 * sfreq + 1)) * 10.0 ** rng.integers(-12, 12, (11, 1))
    together = Butterworth()._apply(x, whole(x), sfreq, [(4, 8), (30, 45)], 2).analytic
    for row in 0, 7, 10:
        alone = Butterworth()._apply(x[[row]], whole(x[[row]]), sfreq, [(30, 45)], 2).analytic
        assert_array_equal(alone[0, 0], together[row, 1])
