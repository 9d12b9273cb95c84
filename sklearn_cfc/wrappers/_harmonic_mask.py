"""Masking the coupling that the slow wave's shape explains."""

from typing import Any

import numpy as np
import pandas as pd

from .._engine.protocol import FittedMeasure
from .._features import BANDS, CHANNELS, EDGES, group_rows
from .._input.epochs import EpochSet, split_by
from .._rows.rows import Rows
from .._utils.checks import check_level
from .._utils.docs import document
from .._utils.doubts import collecting, doubt
from .._utils.types import Array, Edges
from ..measures._adaptive import AdaptivePhaseAmplitudeCoupling
from ..measures._cross_frequency_coherence import CrossFrequencyCoherence
from ..measures._cross_frequency_directionality import CrossFrequencyDirectionality
from ..measures._harmonic_locking import HarmonicLocking
from ..measures._phase_amplitude import PhaseAmplitudeCoupling
from ._bases.branches import Branch, branches
from ._bases.summary import Summary
from ._bases.wrapper import Mask

THRESHOLD = 0.02
WIDER = 1.5
WEAK = 0.2
_CHECKED = (
    PhaseAmplitudeCoupling,
    AdaptivePhaseAmplitudeCoupling,
    CrossFrequencyCoherence,
    CrossFrequencyDirectionality,
)


@document
class HarmonicMask(Mask):
    """Mask the phase-amplitude features that are harmonics of the slow wave.

    A slow wave that is not a sinusoid has harmonics whose envelope follows its phase. That is
    coupling without a second rhythm, and surrogates call it significant. ``fit`` averages
    :class:`HarmonicLocking` over the training epochs for the channels and bands of each feature,
    and masks those above ``threshold``. Two refinements make that value more telling:

    - It is the larger of that for the phase band and for the band widened by a factor of 1.5 at
      each edge, which follows single cycles better and catches a rhythm that only leaks in.
    - A waveform's harmonics run unbroken from its fundamental, whereas bursts that tend to start
      in phase leave a gap. So a value under 0.2 counts only as far as the range from a quarter
      to half of the fast band's centre is locked too, if two harmonics fit in there.

    A band that holds both harmonics and a true rhythm is masked. Sharp edges whose timing varies
    from cycle to cycle escape at frequencies far above the slow wave's.

    Parameters
    ----------
    estimator : transformer
        ``PhaseAmplitudeCoupling``, its adaptive form, ``CrossFrequencyCoherence`` or
        ``CrossFrequencyDirectionality``; bare, or in a wrapper that keeps its channels and bands.
        The other members of a union pass unchecked.
    threshold : float, default=0.02
        The largest share of the fast band's variance that may be harmonics. The manual's page on
        validation gives the evidence for the default.
    {mode}

    Attributes
    ----------
    {wrapper_attributes}
    harmonic_locking_ : array of shape (n_tested,)
        The value that was held against ``threshold``, for each column of ``estimator_``.

    See Also
    --------
    HarmonicLocking, SurrogateMask, sklearn_cfc.plot.PeakLockedDisplay

    {references: lozano2016 kramer2008}

    Examples
    --------
    >>> import sklearn_cfc as cfc
    >>> data = cfc.datasets.make_gamma_bursts(duration=60, waveform="peaked", random_state=0)
    >>> fast = [(15, 40), (55, 85)]  # the harmonics of alpha, and gamma of its own
    >>> pac = cfc.PhaseAmplitudeCoupling(data.sfreq, phase_bands=(8, 12), amplitude_bands=fast)
    >>> print(cfc.HarmonicMask(pac).fit(data.X).get_support())
    [False  True]
    """

    def __init__(self, estimator: Any, *, threshold: float = THRESHOLD, mode: str = "zero") -> None:
        self.estimator = estimator
        self.threshold = threshold
        self.mode = mode

    def _check(self, inside: list[Branch]) -> None:
        super()._check(inside)
        checked = [branch for branch in inside if isinstance(branch.measure, _CHECKED)]
        if not checked:
            raise TypeError(
                "HarmonicMask checks phase-amplitude coupling, which "
                f"{type(inside[0].measure).__name__} does not measure."
            )
        for branch in checked:
            if summary := branch.holds(Summary):
                raise TypeError(
                    f"{type(summary).__name__} merges channels or bands, so its features have no "
                    "one slow wave. Put HarmonicMask inside it."
                )

    def _learn(self, epochs: EpochSet, table: pd.DataFrame, y: Any, groups: Any) -> None:
        threshold = check_level(self.threshold, "threshold", 1)
        self.harmonic_locking_ = np.zeros(len(table))
        for branch in branches(self.estimator_):
            if isinstance(branch.measure, _CHECKED):
                of_branch = branch.within(table)
                with collecting():  # the estimator has raised these doubts about its own epochs
                    rows = branch.measure._admit(branch.prepare(epochs))
                    self.harmonic_locking_[of_branch] = harmonic_locking(
                        branch.measure, rows, table[of_branch]
                    )
        self._keep(self.harmonic_locking_ <= threshold)
        if len(table) and self.harmonic_locking_.min() > threshold:
            doubt(
                "all harmonics",
                f"All {len(table)} features are masked as harmonics: their locking is "
                f"{self.harmonic_locking_.min():.3g} or more, and threshold={threshold:g}. Try "
                "faster amplitude bands, or measure the slow wave itself with WaveformShape.",
            )


def harmonic_locking(measure: FittedMeasure, rows: Rows, table: pd.DataFrame) -> Array:
    """Return the mean harmonic locking for each row of a description of ``measure``'s columns."""
    locking = np.zeros(len(table))
    if table.empty:
        return locking
    epochs = rows.epochs
    params = measure.get_params()
    flat = np.logical_and.reduceat(rows.flat, rows.bounds[:-1])
    channels = np.column_stack(
        [pd.Index(measure.ch_names_).get_indexer(table[c]) for c in CHANNELS]
    )
    for columns in split_by(group_rows(table, EDGES if measure._learns else BANDS)):
        slow, fast = _probe_bands(measure, table.iloc[columns[0]])
        pairs, pair_of = np.unique(channels[columns], axis=0, return_inverse=True)
        probe = HarmonicLocking(
            measure.sfreq_,
            phase_bands=slow,
            amplitude_bands=fast,
            filter_bank=params.get("filter_bank"),
            channel_pairs=np.array(measure.ch_names_, object)[pairs].tolist(),
            ch_names=epochs.ch_names or measure.ch_names_,
            tmin=params["tmin"],
            tmax=params["tmax"],
            n_jobs=measure.n_jobs,
        )
        values = probe._transform(probe._start(epochs, None, None))
        n_live = np.maximum((~flat[:, pairs].any(axis=-1)).sum(axis=0), 1)
        total = np.nansum(values, axis=0).reshape(len(pairs), len(slow), len(fast)).max(axis=1)
        shares = total / n_live[:, np.newaxis]
        unbroken = np.where(shares[:, 0] < WEAK, shares.min(axis=1), shares[:, 0])
        locking[columns] = unbroken[pair_of.ravel()]
    return locking


def _probe_bands(
    measure: FittedMeasure, row: pd.Series
) -> tuple[dict[str, Edges], dict[str, Edges]]:
    """Return the phase bands to try, and the fast band with, if there is room, a band below."""
    slow, fast = measure._layout().bands_of(row)
    fmin = fast.fmin
    fmax = fast.fmax
    if n_cycles := measure.get_params().get("n_cycles"):
        # The sliding window sees beyond the band's edges, and so must the probe.
        fmin = max(fmin * (1 - 1 / n_cycles), min(fmin, 1.25 * slow.fmax))
        fmax = min(fmax * (1 + 1 / n_cycles), measure.sfreq_ / 2)
    low = slow.fmin or slow.centre / 4
    wide = low / WIDER, max(slow.fmax, min(slow.fmax * WIDER, fmin / WIDER))
    targets = {"fast": (fmin, fmax)}
    start = max(fast.centre / 4, wide[1])
    stop = min(fast.centre / 2, fmin)
    if stop - start >= 2 * slow.centre:  # room for an odd and an even harmonic
        targets["below"] = start, stop
    return {"slow": (low, slow.fmax), "wide": wide}, targets
