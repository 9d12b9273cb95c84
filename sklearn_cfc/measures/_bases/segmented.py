"""The bases of the measures that average over the Fourier segments of an epoch."""

import functools
import math
from typing import Any, ClassVar

import numpy as np

from ..._engine.protocol import BandPair, Components, Processing
from ..._features import Cell
from ..._input.bands import Band
from ..._input.pieces import Framing, Traces
from ..._rows.quality import Reading
from ..._utils.checks import check_n_features, check_names, check_real
from ..._utils.doubts import doubt
from ..._utils.memo import shared_memo
from ..._utils.types import Array, Names
from ...filters._segments import (
    count_segments,
    design_segments,
    require_segments,
    segment_spectra,
)
from ...metrics._loops.units import modulus, signed_sums
from ...metrics._series import divide
from .measure import Measure


class SegmentedMeasure(Measure):
    """Cuts each trace into segments. ``_design`` sets ``_n_freqs``, the number of bins to keep."""

    _samplewise = False
    _min_segments: ClassVar[int] = 2

    window: float | None
    overlap: float
    taper: Any
    n_fft: int | None
    _n_freqs: int

    def _design_time(self, n_times: int, n_unbroken: int) -> None:
        if self.window is None:
            bands = [band for pair in self._used_pairs() for band in pair]
            needed = max(max(2 / band.centre, 1 / band.width) for band in bands)
            room = min(1.01 * n_times / 4, n_unbroken + 0.49) / self.sfreq_
            # Whole seconds or whole fractions of one put the bins on round frequencies.
            longest = math.floor(room) if room >= 1 else 1 / math.ceil(1 / room)
            self.window_ = float(min(math.ceil(needed - 1e-9), longest))
        else:
            self.window_ = check_real(self.window, "window", 0)
        self._taper, self._step, self._n_fft = design_segments(
            self.sfreq_,
            self.window_,
            self.overlap,
            self.taper,
            self.n_fft,
            n_times,
            self._min_segments,
        )
        slowest = self._slowest_band()
        if self.window_ * slowest.centre < 0.99:
            doubt(
                "few cycles",
                f"Too few slow cycles: a window of {self.window_:.3g} s holds less than one cycle "
                f"of {slowest}. Use a longer window, longer epochs or faster bands.",
                -math.inf,
            )

    def _framing(self) -> Framing:
        return Framing(len(self._taper), self._step, len(self._taper), self._min_segments)

    def _processing(self) -> Processing:
        return Processing(None, [self.sfreq_], self._n_fft)

    def _check_length(self, n_times: int) -> None:
        super()._check_length(n_times)
        require_segments(n_times, len(self._taper), self._step, self.sfreq_, self._min_segments)

    def _reading(self) -> Reading:
        return super()._reading()._replace(window=self.window_)

    @property
    def _resolution(self) -> float:
        return self.sfreq_ / self._n_fft

    @property
    def _nominal_resolution(self) -> float:
        """The bin spacing, but for the rounding of the window to whole samples.

        Bands are cut by this, so that they hold the same bins at every sampling rate.
        """
        return 1 / self.window_ if self.n_fft is None else self._resolution

    def _bins(self, band: Band) -> Array:
        """Return the bins of a band, both edges included."""
        first = max(1, math.ceil(band.fmin / self._nominal_resolution - 1e-6))
        last = min(self._n_fft // 2, math.floor(band.fmax / self._nominal_resolution + 1e-6))
        if last < first:
            raise ValueError(
                f"The band {band} holds none of the frequency bins, which are "
                f"{self._resolution:.3g} Hz apart with window={self.window_:.3g} s. The window or "
                "the epochs are too short; or widen the band, or raise n_fft."
            )
        return np.arange(first, last + 1)

    @property
    def _segments(self) -> tuple[Array, int, int]:
        return self._taper, self._step, self._n_fft

    def _decompose(
        self, traces: Traces, as_seed: bool, as_target: bool
    ) -> tuple[Components, Components]:
        taper, step, n_fft = self._segments
        samples, pieces = traces.one_by_one()
        memo = shared_memo(samples)
        n_bins = n_fft // 2 + 1 if memo else self._n_freqs  # other measures may need more
        make = functools.partial(segment_spectra, samples, pieces, taper, step, n_fft, n_bins)
        key = taper.tobytes(), step, n_fft, pieces.tobytes()
        spectra = memo.once(key, make) if memo else make()
        components: Components = {"spectra": np.ascontiguousarray(spectra[..., : self._n_freqs])}
        return components, components

    def _spectra_bytes(self, n_times: int) -> int:
        return 16 * count_segments(n_times, len(self._taper), self._step) * self._n_freqs

    def _footprint(self, n_times: int) -> tuple[int, int]:
        return 24 * n_times + 5 * self._spectra_bytes(n_times), 64 * (self._n_freqs + self._n_cells)


class MapMeasure(SegmentedMeasure):
    """Has a complex value at each pair of frequencies, and statistics of each band pair."""

    #: The name of the statistic that gives the cosine and sine of the mean angle.
    _angle: ClassVar[str]

    statistic: Names

    def _design_map(
        self,
        band_pairs: list[BandPair],
        points_by_pair: list[Array],
        method: str,
        neutral: float = 0,
        is_square: bool = False,
        has_unit: bool = False,
    ) -> list[Cell]:
        """Return the cells. A band pair's points are (n_points, 2): seed and target Hz."""
        options = ("mean", "peak", self._angle, "full")
        self._statistics = check_names(self.statistic, "statistic", options)
        self._point_freqs = np.concatenate(points_by_pair)
        self._sizes = np.array([len(pair_points) for pair_points in points_by_pair])
        if "full" in self._statistics:
            check_n_features(len(self._pairs) * len(self._point_freqs))

        # _summarise lays the statistics side by side; the output goes by band pair.
        cells = []
        pair_of = []
        for statistic in self._statistics:
            for index, ((seed, target), pair_points) in enumerate(zip(band_pairs, points_by_pair)):
                value = Cell(seed, target, method, statistic, neutral=neutral)
                value = value._replace(is_square=is_square, has_unit=has_unit)
                if statistic == "full":
                    new = [value._replace(bins=pair_points)]
                elif statistic == "peak":
                    new = [value] + [
                        Cell(seed, target, method, f"peak_f{k}", follows=k) for k in (1, 2)
                    ]
                elif statistic == self._angle:
                    new = [
                        Cell(seed, target, method, f"{statistic}_{part}", signed=True)
                        for part in ("cos", "sin")
                    ]
                else:
                    new = [value]
                cells += new
                pair_of += [index] * len(new)
        self._order = np.argsort(
            np.repeat(pair_of, [cell.n_columns for cell in cells]), kind="stable"
        )
        return [cells[index] for index in np.argsort(pair_of, kind="stable")]

    def _rescale(self, size: Array) -> Array:
        """Return a statistic of moduli as it is reported."""
        return at_most_one(size)

    def _add_terms(self, terms: Array, signs: Array) -> Array:
        return self._summarise(signed_sums(terms, signs), weighted=True)

    def _summarise(self, values: Array, weighted: bool = False) -> Array:
        """Turn complex values (..., n_points) into cells (..., n_cells).

        ``weighted`` leaves the cosine and sine of an angle scaled by the modulus. A test needs
        that, as a lone angle is as likely as any other.
        """
        starts = np.cumsum(self._sizes) - self._sizes
        size = modulus(values, getattr(self, "squared", False))
        blocks = []
        for statistic in self._statistics:
            if statistic == "full":
                block = self._rescale(size)
            elif statistic == "mean":
                block = self._rescale(np.add.reduceat(size, starts, axis=-1) / self._sizes)
            elif statistic == "peak":
                peak = np.maximum.reduceat(size, starts, axis=-1)
                # Within a channel (f1, f2) ties with (f2, f1). Rounding must not pick the winner.
                is_peak = size >= np.repeat(peak, self._sizes, axis=-1) * (1 - 1e-9)
                points = np.where(is_peak, np.arange(size.shape[-1]), size.shape[-1])
                at = self._point_freqs[np.minimum.reduceat(points, starts, axis=-1)]
                block = np.concatenate([self._rescale(peak)[..., np.newaxis], at], axis=-1)
            else:
                total = np.add.reduceat(values, starts, axis=-1)
                direction = total / self._sizes if weighted else divide(total, np.abs(total))
                block = np.stack([direction.real, direction.imag], axis=-1)
            blocks.append(block.reshape(*values.shape[:-1], -1))
        if len(blocks) == 1:
            return blocks[0]
        return np.concatenate(blocks, axis=-1)[..., self._order]


def at_most_one(values: Array) -> Array:
    """Take off what rounding adds to a perfect coherence."""
    return np.minimum(values, 1)
