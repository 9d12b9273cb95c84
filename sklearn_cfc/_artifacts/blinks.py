"""Finding blinks and large eye movements.

They are slow waves at the eyes that stand far out from what the same signal does between them. That
level is taken from the row itself: an epoch, or a whole recording.
"""

import functools
from typing import NamedTuple

import numpy as np
from scipy import ndimage, stats

from .._input.epochs import EpochSet, in_runs, split_by
from .._input.sites import ChannelChoice, Derivation, eye_derivations
from .._utils.types import Array
from .marks import BLINK, Marks

_RATE = 40.0  # Hz, at about which the search runs
_SMOOTHING = 0.04  # seconds: the standard deviation of a Gaussian that takes alpha out
_BASELINE = 0.2  # seconds: that of the Gaussian whose result is subtracted
_CHANCE = 2e-5  # that a sample of Gaussian noise passes the threshold
_HIGHEST_THRESHOLD = 7.0  # standard deviations, for short epochs
_SETTLED = 2.5  # standard deviations: an event lasts until the signal stays under this
_CALM = 0.15  # seconds for which it must stay there, and which are left out too
_QUIET_SHARE = 0.4
_READ_AT_ONCE = 2**16  # samples of a channel


class Blinks(NamedTuple):
    """Runs of samples. Each of the first three fields has an integer for each run."""

    epoch: Array
    start: Array
    stop: Array
    is_searched: Array  # (n_epochs,): whether the epoch has channels that would show them
    is_blind: Array  # (n_epochs,): whether those are mostly flat or missing

    def in_all(self, n_channels: int) -> Marks:
        """Return the same runs in every channel."""
        epoch, start, stop = (field.repeat(n_channels) for field in self[:3])
        channel = np.tile(np.arange(n_channels), len(self.epoch))
        return Marks(epoch, channel, np.full(len(epoch), BLINK), start, stop)


def find_blinks(epochs: EpochSet, choice: ChannelChoice = "auto") -> Blinks:
    """Search the epochs, unless that has been done."""
    key = "blinks", choice, epochs.sfreq, tuple(epochs.ch_names or ())
    return epochs.memo.once(key, lambda: _find(epochs, choice))


def require_eye_channels(epochs: EpochSet, blinks: Blinks) -> None:
    """Refuse epochs in which blinks cannot be looked for."""
    if not blinks.is_searched.all():
        whose = epochs.source_name(int(blinks.is_searched.argmin())) if epochs.is_pooled else "X"
        raise ValueError(
            f"blinks='auto' needs a good EOG channel, or a frontal EEG channel with a position or "
            f"a name of the 10-20 system, and {whose} has none. Name the channels that show the "
            "blinks, as in blinks=['E22', 'E9']. Arrays get their names from ch_names."
        )


def _find(epochs: EpochSet, choice: ChannelChoice) -> Blinks:
    assert epochs.sfreq is not None
    step = max(1, int(epochs.sfreq / _RATE))
    rate = epochs.sfreq / step
    is_searched, is_blind = np.zeros((2, len(epochs)), bool)
    found = [np.empty((3, 0), np.int64)]
    derivations_by_layout: dict[int, list[Derivation]] = {}
    for of_source in split_by(epochs.source):
        source = epochs.sources[epochs.source[of_source[0]]]
        layout = 0 if source.names is None else id(source)  # arrays all have the same names
        if layout not in derivations_by_layout:
            derivations_by_layout[layout] = eye_derivations(epochs, source, choice)
        derivations = derivations_by_layout[layout]
        is_searched[of_source] = bool(derivations)
        if not derivations:
            continue
        index = of_source[epochs.length[of_source] >= 2 * step]
        groups = [index[alike] for alike in split_by(epochs.length[index])] if len(index) else []
        waves = [_eye_waves(epochs, group, derivations, step) for group in groups]
        for group, of_group in zip(groups, waves):
            is_blind[group] = np.isnan(of_group).all(axis=1).mean(axis=1) > 0.5
        for group, is_event in zip(groups, _mark(waves, rate, epochs.is_pooled)):
            found.append(_as_runs(is_event, group, epochs.length, step))
    epoch, start, stop = np.hstack(found)
    return Blinks(epoch, start, stop, is_searched, is_blind)


def _as_runs(is_event: Array, index: Array, lengths: Array, step: int) -> Array:
    """Turn marks (n_epochs, n_steps) of the epochs ``index`` into (3, n_runs).

    The three are each run's epoch, and its start and stop in samples. ``lengths`` has all epochs.
    """
    changes = np.diff(is_event.astype(int), axis=1, prepend=0, append=0)
    position, first_step = np.nonzero(changes == 1)
    _, stop_step = np.nonzero(changes == -1)
    epoch = index[position]
    # A run to the last step also takes the few samples that did not fill a step.
    reaches_the_end = stop_step == is_event.shape[1]
    stop = np.where(reaches_the_end, lengths[epoch], stop_step * step)
    return np.array([epoch, first_step * step, stop])


def _eye_waves(epochs: EpochSet, index: Array, derivations: list[Derivation], step: int) -> Array:
    """Return (n_epochs, n_derivations, n_steps) of one source, with NaN where nothing is known."""
    spare = [derivation for derivation in derivations if derivation.is_spare]
    waves = _slow_waves(
        epochs, index, [derivation for derivation in derivations if not derivation.is_spare], step
    )
    is_blind = np.isnan(waves).all(axis=1, keepdims=True)
    if not spare:
        return waves
    in_their_place = np.full((len(index), len(spare), waves.shape[2]), np.nan)
    if is_blind.any():
        in_their_place = np.where(is_blind, _slow_waves(epochs, index, spare, step), np.nan)
    return np.concatenate([waves, in_their_place], axis=1)


def _slow_waves(epochs: EpochSet, index: Array, derivations: list[Derivation], step: int) -> Array:
    """Filter each channel, and then derive, so that one with gaps does not blind the others."""
    assert epochs.sfreq is not None
    positions = sorted(
        {k for derivation in derivations for k in derivation.plus + derivation.minus}
    )
    traces = _read_slowly(epochs, index, np.array(positions), step)
    is_known = np.isfinite(traces)
    is_still = ~is_known
    is_still[..., 1:] |= traces[..., 1:] == traces[..., :-1]  # padding, dropouts and dead channels
    is_still[..., 0] = is_still[..., 1]
    is_known &= ~is_still.all(axis=1, keepdims=True)
    rate = epochs.sfreq / step

    def smoothed(seconds: float) -> Array:
        smooth = functools.partial(ndimage.gaussian_filter1d, sigma=seconds * rate, truncate=3)
        if is_known.all():
            return smooth(traces)
        weight = np.where(is_known, smooth(1.0 * is_known), np.nan)
        return smooth(np.where(is_known, traces, 0)) / weight

    slow = smoothed(_SMOOTHING) - smoothed(_BASELINE)
    waves = []
    for plus, minus, _ in derivations:
        wave = _middle(slow[:, np.searchsorted(positions, plus)])
        if minus:
            wave -= np.nan_to_num(_middle(slow[:, np.searchsorted(positions, minus)]))
        wave[is_still[:, np.searchsorted(positions, plus + minus)].all(axis=1)] = np.nan
        waves.append(wave)
    return np.stack(waves, axis=1)


def _read_slowly(epochs: EpochSet, index: Array, positions: Array, step: int) -> Array:
    """Return the means of each ``step`` samples, (n_epochs, n_positions, n_steps)."""
    n_steps = epochs.length[index[0]] // step
    traces = np.empty((len(index), len(positions), n_steps))
    source = epochs.sources[epochs.source[index[0]]]
    for alike in split_by(epochs.offset[index]):
        for run in in_runs(alike, _READ_AT_ONCE / (n_steps * step)):
            for steps in in_runs(np.arange(n_steps), _READ_AT_ONCE / step):
                start, stop = epochs.offset[index[run[0]]] + step * (steps[[0, -1]] + [0, 1])
                samples = source.read_named(epochs.row[index[run]], positions, start, stop)
                samples = np.ma.filled(samples.astype(float, copy=False), np.nan)
                with np.errstate(invalid="ignore"):
                    sums = np.einsum("ecks->eck", samples.reshape(*samples.shape[:2], -1, step))
                traces[run, :, steps[0] : steps[-1] + 1] = sums / step
    return traces


def _middle(waves: Array) -> Array:
    """Return the median over the channels of (n_epochs, n_channels, n_steps) that are known."""
    ranked = np.sort(waves, axis=1)  # NaN goes last
    n_known = np.sum(~np.isnan(waves), axis=1, keepdims=True)
    below, above = (np.take_along_axis(ranked, k // 2, 1) for k in (n_known - 1, n_known))
    return (below + above)[:, 0] / 2


def _mark(waves: list[Array], rate: float, is_one_row: bool) -> list[Array]:
    """Return where there are events, (n_epochs, n_steps), for each array of ``_slow_waves``."""
    sizes = [np.abs(wave) for wave in waves]
    events = [np.zeros(size[:, 0].shape, bool) for size in sizes]
    for is_first in True, False:  # the second time, the level is that between the events
        calm = [np.where(at[:, np.newaxis], np.nan, size) for size, at in zip(sizes, events)]
        if is_one_row and calm:
            joined = np.hstack([part.swapaxes(0, 1).reshape(part.shape[1], -1) for part in calm])
            levels = [_level(joined[np.newaxis], rate, is_first)] * len(calm)
        else:
            levels = [_level(part, rate, is_first) for part in calm]
        events = [
            at | _events(size, *level, rate) for size, level, at in zip(sizes, levels, events)
        ]
    return events


def _level(sizes: Array, rate: float, is_first: bool) -> tuple[Array, Array]:
    """Return the standard deviation behind some absolute values, and the threshold in those.

    The threshold is higher where the standard deviation rests on little signal.
    """
    n_known = np.sum(~np.isnan(sizes), axis=-1, keepdims=True)
    share = _QUIET_SHARE if is_first else 0.6
    quantile = np.take_along_axis(np.sort(sizes), (share * n_known).astype(int), axis=-1)
    spread = np.where(quantile > 0, quantile, np.inf) / stats.norm.ppf(0.5 + share / 2)
    dof = np.maximum((3 if is_first else 5) * n_known / rate, 1)
    return spread, np.minimum(stats.t.isf(_CHANCE / 2, dof), _HIGHEST_THRESHOLD)


def _events(sizes: Array, spread: Array, threshold: Array, rate: float) -> Array:
    """Mark each stretch of unrest in which the threshold is passed."""
    standard = np.nan_to_num(sizes / spread)
    n_around = 2 * round(_CALM * rate) + 1
    is_restless = ndimage.maximum_filter1d(standard, n_around) > _SETTLED
    along_time = np.zeros((3, 3, 3), bool)
    along_time[1, 1] = True
    stretch, n_stretches = ndimage.label(is_restless, along_time)
    is_event = np.zeros(n_stretches + 1, bool)
    is_event[stretch[standard > threshold]] = True
    return is_event[stretch].any(axis=1)
