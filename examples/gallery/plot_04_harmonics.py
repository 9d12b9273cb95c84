"""
Is it two rhythms, or the shape of one wave?
============================================

A wave that is not a sinusoid has harmonics, and their envelope follows its phase. That beats any
surrogate, although there is no second rhythm. ``HarmonicMask`` tells the two apart.
"""

import matplotlib.pyplot as plt

import sklearn_cfc as cfc

try:
    data = cfc.datasets.fetch_rat_lfp()
    source = "Rat hippocampus (CRCNS hc-2)"
    slow, near, gamma = (5, 9), (11, 25), (30, 60)
except OSError:  # without a network
    data = cfc.datasets.make_gamma_bursts(duration=150, waveform="peaked", random_state=0)
    source = "Simulated gamma on a peaked wave"
    slow, near, gamma = (8, 12), (15, 40), (55, 85)

# %%
# This signal has both. Its slow wave has sharp peaks, so the band just above it is full of
# harmonics. That band beats its surrogates just as gamma does, and only gamma is kept.
pac = cfc.PhaseAmplitudeCoupling(data.sfreq, phase_bands=slow, amplitude_bands=[near, gamma])
masks = cfc.HarmonicMask(cfc.SurrogateMask(pac, random_state=0)).fit(data.X)
table = masks.features_[["target_band"]].assign(
    z=masks.estimator_.zscores_, harmonics=masks.harmonic_locking_, kept=masks.get_support()
)
print(table.round(2))

sawtooth = cfc.datasets.make_sawtooth(duration=100, random_state=0)
cases = {
    source: (data.X, slow, [gamma]),
    "Simulated sawtooth": (sawtooth.X, (8, 12), [(15, 45)]),
}

# %%
# Around the slow peaks, a rhythm of its own is a patch, set apart from the harmonics below it.
# A sawtooth's harmonics rise from the slow wave without a gap. The mask warns when it removes
# everything, as it does there.
figure, axes = plt.subplots(1, 2, figsize=(10, 4.2), layout="constrained")
for ax, (title, (X, slow, fast)) in zip(axes, cases.items()):
    pac = cfc.PhaseAmplitudeCoupling(1000, phase_bands=slow, amplitude_bands=fast)
    masks = cfc.HarmonicMask(cfc.SurrogateMask(pac, random_state=0)).fit(X)
    verdict = "kept" if masks.get_support()[0] else "masked"
    cfc.plot.PeakLockedDisplay.from_estimator(masks, X, ax=ax)
    ax.set_title(
        f"{title}\np = {masks.estimator_.pvalues_[0]:.3f}; "
        f"{max(0, masks.harmonic_locking_[0]):.0%} harmonics: {verdict}"
    )
plt.show()
