"""Listing what is wrong with a recording."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd

from .._input.artifacts import KINDS, MISSING
from .._input.cleaning import is_alias, settle_mains
from .._input.epochs import Cleaning
from .._input.gate import as_epochs, as_items, identify, is_mne
from .._input.recordings import as_recordings
from .._input.survey import CHANNEL, EPOCH, KIND, survey

_GAP = 0.05  # seconds: marks of one kind that are closer than this are one artefact


def find_artifacts(X: Any, sfreq: float | None = None) -> pd.DataFrame:
    """List what :class:`~sklearn_cfc.Cleaned` would act on, with its defaults.

    Parameters
    ----------
    X : epochs, in any form that ``transform`` takes, or one or more ``mne.io.Raw``
        Each Raw counts as one epoch. What it has under ``BAD`` annotations is not looked at.
    sfreq : float, optional
        The sampling rate, in Hz. By default it is read from MNE input.

    Returns
    -------
    artifacts : DataFrame
        ``epoch`` (its position), ``channel``, ``kind``, and ``tmin`` and ``tmax``: the first and
        the last bad sample, in seconds on the epoch's axis, without the margin that is left out
        around them. The kinds are ``"missing"`` (NaN, infinite or masked), ``"annotation"``,
        ``"constant"``, ``"spike"`` (steps too), and for whole traces ``"mains"`` and ``"flat"``.
    """
    is_raw = any(is_mne(item, "io.BaseRaw") for item in as_items(X) or [X])
    epochs = identify(as_recordings(X) if is_raw else as_epochs(X), sfreq, None)
    assert epochs.sfreq is not None
    found = survey(replace(epochs, cleaning=Cleaning(None, (), None)))
    line_freq, _ = settle_mains(found, "auto")
    own = (found.lines.base == line_freq) & (found.lines.is_plain | is_alias(found))

    tables = [
        found.events[
            ~found.flat[found.events[:, EPOCH], found.events[:, CHANNEL]]
            | (found.events[:, KIND] == MISSING)
        ]
    ]
    for kind, traces in enumerate([found.has_line[..., own].any(axis=-1), found.flat], len(KINDS)):
        epoch, channel = np.nonzero(traces)
        tables.append(
            np.column_stack([epoch, channel, 0 * epoch + kind, 0 * epoch, epochs.length[epoch]])
        )
    events = np.concatenate(tables)
    events = events[np.lexsort(events.T[::-1])]
    is_new = np.ones(len(events), bool)
    is_new[1:] = np.diff(events[:, :3], axis=0).any(axis=1) | (
        events[1:, 3] - events[:-1, 4] > _GAP * epochs.sfreq
    )
    epoch, channel, kind, start, _ = events[is_new].T
    stop = np.maximum.reduceat(events[:, 4], np.flatnonzero(is_new))

    return pd.DataFrame(
        {
            "epoch": epochs.source[epoch] if is_raw else epoch,
            "channel": np.array(epochs.channel_labels)[channel],
            "kind": np.array([*KINDS, "mains", "flat"])[kind],
            "tmin": epochs.first_time[epoch] + start / epochs.sfreq,
            "tmax": epochs.first_time[epoch] + (stop - 1) / epochs.sfreq,
        }
    )
