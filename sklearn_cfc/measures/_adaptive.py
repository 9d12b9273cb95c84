"""Phase-amplitude coupling between bands that are learned from the data."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._engine.protocol import BandPair
from .._features import EDGES
from .._input.bands import Band, parse_band, usable_top
from .._input.epochs import EpochSet, split_by
from .._input.pieces import Traces
from .._utils.checks import check_name
from .._utils.docs import document
from .._utils.doubts import doubt, listing
from .._utils.parallel import run_tasks
from .._utils.types import Edges, MethodSpec, PairSpec
from ..filters import Butterworth
from ..filters._banks import check_passable
from ..filters._kernels.bands import BandSignals
from ..metrics._band_search import ALPHA, search_bands
from ..metrics._methods import PHASE_AMPLITUDE
from ._bases.by_method import ENVELOPE, PHASE, MethodMeasure

_POOLED_SAMPLES = 2**17  # of each recording, which is plenty to learn from


@document
class AdaptivePhaseAmplitudeCoupling(MethodMeasure):
    r"""Phase-amplitude coupling between a slow and a fast band that ``fit`` finds for each channel.

    Both algorithms scan the phase range in bins of 1 Hz for the vector length of the envelope of
    the whole amplitude range. ``"standard"`` keeps the best bin and that whole range.
    ``"demodulation"`` keeps the run of bins around the best one that lie in the top fifth of the
    scan. It takes the stretches in which that slow band's envelope is above its mean as coupled,
    finds the highest peak ``F_max`` of their spectrum above its 1/f trend, and keeps
    ``F_max +/- 4 F_L``, where ``F_L`` is the slow band's centre. Remove line noise first, or it
    may be that peak.

    .. math:: \left| \langle A\, e^{i\varphi} \rangle \right|

    That is the default method, the mean vector length of the fast envelope :math:`A` over the slow
    phase :math:`\varphi`. It is 0 and up, in the signal's unit.

    Bands are learned within each channel; a pair of channels takes the seed's slow band and the
    target's fast band. Values on the training epochs are optimistic, since the bands were chosen
    on them.

    Parameters
    ----------
    {sfreq}
    phase_range : (fmin, fmax) or band name, optional
        Where to look for the slow band, in Hz. By default 1.5 to 13.5.
    amplitude_range : (fmin, fmax) or band name, optional
        Where to look for the fast peak, in Hz. By default 30 to 200, cut to fit under Nyquist.
    algorithm : {"demodulation", "standard"}, default="demodulation"
        How the bands are chosen.
    method : str, function, or list of them, default="mean_vector_length"
        A method of :class:`PhaseAmplitudeCoupling` other than ``envelope_power``.
    {user_method}
    {channel_pairs}
    {common}

    Attributes
    ----------
    {attributes}
    phase_bands_, amplitude_bands_ : array of shape (n_channels, 2)
        The edges of each channel's bands, in Hz. Feature names call them ``slow`` and ``fast``,
        so that they are the same in every fold.

    See Also
    --------
    PhaseAmplitudeCoupling, ComodulogramPeak, sklearn_cfc.diagnostics.detect_bursts

    {references: canolty2006}

    Examples
    --------
    {modulated_epochs}
    >>> measure = cfc.AdaptivePhaseAmplitudeCoupling(data.sfreq).fit(data.X)
    >>> print(measure.phase_bands_.mean().round(), measure.amplitude_bands_.mean().round(-1))
    6.0 80.0
    """

    _name = "adaptive_pac"
    _words = "phase-amplitude coupling in learned bands"
    _band_arguments = ("phase_range", "amplitude_range")
    _table = {name: method for name, method in PHASE_AMPLITUDE.items() if method.reads_seed}  # noqa: RUF012
    _roles = PHASE, ENVELOPE
    _learns = True

    def __init__(
        self,
        sfreq: float | None = None,
        *,
        phase_range: Edges | str | None = None,
        amplitude_range: Edges | str | None = None,
        algorithm: str = "demodulation",
        method: MethodSpec = "mean_vector_length",
        channel_pairs: PairSpec = "within",
        ch_names: Sequence[str] | None = None,
        tmin: float | None = None,
        tmax: float | None = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.sfreq = sfreq
        self.phase_range = phase_range
        self.amplitude_range = amplitude_range
        self.algorithm = algorithm
        self.method = method
        self.channel_pairs = channel_pairs
        self.ch_names = ch_names
        self.tmin = tmin
        self.tmax = tmax
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _pair_bands(self) -> list[BandPair]:
        self._bank = Butterworth()
        defaults = (1.5, 13.5), (30, min(200, max(31, usable_top(self.sfreq_))))
        slow, fast = (
            parse_band(default if given is None else given, argument, self.sfreq_)
            for given, default, argument in zip(
                (self.phase_range, self.amplitude_range), defaults, self._band_arguments
            )
        )
        check_passable(slow)
        if slow.width < 1 or slow.fmax >= fast.fmin:
            raise ValueError(
                f"phase_range must be 1 Hz wide or more and lie below amplitude_range, but they "
                f"are {slow} and {fast}."
            )
        return [(slow._replace(name="slow"), fast._replace(name="fast"))]

    def _fit(self, epochs: EpochSet, y: Any, groups: Any) -> None:
        algorithm = check_name(self.algorithm, "algorithm", ("demodulation", "standard"))
        super()._fit(epochs, y, groups)
        rows = self._admit(epochs)
        n_channels = self.n_features_in_
        slow = Band("", *self._seed_rows[0])
        fast = Band("", *self._target_rows[0])
        n_wanted = _POOLED_SAMPLES if epochs.is_pooled else None
        arguments = (
            (
                [traces for _, traces in rows.usable(channel, self._framing(), n_wanted)],
                *(self.sfreq_, slow, fast, algorithm),
            )
            for channel in np.arange(n_channels)[:, np.newaxis]
        )
        progress = "Learning bands" if self.verbose else None
        found = run_tasks(search_bands, arguments, n_channels, self.n_jobs, progress)
        self.phase_bands_, self.amplitude_bands_, pvalues = map(np.array, zip(*found))

        used = np.isin(np.arange(n_channels), self._pairs) & ~rows.flat.all(axis=0)
        if missed := [self.ch_names_[index] for index in np.flatnonzero(used & (pvalues > ALPHA))]:
            doubt(
                "no coupling",
                f"No coupling was found in {len(missed)} of {used.sum()} channel(s) (p > {ALPHA}): "
                f"{listing(missed)}. Their bands are arbitrary. "
                "Use more data or other ranges, or fixed bands with PhaseAmplitudeCoupling.",
            )

    def _filter(self, traces: Traces, bands: list[Edges], n_envelopes: int) -> BandSignals:
        # ``bands`` holds the two ranges, which stand for each channel's own bands.
        slow_range = tuple(self._seed_rows[0])
        learned = [self.phase_bands_ if b == slow_range else self.amplitude_bands_ for b in bands]
        samples, pieces = traces.one_by_one()
        channels = traces.channels.ravel()
        by_channel = split_by(channels)
        signals = []
        for index in by_channel:
            edges = [tuple(of_channels[channels[index[0]]]) for of_channels in learned]
            signals.append(
                self._bank._apply(
                    samples[index], pieces[index], self.sfreq_, edges, self._stride, n_envelopes
                )
            )
        order = np.argsort(np.concatenate(by_channel))
        return BandSignals(*(np.concatenate(arrays)[order] for arrays in zip(*signals)))

    def _describe(self) -> pd.DataFrame:
        table = super()._describe()
        seeds, targets = np.repeat(self._pairs, self._n_cells, axis=0).T
        table[EDGES] = np.hstack([self.phase_bands_[seeds], self.amplitude_bands_[targets]])
        return table
