"""The main jobs, which ``regressions.py`` times against the last release and ``kernels.py`` splits.

Each takes a version of the package, and returns a function that does the work and gives its result.
"""

import functools

import numpy as np
from scipy import signal
from studies import noise

RNG = np.random.default_rng(0)
EPOCHS = signal.lfilter([1], [1, -0.9], RNG.standard_normal((20, 16, 1000)))  # 4 s at 250 Hz
TRIALS = signal.lfilter([1], [1, -0.9], RNG.standard_normal((32, 2000)))  # 4 s at 500 Hz
FAST = signal.lfilter([1], [1, -0.99], RNG.standard_normal((10, 8, 8000)))  # 4 s at 2,000 Hz
SPOILED = EPOCHS + 4 * np.cos(0.4 * np.pi * np.arange(1000))  # mains, and some dropouts
SPOILED[::2, ::5, 300:400] = 0


def recording(sfreq, seconds=120, n_channels=16, seed=0):
    """Return continuous EEG with alpha, mains and two harmonics, and eight bad spans."""
    import mne

    rng = np.random.default_rng(seed)
    shape = n_channels, round(seconds * sfreq)
    samples = noise(rng, shape, sfreq, exponent=1.5) + 0.5 * noise(rng, shape, sfreq, (9, 11))
    mains = 2 * np.pi * 50.02 * np.arange(shape[1]) / sfreq
    for order, size in (1, 0.5), (2, 0.05), (3, 0.1):
        if 50 * order < sfreq / 2:
            samples += size * np.cos(order * mains + rng.uniform(0, 7, (n_channels, 1)))
    info = mne.create_info(n_channels, sfreq, "eeg")
    onsets = (np.arange(8) + rng.uniform(0.2, 0.7, 8)) * seconds / 8
    raw = mne.io.RawArray(1e-5 * samples, info, verbose="error")
    return raw.set_annotations(mne.Annotations(onsets, 1.0, "BAD"))


def transforming(model, X):
    return functools.partial(model.fit(X).transform, X)


def comodulogram(cfc, **options):
    slow = cfc.band_grid(3, 21, 2, 2)
    fast = cfc.band_grid(40, 180, 10, 20)
    return cfc.PhaseAmplitudeCoupling(500, phase_bands=slow, amplitude_bands=fast, **options)


def shifted(cfc, method):
    model = comodulogram(cfc, method=method)
    return cfc.SurrogateScore(model, surrogate="time_shift", random_state=0)


def masking(cfc, preset):
    union = cfc.make_cfc_union(250, preset=preset)
    return lambda: cfc.SurrogateMask(union, random_state=0).fit(EPOCHS[:, :4]).observed_


def measure(name, X=EPOCHS, sfreq=250, **options):
    return lambda cfc: transforming(getattr(cfc, name)(sfreq, **options), X)


JOBS = {
    "the default union": lambda cfc: transforming(cfc.make_cfc_union(250), EPOCHS),
    "the same on one epoch": lambda cfc: transforming(cfc.make_cfc_union(250), EPOCHS[:1, :8]),
    "the same at 2,000 Hz": lambda cfc: transforming(cfc.make_cfc_union(2000), FAST),
    "the same, cleaned": lambda cfc: transforming(cfc.Cleaned(cfc.make_cfc_union(250)), SPOILED),
    "the full union": lambda cfc: transforming(cfc.make_cfc_union(250, preset="full"), EPOCHS),
    "a mask on the default union": lambda cfc: masking(cfc, "compact"),
    "a mask on the full union": lambda cfc: masking(cfc, "full"),
    "modulation index": lambda cfc: transforming(comodulogram(cfc), TRIALS),
    "modulation index at 2,000 Hz": measure("PhaseAmplitudeCoupling", FAST, 2000),
    "mean vector length": lambda cfc: transforming(
        comodulogram(cfc, method="mean_vector_length"), TRIALS
    ),
    "modulation index with shifts": lambda cfc: transforming(
        shifted(cfc, "modulation_index"), TRIALS[:8]
    ),
    "mean vector length with shifts": lambda cfc: transforming(
        shifted(cfc, "mean_vector_length"), TRIALS[:8]
    ),
    "envelope correlation between channels": measure(
        "AmplitudeAmplitudeCoupling", channel_pairs="all"
    ),
    "bicoherence": measure("Bicoherence"),
    "bicoherence between channels": measure("Bicoherence", EPOCHS[:, :6], channel_pairs="all"),
    "cross-frequency coherence": measure("CrossFrequencyCoherence", EPOCHS[:8]),
    "cross-frequency directionality": measure("CrossFrequencyDirectionality", EPOCHS[:8]),
    "coherence": measure("Coherence"),
    "driven autoregression": measure("DrivenAutoregression", EPOCHS[:8]),
    "band power": measure("BandPower"),
}
