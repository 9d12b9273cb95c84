"""``Study.test``."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import Bunch

from .._design import number_groups
from .._statistics.cells import check_reference, contrasts_of, make_cells
from .._statistics.description import describe_cells
from .._statistics.estimability import check_estimable
from .._statistics.findings import Settings
from .._statistics.results import long_means, public_lines, record_procedure
from .._statistics.summary import summarise_term
from .._statistics.variables import name_term, read_model
from ._confounds import name_confounds
from ._contents import Contents
from ._metadata import check_column
from ._test import Question, answer, as_tables, closing_remarks


def run_formula(
    contents: Contents,
    formula: Any,
    covariates: Any,
    reference: Any,
    settings: Settings,
    adjacency: Any,
    rng: np.random.RandomState,
) -> Bunch:
    """Test every term of a formula."""
    metadata = contents.metadata
    record = contents.record
    model = read_model(formula, covariates, metadata)
    for source in {source for variable in model.variables.values() for source in variable.sources}:
        check_column(metadata, source, "The formula")
    has_groups = contents.groups is not None
    if has_groups and contents.groups in model.variables:
        raise ValueError(
            f"{contents.groups} names the subjects, which every test allows for. Leave it out of "
            "the formula."
        )
    subjects = np.arange(len(metadata))
    if has_groups:
        subjects = check_column(metadata, contents.groups, "groups")
    group_names, group_of_row = number_groups(subjects, len(metadata))
    cells = make_cells(model, group_of_row, group_names)
    references = check_reference(reference, model)
    contrasts = {term: contrasts_of(cells, term, references) for term in model.tested}
    for term, own in contrasts.items():
        check_estimable(cells, term, own)
    design = describe_cells(cells, has_groups)

    question = Question(cells, contrasts, settings, has_groups)
    tables = as_tables(record)
    findings = answer(question, tables, adjacency, contents.sensors, rng)
    lines = findings.lines
    confounds = name_confounds(cells, contrasts, record.quality)
    paragraphs = [design]
    for term in model.tested:
        found = summarise_term(lines[lines["term"] == name_term(term)], tables, settings.correction)
        paragraphs.append(" ".join([f"{name_term(term)}: {found}", *confounds[term]]))
    paragraphs.append(" ".join(closing_remarks(question, lines, tables)))

    keys = {name: variable.labels() for name, variable in cells.model.variables.items()}
    keys = {contents.groups or "row": group_names[cells.group_of_cell]} | keys
    return Bunch(
        summary="\n\n".join(filter(None, paragraphs)),
        design=design,
        features=public_lines(lines, record.features),
        means=long_means(pd.DataFrame(keys), record.features, findings.means),
        estimator=record.estimator,
        procedure=record_procedure(cells, findings, tables, settings, has_groups)
        | {"signals": contents.signals()},
    )
