"""Running tasks through joblib, within a memory budget.

Tasks are module-level functions that return their block. One that wrote into a shared array would
silently leave zeros behind on a backend with separate processes, such as Dask.
"""

import functools
import threading
from collections.abc import Callable, Iterable, Iterator
from contextlib import contextmanager, nullcontext
from typing import Any, ClassVar

import numpy as np
from joblib import Parallel, delayed
from joblib.parallel import get_active_backend
from sklearn import get_config
from threadpoolctl import ThreadpoolController
from tqdm import tqdm

from ._checks import check_count
from ._doubts import Doubts, collecting, pass_on

# Larger tasks are no faster, whatever working_memory allows.
_MAX_TASK_BYTES = 128 * 2**20

# Freeing one large, untouched block raises the thresholds at which glibc hands memory back to the
# system, as any large array does. Until then each chunk's arrays would be faulted in afresh.
np.empty(31 * 2**20, np.uint8)


def n_workers(n_jobs: int | None) -> int:
    """Return how many tasks will run at once."""
    if n_jobs is not None:
        check_count(n_jobs, "n_jobs", low=-(2**31))
    backend = get_active_backend(prefer="threads")[0]
    wanted = (get_active_backend()[1] or backend.default_n_jobs) if n_jobs is None else n_jobs
    return max(1, backend.effective_n_jobs(wanted))


def n_shares(n_jobs: int | None) -> int:
    """Return into how many tasks to cut work at least, so that the workers finish together."""
    return 1 if n_workers(n_jobs) == 1 else 8 * n_workers(n_jobs)


def task_budget(n_jobs: int | None) -> int:
    """Return the bytes one task may use, so that all together respect ``working_memory``."""
    return int(min(get_config()["working_memory"] * 2**20 / n_workers(n_jobs), _MAX_TASK_BYTES))


def run_tasks(
    function: Callable[..., Any],
    arguments: Iterable[tuple[Any, ...]],
    n_tasks: int,
    n_jobs: int | None,
    progress: str | None,
) -> Iterator[Any]:
    """Yield ``function(*args)`` in order. ``progress`` labels the bar, if one is wanted."""
    n_jobs = n_workers(n_jobs)
    try:
        parallel = Parallel(n_jobs, prefer="threads", return_as="generator", batch_size=1)
    except ValueError:  # the "multiprocessing" backend cannot stream its results
        parallel = Parallel(n_jobs, prefer="threads")
    with _OneBlasThread.scope() if n_jobs > 1 else nullcontext():
        results = parallel(delayed(_run)(function, *args) for args in arguments)
        for result, doubts in tqdm(results, progress, n_tasks) if progress else results:
            pass_on(doubts)
            yield result


def _run(function: Callable[..., Any], *args: Any) -> tuple[Any, Doubts]:
    with collecting() as doubts:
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
