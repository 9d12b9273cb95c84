"""What the two comparisons share: a record of signals that have passed the gate together."""

from typing import Any, NamedTuple

import numpy as np

from .._anatomy import seed_in_place, without_supervision
from .._checks import check_rng, naming
from .._doubts import collecting, doubt, listing
from .._input.epochs import EpochSet
from .._input.gate import as_epochs, as_recordings
from .._typing import Array, Seed
from ._extraction import as_seen_by, check_transformer, pools
from ._record import (
    Measuring,
    Record,
    doubt_amounts,
    make_record,
    measure_batches,
    pass_on_doubts,
    plan_measuring,
)
from ._signals import Signals, fit_on
from ._tasks import Workers, refuse_failures


class Recorded(NamedTuple):
    """A record, and how it was made."""

    record: Record
    measuring: Measuring


def read_input(estimator: Any, X: Any, sfreq: float | None = None) -> EpochSet:
    """Return ``X`` as the estimator would read it: with the channels that are good in all of it."""
    check_transformer(estimator)
    return as_seen_by(estimator, as_recordings(X) if pools(estimator) else as_epochs(X), sfreq)


def channels_left_out(epochs: EpochSet) -> list[str]:
    """Return a sentence about the channels that only some of the input has, if there are any."""
    if not epochs.left_out:
        return []
    return [
        f"Channels that some recordings lack or mark as bad were left out of all: "
        f"{listing(epochs.left_out, 12)}. measure_study would keep them."
    ]


def seed_of(random_state: Seed) -> int:
    """Return the number that joins each recording's own to seed its draws."""
    return 0 if random_state is None else 1 + int(check_rng(random_state).randint(2**31 - 2))


def blind_clone(estimator: Any, seed: int, says_so: bool = True) -> Any:
    """Return a clone that needs no labels, and whose draws are the same every time."""
    blind, switched_off = without_supervision(estimator)
    if switched_off and says_so:
        doubt(
            "supervised",
            f"{' and '.join(switched_off)} would choose features by the labels that are then "
            "tested, and so is switched off.",
        )
    seed_in_place(blind, seed)
    return blind


def record_in_memory(
    blind: Any,
    signals: Signals,
    groups: Array | None,
    copies: tuple[str, ...],
    seed: int,
    workers: Workers,
    with_power: bool = True,
    false_labels: Array | None = None,
) -> Recorded:
    """Fit on all rows, and measure them. A step that insists on labels may get false ones."""
    epochs = signals.epochs
    with collecting() as of_fit, naming("In fitting the estimator, which gets no labels"):
        fitted = fit_on(blind, signals, groups, workers, y=false_labels)
    group_of_row = np.zeros(epochs.n_rows, int) if groups is None else groups
    measuring = plan_measuring(fitted, signals, group_of_row, copies, seed, with_power)
    measured = measure_batches(measuring, signals, workers)
    refuse_failures(signals.batches, measured, "parts of X could not be measured:")
    pass_on_doubts(signals, measured, of_fit, "")
    record = make_record(fitted, measuring, measured, groups)
    doubt_amounts(record, [epochs.row_name(row) for row in range(epochs.n_rows)])
    return Recorded(record, measuring)
