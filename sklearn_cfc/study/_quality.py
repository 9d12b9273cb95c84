"""How much signal each row is measured on, and what was wrong with the rest."""

import numpy as np

from .._artifacts.blinks import find_blinks
from .._artifacts.heartbeat import find_pulse
from .._artifacts.losses import count_losses
from .._artifacts.mains import mains_frequencies
from .._artifacts.mains_in_bands import left_lines
from .._artifacts.marks import KINDS
from .._artifacts.rows import Rows
from .._input.epochs import Cleaning, EpochSet
from .._input.sites import good_channels
from .._typing import Array
from ._power import View

#: The columns for the seconds that are left out, by cause.
LEFT_OUT = [f"seconds_{kind}" for kind in KINDS]
#: The columns for what stays in the measured signal. They are not shown to users.
STILL_IN = ["blinks_kept", "beats_kept", "pulse_kept", "mains_kept"]
_ON_THE_SCALP = ("eeg", "mag", "grad", "csd")


def assess(views: list[View], signals: list[EpochSet]) -> dict[str, Array]:
    """Return columns with a value for each row. Where views differ, the poorest speaks."""
    tables = [_assess_view(view, own) for view, own in zip(views, signals)]
    poorest = np.argmin([table["seconds"] for table in tables], axis=0)
    rows = np.arange(len(poorest))
    columns = {name: np.stack([own[name] for own in tables]) for name in tables[0]}
    return {
        name: np.fmax.reduce(own) if name in STILL_IN else own[poorest, rows]
        for name, own in columns.items()
    }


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
        "mains_kept": _mains_kept(rows),
        **_blinks(rows, view.cleaning or Cleaning()),
        **_pulse(rows, view.cleaning or Cleaning()),
    }


def _blinks(rows: Rows, cleaning: Cleaning) -> dict[str, Array]:
    """Count blinks and large eye movements, where there are channels that would show them."""
    epochs = rows.epochs
    assert epochs.sfreq is not None
    blinks = find_blinks(epochs, cleaning.blinks or "auto")
    first, last = rows.stretches[blinks.epoch].T
    measured = blinks.epoch[(blinks.start < last) & (blinks.stop > first)]
    starts = rows.bounds[:-1]
    n_blinks = np.add.reduceat(np.bincount(measured, minlength=len(epochs)), starts)
    n_seen = np.add.reduceat(np.diff(rows.stretches)[:, 0] * ~blinks.is_blind, starts)
    is_known = blinks.is_searched[starts] & (n_seen > 0)
    rate = 60 * epochs.sfreq * n_blinks / np.where(is_known, n_seen, np.nan)
    source = epochs.sources[0]
    is_on_scalp = source.kinds is None or np.isin(source.kinds, _ON_THE_SCALP)[source.picks].any()
    are_kept = is_on_scalp and cleaning.blinks is None
    return {"blinks_per_minute": rate, "blinks_kept": rate if are_kept else np.nan * rate}


def _pulse(rows: Rows, cleaning: Cleaning) -> dict[str, Array]:
    """Return the pace of the heart, and the share of the channels that show its beats."""
    epochs = rows.epochs
    has_ecg = "ecg" in good_channels(epochs, epochs.sources[0]).kinds
    rate, share = np.full((2, len(rows)), np.nan)
    # Searching many short epochs takes long, so it needs a reason.
    if cleaning.heartbeat or epochs.is_pooled or has_ecg or rows.scan.has_pulses.any():
        rate, share = find_pulse(epochs, cleaning.heartbeat or "auto").by_row(epochs)
    share = np.nan_to_num(share) if cleaning.heartbeat is None else np.nan * share
    return {
        "beats_per_minute": rate,
        "beats_kept": np.where(share > 0, rate, np.nan),
        "pulse_kept": share,
    }


def _mains_kept(rows: Rows) -> Array:
    """Return the decibels by which the highest line that is left stands out, in the mean trace."""
    left = left_lines(rows)
    if left is None:
        return np.zeros(len(rows))
    decibels = 10 * np.log10(1 + left.widths.max(axis=2) / rows.scan.spacing).mean(axis=1)
    return np.add.reduceat(decibels, rows.bounds[:-1]) / np.diff(rows.bounds)


def _mains(rows: Rows) -> Array:
    """Return the mains frequency that each row shows as recorded, or NaN."""
    found = rows.scan
    frequencies = np.full(len(rows), np.nan)
    for base in reversed(mains_frequencies(found)):
        shows = found.has_line[..., found.lines.base == base].any(axis=(1, 2))
        frequencies[np.logical_or.reduceat(shows, rows.bounds[:-1])] = base
    return frequencies
