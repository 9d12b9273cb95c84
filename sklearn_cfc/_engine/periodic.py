"""The warning for a slow wave that keeps time too well for re-pairing to break its coupling."""

import itertools

import numpy as np
from scipy import signal

from .._doubts import doubt
from .._input.pieces import FIRST, LAST, Grain
from .._input.rows import Rows
from ..filters import Butterworth
from .protocol import Measure

# How much of a slow wave's phase one fixed frequency must explain for it to count as periodic.
_PERIODIC = 0.98


def doubt_periodic(measure: Measure, rows: Rows, scheme: str) -> None:
    """Look at up to 20 s of a few rows and channels, which is enough and is quick."""
    layout, sfreq = measure._layout(), measure.sfreq_
    seeds = np.unique(layout.pairs[:, 0])
    for channel in seeds[:: -(-len(seeds) // 16)]:
        usable = rows.usable(np.array([channel]), Grain(shortest=8, fewest=8))
        for _, traces in itertools.islice(usable, 1):
            piece = max(traces.pieces[0], key=lambda piece: piece[LAST] - piece[FIRST])
            n_times = min(piece[LAST] - piece[FIRST], round(20 * sfreq))
            # In a band that is narrow for the length of the epochs, even noise looks periodic.
            bands = {
                str(band): band[1:]
                for band, _ in layout.band_pairs
                if band.fmin > 0 and band.width * n_times / sfreq >= 4
            }
            if not bands:
                continue
            waves = traces.samples[:: -(-len(traces.samples) // 5), 0, piece[FIRST] :][:, :n_times]
            z = Butterworth().analytic_signal(waves, sfreq, bands)
            wander = signal.detrend(np.unwrap(np.angle(z[..., n_times // 10 : n_times * 9 // 10])))
            steadiness = np.median(np.exp(-wander.var(axis=-1) / 2), axis=0)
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
