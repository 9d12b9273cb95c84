"""The paragraph about one fitted measure."""

import inspect
from typing import Any

import numpy as np

from ..._engine.protocol import Processing
from ..._input.bands import Band
from ..._utils.references import cite, credit
from ...filters import FIR, Butterworth, Morlet
from .names import NORMS, STATISTICS
from .words import counted, edges, hertz, in_words, stretch_in_words

_MOST_LISTED = 16  # pairs of bands or channels, beyond which they are counted
#: The parameters that have a sentence of their own, or that change no value.
_TOLD = {
    *("sfreq", "ch_names", "channel_pairs", "tmin", "tmax", "n_jobs", "verbose"),
    *("method", "n_bins", "norm", "ratios", "filter_bank", "phase_range", "amplitude_range"),
    *("overlap", "taper", "n_fft", "n_cycles", "statistic", "antisymmetric"),
}

EDGE_HANDLING = (
    "Before filtering, each stretch of signal was detrended and continued past both ends by linear "
    "prediction. All filters had zero phase."
)


def is_filtered(measure: Any) -> bool:
    """Tell whether a measure takes bands or envelopes from filters."""
    return measure._processing().bank is not None or "n_cycles" in measure.get_params(deep=False)


def describe_measure(measure: Any) -> str:
    """Say what was measured, where, in which bands, and how."""
    settings = measure.get_params(deep=False)
    processing = measure._processing()
    title = credit(measure._words, *measure._sources)
    sentences = [
        f"We measured {title} {_channel_pairs(measure)}{_stretch(measure)}.",
        _methods(measure, settings),
        _learned_bands(measure) if measure._learns else _bands(measure),
        _filters(processing, settings),
        _segments(measure, processing, settings),
        _statistics(settings),
        _lower_rates(measure, processing),
        _other_settings(measure, settings),
    ]
    return " ".join(filter(None, sentences))


def _channel_pairs(measure: Any) -> str:
    names = measure.ch_names_
    pairs = measure._layout().pairs.tolist()
    within = [names[seed] for seed, target in pairs if seed == target]
    link = "with" if measure._mirror else "to"
    between = [f"{names[seed]} {link} {names[target]}" for seed, target in pairs if seed != target]
    places = []
    if within:
        places.append(f"within {'each channel' if within == names else in_words(within)}")
    if len(between) > _MOST_LISTED:
        places.append(f"for {counted(len(between), 'pair')} of channels")
    elif between:
        places.append(f"{'for' if measure._mirror else 'from'} {in_words(between)}")
    return ", and ".join(places)


def _stretch(measure: Any) -> str:
    stretch = stretch_in_words(*measure._limits())
    return stretch and f", {stretch} of each epoch or recording"


def _methods(measure: Any, settings: dict[str, Any]) -> str:
    table = measure.features_
    if "norm" in settings:
        sentence = f"It was normalised by {NORMS.get(settings['norm'], settings['norm'])}."
    elif methods := measure._method_words():
        sentence = f"It was quantified by {in_words(methods)}."
    else:
        sentence = ""
    if "ratios" in settings and (
        ratios := [ratio for ratio in table["statistic"].unique() if ratio]
    ):
        sentence += f" The ratios n:m were {in_words(ratios)}."
    if settings.get("antisymmetric"):
        source = "jurhar2025" if "max_delay" in settings else "chella2014"
        sentence += f" The bispectrum was antisymmetrised{cite(source)}."
    return sentence.strip()


def _named(band: Band) -> str:
    return (
        edges(band) if band.name == edges(band).replace(" ", "") else f"{band.name} ({edges(band)})"
    )


def _bands_were(bands: list[Band]) -> str:
    return f"{'band was' if len(bands) == 1 else 'bands were'} {in_words(map(_named, bands))}"


def _bands(measure: Any) -> str:
    pairs = measure._layout().band_pairs
    seeds = list(dict.fromkeys(seed for seed, _ in pairs))
    targets = list(dict.fromkeys(target for _, target in pairs))
    # The arguments have the field's words: phase_bands, amplitude_bands, low_bands and so on.
    sides = [name.removesuffix("bands").replace("_", " ") for name in measure._band_arguments]
    if len(sides) == 1:
        return f"The {sides[0]}{_bands_were(seeds)}."
    sentence = f"The {sides[0]}{_bands_were(seeds)}, and the {sides[1]}{_bands_were(targets)}"
    if len(pairs) == len(seeds) * len(targets):
        return sentence + ("." if len(pairs) == 1 else ", in all combinations.")
    if len(pairs) > _MOST_LISTED:
        return f"{sentence}, in {len(pairs)} of their combinations."
    listed = in_words(f"{seed.name} x {target.name}" for seed, target in pairs)
    return f"{sentence}, paired as {listed}."


def _learned_bands(measure: Any) -> str:
    slow_range, fast_range = measure._layout().band_pairs[0]
    by_channel = [
        f"{edges(Band('', *slow))} x {edges(Band('', *fast))} in {name}"
        for name, slow, fast in zip(
            measure.ch_names_, measure.phase_bands_, measure.amplitude_bands_
        )
    ]
    return (
        f"The bands were learned from the data, searching {edges(slow_range)} for the "
        f"phase and {edges(fast_range)} for the amplitude. They were {in_words(by_channel)}."
    )


def _filters(processing: Processing, settings: dict[str, Any]) -> str:
    bank = processing.bank
    if isinstance(bank, Butterworth):
        how = f"the gain of a Butterworth filter of order {bank.order}, run forward and backward"
    elif isinstance(bank, FIR):
        how = (
            f"a Hamming-windowed sinc filter of {bank.n_cycles:g} cycles of the lower edge, run "
            "forward and backward"
        )
    elif isinstance(bank, Morlet):
        how = f"a Morlet wavelet of {bank.n_cycles:g} cycles at the band's centre"
    elif bank is not None:
        how = "a Butterworth filter of order 4, and its phase was interpolated between the extremes"
    elif "n_cycles" in settings:
        return f"Envelopes came from a sliding Hann window of {settings['n_cycles']:g} cycles."
    else:
        return ""
    return f"The analytic signal of {processing.filtered} was obtained with {how}."


def _segments(measure: Any, processing: Processing, settings: dict[str, Any]) -> str:
    if processing.n_fft is None:
        return ""
    framing = measure._layout().framing
    return (
        f"Spectra came from demeaned segments of {framing.length / measure.sfreq_:.3g} s that "
        f"overlapped by {1 - framing.step / framing.length:.0%}, with the taper "
        f"{settings['taper']!r} and bins {measure.sfreq_ / processing.n_fft:.3g} Hz apart. What "
        f"remained after a stretch's last whole segment was not used."
    )


def _statistics(settings: dict[str, Any]) -> str:
    if "statistic" not in settings:
        return ""
    names = np.atleast_1d(settings["statistic"]).tolist()
    kept = in_words(STATISTICS.get(name, name) for name in names)
    return f"Of the bins in each pair of bands, we kept {kept}."


def _lower_rates(measure: Any, processing: Processing) -> str:
    if processing.rates == [measure.sfreq_]:
        return ""
    return f"The filtered signals were computed at {hertz(processing.rates)}."


def _other_settings(measure: Any, settings: dict[str, Any]) -> str:
    defaults = inspect.signature(type(measure)).parameters
    others = [
        f"{name}={value!r}"
        for name, value in settings.items()
        if name not in _TOLD
        and not name.endswith("bands")
        and not (name == "window" and hasattr(measure, "window_"))
        and value is not None
        and (value is not False or defaults[name].default is True)
    ]
    return f"It had {in_words(others)}." if others else ""
