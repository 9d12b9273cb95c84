"""Decode eyes open against closed, with whole subjects held out."""

import numpy as np
from shared import by_recording, eyes_from_command_line, make_classifier
from sklearn.model_selection import LeaveOneGroupOut, cross_val_score
from sklearn.pipeline import make_union

from sklearn_cfc import BandPower, Pooled, make_cfc_union, to_long_frame

data, _ = eyes_from_command_line(__doc__)
power = BandPower(data.sfreq, ch_names=data.ch_names)
coupling = make_cfc_union(data.sfreq, ch_names=data.ch_names)

# These measures learn nothing from the data, so their features can be computed once for all folds.
features = {"band power": power.fit_transform(data.X), "coupling": coupling.fit_transform(data.X)}
features["both"] = np.hstack(list(features.values()))


def accuracy(X, y, groups=data.groups):
    folds = {"groups": groups, "cv": LeaveOneGroupOut(), "scoring": "balanced_accuracy"}
    return cross_val_score(make_classifier(), X, y, **folds)


print("Balanced accuracy, mean and standard deviation over held-out subjects")
for name, X in features.items():
    scores = accuracy(X, data.y)
    print(f"  {name:<12}{scores.mean():.2f} +/- {scores.std():.2f}")

rng, shuffled, chance = np.random.default_rng(0), data.y.copy(), []
for _ in range(10):
    for subject in np.unique(data.groups):
        shuffled[data.groups == subject] = rng.permutation(data.y[data.groups == subject])
    chance.append(accuracy(features["coupling"], shuffled).mean())
print(f"  {'shuffled':<12}{np.mean(chance):.2f}   (coupling, labels shuffled within subjects)")

recordings, y, groups = by_recording(data)
print("\nThe same with one row a recording")
for name, measure in {"band power": power, "coupling": coupling}.items():
    scores = accuracy(Pooled(measure).fit_transform(recordings), y, groups)
    print(f"  {'pooled ' + name:<20}{scores.mean():.2f} +/- {scores.std():.2f}")

weights = make_classifier().fit(features["both"], data.y)[-1].coef_
table = to_long_frame(
    make_union(power, coupling).set_params(verbose_feature_names_out=False), weights
)
print("\nThe largest weights (positive speaks for closed eyes)")
for row in table.sort_values("value", key=abs, ascending=False).head(10).itertuples():
    print(f"  {row.value:+.3f}  {row.name}")
