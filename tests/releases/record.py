"""Record what a release promises: its signatures, and pickles with their outputs.

Run it with the release installed, on the oldest dependencies, so that the pickles open everywhere:

    python tests/releases/record.py tests/releases/<format>
"""

import functools
import inspect
import json
import pickle
import sys
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.frozen import FrozenEstimator
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import Normalizer, StandardScaler

import sklearn_cfc as cfc

SFREQ = 128
MODULES = [
    "",
    "datasets",
    "decoding",
    "diagnostics",
    "filters",
    "metrics",
    "plot",
    "stats",
    "surrogates",
]


def signatures():
    """Return the [name, kind, default] of each parameter of everything public."""
    found = {}
    for module in MODULES:
        space = getattr(cfc, module) if module else cfc
        for name in space.__all__:
            item, path = getattr(space, name), f"{module}.{name}".lstrip(".")
            found[path] = parameters(item)
            for method, function in inspect.getmembers(item) if inspect.isclass(item) else ():
                owner = getattr(function, "__module__", None) or ""
                if not method.startswith("_") and owner.startswith("sklearn_cfc"):
                    found[f"{path}.{method}"] = parameters(function)
    return found


def parameters(item):
    if not callable(item) or (inspect.isclass(item) and issubclass(item, Warning)):
        return []
    return [
        [p.name, p.kind.name, None if p.default is p.empty else repr(p.default)]
        for p in inspect.signature(item).parameters.values()
    ]


def measures():
    kinds = [kind for kind in map(vars(cfc).get, cfc.__all__) if hasattr(kind, "_band_arguments")]
    return {kind.__name__: kind for kind in kinds}


def default_columns():
    """Return the columns of each measure and of both unions, with nothing but a rate given."""
    makers = measures()
    makers["make_cfc_union"] = cfc.make_cfc_union
    makers["make_cfc_union full"] = functools.partial(cfc.make_cfc_union, preset="full")
    return {
        f"{name} {sfreq}": make(sfreq).fit(simulate(sfreq)[:2, :2]).get_feature_names_out().tolist()
        for name, make in makers.items()
        for sfreq in (100, 500)
    }


def simulate(sfreq=SFREQ):
    options = {"duration": 8, "amplitude_frequency": 37, "noise": 0.3, "jitter": 0.3}
    X = cfc.datasets.make_phase_amplitude(24, sfreq=sfreq, random_state=0, **options).X
    return X.reshape(8, 3, -1).astype(np.float32)


def estimators():
    """They measure the middle of each epoch, which the treatment of edges hardly reaches."""
    middle = {"tmin": 2, "tmax": 6}
    seeded = {"n_surrogates": 19, "random_state": 0}
    bands = {"phase_bands": ["theta", (9, 12)], "amplitude_bands": (25, 50)}

    def pac(**options):
        return cfc.PhaseAmplitudeCoupling(SFREQ, **{**bands, **middle, **options})

    def union():
        return cfc.make_cfc_union(SFREQ, ch_names=["Fz", "Cz", "Oz"]).set_params(
            aac__tmin=2, aac__tmax=6
        )

    bicoherence = cfc.Bicoherence(SFREQ, f1_bands="theta", statistic=["peak", "biphase"])
    return {
        **{name: kind(SFREQ, **middle) for name, kind in measures().items()},
        **{name: pac(filter_bank=getattr(cfc.filters, name)()) for name in cfc.filters.__all__},
        "methods": pac(method=["glm", "preferred_phase", "height_ratio"], channel_pairs="all"),
        "ComodulogramPeak": cfc.ComodulogramPeak(pac()),
        "CouplingAsymmetry": cfc.CouplingAsymmetry(pac(channel_pairs="between")),
        "HarmonicMask": cfc.HarmonicMask(pac(), threshold=0.1),
        "RegionAverage": cfc.RegionAverage(pac(), regions={"front": [0, 1], "back": [2]}),
        "SlidingWindow": cfc.SlidingWindow(bicoherence, window=4, step=2),
        "SurrogateMask": cfc.SurrogateMask(pac(), mode="drop", **seeded),
        "SurrogateScore": cfc.SurrogateScore(pac(), **seeded),
        "SurrogateScore_bicoherence": cfc.SurrogateScore(bicoherence, **seeded),
        "nested": cfc.SlidingWindow(
            cfc.SurrogateMask(cfc.RegionAverage(cfc.WaveformShape(SFREQ)), alpha=0.9, **seeded),
            window=4,
            aggregate="mean",
        ),
        "lower_rate": cfc.PhaseAmplitudeCoupling(
            8 * SFREQ, phase_bands=(8, 12), amplitude_bands=(30, 60)
        ),
        "Pooled": cfc.Pooled(pac()),
        "Cleaned": cfc.Cleaned(pac(), line_freq=50),
        "Cleaned_blinks": cfc.Cleaned(
            pac(ch_names=["Fp1", "Cz", "Oz"]), blinks="auto", heartbeat="auto", duration="shortest"
        ),
        "masked_full_union": cfc.SurrogateMask(
            cfc.make_cfc_union(SFREQ, preset="full", **middle), alpha=0.9, **seeded
        ),
        "union": union(),
        "pipeline": make_pipeline(union(), StandardScaler(), LogisticRegression()),
    }


def study(estimator=None):
    table = {
        "subject": np.arange(12) // 2,
        "drug": pd.Categorical(["on", "off"] * 6, ["on", "off"]),
    }
    X = simulate().reshape(12, 2, -1)
    estimator = estimator or estimators()["Cleaned"]
    return cfc.measure_study(estimator, X, pd.DataFrame(table), groups="subject", sfreq=SFREQ)


def record_results(folder):
    """Store two results with their texts, and a study with steps in and after a frozen part."""
    measured = study()
    results = [measured.test("drug", random_state=0), measured.decode("drug", random_state=0)]
    texts = [cfc.diagnostics.describe_methods(result) for result in results]
    (folder / "results.pkl").write_bytes(pickle.dumps((results, texts), protocol=4))
    frozen = make_pipeline(estimators()["Cleaned"], StandardScaler())
    frozen = FrozenEstimator(frozen.fit(simulate().reshape(12, 2, -1)))
    piped = study(make_pipeline(frozen, Normalizer()))
    scores = piped.decode("drug", scoring="neg_log_loss", random_state=0).scores.to_numpy()
    (folder / "pipeline_study.pkl").write_bytes(pickle.dumps((piped, scores), protocol=4))


def answers(study):
    """Return a study's values, and what a test and decoding make of them."""
    lines = study.test("drug", random_state=0).features
    numbers = lines[["effect", "pvalue", "pvalue_beyond_surrogates", "pvalue_beyond_power"]]
    scores = study.decode("drug", random_state=0).scores
    return {"values": study.values, "test": numbers, "scores": scores}


def main(folder):
    warnings.simplefilter("ignore", cfc.CouplingWarning)
    folder.mkdir(exist_ok=True)
    X, outputs, columns = simulate(), {}, {}
    for name, model in estimators().items():
        model.fit(X, None if name == "Pooled" else np.arange(len(X)) % 2)
        (folder / f"{name}.pickle").write_bytes(pickle.dumps(model, protocol=4))
        features = model[:-1] if name == "pipeline" else model
        outputs[name] = (model.predict_proba if name == "pipeline" else model.transform)(X)
        columns[name] = features.get_feature_names_out().tolist()
    np.savez_compressed(folder / "simulated.npz", X=X, **outputs)
    (folder / "study.pkl").write_bytes(pickle.dumps(measured := study(), protocol=4))
    np.savez_compressed(folder / "study.npz", **answers(measured))
    record_results(folder)
    record = {"signatures": signatures(), "columns": columns, "defaults": default_columns()}
    for name, entries in record.items():
        lines = (f"{json.dumps(key)}: {json.dumps(value)}" for key, value in entries.items())
        (folder / f"{name}.json").write_text("{\n" + ",\n".join(lines) + "\n}\n")


if __name__ == "__main__":
    main(Path(sys.argv[1]))
