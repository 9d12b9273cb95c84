"""The controls: copies of a study's signals, with its coupling broken and something else kept.

A copy is made as a measure reads its traces. So each measure gets a copy of its own stretch, after
its own cleaning, and no copy of a whole study is ever held.
"""

import functools
from dataclasses import replace
from typing import NamedTuple

import numpy as np
from scipy import fft

from .._input.epochs import EpochSet
from .._typing import Array
from ..surrogates._schemes import band_delays, random_rotations, rotate_spectra

ORIGINAL = "original"
#: Each part of the spectrum has its own delay. That keeps the spectrum and each band's own bursts.
SHIFTED = "band-shifted", "band-shifted again"
#: Each Fourier coefficient has a random phase. That keeps the spectrum and nothing else.
RANDOMIZED = "phase-randomised"
COPIES = *SHIFTED, RANDOMIZED

_LONGEST_BLOCK = 2**19  # samples that are copied at once
_ANY_LENGTH = 2**12  # up to which an FFT is quick enough at any length
_N_SIGNS = 48


class Copier(NamedTuple):
    """Makes one kind of copy of some rows. All channels of an epoch share the random draws."""

    kind: str
    seed: int
    numbers: Array  # (n_rows,), ascending: the ``EpochSet.number`` of each row that is an epoch
    cuts: Array  # (n_rows, n_cuts): where each row's spectrum is cut into parts, in Hz

    def of(self, epochs: EpochSet) -> EpochSet:
        """Return epochs that read as copies."""
        return replace(epochs, copying=self.copy)

    def copy(self, epochs: EpochSet, index: Array, traces: Array, start: int, stop: int) -> Array:
        """Copy the traces (n_epochs, n_channels, n_times) of the epochs ``index``."""
        n_blocks = -(-(stop - start) // _LONGEST_BLOCK)
        edges = start + np.arange(n_blocks + 1) * (stop - start) // n_blocks
        reach = [0, *edges[1:-1], traces.shape[-1]]  # the outer blocks fill the margins too
        blocks = []
        for block in range(n_blocks):
            n_times = _quick_length(int(edges[block + 1] - edges[block]))
            rotations = np.array([self._draw(epochs, epoch, block, n_times) for epoch in index])
            first = edges[block] - reach[block]
            own = traces[..., reach[block] : reach[block + 1]]
            blocks.append(_scramble(own, first, first + n_times, rotations))
        return blocks[0] if n_blocks == 1 else np.concatenate(blocks, axis=-1)

    def _draw(self, epochs: EpochSet, epoch: int, block: int, n_times: int) -> Array:
        """Return (1, n_bins) factors of modulus 1."""
        assert epochs.sfreq is not None
        entropy = self.seed, COPIES.index(self.kind), int(fingerprints(epochs)[epoch]), block
        rng = np.random.RandomState(np.random.PCG64(entropy))
        if self.kind == RANDOMIZED:
            return random_rotations(rng, (1,), n_times)
        row = 0 if epochs.is_pooled else np.searchsorted(self.numbers, epochs.number[epoch])
        return band_delays(rng, (1,), n_times, epochs.sfreq, self.cuts[row].tolist())


def fingerprints(epochs: EpochSet) -> Array:
    """Return a number for each epoch that depends on its samples alone, to seed its draws.

    It is made of whether each trace rises or falls at some places. So it is the same in any unit,
    in any order of the channels, and wherever the epoch stands among others.
    """
    key = "fingerprints", epochs.sources[0].picks.tobytes()
    if key not in epochs.known:
        lengths = np.minimum(epochs.length, 16 * _N_SIGNS)
        middles = epochs.take(np.arange(len(epochs)), (epochs.length - lengths) // 2, lengths)
        numbers = np.zeros(len(epochs), np.int64)
        for index, traces in middles.chunks(int(lengths.max())):
            places = np.arange(_N_SIGNS + 1) * (traces.shape[-1] - 1) // _N_SIGNS
            rises = traces[..., places[1:]] > traces[..., places[:-1]]
            numbers[index] = (rises @ 2 ** np.arange(_N_SIGNS, dtype=np.int64)).sum(axis=1)
        epochs.known[key] = numbers
    return epochs.known[key]


@functools.lru_cache(maxsize=1024)
def _quick_length(n_times: int) -> int:
    """Return the greatest length up to this one whose FFT is quick. It is at most 2% shorter."""
    while n_times > _ANY_LENGTH and fft.next_fast_len(n_times) != n_times:
        n_times -= 1
    return n_times


def _scramble(traces: Array, start: int, stop: int, rotations: Array) -> Array:
    """Rotate the spectra of a stretch of (n_epochs, n_channels, n_times).

    Holes, which are NaN, stay where they are. The margins outside the stretch continue the copy
    around its circle, so that no signal from outside the stretch gets into it.
    """
    holes = np.isnan(traces)
    stretch = _bridge_holes(traces[..., start:stop], holes[..., start:stop])
    n_measured = stop - start
    # The line from the first sample to the last stays, or its jump would fill the spectrum.
    times = np.arange(traces.shape[-1]) - start
    rise = stretch[..., -1:] - stretch[..., :1]
    line = stretch[..., :1] + rise * (times / max(1, n_measured - 1))
    copies = rotate_spectra(stretch - line[..., start:stop], rotations)
    if n_measured < len(times):
        copies = copies.take(times, axis=-1, mode="wrap")
    copies += line
    copies[holes] = np.nan
    return copies


def _bridge_holes(traces: Array, holes: Array) -> Array:
    """Return traces with a straight line across each hole, and zeros where all is hole."""
    if not holes.any():
        return traces
    bridged = np.where(holes, 0, traces)
    times = np.arange(traces.shape[-1])
    for epoch, channel in np.argwhere(holes.any(axis=-1) & ~holes.all(axis=-1)):
        trace = bridged[epoch, channel]
        hole = holes[epoch, channel]
        trace[hole] = np.interp(times[hole], times[~hole], trace[~hole])
    return bridged
