"""
Is the coupling more than chance?
=================================

A coupling value is never 0, even in noise. Surrogates show what chance gives: here each epoch's
slow phase is paired with the fast envelope of another epoch.
"""

import matplotlib.pyplot as plt

import sklearn_cfc as cfc

try:
    data = cfc.datasets.fetch_rat_lfp()
    source = "Rat hippocampus (CRCNS hc-2)"
except OSError:  # without a network
    data = cfc.datasets.make_phase_amplitude(
        1, duration=150, sfreq=1000, amplitude_frequency=40, phase=2.4, random_state=0
    )
    source = "Simulated coupling"
X = data.X.reshape(30, 1, -1)  # epochs of 5 s

pac = cfc.PhaseAmplitudeCoupling(
    data.sfreq, phase_bands=(5, 9), amplitude_bands=[(30, 60), (280, 320)]
)
mask = cfc.SurrogateMask(pac, random_state=0).fit(X)
print(mask.features_[["name"]].assign(p=mask.pvalues_, kept=mask.get_support()))

figure, axes = plt.subplots(1, 2, figsize=(9, 3.6), layout="constrained")
for feature, ax in enumerate(axes):
    cfc.plot.SurrogateDisplay.from_estimator(mask, feature, ax=ax)
figure.suptitle(source)
plt.show()
