"""The first, quick pass over a study: all that fitting needs to know of each batch."""

from dataclasses import replace
from typing import Any, NamedTuple

import pandas as pd

from .._artifacts.marks import in_sources
from .._artifacts.rows import Rows
from .._artifacts.settling import Request, settle_cleaning
from .._doubts import Doubts, collecting
from .._input.epochs import Cleaning
from .._input.sources import Source, Unread
from .._typing import Array
from ._batches import Batch
from ._cache import Cache
from ._copies import fingerprints
from ._cuts import rhythm_profiles
from ._digest import digest, digest_signals


class Findings(NamedTuple):
    """What takes a look at the samples, and is therefore cached."""

    fingerprint: int
    profiles: Array  # (n_rows, n_grid), for the cuts of the copies
    cleanings: dict[Request | None, Cleaning | None]
    holes: dict[Request | None, Array]  # as in Surveyed
    doubts: Doubts


class Survey(NamedTuple):
    """One batch, without its samples."""

    header: Source
    is_pooled: bool
    metadata: pd.DataFrame | None
    positions: dict[str, Array]
    digest: str | None  # of the signals, if there is a cache
    findings: Findings
    doubts: Doubts

    @property
    def n_rows(self) -> int:
        return len(self.findings.profiles)


def survey(batch: Batch, requests: list[Request | None], cache: Cache | None) -> Survey:
    """Open a batch. ``requests`` are the ways of cleaning to look into; None is for no cleaning."""
    with collecting() as doubts:
        opened = batch.open()
    epochs = opened.epochs
    signals = digest_signals(epochs) if cache else None
    key = digest("survey", signals, requests)
    findings = cache.get(key) if cache else None
    if findings is None:
        findings = _look(epochs, requests)
        if cache:
            cache.put(key, findings)
    source = epochs.sources[0]
    header = source._replace(data=Unread(source.shape), projector=None)
    positions = opened.positions or {}
    doubts |= findings.doubts
    return Survey(header, epochs.is_pooled, opened.metadata, positions, signals, findings, doubts)


def _look(epochs: Any, requests: list[Request | None]) -> Findings:
    epochs = replace(epochs, is_in_study=True)
    with collecting() as doubts:
        cleanings = {own: own and settle_cleaning(epochs, own) for own in requests}
        holes = {}
        for request, cleaning in cleanings.items():
            rows = Rows(*replace(epochs, cleaning=cleaning).stretches(None, None))
            holes[request] = in_sources(rows.holes_and_flat_traces(), epochs)
    fingerprint = sum(fingerprints(epochs).tolist())
    return Findings(fingerprint, rhythm_profiles(epochs), cleanings, holes, doubts)
