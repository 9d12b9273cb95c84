"""The tables of methods. Transformers and the public functions both run these."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np

from .._input.bands import Band
from .._utils.references import credit
from .._utils.types import Array
from . import _finishes as finishes
from . import _series as series
from ._kernels.binned import bin_divergence, bin_means
from ._loops.histograms import difference_entropy, joint_information
from ._products import mean_products
from ._reductions import at_shared_peak, distant_consistency, excess_information
from ._series import Derivation

#: ``reduce(seed, target, cells, n_bins, shifts)`` couples, in each batch, every seed trace with
#: every target trace. ``seed`` is (n_batches, n_seeds, n_bands, ..., n_times), ``target`` alike,
#: and ``cells`` lists the (seed band, target band) pairs wanted. ``shifts`` is None or
#: (n_batches, n_shifts): circular delays of the target, in samples. The result is
#: (n_batches, n_seeds, n_targets, n_shifts or 1, n_cells, ...).
Reduction = Callable[[Array, Array, Array, int, Array | None], Array]

#: ``rate(seed band, target band, n_bins)`` gives the samples a second that a method needs, for its
#: values to stay within 5% of their spread over epochs from those at the full rate. None means all
#: samples, computed exactly.
Rate = Callable[[Band, Band, int], float | None]

#: The name of a last column that says where the value before it was found, in cycles a sample.
FREQUENCY = "frequency"


def _exact(seed: Band, target: Band, n_bins: int) -> None:
    return None


def _every_sample(seed: Band, target: Band, n_bins: int) -> float:
    return np.inf


def _of_envelopes(seed: Band, target: Band, n_bins: int) -> float:
    return 5 * max(seed.width, target.width)


def _of_modulation(seed: Band, target: Band, n_bins: int) -> float:
    return max(5 * target.width + 3 * seed.fmax, 16 * seed.fmax)


def _of_vectors(seed: Band, target: Band, n_bins: int) -> float:
    # With the envelope's mean left in, even the few samples after the last stride show.
    return max(_of_modulation(seed, target, n_bins), 480)


def _of_bins(seed: Band, target: Band, n_bins: int) -> float:
    # From one sample to the next the phase may pass one edge, and the envelope is held.
    of_envelope = (8 + 36 / n_bins) * target.width
    return max(_of_modulation(seed, target, n_bins), 1.1 * n_bins * seed.fmax, of_envelope)


class Method(NamedTuple):
    """A metric: two derived series, their reduction over time, and a last step."""

    words: str  # what a paper calls it, with its sources; ``{bins}`` stands for ``n_bins``
    seed: Derivation
    target: Derivation
    reduce: Reduction
    finish: Callable[[Array, int], Array] = finishes.unchanged
    signed: bool = False  # whether coupling can lower the value as well as raise it
    columns: tuple[str, ...] = ("",)
    neutral: float = 0.0  # what a flat trace gets
    rate: Rate = _exact
    n_bytes: int = 16  # that it needs for each sample of a band
    reads_seed: bool = True  # if not, there is no pairing for surrogates to break
    takes_ratio: bool = True  # whether an n:m ratio makes a difference, for two phases
    is_square: bool = False  # as in Cell
    has_unit: bool = False

    def __call__(
        self, seed: Array, target: Array, cells: Array, n_bins: int, shifts: Array | None = None
    ) -> Array:
        """Return (n_batches, n_seeds, n_targets, n_shifts or 1, n_cells, n_columns)."""
        reduced = self.reduce(seed, target, cells, n_bins, shifts)
        return self.finish(reduced, seed.shape[-1]).reshape(*reduced.shape[:5], -1)


def _product(
    words: str,
    seed: Derivation,
    target: Derivation,
    finish: Callable[[Array, int], Array],
    rate: Rate = _every_sample,
    **traits: Any,
) -> Method:
    """Make a method of the mean products of two series."""
    return Method(words, seed, target, mean_products, finish, rate=rate, **traits)


def _correlation(
    words: str, seed: Derivation, target: Derivation, rate: Rate = _every_sample
) -> Method:
    """Make a method of two standardised series."""
    return _product(words, seed, target, finishes.correlation, rate, signed=True)


_INFORMATION = "mutual information in {bins} bins"
_EXCESS_INFORMATION = "mutual information in {bins} bins, minus its mean at 8 shifts"

PHASE_AMPLITUDE = {
    "modulation_index": Method(
        credit("the modulation index with {bins} phase bins", "tort2010"),
        series.every_phase_bin,
        series.values,
        bin_divergence,
        rate=_of_bins,
        is_square=True,
    ),
    "height_ratio": Method(
        credit("the heights ratio of {bins} phase bins", "lakatos2005", "tort2010"),
        series.phase_bins,
        series.values,
        bin_means,
        finishes.height_ratio,
    ),
    "height_contrast": Method(
        credit("the contrast of the extreme means among {bins} phase bins", "scheffer2018"),
        series.phase_bins,
        series.values,
        bin_means,
        finishes.height_contrast,
    ),
    "max_min_ratio": Method(
        credit("the ratio of the extreme means among {bins} phase bins", "scheffer2018"),
        series.phase_bins,
        series.values,
        bin_means,
        finishes.max_min_ratio,
        neutral=1,
    ),
    "mean_vector_length": _product(
        credit("the mean vector length", "canolty2006"),
        series.phasor,
        series.values,
        finishes.length,
        _of_vectors,
        has_unit=True,
    ),
    "debiased_vector_length": _product(
        credit("the debiased mean vector length", "vandriel2015"),
        series.phasor,
        series.centred,
        finishes.length,
        _of_modulation,
        has_unit=True,
    ),
    "direct": _product(
        credit("the direct estimator", "ozkurt2011"),
        series.phasor,
        series.unit_power,
        finishes.length,
        _of_vectors,
    ),
    "normalized_direct": _product(
        credit("the normalised direct estimator, unthresholded", "ozkurt2012"),
        series.phasor,
        series.standard,
        finishes.length,
        _of_modulation,
    ),
    "phase_locking": _product(
        credit("the phase-locking value of the envelope's phase", "penny2008"),
        series.phasor,
        series.value_phasor,
        finishes.locking,
    ),
    "envelope_correlation": _correlation(
        credit("the envelope-to-signal correlation", "bruns2004"),
        series.standard_signal,
        series.standard,
        _of_modulation,
    ),
    "cosine_correlation": _correlation(
        credit("the correlation with the phase's cosine", "penny2008"),
        series.standard_cosine,
        series.standard,
        _of_modulation,
    ),
    "glm": _product(
        credit("the R squared of a general linear model", "penny2008"),
        series.regressors,
        series.standard,
        finishes.explained,
        _of_modulation,
        is_square=True,
    ),
    "partial_glm": _product(
        credit("the share that the phase explains beside the slow envelope", "vanwijk2015"),
        series.partial_regressors,
        series.standard,
        finishes.explained,
        is_square=True,
    ),
    "spline_glm": Method(
        credit("a spline model of the means in {bins} phase bins", "kramer2013"),
        series.phase_bins,
        series.values,
        bin_means,
        finishes.spline_departure,
    ),
    "time_resolved": Method(
        credit("time-resolved coupling", "samiee2017"),
        series.analytic_of_rows,
        series.relative,
        at_shared_peak,
        columns=("", FREQUENCY),
        n_bytes=160,
    ),
    "conditional_information": Method(
        credit("conditional mutual information", "palus2014"),
        series.phase_history,
        series.value_history,
        mean_products,
        finishes.transfer,
        columns=("forward", "reverse"),
        n_bytes=100,
    ),
    "envelope_power": _product(
        credit("the envelope's spectral density in the phase band", "cohen2008"),
        series.band_weights,
        series.density,
        finishes.mean,
        reads_seed=False,
        is_square=True,
        has_unit=True,
    ),
    "mutual_information": Method(
        _INFORMATION, series.phase_bins, series.value_bins, joint_information, is_square=True
    ),
    "corrected_mutual_information": Method(
        _EXCESS_INFORMATION, series.phase_bins, series.value_bins, excess_information
    ),
    "gaussian_copula": _product(
        credit("Gaussian-copula mutual information", "ince2017"),
        series.copula_regressors,
        series.copula,
        finishes.gaussian_bits,
        is_square=True,
    ),
    "preferred_phase": _product(
        "the cosine and sine of the preferred phase",
        series.phasor,
        series.standard,
        finishes.direction,
        signed=True,
        columns=("cos", "sin"),
    ),
    "signed_vector": _product(
        "the cosine and sine terms of the relative modulation",
        series.phasor,
        series.relative,
        finishes.depth,
        _of_modulation,
        signed=True,
        columns=("cos", "sin"),
    ),
    "burst_modulation_index": Method(
        credit("the modulation index of the rate of bursts, in {bins} phase bins", "scheffer2018"),
        series.phase_bins,
        series.bursts,
        bin_divergence,
        is_square=True,
    ),
}

PHASE_PHASE = {
    "phase_locking": _product(
        "the phase-locking value", series.multiple_phasor, series.multiple_phasor, finishes.locking
    ),
    "entropy": Method(
        credit("the entropy index of the phase difference, in {bins} bins", "tass1998"),
        series.multiple_turns,
        series.multiple_turns,
        difference_entropy,
        is_square=True,
    ),
    "conditional": Method(
        credit("the conditional probability index, in {bins} phase bins", "tass1998"),
        series.phase_bins,
        series.multiple_phasor,
        bin_means,
        finishes.conditional,
    ),
    "pairwise_consistency": _product(
        credit("the pairwise phase consistency", "vinck2010"),
        series.multiple_phasor,
        series.multiple_phasor,
        finishes.consistency,
    ),
    "corrected_consistency": Method(
        "the pairwise phase consistency of distant samples",
        series.multiple_phasor,
        series.multiple_phasor,
        distant_consistency,
    ),
    "mutual_information": Method(
        _INFORMATION,
        series.phase_bins,
        series.phase_bins,
        joint_information,
        takes_ratio=False,
        is_square=True,
    ),
    "corrected_mutual_information": Method(
        _EXCESS_INFORMATION,
        series.phase_bins,
        series.phase_bins,
        excess_information,
        takes_ratio=False,
    ),
}

PHASE_FREQUENCY = {
    name: PHASE_AMPLITUDE[name]
    for name in (
        "glm",
        "cosine_correlation",
        "normalized_direct",
        "modulation_index",
        "mutual_information",
        "corrected_mutual_information",
    )
}

COVARIATION = {
    "correlation": _correlation(
        "Pearson's correlation", series.standard, series.standard, _of_envelopes
    ),
    "mutual_information": Method(
        _INFORMATION, series.value_bins, series.value_bins, joint_information, is_square=True
    ),
    "corrected_mutual_information": Method(
        _EXCESS_INFORMATION, series.value_bins, series.value_bins, excess_information
    ),
}

AMPLITUDE_AMPLITUDE = {
    **COVARIATION,
    "power_correlation": _correlation(
        credit("the correlation of the power in short windows", "scheffer2018"),
        series.window_power,
        series.window_power,
    ),
    "phase_locking": _product(
        credit("the phase-locking value of the envelopes' phases", "scheffer2018"),
        series.value_phasor,
        series.value_phasor,
        finishes.locking,
    ),
}
