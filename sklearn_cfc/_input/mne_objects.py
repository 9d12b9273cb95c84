"""MNE's objects as a ``Source``. MNE is never imported: if there is one, it is loaded already."""

import sys
from typing import Any

import numpy as np

from .._utils.doubts import doubt, listing
from .._utils.types import Array
from .annotations import epoch_spans, raw_spans
from .arrays import as_real
from .sources import Source

_MOST_OF_A_PROJECTOR = 0.8  # of its squared length


def is_from_mne(item: Any) -> bool:
    """Tell whether an item is of any class of MNE's."""
    kinds = () if type(item) is np.ndarray else type(item).__mro__
    return any(kind.__module__.startswith("mne.") for kind in kinds)


def is_raw(item: Any) -> bool:
    """Tell whether an item is a continuous recording."""
    return is_from_mne(item) and isinstance(item, sys.modules["mne"].io.BaseRaw)


def mne_source(item: Any) -> Source:
    """Describe a Raw, Epochs or an Evoked. Its good data channels are picked."""
    mne = sys.modules["mne"]
    particulars: dict[str, Any]
    if is_raw(item):
        stretches, bad_spans = raw_spans(item)
        particulars = {"data": item, "stretches": stretches, "bad_spans": bad_spans}
        particulars["projector"] = _pending_projector(item)
    elif isinstance(item, mne.BaseEpochs):
        particulars = {"data": _load(item), "bad_spans": epoch_spans(item)}
    elif isinstance(item, mne.Evoked):
        particulars = {"data": as_real(item.data)[np.newaxis]}
    else:
        raise TypeError(_refusal(type(item).__name__))
    if not is_raw(item):
        particulars["first_time"] = float(item.tmin)
        _doubt_pending_projectors(item)

    kinds = item.get_channel_types()
    is_good = ~np.isin(item.ch_names, item.info["bads"])
    return Source(
        picks=np.flatnonzero(np.isin(kinds, _data_kinds(item)) & is_good),
        names=item.ch_names,
        bads=item.info["bads"],
        kinds=kinds,
        places=np.nan_to_num([channel["loc"][:3] for channel in item.info["chs"]]),
        sfreq=float(item.info["sfreq"]),
        lowpass=item.info["lowpass"] or np.inf,
        highpass=item.info["highpass"] or 0,
        **particulars,
    )


def _refusal(kind: str) -> str:
    if kind.endswith("SourceEstimate"):
        return (
            f"X holds a {kind}. Pass np.stack([stc.data for stc in stcs]) with sfreq=stc.sfreq, or "
            "the time courses from mne.extract_label_time_course."
        )
    return f"X holds MNE's {kind}, which is no time series. Pass the Epochs themselves."


def _data_kinds(item: Any) -> list[str]:
    try:
        kinds = item.get_channel_types(unique=True, only_data_chs=True)
    except ValueError:  # there are none
        return []
    return [kind for kind in kinds if kind != "ref_meg"]


def _pending_projector(raw: Any) -> Array | None:
    """Return the matrix that ``apply_proj`` would apply, as Epochs do when they are cut."""
    if all(projector["active"] for projector in raw.info["projs"]):
        return None
    _doubt_cut_projectors(raw)
    identity = np.eye(len(raw.ch_names))
    each_channel = sys.modules["mne"].EvokedArray(identity, raw.info.copy(), verbose="error")
    return each_channel.apply_proj(verbose="error").data


def _doubt_cut_projectors(raw: Any) -> None:
    """Doubt a projector of which so little is left that it mixes the remaining channels."""
    for projector in raw.info["projs"]:
        vectors = projector["data"]["data"]  # (n_vectors, n_channels)
        is_kept = np.isin(projector["data"]["col_names"], raw.ch_names)
        kept_share = np.sum(vectors[:, is_kept] ** 2) / np.sum(vectors**2)
        if not projector["active"] and 0 < kept_share < _MOST_OF_A_PROJECTOR:
            doubt(
                "projectors",
                f"The projector {projector['desc']!r} was made for {len(is_kept)} channels, and is "
                f"applied to the {is_kept.sum()} of them that are left. That mixes their signals. "
                "Call apply_proj() before you pick channels, or del_proj() to do without it.",
            )


def _doubt_pending_projectors(item: Any) -> None:
    pending = [projector["desc"] for projector in item.info["projs"] if not projector["active"]]
    if pending:
        doubt(
            "projectors",
            f"X has projectors that are not applied: {listing(pending, 3)}. It is measured without "
            "them. Call apply_proj() to use them, or del_proj() to say that this is meant.",
        )


def _load(epochs: Any) -> Array:
    if not len(epochs.events):
        raise ValueError("The Epochs object has no epochs. Were all rejected? Leave it out.")
    # Loading applies the rejection limits in place, so it must not happen to the caller's object.
    loaded = epochs if epochs.preload else epochs.copy()
    data = loaded.get_data(copy=False, verbose="error")
    if len(data) != len(epochs.events):
        raise ValueError(
            f"Loading rejects {len(epochs.events) - len(data)} of the {len(epochs.events)} epochs, "
            "so rows would not line up with your labels. Call epochs.drop_bad() first."
        )
    return as_real(data)
