"""Reading ``y`` and ``groups``: who gave which condition.

A *group* is a subject. A *cell* is all the rows of one group in one condition, or at one dose.
"""

import numbers
import re
from dataclasses import dataclass
from functools import cached_property
from typing import Any, Literal

import numpy as np
import pandas as pd
from scipy import sparse

from .._input.epochs import split_by
from .._utils.doubts import doubt, listing
from .._utils.types import Array
from ..surrogates._schemes import encode_labels

AS_A_DOSE = " If the numbers are doses or ages, pass them as floats: y.astype(float)."


@dataclass(frozen=True)
class Design:
    """The label and the group of each row."""

    levels: Array  # (n_levels,): the distinct labels, in order
    level_of_row: Array  # (n_rows,): a position in levels
    group_names: Array  # (n_groups,), sorted, so that the order of the rows does not matter
    group_of_row: Array  # (n_rows,): a position in group_names
    is_dose: bool  # whether the labels are amounts, rather than classes

    @property
    def groups_as_given(self) -> Array:
        """The positions in ``group_names``, in the order of the groups' first rows."""
        return pd.unique(self.group_of_row)

    @property
    def n_groups(self) -> int:
        return len(self.group_names)

    @cached_property
    def labels(self) -> Array:
        """The label of each row, as models and scorers get it."""
        if self.is_dose:
            return self.levels[self.level_of_row].astype(float)
        if self.levels.dtype.kind in "fmM":  # scikit-learn does not take 2.5 for a class
            return self.level_of_row
        return self.levels[self.level_of_row]

    @cached_property
    def cell_of_row(self) -> Array:
        """The cell of each row. Cells are ordered by group, and then by level."""
        keys = self.group_of_row * len(self.levels) + self.level_of_row
        return np.unique(keys, return_inverse=True)[1]

    @cached_property
    def first_row_of_cell(self) -> Array:
        return np.unique(self.cell_of_row, return_index=True)[1]

    @property
    def group_of_cell(self) -> Array:
        return self.group_of_row[self.first_row_of_cell]

    @property
    def level_of_cell(self) -> Array:
        return self.level_of_row[self.first_row_of_cell]

    @property
    def n_levels_of_group(self) -> Array:
        return np.bincount(self.group_of_cell)

    @property
    def n_groups_of_level(self) -> Array:
        return np.bincount(self.level_of_cell, minlength=len(self.levels))

    @property
    def varies(self) -> Literal["within", "between", "mixed"]:
        """Where the labels vary: within every group, within none, or within some."""
        has_several = self.n_levels_of_group > 1
        if has_several.all():
            return "within"
        return "mixed" if has_several.any() else "between"

    def take(self, rows: Array) -> "Design":
        """Return the design of some rows, with only the groups and levels that they have."""
        levels, level_of_row = np.unique(self.level_of_row[rows], return_inverse=True)
        groups, group_of_row = np.unique(self.group_of_row[rows], return_inverse=True)
        return Design(
            self.levels[levels], level_of_row, self.group_names[groups], group_of_row, self.is_dose
        )

    def shuffled_cells(self, n_draws: int, rng: np.random.RandomState) -> Array:
        """Return (n_draws, n_cells): the cell whose label each cell gets, if labels mean nothing.

        Groups with the same number of cells exchange their sets of labels, and each group's labels
        are shuffled among its cells. So every draw is a study of the same design.
        """
        n_cells_of_group = self.n_levels_of_group
        first_cell_of_group = n_cells_of_group.cumsum() - n_cells_of_group
        draws = np.empty((n_draws, len(self.group_of_cell)), np.intp)
        for groups in split_by(n_cells_of_group):
            n_cells = n_cells_of_group[groups[0]]
            first_cells = first_cell_of_group[groups, np.newaxis]
            donors = rng.random_sample((n_draws, len(groups))).argsort()
            places = rng.random_sample((n_draws, len(groups), n_cells)).argsort()
            draws[:, first_cells + np.arange(n_cells)] = first_cells[donors] + places
        return draws

    def name_levels(self) -> str:
        """Say what the labels are, as in "2 conditions (closed, open)"."""
        if self.is_dose:
            return f"a dose from {self.levels.min():g} to {self.levels.max():g}"
        names = [str(level) for level in self.levels]
        counts = self.n_groups_of_level
        if counts.min() < self.n_groups:
            names = [f"{name}: {count}" for name, count in zip(names, counts)]
        return f"{len(names)} conditions ({listing(names, 6)})"


def read_design(y: Any, groups: Any, n_rows: int, is_dose: bool | None = None) -> Design:
    """Check the labels and groups. ``is_dose`` settles what numbers are, if the caller knows.

    Otherwise floats with more than two values are a dose. So are whole numbers of which most
    belong to a single group, as ages do: they cannot be classes.
    """
    group_names, group_of_row = number_groups(groups, n_rows)
    are_series = isinstance(y, pd.Series) and isinstance(groups, pd.Series)
    if are_series and set(y.index) == set(groups.index) and list(y.index) != list(groups.index):
        doubt(
            "index",
            "y and groups have the same index in different orders. They are read line by line, in "
            "the order of X. If one of them is not in that order, the result is wrong.",
        )
    levels, level_of_row = read_labels(y, n_rows)
    if len(levels) < 2:
        raise ValueError(f"A comparison needs 2 or more values in y, but all are {levels[0]}.")

    are_numbers = levels.dtype.kind in "iuf"
    if is_dose is None:
        as_classes = Design(levels, level_of_row, group_names, group_of_row, is_dose=False)
        are_private = np.mean(as_classes.n_groups_of_level == 1) > 0.5
        is_dose = are_numbers and len(levels) > 2 and (levels.dtype.kind == "f" or are_private)
    elif is_dose and not (are_numbers or levels.dtype == bool):
        raise ValueError(
            f"A regressor needs numbers, but y holds {listing(levels, 3)}. Pass a classifier."
        )
    return Design(levels, level_of_row, group_names, group_of_row, bool(is_dose))


def number_groups(groups: Any, n_rows: int) -> tuple[Array, Array]:
    """Return the groups' names in order, with "s2" before "s10", and each row's position there."""
    first_seen = encode_labels(groups, "groups", n_rows)
    names = pd.unique(np.ravel(groups))

    def as_words(position: int) -> list[Any]:
        parts = re.split(r"(\d+)", str(names[position]))
        return [[int(part) if k % 2 else part for k, part in enumerate(parts)], parts]

    order = np.array(sorted(range(len(names)), key=as_words))
    return names[order], np.argsort(order)[first_seen]


def mean_by(labels: Array, values: Array) -> Array:
    """Average the rows of (n_rows, n_columns) that share a label from 0 up. NaN takes no part."""
    rows = np.arange(len(values))
    membership = sparse.csr_array((np.ones(len(rows)), (labels, rows)))
    is_missing = np.isnan(values)
    counts = membership @ ~is_missing
    totals = membership @ np.where(is_missing, 0, values)
    return totals / np.where(counts > 0, counts, np.nan)


def read_labels(y: Any, n_rows: int) -> tuple[Array, Array]:
    """Return the distinct labels in order, and each row's position among them."""
    encode_labels(y, "y", n_rows)  # refuses a wrong shape, and missing labels
    labels = np.ravel(y)
    if labels.dtype == object:  # as a column of a DataFrame often is
        are_numbers = all(isinstance(label, numbers.Real | np.bool_) for label in labels)
        labels = np.array(labels.tolist()) if are_numbers else labels.astype(str)
    if labels.dtype.kind == "f" and not np.isfinite(labels).all():
        raise ValueError(f"y is infinite in row {np.argmin(np.isfinite(labels))}.")
    levels, level_of_row = np.unique(labels, return_inverse=True)

    dtype = getattr(y, "dtype", None)
    if isinstance(dtype, pd.CategoricalDtype) and levels.dtype.kind == "U":
        order = np.argsort(dtype.categories.astype(str).get_indexer(levels))
        return levels[order], np.argsort(order)[level_of_row]
    return levels, level_of_row
