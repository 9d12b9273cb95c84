"""Reading formulas: which columns of a table are factors and slopes, and which terms they form."""

import itertools
import re
from typing import Any, NamedTuple

import formulaic
import numpy as np
import pandas as pd

from .._utils.checks import suggest
from .._utils.doubts import listing
from .._utils.types import Array

#: The names of one variable, or of several that interact.
Term = tuple[str, ...]

_MOST_NUMBERED_LEVELS = 6


class Variable(NamedTuple):
    """A factor, or one or more numbers that each have a slope."""

    name: str
    values: Array  # (n_rows, n_columns); for a factor, one column of positions in levels
    levels: list[Any] | None = None
    sources: tuple[str, ...] = ()  # the columns of the table that it is made of

    @classmethod
    def of_column(cls, name: str, column: pd.Series) -> "Variable":
        """Numbers are slopes, and all else is a factor."""
        column = column.infer_objects()
        if pd.api.types.is_numeric_dtype(column) and not pd.api.types.is_bool_dtype(column):
            return cls(name, column.to_numpy(float)[:, np.newaxis], None, (name,))
        factor = pd.Categorical(column).remove_unused_categories()
        return cls(name, factor.codes[:, np.newaxis], factor.categories.tolist(), (name,))

    def take(self, rows: Array) -> "Variable":
        return self._replace(values=self.values[rows])

    def labels(self) -> Array:
        """Return each row's level, or its first number."""
        if self.levels is None:
            return self.values[:, 0]
        return pd.Index(self.levels).to_numpy()[self.values[:, 0]]


class Model(NamedTuple):
    """The terms that are tested, and those that are only held constant."""

    variables: dict[str, Variable]
    tested: list[Term]
    held: list[Term]


def name_term(term: Term) -> str:
    return ":".join(term)


def read_model(formula: Any, covariates: Any, table: pd.DataFrame) -> Model:
    """Evaluate two formulas. An interaction brings its parts, as terms that are held constant."""
    if isinstance(covariates, list | tuple) and all(isinstance(item, str) for item in covariates):
        covariates = " + ".join(covariates) or None
    tested = _parse(formula, "formula")
    given = [] if covariates is None else _parse(covariates, "covariates")
    factors = {factor.expr: factor for term in tested + given for factor in term}
    short_names = [_short_name(expression) for expression in factors]
    names = {
        expression: short if short_names.count(short) == 1 else expression
        for expression, short in zip(factors, short_names)
    }
    variables = {
        name: _evaluate(name, factors[expression], table) for expression, name in names.items()
    }

    tested_terms, given_terms = (
        [tuple(names[factor.expr] for factor in term) for term in terms]
        for terms in (tested, given)
    )
    if twice := [term for term in given_terms if set(term) in map(set, tested_terms)]:
        raise ValueError(f"{name_term(twice[0])} is both tested and a covariate. Name it once.")
    held: list[Term] = []
    for term in tested_terms + given_terms:
        for size in range(1, len(term) + 1):
            for part in itertools.combinations(term, size):
                if set(part) not in map(set, tested_terms + held):
                    held.append(part)
    return Model(variables, tested_terms, held)


def _parse(text: Any, argument: str) -> list[list[Any]]:
    """Return the factors of each term, without the intercept."""
    if not isinstance(text, str):
        raise TypeError(
            f'{argument} must be text such as "dose * eyes", not {type(text).__name__}.'
        )
    try:
        parsed = formulaic.Formula(text.strip().removeprefix("~"))
    except (formulaic.errors.FormulaicError, SyntaxError) as error:
        reason = str(error).splitlines()[0]
        raise ValueError(
            f"{argument}={text!r} cannot be read: {reason} A name with spaces or signs goes in "
            "backticks."
        ) from error
    if not isinstance(parsed, formulaic.SimpleFormula):
        raise ValueError(
            f'{argument}={text!r} must be only the right-hand side, as in "dose * eyes". Every '
            "feature is tested, and the subjects are known from groups."
        )
    terms = [[f for f in term.factors if f.eval_method.name != "LITERAL"] for term in parsed]
    if not any(terms):
        raise ValueError(f"{argument}={text!r} has no terms.")
    return [term for term in terms if term]


def _short_name(expression: str) -> str:
    """Return "dose" for "C(dose)"."""
    match = re.fullmatch(r"C\((?:(\w+)|`([^`]+)`)(?:,.*)?\)", expression)
    return expression if match is None else match[1] or match[2]


def _evaluate(name: str, factor: Any, table: pd.DataFrame) -> Variable:
    """Make a variable of one of formulaic's factors, which is a column or an expression."""
    columns = [str(column) for column in table.columns]
    for needed in map(str, factor.required_variables):
        if needed not in columns:
            raise ValueError(
                f"The formula names {needed!r}, but metadata has only {listing(columns, 12, repr)}."
                f"{suggest(needed, columns)} A name with spaces or signs goes in backticks."
            )
    if factor.expr in columns:
        _check_type(factor.expr, table[factor.expr])
        variable = Variable.of_column(name, table[factor.expr])
    else:
        variable = _evaluate_code(name, factor, table)
    is_missing = ~np.isfinite(variable.values).all(axis=1)
    if variable.levels is not None:
        is_missing = variable.values[:, 0] < 0
    if is_missing.any():
        raise ValueError(
            f"{factor.expr} is missing or infinite in {is_missing.sum()} row(s): "
            f"{listing(np.flatnonzero(is_missing))}. Fill them in, or leave them out with select."
        )
    return variable


def _check_type(name: str, column: pd.Series) -> None:
    """Refuse what would become a factor by accident."""
    if column.dtype.kind in "mM":
        raise ValueError(f"{name} holds dates or times. Turn them into numbers, such as days.")
    if column.dtype.kind == "O" and not isinstance(column.dtype, pd.CategoricalDtype):
        distinct = pd.Series(column.dropna().unique())
        is_number = pd.to_numeric(
            distinct.astype(str).str.replace(",", "."), errors="coerce"
        ).notna()
        is_text = distinct.map(lambda value: isinstance(value, str)).any()
        if is_text and is_number.sum() > max(_MOST_NUMBERED_LEVELS, 0.8 * len(distinct)):
            odd = distinct[~is_number].tolist() or distinct.tolist()
            raise ValueError(
                f"{name} looks like numbers, but is text, such as {listing(odd, 3, repr)}. Convert "
                f"it with pandas.to_numeric, or write {as_factor(name)} if it is a factor."
            )


def as_factor(name: str) -> str:
    """Return the formula that makes a factor of a column."""
    return f"C({name})" if name.isidentifier() else f"C(`{name}`)"


def _evaluate_code(name: str, factor: Any, table: pd.DataFrame) -> Variable:
    """Have formulaic evaluate an expression such as ``C(dose)`` or ``log(age)``."""
    if re.search(r"\b(contr\.|Treatment|Sum|Helmert|Poly|Diff)", factor.expr.partition(",")[2]):
        raise ValueError(
            f"{factor.expr} chooses a coding, but every two levels are compared whatever the "
            f"coding. To compare them with one level, pass reference."
        )
    alone = formulaic.Formula([formulaic.parser.types.Term([factor])])
    try:
        with np.errstate(all="ignore"):
            matrix = formulaic.model_matrix(
                alone, table, context={}, ensure_full_rank=False, na_action="ignore"
            )
    except (formulaic.errors.FormulaicError, TypeError) as error:
        raise ValueError(f"{factor.expr} cannot be evaluated: {error}") from error
    values = matrix.to_numpy(float)
    sources = tuple(sorted(map(str, matrix.model_spec.variables_by_source.get("data", ()))))
    levels = matrix.model_spec.encoder_state[factor.expr][1].get("categories")
    if levels is None:
        return Variable(name, values, None, sources)
    is_used = values.any(axis=0)
    codes = np.where(values.any(axis=1), values[:, is_used].argmax(axis=1), -1)
    used = [level for level, is_so in zip(pd.Index(levels).tolist(), is_used) if is_so]
    return Variable(name, codes[:, np.newaxis], used, sources)
