"""
A whole study: from files to a claim
====================================

A real study is a folder of files and a table. This one is simulated, so that we know the truth.
Twelve subjects take three doses of a drug, and are recorded with open and with closed eyes. At the
back of the head, the drug deepens the coupling of theta and gamma, and more so with closed eyes.

It is as untidy as a real study. One subject missed a visit, some recordings have a bad channel, and
there are mains, muscle and blinks.
"""

import tempfile

import matplotlib.pyplot as plt
import mne

import sklearn_cfc as cfc

mne.set_log_level("error")
folder = tempfile.TemporaryDirectory()
visits = cfc.datasets.make_drug_study(folder.name, random_state=0)
visits.drop(columns="file").head(6)


# %%
# Say how to open a file
# ----------------------
# The table has a line for each file. For your own study, you would get it from ``pandas.read_csv``.
# Whatever you do to a recording in MNE goes into a function. Ours sets the reference, and marks the
# bursts of muscle as bad.
def read(path):
    raw = mne.io.read_raw(path, preload=True).set_eeg_reference("average")
    muscle, _ = mne.preprocessing.annotate_muscle_zscore(raw, threshold=8, filter_freq=(60, 90))
    return raw.set_annotations(raw.annotations + muscle)


# %%
# Measure once
# ------------
# ``Cleaned`` removes the mains, and leaves out the blinks. Open eyes then lose more signal than
# closed ones, and coupling is biased upward on less signal. So ``Pooled`` measures the same amount
# in every recording, and gives each one row.
pac = cfc.PhaseAmplitudeCoupling(phase_bands="theta", amplitude_bands=(32, 48))
features = cfc.Pooled(cfc.Cleaned(pac, blinks="auto"), duration="shortest")
study = cfc.measure_study(features, visits["file"], visits, groups="subject", read=read)
folder.cleanup()
study.recordings[["seconds", "seconds_annotation", "seconds_blink", "bad_channels"]].head(8).round(
    1
)

# %%
# Read the warnings, and this table. A bad channel has no value in its own recording, and costs the
# other recordings nothing.
#
# Ask your question
# -----------------
# The formula names columns of the table. It asks for the effect of the dose, for that of the eyes,
# and whether the first depends on the second. The order of the visits is held constant.
result = study.test("dose * eyes", covariates="C(visit)", random_state=0)
print(result.summary)

figure, (left, right) = plt.subplots(1, 2, figsize=(10, 4), layout="constrained")
cfc.plot.TopomapDisplay.from_result(result, term="dose", ax=left)
cfc.plot.MeansDisplay(result, term="dose").plot(ax=right)
figure.suptitle("A simulated drug study")
plt.show()

# %%
# Each feature has three p-values. The first says that it follows the dose. The second says that
# copies of the signals, with the same spectrum and bursts, do not explain that. The third also
# holds power constant. Claim a change in coupling only if the third is small.
lines = result.features.query("term == 'dose'")
lines[["seed_channel", "pvalue", "pvalue_beyond_surrogates", "pvalue_beyond_power"]]

# %%
# Decoding asks something else: does the coupling tell a new subject's dose better than the spectrum
# does? Nothing has to be measured again.
print(study.select("eyes == 'closed'").decode("dose", random_state=0).summary)

# %%
# Write it down
# -------------
# The result knows what was done. Add what you did in ``read``, which it cannot know.
print(cfc.diagnostics.describe_methods(result))
