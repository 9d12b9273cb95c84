"""How much signal each row is measured on, and what was wrong with the rest."""

import numpy as np

from ..._artifacts.blinks import find_blinks
from ..._artifacts.heart.pulse import find_pulse
from ..._artifacts.mains.frequencies import mains_frequencies
from ..._artifacts.mains.in_bands import left_lines
from ..._artifacts.marks import KINDS
from ..._input.epochs import Cleaning, EpochSet
from ..._input.sites import good_channels
from ..._rows.losses import count_losses
from ..._rows.rows import Rows
from ..._utils.types import Array
from .power import SignalSelection

#: The columns for the seconds that are left out, by cause.
LEFT_OUT = [f"seconds_{kind}" for kind in KINDS]
#: The columns for what stays in the measured signal. They are not shown to users.
STILL_IN = ["blinks_kept", "beats_kept", "pulse_kept", "mains_kept"]
#: Nor is this one: the pace of the beats that were subtracted, or NaN.
SUBTRACTED = "beats_subtracted"
_ON_THE_SCALP = ("eeg", "mag", "grad", "csd")


def assess(selected: list[tuple[SignalSelection, EpochSet]]) -> dict[str, Array]:
    """Return columns with a value for each row.

    Where the selections differ, the one with the least signal speaks. Of artefacts, the most
    counts.
    """
    tables = [_assess_selection(selection, signals) for selection, signals in selected]
    if not tables:
        return {}
    poorest = np.argmin([table["seconds"] for table in tables], axis=0)
    rows = np.arange(len(poorest))
    columns = {}
    for name in tables[0]:
        values = np.stack([table[name] for table in tables])  # (n_selections, n_rows)
        is_an_artefact = name in (*STILL_IN, SUBTRACTED)
        columns[name] = np.fmax.reduce(values) if is_an_artefact else values[poorest, rows]
    return columns


def _assess_selection(selection: SignalSelection, signals: EpochSet) -> dict[str, Array]:
    """Seconds are means over the channels that have any signal."""
    rows = Rows(*selection.of(signals).stretches(selection.tmin, selection.tmax))
    epochs = rows.epochs
    assert epochs.sfreq is not None
    n_good, n_lost = count_losses(rows, selection.tmin, selection.tmax)
    is_present = ~epochs.is_missing()[rows.bounds[:-1]]
    is_live = n_good > 0
    is_counted = np.where(is_live.any(axis=1, keepdims=True), is_live, is_present)

    def seconds(n_samples: Array) -> Array:
        n_counted = np.maximum(is_counted.sum(axis=1), 1)
        return np.sum(n_samples * is_counted, axis=1) / n_counted / epochs.sfreq

    n_measured = np.minimum(n_good, epochs.n_wanted or np.inf)
    names = np.array(selection.ch_names, object)
    is_flat = is_present & ~is_live  # (n_rows, n_channels)
    return {
        "seconds": seconds(n_measured),
        **dict(zip(LEFT_OUT, map(seconds, n_lost))),
        "seconds_unused": seconds(n_good - n_measured),
        "flat_channels": np.array([", ".join(names[in_row]) for in_row in is_flat], object),
        "mains": _mains(rows),
        "mains_kept": _mains_kept(rows),
        **_blinks(rows, selection.cleaning or Cleaning()),
        **_pulse(rows, selection.cleaning or Cleaning()),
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
    return {
        "blinks_per_minute": rate,
        "blinks_kept": rate if are_kept else np.full(len(rows), np.nan),
    }


def _pulse(rows: Rows, cleaning: Cleaning) -> dict[str, Array]:
    """Return the pace of the heart, and the share of the channels that show its beats."""
    epochs = rows.epochs
    has_ecg = "ecg" in good_channels(epochs, epochs.sources[0]).kinds
    rate, share = np.full((2, len(rows)), np.nan)
    # Searching many short epochs takes long, so it needs a reason.
    if cleaning.heartbeat or epochs.is_pooled or has_ecg or rows.scan.has_pulses.any():
        rate, share = find_pulse(epochs, cleaning.heartbeat or "auto").by_row(epochs)
    share = np.nan_to_num(share) if cleaning.heartbeat is None else np.full(len(rows), np.nan)
    return {
        "beats_per_minute": rate,
        "beats_kept": np.where(share > 0, rate, np.nan),
        "pulse_kept": share,
        SUBTRACTED: rate if cleaning.heartbeat else np.full(len(rows), np.nan),
    }


def _mains_kept(rows: Rows) -> Array:
    """Return the decibels by which the highest line that is left stands out, in the mean trace."""
    left = left_lines(rows.epochs, rows.scan)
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
