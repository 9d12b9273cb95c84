"""The warning for a slow wave that keeps time too well for re-pairing to break its coupling."""

import numpy as np
from scipy import signal

from .._doubts import doubt
from .._input.epochs import EpochSet
from ..filters import Butterworth
from ..measures._bases.measure import Measure

# How much of a slow wave's phase one fixed frequency must explain for it to count as periodic.
_PERIODIC = 0.98


def doubt_periodic(measure: Measure, epochs: EpochSet, scheme: str) -> None:
    """Look at up to 20 s of a few epochs and channels, which is enough and is quick."""
    if scheme not in ("time_shift", "epoch_shuffle") or not measure._seed_is_phase:
        return
    stretches = measure._stretches(epochs)
    batch, stretch = next(epochs.batches(stretches))
    n_times = min(stretch.stop - stretch.start, round(20 * measure.sfreq_))
    # In a band that is narrow for the length of the epochs, even noise looks periodic.
    bands = {
        str(band): band[1:]
        for band in measure._used_bands(roles=[0])
        if band.fmin > 0 and band.width * n_times / measure.sfreq_ >= 4
    }
    flat, seeds = epochs.flat(stretches), np.unique(measure._pairs[:, 0])
    for channel in seeds[:: -(-len(seeds) // 16)]:
        live = batch[~flat[batch, channel]]
        if not bands or not len(live):
            continue
        traces = epochs.read(live[:: -(-len(live) // 5)], np.array([channel]))[:, 0, stretch]
        z = Butterworth().analytic_signal(traces[:, :n_times], measure.sfreq_, bands)
        wander = signal.detrend(np.unwrap(np.angle(z[..., n_times // 10 : n_times * 9 // 10])))
        steadiness = np.median(np.exp(-wander.var(axis=-1) / 2), axis=0)
        if steadiness.max() > _PERIODIC:
            doubt(
                "significance",
                f"The slow wave in {list(bands)[steadiness.argmax()]}, channel "
                f"{measure.ch_names_[channel]}, is strictly periodic (one frequency explains "
                f"{steadiness.max():.1%} of its phase). {scheme!r} then only moves the preferred "
                "phase, and cannot find coupling. Try surrogate='phase_randomization'.",
                severity=2,
            )
            return
