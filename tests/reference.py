"""Every formula in plain numpy and scipy, for one trace at a time. Nothing here is shared with the
package."""

import numpy as np
from scipy import signal, special, stats


def analytic(x, sfreq, band):
    """Filter a whole recording around the circle. Cut the result afterwards, far from its ends."""
    sos = signal.butter(4, band, "band", fs=sfreq, output="sos")
    gain = np.abs(signal.sosfreqz(sos, np.fft.rfftfreq(len(x), 1 / sfreq), fs=sfreq)[1]) ** 2
    return signal.hilbert(np.fft.irfft(np.fft.rfft(x) * gain, len(x)))


def hann_envelope(x, sfreq, frequency, n_cycles):
    """A sliding Hann window and Fourier transform, in the time domain."""
    half = n_cycles / frequency / 2
    t = np.arange(-int(half * sfreq), int(half * sfreq) + 1) / sfreq
    wavelet = np.cos(np.pi * t / (2 * half)) ** 2 * np.exp(2j * np.pi * frequency * t)
    return np.abs(np.convolve(x, wavelet, "same"))


def frequency(phase, sfreq, band):
    raw = np.gradient(np.unwrap(phase)) * sfreq / (2 * np.pi)
    margin = (band[1] - band[0]) / 2
    good = (raw >= max(0, band[0] - margin)) & (raw <= band[1] + margin)
    return np.interp(np.arange(len(raw)), np.flatnonzero(good), raw[good])


def wrap(angle):
    return (angle + np.pi) % (2 * np.pi) - np.pi


def bin_means(phase, values, n_bins=18):
    bins = np.digitize(wrap(phase), np.linspace(-np.pi, np.pi, n_bins + 1)[1:-1])
    return np.array([values[bins == k].mean() for k in np.unique(bins)])


def modulation_index(phase, amplitude, n_bins=18):
    means = bin_means(phase, amplitude, n_bins)
    return 1 - stats.entropy(means) / np.log(len(means)) if means.any() else 0


def information(x, y, circular=(False, False), n_bins=18):
    ranges = [(-np.pi, np.pi) if c else (v.min(), v.max()) for v, c in zip((x, y), circular)]
    joint = np.histogram2d(x, y, n_bins, ranges)[0]
    return stats.entropy(joint.sum(0)) + stats.entropy(joint.sum(1)) - stats.entropy(joint.ravel())


def corr(x, y):
    return np.corrcoef(x, y)[0, 1]


def vector(phase, weights=1):
    return np.mean(weights * np.exp(1j * phase))


def envelope_phase(amplitude):
    return np.angle(signal.hilbert(amplitude - amplitude.mean()))


def glm(phase, amplitude):
    design = np.column_stack([np.ones(len(phase)), np.cos(phase), np.sin(phase)])
    return (
        1
        - np.var(amplitude - design @ np.linalg.lstsq(design, amplitude, None)[0]) / amplitude.var()
    )


def gaussian_copula(phase, amplitude):
    ranks = stats.rankdata([np.cos(phase), np.sin(phase), amplitude], axis=1)
    c = np.cov(special.ndtri(ranks / (len(phase) + 1)))
    return 0.5 * np.log2(np.linalg.det(c[:2, :2]) * c[2, 2] / np.linalg.det(c))


def burst_modulation_index(phase, amplitude):
    bursts = np.zeros(len(phase))
    bursts[signal.find_peaks(amplitude, amplitude.mean() + amplitude.std())[0]] = 1
    return modulation_index(phase, bursts)


def band_integral(frequencies, density, band):
    """Integrate a density that is constant within each bin."""
    step = frequencies[1]
    edges = np.append(frequencies - step / 2, frequencies[-1] + step / 2)
    return np.diff(np.interp(band, edges, np.append(0, np.cumsum(density * step))))[0]


def envelope_power(amplitude, sfreq, band):
    return band_integral(*signal.periodogram(amplitude, sfreq, "hann"), band) / (band[1] - band[0])


def power_correlation(x, y, sfreq):
    length = round(sfreq / 2)
    starts = range(0, len(x) - length + 1, length)
    return corr(*([np.mean(v[start : start + length] ** 2) for start in starts] for v in (x, y)))


def residual(y, *columns):
    design = np.column_stack([np.ones(len(y)), *columns])
    return y - design @ np.linalg.lstsq(design, y, rcond=None)[0]


def partial_glm(slow, amplitude):
    without = residual(amplitude, np.abs(slow))
    full = residual(amplitude, np.abs(slow), np.cos(np.angle(slow)), np.sin(np.angle(slow)))
    return (without.var() - full.var()) / amplitude.var()


def gaussian_information(x, y, given):
    """I(x; y | given), for lists of series, from four determinants."""
    sets = x + given, y + given, given, x + y + given
    logs = [np.linalg.slogdet(np.atleast_2d(np.cov(own)))[1] for own in sets]
    return np.dot([0.5, 0.5, -0.5, -0.5], logs)


def corrected_information(x, y, circular=(False, False)):
    shifts = np.round(np.linspace(0.2, 0.8, 8) * len(x)).astype(int)
    chance = [information(x, np.roll(y, shift), circular) for shift in shifts]
    return information(x, y, circular) - np.mean(chance)


def corrected_consistency(low, high, n, m):
    blocks = np.array_split(n * high - m * low, 16)
    pairs = ((blocks[a], blocks[b]) for a in range(16) for b in range(a + 4, 16))
    return np.mean([np.cos(np.subtract.outer(*pair)).mean() for pair in pairs])


PHASE_AMPLITUDE = {
    "corrected_mutual_information": lambda p, a: corrected_information(p, a, (True, False)),
    "modulation_index": modulation_index,
    "height_ratio": lambda p, a: np.ptp(bin_means(p, a)) / bin_means(p, a).max(),
    "height_contrast": lambda p, a: np.ptp(m := bin_means(p, a)) / (m.max() + m.min()),
    "max_min_ratio": lambda p, a: bin_means(p, a).max() / bin_means(p, a).min(),
    "mean_vector_length": lambda p, a: abs(vector(p, a)),
    "debiased_vector_length": lambda p, a: abs(np.mean(a * (np.exp(1j * p) - vector(p)))),
    "direct": lambda p, a: abs(vector(p, a)) / np.sqrt(np.mean(a**2)),
    "normalized_direct": lambda p, a: abs(vector(p, stats.zscore(a))),
    "phase_locking": lambda p, a: abs(vector(p - envelope_phase(a))),
    "cosine_correlation": lambda p, a: corr(np.cos(p), a),
    "glm": glm,
    "mutual_information": lambda p, a: information(p, a, (True, False)),
    "gaussian_copula": gaussian_copula,
    "burst_modulation_index": burst_modulation_index,
}


def phase_entropy(low, high, n, m):
    counts = np.histogram(wrap(n * high - m * low), 18, (-np.pi, np.pi))[0]
    return 1 - stats.entropy(counts) / np.log(18)


def pairwise_consistency(low, high, n, m):
    delta = n * high - m * low
    return np.cos(np.subtract.outer(delta, delta))[np.triu_indices(len(delta), 1)].mean()


PHASE_PHASE = {
    "phase_locking": lambda low, high, n, m: abs(vector(n * high - m * low)),
    "entropy": phase_entropy,
    "conditional": lambda low, high, n, m: np.abs(bin_means(low, np.exp(1j * n * high))).mean(),
    "pairwise_consistency": pairwise_consistency,
    "corrected_consistency": corrected_consistency,
    "corrected_mutual_information": lambda a, b, n, m: corrected_information(a, b, (True, True)),
    "mutual_information": lambda low, high, n, m: information(low, high, (True, True)),
}


def harmonic_locking(phase, fast, n_harmonics):
    design = np.exp(1j * np.outer(phase, np.arange(1, n_harmonics + 1)))
    fitted = design @ np.linalg.lstsq(design, fast, None)[0]
    n_cycles = (np.unwrap(phase)[-1] - phase[0]) / (2 * np.pi)
    return np.sum(np.abs(fitted) ** 2) / np.sum(np.abs(fast) ** 2) - 1 / n_cycles


def segments(x, length, step=None, taper="hann", n_fft=None):
    window = signal.get_window(taper, length)
    pieces = [
        x[i : i + length] for i in range(0, len(x) - length + 1, step or length - length // 2)
    ]
    return (
        np.array([np.fft.rfft((p - p.mean()) * window, n_fft) for p in pieces]) * 2 / window.sum()
    )


def bispectrum(X, Y, f1, f2, norm=None, antisymmetric=False):
    terms = [(X[:, f1], Y[:, f2]), (Y[:, f1], X[:, f2])][: 1 + antisymmetric]
    c, value, divisor = Y[:, f1 + f2], 0, 0
    for sign, (a, b) in zip((1, -1), terms):
        triple = a * b * c.conj()
        value += sign * triple.mean()
        divisor += {
            None: 1 / len(terms),
            "kim_powers": np.sqrt(np.mean(abs(a * b) ** 2) * np.mean(abs(c) ** 2)),
            "triple_product": np.sqrt(np.mean(abs(triple) ** 2)),
            "hagihira": np.mean(abs(triple)),
            "threenorm": np.prod([np.mean(abs(z) ** 3) for z in (a, b, c)]) ** (1 / 3),
        }[norm]
    return value / divisor


def coherency(X, Y):
    return (X * Y.conj()).sum(0) / np.sqrt((abs(X) ** 2).sum(0) * (abs(Y) ** 2).sum(0))


def phase_slope(X, Y, bins, jackknife):
    def slope(X, Y):
        c = coherency(X, Y)
        return sum(c[g].conj() * c[g + 1] for g in bins).imag

    if not jackknife:
        return slope(X, Y)
    others = [slope(np.delete(X, k, 0), np.delete(Y, k, 0)) for k in range(len(X))]
    return slope(X, Y) / (np.std(others) * np.sqrt(len(X) - 1))
