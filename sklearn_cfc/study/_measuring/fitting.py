"""Fitting the extractors on all rows of a study."""

import itertools
import tempfile
from typing import Any

import numpy as np
from sklearn.base import clone

from ..._anatomy.extractors import Extractor, extractors
from ..._anatomy.parts import replaced
from ..._utils.doubts import Doubts, collecting, pass_on
from ..._utils.parallel import run_on_a_worker
from ..._utils.types import Array
from .._cache.behaviour import digest_extractors
from .._cache.keys import digest
from .._cache.store import Cache
from .._reading.batches import Recording
from .._reading.montage import Montage
from .._reading.signals import UNUSABLE, Signals
from .._workers import Failure, Workers, refuse_failures
from .extraction import fit_extractors


def fit_on(
    estimator: Any,
    signals: Signals,
    y: Array | None,
    groups: Array | None,
    workers: Workers,
    cache: Cache | None,
) -> Any:
    """Return the estimator, which is changed, with its extractors fitted."""
    leaves = [leaf for leaf in extractors(estimator) if leaf.open_steps]
    if signals.montage is not None and not any(leaf.needs_samples for leaf in leaves):
        _fit_on_outline(leaves, signals)
        return estimator

    # What learns may depend on the order of the rows, so recordings are put in one of their own.
    order = np.arange(len(signals.batches))
    if signals.montage is not None:
        order = np.argsort([float(survey.fingerprint) for survey in signals.surveys])
    bounds = signals.bounds
    rows = np.concatenate([np.arange(bounds[batch], bounds[batch + 1]) for batch in order])
    y = None if y is None else y[rows]
    groups = None if groups is None else groups[rows]

    # What other people's steps do shows only once they are fitted, so their fit is never cached.
    key = None
    is_all_ours = not any(leaf.takes_arrays for leaf in leaves)
    if cache and is_all_ours and (unfitted := digest_extractors(leaves, n_channels=0, n_times=0)):
        key = digest("fitted", unfitted, [signals.surveys[k].digest for k in order], y, groups)
    outcome = cache.get(key) if cache and key else None
    if outcome is None:
        if signals.montage is None:
            outcome = leaves, fit_extractors(leaves, signals.epochs, y, groups)
        else:
            recordings = [signals.batches[batch] for batch in order]
            arguments = leaves, recordings, signals.montage, signals.epochs.sfreq, y, groups
            outcome = run_on_a_worker(_fit_on_recordings, arguments, workers.n_jobs)
        if cache and key:
            cache.put(key, outcome)

    fitted_leaves, doubts = outcome  # copies, if they come from the cache or another process
    pass_on(doubts)
    for leaf, fitted_leaf in zip(leaves, fitted_leaves):
        for step, fitted_step in zip(leaf.open_steps, fitted_leaf.open_steps):
            estimator = replaced(estimator, step, fitted_step)
    return estimator


def _fit_on_outline(leaves: list[Extractor], signals: Signals) -> None:
    """If that fails because of some recordings, such as short ones, name all of those."""
    try:
        pass_on(fit_extractors(leaves, signals.epochs))
    except ValueError:
        failures: list[Failure | None] = []
        for start, stop in itertools.pairwise(signals.bounds):
            fresh = [Extractor(clone(leaf.transformer)) for leaf in leaves]
            try:
                fit_extractors(fresh, signals.epochs.take_rows(np.arange(start, stop)))
                failures.append(None)
            except ValueError as error:
                failures.append(Failure(str(error), error))
        if not all(failures):
            refuse_failures(signals.batches, failures, UNUSABLE)
        raise


def _fit_on_recordings(
    leaves: list[Extractor],
    recordings: list[Recording],
    montage: Montage,
    sfreq: float,
    y: Array | None,
    groups: Array | None,
) -> tuple[list[Extractor], Doubts]:
    """Fit on all samples. Those that opening has loaded wait on disk, so as not to fill memory."""
    sources = []
    for recording in recordings:
        with collecting():  # the survey has these doubts
            epochs = recording.open().epochs
        source = epochs.sources[0]._replace(name=recording.name)
        is_loaded = isinstance(source.data, np.ndarray) or source.data.preload
        if is_loaded and not isinstance(recording.item, type(source.data)):
            # The system itself removes such a file, once it is neither open nor mapped.
            with tempfile.TemporaryFile() as file:
                source = source.loaded(into=np.memmap(file, float, "w+", shape=source.shape))
        sources.append(source)
    everything = montage.gather(sources, epochs.is_pooled, sfreq)
    return leaves, fit_extractors(leaves, everything, y, groups, montage.complete)
