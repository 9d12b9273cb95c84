"""What the methods text needs to know of a study's signals, as plain values."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from .._anatomy import extractors
from .._artifacts.marks import KINDS
from ._record import Record


def record_signals(record: Record, items: pd.DataFrame | None = None) -> dict[str, Any] | None:
    """Return None for features from elsewhere. ``items`` has each row's line of a study's items."""
    if record.estimator is None:
        return None
    quality = record.quality
    leaves = extractors(record.estimator)
    requests = [request for leaf in leaves for request in leaf.requests() if request]
    subtracts_beats = any(request.heartbeat for request in requests)
    lists = [quality["flat_channels"].to_numpy()]
    if items is not None:
        lists += [items[name].to_numpy() for name in ("bad_channels", "absent_channels")]
    in_use = {name for leaf in leaves for own in leaf.branches() for name in own.measure.ch_names_}
    by_row = (in_use & set(", ".join(own).split(", ")) for own in zip(*lists))
    return {
        "estimator": record.estimator,
        "unit": "recording" if any(leaf.pools for leaf in leaves) else "epoch",
        "seconds": quality["seconds"].to_numpy(),
        "left_out": {kind: float(quality[f"seconds_{kind}"].sum()) for kind in (*KINDS, "unused")},
        "n_with_beats": int(np.sum(quality["beats_per_minute"] > 0)) if subtracts_beats else None,
        "lacking": dict(sorted(Counter(name for own in by_row for name in own).items())),
    }
