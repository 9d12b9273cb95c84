"""The base of every measure: what it is, and which data it accepts. The engine does the work."""

import copy
from collections.abc import Hashable, Sequence
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from ..._base import EpochTransformer, remembered
from ..._engine.protocol import BandPair, Components, Layout, Nulls, Processing, Tally
from ..._engine.transform import measure_rows
from ..._features import Cell, tabulate_cells
from ..._input.bands import Band
from ..._input.channels import (
    distinct_pairs,
    is_within,
    parse_pairs,
    unusable_channels,
    with_named_channels,
)
from ..._input.epochs import EpochSet
from ..._input.matching import align, identify, on_axis, time_axes
from ..._input.pieces import Framing, Traces
from ..._rows.quality import Reading, doubt_quality
from ..._rows.rows import Rows
from ..._utils.checks import as_scalar, check_n_features
from ..._utils.doubts import collecting
from ..._utils.types import Array
from ...filters import Butterworth
from ...surrogates._schemes import SCHEMES
from .band_pairs import choose_band_pairs
from .lengths import by_samples, check_cycles, check_lengths


class Measure(EpochTransformer):
    """Implements ``_engine.protocol.FittedMeasure``, which describes the undocumented hooks.

    A subclass names itself (``_name`` and ``_words``) and its band arguments, and supplies
    ``_design``, ``_decompose``, ``_couple`` and ``_footprint``. The hooks below those refine the
    defaults.
    """

    _name: ClassVar[str]
    #: What a paper calls the measure, and the keys of its sources in ``references.toml``.
    _words: ClassVar[str]
    _sources: ClassVar[tuple[str, ...]] = ()
    _band_arguments: ClassVar[tuple[str, ...]]
    #: 1 if swapping the channels changes nothing, 0 if the coupling is directed.
    _mirror: ClassVar[int] = 0
    #: Whether the seed enters by its phase, so that a periodic one defeats re-pairing.
    _seed_is_phase: ClassVar[bool] = True
    #: Whether the last axis of every component is time.
    _samplewise: ClassVar[bool] = True
    _learns: ClassVar[bool] = False
    #: Whether ``channel_pairs=None`` stands for every two channels, once.
    _pairs_distinct_channels: ClassVar[bool] = False

    sfreq: float | None
    ch_names: Sequence[str] | None
    tmin: float | None
    tmax: float | None
    n_jobs: int | None
    verbose: bool

    def _design(self, band_pairs: list[BandPair]) -> list[Cell]:
        """Check the measure's own arguments, and return the columns of one channel pair."""
        raise NotImplementedError

    def _decompose(
        self, traces: Traces, as_seed: bool, as_target: bool
    ) -> tuple[Components, Components]:
        raise NotImplementedError

    def _couple(self, seed: Components, target: Components) -> Array:
        raise NotImplementedError

    def _footprint(self, n_times: int) -> tuple[int, int]:
        raise NotImplementedError

    def _design_time(self, n_times: int, n_unbroken: int) -> None:
        """Settle what depends on the length of the rows, and on that of their pieces."""

    def _framing(self) -> Framing:
        """Return what the measure averages over."""
        return by_samples(self.sfreq_, self._slowest_band())

    def _is_ordered(self, seed: Band, target: Band) -> bool:
        """Tell whether two bands form a pair at all."""
        return seed.centre < target.centre

    def _is_well_posed(self, seed: Band, target: Band) -> bool:
        """Tell whether a pair belongs among the defaults."""
        return True

    def _check_length(self, n_times: int) -> None:
        """Refuse or doubt a stretch that is too short."""
        check_cycles(n_times, self.sfreq_, self._slowest_band(), len(self.ch_names_))

    def _bands_read(self) -> tuple[list[Band], list[Band]]:
        """Return the seed's bands and the target's, with all others whose signal enters."""
        seed_bands, target_bands = self._bands
        return list(map(Band._make, seed_bands)), list(map(Band._make, target_bands))

    def _kept_cells(self, pairs: Array) -> Array | None:
        """Return which cells each channel pair has, (n_pairs, n_cells), unless all have all."""
        return None

    def _refusal(self, scheme: str) -> str | None:
        """Say why a surrogate scheme means nothing for this measure, if so."""
        if scheme == "sign_flip":
            return "it is for measures that change sign with the signal, such as bispectra"
        return None

    def _is_entangled(self, rows: Rows, n_times: int) -> Array | bool:
        """Tell whether a band pair is dependent within a channel, even in Gaussian noise.

        The result broadcasts to (n_channels, n_band_pairs).
        """
        return False

    def _couple_shifted(self, seed: Components, target: Components, shifts: Array) -> Array | None:
        return None

    def _tally(self) -> Tally | None:
        return None

    def _processing(self) -> Processing:
        stride = self._framing().step if self._samplewise else 1
        return Processing(getattr(self, "_bank", None), [self.sfreq_ / stride])

    def _method_words(self) -> list[str]:
        return []

    def set_params(self, **params: Any) -> Self:
        """Set parameters. ``filter_bank__order`` works even while ``filter_bank`` is None."""
        tuned = any(key.startswith("filter_bank__") for key in params)
        if tuned and params.get("filter_bank", getattr(self, "filter_bank", ...)) is None:
            params["filter_bank"] = Butterworth()
        return super().set_params(**params)

    def _fit(self, epochs: EpochSet, y: Any, groups: Any) -> None:
        epochs = identify(epochs, self.sfreq, self.ch_names)
        channel_pairs = getattr(self, "channel_pairs", "within")
        epochs = with_named_channels(epochs, channel_pairs)
        assert epochs.sfreq is not None
        self._memory = {}
        self.sfreq_ = epochs.sfreq
        self._by_name = epochs.ch_names is not None
        self.ch_names_ = epochs.channel_labels
        self._unused_channels = [
            name for name in unusable_channels(epochs) if name not in self.ch_names_
        ]
        if channel_pairs is None and self._pairs_distinct_channels:
            self._pairs = distinct_pairs(self.ch_names_)
        else:
            self._pairs = parse_pairs(channel_pairs, self.ch_names_, epochs.sources[0].names)
        self._first_times = time_axes(epochs)
        self._n_samples = int(epochs.length[0])
        rows = Rows(*epochs.stretches(self.tmin, self.tmax), self.n_jobs)
        self._n_times = int(rows.measured.min())

        band_pairs = self._pair_bands()
        self._band_pairs = [(tuple(seed), tuple(target)) for seed, target in band_pairs]
        self._bands = [list(dict.fromkeys(side)) for side in zip(*self._band_pairs)]
        with rows.naming(rows.measured.argmin()):
            Measure._check_length(self, self._n_times)
            self._design_time(self._n_times, int(rows.unbroken().min()))
        self._cells = tabulate_cells(self._design(band_pairs))
        check_n_features(len(self._pairs) * self._n_cells)
        framing = self._framing()
        self._check_rows(rows, framing)
        self._n_usable = framing.n_times(rows.count(framing).min())
        self.n_features_in_ = epochs.n_channels

    def _pair_bands(self) -> list[BandPair]:
        specs = {argument: getattr(self, argument) for argument in self._band_arguments}
        n_pairs = len(self._pairs)
        return choose_band_pairs(specs, self.sfreq_, n_pairs, self._is_ordered, self._is_well_posed)

    @remembered
    def _used_pairs(self) -> list[BandPair]:
        return [(Band._make(seed), Band._make(target)) for seed, target in self._band_pairs]

    @remembered
    def _slowest_band(self) -> Band:
        bands = (Band._make(band) for side in self._bands for band in side)
        return min(bands, key=lambda band: band.centre)

    @property
    def _n_cells(self) -> int:
        return len(self._cells["method"])

    def _n_flat_inputs(self) -> int:
        return self._n_samples if self.n_features_in_ == 1 else self.n_features_in_

    @remembered
    def _layout(self) -> Layout:
        kept = self._kept_cells(self._pairs)
        if kept is None:
            kept = np.broadcast_to(True, (len(self._pairs), self._n_cells))
        band_pairs = self._used_pairs()
        number = {(seed.name, target.name): k for k, (seed, target) in enumerate(band_pairs)}
        names = zip(self._cells["seed_band"], self._cells["target_band"])
        return Layout(
            pairs=self._pairs,
            kept=kept,
            band_pairs=band_pairs,
            band_pair_of=np.array([number[pair] for pair in names]),
            framing=self._framing(),
            n_times=self._n_usable,
            samplewise=self._samplewise,
            takes_logarithm=LOG_OF_ZERO in self._cells["neutral"],
            plans={},
        )

    def _narrow(self, band_pairs: Array) -> Self:
        part = copy.copy(self)
        part._memory = {}
        part._band_pairs = [self._band_pairs[k] for k in band_pairs]
        with collecting():  # fit has raised these doubts
            part._cells = tabulate_cells(part._design(part._used_pairs()))
        return part

    def _nulls(self, rows: Rows, n_times: int) -> Nulls:
        shape = len(self.ch_names_), len(self._band_pairs)
        in_channels = np.broadcast_to(self._is_entangled(rows, n_times), shape)
        entangled = in_channels[self._pairs[:, 0]][:, self._layout().band_pair_of]
        entangled &= is_within(self._pairs)[:, np.newaxis]
        refusals = {scheme: why for scheme in SCHEMES if (why := self._refusal(scheme))}
        return Nulls(refusals, entangled, self._seed_is_phase)

    @remembered
    def _reading(self) -> Reading:
        """Return which bands are read in which channels, for the doubts about their quality."""
        seed_bands, target_bands = self._bands_read()
        bands = list(dict.fromkeys(seed_bands + target_bands))
        is_read = np.zeros((len(self.ch_names_), len(bands)), bool)
        is_read[np.unique(self._pairs[:, 0])] |= np.array([b in seed_bands for b in bands])
        is_read[np.unique(self._pairs[:, 1])] |= np.array([b in target_bands for b in bands])
        takes_logarithm = LOG_OF_ZERO in self._cells["neutral"]
        return Reading(self.ch_names_, bands, is_read, None, takes_logarithm)

    def _check_rows(self, rows: Rows, framing: Framing) -> None:
        """Refuse or doubt data, at ``fit`` and at ``transform`` alike."""
        check_lengths(rows, self._check_length, framing, self._n_times)
        doubt_quality(rows, self._reading())

    def _limits(self) -> tuple[float | None, float | None]:
        return as_scalar(self.tmin), as_scalar(self.tmax)

    def _needs(self) -> Hashable:
        return self.sfreq_, self._limits(), self._by_name, tuple(self.ch_names_), *self._first_times

    def _admit(self, epochs: EpochSet, rows: Rows | None = None) -> Rows:
        if rows is None:
            aligned = align(epochs, self.sfreq_, self.ch_names_, self._by_name)
            aligned = on_axis(aligned, self._first_times, self._limits())
            rows = Rows(*aligned.stretches(*self._limits()), self.n_jobs)
        self._check_rows(rows, self._layout().framing)
        return rows

    def _transform(self, epochs: EpochSet) -> Array:
        return measure_rows([self], epochs)[0]

    def _describe(self) -> pd.DataFrame:
        pair, cell = np.nonzero(self._layout().kept)
        names = np.array(self.ch_names_, dtype=object)
        return pd.DataFrame(
            {
                "measure": self._name,
                "seed_channel": names[self._pairs[pair, 0]],
                "target_channel": names[self._pairs[pair, 1]],
                **{column: values[cell] for column, values in self._cells.items()},
                "one_band": len(self._band_arguments) == 1,
                "mirror": self._mirror,
                "masked": False,
            }
        )


def log_power(power: Array) -> Array:
    """Return the base-10 logarithm, with that of the smallest float in place of minus infinity."""
    return np.log10(np.maximum(power, np.finfo(np.float64).tiny))


LOG_OF_ZERO = float(log_power(np.zeros(())))
