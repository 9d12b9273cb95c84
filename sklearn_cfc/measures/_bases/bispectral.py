"""What the bispectrum and the bicoherence share."""

import numpy as np

from ..._engine.protocol import BandPair, Components, Tally
from ..._features import Cell
from ..._input.bands import Band
from ..._input.channels import is_within
from ..._utils.checks import check_flag
from ..._utils.doubts import doubt
from ..._utils.types import Array
from ...filters._segments import all_pairs
from ...metrics._bispectra import bispectrum_by_unit, bounded_from_totals, triple_totals
from ...metrics._series import divide
from .segmented import MapMeasure, SegmentedMeasure

UNPAIRED_SCHEMES = "phase_randomization", "sign_flip"
NO_PAIRING_WITHIN = (
    "within a channel the three Fourier coefficients belong to one signal, so there is no "
    "pairing to break"
)


class BispectralMeasure(MapMeasure):
    """Averages X(f1) Y(f2) Y*(f1 + f2) over segments, with X the seed and Y the target."""

    _band_arguments = ("f1_bands", "f2_bands")
    _angle = "biphase"

    antisymmetric: bool

    def _is_ordered(self, seed: Band, target: Band) -> bool:
        return seed.centre <= target.centre or not is_within(self._pairs).all()

    def _is_well_posed(self, seed: Band, target: Band) -> bool:
        return seed.fmax + target.fmax <= self.sfreq_ / 2

    def _design_triples(
        self, band_pairs: list[BandPair], method: str, neutral: float = 0, **traits: bool
    ) -> list[Cell]:
        if check_flag(self.antisymmetric, "antisymmetric"):
            method = f"{method}_antisymmetric".lstrip("_")
            if is_within(self._pairs).any():
                raise ValueError(
                    "antisymmetric=True is 0 within a channel. Use channel_pairs='between', or "
                    "list pairs of distinct channels."
                )
        points_by_pair = [
            under_nyquist(self, all_pairs(*map(self._bins, pair)), *pair) for pair in band_pairs
        ]
        self._points = np.asfortranarray(np.concatenate(points_by_pair))
        self._n_freqs = int(self._points.sum(axis=1).max()) + 1
        cells = self._design_map(
            band_pairs, [t * self._resolution for t in points_by_pair], method, neutral, **traits
        )
        ascending = [cell.seed.centre <= cell.target.centre for cell in cells]
        self._ascending = np.repeat(ascending, [cell.n_columns for cell in cells])
        return cells

    def _odd_terms(self, seed: Components, target: Components, units: Array) -> Array:
        spectra = seed["spectra"], target["spectra"]
        return bispectrum_by_unit(*spectra, self._points, self.antisymmetric, units)

    def _tally_triples(self, norm: str, divides: bool) -> Tally:
        """Add up the bispectrum, and divide it by its norm if asked."""
        orders = [self._points, self._points[:, ::-1]] if self.antisymmetric else [self._points]

        def totals(seed: Components, target: Components) -> list[Array]:
            return [
                triple_totals(seed["spectra"], target["spectra"], points, norm) for points in orders
            ]

        def finish(sums: list[Array]) -> Array:
            values, bound = bounded_from_totals(sums[0], norm)
            if self.antisymmetric:
                swapped, swapped_bound = bounded_from_totals(sums[1], norm)
                values = values - swapped
                bound = bound + swapped_bound
            return self._summarise(divide(values, bound) if divides else values)

        return Tally(self._decompose, totals, finish)

    def _bands_read(self) -> tuple[list[Band], list[Band]]:
        seed_bands, target_bands = super()._bands_read()
        return seed_bands, target_bands + sum_bands(self)

    def _kept_cells(self, pairs: Array) -> Array | None:
        if self._ascending.all() or not is_within(self._pairs).any():
            return None
        return self._ascending | ~is_within(pairs)[:, np.newaxis]

    def _refusal(self, scheme: str) -> str | None:
        if scheme not in UNPAIRED_SCHEMES and is_within(self._pairs).any():
            return NO_PAIRING_WITHIN
        return None

    def _footprint(self, n_times: int) -> tuple[int, int]:
        return super()._footprint(n_times)[0], 64 * len(self._points) + 24 * self._n_cells


def sum_bands(measure: SegmentedMeasure) -> list[Band]:
    """Return the bands of f1 + f2."""
    return [
        Band(f"{a.name} + {b.name}", a.fmin + b.fmin, min(a.fmax + b.fmax, measure.sfreq_ / 2))
        for a, b in measure._used_pairs()
        if a.fmin + b.fmin < measure.sfreq_ / 2
    ]


def under_nyquist(measure: SegmentedMeasure, points: Array, seed: Band, target: Band) -> Array:
    """Return the (f1, f2) bins whose sum can be measured, and object if some cannot."""
    fits = points.sum(axis=1) <= measure._n_fft // 2
    problem = (
        f"f1 + f2 for the bands {seed} and {target} reaches past the Nyquist frequency, "
        f"{measure.sfreq_ / 2:g} Hz"
    )
    if not fits.any():
        raise ValueError(f"{problem}, in every bin. Choose lower bands.")
    if seed.fmax + target.fmax > measure.sfreq_ / 2:
        doubt("sum", f"{problem}. Only {fits.sum()} of their {len(fits)} bins are measured.")
    return points[fits]
