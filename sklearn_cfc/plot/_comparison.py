"""Coupling against power, subject by subject."""

from typing import Any, Self

import numpy as np
from sklearn.utils import Bunch

from ..decoding import compare_with_power
from ._style import get_axes

_LABELS = {
    "surrogate": "Coupling in\nsurrogates",
    "coupling": "Coupling",
    "power": "Power",
    "both": "Both",
}


class ComparisonDisplay:
    """Each held-out group's four scores, with a line from its ``power`` to its ``both``.

    The lines are blue where coupling adds, orange where it takes away, and grey for a tie. The
    black bars are the means.

    Parameters
    ----------
    result : Bunch
        From :func:`sklearn_cfc.decoding.compare_with_power`.
    label : str
        The name of the score.

    Attributes
    ----------
    figure_, ax_, points_, lines_
        What was drawn. There is a line for each group.
    """

    def __init__(self, result: Bunch, label: str = "Score in the held-out group") -> None:
        self.result = result
        self.label = label

    @classmethod
    def from_estimator(
        cls, estimator: Any, X: Any, y: Any, *, ax: Any = None, **options: Any
    ) -> Self:
        """Compare and draw. ``options`` go to :func:`sklearn_cfc.decoding.compare_with_power`."""
        return cls(compare_with_power(estimator, X, y, **options)).plot(ax=ax)

    def plot(self, ax: Any = None, **style: Any) -> Self:
        """Draw on ``ax``. ``style`` goes to ``ax.scatter``."""
        self.ax_ = ax = get_axes(ax)
        self.figure_, result = ax.figure, self.result
        scores = result.scores[list(_LABELS)].to_numpy()
        x = np.arange(4) + np.linspace(-0.16, 0.16, len(scores))[:, np.newaxis]
        colours = np.array(["C1", "0.7", "C0"])[
            np.sign(scores[:, 3] - scores[:, 2]).astype(int) + 1
        ]
        self.lines_ = [
            ax.plot(place[2:], own[2:], color=colour, linewidth=1, alpha=0.8, zorder=1)[0]
            for place, own, colour in zip(x, scores, colours)
        ]
        self.points_ = ax.scatter(x.ravel(), scores.ravel(), **{"s": 14, "color": "0.45", **style})
        ax.hlines(
            scores.mean(axis=0), np.arange(4) - 0.27, np.arange(4) + 0.27, "black", linewidth=2.5
        )
        labels = [
            f"{label}\n{mean:.2f}" for label, mean in zip(_LABELS.values(), scores.mean(axis=0))
        ]
        ax.set_xticks(range(4), labels)
        low, high = result.gain_interval
        title = f"Gain {result.gain:+.3f} ({low:+.3f} to {high:+.3f}), p = {result.pvalue:.2g}"
        ax.set(xlim=(-0.5, 3.5), ylabel=self.label, title=title)
        return self
