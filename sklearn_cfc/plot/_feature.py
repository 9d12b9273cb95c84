"""A close look at one feature."""

from typing import Any, Self

import numpy as np
from sklearn.utils import Bunch
from sklearn.utils.validation import check_is_fitted

from .._features import find_feature
from .._utils.docs import document
from .._utils.types import Array
from ..diagnostics import amplitude_by_phase, peak_locked_power
from ..wrappers._surrogate_mask import SurrogateMask
from ._style import add_colorbar, band_label, colours, get_axes, place_label, value_label


def _title(estimator: Any, feature: str | int) -> str:
    table = estimator.features_
    row = table.iloc[find_feature(table, feature)]
    return f"{place_label(row)}, {band_label(row)}"


@document
class AmplitudeByPhaseDisplay:
    """The fast amplitude over the slow phase, as a percentage of each epoch's mean.

    The band around each line is the standard error over epochs.

    Parameters
    ----------
    result : Bunch
        From :func:`sklearn_cfc.diagnostics.amplitude_by_phase`.
    y : array of shape (n_epochs,), optional
        Labels; each gets a line of its own.
    title : str

    Attributes
    ----------
    figure_, ax_, lines_
        What was drawn.

    See Also
    --------
    sklearn_cfc.diagnostics.amplitude_by_phase, PeakLockedDisplay

    {references: tort2010}

    Examples
    --------
    {modulated_measure}
    >>> display = cfc.plot.AmplitudeByPhaseDisplay.from_estimator(pac.fit(data.X), data.X)
    """

    def __init__(self, result: Bunch, y: Any = None, title: str = "") -> None:
        self.result = result
        self.y = y
        self.title = title

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any,
        feature: str | int = 0,
        *,
        y: Any = None,
        n_bins: int = 18,
        ax: Any = None,
        **style: Any,
    ) -> Self:
        """Draw one ``feature`` of a fitted estimator, given by name or position, for epochs X."""
        title = _title(estimator, feature)
        result = amplitude_by_phase(estimator, X, feature, n_bins=n_bins)
        return cls(result, y, title).plot(ax=ax, **style)

    def plot(self, ax: Any = None, **style: Any) -> Self:
        """Draw on ``ax``. ``style`` goes to ``ax.plot``."""
        amplitude = np.ma.masked_invalid(self.result.amplitude)
        percent = 100 * amplitude / amplitude.mean(axis=1)[:, np.newaxis]
        degrees = np.degrees(self.result.phase)
        labels = np.zeros(len(percent)) if self.y is None else np.asarray(self.y)
        if labels.shape != (len(percent),):
            raise ValueError(f"y must have a label for each of the {len(percent)} epochs.")
        self.ax_ = ax = get_axes(ax)
        self.figure_ = ax.figure
        self.lines_ = []
        ax.axhline(100, color="0.7", linewidth=0.8)
        for label in np.unique(labels):
            rows = percent[labels == label]
            mean = rows.mean(axis=0)
            name = None if self.y is None else str(label)
            (line,) = ax.plot(degrees, mean, **{"marker": ".", "label": name, **style})
            self.lines_.append(line)
            if len(rows) > 1:
                error = rows.std(axis=0, ddof=1) / np.ma.sqrt(rows.count(axis=0))
                ax.fill_between(
                    degrees,
                    mean - error,
                    mean + error,
                    color=line.get_color(),
                    alpha=0.25,
                    linewidth=0,
                )
        ax.set(xlim=(-180, 180), xticks=range(-180, 181, 90), title=self.title)
        ax.set(xlabel="Slow phase (degrees; 0 is the peak)", ylabel="Fast amplitude (% of mean)")
        if self.y is not None:
            ax.legend(frameon=False)
        return self


@document
class SurrogateDisplay:
    """A feature's mean over the training epochs, against its surrogate distribution.

    Parameters
    ----------
    observed : float
    surrogates : array of shape (n_surrogates,)
    pvalue : float
    label, title : str

    Attributes
    ----------
    figure_, ax_, bars_, line_
        What was drawn.

    See Also
    --------
    sklearn_cfc.SurrogateMask

    Examples
    --------
    {modulated_measure}
    >>> mask = cfc.SurrogateMask(pac, random_state=0).fit(data.X)
    >>> display = cfc.plot.SurrogateDisplay.from_estimator(mask)
    """

    def __init__(
        self,
        observed: float,
        surrogates: Array,
        pvalue: float,
        label: str = "Value",
        title: str = "",
    ) -> None:
        self.observed = observed
        self.surrogates = surrogates
        self.pvalue = pvalue
        self.label = label
        self.title = title

    @classmethod
    def from_estimator(
        cls, estimator: SurrogateMask, feature: str | int = 0, *, ax: Any = None, **style: Any
    ) -> Self:
        """Draw one ``feature`` that a fitted ``SurrogateMask`` tested, with its corrected p."""
        if not isinstance(estimator, SurrogateMask):
            raise TypeError(
                f"Only a SurrogateMask keeps its surrogates, not {type(estimator).__name__}."
            )
        check_is_fitted(estimator)
        table = estimator.estimator_.features_
        index = find_feature(table, feature)
        return cls(
            estimator.observed_[index],
            estimator.null_distribution_[:, index],
            estimator.pvalues_[index],
            value_label(table.iloc[[index]]),
            _title(estimator.estimator_, index),
        ).plot(ax=ax, **style)

    def plot(self, ax: Any = None, **style: Any) -> Self:
        """Draw on ``ax``. ``style`` goes to ``ax.hist``."""
        self.ax_ = ax = get_axes(ax)
        self.figure_ = ax.figure
        span = min(self.observed, self.surrogates.min()), max(self.observed, self.surrogates.max())
        style = {"bins": 50, "range": span, "color": "0.55", "label": "Surrogates", **style}
        *_, self.bars_ = ax.hist(self.surrogates, **style)
        self.line_ = ax.axvline(self.observed, color="C3", label=f"Observed, p = {self.pvalue:.2g}")
        ax.set(xlabel=self.label, ylabel="Number of surrogates", title=self.title)
        ax.locator_params(axis="x", nbins=5)
        ax.margins(y=0.3)
        ax.legend(loc="upper center", framealpha=0.9, edgecolor="none")
        return self


@document
class PeakLockedDisplay:
    """Time-frequency power around the slow peaks, over the average slow wave.

    Parameters
    ----------
    result : Bunch
        From :func:`sklearn_cfc.diagnostics.peak_locked_power`.
    title : str

    Attributes
    ----------
    figure_, ax_, mesh_, line_, colorbar_
        What was drawn. The wave, in arbitrary units, has a strip of its own under the map.

    See Also
    --------
    sklearn_cfc.diagnostics.peak_locked_power, AmplitudeByPhaseDisplay

    {references: canolty2006}

    Examples
    --------
    {modulated_measure}
    >>> display = cfc.plot.PeakLockedDisplay.from_estimator(pac.fit(data.X), data.X)
    """

    def __init__(self, result: Bunch, title: str = "") -> None:
        self.result = result
        self.title = title

    @classmethod
    def from_estimator(
        cls,
        estimator: Any,
        X: Any,
        feature: str | int = 0,
        *,
        frequencies: Any = None,
        n_cycles: float = 5,
        window: float | None = None,
        ax: Any = None,
        **style: Any,
    ) -> Self:
        """Draw one ``feature`` of a fitted estimator, given by name or position, for epochs X.

        The other arguments are those of :func:`sklearn_cfc.diagnostics.peak_locked_power`.
        """
        title = _title(estimator, feature)
        options = {"frequencies": frequencies, "n_cycles": n_cycles, "window": window}
        return cls(peak_locked_power(estimator, X, feature, **options), title).plot(ax=ax, **style)

    def plot(self, ax: Any = None, **style: Any) -> Self:
        """Draw on ``ax``. ``style`` goes to ``pcolormesh``."""
        self.ax_ = ax = get_axes(ax)
        self.figure_ = ax.figure
        result = self.result
        times = 1000 * result.times
        percent = 100 * result.power
        style = {**colours(percent, signed=True), "rasterized": True, **style}
        self.mesh_ = ax.pcolormesh(times, result.frequencies, percent, shading="nearest", **style)
        self.colorbar_ = add_colorbar(self.mesh_, ax, "Power (% change from mean)")
        self.colorbar_.ax.set_ylim(bottom=max(-100, style["vmin"]))  # power cannot fall further

        low, high = ax.get_ylim()
        ticks = [tick for tick in ax.get_yticks() if low <= tick <= high]
        strip = (high - low) / 4
        wave = (result.wave - result.wave.min()) / (np.ptp(result.wave) or 1)
        (self.line_,) = ax.plot(
            times, low - strip * (0.88 - 0.76 * wave), color="black", linewidth=1.2
        )
        ax.axhline(low, color="black", linewidth=0.8)
        ax.set_yticks([low - strip / 2, *ticks], ["wave", *(f"{tick:g}" for tick in ticks)])
        ax.set(ylim=(low - strip, high), title=self.title)
        ax.set(xlabel="Time from the slow peak (ms)", ylabel="Frequency (Hz)")
        return self
