"""The power of a study's signals, measured on the same samples as its coupling.

A *selection* is what decides those samples: the channels, the cleaning, the stretch and the
duration. The members of a union often share one. From each selection's spectra come the fine
spectrum, which decoding has to beat, and the power and background of each feature's bands, which
tests allow for.
"""

import itertools
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ..._anatomy.extractors import Extractor
from ..._features import WINDOW
from ..._input.bands import usable_top
from ..._input.epochs import Cleaning, EpochSet
from ..._input.matching import align
from ..._rows.rows import Rows
from ..._utils.types import Array, Edges
from ...filters._segments import bin_shares
from ...measures._spectrum import power_spectra
from ...wrappers._bases.branches import Branch
from ...wrappers._region_average import RegionAverage
from ...wrappers._sliding_window import SlidingWindow
from .background import background_power
from .extraction import describe

FINE_EDGES = (1, 2, 3, 4, 6, 8, 10, 12, 14, 17, 20, 25, 30, 37, 45, 55, 70, 90, 115, 150)
_HALF_BIN = 0.5  # Hz on each side of a feature that is a single frequency


class SignalSelection(NamedTuple):
    """The samples that a measure sees."""

    leaf: int  # the extractor whose earlier steps have changed the signals, or -1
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

    channels: tuple[int, ...]  # positions in a selection's ch_names
    band: Edges


class PowerPlan(NamedTuple):
    """What to take from one selection's spectra."""

    selection: SignalSelection
    window: float  # seconds: two cycles of the slowest band or one second, as far as all rows allow
    top: float  # the highest frequency that holds signal
    rhythms: list[Rhythm]


class Power(NamedTuple):
    """Base-10 logarithms, and NaN where there is nothing to measure."""

    spectrum: Array  # (n_rows, n_columns): absolute and relative power in narrow bands
    bands: Array  # (n_rows, n_rhythms)
    backgrounds: Array  # the same shape: what the bands would hold without a rhythm

    def take_rows(self, rows: Array) -> "Power":
        return Power(self.spectrum[rows], self.bands[rows], self.backgrounds[rows])


def join_power(powers: list[list[Power]]) -> Power:
    """Join what each batch has of each plan: the plans side by side, and the batches as rows."""
    return Power(
        spectrum=np.block([[power.spectrum for power in of_batch] for of_batch in powers]),
        bands=np.block([[power.bands for power in of_batch] for of_batch in powers]),
        backgrounds=np.block([[power.backgrounds for power in of_batch] for of_batch in powers]),
    )


def selection_of(
    number: int, leaf: Extractor, branch: Branch, outline: EpochSet
) -> SignalSelection:
    """Return a measure's selection. Under ``SlidingWindow`` it spans all windows."""
    prepared = branch.prepare(outline)
    sliding = branch.holds(SlidingWindow)
    limits = branch.measure._limits() if sliding is None else sliding._limits
    duration = prepared.duration if sliding is None else None
    measure = branch.measure
    if leaf.before:
        return SignalSelection(
            number, tuple(measure.ch_names_), prepared.cleaning, duration, *limits
        )
    # A measure that was frozen after a fit on arrays has other names for the same channels.
    names = align(prepared, measure.sfreq_, measure.ch_names_, measure._by_name).channel_labels
    return SignalSelection(-1, tuple(names), prepared.cleaning, duration, *limits)


def selections_of(leaves: list[Extractor], outline: EpochSet) -> list[SignalSelection]:
    """Return the distinct selections of our measures; or if there is none, the whole signals."""
    selections = {
        selection_of(number, leaf, branch, outline)
        for number, leaf in enumerate(leaves)
        for branch in leaf.branches()
    }
    return sorted(selections, key=repr) or [SignalSelection(-1, tuple(outline.channel_labels))]


def plan_power(leaves: list[Extractor], outline: EpochSet) -> tuple[list[PowerPlan], list[Any]]:
    """Return the plans, and the rhythms of each extractor's columns.

    Those are (2, n_columns): the seed's and the target's position among the rhythms of all plans.
    They are None for other people's transformers, whose columns have no known bands.
    """
    wanted: dict[SignalSelection, dict[Rhythm, list[tuple[int, int, int]]]] = {}
    measures: dict[SignalSelection, Any] = {}
    rhythm_of: list[Any] = []
    for number, leaf in enumerate(leaves):
        table = describe(leaf)
        rhythm_of.append(None if table is None else np.full((2, len(table)), -1))
        if table is None:
            wanted.setdefault(SignalSelection(-1, tuple(outline.channel_labels)), {})
            continue
        for branch in leaf.branches():
            whole = selection_of(number, leaf, branch, outline)
            for selection, lines in _by_window(branch, whole, table[branch.within(table)]):
                measures[selection] = branch.measure
                users = wanted.setdefault(selection, {})
                for side, role in enumerate(("seed", "target")):
                    for column, rhythm in zip(lines.index, _rhythms(branch, lines, role)):
                        users.setdefault(rhythm, []).append((number, side, column))

    plans = []
    positions = itertools.count()
    for selection in sorted(
        wanted, key=repr
    ):  # so that the order of a union's members does not matter
        plans.append(
            _power_plan(selection, list(wanted[selection]), outline, measures.get(selection))
        )
        for places, position in zip(wanted[selection].values(), positions):
            for number, side, column in places:
                rhythm_of[number][side, column] = position
    return plans, rhythm_of


def _by_window(
    branch: Branch, selection: SignalSelection, table: pd.DataFrame
) -> list[tuple[SignalSelection, pd.DataFrame]]:
    sliding = branch.holds(SlidingWindow)
    if sliding is None or sliding.aggregate is not None or table.empty:
        return [(selection, table)]
    sample = 1 / sliding.sfreq_
    windows = table.groupby(WINDOW)
    return [
        (selection._replace(tmin=tmin, tmax=tmax - sample), lines)
        for (tmin, tmax), lines in windows
    ]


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


def _power_plan(
    selection: SignalSelection, rhythms: list[Rhythm], outline: EpochSet, measure: Any
) -> PowerPlan:
    if selection.leaf >= 0:  # other people's steps may have changed the rate and the length
        sfreq = measure.sfreq_
        n_unbroken = measure._layout().n_times
    else:
        sfreq = outline.sfreq
        n_unbroken = Rows(*outline.stretches(selection.tmin, selection.tmax)).unbroken().min()
    longest = min(float(n_unbroken / sfreq), selection.duration or np.inf)
    wanted = max([1.0, *(4 / (fmin + fmax) for _, (fmin, fmax) in rhythms)])
    return PowerPlan(
        selection, min(wanted, longest), min(usable_top(sfreq), outline.lowpass), rhythms
    )


def measure_power(plan: PowerPlan, signals: EpochSet) -> Power:
    """Measure what a plan asks for."""
    selection = plan.selection
    epochs = selection.of(signals)
    window = min(1.0, plan.window)
    frequencies, spectra = power_spectra(epochs, window, selection.tmin, selection.tmax)
    assert epochs.sfreq is not None
    spectrum = _fine_spectrum(frequencies, spectra, plan.top, epochs.sfreq)

    bands = sorted({rhythm.band for rhythm in plan.rhythms})
    if not bands:
        return Power(spectrum, spectrum[:, :0], spectrum[:, :0])
    if plan.window > window:
        frequencies, spectra = power_spectra(epochs, plan.window, selection.tmin, selection.tmax)
    edges = np.array(bands)
    in_bands = _log(spectra @ bin_shares(frequencies, edges).T)
    behind = _log(background_power(frequencies, spectra, edges, plan.top))
    return Power(
        spectrum,
        bands=_by_rhythm(in_bands, bands, plan.rhythms),
        backgrounds=_by_rhythm(behind, bands, plan.rhythms),
    )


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
        in_region = power[:, list(channels)]
        n_known = np.sum(~np.isnan(in_region), axis=1)
        means[channels] = np.nansum(in_region, axis=1) / np.where(n_known > 0, n_known, np.nan)
    return np.column_stack([means[channels][:, position[band]] for channels, band in rhythms])


def _log(power: Array) -> Array:
    return np.log10(np.where(power > 0, power, np.nan))
