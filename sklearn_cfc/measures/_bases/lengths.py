"""Refusing and doubting rows that are too short, or of unequal length."""

from collections.abc import Callable

from ..._input.bands import Band
from ..._input.pieces import Framing
from ..._rows.rows import Rows
from ..._utils.checks import naming
from ..._utils.doubts import doubt

UNEQUAL_LENGTHS = "unequal lengths"  # the cause of a doubt
FEW_CYCLES = 5
FEWEST_SAMPLES = 8


def check_cycles(n_times: int, sfreq: float, slowest: Band, n_channels: int) -> None:
    """Refuse a stretch that holds no cycle of the slowest band, and doubt one with few."""
    seconds = n_times / sfreq
    n_cycles = seconds * slowest.centre
    if n_cycles >= 0.99 * FEW_CYCLES and n_times >= FEWEST_SAMPLES:
        return
    found = f"{seconds:.3g} s ({n_times} samples) hold {n_cycles:.2g} cycles of {slowest}"
    if n_cycles < 1 or n_times < FEWEST_SAMPLES:
        hint = " Or are the time and channel axes swapped?" if n_channels > n_times else ""
        raise ValueError(
            f"The epochs are too short: {found}. Use longer epochs or faster bands.{hint}"
        )
    doubt(
        "few cycles",
        f"Too few slow cycles: {found}. With fewer than {FEW_CYCLES}, the estimate is mostly bias "
        "and noise. Use longer epochs or faster bands.",
        -n_cycles,
    )


def check_lengths(
    rows: Rows, check_length: Callable[[int], None], framing: Framing, n_times_at_fit: int
) -> None:
    """Apply a measure's ``check_length`` to the rows, and doubt them if their lengths differ."""
    epochs = rows.epochs
    shortest, longest = rows.extremes
    with rows.naming(rows.measured.argmin()):
        check_length(shortest)
    if epochs.n_wanted is not None:
        with naming(f"duration={epochs.duration:g} s is too short"):
            check_length(epochs.n_wanted)
    if epochs.is_pooled:
        rows.require(framing)
    elif epochs.n_wanted is None and not shortest == longest == n_times_at_fit:
        if shortest < longest:
            found = f"are of unequal length, {shortest} to {longest} samples"
        else:
            found = f"have a length of {shortest} samples, but had {n_times_at_fit} at fit"
        doubt(
            UNEQUAL_LENGTHS,
            f"The epochs {found}. The bias of coupling measures depends on the length, so the "
            "values are not comparable. Crop the epochs to one length.",
        )


def by_samples(sfreq: float, slowest: Band, stride: int = 1, at_least: int = 0) -> Framing:
    """Return the framing of a measure that averages over samples, and needs a slow cycle."""
    shortest = max(FEWEST_SAMPLES, int(sfreq / slowest.centre), at_least)
    return Framing(stride, stride, shortest, shortest // stride)
