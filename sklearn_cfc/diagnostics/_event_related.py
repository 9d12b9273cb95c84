"""Coupling across trials, at each time."""

from typing import Any

import numpy as np
from sklearn.utils import Bunch

from .._input.epochs import split_by
from .._utils.checks import check_count, check_rng
from .._utils.docs import document
from .._utils.doubts import reporting
from .._utils.types import Array, BandSpec, Seed
from ..measures._phase_amplitude import PhaseAmplitudeCoupling
from ..metrics._series import Series, amplitude, phase, regressors, zscore
from ..surrogates._schemes import encode_labels
from ._probe import SEED, TARGET, Probe

_FEWEST_TRIALS = 8


@document
def event_related_coupling(
    X: Any,
    phase_band: BandSpec,
    amplitude_bands: BandSpec,
    *,
    channel: Any = 0,
    sfreq: float | None = None,
    tmin: float | None = None,
    tmax: float | None = None,
    groups: Any = None,
    n_permutations: int = 200,
    random_state: Seed = None,
) -> Bunch:
    """Correlate a slow phase with fast envelopes across trials, at each time (Voytek et al. 2013).

    The test pairs each trial's phase with another trial's envelopes. It compares every point with
    the largest of each permuted map, so that the p-values hold for the whole map.

    Whatever moves both bands from trial to trial passes this test. Two evoked responses that share
    no more than 20 ms of jitter in their latency are significant in most runs.

    Parameters
    ----------
    X : epochs of one length
    phase_band : a name or (fmin, fmax)
    amplitude_bands : bands
        Such as those of :func:`sklearn_cfc.band_grid`.
    channel : name, index, or (seed, target), default=0
    {sfreq}
    tmin, tmax : float, optional
        Filter whole epochs, but keep only this stretch, in seconds.
    groups : array of shape (n_epochs,), optional
        Trials are exchanged only within these, such as subjects or conditions.
    n_permutations : int, default=200
    {random_state}

    Returns
    -------
    result : Bunch
        ``times``; ``frequencies``, the centres of the amplitude bands; and, of shape
        (n_frequencies, n_times), the circular-linear correlation ``coupling`` and its ``pvalues``.
        Flat trials are left out, and ``n_trials`` counts the others.

    See Also
    --------
    sklearn_cfc.metrics.event_related_coupling, sklearn_cfc.plot.EventRelatedDisplay

    {references: voytek2013}

    Examples
    --------
    >>> import sklearn_cfc as cfc
    >>> data = cfc.datasets.make_phase_amplitude(40, duration=2, random_state=0)
    >>> result = cfc.diagnostics.event_related_coupling(
    ...     data.X, "theta", (60, 100), sfreq=data.sfreq, random_state=0
    ... )
    >>> print(result.coupling.shape, f"{result.coupling.mean():.1f}")
    (1, 1000) 0.7
    """
    n_permutations = check_count(n_permutations, "n_permutations")
    measure = PhaseAmplitudeCoupling(
        sfreq,
        phase_bands=phase_band,
        amplitude_bands=amplitude_bands,
        channel_pairs=[tuple(channel) if isinstance(channel, tuple | list) else (channel, channel)],
        tmin=tmin,
        tmax=tmax,
    )
    with reporting():
        probe = Probe(measure.fit(X), X)
    pairs = probe.measure._layout().band_pairs
    row = probe.row(0)
    if len({slow for slow, _ in pairs}) > 1:
        raise ValueError(f"phase_band must be a single band, not {phase_band!r}.")
    starts = probe.rows.epochs.first_time + probe.rows.stretches[:, 0] / probe.sfreq
    if np.ptp(probe.rows.measured) or np.ptp(starts) > 0.5 / probe.sfreq:
        raise ValueError("The epochs differ in start or length. Crop them, or set tmin and tmax.")
    trials = []
    angles = []
    envelopes = []
    for index, traces in probe.traces(row.seed_channel, row.target_channel):
        trials += index.tolist()
        angles.append(probe.series(traces, SEED, pairs[0][0])[phase])
        envelopes.append(np.hstack([probe.series(traces, TARGET, b)[amplitude] for _, b in pairs]))
    if len(trials) < _FEWEST_TRIALS:
        raise ValueError(
            f"Event-related coupling needs {_FEWEST_TRIALS} or more trials that are not flat, but "
            f"there are {len(trials)}."
        )

    # Trials take the place of time: (n_times, 2, n_trials) and (n_times, n_bands, n_trials).
    basis = Series({phase: np.ascontiguousarray(np.concatenate(angles).T)})[regressors][:, 0]
    scores = zscore(np.concatenate(envelopes).T).swapaxes(1, 2)

    def correlate(order: Array) -> Array:
        return np.linalg.norm(basis[..., order] @ scores, axis=1).T / len(order)

    rng = check_rng(random_state)
    order = np.arange(len(trials))
    maxima = []
    codes = encode_labels(
        np.zeros(len(probe.rows)) if groups is None else groups, "groups", len(probe.rows)
    )
    coupling = correlate(order)
    for _ in range(n_permutations):
        for alike in split_by(codes[trials]):
            order[alike] = rng.permutation(alike)
        maxima.append(correlate(order).max())
    n_larger = n_permutations - np.searchsorted(np.sort(maxima), coupling - 1e-12)
    return Bunch(
        times=starts[0] + np.arange(coupling.shape[1]) / probe.sfreq,
        frequencies=np.array([fast.centre for _, fast in pairs]),
        coupling=np.minimum(coupling, 1),
        pvalues=(1 + n_larger) / (1 + n_permutations),
        n_trials=len(trials),
    )
