"""The table that describes each column, and the names that follow from it."""

import re
from collections.abc import Iterable, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from ._input.bands import Band
from ._utils.checks import check_count, suggest
from ._utils.types import Array

CHANNELS = ["seed_channel", "target_channel"]
BANDS = ["seed_band", "target_band"]
EDGES = ["seed_fmin", "seed_fmax", "target_fmin", "target_fmax"]
WINDOW = ["tmin", "tmax"]
_PUBLIC = ["measure", "method", "statistic", *CHANNELS, *BANDS, *EDGES, *WINDOW]

Cells = dict[str, Array]


class Cell(NamedTuple):
    """One of the columns that a measure makes for every channel pair."""

    seed: Band
    target: Band
    method: str = ""
    statistic: str = ""
    signed: bool = False  # coupling can lower the value as well as raise it
    follows: int = 0  # a peak's frequency: how many columns back its value stands
    neutral: float = 0.0  # the value for a flat trace
    is_square: bool = False  # positive and skewed as a square is, so best tested by its logarithm
    has_unit: bool = False  # it grows with the signal's scale
    bins: Array | None = None  # (f1, f2) rows, if it stands for a column at each of them

    @property
    def n_columns(self) -> int:
        return 1 if self.bins is None else len(self.bins)


def tabulate_cells(cells: Sequence[Cell]) -> Cells:
    """Turn cells into plain arrays with an entry per column, which is how a measure keeps them."""
    seeds, targets, *rest, bins = zip(*cells)
    fields = dict(zip(Cell._fields[2:], rest))
    for role, bands in ("seed", seeds), ("target", targets):
        fields.update(zip((f"{role}_band", f"{role}_fmin", f"{role}_fmax"), zip(*bands)))
    sizes = [cell.n_columns for cell in cells]
    columns = {
        name: np.array(values, dtype=object if isinstance(values[0], str) else None).repeat(sizes)
        for name, values in fields.items()
    }
    if tiles := [tile for tile in bins if tile is not None]:
        is_bin = np.repeat([tile is not None for tile in bins], sizes)
        for edge, frequencies in zip(EDGES, np.concatenate(tiles).T.repeat(2, axis=0)):
            columns[edge][is_bin] = frequencies
    return columns


def plain_table(table: pd.DataFrame) -> Cells:
    """Turn a description into plain arrays, which is how a fitted estimator keeps it."""
    return {
        name: column.to_numpy(None if column.dtype.kind in "biuf" else object, copy=True)
        for name, column in table.items()
    }


def public_table(description: pd.DataFrame) -> pd.DataFrame:
    """Return ``features_``: the names, and the columns of a description that are for users."""
    table = description[[column for column in _PUBLIC if column in description]]
    table = table.reset_index(drop=True)
    table.insert(0, "name", name_features(description))
    return table


def name_features(table: pd.DataFrame) -> Array:
    """Return unique names without the characters that LightGBM and XGBoost refuse."""
    kinds = _label(
        table, ["measure", "method", "statistic"], lambda *words: _join(*words).replace(":", "to")
    )
    places = _label(table, CHANNELS, lambda a, b: a if a == b else f"{a}_to_{b}")
    names = kinds + "_" + places + "_" + _label_bands(table)
    if "tmin" in table:
        names += _label(table, WINDOW, lambda tmin, _: "" if np.isnan(tmin) else f"_{tmin:g}s")
    if "prefix" in table:
        names = table["prefix"].to_numpy(object) + names
    while (repeated := pd.Index(names).duplicated()).any():  # "Fp 1" and "Fp_1" clean up alike
        names[repeated] += "_"
    return names


def group_rows(table: pd.DataFrame, columns: Iterable[str]) -> Array:
    """Number the rows by their values in those of ``columns`` that exist, in order of first use."""
    present = [column for column in columns if column in table]
    return table.groupby(present, sort=False, dropna=False).ngroup().to_numpy()


def first_rows(groups: Array) -> Array:
    """Return the first row of each group."""
    return np.unique(groups, return_index=True)[1]


def group_by_cell(table: pd.DataFrame, *also: str) -> Array:
    """Number the rows so that those which differ in nothing but their channels agree."""
    keys = table.assign(bands=_label_bands(table))
    return group_rows(keys, ["member", "method", "statistic", *BANDS, "bands", *WINDOW, *also])


def is_pvalue(table: pd.DataFrame) -> Array:
    """Tell which rows describe p-values."""
    return table["statistic"].str.endswith("pvalue").to_numpy(bool)


def refuse_pvalues(table: pd.DataFrame, summary: str) -> None:
    """Refuse to merge p-values, whose mean, peak or contrast means nothing."""
    if is_pvalue(table).any():
        raise ValueError(
            f"{summary} needs coupling values, not p-values. Use output='zscore', or put the "
            "summary inside SurrogateScore to test it."
        )


def qualify(statistics: pd.Series, suffix: str) -> list[str]:
    """Append a word to each statistic."""
    return [_join(statistic, suffix) for statistic in statistics]


def without_implied_ratio(table: pd.DataFrame) -> pd.Series:
    """Return the statistics, without the n:m ratio if that is no more than a trait of the bands."""
    statistics = table["statistic"]
    ratios = statistics.str.extract(r"^(\d+:\d+)", expand=False)
    if ratios.groupby(group_rows(table, BANDS)).nunique().max() > 1:
        return statistics
    return statistics.str.replace(r"^\d+:\d+_?", "", regex=True)


def _join(*words: str) -> str:
    return "_".join(filter(None, words))


def _label_bands(table: pd.DataFrame) -> Array:
    def label(one_band: bool, seed: str, target: str, *edges: float) -> str:
        if edges[0] == edges[1]:  # a single frequency bin of a tile
            return _join(seed, target, f"{edges[0]:.5g}Hz", f"{edges[2]:.5g}Hz")
        return seed if one_band else _join(seed, target)

    return _label(table, ["one_band", *BANDS, *EDGES], label)


def _label(table: pd.DataFrame, columns: list[str], compose: Any) -> Array:
    """Apply ``compose`` to the columns of each row, once for each distinct row."""
    groups = group_rows(table, columns)
    distinct = table[columns].iloc[first_rows(groups)].itertuples(index=False)
    labels = [re.sub(r"[^\w.+-]+", "_", compose(*row)) for row in distinct]
    return np.array(labels, dtype=object)[groups]


def find_feature(table: pd.DataFrame, feature: str | int) -> int:
    """Return the position of a feature that is given by name or position."""
    if not isinstance(feature, str):
        return check_count(feature, "feature", -len(table), len(table) - 1) % len(table)
    names = table["name"].tolist()
    if feature not in names:
        raise ValueError(f"There is no feature {feature!r}.{suggest(feature, names[:10_000])}")
    return names.index(feature)
