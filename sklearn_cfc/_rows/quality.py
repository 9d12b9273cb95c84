"""The warnings for what a scan found, as far as it touches what a measure reads."""

from collections.abc import Sequence
from typing import Any, NamedTuple

import numpy as np

from .._artifacts.blinks import find_blinks
from .._artifacts.empty_bands import empty_bands
from .._artifacts.heart.pulse import COVERED, find_pulse
from .._artifacts.mains.in_bands import MAINS_SHARE, left_lines, mains_shares
from .._artifacts.marks import CONSTANT, SPIKE
from .._input.bands import Band
from .._utils.doubts import doubt, is_in_a_fold, listing, some
from .._utils.types import Array
from .rows import Rows

_ENOUGH_FOR_BEATS = 8.0  # seconds
_ENOUGH_FOR_A_PACE = 2.0  # seconds without a break
_LOOK = "diagnostics.find_artifacts lists them"
_LEAKED = "What is measured there has leaked in from other bands, and looks coupled"


class Reading(NamedTuple):
    """What a measure reads."""

    ch_names: list[str]
    bands: list[Band]
    is_read: Array  # (n_channels, n_bands)
    window: float | None  # the seconds of its segments, if it has no filters
    takes_logarithm: bool


def doubt_quality(rows: Rows, reading: Reading) -> None:
    """Raise one doubt for each cause."""
    if not rows.epochs.has_samples:
        return
    found = rows.scan
    if rows.has_flat:
        _doubt_flat(rows, reading)
        is_ever_live: Any = ~rows.flat.all(axis=0)
        reading = reading._replace(is_read=reading.is_read & is_ever_live[:, np.newaxis])
    if found.marks.n_runs:
        _doubt_marks(rows, reading)
    if found.has_pulses.any():
        _doubt_pulses(rows, reading)
    if rows.epochs.cleaning and rows.epochs.cleaning.heartbeat:
        _doubt_few_beats(rows)
    if rows.epochs.cleaning and rows.epochs.cleaning.blinks:
        _doubt_unseen_blinks(rows)
    _doubt_mains(rows, reading)
    _doubt_recording_filters(rows, reading.bands)
    _doubt_empty_bands(rows, reading)


def flat_values(takes_logarithm: bool) -> str:
    """Say what a trace gets that has nothing to measure."""
    logarithm = " (whose logarithm is given as -307.65)" * takes_logarithm
    return f"0{logarithm} in a transformer's output, and NaN in tests and studies"


def affected(rows: Rows, kind: int) -> Array:
    """Tell which traces are measured with this kind of artefact, (n_epochs, n_channels)."""
    is_affected = np.zeros(rows.flat.shape, bool)
    cleaning = rows.epochs.cleaning
    if cleaning is None or (kind == SPIKE and cleaning.threshold is None):
        marks = rows.scan.marks
        first, last = rows.stretches[marks.epoch].T
        is_measured = (marks.kind == kind) & (marks.start < last) & (marks.stop > first)
        is_affected[marks.epoch[is_measured], marks.channel[is_measured]] = True
    return is_affected


def are_empty(rows: Rows, bands: Sequence[Band]) -> Array:
    """Tell which bands hold next to no signal, (n_channels, n_bands)."""
    return empty_bands(rows.scan.spectrum, rows.octave_levels, rows.scan.spacing, bands)


def _places(rows: Rows, reading: Reading, traces: Array) -> str:
    """Count and name the traces (n_epochs, n_channels)."""
    if is_in_a_fold():
        return some("traces")
    names = [f"{rows.epochs.name(e)} ({reading.ch_names[c]})" for e, c in np.argwhere(traces)[:50]]
    n_used = len(traces) * reading.is_read.any(axis=1).sum()
    shown = list(dict.fromkeys(names))[:3]  # the stretches of a Raw have one name
    others = " and more" if len(set(names)) > 3 else ""
    return f"{traces.sum()} of {n_used} traces: {', '.join(shown)}{others}"


def _doubt_flat(rows: Rows, reading: Reading) -> None:
    is_flat = rows.flat & reading.is_read.any(axis=1) & ~rows.epochs.is_missing()
    if is_flat.any():
        pooled = " A pooled row is measured on its other epochs." if rows.epochs.is_pooled else ""
        doubt(
            "flat",
            "Nothing but a flat line, or the rounding noise of one, is in "
            f"{_places(rows, reading, is_flat)}. Their coupling and power are "
            f"{flat_values(reading.takes_logarithm)}. Drop or interpolate them.{pooled}",
            is_flat.sum() + 0.5 * reading.takes_logarithm,
        )


def _doubt_marks(rows: Rows, reading: Reading) -> None:
    is_live = reading.is_read.any(axis=1) & ~rows.flat
    is_constant = is_live & affected(rows, CONSTANT)
    if is_constant.any():
        doubt(
            "constant",
            "There are constant stretches (padding, dropouts or clipping) in "
            f"{_places(rows, reading, is_constant)}. They look like coupling. Wrap the estimator "
            f"in Cleaned to leave them out; {_LOOK}.",
            is_constant.sum(),
        )
    is_spiky = is_live & affected(rows, SPIKE)
    if is_spiky.any():
        doubt(
            "spikes",
            f"There are isolated spikes or steps in {_places(rows, reading, is_spiky)}. They "
            "couple all bands. Wrap the estimator in Cleaned, with a threshold, to leave them out; "
            f"{_LOOK}.",
            is_spiky.sum(),
        )


def _doubt_pulses(rows: Rows, reading: Reading) -> None:
    has_pulses = rows.scan.has_pulses & reading.is_read.any(axis=1)
    heartbeat = rows.epochs.cleaning and rows.epochs.cleaning.heartbeat
    remedy = "Subtract a heartbeat with Cleaned(heartbeat='auto'), or use mne.preprocessing.ICA."
    if heartbeat:
        for block in find_pulse(rows.epochs, heartbeat).blocks:
            has_pulses &= ~block.shows
        remedy = "They are not in step with any heartbeat that Cleaned found, and so they stay."
    if has_pulses.any():
        doubt(
            "pulses",
            "There are regular sharp transients, such as a heartbeat or the pulses of a "
            f"stimulator, in {_channels(reading, np.flatnonzero(has_pulses))}. They couple all "
            f"bands. {remedy}",
            has_pulses.sum(),
        )


def _doubt_few_beats(rows: Rows) -> None:
    """Doubt rows that keep a heartbeat which was to be subtracted."""
    epochs = rows.epochs
    assert epochs.cleaning is not None and epochs.cleaning.heartbeat and epochs.sfreq is not None
    pulse = find_pulse(epochs, epochs.cleaning.heartbeat)
    is_short = rows.length < _ENOUGH_FOR_BEATS * epochs.sfreq
    is_short |= rows.unbroken() < _ENOUGH_FOR_A_PACE * epochs.sfreq
    is_kept = pulse.coverage(epochs) < COVERED
    is_expected = epochs.cleaning.heartbeat != "auto" or bool(pulse.blocks)
    if (is_kept & (is_short | is_expected)).any():
        names = listing(np.flatnonzero(is_kept), 3, epochs.row_name)
        doubt_missed_beats(some("rows") if is_in_a_fold() else names)


def doubt_missed_beats(where: str) -> None:
    """Say that a heartbeat which was to be subtracted was not found."""
    doubt(
        "few beats",
        f"No heartbeat was subtracted from all or part of {where}, as no steady beats were found "
        "there. A weak pulse may remain. Use longer epochs, or Pooled, or a good ECG channel.",
    )


def _doubt_unseen_blinks(rows: Rows) -> None:
    epochs = rows.epochs
    assert epochs.cleaning is not None and epochs.cleaning.blinks
    is_blind = find_blinks(epochs, epochs.cleaning.blinks).is_blind & ~rows.flat.all(axis=1)
    if is_blind.any():
        names = listing(np.flatnonzero(is_blind), 3, epochs.name)
        doubt(
            "unseen blinks",
            f"Blinks may remain in {some('rows') if is_in_a_fold() else names}, where the channels "
            "that would show them are mostly flat or missing. Name other channels in blinks.",
        )


def _channels(reading: Reading, channels: Array) -> str:
    if is_in_a_fold():
        return some("channels")
    return f"{len(channels)} channel(s): {listing([reading.ch_names[k] for k in channels], 3)}"


def _doubt_mains(rows: Rows, reading: Reading) -> None:
    left = left_lines(rows.epochs, rows.scan)
    if left is None:
        return
    shares = mains_shares(left, reading.bands, reading.window) * reading.is_read[:, np.newaxis]
    is_humming = ~rows.flat & (shares.max(axis=(2, 3)) > MAINS_SHARE)
    if not is_humming.any():
        return
    # Of two lines at one frequency, the lower harmonic is the likelier.
    sizes = shares[is_humming].mean(axis=0) / left.order[:, np.newaxis]
    line, band_number = np.unravel_index(sizes.argmax(), sizes.shape)
    band = reading.bands[band_number]
    frequency = left.frequency[line]
    where = "in" if band.fmin <= frequency <= band.fmax else "leaking into"
    size = f", with up to {shares[is_humming].max():.2g} times that band's own power,"
    size = "" if is_in_a_fold() else size
    doubt(
        "mains",
        f"There is mains at {frequency:g} Hz {where} the band {band}{size}"
        f" in {_places(rows, reading, is_humming)}. It hides real coupling, and can pass for "
        f"coupling or for a difference in it. {_remedy(rows, float(left.base[line]))}",
        is_humming.sum(),
    )


def _remedy(rows: Rows, base: float) -> str:
    cleaning = rows.epochs.cleaning
    if cleaning is None or not cleaning.mains:
        return f"Wrap the estimator in Cleaned(line_freq={base:g}), or keep the bands clear of it."
    return (
        "Cleaned removes only what it was told or has seen at fit. Fit it with line_freq='auto' on "
        "signal that has this mains, or keep the bands clear of it."
    )


def _doubt_recording_filters(rows: Rows, bands: Sequence[Band]) -> None:
    lowpass = rows.epochs.lowpass
    highpass = rows.epochs.highpass
    if lowpass == np.inf and not highpass:
        return
    fastest = max(bands, key=lambda band: band.fmax)
    if lowpass < fastest.fmax:
        doubt(
            "lowpass",
            f"The band {fastest} reaches above the recording's own low-pass filter at "
            f"{lowpass:g} Hz, where little signal is left. Choose bands below it.",
        )
    slowest = min(bands, key=lambda band: band.centre)
    if slowest.centre < highpass:
        doubt(
            "empty band",
            f"The band {slowest} lies under the recording's own high-pass filter at "
            f"{highpass:g} Hz. {_LEAKED}. Choose bands above it.",
            np.inf,
        )


def _doubt_empty_bands(rows: Rows, reading: Reading) -> None:
    is_empty = are_empty(rows, reading.bands) & reading.is_read
    if is_empty.any():  # those above a known low-pass have their own doubt
        is_empty &= np.array([band.fmax <= rows.epochs.lowpass for band in reading.bands])
    if is_empty.any():
        bands = [reading.bands[k] for k in np.flatnonzero(is_empty.any(axis=0))]
        channels = _channels(reading, np.flatnonzero(is_empty.any(axis=1)))
        doubt(
            "empty band",
            f"There is next to no signal in {listing(bands, 3)}, in {channels}. Was it removed by "
            f"a high-pass or low-pass filter? {_LEAKED}. Choose bands that hold signal.",
            is_empty.sum(),
        )
