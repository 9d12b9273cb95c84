"""Which channels are neighbours: as the user says, or from where the sensors are."""

import re
from collections.abc import Mapping
from typing import Any

import numpy as np
import pandas as pd
from scipy import sparse, spatial

from ..._input.positions import standard_montage
from ..._utils.doubts import doubt, listing
from ..._utils.types import Array

_INTRACRANIAL = ("seeg", "dbs", "ecog")
_NEAR = 1.5  # times the usual distance between two contacts, which takes in a grid's diagonals
_XYZ = ["x", "y", "z"]


def channel_neighbours(names: list[str], adjacency: Any, sensors: pd.DataFrame) -> Array:
    """Return a symmetric boolean matrix (n_channels, n_channels), in the order of ``names``.

    ``sensors`` has the ``kind`` and the position of every channel that was recorded.
    """
    if adjacency is not None:
        matrix = _as_given(names, adjacency, sensors)
    elif len(names) > 1:
        matrix = _from_positions(sensors.reindex(names).fillna({"kind": ""}))
    else:
        matrix = np.zeros((len(names), len(names)), bool)
    return (matrix | matrix.T) & ~np.eye(len(names), dtype=bool)


def _as_given(names: list[str], adjacency: Any, sensors: pd.DataFrame) -> Array:
    labels = names
    if isinstance(adjacency, tuple) and len(adjacency) == 2 and np.ndim(adjacency[0]) != 1:
        adjacency, labels = adjacency
    elif isinstance(adjacency, pd.DataFrame):
        labels = list(adjacency.index)
        adjacency = adjacency[labels]
    elif isinstance(adjacency, Mapping):
        return _from_lists(names, adjacency, list(sensors.index))
    matrix = (adjacency.toarray() if sparse.issparse(adjacency) else np.asarray(adjacency)) != 0
    if matrix.shape != (len(labels), len(labels)):
        raise ValueError(
            f"adjacency must have a row and a column for each of the {len(labels)} channels, but "
            f"has shape {matrix.shape}. To match channels by name, pass (matrix, ch_names)."
        )
    position = {_plain_name(label): index for index, label in enumerate(labels)}
    position |= {str(label): index for index, label in enumerate(labels)}
    order = [position.get(name, position.get(_plain_name(name))) for name in names]
    if lacking := [name for name, index in zip(names, order) if index is None]:
        raise ValueError(f"adjacency lacks the channels {lacking[:8]}.")
    return matrix[np.ix_(order, order)]  # type: ignore[arg-type]


def _plain_name(name: Any) -> str:
    """MNE's templates differ from recordings in spaces, in case, and in CTF's serial number."""
    return re.sub(r"(?<=^m[lrz][a-z]\d\d)-\d+$", "", str(name).replace(" ", "").lower())


def _from_lists(names: list[str], lists: Mapping[str, Any], recorded: list[str]) -> Array:
    known = {_plain_name(name) for name in [*names, *recorded]}
    listed = [*lists, *(name for others in lists.values() for name in others)]
    if unknown := [name for name in listed if _plain_name(name) not in known]:
        raise ValueError(f"adjacency names {unknown[:8]}, but the channels are {names[:20]}.")
    links = {(_plain_name(a), _plain_name(b)) for a, others in lists.items() for b in others}
    plain = [_plain_name(name) for name in names]
    return np.array([[(a, b) in links for b in plain] for a in plain])


def _from_positions(sensors: pd.DataFrame) -> Array:
    """Join sensors of one kind only."""
    matrix = np.zeros((len(sensors), len(sensors)), bool)
    unplaced = []
    for kind in sensors["kind"].unique():
        members = np.flatnonzero(sensors["kind"] == kind)
        of_kind = sensors.iloc[members]
        if kind in _INTRACRANIAL:
            links, is_placed = _among_contacts(of_kind, is_on_shafts=kind != "ecog")
        else:
            links, is_placed = _on_the_scalp(of_kind)
        matrix[np.ix_(members, members)] = links
        unplaced += of_kind.index[~is_placed].tolist()
    if unplaced:
        doubt(
            "adjacency",
            f"{len(unplaced)} of {len(sensors)} channels have no known positions, so clusters do "
            f"not join them to any other: {listing(unplaced, 8)}. Give them a montage, or names of "
            "the 10-05 system (with MNE installed), or pass adjacency.",
        )
    return matrix


def _among_contacts(contacts: pd.DataFrame, is_on_shafts: bool) -> tuple[Array, Array]:
    """Return the links by distance and along each shaft, and which contacts have either."""
    places = contacts[_XYZ].to_numpy(float)
    is_placed = ~np.isnan(places).any(axis=1)
    distances = np.linalg.norm(places[:, np.newaxis] - places, axis=-1)
    nearest = np.where(distances > 0, distances, np.inf).min(axis=1)
    nearest = nearest[np.isfinite(nearest)]
    links = distances <= _NEAR * (np.median(nearest) if len(nearest) else 0)
    if is_on_shafts:  # "LA3" is next to "LA4", and so is "LA3-LA4" to "LA4-LA5"
        parts = contacts.index.to_series().str.extract(r"^(.*?)(\d+)(?:-.*)?$")
        shafts = parts[0].fillna("").to_numpy(object)
        numbers = parts[1].astype(float).to_numpy()
        is_next = np.abs(numbers[:, np.newaxis] - numbers) == 1
        along = (shafts[:, np.newaxis] == shafts) & is_next & (shafts != "")
        links |= along & ~(distances > 4 * (np.median(nearest) if len(nearest) else np.inf))
        is_placed |= along.any(axis=1)
    return links, is_placed


def _on_the_scalp(sensors: pd.DataFrame) -> tuple[Array, Array]:
    """Return the links of a triangulation, and which sensors have a position."""
    places = sensors[_XYZ].to_numpy(float)
    by_name = _standard_places(sensors.index.tolist())
    n_by_name = np.sum(~np.isnan(by_name[:, 0]))
    # Only distinct places count, as MNE puts a bipolar channel at its anode.
    n_recorded = len(np.unique(places[~np.isnan(places[:, 0])], axis=0))
    places = by_name if n_by_name > n_recorded else places
    is_placed = ~np.isnan(places[:, 0])
    links = np.zeros((len(places), len(places)), bool)
    if is_placed.any():
        # Sorted and distinct, so that neither the channels' order nor a shared site matters.
        sites, site = np.unique(places[is_placed].round(6), axis=0, return_inverse=True)
        between_sites = _triangulate(sites) | np.eye(len(sites), dtype=bool)
        links[np.ix_(is_placed, is_placed)] = between_sites[np.ix_(site.ravel(), site.ravel())]
    return links, is_placed


def _standard_places(names: list[str]) -> Array:
    """Look names up in the 10-05 system. A bipolar channel lies midway between its electrodes."""
    try:
        import mne
    except ImportError:
        return np.full((len(names), 3), np.nan)
    montage = standard_montage()
    info = mne.create_info(montage.ch_names, 1, "eeg").set_montage(montage)
    known = {channel["ch_name"].lower(): channel["loc"][:3] for channel in info["chs"]}
    nowhere = np.full(3, np.nan)
    electrodes = [name.lower().split("-") for name in names]
    return np.array(
        [np.mean([known.get(part, nowhere) for part in parts], 0) for parts in electrodes]
    )


def _triangulate(sites: Array) -> Array:
    """Flatten the head as MNE does, around its vertex, and link the corners of each triangle."""
    if len(sites) <= 3:
        return np.ones((len(sites), len(sites)), bool)
    from_vertex = np.arccos(sites[:, 2] / np.linalg.norm(sites, axis=1))
    azimuth = np.arctan2(sites[:, 1], sites[:, 0])
    radius = from_vertex * np.linalg.norm(sites, axis=1)
    flat = radius[:, np.newaxis] * np.column_stack([np.cos(azimuth), np.sin(azimuth)])
    links = np.zeros((len(sites), len(sites)), bool)
    _, lengths, axes = np.linalg.svd(flat - flat.mean(axis=0))
    if lengths[1] < 0.05 * lengths[0]:  # in one line, as Fz, Cz, Pz and Oz are
        order = np.argsort(flat @ axes[0])
        links[order[:-1], order[1:]] = True
    else:
        triangles = spatial.Delaunay(flat).simplices
        links[triangles, np.roll(triangles, 1, axis=1)] = True
    return links | links.T
