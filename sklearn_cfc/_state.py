"""The format of pickled estimators, and the migrations from every earlier one.

Fitted state is arrays, numbers, strings, and lists or dicts of them. To change what an estimator
keeps, raise ``FORMAT`` and add a function to ``_MIGRATIONS``. Pickles name a class by the module
that defines it, so the files of released classes keep their names.
"""

from collections.abc import Callable
from typing import Any

import numpy as np
import sklearn

from ._features import plain_table
from ._version import __version__
from .surrogates._schemes import SCHEMES

State = dict[str, Any]

FORMAT = 5
#: What studies and results of that format were made with. They do not say so themselves.
VERSIONS_OF_FORMAT_4 = {"sklearn_cfc": "0.4"}


def current_versions() -> dict[str, str]:
    """Return the versions that a study or a result records."""
    return {"sklearn_cfc": __version__, "scikit-learn": sklearn.__version__}


def _from_format_1(state: State, kinds: set[str]) -> None:
    if "Coherence" in kinds:
        state["squared"] = False
    if "n_features_in_" not in state:  # not fitted
        return
    if "_description" in state:
        state["_description"] = plain_table(state["_description"].assign(neutral=0.0, masked=False))
    if "Measure" in kinds:
        state["_n_usable"] = state["_n_times"]
    if "_bank" in state:
        state["_stride"] = None
    if "EnvelopeMeasure" in kinds:
        state["_strides"] = np.zeros(len(state["_carriers"]), int)
    if kinds & {"Measure", "SlidingWindow"}:
        state["_first_times"] = [0.0]
    if "SurrogateWrapper" in kinds:
        state["surrogates_"] = np.full(len(state["_lead"]), state["surrogate_"], object)
    if "SurrogateScore" in kinds:
        state["_schemes"] = [np.array(SCHEMES.index(state["surrogate_"]))]


def _from_format_2(state: State, kinds: set[str]) -> None:
    if "n_features_in_" not in state:  # not fitted
        return
    if "Cleaned" in kinds:
        state["_mains"] = _mains_from_orders(
            state["line_freq_"], state.pop("_orders"), state["sfreq_"]
        )
    if "MethodMeasure" in kinds:
        state["_functions"] = {}
    if "EnvelopeMeasure" in kinds:
        state["_stride_at"] = dict(zip(state["_carriers"].tolist(), state.pop("_strides").tolist()))


def _mains_from_orders(line_freq: float | None, orders: list[int], sfreq: float) -> list[Any]:
    if line_freq is None:
        return []
    folded = tuple(order for order in orders if order > 1 and order * line_freq > sfreq / 2)
    return [(line_freq, tuple(order for order in orders if order not in folded), folded)]


def _from_format_3(state: State, kinds: set[str]) -> None:
    if "Cleaned" in kinds:
        state.update(blinks=None, heartbeat=None, _blinks=None, _heartbeat=None)
    if "Measure" in kinds and "n_features_in_" in state:
        state["_unused_channels"] = []
    if "SurrogateMask" in kinds and "n_features_in_" in state:
        state["_n_shifted"] = 0
    if "RegionAverage" in kinds and "n_features_in_" in state:
        regions = state["regions"] or {"all": state["ch_names_"]}
        state["_regions"] = {
            str(name): [str(channel) for channel in np.atleast_1d(np.asarray(channels, object))]
            for name, channels in regions.items()
        }
    if "_duration" in state:
        state["duration_"] = state.pop("_duration")
    for name in {"_cells", "_description"} & state.keys():
        # Only a study reads these, and it fits a clone of its own.
        unknown = np.zeros(len(state[name]["method"]), bool)
        state[name] = {**state[name], "is_square": unknown, "has_unit": unknown}


#: Each changes a state in place, from its key's format to the next. ``kinds`` names the estimator's
#: class and its bases.
_MIGRATIONS: dict[int, Callable[[State, set[str]], None]] = {
    1: _from_format_1,
    2: _from_format_2,
    3: _from_format_3,
    4: lambda state, kinds: None,  # only studies have changed
}


def stamp(state: State) -> State:
    """Return a copy of an estimator's attributes, for storing."""
    kept = {name: value for name, value in state.items() if name != "_memory"}
    return {**kept, "_format": FORMAT}


def check_format(found: int, name: str) -> None:
    """Refuse what a later version has stored."""
    if found > FORMAT:
        raise ValueError(
            f"This {name} was stored in format {found}, and this version of sklearn_cfc reads "
            f"formats up to {FORMAT}. Upgrade sklearn_cfc."
        )


def migrate(stored: State, kind: type) -> State:
    """Return the attributes that an estimator has today, from those that were stored."""
    state = dict(stored)
    found = state.pop("_format", 1)
    check_format(found, kind.__name__)
    for version in range(found, FORMAT):
        _MIGRATIONS[version](state, {base.__name__ for base in kind.__mro__})
    return state
