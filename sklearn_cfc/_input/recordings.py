"""The gate for whole recordings, each of which is to be one row."""

from dataclasses import replace
from typing import Any

import numpy as np

from .._checks import naming
from .._typing import Array
from .epochs import EpochSet
from .gate import as_items, as_source, check_unmixed, describe_mne, gather, is_mne
from .sources import Source, is_bad

_SHORTEST = 8  # samples between two annotations; fewer cannot be filtered


def as_recordings(X: Any) -> EpochSet:
    """Wrap one Raw, Epochs or array of epochs, or a list of them."""
    if isinstance(X, EpochSet):
        return X
    items = list(X) if getattr(X, "ndim", None) == 4 else as_items(X)
    in_list = items is not None
    if not (items := [X] if items is None else items):
        raise ValueError("X has no epochs: the list of recordings is empty.")

    check_unmixed(items, "recording")
    sources, stretches = [], {}
    for number, item in enumerate(items):
        with naming(f"In recording {number}"):
            if is_mne(item, "io.BaseRaw"):
                sources.append(Source.of_mne(item, item))
                stretches[number] = _good_stretches(item)
            else:
                sources.append(as_source(item, is_epoch=in_list and _n_axes(item) < 3))
    epochs = gather(sources, items, "recording")

    counts = np.array([len(stretches.get(k, [0])) for k in epochs.source.tolist()])
    epochs = epochs.take(np.repeat(np.arange(len(epochs)), counts))
    for number, edges in stretches.items():
        own = epochs.source == number
        epochs.offset[own], epochs.length[own] = edges[:, 0], edges[:, 1] - edges[:, 0]
        epochs.first_time[own] = edges[:, 0] / items[number].info["sfreq"]
    epochs = replace(epochs, recording=epochs.source, number=epochs.row)
    return describe_mne(epochs, items) if sources[0].names else epochs


def _n_axes(item: Any) -> int:
    if isinstance(item, list | tuple):
        return 1 + _n_axes(item[0]) if item else 1
    return getattr(item, "ndim", 3)


def _good_stretches(raw: Any) -> Array:
    """Return the (start, stop) samples between a Raw's ``BAD`` annotations and boundaries."""
    notes = raw.annotations
    bad = np.array([is_bad(description) for description in notes.description], bool)
    onsets = notes.onset[bad] - raw.first_time
    times = np.column_stack([onsets, onsets + notes.duration[bad]])[np.argsort(onsets)]
    # Outward to whole samples, but for the rounding of the times that MNE stores.
    samples = np.clip(times * raw.info["sfreq"], 0, raw.n_times)
    starts = np.append(0, np.maximum.accumulate(np.ceil(samples[:, 1] - 0.01)))
    stops = np.append(np.floor(samples[:, 0] + 0.01), raw.n_times)
    stretches = np.column_stack([starts, stops])[stops - starts >= _SHORTEST]
    if not len(stretches):
        raise ValueError("BAD annotations cover all of it. Leave the recording out.")
    return stretches.astype(int)
