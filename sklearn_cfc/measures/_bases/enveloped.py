"""What cross-frequency coherence and directionality share."""

import math

import numpy as np

from ..._checks import check_real
from ..._doubts import doubt
from ..._engine.protocol import BandPair, Components
from ..._input.bands import Band
from ..._input.pieces import Traces, joined
from ..._typing import Array
from ...filters._banks import hann_wavelet
from ...filters._kernels.analytic import band_signals
from ...filters._kernels.segments import all_pairs
from ...metrics._kernels.coherency import coherency_by_unit
from ...metrics._series import Series, amplitude, analytic
from .measure import doubt_overlap
from .segmented import SegmentedMeasure


class EnvelopeMeasure(SegmentedMeasure):
    """Relates the raw seed to the target's envelopes, taken with a sliding Hann window."""

    _band_arguments = ("phase_bands", "amplitude_bands")

    n_cycles: float
    _envelope = "amplitude"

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

    def _carrier_grid(self, band: Band) -> Array:
        """Step from the centre by whole Hz, ten or more steps to the window's own bandwidth."""
        step = max(1, math.floor(band.centre / self._n_cycles / 5))
        reach = math.floor(band.width / 2 / step + 1e-9)
        grid = band.centre + step * np.arange(-reach, reach + 1)
        return grid[grid > 0]

    def _decompose(
        self, traces: Traces, as_seed: bool, as_target: bool
    ) -> tuple[Components, Components]:
        seed = super()._decompose(traces, True, False)[0] if as_seed else {}
        if not as_target:
            return seed, {}
        samples, pieces = traces.one_by_one()
        carriers = tuple((carrier,) for carrier in self._carriers.tolist())
        signals = band_signals(samples, pieces, self.sfreq_, hann_wavelet, self._n_cycles, carriers)
        envelopes = Series({analytic: signals})[amplitude]
        if self._envelope == "power":
            envelopes *= envelopes
        return seed, {"spectra": self._spectra(envelopes, joined(pieces))}

    def _odd_terms(self, seed: Components, target: Components, units: Array) -> Array:
        return coherency_by_unit(seed["spectra"], target["spectra"], units)

    def _refusal(self, scheme: str) -> str | None:
        return None

    def _footprint(self, n_times: int) -> tuple[int, int]:
        trace = (len(self._carriers) + 1) * (24 * n_times + 5 * self._spectra_bytes(n_times))
        return trace, 80 * len(self._carriers) * self._n_freqs + 24 * self._n_cells
