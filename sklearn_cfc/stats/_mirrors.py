"""Within a channel, a bispectrum at (f1, f2) and at (f2, f1) is one number, and one finding."""

import numpy as np
import pandas as pd

from .._features import CHANNELS, WINDOW, group_rows
from .._utils.types import Array


def first_of_mirrors(features: pd.DataFrame, values: Array) -> Array:
    """Return, for each feature, the position of the one that stands for it: mostly its own."""
    is_bin = features["measure"].isin(["bicoherence", "bispectrum"])
    is_bin &= features["seed_fmin"] == features["seed_fmax"]
    is_bin &= features["seed_channel"] == features["target_channel"]
    first = np.arange(len(features))
    if not is_bin.any():
        return first
    frequencies = np.sort(features[["seed_fmin", "target_fmin"]].to_numpy(float))
    keys = features.assign(low=frequencies[:, 0], high=frequencies[:, 1])[is_bin]
    # Two members of a union may have the same bins. The nth of a bin mirrors the nth of the other.
    kind = ["measure", "method", "statistic", *CHANNELS, *WINDOW]
    exact_bin = pd.Series(group_rows(keys, [*kind, "seed_fmin", "target_fmin"]))
    keys = keys.assign(repeat=exact_bin.groupby(exact_bin).cumcount().to_numpy())
    same = group_rows(keys, [*kind, "low", "high", "repeat"])
    order = np.argsort((keys["seed_fmin"] > keys["target_fmin"]).to_numpy(), kind="stable")
    leaders = order[np.unique(same[order], return_index=True)[1]]
    bins = np.flatnonzero(is_bin)
    mirrors = bins[leaders[same]]
    agree = np.isclose(values[:, bins], values[:, mirrors], 1e-7, 0, equal_nan=True).all(axis=0)
    first[bins[agree]] = mirrors[agree]
    return first
