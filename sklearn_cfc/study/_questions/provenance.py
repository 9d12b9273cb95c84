"""What the methods text needs to know of a study's signals, as plain values."""

from typing import Any

import numpy as np

from ..._anatomy.extractors import extractors
from ..._artifacts.marks import KINDS
from .._record import Record


def record_signals(record: Record) -> dict[str, Any] | None:
    """Return None for features from elsewhere."""
    if record.estimator is None:
        return None
    quality = record.quality
    leaves = extractors(record.estimator)
    requests = [request for leaf in leaves for request in leaf.requests() if request]
    subtracts_beats = any(request.heartbeat for request in requests)
    branches = [branch for leaf in leaves for branch in leaf.branches()]
    return {
        "estimator": record.estimator,
        "versions": record.versions,
        "unit": "recording" if any(leaf.pools for leaf in leaves) else "epoch",
        "seconds": quality["seconds"].to_numpy(),
        "left_out": {kind: float(quality[f"seconds_{kind}"].sum()) for kind in (*KINDS, "unused")},
        "n_with_beats": int(np.sum(quality["beats_per_minute"] > 0)) if subtracts_beats else None,
        "n_with_mains": int(np.sum(quality["mains"] > 0)) if requests else None,
        "has_several_measures": len(branches) > 1,
        "n_items": len(record.items),
        "n_items_used": len(np.unique(record.item_of_row)),
        "n_features": len(record.features),
        "n_measured_features": sum(leaf.transformer._width() for leaf in leaves if leaf.is_ours),
        "lacking": record.lacking_channels().sum().to_dict(),
    }
