"""The channels of a whole study: those of all its recordings, each missing only where it is."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

import numpy as np

from ..._input.epochs import EpochSet
from ..._input.gate import gather
from ..._input.sources import Source


class Montage(NamedTuple):
    """Nothing in it depends on the order of the recordings."""

    names: list[str]
    kinds: list[str]  # MNE's channel types
    in_use: list[str]  # the data channels that are good in some recording
    complete: list[str]  # those that are good in all
    bads: list[str]  # the channels that are good in none

    def conform(self, source: Source) -> Source:
        """Return a recording's source with the channels of the montage, in their order."""
        assert source.names is not None and source.kinds is not None
        found = source.positions(self.names)
        held_at = np.full(len(self.names), -1)
        for position, (name, kind) in enumerate(zip(self.names, self.kinds)):
            in_source = found.get(name)
            if in_source is not None and source.names[in_source] not in source.bads:
                held_at[position] = in_source if source.kinds[in_source] == kind else -1

        spans = []
        for span in source.bad_spans:
            channels = tuple(np.flatnonzero(np.isin(held_at, span.channels)).tolist())
            if channels or not span.channels:
                spans.append(span._replace(channels=channels))
        return source._replace(
            picks=np.flatnonzero(np.isin(self.names, self.in_use)),
            names=self.names,
            kinds=self.kinds,
            places=None if source.places is None else source.places[held_at],
            bads=self.bads,
            bad_spans=spans,
            held_at=held_at,
        )

    def gather(self, sources: list[Source], is_pooled: bool, sfreq: float) -> EpochSet:
        """Return the epochs of some recordings, with the channels and the rate of their study."""
        epochs = gather([self.conform(source) for source in sources], is_pooled)
        return replace(epochs, sfreq=sfreq)

    def held_by(self, source: Source) -> list[tuple[str, str]]:
        """Return the name and the kind of each channel that is good in a recording."""
        held_at = self.conform(source).held_at
        assert held_at is not None
        return [(self.names[k], self.kinds[k]) for k in np.flatnonzero(held_at >= 0)]

    def lacking(self, source: Source) -> tuple[list[str], list[str]]:
        """Return the channels that a recording marks as bad, and the others that it lacks."""
        assert source.names is not None
        found = source.positions(self.names)
        bad = [name for name in self.names if name in found]
        bad = [name for name in bad if source.names[found[name]] in source.bads]
        missing = np.array(self.in_use, object)[self.conform(source).is_missing]
        return bad, [name for name in missing if name not in bad]


def join_channels(sources: Sequence[Source]) -> Montage:
    """Take the commonest order and spelling of the channels, and add those that others have."""
    layouts = Counter(tuple(source.names or ()) for source in sources)
    by_frequency = sorted(layouts, key=lambda layout: (-layouts[layout], -len(layout), layout))
    names: list[str] = []
    for layout in by_frequency:
        example = next(source for source in sources if tuple(source.names or ()) == layout)
        matched = set(example.positions(names).values())
        names += [name for position, name in enumerate(layout) if position not in matched]

    kinds: dict[str, list[str]] = {name: [] for name in names}
    data_kinds = set()
    for source in sources:
        assert source.kinds is not None
        data_kinds |= {source.kinds[pick] for pick in source.picks}
        for name, position in source.positions(names).items():
            kinds[name].append(source.kinds[position])
    commonest = [Counter(sorted(kinds[name])).most_common(1)[0][0] for name in names]

    whole = Montage(names, commonest, in_use=names, complete=[], bads=[])
    is_missing = np.array([whole.conform(source).is_missing for source in sources])
    is_data = np.isin(commonest, list(data_kinds))
    labels = np.array(names, object)
    return whole._replace(
        in_use=labels[is_data & ~is_missing.all(axis=0)].tolist(),
        complete=labels[~is_missing.any(axis=0)].tolist(),
        bads=labels[is_missing.all(axis=0)].tolist(),
    )
