"""Folds that hold out whole groups, and leave every class to learn from."""

import numbers
from typing import Any, NamedTuple

import numpy as np
from sklearn.model_selection import GroupKFold, StratifiedGroupKFold, check_cv

from .._utils.checks import as_scalar, check_count
from .._utils.types import Array
from ..stats._design import AS_A_DOSE, Design

#: The training rows and the test rows.
Split = tuple[Array, Array]

_N_FOLDS = 8
_N_INNER_FOLDS = 5
_FEWEST_GROUPS = 4
_FEWEST_IN_A_CLASS = 3  # one to test, one to weigh the models on, and one to fit them on


class Fold(NamedTuple):
    """Row numbers. The ``inner`` splits divide the training rows again."""

    train: Array
    test: Array
    inner: list[Split]

    @property
    def splits(self) -> list[Split]:
        """The inner splits, and then the fold's own."""
        return [*self.inner, (self.train, self.test)]


def make_folds(cv: Any, design: Design) -> list[Fold]:
    """Return the folds that ``cv`` asks for, or refuse those on which nothing can be learned."""
    _check_sizes(design)
    cv = as_scalar(cv)
    if cv is None:
        splits = _split_groups(design, _default_n_folds(design, _N_FOLDS))
    elif isinstance(cv, numbers.Real):
        splits = _split_groups(design, check_count(cv, "cv", 2))
    else:
        splits = _given_splits(cv, design)

    tested = np.concatenate([test for _, test in splits])
    if design.take(tested).n_groups < 2:
        raise ValueError("cv holds out only one group, and a gain needs more to be judged by.")
    return [Fold(train, test, _inner_splits(design, train)) for train, test in splits]


def _check_sizes(design: Design) -> None:
    if design.n_groups < _FEWEST_GROUPS:
        raise ValueError(
            f"A comparison needs {_FEWEST_GROUPS} or more groups, but there are {design.n_groups}."
        )
    counts = design.n_groups_of_level
    if not design.is_dose and counts.min() < _FEWEST_IN_A_CLASS:
        could_be_a_dose = design.levels.dtype.kind in "iu" and len(counts) > 2
        raise ValueError(
            f"The class {design.levels[counts.argmin()]} is in only {counts.min()} of the groups. "
            f"Each class must be in {_FEWEST_IN_A_CLASS} or more, to be learned in some and tested "
            "in another. Leave it out, or merge it with another class."
            + (AS_A_DOSE if could_be_a_dose else "")
        )


def _default_n_folds(design: Design, most: int) -> int:
    """Between groups, a fold that lacks a class would be scored by a model that favours it."""
    if design.is_dose or design.varies != "between":
        return most
    return min(most, design.n_groups_of_level.min())


def _split_groups(design: Design, n_folds: int) -> list[Split]:
    """Spread the labels evenly over the folds, so that every class is left to learn from."""
    n_folds = min(n_folds, design.n_groups)
    levels = design.level_of_row
    groups = design.group_of_row
    if design.varies == "within":
        can_stratify = not design.is_dose and np.bincount(levels).min() >= n_folds
        splitter = StratifiedGroupKFold(n_folds) if can_stratify else GroupKFold(n_folds)
        splits = [split for split in splitter.split(levels, levels, groups) if len(split[1])]
    else:
        splits = _deal_groups(design, n_folds)
    if design.is_dose or all(_has_all_classes(design, train) for train, _ in splits):
        return splits
    return _deal_groups(design, design.n_groups)  # holding out one group spares every class


def _deal_groups(design: Design, n_folds: int) -> list[Split]:
    """Line the groups up by their mean label, and deal them to the folds like cards."""
    mean_levels = np.bincount(design.group_of_cell, design.level_of_cell) / design.n_levels_of_group
    place_in_line = np.argsort(np.argsort(mean_levels, kind="stable"))
    fold_of_row = place_in_line[design.group_of_row] % n_folds
    return [
        (np.flatnonzero(fold_of_row != fold), np.flatnonzero(fold_of_row == fold))
        for fold in range(n_folds)
    ]


def _has_all_classes(design: Design, rows: Array) -> bool:
    return len(np.unique(design.level_of_row[rows])) == len(design.levels)


def _given_splits(cv: Any, design: Design) -> list[Split]:
    """Take the user's splits, if they hold out whole groups."""
    groups = design.group_of_row
    names = design.group_names[groups]
    splits = []
    for train, test in check_cv(cv).split(design.labels, design.labels, names):
        shared = np.intersect1d(groups[train], groups[test])
        if len(shared):
            raise ValueError(
                f"cv has the group {design.group_names.tolist()[shared[0]]!r} in both the training "
                "and the test rows. Use a splitter that holds out whole groups, such as GroupKFold."
            )
        splits.append((np.sort(train), np.sort(test)))
    return [(train, test) for train, test in splits if len(test)]


def _inner_splits(design: Design, train: Array) -> list[Split]:
    """Split a fold's training rows by their groups. The rows keep their numbers among all."""
    training = design.take(train)
    if design.is_dose:
        fewest = 2 if design.varies == "within" else 3
        is_enough = training.n_groups >= fewest
        need = f"{fewest} or more groups"
    else:
        is_enough = _has_all_classes(design, train) and training.n_groups_of_level.min() >= 2
        need = "every class in 2 or more groups"
    if not is_enough:
        raise ValueError(
            f"cv leaves a fold with too little to learn from: its training rows need {need}. "
            "Use more folds, or leave cv at its default."
        )
    splits = _split_groups(training, _default_n_folds(training, _N_INNER_FOLDS))
    return [(train[fitted], train[held_out]) for fitted, held_out in splits]
