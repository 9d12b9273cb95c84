"""
How does a decoder's output change over time?
=============================================

A model that was trained on other subjects is slid along each subject's recordings. The windows are
as long as the training epochs, since the features' bias depends on the length.
"""

import matplotlib.pyplot as plt
import mne
import numpy as np
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler

import sklearn_cfc as cfc

mne.set_log_level("warning")
try:
    data = cfc.datasets.fetch_eyes_open_closed(subjects=[1, 2, 3, 4, 5, 26, 79])
    source = "EEG from PhysioNet (Schalk et al. 2004)"
except OSError:  # without a network
    data = cfc.datasets.make_eyes_open_closed(random_state=0)
    source = "Simulated EEG"
info = mne.create_info(data.ch_names, data.sfreq, "eeg")
epochs = mne.EpochsArray(data.X, info).pick(["C3", "C4", "P3", "P4", "O1", "O2"])

windows = []  # each recording's, one second apart
for subject in np.unique(data.groups):
    for condition in 0, 1:
        own = epochs[(data.groups == subject) & (data.y == condition)]
        raw = mne.io.RawArray(np.hstack(own.get_data()), epochs.info)
        windows.append(mne.make_fixed_length_epochs(raw, duration=10, overlap=9, preload=True))
n_windows = len(windows[0])

union = cfc.Cleaned(cfc.make_cfc_union())
features = union.fit_transform(epochs)
sliding = union.transform(windows).reshape(-1, 2 * n_windows, features.shape[1])

model = make_pipeline(StandardScaler(), LogisticRegression())
courses = []
for subject, own_windows in zip(np.unique(data.groups), sliding):
    is_training = data.groups != subject
    model.fit(features[is_training], data.y[is_training])
    courses.append(model.predict_proba(own_windows)[:, 1].reshape(2, n_windows))
courses = np.stack(courses, axis=1)  # (n_conditions, n_subjects, n_windows)

# %%
# Neighbouring windows share nine tenths of their samples, so they are no independent evidence.
middles = 5 + np.arange(n_windows)
figure, axes = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained", sharey=True)
for ax, name, probabilities in zip(axes, data.target_names, courses):
    ax.plot(middles, probabilities.T, color="0.75", linewidth=1)
    ax.plot(middles, probabilities.mean(axis=0), linewidth=3, label="Mean over subjects")
    ax.set(title=f"Eyes {name}", xlabel="Middle of the window (s)")
axes[0].set_ylabel("Probability of closed eyes")
axes[0].legend(loc="upper left")
figure.suptitle(source)
plt.show()
