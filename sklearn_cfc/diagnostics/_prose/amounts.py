"""The sentences about how much signal was measured."""

from typing import Any

import numpy as np

from ..._artifacts.heart.pulse import find_pulse
from ..._input.epochs import EpochSet
from ..._input.pieces import Framing
from ..._rows.losses import count_frames, count_recorded
from ..._utils.types import Array
from .words import counted, in_words, percent, seconds_spread

_CAUSES = {
    "annotation": "as marked bad",
    "missing": "as missing",
    "constant": "as constant",
    "spike": "as spikes",
    "blink": "as blinks or eye movements",
    "unused": "as beyond the set duration",
}


def amounts_in(measured: list[tuple[Any, EpochSet]]) -> str:
    """Say how many seconds stand behind a value, given each measure and what reaches it."""
    by_unit: dict[str, list[Array]] = {}
    beats = []
    for measure, epochs in measured:
        unit = "window" if epochs.are_windows else "epoch"
        rows = counted(epochs.n_rows, "recording" if epochs.is_pooled else unit)
        by_unit.setdefault(rows, []).append(_seconds(measure, epochs))
        if epochs.cleaning and epochs.cleaning.heartbeat:
            admitted = measure._admit(epochs).epochs
            rate, _ = find_pulse(admitted, epochs.cleaning.heartbeat).by_row(admitted)
            beats.append(f"Heartbeats were found in {np.sum(rate > 0)} of the {rows}.")

    sentences = []
    for rows, parts in by_unit.items():
        used, recorded = np.concatenate(parts, axis=1)
        if not used.any():
            sentences.append(f"The {rows} had no usable signal.")
            continue
        sentences.append(
            f"In the {rows}, each value rests on {seconds_spread(used[used > 0])} of signal, and "
            f"{percent(1 - used.sum() / recorded.sum())} of their signal was left out."
        )
        if not used.all():
            sentences.append(f"Nothing was left of {percent(np.mean(used == 0))} of the traces.")
    return " ".join(dict.fromkeys(sentences + beats))


def _seconds(measure: Any, epochs: EpochSet) -> Array:
    """Return the seconds measured and those between tmin and tmax, (2, n_rows * n_pairs)."""
    rows = measure._admit(epochs)
    layout = measure._layout()
    n_good = count_frames(rows, layout.pairs, Framing(shortest=layout.framing.shortest))
    n_good *= count_frames(rows, layout.pairs, layout.framing) > 0
    n_measured = np.minimum(n_good, rows.epochs.n_wanted or rows.longest)
    n_recorded = count_recorded(rows, *measure._limits()).repeat(len(layout.pairs))
    return np.array([n_measured.ravel(), n_recorded]) / measure.sfreq_


def amounts_of_study(signals: dict[str, Any]) -> str:
    """Say the same from what ``study._questions.provenance`` has recorded."""
    seconds = signals["seconds"]
    rows = counted(len(seconds), signals["unit"])
    sentences = []
    if (seconds > 0).any():
        amount = seconds_spread(seconds[seconds > 0])
        least = " and for the measure that had least" * signals["has_several_measures"]
        sentences.append(
            f"The {rows} had {amount} of usable signal, as a mean over channels{least}."
        )
    if not seconds.all():
        sentences.append(f"{np.sum(seconds == 0)} of the {rows} had no usable signal.")
    total = seconds.sum() + sum(signals["left_out"].values())
    causes = [
        f"{percent(signals['left_out'][kind] / total)} {words}"
        for kind, words in _CAUSES.items()
        if signals["left_out"][kind] > 1e-9 * total
    ]
    if causes:
        sentences.append(f"Of all their signal, we left out {in_words(causes)}.")
    if signals["n_with_mains"] is not None:
        sentences.append(f"Before cleaning, {signals['n_with_mains']} of the {rows} showed mains.")
    if signals["n_with_beats"] is not None:
        sentences.append(f"Heartbeats were found in {signals['n_with_beats']} of the {rows}.")
    if signals["lacking"]:
        counts = (f"{name} in {count}" for name, count in signals["lacking"].items())
        sentences.append(
            f"Some channels were bad, absent or flat in some of the {rows}, and had no values "
            f"there: {in_words(counts)}."
        )
    return " ".join(sentences)


def selection_in(signals: dict[str, Any]) -> str:
    """Say whether only a part of what was measured was analysed."""
    sentences = []
    if signals["n_items_used"] < signals["n_items"]:
        sentences.append(
            f"Only {signals['n_items_used']} of the {signals['n_items']} recordings or epochs that "
            "had been given entered this analysis."
        )
    if signals["n_features"] < signals["n_measured_features"]:
        sentences.append(
            f"The analysis took {counted(signals['n_features'], 'feature')}, where "
            f"{signals['n_measured_features']:,} had been measured."
        )
    return " ".join(sentences)
