"""Coupling against a strong baseline, on the same subject-wise folds."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.base import is_classifier
from sklearn.linear_model import LogisticRegression, RidgeCV
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import Bunch

from .._anatomy.parts import seeded_clone
from .._state import current_versions
from .._utils.doubts import doubt, one_line
from .._utils.types import Array
from ..stats._design import Design, mean_by, read_design
from ._cross_validation import Blocks, Evidence, GroupScores, cross_validate, score_groups
from ._folds import Fold, make_folds
from ._inference import association_pvalue, judge_coupling, judge_gain
from ._scoring import Scoring, make_scoring
from ._summary import describe_design, summarise

COLUMNS = ["power", "coupling", "both", "surrogate"]


class Problem(NamedTuple):
    """What is to be decoded, and how. Making one checks all of it, before anything is measured."""

    design: Design
    model: Any
    is_model_given: bool
    folds: list[Fold]
    scoring: Scoring


def pose_problem(
    y: Any,
    groups: Any,
    n_rows: int,
    model: Any,
    cv: Any,
    scoring: Any,
    is_dose: bool | None = None,
    scoring_of_a_dose: str | None = None,
) -> Problem:
    """Read the design, and settle the defaults. A model decides whether ``y`` is a dose."""
    is_model_given = model is not None
    design = read_design(y, groups, n_rows, not is_classifier(model) if is_model_given else is_dose)
    model = model if is_model_given else default_model(design)
    folds = make_folds(cv, design)
    if scoring is None and design.is_dose:
        scoring = scoring_of_a_dose
    score = make_scoring(scoring, model, design)
    _doubt_few_groups(design)
    return Problem(design, model, is_model_given, folds, score)


def default_model(design: Design) -> Any:
    """Return a linear model that bears many noisy features."""
    if design.is_dose:
        return make_pipeline(StandardScaler(), RidgeCV(np.logspace(0, 5, 11)))
    # scikit-learn 1.10 gives the penalty as alpha, and deprecates its inverse, C.
    penalty = {"alpha": 10.0} if "alpha" in LogisticRegression().get_params() else {"C": 0.1}
    classifier = LogisticRegression(**penalty, class_weight="balanced", max_iter=1000)
    return make_pipeline(StandardScaler(), classifier)


def compare_blocks(
    blocks: Blocks,
    features: pd.DataFrame,
    associated: Array,
    problem: Problem,
    seed: int,
    rng: np.random.RandomState,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> Bunch:
    """Return the result of ``compare_with_power``.

    ``features`` describes the fixed coupling. ``associated`` are features (n_rows, n_columns) that
    were made without labels, for the test of association.
    """
    design = problem.design
    coupling = blocks.fixed["coupling"]
    association = association_pvalue(associated, design, rng, with_spread=problem.is_model_given)
    model = seeded_clone(problem.model, seed)
    evidence = cross_validate(blocks, design, problem.folds, model, n_jobs, verbose)
    scores = score_groups(evidence, design, problem.folds, problem.scoring)
    gain = judge_gain(scores, association, rng)
    pvalue_coupling = judge_coupling(scores, association, rng)
    summary = summarise(design, scores, problem.scoring.name, gain, pvalue_coupling, rng)

    as_given = pd.Index(design.group_names[design.groups_as_given], name="group")
    table = scores.table.loc[as_given[as_given.isin(scores.table.index)]]
    table = table.reindex(columns=[*COLUMNS, "band_shifted"])
    return Bunch(
        summary=summary,
        design=describe_design(design),
        scores=table[COLUMNS].copy(),
        band_shifted=table["band_shifted"].copy(),
        mean_scores=scores.means().reindex([*COLUMNS, "band_shifted", "chance"]),
        gain=gain.size,
        gain_interval=gain.interval,
        pvalue=gain.pvalue,
        pvalue_coupling=pvalue_coupling,
        predictions=_predictions(scores, design),
        patterns=_patterns(coupling, features, evidence, problem),
        procedure={
            "kind": "decoding",
            "versions": current_versions(),
            "score": problem.scoring.name,
            "is_dose": design.is_dose,
            "levels": design.levels.tolist(),
            "model": one_line(problem.model) if problem.is_model_given else None,
            "n_folds": len(problem.folds),
            "n_groups": design.n_groups,
            "n_scored": len(scores.table),
            "n_features": len(features),
            "blocks": list(scores.table),
        },
    )


def _predictions(scores: GroupScores, design: Design) -> pd.DataFrame:
    """Return a line for each row, with its label and each model's prediction."""
    predicted = scores.predictions
    if not design.is_dose:  # the models know some classes only by their numbers
        known_as = np.unique(design.labels)
        level_of = design.level_of_row[np.unique(design.labels, return_index=True)[1]]
        predicted = predicted.apply(
            lambda labels: design.levels[level_of[known_as.searchsorted(labels)]]
        )
    table = predicted.reindex(range(len(design.labels)), columns=[*COLUMNS, "band_shifted"])
    table.insert(0, "group", design.group_names[design.group_of_row])
    table.insert(1, "true", design.levels[design.level_of_row])
    return table


def _patterns(
    coupling: Array, features: pd.DataFrame, evidence: list[Evidence], problem: Problem
) -> pd.DataFrame:
    """Correlate each feature with the held-out evidence, in the rows that have the feature."""
    design = problem.design
    rows = np.concatenate([fold.test for fold in problem.folds])
    outputs = np.vstack(
        [of_fold["coupling"][fold.test] for of_fold, fold in zip(evidence, problem.folds)]
    )
    # Where every subject gives several labels, their own level is no part of the pattern.
    centred_in = design.group_of_row[rows] * (design.varies == "within")
    values = coupling[rows] - mean_by(centred_in, coupling[rows])[centred_in]
    outputs = outputs - mean_by(centred_in, outputs)[centred_in]
    is_known = ~np.isnan(values)
    values = np.where(is_known, values, 0)
    sizes = np.sqrt(((outputs**2).T @ is_known) * np.sum(values**2, axis=0))
    correlations = outputs.T @ values / np.where(sizes > 0, sizes, np.nan)

    # The outputs are in the sorted order of the labels, which categories need not be in.
    levels = design.level_of_row[np.unique(design.labels, return_index=True)[1]]
    if design.is_dose or len(levels) == 2:
        return features.assign(pattern=correlations[0 if design.is_dose else levels.argmax()])
    tables = [
        features.assign(**{"class": design.levels[levels[output]], "pattern": correlations[output]})
        for output in levels.argsort()
    ]
    return pd.concat(tables, ignore_index=True)


def _doubt_few_groups(design: Design) -> None:
    has_two_classes = len(design.levels) == 2
    if design.varies == "between":
        fewest = 7 if has_two_classes else 5
    else:
        fewest = 6 if has_two_classes and design.varies == "within" else 5
    if design.n_groups < fewest:
        doubt(
            "few groups",
            f"With {design.n_groups} groups, p cannot reach 0.05 however large the gain is. This "
            f"design needs {fewest} or more. The scores still hold.",
        )
