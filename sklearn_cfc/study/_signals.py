"""A study's signals: surveyed, checked against each other, and fitted on."""

import itertools
import tempfile
from collections import Counter
from dataclasses import replace
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone

from .._anatomy import extractors
from .._artifacts.settling import join_cleanings
from .._doubts import Doubts, collecting, doubt, listing, pass_on
from .._input.epochs import EpochSet, Surveyed
from .._input.matching import check_rate
from .._parallel import run_on_a_worker
from .._typing import Array
from ._batches import Batch, Recording, slice_rows
from ._cache import Cache
from ._cap import Cap, join_channels
from ._digest import digest
from ._extraction import as_seen_by, fit_extractors
from ._measuring import conformed
from ._survey import Survey, survey
from ._tasks import Failure, Workers, refuse_failures

_UNUSABLE = "recordings cannot be used, and nothing has been measured yet:"


class Signals(NamedTuple):
    """All rows of a study."""

    batches: list[Batch]
    surveys: list[Survey]
    epochs: EpochSet  # with the samples if they came as one set in memory, and else an outline
    cap: Cap | None = None  # for an outline

    @property
    def bounds(self) -> Array:
        """Where each batch's rows start, and where the last one's end."""
        return np.cumsum([0, *(own.n_rows for own in self.surveys)])


def survey_epochs(epochs: EpochSet, workers: Workers, cache: Cache | None = None) -> Signals:
    """Survey signals that have passed the gate together."""
    batches: list[Batch] = [*slice_rows(epochs)]
    surveys = workers.run(survey, batches, [([], cache)] * len(batches), "")
    refuse_failures(batches, surveys, _UNUSABLE)
    return Signals(batches, surveys, epochs)


def survey_recordings(
    estimator: Any, recordings: list[Recording], workers: Workers, cache: Cache | None
) -> Signals:
    """Open every recording, and refuse all that are at fault in one error."""
    asked = {
        request for leaf in extractors(estimator) if not leaf.before for request in leaf.requests()
    }
    requests = sorted(asked, key=repr)
    surveys = workers.run(survey, recordings, [(requests, cache)] * len(recordings), "Opening")
    opened = [own for own in surveys if not isinstance(own, Failure)]
    rates = Counter(sorted(own.header.sfreq for own in opened))
    kinds = Counter(sorted(own.is_pooled for own in opened))
    for number, own in enumerate(surveys):
        if not isinstance(own, Failure):
            surveys[number] = _mismatch(own, max(rates, key=rates.__getitem__), kinds) or own
    refuse_failures(recordings, surveys, _UNUSABLE)
    _doubt_duplicates(recordings, surveys)

    headers = [own.header._replace(name=one.name) for one, own in zip(recordings, surveys)]
    cap = join_channels(headers)
    outline = conformed(headers, surveys[0].is_pooled, cap, max(rates, key=rates.__getitem__))
    outline = as_seen_by(estimator, replace(outline, surveyed=_join_findings(surveys, outline)))
    return Signals([*recordings], surveys, outline, cap._replace(in_use=outline.channel_labels))


def _join_findings(surveys: list[Survey], outline: EpochSet) -> Surveyed:
    """Settle each way of cleaning for the whole study, and gather the holes that it leaves."""
    surveyed = Surveyed({}, {})
    for request in surveys[0].findings.cleanings:
        cleaning = None
        if request is not None:
            found = [own.findings.cleanings[request] for own in surveys]
            cleaning = surveyed.cleanings[request] = join_cleanings([own for own in found if own])
        tables = []
        for number, (own, source) in enumerate(zip(surveys, outline.sources)):
            assert source.held_at is not None
            position_in_cap = np.full(own.header.shape[1], -1)
            position_in_cap[source.held_at[source.held_at >= 0]] = np.flatnonzero(
                source.held_at >= 0
            )
            holes = own.findings.holes[request].copy()
            holes[:, 0] = number
            holes[:, 2] = position_in_cap[holes[:, 2]]
            tables.append(holes[holes[:, 2] >= 0])
        surveyed.holes[cleaning] = np.vstack(tables)
    return surveyed


def _mismatch(own: Survey, sfreq: float, kinds: Counter[bool]) -> Failure | None:
    try:
        check_rate(own.header.sfreq, sfreq, "")
    except ValueError:
        return Failure(
            f"It is sampled at {own.header.sfreq:g} Hz, and most recordings at {sfreq:g} Hz. "
            "Resample it in read."
        )
    if own.is_pooled != max(kinds, key=kinds.__getitem__):
        return Failure("Some recordings are continuous, and others are cut into epochs.")
    return None


def _doubt_duplicates(recordings: list[Recording], surveys: list[Survey]) -> None:
    first_with: dict[tuple[int, tuple[int, ...]], str] = {}
    repeats = []
    for recording, own in zip(recordings, surveys):
        key = own.findings.fingerprint, own.header.shape
        if key in first_with and own.findings.fingerprint:
            repeats.append(f"{recording.name} repeats {first_with[key]}")
        first_with.setdefault(key, recording.name)
    if repeats:
        doubt(
            "duplicates",
            f"Some recordings seem to hold the same signal: {listing(repeats)}. Is a file listed "
            "twice, or saved under two names?",
        )


def fit_on(
    estimator: Any,
    signals: Signals,
    groups: Array | None,
    workers: Workers,
    cache: Cache | None = None,
    y: Array | None = None,
) -> Any:
    """Return the estimator, with its extractors fitted on all rows."""
    leaves = extractors(estimator)
    needs_samples = any(leaf.needs_samples for leaf in leaves)
    if signals.cap is not None and not needs_samples:
        _fit_on_outline(estimator, signals)
        return estimator

    # What learns may depend on the order of the rows, so recordings are put in one of their own.
    order = np.arange(len(signals.batches))
    if signals.cap is not None:
        order = np.argsort([float(own.findings.fingerprint) for own in signals.surveys])
    bounds = signals.bounds
    rows = np.concatenate([np.arange(bounds[batch], bounds[batch + 1]) for batch in order])
    if groups is not None:
        groups = np.unique(groups[rows], return_inverse=True)[1]
    y = None if y is None else y[rows]
    key = (
        digest("fitted", estimator, [signals.surveys[k].digest for k in order], groups)
        if cache
        else ""
    )
    outcome = cache.get(key) if cache else None
    if outcome is None and signals.cap is None:
        outcome = _fit_on_epochs(estimator, signals.epochs, y, groups)
    elif outcome is None:
        recordings = [signals.batches[batch] for batch in order]
        arguments = estimator, recordings, signals.epochs.sfreq, signals.cap, groups
        outcome = run_on_a_worker(_fit_on_recordings, arguments, workers.n_jobs)
    if cache:
        cache.put(key, outcome)
    fitted, doubts = outcome
    pass_on(doubts)
    return fitted


def _fit_on_outline(estimator: Any, signals: Signals) -> None:
    """If that fails because of some recordings, such as short ones, name all of those."""
    outline = signals.epochs
    try:
        fit_extractors(extractors(estimator), outline, None, None)
    except ValueError:
        bounds = signals.bounds
        failures: list[Failure | None] = []
        for start, stop in itertools.pairwise(bounds):
            try:
                own = outline.take_rows(np.arange(start, stop))
                fit_extractors(extractors(clone(estimator)), own, None, None)
                failures.append(None)
            except ValueError as error:
                failures.append(Failure(str(error), error))
        if not all(failures):
            refuse_failures(signals.batches, failures, _UNUSABLE)
        raise


def _fit_on_epochs(
    estimator: Any, epochs: EpochSet, y: Array | None, groups: Array | None
) -> tuple[Any, Doubts]:
    with collecting() as doubts:
        fit_extractors(extractors(estimator), epochs, y, groups)
    return estimator, doubts


def _fit_on_recordings(
    estimator: Any, recordings: list[Recording], sfreq: float, cap: Cap, groups: Array | None
) -> tuple[Any, Doubts]:
    """Fit on all samples. Those that opening has loaded wait on disk, so as not to fill memory."""
    with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
        sources = []
        for number, recording in enumerate(recordings):
            with collecting():
                epochs = recording.open().epochs
            source = epochs.sources[0]._replace(name=recording.name)
            is_loaded = isinstance(source.data, np.ndarray) or source.data.preload
            if is_loaded and not isinstance(recording.item, type(source.data)):
                spare = np.memmap(Path(folder, str(number)), float, "w+", shape=source.shape)
                source = source.loaded(into=spare)
            sources.append(source)
        everything = conformed(sources, epochs.is_pooled, cap, sfreq)
        return _fit_on_epochs(estimator, everything, None, groups)
