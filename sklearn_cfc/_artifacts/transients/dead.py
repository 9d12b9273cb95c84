"""Finding traces that hold nothing: constants, and what filters and resampling leave of them."""

import numpy as np

from ..._compile.jit import kernel
from ..._input.epochs import EpochSet
from ..._utils.types import Array
from .steps import StepSizes

# Bicoherence takes sixth powers, which must stay inside the range of float64.
_SMALLEST_STEP = 1e-45
_LARGEST_STEP = 1e45
# What is left of a filtered constant, against the live channels of its kind and of unknown kinds.
_DEAD_AMONG_PEERS = 1e-7
_DEAD_AMONG_ANY = 1e-10
_DEAD_VOLTS = 5e-16
_ELECTRODES = ("eeg", "seeg", "ecog", "dbs", "eog", "ecg", "emg")


def zero_constant_offsets(traces: Array, sizes: StepSizes) -> None:
    """Set the sizes to 0 where the steps are only the rounding of a large offset."""
    offsets = np.abs(traces[:, traces.shape[1] // 2])
    for trace in np.flatnonzero(sizes.largest < 2e-3 * offsets):
        x = traces[trace]
        if sizes.largest[trace] < 1e-12 * abs(x[0]) or _repeats_itself(x):
            sizes.largest[trace] = sizes.usual[trace] = 0


@kernel
def _repeats_itself(x: Array) -> bool:
    """Tell whether the middle of a trace is one short pattern, as a resampled constant is."""
    middle = x[len(x) // 4 : 3 * len(x) // 4]
    tolerance = 1e-12 * abs(x[len(x) // 2])
    for period in range(1, min(len(middle) // 3, 500)):
        t = period
        while t < len(middle) and abs(middle[t] - middle[t - period]) <= tolerance:
            t += 1
        if t == len(middle):
            return True
    return False


def find_dead(epochs: EpochSet, largest: Array, usual: Array) -> Array:
    """Judge the steps (n_epochs, n_channels). Refuse those that are out of range."""
    is_beyond = (largest > _LARGEST_STEP) | ((largest < _SMALLEST_STEP) & (largest > 0))
    if is_beyond.any():
        epoch, channel = np.argwhere(is_beyond)[0]
        raise ValueError(
            f"X changes by {largest[epoch, channel]:.1e} in {epochs.place(epoch, channel)}. "
            f"Rescale it: the steps of a trace must lie between {_SMALLEST_STEP:g} and "
            f"{_LARGEST_STEP:g}."
        )
    source = epochs.sources[0]
    if source.kinds is None:
        return largest <= _DEAD_AMONG_ANY * usual.max(axis=1, keepdims=True)
    kinds = np.array(source.kinds)[source.picks]
    is_dead = np.empty(largest.shape, bool)
    for kind in set(kinds):
        peers = kinds == kind
        limit = _DEAD_AMONG_PEERS * usual[:, peers].max(axis=1, keepdims=True)
        if kind == "misc":  # which have no common unit
            limit[:] = 0
        elif kind in _ELECTRODES:
            limit += _DEAD_VOLTS
        is_dead[:, peers] = largest[:, peers] <= limit
    return is_dead
