"""measure_study on files on disk: how time and memory grow, the cache, and a second worker."""

import argparse
import tempfile
import time
import tracemalloc
import warnings
from pathlib import Path

import mne
import numpy as np
import pandas as pd
from common import print_table
from joblib import Parallel, delayed, parallel_config
from jobs import recording
from scipy import fft
from sklearn import config_context
from threadpoolctl import threadpool_limits

import sklearn_cfc as cfc

SFREQ = 500
WORKING_MEMORY = 256  # MiB
FEATURES = cfc.Pooled(cfc.Cleaned(cfc.make_cfc_union(preset="full")))


def write(folder, n_recordings, seconds, n_channels=16):
    """Return the table of some new files."""
    files = [Path(folder, f"{seconds}_{number}_raw.fif") for number in range(n_recordings)]
    for number, file in enumerate(files):
        recording(SFREQ, seconds, n_channels, seed=number).save(file, overwrite=True)
    return pd.DataFrame({"file": files, "subject": np.arange(n_recordings) // 2})


def seconds_for(table, **options):
    start = time.perf_counter()
    cfc.measure_study(FEATURES, table["file"], table, groups="subject", **options)
    return time.perf_counter() - start


def peak_for(table):
    """Return the MiB that numpy and Python allocate at most."""
    tracemalloc.start()
    seconds_for(table)
    peak = tracemalloc.get_traced_memory()[1]
    tracemalloc.stop()
    return peak / 2**20


def growth(folder):
    tables = {
        "4 recordings of 2 minutes": write(folder, 4, 120),
        "40 of 2 minutes": write(folder, 40, 120),
        "4 of 20 minutes": write(folder, 4, 1200),
    }
    with config_context(working_memory=WORKING_MEMORY):
        times = [min(seconds_for(table) for _ in range(2)) for table in tables.values()]
        peaks = [peak_for(table) for table in tables.values()]
    rows = [(n, f"{t / times[0]:.1f}", f"{p:.0f}") for n, t, p in zip(tables, times, peaks)]
    print_table(("study", "time, over the first", f"peak MiB, of {WORKING_MEMORY} allowed"), rows)


def cache(folder):
    def prepared(path):
        return mne.io.read_raw(path, preload=True).set_eeg_reference().filter(1, None)

    table = write(folder, 8, 120)
    rows = []
    for name, read in ("MNE's reader", None), ("a read that references and filters", prepared):
        first, second = (seconds_for(table, read=read, memory=folder) for _ in range(2))
        rows.append((name, f"{second / first:.3f}"))
    print_table(("opened by", "the second run over the first"), rows)


def workers(folder):
    table = write(folder, 16, 120)
    signals = np.random.default_rng(0).standard_normal((16, 2**15))

    def transform():
        for _ in range(100):
            fft.rfft(signals)

    def bare_ffts(n_jobs):
        start = time.perf_counter()
        Parallel(n_jobs, prefer="threads")(delayed(transform)() for _ in range(16))
        return time.perf_counter() - start

    def gain(seconds):
        return min(seconds(1) for _ in range(2)) / min(seconds(2) for _ in range(3))

    rows = []
    for name, backend in ("threads", "threading"), ("processes", "loky"):
        of_ffts = gain(bare_ffts)
        with parallel_config(backend):
            of_study = gain(lambda n_jobs: seconds_for(table, n_jobs=n_jobs))
        rows.append((name, f"{of_study:.2f}", f"{of_ffts:.2f}", f"{of_study / of_ffts:.2f}"))
    print_table(("two over one", "a study", "bare FFTs", "ratio"), rows)


def main():
    parts = {part.__name__: part for part in (growth, cache, workers)}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    names = parser.parse_args().parts
    mne.set_log_level("error")
    warnings.simplefilter("ignore", cfc.CouplingWarning)
    with tempfile.TemporaryDirectory() as folder, threadpool_limits(1):
        seconds_for(write(folder, 1, 120))  # compiles
        for name in names:
            parts[name](folder)


if __name__ == "__main__":
    main()
