"""The peak of each comodulogram."""

import functools
from typing import Any

import numpy as np
import pandas as pd

from .._engine.protocol import Step
from .._features import (
    CHANNELS,
    EDGES,
    WINDOW,
    first_rows,
    group_rows,
    plain_table,
    qualify,
    without_implied_ratio,
)
from .._input.epochs import EpochSet, split_by
from .._utils.docs import document
from .._utils.types import Array
from ._bases.summary import Summary


@document
class ComodulogramPeak(Summary):
    """The largest coupling over all band pairs, and its two frequencies.

    Each channel pair, method and statistic gives three columns: the value, the seed frequency
    (``f1``) and the target frequency (``f2``), which are the centres of the bands, in Hz. A signed
    measure gives the value furthest from 0, with its sign. Masked values take no part.
    Where all are masked, or the channel is flat, the frequencies are 0.

    Parameters
    ----------
    estimator : transformer
        A measure over a grid of bands, such as those from :func:`band_grid`.

    Attributes
    ----------
    {wrapper_attributes}

    See Also
    --------
    band_grid, sklearn_cfc.plot.ComodulogramDisplay

    {references: tort2010}

    Examples
    --------
    {modulated_epochs}
    >>> slow = cfc.band_grid(4, 10, 2, 2)
    >>> fast = cfc.band_grid(50, 110, 30, 24)
    >>> pac = cfc.PhaseAmplitudeCoupling(500, phase_bands=slow, amplitude_bands=fast)
    >>> print(cfc.ComodulogramPeak(pac).fit_transform(data.X)[0].round(2).tolist())
    [0.04, 6.0, 80.0]
    """

    def __init__(self, estimator: Any) -> None:
        self.estimator = estimator

    def _learn(self, epochs: EpochSet, table: pd.DataFrame, y: Any, groups: Any) -> None:
        follows = table["follows"].to_numpy(int)
        self._centres = table[EDGES].to_numpy(float).reshape(-1, 2, 2).mean(axis=-1)
        self._has_freqs = np.append(follows, [0, 0])[2:] == 2  # the value of statistic="peak"

        columns = np.flatnonzero(follows == 0)
        table = table.iloc[columns].assign(statistic=without_implied_ratio(table.iloc[columns]))
        maps = group_rows(table, ["member", *CHANNELS, "method", "statistic", *WINDOW])
        members = [columns[rows] for rows in split_by(maps)]
        width = max(map(len, members))
        self._members = np.array([np.pad(rows, (0, width - len(rows)), "edge") for rows in members])

        peaks = table.iloc[first_rows(maps)].assign(
            seed_band="any", target_band="any", one_band=True
        )
        for edge in EDGES:
            peaks[edge] = table[edge].groupby(maps).agg(edge[-3:]).to_numpy()
        peaks["masked"] = table["masked"].groupby(maps).all().to_numpy()
        self._signed = peaks["signed"].to_numpy(bool)
        parts = [
            peaks.assign(statistic=qualify(peaks["statistic"], name), follows=index)
            for index, name in enumerate(("peak", "peak_f1", "peak_f2"))
        ]
        described = pd.concat(parts).sort_index(kind="stable").reset_index(drop=True)
        described.loc[described["follows"] > 0, ["signed", "neutral"]] = False, 0.0
        self._description = plain_table(described)

    def _step(self, columns: Array) -> Step:
        maps = np.flatnonzero(np.isin(self._members[:, 0], columns))
        members = np.searchsorted(columns, self._members[maps])
        traits = self._signed[maps], self._has_freqs[columns], self._centres[columns]
        outputs = (3 * maps[:, np.newaxis] + np.arange(3)).ravel()
        return Step(functools.partial(_find_peaks, members, *traits), outputs)


def _find_peaks(
    members: Array, signed: Array, has_freqs: Array, centres: Array, values: Array
) -> Array:
    """Return the value and the two frequencies of each map, which is a row of ``members``."""
    maps = values[:, members]
    size = np.where(signed[:, np.newaxis], np.abs(maps), maps)
    size[np.isnan(size)] = -np.inf
    top = size.max(axis=-1, keepdims=True)
    first = np.argmax(size >= top - 1e-9 * np.abs(top), axis=-1)  # rounding breaks no ties
    best = members[np.arange(len(members)), first]
    columns = np.minimum(best[..., np.newaxis] + np.arange(3), values.shape[1] - 1)
    out = values[np.arange(len(values))[:, np.newaxis, np.newaxis], columns]
    out[..., 1:] = np.where(has_freqs[best, np.newaxis], out[..., 1:], centres[best])
    out[np.isnan(out[..., 0])] = np.nan
    return out.reshape(len(values), -1)
