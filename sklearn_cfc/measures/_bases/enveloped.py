"""What cross-frequency coherence and directionality share."""

import functools
import itertools
import math
from collections.abc import Callable
from typing import Any

import numpy as np

from ..._base import remembered
from ..._engine.protocol import BandPair, Components, Processing
from ..._input.bands import Band
from ..._input.pieces import Traces
from ..._rows.quality import Reading
from ..._utils.checks import check_real
from ..._utils.doubts import doubt
from ..._utils.types import Array
from ...filters._analytic import band_signals
from ...filters._banks import hann_wavelet
from ...filters._kernels.bands import FilterSpec
from ...filters._rates import stride_for
from ...filters._segments import all_pairs, envelope_spectra
from ...metrics._coherency import coherency_by_unit
from .band_pairs import doubt_overlap
from .segmented import SegmentedMeasure

_BLOCK_SAMPLES = 2**21  # of one trace's envelopes that are held at once


class EnvelopeMeasure(SegmentedMeasure):
    """Relates the raw seed to the target's envelopes, taken with a sliding Hann window."""

    _band_arguments = ("phase_bands", "amplitude_bands")

    n_cycles: float
    _envelope = "amplitude"
    _points: Array  # (n_points, 2): a slow frequency, as the subclass numbers them, and a carrier

    def _pair_bands(self) -> list[BandPair]:
        self._n_cycles = check_real(self.n_cycles, "n_cycles", 1, closed="left")
        return super()._pair_bands()

    def _is_well_posed(self, seed: Band, target: Band) -> bool:
        # A window of n cycles at v Hz passes modulation up to v / n Hz at half gain or more.
        return seed.centre <= target.fmax / self._n_cycles and not self._is_near(seed, target)

    def _is_near(self, seed: Band, target: Band) -> bool:
        """Tell whether the seed's top bin, with its leakage, lies in an envelope's main lobe.

        Such shared signal raises the coherence even of Gaussian noise.
        """
        return seed.fmax + 2 > target.fmin * max(1 - 2 / self._n_cycles, 1 / 3)

    def _design_envelopes(self, band_pairs: list[BandPair]) -> list[Array]:
        """Choose ``_carriers``, the envelopes' frequencies; return each pair's (bin, carrier)."""
        for seed, target in band_pairs:
            doubt_overlap(seed, target)
            if seed.centre >= (limit := 2 * target.fmax / self._n_cycles):
                doubt(
                    "sidebands",
                    f"No room for sidebands: a window of {self._n_cycles:g} cycles in {target} "
                    f"smooths away modulation from {limit:.3g} Hz, so that by {seed} will be "
                    "missed. Lower n_cycles.",
                    seed.centre / limit,
                )
        grids = [self._carrier_grid(target) for _, target in band_pairs]
        self._carriers = np.unique(np.concatenate(grids))
        return [
            all_pairs(self._bins(seed), np.searchsorted(self._carriers, grid))
            for (seed, _), grid in zip(band_pairs, grids)
        ]

    def _design_time(self, n_times: int, n_unbroken: int) -> None:
        """Choose each carrier's stride. One of 0 stands for every sample, computed exactly."""
        super()._design_time(n_times, n_unbroken)
        highest_seed: dict[float, float] = {}
        for seed, target in self._used_pairs():
            for carrier in self._carrier_grid(target).tolist():
                highest_seed[carrier] = max(seed.fmax, highest_seed.get(carrier, 0))
        # A taper with corners would alias itself, and a peak picks out the worst bin.
        takes_peak = "peak" in str(getattr(self, "statistic", "")).lower()
        can_thin = self._taper[0] < 0.1 and not takes_peak
        rate = 64 / self.window_
        self._stride_at: dict[float, int] = {}
        for carrier in sorted(highest_seed):
            # An envelope at v Hz spans about v / n Hz. Its tails must not alias onto the seed.
            rate = max(rate, 2 * highest_seed[carrier] + 7 * carrier / self._n_cycles)
            self._stride_at[carrier] = stride_for(self.sfreq_, rate) if can_thin else 0

    @remembered
    def _strides(self) -> Array:
        return np.array([self._stride_at[carrier] for carrier in self._carriers.tolist()])

    def _processing(self) -> Processing:
        rates = np.unique(self.sfreq_ / np.maximum(self._strides(), 1))
        return Processing(None, rates.tolist(), self._n_fft)

    def _carrier_grid(self, band: Band) -> Array:
        """Step from the centre by whole Hz, ten or more steps to the window's own bandwidth."""
        step = max(1, math.floor(band.centre / self._n_cycles / 5))
        n_steps = math.floor(band.width / 2 / step + 1e-9)
        grid = band.centre + step * np.arange(-n_steps, n_steps + 1)
        return grid[grid > 0]

    def _top_bins(self) -> Array:
        """Return the highest bin that each of ``_points`` reads."""
        raise NotImplementedError

    @remembered
    def _needed_bins(self) -> Array:
        """Return how many bins each carrier needs. A slow one is paired with few."""
        needed = np.zeros(len(self._carriers), int)
        np.maximum.at(needed, self._points[:, 1], self._top_bins() + 1)
        return needed

    def _decompose(
        self, traces: Traces, as_seed: bool, as_target: bool
    ) -> tuple[Components, Components]:
        """The target has a component for each run of carriers, named by the first of them."""
        seed = super()._decompose(traces, True, False)[0] if as_seed else {}
        return seed, self._envelope_spectra(traces) if as_target else {}

    def _envelope_spectra(self, traces: Traces) -> Components:
        samples, pieces = traces.one_by_one()
        spectra: Components = {}
        for alike in _runs(self._strides()):  # the carriers ascend, so their strides descend
            stride = int(self._strides()[alike.start])
            n_at_once = _BLOCK_SAMPLES * max(1, stride) // samples.shape[1] or 1
            for first in range(alike.start, alike.stop, n_at_once):
                block = slice(first, min(first + n_at_once, alike.stop))
                carriers = tuple((carrier,) for carrier in self._carriers[block].tolist())
                design = FilterSpec(
                    self.sfreq_, hann_wavelet, self._n_cycles, carriers, len(carriers)
                )
                envelopes = band_signals(samples, pieces, design, stride or None).envelopes
                if self._envelope == "power":
                    envelopes *= envelopes
                n_bins = self._needed_bins()[block].tolist()
                for run in _runs(self._needed_bins()[block]):
                    spectra[first + run.start] = envelope_spectra(
                        envelopes, run, pieces, max(1, stride), *self._segments, n_bins[run.start]
                    )
        return spectra

    def _by_carrier(
        self, couple: Callable[[Array], Array], target: Components, width: int
    ) -> Array:
        """Join what ``couple`` makes of each run, padded with zeros to (..., n_carriers, width)."""
        parts: dict[Any, Array] = {first: couple(spectra) for first, spectra in target.items()}
        out = np.zeros((*parts[0].shape[:-2], len(self._carriers), width), parts[0].dtype)
        for first, part in parts.items():
            out[..., first : first + part.shape[-2], : part.shape[-1]] = part
        return out

    def _bands_read(self) -> tuple[list[Band], list[Band]]:
        seed_bands, target_bands = super()._bands_read()
        return seed_bands, [self._passed(band) for band in target_bands]

    def _reading(self) -> Reading:
        return super()._reading()._replace(window=None)  # the envelopes come from filters

    def _passed(self, band: Band) -> Band:
        """Widen a narrow band to what the window at its centre passes at nearly its full gain."""
        half_width = band.centre / (2 * self._n_cycles)
        if band.width >= 2 * half_width:
            return band
        top = min(band.centre + half_width, self.sfreq_ / 2)
        return Band(f"the window at {band.name}", band.centre - half_width, top)

    def _odd_terms(self, seed: Components, target: Components, units: Array) -> Array:
        couple = functools.partial(coherency_by_unit, seed["spectra"], units=units)
        terms = self._by_carrier(couple, target, self._n_freqs)
        return terms.reshape(*terms.shape[:4], -1)

    def _refusal(self, scheme: str) -> str | None:
        return None

    def _footprint(self, n_times: int) -> tuple[int, int]:
        n_samples = min(int(np.sum(n_times // np.maximum(self._strides(), 1))), _BLOCK_SAMPLES)
        n_spectra = 1 + self._needed_bins().sum() / self._n_freqs
        trace = 24 * n_times + 10 * n_samples + int(2 * n_spectra * self._spectra_bytes(n_times))
        return trace, 80 * len(self._carriers) * self._n_freqs + 24 * self._n_cells


def _runs(values: Array) -> list[slice]:
    """Return the runs of equal values."""
    ends = itertools.accumulate(len(list(run)) for _, run in itertools.groupby(values.tolist()))
    return list(itertools.starmap(slice, itertools.pairwise([0, *ends])))
