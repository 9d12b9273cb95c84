"""One simulated recording with mains, spikes and dropouts: as it is, cleaned, and without them."""

import warnings

import matplotlib.pyplot as plt
import numpy as np
from shared import make_parser, save

import sklearn_cfc as cfc
from sklearn_cfc.plot import ComodulogramDisplay

arguments, rng = make_parser(__doc__).parse_args(), np.random.default_rng(0)
size = {"n_epochs": 20, "duration": 10, "sfreq": 500, "random_state": 0}
truth = cfc.datasets.make_phase_amplitude(amplitude_frequency=55, strength=0.4, **size).X
recorded = truth + np.cos(2 * np.pi * 50 * np.arange(5000) / 500 + rng.uniform(0, 7, (20, 1, 1)))
for trace in recorded[::2, 0]:
    trace[rng.integers(5000, size=2)] += 60
    trace[rng.integers(4700) :][:300] = 0

pac = cfc.PhaseAmplitudeCoupling(
    500, phase_bands=cfc.band_grid(3, 12, 1, 2), amplitude_bands=cfc.band_grid(35, 135, 5, 24)
)
warnings.simplefilter("ignore", cfc.CouplingWarning)  # the first panel earns three
figure, axes = plt.subplots(1, 3, figsize=(13, 3.5), layout="constrained")
panels = {
    "As recorded": (pac, recorded),
    "Cleaned": (cfc.Cleaned(pac), recorded),
    "Without the faults": (pac, truth),
}
for ax, (title, (measure, X)) in zip(axes, panels.items()):
    print(f"{title}: largest index {measure.fit_transform(X).mean(axis=0).max():.4f}")
    ComodulogramDisplay.from_estimator(measure, X, label="Modulation index", ax=ax)
    ax.set_title(title)
save(figure, arguments.figures, "as_recorded_and_cleaned.png")
