"""The reductions over time, on inputs that no filter would give, against plain numpy."""

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from numpy.testing import assert_allclose, assert_array_equal

from sklearn_cfc._utils.doubts import collecting
from sklearn_cfc.metrics._bispectra import bounded_bispectrum
from sklearn_cfc.metrics._kernels.angles import angles, split_bins
from sklearn_cfc.metrics._kernels.binned import bin_means
from sklearn_cfc.metrics._kernels.moments import lagged_moments
from sklearn_cfc.metrics._loops.samplewise import bin_angles
from sklearn_cfc.metrics._products import mean_products


def test_angles_are_numpys(rng):
    parts = rng.standard_normal((2, 3, 2, 1001)) * 10.0 ** rng.integers(-30, 30, (2, 3, 1, 1001))
    parts[0, 0, :, :5] = [[0, 1, -1, 0, 0], [0, 0, 0, 1, -1]]
    rows = np.array([2, 0])
    expected = np.arctan2(parts[:, rows, 1], parts[:, rows, 0])
    assert_allclose(angles(parts, rows), expected, rtol=0, atol=1e-15)
    assert_array_equal(angles(parts, rows, 7), (expected + np.pi) // (2 * np.pi / 7) % 7)


@pytest.mark.parametrize("stride", [2, 3, 8])
@pytest.mark.parametrize("bins_a_sample", [0.137, 0.91, -0.43])
def test_a_steady_phase_is_split_as_its_skipped_samples_fall(stride, bins_a_sample):
    fine = 0.1 + 2 * np.pi / 18 * bins_a_sample / stride * np.arange(203 * stride)
    wrapped = np.angle(np.exp(1j * fine))
    edge, n_below, n_above = split_bins(wrapped[(stride - 1) // 2 :: stride], 18, stride)[:, 1:-1]
    bins = bin_angles(wrapped, 18).reshape(-1, stride)[1:-1].T
    assert_array_equal(n_above, (bins == edge).sum(axis=0))
    assert_array_equal(n_below, (bins == (edge - 1) % 18).sum(axis=0))
    assert (n_below + n_above == stride).all()


@settings(max_examples=60)
@given(
    st.integers(0, 99),
    st.integers(2, 1200),
    st.integers(2, 20),
    st.sampled_from([0, 0.02, 0.5, -0.5, 7]),
    st.sampled_from([1, 7, 8, 9]),
    st.sampled_from([1, 2, 5]),
)
def test_bin_means_at_any_shift(seed, n_times, n_bins, pace, n_targets, stride):
    rng = np.random.default_rng(seed)
    bins = (pace * rng.normal(1, 1, n_times).cumsum() % n_bins).astype(np.int16) % n_bins
    values, shifts = rng.standard_normal((n_targets, n_times)), rng.integers(n_times, size=11)
    n_below, shifts[0] = rng.integers(stride + 1, size=n_times) * (stride > 1), 0
    phase = np.array([bins, n_below, stride - n_below], np.int16) if stride > 1 else bins
    weights = np.eye(n_bins)[bins].T * (stride - n_below) + np.eye(n_bins)[bins - 1].T * n_below
    counts = np.where(weights.any(axis=1), weights.sum(axis=1), np.nan)
    expected = [np.roll(values, shift, axis=1) @ weights.T / counts for shift in shifts]

    cells = np.array([(0, k) for k in range(n_targets)])
    arguments = phase[None, None, None], values[None, None], cells, n_bins
    with collecting():
        plain, shifted = (bin_means(*arguments, own) for own in (None, shifts[np.newaxis]))
    assert_allclose(plain[0, 0, 0, 0, :, 0], expected[0], atol=1e-10)
    assert_allclose(shifted[0, 0, 0, :, :, 0], expected, atol=1e-10)


@pytest.mark.parametrize("n_times", [3, 40, 100, 211])
@pytest.mark.parametrize("n_parts", [1, 2, 3])
def test_mean_products_at_any_shift(rng, n_times, n_parts):
    seed, target = (rng.standard_normal((2, n, 2, k, n_times)) for n, k in [(2, n_parts), (3, 2)])
    cells, shifts = np.array([[1, 0], [0, 1], [1, 1]]), rng.integers(n_times, size=(2, 4))
    found = mean_products(seed, target, cells, 18, shifts)
    for batch, index in np.ndindex(shifts.shape):
        moved = np.roll(target[batch][:, cells[:, 1]], shifts[batch, index], axis=-1)
        expected = np.einsum("icpt,jcqt->ijcpq", seed[batch][:, cells[:, 0]], moved) / n_times
        assert_allclose(found[batch, :, :, index], expected, atol=1e-13)


@pytest.mark.parametrize("order", [1, 7, 10, 16])
def test_the_moments_of_a_driven_model(rng, order):
    phase, y = rng.uniform(-4, 4, (2, 131)), rng.standard_normal((3, 131))
    found = lagged_moments(np.stack([np.cos(phase), np.sin(phase)], 1)[None], y[None], order)
    waves = np.array([0 * phase + 1, *(f(k * phase) for k in (1, 2, 3) for f in (np.cos, np.sin))])
    past = np.array([y[:, order - lag : 131 - lag] for lag in range(order + 1)])
    expected = np.einsum("hst,ivt,jvt->svhij", waves[..., order:], past, past) / (131 - order)
    assert_allclose(found[0], expected, atol=1e-13)


@pytest.mark.parametrize("n_segments", [1, 7, 24, 25, 61])
@pytest.mark.parametrize("n_traces", [1, 3])
def test_triple_products_of_any_number_of_segments(rng, n_segments, n_traces):
    spectra = rng.standard_normal((2, n_traces, n_segments, 60)).view(complex)
    points = rng.integers(0, 15, (40, 2))
    first = spectra[:, :, np.newaxis][..., points[:, 0]]
    second, third = (spectra[:, np.newaxis][..., f] for f in (points[:, 1], points.sum(axis=1)))
    triples, power = first * second * third.conj(), np.mean(np.abs(third) ** 2, axis=3)
    for norm, expected in {
        "hagihira": np.abs(triples).mean(axis=3),
        "triple_product": np.sqrt(np.mean(np.abs(triples) ** 2, axis=3)),
        "kim_powers": np.sqrt(np.mean(np.abs(first * second) ** 2, axis=3) * power),
    }.items():
        values, bound = bounded_bispectrum(spectra, spectra, points, norm)
        assert_allclose(values, triples.mean(axis=3), atol=1e-12)
        assert_allclose(bound, expected)
