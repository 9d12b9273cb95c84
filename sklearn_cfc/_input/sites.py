"""Which channels of a recording show the eyes, and which the heart."""

import re
from typing import NamedTuple

import numpy as np

from .._utils.checks import suggest
from .._utils.types import Array
from .epochs import EpochSet
from .sources import Source

#: ``"auto"``, or the names of the channels that show an artefact.
ChannelChoice = str | tuple[str, ...]

#: The rows of the 10-20 system, from the forehead to the back of the head.
_ROWS = {"fp": 0, "af": 1, "f": 2, "fc": 3, "ft": 3, "c": 4, "t": 4, "cp": 5, "tp": 5, "p": 6}
_ROWS |= {"po": 7, "o": 8}
_ELECTRODE = re.compile(rf"(?:eeg[ _-]*)?({'|'.join(_ROWS)})(z|\d\d?)(?![a-z\d])")
_LAST_FRONTAL_ROW = 2
_FIRST_REAR_ROW = 4
_N_REAR = 5


class Channels(NamedTuple):
    """The good channels of one source, whether they are in use or not."""

    positions: Array  # among all channels
    names: list[str]
    kinds: list[str]  # for arrays, guessed from the names


class Derivation(NamedTuple):
    """The median of some channels minus that of others, by their positions in a source."""

    plus: list[int]
    minus: list[int]
    is_spare: bool = False  # whether it counts only where the others are flat or missing


def good_channels(epochs: EpochSet, source: Source) -> Channels:
    """Return the channels that are neither bad nor absent."""
    names = source.names or epochs.channel_labels
    kinds = source.kinds or ["eeg"] * len(names)
    kinds = [_kind_by_name(name, kind) for name, kind in zip(names, kinds)]
    is_good = ~np.isin(names, list(source.bads))
    if source.held_at is not None:
        is_good &= source.held_at >= 0
    positions = np.flatnonzero(is_good)
    return Channels(positions, [names[k] for k in positions], [kinds[k] for k in positions])


def _kind_by_name(name: str, kind: str) -> str:
    """Arrays and EDF files do not tell the types of their channels."""
    if kind in ("eeg", "misc") and "eog" in name.lower():
        return "eog"
    if kind in ("eeg", "misc") and re.search("ecg|ekg", name.lower()):
        return "ecg"
    return kind


def named(epochs: EpochSet, source: Source, names: tuple[str, ...], argument: str) -> list[int]:
    """Return the positions of those of some channels that are good. One at least must be."""
    channels = good_channels(epochs, source)
    recorded = source.names or epochs.channel_labels
    by_case = {name.casefold(): int(k) for name, k in zip(channels.names, channels.positions)}
    found = [by_case[name.casefold()] for name in names if name.casefold() in by_case]
    known = {name.casefold() for name in recorded}
    unknown = [name for name in names if name.casefold() not in known]
    if found and (not unknown or source.name is not None):  # one of a study may lack some
        return found
    fault = f"names {unknown[0]!r}, which is not among the channels." if unknown else ""
    hint = suggest(unknown[0], recorded) if unknown else "has only channels that are bad or absent."
    raise ValueError(
        f"{argument} {fault}{hint}" + " Arrays get their names from ch_names." * (not source.names)
    )


def eye_derivations(epochs: EpochSet, source: Source, choice: ChannelChoice) -> list[Derivation]:
    """Return the signals in which to look for blinks and eye movements, if there are any.

    Scalp channels are taken against the back of the head, so that the reference does not matter.
    """
    channels = good_channels(epochs, source)
    kind_at = dict(zip(channels.positions.tolist(), channels.kinds))
    row_at, side_at = _places_on_the_scalp(channels, source)
    by_row = sorted(row_at, key=lambda k: (-row_at[k], channels.names[list(kind_at).index(k)]))
    if choice != "auto":
        shown = named(epochs, source, tuple(choice), "blinks")
        rear = [k for k in by_row if row_at[k] >= _FIRST_REAR_ROW and k not in shown][:_N_REAR]
        others = rear or [k for k, kind in kind_at.items() if kind == "eeg" and k not in shown]
        return [Derivation([k], others if kind_at[k] == "eeg" else []) for k in shown]
    eog = [Derivation([k], []) for k, kind in kind_at.items() if kind == "eog"]

    first_row = min(row_at.values(), default=np.inf)
    if first_row > _LAST_FRONTAL_ROW:
        return eog
    front = [k for k in row_at if row_at[k] == first_row]
    rear = [k for k in by_row if row_at[k] >= _FIRST_REAR_ROW][:_N_REAR]
    derivations = [Derivation(front, rear)]
    frontal = sorted((k for k in by_row if row_at[k] <= _LAST_FRONTAL_ROW), key=side_at.__getitem__)
    if side_at[frontal[0]] < 0 < side_at[frontal[-1]]:  # a look to the side
        derivations.append(Derivation([frontal[-1]], [frontal[0]]))
    return eog + [derivation._replace(is_spare=bool(eog)) for derivation in derivations]


def _places_on_the_scalp(
    channels: Channels, source: Source
) -> tuple[dict[int, int], dict[int, float]]:
    """Return each EEG channel's row, as in ``_ROWS``, and how far it lies to the right."""
    row_at: dict[int, int] = {}
    side_at: dict[int, float] = {}
    scalp = [(int(k), name) for k, name, kind in zip(*channels) if kind == "eeg"]
    for position, name in scalp:
        if electrode := _ELECTRODE.match(name.lower()):
            row, column = electrode.groups()
            number = 0 if column == "z" else int(column)
            row_at[position] = 6 if (row, number) in (("t", 5), ("t", 6)) else _ROWS[row]
            side_at[position] = -number if number % 2 else number
    # Some caps have names like "C17" for other places than the 10-20 system has.
    if source.places is None or len(row_at) > len(scalp) / 2:
        return (row_at, side_at) if len(row_at) > len(scalp) / 2 else ({}, {})
    placed = [position for position, _ in scalp if source.places[position].any()]
    right, forward, _ = source.places[placed].T
    edges = [0.075, 0.06, 0.04, 0.02, -0.01, -0.03, -0.055, -0.075]  # metres, between the rows
    return dict(zip(placed, np.digitize(forward, edges).tolist())), dict(zip(placed, right))
