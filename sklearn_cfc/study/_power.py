"""The power of a study's signals, measured on the same samples as its coupling.

A *view* is what decides those samples: the channels, the cleaning, the stretch and the duration.
The members of a union often share one. From each view's spectra come the fine spectrum, which
decoding has to beat, and the power and background of each feature's bands, which tests allow for.
"""

import itertools
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._anatomy import Extractor
from .._artifacts.rows import Rows
from .._features import WINDOW
from .._input.bands import usable_top
from .._input.epochs import Cleaning, EpochSet
from .._typing import Array, Edges
from ..filters._segments import bin_shares
from ..measures._spectrum import power_spectra
from ..wrappers._bases.branches import Branch
from ..wrappers._region_average import RegionAverage
from ..wrappers._sliding_window import SlidingWindow
from ._background import background_power
from ._extraction import describe

FINE_EDGES = (1, 2, 3, 4, 6, 8, 10, 12, 14, 17, 20, 25, 30, 37, 45, 55, 70, 90, 115, 150)
_HALF_BIN = 0.5  # Hz on each side of a feature that is a single frequency


class View(NamedTuple):
    """The samples that a measure sees."""

    leaf: int  # an extractor whose signals these are
    ch_names: tuple[str, ...]
    cleaning: Cleaning | None = None
    duration: float | None = None
    tmin: float | None = None
    tmax: float | None = None

    def of(self, signals: EpochSet) -> EpochSet:
        """Return the epochs as they are seen, but for ``tmin`` and ``tmax``."""
        if signals.sources[0].names is not None and signals.ch_names != list(self.ch_names):
            signals = signals.pick(list(self.ch_names))
        return replace(signals, cleaning=self.cleaning, duration=self.duration)


class Rhythm(NamedTuple):
    """A band in a channel or a region."""

    channels: tuple[int, ...]  # positions in a view's ch_names
    band: Edges


class Probe(NamedTuple):
    """What to take from one view's spectra."""

    view: View
    window: float  # seconds: two cycles of the slowest band or one second, as far as all rows allow
    top: float  # the highest frequency that holds signal
    rhythms: list[Rhythm]


class Power(NamedTuple):
    """Base-10 logarithms, and NaN where there is nothing to measure."""

    spectrum: Array  # (n_rows, n_columns): absolute and relative power in narrow bands
    bands: Array  # (n_rows, n_rhythms)
    backgrounds: Array  # the same shape: what the bands would hold without a rhythm


def view_of(number: int, leaf: Extractor, branch: Branch, outline: EpochSet) -> View:
    """Return a measure's view. Under ``SlidingWindow`` it spans all windows."""
    prepared = branch.prepare(outline)
    sliding = branch.holds(SlidingWindow)
    limits = branch.measure._limits() if sliding is None else sliding._limits
    duration = prepared.duration if sliding is None else None
    names = tuple(branch.measure.ch_names_)
    return View(number if leaf.before else -1, names, prepared.cleaning, duration, *limits)


def plan_probes(leaves: list[Extractor], outline: EpochSet) -> tuple[list[Probe], list[Any]]:
    """Return the probes, and the rhythms of each extractor's columns.

    Those are (2, n_columns): the seed's and the target's position among the rhythms of all probes.
    They are None for other people's transformers, whose columns have no known bands.
    """
    wanted: dict[View, dict[Rhythm, list[tuple[int, int, int]]]] = {}
    measures: dict[View, Any] = {}
    rhythm_of: list[Any] = []
    for number, leaf in enumerate(leaves):
        table = describe(leaf)
        rhythm_of.append(None if table is None else np.full((2, len(table)), -1))
        if table is None:
            wanted.setdefault(View(-1, tuple(outline.channel_labels)), {})
            continue
        for branch in leaf.branches():
            whole = view_of(number, leaf, branch, outline)
            for view, own in _by_window(branch, whole, table[branch.within(table)]):
                measures[view] = branch.measure
                users = wanted.setdefault(view, {})
                for side, role in enumerate(("seed", "target")):
                    for column, rhythm in zip(own.index, _rhythms(branch, own, role)):
                        users.setdefault(rhythm, []).append((number, side, column))

    probes = []
    positions = itertools.count()
    for view in sorted(wanted, key=repr):  # so that the order of a union's members does not matter
        probes.append(_probe(view, list(wanted[view]), outline, measures.get(view)))
        for places, position in zip(wanted[view].values(), positions):
            for number, side, column in places:
                rhythm_of[number][side, column] = position
    return probes, rhythm_of


def _by_window(branch: Branch, view: View, table: pd.DataFrame) -> list[tuple[View, pd.DataFrame]]:
    sliding = branch.holds(SlidingWindow)
    if sliding is None or sliding.aggregate is not None or table.empty:
        return [(view, table)]
    sample = 1 / sliding.sfreq_
    windows = table.groupby(WINDOW)
    return [(view._replace(tmin=tmin, tmax=tmax - sample), own) for (tmin, tmax), own in windows]


def _rhythms(branch: Branch, table: pd.DataFrame, role: str) -> list[Rhythm]:
    """Return the seed's or the target's rhythm for each of a branch's features."""
    names = branch.measure.ch_names_
    channels_of = {name: (position,) for position, name in enumerate(names)}
    if average := branch.holds(RegionAverage):
        channels_of = {
            region: tuple(names.index(name) for name in members if name in names)
            for region, members in average._regions.items()
        }
    fmin = table[f"{role}_fmin"].to_numpy(float)
    fmax = table[f"{role}_fmax"].to_numpy(float)
    margin = _HALF_BIN * (fmin == fmax)
    lows = np.maximum(fmin - margin, 0).tolist()
    highs = np.minimum(fmax + margin, branch.measure.sfreq_ / 2).tolist()
    places = table[f"{role}_channel"]
    return [Rhythm(channels_of[place], band) for place, band in zip(places, zip(lows, highs))]


def _probe(view: View, rhythms: list[Rhythm], outline: EpochSet, measure: Any) -> Probe:
    if view.leaf >= 0:  # other people's steps may have changed the rate and the length
        sfreq = measure.sfreq_
        n_unbroken = measure._layout().n_times
    else:
        sfreq = outline.sfreq
        n_unbroken = Rows(*outline.stretches(view.tmin, view.tmax)).unbroken().min()
    longest = min(float(n_unbroken / sfreq), view.duration or np.inf)
    wanted = max([1.0, *(4 / (fmin + fmax) for _, (fmin, fmax) in rhythms)])
    return Probe(view, min(wanted, longest), min(usable_top(sfreq), outline.lowpass), rhythms)


def measure_power(probe: Probe, signals: EpochSet) -> Power:
    """Measure what a probe asks for."""
    view = probe.view
    epochs = view.of(signals)
    window = min(1.0, probe.window)
    frequencies, spectra = power_spectra(epochs, window, view.tmin, view.tmax)
    assert epochs.sfreq is not None
    spectrum = _fine_spectrum(frequencies, spectra, probe.top, epochs.sfreq)

    bands = sorted({rhythm.band for rhythm in probe.rhythms})
    if not bands:
        return Power(spectrum, spectrum[:, :0], spectrum[:, :0])
    if probe.window > window:
        frequencies, spectra = power_spectra(epochs, probe.window, view.tmin, view.tmax)
    edges = np.array(bands)
    in_bands = _log(spectra @ bin_shares(frequencies, edges).T)
    behind = _log(background_power(frequencies, spectra, edges, probe.top))
    return Power(spectrum, *(_by_rhythm(own, bands, probe.rhythms) for own in (in_bands, behind)))


def _fine_spectrum(frequencies: Array, spectra: Array, top: float, sfreq: float) -> Array:
    """Return (n_rows, 2 * n_channels * n_bands): absolute power, and then relative power."""
    resolved = [
        (fmin, fmax)
        for fmin, fmax in itertools.pairwise(FINE_EDGES)
        if fmax <= top and fmin >= 0.99 * frequencies[1]
    ]
    power = _log(spectra @ bin_shares(frequencies, np.array([*resolved, (0, sfreq / 2)])).T)
    absolute = power[..., :-1]
    relative = absolute - power[..., -1:]
    return np.stack([absolute, relative], axis=1).reshape(len(power), -1)


def _by_rhythm(power: Array, bands: list[Edges], rhythms: list[Rhythm]) -> Array:
    """Turn (n_rows, n_channels, n_bands) into (n_rows, n_rhythms), by the mean over a region."""
    position = {band: number for number, band in enumerate(bands)}
    means = {}
    for channels in {rhythm.channels for rhythm in rhythms}:
        own = power[:, list(channels)]
        n_known = np.sum(~np.isnan(own), axis=1)
        means[channels] = np.nansum(own, axis=1) / np.where(n_known > 0, n_known, np.nan)
    return np.column_stack([means[channels][:, position[band]] for channels, band in rhythms])


def _log(power: Array) -> Array:
    return np.log10(np.where(power > 0, power, np.nan))
