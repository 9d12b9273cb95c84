"""Real coupling, or the shape of one wave? Three signals, through both masks.

All three beat their surrogates. Only the first has a fast rhythm of its own. By default they are
simulated. Given a folder, the first two are rat hippocampus (CRCNS hc-2) and the motor cortex of
a patient with Parkinson's disease (Cole et al. 2017).
"""

import warnings
from pathlib import Path

import matplotlib.pyplot as plt
import numpy as np
from shared import make_parser, save

import sklearn_cfc as cfc
from sklearn_cfc.plot import ComodulogramDisplay, PeakLockedDisplay

parser = make_parser(__doc__)
parser.add_argument("folder", nargs="?", type=Path, help="with the two recordings as .npz files")
arguments = parser.parse_args()

size = {"n_epochs": 1, "duration": 30, "sfreq": 1000, "random_state": 0}
if arguments.folder:
    files = {"Hippocampus": "hippocampus_int16", "Motor cortex": "motor_cortex_sharp_beta"}
    signals = {
        title: np.load(arguments.folder / f"{name}.npz")["signal"] for title, name in files.items()
    }
    first = (5, 9), (30, 60), cfc.band_grid(3, 12, 1, 2), cfc.band_grid(30, 130, 10, 26)
    second = (13, 30), (50, 150), cfc.band_grid(10, 26, 2, 6), cfc.band_grid(60, 180, 10, 52)
else:
    signals = {
        "Modulated gamma (simulated)": cfc.datasets.make_phase_amplitude(
            amplitude_frequency=95, **size
        ).X,
        "Sharp edges (simulated)": cfc.datasets.make_sharp_edges(jitter=0.1, **size).X,
    }
    first = (5, 7), (80, 120), cfc.band_grid(3, 13, 1, 2), cfc.band_grid(40, 180, 10, 40)
    second = (8, 12), (30, 70), cfc.band_grid(6, 13, 1, 2), cfc.band_grid(30, 90, 5, 26)
signals["Sawtooth (simulated)"] = cfc.datasets.make_sawtooth(**size).X
# The bands that one would report for each signal, and the grids for its comodulogram.
settings = [
    first,
    second,
    ((8, 12), (15, 45), cfc.band_grid(6, 13, 1, 2), cfc.band_grid(28, 58, 3, 26)),
]

warnings.filterwarnings("ignore", "All .* masked as harmonics", cfc.CouplingWarning)  # as expected
figure, axes = plt.subplots(
    2, 3, figsize=(13.5, 7.2), layout="constrained", gridspec_kw={"wspace": 0.06, "hspace": 0.06}
)
print(f"{'':<30}modulation index      p  harmonic locking")
for (title, signal), bands, (top, bottom) in zip(signals.items(), settings, axes.T):
    X = signal.reshape(1, -1)
    pac = cfc.PhaseAmplitudeCoupling(1000, phase_bands=bands[0], amplitude_bands=bands[1])
    masks = cfc.HarmonicMask(cfc.SurrogateMask(pac, random_state=0)).fit(X)
    test, verdict = masks.estimator_, "coupling" if masks.transform(X).any() else "masked"
    index, p, locking = test.observed_[0], test.pvalues_[0], masks.harmonic_locking_[0]
    print(f"{title:<30}{index:16.4f}{p:7.3f}{locking:18.3f}  {verdict}")
    PeakLockedDisplay.from_estimator(masks, X, ax=bottom)
    bottom.set_title(f"{bottom.get_title().removeprefix('ch0, ')}: {verdict}")

    pac.set_params(phase_bands=bands[2], amplitude_bands=bands[3])
    ComodulogramDisplay.from_estimator(masks.fit(X), X, label="Modulation index", ax=top)
    top.set_title(title)
figure.suptitle("Outlined: significant against surrogates, and not explained by harmonics")
save(figure, arguments.figures, "coupling_or_waveform.png")
