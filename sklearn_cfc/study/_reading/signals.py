"""A study's signals: opened, surveyed, and checked against each other."""

from collections import Counter
from typing import Any, NamedTuple

import numpy as np

from ..._anatomy.extractors import check_transformer, extractors, pools
from ..._anatomy.parts import settings_named
from ..._input.channels import with_named_channels
from ..._input.epochs import EpochSet
from ..._input.gate import as_epochs, as_recordings
from ..._input.matching import align, check_rate, identify, on_axis
from ..._utils.doubts import doubt, listing
from ..._utils.types import Array
from ...wrappers._sliding_window import SlidingWindow
from .._cache.store import Cache
from .._workers import Failure, Workers, refuse_failures
from .batches import Batch, Recording, slice_rows
from .montage import Montage, join_channels
from .survey import Survey, survey_batch

UNUSABLE = "recordings cannot be used, and nothing has been measured yet:"


class Signals(NamedTuple):
    """All rows of a study: either recordings that are opened one by one, or one set in memory."""

    batches: list[Batch]
    surveys: list[Survey]
    epochs: EpochSet  # of recordings, an outline without samples
    montage: Montage | None = None  # of recordings

    @property
    def bounds(self) -> Array:
        """Where each batch's rows start, and where the last one's end."""
        return np.cumsum([0, *(survey.n_rows for survey in self.surveys)])

    @property
    def batch_of_row(self) -> Array:
        return np.arange(len(self.batches)).repeat(np.diff(self.bounds))

    @property
    def item_of_row(self) -> Array:
        """Where each row comes from in X. Of a set in memory, each row is an item."""
        return np.arange(self.epochs.n_rows) if self.montage is None else self.batch_of_row


def read_in_memory(estimator: Any, X: Any, sfreq: float | None = None) -> EpochSet:
    """Return ``X`` as the estimator would read it: with the channels that are good in all of it."""
    check_transformer(estimator)
    return _as_seen_by(estimator, as_recordings(X) if pools(estimator) else as_epochs(X), sfreq)


def channels_left_out(epochs: EpochSet) -> list[str]:
    """Return a sentence about the channels that only some of the input has, if there are any."""
    if not epochs.left_out:
        return []
    return [
        f"Channels that some recordings lack or mark as bad were left out of all: "
        f"{listing(epochs.left_out, 12)}. measure_study would keep them."
    ]


def survey_epochs(epochs: EpochSet, workers: Workers, cache: Cache | None = None) -> Signals:
    """Survey what ``read_in_memory`` has returned."""
    batches: list[Batch] = [*slice_rows(epochs)]
    surveys = workers.run(survey_batch, batches, [([], cache)] * len(batches), "")
    refuse_failures(batches, surveys, UNUSABLE)
    return Signals(batches, surveys, epochs)


def survey_recordings(
    estimator: Any, recordings: list[Recording], workers: Workers, cache: Cache | None
) -> Signals:
    """Open every recording, and refuse all that are at fault in one error."""
    to_fit = [leaf for leaf in extractors(estimator) if not (leaf.before or leaf.is_frozen)]
    requests = sorted({request for leaf in to_fit for request in leaf.requests()}, key=repr)
    surveys = workers.run(
        survey_batch, recordings, [(requests, cache)] * len(recordings), "Opening"
    )

    opened = [survey for survey in surveys if isinstance(survey, Survey)]
    sfreq = _commonest([survey.header.sfreq for survey in opened])
    is_pooled = _commonest([survey.is_pooled for survey in opened])
    failures = [
        _mismatch(survey, sfreq, is_pooled) if isinstance(survey, Survey) else survey
        for survey in surveys
    ]
    refuse_failures(recordings, failures, UNUSABLE)
    _doubt_duplicates(recordings, surveys)

    headers = [
        survey.header._replace(name=recording.name)
        for recording, survey in zip(recordings, surveys)
    ]
    montage = join_channels(headers)
    outline = _as_seen_by(estimator, montage.gather(headers, is_pooled, sfreq))
    return Signals([*recordings], surveys, outline, montage._replace(in_use=outline.channel_labels))


def _as_seen_by(estimator: Any, epochs: EpochSet, sfreq: float | None = None) -> EpochSet:
    """Give epochs the rate and the channels that the estimator's arguments ask for."""
    leaves = [leaf for leaf in extractors(estimator) if not leaf.takes_arrays]
    to_fit = [leaf.transformer for leaf in leaves if not leaf.is_frozen]
    names = [name for transformer in to_fit for name in settings_named(transformer, "ch_names")]
    rates = settings_named(estimator, "sfreq") if leaves or epochs.sfreq is None else []
    frozen = [branch for leaf in leaves if leaf.is_frozen for branch in leaf.branches()]
    if epochs.sfreq is None:
        rates += [x.transformer.sfreq_ for x in extractors(estimator) if x.is_frozen and x.is_ours]
    epochs = identify(epochs, sfreq or next(iter(rates), None), next(iter(names), None))
    for pairs in settings_named(estimator, "channel_pairs"):
        epochs = with_named_channels(epochs, pairs)

    if frozen and epochs.sources[0].names is None:  # arrays are taken to be like those of its fit
        measure = frozen[0].measure
        first_times = (frozen[0].holds(SlidingWindow) or measure)._first_times
        epochs = align(epochs, measure.sfreq_, measure.ch_names_, measure._by_name)
        epochs = on_axis(epochs, first_times, (None, None))
    return epochs


def _commonest(values: list[Any]) -> Any:
    """Of values that are equally common, return the least."""
    return Counter(sorted(values)).most_common(1)[0][0] if values else None


def _mismatch(survey: Survey, sfreq: float, is_pooled: bool) -> Failure | None:
    try:
        check_rate(survey.header.sfreq, sfreq, "")
    except ValueError:
        return Failure(
            f"It is sampled at {survey.header.sfreq:g} Hz, and most recordings at {sfreq:g} Hz. "
            "Resample it in read."
        )
    if survey.is_pooled != is_pooled:
        return Failure("Some recordings are continuous, and others are cut into epochs.")
    return None


def _doubt_duplicates(recordings: list[Recording], surveys: list[Survey]) -> None:
    first_with: dict[tuple[int, tuple[int, ...]], str] = {}
    repeats = []
    for recording, survey in zip(recordings, surveys):
        key = survey.fingerprint, survey.header.shape
        if key in first_with and survey.fingerprint:
            repeats.append(f"{recording.name} repeats {first_with[key]}")
        first_with.setdefault(key, recording.name)
    if repeats:
        doubt(
            "duplicates",
            f"Some recordings seem to hold the same signal: {listing(repeats)}. Is a file listed "
            "twice, or saved under two names?",
        )
