"""Coupling over pairs of frequencies."""

from collections.abc import Mapping, Sequence
from typing import Any, Self

import numpy as np
import pandas as pd

from .._features import CHANNELS
from .._utils.checks import require
from .._utils.docs import document
from .._utils.types import Array
from ..stats._findings import strongest_first
from ._selection import select_effects, select_values
from ._style import add_colorbar, bar_label, colours, fit_text, get_axes, place_label

_ROLES = {
    "ppc": ("Low frequency", "High frequency"),
    "aac": ("Low frequency", "High frequency"),
    "ffc": ("Low frequency", "High frequency"),
    "pfc": ("Phase frequency", "Modulated frequency"),
    "afc": ("Amplitude frequency", "Modulated frequency"),
    "bispectrum": ("$f_1$", "$f_2$"),
    "bicoherence": ("$f_1$", "$f_2$"),
}


@document
class ComodulogramDisplay:
    """A comodulogram or bicoherence map: the seed's frequency against the target's.

    Grids of bands and single bins go on axes in Hz, and named bands get a cell each.

    Parameters
    ----------
    table : DataFrame
        Rows of ``features_``, with the columns ``value`` and ``significant``. Rows with the same
        two bands are averaged, and outlined if any of them is significant.
    label : str
        The label of the colour bar.
    signed : bool
        Whether to use a diverging colour map around 0.

    Attributes
    ----------
    figure_, ax_, mesh_, outline_, colorbar_
        What was drawn. ``mesh_.get_array()`` holds the values, by target and then seed.

    See Also
    --------
    sklearn_cfc.band_grid, TopomapDisplay

    {references: tort2010}

    Examples
    --------
    {modulated_epochs}
    >>> slow = cfc.band_grid(4, 10, 2, 2)
    >>> fast = cfc.band_grid(50, 110, 30, 24)
    >>> pac = cfc.PhaseAmplitudeCoupling(500, phase_bands=slow, amplitude_bands=fast)
    >>> display = cfc.plot.ComodulogramDisplay.from_estimator(pac.fit(data.X), data.X)
    """

    def __init__(self, table: pd.DataFrame, label: str = "Value", signed: bool = False) -> None:
        self.table = table
        self.label = label
        self.signed = signed

    @classmethod
    @document
    def from_estimator(
        cls,
        estimator: Any,
        X: Any = None,
        *,
        values: Any = None,
        y: Any = None,
        contrast: Sequence[Any] | None = None,
        significant: Any = None,
        select: Mapping[str, Any] | None = None,
        label: str | None = None,
        ax: Any = None,
        **style: Any,
    ) -> Self:
        """Draw the mean over epochs and chosen channels, or the difference of two conditions.

        Parameters
        ----------
        {map_arguments}
        """
        table, default_label, signed = select_values(
            estimator, X, values, y, contrast, significant, select
        )
        return cls(table, label or default_label, signed).plot(ax=ax, **style)

    @classmethod
    @document
    def from_result(
        cls,
        result: Any,
        *,
        term: str | None = None,
        contrast: str | None = None,
        select: Mapping[str, Any] | None = None,
        alpha: float = 0.05,
        ax: Any = None,
        **style: Any,
    ) -> Self:
        """Draw the effects of one contrast, in the strongest channel or pair.

        If ``select`` names several channels, their mean is drawn, and a cell is outlined if it is
        significant in any of them.

        Parameters
        ----------
        {result_arguments}
        """
        table, label, signed = select_effects(result, term, contrast, select, alpha)
        if not set(CHANNELS) & set(select or ()):
            table = table[(table[CHANNELS] == strongest_first(table).iloc[0][CHANNELS]).all(axis=1)]
        return cls(table, label, signed).plot(ax=ax, **style)

    def plot(self, ax: Any = None, **style: Any) -> Self:
        """Draw on ``ax``. ``style`` goes to ``pcolormesh``: ``cmap``, ``vmin``, ``vmax``."""
        self.ax_ = ax = get_axes(ax)
        self.figure_ = ax.figure
        table = self.table
        names = _ROLES.get(table["measure"].iloc[0], ("Phase frequency", "Amplitude frequency"))
        (column, x), (row, y) = (
            _lay_out(table, *arguments)
            for arguments in zip(("seed", "target"), (ax.xaxis, ax.yaxis), names)
        )
        grid = np.full((len(y) - 1, len(x) - 1), np.nan)
        marked = np.zeros((len(y) + 1, len(x) + 1))
        cells = table.groupby([row, column]).agg({"value": "mean", "significant": "any"})
        rows, columns = (cells.index.get_level_values(level) for level in (0, 1))
        grid[rows, columns] = cells["value"]
        marked[rows + 1, columns + 1] = cells["significant"]

        style = {**colours(grid, self.signed), "rasterized": True, **style}
        ax.set_facecolor("0.75")  # so that a cell with no feature is not read as 0
        self.mesh_ = ax.pcolormesh(x, y, np.ma.masked_invalid(grid), **style)
        self.colorbar_ = add_colorbar(self.mesh_, ax, bar_label(self))
        borders = [[(x[j], y[i]), (x[j], y[i + 1])] for i, j in np.argwhere(np.diff(marked[1:-1]))]
        borders += [
            [(x[j], y[i]), (x[j + 1], y[i])] for j, i in np.argwhere(np.diff(marked.T[1:-1]))
        ]
        lines = require("matplotlib.collections", "plot").LineCollection
        colour = "black" if self.signed else "#ff5fa2"  # stands out against all of viridis
        self.outline_ = lines(
            borders, colors=colour, linewidths=1.5, capstyle="projecting", clip_on=False, zorder=3
        )
        ax.add_collection(self.outline_, autolim=False)
        n_places = len(table[CHANNELS].drop_duplicates())
        what = "channels" if (table["seed_channel"] == table["target_channel"]).all() else "pairs"
        title = place_label(table.iloc[0]) if n_places == 1 else f"Mean of {n_places} {what}"
        fit_text(ax, ax.set_title, title)
        return self


def _lay_out(table: pd.DataFrame, role: str, axis: Any, name: str) -> tuple[Array, Array]:
    """Label one axis, and return each feature's cell on it and the edges of the cells."""
    fmin, fmax, bands = (table[f"{role}_{column}"] for column in ("fmin", "fmax", "band"))
    centres = ((fmin + fmax) / 2).round(6)
    distinct = np.unique(centres)
    on_grid = bands.str.endswith("Hz").all() and len(distinct) == bands.nunique()
    if len(distinct) < 2 or not (on_grid or (fmin == fmax).all()):
        order = centres.groupby(bands).mean().sort_values().index
        labels = [band.replace("_", " ").replace("Hz", " Hz") for band in order]
        axis.set_ticks(np.arange(len(order)), labels)
        axis.set_label_text(f"{name.removesuffix(' frequency')} band")
        return order.get_indexer(bands), np.arange(len(order) + 1) - 0.5

    axis.set_label_text(f"{name} (Hz)")
    gaps = np.diff(distinct)
    # A wide gap between tiles stays blank, instead of stretching the cells beside it.
    widest = 3 * np.median(gaps)
    halves = np.where(gaps > widest, np.median(gaps), gaps) / 2
    edges = np.concatenate(
        [distinct - np.append(halves[0], halves), distinct + np.append(halves, halves[-1])]
    )
    edges = np.unique(edges.round(6))
    return np.searchsorted(edges, centres) - 1, edges
