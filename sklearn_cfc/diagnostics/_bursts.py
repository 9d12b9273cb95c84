"""Finding the single bursts of a fast rhythm."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import signal

from .._input.pieces import positions
from .._utils.checks import check_real
from .._utils.docs import document
from ..metrics._series import amplitude
from ._probe import TARGET, Probe


@document
def detect_bursts(estimator: Any, X: Any, *, threshold: float = 2.5) -> pd.DataFrame:
    """List the bursts in each target channel's fast bands, learned or given.

    A burst is a peak of the envelope above ``threshold`` times that epoch's median, and the
    highest within half a cycle of the fastest slow band that it is paired with.

    Parameters
    ----------
    estimator : transformer
        Typically an :class:`~sklearn_cfc.AdaptivePhaseAmplitudeCoupling`.
    X : epochs, in any form that ``transform`` takes
    threshold : float, default=2.5
        The envelope of Gaussian noise exceeds it for the fraction ``2**-(threshold**2)`` of the
        time: 1.3% by default. Raise it for fewer false detections, and fewer true ones.

    Returns
    -------
    bursts : DataFrame
        ``epoch``, ``channel``, ``band``, ``time`` (in seconds, on the epoch's axis) and
        ``amplitude``.

    See Also
    --------
    sklearn_cfc.AdaptivePhaseAmplitudeCoupling, peak_locked_average

    Examples
    --------
    >>> import sklearn_cfc as cfc
    >>> data = cfc.datasets.make_nested_bursts(random_state=0)
    >>> measure = cfc.AdaptivePhaseAmplitudeCoupling(data.sfreq)
    >>> print(cfc.diagnostics.detect_bursts(measure, data.X).columns.tolist())
    ['epoch', 'channel', 'band', 'time', 'amplitude']
    """
    probe = Probe(estimator, X)
    threshold = check_real(threshold, "threshold", 0)
    bursts = []
    for (channel, name), rows in probe.table.groupby(["target_channel", "target_band"], sort=False):
        slow, fast = probe.bands_of(rows.loc[rows["seed_fmax"].idxmax()])
        distance = max(1, probe.sfreq / slow.centre / 2)
        for index, traces in probe.traces(channel):
            samples = positions(traces.pieces[0])
            for epoch, (envelope,) in zip(index, probe.series(traces, TARGET, fast)[amplitude]):
                height = threshold * np.median(envelope)
                peaks = signal.find_peaks(envelope, height, distance=distance)[0]
                times = probe.rows.times(epoch, samples[peaks])
                bursts += [(epoch, channel, name, *burst) for burst in zip(times, envelope[peaks])]
    table = pd.DataFrame(bursts, columns=["epoch", "channel", "band", "time", "amplitude"])
    return table.sort_values("epoch", kind="stable", ignore_index=True)
