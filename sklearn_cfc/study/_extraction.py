"""Fitting and running the extractors of an estimator: signals in, features out."""

import itertools
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse
from sklearn.utils.validation import has_fit_parameter

from .._anatomy import Extractor, extractors, settings_named
from .._input.channels import with_named_channels
from .._input.epochs import EpochSet
from .._input.gate import as_epochs, as_recordings
from .._input.matching import identify
from .._typing import Array
from ._copies import Copier


def check_transformer(estimator: Any) -> None:
    """Refuse what cannot make features."""
    if not all(hasattr(estimator, method) for method in ("fit", "transform", "get_params")):
        raise TypeError(
            f"The estimator must be a transformer that makes features, but {estimator!r} is not. "
            "Leave a classifier out of the pipeline."
        )


def pools(estimator: Any) -> bool | None:
    """Tell whether a row is a recording; or None, if the estimator has nothing of ours to tell."""
    answers = {leaf.pools for leaf in extractors(estimator) if leaf.is_ours}
    if len(answers) > 1:
        raise TypeError(
            "Some members of the union give one row per recording, and others one row per epoch. "
            "Put Pooled around the whole union."
        )
    return answers.pop() if answers else None


def as_seen_by(estimator: Any, epochs: EpochSet, sfreq: float | None = None) -> EpochSet:
    """Give epochs the rate and the channels that the estimator's arguments ask for."""
    leaves = [leaf for leaf in extractors(estimator) if not leaf.takes_arrays]
    names = [name for leaf in leaves for name in settings_named(leaf.transformer, "ch_names")]
    rates = settings_named(estimator, "sfreq") if leaves or epochs.sfreq is None else []
    epochs = identify(epochs, sfreq or next(iter(rates), None), next(iter(names), None))
    for pairs in settings_named(estimator, "channel_pairs"):
        epochs = with_named_channels(epochs, pairs)
    return replace(epochs, is_in_study=True)


def fit_extractors(
    leaves: list[Extractor], epochs: EpochSet, y: Array | None, groups: Array | None
) -> None:
    """Fit in place. Every step that takes groups gets them, without metadata routing."""
    fitted: set[int] = set()  # members of a union may share the steps before them
    for leaf in leaves:
        X: Any = _as_arrays(epochs) if leaf.takes_arrays else epochs
        for step in leaf.before:
            if id(step) not in fitted:
                fit_step(step, X, y, groups)
                fitted.add(id(step))
            X = step.transform(X)
        if leaf.before and leaf.pools:
            X = list(X)
        fit_step(leaf.transformer, X, y, groups)


def fit_step(step: Any, X: Any, y: Array | None, groups: Array | None) -> None:
    """Fit one transformer."""
    step.fit(X, y, **({"groups": groups} if has_fit_parameter(step, "groups") else {}))


def signals_of(leaf: Extractor, epochs: EpochSet) -> EpochSet:
    """Return what reaches a transformer of ours. For any other, the epochs as they are."""
    if not (leaf.is_ours and leaf.before):
        return epochs
    X = _as_arrays(epochs)
    for step in leaf.before:
        X = step.transform(X)
    passed = as_recordings(list(X)) if leaf.pools else replace(as_epochs(X), number=epochs.number)
    return replace(passed, sfreq=leaf.transformer.sfreq_, is_in_study=True)


def extract(leaf: Extractor, signals: EpochSet, copier: Copier | None = None) -> Array:
    """Return (n_rows, n_columns) of some ``signals_of`` a fitted extractor, or of their copies."""
    if copier is not None:
        signals = copier.of(signals)
    if leaf.is_ours:
        return leaf.transformer._transform(signals)
    X: Any = _as_arrays(signals)
    for step in *leaf.before, leaf.transformer:
        X = step.transform(X)
    values = np.asarray(X.toarray() if sparse.issparse(X) else X, float)
    if values.ndim != 2 or len(values) != signals.n_rows:
        raise ValueError(
            f"The estimator must give (n_rows, n_features) for the {signals.n_rows} rows, but "
            f"gives the shape {values.shape}."
        )
    return np.where(np.isfinite(values), values, np.nan)


def describe(leaf: Extractor) -> pd.DataFrame | None:
    """Return a line for each column of a fitted extractor of ours, with its private traits."""
    return leaf.transformer._describe() if leaf.is_ours else None


def _as_arrays(epochs: EpochSet) -> Array | list[Array]:
    """Give other people's transformers arrays (n_channels, n_times), a row's pieces end to end.

    They cannot be told that a channel is missing, so they get only those that all recordings have.
    """
    channels = np.arange(epochs.n_channels)
    if epochs.complete_channels is not None:
        channels = channels[np.isin(epochs.channel_labels, epochs.complete_channels)]
        if not len(channels):
            raise ValueError("No channel is good in all recordings, as this transformer needs.")
    pieces = []
    for index in np.arange(len(epochs))[:, np.newaxis]:
        piece = epochs.read(index, channels)
        if epochs.copying is not None:
            piece = epochs.copying(epochs, index, piece, 0, piece.shape[-1])
        pieces.append(piece[0])
    bounds = epochs.bounds()
    rows = [np.hstack(pieces[first:stop]) for first, stop in itertools.pairwise(bounds)]
    have_one_length = len({row.shape for row in rows}) == 1
    return np.stack(rows) if have_one_length else rows
