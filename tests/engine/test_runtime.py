"""Where it runs: threads, processes, clusters and bare machines."""

import ctypes
import multiprocessing
import os
import shutil
import signal
import subprocess
import sys
import threading
import tracemalloc
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path
from types import SimpleNamespace

import joblib
import numba
import numpy as np
import pytest
from helpers import SFREQ, TRANSFORMERS, assert_same, build, coupled, over, spoil, warns_once
from numba.experimental import jitclass
from sklearn import config_context
from sklearn.dummy import DummyClassifier
from sklearn.model_selection import cross_validate
from sklearn.pipeline import make_pipeline
from threadpoolctl import threadpool_info

import sklearn_cfc as cfc
from sklearn_cfc._compile.jit import Notice, source_digest
from sklearn_cfc._utils import parallel
from sklearn_cfc._utils.checks import memory_limit
from sklearn_cfc.metrics._kernels.binned import _add_samples

X, PAC = coupled(), cfc.PhaseAmplitudeCoupling(SFREQ)
posix = pytest.mark.skipif(os.name != "posix", reason="needs fork, signals and POSIX paths")


def run(code, **options):
    return subprocess.run(
        [sys.executable, "-c", code], capture_output=True, text=True, timeout=200, **options
    )


def blas_threads():
    return max(
        (pool["num_threads"] for pool in threadpool_info() if pool["user_api"] == "blas"), default=1
    )


@over(TRANSFORMERS)
def test_from_two_threads_at_once(kind):
    before, model = blas_threads(), build(kind, n_jobs=2).fit(X)
    with ThreadPoolExecutor(2) as pool:
        halves = list(pool.map(model.transform, [X[:5], X[5:]]))
    assert_same(np.vstack(halves), model.transform(X))
    assert blas_threads() == before


@posix
@pytest.mark.filterwarnings("ignore:.*fork.*:DeprecationWarning")
def test_in_a_forked_child_after_use_in_the_parent():
    models = [build(kind, n_jobs=2).fit(X) for kind in TRANSFORMERS]
    expected = [model.transform(X) for model in models]
    with multiprocessing.get_context("fork").Pool(1) as pool:
        for model, features in zip(models, expected):
            assert_same(pool.apply_async(model.transform, [X]).get(60), features)


def count_threads(model, X, y):
    """Score a fold by the threads that its worker would use."""
    before = threading.active_count()
    model[0].transform(X)
    return {
        "blas": blas_threads(),
        "ours": parallel.n_workers(model[0].n_jobs),
        "left": threading.active_count() - before,
    }


def test_no_oversubscription_inside_parallel_cross_validation():
    model = make_pipeline(cfc.BandPower(SFREQ), DummyClassifier())
    scores = cross_validate(
        model, X, np.arange(10) % 2, cv=2, n_jobs=2, scoring=count_threads, error_score="raise"
    )
    assert (scores["test_ours"] == 1).all() and (scores["test_left"] == 0).all()
    assert (scores["test_blas"] <= max(1, joblib.cpu_count() // 2)).all()
    assert set(parallel.run_tasks(blas_threads, [()] * 4, 4, 2, None)) == {1}


def test_n_jobs_comes_from_joblibs_configuration():
    with joblib.parallel_config(n_jobs=2):
        threads = set(parallel.run_tasks(threading.get_ident, [()] * 4, 4, None, None))
    assert threading.get_ident() not in threads


@pytest.mark.parametrize("backend", ["threading", "loky", "multiprocessing"])
def test_warnings_come_back_from_workers(backend):
    with joblib.parallel_config(backend=backend), warns_once("phase bins are empty"):
        cfc.PhaseAmplitudeCoupling(SFREQ, n_bins=900, n_jobs=2).fit_transform(X)


def test_on_a_dask_cluster():
    distributed = pytest.importorskip("distributed")
    options = {
        "n_workers": 2,
        "threads_per_worker": 1,
        "host": "127.0.0.1",
        "dashboard_address": None,
    }
    with distributed.LocalCluster(**options) as cluster, distributed.Client(cluster) as client:

        def executed():
            return np.array(
                list(client.run(lambda dask_worker: dask_worker.state.executed_count).values())
            )

        for kind in cfc.PhaseAmplitudeCoupling, cfc.SurrogateMask:
            local, remote, before = build(kind).fit(X), build(kind), executed()
            with joblib.parallel_config(backend="dask"):
                remote.fit(X)
                in_fit = (executed() - before).sum()
                assert_same(remote.transform(X), local.transform(X), 1e-9)
            assert (executed() > before).all()
        assert in_fit > 1
        spoiled = spoil(np.random.default_rng(0), X, "spikes")
        for model, data in (
            (cfc.Pooled(PAC), [X, X[::-1]]),
            (cfc.Cleaned(PAC, duration=2.5), spoiled),
        ):
            expected, before = model.fit_transform(data), executed()
            with joblib.parallel_config(backend="dask"):
                assert_same(model.fit_transform(data), expected, 1e-9)
            assert executed().sum() > before.sum()
        assert_same(remote.null_distribution_, local.null_distribution_, 1e-9)


@posix
def test_bare_read_only_installation(tmp_path):
    """No MNE, no matplotlib, and nowhere to cache. Files stand where folders would have to be
    made, since permissions do not stop root."""
    package = shutil.copytree(
        Path(cfc.__file__).parent,
        tmp_path / "sklearn_cfc",
        ignore=shutil.ignore_patterns("__pycache__"),
    )
    for folder in {path.parent for path in package.rglob("*.py")}:
        (folder / "__pycache__").touch()
    (tmp_path / "home").touch()
    env = {
        key: value
        for key, value in os.environ.items()
        if key not in ("NUMBA_CACHE_DIR", "XDG_CACHE_HOME")
    }
    result = run(
        """
import sys
sys.modules["mne"] = sys.modules["matplotlib"] = None
import numpy, numba, sklearn_cfc
kernels = [k for name, module in list(sys.modules.items()) if name.startswith("sklearn_cfc")
           for k in vars(module).values() if isinstance(k, numba.core.dispatcher.Dispatcher)]
assert kernels and not any(k.signatures or k.stats.cache_path for k in kernels)
x = numpy.cos(numpy.arange(1000) * numpy.pi / 10)
print(sklearn_cfc.BandPower(200, bands=(5, 15), log=False).fit_transform([x]).round(6).item())
""",
        cwd=tmp_path,
        env={**env, "HOME": str(tmp_path / "home")},
    )
    assert result.stdout.strip() == "0.5", result.stderr


def test_a_second_process_uses_the_cache():
    cfc.PhaseAmplitudeCoupling(SFREQ).fit_transform(X)
    result = run("""
import numpy, sklearn_cfc
from sklearn_cfc.metrics._kernels.binned import _add_samples
sklearn_cfc.PhaseAmplitudeCoupling(250).fit_transform(numpy.random.default_rng(0).random((1, 1000)))
print(len(_add_samples.stats.cache_hits), len(_add_samples.stats.cache_misses))
""")
    assert result.stdout.split() == ["1", "0"], result.stderr


@posix
@pytest.mark.parametrize("n_jobs", [1, 2])
def test_ctrl_c_stops_between_chunks(n_jobs, monkeypatch):
    """Counted in chunks, not seconds: ``benchmarks/scale.py`` times it."""
    calls, original = [], cfc.PhaseAmplitudeCoupling._couple

    def interrupting(*arguments):
        calls.append(None)
        if len(calls) == 3:
            signal.pthread_kill(threading.main_thread().ident, signal.SIGINT)
        return original(*arguments)

    data = np.broadcast_to(X[:1], (30_000, 3, 1000))  # over a thousand chunks
    model = cfc.PhaseAmplitudeCoupling(SFREQ, n_jobs=n_jobs).fit(X)
    monkeypatch.setattr(cfc.PhaseAmplitudeCoupling, "_couple", interrupting)
    running = set(threading.enumerate())
    handler = signal.signal(signal.SIGINT, signal.default_int_handler)  # background jobs ignore it
    try:
        with pytest.raises(KeyboardInterrupt):
            model.transform(data)
    finally:
        signal.signal(signal.SIGINT, handler)
    for worker in set(threading.enumerate()) - running:  # each ends with the task that it is on
        worker.join(30)
    assert len(calls) < 100


def test_working_memory_is_honoured(rng):
    data, model = (
        rng.standard_normal((100, 16, 1000)),
        cfc.PhaseAmplitudeCoupling(SFREQ, channel_pairs="all"),
    )
    model.fit(data)
    with config_context(working_memory=8):
        model.transform(data)  # compiling takes memory too, and a smaller input needs other kernels
        tracemalloc.start()
        output = model.transform(data).nbytes
        peak = tracemalloc.get_traced_memory()[1]
        tracemalloc.stop()
    assert peak - output < 8 * 2**20


@over([cfc.PhaseAmplitudeCoupling, cfc.SurrogateMask])
def test_progress_bar(kind, capsys):
    build(kind).fit_transform(X)
    assert capsys.readouterr() == ("", "")
    build(kind).set_params(verbose=True).fit_transform(X)
    assert f"{kind.__name__}: 100%" in capsys.readouterr().err


def test_the_same_results_with_numba_switched_off(tmp_path):
    code = """
import sys, warnings, numpy as np, sklearn_cfc as cfc
from sklearn.pipeline import make_union
warnings.simplefilter("error", RuntimeWarning)
warnings.simplefilter("ignore", cfc.CouplingWarning)
X = np.random.default_rng(0).standard_normal((1, 1, 1000)) + np.cos(np.arange(1000) * np.pi / 5)
X[..., 200] += 100
slow, fast = (6, 8), (60, 62)
pac = cfc.PhaseAmplitudeCoupling(500, phase_bands=slow, amplitude_bands=(70, 110))
union = make_union(
    cfc.Cleaned(pac, line_freq=50),
    cfc.SurrogateScore(pac, n_surrogates=2, random_state=0),
    cfc.Bicoherence(500, f1_bands=slow, f2_bands=fast),
    cfc.CrossFrequencyDirectionality(500, phase_bands=slow, amplitude_bands=fast),
    cfc.FrequencyFrequencyCoupling(500, low_bands=slow, high_bands="beta",
    method="mutual_information"),
)
np.save(sys.argv[1], union.fit_transform(X))
"""
    for flag in "01":
        path, env = tmp_path / flag, {**os.environ, "NUMBA_DISABLE_JIT": flag}
        result = run(code.replace("sys.argv[1]", repr(str(path))), env=env)
        assert not result.returncode, result.stderr
    assert_same(np.load(tmp_path / "1.npy"), np.load(tmp_path / "0.npy"), 1e-6)


@pytest.mark.parametrize("changed", ["_compile/simd.py", "_compile/jit.py", "_input/pieces.py"])
def test_a_change_to_what_kernels_are_made_of_renames_their_cache(changed, tmp_path):
    package = Path(cfc.__file__).parent
    copy = shutil.copytree(package, tmp_path / "copy", ignore=shutil.ignore_patterns("__pycache__"))
    with (copy / changed).open("a") as file:
        file.write("\n")
    assert source_digest(package) in _add_samples._cache._cache_file._index_name
    assert source_digest(copy) != source_digest(package)


def test_a_long_compilation_is_announced_on_a_terminal_once(monkeypatch, capsys):
    notice = Notice()
    notice.seconds = 3.0
    for is_terminal, n_lines in (False, 0), (True, 1), (True, 0):
        monkeypatch.setattr(sys.stderr, "isatty", lambda answer=is_terminal: answer)
        assert notice.timed(str.upper)("compiled") == "COMPILED"
        assert capsys.readouterr().err.count("compiling") == n_lines


def test_importing_leaves_other_numba_code_alone():
    @jitclass([("value", numba.float64)])
    class Box:
        def __init__(self, value):
            self.value = value

    generated = {}  # such a function has no module
    exec("def add_one(x): return x[0] + 1", generated)
    assert numba.njit(generated["add_one"])(np.array([Box(2.0).value])) == 3


@posix
def test_an_editors_lock_file_is_no_source(tmp_path):
    package = Path(cfc.__file__).parent
    copy = shutil.copytree(package, tmp_path / "copy", ignore=shutil.ignore_patterns("__pycache__"))
    (copy / ".#_base.py").symlink_to("nowhere")
    assert source_digest(copy) == source_digest(package)


def test_the_memory_guard_works_without_sysconf(monkeypatch, tmp_path):
    monkeypatch.delattr(os, "sysconf", raising=False)
    monkeypatch.delattr(ctypes, "windll", raising=False)
    assert memory_limit(str(tmp_path / "nothing tells")) == 16 * 2**30

    def installed(kilobytes):
        kilobytes._obj.value = 4 * 2**20
        return 1

    windows = SimpleNamespace(
        kernel32=SimpleNamespace(GetPhysicallyInstalledSystemMemory=installed)
    )
    monkeypatch.setattr(ctypes, "windll", windows, raising=False)
    assert memory_limit(str(tmp_path / "windows")) == 4 * 2**30
