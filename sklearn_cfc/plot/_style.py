"""Axes, colours and labels."""

import textwrap
from typing import Any

import numpy as np
import pandas as pd

from .._features import without_implied_ratio
from .._utils.checks import require
from .._utils.types import Array

_NARROW = 3.4  # inches
_MEASURES = {
    "pac": "phase-amplitude",
    "adaptive_pac": "phase-amplitude",
    "ppc": "phase-phase",
    "aac": "amplitude-amplitude",
    "pfc": "phase-frequency",
    "afc": "amplitude-frequency",
    "ffc": "frequency-frequency",
    "cfcoh": "cross-frequency coherence",
    "cfd": "directionality",
    "dar": "driven autoregression",
    "otc": "oscillation-triggered coupling",
}
_METHODS = {
    "kim_powers": "(Kim-Powers)",
    "kim_powers_squared": "(Kim-Powers, squared)",
    "kim_powers_antisymmetric": "(Kim-Powers, antisymmetric)",
    "glm": "GLM $R^2$",
    "log": "(log$_{10}$)",
    "mutual_information": "mutual information (nats)",
    "gaussian_copula": "Gaussian copula (bits)",
    "mean_vector_length": "vector length (signal units)",
    "debiased_vector_length": "debiased vector length (signal units)",
    "jackknife": "(standard errors)",
    "amplitude": "",
    "power": "",
    "amplitude_squared": "(squared)",
    "power_squared": "(squared)",
    "absolute": "",
}
_STATISTICS = {"mean": "", "full": "", "log": "(log$_{10}$)", "zscore": "(z)", "pvalue": "(p)"}


def get_axes(ax: Any) -> Any:
    """Return ``ax``, or the axes of a new figure."""
    if ax is not None:
        return ax
    return require("matplotlib.pyplot", "plot").subplots(figsize=(5, 3.8), layout="constrained")[1]


def colours(values: Array, signed: bool) -> dict[str, Any]:
    """Return a colour map and its limits: diverging around 0 if the values are signed."""
    low = float(np.nanmin(values))
    high = float(np.nanmax(values))
    if signed:
        limit = max(-low, high) or 1
        return {"cmap": "RdBu_r", "vmin": -limit, "vmax": limit}
    return {"cmap": "viridis", "vmin": low, "vmax": high if high > low else low + 1}


def panel_size(ax: Any) -> tuple[float, float]:
    """Return the inches that an axes has with its labels: its share of the figure."""
    width, height = ax.figure.bbox.size / ax.figure.dpi
    spec = ax.get_subplotspec()
    if spec is None:
        return 1.25 * width * ax.get_position().width, 1.25 * height * ax.get_position().height
    spec = spec.get_topmost_subplotspec()
    n_rows, n_columns = spec.get_gridspec().get_geometry()
    return width * len(spec.colspan) / n_columns, height * len(spec.rowspan) / n_rows


def is_narrow(ax: Any) -> bool:
    """Tell whether a panel is only a part of a page wide."""
    return panel_size(ax)[0] < _NARROW


def fit_text(ax: Any, write: Any, text: str, upright: bool = False, **options: Any) -> None:
    """Call ``write``, such as ``ax.set_title``, with a size and line breaks that suit the panel."""
    size = 7.5 if is_narrow(ax) else 10
    room = 0.75 * panel_size(ax)[upright] * 72
    n_characters = max(12, int(room / (0.55 * size)))
    lines = (
        textwrap.fill(line, n_characters, break_on_hyphens=False) for line in text.splitlines()
    )
    write("\n".join(lines), fontsize=size, **options)
    if is_narrow(ax):
        ax.tick_params(which="both", labelsize=7)
        for axis in ax.xaxis, ax.yaxis:
            axis.label.set_size(size)


def add_colorbar(mappable: Any, ax: Any, label: str, **options: Any) -> Any:
    """Put a labelled colour bar beside ``ax``, or below it if the panel is narrow."""
    is_below = is_narrow(ax)
    if is_below:
        options |= {"orientation": "horizontal", "shrink": 0.9}
    colorbar = ax.figure.colorbar(mappable, ax=ax, **options)
    fit_text(ax, colorbar.set_label, label, upright=not is_below)
    if is_below:
        colorbar.ax.tick_params(labelsize=7)
        colorbar.ax.locator_params(nbins=3)
    return colorbar


def value_label(table: pd.DataFrame) -> str:
    """Say in words what features of one kind measure."""
    row = table.iloc[0]
    statistic = without_implied_ratio(table).iloc[0]
    parts = zip((_MEASURES, _METHODS, _STATISTICS), (row["measure"], row["method"], statistic))
    text = " ".join(filter(None, (words.get(key, key.replace("_", " ")) for words, key in parts)))
    return text[0].upper() + text[1:]


def short_label(table: pd.DataFrame) -> str:
    """Say the same without the method, where the measure and the statistic say enough."""
    has_telling_method = table["measure"].iloc[0] in ("pac", "adaptive_pac", "pfc")
    return value_label(table if has_telling_method else table.assign(method=""))


def bar_label(display: Any) -> str:
    """Return a map's label, or the name of its features in place of the default."""
    return value_label(display.table) if display.label == "Value" else display.label


def place_label(row: pd.Series) -> str:
    """Name a feature's channel or pair of channels."""
    seed = row["seed_channel"]
    target = row["target_channel"]
    return seed if seed == target else f"{seed} \N{RIGHTWARDS ARROW} {target}"


def band_label(row: pd.Series) -> str:
    """Name a feature's band or pair of bands."""
    if row["seed_fmin"] == row["seed_fmax"]:  # a single bin
        return f"{row['seed_fmin']:.4g} \N{MULTIPLICATION SIGN} {row['target_fmin']:.4g} Hz"
    seed, target = (
        row[f"{role}_band"].replace("Hz", " Hz").replace("_", " ") for role in ("seed", "target")
    )
    return seed if seed == target else f"{seed} \N{MULTIPLICATION SIGN} {target}"
