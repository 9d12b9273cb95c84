"""The table of a study's recordings, and that of its sensors."""

from typing import Any

import numpy as np
import pandas as pd

from .._doubts import doubt, listing
from .._input.channels import unusable_channels
from .._input.epochs import EpochSet
from .._typing import Array
from ._measuring import Measured
from ._quality import STILL_IN
from ._signals import Signals


def summarise_recordings(quality: pd.DataFrame, item_of_row: Array) -> pd.DataFrame:
    """Return a line for each item that has rows. Seconds add up, and rates are averaged."""
    quality = quality.drop(columns=STILL_IN)
    by_item = quality.groupby(item_of_row)
    how: dict[str, Any] = {name: "sum" if "seconds" in name else "mean" for name in quality}
    how["mains"] = "max"
    del how["flat_channels"]
    table = by_item.agg(how)
    table.insert(0, "n_rows", by_item.size())
    flat = quality["flat_channels"][quality["flat_channels"] != ""]
    joined = flat.groupby(item_of_row[flat.index]).agg(_join_names)
    return table.assign(flat_channels=joined.reindex(table.index, fill_value=""))


def _join_names(lists: pd.Series) -> str:
    return ", ".join(dict.fromkeys(", ".join(lists).split(", ")))


def describe_items(signals: Signals, measured: list[Measured | None]) -> pd.DataFrame:
    """Return each item's name, the channels that it lacks, and the causes of its warnings."""
    if signals.cap is None:
        names = [signals.epochs.row_name(row) for row in range(signals.epochs.n_rows)]
        bads = ", ".join(unusable_channels(signals.epochs))
        return pd.DataFrame(
            {"name": names, "bad_channels": bads, "absent_channels": "", "warnings": ""}
        )
    lines = []
    for batch, survey, own in zip(signals.batches, signals.surveys, measured):
        bad, absent = signals.cap.lacking(survey.header)
        causes = survey.doubts | (own.doubts if own else {})
        lines.append((batch.name, *map(", ".join, (bad, absent, causes))))
    return pd.DataFrame(lines, columns=["name", "bad_channels", "absent_channels", "warnings"])


def doubt_missing_channels(signals: Signals, has_foreign_parts: bool) -> None:
    """Say which channels some recordings lack."""
    cap = signals.cap
    partial = [] if cap is None else [name for name in cap.in_use if name not in cap.complete]
    if not partial:
        return
    n_missing = np.array([source.is_missing.sum() for source in signals.epochs.sources])
    worst = signals.batches[n_missing.argmax()].name
    foreign = " Other people's transformers get only the channels that all recordings have."
    doubt(
        "missing channels",
        f"{np.count_nonzero(n_missing)} of {len(n_missing)} recordings lack a channel or mark it "
        f"as bad: {listing(partial, 8)}. Its features are NaN in those recordings alone."
        f"{foreign * has_foreign_parts} The most, {n_missing.max()} of "
        f"{signals.epochs.n_channels}, are missing in {worst}; study.recordings lists all.",
    )


def describe_sensors(epochs: EpochSet, positions: list[dict[str, Array]]) -> pd.DataFrame:
    """Return each channel's ``kind`` and its mean position ``x``, ``y``, ``z``, indexed by name."""
    source = epochs.sources[0]
    kinds = dict(
        zip(source.names or epochs.channel_labels, source.kinds or [""] * epochs.n_channels)
    )
    kinds |= {name: "" for name in unusable_channels(epochs) if name not in kinds}
    places = []
    for name in kinds:
        known = sorted(own[name].tolist() for own in positions if name in own)
        places.append(np.mean(known, axis=0) if known else [np.nan] * 3)
    table = pd.DataFrame(places, index=list(kinds), columns=["x", "y", "z"])
    return table.assign(kind=list(kinds.values()))
