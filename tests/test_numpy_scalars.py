"""Any numeric argument may be one of numpy's scalars, or the 0-D array that numpy.load gives."""

import inspect

import numpy as np
import pandas as pd
import pytest
from helpers import SFREQ, TRANSFORMERS, WRAPPERS, band_arguments, coupled, over, pac
from numpy.testing import assert_allclose

import sklearn_cfc as cfc

pytestmark = pytest.mark.filterwarnings("ignore::sklearn_cfc.CouplingWarning")


def narrowest(value):
    """The smallest type that holds the value exactly, and so overflows soonest."""
    if isinstance(value, float):
        return np.float32(value) if float(np.float32(value)) == value else np.float64(value)
    return np.bool_(value) if isinstance(value, bool) else np.min_scalar_type(value).type(value)


each_form = pytest.mark.parametrize("form", [narrowest, np.array], ids=["scalar", "0-D"])


def converted(value, form):
    if isinstance(value, dict):
        return {key: converted(item, form) for key, item in value.items()}
    if isinstance(value, list | tuple):
        return type(value)(converted(item, form) for item in value)
    return form(value) if type(value) in (bool, int, float) else value


def assert_equal(actual, expected):
    if isinstance(expected, dict):
        for key in expected.keys() - {"estimator"}:
            assert_equal(actual[key], expected[key])
    elif isinstance(expected, pd.DataFrame):
        pd.testing.assert_frame_equal(actual, expected)
    elif isinstance(expected, tuple):
        for pair in zip(actual, expected, strict=True):
            assert_equal(*pair)
    elif np.asarray(expected).dtype.kind in "fc":
        assert_allclose(actual, expected, rtol=1e-12)
    else:
        assert np.array_equal(actual, expected)


def arguments_of(function, **given):
    parameters = inspect.signature(function).parameters.values()
    options = {p.name: given.get(p.name, p.default) for p in parameters}
    return {name: value for name, value in options.items() if value is not inspect.Parameter.empty}


@each_form
@over([*TRANSFORMERS, cfc.Pooled])
def test_in_transformers(kind, form):
    options = {"sfreq": SFREQ, "tmin": 0.5, "tmax": 3.5, "n_jobs": 2, "random_state": 3}
    options |= {"n_surrogates": 19, "duration": 2.0, "line_freq": 50, "n_fft": 256, "window": 1}
    options |= {"ratios": [(1, 5)], "max_delay": 0.125, "regions": {"front": [0, 1]}, "step": 1}
    options |= {"channel_pairs": [(0, 1), (1, 0)]}
    options |= dict(zip(band_arguments(kind)[::-1], [(30, 45.5), (4, 8)]))
    if kind in WRAPPERS or kind is cfc.Pooled:
        options["estimator"] = pac(channel_pairs="between")
    options = arguments_of(kind, **options)
    actual = kind(**converted(options, form)).fit_transform(coupled())
    assert_equal(actual, kind(**options).fit_transform(coupled()))


FUNCTIONS = [cfc.band_grid] + [
    getattr(module, name)
    for module in (
        cfc.datasets,
        cfc.diagnostics,
        cfc.metrics,
        cfc.surrogates,
        cfc.decoding,
        cfc.stats,
    )
    for name in module.__all__
    if not name.startswith("fetch_") and name != "make_drug_study"
]


@each_form
@pytest.mark.parametrize("function", FUNCTIONS, ids=lambda function: function.__name__)
def test_in_functions(function, form, rng):
    X = coupled(12)
    phase, amplitude = rng.uniform(-3, 3, (5, 1000)), rng.uniform(0, 1, (5, 1000))
    given = {"sfreq": SFREQ, "random_state": 3, "n_jobs": 1, "cv": 3, "n_permutations": 255}
    given |= {"n_epochs": 16, "n_subjects": 2, "duration": 4, "n_harmonics": 3, "n_fft": 255}
    given |= {"start": 4, "stop": 250, "step": 0.5, "width": 2, "tmin": 1, "tmax": 3.5}
    given |= {"band": (4, 8), "phase_band": (4, 8), "amplitude_band": (30, 45)}
    given |= {"amplitude_bands": [(30, 45)], "estimator": pac(), "X": X, "x": X, "y": X[::-1]}
    if function.__module__.startswith("sklearn_cfc.metrics"):
        given |= {"phase": phase, "low": phase, "high": phase[::-1], "amplitude": amplitude}
        given |= dict.fromkeys(["slow", "fast"], amplitude * np.exp(1j * phase))
    elif function is cfc.datasets.make_nested_bursts:
        given["sfreq"] = 500
    elif function is cfc.diagnostics.describe_methods:
        given["estimator"] = pac().fit(X)
    elif function.__name__.startswith(("compare", "center")):
        given |= {"y": np.arange(12) % 2, "groups": np.arange(12) // 2, "features": X[:, 0]}
    given |= {"observed": phase[0], "surrogates": phase}
    options = arguments_of(function, **given)
    assert_equal(function(**converted(options, form)), function(**options))


@each_form
@pytest.mark.parametrize("name", cfc.filters.__all__)
def test_in_filters_and_unions(name, form):
    kind = getattr(cfc.filters, name)
    bank = kind(**converted(kind().get_params(), form))
    actual = bank.analytic_signal(coupled(), form(SFREQ), converted((4, 8), form))
    assert_equal(actual, kind().analytic_signal(coupled(), SFREQ, (4, 8)))
    union = cfc.make_cfc_union(form(SFREQ), tmin=form(1), n_jobs=form(1))
    expected = cfc.make_cfc_union(SFREQ, tmin=1).fit_transform(coupled())
    assert_equal(cfc.SlidingWindow(union, window=3).fit_transform(coupled()).shape, expected.shape)
    assert_equal(union.fit_transform(coupled()), expected)
