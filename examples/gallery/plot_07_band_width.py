"""
How wide must the fast band be?
===============================

A rhythm at 45 Hz that is modulated at 6 Hz consists of 39, 45 and 51 Hz. A filter that is too
narrow for those sidebands removes the modulation, and the measure warns of that.
"""

import matplotlib.pyplot as plt

import sklearn_cfc as cfc

try:
    data = cfc.datasets.fetch_rat_lfp()
    source = "Rat hippocampus (CRCNS hc-2)"
except OSError:  # without a network
    data = cfc.datasets.make_phase_amplitude(
        1, duration=150, sfreq=1000, amplitude_frequency=45, phase=2.4, random_state=0
    )
    source = "Simulated coupling"

widths = [2, 4, 8, 12, 16, 24, 32]
bands = [(45 - width / 2, 45 + width / 2) for width in widths]
pac = cfc.PhaseAmplitudeCoupling(data.sfreq, phase_bands=(5, 8), amplitude_bands=bands)
values = pac.fit_transform(data.X)[0]

figure, ax = plt.subplots(figsize=(5.5, 3.8), layout="constrained")
ax.plot(widths, values, "o-")
ax.axvspan(0, 13, color="0.9", label="Under twice the slow frequency")
ax.set(xlabel="Width of the band around 45 Hz (Hz)", ylabel="Modulation index", title=source)
ax.legend(loc="lower right")
plt.show()

# %%
# The rat's gamma is broad, so a wider band keeps taking in more of it.
