"""Choose bands and method inside the folds, and compute the expensive features only once.

A plain measure learns nothing in fit, and each row depends on its own epoch alone. So its features
can be computed for all epochs at once without a leak. Choosing among them does look at the labels,
and so belongs in an inner loop. Masks and learned bands look across epochs: keep those inside the
pipeline, where Pipeline(memory=...) saves refitting them for each setting of the classifier.
"""

from collections import Counter

from shared import eyes_from_command_line, make_classifier
from sklearn.compose import ColumnTransformer
from sklearn.model_selection import GridSearchCV, GroupKFold
from sklearn.pipeline import Pipeline

from sklearn_cfc import PhaseAmplitudeCoupling

data, _ = eyes_from_command_line(__doc__)
pac = PhaseAmplitudeCoupling(
    data.sfreq, method=["modulation_index", "direct", "cosine_correlation"], ch_names=data.ch_names
)
features = pac.fit_transform(data.X)

# Each candidate is one method with one phase band: the columns that features_ says belong to it.
candidates = pac.features_.groupby(["method", "seed_band"]).indices
grid = {"choose": [ColumnTransformer([("kept", "passthrough", c)]) for c in candidates.values()]}
model = Pipeline([("choose", "passthrough"), ("classify", make_classifier())])
search = GridSearchCV(model, grid, cv=GroupKFold(3), scoring="balanced_accuracy")

scores, choices = [], Counter()
for train, test in GroupKFold(4).split(features, data.y, data.groups):
    search.fit(features[train], data.y[train], groups=data.groups[train])
    scores.append(search.score(features[test], data.y[test]))
    choices[" with ".join(list(candidates)[search.best_index_])] += 1
print(f"Nested balanced accuracy, to report: {sum(scores) / len(scores):.2f}")
print("Chosen in the outer folds:", ", ".join(f"{name} ({n})" for name, n in choices.most_common()))

search.fit(features, data.y, groups=data.groups)
print(f"The best candidate on all the data, which is biased upward: {search.best_score_:.2f}")
