"""Throughput, threads, growth, memory and start-up. Needs no peers.

Memory is the peak of what Python, numpy and numba allocate, minus the output.
"""

import argparse
import contextlib
import functools
import os
import signal
import subprocess
import sys
import tempfile
import threading
import time
import tracemalloc
import warnings
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import numpy as np
from common import best_times, print_table
from scipy import fft
from sklearn.base import clone
from threadpoolctl import threadpool_limits

import sklearn_cfc as cfc

RNG = np.random.default_rng(0)


def timed(*cases, budget):
    """Return the time of ``fit_transform`` for each (model, X)."""
    return best_times(
        *(functools.partial(model.fit_transform, X) for model, X in cases), budget=budget
    )


def throughput():
    X = RNG.standard_normal((20, 16, 1000))

    def rows():
        for name in cfc.__all__:
            kind = getattr(cfc, name)
            if not hasattr(kind, "_band_arguments"):
                continue
            model, rates = kind(250), []
            for pairs, n_pairs in ("within", 16), ("between", 240):
                if "channel_pairs" in model.get_params():
                    model.set_params(channel_pairs=pairs)
                elif pairs == "between":
                    rates.append("")
                    continue
                fitted = clone(model).fit(X)
                (seconds,) = best_times(functools.partial(fitted.transform, X), budget=2)
                rates.append(f"{float(f'{len(X) * n_pairs / seconds:.2g}'):,.0f}")
            yield f"`{name}`", *rates

    print_table(("measure", "within: traces a second", "between: pairs a second"), rows())


def threads():
    pac = cfc.PhaseAmplitudeCoupling(500)
    epochs, recording = RNG.standard_normal((200, 32, 2000)), RNG.standard_normal((1, 64, 150_000))
    block = np.ones((32, 2000), complex)

    def bare(n_threads):
        with ThreadPoolExecutor(n_threads) as pool:
            list(pool.map(lambda _: fft.ifft(block)[0, 0], range(1500)))

    def rows():
        for work, model, X in [
            ("modulation index, 200 epochs x 32 channels x 4 s", pac, epochs),
            ("modulation index, 1 epoch x 64 channels x 300 s", pac, recording),
            ("bicoherence, 200 epochs x 32 channels x 4 s", cfc.Bicoherence(500), epochs),
            ("`SurrogateMask`, 200 epochs x 32 channels x 4 s", cfc.SurrogateMask(pac), epochs),
        ]:
            models = (clone(model).set_params(n_jobs=n) for n in (1, 2))
            works = [functools.partial(own.fit_transform, X) for own in models]
            works += [functools.partial(bare, n) for n in (1, 2)]
            # What a second core allows changes from moment to moment, so rounds are kept apart.
            one, two, *ffts = np.array([best_times(*works, budget=0.1) for _ in range(7)]).T
            gain, allowed = one / two, ffts[0] / ffts[1]
            medians = np.median([one, two, gain, allowed, gain / allowed], axis=1)
            yield work, *(f"{x:.2f}{unit}" for x, unit in zip(medians, (" s", " s", "x", "x", "")))

    print_table(("work", "1 thread", "2 threads", "gain", "gain of bare FFTs", "share"), rows())


def growth():
    small, more, longer = (
        RNG.standard_normal((n, 8, t)) for n, t in [(32, 2000), (320, 2000), (32, 20_000)]
    )
    pac = cfc.PhaseAmplitudeCoupling(500)

    def rows():
        for model in (
            pac,
            cfc.Bicoherence(500),
            cfc.CrossFrequencyDirectionality(500),
            cfc.SurrogateMask(pac),
        ):
            base, *larger = timed((model, small), (model, more), (model, longer), budget=15)
            yield f"`{type(model).__name__}`", *(f"{seconds / base:.1f}x" for seconds in larger)

    print_table(("work", "10 times the epochs", "10 times the length"), rows())


def night():
    """Pool one channel at 1,000 Hz, up to a night that is far past the memory budget."""
    lengths = [4.8, 48, 480]  # minutes
    traces = [RNG.standard_normal((1, round(60_000 * minutes))) for minutes in lengths]

    def rows():
        for name, model in [
            ("`PhaseAmplitudeCoupling`", cfc.PhaseAmplitudeCoupling(1000)),
            ("`Bicoherence`", cfc.Bicoherence(1000)),
            ("`make_cfc_union`", cfc.make_cfc_union(1000)),
        ]:
            pooled = cfc.Pooled(model)
            seconds = np.array(timed(*((pooled, [x]) for x in traces), budget=20))
            tracemalloc.start()
            pooled.fit_transform(traces[-1:])
            peak = tracemalloc.get_traced_memory()[1]
            tracemalloc.stop()
            ratios = (f"{ratio:.1f}x" for ratio in seconds[1:] / seconds[:-1])
            yield name, *ratios, f"{seconds[-1]:.0f} s", f"{peak / 1e6:.0f} MB"

    header = "`Pooled`", "5 to 48 minutes", "48 minutes to 8 hours", "8 hours", "memory"
    print_table(header, rows())


def recordings():
    """Pool a Raw that stays on disk."""
    import mne

    def rows(folder):
        for minutes in 6, 60:
            data, path = RNG.standard_normal((64, 60_000 * minutes)), folder / f"{minutes}_raw.fif"
            mne.io.RawArray(data, mne.create_info(64, 1000, "eeg")).save(path)
            del data
            raw = mne.io.read_raw_fif(path)
            for name, model in [
                ("`PhaseAmplitudeCoupling`", cfc.PhaseAmplitudeCoupling()),
                ("`make_cfc_union`, cleaned", cfc.Cleaned(cfc.make_cfc_union())),
            ]:
                cfc.Pooled(model).fit_transform(raw.copy().crop(0, 10))  # compile
                tracemalloc.start()
                start = time.perf_counter()
                cfc.Pooled(model).fit_transform(raw)
                seconds, peak = time.perf_counter() - start, tracemalloc.get_traced_memory()[1]
                tracemalloc.stop()
                yield name, minutes, f"{seconds:.0f} s", f"{peak / 1e6:.0f} MB"

    with tempfile.TemporaryDirectory() as folder, mne.use_log_level("error"):
        print_table(
            ("`Pooled`, 64 channels at 1,000 Hz", "minutes", "time", "memory"), rows(Path(folder))
        )


def memory():
    def row(work, model, X):
        clone(model).fit_transform(X[:10, :2])  # compile
        start = time.perf_counter()
        output = model.fit_transform(X).nbytes
        seconds = time.perf_counter() - start
        tracemalloc.start()
        model.fit_transform(X)
        peak = tracemalloc.get_traced_memory()[1] - output
        tracemalloc.stop()
        return work, f"{seconds:.0f} s", f"{peak / 1e6:.0f} MB"

    def rows():
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder) / "epochs.npy"
            X = np.lib.format.open_memmap(path, "w+", shape=(4200, 64, 2000))
            for epoch in X:
                RNG.standard_normal(out=epoch)
            del X, epoch
            pac = cfc.PhaseAmplitudeCoupling(500, n_jobs=2)
            yield row("a memory-mapped file of 4.3 GB", pac, np.load(path, mmap_mode="r"))
        mask = cfc.SurrogateMask(cfc.PhaseAmplitudeCoupling(600), n_jobs=2)
        yield row(
            "`SurrogateMask`, 275 channels x 300 epochs x 2 s at 600 Hz",
            mask,
            RNG.standard_normal((300, 275, 1200)),
        )
        mask = cfc.SurrogateMask(cfc.PhaseAmplitudeCoupling(250, channel_pairs="all"), n_jobs=2)
        yield row(
            "`SurrogateMask`, 64 x 64 pairs x 200 epochs x 2 s at 250 Hz",
            mask,
            RNG.standard_normal((200, 64, 500)),
        )

    print_table(("modulation index on 2 threads", "time", "working memory"), rows())


START = """
import sys, time, numpy, sklearn
sys.path += {folders!r}
start = time.perf_counter()
import sklearn_cfc as cfc
loaded = time.perf_counter()
cfc.{maker}(250).fit_transform(numpy.random.randn(2, 1000))
print(loaded - start, time.perf_counter() - loaded)
"""


def startup():
    def first_two(maker):
        """Return the times to import and to call, in a first process and in a second one."""
        code = START.format(folders=sys.path, maker=maker)
        with tempfile.TemporaryDirectory() as cache:
            command, env = [sys.executable, "-c", code], {**os.environ, "NUMBA_CACHE_DIR": cache}
            return [subprocess.check_output(command, env=env).split() for _ in range(2)]

    def row(maker):
        first, second = np.array([first_two(maker) for _ in range(4)], float).min(axis=0)
        return f"`{maker}`", *(f"{seconds:.2f} s" for seconds in (second[0], first[1], second[1]))

    header = "what", "import, after scikit-learn's", "first call", "from the cache"
    print_table(header, map(row, ("PhaseAmplitudeCoupling", "make_cfc_union")))


def interrupt():
    X, pac = (
        RNG.standard_normal((200, 64, 2000)),
        cfc.PhaseAmplitudeCoupling(500, channel_pairs="all"),
    )
    mask = cfc.SurrogateMask(pac)
    mask.fit(X[:10, :3])  # compile
    signal.signal(signal.SIGINT, signal.default_int_handler)

    def delay(n_jobs, after):
        start = time.perf_counter()
        threading.Timer(after, os.kill, (os.getpid(), signal.SIGINT)).start()
        with contextlib.suppress(KeyboardInterrupt):
            mask.set_params(n_jobs=n_jobs).fit(X)
        return time.perf_counter() - start - after

    rows = ((n, f"{max(delay(n, after) for after in (1, 1.7, 2.3)):.2f} s") for n in (1, 2))
    print_table(("threads", "longest of three waits after Ctrl-C"), rows)


def main():
    parts = {
        part.__name__: part
        for part in (throughput, threads, growth, night, memory, recordings, startup, interrupt)
    }
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("parts", nargs="*", default=list(parts), help=", ".join(parts))
    warnings.simplefilter("ignore", cfc.CouplingWarning)  # noise holds no coupling
    with threadpool_limits(1):
        for name in parser.parse_args().parts:
            parts[name]()


if __name__ == "__main__":
    main()
