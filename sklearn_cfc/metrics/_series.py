"""The time series that metrics are made of, each derived from a band's signal at most once.

Every function here maps a ``Series`` to an array (n_traces, n_bands, ..., n_times).
"""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import fft, signal, special, stats

from .._input.pieces import near_joins, slices
from .._utils.types import Array
from ..filters._segments import bin_shares
from ._kernels import angles
from ._loops import samplewise

Derivation = Callable[["Series"], Array]

POWER_WINDOW = 0.5  # seconds


class Series(dict[Derivation, Array]):
    """What is known about some bands. ``series[phase]`` derives the phase, or looks it up."""

    def __init__(
        self,
        known: dict[Derivation, Array],
        *,
        n_bins: int = 18,
        sfreq: float = 1.0,
        stride: int = 1,
        bands: Any = None,
        multiples: Any = None,
        rows: Array | None = None,
        pieces: Array | None = None,
        derive_values: Derivation | None = None,
    ) -> None:
        super().__init__(known)
        self.n_bins = n_bins
        self.sfreq = sfreq
        self.bands = bands
        self.multiples = multiples
        self.stride = stride  # the recorded samples that each of ours stands for
        # The analytic signal may hold other bands too; these are ours. Picking them would copy.
        self.rows = np.arange(next(iter(known.values())).shape[1]) if rows is None else rows
        self.pieces = pieces  # of each trace, if its samples were joined from several
        self.derive_values = derive_values or amplitude

    @property
    def n_times(self) -> int:
        return next(iter(self.values())).shape[-1]

    def __missing__(self, derive: Derivation) -> Array:
        self[derive] = derived = derive(self)
        return derived


def analytic(series: Series) -> Array:
    """The real and imaginary part of the analytic signal. Filters supply it."""
    raise LookupError("The analytic signal cannot be derived.")


def values(series: Series) -> Array:
    """What a metric correlates or bins: the envelope, unless the caller chose another."""
    return series[series.derive_values]


def amplitude(series: Series) -> Array:
    return samplewise.modulus(series[analytic], series.rows)


def phase(series: Series) -> Array:
    return angles.angles(series[analytic], series.rows)


def phasor(series: Series) -> Array:
    """The cosine and sine of the phase."""
    if analytic not in series:
        return np.stack([np.cos(series[phase]), np.sin(series[phase])], axis=2)
    return samplewise.to_unit_circle(series[analytic], series.rows, np.ones_like(series.rows))


def raw_frequency(series: Series) -> Array:
    """The central difference of the unwrapped phase, in Hz."""
    angle = series[phase]
    return samplewise.differentiate(_rows(angle), series.sfreq / (2 * np.pi)).reshape(angle.shape)


def slips(series: Series) -> Array:
    """Where the frequency leaves the band by more than half the band's width."""
    fmin = series.bands[:, :1]
    fmax = series.bands[:, 1:]
    margin = (fmax - fmin) / 2 + 1e-9 * fmax  # so that rounding decides no tie
    raw = series[raw_frequency]
    return (raw < np.maximum(fmin - margin, -1e-9 * fmax)) | (raw > fmax + margin) | series[joins]


def joins(series: Series) -> Array:
    """The samples on both sides of a join of two pieces, where neighbours are none in time."""
    if series.pieces is None:
        return np.zeros((1, 1, 1), bool)
    return near_joins(series.pieces, series.n_times, 1, 1)[:, np.newaxis]


def frequency(series: Series) -> Array:
    """The instantaneous frequency, with straight lines across the phase slips."""
    repaired = series[raw_frequency].copy()
    samplewise.bridge(_rows(repaired), _rows(series[slips]))
    return repaired


def multiple_phasor(series: Series) -> Array:
    """The cosine and sine of each band's phase times its integer multiple."""
    return samplewise.to_unit_circle(
        series[analytic if analytic in series else phasor], series.rows, series.multiples
    )


def multiple_turns(series: Series) -> Array:
    """Each band's phase times its integer multiple, in turns."""
    turns = series[phase] / (2 * np.pi)
    return (turns - np.rint(turns)) * series.multiples[:, np.newaxis]


def phase_bins(series: Series) -> Array:
    """The number of the bin that the phase is in. Bin 0 starts at -pi."""
    if analytic in series:
        return angles.angles(series[analytic], series.rows, series.n_bins)
    return samplewise.bin_angles(series[phase], series.n_bins)


def every_phase_bin(series: Series) -> Array:
    """The same, but also of the samples that a stride has skipped."""
    if series.stride == 1:
        return series[phase_bins]
    return angles.split_bins(series[phase], series.n_bins, series.stride)


def value_bins(series: Series) -> Array:
    """The number of the bin that the value is in, for equal bins from its minimum to maximum."""
    x = series[values]
    low = x.min(axis=-1, keepdims=True)
    scale = divide(series.n_bins, x.max(axis=-1, keepdims=True) - low) * series[_varies]
    return np.minimum(((x - low) * scale).astype(np.int16), series.n_bins - 1)


def centred(series: Series) -> Array:
    return series[values] - series[values].mean(axis=-1, keepdims=True)


def relative(series: Series) -> Array:
    """The departure of the values from their mean, as a share of it."""
    return divide(series[centred], series[values].mean(axis=-1, keepdims=True))


def standard(series: Series) -> Array:
    return zscore(series[values])


def unit_power(series: Series) -> Array:
    x = series[values]
    return x * divide(1, np.sqrt(np.mean(x * x, axis=-1, keepdims=True)))


def standard_signal(series: Series) -> Array:
    return zscore(series[analytic_of_rows][:, :, 0])


def standard_cosine(series: Series) -> Array:
    return zscore(series[phasor][:, :, 0])


def regressors(series: Series) -> Array:
    """An orthonormal basis for the centred cosine and sine of the phase."""
    return _orthonormalise(series[phasor])


def partial_regressors(series: Series) -> Array:
    """The same, orthogonal to the band's own envelope."""
    parts = np.concatenate([series[amplitude][:, :, np.newaxis], series[phasor]], axis=2)
    return _orthonormalise(parts)[:, :, 1:]


def phase_history(series: Series) -> Array:
    """The regressors, and then what they leave open of the phase's next quarter cycle."""
    lags = series.sfreq / (4 * series.bands.mean(axis=1))
    angle = series[phase]
    turn = np.exp(1j * (_ahead(angle, lags) - angle)) * _has_ahead(series, lags)
    surprise = (turn * turn.mean(axis=-1, keepdims=True).conj()).imag
    return _orthonormalise(np.concatenate([series[phasor], surprise[:, :, np.newaxis]], axis=2))


def value_history(series: Series) -> Array:
    """A basis for the values now and at two steps back, and what it leaves open one step ahead.

    A step is one over the band's width, the time in which an envelope renews itself.
    """
    lags = series.sfreq / np.ptp(series.bands, axis=1)
    x = series[standard]
    past = (_ahead(x, -k * lags) for k in (1, 2))
    future = _ahead(x, lags)
    return _orthonormalise(np.stack([x, *past, future * _has_ahead(series, lags)], axis=2))


def analytic_of_rows(series: Series) -> Array:
    return series[analytic][:, series.rows]


def complex_signal(series: Series) -> Array:
    """The analytic signal as complex numbers, for a user's own metric."""
    parts = series[analytic_of_rows]
    return parts[:, :, 0] + 1j * parts[:, :, 1]


def copula_regressors(series: Series) -> Array:
    return _orthonormalise(_normal_scores(series[phasor]))


def copula(series: Series) -> Array:
    return zscore(_normal_scores(series[values])) * series[_varies]


def value_phasor(series: Series) -> Array:
    """The cosine and sine of the Hilbert phase of the demeaned values."""
    z: Any = signal.hilbert(series[standard])
    return Series({analytic: np.stack([z.real, z.imag], axis=2)})[phasor]


def window_power(series: Series) -> Array:
    """The z-scored power in consecutive windows, shortened if fewer than four would fit."""
    x = series[values]
    length = max(1, min(round(POWER_WINDOW * series.sfreq), x.shape[-1] // 4))
    windows = x[..., : x.shape[-1] // length * length].reshape(*x.shape[:2], -1, length)
    return zscore(np.mean(windows * windows, axis=-1))


def bursts(series: Series) -> Array:
    """1 at each local maximum that lies a standard deviation or more above the mean, else 0."""
    z = series[standard]
    found = np.zeros(z.shape)
    inner = z[..., 1:-1]
    found[..., 1:-1] = (inner > z[..., :-2]) & (inner >= z[..., 2:]) & (inner >= 1)
    return found * ~series[joins]


def density(series: Series) -> Array:
    """The one-sided Hann periodogram of the values; frequency takes the place of time."""
    if series.pieces is None:
        return signal.periodogram(series[values], series.sfreq, window="hann")[1]
    tapered = series[values].copy()
    power = np.zeros((len(series.pieces), 1, 1))
    for trace, pieces in enumerate(series.pieces):
        for samples in slices(pieces):
            piece = tapered[trace, :, samples]
            taper = signal.get_window("hann", piece.shape[-1])
            piece[:] = (piece - piece.mean(axis=-1, keepdims=True)) * taper
            power[trace] += taper @ taper / tapered.shape[-1]
    return signal.periodogram(tapered, series.sfreq, detrend=False)[1] / power


def band_weights(series: Series) -> Array:
    """Weights whose mean product with a periodogram is its mean over each band."""
    shape = series[phase].shape
    shares = bin_shares(fft.rfftfreq(shape[-1], 1 / series.sfreq), series.bands)
    return np.tile(shares / shares.mean(axis=-1, keepdims=True), (shape[0], 1, 1))


def divide(numerator: Any, denominator: Array) -> Array:
    """Divide by something that is never negative, with 0 where it is 0."""
    return numerator / np.where(denominator > 0, denominator, np.inf)


def zscore(x: Array) -> Array:
    """Standardise along time. What is constant but for rounding becomes 0."""
    return samplewise.standardise(_rows(x)).reshape(x.shape)


def _varies(series: Series) -> Array:
    return np.count_nonzero(series[standard], axis=-1, keepdims=True) > 0


def _rows(x: Array) -> Array:
    return np.ascontiguousarray(x).reshape(-1, x.shape[-1])


def _normal_scores(x: Array) -> Array:
    """Replace each value by the normal quantile of its rank."""
    n_times = x.shape[-1]
    order = np.argsort(x, axis=-1)
    if not np.diff(np.take_along_axis(x, order, axis=-1)).all():  # ties share their mean rank
        return special.ndtri(stats.rankdata(x, axis=-1) / (n_times + 1))
    scores = np.empty(x.shape)
    np.put_along_axis(scores, order, special.ndtri(np.arange(1, n_times + 1) / (n_times + 1)), -1)
    return scores


def _ahead(x: Array, lags: Array) -> Array:
    """Return each band's series so many samples later, circularly."""
    steps = np.sign(lags) * np.maximum(np.abs(lags).round(), 1)
    return np.stack([np.roll(x[:, k], -int(step), axis=-1) for k, step in enumerate(steps)], axis=1)


def _has_ahead(series: Series, lags: Array) -> Array:
    """Tell where the sample so much later is in the same piece."""
    n_times = series.n_times
    clock = np.arange(n_times) + n_times * series[joins].cumsum(axis=-1).repeat(len(lags), axis=1)
    elapsed = _ahead(clock, lags) - clock
    return (elapsed > 0) & (elapsed < n_times)


def _orthonormalise(parts: Array) -> Array:
    """Standardise each part (the third axis), after taking out what the parts before it explain."""
    basis = zscore(parts)
    for k in range(1, basis.shape[2]):
        earlier = basis[:, :, :k]
        part = basis[:, :, k]
        overlap = np.einsum("nbkt,nbt->nbk", earlier, part) / parts.shape[-1]
        left = 1 - np.sum(overlap**2, axis=-1, keepdims=True)
        part -= np.einsum("nbk,nbkt->nbt", overlap, earlier)
        part *= divide(1, np.sqrt(np.where(left > 1e-12, left, 0)))
    return basis
