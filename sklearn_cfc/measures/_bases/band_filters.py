"""The part of a measure that band-passes its traces."""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from ..._engine.protocol import BandPair
from ..._input.bands import Band
from ..._input.pieces import Traces
from ..._rows.rows import Rows
from ..._utils.doubts import doubt
from ..._utils.types import Array, Edges
from ...filters._banks import FilterBank, check_passable
from ...filters._kernels.bands import BandSignals
from ...filters._rates import stride_for
from .band_pairs import doubt_overlap

# The squared coherence of two filters that half an hour of noise does not show as coupling.
_NEGLIGIBLE = 5e-4
_FEWEST_SAMPLES = 240  # at a lower rate, so that a short piece's two ends do not count for much


class BandFilters(NamedTuple):
    """A filter bank at one sampling rate."""

    bank: FilterBank
    sfreq: float

    def apply(
        self,
        traces: Traces,
        bands: Sequence[Edges],
        stride: int | None = None,
        n_envelopes: int = 0,
    ) -> BandSignals:
        """Filter all the traces into these bands, the last ones into their envelopes alone."""
        return self.bank._apply(*traces.one_by_one(), self.sfreq, bands, stride, n_envelopes)

    def passed(self, band: Band) -> Band:
        """Return the frequencies that the filter for a band really passes."""
        return self.bank._passband(check_passable(band))

    def gap(self, seed: Band, target: Band) -> float:
        """Return the Hz between what two filters pass: 0 if they touch, less if they overlap."""
        return self.passed(seed).gap(self.passed(target))

    def room(self, seed: Band, target: Band) -> float:
        """Return the target's width over the width that the seed's sidebands need."""
        return self.passed(target).width / (2 * seed.centre) + 1e-9

    def stride(self, rates: Sequence[float | None], n_unbroken: int) -> int | None:
        """Return the stride that leaves all these rates, or None if exact samples are needed."""
        known = [rate for rate in rates if rate is not None]
        if len(known) < len(rates) or not self.bank._is_linear:
            return None
        return stride_for(self.sfreq, max(_FEWEST_SAMPLES * self.sfreq / n_unbroken, *known))

    def doubt_pairs(self, band_pairs: Sequence[BandPair], needs_sidebands: bool = False) -> None:
        """Doubt the pair that overlaps most, and the one with the least room for sidebands."""
        seed, target = min(band_pairs, key=lambda pair: self.gap(*pair))
        doubt_overlap(self.passed(seed), self.passed(target))
        seed, target = min(band_pairs, key=lambda pair: self.room(*pair))
        if needs_sidebands and self.room(seed, target) < 1:
            passband = self.passed(target)
            doubt(
                "sidebands",
                f"No room for sidebands: {passband} is {passband.width:.3g} Hz wide, but "
                f"modulation by {seed} needs {2 * seed.centre:.3g} Hz. Real coupling will be "
                "missed; widen the band.",
            )

    def overlap(self, band_pairs: Sequence[BandPair]) -> Array:
        """Tell which pairs depend on each other by the way that they are filtered."""
        overlap = np.array([self.gap(*pair) < 0 for pair in band_pairs])
        return overlap | (not self.bank._is_linear)

    def share_skirts(self, band_pairs: Sequence[BandPair], rows: Rows, n_times: int) -> Array:
        """Tell where both filters pass enough of the same signal, (n_channels, n_band_pairs)."""
        spectra = rows.scan.without_lines()
        spacing = rows.scan.spacing
        white = np.ones((1, spectra.shape[1]))
        in_white_noise = self.bank._shared_power(band_pairs, self.sfreq, white, spacing)
        in_channels = self.bank._shared_power(band_pairs, self.sfreq, spectra, spacing)
        # A large rhythm leaks into both bands. That matters from half a standard error on.
        widths = np.array([max(seed.width, target.width) for seed, target in band_pairs])
        error = (widths * n_times / self.sfreq) ** -0.5
        return (in_white_noise > _NEGLIGIBLE) | (in_channels > error / 2) | self.overlap(band_pairs)


def number_rows(
    pairs: Sequence[tuple[tuple[float, ...], tuple[float, ...]]],
) -> tuple[Array, Array, Array]:
    """Return the distinct seed rows, the distinct target rows, and each pair's numbers in those.

    A row is (fmin, fmax), or for n:m locking (fmin, fmax, multiple of the phase).
    """
    seeds: dict[tuple[float, ...], int] = {}
    targets: dict[tuple[float, ...], int] = {}
    numbers = [
        (seeds.setdefault(seed, len(seeds)), targets.setdefault(target, len(targets)))
        for seed, target in pairs
    ]
    return np.array(list(seeds)), np.array(list(targets)), np.array(numbers)


def edges_of(band_pairs: Sequence[BandPair]) -> list[tuple[Edges, Edges]]:
    """Return the rows of plain band pairs."""
    return [(seed.edges, target.edges) for seed, target in band_pairs]
