"""All that the engine, the wrappers and the diagnostics know of a measure.

Beside this they use only what users can: its parameters, ``sfreq_`` and ``ch_names_``. A *cell* is
one of the values that a measure gives for a pair of channels: a band pair, method and statistic.
"""

from collections.abc import Callable, Hashable
from typing import Any, ClassVar, NamedTuple, Protocol, Self

import pandas as pd

from .._features import EDGES
from .._input.bands import Band
from .._input.epochs import EpochSet
from .._input.pieces import Framing, Traces
from .._rows.rows import Rows
from .._utils.types import Array
from ..filters._banks import FilterBank

#: What a measure has made of some traces. The leading axes of the arrays number the traces.
Components = dict[Hashable, Array]
BandPair = tuple[Band, Band]


class Layout(NamedTuple):
    """What a fitted measure computes: for each pair of channels, the same cells."""

    pairs: Array  # (n_pairs, 2): the seed's channel and the target's
    kept: Array  # (n_pairs, n_cells): which cells are columns, in the order of the columns
    band_pairs: list[BandPair]
    band_pair_of: Array  # (n_cells,): a position in band_pairs
    framing: Framing
    n_times: int  # the unbroken samples that hold as many frames as the shortest row at fit
    samplewise: bool  # whether the last axis of every component is time
    takes_logarithm: bool  # so that a flat trace gets a huge negative value
    plans: dict[Any, Any]  # for the engine, to keep what it has planned

    @property
    def n_cells(self) -> int:
        return self.kept.shape[1]

    def bands_of(self, row: pd.Series) -> BandPair:
        """Return the bands of a feature. For a single bin, those are the bands that it is from."""
        names = row["seed_band"], row["target_band"]
        if row["seed_fmin"] == row["seed_fmax"]:
            return next((a, b) for a, b in self.band_pairs if (a.name, b.name) == names)
        edges = row[EDGES].tolist()
        return Band(names[0], *edges[:2]), Band(names[1], *edges[2:])


class Nulls(NamedTuple):
    """What decides which surrogates suit a measure."""

    refusals: dict[str, str]  # the schemes that mean nothing for it, and why
    entangled: Array  # (n_pairs, n_cells): where re-pairing cannot give a valid test
    seed_is_phase: bool  # so that a periodic seed defeats re-pairing


class Processing(NamedTuple):
    """How a fitted measure splits its traces, for a user's record."""

    bank: FilterBank | None  # None if it band-passes nothing with a filter bank
    rates: list[float]  # the samples a second at which its bands are computed, ascending
    n_fft: int | None = None  # None if it takes no Fourier segments
    filtered: str = "each band"  # what the bank is applied to


class Tally(NamedTuple):
    """How to measure a row that is too long for the memory, one stretch at a time."""

    #: As ``FittedMeasure._decompose``.
    decompose: Callable[[Traces, bool, bool], tuple[Components, Components]]
    #: Takes what a measure's ``_couple`` does, and returns arrays to add up over the stretches.
    totals: Callable[[Components, Components], list[Array]]
    #: Turns their sums into what ``FittedMeasure._couple`` returns.
    finish: Callable[[list[Array]], Array]


class FittedMeasure(Protocol):
    """Decomposes traces into components, then couples a seed's with a target's."""

    #: Whether ``fit`` learns from the samples, beyond their shape.
    _learns: ClassVar[bool]
    _words: ClassVar[str]
    _sources: ClassVar[tuple[str, ...]]
    _band_arguments: ClassVar[tuple[str, ...]]
    _mirror: ClassVar[int]
    #: The channels of MNE input that ``fit`` passed over, as bad or as absent from some of it.
    _unused_channels: list[str]

    sfreq_: float
    ch_names_: list[str]
    n_jobs: int | None
    verbose: bool

    def get_params(self) -> dict[str, Any]: ...

    def _layout(self) -> Layout: ...

    def _processing(self) -> Processing: ...

    def _method_words(self) -> list[str]:
        """Return what a paper calls each of its methods, if it has any."""

    def _limits(self) -> tuple[float | None, float | None]:
        """Return ``tmin`` and ``tmax`` as plain numbers."""

    def _needs(self) -> Hashable:
        """Return a key that is the same for measures which make the same rows of any epochs."""

    def _admit(self, epochs: EpochSet, rows: Rows | None = None) -> Rows:
        """Check epochs against the fitted state, raise the doubts about them, and make rows.

        ``rows`` are those that a measure with the same needs has made of these epochs.
        """

    def _decompose(
        self, traces: Traces, as_seed: bool, as_target: bool
    ) -> tuple[Components, Components]:
        """Split traces, which all hold the same number of frames, for one role or both.

        The first axis of each component runs over all the traces.
        """

    def _couple(self, seed: Components, target: Components) -> Array:
        """Couple (n_batches, n_seeds, ...) with (n_batches, n_targets, ...), all with all.

        The result is (n_batches, n_seeds, n_targets, n_cells).
        """

    def _couple_shifted(self, seed: Components, target: Components, shifts: Array) -> Array | None:
        """Couple at many circular shifts at once, if there is a fast way.

        ``shifts`` is (n_batches, n_shifts), in fractions of the length. The result is
        (n_batches, n_seeds, n_targets, n_shifts, n_cells).
        """

    def _odd_terms(self, seed: Components, target: Components, units: Array) -> Array:
        """Return each unit's share of the complex values that change sign with the signal.

        A row of ``units`` lists a unit's segments, padded with -1. The result is (n_batches,
        n_seeds, n_targets, n_units, n_terms). Only measures that accept sign flips have this.
        """

    def _add_terms(self, terms: Array, signs: Array) -> Array:
        """Return (n_batches, n_seeds, n_targets, n_draws, n_cells) for (n_draws, n_units) signs."""

    def _tally(self) -> Tally | None:
        """Return how to add up a very long row, unless all of it must be seen at once."""

    def _footprint(self, n_times: int) -> tuple[int, int]:
        """Estimate the bytes that one trace's components take, and one pair's coupling."""

    def _narrow(self, band_pairs: Array) -> Self:
        """Return the same measure with only the cells of these ``Layout.band_pairs``."""

    def _nulls(self, rows: Rows, n_times: int) -> Nulls:
        """Judge the schemes for a test that rests on ``n_times`` samples of rows like these."""


class Step(NamedTuple):
    """What a wrapper does to some of its estimator's columns, as plain functions of the values.

    A step with ``finish`` merges channel pairs. Its ``apply`` gives partial sums, with an extra
    first axis; once those of all pairs are added up, ``finish`` makes values of them.
    """

    apply: Callable[[Array], Array]
    columns: Array  # the wrapper's own columns that result, in ascending order
    finish: Callable[[Array], Array] | None = None


class Combiner(Protocol):
    """Makes each output row from its estimator's row, and from nothing else."""

    def _needs_reverse(self) -> bool:
        """Tell whether it needs each channel pair together with its reverse."""

    def _step(self, columns: Array) -> Step:
        """Plan for these ascending columns, which hold whole channel pairs."""
