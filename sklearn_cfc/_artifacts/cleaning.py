"""Acting on a scan: taking mains and the pulse out of traces, and leaving their bad samples out."""

import numpy as np

from .._input.epochs import Cleaning, EpochSet
from .._utils.types import Array
from .blinks import find_blinks, require_eye_channels
from .heart.pulse import find_pulse, subtract_beats
from .mains.lines import CERTAIN, alias
from .mains.notch import remove_line
from .marks import ANNOTATION, SPIKE, Marks, join_marks
from .scan import Scan

MARGIN = 0.1  # seconds on each side of an artefact, for what earlier filters have smeared
_GRID = 0.05  # seconds: holes start and end on this grid, so that many traces lose the same amount
_OVERLAP = 3.0  # seconds beyond each minute of a long epoch, to which its lines are fitted too
_PLACES_ITSELF = 10.0  # the height from which a line's peak says where it is
_RULES = 5.0  # the mean height over an epoch's channels from which its mains is known


def removed_lines(found: Scan, cleaning: Cleaning | None) -> Array:
    """Tell which lines leave which traces, (n_epochs, n_channels, n_lines).

    They are those that ``fit`` settled on, and any other harmonic that is plain to see. Where it
    found two mains frequencies, an epoch loses the ones that it shows, and else the commonest.
    """
    lines = found.lines
    removed = np.zeros(found.top_heights.shape, bool)
    if cleaning is None or not cleaning.mains:
        return removed
    is_plain = found.top_heights > CERTAIN
    for mains, in_epoch in zip(cleaning.mains, _mains_of_epochs(found, cleaning)):
        is_settled = (lines.order[:, np.newaxis] == mains.orders).any(axis=1)
        removed[in_epoch] |= (lines.base == mains.frequency) & (is_settled | is_plain[in_epoch])
    return removed


def _mains_of_epochs(found: Scan, cleaning: Cleaning) -> Array:
    """Tell which of the mains frequencies each epoch is cleaned of, (n_mains, n_epochs)."""
    if len(cleaning.mains) == 1:
        return np.ones((1, len(found.flat)), bool)
    lines = found.lines
    is_shared = lines.coincide.sum(axis=0) > 1
    heights = np.array(  # of each one's highest line, (n_mains, n_epochs, n_channels)
        [
            found.top_heights[..., (lines.base == mains.frequency) & ~is_shared].max(-1, initial=0)
            for mains in cleaning.mains
        ]
    )
    is_chosen = heights.max(axis=-1) > CERTAIN
    mean_heights = heights.mean(axis=-1)
    ruling = np.where(mean_heights.max(axis=0) > _RULES, mean_heights.argmax(axis=0), 0)
    undecided = np.flatnonzero(~is_chosen.any(axis=0))
    is_chosen[ruling[undecided], undecided] = True
    return is_chosen


def _line_frequencies(found: Scan, sfreq: float) -> Array:
    """Return where each minute's lines are. One that hardly shows is where it should be."""
    lines = found.lines
    frequencies = np.where(found.heights > _PLACES_ITSELF, found.peaks, lines.frequency)
    for first in np.flatnonzero((lines.order == 1) & (lines.frequency == lines.base)):
        # A clear fundamental places its harmonics.
        of_base = lines.base == lines.base[first]
        placed = alias(lines.order * found.peaks[..., [first]].astype(float), sfreq)
        is_clear = found.heights[..., [first]] > CERTAIN
        frequencies = np.where(is_clear & of_base, placed, frequencies)
    return frequencies


def find_holes(epochs: EpochSet, marks: Marks) -> Marks:
    """Return the runs of samples that are left out, ordered by their epoch."""
    assert epochs.sfreq is not None
    if epochs.cleaning is None:  # a Raw's annotations count even so
        is_hole = (marks.kind == ANNOTATION) & epochs.is_continuous()[marks.epoch]
        return marks.take(is_hole).sorted()
    if epochs.cleaning.threshold is None:
        marks = marks.take(marks.kind != SPIKE)
    if epochs.cleaning.heartbeat is not None:
        marks = find_pulse(epochs, epochs.cleaning.heartbeat).without_beats(marks, epochs.sfreq)
    if epochs.cleaning.blinks is not None:
        blinks = find_blinks(epochs, epochs.cleaning.blinks)
        require_eye_channels(epochs, blinks)
        marks = join_marks([marks, blinks.in_all(epochs.n_channels)])
    margin = round(MARGIN * epochs.sfreq)
    grid = max(1, round(_GRID * epochs.sfreq))
    start = np.maximum(marks.start - margin, 0) // grid * grid
    stop = -(-(marks.stop + margin) // grid) * grid
    return marks._replace(start=start, stop=stop).sorted()


class Cleaner:
    """Cleans traces as they are read."""

    def __init__(self, epochs: EpochSet, found: Scan, holes: Marks) -> None:
        assert epochs.sfreq is not None
        self._sfreq = epochs.sfreq
        self._minutes = found.minutes
        self._holes = holes
        self._hole_bounds = np.searchsorted(self._holes.epoch, np.arange(len(epochs) + 1))

        heartbeat = epochs.cleaning and epochs.cleaning.heartbeat
        self._beats = find_pulse(epochs, heartbeat).by_epoch() if heartbeat else {}

        removed = removed_lines(found, epochs.cleaning)
        #: For each line that some trace loses: its folded harmonics, and its frequency in each
        #: minute and channel, or 0 where it stays.
        self._lines: list[tuple[tuple[int, ...], Array]] = []
        if epochs.cleaning is None or not removed.any():
            return
        frequencies = removed[found.minutes.epoch] * _line_frequencies(found, epochs.sfreq)
        folded = {mains.frequency: mains.folded_orders for mains in epochs.cleaning.mains}
        for line in np.flatnonzero(removed.any(axis=(0, 1))):
            orders = folded[found.lines.base[line]] if found.lines.order[line] == 1 else ()
            self._lines.append((orders, frequencies[..., line]))

    def clean(self, samples: Array, index: Array, channels: Array) -> None:
        """Change a copy (n_epochs, n_channels, n_times) in place. Bad samples become NaN."""
        for traces, epoch in zip(samples, index.tolist()) if self._beats else ():
            for beats in self._beats.get(epoch, ()):
                subtract_beats(traces, channels, *beats)
        self._cut_holes(samples, index, channels)
        if not self._lines:
            return
        first_minutes = self._minutes.bounds[index]
        n_minutes = self._minutes.bounds[index[0] + 1] - first_minutes[0]  # the same in all
        if n_minutes == 1:
            self._remove_lines(samples, first_minutes, channels)
            return
        overlap = round(_OVERLAP * self._sfreq)
        before = samples[..., :0]  # the end of the last minute, as it was
        for rank in range(n_minutes):
            start = self._minutes.start[first_minutes[0] + rank]
            stop = self._minutes.stop[first_minutes[0] + rank]
            block = np.concatenate([before, samples[..., start : stop + overlap]], axis=-1)
            inside = slice(before.shape[-1], before.shape[-1] + stop - start)
            before = samples[..., stop - overlap : stop].copy()
            self._remove_lines(block, first_minutes + rank, channels)
            samples[..., start:stop] = block[..., inside]

    def _cut_holes(self, samples: Array, index: Array, channels: Array) -> None:
        holes = self._holes
        position = {channel: k for k, channel in enumerate(channels.tolist())}
        for traces, epoch in zip(samples, index.tolist()):
            in_epoch = np.arange(self._hole_bounds[epoch], self._hole_bounds[epoch + 1])
            if len(in_epoch) > len(channels):  # blinks make many, and most are in other channels
                in_epoch = in_epoch[np.isin(holes.channel[in_epoch], channels)]
            for hole in in_epoch.tolist():
                if holes.channel[hole] in position:
                    trace = traces[position[holes.channel[hole]]]
                    trace[holes.start[hole] : holes.stop[hole]] = np.nan

    def _remove_lines(self, samples: Array, minutes: Array, channels: Array) -> None:
        traces = samples.reshape(-1, samples.shape[-1])
        for folded_orders, all_frequencies in self._lines:
            frequencies = all_frequencies[minutes[:, np.newaxis], channels].ravel()
            if frequencies.all():
                remove_line(traces, frequencies, self._sfreq, folded_orders)
            elif frequencies.any():
                some = traces[frequencies > 0]
                remove_line(some, frequencies[frequencies > 0], self._sfreq, folded_orders)
                traces[frequencies > 0] = some
