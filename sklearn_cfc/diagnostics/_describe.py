"""The methods section of a paper, from a fitted estimator, a study or a result."""

from collections.abc import Iterator, Mapping
from typing import Any, NamedTuple

from sklearn.frozen import FrozenEstimator
from sklearn.utils.validation import check_is_fitted

from .._anatomy.parts import columns_of, holds_ours, members_of, searched, steps_of, unwrapped
from .._base import EpochTransformer
from .._input.epochs import EpochSet
from .._state import VERSIONS_OF_FORMAT_4, current_versions
from .._utils.docs import document
from .._utils.doubts import collecting, one_line
from .._utils.references import REFERENCES
from ..study._questions.provenance import record_signals
from ..study._study import Study
from ..wrappers._bases.wrapper import Wrapper
from ..wrappers._sliding_window import SlidingWindow
from ._prose.amounts import amounts_in, amounts_of_study, selection_in
from ._prose.measures import EDGE_HANDLING, describe_measure, is_filtered
from ._prose.statistics import describe_decoding, describe_test
from ._prose.words import counted, edges, hertz, in_words
from ._prose.wrappers import after_measuring, before_measuring

_MOST_CHANNELS = 32  # that are named


class _Paragraph(NamedTuple):
    """One thing that is done to the data."""

    text: str
    measures: list[Any]  # those whose signals or values it is done to
    is_a_measure: bool = False
    epochs: EpochSet | None = None  # what reaches that measure of X


@document
def describe_methods(estimator: Any, X: Any = None) -> str:
    """Write the methods section of a paper, from a record of what was done.

    The text gives the channels and the rate, the cleaning, each measure's method, band edges,
    filters and segments, the handling of edges, any lower rates, the surrogates and their
    correction, the version and the references. For a study it adds how much signal was measured
    and left out. For a result it also has the design, the test, its correction and the controls.
    It knows nothing of what you did before or in ``read``, such as referencing or ICA.

    Parameters
    ----------
    estimator : fitted transformer, Study, or the result of a test or of decoding
        A transformer must hold a measure of this package, and may be a union, a pipeline or a
        search over one. Other people's steps are named with their settings.
    X : epochs or recordings, optional
        For a transformer. With them, the text also says how much signal was measured, and how much
        was left out.

    Returns
    -------
    text : str
        Paragraphs, with a blank line between them.

    See Also
    --------
    sklearn_cfc.stats.compare_conditions, sklearn_cfc.to_long_frame

    Examples
    --------
    {modulated_measure}
    >>> text = cfc.diagnostics.describe_methods(pac.fit(data.X), data.X)
    >>> print("the modulation index with 18 phase bins (Tort et al. 2010)" in text)
    True
    """
    is_a_result = isinstance(estimator, Mapping) and "procedure" in estimator
    if X is not None and (is_a_result or isinstance(estimator, Study)):
        raise TypeError("A study and its results know their own signals. Leave X out.")
    if is_a_result:
        procedure = estimator["procedure"]
        describe = describe_test if procedure["kind"] == "test" else describe_decoding
        versions = procedure.get("versions", VERSIONS_OF_FORMAT_4)
        paragraphs = _of_signals(procedure["signals"], versions) + describe(procedure)
    elif isinstance(estimator, Study):
        paragraphs = _of_signals(record_signals(estimator._record), estimator._record.versions)
    elif holds_ours(estimator):
        paragraphs = _of_estimator(estimator, X, current_versions())
    else:
        raise TypeError(
            f"{type(estimator).__name__} holds no measure of sklearn_cfc. Pass a fitted measure, "
            "wrapper, union or pipeline, or a study, or the result of a test or of decoding."
        )
    text = "\n\n".join(filter(None, paragraphs))
    cited = [reference.full for reference in REFERENCES.values() if reference.short in text]
    return "\n\n".join([text, "References", "\n".join(cited)]) if cited else text


def _of_signals(signals: dict[str, Any] | None, analysed_with: dict[str, str]) -> list[str]:
    if signals is None:
        return [f"The features were measured elsewhere, and analysed with {_name(analysed_with)}."]
    estimator = signals["estimator"]
    measured_with = signals.get("versions", VERSIONS_OF_FORMAT_4)
    if holds_ours(estimator):
        paragraphs = _of_estimator(estimator, None, measured_with)
        paragraphs += [amounts_of_study(signals), selection_in(signals)]
    else:
        paragraphs = [
            f"The features came from {one_line(estimator)}, run by {_name(measured_with)}."
        ]
    if analysed_with != measured_with:
        paragraphs.append(f"The features were then analysed with {_name(analysed_with)}.")
    return paragraphs


def _name(versions: dict[str, str]) -> str:
    return in_words(f"{package} {version}" for package, version in versions.items())


def _of_estimator(estimator: Any, X: Any, versions: dict[str, str]) -> list[str]:
    with collecting():  # fit and transform have raised the doubts about this data
        steps = list(_walk(estimator, X))
        reached = [(step.measures[0], step.epochs) for step in steps if step.epochs is not None]
        amounts = amounts_in(reached)
    measures = _measures_of(steps)
    paragraphs = [_opening(measures, versions), *(_with_scope(step, measures) for step in steps)]
    if any(map(is_filtered, measures)):
        paragraphs.append(EDGE_HANDLING)
    return [*paragraphs, _ambiguous_bands(measures), amounts]


def _walk(estimator: Any, X: Any) -> Iterator[_Paragraph]:
    """Yield the steps in the order in which the data meets them. ``X`` may be None."""
    if not holds_ours(estimator):
        yield _Paragraph(f"Further features came from {one_line(estimator)}.", [])
    elif isinstance(estimator, EpochTransformer):
        check_is_fitted(estimator)
        is_read = X is None or isinstance(X, EpochSet)
        yield from _walk_ours(estimator, X if is_read else estimator._read(X, reset=False))
    elif (inner := unwrapped(estimator)) is not estimator:
        yield from _walk(inner, X)
        if isinstance(estimator, FrozenEstimator):
            yield _Paragraph("That estimator had been fitted beforehand, and was frozen.", [])
        if chosen := searched(estimator):
            yield _Paragraph(f"A search over the training data had chosen {in_words(chosen)}.", [])
    elif (members := members_of(estimator)) is not None:
        for member in members:
            yield from _walk(member.transformer, X)
        if weights := [f"{m.weight:g} for {m.name}" for m in members if m.weight != 1]:
            yield _Paragraph(f"The features were multiplied by {in_words(weights)}.", [])
    elif (steps := steps_of(estimator)) is not None:
        yield from _walk_pipeline(*steps, X)
    elif (members := columns_of(estimator)) is not None:
        if X is not None:
            raise TypeError("X cannot be followed into a ColumnTransformer. Leave X out.")
        for member in members:
            yield from _walk(member.transformer, None)
    else:
        check_is_fitted(estimator)
        raise TypeError(
            f"Cannot look into {type(estimator).__name__}. Pass the fitted pipeline in it."
        )


def _walk_ours(estimator: EpochTransformer, epochs: EpochSet | None) -> Iterator[_Paragraph]:
    if not isinstance(estimator, Wrapper):
        yield _Paragraph(describe_measure(estimator), [estimator], True, epochs)
        return
    if epochs is not None:
        epochs = estimator._prepare(epochs)
        if isinstance(estimator, SlidingWindow):
            epochs, _ = estimator._windows(epochs)
    inside = list(_walk(estimator.estimator_, epochs))
    yield _Paragraph(before_measuring(estimator), _measures_of(inside))
    yield from inside
    yield _Paragraph(after_measuring(estimator), _measures_of(inside))


def _walk_pipeline(
    earlier: list[Any], middle: Any, later: list[Any], X: Any
) -> Iterator[_Paragraph]:
    for step in earlier if X is not None else ():
        X = step.transform(X)
    inside = list(_walk(middle, X))
    if earlier:
        text = f"The signals first passed through {in_words(map(one_line, earlier))}."
        yield _Paragraph(text, _measures_of(inside))
    yield from inside
    if later:
        text = f"The features then went to {', then '.join(map(one_line, later))}."
        yield _Paragraph(text, _measures_of(inside))


def _measures_of(steps: list[_Paragraph]) -> list[Any]:
    return list({id(measure): measure for step in steps for measure in step.measures}.values())


def _opening(measures: list[Any], versions: dict[str, str]) -> str:
    names = list(dict.fromkeys(name for measure in measures for name in measure.ch_names_))
    listed = f" ({', '.join(names)})" if len(names) <= _MOST_CHANNELS else ""
    unused = [name for measure in measures for name in measure._unused_channels]
    passed_over = ""
    if unused := [name for name in unused if name not in names]:
        passed_over = (
            f" We did not use {in_words(unused)}, which some or all of the recordings lacked or "
            "marked as bad."
        )
    return (
        f"Features were computed with {_name(versions)}, from "
        f"{counted(len(names), 'channel')}{listed} "
        f"sampled at {hertz(measure.sfreq_ for measure in measures)}.{passed_over}"
    )


def _with_scope(step: _Paragraph, measures: list[Any]) -> str:
    """Name the measures that a step applies to, unless that is all of them."""
    is_general = len(step.measures) in (0, len(measures))
    if not step.text or is_general or step.is_a_measure:
        return step.text
    names = []
    for measure in step.measures:
        namesakes = [other for other in measures if other._words == measure._words]
        place = f" (analysis {namesakes.index(measure) + 1} of {len(namesakes)})"
        names.append(measure._words + place * (len(namesakes) > 1))
    return f"This applies to {in_words(names)} alone. {step.text}"


def _ambiguous_bands(measures: list[Any]) -> str:
    """Point out the names that stand for other edges in different measures."""
    edges_by_name: dict[str, dict[str, None]] = {}
    for measure in measures:
        for pair in () if measure._learns else measure._layout().band_pairs:
            for band in pair:
                edges_by_name.setdefault(band.name, {})[edges(band)] = None
    ambiguous = [
        f"{name} is {' or '.join(meanings)}"
        for name, meanings in edges_by_name.items()
        if len(meanings) > 1
    ]
    if not ambiguous:
        return ""
    return f"The edges of some named bands depend on the measure: {'; '.join(ambiguous)}."
