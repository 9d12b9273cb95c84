"""From an estimator and epochs, or any vector, to one value for each chosen feature."""

from collections.abc import Mapping, Sequence
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._anatomy.tracing import check_values, classes_of_weights, feature_table
from .._features import without_implied_ratio
from .._utils.checks import check_name, check_real
from .._utils.types import Array
from ..stats._findings import strongest_first
from ..wrappers._bases.wrapper import Mask
from ._lines import all_lines, choose_lines
from ._style import value_label

_SIGNED = "correlation|cos|sin|asymmetry|zscore|difference|cfd|waveform_shape"
#: The columns of the table of ``compare_conditions``.
_EFFECTS: dict[Any, str] = {
    "effect": "{}",
    "effect_low": "{} (lower bound)",
    "effect_high": "{} (upper bound)",
    "effect_size": "{} (standardised)",
}
_LOG_RATIO = " (log ratio)"
_PVALUES: dict[Any, str] = {
    "pvalue": "p",
    "pvalue_beyond_surrogates": "p beyond band-shifted copies",
    "pvalue_beyond_power": "p beyond band-shifted copies and power",
}


class Selection(NamedTuple):
    """Features of one kind. ``table`` is ``features_``, plus ``value`` and ``significant``."""

    table: pd.DataFrame
    label: str
    signed: bool


def select_values(
    estimator: Any,
    X: Any,
    values: Any,
    y: Any,
    contrast: Sequence[Any] | None,
    significant: Any,
    select: Mapping[str, Any] | None,
) -> Selection:
    """Resolve the arguments that the maps share."""
    if (X is None) == (values is None):
        raise ValueError("Give either X, the epochs, or values, with one value per feature.")
    if isinstance(estimator, Mask) and X is not None and significant is None:
        # Show everything, and mark what the mask keeps.
        significant = estimator.get_support()
        while isinstance(inner := estimator.estimator_, Mask) and inner.mode.lower() == "zero":
            estimator = inner
        estimator = inner
    values = values if X is None else estimator.transform(X)
    table = feature_table(estimator, np.shape(values)[-1])
    rows = check_values(table, values)
    if X is None and contrast is None and _are_class_weights(estimator, rows):
        raise ValueError(
            f"The {len(rows)} rows of values are a classifier's weights for each class, or add up "
            "to 0 as those do, so their mean shows nothing. Draw one at a time, as values=coef_[0]."
        )
    table["value"] = _summarise(rows, y, contrast)
    table["significant"] = significant is not None and _check_marks(table, significant)

    table = _filter(table, select or {})
    kinds = table.assign(statistic=without_implied_ratio(table))
    for column in "measure", "method", "statistic":
        if kinds[column].nunique() > 1:
            raise ValueError(
                f"The features differ in {column}: {sorted(set(kinds[column]))}. Choose one with "
                f"select={{{column!r}: ...}}."
            )
    label = value_label(table)
    if X is None and len(rows) == 1:
        label += f"\n{_name_vector(values, table)}"
    is_effect = getattr(values, "name", None) in _EFFECTS
    if contrast is not None:
        label += f"\n{contrast[0]} \N{MINUS SIGN} {contrast[1]}"
    kind = table[["measure", "method", "statistic"]].iloc[0]
    crosses_zero = table["value"].min() < 0 and (X is None or table["value"].max() > 0)
    logarithm = X is not None and kind.str.fullmatch("log").any()
    signed = X is not None and kind.str.contains(_SIGNED).any()
    return Selection(
        table,
        label,
        bool(signed or is_effect or contrast is not None or (crosses_zero and not logarithm)),
    )


def select_effects(
    result: Any,
    term: str | None,
    contrast: str | None,
    select: Mapping[str, Any] | None,
    alpha: float,
    within: bool | None = None,
) -> Selection:
    """Take the effects of one contrast in one kind of feature, within channels or between them."""
    lines = _filter(all_lines(result), select or {})
    is_within = lines["seed_channel"] == lines["target_channel"]
    if (is_within == within).any():
        lines = lines[is_within == within]
    lines = choose_lines(lines, term, contrast)
    kinds = lines.assign(statistic=without_implied_ratio(lines))
    traits = ["measure", "method", "statistic", "scale"]
    lines = lines[(kinds[traits] == strongest_first(kinds).iloc[0][traits]).all(axis=1)]
    is_significant = lines["pvalue"] <= check_real(alpha, "alpha", 0, 1)
    first = lines.iloc[0]
    label = f"{value_label(lines)}\n{first['words']}" + _LOG_RATIO * (first["scale"] == "log")
    return Selection(lines.assign(value=lines["effect"], significant=is_significant), label, True)


def _are_class_weights(estimator: Any, rows: Array) -> bool:
    cancel = np.abs(rows.mean(axis=0)).max() < 1e-6 * np.abs(rows).max()
    return len(rows) > 2 and bool(cancel or classes_of_weights(estimator, rows) is not None)


def _check_marks(table: pd.DataFrame, significant: Any) -> Array:
    marks = check_values(table, significant)[0]
    are_pvalues = getattr(significant, "name", None) in _PVALUES and significant.dtype != bool
    if are_pvalues or (marks != np.round(marks)).any():
        raise ValueError("significant must be True or False. For p-values, pass pvalues <= 0.05.")
    return marks != 0


def _name_vector(values: Any, table: pd.DataFrame) -> str:
    """Say what a vector holds, by its name if it is a column of a table."""
    name = getattr(values, "name", None)
    if name in _EFFECTS:
        is_log = (
            name != "effect_size" and table["name"].isin(values.attrs.get("logarithms", ())).all()
        )
        return _EFFECTS[name].format(_one_contrast(values, table)) + _LOG_RATIO * bool(is_log)
    return _PVALUES.get(name, "values as given" if name is None else str(name))


def _one_contrast(values: pd.Series, table: pd.DataFrame) -> str:
    """Return the contrast that the chosen effects are of, or refuse to mix several."""
    if "contrasts" not in values.attrs:
        return values.attrs.get("effect", "effect")
    lines = np.sort(values.index) if values.index.max() < len(values) else values.index
    contrasts = {values.attrs["contrasts"][line] for line in lines[table.index]}
    if len(contrasts) > 1:
        raise ValueError(
            f"These effects are of different contrasts, {sorted(contrasts)}, which one map cannot "
            "show. Use from_result(result, contrast=...), which has every contrast of every "
            "feature."
        )
    return contrasts.pop()


def _summarise(rows: Array, y: Any, contrast: Sequence[Any] | None) -> Array:
    if y is None and contrast is None:
        return rows.mean(axis=0)
    if y is None or contrast is None or len(contrast) != 2 or np.shape(y) != (len(rows),):
        raise ValueError("A difference needs y, with a label for each epoch, and contrast=(a, b).")
    members = [np.asarray(y) == label for label in contrast]
    if not all(member.any() for member in members):
        raise ValueError(f"contrast={contrast!r}, but y holds {np.unique(y).tolist()}.")
    return rows[members[0]].mean(axis=0) - rows[members[1]].mean(axis=0)


def _filter(table: pd.DataFrame, select: Mapping[str, Any]) -> pd.DataFrame:
    table = table[table["seed_channel"] != ""]
    for column, wanted in select.items():
        values = table[check_name(column, "column in select:", list(table.columns))]
        chosen = values.isin(np.atleast_1d(wanted))
        if not chosen.any():
            raise ValueError(
                f"No feature has {column}={wanted!r}, only {values.unique()[:20].tolist()}."
            )
        table = table[chosen]
    if "statistic" not in select:
        table = table[~table["statistic"].str.contains("peak_f[12]")]
    if table.empty:
        raise ValueError("There are no features with channels and bands left to draw.")
    return table
