"""Lists and bands, as running text."""

from collections.abc import Iterable

import numpy as np

from ..._input.bands import Band
from ..._utils.types import Array


def in_words(items: Iterable[str]) -> str:
    """Return "a, b and c", with each item once."""
    *first, last = dict.fromkeys(items)
    return f"{', '.join(first)} and {last}" if first else last


def hertz(frequencies: Iterable[float]) -> str:
    """Return "6, 44 and 56 Hz"."""
    return in_words(f"{frequency:.4g}" for frequency in frequencies) + " Hz"


def edges(band: Band) -> str:
    """Return "8-13 Hz"."""
    return f"{band.fmin:.4g}-{band.fmax:.4g} Hz"


def counted(count: int, noun: str) -> str:
    """Return "1 channel" or "2 channels"."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"


def percent(share: float) -> str:
    """Return "5.1%", or "none"."""
    if share < 1e-9:
        return "none"
    two_digits = float(f"{100 * share:.2g}")  # through a float, so that 100 is not "1e+02"
    return f"{two_digits:g}%"


def seconds_spread(seconds: Array) -> str:
    """Return "8 s", or "5.9 to 8 s (median 8 s)"."""
    least, median, most = (f"{value:.4g}" for value in np.percentile(seconds, [0, 50, 100]))
    return f"{most} s" if least == most else f"{least} to {most} s (median {median} s)"


def stretch_in_words(tmin: float | None, tmax: float | None) -> str:
    """Return "from 1 s to the end", or nothing if there are no limits."""
    if tmin is None and tmax is None:
        return ""
    start = "the start" if tmin is None else f"{tmin:g} s"
    stop = "the end" if tmax is None else f"{tmax:g} s"
    return f"from {start} to {stop}"
