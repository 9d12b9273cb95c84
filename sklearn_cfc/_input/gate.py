"""The input gate: whatever users pass becomes an ``EpochSet``, or a clear error."""

import math
import sys
from collections.abc import Iterable, Iterator
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import sparse

from .._checks import check_real, check_unique
from .._doubts import listing
from .._typing import Array
from .epochs import EpochSet
from .sources import Source, is_bad

_SHAPES = "X must have shape (n_epochs, n_channels, n_times), or (n_epochs, n_times) for 1 channel"


def as_epochs(X: Any) -> EpochSet:
    """Wrap arrays, MNE Epochs or a list of either. Arrays are not copied."""
    if isinstance(X, EpochSet):
        return X
    items = as_items(X)
    in_list = items is not None
    if not (items := [X] if items is None else items):
        raise ValueError("X has no epochs.")
    if any(is_mne(item, "io.BaseRaw") for item in items):
        raise TypeError(
            "X is a continuous mne.io.Raw recording. For one row a recording, wrap the estimator "
            "in Pooled. For one row an epoch, cut it first, for instance with "
            "mne.make_fixed_length_epochs(raw, duration=10)."
        )
    if in_list:
        check_unmixed(items, "item")
    sources = [as_source(item, is_epoch=in_list) for item in items]
    epochs = gather(sources, items, "epoch")
    return describe_mne(epochs, items) if sources[0].names else epochs


def as_items(X: Any) -> list[Any] | None:
    """Return the items of a list or of a column of objects, or None if ``X`` is neither."""
    if getattr(X, "shape", ())[1:] == (1,) and len(X) and np.asarray(X).dtype == object:
        X = np.asarray(X)[:, 0]  # a table of one such column
    is_column = getattr(X, "dtype", None) == np.dtype(object) and X.ndim == 1
    return list(X) if is_column or isinstance(X, list | tuple) else None


def check_unmixed(items: list[Any], what: str) -> None:
    """Refuse a list that holds both MNE's objects and others."""
    from_mne = [
        any(is_mne(item, kind) for kind in ("BaseEpochs", "io.BaseRaw", "Evoked")) for item in items
    ]
    if any(from_mne) and not all(from_mne):
        raise TypeError(
            f"X mixes MNE's objects with other things, first in {what} "
            f"{from_mne.index(not from_mne[0])}. Pass only those, or only arrays."
        )


def as_source(item: Any, is_epoch: bool) -> Source:
    """Wrap Epochs or an array. With ``is_epoch``, an array has no axis of epochs."""
    if is_mne(item, "BaseEpochs"):
        return Source.of_mne(item, _load(item), _annotated(item))
    if is_mne(item, "Evoked"):
        return Source.of_mne(item, _as_real(item.data)[np.newaxis])
    _refuse_lookalikes(item)
    array = _as_real(item)
    array = _as_3d(array[np.newaxis] if is_epoch else array)
    return Source(array, np.arange(array.shape[1]))


def gather(sources: list[Source], items: list[Any], what: str) -> EpochSet:
    """Return the epochs of all sources. Messages call each of the ``items`` a ``what``."""
    for index, source in enumerate(sources):
        if source.names is None and source.shape[1] != sources[0].shape[1]:
            raise ValueError(
                f"{what.capitalize()} {index} has {source.shape[1]} channels, but {what} 0 has "
                f"{sources[0].shape[1]}. An epoch must have shape (n_channels, n_times); are the "
                "time and channel axes swapped?"
            )
    counts, _, lengths = np.array([source.shape for source in sources]).T
    origin = np.arange(len(sources)).repeat(counts)
    number = np.arange(len(origin))
    return EpochSet(
        sources,
        source=origin,
        row=number - (counts.cumsum() - counts)[origin],
        offset=0 * number,
        length=lengths[origin],
        first_time=np.array([float(getattr(item, "tmin", 0)) for item in items])[origin],
        number=number,
    )


def identify(epochs: EpochSet, sfreq: Any, ch_names: Any) -> EpochSet:
    """Settle the rate and the channel names from the arguments and from what MNE tells."""
    if sfreq is None and epochs.sfreq is None:
        raise ValueError("sfreq is missing. Give the sampling rate in Hz, or pass mne.Epochs.")
    if sfreq is not None:
        sfreq = check_real(sfreq, "sfreq", 0)
        _check_sfreq(epochs, sfreq, "the sfreq argument is")
    names = epochs.ch_names
    if ch_names is not None:
        if isinstance(ch_names, str) or not isinstance(ch_names, Iterable):
            raise TypeError(f"ch_names must be a list of names, not {ch_names!r}.")
        given = [str(name) for name in ch_names]
        check_unique(given, "ch_names")
        if names is None:
            if len(given) != epochs.n_channels:
                raise ValueError(
                    f"ch_names has {len(given)} names, but X has {epochs.n_channels} channels."
                    + _swap_hint(epochs, len(given))
                )
            names = given
        elif given not in (names, epochs.sources[0].names):
            raise ValueError(
                "ch_names disagrees with the channels of the Epochs. It only names the channels "
                "of arrays: leave it out, and choose channels with epochs.pick."
            )
    n_channels, n_times = epochs.n_channels, epochs.length.max()
    if names is None and n_channels > n_times and n_channels >= min(400, 2 * n_times):
        raise ValueError(
            f"X has {n_channels} channels of only {n_times} samples. Are the time and channel axes "
            "swapped? The order is (n_epochs, n_channels, n_times). If the shape is right, confirm "
            "it by giving ch_names."
        )
    return replace(epochs, sfreq=sfreq or epochs.sfreq, ch_names=names)


def at_rate(epochs: EpochSet, sfreq: float) -> EpochSet:
    """Return the epochs with the rate that ``fit`` used, refusing another."""
    _check_sfreq(epochs, sfreq, "fit saw")
    return replace(epochs, sfreq=sfreq)


def time_axes(epochs: EpochSet) -> list[float]:
    """Return the distinct times at which the epochs start."""
    return np.unique(epochs.first_time * ~epochs.is_continuous()).tolist()


def on_axis(epochs: EpochSet, first_times: list[float], limits: tuple[Any, Any]) -> EpochSet:
    """Put arrays on the time axis that ``fit`` saw. MNE input has its own."""
    if epochs.sources[0].names is not None or first_times == [0]:
        return epochs
    if len(first_times) > 1 and limits != (None, None):
        raise ValueError(
            f"The Epochs at fit started at different times, {listing(first_times)} s, so tmin and "
            "tmax cannot be placed in an array. Pass Epochs."
        )
    return replace(epochs, first_time=np.full(len(epochs), first_times[0]))


def align(epochs: EpochSet, sfreq: float, ch_names: list[str], by_name: bool) -> EpochSet:
    """Return the channels that ``fit`` used, refusing input that does not match."""
    epochs = at_rate(epochs, sfreq)
    if by_name and epochs.sources[0].names is not None and epochs.ch_names != ch_names:
        epochs = epochs.pick(ch_names)
    if epochs.n_channels != len(ch_names):
        raise ValueError(
            f"X has {epochs.n_channels} channels, but fit saw {len(ch_names)}."
            + _swap_hint(epochs, len(ch_names))
        )
    return replace(epochs, ch_names=ch_names) if by_name else epochs


def _swap_hint(epochs: EpochSet, n_channels: int) -> str:
    return " Are the time and channel axes swapped?" if epochs.length[0] == n_channels else ""


def _check_sfreq(epochs: EpochSet, sfreq: float, whose: str) -> None:
    # FIF files store the rate in single precision.
    if epochs.sfreq is not None and abs(epochs.sfreq - sfreq) > 1e-6 * sfreq:
        raise ValueError(
            f"X has sfreq={epochs.sfreq:g} Hz, but {whose} {sfreq:g} Hz. "
            "Resample it, or correct sfreq."
        )


def _is_from_mne(item: Any) -> bool:
    kinds = () if type(item) is np.ndarray else type(item).__mro__
    return any(kind.__module__.startswith("mne.") for kind in kinds)


def is_mne(item: Any, path: str) -> bool:
    """Recognise an MNE object without importing MNE: if there is one, MNE is loaded already."""
    if not _is_from_mne(item):
        return False
    kind: Any = sys.modules["mne"]
    for name in path.split("."):
        kind = getattr(kind, name)
    return isinstance(item, kind)


def _refuse_lookalikes(item: Any) -> None:
    """Refuse what numpy would take for an array of time series, or make no sense of."""
    kind = type(item).__name__
    if _is_from_mne(item) and kind.endswith("SourceEstimate"):
        raise TypeError(
            f"X holds a {kind}. Pass np.stack([stc.data for stc in stcs]) with sfreq=stc.sfreq, or "
            "the time courses from mne.extract_label_time_course."
        )
    if _is_from_mne(item):
        raise TypeError(
            f"X holds MNE's {kind}, which is no time series. Pass the Epochs themselves."
        )
    if isinstance(item, Iterator):
        raise TypeError(f"X is a {kind}, which can be read only once. Pass list(X).")


def _as_real(item: Any) -> Array:
    if sparse.issparse(item):
        raise TypeError("X is sparse. Pass a dense array.")
    try:
        array = item if np.ma.is_masked(item) else np.asarray(item)
    except ValueError as error:
        raise ValueError("The channels of an epoch in X differ in length.") from error
    if array.dtype == object and not any(isinstance(value, str | bytes) for value in array.flat):
        try:
            array = array.astype(np.float64)
        except (TypeError, ValueError) as error:
            raise TypeError(
                f"X must hold real numbers or be mne.Epochs, but is a {type(item).__name__} "
                f"that does not: {error}."
            ) from error
    if array.dtype.kind == "c":
        raise ValueError("Complex data not supported: pass the real signal, which we filter.")
    if array.dtype.kind not in "biuf":
        kind = "text" if array.dtype.kind in "OSUT" else str(array.dtype)
        raise TypeError(f"X must hold real numbers, but holds {kind}.")
    return array


def _as_3d(array: Array) -> Array:
    if array.ndim not in (2, 3):
        remedy = {
            1: " Reshape a single trace with X[np.newaxis].",
            4: " For one row a recording, wrap the estimator in Pooled. For one row an epoch, join "
            "the recordings with np.concatenate. For a filter bank's array, with the bands last, "
            "pass the broadband signal: X.sum(axis=-1), if the bands tile it.",
        }
        raise ValueError(f"{_SHAPES}, but it is {array.ndim}-D.{remedy.get(array.ndim, '')}")
    array = array[:, np.newaxis] if array.ndim == 2 else array
    for size, what in zip(array.shape, ("epochs", "channels", "samples")):
        if not size:
            raise ValueError(f"X has no {what}.")
    return array


def describe_mne(epochs: EpochSet, items: list[Any]) -> EpochSet:
    """Add what MNE tells, and pick the data channels that are present and good in all items."""
    first = items[0]
    kinds = first.get_channel_types()
    try:
        data_kinds = set(first.get_channel_types(unique=True, only_data_chs=True)) - {"ref_meg"}
    except ValueError:
        data_kinds = set()
    good = {name for name, kind in zip(first.ch_names, kinds) if kind in data_kinds}
    for source in epochs.sources:
        good = good.intersection(source.names or ()).difference(source.bads)
    if not good:
        raise ValueError(
            f"X has no good data channels in common (types: {sorted(set(kinds))}). "
            "Check info['bads'] and the names, or set the types with epochs.set_channel_types."
        )
    epochs = replace(
        epochs,
        sfreq=float(first.info["sfreq"]),
        lowpass=min(item.info["lowpass"] or np.inf for item in items),
        highpass=max(item.info["highpass"] or 0 for item in items),
    )
    for index, item in enumerate(items):
        whose = f"recording {index} has" if epochs.is_pooled else "others in the list have"
        _check_sfreq(epochs, item.info["sfreq"], whose)
    return epochs.pick([name for name in first.ch_names if name in good])


def _load(epochs: Any) -> Array:
    if not len(epochs.events):
        raise ValueError("X has no epochs.")
    # Loading applies the rejection limits in place, so it must not happen to the caller's object.
    loaded = epochs if epochs.preload else epochs.copy()
    data = loaded.get_data(copy=False, verbose="error")
    if len(data) != len(epochs.events):
        raise ValueError(
            f"Loading rejects {len(epochs.events) - len(data)} of the {len(epochs.events)} epochs, "
            "so rows would not line up with your labels. Call epochs.drop_bad() first."
        )
    return _as_real(data)


def _annotated(epochs: Any) -> list[tuple[int, int, int]]:
    """Return the (epoch, start, stop) samples under ``BAD`` annotations and boundaries."""
    if epochs.annotations is None or not any(map(is_bad, epochs.annotations.description)):
        return []
    sfreq = epochs.info["sfreq"]
    return [
        (
            epoch,
            math.floor((onset - epochs.tmin) * sfreq + 0.01),
            math.ceil((onset + duration - epochs.tmin) * sfreq - 0.01),
        )
        for epoch, notes in enumerate(epochs.get_annotations_per_epoch())
        for onset, duration, description, *_ in notes
        if is_bad(description)
    ]
