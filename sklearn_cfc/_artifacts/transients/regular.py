"""Finding sharp transients that come regularly: a heartbeat, or the pulses of a stimulator.

They are too small or too frequent to stand out as spikes, yet they couple all bands.
"""

import numpy as np
from scipy import special

from ..._compile.jit import helper, lean_kernel
from ..._utils.types import Array
from ..mains.lines import Lines

_LAG = 0.022  # seconds: a trace's sharpness is how far it lies above the samples so far away
_SKEWED = 0.12  # the skewness of the sharpness from which beats are looked for
_TALL = 2.8  # standard deviations of the sharpness
_ALONE = 0.25  # seconds on both sides of a beat, in which nothing else comes near its size
_BEAT_WIDTH = 0.07  # seconds on both sides that belong to the beat itself
_INTERVALS = 0.45, 1.7  # seconds between beats
_JITTER = 0.12  # the share of an interval by which the next beat may be early or late
_MET_IF_REGULAR = 0.66  # the share of forecasts; by chance it is a half
_TOOTH = 8.0  # times the bins beside it
_FEWEST_TEETH = 4
_LOWEST_TOOTH = 20.0  # Hz


def count_beats(traces: Array, sfreq: float) -> Array:
    """Return (n_traces, 2): how often the next beat could be forecast, and how often that was met.

    Two beats forecast a third. It is met if the trace is sharper there than halfway to it.
    """
    counts = np.zeros((len(traces), 2), np.int64)
    if traces.shape[1] > 3 * _INTERVALS[0] * sfreq + 8:
        lag = max(1, round(_LAG * sfreq))
        _count_beats(traces, sfreq, lag, np.empty(traces.shape[1] - 2 * lag - 1), counts)
    return counts


def is_regular(counts: Array) -> Array:
    """Judge each channel by its total of ``count_beats``."""
    n_forecast, n_met = counts.T
    if not n_met.any():
        return n_met > 0
    pvalue = special.bdtrc(n_met - 1, n_forecast, 0.5)
    return (n_met > _MET_IF_REGULAR * n_forecast) & (pvalue < 1e-5)


@lean_kernel
def _count_beats(traces: Array, sfreq: float, lag: int, sharpness: Array, counts: Array) -> None:
    for trace in range(len(traces)):
        spread, skewness = _sharpness(traces[trace], lag, sharpness)
        if not abs(skewness) > _SKEWED:
            continue
        scale = np.sign(skewness) / spread
        for t in range(len(sharpness)):
            sharpness[t] *= scale
        last_beat = -len(sharpness)
        for t in range(len(sharpness)):
            if not (sharpness[t] > _TALL and _stands_alone(sharpness, t, sfreq)):
                continue
            interval = t - last_beat
            slack = int(_JITTER * interval)
            is_a_pace = last_beat >= 0 and _INTERVALS[0] < interval / sfreq < _INTERVALS[1]
            if is_a_pace and t + interval + slack < len(sharpness):
                at_forecast = _highest_near(sharpness, t + interval, slack)
                halfway = _highest_near(sharpness, t + interval // 2, slack)
                counts[trace, 0] += 1
                counts[trace, 1] += at_forecast > halfway
            last_beat = t


@helper
def _highest_near(values: Array, middle: int, slack: int) -> float:
    highest = -np.inf
    for t in range(middle - slack, middle + slack + 1):
        highest = max(highest, values[t])
    return highest


@helper
def _sharpness(x: Array, lag: int, out: Array) -> tuple[float, float]:
    """Store how far two samples lie above those ``lag`` away. Return its spread and skewness."""
    # Each side is the sum of two neighbouring samples. Shifted views let the loop vectorise.
    after_first = x[1:]
    middle = x[lag:]
    after_middle = x[lag + 1 :]
    last = x[2 * lag :]
    after_last = x[2 * lag + 1 :]
    squares = 0.0
    cubes = 0.0
    for t in range(len(out)):
        centre = middle[t] + after_middle[t]
        sides = x[t] + after_first[t] + last[t] + after_last[t]
        value = 2 * centre - sides
        out[t] = value
        squares += value * value
        cubes += value * value * value
    spread = np.sqrt(squares / len(out))
    return spread, cubes / len(out) / spread**3


@helper
def _stands_alone(sharpness: Array, peak: int, sfreq: float) -> bool:
    n_around = int(_ALONE * sfreq)
    for t in range(max(0, peak - n_around), min(len(sharpness), peak + n_around + 1)):
        is_in_beat = abs(t - peak) < _BEAT_WIDTH * sfreq
        if sharpness[t] > (1.0 if is_in_beat else 0.9) * sharpness[peak]:
            return False
    return True


def has_comb(spectrum: Array, spacing: float, lines: Lines) -> Array:
    """Tell in which channels' spectra the lines of mains are but teeth among others as large.

    Such a comb is the spectrum of fast pulses. The harmonics of real mains are much weaker.
    """
    n_bins = spectrum.shape[1]

    def shifted(by: int) -> Array:
        """Return the neighbours, so many bins away, of all bins but the four at each end."""
        return spectrum[:, 4 + by : max(0, n_bins - 4 + by)]

    frequencies = spacing * np.arange(4, n_bins - 4)
    inner = shifted(0)  # (n_channels, n_inner_bins)
    beside = (shifted(-4) + shifted(-3) + shifted(3) + shifted(4)) / 4
    is_local_maximum = (inner > shifted(-1)) & (inner >= shifted(1))
    is_peak = is_local_maximum & (inner > _TOOTH * beside)
    distances = np.abs(frequencies[:, np.newaxis] - lines.frequency)
    is_near = distances <= lines.tolerance + spacing  # (n_bins, n_lines)
    is_at_line = is_near.any(axis=1)
    is_mains_itself = is_peak & is_near[:, lines.order == 1].any(axis=1)
    # Teeth are compared with the mains frequency itself or, if a notch has taken it, its harmonics.
    is_compared = np.where(is_mains_itself.any(axis=1, keepdims=True), is_mains_itself, is_at_line)
    line_size = (inner * is_compared).max(axis=1, initial=0, keepdims=True)
    is_tooth = is_peak & ~is_at_line & (frequencies > _LOWEST_TOOTH) & (inner > line_size / 2)
    return is_tooth.sum(axis=1) >= _FEWEST_TEETH
