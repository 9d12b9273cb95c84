"""Testing a record."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._doubts import doubt, listing
from .._features import CHANNELS
from .._statistics.cells import Cells, Contrast
from .._statistics.description import doubt_blocks, doubt_row_counts
from .._statistics.estimability import ALPHA
from .._statistics.findings import Findings, Settings, judge_terms
from .._statistics.means import Tables
from .._statistics.neighbours import feature_neighbours
from .._statistics.variables import Term
from ._adjacency import channel_neighbours
from ._copies import ORIGINAL, SHIFTED
from ._cuts import are_broken_by
from ._record import Record

_SKEWED = 1.5  # the skewness from which a positive feature is taken for a square


class Question(NamedTuple):
    """What is asked of a record's rows."""

    cells: Cells
    contrasts: dict[Term, list[Contrast]]
    settings: Settings
    has_groups: bool


def as_tables(record: Record) -> Tables:
    """Return what the statistics need of a record."""
    copies = [record.tables[kind] for kind in SHIFTED if kind in record.tables]
    traits = record.traits.assign(
        is_broken=bool(copies) and are_broken_by(record.cuts, record.features)
    )
    # Power is a control on top of the copies. Only coherence, which bursts do not fake, needs none.
    skips_power = ~traits["is_broken"] & (record.features["measure"] != "coherence")
    traits.loc[skips_power, "seed_rhythm"] = -1
    values = record.tables[ORIGINAL]
    power = (values[:, :0], values[:, :0]) if record.power is None else record.power[1:]
    return Tables(record.features, traits, values, copies, *power)


def answer(
    question: Question,
    tables: Tables,
    adjacency: Any,
    sensors: pd.DataFrame,
    rng: np.random.RandomState,
) -> Findings:
    """Run the tests, and raise the doubts about them."""
    cells = question.cells
    neighbours = None
    if question.settings.correction == "cluster":
        names = [name for name in pd.unique(tables.features[CHANNELS].to_numpy().T.ravel()) if name]
        adjacent = channel_neighbours(names, adjacency, sensors)
        is_undirected = tables.traits["is_undirected"].to_numpy(bool)
        neighbours = feature_neighbours(tables.features, is_undirected, names, adjacent)
    findings = judge_terms(cells, question.contrasts, tables, question.settings, neighbours, rng)
    if not question.has_groups:
        doubt_blocks(cells)
    if len(_skewed(findings.lines, tables)):
        doubt_row_counts(cells, f"Test their logarithm, with {_scale_to_use(tables)}.")
    _doubt_missing_bands(tables)
    return findings


def closing_remarks(question: Question, lines: pd.DataFrame, tables: Tables) -> list[str]:
    """Return the sentences that hold for all terms."""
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
    if not question.has_groups:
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
