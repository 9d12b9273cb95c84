"""Fitting and running the extractors of an estimator: signals in, features out.

Other people's transformers cannot be told that a channel is missing. ``complete`` names the
channels that all recordings have, which are the ones that they get. None stands for all.
"""

import itertools
from collections.abc import Iterator
from contextlib import contextmanager
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from sklearn import get_config

from ..._anatomy.extractors import Extractor
from ..._anatomy.stand_ins import as_numbers, fit_step
from ..._engine.amounts import UNEQUAL_AMOUNTS
from ..._input.epochs import EpochSet
from ..._input.gate import as_epochs, as_recordings
from ..._rows.copies import scramble
from ..._utils.doubts import Doubts, collecting
from ..._utils.memo import Memo
from ..._utils.types import Array
from ...measures._bases.lengths import UNEQUAL_LENGTHS

_SAMPLES_SHARE = 0.25  # of the working memory


def room_for_samples() -> float:
    """Return the bytes that a copy of some signals may take, to spare reading or cleaning again."""
    return _SAMPLES_SHARE * get_config()["working_memory"] * 2**20


@contextmanager
def collecting_of_extractors() -> Iterator[Doubts]:
    """Collect doubts, but for those about unequal rows: a study judges that over all its rows."""
    with collecting() as doubts:
        yield doubts
    doubts.pop(UNEQUAL_AMOUNTS, None)
    doubts.pop(UNEQUAL_LENGTHS, None)


def fit_extractors(
    leaves: list[Extractor],
    epochs: EpochSet,
    y: Array | None = None,
    groups: Array | None = None,
    complete: list[str] | None = None,
) -> Doubts:
    """Fit in place all that is not frozen."""
    epochs = replace(epochs, memo=Memo(room_for_samples()))
    fitted: set[int] = set()  # members of a union may share the steps before them
    with collecting_of_extractors() as doubts:
        for leaf in leaves:
            X: Any = _as_arrays(epochs, complete) if leaf.takes_arrays else epochs
            for step in leaf.before:
                if id(step) not in fitted:
                    fit_step(step, X, y, groups)
                    fitted.add(id(step))
                X = step.transform(X)
            if not leaf.is_frozen:
                fit_step(leaf.transformer, list(X) if leaf.before and leaf.pools else X, y, groups)
    return doubts


def signals_of(leaf: Extractor, epochs: EpochSet, complete: list[str] | None) -> EpochSet:
    """Return what reaches a transformer of ours. For any other, the epochs as they are."""
    if not (leaf.is_ours and leaf.before):
        return epochs
    X = _as_arrays(epochs, complete)
    for step in leaf.before:
        X = step.transform(X)
    passed = as_recordings(list(X)) if leaf.pools else replace(as_epochs(X), number=epochs.number)
    return replace(passed, sfreq=leaf.transformer.sfreq_, memo=Memo(epochs.memo.room))


def extract(leaf: Extractor, signals: EpochSet, complete: list[str] | None) -> Array:
    """Return (n_rows, n_columns) of the ``signals_of`` a fitted extractor, with NaN for gaps."""
    if leaf.is_ours:
        return leaf.transformer._transform(signals)
    X: Any = _as_arrays(signals, complete)
    for step in *leaf.before, leaf.transformer:
        X = step.transform(X)
    values = as_numbers(X)
    if values.ndim != 2 or len(values) != signals.n_rows:
        raise ValueError(
            f"The estimator must give (n_rows, n_features) for the {signals.n_rows} rows, but "
            f"gives the shape {values.shape}."
        )
    return np.where(np.isfinite(values), values, np.nan)


def describe(leaf: Extractor) -> pd.DataFrame | None:
    """Return a line for each column of a fitted extractor of ours, with its private traits."""
    return leaf.transformer._describe() if leaf.is_ours else None


def _as_arrays(epochs: EpochSet, complete: list[str] | None) -> Array | list[Array]:
    """Return each row as (n_channels, n_times), with its pieces end to end."""
    channels = np.arange(epochs.n_channels)
    if complete is not None:
        channels = channels[np.isin(epochs.channel_labels, complete)]
        if not len(channels):
            raise ValueError("No channel is good in all recordings, as this transformer needs.")
    pieces = []
    for index in np.arange(len(epochs))[:, np.newaxis]:
        piece = epochs.read(index, channels)
        if epochs.scrambling is not None:
            piece = scramble(epochs, index, piece, 0, piece.shape[-1])
        pieces.append(piece[0])
    bounds = epochs.bounds()
    rows = [np.hstack(pieces[first:stop]) for first, stop in itertools.pairwise(bounds)]
    have_one_length = len({row.shape for row in rows}) == 1
    return np.stack(rows) if have_one_length else rows
