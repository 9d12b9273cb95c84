"""Coupling over the scalp, drawn through MNE."""

from collections.abc import Mapping, Sequence
from typing import Any, ClassVar, Self

import numpy as np
import pandas as pd

from .._features import BANDS, CHANNELS, EDGES
from .._input.positions import locate
from .._utils.checks import check_count, require
from .._utils.docs import document
from .._utils.types import Array
from ..stats._findings import strongest_first
from ._selection import select_effects, select_values
from ._style import add_colorbar, band_label, bar_label, colours, fit_text, get_axes


class _ScalpDisplay:
    _shows_within_channels: ClassVar[bool]

    def __init__(
        self, table: pd.DataFrame, label: str = "Value", signed: bool = False, info: Any = None
    ) -> None:
        self.table = table
        self.label = label
        self.signed = signed
        self.info = info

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
        info: Any = None,
        ax: Any = None,
        **style: Any,
    ) -> Self:
        """Draw the mean over epochs and chosen bands, or the difference of two conditions.

        Parameters
        ----------
        {map_arguments}
        info : mne.Info, optional
            The sensor positions. By default those of ``X`` if it has any, or else those that the
            channels' names have in the 10-05 system.
        """
        table, default_label, signed = select_values(
            estimator, X, values, y, contrast, significant, select
        )
        info = getattr(X, "info", None) if info is None and hasattr(X, "ch_names") else info
        return cls(table, label or default_label, signed, info).plot(ax=ax, **style)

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
        info: Any = None,
        ax: Any = None,
        **style: Any,
    ) -> Self:
        """Draw the effects of one contrast. Unless ``select`` names bands, they are the strongest.

        Parameters
        ----------
        {result_arguments}
        info : mne.Info, optional
            The sensor positions. By default those of the channels' names in the 10-05 system.
        """
        within = cls._shows_within_channels
        table, label, signed = select_effects(result, term, contrast, select, alpha, within)
        if not {*BANDS, *EDGES} & set(select or ()):
            strongest = strongest_first(table).iloc[0]
            bands = EDGES if strongest["seed_fmin"] == strongest["seed_fmax"] else BANDS
            table = table[(table[bands] == strongest[bands]).all(axis=1)]
        return cls(table, label, signed, info).plot(ax=ax, **style)

    def plot(self, ax: Any = None) -> Self:
        raise NotImplementedError

    def _prepare(self, ax: Any) -> tuple[pd.DataFrame, Any]:
        """Set up the axes. Return a row for each channel pair, and its channels' ``Info``."""
        within = self._shows_within_channels
        table = self.table[(self.table["seed_channel"] == self.table["target_channel"]) == within]
        table = table[table["value"].notna()]  # such as a channel that could not be tested
        if table.empty:
            other = "ConnectionDisplay" if within else "TopomapDisplay"
            raise ValueError(
                f"No feature lies {'within' if within else 'between'} channels. Use {other}."
            )
        pairs = table.groupby(CHANNELS, sort=False).agg({"value": "mean", "significant": "any"})
        require("mne", "mne")
        info = locate(list(pd.unique(self.table[CHANNELS].to_numpy().T.ravel())), self.info)
        self.ax_ = get_axes(ax)
        self.figure_ = self.ax_.figure
        is_bin = (table["seed_fmin"] == table["seed_fmax"]).any()
        n_bands = len(table[EDGES if is_bin else BANDS].drop_duplicates())
        title = band_label(table.iloc[0]) if n_bands == 1 else f"Mean of {n_bands} band pairs"
        fit_text(self.ax_, self.ax_.set_title, title)
        return pairs.reset_index(), info


@document
class TopomapDisplay(_ScalpDisplay):
    """A topography of within-channel values. Significant channels get a white dot.

    Sensors at one site, such as a pair of gradiometers and their magnetometer, show their mean.

    {scalp_parameters}

    Attributes
    ----------
    figure_, ax_, image_, colorbar_
        What was drawn.
    values_ : Series
        The value of each channel.

    See Also
    --------
    ConnectionDisplay, ComodulogramDisplay

    Examples
    --------
    {study_epochs}
    >>> display = cfc.plot.TopomapDisplay.from_estimator(
    ...     pac.fit(data.X), data.X, y=data.y, contrast=(1, 0)
    ... )
    """

    _shows_within_channels = True

    def plot(self, ax: Any = None, **style: Any) -> Self:
        """Draw on ``ax``. ``style`` takes ``cmap``, ``vmin``, ``vmax`` and the options of
        ``mne.viz.plot_topomap``."""
        mne = require("mne", "mne")
        pairs, info = self._prepare(ax)
        self.values_ = pairs.set_index("seed_channel")["value"]
        info = mne.pick_info(info, [info.ch_names.index(name) for name in self.values_.index])
        if (
            len(kinds := {"meg" if k in ("mag", "grad") else k for k in info.get_channel_types()})
            > 1
        ):
            raise ValueError(
                f"One map cannot interpolate between sensors of the types {sorted(kinds)}. Choose "
                "one with select={'seed_channel': names}."
            )
        info, site = _sites(info)
        shown = pairs.groupby(site).agg({"value": "mean", "significant": "any"})
        style = {
            **colours(shown["value"].to_numpy(), self.signed),
            "contours": 0,
            "res": 256,
            **style,
        }
        self.image_, _ = mne.viz.plot_topomap(
            shown["value"].to_numpy(),
            info,
            mask=shown["significant"].to_numpy(),
            vlim=(style.pop("vmin"), style.pop("vmax")),
            axes=self.ax_,
            show=False,
            **style,
        )
        self.colorbar_ = add_colorbar(self.image_, self.ax_, bar_label(self), shrink=0.75)
        return self


@document
class ConnectionDisplay(_ScalpDisplay):
    """Arrows from seed to target for the strongest values between channels.

    If any pair is marked significant, only such pairs are drawn. Coherence has no arrowheads.

    {scalp_parameters}

    Attributes
    ----------
    figure_, ax_, colorbar_
        What was drawn.
    arrows_ : dict
        The arrow for each (seed, target) that was drawn.

    See Also
    --------
    TopomapDisplay, sklearn_cfc.CouplingAsymmetry

    Examples
    --------
    {study_epochs}
    >>> pac = pac.set_params(channel_pairs="between")
    >>> display = cfc.plot.ConnectionDisplay.from_estimator(pac.fit(data.X), data.X)
    """

    _shows_within_channels = False

    def plot(self, ax: Any = None, *, n_strongest: int = 15, **style: Any) -> Self:
        """Draw ``n_strongest`` arrows. ``style`` takes ``cmap``, ``vmin`` and ``vmax``."""
        pairs, info = self._prepare(ax)
        ax = self.ax_
        title = self.ax_.get_title()
        sites, site = _sites(info)
        require("mne", "mne").viz.plot_sensors(sites, axes=ax, show=False, pointsize=8, linewidth=0)
        position = dict(zip(info.ch_names, np.asarray(ax.collections[-1].get_offsets())[site]))

        style = {**colours(pairs["value"].to_numpy(), self.signed), **style}
        scale = require("matplotlib.cm", "plot").ScalarMappable(cmap=style.pop("cmap"))
        scale.set_clim(style.pop("vmin"), style.pop("vmax"))
        n_pairs = len(pairs)
        pairs = pairs[pairs["significant"]] if pairs["significant"].any() else pairs
        pairs = pairs.sort_values("value", key=np.abs if self.signed else None)
        pairs = pairs.tail(check_count(n_strongest, "n_strongest"))
        style = {
            "arrowstyle": "-" if self.table["measure"].iloc[0] == "coherence" else "-|>",
            "connectionstyle": "arc3,rad=0.12",
            "mutation_scale": 13,
            "linewidth": 1.8,
            **style,
        }
        arrow = require("matplotlib.patches", "plot").FancyArrowPatch
        self.arrows_ = {
            (seed, target): ax.add_patch(
                arrow(
                    position[seed], position[target], color=scale.to_rgba(value), zorder=4, **style
                )
            )
            for seed, target, value in pairs[[*CHANNELS, "value"]].itertuples(index=False)
        }
        if len(position) <= 32:
            _name_sensors(ax, position, list(self.arrows_))
        fit_text(ax, ax.set_title, f"{title}\nstrongest {len(pairs)} of {n_pairs} pairs")
        self.colorbar_ = add_colorbar(scale, ax, bar_label(self), shrink=0.75)
        return self


def _name_sensors(ax: Any, position: dict[str, Any], pairs: list[tuple[str, str]]) -> None:
    """Write each name above or below its sensor, whichever is further from its arrows."""
    halo = require("matplotlib.patheffects", "plot").withStroke(linewidth=2, foreground="white")
    for name, xy in position.items():
        rise = sum(position[end][1] - xy[1] for pair in pairs if name in pair for end in pair)
        ax.annotate(
            name,
            xy,
            (0, -10 if rise > 0 else 4),
            textcoords="offset points",
            ha="center",
            size=7,
            zorder=5,
            path_effects=[halo],
        )


def _sites(info: Any) -> tuple[Any, Array]:
    """Return an ``Info`` with one sensor at each site, all of one type, and each channel's site.

    MNE would draw one type only, and merge gradiometers by a root mean square that has no sign.
    """
    mne = require("mne", "mne")
    kinds = set(info.get_channel_types())
    if len(kinds) == 1 and "grad" not in kinds:
        return info, np.arange(len(info.ch_names))
    places = np.round([channel["loc"][:3] for channel in info["chs"]], 4)
    _, first, site = np.unique(places, axis=0, return_index=True, return_inverse=True)
    sites = mne.create_info([info.ch_names[index] for index in first], 1, "mag")
    for channel, index in zip(sites["chs"], first):
        channel["loc"][:] = np.nan_to_num(info["chs"][index]["loc"])
    sites["dev_head_t"] = info["dev_head_t"]
    return sites, site.ravel()
