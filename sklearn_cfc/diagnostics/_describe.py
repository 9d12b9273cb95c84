"""The methods section of a paper, from a fitted estimator."""

from collections.abc import Iterator
from typing import Any, NamedTuple

import numpy as np
import sklearn
from sklearn.compose import ColumnTransformer
from sklearn.frozen import FrozenEstimator
from sklearn.pipeline import FeatureUnion, Pipeline
from sklearn.utils.validation import check_is_fitted

from .._anatomy import holds_ours, is_passthrough
from .._artifacts.losses import count_frames
from .._base import EpochTransformer
from .._docs import document
from .._doubts import collecting
from .._input.epochs import EpochSet
from .._references import REFERENCES
from .._typing import Array
from .._union import members
from .._version import __version__
from ..wrappers._bases.wrapper import Wrapper
from ..wrappers._sliding_window import SlidingWindow
from ._prose.measures import EDGE_HANDLING, describe_measure, is_filtered, title
from ._prose.words import counted, edges, hertz, in_words
from ._prose.wrappers import after_measuring, before_measuring

_MOST_CHANNELS = 32  # that are named


class _Step(NamedTuple):
    """One thing that is done to the data."""

    text: str
    measures: list[Any]  # those whose signals or values it is done to
    is_a_measure: bool = False
    epochs: EpochSet | None = None  # what reaches that measure of X


@document
def describe_methods(estimator: Any, X: Any = None) -> str:
    """Write the methods section of a paper, from what a fitted estimator really does.

    The text gives the channels and the rate, the cleaning, each measure's method, band edges,
    filters and segments, the handling of edges, any lower rates, the surrogates and their
    correction, the version and the references. It knows nothing of what you did before, such as
    ICA, nor of the tests that follow: those are in the ``summary`` of their results.

    Parameters
    ----------
    estimator : fitted transformer, FeatureUnion, Pipeline or search over one
        It must hold a measure of this package. Other people's steps are named with their settings.
    X : epochs or recordings, optional
        With them, the text also says how much signal was measured, and how much was left out.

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
    if not holds_ours(estimator):
        raise TypeError(
            f"{type(estimator).__name__} holds no measure of sklearn_cfc. Pass a fitted measure, "
            "wrapper, union or pipeline, such as the `estimator` in compare_conditions' result."
        )
    with collecting():  # fit and transform have raised the doubts about this data
        steps = list(_walk(estimator, X))
        amounts = "" if X is None else _amounts(steps)
    measures = _measures_of(steps)
    paragraphs = [_opening(measures), *(_with_scope(step, measures) for step in steps)]
    if any(map(is_filtered, measures)):
        paragraphs.append(EDGE_HANDLING)
    paragraphs += [_ambiguous_bands(measures), amounts]
    text = "\n\n".join(filter(None, paragraphs))
    cited = [reference.full for reference in REFERENCES.values() if reference.short in text]
    return "\n\n".join([text, "References", "\n".join(cited)]) if cited else text


def _walk(estimator: Any, X: Any) -> Iterator[_Step]:
    """Yield the steps in the order in which the data meets them. ``X`` may be None."""
    if not holds_ours(estimator):
        yield _Step(f"Further features came from {_one_line(estimator)}.", [])
    elif isinstance(estimator, FrozenEstimator):
        yield from _walk(estimator.estimator, X)
    elif isinstance(estimator, EpochTransformer):
        check_is_fitted(estimator)
        is_read = X is None or isinstance(X, EpochSet)
        yield from _walk_ours(estimator, X if is_read else estimator._read(X, reset=False))
    elif isinstance(estimator, FeatureUnion):
        for _, member in members(estimator):
            yield from _walk(member, X)
        if estimator.transformer_weights:
            yield _Step(f"The members had the weights {estimator.transformer_weights}.", [])
    elif isinstance(estimator, Pipeline):
        yield from _walk_pipeline(estimator, X)
    elif isinstance(estimator, ColumnTransformer):
        if X is not None:
            raise TypeError("X cannot be followed into a ColumnTransformer. Leave X out.")
        check_is_fitted(estimator)
        for _, member, _ in estimator.transformers_:
            yield from () if member == "drop" else _walk(member, None)
    else:
        check_is_fitted(estimator)
        if not hasattr(estimator, "best_estimator_"):
            raise TypeError(
                f"Cannot look into {type(estimator).__name__}. Pass the fitted pipeline in it."
            )
        yield from _walk(estimator.best_estimator_, X)
        searched = in_words(estimator.best_params_ or ["nothing"])
        yield _Step(f"{type(estimator).__name__} had chosen {searched}.", [])


def _walk_ours(estimator: EpochTransformer, epochs: EpochSet | None) -> Iterator[_Step]:
    if not isinstance(estimator, Wrapper):
        yield _Step(describe_measure(estimator), [estimator], True, epochs)
        return
    if epochs is not None:
        epochs = estimator._prepare(epochs)
        if isinstance(estimator, SlidingWindow):
            epochs, _ = estimator._windows(epochs)
    inside = list(_walk(estimator.estimator_, epochs))
    yield _Step(before_measuring(estimator), _measures_of(inside))
    yield from inside
    yield _Step(after_measuring(estimator), _measures_of(inside))


def _walk_pipeline(pipeline: Pipeline, X: Any) -> Iterator[_Step]:
    steps = [step for _, step in pipeline.steps if not is_passthrough(step)]
    first = next(index for index, step in enumerate(steps) if holds_ours(step))
    earlier = steps[:first]
    later = steps[first + 1 :]
    for step in earlier if X is not None else ():
        X = step.transform(X)
    inside = list(_walk(steps[first], X))
    if earlier:
        text = f"The signals first passed through {in_words(map(_one_line, earlier))}."
        yield _Step(text, _measures_of(inside))
    yield from inside
    if later:
        text = f"The features then went to {', then '.join(map(_one_line, later))}."
        yield _Step(text, _measures_of(inside))


def _one_line(estimator: Any) -> str:
    return " ".join(repr(estimator).split())


def _measures_of(steps: list[_Step]) -> list[Any]:
    return list({id(measure): measure for step in steps for measure in step.measures}.values())


def _opening(measures: list[Any]) -> str:
    names = list(dict.fromkeys(name for measure in measures for name in measure.ch_names_))
    listed = f" ({', '.join(names)})" if len(names) <= _MOST_CHANNELS else ""
    return (
        f"Features were computed with sklearn_cfc {__version__} and scikit-learn "
        f"{sklearn.__version__}, from {counted(len(names), 'channel')}{listed} sampled at "
        f"{hertz(measure.sfreq_ for measure in measures)}."
    )


def _with_scope(step: _Step, measures: list[Any]) -> str:
    """Name the measures that a step applies to, unless that is all of them."""
    is_general = len(step.measures) in (0, len(measures))
    if not step.text or is_general or step.is_a_measure:
        return step.text
    return f"This applies to {in_words(map(title, step.measures))} alone. {step.text}"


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


def _amounts(steps: list[_Step]) -> str:
    """Say how many seconds stand behind a value, for each kind of row."""
    by_unit: dict[str, list[Array]] = {}
    for step in steps:
        if step.epochs is not None:
            unit = "window" if step.epochs.are_windows else "epoch"
            unit = "recording" if step.epochs.is_pooled else unit
            seconds = _seconds(step.measures[0], step.epochs)
            by_unit.setdefault(counted(step.epochs.n_rows, unit), []).append(seconds)

    sentences = []
    for rows, parts in by_unit.items():
        measured, recorded = np.concatenate(parts, axis=1)
        is_used = measured > 0
        if not is_used.any():
            sentences.append(f"The {rows} had no usable signal.")
            continue
        least, median, most = np.percentile(measured[is_used], [0, 50, 100])
        spread = f"{least:.4g} to {most:.4g} s (median {median:.4g} s)"
        amount = spread if least < most else f"{most:.4g} s"
        left_out = 1 - measured.sum() / recorded.sum()
        sentences.append(
            f"In the {rows}, each value rests on {amount} of signal, and "
            f"{_percent(left_out)} of the signal was left out."
        )
        if not is_used.all():
            sentences.append(f"Nothing was left of {_percent(np.mean(~is_used))} of the traces.")
    return " ".join(sentences)


def _percent(share: float) -> str:
    if share < 1e-9:
        return "none"
    two_digits = float(f"{100 * share:.2g}")  # through a float, so that 100 is not "1e+02"
    return f"{two_digits:g}%"


def _seconds(measure: Any, epochs: EpochSet) -> Array:
    """Return the seconds measured and those between tmin and tmax, (2, n_rows * n_pairs)."""
    rows = measure._admit(epochs)
    framing = measure._layout().framing
    n_frames = count_frames(rows, measure._layout().pairs, framing)
    n_frames = np.minimum(n_frames, framing.n_in(rows.epochs.n_wanted or rows.longest))
    n_measured = np.where(n_frames > 0, (n_frames - 1) * framing.step + framing.length, 0)
    n_recorded = np.broadcast_to(rows.measured[:, np.newaxis], n_frames.shape)
    return np.array([n_measured.ravel(), n_recorded.ravel()]) / measure.sfreq_
