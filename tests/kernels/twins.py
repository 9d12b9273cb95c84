"""A plain twin, in numpy and scipy, of each tuned kernel.

Each case takes a generator and the sizes of a job. It returns two functions that do the same work:
the kernel's and the twin's. ``test_twins.py`` compares them; ``benchmarks/kernels.py`` times them.
"""

import numpy as np
from numpy.lib.stride_tricks import sliding_window_view
from scipy import fft, signal, special

from sklearn_cfc._compile.simd import LANES
from sklearn_cfc._utils.doubts import collecting
from sklearn_cfc.filters._banks import _butterworth
from sklearn_cfc.filters._kernels import prediction, resampling
from sklearn_cfc.filters._kernels.bands import BandSignals, FilterSpec, Spans, write_bands
from sklearn_cfc.filters._kernels.projection import project_segments
from sklearn_cfc.filters._rates import padded_length
from sklearn_cfc.metrics._kernels import angles as angle_kernels
from sklearn_cfc.metrics._kernels.binned import bin_divergence
from sklearn_cfc.metrics._kernels.cross_spectra import cross_sums, phase_slopes
from sklearn_cfc.metrics._kernels.moments import lagged_moments
from sklearn_cfc.metrics._kernels.products import shifted_products
from sklearn_cfc.metrics._kernels.triples import triple_means

CASES = {}


def case(function):
    CASES[function.__name__.rstrip("_")] = function
    return function


def spectra(rng, *shape):
    return rng.standard_normal((*shape, 2)).view(complex)[..., 0]


@case
def bands(rng, n_traces, n_times):
    length = padded_length(n_times, 250)
    circles = rng.standard_normal((n_traces, length))
    edges = (4, 8), (8, 13), (13, 30), (30, 70)
    design = FilterSpec(250, _butterworth, 4, edges)
    skip = n_times // 7
    count = (n_times - skip) // 2
    spans = Spans(np.arange(n_traces), *np.outer([0, skip, count], np.ones(n_traces, int)))
    gains = np.array([_butterworth(fft.rfftfreq(length, 1 / 250), 250, 4, *band) for band in edges])
    gains[:, -1] /= 2

    def tuned():
        out = BandSignals.empty(n_traces, design, count)
        write_bands(circles, spans, design, 2, out)
        return out.analytic

    def plain():
        z = fft.ifft(2 * gains * fft.rfft(circles)[:, np.newaxis], length)[..., skip::2][
            ..., :count
        ]
        return np.stack([z.real, z.imag], axis=2)

    return tuned, plain


@case
def prediction_(rng, n_traces, n_times):
    order = min(62, n_times // 3)
    traces = rng.standard_normal((-(-n_traces // LANES), n_times + 250, LANES))

    def tuned():
        circles = traces.copy()
        weights = prediction.burg(circles, 0, n_times, order)
        prediction.fill_gap(circles, n_times, weights, weights, 250)
        return circles[:, n_times:]

    def plain():
        rows = traces[:, :n_times].swapaxes(1, 2).reshape(-1, n_times)
        forward = rows[:, 1:]
        backward = rows[:, :-1]
        model = np.ones((len(rows), 1))
        for _ in range(order):
            power = np.sum(forward**2 + backward**2, axis=1, keepdims=True)
            k = -2 * np.sum(forward * backward, axis=1, keepdims=True) / power
            model = np.pad(model, [(0, 0), (0, 1)])
            model = model + k * model[:, ::-1]
            forward, backward = (forward + k * backward)[:, 1:], (backward + k * forward)[:, :-1]
        share = (np.arange(250) + 0.5) / 250
        fade = 1 - 10 * share**3 + 15 * share**4 - 6 * share**5

        def forecast(a, x):
            state = signal.lfiltic([1], a, x[::-1])
            return fade * signal.lfilter([1], a, np.zeros(250), zi=state)[0] if order else 0 * fade

        gaps = [forecast(a, x) + forecast(a, x[::-1])[::-1] for a, x in zip(model, rows)]
        return np.reshape(gaps, (-1, LANES, 250)).swapaxes(1, 2)

    return tuned, plain


@case
def resampling_(rng, n_traces, n_times):
    n_slow = max(n_times // 4, 17)
    circles = rng.standard_normal((-(-n_traces // LANES), 4 * n_slow, LANES))
    taps = signal.firwin(65, 1 / 4, window=("kaiser", 8))

    def tuned():
        return resampling.interpolate(resampling.decimate(circles, 4, n_slow), 4, 0, 4 * n_slow)

    def plain():
        down = np.append(0, taps[1:])  # the kernel leaves out the last tap, which is all but 0
        slow = signal.resample_poly(circles, 1, 4, axis=1, window=down, padtype="wrap")
        return signal.resample_poly(slow, 4, 1, axis=1, window=taps, padtype="wrap")

    return tuned, plain


@case
def projection(rng, n_traces, n_times):
    length = min(max(n_times, 32), 250) // 2 * 2
    envelopes = rng.random((n_traces, 8, max(n_times, length) // 2))
    starts = np.arange(0, envelopes.shape[-1] - length // 2 + 1, length // 4)
    segments = np.tile([0, length // 2, 0], (n_traces, len(starts), 1))
    segments[..., 0] = starts
    taper = signal.get_window("hann", length)

    def tuned():
        return project_segments(envelopes, slice(0, 8), segments, 2, taper, length, 9)

    def plain():
        x = sliding_window_view(envelopes, length // 2, axis=-1)[:, :, starts]
        x = (x - x.mean(axis=-1, keepdims=True)) * taper[::2] * 4 / taper.sum()
        return fft.rfft(x)[..., :9]

    return tuned, plain


@case
def angles(rng, n_traces, n_times):
    parts = rng.standard_normal((n_traces, 4, 2, n_times))
    rows = np.arange(4)
    return lambda: angle_kernels.angles(parts, rows), lambda: np.arctan2(
        *np.moveaxis(parts, 2, 0)[::-1]
    )


def modulation(rng, n_traces, n_times, shifts):
    turns = rng.normal(0.02, 0.01, (n_traces, 1, 4, n_times)).cumsum(axis=-1)
    bins = np.floor(18 * turns).astype(np.int16) % 18
    envelopes = rng.random((n_traces, 1, 15, n_times))
    cells = np.argwhere(np.ones((4, 15)))

    def tuned():
        with collecting():  # short traces leave bins empty
            return bin_divergence(bins, envelopes, cells, 18, shifts).reshape(n_traces, -1, 4, 15)

    def at_shift(in_bin, envelope, shift):
        counts = in_bin.sum(axis=-1, keepdims=True)
        means = in_bin @ np.roll(envelope, shift, axis=-1).T / np.maximum(counts, 1)
        shares = means / means.sum(axis=1, keepdims=True)
        n_filled = np.sum(counts > 0, axis=1, keepdims=True)
        divergence = special.xlogy(shares, n_filled * shares).sum(axis=1)
        return divergence / np.log(np.maximum(n_filled[:, 0], 2))

    def plain():
        in_bins = (bins[:, 0, :, np.newaxis] == np.arange(18)[:, np.newaxis]).astype(float)
        lags = np.zeros((n_traces, 1), int) if shifts is None else shifts
        traces = zip(in_bins, envelopes[:, 0], lags)
        return np.array([[at_shift(x, y, lag) for lag in own] for x, y, own in traces])

    return tuned, plain


@case
def binned(rng, n_traces, n_times):
    return modulation(rng, n_traces, n_times, None)


@case
def runs(rng, n_traces, n_times):
    return modulation(rng, n_traces, n_times, rng.integers(n_times, size=(n_traces, 27)))


@case
def products(rng, n_traces, n_times):
    seeds = rng.standard_normal((n_traces, 4, 2, n_times))
    targets = rng.standard_normal((n_traces, 6, n_times))
    pairs = np.argwhere(np.ones((4, 6))).T.copy()
    lags = rng.integers(n_times, size=(n_traces, 50))

    def plain():
        seed_spectra = fft.fft(seeds[:, :, 0] + 1j * seeds[:, :, 1])[:, pairs[0]]
        means = fft.ifft(seed_spectra * fft.fft(targets).conj()[:, pairs[1]]) / n_times
        return np.take_along_axis(means, lags[:, np.newaxis], axis=-1).swapaxes(1, 2)

    return lambda: shifted_products(seeds, targets, pairs, lags), plain


@case
def moments(rng, n_traces, n_times):
    order = min(10, n_times - 1)
    phase = rng.uniform(-4, 4, (n_traces, 2, n_times))
    phasors = np.stack([np.cos(phase), np.sin(phase)], axis=2)
    traces = rng.standard_normal((n_traces, 1, n_times))

    def plain():
        angle = phase[..., order:]
        waves = [np.ones_like(angle), *(f(k * angle) for k in (1, 2, 3) for f in (np.cos, np.sin))]
        past = sliding_window_view(traces[:, 0], order + 1, axis=-1)[..., ::-1]
        outer = (past[..., np.newaxis] * past[:, :, np.newaxis]).reshape(
            n_traces, 1, -1, (order + 1) ** 2
        )
        means = np.stack(waves, axis=2) @ outer / (n_times - order)
        return means.reshape(n_traces, 2, 1, 7, order + 1, order + 1)

    return lambda: lagged_moments(phasors, traces, order), plain


@case
def triples(rng, n_traces, n_times):
    x = spectra(rng, n_traces, 1, n_times // 125 + 1, 80)
    points = np.argwhere(np.ones((13, 60))) + 1
    f1, f2 = points.T

    def plain():
        pair = x[..., f1] * x[..., f2]
        third = x[..., f1 + f2]
        norm = np.sqrt(np.mean(np.abs(pair) ** 2, axis=2) * np.mean(np.abs(third) ** 2, axis=2))
        return (np.mean(pair * third.conj(), axis=2) / norm)[:, np.newaxis]

    return lambda: triple_means(x, x, points, "kim_powers", divide=True)[0], plain


@case
def cross_spectra(rng, n_traces, n_times):
    n_segments = n_times // 125 + 3
    x = spectra(rng, n_traces, 1, n_segments, 14)
    x /= np.linalg.norm(x, axis=2, keepdims=True)
    y = spectra(rng, n_traces, 1, 11, n_segments, 14)
    spans = np.array([[1, 4], [3, 13]])

    def coherency(kept):
        seed = x[:, :, np.newaxis, kept]
        target = y[..., kept, :]
        norms = np.linalg.norm(seed, axis=-2) * np.linalg.norm(target, axis=-2)
        return np.sum(seed * target.conj(), axis=-2) / norms

    def slopes(kept):
        c = coherency(kept)
        steps = (c[..., :-1].conj() * c[..., 1:]).imag
        return np.stack([steps[..., start:stop].sum(axis=-1) for start, stop in spans], axis=-1)

    def plain():
        everything = np.arange(n_segments)
        left_out = [slopes(np.delete(everything, k)) for k in everything]
        error = np.sqrt(n_segments - 1) * np.std(left_out, axis=0)
        return np.append(coherency(everything), slopes(everything) / error)

    def tuned():
        return np.append(cross_sums(x, y, normalise=True), phase_slopes(x, y, spans, True))

    return tuned, plain
