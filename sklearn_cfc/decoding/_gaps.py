"""Gaps in the features: which features a model may use, and what stands in for a missing value.

A mean in place of a gap is harmless in a few rows. In most rows, it leaves a column that describes
a few subjects, and that outweighs all others once it is scaled. In most rows of one class, it tells
the class. So a feature is used only if it is *common*.
"""

import numpy as np

from .._utils.types import Array
from ..stats._design import Design, mean_by
from ._folds import Fold

_LEAST_SHARE = 0.5


def are_common(features: Array, design: Design, train: Array) -> Array:
    """Tell which columns at least half of the training groups have; with classes, in each class."""
    is_known = ~np.isnan(features[train])
    if is_known.all():
        return np.ones(features.shape[1], bool)
    training = design.take(train)
    if design.is_dose:
        in_group = mean_by(training.group_of_row, is_known) > 0
        return in_group.mean(axis=0) >= _LEAST_SHARE
    in_cell = mean_by(training.cell_of_row, is_known) > 0
    return mean_by(training.level_of_cell, in_cell).min(axis=0) >= _LEAST_SHARE


def fill_gaps(features: Array, design: Design, train: Array) -> Array:
    """Put the training rows' mean in place of NaN. A feature that is not common becomes 0."""
    is_missing = np.isnan(features)
    if not is_missing.any():
        return features
    n_known = np.sum(~is_missing[train], axis=0)
    means = np.nansum(features[train], axis=0) / np.maximum(n_known, 1)
    return np.where(are_common(features, design, train), np.where(is_missing, means, features), 0)


def count_gaps(features: Array, design: Design, folds: list[Fold]) -> tuple[int, int]:
    """Count the features that some fold or inner fold leaves out, and those whose gaps it fills.

    A feature that no row has, such as a masked one, is neither.
    """
    trains = [train for fold in folds for train, _ in fold.splits]
    is_common = np.array([are_common(features, design, train) for train in trains])
    is_missing = np.isnan(features)
    is_left_out = ~is_common.all(axis=0) & ~is_missing.all(axis=0)
    is_filled = is_common.any(axis=0) & is_missing.any(axis=0)
    return int(is_left_out.sum()), int(is_filled.sum())
