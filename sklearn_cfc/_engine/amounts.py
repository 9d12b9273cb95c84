"""Rows that have different amounts of signal: the warnings, and the amount that all have."""

import numpy as np

from .._rows.losses import count_frames
from .._rows.quality import flat_values
from .._rows.rows import Rows
from .._utils.doubts import doubt, is_in_a_fold, listing, some
from .._utils.types import Array
from .protocol import FittedMeasure

#: The cause of the doubt that the rows of one call cannot be compared with each other.
UNEQUAL_AMOUNTS = "unequal amounts"
ALIKE = 0.9  # the least share of the largest amount at which the bias is taken to be the same
_COSTLY = 0.75  # the share of the usual amount under which the shortest row costs the others much


def doubt_amounts(measure: FittedMeasure, rows: Rows, n_frames: Array) -> None:
    """Judge the frames (n_rows, n_pairs) that were measured in rows made of pieces."""
    layout = measure._layout()
    epochs = rows.epochs

    def seconds(count: Array) -> str:
        return f"{layout.framing.n_times(count) / measure.sfreq_:.3g} s"

    def places(is_meant: Array) -> str:
        def name(row: int) -> str:
            if is_meant[row].all():
                return epochs.row_name(row)
            channels = [measure.ch_names_[k] for k in np.unique(layout.pairs[is_meant[row]])]
            return f"{epochs.row_name(row)} ({listing(channels, 3)})"

        return some("rows") if is_in_a_fold() else listing(np.flatnonzero(is_meant.any(1)), 5, name)

    is_measured = n_frames > 0
    is_missing = epochs.is_missing()[rows.bounds[:-1]][:, layout.pairs].any(axis=-1)
    is_lost = ~is_measured & ~is_missing
    if is_lost.any():
        doubt(
            "flat",
            f"Too little good signal is left in {places(is_lost)}. It counts as flat: its "
            f"coupling and power are {flat_values(layout.takes_logarithm)}.",
            severity=-1 + 0.5 * layout.takes_logarithm,
        )
    if epochs.n_wanted is not None:
        is_short = is_measured & (n_frames < layout.framing.n_in(epochs.n_wanted))
        if is_short.any():
            least = "" if is_in_a_fold() else f"; the least is {seconds(n_frames[is_short].min())}"
            doubt(
                "amount",
                f"There is less than duration={epochs.duration:g} s to measure in "
                f"{places(is_short)}{least}. What there is has been measured, with a larger bias. "
                "Lower duration, or leave these rows out.",
                is_short.any(axis=1).sum(),
            )
    elif is_measured.any():
        at_fit = n_frames.max()
        if epochs.is_pooled:  # what fit noted is the amount before cleaning
            share_kept = n_frames.max() / rows.count(layout.framing).max()
            at_fit = round(share_kept * int(layout.framing.n_in(layout.n_times)))
        fewest = min(n_frames[is_measured].min(), at_fit)
        most = max(n_frames.max(), at_fit)
        if fewest < ALIKE * most:
            is_short = is_measured & (n_frames < ALIKE * most)
            amounts = "" if is_in_a_fold() else f", {seconds(fewest)} to {seconds(most)}"
            doubt(
                UNEQUAL_AMOUNTS,
                f"The rows are measured on unequal amounts of signal{amounts}, with the least in "
                f"{places(is_short) or 'the rows seen at fit'}. The bias of coupling measures "
                "depends on the amount, and a classifier can read it. Set duration to what nearly "
                "all rows have.",
                float(most / fewest),
            )


def shortest_duration(admitted: list[tuple[FittedMeasure, Rows]]) -> float | None:
    """Return the most seconds that every measure finds in every row, or None if none finds any.

    Rows and channels that are all but lost do not count, and get a warning when they are measured.
    """
    framings = [measure._layout().framing for measure, _ in admitted]
    needed = max(max(framing.n_times(framing.fewest), framing.shortest) for framing in framings)
    epochs = admitted[0][1].epochs
    assert epochs.sfreq is not None
    n_times = np.full(epochs.n_rows, np.inf)
    for (measure, rows), framing in zip(admitted, framings):
        n_frames = count_frames(rows, measure._layout().pairs, framing)
        n_covered = np.where(n_frames > 0, (n_frames - 1) * framing.step + framing.length, 0)
        is_missing = rows.epochs.is_missing()[rows.bounds[:-1]][:, measure._layout().pairs]
        n_covered[is_missing.any(axis=-1)] = 0
        counts = (n_covered >= needed) & (2 * n_covered >= n_covered.max(axis=1, keepdims=True))
        if len(n_covered) == len(n_times):  # sliding windows are other rows, and all of one length
            n_times = np.minimum(n_times, np.where(counts, n_covered, np.inf).min(axis=1))
    if np.isinf(n_times).all():
        return None
    seconds = n_times / epochs.sfreq
    usual = np.median(seconds[np.isfinite(seconds)])
    if seconds.min() < _COSTLY * usual:
        setter = "one row" if is_in_a_fold() else epochs.row_name(int(seconds.argmin()))
        doubt(
            "shortest",
            f"duration='shortest' is {seconds.min():.3g} s, as set by {setter}, while the median "
            f"row has {usual:.3g} s. Leave that one out, or give duration in seconds.",
        )
    return float(seconds.min())
