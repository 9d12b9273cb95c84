"""What the methods text needs to know of a study's signals, as plain values."""

from collections import Counter
from typing import Any

import numpy as np
import pandas as pd

from .._anatomy import extractors
from .._artifacts.marks import KINDS
from .._typing import Array
from ._record import Record


def record_signals(
    record: Record, item_of_row: Array, items: pd.DataFrame | int
) -> dict[str, Any] | None:
    """Return None for features from elsewhere.

    ``items`` is a study's table of all that it was given, or for input in memory just their number.
    """
    if record.estimator is None:
        return None
    quality = record.quality
    leaves = extractors(record.estimator)
    requests = [request for leaf in leaves for request in leaf.requests() if request]
    subtracts_beats = any(request.heartbeat for request in requests)
    lists = [quality["flat_channels"].to_numpy()]
    if not isinstance(items, int):
        lists += [
            items[name].to_numpy()[item_of_row] for name in ("bad_channels", "absent_channels")
        ]
    branches = [branch for leaf in leaves for branch in leaf.branches()]
    in_use = {name for branch in branches for name in branch.measure.ch_names_}
    n_rows_lacking: Counter[str] = Counter()
    for of_row in zip(*lists):  # each entry is text, such as "C3, O1"
        names = {name for entry in of_row for name in entry.split(", ")}
        n_rows_lacking.update(names & in_use)
    return {
        "estimator": record.estimator,
        "unit": "recording" if any(leaf.pools for leaf in leaves) else "epoch",
        "seconds": quality["seconds"].to_numpy(),
        "left_out": {kind: float(quality[f"seconds_{kind}"].sum()) for kind in (*KINDS, "unused")},
        "n_with_beats": int(np.sum(quality["beats_per_minute"] > 0)) if subtracts_beats else None,
        "n_with_mains": int(np.sum(quality["mains"] > 0)) if requests else None,
        "has_several_measures": len(branches) > 1,
        "n_items": items if isinstance(items, int) else len(items),
        "n_items_used": len(np.unique(item_of_row)),
        "n_features": len(record.features),
        "n_measured_features": sum(leaf.transformer._width() for leaf in leaves if leaf.is_ours),
        "lacking": dict(sorted(n_rows_lacking.items())),
    }
