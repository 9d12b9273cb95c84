"""Holding epochs against a measure's arguments at ``fit``, and against its fitted state later."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

import numpy as np

from .._utils.checks import check_real, check_unique
from .._utils.doubts import doubt, listing
from .epochs import EpochSet

# Clocks differ by parts in a million, and FIF files store the rate in single precision.
_SAME_RATE = 1e-4


def identify(epochs: EpochSet, sfreq: Any, ch_names: Any) -> EpochSet:
    """Settle the rate and the channel names from the arguments and from what MNE tells."""
    if sfreq is None and epochs.sfreq is None:
        raise ValueError("sfreq is missing. Give the sampling rate in Hz, or pass mne.Epochs.")
    if sfreq is not None:
        sfreq = check_real(sfreq, "sfreq", 0)
        check_rate(epochs.sfreq, sfreq, "the sfreq argument is")
    if epochs.left_out:
        doubt(
            "channels left out",
            f"{len(epochs.left_out)} channel(s) are left out, as some of X lacks them or marks "
            f"them as bad: {listing(epochs.left_out, 20)}. That leaves "
            f"{listing(epochs.channel_labels, 8)}. Rename or interpolate the others, or pick the "
            "same channels in all.",
        )
    names = epochs.ch_names
    if ch_names is not None:
        if isinstance(ch_names, str) or not isinstance(ch_names, Iterable):
            raise TypeError(f"ch_names must be a list of names, not {ch_names!r}.")
        given = [str(name) for name in ch_names]
        check_unique(given, "ch_names")
        if names is None:
            if len(given) != epochs.n_channels:
                raise ValueError(
                    f"ch_names has {len(given)} names, but X has {epochs.n_channels} channels."
                    + _swap_hint(epochs, len(given))
                )
            names = given
        elif given not in (names, epochs.sources[0].names):
            raise ValueError(
                "ch_names disagrees with the channels of the Epochs. It only names the channels "
                "of arrays: leave it out, and choose channels with epochs.pick."
            )
    n_channels = epochs.n_channels
    n_times = epochs.length.max()
    if names is None and n_channels > n_times and n_channels >= min(400, 2 * n_times):
        raise ValueError(
            f"X has {n_channels} channels of only {n_times} samples. Are the time and channel axes "
            "swapped? The order is (n_epochs, n_channels, n_times). If the shape is right, confirm "
            "it by giving ch_names."
        )
    return replace(epochs, sfreq=sfreq or epochs.sfreq, ch_names=names)


def at_rate(epochs: EpochSet, sfreq: float) -> EpochSet:
    """Return the epochs with the rate that ``fit`` used, refusing another."""
    check_rate(epochs.sfreq, sfreq, "fit saw")
    return replace(epochs, sfreq=sfreq)


def time_axes(epochs: EpochSet) -> list[float]:
    """Return the distinct times at which the epochs start."""
    return np.unique(epochs.first_time * ~epochs.is_continuous()).tolist()


def on_axis(epochs: EpochSet, first_times: list[float], limits: tuple[Any, Any]) -> EpochSet:
    """Put arrays on the time axis that ``fit`` saw. MNE input has its own."""
    if epochs.sources[0].names is not None or first_times == [0]:
        return epochs
    if len(first_times) > 1 and limits != (None, None):
        raise ValueError(
            f"The Epochs at fit started at different times, {listing(first_times)} s, so tmin and "
            "tmax cannot be placed in an array. Pass Epochs."
        )
    return replace(epochs, first_time=np.full(len(epochs), first_times[0]))


def align(epochs: EpochSet, sfreq: float, ch_names: list[str], by_name: bool) -> EpochSet:
    """Return the channels that ``fit`` used, refusing input that does not match."""
    epochs = at_rate(epochs, sfreq)
    if by_name and epochs.sources[0].names is not None and epochs.ch_names != ch_names:
        epochs = epochs.pick(ch_names)
    if epochs.n_channels != len(ch_names):
        raise ValueError(
            f"X has {epochs.n_channels} channels, but fit saw {len(ch_names)}."
            + _swap_hint(epochs, len(ch_names))
        )
    return replace(epochs, ch_names=ch_names) if by_name else epochs


def _swap_hint(epochs: EpochSet, n_channels: int) -> str:
    return " Are the time and channel axes swapped?" if epochs.length[0] == n_channels else ""


def check_rate(found: float | None, expected: float, whose: str) -> None:
    """Refuse a rate that is known, and is another."""
    if found is not None and abs(found - expected) > _SAME_RATE * expected:
        raise ValueError(
            f"X has sfreq={found:.8g} Hz, but {whose} {expected:.8g} Hz. "
            "Resample it, or correct sfreq."
        )
