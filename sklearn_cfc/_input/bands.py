"""Frequency bands: their names, and the forms in which users give them."""

import math
import numbers
from collections.abc import Iterable, Mapping
from typing import Any, NamedTuple

from .._utils.checks import as_scalar, check_n_features, check_name, check_real, check_unique
from .._utils.docs import document
from .._utils.types import Edges

NAMED_BANDS: dict[str, Edges] = {
    "delta": (1.0, 4.0),
    "theta": (4.0, 8.0),
    "alpha": (8.0, 13.0),
    "beta": (13.0, 30.0),
    "gamma": (30.0, 70.0),
    "high_gamma": (70.0, 150.0),
}
#: Names that can be asked for, and are in no default.
SLEEP_BANDS: dict[str, Edges] = {"slow_oscillation": (0.5, 1.25), "sigma": (11.0, 16.0)}

#: The 16 bands of Jirsa & Müller (2013), named by their centres. Neighbours overlap.
JIRSA_MULLER_BANDS: dict[str, Edges] = {
    f"{centre}Hz": (centre - width / 2, centre + width / 2)
    for centre, width in zip(
        (2, 3, 4, 5, 7, 8, 9, 10, 11, 12, 14, 18, 24, 28, 36, 70),
        (3, 4, 4, 4, 5, 6, 6, 8, 8, 8, 8, 8, 8, 8, 8, 10),
    )
}


class UpToRate(dict[str, Edges]):
    """Bands that are treated as the defaults are: cut to the rate, and paired where well posed."""

    __module__ = "sklearn_cfc._presets"  # which pickles of its unions name


class Band(NamedTuple):
    """A named range of frequencies, in Hz."""

    name: str
    fmin: float
    fmax: float

    @property
    def edges(self) -> Edges:
        return self.fmin, self.fmax

    @property
    def centre(self) -> float:
        return (self.fmin + self.fmax) / 2

    @property
    def width(self) -> float:
        return self.fmax - self.fmin

    def gap(self, other: "Band") -> float:
        """Return the Hz between two bands: 0 if they touch, negative if they overlap."""
        gap = max(self.fmin, other.fmin) - min(self.fmax, other.fmax)
        return gap if abs(gap) > 1e-9 else 0

    def __str__(self) -> str:
        edges = f"{self.fmin:g}-{self.fmax:g} Hz"
        return edges if self.name == edges.replace(" ", "") else f"{self.name} ({edges})"


@document
def band_grid(start: float, stop: float, step: float, width: float) -> list[Edges]:
    """Make evenly spaced bands, as for a comodulogram.

    Parameters
    ----------
    start, stop : float
        The first and the last centre, in Hz. ``stop`` is included if a step lands on it.
    step : float
        The distance between centres, in Hz.
    width : float
        The width of each band, in Hz.

    Returns
    -------
    bands : list of (fmin, fmax)

    See Also
    --------
    ComodulogramPeak, sklearn_cfc.plot.ComodulogramDisplay

    Examples
    --------
    >>> import sklearn_cfc as cfc
    >>> print(cfc.band_grid(4, 8, step=2, width=2))
    [(3.0, 5.0), (5.0, 7.0), (7.0, 9.0)]
    """
    step = check_real(step, "step", 0)
    width = check_real(width, "width", 0)
    start = check_real(start, "start")
    stop = check_real(stop, "stop")
    if stop < start:
        raise ValueError(f"stop={stop:g} lies below start={start:g}.")
    if start < width / 2:
        raise ValueError(f"A band {width:g} Hz wide around start={start:g} reaches below 0 Hz.")
    n_bands = math.floor((stop - start) / step + 1e-9) + 1
    check_n_features(n_bands)
    centres = (start + index * step for index in range(n_bands))
    return [(round(centre - width / 2, 10), round(centre + width / 2, 10)) for centre in centres]


def usable_top(sfreq: float) -> float:
    """Return the highest default band edge: above it, anti-aliasing filters take the signal."""
    return 0.45 * sfreq


def is_default(spec: Any) -> bool:
    """Tell whether we chose these bands, and may leave some out."""
    return spec is None or isinstance(spec, UpToRate)


def parse_bands(spec: Any, argument: str, sfreq: float) -> list[Band]:
    """Return the bands that ``spec`` stands for. Only the defaults are ever cut."""
    if is_default(spec):
        return _default_bands(spec or NAMED_BANDS, sfreq)
    spec = as_scalar(spec)
    if isinstance(spec, Mapping):
        bands = [
            parse_band(band, argument, sfreq)._replace(name=str(k)) for k, band in spec.items()
        ]
    elif isinstance(spec, str) or not isinstance(spec, Iterable):
        bands = [parse_band(spec, argument, sfreq)]
    else:
        items = [as_scalar(item) for item in spec]
        if items and all(isinstance(item, numbers.Real) for item in items):
            items = [items]
        bands = [parse_band(item, argument, sfreq) for item in items]
    if not bands:
        raise ValueError(f"{argument} is empty. Give at least one band, or None for the defaults.")
    check_unique((band.name for band in bands), argument)
    return bands


def parse_band(spec: Any, argument: str, sfreq: float) -> Band:
    """Return the band that a name or a pair of edges stands for."""
    if isinstance(spec, str):
        name = check_name(spec, f"band in {argument}:", known := NAMED_BANDS | SLEEP_BANDS)
        band = Band(name, *known[name])
    else:
        edges = [as_scalar(edge) for edge in spec] if isinstance(spec, Iterable) else []
        if len(edges) != 2 or not all(isinstance(edge, numbers.Real) for edge in edges):
            raise ValueError(
                f"A band in {argument} is a name or a pair (fmin, fmax) in Hz, not {spec!r}. "
                "band_grid makes bands from centres."
            )
        fmin, fmax = map(float, edges)
        band = Band(f"{fmin:g}-{fmax:g}Hz", fmin, fmax)
    if not 0 <= band.fmin < band.fmax:
        fault = "reversed" if band.fmin > band.fmax else "empty or negative"
        raise ValueError(f"The band {band} in {argument} is {fault}: it needs 0 <= fmin < fmax.")
    if band.fmax > sfreq / 2:
        raise ValueError(
            f"The band {band} in {argument} reaches past the Nyquist frequency, {sfreq / 2:g} Hz "
            f"at sfreq={sfreq:g}. Lower its upper edge, or check sfreq."
        )
    return band


def _default_bands(named: Mapping[str, Edges], sfreq: float) -> list[Band]:
    """Return the named bands of which a quarter or more is usable, cut to that part."""
    top = usable_top(sfreq)
    bands = [
        Band(name, float(fmin), float(min(fmax, top)))
        for name, (fmin, fmax) in named.items()
        if top - fmin >= (fmax - fmin) / 4
    ]
    if not bands:
        raise ValueError(f"No named band fits under the Nyquist frequency at sfreq={sfreq:g} Hz.")
    return bands
