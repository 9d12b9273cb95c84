"""The second, slow pass over a study: the features of each batch, its controls and its power."""

from dataclasses import replace
from typing import NamedTuple

import numpy as np
from sklearn import get_config

from .._anatomy import Extractor
from .._doubts import Doubts, collecting
from .._input.epochs import EpochSet
from .._input.gate import gather
from .._input.sources import Source
from .._typing import Array
from ._batches import Batch, Recording
from ._cache import Cache
from ._cap import Cap
from ._copies import ORIGINAL, Copier
from ._digest import digest, digest_signals
from ._extraction import extract, signals_of
from ._power import Power, Probe, View, measure_power
from ._quality import assess

_LOADED_SHARE = 0.25  # of the working memory, up to which a file is read whole


class Plan(NamedTuple):
    """What to do with every batch."""

    leaves: list[Extractor]  # fitted
    copies: tuple[str, ...]
    seed: int
    probes: list[Probe]
    views: list[View]  # whose amounts of signal are counted
    cap: Cap | None  # if the batches come with their own channels
    sfreq: float


class Measured(NamedTuple):
    """The rows of one batch."""

    tables: dict[str, list[Array]]  # for the originals and each copy: each extractor's features
    powers: list[Power]  # of each probe
    quality: dict[str, Array]
    doubts: Doubts


def entry_name(plan: str, signals: str | None, cuts: Array) -> str:
    """Return the name of a batch's entry in the cache, given the digests of plan and signals."""
    return digest("measured", plan, signals, cuts)


def measure_batch(
    batch: Batch, plan: Plan, cuts: Array, cache: Cache | None = None, plan_digest: str = ""
) -> Measured:
    """Open a batch, measure it, and store the result."""
    with collecting():  # the survey has these doubts
        epochs = batch.open().epochs
    if epochs.n_rows != len(cuts):
        raise ValueError(
            f"It has {epochs.n_rows} epochs, but had {len(cuts)} when it was first opened. read "
            "must give the same each time."
        )
    # The file may have changed since the survey, so the entry is named by what is measured.
    signals = digest_signals(epochs) if cache else None
    if isinstance(batch, Recording):
        epochs = conformed([_loaded(epochs.sources[0])], epochs.is_pooled, plan.cap, plan.sfreq)
    measured = _measure(epochs, plan, cuts)
    if cache:
        cache.put(entry_name(plan_digest, signals, cuts), measured)
    return measured


def conformed(sources: list[Source], is_pooled: bool, cap: Cap | None, sfreq: float) -> EpochSet:
    """Return the epochs of some recordings, with the channels and the rate of their study."""
    assert cap is not None
    epochs = gather([cap.conform(source) for source in sources], is_pooled)
    return replace(epochs, sfreq=sfreq, is_in_study=True, complete_channels=cap.complete)


def _loaded(source: Source) -> Source:
    is_on_disk = not isinstance(source.data, np.ndarray) and not source.data.preload
    fits = 8 * np.prod(source.shape) <= _LOADED_SHARE * get_config()["working_memory"] * 2**20
    return source.loaded() if is_on_disk and fits else source


def _measure(epochs: EpochSet, plan: Plan, cuts: Array) -> Measured:
    signals = [signals_of(leaf, epochs) for leaf in plan.leaves]
    with collecting() as doubts:
        tables = {ORIGINAL: [extract(leaf, own) for leaf, own in zip(plan.leaves, signals)]}

    def seen_in(view: View) -> EpochSet:
        return epochs if view.leaf < 0 else signals[view.leaf]

    with collecting():  # the doubts about the rest are those about the originals
        powers = [measure_power(probe, seen_in(probe.view)) for probe in plan.probes]
        quality = assess(plan.views, list(map(seen_in, plan.views))) if plan.views else {}
        for kind in plan.copies:
            copier = Copier(kind, plan.seed, epochs.number, cuts)
            tables[kind] = [extract(leaf, own, copier) for leaf, own in zip(plan.leaves, signals)]
    return Measured(tables, powers, quality, doubts)
