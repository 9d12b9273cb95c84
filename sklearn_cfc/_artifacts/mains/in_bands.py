"""How much of the mains that is left gets into the bands that a measure reads."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._input.bands import Band
from ..._input.epochs import EpochSet
from ..._utils.types import Array
from ..cleaning import removed_lines
from ..scan import Scan
from .folded import find_folded, possible_orders
from .frequencies import mains_frequencies
from .lines import CERTAIN, Lines, alias, measure_lines

#: The power of mains in a band, over the band's own, from which it matters.
MAINS_SHARE = 0.1

_HANN_WIDTH = 1.5  # bins of background that a line of height 1 equals
_MOST_BLOCKS = 48
_VISIBLE = 2.0  # the height in a channel's mean spectrum from which a folded place is looked into


class LeftLines(NamedTuple):
    """The lines that stay in the traces, folded harmonics included."""

    base: Array  # (n_lines,)
    order: Array
    frequency: Array
    widths: Array  # (n_epochs, n_channels, n_lines): the Hz of background that each equals


def left_lines(epochs: EpochSet, found: Scan) -> LeftLines | None:
    """Return what is left of the mains after cleaning, if anything is."""
    if not found.has_line.any():
        return None
    key = "left lines", epochs.sources[0].picks.tobytes(), epochs.sfreq, epochs.cleaning
    return epochs.memo.once(key, lambda: _find_left(epochs, found))


def _find_left(epochs: EpochSet, found: Scan) -> LeftLines | None:
    lines = found.lines
    is_removed = removed_lines(found, epochs.cleaning) @ lines.coincide
    heights = found.mean_heights * (found.has_line & ~is_removed)
    widths = heights * np.float32(_HANN_WIDTH * found.spacing)
    tables = [LeftLines(lines.base, lines.order, lines.frequency, widths)]
    tables += [_left_folded(epochs, found, base) for base in mains_frequencies(found)]
    left = LeftLines(*(np.concatenate(column, axis=-1) for column in zip(*tables)))
    return left if left.widths.any() else None


def _left_folded(epochs: EpochSet, found: Scan, base: float) -> LeftLines:
    """Find the folded harmonics. Each trace with plain mains gets its channel's mean height."""
    sfreq = epochs.sfreq
    assert sfreq is not None
    settled = epochs.cleaning.mains if epochs.cleaning else ()
    removed = [k for mains in settled if mains.frequency == base for k in mains.folded_orders]
    orders = np.setdiff1d(possible_orders(found, base, sfreq), removed).astype(int)
    frequencies = alias(base * orders, sfreq)
    is_elsewhere = np.abs(frequencies[:, np.newaxis] - alias(base * np.array(removed), sfreq)) > 1
    places = Lines(0.0 * orders, 1.0 * orders, frequencies, 0.05 * orders)
    heights, _ = measure_lines(found.spectrum.astype(np.float32), found.spacing, places)
    is_visible = (heights.max(axis=0) > _VISIBLE) & is_elsewhere.all(axis=1)
    folded = find_folded(epochs, found, base, orders[is_visible].tolist(), _MOST_BLOCKS)

    kept = np.isin(orders, [harmonic.order for harmonic in folded])
    is_fundamental = (found.lines.base == base) & (found.lines.order == 1)
    has_mains = (found.top_heights[..., is_fundamental] > CERTAIN).any(axis=-1, keepdims=True)
    widths = has_mains * (heights[:, kept] - 1) * np.float32(_HANN_WIDTH * found.spacing)
    return LeftLines(np.full(kept.sum(), base), orders[kept], frequencies[kept], widths)


def mains_shares(left: LeftLines, bands: Sequence[Band], window: float | None) -> Array:
    """Return each line's power in each band over the band's own, (..., n_lines, n_bands).

    ``window`` is the length of a measure's segments in seconds, or None if it filters.
    """
    fmin, fmax = np.array([band.edges for band in bands]).T
    frequency = left.frequency[:, np.newaxis]
    if window is None:  # the gain of the default filters
        gain = 1 / (1 + ((frequency - fmin * fmax / frequency) / (fmax - fmin)) ** 8)
    else:  # the highest side lobes of a Hann window
        bins_outside = np.maximum(np.maximum(fmin - frequency, frequency - fmax) * window, 1.001)
        gain = np.minimum(1, 1 / (np.pi * bins_outside * (bins_outside**2 - 1)))
    band_widths = np.maximum(fmax - fmin, 1 / (window or 4))
    return left.widths[..., np.newaxis] * (gain**2 / band_widths).astype(np.float32)
