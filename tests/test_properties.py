"""Over shapes, rates, bands and dtypes: the result is finite and in range, or the error is ours."""

import traceback
from pathlib import Path

import numpy as np
import pytest
from helpers import TRANSFORMERS, band_arguments, build, over
from hypothesis import given, settings
from hypothesis import strategies as st

import sklearn_cfc as cfc
from sklearn_cfc import filters

RANGES = {  # by method, or else by measure
    **dict.fromkeys(["otc", "spline_glm", "time_resolved", "conditional_information"], (0, np.inf)),
    "signed_vector": (-4, 4),
    "corrected_consistency": (-1, 1),
    "corrected_mutual_information": (-np.log(18), np.log(18)),
    "max_min_ratio": (1, np.inf),
    "mutual_information": (0, np.log(18) + 1e-9),
    **dict.fromkeys(
        ["mean_vector_length", "debiased_vector_length", "envelope_power", "gaussian_copula"],
        (0, np.inf),
    ),
    **dict.fromkeys(["log", "absolute", "jackknife"], (-np.inf, np.inf)),
    **dict.fromkeys(
        ["correlation", "power_correlation", "envelope_correlation", "cosine_correlation"], (-1, 1)
    ),
    **dict.fromkeys(
        ["preferred_phase", "pairwise_consistency", "harmonic_locking", "waveform_shape"], (-1, 1)
    ),
}


@st.composite
def epochs(draw):
    rng = np.random.default_rng(draw(st.integers(0, 999)))
    shape = (
        draw(st.integers(1, 3)),
        draw(st.sampled_from([2, 3, 1])),
        draw(st.sampled_from([601, 400, 257, 97, 30, 9, 1])),
    )
    t = np.arange(shape[2])
    X = draw(
        st.sampled_from(
            [
                rng.standard_normal(shape),
                rng.standard_normal(shape).cumsum(axis=2) / 10,
                rng.random(shape) < 0.01,
                np.broadcast_to(np.cos(t * np.pi / 2), shape),
                np.broadcast_to(t / 100, shape),
                np.ones(shape),
            ]
        )
    )
    dtype = np.dtype(draw(st.sampled_from(["f8", "f4", "f2", "i2", ">i4", "u1"])))
    return (np.abs(X) * 20 if dtype.kind == "u" else X * 20).astype(dtype)


def band(low, high):
    return st.tuples(st.floats(low, high), st.floats(0.3, high)).map(lambda b: (b[0], b[0] + b[1]))


@over(TRANSFORMERS)
@pytest.mark.filterwarnings("ignore::sklearn_cfc.CouplingWarning")
@settings(max_examples=30)
@given(epochs(), st.floats(70, 200), st.none() | band(0, 8), st.none() | band(12, 25), st.data())
def test_finite_and_in_range_or_our_error(kind, X, sfreq, slow, fast, data):
    model = build(kind, sfreq, **dict(zip(band_arguments(kind), (slow, fast))))
    if hasattr(model, "method"):
        model.set_params(method=list(model._table))
    if hasattr(model, "filter_bank"):
        model.set_params(
            filter_bank=getattr(filters, data.draw(st.sampled_from(filters.__all__)))()
        )
    try:
        features = model.fit_transform(X)
    except ValueError as error:
        frame = traceback.extract_tb(error.__traceback__)[-1]
        assert Path(cfc.__file__).parent in Path(frame.filename).parents
        assert frame.line.startswith("raise ValueError")
        return
    table = model.features_
    assert features.shape == (len(X), len(table)) and np.isfinite(features).all()
    for values, row in zip(features.T, table.itertuples()):
        low, high = RANGES.get(row.method) or RANGES.get(row.measure, (0, 1))
        if row.statistic in ("zscore", "asymmetry", "peak_f1", "peak_f2", "delay", "frequency"):
            low, high = (-1, 1) if row.statistic == "asymmetry" else (-np.inf, np.inf)
        assert low - 1e-12 <= values.min() and values.max() <= high + 1e-12, row.name
