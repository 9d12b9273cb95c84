"""What MNE's annotations say about bad samples and about breaks in time."""

import math
from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np

from .._utils.types import Array
from .sources import BadSpan

# MNE's readers begin the names of skips, disconnections and rejected spans with "bad", and those of
# joins with "edge". ANT's amplifiers record no signal while they measure the "impedance".
_BAD_PREFIXES = "bad", "edge"
_BAD_NAMES = ("impedance",)
# These mark an instant, whatever their duration: EEGLAB's cuts, whose duration is what was taken
# out, and BrainVision's pauses and resets of the amplifier.
_BREAKS = {"boundary", "new segment", "dc correction"}
_SHORTEST = 8  # samples between two annotations; fewer cannot be filtered
_ROUNDING = 0.01  # samples, by which the times that MNE stores may be off


class _Note(NamedTuple):
    """A bad span or a break, in seconds."""

    onset: float
    end: float
    channels: tuple[int, ...]  # as in BadSpan

    def samples(self, first_time: float, sfreq: float) -> tuple[int, int]:
        """Return the start and the stop, outward to whole samples."""
        start = math.floor((self.onset - first_time) * sfreq + _ROUNDING)
        return start, math.ceil((self.end - first_time) * sfreq - _ROUNDING)


def _notes(item: Any) -> Iterator[_Note]:
    """Yield the annotations that bear on the channels which a Raw or Epochs still has."""
    annotations = item.annotations
    if annotations is None:
        return
    columns = annotations.onset, annotations.duration, annotations.description, annotations.ch_names
    for onset, duration, description, names in zip(*columns):
        name = description.lower()
        is_break = not _BREAKS.isdisjoint(name.split("/"))  # BrainVision's are "type/description"
        if is_break or name.startswith(_BAD_PREFIXES) or name in _BAD_NAMES:
            channels = tuple(k for k, channel in enumerate(item.ch_names) if channel in names)
            if channels or not len(names):
                is_all = len(channels) == len(item.ch_names)
                yield _Note(
                    onset, onset if is_break else onset + duration, () if is_all else channels
                )


def raw_spans(raw: Any) -> tuple[Array, list[BadSpan]]:
    """Return the stretches between what is bad in all channels, and what is bad in only some."""
    spans = [
        BadSpan(0, *note.samples(raw.first_time, raw.info["sfreq"]), note.channels)
        for note in _notes(raw)
    ]
    of_all = sorted((span.start, span.stop) for span in spans if not span.channels)
    edges = np.clip(np.array(of_all, int).reshape(-1, 2), 0, raw.n_times)
    starts = np.append(0, np.maximum.accumulate(edges[:, 1]))
    stops = np.append(edges[:, 0], raw.n_times)
    stretches = np.column_stack([starts, stops])[stops - starts >= _SHORTEST]
    if not len(stretches):
        raise ValueError("BAD annotations cover all of it. Leave the recording out.")
    return stretches, [span for span in spans if span.channels]


def epoch_spans(epochs: Any) -> list[BadSpan]:
    """Return what is bad in each of some Epochs."""
    notes = list(_notes(epochs))
    if not notes:
        return []
    sfreq = epochs.info["sfreq"]
    # Annotations stay on the recording's clock. Only these two attributes relate the Epochs to it
    # once they have been resampled or shifted; get_annotations_per_epoch ignores a shift.
    event_times = epochs.events[:, 0] / getattr(epochs, "_raw_sfreq", sfreq)
    unshifted = getattr(epochs, "_raw_times", epochs.times) if epochs.preload else epochs.times
    starts = event_times + unshifted[0]
    ends = starts + (len(epochs.times) - 1) / sfreq
    return [
        BadSpan(epoch, *note.samples(starts[epoch], sfreq), note.channels)
        for note in notes
        for epoch in np.flatnonzero((note.onset <= ends) & (note.end > starts)).tolist()
    ]
