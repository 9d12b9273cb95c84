"""Cutting a study into *batches*, which are opened, measured and cached one by one.

A batch is one recording, or some epochs of an array.
"""

from collections.abc import Callable
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._input.epochs import EpochSet, in_runs
from ..._input.gate import gather
from ..._input.mne_objects import is_from_mne, is_raw, mne_source
from ..._input.sources import Source
from ..._utils.memo import Memo
from ..._utils.types import Array
from .files import is_path, open_file

#: Stands for a recording's name in messages, so that what is cached does not depend on the name.
THIS_RECORDING = "{recording}"
_BATCH_SAMPLES = 2**21


class Opened(NamedTuple):
    """A batch with its samples at hand."""

    epochs: EpochSet
    metadata: pd.DataFrame | None = None  # a line for each of the Epochs


class Recording(NamedTuple):
    """An item of X, which a worker opens by itself."""

    name: str
    item: Any  # a path, a Raw or Epochs
    read: Callable[[Any], Any] | None
    pools: bool | None  # whether it gives one row; None leaves that to whether it is continuous

    def open(self) -> Opened:
        """Return the recording with its own channels."""
        recording = self.item
        if self.read is not None:
            recording = self.read(self.item)
            if not is_from_mne(recording):
                raise TypeError(
                    f"read must return a Raw or Epochs, not {type(recording).__name__}."
                )
        elif is_path(self.item):
            recording = open_file(self.item)
        elif not is_from_mne(recording):
            raise ValueError(
                f"It is no path, but {recording!r:.40}. Leave the lines of missed visits out of "
                "the table."
            )
        if recording is not self.item and hasattr(recording, "drop_bad"):
            recording = recording if recording.preload else recording.copy().load_data()
        if is_raw(recording) and self.pools is False:
            raise TypeError(
                "It is continuous. For one row per recording, wrap the estimator in Pooled. For "
                "one row per epoch, cut it in read, with mne.make_fixed_length_epochs."
            )
        source = mne_source(recording)._replace(name=THIS_RECORDING)
        epochs = gather([source], pools=bool(self.pools) or is_raw(recording))
        metadata = None if epochs.is_pooled else epochs_metadata(recording)
        return Opened(epochs, metadata)

    def portable(self) -> "Recording":
        return self


class Slice(NamedTuple):
    """Some rows of signals that are in memory."""

    name: str
    epochs: EpochSet

    def open(self) -> Opened:
        return Opened(replace(self.epochs, memo=Memo()))  # what is found goes with the batch

    def portable(self) -> "Slice":
        """Return the same without the other rows' samples, for a worker in another process."""
        epochs = self.epochs
        row = epochs.row.copy()
        sources = []
        for number, source in enumerate(epochs.sources):
            is_from_source = epochs.source == number
            kept, row[is_from_source] = np.unique(row[is_from_source], return_inverse=True)
            sources.append(source if len(kept) == source.shape[0] else _only(source, kept))
        return Slice(self.name, replace(epochs, sources=sources, row=row))


Batch = Recording | Slice


def slice_rows(epochs: EpochSet) -> list[Slice]:
    """Cut signals into recordings, or into runs of epochs."""
    n_samples = epochs.n_channels * epochs.length.mean()
    runs = in_runs(np.arange(epochs.n_rows), 1 if epochs.is_pooled else _BATCH_SAMPLES / n_samples)
    slices = []
    for rows in runs:
        part = epochs.take_rows(rows)
        numbers, source = np.unique(part.source, return_inverse=True)
        sources = [part.sources[number] for number in numbers]
        name = f"epochs {rows[0]} to {rows[-1]}"
        if epochs.is_pooled:
            name = epochs.row_name(rows[0])
            sources = [sources[0]._replace(name=THIS_RECORDING)]
        slices.append(Slice(name, replace(part, sources=sources, source=source, left_out=[])))
    return slices


def _only(source: Source, epochs: Array) -> Source:
    place = {epoch: number for number, epoch in enumerate(epochs.tolist())}
    spans = [s._replace(epoch=place[s.epoch]) for s in source.bad_spans if s.epoch in place]
    return source._replace(data=source.data[epochs], bad_spans=spans)


def epochs_metadata(epochs: Any) -> pd.DataFrame | None:
    """Return the Epochs' own metadata, with the name of each one's event."""
    if not hasattr(epochs, "events"):
        return None
    table = pd.DataFrame(index=range(len(epochs.events)))
    if epochs.metadata is not None:
        table = pd.DataFrame(epochs.metadata).reset_index(drop=True)
    if "event" in table or len(epochs.event_id) < 2:
        return table
    names = {code: name for name, code in epochs.event_id.items()}
    return table.assign(event=[names.get(code, str(code)) for code in epochs.events[:, 2]])
