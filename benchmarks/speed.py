"""Time us and the peers on the same work, on one thread. ``make bench`` installs them and runs it.

Our times are for ``fit_transform`` from the raw array. Each is the best of several runs.
"""

import argparse
import importlib.metadata
import warnings

import numpy as np
from common import best_times, print_table
from scipy import fft
from threadpoolctl import threadpool_limits

import sklearn_cfc as cfc

RNG = np.random.default_rng(0)
EPOCHS = RNG.standard_normal((32, 2000))  # 4 s at 500 Hz
SEGMENTS = RNG.standard_normal((120, 16, 250))  # 1 s at 250 Hz
SLOW, FAST = cfc.band_grid(3, 21, 2, 2), cfc.band_grid(40, 180, 10, 20)


def our_pac(method, n_surrogates=0):
    model = cfc.PhaseAmplitudeCoupling(500, phase_bands=SLOW, amplitude_bands=FAST, method=method)
    if n_surrogates:
        model = cfc.SurrogateScore(model, surrogate="time_shift", n_surrogates=n_surrogates)
    return lambda: model.fit_transform(EPOCHS)


def our_bispectral(kind, **options):
    X = np.hstack(SEGMENTS)[np.newaxis]
    model = kind(250, f1_bands=(1, 40), f2_bands=(1, 40), statistic="full", overlap=0, **options)
    return lambda: model.fit_transform(X)


def tensorpac(*idpac):
    from tensorpac import Pac

    model = Pac(idpac, np.array(SLOW), np.array(FAST), verbose=False)
    return lambda: model.filterfit(500, EPOCHS, n_perm=200, n_jobs=1, random_state=0, verbose=False)


def pactools():
    from pactools import Comodulogram

    model = Comodulogram(
        500,
        np.mean(SLOW, axis=1),
        low_fq_width=2,
        high_fq_range=np.mean(FAST, axis=1),
        high_fq_width=20,
        method="tort",
        n_surrogates=200,
        progress_bar=False,
    )
    return lambda: [model.fit(epoch).comod_z_score_ for epoch in EPOCHS]


def pybispectra(name, **options):
    import pybispectra

    def work():
        spectra, frequencies = pybispectra.compute_fft(SEGMENTS, 250, verbose=False)
        model = getattr(pybispectra, name)(spectra, frequencies, 250, verbose=False)
        model.compute(f1s=(1, 40), f2s=(1, 40), n_jobs=1, **options)

    return work


def filter_ffts():
    """One forward transform a trace and one inverse a band."""
    spectra = np.ones((len(SLOW) + len(FAST), EPOCHS.shape[1]), complex)
    return [(fft.dct(epoch), fft.ifft(spectra))[0] for epoch in EPOCHS]


def compare(skip_slow):
    """Yield the rows of the comparison."""
    pairs = tuple(map(tuple, np.indices((16, 16)).reshape(2, -1).tolist()))
    filtering, segmenting = filter_ffts, lambda: fft.rfft(SEGMENTS)
    scored = our_pac("modulation_index", 200)
    for work, ours, bare, peer, theirs, floor in [
        (
            "modulation index",
            our_pac("modulation_index"),
            filtering,
            "tensorpac",
            tensorpac(2, 0, 0),
            25,
        ),
        ("the same, against 200 shifts", scored, filtering, "tensorpac", tensorpac(2, 3, 4), 300),
        ("the same, against 200 shifts", scored, filtering, "pactools", pactools(), None),
        (
            "vector length against 200 shifts",
            our_pac("mean_vector_length", 200),
            filtering,
            "tensorpac",
            tensorpac(1, 3, 4),
            100,
        ),
        (
            "bicoherence",
            our_bispectral(cfc.Bicoherence, norm="hagihira"),
            segmenting,
            "PyBispectra",
            pybispectra("WaveShape"),
            40,
        ),
        (
            "cross-bispectrum",
            our_bispectral(cfc.Bispectrum, log=False, channel_pairs="all"),
            segmenting,
            "PyBispectra",
            pybispectra("PAC", indices=pairs),
            15,
        ),
    ]:
        if peer == "pactools" and skip_slow:
            continue
        with warnings.catch_warnings(record=True):  # some pairs lack room for sidebands, for all
            ours()  # compile
            us, ffts, them = best_times(ours, bare, theirs, budget=8)
        ratio = f"{them / us:.{int(them / us < 100)}f}x"
        ratio += f" (below {floor}x)" if floor and them / us < floor else ""
        yield work, f"{1000 * us:.1f} ms", f"{us / ffts:.1f}x", peer, f"{them:.3g} s", ratio


def driven_models(path):
    """Time the driven autoregressive comodulogram of a real trace, and say where each peaks."""
    from pactools import Comodulogram

    file, slow, fast = np.load(path), np.arange(3, 13), np.arange(40, 181, 10)
    trace, sfreq = file["signal"].astype(float), float(file["sfreq"])
    bands = cfc.band_grid(3, 12, 1, 2), cfc.band_grid(40, 180, 10, 10)
    ours = cfc.DrivenAutoregression(sfreq, phase_bands=bands[0], amplitude_bands=bands[1])
    options = {"method": "duprelatour", "progress_bar": False, "random_state": 0}
    theirs = Comodulogram(sfreq, slow, 2.0, fast, **options)
    work = {
        "sklearn_cfc": lambda: ours.fit_transform(trace[np.newaxis]),
        "pactools": lambda: theirs.fit(trace).comod_,
    }
    peaks = [divmod(np.argmax(run()), len(fast)) for run in work.values()]
    for name, (row, column), seconds in zip(work, peaks, best_times(*work.values(), budget=8)):
        yield name, f"{slow[row]} x {fast[column]} Hz", f"{seconds:.3g} s"


def main():
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument(
        "--quick", action="store_true", help="leave out pactools, which takes minutes"
    )
    parser.add_argument("--lfp", help="an .npz file with signal and sfreq, for the driven models")
    arguments = parser.parse_args()
    packages = "numpy", "scipy", "numba", "tensorpac", "pactools", "pybispectra"
    print(", ".join(f"{name} {importlib.metadata.version(name)}" for name in packages))
    header = "work", "sklearn_cfc", "over its bare FFTs", "peer", "peer's time", "speed-up"
    with threadpool_limits(1):
        print_table(header, compare(arguments.quick))
        if arguments.lfp:
            print_table(("driven autoregression", "peak", "time"), driven_models(arguments.lfp))


if __name__ == "__main__":
    main()
