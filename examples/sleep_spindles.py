"""Where in the slow oscillation do sleep spindles fall? On simulated sleep."""

import numpy as np

import sklearn_cfc as cfc

# Spindles of 13.5 Hz that peak 30 degrees before the top of a wave of 0.8 Hz.
data = cfc.datasets.make_phase_amplitude(
    n_epochs=20,
    duration=30,
    sfreq=100,
    phase_frequency=0.8,
    amplitude_frequency=13.5,
    strength=0.6,
    phase=np.radians(-30),
    random_state=0,
)
pac = cfc.PhaseAmplitudeCoupling(
    data.sfreq, phase_bands="slow_oscillation", amplitude_bands="sigma", method="signed_vector"
)
mask = cfc.SurrogateMask(pac, random_state=0)
cosine, sine = mask.fit_transform(data.X).mean(axis=0)  # signed terms average without bias
print(f"depth {np.hypot(cosine, sine):.2f}, p = {mask.pvalues_.min():.3f}")
print(f"phase {np.degrees(np.arctan2(sine, cosine)):.0f} degrees, where 0 is the top")
