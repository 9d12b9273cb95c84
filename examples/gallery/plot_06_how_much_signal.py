"""
How long must an epoch be?
==========================

Every measure is biased upward on little signal. So values from epochs of different lengths cannot
be compared, and weak coupling needs long epochs to stand out.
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

pac = cfc.PhaseAmplitudeCoupling(data.sfreq, phase_bands=(5, 9), amplitude_bands=(30, 60))
durations = [1, 2, 5, 10, 30]
measured = []
by_chance = []
for seconds in durations:
    X = data.X.reshape(150 // seconds, 1, -1)
    copies = cfc.surrogates.phase_randomization(X, random_state=0)
    measured.append(pac.fit_transform(X).mean())
    by_chance.append(pac.transform(copies).mean())

figure, ax = plt.subplots(figsize=(5.5, 3.8), layout="constrained")
ax.loglog(durations, measured, "o-", label="Measured")
ax.loglog(durations, by_chance, "o-", color="0.5", label="The same spectrum without coupling")
ax.set_xticks(durations, durations)
ax.set(xlabel="Length of an epoch (s)", ylabel="Mean modulation index", title=source)
ax.legend()
plt.show()
