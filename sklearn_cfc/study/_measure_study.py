"""Measuring a study once, from its files."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from .._anatomy.extractors import check_transformer, pools
from .._anatomy.tail import supervised_steps, table_steps
from .._input.gate import as_items
from .._input.matching import check_rate
from .._input.mne_objects import is_from_mne, is_raw
from .._utils.checks import seed_of
from .._utils.docs import document
from .._utils.doubts import doubt, reporting
from .._utils.types import Seed
from ._cache.store import Cache
from ._reading.batches import Recording, epochs_metadata
from ._reading.files import is_path
from ._reading.metadata import (
    as_table,
    check_column,
    check_lines,
    repeat_for_rows,
    with_index_as_columns,
)
from ._reading.signals import Signals, read_in_memory, survey_epochs, survey_recordings
from ._run import run_study, switched_off
from ._study import Study
from ._workers import Workers


@document
def measure_study(
    estimator: Any,
    X: Any,
    metadata: Any,
    *,
    groups: str | None,
    read: Callable[[Any], Any] | None = None,
    sfreq: float | None = None,
    memory: Any = None,
    random_state: Seed = None,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> Study:
    """Measure every recording of a study, with all that its tests and decoding will need.

    A clone of the estimator is fitted without labels. Each recording then gives its features, the
    same features in band-shifted and in phase-randomised copies, and its power. Only one recording
    is in memory for each worker. A channel that is bad or absent in a recording is missing there
    alone, and the order of the channels may differ.

    All recordings are opened and checked first, and one error names all that are at fault. If some
    fail later, the others are still measured and cached, and the error's attribute ``study`` has
    them.

    Parameters
    ----------
    estimator : transformer
        A measure, wrapper or union, a pipeline with one in it, or anybody else's transformer of
        arrays (n_rows, n_channels, n_times). With :class:`Pooled` a row is a recording, and without
        it an epoch. Other people's transformers are fitted on all rows in memory.
    X : list of paths, or anything that the estimator takes
        The files may be of any kind that MNE reads, continuous or epoched.
    metadata : DataFrame
        A line for each item of ``X``, in the same order. If an item has several rows, its line is
        repeated for each, and joined with the Epochs' own metadata and the name of their ``event``.
    groups : str or None
        The column of ``metadata`` that names the subject. None stands for a single subject.
    read : callable, optional
        ``read(item)`` returns a ``Raw`` or Epochs, and is where you reference, filter or apply ICA.
        It is called once to check a recording, once to measure it, and once more if the
        estimator is fitted on the samples, as masks are. It must give the same each time. The first
        call is made even if the recording is in the cache, so keep slow work, such as fitting an
        ICA, outside it.
    sfreq : float, optional
        The sampling rate of arrays, in Hz, for a transformer that has no such argument.
    memory : path, optional
        A folder in which each recording is kept when it is done. It is measured again if anything
        changes that could change its numbers: its samples, annotations or bad channels as ``read``
        returns them, the fitted estimator, or this package. Your own functions and other people's
        transformers are known by their source text and state, and by their output on a small test
        signal.
    random_state : int, RandomState or Generator, optional
        Each recording's random draws are seeded by its own samples, so they are the same in every
        run. Pass a number to get other draws. It also seeds parts of the estimator that have none.
    n_jobs : int, optional
        The number of recordings to work on at once: in threads, or in the processes or the Dask
        cluster that ``joblib.parallel_config`` names. Each worker opens its own files.
    verbose : bool, default=False
        Whether to show a progress bar.

    Returns
    -------
    study : Study

    See Also
    --------
    Study, sklearn_cfc.datasets.make_drug_study

    Examples
    --------
    {drug_study}
    >>> print(study.values.shape)
    (36, 8)
    """
    check_transformer(estimator)
    if read is not None and not callable(read):
        raise TypeError(f"read must be a function that opens one item of X, not {read!r}.")
    metadata = as_table(metadata, "metadata")
    workers = Workers(n_jobs, verbose)
    seed = seed_of(random_state)
    cache = Cache.at(memory)  # which warns at once, if it cannot be written
    with reporting():
        if (items := _as_recordings(X, read)) is None:
            signals, table = _open_in_memory(estimator, X, metadata, sfreq, workers, cache)
        else:
            check_lines(X, items, metadata)
            metadata = with_index_as_columns(metadata)
            # A wrong name is refused before any file is opened, unless Epochs may bring the column.
            may_be_brought = (
                isinstance(groups, str) and groups not in metadata and not pools(estimator)
            )
            if groups is not None and not may_be_brought:
                check_column(metadata, groups, "groups")
            signals, table = _open_recordings(estimator, items, metadata, read, workers, cache)
        assert signals.epochs.sfreq is not None
        check_rate(sfreq, signals.epochs.sfreq, "its files have")
        if groups is not None:
            check_column(table, groups, "groups")
        _doubt_supervised(estimator)
        return run_study(estimator, signals, table, groups, seed=seed, workers=workers, cache=cache)


def _as_recordings(X: Any, read: Any) -> list[Any] | None:
    """Return the items of X, if each is a recording that can be opened by itself."""
    if is_path(X) and Path(X).is_dir() and not Path(X).suffix:
        raise TypeError("X is a folder. Pass its files as a list, in the order of metadata.")
    if is_path(X) or is_raw(X):
        return [X]
    is_a_column = getattr(X, "ndim", None) == 1 or (isinstance(X, Iterable) and iter(X) is X)
    items = list(X) if is_a_column else as_items(X)
    if items is not None and not items:
        raise ValueError("X has no recordings.")
    if items is None or read is not None:
        if read is not None and items is None:
            raise TypeError("With read, X must be a list of what read opens, such as paths.")
        return items
    return items if any(is_path(item) or is_from_mne(item) for item in items) else None


def _open_recordings(
    estimator: Any,
    items: list[Any],
    metadata: pd.DataFrame,
    read: Any,
    workers: Workers,
    cache: Cache | None,
) -> tuple[Signals, pd.DataFrame]:
    """Return the signals, and a line of metadata for each row."""
    is_pooled = pools(estimator)
    recordings = [
        Recording(str(item) if is_path(item) else f"recording {number}", item, read, is_pooled)
        for number, item in enumerate(items)
    ]
    signals = survey_recordings(estimator, recordings, workers, cache)
    of_epochs = None
    if not signals.epochs.is_pooled:
        tables = [
            pd.DataFrame(index=range(survey.n_rows)) if survey.metadata is None else survey.metadata
            for survey in signals.surveys
        ]
        of_epochs = pd.concat(tables, ignore_index=True)
    return signals, repeat_for_rows(metadata, signals.item_of_row, of_epochs)


def _open_in_memory(
    estimator: Any,
    X: Any,
    metadata: pd.DataFrame,
    sfreq: float | None,
    workers: Workers,
    cache: Cache | None,
) -> tuple[Signals, pd.DataFrame]:
    """Do the same for arrays, or for one object of Epochs. Each item is then a row."""
    epochs = read_in_memory(estimator, X, sfreq)
    rows = np.arange(epochs.n_rows)
    check_lines(X, rows.tolist(), metadata)
    of_epochs = epochs_metadata(X) if is_from_mne(X) and not epochs.is_pooled else None
    table = repeat_for_rows(with_index_as_columns(metadata), rows, of_epochs)
    return survey_epochs(epochs, workers, cache), table


def _doubt_supervised(estimator: Any) -> None:
    if names := switched_off(estimator):
        refitted = " Study.decode fits the steps of a pipeline in each fold."
        doubt(
            "supervised",
            f"{' and '.join(names)} would choose features by the labels, and so is switched off in "
            "the study's values and tests."
            + refitted
            * bool(supervised_steps(table_steps(estimator))),
        )
