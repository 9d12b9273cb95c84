"""
Where on the scalp does the coupling differ?
============================================

A test can join neighbouring channels into clusters, and its result goes straight into a scalp
map. The measure here is the correlation of delta's and theta's envelopes.
"""

import matplotlib.pyplot as plt
import numpy as np
import pandas as pd

import sklearn_cfc as cfc

try:
    data = cfc.datasets.fetch_eyes_open_closed(subjects=[1, 2, 3, 4, 5, 26, 79])
    source = "EEG from PhysioNet (Schalk et al. 2004)"
except OSError:  # without a network
    data = cfc.datasets.make_eyes_open_closed(random_state=0)
    source = "Simulated EEG with blinks"
    rng = np.random.default_rng(0)
    times = np.arange(data.X.shape[2]) / data.sfreq
    is_frontal = np.array([name.startswith("Fp") for name in data.ch_names])
    for epoch in np.flatnonzero(data.y == 0):  # the eyes are open
        for peak in rng.uniform(0, times[-1], 2):
            blink = np.exp(-0.5 * ((times - peak) / 0.06) ** 2)
            data.X[epoch, is_frontal] += 10 * data.X[epoch].std() * blink
eyes = np.array(data.target_names)[data.y]

aac = cfc.AmplitudeAmplitudeCoupling(
    data.sfreq, low_bands=(1, 3.2), high_bands=(4.7, 7.2), ch_names=data.ch_names
)
table = pd.DataFrame({"subject": data.groups, "eyes": eyes})

figure, axes = plt.subplots(1, 2, figsize=(9, 4), layout="constrained")
for ax, (title, blinks) in zip(axes, {"With blinks": None, "Without": "auto"}.items()):
    cleaned = cfc.Cleaned(aac, blinks=blinks, duration="shortest")
    study = cfc.measure_study(cleaned, data.X, table, groups="subject")
    result = study.test("eyes", correction="cluster", random_state=0)
    print(f"{title}: {result.summary}\n")
    cfc.plot.TopomapDisplay.from_result(result, ax=ax)
    ax.set_title(title)
figure.suptitle(f"{source}; dots mark significant clusters")
plt.show()

# %%
# On the left, the effect is frontal, slow, and larger with open eyes. That is the signature of
# blinks, which raise both envelopes at once, and the summary says that they follow the condition.
# On the right they are left out. Mind that each map has its own colour scale.
