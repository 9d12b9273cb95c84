"""Coupling across trials, over time and frequency."""

from typing import Any, Self

import numpy as np
from sklearn.utils import Bunch

from .._utils.docs import document
from .._utils.types import BandSpec
from ..diagnostics import event_related_coupling
from ._style import add_colorbar, colours, get_axes


@document
class EventRelatedDisplay:
    """Event-related coupling over time and amplitude frequency, with what is significant outlined.

    Parameters
    ----------
    result : Bunch
        From :func:`sklearn_cfc.diagnostics.event_related_coupling`.
    alpha : float, default=0.05
        The level of the outline, for the whole map.

    Attributes
    ----------
    figure_, ax_, mesh_, colorbar_, outline_
        What was drawn. ``outline_`` is None if nothing is significant.

    See Also
    --------
    sklearn_cfc.diagnostics.event_related_coupling

    {references: voytek2013}

    Examples
    --------
    >>> import sklearn_cfc as cfc
    >>> data = cfc.datasets.make_phase_amplitude(40, duration=2, random_state=0)
    >>> result = cfc.diagnostics.event_related_coupling(
    ...     data.X, "theta", (60, 100), sfreq=data.sfreq, random_state=0
    ... )
    >>> display = cfc.plot.EventRelatedDisplay(result).plot()
    """

    def __init__(self, result: Bunch, alpha: float = 0.05) -> None:
        self.result = result
        self.alpha = alpha

    @classmethod
    def from_epochs(
        cls,
        X: Any,
        phase_band: BandSpec,
        amplitude_bands: BandSpec,
        *,
        alpha: float = 0.05,
        ax: Any = None,
        **options: Any,
    ) -> Self:
        """Compute and draw. ``options`` go to the function of the diagnostics."""
        result = event_related_coupling(X, phase_band, amplitude_bands, **options)
        return cls(result, alpha).plot(ax=ax)

    def plot(self, ax: Any = None, **style: Any) -> Self:
        """Draw on ``ax``. ``style`` goes to ``ax.pcolormesh``."""
        self.ax_ = ax = get_axes(ax)
        self.figure_ = ax.figure
        result = self.result
        rows = np.argsort(result.frequencies)
        centres = result.frequencies[rows]
        if len(rows) == 1:  # a lone band needs a height
            rows = rows.repeat(2)
            centres = centres + np.array([-0.5, 0.5])
        style = {**colours(result.coupling, signed=False), "shading": "nearest", **style}
        self.mesh_ = ax.pcolormesh(result.times, centres, result.coupling[rows], **style)
        self.colorbar_ = add_colorbar(self.mesh_, ax, "Circular-linear correlation")
        found = result.pvalues[rows] <= self.alpha
        self.outline_ = None
        if found.any() and not found.all():
            self.outline_ = ax.contour(
                result.times, centres, found, [0.5], colors="red", linewidths=1
            )
        title = f"{result.n_trials} trials; outlined: p \N{LESS-THAN OR EQUAL TO} {self.alpha:g}"
        ax.set(xlabel="Time (s)", ylabel="Amplitude frequency (Hz)", title=title)
        return self
