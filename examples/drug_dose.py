"""Decode three levels of a drug, and see which couplings matter.

By default: placebo, low and high dose, simulated. Given anaesthesia.npz (Liu, Ma et al. 2018): the
depth of anaesthesia in surgical patients. That is the drug's effect, not its dose, and the labels
come from a monitor that itself reads the EEG.
"""

from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from shared import announce, make_classifier, make_parser, read_labelled, save
from sklearn.metrics import ConfusionMatrixDisplay, balanced_accuracy_score
from sklearn.model_selection import LeaveOneGroupOut, cross_val_predict

import sklearn_cfc as cfc
from sklearn_cfc.plot import ComodulogramDisplay

parser = make_parser(__doc__)
parser.add_argument("file", nargs="?", type=Path, help="anaesthesia.npz")
arguments = parser.parse_args()
if arguments.file:
    data = announce(read_labelled(arguments.file), "Depth of anaesthesia (Liu, Ma et al. 2018)")
    y, levels = data.y, ["light", "surgical", "deep"]
else:
    data = announce(cfc.datasets.make_drug_dose(random_state=0), "Simulated doses")
    y, levels = np.array(data.target_names)[data.y], data.target_names

union = cfc.make_cfc_union(data.sfreq, ch_names=data.ch_names)
coupling, power = union.fit_transform(data.X), cfc.BandPower(data.sfreq).fit_transform(data.X)
predictions = {}
print("Balanced accuracy over held-out subjects' epochs (chance is 0.33)")
for name, X in {
    "band power": power,
    "coupling": coupling,
    "both": np.hstack([power, coupling]),
}.items():
    predictions[name] = cross_val_predict(
        make_classifier(), X, y, groups=data.groups, cv=LeaveOneGroupOut()
    )
    print(f"  {name:<12}{balanced_accuracy_score(y, predictions[name]):.2f}")

model = make_classifier().fit(coupling, y)[-1]
by_level = dict(zip(model.classes_, model.coef_))
weights = by_level[levels[-1]] - by_level[levels[0]]
print(f"\nThe largest weights for {levels[-1]} against {levels[0]}")
for row in (
    cfc.to_long_frame(union, weights)
    .sort_values("value", key=abs, ascending=False)
    .head(8)
    .itertuples()
):
    print(f"  {row.value:+.3f}  {row.name}")

figure, axes = plt.subplots(
    1, 3, figsize=(14.5, 3.9), layout="constrained", gridspec_kw={"wspace": 0.08}
)
ConfusionMatrixDisplay.from_predictions(
    y,
    predictions["coupling"],
    labels=levels,
    normalize="true",
    cmap="Blues",
    values_format=".2f",
    colorbar=False,
    ax=axes[0],
)
axes[0].set_title("From coupling alone")
for ax, measure, title in zip(
    axes[1:], ("aac", "bicoherence"), ("Envelope correlation", "Bicoherence")
):
    label = f"Weight, {levels[-1]} against {levels[0]}"
    ComodulogramDisplay.from_estimator(
        union, values=weights, select={"measure": measure}, label=label, ax=ax
    )
    ax.set_title(f"{title} ({ax.get_title().replace('Mean', 'mean')})")
figure.suptitle(data.origin)
save(figure, arguments.figures, "drug_dose.png")
