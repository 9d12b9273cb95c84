"""Measuring without mains and without bad stretches."""

from collections.abc import Iterable
from dataclasses import replace
from typing import Any

from .._artifacts.settling import Request, settle_cleaning
from .._artifacts.transients.steps import THRESHOLD
from .._input.epochs import Cleaning, EpochSet, Mains
from .._input.matching import identify
from .._input.sites import ChannelChoice
from .._utils.checks import check_name, check_real
from .._utils.docs import document
from .._utils.types import Names
from ._bases.adapter import Adapter
from ._bases.branches import Branch


@document
class Cleaned(Adapter):
    """Give the estimator's rows and columns, measured without mains and without bad stretches.

    Mains and its harmonics are fitted to each trace, with an envelope that follows their drift,
    and subtracted. From a trace of T seconds that takes about ``1 + 3 / T`` Hz at each line: 1 Hz
    from a long one, but 4 Hz at 1 s and 8 Hz at 0.5 s. Harmonics that sampling has folded down are
    subtracted as far as they keep step with the mains, which takes about ``0.25 + 3 / T`` Hz.

    Then NaN, masked samples, ``BAD`` annotations, constant stretches, spikes, steps and the
    recovery from an electrode's pop are left out, with a margin of 0.1 s. The good pieces are
    decomposed one by one, and joined. A pair of channels is measured where both are good, so one
    bad channel costs the others nothing. A trace with nothing left is treated as flat.
    :func:`sklearn_cfc.diagnostics.find_artifacts` lists what would be acted on.

    Blinks and the heartbeat stay unless you ask for their removal. Muscle and bad electrodes are
    for MNE's annotations, ICA and interpolation.

    Parameters
    ----------
    estimator : transformer
        A measure, a wrapper, or a union of them.
    line_freq : float, "auto" or None, default="auto"
        The mains frequency, in Hz; it may be off by 1.3 Hz, and above Nyquist. ``"auto"`` takes 50
        or 60 Hz if the training data shows one, and else removes nothing, as None does. If it shows
        both, each epoch is cleaned of its own.
    threshold : float or None, default=4.0
        A spike is a change that is this many times the usual one: the median, over the blocks of
        0.25 s nearby, of each block's largest change. None keeps spikes.
    blinks : "auto" or list of str, optional
        Leave blinks and large eye movements out of every channel. ``"auto"`` looks at the EOG
        channels, or if there are none at the most frontal EEG channels, by name or position. Or
        name the channels that show them. Frontal slow waves of sleep and anaesthesia look the same.
    heartbeat : "auto" or list of str, optional
        Subtract each channel's mean beat. ``"auto"`` takes the beats from an ECG channel, or else
        from the pulses in the signals, at 40 to 600 a minute. Or name the channels that show them.
        Each row is treated by itself, and needs eight beats or more; whole recordings do best.
    {duration}

    Attributes
    ----------
    {wrapper_attributes}
    line_freq_ : float or None
        The mains frequency that is removed, or the commoner of two.
    {duration_attribute}

    See Also
    --------
    Pooled, sklearn_cfc.diagnostics.find_artifacts

    {references: lozano2016}

    Examples
    --------
    {modulated_measure}
    >>> data.X[2, 0, 1000:1400] = float("nan")
    >>> print(cfc.Cleaned(pac, duration=8).fit_transform(data.X).shape)
    (20, 1)
    """

    def __init__(
        self,
        estimator: Any,
        *,
        line_freq: float | str | None = "auto",
        threshold: float | None = THRESHOLD,
        blinks: Names | None = None,
        heartbeat: Names | None = None,
        duration: float | str | None = None,
    ) -> None:
        self.estimator = estimator
        self.line_freq = line_freq
        self.threshold = threshold
        self.blinks = blinks
        self.heartbeat = heartbeat
        self.duration = duration

    def _check(self, inside: list[Branch]) -> None:
        super()._check(inside)
        if any(branch.holds(Cleaned) for branch in inside):
            raise TypeError("The estimator is cleaned already.")

    def _fit(self, epochs: EpochSet, y: Any, groups: Any) -> None:
        request = self._request()
        measure = self._unfitted()[0].measure
        identified = identify(epochs, measure.sfreq, measure.ch_names)
        cleaning = settle_cleaning(identified, request, measure.n_jobs)
        self._mains: list[Any] = [tuple(mains) for mains in cleaning.mains]
        self._threshold = cleaning.threshold
        self._blinks = cleaning.blinks
        self._heartbeat = cleaning.heartbeat
        self.line_freq_ = cleaning.mains[0].frequency if cleaning.mains else None
        super()._fit(epochs, y, groups)

    def _request(self) -> Request:
        """Check the settings."""
        line_freq = self.line_freq
        if isinstance(line_freq, str):
            line_freq = check_name(line_freq, "line_freq", ("auto",))
        elif line_freq is not None:
            line_freq = check_real(line_freq, "line_freq", 10)
        threshold = None if self.threshold is None else check_real(self.threshold, "threshold", 1)
        blinks = _check_choice(self.blinks, "blinks")
        return Request(line_freq, threshold, blinks, _check_choice(self.heartbeat, "heartbeat"))

    def _prepare(self, epochs: EpochSet) -> EpochSet:
        mains = tuple(Mains(*fields) for fields in self._mains)
        cleaning = Cleaning(mains, self._threshold, self._blinks, self._heartbeat)
        return replace(super()._prepare(epochs), cleaning=cleaning)


def _check_choice(choice: Any, argument: str) -> ChannelChoice | None:
    if choice is None:
        return None
    if isinstance(choice, str):
        return "auto" if choice.lower() == "auto" else (str(choice),)
    names = tuple(choice) if isinstance(choice, Iterable) else ()
    if not names or not all(isinstance(name, str) for name in names):
        raise TypeError(f"{argument} must be 'auto', names of channels or None, not {choice!r}.")
    return tuple(map(str, names))
