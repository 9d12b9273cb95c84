"""Scoring each held-out group by itself, so that the groups' weighted mean is balanced."""

import warnings
from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from sklearn.metrics import check_scoring

from .._input.epochs import split_by
from .._utils.types import Array
from ..stats._design import Design
from ._stack import ClassStack, DoseStack

_REMEDIES = {
    False: "Leave scoring at its default, or use 'neg_log_loss'.",
    True: "Leave scoring at its default, or use 'neg_mean_squared_error'.",
}


_NAMES = {"r2": "R squared", "roc_auc": "area under the ROC curve", "f1": "F1 score"}


class Scoring(NamedTuple):
    """A score's name, and ``score(stack, evidence, y, row_weights)`` for the rows of one group."""

    name: str
    score: Callable[[Any, Array, Array, Array], float]


def row_weights(design: Design) -> Array:
    """Return weights that give each class the same total, and each group in it the same share.

    For a dose, each group has the same total. The weights add up to 1.
    """
    if design.is_dose:
        n_rows_of_group = np.bincount(design.group_of_row)
        return 1 / (design.n_groups * n_rows_of_group[design.group_of_row])
    n_rows_of_cell = np.bincount(design.cell_of_row)
    n_groups_of_class = design.n_groups_of_level[design.level_of_row]
    return 1 / (len(design.levels) * n_groups_of_class * n_rows_of_cell[design.cell_of_row])


def make_scoring(scoring: Any, model: Any, design: Design) -> Scoring:
    """Return how to score a group, or refuse a score that some group cannot define."""
    if design.is_dose and scoring is None:
        return Scoring("negative mean absolute error", _negative_absolute_error)
    if not design.is_dose and scoring in (None, "balanced_accuracy"):
        return Scoring("balanced accuracy", _accuracy)
    if not design.is_dose and scoring == "neg_log_loss":
        return Scoring("negative log loss", _negative_log_loss)
    if not isinstance(scoring, str) and not callable(scoring):
        raise TypeError(f"scoring must be one name or one callable, not {scoring!r}.")

    scorer = check_scoring(model, scoring)
    _check_scorer(scorer, scoring, design)
    name = "score"
    if isinstance(scoring, str):
        name = _NAMES.get(scoring, scoring.replace("neg_", "negative ").replace("_", " "))
    return Scoring(name, lambda stack, evidence, y, _: scorer(stack, evidence, y))


def _accuracy(stack: ClassStack, evidence: Array, y: Array, weights: Array) -> float:
    return weights @ (stack.predict(evidence) == y) / weights.sum()


def _negative_log_loss(stack: ClassStack, evidence: Array, y: Array, weights: Array) -> float:
    probabilities = stack.predict_proba(evidence)
    of_the_truth = probabilities[np.arange(len(y)), np.searchsorted(stack.classes_, y)]
    return weights @ np.log(np.maximum(of_the_truth, np.finfo(float).eps)) / weights.sum()


def _negative_absolute_error(stack: DoseStack, evidence: Array, y: Array, weights: Array) -> float:
    return -weights @ np.abs(stack.predict(evidence) - y) / weights.sum()


def _check_scorer(scorer: Any, scoring: Any, design: Design) -> None:
    """Try good and bad predictions on every group: a score must tell them apart."""
    y = design.labels
    stack: Any
    if design.is_dose:
        stack = DoseStack()
        truth = y.reshape(-1, 1, 1)
        # The farthest dose is the worst guess. A perfect one would be a special case for R².
        bad = np.where(truth > y.mean(), y.min(), y.max())
        good = truth + 0.01 * (bad - truth)
    else:
        stack = ClassStack()
        truth = (y[:, np.newaxis] == np.unique(y))[:, np.newaxis].astype(float)
        good = truth
        bad = np.roll(truth, 1, axis=-1)
    stack.fit(truth, y, len(y) * row_weights(design))

    for rows in split_by(design.group_of_row):
        try:
            with warnings.catch_warnings(action="ignore"):
                scores = np.array(
                    [scorer(stack, evidence[rows], y[rows]) for evidence in (good, bad)], float
                )
            if np.isfinite(scores).all() and scores[0] != scores[1]:
                continue
            reason = f"right and wrong predictions score {scores[0]:.3g} and {scores[1]:.3g}"
        except (AttributeError, ValueError) as error:
            reason = str(error).rstrip(".")
        group = design.group_names.tolist()[design.group_of_row[rows[0]]]
        raise ValueError(
            f"scoring={scoring!r} is undefined for a single group: {group!r} has "
            f"{len(np.unique(y[rows]))} value(s) of y, and {reason}. Each group is scored by "
            f"itself. {_REMEDIES[design.is_dose]}"
        )
