"""Measuring a study once, from its files."""

from collections.abc import Callable, Iterable
from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd
from sklearn.base import clone

from .._anatomy import extractors, needs_labels, table_steps, without_supervision
from .._checks import naming
from .._design import number_groups
from .._docs import document
from .._doubts import collecting, doubt, reporting
from .._input.gate import as_items
from .._input.matching import check_rate
from .._input.mne_objects import is_from_mne, is_raw
from .._typing import Array, Seed
from ._batches import Recording, epochs_metadata, sensor_positions
from ._cache import Cache
from ._contents import Contents
from ._copies import COPIES
from ._digest import digest
from ._extraction import check_transformer, pools
from ._files import is_path
from ._in_memory import blind_clone, read_input, seed_of
from ._metadata import as_table, check_column, check_lines, repeat_for_rows, with_index_as_columns
from ._record import (
    doubt_amounts,
    make_record,
    measure_batches,
    pass_on_doubts,
    plan_measuring,
    without_spare_tables,
)
from ._recordings import describe_items, describe_sensors, doubt_missing_channels
from ._signals import Signals, fit_on, survey_epochs, survey_recordings
from ._study import Study
from ._tasks import Failure, Workers, refuse_failures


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
        It is called once to check a recording, and once more to measure it, and must give the same
        both times. The first call is made even if the recording is in the cache, so keep slow work,
        such as fitting an ICA, outside it.
    sfreq : float, optional
        The sampling rate of arrays, in Hz, for a transformer that has no such argument.
    memory : path, optional
        A folder in which each recording is kept when it is done. It is measured again if anything
        changes that could change its numbers: its samples, annotations or bad channels as ``read``
        returns them, the fitted estimator, a function of yours in it, or this package.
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
    with reporting():
        blind = blind_clone(estimator, seed, says_so=False)
        cache = _usable_cache(memory, blind)
        if (items := _as_recordings(X, read)) is None:
            signals, table, item_of_row = _open_epochs(blind, X, metadata, sfreq, workers, cache)
            positions = [sensor_positions(X)] if is_from_mne(X) else []
        else:
            check_lines(X, items, metadata)
            metadata = with_index_as_columns(metadata)
            if groups is not None and (
                groups in metadata or pools(blind) or not isinstance(groups, str)
            ):
                check_column(metadata, groups, "groups")
            signals, table, item_of_row = _open_recordings(
                blind, items, metadata, read, workers, cache
            )
            positions = [own.positions for own in signals.surveys]
        assert signals.epochs.sfreq is not None
        check_rate(sfreq, signals.epochs.sfreq, "its files have")
        group_of_row = np.zeros(len(table), int)
        if groups is not None:
            group_of_row = number_groups(check_column(table, groups, "groups"), len(table))[1]
        doubt_missing_channels(signals, any(leaf.takes_arrays for leaf in extractors(blind)))
        _doubt_supervised(estimator)

        subjects = None if groups is None else group_of_row
        with collecting() as of_fit, naming("In fitting the estimator, which gets no labels"):
            fitted = fit_on(blind, signals, subjects, workers, cache)
        measuring = plan_measuring(fitted, signals, group_of_row, COPIES, seed)
        results = measure_batches(measuring, signals, workers, cache)

        measured = [None if isinstance(own, Failure) else own for own in results]
        rows = np.flatnonzero(
            np.repeat([own is not None for own in measured], np.diff(signals.bounds))
        )
        study = None
        if len(rows):
            done = [own for own in measured if own is not None]
            record = make_record(
                fitted,
                measuring._replace(cuts=measuring.cuts[rows]),
                done,
                None if subjects is None else subjects[rows],
            )
            study = Study._from(
                Contents(
                    record=without_spare_tables(record, estimator),
                    metadata=table.iloc[rows].copy(),
                    groups=groups,
                    item_of_row=item_of_row[rows],
                    items=describe_items(signals, measured),
                    sensors=describe_sensors(signals.epochs, positions),
                    template=clone(estimator),
                )
            )
        _refuse_unmeasured(signals, results, study)
        assert study is not None
        pass_on_doubts(
            signals, results, of_fit, " The column warnings of study.recordings has all."
        )
        doubt_amounts(record, study._contents.items["name"].to_numpy()[item_of_row].tolist())
    return study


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
) -> tuple[Signals, pd.DataFrame, Array]:
    """Return the signals, a line of metadata for each row, and the item of each row."""
    recordings = [
        Recording(
            str(item) if is_path(item) else f"recording {number}", item, read, pools(estimator)
        )
        for number, item in enumerate(items)
    ]
    signals = survey_recordings(estimator, recordings, workers, cache)
    item_of_row = np.arange(len(items)).repeat(np.diff(signals.bounds))
    own = None
    if not signals.epochs.is_pooled:
        tables = [
            pd.DataFrame(index=range(one.n_rows)) if one.metadata is None else one.metadata
            for one in signals.surveys
        ]
        own = pd.concat(tables, ignore_index=True)
    return signals, repeat_for_rows(metadata, item_of_row, own), item_of_row


def _open_epochs(
    estimator: Any,
    X: Any,
    metadata: pd.DataFrame,
    sfreq: float | None,
    workers: Workers,
    cache: Cache | None,
) -> tuple[Signals, pd.DataFrame, Array]:
    """Do the same for arrays, or for one object of Epochs. Each item is then a row."""
    epochs = read_input(estimator, X, sfreq)
    rows = np.arange(epochs.n_rows)
    check_lines(X, rows.tolist(), metadata)
    own = epochs_metadata(X) if is_from_mne(X) and not epochs.is_pooled else None
    table = repeat_for_rows(with_index_as_columns(metadata), rows, own)
    return survey_epochs(epochs, workers, cache), table, rows


def _usable_cache(memory: Any, estimator: Any) -> Cache | None:
    cache = Cache.at(memory)
    try:
        return cache if cache is None or digest(estimator) else None
    except (TypeError, ValueError, RecursionError) as error:
        doubt(
            "cache",
            f"memory is not used, because the estimator refers to something whose changes could "
            f"not be noticed: {error}.",
        )
        return None


def _doubt_supervised(estimator: Any) -> None:
    _, switched_off = without_supervision(estimator)
    if switched_off:
        is_refitted = any(map(needs_labels, table_steps(estimator)))
        doubt(
            "supervised",
            f"{' and '.join(switched_off)} would choose features by the labels, and so is switched "
            "off in the study's values and tests."
            + " Study.decode fits the steps of a pipeline in each fold."
            * is_refitted,
        )


def _refuse_unmeasured(signals: Signals, results: list[Any], study: Study | None) -> None:
    try:
        refuse_failures(
            signals.batches,
            results,
            "recordings could not be measured. The others are in this error's attribute study, "
            "and in the cache if there is one:",
        )
    except (ImportError, TypeError, ValueError) as error:
        error.study = study  # type: ignore[union-attr]
        raise
