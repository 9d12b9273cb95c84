"""Scoring models of power, of coupling and of its controls on the same folds."""

from collections.abc import Callable
from typing import Any, NamedTuple, Protocol

import numpy as np
import pandas as pd
from joblib import parallel_config

from .._input.epochs import split_by
from .._utils.parallel import run_tasks
from .._utils.types import Array
from ..stats._design import Design
from ._folds import Fold
from ._gaps import fill_gaps
from ._scoring import Scoring, row_weights
from ._stack import ClassStack, DoseStack, held_out_evidence

#: For each block, (n_rows, n_outputs): log-probabilities of the classes, or a predicted dose.
Evidence = dict[str, Array]

#: Each column of scores, and the blocks whose models it stacks.
_STACKS = {
    "chance": [],
    "power": ["power"],
    "coupling": ["coupling"],
    "both": ["power", "coupling"],
    "surrogate": ["surrogate"],
    "band_shifted": ["band_shifted"],
    "power+surrogate": ["power", "surrogate"],
    "power+band_shifted": ["power", "band_shifted"],
}


class Learner(Protocol):
    """Makes blocks of features that depend on the rows which they were learned from."""

    def in_fold(self, train: Array, design: Design) -> Callable[[Array], dict[str, Array]]:
        """Return a function from some of these rows to blocks whose labels were only theirs."""


class Blocks(NamedTuple):
    """The features, by the names in ``_STACKS``. Each block is (n_rows, n_features), with NaN."""

    fixed: dict[str, Array]  # made without labels
    learners: list[Learner]  # whose blocks take the place of those


class GroupScores(NamedTuple):
    """The scores of the held-out groups."""

    table: pd.DataFrame  # a row for each group, and a column for each stack
    weights: Array  # (n_groups,), adding up to 1: they give each class the same say
    #: A line for each row that a fold has tested, and a column for each stack.
    predictions: pd.DataFrame

    def means(self) -> pd.Series:
        return self.weights @ self.table


def cross_validate(
    blocks: Blocks,
    design: Design,
    folds: list[Fold],
    model: Any,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> list[Evidence]:
    """Return, for each fold, what a model of each block says of rows that it did not see."""
    arguments = ((blocks, design, fold, model) for fold in folds)
    return list(run_tasks(_run_fold, arguments, len(folds), n_jobs, "Folds" if verbose else None))


def _run_fold(blocks: Blocks, design: Design, fold: Fold, model: Any) -> Evidence:
    """The inner splits give evidence for the training rows, on which the stacks are fitted."""
    y = design.labels
    evidence: Evidence = {}
    with parallel_config("threading", n_jobs=1):  # or small steps would go through a cluster
        makers = [learner.in_fold(fold.train, design) for learner in blocks.learners]
        for train, test in fold.splits:
            learned = {name: block for make in makers for name, block in make(train).items()}
            for name, features in (blocks.fixed | learned).items():
                found = held_out_evidence(model, fill_gaps(features, design, train), y, train, test)
                evidence.setdefault(name, np.zeros((len(y), found.shape[1])))[test] = found
    return evidence


def score_groups(
    evidence: list[Evidence], design: Design, folds: list[Fold], scoring: Scoring
) -> GroupScores:
    """Score every stack whose blocks have been cross-validated."""
    tested = np.unique(np.concatenate([fold.test for fold in folds]))
    weights = np.zeros(len(design.labels))
    weights[tested] = row_weights(design.take(tested))

    by_fold = (
        _score_fold(of_fold, design, fold, scoring, weights)
        for of_fold, fold in zip(evidence, folds)
    )
    tables, predictions = zip(*by_fold)
    table = pd.concat(tables).groupby(level=0).mean()
    group_weights = np.bincount(design.group_of_row, weights)[table.index]
    table.index = pd.Index(design.group_names[table.index], name="group")
    undefined = table.index[~np.isfinite(table).all(axis=1)]
    if len(undefined):
        raise ValueError(
            f"The {scoring.name} is undefined for the group {undefined[0]!r}. Choose another."
        )
    predicted = pd.concat(predictions)
    return GroupScores(table, group_weights, predicted[~predicted.index.duplicated()].sort_index())


def _score_fold(
    evidence: Evidence, design: Design, fold: Fold, scoring: Scoring, weights: Array
) -> tuple[pd.DataFrame, pd.DataFrame]:
    """Return the scores of each group that the fold holds out, and its rows' predictions."""
    y = design.labels
    # The rows of a cell are alike, so a cell counts as one observation.
    training = design.take(fold.train)
    training_weights = row_weights(training) * len(training.group_of_cell)
    held_out = [fold.test[rows] for rows in split_by(design.group_of_row[fold.test])]
    scores = {}
    predictions = {}
    for column, names in _STACKS.items():
        if not set(names) <= set(evidence):
            continue
        models = [evidence[name] for name in names] or [np.zeros_like(evidence["coupling"])]
        stacked = np.stack(models, axis=1)
        stack = _make_stack(design, names)
        stack.fit(stacked[fold.train], y[fold.train], training_weights)
        scores[column] = [
            scoring.score(stack, stacked[rows], y[rows], weights[rows]) for rows in held_out
        ]
        predictions[column] = stack.predict(stacked[fold.test])
    groups = [design.group_of_row[rows[0]] for rows in held_out]
    return pd.DataFrame(scores, index=groups), pd.DataFrame(predictions, index=fold.test)


def _make_stack(design: Design, names: list[str]) -> Any:
    if design.is_dose:
        return DoseStack()
    # Power gets every repair that it would get beside coupling, or the repair would pass for a
    # gain. A group with a single class is scored fairly only by a model that favours no class.
    return ClassStack(move_threshold="power" in names or design.varies != "within")
