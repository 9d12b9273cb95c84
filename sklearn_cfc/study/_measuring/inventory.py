"""The table of a study's recordings, and that of its sensors."""

import numpy as np
import pandas as pd

from ..._input.channels import unusable_channels
from ..._utils.doubts import Doubts
from ..._utils.types import Array
from .._reading.signals import Signals
from .quality import LEFT_OUT

#: The columns of ``quality`` that users see, and how an item's rows are put together.
_SHOWN = {
    **dict.fromkeys(["seconds", *LEFT_OUT, "seconds_unused"], "sum"),
    "mains": "max",
    "blinks_per_minute": "mean",
    "beats_per_minute": "mean",
}


def summarise_recordings(quality: pd.DataFrame, item_of_row: Array) -> pd.DataFrame:
    """Return a line for each item that has rows."""
    by_item = quality.groupby(item_of_row)
    table = by_item.agg(_SHOWN)
    table.insert(0, "n_rows", by_item.size())
    flat = quality["flat_channels"][quality["flat_channels"] != ""]
    joined = flat.groupby(item_of_row[flat.index]).agg(_join_names)
    return table.assign(flat_channels=joined.reindex(table.index, fill_value=""))


def _join_names(lists: pd.Series) -> str:
    return ", ".join(dict.fromkeys(", ".join(lists).split(", ")))


def describe_items(signals: Signals, doubts: list[Doubts]) -> pd.DataFrame:
    """Return each item's name, the channels that it lacks, and the causes of its batch's doubts."""
    if signals.montage is None:
        names = [signals.epochs.row_name(row) for row in range(signals.epochs.n_rows)]
        bads = ", ".join(unusable_channels(signals.epochs))
        return pd.DataFrame(
            {"name": names, "bad_channels": bads, "absent_channels": "", "warnings": ""}
        )
    lines = []
    for batch, survey, causes in zip(signals.batches, signals.surveys, doubts):
        bad, absent = signals.montage.lacking(survey.header)
        lines.append((batch.name, ", ".join(bad), ", ".join(absent), ", ".join(causes)))
    return pd.DataFrame(lines, columns=["name", "bad_channels", "absent_channels", "warnings"])


def describe_sensors(signals: Signals) -> pd.DataFrame:
    """Return each channel's ``kind`` and its mean position ``x``, ``y``, ``z``, indexed by name."""
    epochs = signals.epochs
    first = epochs.sources[0]
    kinds = dict(zip(first.names or epochs.channel_labels, first.kinds or [""] * epochs.n_channels))
    kinds |= {name: "" for name in unusable_channels(epochs) if name not in kinds}

    known: dict[str, list[list[float]]] = {name: [] for name in kinds}
    headers = [survey.header for survey in signals.surveys]
    for source in epochs.sources if signals.montage is None else headers:
        if source.names is not None and source.places is not None:
            for name, place in zip(source.names, source.places):
                if name in known and place.any():
                    known[name].append(place.tolist())
    means = [
        np.mean(sorted(places), axis=0) if places else [np.nan] * 3 for places in known.values()
    ]
    table = pd.DataFrame(means, index=list(kinds), columns=["x", "y", "z"])
    return table.assign(kind=list(kinds.values()))
