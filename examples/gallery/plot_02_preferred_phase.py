"""
Where in the slow cycle is the fast rhythm strongest?
=====================================================

The method ``signed_vector`` gives each epoch a cosine and a sine term. Their means give the
preferred phase, and resampling the epochs gives its interval.
"""

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats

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
    data.sfreq, phase_bands=(5, 9), amplitude_bands=(30, 60), method="signed_vector"
)
cosine, sine = pac.fit_transform(X).T
vectors = cosine + 1j * sine
preferred = np.angle(vectors.mean(), deg=True)


# %%
# Angles are resampled as offsets from the mean, so that the interval may cross 180 degrees. For a
# claim about a population, resample the subjects' means instead of epochs.
def offset(epochs):
    return np.angle(vectors[epochs].mean() / vectors.mean(), deg=True)


resampled = stats.bootstrap((np.arange(len(X)),), offset, method="percentile", random_state=0)
low, high = preferred + np.array(resampled.confidence_interval)
print(f"{preferred:.0f} degrees (95% interval {low:.0f} to {high:.0f}), where 0 is the slow peak")

ax = cfc.plot.AmplitudeByPhaseDisplay.from_estimator(pac, X).ax_
ax.axvspan(low, high, color="C1", alpha=0.4, label="Preferred phase, 95% interval")
ax.legend(loc="upper left")
ax.set_title(source)
plt.show()
