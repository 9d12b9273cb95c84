"""
Which frequencies are coupled?
==============================

A comodulogram shows phase-amplitude coupling for every pair of a slow and a fast band. The measure
is the modulation index of Tort et al. (2010).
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

# %%
# A fast band must be twice as wide as the slow frequency, or it filters the modulation away.
pac = cfc.PhaseAmplitudeCoupling(
    data.sfreq,
    phase_bands=cfc.band_grid(3, 12, step=0.5, width=2),
    amplitude_bands=cfc.band_grid(30, 140, step=5, width=26),
)
value, slow, fast = cfc.ComodulogramPeak(pac).fit_transform(data.X)[0]
print(f"The peak is {value:.4f}, at {slow:g} x {fast:g} Hz.")

display = cfc.plot.ComodulogramDisplay.from_estimator(pac.fit(data.X), data.X)
display.ax_.set_title(source)
plt.show()

# %%
# In the rat, the phase of theta modulates gamma from 30 to about 80 Hz. The bottom edge of the map
# comes near theta's own harmonics, which a later example tells apart.
