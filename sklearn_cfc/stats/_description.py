"""Saying how a design was read, and pointing out what may have been meant otherwise."""

import numpy as np

from .._utils.doubts import doubt, listing
from .._utils.types import Array
from ._cells import Cells, name_level
from ._variables import Variable, as_factor, name_term

_MOST_CODES = 6  # distinct whole numbers that may be the codes of a factor
_UNEQUAL = 2.0  # the ratio between numbers of rows above which skewed features suffer


def describe_cells(cells: Cells, has_groups: bool) -> str:
    """Return a sentence for the whole design, and one for each variable."""
    n_rows = len(cells.cell_of_row)
    sentences = [f"The design has {cells.n_groups} subjects and {n_rows} rows."]
    if not has_groups:
        sentences = [f"The design has {n_rows} rows, and no subjects were named."]
    model = cells.model
    tested = {name for term in model.tested for name in term}
    for name, variable in model.variables.items():
        sentences.append(_describe_variable(cells, variable, has_groups, name not in tested))
    if unasked := [name_term(term) for term in model.held if set(term) <= tested]:
        sentences.append(f"The model also holds {listing(unasked, 8)}, untested.")

    constant = [
        term[0] for term in model.held if len(term) == 1 and not cells.share_within(term[0]) > 1e-12
    ]
    constant = [name for name in constant if name not in tested]
    if constant and any(map(cells.is_within, model.tested)):
        sentences.append(
            f"What never changes within a subject ({listing(constant)}) does not enter the terms "
            "within subjects. If it may change the response, add its interaction to the "
            "covariates, as in age:drug. To allow for the order of conditions, make the visit a "
            "covariate."
        )
    return " ".join(sentences)


def _describe_variable(cells: Cells, variable: Variable, has_groups: bool, is_held: bool) -> str:
    """Say whether it is a factor or a slope, where it is tested, and who is an exception."""
    name = variable.name
    is_within = cells.is_within((name,))
    where = (" within subjects" if is_within else " between subjects") * has_groups
    units = "subjects" if has_groups else "rows"
    if variable.levels is None:
        values = variable.values[:, 0]
        how = f"a slope{where}, from {values.min():.4g} to {values.max():.4g}"
        how += f" in {len(np.unique(values))} values"
    else:
        counts = _n_groups_by_level(cells, variable)
        levels = [f"{name_level(level)} ({n})" for level, n in zip(variable.levels, counts)]
        how = f"a factor{where}, with these levels and numbers of {units}: {listing(levels, 12)}"
    sentence = f"{'The covariate ' * is_held}{name} is {how}."

    varies = (
        np.bincount(cells.group_of_cell, np.abs(cells.centred(variable.values * 1.0)).sum(1)) > 1e-9
    )
    if is_within and not varies.all():
        sentence += f" It does not vary in {name_subjects(cells.group_names[~varies])}."
    if not is_within and varies.any():
        sentence += f" It also varies within {name_subjects(cells.group_names[varies])}."
        if variable.levels is not None:
            doubt(
                "level changes",
                f"{name} is the same in all rows of most subjects, and is tested between subjects. "
                f"But it changes within {name_subjects(cells.group_names[varies])}. Is that meant?",
            )
    return sentence + point_out_codes(variable, is_held)


def name_subjects(names: Array) -> str:
    """Return "subject 3", which cannot be taken for a count."""
    return f"{'subject' if len(names) == 1 else 'the subjects'} {listing(names, 20)}"


def _n_groups_by_level(cells: Cells, variable: Variable) -> Array:
    pairs = np.unique(np.column_stack([variable.values[:, 0], cells.group_of_cell]), axis=0)
    return np.bincount(pairs[:, 0])


def point_out_codes(variable: Variable, is_held: bool, remedy: str = "") -> str:
    """Return a sentence about a slope over a few whole numbers, which may be mere codes."""
    values = np.unique(variable.values)
    is_plain = variable.levels is None and variable.sources == (variable.name,)
    if not (is_plain and 2 < len(values) <= _MOST_CODES and (values % 1 == 0).all()):
        return ""
    remedy = remedy or f"write {as_factor(variable.name)}"
    sentence = (
        f"The numbers {', '.join(map(name_level, values.tolist()))} of {variable.name} are fitted "
        f"as a straight line; if they are only codes, {remedy}."
    )
    if is_held or (values[0] == 1 and (np.diff(values) == 1).all()):
        doubt("codes as a slope", sentence)
    return f" {sentence}"


def doubt_blocks(cells: Cells) -> None:
    """Doubt a single subject's rows whose conditions come in long runs."""
    for name in {name for term in cells.model.tested for name in term}:
        values = cells.model.variables[name].values[cells.cell_of_row, 0]
        _, counts = np.unique(values, return_counts=True)
        n_expected = (len(values) - 1) * (1 - np.sum((counts / len(values)) ** 2))
        n_changes = np.count_nonzero(np.diff(values))
        if n_changes < n_expected / 3:
            doubt(
                "blocks",
                f"The rows are taken as independent, but {name} changes only {n_changes} time(s) "
                f"in {len(values)} rows. Any slow drift will then pass for its effect, and "
                f"p-values are too small. Interleave the conditions, or record several blocks of "
                f"each and pass the blocks as groups.",
            )


def doubt_row_counts(cells: Cells, remedy: str) -> None:
    """Doubt skewed features in conditions whose means rest on very different numbers of rows."""
    n_rows = np.bincount(cells.cell_of_row)
    for name in {name for term in cells.model.tested for name in term}:
        _, level = np.unique(cells.model.variables[name].values[:, 0], return_inverse=True)
        typical = np.bincount(level, n_rows) / np.bincount(level)
        if len(typical) <= _MOST_CODES and typical.max() > _UNEQUAL * typical.min():
            doubt(
                "numbers of rows",
                f"The conditions have unequal numbers of epochs, {typical.min():.3g} to "
                f"{typical.max():.3g} a subject. In skewed features, such as the modulation index, "
                f"that can pass for a difference. {remedy}",
            )
