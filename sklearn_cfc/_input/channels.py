"""Channels and channel pairs, as users name them."""

import numbers
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .._utils.checks import as_scalar, check_n_features, check_name, check_unique, suggest
from .._utils.doubts import doubt
from .._utils.types import Array
from .epochs import EpochSet


def find_channel(
    channel: Any, ch_names: Sequence[str], argument: str, recorded: Sequence[str] | None = None
) -> int:
    """Return the position in ``ch_names`` of a channel that is given by name or index.

    An index counts the ``recorded`` channels of MNE input, whether they are in use or not.
    """
    channel = as_scalar(channel)
    if not isinstance(channel, str | numbers.Integral):
        raise TypeError(f"A channel in {argument} is a name or an index, not {channel!r}.")
    name = channel
    if not isinstance(name, str):
        counted = recorded or ch_names
        index = int(name)
        if not -len(counted) <= index < len(counted):
            raise ValueError(
                f"{argument} has the channel index {index}, but there are {len(counted)} channels."
            )
        name = counted[index]
        if name in ch_names and -len(ch_names) <= index < len(ch_names) and ch_names[index] != name:
            doubt(
                "channel index",
                f"The index {index} in {argument} is {name!r}, as it counts all of X's ch_names. "
                f"Version 0.1 counted only the good data channels, and took {ch_names[index]!r}. "
                "Give channels by name to be sure.",
            )
    if name in ch_names:
        return ch_names.index(name)
    if recorded and name in recorded:
        raise ValueError(
            f"{argument} asks for the channel {name!r}, which is not in use: it is marked bad, is "
            "missing from some of X, or is no data channel and not named in channel_pairs."
        )
    raise ValueError(
        f"{argument} names the channel {name!r}, which is not among the channels."
        f"{suggest(name, recorded or ch_names)}"
        + " Arrays get their names from ch_names."
        * (not recorded)
    )


def unusable_channels(epochs: EpochSet) -> list[str]:
    """Return the channels of MNE input that are marked bad, or that some of it lacks."""
    bads = [name for source in epochs.sources for name in source.bads]
    return list(dict.fromkeys([*bads, *epochs.left_out]))


def with_named_channels(epochs: EpochSet, spec: Any) -> EpochSet:
    """Add the good channels of MNE input that ``channel_pairs`` asks for, whatever their type."""
    recorded = epochs.sources[0].names
    if recorded is None or isinstance(spec, str) or not isinstance(spec, Iterable):
        return epochs
    asked = {
        recorded[channel]
        if isinstance(channel, int | np.integer) and abs(channel + 0.5) < len(recorded)
        else channel
        for pair in _as_pairs(spec)
        for channel in pair
        if isinstance(channel, str | numbers.Integral)
    }
    for source in epochs.sources:
        bads = source.positions(list(source.bads)).values()
        asked -= {name for name, k in source.positions(recorded).items() if k in bads}
    names = [name for name in recorded if name in asked or name in (epochs.ch_names or ())]
    return epochs if len(names) == epochs.n_channels else epochs.pick(names)


def parse_pairs(spec: Any, ch_names: Sequence[str], recorded: Sequence[str] | None = None) -> Array:
    """Return the (seed, target) channel indices, of shape (n_pairs, 2)."""
    n_channels = len(ch_names)
    if isinstance(spec, str) or not isinstance(spec, Iterable):
        kind = check_name(spec, "channel_pairs", ("within", "between", "all"))
        if kind == "within":
            return np.repeat(np.arange(n_channels), 2).reshape(-1, 2)
        if kind == "between" and n_channels < 2:
            raise ValueError("Coupling between channels needs 2 or more, but X has 1 channel.")
        check_n_features(n_channels**2)
        wanted = np.ones((n_channels, n_channels), bool)
        np.fill_diagonal(wanted, kind == "all")
        return np.argwhere(wanted)

    pairs = [
        [find_channel(channel, ch_names, "channel_pairs", recorded) for channel in pair]
        for pair in _as_pairs(spec)
    ]
    if not pairs:
        raise ValueError("channel_pairs is empty. Give at least one (seed, target) pair.")
    check_unique(((ch_names[seed], ch_names[target]) for seed, target in pairs), "channel_pairs")
    return np.array(pairs)


def _as_pairs(spec: Iterable[Any]) -> list[list[Any]]:
    if iter(spec) is spec:
        raise TypeError("channel_pairs can be read only once. Pass list(channel_pairs).")
    items = list(spec)
    pairs = [_as_channels(item) for item in items]
    hint = "For mne-connectivity's (seeds, targets), pass list(zip(seeds, targets))."
    for item, pair in zip(items, pairs):
        if len(pair) != 2:
            raise ValueError(
                "channel_pairs must be a list of (seed, target) pairs, such as [('Fp1', 'O2')], "
                f"but it holds {item!r}." + f" {hint}" * (len(pairs) == 2 and bool(pair))
            )
    if isinstance(spec, tuple) and len(items) == 2 and not isinstance(items[0], tuple):
        first, second = (f"{a} to {b}" for a, b in pairs)
        doubt(
            "pair of lists", f"channel_pairs is read as the two pairs {first} and {second}. {hint}"
        )
    return pairs


def _as_channels(item: Any) -> list[Any]:
    item = as_scalar(item)
    is_a_list = isinstance(item, Iterable) and not isinstance(item, str)
    return [as_scalar(channel) for channel in item] if is_a_list else []


def is_within(pairs: Array) -> Array:
    """Tell which of the pairs (n_pairs, 2) are a channel with itself."""
    return pairs[:, 0] == pairs[:, 1]


def distinct_pairs(ch_names: list[str]) -> Array:
    """Return every pair of distinct channels, in one order."""
    pairs = parse_pairs("between", ch_names)
    return pairs[pairs[:, 0] < pairs[:, 1]]
