"""Finding harmonics of the mains that sampling has folded down among the brain's rhythms.

A folded harmonic keeps step with the mains: its phase is a fixed angle plus its order times that of
the mains. A rhythm at the same frequency, such as a steady-state response, does not. So each order
is demodulated with the mains' own phase, in *blocks* of up to ten seconds, and the blocks that hold
a sharp line are asked whether they agree on the angle.
"""

from typing import NamedTuple

import numpy as np
from scipy import fft

from ..._input.epochs import EpochSet
from ..._utils.types import Array
from ..scan import Scan
from .lines import CERTAIN, HIGHEST_ORDER, SAME_PLACE, alias
from .notch import take_line

_BLOCK = 10.0  # seconds
_HALF_NOTCH = 0.5  # Hz from a line, within which a harmonic goes with it
_RUN = 4  # neighbouring blocks that are taken together, if there are too many
_N_CHANNELS = 3  # those with the most mains
_N_PARTS = 32  # of a block, whose means are transformed
_FLANKS = [-6, -5, -4, -3, 3, 4, 5, 6]  # bins of that transform
_SHARP = 4.0  # a height over those from which a block is asked
_PLAIN = 15.0  # one that tells by itself which of two waves the line follows


class Folded(NamedTuple):
    """A harmonic that was found."""

    order: int
    frequency: float  # as sampled
    is_in_doubt: bool  # whether a rhythm that follows the recorder's clock would fit as well


class _MainsBlocks(NamedTuple):
    """Some blocks of one length. The arrays are (n_blocks, n_channels, n_times)."""

    steps: Array  # of the traces, without the mains itself
    phasor: Array  # of the mains
    clock: Array  # (n_blocks, 1, n_times): the phasor of mains at exactly its nominal frequency


def possible_orders(found: Scan, base: float, sfreq: float) -> list[int]:
    """Return the orders that fold to a place of their own, away from 0 Hz and from the lines."""
    line = found.lines.fundamental(base)
    if line is None or not (found.heights[..., line] > CERTAIN).any():
        return []
    actual = base
    if base < sfreq / 2:  # on a weak grid, harmonics that would coincide lie apart
        actual = float(np.median(found.peaks[..., line][found.heights[..., line] > CERTAIN]))
    taken = alias(actual * found.lines.order[found.lines.base == base], sfreq)
    return [
        order
        for order in range(2, HIGHEST_ORDER + 1)
        if order * base > sfreq / 2
        and alias(order * base, sfreq) > SAME_PLACE
        and np.abs(alias(order * actual, sfreq) - taken).min() > _HALF_NOTCH
    ]


def find_folded(
    epochs: EpochSet, found: Scan, base: float, orders: list[int], most_blocks: int
) -> list[Folded]:
    """Return those of the ``orders`` that are harmonics of this mains frequency."""
    assert epochs.sfreq is not None
    line = found.lines.fundamental(base)
    if line is None or not orders:
        return []
    blocks = _read_blocks(epochs, found, line, most_blocks)
    if blocks.steps.shape[-1] < _N_PARTS:
        return []
    harmonics = []
    for order in orders:
        locked, locked_height = _demodulate(blocks.steps, blocks.phasor**order)
        is_sharp = locked_height > _SHARP
        if not is_sharp.any():
            continue
        clocked, clocked_height = _demodulate(blocks.steps, blocks.clock**order)
        # Where the mains is off its nominal frequency, a single block can tell.
        n_locked = np.sum((locked_height > _PLAIN) & (locked_height > 3 * clocked_height))
        n_clocked = np.sum((clocked_height > _PLAIN) & (clocked_height > 3 * locked_height))
        follows_mains = n_locked >= 3 and n_locked > 3 * n_clocked

        agreement = _agreement(locked[is_sharp])
        is_significant = agreement.sum() > 4.5 * np.sqrt(len(agreement) / 2)
        is_certain = np.sum(locked_height > CERTAIN) >= min(2, len(locked_height))
        is_blatant = is_certain and agreement.sum() >= 0.9 * len(agreement)
        if follows_mains or is_significant or (is_blatant and n_clocked <= n_locked):
            fits_clock = _agreement(clocked[is_sharp]).sum() >= 0.8 * agreement.sum()
            frequency = float(alias(order * base, epochs.sfreq))
            harmonics.append(Folded(order, frequency, bool(fits_clock and not follows_mains)))
    return harmonics


def _read_blocks(epochs: EpochSet, found: Scan, line: int, most_blocks: int) -> _MainsBlocks:
    """Read blocks from the minutes in which the mains is plain, spread over all of those."""
    assert epochs.sfreq is not None
    heights = found.heights[..., line]
    channels = np.sort(np.argsort(-np.sum(heights > CERTAIN, axis=0))[:_N_CHANNELS])
    plain = np.flatnonzero((heights[:, channels] > CERTAIN).any(axis=1))
    lengths = (found.minutes.stop - found.minutes.start)[plain]
    n_times = int(min(np.sort(lengths)[len(lengths) // 2], _BLOCK * epochs.sfreq))
    counts = lengths // n_times
    minute = plain.repeat(counts)
    rank = np.arange(len(minute)) - (counts.cumsum() - counts).repeat(counts)
    if len(minute) > most_blocks:
        firsts = np.linspace(0, len(minute) - _RUN, most_blocks // _RUN).astype(int)
        chosen = (firsts[:, np.newaxis] + np.arange(_RUN)).ravel()
        minute = minute[chosen]
        rank = rank[chosen]

    starts = found.minutes.start[minute] + rank * n_times
    parts = epochs.take(found.minutes.epoch[minute], starts, np.full(len(minute), n_times))
    samples = parts.read(np.arange(len(minute)), channels)
    samples[~np.isfinite(samples)] = np.nan
    frequencies = found.peaks[minute][:, channels, line].astype(float)
    mains = take_line(samples.reshape(-1, n_times), frequencies.ravel(), epochs.sfreq)
    phasor = (mains / np.maximum(np.abs(mains), 1e-300)).reshape(samples.shape)

    steps = np.nan_to_num(np.diff(samples))
    sizes = np.abs(steps).mean(axis=-1, keepdims=True)
    steps = np.clip(steps / np.where(sizes > 0, sizes, np.inf), -6, 6)  # so that no spike counts
    steps[heights[minute][:, channels] <= CERTAIN] = 0
    times = (starts[:, np.newaxis, np.newaxis] + np.arange(1, n_times)) / epochs.sfreq
    clock = np.exp(2j * np.pi * found.lines.frequency[line] * times)
    return _MainsBlocks(steps, phasor[..., 1:], clock)


def _demodulate(steps: Array, wave: Array) -> tuple[Array, Array]:
    """Return the wave's coefficients (n_blocks, n_channels), and each block's line's height."""
    starts = np.arange(_N_PARTS) * steps.shape[-1] // _N_PARTS
    means = np.add.reduceat(steps * wave.conj(), starts, axis=-1)
    spectrum = fft.fft(means * np.hanning(_N_PARTS + 2)[1:-1])
    power = np.sum(np.abs(spectrum) ** 2, axis=1)
    return spectrum[..., 0], power[:, 0] / (power[:, _FLANKS].mean(axis=1) + 1e-300)


def _agreement(coefficients: Array) -> Array:
    """Return the cosine of the angle between each block and the next."""
    return np.cos(np.angle(np.sum(coefficients[1:] * coefficients[:-1].conj(), axis=1)))
