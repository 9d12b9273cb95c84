"""The input gate: whatever users pass becomes an ``EpochSet``, or a clear error."""

from contextlib import nullcontext
from dataclasses import replace
from typing import Any

import numpy as np

from .._utils.checks import naming
from .._utils.types import Array
from .arrays import array_source
from .epochs import EpochSet
from .matching import check_rate
from .mne_objects import is_from_mne, is_raw, mne_source
from .sources import Source


def as_epochs(X: Any) -> EpochSet:
    """Take arrays, MNE Epochs or a list of either, for one row per epoch. Arrays are not copied."""
    if isinstance(X, EpochSet):
        return X
    listed = as_items(X)
    items = [X] if listed is None else listed
    if not items:
        raise ValueError("X has no epochs.")
    if any(map(is_raw, items)):
        raise TypeError(
            "X is a continuous mne.io.Raw recording. For one row per recording, wrap the estimator "
            "in Pooled. For one row per epoch, cut it first, for instance with "
            "mne.make_fixed_length_epochs(raw, duration=10)."
        )
    _check_unmixed(items, "item")
    sources = []
    for number, item in enumerate(items):
        is_one_of_several = listed is not None and is_from_mne(item)
        with naming(f"In item {number} of X") if is_one_of_several else nullcontext():
            sources.append(_as_source(item, is_epoch=listed is not None))
    return gather(sources, pools=False)


def as_recordings(X: Any) -> EpochSet:
    """Take one Raw, Epochs or array of epochs, or a list of them, for one row per recording."""
    if isinstance(X, EpochSet):
        return X
    listed = list(X) if getattr(X, "ndim", None) == 4 else as_items(X)
    items = [X] if listed is None else listed
    if not items:
        raise ValueError("X has no epochs: the list of recordings is empty.")
    _check_unmixed(items, "recording")
    sources = []
    for number, item in enumerate(items):
        with naming(f"In recording {number}"):
            sources.append(_as_source(item, is_epoch=listed is not None and _n_axes(item) < 3))
    return gather(sources, pools=True)


def as_items(X: Any) -> list[Any] | None:
    """Return the items of a list or of a column of objects, or None if ``X`` is neither."""
    if getattr(X, "shape", ())[1:] == (1,) and len(X) and np.asarray(X).dtype == object:
        X = np.asarray(X)[:, 0]  # a table of one such column
    is_column = getattr(X, "dtype", None) == np.dtype(object) and X.ndim == 1
    return list(X) if is_column or isinstance(X, list | tuple) else None


def _n_axes(item: Any) -> int:
    if isinstance(item, list | tuple):
        return 1 + _n_axes(item[0]) if item else 1
    return getattr(item, "ndim", 3)


def _check_unmixed(items: list[Any], what: str) -> None:
    from_mne = list(map(is_from_mne, items))
    if any(from_mne) and not all(from_mne):
        raise TypeError(
            f"X mixes MNE's objects with other things, first in {what} "
            f"{from_mne.index(not from_mne[0])}. Pass only those, or only arrays."
        )


def _as_source(item: Any, is_epoch: bool) -> Source:
    return mne_source(item) if is_from_mne(item) else array_source(item, is_epoch)


def gather(sources: list[Source], pools: bool) -> EpochSet:
    """Return the epochs of all sources. Each good stretch of a Raw is one."""
    places = [_places(source) for source in sources]
    origin = np.arange(len(sources)).repeat([len(table) for table in places])
    row, start, stop = np.concatenate(places).T.copy()
    first = sources[0]
    first_time = np.array([source.first_time for source in sources])[origin]
    epochs = EpochSet(
        sources,
        source=origin,
        row=row,
        offset=start,
        length=stop - start,
        first_time=first_time + start / (first.sfreq or 1),
        number=row if pools else np.arange(len(row)),
        recording=origin if pools else None,
        sfreq=first.sfreq,
        lowpass=min(source.lowpass for source in sources),
        highpass=max(source.highpass for source in sources),
    )
    if first.names is None:
        _check_channel_counts(sources, "recording" if pools else "epoch")
        return epochs
    for number, source in enumerate(sources):
        assert source.sfreq is not None
        whose = f"recording {number} has" if pools else "others in the list have"
        check_rate(first.sfreq, source.sfreq, whose)
    common, left_out = _common_channels(sources)
    return replace(epochs, left_out=left_out).pick(common)


def _places(source: Source) -> Array:
    """Return the row, the start and the stop of each epoch in a source's data."""
    if source.stretches is not None:
        return np.insert(source.stretches, 0, 0, axis=1)
    n_epochs, _, n_times = source.shape
    places = np.zeros((n_epochs, 3), np.int64)
    places[:, 0] = np.arange(n_epochs)
    places[:, 2] = n_times
    return places


def _check_channel_counts(sources: list[Source], what: str) -> None:
    for index, source in enumerate(sources):
        if source.shape[1] != sources[0].shape[1]:
            raise ValueError(
                f"{what.capitalize()} {index} has {source.shape[1]} channels, but {what} 0 has "
                f"{sources[0].shape[1]}. An epoch must have shape (n_channels, n_times); are the "
                "time and channel axes swapped?"
            )


def _common_channels(sources: list[Source]) -> tuple[list[str], list[str]]:
    """Return the first source's data channels that are good in all, and the other good ones."""
    names = [source.names or [] for source in sources]
    common = [names[0][pick] for pick in sources[0].picks]
    for source, its_names in zip(sources[1:], names[1:]):
        found = source.positions(names[0])
        common = [c for c in common if c in found and its_names[found[c]] not in source.bads]
    if not common:
        raise ValueError(
            f"X has no good data channels in common (types: {sorted(set(sources[0].kinds or ()))})"
            ". Check info['bads'] and the names, or set the types with epochs.set_channel_types."
        )
    left_out: dict[str, str] = {}  # by any case
    for source, its_names in zip(sources, names):
        for pick in np.setdiff1d(source.picks, list(source.positions(common).values())):
            left_out.setdefault(its_names[pick].casefold(), its_names[pick])
    return common, list(left_out.values())
