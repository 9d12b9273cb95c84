"""
How do I use a metric of my own?
================================

Pass a function as ``method``. It gets the analytic signals of the two bands, and returns one
number. Pairs of channels, cleaning and surrogates then work as for any other method.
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
X = data.X.reshape(15, 1, -1)  # epochs of 10 s


def rise_against_fall(seed, target):
    """Compare the median envelope while the slow wave rises with that while it falls."""
    envelope = np.abs(target)
    is_rising = np.angle(seed) < 0
    return np.log2(np.median(envelope[is_rising]) / np.median(envelope[~is_rising]))


pac = cfc.PhaseAmplitudeCoupling(
    data.sfreq,
    phase_bands=cfc.band_grid(3, 11, 2, 2),
    amplitude_bands=cfc.band_grid(40, 140, 20, 30),
    method=rise_against_fall,
)
mask = cfc.SurrogateMask(pac, n_surrogates=50, random_state=0).fit(X)
print(mask.get_feature_names_out()[0])

display = cfc.plot.ComodulogramDisplay.from_estimator(mask, X)
display.ax_.set_title(f"{source}\nSignificant pairs are outlined")
plt.show()
