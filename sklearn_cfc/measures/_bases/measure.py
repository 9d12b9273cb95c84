"""The base of every measure. It owns ``fit`` and ``transform``."""

from collections.abc import Callable, Sequence
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from ..._base import EpochTransformer
from ..._checks import check_fits, check_n_features
from ..._doubts import doubt
from ..._engine.parallel import n_shares, run_tasks, task_budget
from ..._engine.tiles import CHUNK_BYTES, Components, measure_tile, plan_tiles
from ..._features import EDGES, Cell, tabulate_cells
from ..._input.bands import Band, parse_bands
from ..._input.channels import parse_pairs
from ..._input.epochs import EpochSet, in_runs
from ..._input.gate import align, identify
from ..._typing import Array
from ...filters import Butterworth

BandPair = tuple[Band, Band]

FEW_CYCLES = 5
_CHUNKS_IN_A_TASK = 8  # few enough that Ctrl-C and the progress bar feel immediate


class Measure(EpochTransformer):
    """A measure decomposes traces into components, then couples a seed's with a target's.

    A subclass names itself (``_name``) and its band arguments, and supplies ``_design``,
    ``_decompose``, ``_couple`` and ``_cost``. The hooks below those refine the defaults.
    """

    _name: ClassVar[str]
    _band_arguments: ClassVar[tuple[str, ...]]
    #: 1 if swapping the channels changes nothing, 0 if the coupling is directed.
    _mirror: ClassVar[int] = 0
    #: Whether the seed enters by its phase, so that a periodic one defeats re-pairing.
    _seed_is_phase: ClassVar[bool] = True
    #: Whether ``fit`` learns from the samples, beyond their shape.
    _learns: ClassVar[bool] = False

    sfreq: float | None
    ch_names: Sequence[str] | None
    tmin: float | None
    tmax: float | None
    n_jobs: int | None
    verbose: bool

    def _design(self, band_pairs: list[BandPair], n_times: int) -> list[Cell]:
        """Check the measure's own arguments, and return the columns of one channel pair."""
        raise NotImplementedError

    def _decompose(
        self, traces: Array, channels: Array, stretch: slice, as_seed: bool, as_target: bool
    ) -> tuple[Components, Components]:
        """Split traces (n_epochs, n_channels, n_times) for one role or both.

        The first axis of each component runs over all the traces.
        """
        raise NotImplementedError

    def _couple(self, seed: Components, target: Components) -> Array:
        """Couple (n_batches, n_seeds, ...) with (n_batches, n_targets, ...), all with all.

        The result is (n_batches, n_seeds, n_targets, n_cells).
        """
        raise NotImplementedError

    def _cost(self, n_times: int) -> tuple[int, int]:
        """Estimate the bytes needed to decompose one trace, and to couple one pair."""
        raise NotImplementedError

    def _is_ordered(self, seed: Band, target: Band) -> bool:
        """Tell whether two bands form a pair at all."""
        return seed.centre < target.centre

    def _is_well_posed(self, seed: Band, target: Band) -> bool:
        """Tell whether a pair belongs among the defaults."""
        return True

    def _check_length(self, n_times: int) -> None:
        """Refuse or doubt a stretch that is too short."""
        slowest = min(self._used_bands(), key=lambda band: band.centre)
        seconds = n_times / self.sfreq_
        n_cycles = seconds * slowest.centre
        found = f"{seconds:.3g} s ({n_times} samples) hold {n_cycles:.2g} cycles of {slowest}"
        if n_cycles < 1 or n_times < 8:
            swapped = len(self.ch_names_) > n_times
            raise ValueError(
                f"The epochs are too short: {found}. Use longer epochs or faster bands."
                + (" Or are the time and channel axes swapped?" if swapped else "")
            )
        if n_cycles < 0.99 * FEW_CYCLES:
            doubt(
                "few cycles",
                f"Too few slow cycles: {found}. With fewer than {FEW_CYCLES}, the estimate is "
                "mostly bias and noise. Use longer epochs or faster bands.",
                -n_cycles,
            )

    def _fastest_band(self) -> Band:
        """Return the band with the highest frequency that the measure reads."""
        return max(self._used_bands(), key=lambda band: band.fmax)

    def _channel_pairs(self) -> Array:
        return parse_pairs(getattr(self, "channel_pairs", "within"), self.ch_names_)

    def _kept_cells(self, pairs: Array) -> Array | None:
        """Return which cells each channel pair has, (n_pairs, n_cells), unless all have all."""
        return None

    def _refusal(self, scheme: str) -> str | None:
        """Say why a surrogate scheme means nothing for this measure, if so."""
        return None

    def _shares_spectrum(self) -> bool:
        """Tell whether seed and target are dependent even in Gaussian noise."""
        return False

    def _couple_shifted(self, seed: Components, target: Components, shifts: Array) -> Array | None:
        """Couple at many circular shifts at once, if there is a fast way.

        ``shifts`` is (n_batches, n_shifts), in fractions of the length. The result is
        (n_batches, n_seeds, n_targets, n_shifts, n_cells).
        """
        return None

    def _reorder(self, seed: Components, reorder: Callable[[Array], Array]) -> Components:
        """Return the seed's components with their samples rearranged by ``reorder``."""
        return {key: reorder(component) for key, component in seed.items()}

    def set_params(self, **params: Any) -> Self:
        """Set parameters. ``filter_bank__order`` works even while ``filter_bank`` is None."""
        tuned = any(key.startswith("filter_bank__") for key in params)
        if tuned and params.get("filter_bank", getattr(self, "filter_bank", ...)) is None:
            params["filter_bank"] = Butterworth()
        return super().set_params(**params)

    def _fit(self, epochs: EpochSet, y: Any, groups: Any) -> EpochSet:
        epochs = identify(epochs, self.sfreq, self.ch_names)
        assert epochs.sfreq is not None
        self.sfreq_ = epochs.sfreq
        self._by_name = epochs.ch_names is not None
        self.ch_names_ = epochs.ch_names or [f"ch{index}" for index in range(epochs.n_channels)]
        self._pairs = self._channel_pairs()
        self._n_samples = int(epochs.length[0])
        lengths = np.diff(self._stretches(epochs))
        self._n_times = int(lengths.min())

        band_pairs = self._pair_bands()
        self._band_pairs = [(tuple(seed), tuple(target)) for seed, target in band_pairs]
        self._bands = [list(dict.fromkeys(side)) for side in zip(*self._band_pairs)]
        Measure._check_length(self, self._n_times)
        self._cells = tabulate_cells(self._design(band_pairs, self._n_times))
        check_n_features(len(self._pairs) * self._n_cells)
        self._check_epochs(epochs)
        self.n_features_in_ = epochs.n_channels
        return epochs

    def _pair_bands(self) -> list[BandPair]:
        specs = [getattr(self, argument) for argument in self._band_arguments]
        sides = [parse_bands(*given, self.sfreq_) for given in zip(specs, self._band_arguments)]
        if len(sides) == 1:
            pairs = [(band, band) for band in sides[0]]
        else:
            check_n_features(len(sides[0]) * len(sides[1]) * len(self._pairs) // 2)
            pairs = [(a, b) for a in sides[0] for b in sides[1] if self._is_ordered(a, b)]
        if any(spec is None for spec in specs):
            sound = {pair for pair in pairs if self._is_well_posed(*pair)}
            for side in (side for side, spec in enumerate(specs) if spec is not None):
                # A band that the user chose stays, with a warning, even if no partner suits it.
                served = {pair[side] for pair in sound}
                sound.update(pair for pair in pairs if pair[side] not in served)
            pairs = [pair for pair in pairs if pair in sound]
        if not pairs:
            raise ValueError(
                f"{' and '.join(self._band_arguments)} form no usable pair at sfreq="
                f"{self.sfreq_:g} Hz. A seed band's centre must lie below its target's; are "
                "the two swapped?"
            )
        return pairs

    @staticmethod
    def _is_within(pairs: Array) -> Array:
        return pairs[:, 0] == pairs[:, 1]

    def _used_pairs(self) -> list[BandPair]:
        return [(Band._make(seed), Band._make(target)) for seed, target in self._band_pairs]

    def _bands_of(self, row: pd.Series) -> BandPair:
        """Return the bands of a feature. For a single bin, those are the bands that it is from."""
        names = row["seed_band"], row["target_band"]
        if row["seed_fmin"] == row["seed_fmax"]:
            return next((a, b) for a, b in self._used_pairs() if (a.name, b.name) == names)
        edges = row[EDGES].tolist()
        return Band(names[0], *edges[:2]), Band(names[1], *edges[2:])

    def _used_bands(self, roles: Sequence[int] = (0, 1)) -> list[Band]:
        """Return the bands of the seed (role 0), the target (1), or both."""
        return [Band._make(band) for role in roles for band in self._bands[role]]

    @property
    def _n_cells(self) -> int:
        return len(self._cells["method"])

    def _n_flat_inputs(self) -> int:
        return self._n_samples if self.n_features_in_ == 1 else self.n_features_in_

    def _stretches(self, epochs: EpochSet) -> Array:
        return epochs.stretches(self.sfreq_, self.tmin, self.tmax)

    def _check_epochs(self, epochs: EpochSet) -> None:
        """Refuse or doubt data, at ``fit`` and at ``transform`` alike."""
        lengths = np.diff(self._stretches(epochs))
        shortest, longest = int(lengths.min()), int(lengths.max())
        self._check_length(shortest)
        if not shortest == longest == self._n_times:
            found = (
                f"are of unequal length, {shortest} to {longest} samples"
                if shortest < longest
                else f"have a length of {shortest} samples, but had {self._n_times} at fit"
            )
            doubt(
                "length",
                f"The epochs {found}. The bias of coupling measures depends on the length, so the "
                "values are not comparable. Crop the epochs to one length.",
            )
        if (fastest := self._fastest_band()).fmax > epochs.lowpass:
            doubt(
                "lowpass",
                f"The band {fastest} reaches above the recording's own low-pass filter at "
                f"{epochs.lowpass:g} Hz, where little signal is left. Choose bands below it.",
            )
        epochs.flat()

    def _admit(self, epochs: EpochSet) -> tuple[EpochSet, Array, Array]:
        """Return checked epochs, the stretch to measure in each, and which traces are flat."""
        epochs = align(epochs, self.sfreq_, self.ch_names_, self._by_name)
        self._check_epochs(epochs)
        stretches = self._stretches(epochs)
        flat = epochs.flat(stretches) & np.isin(np.arange(epochs.n_channels), self._pairs)
        if flat.any():
            epoch, channel = np.argwhere(flat)[0]
            doubt(
                "flat",
                f"{flat.sum()} trace(s) are flat, the first in epoch {epoch}, channel "
                f"{self.ch_names_[channel]}. Their coupling and power are 0, and the logarithm of "
                "that is given as -307.65. Drop or interpolate them.",
            )
        return epochs, stretches, flat

    def _transform(self, epochs: EpochSet) -> Array:
        check_fits(len(epochs), len(self._pairs) * self._n_cells)
        epochs, stretches, flat = self._admit(epochs)
        budget, wanted = task_budget(self.n_jobs), n_shares(self.n_jobs)
        tasks = []
        for batch, stretch in epochs.batches(stretches):
            cost = self._cost(int(epochs.length[batch[0]]))
            tiles = plan_tiles(self._pairs, *cost, budget, -(-wanted // len(epochs)))
            for tile in tiles:
                step = max(1, min(budget, CHUNK_BYTES) // tile.n_bytes(*cost))
                n_chunks = _CHUNKS_IN_A_TASK * min(1, CHUNK_BYTES / tile.n_bytes(*cost))
                size = min(step * n_chunks, np.ceil(len(batch) * len(tiles) / wanted))
                tasks += [(index, tile, stretch, step) for index in in_runs(batch, size)]

        arguments = (
            (self, epochs.read(index, tile.channels), tile, *rest) for index, tile, *rest in tasks
        )
        progress = type(self).__name__ if self.verbose else None
        out = np.empty((len(epochs), len(self._pairs), self._n_cells))
        blocks = run_tasks(measure_tile, arguments, len(tasks), self.n_jobs, progress)
        for block, (index, tile, *_) in zip(blocks, tasks):
            block[tile.flat_pairs(flat[np.ix_(index, tile.channels)])] = self._cells["neutral"]
            out[np.ix_(index, tile.pairs)] = block
        kept = self._kept_cells(self._pairs)
        return out.reshape(len(epochs), -1) if kept is None else out[:, kept]

    def _describe(self) -> pd.DataFrame:
        kept = self._kept_cells(self._pairs)
        pair, cell = np.nonzero(
            np.ones((len(self._pairs), self._n_cells)) if kept is None else kept
        )
        names = np.array(self.ch_names_, dtype=object)
        return pd.DataFrame(
            {
                "measure": self._name,
                "seed_channel": names[self._pairs[pair, 0]],
                "target_channel": names[self._pairs[pair, 1]],
                **{column: values[cell] for column, values in self._cells.items()},
                "one_band": len(self._band_arguments) == 1,
                "mirror": self._mirror,
            }
        )


def doubt_overlap(seed: Band, target: Band) -> None:
    """Doubt two bands that hold some of the same signal."""
    if seed.gap(target) < 0:
        doubt(
            "overlap",
            f"The bands {seed} and {target} overlap by {-seed.gap(target):.3g} Hz, so they are "
            "coupled by construction. Separate them, or test against surrogate="
            "'phase_randomization', which keeps the overlap.",
            -seed.gap(target),
        )


def log_power(power: Array) -> Array:
    """Return the base-10 logarithm, with that of the smallest float in place of minus infinity."""
    return np.log10(np.maximum(power, np.finfo(np.float64).tiny))


LOG_OF_ZERO = float(log_power(np.zeros(())))
