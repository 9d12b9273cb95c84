"""
What do mains and spikes do, and does cleaning undo it?
=======================================================

Mains in a band flattens its envelope, which hides real coupling. A spike has all frequencies at
once, which makes false coupling. Here both are added to a recording, and ``Cleaned`` removes them.
"""

import matplotlib.pyplot as plt
import numpy as np

import sklearn_cfc as cfc

try:
    data = cfc.datasets.fetch_rat_lfp()
    source = "Rat hippocampus (CRCNS hc-2)"
except OSError:  # without a network
    data = cfc.datasets.make_phase_amplitude(
        1, duration=150, sfreq=1000, amplitude_frequency=40, phase=2.4, random_state=0
    )
    source = "Simulated coupling"
X = data.X / data.X.std()

rng = np.random.default_rng(0)
times = np.arange(X.shape[-1]) / data.sfreq
damaged = X + np.cos(2 * np.pi * 50 * times) + 0.5 * np.cos(2 * np.pi * 100 * times)
for start in rng.integers(len(times) - 10, size=40):
    damaged[..., start : start + 5] += 15
print(cfc.diagnostics.find_artifacts(damaged, data.sfreq)["kind"].value_counts())

# %%
# The bare measure warns of both faults, and measures them all the same. Cleaning has a price: it
# also takes out whatever of the rhythm lies within a hertz of a line.
pac = cfc.PhaseAmplitudeCoupling(
    data.sfreq,
    phase_bands=cfc.band_grid(3, 12, 1, 2),
    amplitude_bands=cfc.band_grid(35, 135, 10, 30),
)
panels = {
    "Original": (pac, X),
    "With simulated faults": (pac, damaged),
    "The same, cleaned": (cfc.Cleaned(pac), damaged),
}
figure, axes = plt.subplots(1, 3, figsize=(12, 3.6), layout="constrained")
for ax, (title, (measure, epochs)) in zip(axes, panels.items()):
    cfc.plot.ComodulogramDisplay.from_estimator(measure.fit(epochs), epochs, ax=ax)
    ax.set_title(title)
figure.suptitle(source)
plt.show()
