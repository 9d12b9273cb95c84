"""The warning for a slow wave that keeps time too well for re-pairing to break its coupling."""

import itertools

import numpy as np

from .._input.pieces import FIRST, LAST, Framing, whole
from .._rows.rows import Rows
from .._utils.doubts import doubt
from .._utils.types import Array, Edges
from ..filters import Butterworth
from ..filters._rates import stride_for
from ..metrics._series import Series, analytic, phase, zscore
from .protocol import FittedMeasure

# How much of a slow wave's phase one fixed frequency must explain for it to count as periodic.
_PERIODIC = 0.98


def doubt_periodic(measure: FittedMeasure, rows: Rows, scheme: str) -> None:
    """Look at up to 20 s of a few rows and channels, which is enough and is quick."""
    layout = measure._layout()
    sfreq = measure.sfreq_
    seeds = np.unique(layout.pairs[:, 0])
    for channel in seeds[:: -(-len(seeds) // 16)]:
        usable = rows.usable(np.array([channel]), Framing(shortest=8, fewest=8))
        for _, traces in itertools.islice(usable, 1):
            piece = max(traces.pieces[0], key=lambda piece: piece[LAST] - piece[FIRST])
            n_times = min(piece[LAST] - piece[FIRST], round(20 * sfreq))
            # In a band that is narrow for the length of the epochs, even noise looks periodic.
            bands = {
                str(band): band[1:]
                for band in dict.fromkeys(seed for seed, _ in layout.band_pairs)
                if band.fmin > 0 and band.width * n_times / sfreq >= 4
            }
            if not bands:
                continue
            waves = traces.samples[:: -(-len(traces.samples) // 5), 0, piece[FIRST] :][:, :n_times]
            steadiness = _steadiness(waves, sfreq, list(bands.values()))
            if steadiness.max() > _PERIODIC:
                doubt(
                    "significance",
                    f"The slow wave in {list(bands)[steadiness.argmax()]}, channel "
                    f"{measure.ch_names_[channel]}, is strictly periodic (one frequency explains "
                    f"{steadiness.max():.1%} of its phase). {scheme!r} then only moves the "
                    "preferred phase, and cannot find coupling. Try "
                    "surrogate='phase_randomization'.",
                    severity=2,
                )
                return


def _steadiness(waves: Array, sfreq: float, bands: list[Edges]) -> Array:
    """Return how much of each band's phase one frequency explains, in the median wave."""
    stride = stride_for(sfreq, 5 * max(fmax for _, fmax in bands))
    signals = Butterworth()._apply(waves, whole(waves), sfreq, bands, stride)
    angle = Series({analytic: signals.analytic})[phase]
    turns = np.diff(angle[..., angle.shape[-1] // 10 : angle.shape[-1] * 9 // 10]) / (2 * np.pi)
    course = 2 * np.pi * np.cumsum(turns - np.rint(turns), axis=-1)
    times = zscore(np.arange(course.shape[-1], dtype=float))
    wander = course.var(axis=-1) - (course @ times / len(times)) ** 2
    return np.median(np.exp(-wander / 2), axis=0)
