"""Whether a gain is real.

Flipping the signs of the groups' gains takes them as independent. They are not, since each group
helps to train the models that score the others, and so that test alone rejects too often where
the labels mean nothing. A gain therefore needs a second test as well, which is exact in just that
case: the coupling features must follow the labels more closely than they follow shuffled ones.
"""

from typing import NamedTuple

import numpy as np
from scipy import stats

from .._utils.types import Array
from ..stats._design import Design, mean_by
from ._cross_validation import GroupScores
from ._gaps import fill_gaps

_N_SHUFFLES = 1999
_BATCH_VALUES = 2**22


class Gain(NamedTuple):
    """What coupling adds to the mean score of power."""

    size: float
    interval: tuple[float, float]  # 95%, from Student's t
    pvalue: float


def judge_gain(scores: GroupScores, association: float, rng: np.random.RandomState) -> Gain:
    """Judge the gain, given the p-value from ``association_pvalue``."""
    if "power" not in scores.table:
        return Gain(np.nan, (np.nan, np.nan), np.nan)
    gains = (scores.table["both"] - scores.table["power"]).to_numpy()
    size = float(scores.weights @ gains)
    error = stats.sem((gains - size) * scores.weights * len(gains))
    margin = float(error * stats.t.ppf(0.975, len(gains) - 1))
    pvalue = max(sign_flip_pvalue(gains, scores.weights, rng), association)
    return Gain(size, (size - margin, size + margin), pvalue)


def judge_coupling(scores: GroupScores, association: float, rng: np.random.RandomState) -> float:
    """Return the p-value of coupling alone against chance, from the same two tests."""
    leads = (scores.table["coupling"] - scores.table["chance"]).to_numpy()
    return max(sign_flip_pvalue(leads, scores.weights, rng), association)


def sign_flip_pvalue(gains: Array, weights: Array, rng: np.random.RandomState) -> float:
    """Return the one-sided p-value of the weighted mean gain."""
    result = stats.permutation_test(
        (gains * weights,),
        np.sum,
        permutation_type="samples",
        alternative="greater",
        random_state=rng,
    )
    return float(result.pvalue)


def association_pvalue(
    features: Array, design: Design, rng: np.random.RandomState, with_spread: bool = False
) -> float:
    """Test whether features (n_rows, n_features) follow the labels, by shuffling the labels.

    It looks for a little in many features, for a lot in one, and for a direction that a large
    variance hides. ``with_spread`` also looks for differences in spread, as a non-linear model can.
    """
    features = fill_gaps(features, design, np.arange(len(features)))
    features = features[:, np.ptp(features, axis=0) > 1e-12 * np.abs(features).max(axis=0)]
    if not features.size:
        return 1.0
    standard = (features - features.mean(axis=0)) / features.std(axis=0)
    if with_spread:
        standard = np.hstack([standard, np.abs(standard)])
    targets = _cell_targets(design)
    unshuffled = np.arange(len(targets))
    orders = np.vstack([unshuffled, design.shuffled_cells(_N_SHUFFLES, rng)])

    views = _views(mean_by(design.cell_of_row, standard), design)
    strengths = np.hstack([_strengths(view, targets, orders) for view in views])
    spread = strengths.std(axis=0)
    varies = spread > 1e-9 * strengths.max(axis=0)
    zscores = (strengths - strengths.mean(axis=0)) / np.where(varies, spread, np.inf)
    largest = zscores.max(axis=1)
    return float(np.mean(largest >= largest[0] - 1e-9))


def _cell_targets(design: Design) -> Array:
    """Return what the features might follow, (n_cells, n_targets), with a mean of 0."""
    if design.is_dose:
        targets = design.levels[design.level_of_cell, np.newaxis].astype(float)
    else:
        targets = np.eye(len(design.levels))[design.level_of_cell]
    targets = stats.zscore(targets)
    return targets[:, 1:] if targets.shape[1] == 2 else targets  # one class implies the other


def _views(means: Array, design: Design) -> list[Array]:
    """Return the cells' means as they differ within groups and between them, where labels do."""
    groups = design.group_of_cell
    membership = (groups == np.arange(design.n_groups)[:, np.newaxis]).astype(float)
    group_means = membership @ means / design.n_levels_of_group[:, np.newaxis]
    views = []
    if design.varies != "between":
        views.append(means - group_means[groups])
    if design.varies != "within" or design.n_groups_of_level.min() < design.n_groups:
        views.append(means - means.mean(axis=0))
    return views


def _strengths(view: Array, targets: Array, orders: Array) -> Array:
    """Return three measures of how (n_cells, n_features) follows each order of the targets."""
    patterns, sizes, _ = np.linalg.svd(view, full_matrices=False)
    variances = sizes**2
    ridge = variances.mean() / 10 + np.finfo(float).tiny
    whitened_variances = variances / (variances + ridge)
    lengths = np.linalg.norm(view, axis=0)
    unit_features = view / np.where(lengths > 0, lengths, np.inf)

    strengths = []
    n_batches = 1 + len(orders) * max(view.shape) // _BATCH_VALUES
    for batch in np.array_split(orders, n_batches):
        shuffled = [target[batch] for target in targets.T]  # each is (n_orders, n_cells)
        in_patterns = sum((target @ patterns) ** 2 for target in shuffled)
        in_features = sum((target @ unit_features) ** 2 for target in shuffled)
        in_many = in_patterns @ variances
        hidden = in_patterns @ whitened_variances
        in_one = np.max(in_features, axis=1)
        strengths.append(np.column_stack([in_many, hidden, in_one]))
    return np.vstack(strengths)
