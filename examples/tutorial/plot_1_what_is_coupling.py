"""
What is cross-frequency coupling?
=================================

A rhythm has three properties at each moment: its *phase*, which is where it is in its cycle; its
*amplitude*; and its *frequency*. Two rhythms are *coupled* if a property of one tells you something
about a property of the other. The spectrum cannot show that, since it gives each frequency's power
by itself.
"""

import matplotlib.pyplot as plt
import numpy as np

import sklearn_cfc as cfc

# %%
# The kinds of coupling
# ---------------------
# Each pair of properties is a kind of coupling, and has a transformer of that name. The last panel
# is the impostor: one wave that is not a sinusoid. Filters split it into a slow wave and faster
# *harmonics*, which are perfectly coupled although there is only one rhythm.
times = np.linspace(0, 1, 2000)
turn = 2 * np.pi * times
phase = 4 * turn
waxing = 1 + 0.7 * np.sin(turn)
drifting = phase + 1.8 * np.sin(turn)

kinds = {
    "Phase-amplitude:\nfast bursts at one slow phase": (
        np.cos(phase),
        (1 + np.cos(phase)) * np.cos(40 * turn),
    ),
    "Phase-phase:\nfive fast cycles in each slow one": (np.cos(drifting), np.cos(5 * drifting)),
    "Amplitude-amplitude:\nboth wax and wane together": (
        waxing * np.cos(phase) / 1.7,
        waxing * np.cos(31 * turn),
    ),
    "Phase-frequency:\nfaster at one slow phase": (
        np.cos(phase),
        np.cos(33 * turn + 4.5 * np.sin(phase)),
    ),
    "Amplitude-frequency:\nfaster when the slow wave is large": (
        waxing * np.cos(phase) / 1.7,
        np.cos(28 * turn - 15 * np.cos(turn)),
    ),
    "Waveform shape:\none wave and its harmonics": (
        np.sin(phase) + np.sin(2 * phase) / 3 + np.sin(3 * phase) / 8,
        np.sin(2 * phase) + 3 * np.sin(3 * phase) / 8,
    ),
}
figure, axes = plt.subplots(3, 2, figsize=(7.5, 6), layout="constrained")
for ax, (title, (slow, fast)) in zip(axes.flat, kinds.items()):
    ax.plot(times, slow, linewidth=2)
    ax.plot(times, 0.45 * fast - 2.3, linewidth=1)
    ax.set_title(title, fontsize=11)
    ax.set_axis_off()
figure.supxlabel("Schematic signals", fontsize=9, color="0.4")
plt.show()

# %%
# From a signal to a number
# -------------------------
# Phase-amplitude coupling is the best-known kind, and the hippocampus is its classic example. To
# measure it, filter the signal into a slow and a fast band. A filter bank gives each band as a
# complex *analytic signal*, whose angle is the phase and whose modulus is the *envelope*.
try:
    data = cfc.datasets.fetch_rat_lfp()
    source = "Rat hippocampus (CRCNS hc-2)"
except OSError:  # without a network
    data = cfc.datasets.make_phase_amplitude(
        1, duration=150, sfreq=1000, amplitude_frequency=40, phase=2.4, random_state=0
    )
    source = "Simulated coupling"

bank = cfc.filters.Butterworth()
slow, fast = bank.analytic_signal(data.X[0, 0], data.sfreq, [(5, 9), (30, 60)])
pac = cfc.PhaseAmplitudeCoupling(
    data.sfreq, phase_bands=(5, 9), amplitude_bands=(30, 60), ch_names=data.ch_names
)

shown = slice(10_000, 12_000)
figure, (left, right) = plt.subplots(1, 2, figsize=(10, 3.6), layout="constrained")
left.plot(data.X[0, 0, shown], color="0.6", linewidth=0.7, label="Signal")
left.plot(slow.real[shown], label="Slow band")
left.plot(3 * np.abs(fast)[shown], label="Fast envelope, times 3")
left.set(xlabel="Time (ms)", yticks=[])
left.legend(ncols=3, loc="lower center", bbox_to_anchor=(0.5, 1), frameon=False)
cfc.plot.AmplitudeByPhaseDisplay.from_estimator(pac.fit(data.X), data.X, ax=right)
figure.suptitle(source)
plt.show()

# %%
# On the right, the envelope is averaged at each slow phase. Without coupling that curve would be
# flat. In the rat, gamma is about 13% larger than its mean in the trough of theta. Real coupling is
# often this weak. The *modulation index* is the curve's distance from flat, and the transformer
# computes it for every epoch, channel and pair of bands.
print(pac.get_feature_names_out(), pac.transform(data.X).round(4))

# %%
# Why a number is not yet a finding
# ---------------------------------
# Three things give coupling values without any interaction of two rhythms.
#
# - **Chance.** No value is ever 0. *Surrogates*, which are copies of the signal with the coupling
#   broken, show how large chance is.
# - **Power.** The same coupling measures higher where its rhythms stand further above the noise. So
#   a difference in power looks like a difference in coupling.
# - **Sharp shapes.** Harmonics, spikes, blinks and heartbeats couple all bands. This rat's theta
#   has sharp peaks, so a band at 11 to 25 Hz would look coupled for that reason alone.
#
# The next page runs a study that allows for all three.
