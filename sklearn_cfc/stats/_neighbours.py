"""Which features are neighbours: those of one kind that differ by one step in one respect."""

from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse

from .._features import group_rows, without_implied_ratio
from .._utils.types import Array

_AXES = ["kind", "seed", "target", "seed_band", "target_band", "window"]


def feature_neighbours(
    table: pd.DataFrame, is_undirected: Array, names: list[str], adjacent: Array
) -> Any:
    """Return a symmetric sparse matrix (n_features, n_features) for the rows of ``features_``.

    ``adjacent`` is a boolean matrix of the channels ``names``.
    """
    described = table[table["seed_channel"] != ""]
    links = [pd.DataFrame({"feature_x": [], "feature_y": []}, dtype=int)]
    if len(described):
        places = _places(described, names)
        # An undirected feature is listed once, and stands at both orders of its channels.
        undirected = places[is_undirected[places["feature"]]]
        swapped = undirected.rename(columns={"seed": "target", "target": "seed"})
        places = pd.concat([places, swapped], ignore_index=True)
        links += [step.merge(places, on=_AXES) for step in _steps(places, np.argwhere(adjacent))]
    pairs = pd.concat(links)[["feature_x", "feature_y"]].to_numpy(int).T
    matrix = sparse.csr_array((np.ones(pairs.shape[1]), tuple(pairs)), (len(table), len(table)))
    return sparse.csr_array(matrix + matrix.T)


def _places(table: pd.DataFrame, names: list[str]) -> pd.DataFrame:
    """Return each feature's position along the ``_AXES``, as whole numbers."""
    statistics = table.groupby("measure", group_keys=False)[table.columns].apply(
        lambda of_measure: without_implied_ratio(of_measure).to_frame()
    )
    kinds = table.assign(statistic=statistics["statistic"])
    kind = group_rows(kinds, ["measure", "method", "statistic"])
    places = pd.DataFrame({"feature": table.index, "kind": kind}, table.index)
    for role in "seed", "target":
        places[role] = pd.Index(names).get_indexer(table[f"{role}_channel"])
        centres = (table[f"{role}_fmin"] + table[f"{role}_fmax"]) / 2
        # Learned bands have one name and other edges in each channel. Single bins are the reverse.
        of_the_name = centres.groupby([kind, table[f"{role}_band"]]).transform("mean")
        is_bin = table[f"{role}_fmin"] == table[f"{role}_fmax"]
        frequency = centres.where(is_bin, of_the_name).round(6)
        places[f"{role}_band"] = frequency.groupby(kind).rank(method="dense").astype(int)
    starts = table["tmin"].fillna(0) if "tmin" in table else pd.Series(0, table.index)
    places["window"] = starts.groupby(kind).rank(method="dense").astype(int)
    return places


def _steps(places: pd.DataFrame, adjacent: Array) -> list[pd.DataFrame]:
    """Return the features moved by one step, in each way that there is."""
    steps = [places.assign(**{axis: places[axis] + 1}) for axis in _AXES[3:]]
    has_one_band = (places["seed_band"] == places["target_band"]).groupby(places["kind"]).all()
    single = places[has_one_band[places["kind"]].to_numpy()]
    steps.append(
        single.assign(seed_band=single["seed_band"] + 1, target_band=single["seed_band"] + 1)
    )

    moves = pd.DataFrame(adjacent, columns=["from", "to"])
    for role in "seed", "target":
        moved = places.merge(moves, left_on=role, right_on="from")
        steps.append(moved.assign(**{role: moved["to"]}))
    within = places[places["seed"] == places["target"]]
    moved = within.merge(moves, left_on="seed", right_on="from")
    steps.append(moved.assign(seed=moved["to"], target=moved["to"]))
    return steps
