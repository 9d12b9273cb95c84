"""Copies of signals, with their coupling broken and their spectra kept.

A copy is made as a measure reads its traces. So each measure gets a copy of the stretch that it
measures, after its cleaning, and no copy of all the signals is ever held.
"""

import functools

import numpy as np
from scipy import fft

from .._input.epochs import EpochSet
from .._utils.types import Array
from ..surrogates._schemes import band_delays, random_rotations, rotate_spectra

_LONGEST_BLOCK = 2**19  # samples that are copied at once
_ANY_LENGTH = 2**12  # up to which an FFT is quick enough at any length
_N_SIGNS = 48


def scramble(epochs: EpochSet, index: Array, traces: Array, start: int, stop: int) -> Array:
    """Copy the traces (n_epochs, n_channels, n_times) of the epochs ``index``.

    They are measured from ``start`` to ``stop``. All channels of an epoch share the random draws.
    """
    n_blocks = -(-(stop - start) // _LONGEST_BLOCK)
    edges = start + np.arange(n_blocks + 1) * (stop - start) // n_blocks
    reach = [0, *edges[1:-1], traces.shape[-1]]  # the outer blocks fill the margins too
    blocks = []
    for block in range(n_blocks):
        n_times = _quick_length(int(edges[block + 1] - edges[block]))
        rotations = np.array([_draw(epochs, epoch, block, n_times) for epoch in index])
        first = edges[block] - reach[block]
        samples = traces[..., reach[block] : reach[block + 1]]
        blocks.append(_rotate(samples, first, first + n_times, rotations))
    return blocks[0] if n_blocks == 1 else np.concatenate(blocks, axis=-1)


def _draw(epochs: EpochSet, epoch: int, block: int, n_times: int) -> Array:
    """Return (1, n_bins) factors of modulus 1."""
    assert epochs.sfreq is not None and epochs.scrambling is not None
    seed, cuts = epochs.scrambling
    rng = np.random.RandomState(np.random.PCG64((*seed, int(fingerprints(epochs)[epoch]), block)))
    if cuts is None:
        return random_rotations(rng, (1,), n_times)
    return band_delays(rng, (1,), n_times, epochs.sfreq, cuts[epochs.number[epoch]])


def fingerprints(epochs: EpochSet) -> Array:
    """Return a number for each epoch that depends on its samples alone, to seed its draws.

    It is made of whether each trace rises or falls at some places. So it is the same in any unit,
    in any order of the channels, and wherever the epoch stands among others.
    """
    key = "fingerprints", epochs.sources[0].picks.tobytes()
    return epochs.memo.once(key, lambda: _read_fingerprints(epochs))


def _read_fingerprints(epochs: EpochSet) -> Array:
    lengths = np.minimum(epochs.length, 16 * _N_SIGNS)
    middles = epochs.take(np.arange(len(epochs)), (epochs.length - lengths) // 2, lengths)
    numbers = np.zeros(len(epochs), np.int64)
    for index, traces in middles.chunks(int(lengths.max())):
        places = np.arange(_N_SIGNS + 1) * (traces.shape[-1] - 1) // _N_SIGNS
        rises = traces[..., places[1:]] > traces[..., places[:-1]]
        numbers[index] = (rises @ 2 ** np.arange(_N_SIGNS, dtype=np.int64)).sum(axis=1)
    return numbers


@functools.lru_cache(maxsize=1024)
def _quick_length(n_times: int) -> int:
    """Return the greatest length up to this one whose FFT is quick. It is at most 2% shorter."""
    while n_times > _ANY_LENGTH and fft.next_fast_len(n_times) != n_times:
        n_times -= 1
    return n_times


def _rotate(traces: Array, start: int, stop: int, rotations: Array) -> Array:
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
