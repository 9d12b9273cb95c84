"""Channels and channel pairs, as users name them."""

import numbers
from collections.abc import Iterable, Sequence
from typing import Any

import numpy as np

from .._checks import check_n_features, check_name, check_unique, suggest
from .._typing import Array


def find_channel(channel: Any, ch_names: Sequence[str], argument: str) -> int:
    """Return the position of a channel that is given by name or index."""
    if isinstance(channel, str):
        if channel not in ch_names:
            raise ValueError(
                f"{argument} names the channel {channel!r}, which is not among the good data "
                f"channels.{suggest(channel, ch_names)} Arrays get their names from ch_names."
            )
        return ch_names.index(channel)
    if not isinstance(channel, numbers.Integral):
        raise TypeError(f"A channel in {argument} is a name or an index, not {channel!r}.")
    if not -len(ch_names) <= int(channel) < len(ch_names):
        raise ValueError(
            f"{argument} has the channel index {channel}, but there are {len(ch_names)} channels."
        )
    return int(channel) % len(ch_names)


def parse_pairs(spec: Any, ch_names: Sequence[str]) -> Array:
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

    pairs = []
    for pair in spec:
        channels = list(pair) if isinstance(pair, Iterable) and not isinstance(pair, str) else []
        if len(channels) != 2:
            raise ValueError(
                f"channel_pairs must be a list of (seed, target) pairs, such as [('Fp1', 'O2')], "
                f"but it holds {pair!r}."
            )
        pairs.append([find_channel(channel, ch_names, "channel_pairs") for channel in channels])
    if not pairs:
        raise ValueError("channel_pairs is empty. Give at least one (seed, target) pair.")
    check_unique(((ch_names[seed], ch_names[target]) for seed, target in pairs), "channel_pairs")
    return np.array(pairs)
