"""What was released stays: pickles open and transform, and no name, default or column goes."""

import inspect
import json
import pickle
import re
from pathlib import Path

import numpy as np
import pandas as pd
import pytest
from helpers import TRANSFORMERS, assert_same, build, coupled, over
from releases import record

import sklearn_cfc as cfc

FOLDERS = sorted((Path(__file__).parent / "releases").glob("format_*"))
PICKLES = [path for folder in FOLDERS for path in sorted(folder.glob("*.pickle"))]
pytestmark = [
    pytest.mark.filterwarnings("ignore::sklearn.exceptions.InconsistentVersionWarning"),
    pytest.mark.filterwarnings("ignore::sklearn_cfc.CouplingWarning"),
]
# The others filter, and a trace of the first release's mirrored edges reaches what they measure.
UNFILTERED = {
    "BandPower",
    "Bicoherence",
    "Bispectrum",
    "Coherence",
    "WaveformShape",
    "SlidingWindow",
    "SurrogateScore_bicoherence",
    "nested",
}
each_release = pytest.mark.parametrize("folder", FOLDERS, ids=lambda folder: folder.name)


def recorded(folder, name):
    return json.loads((folder / f"{name}.json").read_text())


@pytest.mark.parametrize("path", PICKLES, ids=lambda path: f"{path.parent.name}-{path.stem}")
def test_a_stored_estimator_opens_and_gives_its_output(path):
    model, stored = pickle.loads(path.read_bytes()), np.load(path.parent / "simulated.npz")
    is_pipeline = path.stem == "pipeline"
    features = model[:-1] if is_pipeline else model
    names = recorded(path.parent, "columns")[path.stem]
    assert features.get_feature_names_out().tolist() == names
    assert cfc.to_long_frame(features, np.zeros(len(names)))["name"].tolist() == names
    for opened in model, pickle.loads(pickle.dumps(model)):
        output = (opened.predict_proba if is_pipeline else opened.transform)(stored["X"])
        expected = stored[path.stem]
        if path.stem in UNFILTERED:
            assert_same(output, expected, 1e-6)
        error = np.abs(output - expected) / (np.abs(expected).max(axis=0) + 1e-12)
        assert np.median(error) < 0.005 and error.mean() < 0.03


@pytest.mark.parametrize(
    "name",
    [
        name
        for name in (*record.measures(), *cfc.filters.__all__, "RegionAverage", "union")
        if FOLDERS[0] / f"{name}.pickle" in PICKLES
    ],
)
def test_a_stored_estimator_gets_todays_corrections(name, full_rate):
    model, X = pickle.loads((FOLDERS[0] / f"{name}.pickle").read_bytes()), record.simulate()
    fresh = record.estimators()[name].fit(X)
    if name == "AdaptivePhaseAmplitudeCoupling":
        fresh.phase_bands_, fresh.amplitude_bands_ = model.phase_bands_, model.amplitude_bands_
    assert_same(model.transform(X), fresh.transform(X), 1e-10)


@pytest.mark.parametrize("folder", FOLDERS[3:], ids=lambda folder: folder.name)
def test_a_stored_study_opens_and_gives_its_answers(folder):
    study = pickle.loads((folder / "study.pkl").read_bytes())
    stored = np.load(folder / "study.npz")
    for name, found in record.answers(study).items():
        np.testing.assert_allclose(found, stored[name], rtol=1e-6, err_msg=name)
    assert study.metadata["drug"].cat.categories.tolist() == ["on", "off"]
    assert "12 epochs" in cfc.diagnostics.describe_methods(study) and len(study.recordings) == 12


def test_what_the_fourth_format_stored_says_that_its_version_is_0_4():
    study = pickle.loads((FOLDERS[3] / "study.pkl").read_bytes())
    for opened in study, pickle.loads(pickle.dumps(study)), study.select("subject > 0"):
        assert "sklearn_cfc 0.4" in repr(opened)
        assert "computed with sklearn_cfc 0.4, from" in cfc.diagnostics.describe_methods(opened)
    text = cfc.diagnostics.describe_methods(study.test("drug"))
    assert "computed with sklearn_cfc 0.4," in text
    assert f"then analysed with sklearn_cfc {cfc.__version__}" in text


def test_a_new_study_keeps_its_version(monkeypatch):
    study = record.study()
    stored = pickle.dumps((study, study.test("drug")))
    monkeypatch.setattr("sklearn_cfc._state.__version__", "99.0")
    for text in map(cfc.diagnostics.describe_methods, pickle.loads(stored)):
        assert f"sklearn_cfc {cfc.__version__}" in text and "99.0" not in text
        assert "then analysed" not in text


@pytest.mark.skipif(pd.__version__ < "3", reason="results hold tables of the pandas that made them")
def test_stored_results_open_and_give_their_methods_text():
    results, texts = pickle.loads((FOLDERS[3] / "results.pkl").read_bytes())
    for result, text in zip(results, texts):
        expected = re.sub(r"0\.4\.0 and scikit-learn \d+\.\d+\.\d+", "0.4", text)
        assert cfc.diagnostics.describe_methods(result) == expected
    pyplot = pytest.importorskip("matplotlib.pyplot")
    assert len(cfc.plot.MeansDisplay(results[0]).plot().table_) == 12
    assert cfc.plot.ComparisonDisplay(results[1]).plot().ax_.has_data()
    pyplot.close("all")


@pytest.mark.skipif(np.__version__ < "2", reason="it was pickled with numpy 2")
def test_a_stored_study_with_a_frozen_pipeline_decodes_as_it_did():
    study, scores = pickle.loads((FOLDERS[3] / "pipeline_study.pkl").read_bytes())
    for opened in study, pickle.loads(pickle.dumps(study)):
        result = opened.decode("drug", scoring="neg_log_loss", random_state=0)
        np.testing.assert_allclose(result.scores, scores, rtol=1e-4)


@each_release
def test_no_name_argument_or_default_has_gone(folder):
    now = record.signatures()
    for name, before in recorded(folder, "signatures").items():
        assert name in now
        positional = [p for p in before if p[1].startswith("POSITIONAL")]
        assert now[name][: len(positional)] == positional, name
        assert all(parameter in now[name] for parameter in before), name
        added = [parameter for parameter in now[name] if parameter not in before]
        assert all(default is not None or "VAR" in kind for _, kind, default in added), name


@each_release
def test_default_columns_keep_their_names_and_order(folder):
    now = record.default_columns()
    for name, before in recorded(folder, "defaults").items():
        assert now[name] == before, name


class Recorder(pickle.Unpickler):
    def find_class(self, module, name):
        found = super().find_class(module, name)
        if not module.startswith("numpy"):
            self.classes.add(found)
        return found


@over(TRANSFORMERS)
def test_a_new_pickle_names_only_numpy_and_public_classes(kind, tmp_path):
    model = build(kind).fit(coupled())
    model.get_feature_names_out()
    (tmp_path / "model").write_bytes(pickle.dumps(model))
    with (tmp_path / "model").open("rb") as file:
        recorder = Recorder(file)
        recorder.classes = set()
        recorder.load()
    public = [getattr(space, name) for space in (cfc, cfc.filters) for name in space.__all__]
    assert kind in recorder.classes and all(own in public for own in recorder.classes)


def test_the_source_of_every_public_class_is_found():
    public = [getattr(space, name) for space in (cfc, cfc.filters) for name in space.__all__]
    for kind in filter(inspect.isclass, public):
        assert f"class {kind.__name__}" in inspect.getsource(kind)


def test_an_unfitted_pickle_gets_the_arguments_that_are_new():
    state, opened = cfc.Coherence(100).get_params(), cfc.Coherence.__new__(cfc.Coherence)
    del state["squared"]
    opened.__setstate__(state)
    assert opened.get_params() == cfc.Coherence(100).get_params()


def test_a_pickle_from_a_later_release_is_refused():
    state = cfc.BandPower(100).__getstate__()
    with pytest.raises(ValueError, match="Upgrade"):
        cfc.BandPower().__setstate__({**state, "_format": state["_format"] + 1})
