"""The sentences about each fitted wrapper."""

import functools
from typing import Any

import numpy as np

from ..._artifacts.cleaning import MARGIN
from ..._artifacts.mains.lines import alias
from ..._input.epochs import Mains
from ..._input.sites import ChannelChoice
from ..._utils.references import cite
from ...wrappers._bases.branches import branches
from ...wrappers._bases.surrogate import SurrogateWrapper
from ...wrappers._cleaned import Cleaned
from ...wrappers._comodulogram_peak import ComodulogramPeak
from ...wrappers._coupling_asymmetry import CouplingAsymmetry
from ...wrappers._harmonic_mask import WEAK, WIDER, HarmonicMask
from ...wrappers._pooled import Pooled
from ...wrappers._region_average import RegionAverage
from ...wrappers._sliding_window import SlidingWindow
from ...wrappers._surrogate_mask import SurrogateMask
from ...wrappers._surrogate_score import SurrogateScore
from .names import CORRECTIONS, SCHEMES
from .words import counted, hertz, in_words, stretch_in_words


@functools.singledispatch
def before_measuring(wrapper: Any) -> str:
    """Say what a wrapper does to the signals, if anything."""
    return ""


@functools.singledispatch
def after_measuring(wrapper: Any) -> str:
    """Say what a wrapper does to the values, if anything."""
    return (
        "" if before_measuring(wrapper) else f"The values passed through {type(wrapper).__name__}."
    )


@before_measuring.register
def _cleaned(wrapper: Cleaned) -> str:
    sentences = [_mains(Mains(*mains), wrapper.sfreq_) for mains in wrapper._mains]
    if len(sentences) > 1:
        sentences.append("Each epoch was cleaned of the mains that it showed.")
    if any(Mains(*mains).orders for mains in wrapper._mains):
        sentences.append(
            "Further harmonics were subtracted from the traces that clearly showed them."
        )
    if not sentences:
        sentences.append("No mains was removed.")
    sentences.append(_heartbeat(wrapper._heartbeat))
    faults = ["missing samples", "constant stretches"]
    if wrapper._threshold is not None:
        faults.append(f"spikes or steps above {wrapper._threshold:g} times the usual change nearby")
    sentences += [
        f"Stretches marked as bad were left out. So were {in_words(faults)}, with a margin of "
        f"{MARGIN:g} s.",
        _blinks(wrapper._blinks),
        "The remaining pieces were decomposed one by one.",
    ]
    return " ".join(filter(None, sentences)) + _duration(wrapper)


def _heartbeat(choice: ChannelChoice | None) -> str:
    if choice is None:
        return ""
    source = "an ECG channel or in the signals themselves" if choice == "auto" else in_words(choice)
    return (
        f"Where heartbeats were found in {source}, the mean beat was subtracted from each channel "
        "that showed one."
    )


def _blinks(choice: ChannelChoice | None) -> str:
    if choice is None:
        return ""
    source = "the EOG or else the most frontal EEG" if choice == "auto" else in_words(choice)
    return (
        f"Blinks and large eye movements were detected as outlying slow waves in {source}, and "
        "were left out of all channels."
    )


def _mains(mains: Mains, sfreq: float) -> str:
    lines = alias(mains.frequency * np.array(mains.orders), sfreq)
    folded = ""
    if mains.folded_orders:
        places = np.sort(alias(mains.frequency * np.array(mains.folded_orders), sfreq))
        folded = f", and as harmonics that sampling had folded to {hertz(places)}"
    if not len(lines):
        return f"Mains of {mains.frequency:g} Hz folds onto 0 Hz, and was not removed."
    return (
        f"Mains of {mains.frequency:g} Hz was fitted by least squares and subtracted at "
        f"{hertz(lines)}{folded}."
    )


@before_measuring.register
def _pooled(wrapper: Pooled) -> str:
    return (
        "The trials or unbroken stretches of each recording were decomposed one by one and pooled, "
        f"to give one value per recording.{_duration(wrapper)}"
    )


def _duration(wrapper: Cleaned | Pooled) -> str:
    if wrapper.duration_ is None:
        return ""
    origin = ", which was the least that any had" if isinstance(wrapper.duration, str) else ""
    return f" At most the first {wrapper.duration_:.4g} s of usable signal were measured{origin}."


@before_measuring.register
def _windows(wrapper: SlidingWindow) -> str:
    stretch = stretch_in_words(*wrapper._limits)
    stretch = stretch and f", {stretch},"
    length = wrapper._length / wrapper.sfreq_
    step = wrapper._step / wrapper.sfreq_
    windows = f"as many windows of {length:.4g} s as it held, {step:.4g} s apart"
    if wrapper._aggregate is None:
        windows = (
            f"{counted(len(wrapper.times_), 'window')} of {length:.4g} s, {step:.4g} s apart and "
            f"centred from {wrapper.times_[0]:.4g} to {wrapper.times_[-1]:.4g} s"
        )
    return (
        f"Each epoch{stretch} was cut into {windows}. Each window was measured by itself, and "
        f"signal outside the windows was not measured."
    )


@after_measuring.register
def _aggregate(wrapper: SlidingWindow) -> str:
    summaries = {
        "mean": "mean",
        "std": "standard deviation",
        "fisher_z": "mean of Fisher's z, transformed back",
    }
    if wrapper._aggregate is None:
        return ""
    return f"The windows were summarised by their {summaries[wrapper._aggregate]}."


def _surrogates(wrapper: SurrogateWrapper) -> str:
    used = wrapper.surrogate_.split("+")
    schemes = [SCHEMES[scheme] for scheme in used if scheme]
    if len(schemes) > 1:
        counts = [np.sum(wrapper.surrogates_ == scheme) for scheme in used]
        schemes = [f"{how} for {counted(count, 'feature')}" for how, count in zip(schemes, counts)]
    made_by = f", made by {in_words(schemes)}" if schemes else ""
    return f"{wrapper._n_surrogates:,} surrogates{made_by}"


def _kept(mask: SurrogateMask | HarmonicMask) -> str:
    support = mask.get_support()
    fate = "dropped" if mask._drops else "masked"
    return f"That left {support.sum():,} of {len(support):,} features, and the others were {fate}."


@after_measuring.register
def _mask(wrapper: SurrogateMask) -> str:
    learns = any(branch.measure._learns for branch in branches(wrapper.estimator_))
    rows = "the rest" if learns else "the training data"
    epochs = f"each class of {rows}" if wrapper.per_class else rows
    split = "The bands were learned from every second row of the training data. " * learns
    shifted = (
        f" {counted(wrapper._n_shifted, 'row')} had no epochs to exchange, and got circular time "
        "shifts instead."
    ) * bool(wrapper._n_shifted)
    pooled = (
        " For the test by inverted signs, each block of epochs was pooled into one value, without "
        "its evoked response."
    ) * ("sign_flip" in wrapper.surrogate_)
    tail = ""
    if wrapper._test == "bootstrap" and wrapper._correction != "max":
        tail = f"taken from the normal tail{cite('jirsa2013')} and "
    return (
        f"{split}Each feature's mean over {epochs} was tested against "
        f"{_surrogates(wrapper)}.{shifted}{pooled} The p-values were "
        f"{tail}{CORRECTIONS[wrapper._correction]}, and features were kept at p <= "
        f"{wrapper._alpha:g}. {_kept(wrapper)}"
    )


@after_measuring.register
def _score(wrapper: SurrogateScore) -> str:
    corrected = CORRECTIONS[wrapper._correction] + " within its row"
    outcomes = {
        "zscore": "expressed as a z-score",
        "difference": "their mean was subtracted",
        "pvalue": f"replaced by its p-value, {corrected}",
        "masked": f"set to 0 unless its p-value, {corrected}, was at most {wrapper._alpha:g}",
    }
    outcome = outcomes[wrapper._output]
    return f"Each value was compared with its own {_surrogates(wrapper)}, and {outcome}."


@after_measuring.register
def _harmonics(wrapper: HarmonicMask) -> str:
    return (
        f"Phase-amplitude features were taken for the slow wave's harmonics{cite('lozano2016')} if "
        f"multiples of the slow phase explained more than {100 * wrapper.threshold:g}% of the fast "
        f"band's variance, on average over the training data. We took the larger share of two: "
        f"that for the phase band, and that for the band widened by a factor of up to {WIDER:g} at "
        f"each edge. A share under {WEAK:.0%} counted only if the range from a quarter to half of "
        "the fast band's centre passed the threshold too, wherever two harmonics fitted in there. "
        f"{_kept(wrapper)}"
    )


@after_measuring.register
def _regions(wrapper: RegionAverage) -> str:
    inner = wrapper.estimator_._describe()
    has_pairs = (inner["seed_channel"] != inner["target_channel"]).any()
    what = "channels and pairs of channels" if has_pairs else "channels"
    regions = [
        f"{name} ({', '.join(channels)})" for name, channels in wrapper._regions.items() if channels
    ]
    over = f"all {what}" if wrapper.regions is None else f"the {what} of {in_words(regions)}"
    return f"The values were averaged over {over}, without any that were missing, flat or masked."


@after_measuring.register
def _asymmetry(wrapper: CouplingAsymmetry) -> str:
    return (
        "For each pair of channels, the difference of the two directions was divided by the sum "
        f"of their absolute values{cite('jirsa2013')}."
    )


@after_measuring.register
def _peak(wrapper: ComodulogramPeak) -> str:
    largest = "the value furthest from 0" if wrapper._signed.any() else "the largest value"
    return f"Of all pairs of bands, {largest} and its two frequencies were kept."
