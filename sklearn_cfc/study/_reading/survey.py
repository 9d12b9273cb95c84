"""The first, quick pass over a study: all that fitting needs to know of each batch."""

from typing import NamedTuple

import pandas as pd

from ..._artifacts.settling import Request
from ..._input.epochs import EpochSet
from ..._input.sources import Source, Unread
from ..._rows.copies import fingerprints
from ..._rows.outline import look_at
from ..._utils.doubts import Doubts, collecting
from ..._utils.types import Array
from .._cache.keys import digest, digest_signals
from .._cache.store import Cache
from .._measuring.cuts import rhythm_profiles
from .batches import Batch


class Survey(NamedTuple):
    """One batch, without its samples."""

    header: Source  # whose data is Unread
    is_pooled: bool
    metadata: pd.DataFrame | None  # of its Epochs
    digest: str | None  # of the signals, if there is a cache
    fingerprint: int
    profiles: Array  # (n_rows, n_grid), for the cuts of the copies
    doubts: Doubts

    @property
    def n_rows(self) -> int:
        return len(self.profiles)


def survey_batch(batch: Batch, requests: list[Request | None], cache: Cache | None) -> Survey:
    """Open a batch. ``requests`` are the ways of cleaning to look into; None is for no cleaning."""
    with collecting() as doubts:
        epochs, metadata = batch.open()
        signals_digest = digest_signals(epochs) if cache else None
        key = digest("survey", signals_digest, requests) if cache else ""
        found = cache.get(key) if cache else None
        if found is None:
            found = _look(epochs, requests)
            if cache:
                cache.put(key, found)
    unread, fingerprint, profiles, doubts_of_samples = found
    return Survey(
        header=epochs.sources[0]._replace(data=unread, projector=None),
        is_pooled=epochs.is_pooled,
        metadata=metadata,
        digest=signals_digest,
        fingerprint=fingerprint,
        profiles=profiles,
        doubts=doubts | doubts_of_samples,
    )


def _look(epochs: EpochSet, requests: list[Request | None]) -> tuple[Unread, int, Array, Doubts]:
    """Return the part of a survey that takes a look at the samples, and is therefore cached."""
    with collecting() as doubts:
        unread = look_at(epochs, requests)
    return unread, sum(fingerprints(epochs).tolist()), rhythm_profiles(epochs), doubts
