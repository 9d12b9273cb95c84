"""How much signal each row is measured on, and what was wrong with the rest."""

import numpy as np

from .._artifacts.losses import count_losses
from .._artifacts.mains import mains_frequencies
from .._artifacts.marks import KINDS
from .._artifacts.rows import Rows
from .._input.epochs import EpochSet
from .._typing import Array
from ._power import View

#: The columns for the seconds that are left out, by cause.
LEFT_OUT = [f"seconds_{kind}" for kind in KINDS]


def assess(views: list[View], signals: list[EpochSet]) -> dict[str, Array]:
    """Return columns with a value for each row. Where views differ, the poorest speaks."""
    tables = [_assess_view(view, own) for view, own in zip(views, signals)]
    poorest = np.argmin([table["seconds"] for table in tables], axis=0)
    rows = np.arange(len(poorest))
    return {name: np.stack([own[name] for own in tables])[poorest, rows] for name in tables[0]}


def _assess_view(view: View, signals: EpochSet) -> dict[str, Array]:
    """Seconds are means over the channels that have any signal."""
    rows = Rows(*view.of(signals).stretches(view.tmin, view.tmax))
    epochs = rows.epochs
    assert epochs.sfreq is not None
    n_good, n_lost = count_losses(rows, view.tmin, view.tmax)
    is_present = ~epochs.is_missing()[rows.bounds[:-1]]
    is_live = n_good > 0
    is_counted = np.where(is_live.any(axis=1, keepdims=True), is_live, is_present)

    def seconds(n_samples: Array) -> Array:
        n_counted = np.maximum(is_counted.sum(axis=1), 1)
        return np.sum(n_samples * is_counted, axis=1) / n_counted / epochs.sfreq

    n_measured = np.minimum(n_good, epochs.n_wanted or np.inf)
    names = np.array(view.ch_names, object)
    return {
        "seconds": seconds(n_measured),
        **dict(zip(LEFT_OUT, map(seconds, n_lost))),
        "seconds_unused": seconds(n_good - n_measured),
        "flat_channels": np.array([", ".join(names[own]) for own in is_present & ~is_live], object),
        "mains": _mains(rows),
    }


def _mains(rows: Rows) -> Array:
    """Return the mains frequency that each row shows as recorded, or NaN."""
    found = rows.scan
    frequencies = np.full(len(rows), np.nan)
    for base in reversed(mains_frequencies(found)):
        shows = found.has_line[..., found.lines.base == base].any(axis=(1, 2))
        frequencies[np.logical_or.reduceat(shows, rows.bounds[:-1])] = base
    return frequencies
