"""Tracing the columns of any estimator that holds ours back to channels and bands."""

from typing import Any

import numpy as np
import pandas as pd

from .._base import EpochTransformer
from .._features import EDGES, WINDOW
from .._utils.docs import document
from .._utils.types import Array
from .parts import Member, columns_of, holds_ours, last_step, members_of, steps_of, unwrapped


def feature_table(estimator: Any, n_columns: int | None = None) -> pd.DataFrame:
    """Return the description of the columns that a transformer, union or pipeline gives out.

    For a pipeline that ends in a predictor, those are the columns that the predictor sees.
    ``n_columns`` tells how many there are, for the sake of a member that does not.
    """
    estimator = unwrapped(estimator)
    if isinstance(estimator, EpochTransformer):
        return estimator.features_
    is_described = holds_ours(estimator)
    if is_described and (parts := members_of(estimator) or columns_of(estimator)):
        return _side_by_side(estimator, parts, n_columns)
    if is_described and (steps := steps_of(estimator)):
        later = steps.after
        n_made = getattr(later[0], "n_features_in_", None) if later else n_columns
        table = feature_table(steps.middle, n_made)
        for step in later:
            if not hasattr(step, "predict") or step is not later[-1]:
                table = follow(table, step)
        return table
    raise TypeError(
        f"{type(estimator).__name__} does not describe its columns. Pass a transformer of "
        "sklearn_cfc, or a union or pipeline that holds one."
    )


def _side_by_side(estimator: Any, members: list[Member], n_columns: int | None) -> pd.DataFrame:
    """Describe a union or a ColumnTransformer. Columns that are not ours get only a name."""
    parts = [(member.name, member.transformer) for member in members]
    widths: dict[str, int | None] = {
        member.name: member.width for member in members if member.width
    }
    tables = {name: feature_table(m, widths.get(name)) for name, m in parts if holds_ours(m)}
    foreign = {name: names_out(member) for name, member in parts if name not in tables}
    for name, names in foreign.items():
        widths.setdefault(name, None if names is None else len(names))
    if unknown := [name for name in foreign if widths[name] is None]:
        if n_columns is None or len(unknown) > 1:
            raise ValueError(
                f"The members {unknown} do not tell how many columns they make. Join them in one "
                "union of their own, so that they have all that is not ours."
            )
        known = sum(map(len, tables.values())) + sum(widths[name] or 0 for name in foreign)
        widths[unknown[0]] = max(0, n_columns - known)
    for name, names in foreign.items():
        numbered = [f"{name}{index}" for index in range(widths[name] or 0)]
        tables[name] = pd.DataFrame({"name": numbered if names is None else names, "measure": name})

    table = pd.concat([tables[name] for name, _ in parts], ignore_index=True)
    columns = dict.fromkeys([*next(iter(tables.values())), *table])
    table = table[list(columns)].fillna({c: "" for c in columns if c not in (*EDGES, *WINDOW)})
    if (names := names_out(estimator)) is None:
        verbose = bool(estimator.verbose_feature_names_out)
        names = [
            f"{name}__" * verbose + column for name, _ in parts for column in tables[name]["name"]
        ]
    return table.assign(name=names)


def names_out(estimator: Any, *input_features: Array) -> Any:
    """Return the names of a fitted transformer's columns, or None if it does not tell."""
    try:
        return estimator.get_feature_names_out(*input_features)
    except (AttributeError, ValueError):
        return None


def follow(table: pd.DataFrame, step: Any) -> pd.DataFrame:
    """Return the rows of ``table`` that are left after a step that scales or selects columns."""
    names = names_out(step, table["name"].to_numpy(object))
    if names is not None:
        rows = pd.Index(table["name"]).get_indexer(names)
        if (rows >= 0).all():
            return table.iloc[rows].reset_index(drop=True)
    raise ValueError(
        f"The step {type(step).__name__} mixes or renames the columns, or does not name them, so "
        "they cannot be traced to channels and bands. Pass the part of the pipeline before it."
    )


@document
def to_long_frame(estimator: Any, features: Any) -> pd.DataFrame:
    """Join feature values to their descriptions, for seaborn or statsmodels.

    Parameters
    ----------
    estimator : fitted transformer, FeatureUnion, ColumnTransformer or Pipeline
        What made the features. Later steps of a pipeline may scale or select columns, and a final
        predictor is passed over. Columns that are not ours have a name, and their member's as
        ``measure``.
    features : array-like of shape (n_epochs, n_features) or (n_features,)
        The output of ``transform``, or any one value per feature. Or the ``coef_`` of a pipeline's
        classifier, with a row for each class.

    Returns
    -------
    frame : DataFrame
        A row for each epoch and feature: ``epoch`` (the row's position), the columns of
        ``features_``, and ``value``. For the weights of three or more classes, a last column
        ``class`` has each row's label.

    See Also
    --------
    make_cfc_union, sklearn_cfc.stats.compare_conditions

    Examples
    --------
    {study_epochs}
    >>> frame = cfc.to_long_frame(pac, pac.fit_transform(data.X))
    >>> print(frame.groupby("seed_channel")["value"].mean().idxmax()[0])  # an occipital channel
    O
    """
    table = feature_table(estimator, np.shape(features)[-1] if np.ndim(features) else None)
    values = check_values(table, features)
    frame = table.iloc[np.tile(np.arange(len(table)), len(values))].reset_index(drop=True)
    frame.insert(0, "epoch", np.repeat(np.arange(len(values)), len(table)))
    frame["value"] = values.ravel()
    classes = classes_of_weights(estimator, features)
    if classes is not None:
        frame["class"] = np.repeat(classes, len(table))
    return frame


def classes_of_weights(estimator: Any, values: Any) -> Array | None:
    """Return the classes, if the values are the ``coef_`` of a pipeline with three or more."""
    estimator = last_step(estimator)
    weights = getattr(estimator, "coef_", None)
    classes = getattr(estimator, "classes_", ())
    if weights is None or len(classes) < 3 or len(weights) != len(classes):
        return None
    return np.asarray(classes) if np.array_equal(weights, values) else None


def check_values(table: pd.DataFrame, features: Any) -> Array:
    """Return ``features`` as an array (n_rows, n_features) in the order of ``table``."""
    if isinstance(features, pd.Series):
        if set(features.index) == set(range(len(table))):  # a column of a table that was sorted
            features = features.sort_index()
        features = features.to_frame().T
    if hasattr(features, "columns") and set(features.columns) == set(table["name"]):
        features = features[table["name"].tolist()]
    values = np.atleast_2d(np.asarray(features, dtype=np.float64))
    if values.ndim != 2 or values.shape[1] != len(table):
        raise ValueError(
            f"The estimator makes {len(table)} features, but the values have shape "
            f"{np.shape(features)}."
        )
    return values
