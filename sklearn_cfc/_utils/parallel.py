"""Running tasks through joblib, within a memory budget.

Tasks are module-level functions that return their block. One that wrote into a shared array would
silently leave zeros behind on a backend with separate processes, such as Dask.
"""

import functools
import itertools
import math
import threading
import warnings
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager
from typing import Any, ClassVar

import numpy as np
from joblib import Parallel, delayed
from joblib.parallel import get_active_backend
from sklearn import config_context, get_config
from threadpoolctl import ThreadpoolController

from .checks import check_count
from .doubts import Doubts, collecting, pass_on

# Larger tasks are no faster, whatever working_memory allows.
_MAX_TASK_BYTES = 128 * 2**20
_LEAST_SHARED_BYTES = 64 * 2**20  # some 20 ms of work; joblib waits for its threads 10 ms at a time


@functools.cache
def _warm_allocator() -> None:
    """Free one large, untouched block, as the work on any large array does.

    That raises the thresholds at which glibc hands memory back to the system. Until then each
    chunk's arrays would be faulted in afresh.
    """
    np.empty(31 * 2**20, np.uint8)


def n_workers(n_jobs: int | None) -> int:
    """Return how many tasks will run at once."""
    return _workers(n_jobs)[0]


def are_threads(n_jobs: int | None) -> bool:
    """Tell whether the workers share the memory of this process."""
    return _workers(n_jobs)[1]


def _workers(n_jobs: int | None) -> tuple[int, bool]:
    """Return the number of workers, and whether they are threads of this process."""
    if n_jobs is not None and not isinstance(n_jobs, int):
        n_jobs = check_count(n_jobs, "n_jobs", low=-(2**31))
    backend, configured = get_active_backend()
    if n_jobs is None and (configured or backend.default_n_jobs) == 1:
        return 1, True
    backend = get_active_backend(prefer="threads")[0]
    wanted = (configured or backend.default_n_jobs) if n_jobs is None else n_jobs
    return max(1, backend.effective_n_jobs(wanted)), getattr(backend, "uses_threads", False)


def n_shares(n_jobs: int | None, n_bytes: float = math.inf) -> int:
    """Return into how many tasks to cut work at least, so that the workers finish together.

    Work that takes only ``n_bytes`` of memory may be done before threads would have started.
    """
    return task_sizes(n_jobs, n_bytes)[0]


def task_sizes(n_jobs: int | None, n_bytes: float = math.inf) -> tuple[int, int]:
    """Return ``n_shares``, and the bytes that a task may use within ``working_memory``."""
    is_tiny = n_jobs is None and n_bytes < _LEAST_SHARED_BYTES / 32  # even to ask joblib takes long
    count, shares_memory = (1, True) if is_tiny else _workers(n_jobs)
    is_serial = count == 1 or (shares_memory and n_bytes < _LEAST_SHARED_BYTES)
    budget = min(get_config()["working_memory"] * 2**20 / count, _MAX_TASK_BYTES)
    return 1 if is_serial else 8 * count, int(budget)


def run_tasks(
    function: Callable[..., Any],
    arguments: Iterable[tuple[Any, ...]],
    n_tasks: int,
    n_jobs: int | None,
    progress: str | None,
) -> Iterator[Any]:
    """Yield ``function(*args)`` in order. ``progress`` labels the bar, if one is wanted."""
    _warm_allocator()
    n_jobs = n_workers(n_jobs) if n_tasks > 1 else 1
    results = (
        _in_parallel(function, arguments, n_jobs)
        if n_jobs > 1
        else itertools.starmap(function, arguments)
    )
    if not progress:
        return results
    # When it is imported, tqdm looks for a notebook's widgets. Without them its text bar does well.
    with warnings.catch_warnings():
        warnings.filterwarnings("ignore", "IProgress not found")
        from tqdm.auto import tqdm

    return iter(tqdm(results, progress, n_tasks))


def run_on_a_worker(function: Callable[..., Any], arguments: Any, n_jobs: int | None) -> Any:
    """Return ``function(*arguments)``, from another process if that is where the workers are."""
    if are_threads(n_jobs):
        return function(*arguments)
    (result,) = _in_parallel(function, [arguments], max(2, n_workers(n_jobs)))
    return result


def _in_parallel(
    function: Callable[..., Any], arguments: Iterable[tuple[Any, ...]], n_jobs: int
) -> Iterator[Any]:
    try:
        parallel = Parallel(n_jobs, prefer="threads", return_as="generator", batch_size=1)
    except ValueError:  # the "multiprocessing" backend cannot stream its results
        parallel = Parallel(n_jobs, prefer="threads")
    config = get_config()  # which a worker would not share with its caller
    tasks = (delayed(_run)(config, function, *args) for args in arguments)
    with _OneBlasThread.scope():
        for result, doubts in parallel(tasks):
            pass_on(doubts)
            yield result


def _run(config: dict[str, Any], function: Callable[..., Any], *args: Any) -> tuple[Any, Doubts]:
    with config_context(**config), collecting() as doubts:
        return function(*args), doubts


class _OneBlasThread:
    """Keeps BLAS serial while our own threads run. The setting is global, so users are counted."""

    _lock = threading.Lock()
    _users = 0
    _limiter: ClassVar[Any] = None
    _controller = staticmethod(functools.cache(ThreadpoolController))

    @classmethod
    @contextmanager
    def scope(cls) -> Iterator[None]:
        with cls._lock:
            if not cls._users:
                cls._limiter = cls._controller().limit(limits=1, user_api="blas")
            cls._users += 1
        try:
            yield
        finally:
            with cls._lock:
                cls._users -= 1
                if not cls._users:
                    cls._limiter.restore_original_limits()
