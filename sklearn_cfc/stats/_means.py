"""What is tested: each cell's mean of the features, on their scale, and of their controls."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._utils.checks import check_name
from .._utils.doubts import doubt
from .._utils.types import Array
from ._design import mean_by


class Tables(NamedTuple):
    """A study's rows. NaN stands for what was not measured."""

    features: pd.DataFrame  # a line for each, as in features_
    #: For each feature: ``is_square``, ``has_unit``, ``is_undirected``; ``is_broken``, if the
    #: copies break it; and ``seed_rhythm`` and ``target_rhythm``, its columns of ``power``, or -1.
    traits: pd.DataFrame
    values: Array  # (n_rows, n_features)
    copies: list[Array]  # the same of each band-shifted copy, if there are any
    power: Array  # (n_rows, n_rhythms), as logarithms
    background: Array

    def take_rows(self, rows: Array) -> "Tables":
        return self._replace(
            values=self.values[rows],
            copies=[copy[rows] for copy in self.copies],
            power=self.power[rows],
            background=self.background[rows],
        )


class Means(NamedTuple):
    """Arrays of (n_cells, n_features). A control that is not to be run has NaN for a feature."""

    is_log: Array  # (n_features,)
    values: Array
    beyond_copies: Array
    beyond_power: Array  # to be tested with the covariates
    covariates: Array  # (n_covariates, n_cells, n_features)

    def take_features(self, features: Array) -> "Means":
        return Means._make(field[..., features] for field in self)


def choose_logarithms(scale: Any, tables: Tables) -> Array:
    """Tell which features are tested by their logarithm."""
    scale = "linear" if scale is None else check_name(scale, "scale", ("auto", "linear", "log"))
    is_positive = np.count_nonzero(tables.values <= 0, axis=0) == 0
    if scale != "log":
        return is_positive & tables.traits["is_square"].to_numpy(bool) & (scale == "auto")
    if not is_positive.any():
        raise ValueError("scale='log' needs positive values, and no feature has only those.")
    if not is_positive.all():
        doubt(
            "scale",
            f"{np.sum(~is_positive)} features are not always positive, so they are tested as they "
            "are. The column scale tells which.",
        )
    return is_positive


def cell_means(tables: Tables, cell_of_row: Array, is_log: Array) -> Means:
    """Average the rows of each cell. Logarithms are taken first.

    A feature's covariates are how far the power in its two bands stands over the background. If the
    feature grows with the signal's scale, the absolute power in those bands joins them.
    """
    values = tables.values
    on_scale = np.log(values, out=values.copy(), where=is_log)
    means = mean_by(cell_of_row, on_scale)
    is_broken = tables.traits["is_broken"].to_numpy(bool) & bool(tables.copies)
    excess = mean_by(cell_of_row, _excess(tables, is_log)) if is_broken.any() else means

    rhythms = tables.traits[["seed_rhythm", "target_rhythm"]].to_numpy().T
    has_power = (rhythms >= 0).all(axis=0)
    covariates = np.empty((0, *means.shape))
    if has_power.any():
        over_background = _standard(mean_by(cell_of_row, tables.power - tables.background))
        covariates = over_background[:, rhythms].swapaxes(0, 1)
        has_unit = tables.traits["has_unit"].to_numpy(bool)
        if has_unit.any():
            absolute = _standard(mean_by(cell_of_row, tables.power))[:, rhythms].swapaxes(0, 1)
            covariates = np.concatenate([covariates, absolute * has_unit])
    return Means(
        is_log,
        means,
        np.where(is_broken, excess, np.nan),
        np.where(has_power, np.where(is_broken, excess, means), np.nan),
        covariates,
    )


def _excess(tables: Tables, is_log: Array) -> Array:
    """Return each value minus its mean in the copies, (n_rows, n_features).

    A copy of a square lies near 0, where the logarithm is mostly noise. So the feature's mean is
    added first, to the original and the copies alike.
    """
    offset = mean_by(np.zeros(len(tables.values), int), tables.values)

    def on_scale(values: Array) -> Array:
        return np.log(np.maximum(values, 0) + offset, out=values.copy(), where=is_log)

    return on_scale(tables.values) - sum(map(on_scale, tables.copies)) / len(tables.copies)


def _standard(means: Array) -> Array:
    """Centre columns, and scale them to a spread of 1. What does not vary becomes 0."""
    everyone = np.zeros(len(means), int)
    centred = means - mean_by(everyone, means)
    spread = np.sqrt(mean_by(everyone, centred**2))
    return centred / np.where(spread > 1e-9, spread, np.inf)
