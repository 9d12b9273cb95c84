"""Listing what is wrong with a recording."""

from collections.abc import Sequence
from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._artifacts.blinks import find_blinks
from .._artifacts.heart.pulse import find_pulse
from .._artifacts.mains.frequencies import mains_frequencies
from .._artifacts.marks import BLINK, KINDS, MISSING, Marks, join_marks
from .._artifacts.scan import scan
from .._input.epochs import Cleaning
from .._input.gate import as_epochs, as_items, as_recordings
from .._input.matching import identify
from .._input.mne_objects import is_raw
from .._utils.docs import document

_GAP = 0.05  # seconds: marks of one kind that are closer than this are one artefact


@document
def find_artifacts(
    X: Any, sfreq: float | None = None, *, ch_names: Sequence[str] | None = None
) -> pd.DataFrame:
    """List what :class:`~sklearn_cfc.Cleaned` would act on, blinks and heartbeats included.

    Parameters
    ----------
    X : epochs, in any form that ``transform`` takes, or one or more ``mne.io.Raw``
        Each Raw counts as one epoch. What it has under ``BAD`` annotations of all channels is
        not looked at.
    sfreq : float, optional
        The sampling rate, in Hz. By default it is read from MNE input.
    ch_names : list of str, optional
        Names for the channels of array input. Without them, blinks cannot be looked for.

    Returns
    -------
    artifacts : DataFrame
        ``epoch`` (its position), ``channel``, ``kind``, and ``tmin`` and ``tmax``: the first and
        the last bad sample, in seconds on the epoch's axis, without the margin that is left out
        around them. The kinds are ``"missing"`` (NaN, infinite or masked), ``"annotation"``,
        ``"constant"``, ``"spike"`` (steps too), and for whole traces ``"mains"`` and ``"flat"``.
        A ``"blink"``, which may be any large eye movement, and a ``"heartbeat"`` are listed once,
        with the channel ``"all"``. ``Cleaned`` acts on those two only if it is asked to.

    See Also
    --------
    sklearn_cfc.Cleaned, check_coupling

    Examples
    --------
    {modulated_epochs}
    >>> data.X[2, 0, 1000:1400] = 0  # a dropout
    >>> found = cfc.diagnostics.find_artifacts(data.X, data.sfreq)
    >>> print(found[["epoch", "kind", "tmin"]].to_numpy().tolist())
    [[2, 'constant', 2.0]]
    """
    has_raw = any(map(is_raw, as_items(X) or [X]))
    epochs = identify(as_recordings(X) if has_raw else as_epochs(X), sfreq, ch_names)
    assert epochs.sfreq is not None
    found = scan(replace(epochs, cleaning=Cleaning()))
    is_mains = np.isin(found.lines.base, mains_frequencies(found))

    in_flat_trace = found.flat[found.marks.epoch, found.marks.channel]
    tables = [found.marks.take(~in_flat_trace | (found.marks.kind == MISSING))]
    whole_traces = {"mains": found.has_line[..., is_mains].any(axis=-1), "flat": found.flat}
    for kind, traces in enumerate(whole_traces.values(), len(KINDS)):
        epoch, channel = np.nonzero(traces)
        zeros = np.zeros_like(epoch)
        tables.append(Marks(epoch, channel, zeros + kind, zeros, epochs.length[epoch]))
    marks = _merge_near(join_marks(tables).sorted(), _GAP * epochs.sfreq)

    blinks = find_blinks(epochs)
    shown = [block for block in find_pulse(epochs).blocks if block.shapes.any()]
    events = [(BLINK, blinks.epoch, blinks.start, blinks.stop)]
    events += [(len(KINDS) + 2, block.epoch, block.sample, block.sample + 1) for block in shown]
    of_all = [Marks(epoch, 0 * epoch - 1, 0 * epoch + kind, *run) for kind, epoch, *run in events]
    marks = join_marks([marks, join_marks(of_all).sorted()])
    marks = marks.take(np.argsort(marks.epoch, kind="stable"))

    first_times = epochs.first_time[marks.epoch]
    return pd.DataFrame(
        {
            "epoch": epochs.source[marks.epoch] if has_raw else marks.epoch,
            "channel": np.array([*epochs.channel_labels, "all"])[marks.channel],
            "kind": np.array([*KINDS, *whole_traces, "heartbeat"])[marks.kind],
            "tmin": first_times + marks.start / epochs.sfreq,
            "tmax": first_times + (marks.stop - 1) / epochs.sfreq,
        }
    )


def _merge_near(marks: Marks, n_between: float) -> Marks:
    """Make one run of sorted ones that are of one trace and kind, and nearly touch."""
    is_new = np.ones(marks.n_runs, bool)
    is_another = np.diff([marks.epoch, marks.channel, marks.kind]).any(axis=0)
    is_new[1:] = is_another | (marks.start[1:] - marks.stop[:-1] > n_between)
    return marks.take(is_new)._replace(stop=np.maximum.reduceat(marks.stop, np.flatnonzero(is_new)))
