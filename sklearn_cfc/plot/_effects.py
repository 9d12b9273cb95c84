"""The strongest differences between conditions, and the controls that they survive."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils import Bunch

from .._utils.checks import check_count, check_real, require
from .._utils.docs import document
from ..stats import compare_conditions
from ..stats._findings import strongest_first
from ._lines import all_lines, choose_lines
from ._style import band_label, fit_text, panel_size, place_label, short_label

_TESTS = {
    "pvalue": "As measured",
    "pvalue_beyond_surrogates": "Beyond band-\nshifted copies",
    "pvalue_beyond_power": "Beyond power",
}
_ROOM_FOR_LABELS = 6.0  # inches; in a narrower panel each label stands above its line
#: By the number of tests passed.
_COLOURS = np.array(["0.65", "#e69f00", "#56b4e9", "#005a9c"])


@document
class EffectDisplay:
    """The strongest effects with their 95% intervals, and which controls each survives.

    The effects are standardised, so that different measures share one axis. The three dots beside
    each are filled where its corrected p-value is at most ``alpha``: as measured, beyond
    band-shifted copies, and beyond power as well. A dash stands for a control that was not run.
    The intervals are not corrected, and the strongest of many effects are overestimated.

    Parameters
    ----------
    result : Bunch
        From :meth:`sklearn_cfc.Study.test` or :func:`sklearn_cfc.stats.compare_conditions`.
    {term_and_contrast}
    n_strongest : int, default=12
        The number of features to show, as far as the panel has room.
    alpha : float, default=0.05
        The level of the three tests.

    Attributes
    ----------
    figure_, ax_, points_, intervals_, dots_
        What was drawn.
    table_ : DataFrame
        The lines of the result that are shown, from the top down.

    See Also
    --------
    sklearn_cfc.stats.compare_conditions, ComparisonDisplay

    Examples
    --------
    {study_epochs}
    >>> result = cfc.stats.compare_conditions(pac, data.X, data.y, groups=data.groups)
    >>> display = cfc.plot.EffectDisplay(result).plot()
    """

    def __init__(
        self,
        result: Bunch,
        *,
        term: str | None = None,
        contrast: str | None = None,
        n_strongest: int = 12,
        alpha: float = 0.05,
    ) -> None:
        self.result = result
        self.term = term
        self.contrast = contrast
        self.n_strongest = n_strongest
        self.alpha = alpha

    @classmethod
    def from_estimator(
        cls, estimator: Any, X: Any, y: Any, *, ax: Any = None, **options: Any
    ) -> Self:
        """Compare and draw. ``options`` go to :func:`sklearn_cfc.stats.compare_conditions`."""
        return cls(compare_conditions(estimator, X, y, **options)).plot(ax=ax)

    def plot(self, ax: Any = None, **style: Any) -> Self:
        """Draw on ``ax``. ``style`` goes to ``ax.scatter``, for the effects."""
        features = choose_lines(all_lines(self.result), self.term, self.contrast)
        features = features[features["pvalue"].notna() & ~features["is_mirror"]]
        alpha = check_real(self.alpha, "alpha", 0, 1)
        table = strongest_first(features).head(check_count(self.n_strongest, "n_strongest"))
        if ax is None:
            size = 8.5, 2.0 + 0.26 * len(table)
            pyplot = require("matplotlib.pyplot", "plot")
            ax = pyplot.subplots(figsize=size, layout="constrained")[1]
        self.ax_ = ax
        self.figure_ = ax.figure
        width, height = panel_size(ax)
        is_compact = width < _ROOM_FOR_LABELS
        if is_compact:
            table = table.head(max(3, int((height - 1.4) / 0.24)))
        self.table_ = table

        passed = table[list(_TESTS)].to_numpy() <= alpha
        colours = _COLOURS[passed.sum(axis=1)]
        heights = np.arange(len(table))
        per_unit = (table["effect_size"] / table["effect"]).fillna(0)
        low = table["effect_low"] * per_unit
        high = table["effect_high"] * per_unit
        ax.axvline(0, color="0.7", linewidth=0.8)
        self.intervals_ = ax.hlines(heights, low, high, colours, linewidth=1.8)
        style = {"s": 30, "color": colours, "zorder": 3, **style}
        self.points_ = ax.scatter(table["effect_size"], heights, **style)

        labels = [_label(table.loc[[index]]) for index in table.index]
        kinds = {label.partition(": ")[0] for label in labels}
        kind = f"\n{kinds.pop()}" if is_compact and len(kinds) == 1 and ": " in labels[0] else ""
        if kind:
            labels = [label.partition(": ")[2] for label in labels]
        if is_compact:
            _write_above(ax, labels, width)
        else:
            ax.set_yticks(heights, labels, size=9)
        ax.set_ylim(len(table) - 0.5, -0.9 if is_compact else -0.6)
        effect = table["words"].iloc[0]
        fit_text(ax, ax.set_xlabel, f"{effect[0].upper()}{effect[1:]} (standard deviations){kind}")
        n_found = np.sum(features["pvalue"] <= alpha)
        title = f"{n_found} of {len(features):,}{chr(10) if is_compact else ' '}features differ"
        fit_text(ax, ax.set_title, title, loc="left", y=1)
        self.dots_ = _draw_verdicts(ax, table[list(_TESTS)].to_numpy(), alpha, colours, is_compact)
        return self


def _write_above(ax: Any, labels: list[str], width: float) -> None:
    ax.set_yticks([])
    ax.spines["left"].set_visible(False)
    size = min(8, 0.92 * width * 72 / (0.55 * max(map(len, labels))))
    size = max(size, 5.5)
    n_characters = int(0.95 * width * 72 / (0.55 * size))
    backing = {"facecolor": "white", "linewidth": 0, "pad": 0.5}
    options = {"transform": ax.get_yaxis_transform(), "size": size, "bbox": backing}
    for height, label in enumerate(labels):
        shown = (
            label
            if len(label) <= n_characters
            else f"\N{HORIZONTAL ELLIPSIS}{label[1 - n_characters :]}"
        )
        ax.text(0, height - 0.28, shown, in_layout=False, zorder=2, **options)


def _label(feature: pd.DataFrame) -> str:
    row = feature.iloc[0]
    if not row["seed_channel"]:
        return row["name"]
    window = f", {row['tmin']:g} s" if pd.notna(row.get("tmin")) else ""
    return f"{short_label(feature)}: {place_label(row)}, {band_label(row)}{window}"


def _draw_verdicts(
    ax: Any, pvalues: np.ndarray, alpha: float, colours: np.ndarray, is_compact: bool
) -> Any:
    """Make room on the right of the axes, and draw a column of dots there for each test."""
    left, right = ax.get_xlim()
    ticks = [tick for tick in ax.get_xticks() if left <= tick <= right]
    step = (right - left) * (0.17 if is_compact else 0.1)
    places = right + step * np.array([0.7, 1.7, 2.7])
    ax.set(xticks=ticks, xlim=(left, right + 3.2 * step))
    ax.spines[["top", "right"]].set_visible(False)
    ax.spines["bottom"].set_bounds(left, right)
    upright = {"rotation": 90, "ha": "center", "va": "bottom", "size": 6 if is_compact else 7.5}
    for place, label in zip(places, _TESTS.values()):
        ax.text(place, 1, label, transform=ax.get_xaxis_transform(), linespacing=0.9, **upright)

    height, test = np.nonzero(np.isnan(pvalues))
    ax.scatter(places[test], height, marker="_", color="0.65")
    height, test = np.nonzero(~np.isnan(pvalues))
    passed = pvalues[height, test] <= alpha
    faces = np.where(passed, colours[height], "white")
    edges = np.where(passed, colours[height], "0.65")
    size = 20 if is_compact else 40
    return ax.scatter(places[test], height, s=size, facecolors=faces, edgecolors=edges)
