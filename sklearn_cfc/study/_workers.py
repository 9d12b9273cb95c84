"""Running one task for each batch, so that a fault in one costs the others nothing."""

from collections import defaultdict
from collections.abc import Callable, Iterable, Sequence
from typing import Any, NamedTuple

from joblib import parallel_config
from sklearn import config_context, get_config

from .._utils.doubts import listing
from .._utils.parallel import are_threads, n_workers, run_tasks
from ._reading.batches import THIS_RECORDING, Batch

_MOST_NAMED = 50


class Failure(NamedTuple):
    """What a task gives in place of its result."""

    message: str
    error: Exception | None = None


class Workers(NamedTuple):
    """Who does the work."""

    n_jobs: int | None = None
    verbose: bool = False

    def run(
        self,
        task: Callable[..., Any],
        batches: Sequence[Batch],
        arguments: Iterable[tuple[Any, ...]],
        label: str,
    ) -> list[Any]:
        """Return ``task(batch, *arguments)`` for each batch, or a ``Failure``."""
        share = get_config()["working_memory"] / min(n_workers(self.n_jobs), max(1, len(batches)))
        is_here = are_threads(self.n_jobs)
        calls = (
            (task, batch if is_here else batch.portable(), of_batch, share)
            for batch, of_batch in zip(batches, arguments)
        )
        progress = label if self.verbose and batches else ""
        return list(run_tasks(_attempt, calls, len(batches), self.n_jobs, progress))


def _attempt(
    task: Callable[..., Any], batch: Batch, arguments: tuple[Any, ...], working_memory: float
) -> Any:
    # A task's own small steps must not go back through a cluster.
    with config_context(working_memory=working_memory), parallel_config("threading", n_jobs=1):
        try:
            return task(batch, *arguments)
        except Exception as error:  # a user's read, or a reader of MNE's, may raise anything
            is_plain = isinstance(error, ValueError | TypeError | OSError) and str(error)
            return Failure(str(error) if is_plain else repr(error), error)


def refuse_failures(batches: Sequence[Batch], results: Sequence[Any], what: str) -> None:
    """Raise one error that names every batch at fault, with its cause."""
    failed = [pair for pair in zip(batches, results) if isinstance(pair[1], Failure)]
    if not failed:
        return
    names_by_message = defaultdict(list)
    for batch, failure in failed:
        message = failure.message.replace(f"In {THIS_RECORDING}: ", "")
        names_by_message[message.replace(THIS_RECORDING, "the recording")].append(batch.name)
    lines = [f"{listing(names, _MOST_NAMED)}: {text}" for text, names in names_by_message.items()]
    cause = failed[0][1].error
    kind = next((kind for kind in (TypeError, ImportError) if isinstance(cause, kind)), ValueError)
    if len(batches) == 1:
        raise kind(lines[0]) from cause
    raise kind("\n- ".join([f"{len(failed)} of {len(batches)} {what}", *lines])) from cause
