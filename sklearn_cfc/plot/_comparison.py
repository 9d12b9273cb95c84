"""Coupling against power, subject by subject."""

from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.utils import Bunch

from .._utils.checks import check_name
from .._utils.docs import document
from .._utils.doubts import p_text
from ..decoding import compare_with_power
from ..stats._cells import name_level
from ._style import fit_text, get_axes, is_narrow

_LABELS = {
    "surrogate": "Phase-\nrandomised",
    "band_shifted": "Band-\nshifted",
    "coupling": "Coupling\n",
    "power": "Power\n",
    "both": "Both\n",
}
_ANY_SCORE = "Score in the held-out group"
_LINE_COLOURS = {-1: "C1", 0: "0.7", 1: "C0"}


@document
class ComparisonDisplay:
    """Each held-out group's scores, with a line from its ``power`` to its ``both``.

    The first two columns are the controls: the coupling features of altered copies of the signals.
    The lines are blue where coupling adds, orange where it takes away, and grey for a tie. The
    black bars are the means, in which each class counts the same, and the dashed line is chance.

    ``plot(kind="predictions")`` shows the held-out predictions instead: the confusion matrix, or
    the predicted against the true dose.

    Parameters
    ----------
    result : Bunch
        From :meth:`sklearn_cfc.Study.decode` or :func:`sklearn_cfc.decoding.compare_with_power`.
    label : str
        The label of the axis of scores. By default it is the score's own name.

    Attributes
    ----------
    figure_, ax_, points_, lines_, means_
        What was drawn. ``lines_`` has a line for each group.
    confusion_ : DataFrame
        Once it is drawn: the number of rows of each true class that were given each class.

    See Also
    --------
    sklearn_cfc.decoding.compare_with_power, EffectDisplay

    Examples
    --------
    {study_epochs}
    >>> result = cfc.decoding.compare_with_power(
    ...     pac, data.X, data.y, groups=data.groups, random_state=0
    ... )
    >>> display = cfc.plot.ComparisonDisplay(result).plot()
    """

    def __init__(self, result: Bunch, label: str = _ANY_SCORE) -> None:
        self.result = result
        self.label = label

    @classmethod
    def from_estimator(
        cls, estimator: Any, X: Any, y: Any, *, ax: Any = None, **options: Any
    ) -> Self:
        """Compare and draw. ``options`` go to :func:`sklearn_cfc.decoding.compare_with_power`."""
        return cls(compare_with_power(estimator, X, y, **options)).plot(ax=ax)

    def plot(
        self, ax: Any = None, *, kind: str = "scores", model: str = "coupling", **style: Any
    ) -> Self:
        """Draw on ``ax``.

        Parameters
        ----------
        ax : matplotlib Axes, optional
        kind : {"scores", "predictions"}, default="scores"
        model : {"coupling", "power", "both", "surrogate", "band_shifted"}, default="coupling"
            Whose predictions to show.
        **style
            For ``ax.scatter``, or for the ``ax.imshow`` of a confusion matrix.
        """
        kind = check_name(kind, "kind", ("scores", "predictions"))
        model = check_name(model, "model", list(_LABELS))
        if kind == "predictions" and self.result.predictions[model].isna().all():
            raise ValueError(
                f"This result has no model of {model}, since its study has no signals."
            )
        self.ax_ = get_axes(ax)
        self.figure_ = self.ax_.figure
        if kind == "scores":
            self._draw_scores(style)
            return self
        table = self.result.predictions.dropna(subset=model)
        draw = self._draw_doses if self.result.procedure["is_dose"] else self._draw_confusion
        draw(table["true"], table[model], style)
        score = f"{self.result.procedure['score']} {self.result.mean_scores[model]:.3g}"
        name = _LABELS[model].replace("\n", "")
        fit_text(self.ax_, self.ax_.set_title, f"{name}, in held-out subjects\n{score}")
        return self

    def _draw_doses(self, true: pd.Series, predicted: pd.Series, style: dict[str, Any]) -> None:
        ax = self.ax_
        ends = [true.min(), true.max()]
        ax.plot(ends, ends, color="0.6", linestyle="--", linewidth=0.8, zorder=0)
        self.points_ = ax.scatter(true, predicted, **{"s": 14, "alpha": 0.6, **style})
        name = self.result.procedure.get("target", "dose")
        ax.set(xlabel=f"True {name}", ylabel=f"Predicted {name}")

    def _draw_confusion(self, true: pd.Series, predicted: pd.Series, style: dict[str, Any]) -> None:
        ax = self.ax_
        levels = self.result.procedure["levels"]
        counts = [[np.sum((true == a) & (predicted == b)) for b in levels] for a in levels]
        self.confusion_ = pd.DataFrame(counts, index=levels, columns=levels)
        # Each subject counts the same, as in the score.
        given = pd.DataFrame({k: predicted == level for k, level in enumerate(levels)})
        by_subject = given.groupby(
            [true.map(levels.index), self.result.predictions["group"][true.index]]
        ).mean()
        shares = by_subject.groupby(level=0).mean().reindex(range(len(levels))).to_numpy()
        ax.imshow(shares, **{"cmap": "Blues", "vmin": 0, "vmax": 1, **style})
        for (row, column), share in np.ndenumerate(shares):
            text = f"{share:.0%}"
            colour = "white" if share > 0.6 else "black"
            ax.text(
                column,
                row,
                text,
                ha="center",
                va="center",
                color=colour,
                size=7 if is_narrow(ax) else 10,
            )
        names = [name_level(level) for level in levels]
        ax.set_xticks(range(len(levels)), names)
        ax.set_yticks(range(len(levels)), names)
        ax.set(xlabel="Predicted", ylabel="True")

    def _draw_scores(self, style: dict[str, Any]) -> None:
        ax = self.ax_
        result = self.result
        table = result.scores
        if "band_shifted" in result:  # a result that an earlier version stored lacks it
            table = table.assign(band_shifted=result.band_shifted)
        columns = [column for column in _LABELS if column in table and table[column].notna().any()]
        scores = table[columns].to_numpy()
        means = result.get("mean_scores", table.mean())

        centres = np.arange(len(columns))
        places = centres + np.linspace(-0.16, 0.16, len(scores))[:, np.newaxis]
        self.lines_ = []
        for place, (power, both) in (
            zip(places[:, -2:], scores[:, -2:]) if "power" in columns else ()
        ):
            colour = _LINE_COLOURS[np.sign(both - power)]
            self.lines_ += ax.plot(
                place, [power, both], color=colour, linewidth=1, alpha=0.8, zorder=1
            )
        style = {"s": 14, "color": "0.45", **style}
        self.points_ = ax.scatter(places.ravel(), scores.ravel(), **style)
        self.means_ = ax.hlines(
            means[columns], centres - 0.27, centres + 0.27, "black", linewidth=2.5
        )
        if "chance" in means:
            ax.axhline(means["chance"], color="0.6", linestyle="--", linewidth=0.8, zorder=0)

        labels = [f"{_LABELS[column]}\n{means[column]:.3g}" for column in columns]
        if is_narrow(ax):
            labels = [_LABELS[column].replace("\n", "") for column in columns]
        slanted = {"rotation": 40, "ha": "right", "rotation_mode": "anchor"}
        ax.set_xticks(centres, labels, **(slanted if is_narrow(ax) else {"size": 9}))
        ax.set_xlim(-0.5, len(columns) - 0.5)
        label = self.label
        if label == _ANY_SCORE and "procedure" in result:
            name = result.procedure["score"]
            label = f"{name[0].upper()}{name[1:]} in the held-out group"
        fit_text(ax, ax.set_ylabel, label, upright=True)
        low, high = result.gain_interval
        title = f"Gain {result.gain:+.3g} ({low:+.3g} to {high:+.3g}), p = {p_text(result.pvalue)}"
        if "power" not in columns:
            title = f"Against chance, p = {p_text(result.pvalue_coupling)}"
        fit_text(ax, ax.set_title, title)
