"""The design of ``compare_conditions``: one factor or dose, within subjects or between them."""

import re
from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._utils.checks import as_scalar
from .._utils.doubts import doubt, listing
from .._utils.types import Array
from ._cells import Cells, Contrast, contrasts_of, make_cells
from ._description import name_subjects, point_out_codes
from ._design import AS_A_DOSE, Design
from ._estimability import check_estimable
from ._regression import judge_contrast
from ._variables import Model, Term, Variable

_USE_A_STUDY = "sklearn_cfc.measure_study and then study.test"


class OneFactor(NamedTuple):
    """What is tested."""

    design: Design  # of the rows that take part
    rows: Array
    cells: Cells
    contrasts: dict[Term, list[Contrast]]
    description: str


def plan_one_factor(
    design: Design, contrast: Any, covariates: pd.DataFrame | None, has_groups: bool
) -> OneFactor:
    """Choose between a paired and an independent design. ``covariates`` has a line a group."""
    rows = np.arange(len(design.labels))
    chosen = _chosen_levels(design, contrast)
    if chosen is not None:
        rows = rows[np.isin(design.level_of_row, chosen)]
    is_dose = design.is_dose and chosen is None
    rows, is_paired, remarks = _rows_that_fit(design, rows, is_dose)
    tested = replace(design.take(rows), is_dose=is_dose)

    name = "dose" if is_dose else "condition"
    variable = Variable(name, tested.level_of_row[:, np.newaxis], tested.levels.tolist())
    if is_dose:
        variable = Variable(name, tested.labels[:, np.newaxis])
    held = _covariates(covariates, design.group_of_row[rows], is_paired)
    variables = {name: variable} | {f"covariate {covariate.name}": covariate for covariate in held}
    model = Model(variables, [(name,)], [(key,) for key in variables if key != name])
    cells = make_cells(model, tested.group_of_row, tested.group_names)
    reference = {} if chosen is None else {name: int(chosen[1] > chosen[0])}
    contrasts = contrasts_of(cells, (name,), reference)
    _check_testable(tested, cells, (name,), contrasts, is_paired)

    levels = f"a trend over {tested.name_levels()}" if is_dose else tested.name_levels()
    units = "subjects" if has_groups else "rows of one subject"
    given = f", given {', '.join(map(str, covariates))}" if covariates is not None else ""
    kind = "paired" if is_paired else "independent"
    description = " ".join([f"{kind}: {levels} in {tested.n_groups} {units}{given}.", *remarks])
    description += "".join(point_out_codes(covariate, True, "make them text") for covariate in held)
    return OneFactor(
        tested, rows, cells, {(name,): contrasts}, description + _other_readings(tested)
    )


def _rows_that_fit(design: Design, rows: Array, is_dose: bool) -> tuple[Array, bool, list[str]]:
    """Return the rows that take part, whether they are paired, and remarks about the others."""
    compared = design.take(rows)
    is_paired = _is_paired(compared, is_dose)
    is_left_out = (compared.n_levels_of_group > 1) != is_paired
    remarks = {}  # by the cause of their doubt
    if is_left_out.any():
        reason = "only one condition" if is_paired else "several conditions, and most have one"
        names = name_subjects(compared.group_names[is_left_out])
        remarks["subjects left out"] = f"Left out, with {reason}: {names}."
        rows = rows[~is_left_out[compared.group_of_row]]
    tested = design.take(rows)
    if len(tested.levels) < len(compared.levels) and not is_dose:
        lacking = [level for level in compared.levels if level not in tested.levels]
        raise ValueError(
            f"No subject has {listing(lacking)} as well as another condition, while others are "
            "compared within subjects. Choose two conditions with contrast=(a, b). If there are "
            f"two factors, such as diagnosis and drug, use {_USE_A_STUDY}."
        )
    is_partial = tested.n_levels_of_group < len(tested.levels)
    if is_paired and not is_dose and is_partial.any():
        names = name_subjects(tested.group_names[is_partial])
        remarks["partial subjects"] = f"Compared only in the conditions that they have: {names}."
    for cause, remark in remarks.items():
        doubt(cause, f"Not every subject fits the design. {remark}")
    return rows, is_paired, list(remarks.values())


def _chosen_levels(design: Design, contrast: Any) -> list[int] | None:
    """Return the positions in ``design.levels`` of the two labels that ``contrast`` names."""
    if contrast is None:
        return None
    levels = design.levels.tolist()
    is_a_pair = isinstance(contrast, tuple | list | np.ndarray) and len(contrast) == 2
    labels = [as_scalar(label) for label in contrast] if is_a_pair else []
    if design.levels.dtype.kind == "U":
        labels = [str(label) for label in labels]
    if not is_a_pair or labels[0] == labels[1] or any(label not in levels for label in labels):
        raise ValueError(
            f"contrast must be two different labels of y, which holds {listing(levels, 8, repr)}; "
            f"but it is {contrast!r}."
        )
    return [levels.index(label) for label in labels]


def _is_paired(design: Design, is_dose: bool) -> bool:
    """In a mixed design, take the test that more subjects fit, if it can be made at all."""
    has_several = design.n_levels_of_group > 1
    if has_several.sum() >= (~has_several).sum():
        return True
    lone_levels = design.level_of_cell[~has_several[design.group_of_cell]]
    counts = np.bincount(lone_levels, minlength=len(design.levels))
    can_be_independent = np.count_nonzero(counts) > 1 if is_dose else counts.min() >= 2
    return bool(has_several.sum() >= 2 and not can_be_independent)


def _covariates(table: pd.DataFrame | None, group_of_row: Array, is_paired: bool) -> list[Variable]:
    """Return a variable for each column that varies among the subjects who take part."""
    if table is None:
        return []
    if is_paired:
        raise ValueError(
            "covariates are for conditions between subjects. Here each subject is compared with "
            "themselves, so for age, sex and the like, leave covariates out. The order of the "
            f"conditions does matter. To hold it constant, use {_USE_A_STUDY}(..., "
            'covariates="C(visit)"), with the visit or period of each recording.'
        )
    by_row = table.iloc[group_of_row]
    return [
        Variable.of_column(str(name), column)
        for name, column in by_row.items()
        if column.nunique() > 1
    ]


def _check_testable(
    design: Design, cells: Cells, term: Term, contrasts: list[Contrast], is_paired: bool
) -> None:
    """Refuse a design in the words of the arguments of ``compare_conditions``."""
    counts = design.n_groups_of_level
    if not design.is_dose and counts.min() < 2:
        could_be_a_dose = design.levels.dtype.kind in "iu" and len(counts) > 2
        raise ValueError(
            f"The condition {design.levels[counts.argmin()]} has only one subject (or row, without "
            "groups), and a test needs 2 or more in each." + AS_A_DOSE * could_be_a_dose
        )
    if all(
        judge_contrast(cells, term, contrast.weights, cells.matrix)[0] for contrast in contrasts
    ):
        check_estimable(cells, term, contrasts)
    elif is_paired:
        raise ValueError(
            "Some conditions are linked by no subject. Choose two with contrast=(a, b). If there "
            f"are two factors, such as diagnosis and drug, use {_USE_A_STUDY}."
        )
    else:
        raise ValueError(
            "The covariates tell the condition of every subject, so no effect can be told from "
            "theirs. Leave out the covariate that does."
        )


def _other_readings(design: Design) -> str:
    """Name the right call for labels that look like doses, or like two factors in one."""
    if design.is_dose or len(design.levels) < 3:
        return ""
    if design.levels.dtype.kind in "iu":
        return " Every two are compared. For a trend over a dose, pass y as floats."
    parts = [re.split(r"[\s_/,:+-]+", str(level)) for level in design.levels]
    if set(map(len, parts)) == {2}:
        firsts, seconds = map(set, zip(*parts))
        if min(len(firsts), len(seconds)) > 1 and len(firsts) * len(seconds) == len(parts):
            return (
                " These look like two factors, whose main effects and interaction need "
                f"{_USE_A_STUDY}."
            )
    return ""
