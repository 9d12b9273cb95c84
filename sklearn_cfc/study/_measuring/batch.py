"""The second, slow pass over a study: the features of each batch, its controls and its power."""

from dataclasses import replace
from typing import Any, NamedTuple

import numpy as np

from ..._anatomy.extractors import Extractor
from ..._input.epochs import EpochSet, Scrambling
from ..._input.sources import Source
from ..._utils.doubts import Doubts, collecting
from ..._utils.memo import Memo
from ..._utils.types import Array
from .._cache.behaviour import digest_extractors
from .._cache.keys import digest, digest_signals
from .._cache.store import Cache
from .._reading.batches import Batch
from .._reading.montage import Montage
from .._reading.signals import Signals
from .._workers import Workers
from .extraction import collecting_of_extractors, extract, room_for_samples, signals_of
from .power import Power, PowerPlan, SignalSelection, measure_power
from .quality import assess

ORIGINAL = "original"
#: Each part of the spectrum has its own delay. That keeps the spectrum and each band's own bursts.
SHIFTED = "band-shifted", "band-shifted again"
#: Each Fourier coefficient has a random phase. That keeps the spectrum and nothing else.
RANDOMIZED = "phase-randomised"
COPIES = *SHIFTED, RANDOMIZED


class BatchPlan(NamedTuple):
    """What to do with every batch."""

    leaves: list[Extractor]  # fitted
    copies: tuple[str, ...]  # some of COPIES
    seed: int
    sfreq: float
    montage: Montage | None  # if the batches come with their own channels
    power_plans: list[PowerPlan]
    selections: list[SignalSelection]  # whose quality is assessed

    @property
    def complete(self) -> list[str] | None:
        """The channels that other people's transformers get, or None if that is no matter."""
        has_takers = any(leaf.takes_arrays for leaf in self.leaves)
        return self.montage.complete if self.montage and has_takers else None


class Measured(NamedTuple):
    """The rows of one batch."""

    tables: dict[str, list[Array]]  # for the originals and each copy: each extractor's features
    powers: list[Power]  # of each of the plans
    quality: dict[str, Array]
    doubts: Doubts


def measure_batches(
    plan: BatchPlan, signals: Signals, cuts: Array, workers: Workers, cache: Cache | None
) -> list[Any]:
    """Return each batch's ``Measured``, from the cache if it is there, or its ``Failure``.

    ``cuts`` is (n_rows, n_cuts): where the band-shifted copies cut each row's spectrum, in Hz.
    """
    cuts_of_batch = np.split(cuts, signals.bounds[1:-1])
    results: list[Any] = [None] * len(signals.batches)
    plan_digest = _digest_plan(plan, signals.epochs) if cache else None
    if cache and plan_digest:
        for number, survey in enumerate(signals.surveys):
            key = _key(plan, plan_digest, survey.header, survey.digest, cuts_of_batch[number])
            results[number] = cache.get(key)
    due = [number for number, result in enumerate(results) if result is None]
    batches = [signals.batches[number] for number in due]
    arguments = ((plan, cuts_of_batch[number], cache, plan_digest) for number in due)
    for number, result in zip(due, workers.run(measure_batch, batches, arguments, "Measuring")):
        results[number] = result
    return results


def _digest_plan(plan: BatchPlan, outline: EpochSet) -> str | None:
    """Of the montage, only what is measured counts here. The rest may change with a new file."""
    channels = outline.channel_labels
    complete = [name for name in channels if plan.complete is None or name in plan.complete]
    shortest = np.add.reduceat(outline.length, outline.bounds()[:-1]).min()
    behaviour = digest_extractors(plan.leaves, len(complete), shortest)
    if behaviour is None:
        return None
    return digest(behaviour, plan._replace(leaves=[], montage=None), channels, complete)


def _key(
    plan: BatchPlan, plan_digest: str, source: Source, samples: str | None, cuts: Array
) -> str:
    held = None if plan.montage is None else plan.montage.held_by(source)
    return digest("measured", plan_digest, held, samples, cuts)


def measure_batch(
    batch: Batch,
    plan: BatchPlan,
    cuts: Array,
    cache: Cache | None = None,
    plan_digest: str | None = None,
) -> Measured:
    """Open a batch, measure it, and store the result."""
    with collecting():  # the survey has these doubts
        epochs = batch.open().epochs
    if epochs.n_rows != len(cuts):
        raise ValueError(
            f"It has {epochs.n_rows} epochs, but had {len(cuts)} when it was first opened. read "
            "must give the same each time."
        )
    if not (cache and plan_digest):
        return _measure(epochs, plan, cuts)
    # The file may have changed since the survey, so the entry is named by what is measured.
    key = _key(plan, plan_digest, epochs.sources[0], digest_signals(epochs), cuts)
    measured = _measure(epochs, plan, cuts)
    with collecting() as of_cache:
        cache.put(key, measured)
    return measured._replace(doubts=measured.doubts | of_cache)


def _measure(epochs: EpochSet, plan: BatchPlan, cuts: Array) -> Measured:
    if plan.montage is not None:
        epochs = plan.montage.gather([_loaded(epochs.sources[0])], epochs.is_pooled, plan.sfreq)
    epochs = replace(epochs, memo=Memo(room_for_samples()))
    inputs = [signals_of(leaf, epochs, plan.complete) for leaf in plan.leaves]

    def features_of(kind: str) -> list[Array]:
        copies = [_as_kind(of_leaf, kind, plan.seed, cuts) for of_leaf in inputs]
        return [extract(leaf, X, plan.complete) for leaf, X in zip(plan.leaves, copies)]

    def reaching(selection: SignalSelection) -> EpochSet:
        return epochs if selection.leaf < 0 else inputs[selection.leaf]

    with collecting_of_extractors() as doubts:
        tables = {ORIGINAL: features_of(ORIGINAL)}
    with collecting():  # the doubts about the rest are those about the originals
        powers = [measure_power(wanted, reaching(wanted.selection)) for wanted in plan.power_plans]
        quality = assess([(selection, reaching(selection)) for selection in plan.selections])
        tables |= {kind: features_of(kind) for kind in plan.copies}
    return Measured(tables, powers, quality, doubts)


def _loaded(source: Source) -> Source:
    is_on_disk = not isinstance(source.data, np.ndarray) and not source.data.preload
    fits = 8 * np.prod(source.shape) <= room_for_samples()
    return source.loaded() if is_on_disk and fits else source


def _as_kind(epochs: EpochSet, kind: str, seed: int, cuts: Array) -> EpochSet:
    """Return epochs that read as the originals, or as one kind of copy."""
    if kind == ORIGINAL:
        return epochs
    cuts_of_epoch = cuts.repeat(np.diff(epochs.bounds()), axis=0)
    by_number = dict(zip(epochs.number.tolist(), cuts_of_epoch.tolist()))
    scrambling = Scrambling((seed, COPIES.index(kind)), None if kind == RANDOMIZED else by_number)
    return replace(epochs, scrambling=scrambling)
