"""Decode three real data sets from each kind of feature, one subject held out at a time.

Each figure is the mean and standard deviation over subjects of their balanced accuracy, among the
classes that the subject has. The classifier is that of the examples, and nothing is tuned.
"""

import argparse
import sys
import warnings
from pathlib import Path

import numpy as np
from common import print_table
from sklearn.metrics import recall_score
from sklearn.model_selection import LeaveOneGroupOut

import sklearn_cfc as cfc

sys.path.append(str(Path(__file__).resolve().parents[1] / "examples"))
from shared import make_classifier, read_baselines, read_labelled

KINDS = [
    cfc.BandPower,
    cfc.PhaseAmplitudeCoupling,
    cfc.PhasePhaseCoupling,
    cfc.AmplitudeAmplitudeCoupling,
    cfc.PhaseFrequencyCoupling,
    cfc.AmplitudeFrequencyCoupling,
    cfc.FrequencyFrequencyCoupling,
    cfc.Bicoherence,
    cfc.WaveformShape,
    cfc.CrossFrequencyCoherence,
    cfc.CrossFrequencyDirectionality,
]


def accuracy(data, features):
    """``features`` is an array, or a function from the training epochs' indices to one."""
    scores = []
    for train, test in LeaveOneGroupOut().split(data.y, data.y, data.groups):
        X = features(train) if callable(features) else features
        predicted = make_classifier().fit(X[train], data.y[train]).predict(X[test])
        scores.append(
            recall_score(data.y[test], predicted, labels=np.unique(data.y[test]), average="macro")
        )
    return f"{np.mean(scores):.3f} ± {np.std(scores):.2f}"


def masked_union(data, union):
    """Return features whose masks are learned anew on each fold's training subjects."""
    features = union.fit_transform(data.X)

    def for_fold(train):
        options = {"per_class": True, "n_surrogates": 39, "random_state": 0, "n_jobs": -1}
        masks = [cfc.SurrogateMask(member, **options) for _, member in union.transformer_list]
        with warnings.catch_warnings(action="ignore", category=cfc.CouplingWarning):
            kept = [
                m.fit(data.X[train], data.y[train], data.groups[train]).get_support() for m in masks
            ]
        return features * np.concatenate(kept)

    return for_fold


def rows(sets):
    def row(name, features):
        return name, *(accuracy(data, features(data)) for data in sets)

    def union(data):
        return cfc.make_cfc_union(data.sfreq).fit_transform(data.X)

    for kind in KINDS:
        yield row(
            f"`{kind.__name__}`", lambda data, kind=kind: kind(data.sfreq).fit_transform(data.X)
        )
    yield row("`make_cfc_union`", union)
    yield row(
        "the union with power",
        lambda d: np.hstack([union(d), cfc.BandPower(d.sfreq).fit_transform(d.X)]),
    )
    yield row("the masked union", lambda data: masked_union(data, cfc.make_cfc_union(data.sfreq)))


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "folder", type=Path, help="with eegmmidb/, anaesthesia.npz and arithmetic.npz"
    )
    folder = parser.parse_args().folder
    sets = [read_baselines((folder / "eegmmidb").iterdir())]
    sets += [read_labelled(folder / f"{name}.npz") for name in ("anaesthesia", "arithmetic")]
    print_table(("features", "eyes", "anaesthesia", "arithmetic"), rows(sets))


if __name__ == "__main__":
    main()
