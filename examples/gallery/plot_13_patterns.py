"""
What did the classifier use?
============================

A weight may be large only to cancel noise in another feature, so a map of weights misleads. The
*pattern* of Haufe et al. (2014) shows which features really vary with the classifier's decision.
"""

import matplotlib.pyplot as plt
import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.model_selection import LeaveOneGroupOut, cross_val_score
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sklearn_cfc as cfc

try:
    data = cfc.datasets.fetch_eyes_open_closed(subjects=[1, 2, 3, 4, 5, 26, 79])
    source = "EEG from PhysioNet (Schalk et al. 2004)"
except OSError:  # without a network
    data = cfc.datasets.make_eyes_open_closed(random_state=0)
    source = "Simulated EEG with blinks"
    rng = np.random.default_rng(0)
    times = np.arange(data.X.shape[2]) / data.sfreq
    is_frontal = np.array([name.startswith("Fp") for name in data.ch_names])
    for epoch in np.flatnonzero(data.y == 0):  # the eyes are open
        for peak in rng.uniform(0, times[-1], 2):
            blink = np.exp(-0.5 * ((times - peak) / 0.06) ** 2)
            data.X[epoch, is_frontal] += 10 * data.X[epoch].std() * blink

aac = cfc.AmplitudeAmplitudeCoupling(
    data.sfreq, low_bands=(1, 3.2), high_bands=(4.7, 7.2), ch_names=data.ch_names
)
# A measure learns nothing from the labels, so its features can be computed once for all folds.
cleaned = cfc.Cleaned(aac)
features = cleaned.fit_transform(data.X)
model = make_pipeline(StandardScaler(), LogisticRegression())

# %%
# A pattern is worth reading only as far as the model works in new subjects.
scores = cross_val_score(model, features, data.y, groups=data.groups, cv=LeaveOneGroupOut())
print(f"Accuracy in held-out subjects: {scores.mean():.2f}")

model.fit(features, data.y)
weights = model[-1].coef_[0]
scaled = model[:-1].transform(features)
pattern = np.cov(scaled, rowvar=False) @ weights

figure, axes = plt.subplots(1, 2, figsize=(9, 3.8), layout="constrained")
for ax, (name, values) in zip(axes, {"Weight": weights, "Pattern": pattern}.items()):
    cfc.plot.TopomapDisplay.from_estimator(
        cleaned, values=values, label=f"{name} for closed", ax=ax
    )
    ax.set_title(name)
figure.suptitle(f"{source}: delta-theta envelope correlation")
plt.show()

# %%
# The pattern is plainly frontal: this classifier has learned that people blink with their eyes
# open. In the real EEG, the weights are scattered and would not have shown that.
