"""One feature over the design of a study."""

import functools
from typing import Any, Self

import numpy as np
import pandas as pd
from scipy import stats
from sklearn.utils import Bunch

from .._features import find_feature
from .._utils.checks import require
from .._utils.docs import document
from .._utils.doubts import p_text
from ..stats._cells import name_level
from ..stats._findings import strongest_first
from ._lines import all_lines, choose_lines
from ._style import band_label, fit_text, get_axes, is_narrow, place_label, value_label

_MOST_PLACES = 8  # distinct numbers that get a tick and a mean each
_COLOURS = "#0072b2", "#d55e00", "#009e73", "#cc79a7", "#e69f00", "#56b4e9"


@document
class MeansDisplay:
    """A feature's value in each subject, over the design.

    One variable of the term runs along the axis: a slope, or else one that varies within subjects.
    The levels of the other tested factors have a colour each.
    Thin lines join the values of one subject. The large dots are the means over subjects, with
    their 95% intervals. Those include the differences between subjects, which a test within
    subjects leaves out, and they allow for no covariates. A feature that was tested by its
    logarithm gets a logarithmic axis, and geometric means.

    Parameters
    ----------
    result : Bunch
        From :meth:`sklearn_cfc.Study.test` or :func:`sklearn_cfc.stats.compare_conditions`.
    feature : str or int, optional
        Its name or position. By default the strongest.
    {term_and_contrast}

    Attributes
    ----------
    figure_, ax_, lines_, points_, means_
        What was drawn.
    table_ : DataFrame
        What the points are: ``group``, ``x``, ``colour`` and ``value``.

    See Also
    --------
    EffectDisplay, sklearn_cfc.Study

    Examples
    --------
    {drug_study}
    >>> display = cfc.plot.MeansDisplay(study.test("dose * eyes"), term="dose").plot()
    """

    def __init__(
        self,
        result: Bunch,
        feature: str | int | None = None,
        *,
        term: str | None = None,
        contrast: str | None = None,
    ) -> None:
        self.result = result
        self.feature = feature
        self.term = term
        self.contrast = contrast

    def plot(self, ax: Any = None, **style: Any) -> Self:
        """Draw on ``ax``. ``style`` goes to ``ax.scatter``, for the subjects' points."""
        lines = all_lines(self.result)
        if self.feature is not None:
            features = lines.drop_duplicates("feature")
            lines = lines[lines["feature"] == find_feature(features, self.feature)]
        chosen = strongest_first(choose_lines(lines, self.term, self.contrast)).head(1)
        line = chosen.iloc[0]
        procedure = self.result.procedure
        along, coloured = _arrange(procedure, line["term"])
        is_log = line["scale"] == "log"
        self.table_ = table = _subject_means(procedure, line["feature"], along, coloured, is_log)

        self.ax_ = ax = get_axes(ax)
        self.figure_ = ax.figure
        variable = procedure["variables"][along]
        places = _lay_out(ax, table["x"], variable["levels"])
        self.lines_: list[Any] = []
        self.points_: list[Any] = []
        self.means_: list[Any] = []
        by_colour = table.assign(x=places).groupby("colour", observed=True)
        has_means = variable["levels"] is not None or places.nunique() <= _MOST_PLACES
        gap = (
            np.diff(np.unique(places)).min(initial=np.inf)
            if has_means and places.nunique() > 1
            else 0
        )
        for number, (label, of_colour) in enumerate(by_colour):
            shift = 0.3 * gap * ((number + 0.5) / len(by_colour) - 0.5)
            colour = _COLOURS[number % len(_COLOURS)]
            self._draw_subjects(of_colour.assign(x=of_colour["x"] + shift), colour, style)
            self._draw_means(
                of_colour.assign(x=of_colour["x"] + shift), colour, label, is_log, has_means
            )

        ax.set_yscale("log" if is_log else "linear")
        if coloured:
            _add_legend(ax, [label for label, _ in by_colour])
        ax.spines[["top", "right"]].set_visible(False)
        is_described = bool(line["seed_channel"])
        name = f"{place_label(line)}, {band_label(line)}" if is_described else line["name"]
        ax.set_xlabel(along)
        fit_text(ax, ax.set_ylabel, value_label(chosen) if is_described else "Value", upright=True)
        test = f"{line['contrast']}: p\N{NO-BREAK SPACE}=\N{NO-BREAK SPACE}{p_text(line['pvalue'])}"
        fit_text(ax, ax.set_title, f"{name}\n{test}")
        return self

    def _draw_subjects(self, table: pd.DataFrame, colour: str, style: dict[str, Any]) -> None:
        for _, of_subject in table.sort_values("x").groupby("group"):
            if len(of_subject) > 1:
                self.lines_ += self.ax_.plot(
                    of_subject["x"], of_subject["value"], color=colour, linewidth=0.6, alpha=0.3
                )
        style = {"s": 9, "color": colour, "alpha": 0.45, "linewidths": 0, **style}
        self.points_.append(self.ax_.scatter(table["x"], table["value"], **style))

    def _draw_means(
        self, table: pd.DataFrame, colour: str, label: str, is_log: bool, has_means: bool
    ) -> None:
        """Draw the means with their intervals, or else a straight line through the points."""
        values = np.log(table["value"]) if is_log else table["value"]
        back = np.exp if is_log else np.asarray
        if not has_means:
            ends = np.linspace(table["x"].min(), table["x"].max())
            fitted = back(np.polyval(np.polyfit(table["x"], values, 1), ends))
            self.means_ += self.ax_.plot(ends, fitted, color=colour, linewidth=2, label=label)
            return
        by_place = values.groupby(table["x"]).agg(["mean", "sem", "size"])
        margin = (by_place["sem"] * stats.t.ppf(0.975, np.maximum(by_place["size"] - 1, 1))).fillna(
            0
        )
        low, mean, high = (back(by_place["mean"] + sign * margin) for sign in (-1, 0, 1))
        is_joined = table["group"].duplicated().any()
        options = {"color": colour, "marker": "o", "markersize": 5, "linewidth": 1.8, "zorder": 3}
        options["linestyle"] = "-" if is_joined else "none"
        errors = mean - low, high - mean
        self.means_.append(self.ax_.errorbar(by_place.index, mean, errors, label=label, **options))


def _add_legend(ax: Any, labels: list[str]) -> None:
    """Name the colours below the axis, where they hide nothing."""
    patch = require("matplotlib.patches", "plot").Patch
    handles = [patch(color=colour) for colour in _COLOURS[: len(labels)]]
    offset = require("matplotlib.transforms", "plot").ScaledTranslation(
        0, -0.42, ax.figure.dpi_scale_trans
    )
    options: dict[str, Any] = {
        "fontsize": 7 if is_narrow(ax) else 9,
        "frameon": False,
        "handlelength": 0.8,
    }
    options |= {"loc": "upper center", "ncols": 2, "columnspacing": 1, "borderaxespad": 0}
    ax.legend(
        handles, labels, bbox_to_anchor=(0.5, 0), bbox_transform=ax.transAxes + offset, **options
    )


def _arrange(procedure: dict[str, Any], term: str) -> tuple[str, list[str]]:
    """Return the variable for the axis, and the factors for the colours."""
    variables = procedure["variables"]

    def suits_the_axis(name: str) -> tuple[bool, bool]:
        return variables[name]["levels"] is None, variables[name]["is_within"]

    along = max(procedure["terms"][term], key=suits_the_axis)
    tested = dict.fromkeys(name for term in procedure["terms"].values() for name in term)
    others = [name for name in (procedure["terms"][term] + list(tested)) if name != along]
    coloured: list[str] = []
    n_colours = 1
    for name in dict.fromkeys(others):
        n_values = len(pd.unique(variables[name]["labels"]))
        if n_colours * n_values <= len(_COLOURS):
            coloured.append(name)
            n_colours *= n_values
    return along, coloured


def _subject_means(
    procedure: dict[str, Any], feature: int, along: str, coloured: list[str], is_log: bool
) -> pd.DataFrame:
    """Average each subject's cells over the variables that are not shown."""
    variables = procedure["variables"]
    values = procedure["means"][:, feature]
    factors = [
        pd.Categorical(variables[name]["labels"], variables[name]["levels"]) for name in coloured
    ]
    named = [
        factor.rename_categories(functools.partial(_name_colour, name))
        for name, factor in zip(coloured, factors)
    ]
    labels = [", ".join(factor[cell] for factor in named) for cell in range(len(values))]
    order = np.lexsort([np.arange(len(values)), *(factor.codes for factor in reversed(factors))])
    table = pd.DataFrame(
        {
            "group": procedure["groups"],
            "x": variables[along]["labels"],
            "colour": pd.Categorical(labels, pd.unique(np.array(labels, object)[order])),
            "value": np.log(values) if is_log else values,
        }
    )
    means = table.dropna().groupby(["group", "x", "colour"], observed=True, sort=False).mean()
    return (np.exp(means) if is_log else means).reset_index()


def _name_colour(variable: str, level: Any) -> str:
    return level if isinstance(level, str) else f"{variable} {name_level(level)}"


def _lay_out(ax: Any, x: pd.Series, levels: list[Any] | None) -> pd.Series:
    """Set the ticks, and return where each value of the variable lies."""
    if levels is None:
        if x.nunique() <= _MOST_PLACES:
            ax.set_xticks(np.unique(x))
        return x
    ax.set_xticks(range(len(levels)), [name_level(level) for level in levels])
    ax.set_xlim(-0.4, len(levels) - 0.6)
    return x.map(levels.index).astype(float)
