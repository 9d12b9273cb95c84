"""Testing a record."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from sklearn.utils import Bunch

from ..._features import CHANNELS
from ..._utils.doubts import doubt, listing
from ..._utils.types import Array
from ...stats._cells import Cells, Contrast, check_reference, contrasts_of, make_cells
from ...stats._description import describe_cells, doubt_blocks, doubt_row_counts
from ...stats._design import number_groups
from ...stats._estimability import ALPHA, check_estimable
from ...stats._findings import Settings, clearest_contrasts, judge_terms
from ...stats._means import Tables
from ...stats._neighbours import feature_neighbours
from ...stats._results import long_means, public_lines, record_procedure
from ...stats._summary import summarise_term
from ...stats._variables import Term, name_term, read_model
from .._measuring.batch import ORIGINAL, SHIFTED
from .._measuring.cuts import are_broken_by
from .._reading.metadata import check_column
from .._record import Record
from .adjacency import channel_neighbours
from .confounds import name_confounds
from .provenance import record_signals

_SKEWED = 1.5  # the skewness from which a positive feature is taken for a square


class Answer(NamedTuple):
    """What the tests of some terms have found."""

    lines: pd.DataFrame  # as in stats._findings.Findings
    means: Array  # (n_cells, n_features)
    paragraphs: dict[Term, str]  # what was found for each term, and what might explain it
    remarks: list[str]  # sentences that hold for all terms
    procedure: dict[str, Any]


def answer_formula(
    record: Record,
    metadata: pd.DataFrame,
    groups: str | None,
    *,
    formula: Any,
    covariates: Any,
    reference: Any,
    settings: Settings,
    rng: np.random.RandomState,
) -> Bunch:
    """Do the work of ``Study.test``."""
    model = read_model(formula, covariates, metadata)
    for source in {source for variable in model.variables.values() for source in variable.sources}:
        check_column(metadata, source, "The formula")
    has_groups = groups is not None
    if has_groups and groups in model.variables:
        raise ValueError(
            f"{groups} names the subjects, which every test allows for. Leave it out of the "
            "formula."
        )
    subjects = check_column(metadata, groups, "groups") if has_groups else np.arange(len(metadata))
    group_names, group_of_row = number_groups(subjects, len(metadata))
    cells = make_cells(model, group_of_row, group_names)
    references = check_reference(reference, model)
    contrasts = {term: contrasts_of(cells, term, references) for term in model.tested}
    for term in model.tested:
        check_estimable(cells, term, contrasts[term])
    design = describe_cells(cells, has_groups)

    answer = answer_terms(record, as_tables(record), cells, contrasts, has_groups, settings, rng)
    found = [f"{name_term(term)}: {text}" for term, text in answer.paragraphs.items()]
    keys = {groups or "row": group_names[cells.group_of_cell]}
    keys |= {name: variable.labels() for name, variable in cells.model.variables.items()}
    return Bunch(
        summary="\n\n".join(filter(None, [design, *found, " ".join(answer.remarks)])),
        design=design,
        features=public_lines(answer.lines, record.features),
        means=long_means(pd.DataFrame(keys), record.features, answer.means),
        estimator=record.estimator,
        procedure=answer.procedure,
    )


def as_tables(record: Record, controls_coherence: bool = True) -> Tables:
    """Return what the statistics need of a record.

    Power is a control on top of the copies, so it is skipped for what those cannot check. With
    ``controls_coherence``, coherence gets it all the same, since bursts do not fake that.
    """
    copies = [record.tables[kind] for kind in SHIFTED if kind in record.tables]
    traits = record.traits.assign(
        is_broken=bool(copies) and are_broken_by(record.cuts, record.features)
    )
    is_exempt = (record.features["measure"] == "coherence") & controls_coherence
    traits.loc[~traits["is_broken"] & ~is_exempt, "seed_rhythm"] = -1
    values = record.tables[ORIGINAL]
    power = background = values[:, :0]
    if record.power is not None:
        power = record.power.bands
        background = record.power.backgrounds
    return Tables(record.features, traits, values, copies, power, background)


def answer_terms(
    record: Record,
    tables: Tables,
    cells: Cells,
    contrasts: dict[Term, list[Contrast]],
    has_groups: bool,
    settings: Settings,
    rng: np.random.RandomState,
) -> Answer:
    """Run the tests, raise the doubts about them, and put them into words."""
    neighbours = None
    if settings.correction == "cluster":
        names = [name for name in pd.unique(tables.features[CHANNELS].to_numpy().T.ravel()) if name]
        adjacent = channel_neighbours(names, settings.adjacency, record.sensors)
        is_undirected = tables.traits["is_undirected"].to_numpy(bool)
        neighbours = feature_neighbours(tables.features, is_undirected, names, adjacent)
    findings = judge_terms(cells, contrasts, tables, settings, neighbours, rng)
    if not has_groups:
        doubt_blocks(cells)
    if len(_skewed(findings.lines, tables)):
        doubt_row_counts(cells, f"Test their logarithm, with {_scale_to_use(tables)}.")
    _doubt_missing_bands(tables)

    lines = clearest_contrasts(findings.lines) if settings.picks_contrast else findings.lines
    paragraphs = {}
    for term, of_term in contrasts.items():
        found = summarise_term(lines[lines["term"] == name_term(term)], tables, settings.correction)
        paragraphs[term] = " ".join([found, *name_confounds(cells, term, of_term, record.quality)])
    procedure = record_procedure(cells, findings, tables, settings, has_groups)
    procedure["signals"] = record_signals(record)
    remarks = _closing_remarks(lines, tables, has_groups)
    return Answer(lines, findings.means, paragraphs, remarks, procedure)


def _closing_remarks(lines: pd.DataFrame, tables: Tables, has_groups: bool) -> list[str]:
    remarks = []
    n_skewed = len(_skewed(lines[lines["pvalue"] <= ALPHA], tables))
    if n_skewed:
        remarks.append(
            f"Of the features that differ, {n_skewed} {'is' if n_skewed == 1 else 'are'} skewed, "
            f"so that a difference in spread can pass for one in the mean. Check that with "
            f"{_scale_to_use(tables)}."
        )
    if not tables.copies:
        remarks.append(
            "These features came without their signals, so there are no controls: a difference may "
            "be one of power or of bursts."
        )
    if not has_groups:
        remarks.append(
            "The rows are taken as independent, and the result does not generalise to other "
            "subjects."
        )
    return remarks


def _scale_to_use(tables: Tables) -> str:
    return "scale='auto'" if tables.traits["is_square"].any() else "scale='log'"


def _skewed(lines: pd.DataFrame, tables: Tables) -> np.ndarray:
    """Return those of the lines' features that are like squares, but were tested as they are."""
    features = lines.loc[(lines["scale"] == "linear") & lines["pvalue"].notna(), "feature"].unique()
    features = features[~(tables.values[:, features] <= 0).any(axis=0)]
    is_square = tables.traits["is_square"].to_numpy(bool)[features]
    is_unknown = (tables.features["seed_channel"] == "").to_numpy()[features]
    if is_unknown.any():
        is_square = is_square | (
            is_unknown & (pd.DataFrame(tables.values[:, features]).skew() > _SKEWED).to_numpy()
        )
    return features[is_square]


def _doubt_missing_bands(tables: Tables) -> None:
    lacks_bands = (tables.features["seed_channel"] == "").to_numpy()
    if tables.copies and lacks_bands.any():
        doubt(
            "no bands",
            f"{lacks_bands.sum()} features cannot be traced to channels and bands "
            f"({listing(tables.features['name'][lacks_bands].tolist(), 3)}), so they cannot be "
            f"held against power.",
        )
