"""Finding missing samples and constant stretches: padding, dropouts and clipping."""

import numpy as np

from ..._compile.jit import kernel
from ..._utils.types import Array
from ..marks import CONSTANT, MISSING
from .steps import QUIET_STEP, quiet_length

_HELD = 0.04  # seconds for which a value must be held exactly
_QUIET_OF_MEDIAN = 0.15  # of the median step, which in noise is a quarter of the usual one
_LIVE_BLOCK = 32  # samples


def flag_gaps(x: Array, usual: float, sfreq: float, flags: Array) -> None:
    """Set the bits of one trace's missing samples and constant stretches."""
    flags[~np.isfinite(x)] = 1 << MISSING
    quiet = QUIET_STEP * usual
    if _flag_constant(x, quiet, sfreq, quiet_length(sfreq), np.zeros_like(flags)):
        # Where spikes set the usual step, as in a seizure, the smooth wave between is no dropout.
        quiet = min(quiet, _QUIET_OF_MEDIAN * _median_live_step(x, quiet))
        _flag_constant(x, quiet, sfreq, quiet_length(sfreq), flags)


def _median_live_step(x: Array, quiet: float) -> float:
    """Return the median step in the blocks that have no held samples, and some larger steps."""
    with np.errstate(invalid="ignore"):
        steps = np.abs(np.diff(x))
    blocks = steps[: len(steps) // _LIVE_BLOCK * _LIVE_BLOCK].reshape(-1, _LIVE_BLOCK)
    is_live = (blocks.max(axis=1) > quiet) & np.isfinite(blocks).all(axis=1)
    moving = blocks[is_live][blocks[is_live] > 0]
    return float(np.median(moving)) if len(moving) else np.inf


@kernel
def _flag_constant(x: Array, quiet: float, sfreq: float, n_quiet: int, flags: Array) -> bool:
    """Flag the runs that are too long to be chance, given how coarsely the trace is quantised.

    A run is *held* if its samples are equal, and *still* if its steps are at most ``quiet``.
    Return whether there are any.
    """
    lowest = finest_step = np.inf
    highest = -np.inf
    n_steps = 1
    n_small = n_ties = still_from = 0
    for t in range(1, len(x)):  # the share of ties and of small steps, long runs aside
        step = abs(x[t] - x[t - 1])
        if not step <= quiet:
            still_from = t
        if t - still_from < 4 and step < np.inf:
            n_steps += 1
            n_small += step <= quiet
            n_ties += step == 0
            lowest = min(lowest, x[t], x[t - 1])
            highest = max(highest, x[t], x[t - 1])
            if step > 0:
                finest_step = min(finest_step, step)
    # A run goes on more readily than it starts, as the wave then turns; hence the tiny chance.
    n_held = max(_HELD * sfreq, 4, _unlikely_run(n_ties / n_steps, 1e-12 / len(x)))
    n_still = max(n_quiet, _unlikely_run(n_small / n_steps, 1e-12 / len(x)))

    has_run = False
    held_from = still_from = 0
    for t in range(1, len(x) + 1):
        step = abs(x[t] - x[t - 1]) if t < len(x) else np.inf
        bad_from = t
        if step != 0:
            if t - held_from >= 3:
                step_in = abs(x[held_from] - x[held_from - 1]) if held_from else 0.0
                is_abrupt = max(step_in, step if step < np.inf else 0.0) > 8 * finest_step
                is_clipped = is_abrupt and not lowest < x[held_from] < highest
                if t - held_from >= n_held or is_clipped:
                    bad_from = held_from
            held_from = t
        if not step <= quiet:
            if t - still_from >= n_still:
                bad_from = min(bad_from, still_from)
            still_from = t
        for bad in range(bad_from, t):
            flags[bad] |= 1 << CONSTANT
            has_run = True
    return has_run


@kernel
def _unlikely_run(share: float, chance: float) -> int:
    """Return the length of a run that has this chance, if each step goes on with it so often."""
    return int(np.log(chance) / np.log(min(share, 0.99))) + 2 if share > 0 else 0
