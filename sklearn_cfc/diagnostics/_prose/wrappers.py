"""The sentences about each fitted wrapper."""

import functools
from typing import Any

import numpy as np

from ..._artifacts.cleaning import MARGIN
from ..._artifacts.lines import alias
from ..._input.epochs import Mains
from ...wrappers._bases.surrogate import SurrogateWrapper
from ...wrappers._cleaned import Cleaned
from ...wrappers._comodulogram_peak import ComodulogramPeak
from ...wrappers._coupling_asymmetry import CouplingAsymmetry
from ...wrappers._harmonic_mask import HarmonicMask
from ...wrappers._pooled import Pooled
from ...wrappers._region_average import RegionAverage
from ...wrappers._sliding_window import SlidingWindow
from ...wrappers._surrogate_mask import SurrogateMask
from ...wrappers._surrogate_score import SurrogateScore
from .names import CORRECTIONS, SCHEMES
from .words import cite, counted, hertz, in_words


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
    if not sentences:
        sentences = ["No mains was removed."]
    spikes = ""
    if wrapper._threshold is not None:
        spikes = (
            f", and spikes or steps above {wrapper._threshold:g} times the usual change nearby,"
        )
    sentences.append(
        f"Missing samples, stretches marked as bad and constant stretches{spikes} were left out "
        f"with a margin of {MARGIN:g} s, and the remaining pieces were decomposed one by one."
    )
    return " ".join(sentences) + _duration(wrapper)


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
    return f" Only the first {wrapper.duration_:g} s of usable signal were measured."


@before_measuring.register
def _windows(wrapper: SlidingWindow) -> str:
    return (
        f"Each epoch was cut into {counted(len(wrapper.times_), 'window')} of "
        f"{wrapper._length / wrapper.sfreq_:.4g} s, {wrapper._step / wrapper.sfreq_:.4g} s apart "
        f"and centred from {wrapper.times_[0]:.4g} to {wrapper.times_[-1]:.4g} s, and each window "
        "was measured by itself."
    )


@after_measuring.register
def _aggregate(wrapper: SlidingWindow) -> str:
    summaries = {"mean": "mean", "std": "standard deviation", "fisher_z": "mean of Fisher's z"}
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
    epochs = "each class of the training data" if wrapper.per_class else "the training data"
    tail = ""
    if wrapper._test == "bootstrap" and wrapper._correction != "max":
        tail = f"taken from the normal tail{cite('jirsa2013')} and "
    return (
        f"Each feature's mean over {epochs} was tested against {_surrogates(wrapper)}. The "
        f"p-values were {tail}{CORRECTIONS[wrapper._correction]}, and features were kept at p <= "
        f"{wrapper._alpha:g}. {_kept(wrapper)}"
    )


@after_measuring.register
def _score(wrapper: SurrogateScore) -> str:
    corrected = CORRECTIONS[wrapper._correction]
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
        f"band's variance. {_kept(wrapper)}"
    )


@after_measuring.register
def _regions(wrapper: RegionAverage) -> str:
    if wrapper.regions is None:
        return "The values were averaged over all channels."
    regions = [
        f"{name} ({', '.join(map(str, np.atleast_1d(np.asarray(channels, object))))})"
        for name, channels in wrapper.regions.items()
    ]
    return f"The values were averaged over the channels of each region: {in_words(regions)}."


@after_measuring.register
def _asymmetry(wrapper: CouplingAsymmetry) -> str:
    return (
        "For each pair of channels, the difference of the two directions was divided by the sum "
        f"of their absolute values{cite('jirsa2013')}."
    )


@after_measuring.register
def _peak(wrapper: ComodulogramPeak) -> str:
    return "Of all pairs of bands, the largest value and its two centre frequencies were kept."
