"""The doubts about a study as a whole, which no batch can see by itself."""

from typing import Any

import numpy as np

from ..._engine.amounts import ALIKE
from ..._rows.quality import doubt_missed_beats
from ..._utils.doubts import Doubts, collecting, doubt, listing, pass_on
from ..._utils.types import Array
from .._reading.batches import THIS_RECORDING
from .._reading.signals import Signals
from .batch import Measured
from .quality import SUBTRACTED


def doubts_by_batch(signals: Signals, results: list[Any]) -> list[Doubts]:
    """Return the doubts of each batch, given its ``Measured`` or its ``Failure``."""
    has_beats = {
        number: bool(np.any(result.quality[SUBTRACTED] > 0))
        for number, result in enumerate(results)
        if isinstance(result, Measured)
    }
    by_batch = []
    for number, survey in enumerate(signals.surveys):
        with collecting() as doubts:
            pass_on(survey.doubts)
            if number in has_beats:
                pass_on(results[number].doubts)
                if not has_beats[number] and any(has_beats.values()):
                    doubt_missed_beats(THIS_RECORDING)
        by_batch.append(doubts)
    return by_batch


def pass_on_once(signals: Signals, by_batch: list[Doubts], of_fit: Doubts) -> None:
    """Raise one doubt for each cause, in the words of the batch that has it worst."""
    names = [batch.name for batch in signals.batches]
    are_recordings = signals.epochs.is_pooled or signals.montage is not None
    of_batches = {}
    for cause in dict.fromkeys(cause for doubts in by_batch for cause in doubts):
        found = [(doubts[cause], name) for name, doubts in zip(names, by_batch) if cause in doubts]
        (severity, message), worst = max(found)
        if are_recordings and (THIS_RECORDING in message or len(found) < len(names)):
            affected = listing([name for _, name in found], 3)
            message += f" This concerns {len(found)} of {len(names)} recordings: {affected}."
            if signals.montage is not None:
                message += " The column warnings of study.recordings has all."
        of_batches[cause] = severity, message.replace(THIS_RECORDING, worst)
    # Recordings are best named one by one. Of epochs, the fit has counted all.
    pass_on(of_fit | of_batches if are_recordings else of_batches | of_fit)


def doubt_missing_channels(signals: Signals, has_foreign_parts: bool) -> None:
    """Say which channels some recordings lack."""
    montage = signals.montage
    if montage is None:
        return
    partial = [name for name in montage.in_use if name not in montage.complete]
    if not partial:
        return
    n_missing = np.array([source.is_missing.sum() for source in signals.epochs.sources])
    worst = signals.batches[n_missing.argmax()].name
    foreign = " Other people's transformers get only the channels that all recordings have."
    doubt(
        "missing channels",
        f"{np.count_nonzero(n_missing)} of {len(n_missing)} recordings lack a channel or mark it "
        f"as bad: {listing(partial, 8)}. Its features are NaN in those recordings alone."
        f"{foreign * has_foreign_parts} The most, {n_missing.max()} of "
        f"{signals.epochs.n_channels}, are missing in {worst}; study.recordings lists all.",
    )


def doubt_amounts(seconds: Array, row_names: list[str]) -> None:
    """Doubt rows that rest on different amounts of signal."""
    is_short = (seconds > 0) & (seconds < ALIKE * seconds.max())
    if is_short.any():
        shortest = np.flatnonzero(is_short)[np.argsort(seconds[is_short], kind="stable")]
        names = list(dict.fromkeys(row_names[row] for row in shortest))
        doubt(
            "amount",
            f"The rows are measured on unequal amounts of signal, {seconds[is_short].min():.3g} s "
            f"to {seconds.max():.3g} s, with the least in {listing(names)}. The bias of coupling "
            "measures depends on the amount, and a classifier can read it. Set duration in Cleaned "
            "or Pooled, or crop the epochs to one length.",
        )
