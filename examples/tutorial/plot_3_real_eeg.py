"""
Real EEG: closing the eyes
==========================

Closing the eyes makes the occipital alpha rhythm stronger. Does it also change how frequencies are
coupled there? Real data answers less clearly than a simulation, and this page shows how to word
such an answer.
"""

import matplotlib.pyplot as plt
import mne
import numpy as np

import sklearn_cfc as cfc

# %%
# Load the recordings
# -------------------
# One call downloads the files of seven subjects, with a minute of each condition, and cuts them
# into epochs of 10 s.
try:
    data = cfc.datasets.fetch_eyes_open_closed(subjects=[1, 2, 3, 4, 5, 26, 79])
    source = "EEG from PhysioNet (Schalk et al. 2004)"
except OSError:  # without a network
    data = cfc.datasets.make_eyes_open_closed(random_state=0)
    source = "Simulated EEG"

info = mne.create_info(data.ch_names, data.sfreq, "eeg")
epochs = mne.EpochsArray(data.X, info, verbose=False).pick(["O1", "O2"])
eyes = np.array(data.target_names)[data.y]
subjects = data.groups
print(f"{source}: {len(epochs)} epochs of {len(set(subjects))} subjects")

# %%
# With signals in memory and a single factor, one call does the work of a ``Study``.
#
# Choose the features
# -------------------
# We do not know which frequencies to expect, so we take *bicoherence*, which needs no choice of
# filters. For two frequencies, it says how steadily their phases add up to the phase at their sum.
# ``Cleaned`` removes mains and leaves out spikes, and ``RegionAverage`` averages the two channels.
bicoherence = cfc.Bicoherence(f1_bands=(2, 26), f2_bands=(2, 26), statistic="full")
features = cfc.RegionAverage(cfc.Cleaned(bicoherence), regions={"occipital": ["O1", "O2"]})
features

# %%
# This is an ordinary scikit-learn transformer, with one row per epoch and one column per pair of
# frequencies. ``features_`` describes the columns.
print(features.fit_transform(epochs).shape)
features.features_[["seed_channel", "seed_fmin", "target_fmin"]].head(3)

# %%
# Read the warnings. In the real recordings, one says that a heartbeat shows in these channels. For
# a paper you would subtract it, with ``heartbeat="auto"`` in ``Cleaned``.
#
# Test the difference
# -------------------
# The unit of the test is the subject, never the epoch. ``compare_conditions`` sees that every
# subject has both conditions, and runs a paired test on each column. It corrects for their number
# by joining neighbouring frequencies into clusters.
result = cfc.stats.compare_conditions(
    features,
    epochs,
    eyes,
    groups=subjects,
    contrast=("closed", "open"),
    correction="cluster",
    random_state=0,
)
print(result.summary)

display = cfc.plot.ComodulogramDisplay.from_result(result)
display.ax_.set_title(source)
plt.show()

# %%
# The outlined cluster lies around 10 x 10 Hz. So with closed eyes, alpha is locked more tightly to
# twice its own frequency. That is a harmonic: the finding is about the *shape* of the alpha wave,
# and not about a second rhythm.
#
# Ask what else could explain it
# ------------------------------
# Each feature has two further p-values. The first is beyond copies of the signals in which the
# bands are shifted against each other; those keep the spectrum and each band's bursts. The second
# also holds the power of the feature's two bands constant.
display = cfc.plot.EffectDisplay(result, n_strongest=8).plot()
display.figure_.suptitle(source)
plt.show()

# %%
# The difference survives the copies, so the locking is real. It does not survive power. A stronger
# alpha would lift the same harmonic out of the noise, and this study cannot rule that out.
#
# A classifier asks a different question: do these features predict the condition in a new subject
# any better than the spectrum does?
decoding = cfc.decoding.compare_with_power(
    features, epochs, eyes, groups=subjects, random_state=0, verbose=True
)
print(decoding.summary)

# %%
# Write it down
# -------------
# For the real recordings, this is what the evidence supports:
#
# *With closed eyes, occipital bicoherence was higher in a cluster around 10 x 10 Hz (7 subjects,
# cluster bootstrap within subjects, p = 0.016). The difference exceeded that in band-shifted
# surrogates, but could not be separated from the rise in alpha power.*
#
# Seven subjects are few, and we chose this analysis for the tutorial knowing its result. In 26
# subjects of another laboratory, the same code just misses significance (p = 0.051). In your own
# study, fix the features before you look, and go through the checklist in "Planning a study".
#
# The result writes the methods section.
print(cfc.diagnostics.describe_methods(result))
