"""From a model to its design matrix and its contrasts.

A *cell* is all the rows of one subject that agree in every variable. Each cell gives one mean.
Factors are coded to sum to zero and numbers are centred, so that a main effect is an average over
the other variables.
"""

import functools
import itertools
import math
from collections.abc import Mapping
from typing import Any, NamedTuple

import numpy as np

from .._utils.checks import as_scalar
from .._utils.doubts import listing
from .._utils.types import Array
from ._design import mean_by
from ._variables import Model, Term, Variable, as_factor

#: The share of its variance that must lie within subjects for a term to be tested there.
_MOSTLY_WITHIN = 0.2


class Contrast(NamedTuple):
    """One effect of a term."""

    name: str  # as "20 - 0"
    words: str  # as "20 minus 0"
    weights: Array  # (n_columns,), of the design matrix
    step: float = 1.0  # the change in its slopes that a standardised effect is for
    is_slope: bool = False  # whether the effect is for each unit of a number


class Cells(NamedTuple):
    """The design, with a line for each cell."""

    model: Model  # whose variables have a value for each cell
    cell_of_row: Array
    group_of_cell: Array  # ascending
    group_names: Array
    matrix: Array  # (n_cells, n_columns); the first column is the intercept
    columns_of: dict[Term, slice]

    @property
    def n_groups(self) -> int:
        return len(self.group_names)

    def centred(self, columns: Array) -> Array:
        """Take each subject's mean out of (n_cells, n_columns)."""
        return columns - mean_by(self.group_of_cell, columns)[self.group_of_cell]

    def share_within(self, name: str) -> float:
        """Return the share of a variable's variance that lies within subjects."""
        columns = self.matrix[:, self.columns_of[(name,)]]
        return float(np.sum(self.centred(columns) ** 2) / np.sum((columns - columns.mean(0)) ** 2))

    def is_within(self, term: Term) -> bool:
        """Tell whether a term is tested within subjects."""
        return any(self.share_within(name) >= _MOSTLY_WITHIN for name in term)

    def factors_between(self, term: Term) -> list[Variable]:
        """Return a term's factors, and numbers with two values, that sort subjects into groups."""
        variables = [self.model.variables[name] for name in term]
        factors = [x for x in variables if x.levels or len(np.unique(x.values)) == 2]
        return [factor for factor in factors if not self.is_within((factor.name,))]

    def class_of_group(self, term: Term) -> Array:
        """Number the subjects by their levels of those factors."""
        first_cells = np.unique(self.group_of_cell, return_index=True)[1]
        codes = [np.zeros((self.n_groups, 1))]
        codes += [factor.values[first_cells] for factor in self.factors_between(term)]
        return np.unique(np.hstack(codes), axis=0, return_inverse=True)[1].ravel()


def make_cells(model: Model, group_of_row: Array, group_names: Array) -> Cells:
    """Find the cells, and build the design matrix.

    After the intercept, each term has a block of columns. That of an interaction holds the products
    of its variables' columns.
    """
    keys = np.column_stack(
        [group_of_row, *(variable.values for variable in model.variables.values())]
    )
    _, first_rows, cell_of_row = np.unique(keys, axis=0, return_index=True, return_inverse=True)
    variables = {name: variable.take(first_rows) for name, variable in model.variables.items()}
    for name, variable in variables.items():
        if not np.ptp(variable.values, axis=0).all():
            raise ValueError(
                f"{name} is {variable.labels()[0]} in every row, so it has no effect to estimate. "
                "Leave it out."
            )

    blocks = [np.ones((len(first_rows), 1))]
    columns_of = {}
    for term in model.tested + model.held:
        start = sum(block.shape[1] for block in blocks)
        blocks.append(functools.reduce(_interact, (_coded(variables[name]) for name in term)))
        columns_of[term] = slice(start, start + blocks[-1].shape[1])
    return Cells(
        model._replace(variables=variables),
        cell_of_row.ravel(),
        group_of_row[first_rows],
        group_names,
        np.hstack(blocks),
        columns_of,
    )


def _sum_coding(n_levels: int) -> Array:
    """Return each level's line of the design matrix, (n_levels, n_levels - 1)."""
    return np.vstack([np.eye(n_levels - 1), -np.ones(n_levels - 1)])


def _coded(variable: Variable) -> Array:
    """Return a variable's columns: a factor's sum coding, or numbers with mean 0 and spread 1."""
    if variable.levels is not None:
        return _sum_coding(len(variable.levels))[variable.values[:, 0]]
    return (variable.values - variable.values.mean(axis=0)) / variable.values.std(axis=0)


def _interact(first: Array, second: Array) -> Array:
    """Multiply each column of the first by each of the second."""
    return (first[:, :, np.newaxis] * second[:, np.newaxis]).reshape(len(first), -1)


def check_reference(reference: Any, model: Model) -> dict[str, int]:
    """Return the position of each factor's reference level."""
    if reference is None:
        return {}
    if not isinstance(reference, Mapping):
        raise TypeError(f'reference must be a dict such as {{"dose": 0}}, not {reference!r}.')
    positions = {}
    for name, level in reference.items():
        name = (
            str(name).removeprefix("C(").removesuffix(")") if name not in model.variables else name
        )
        if not any(name in term for term in model.tested):
            raise ValueError(f"reference names {name!r}, which is not in the formula.")
        levels = model.variables[name].levels
        if levels is None:
            raise ValueError(
                f"reference names {name!r}, which is read as a slope. To compare its levels, write "
                f"{as_factor(name)} in the formula."
            )
        if as_scalar(level) not in levels:
            raise ValueError(
                f"reference has {level!r} for {name}, whose levels are {listing(levels, 12, repr)}."
            )
        positions[name] = levels.index(as_scalar(level))
    return positions


def contrasts_of(cells: Cells, term: Term, reference: Mapping[str, int]) -> list[Contrast]:
    """Return a term's effects: for each of its factors two levels, and for each number a slope."""
    by_variable = [_contrasts(cells.model.variables[name], reference.get(name)) for name in term]
    contrasts = []
    for parts in itertools.product(*by_variable):
        weights = np.zeros(cells.matrix.shape[1])
        weights[cells.columns_of[term]] = functools.reduce(
            np.kron, (part.weights for part in parts)
        )
        name = parts[0].name
        words = parts[0].words
        if len(parts) > 1:
            name = " x ".join(f"({part.name})" for part in parts)
            words = f"the interaction of {' with '.join(part.words for part in parts)}"
        step = math.prod(part.step for part in parts)
        is_slope = any(part.is_slope for part in parts)
        contrasts.append(Contrast(name, words, weights, step, is_slope))
    return contrasts


def _contrasts(variable: Variable, reference: int | None) -> list[Contrast]:
    """Return contrasts whose weights are for the variable's own columns."""
    if variable.levels is None:
        spreads = variable.values.std(axis=0)
        numbers = [""] if len(spreads) == 1 else [f"[{k + 1}]" for k in range(len(spreads))]
        return [
            Contrast(
                f"slope of {variable.name}{number}",
                f"the slope over {variable.name}{number}",
                weights=unit / spread,
                step=spread,
                is_slope=True,
            )
            for number, unit, spread in zip(numbers, np.eye(len(spreads)), spreads)
        ]
    n_levels = len(variable.levels)
    pairs = list(itertools.combinations(range(n_levels), 2))
    if reference is not None:
        pairs = [(reference, other) for other in range(n_levels) if other != reference]
    coding = _sum_coding(n_levels)
    names = [name_level(level) for level in variable.levels]
    return [
        Contrast(
            f"{names[later]} - {names[earlier]}",
            f"{names[later]} minus {names[earlier]}",
            coding[later] - coding[earlier],
        )
        for earlier, later in pairs
    ]


def name_level(level: Any) -> str:
    """Write 20.0 as 20."""
    return f"{level:.10g}" if isinstance(level, float) else str(level)
