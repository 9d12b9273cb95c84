"""The local field potentials among the real recordings."""

import numpy as np

import sklearn_cfc as cfc

# The phase band, the amplitude band, and the published modulation index with its rounding.
LFP = {
    "hippocampus_strong_pac": ((5, 7), (80, 120), 0.067, 0.0005),
    "entorhinal": ((6, 10), (60, 100), 0.0030, 0.00005),
    "ca1": ((6, 10), (60, 100), 0.0010, 0.00005),
    "hippocampus_int16": ((5, 9), (30, 60), 0.0013, 0.00005),
    "motor_cortex_sharp_beta": ((13, 30), (50, 150), 0.0085, 0.00005),
}


def load(recordings, name):
    data = np.load(recordings / "lfp" / f"{name}.npz")
    slow, fast, *_ = LFP[name]
    measure = cfc.PhaseAmplitudeCoupling(data["sfreq"], phase_bands=slow, amplitude_bands=fast)
    return measure, data["signal"][np.newaxis]
