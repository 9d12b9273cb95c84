"""Refusing terms that the data cannot estimate, and doubting those with too few subjects."""

import itertools
import math

import numpy as np

from .._utils.doubts import doubt, listing
from .._utils.types import Array
from ._cells import Cells, Contrast, name_level
from ._design import mean_by
from ._regression import judge_contrast
from ._variables import Term, name_term

ALPHA = 0.05
_FEWEST_IN_A_GROUP = 6


def check_estimable(cells: Cells, term: Term, contrasts: list[Contrast]) -> None:
    """Raise an error that says what is in the way of a term's test."""
    for contrast in contrasts:
        is_estimable, is_testable = judge_contrast(cells, term, contrast.weights, cells.matrix)
        subject = f"{name_term(term)} ({contrast.name})"
        if not is_estimable:
            raise ValueError(f"{subject} cannot be estimated: {_obstacle(cells, term, contrast)}")
        if not is_testable:
            raise ValueError(
                f"{subject} cannot be tested: a part of it rests on only one subject, or there are "
                f"too few subjects ({cells.n_groups}) for the terms. Each level needs 2 or more. "
                "Leave out a rare level with select, or use fewer terms."
            )


def _obstacle(cells: Cells, term: Term, contrast: Contrast) -> str:
    """Say why a contrast cannot be estimated, by finding the terms without which it could be."""
    others = [other for other in cells.columns_of if other != term]

    def is_estimable_without(terms: list[Term]) -> bool:
        matrix = cells.matrix.copy()
        for other in terms:
            matrix[:, cells.columns_of[other]] = 0
        return judge_contrast(cells, term, contrast.weights, matrix)[0]

    if not is_estimable_without(others):
        return _empty_cell(cells, term) or (
            "it is confounded with the subjects, as none of them links these levels. Test a part "
            "of the study, with select."
        )
    rivals = list(others)
    for other in others:  # put back every term that does no harm
        if is_estimable_without([rival for rival in rivals if rival != other]):
            rivals.remove(other)
    names = listing([name_term(rival) for rival in rivals])
    gaps = (
        _empty_cell(cells, tuple(dict.fromkeys(term + rival))) for rival in rivals if len(rival) > 1
    )
    return f"it is confounded with {names}. " + next(
        filter(None, gaps), "The data cannot tell their effects apart, so leave one of them out."
    )


def _empty_cell(cells: Cells, term: Term) -> str:
    """Name a combination of a term's levels that no row has, if there is one."""
    factors = [
        factor for name in term if (factor := cells.model.variables[name]).levels is not None
    ]
    present = set(zip(*(factor.values[:, 0].tolist() for factor in factors)))
    for codes in itertools.product(*(range(len(factor.levels or ())) for factor in factors)):
        if len(factors) > 1 and codes not in present:
            levels = (
                f"{factor.name} = {name_level((factor.levels or [])[k])}"
                for factor, k in zip(factors, codes)
            )
            return (
                f"No row has {' and '.join(levels)}. Leave out the interaction, or one of these "
                "levels."
            )
    return ""


def doubt_few_subjects(
    cells: Cells, term: Term, n_groups: int, n_draws: int, correction: str | None, n_tests: int
) -> None:
    """Doubt a test that cannot reach the level, or cannot hold it.

    ``n_groups`` is the number of subjects behind the term's poorest contrast.
    """
    sizes = np.bincount(cells.class_of_group(term))
    is_between = len(sizes) > 1 or not cells.is_within(term)
    if is_between and sizes.min() < _FEWEST_IN_A_GROUP:
        doubt(
            "small group",
            f"The smallest group of {name_term(term)} has only {sizes.min()} subjects. With fewer "
            f"than {_FEWEST_IN_A_GROUP}, p-values are too small: false findings can be twice as "
            "common as the level says.",
            -sizes.min(),
        )

    factor = n_tests if correction in ("fdr", "bonferroni") else 1
    by_subjects = factor * 2.0 ** (1 - n_groups)
    by_draws = factor / (1 + n_draws)
    if by_subjects > ALPHA:
        cause = f"With {n_groups} subjects"
        remedy = "more subjects"
    elif by_draws > ALPHA:
        cause = f"With n_permutations={n_draws}"
        remedy = f"n_permutations={math.ceil(factor / ALPHA)}"
    else:
        return
    if factor > 1:
        cause += f" and correction={correction!r} over {n_tests} tests"
        remedy += ", fewer features, or correction='max'"
    doubt(
        "significance",
        f"{cause}, a single feature cannot reach p = {ALPHA} for {name_term(term)}: its smallest p "
        f"is {min(1, max(by_subjects, by_draws)):.2g}. That needs {remedy}.",
        severity=3,
    )


def doubt_thin_findings(cells: Cells, term: Term, means: Array) -> None:
    """Doubt significant features (n_cells, n_features) that most of some group lacks."""
    class_of_group = cells.class_of_group(term)
    has_feature = ~np.isnan(mean_by(cells.group_of_cell, means))
    counts = np.eye(class_of_group.max() + 1)[class_of_group].T @ has_feature
    is_thin = counts.min(axis=0) < min(_FEWEST_IN_A_GROUP, np.bincount(class_of_group).min())
    if class_of_group.any() and is_thin.any():
        doubt(
            "thin finding",
            f"{is_thin.sum()} of the features that follow {name_term(term)} were measured in as "
            f"few as {counts.min():.0f} subjects of one group. Their p-values may be too small.",
        )
