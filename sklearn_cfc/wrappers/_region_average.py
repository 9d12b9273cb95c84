"""Averages over groups of channels."""

import functools
from collections.abc import Iterable, Mapping, Sequence
from typing import Any

import numpy as np
import pandas as pd

from .._engine.protocol import Step
from .._features import EDGES, first_rows, group_by_cell, group_rows, plain_table, qualify
from .._input.channels import find_channel, unusable_channels
from .._input.epochs import EpochSet
from .._utils.checks import check_unique
from .._utils.docs import document
from .._utils.doubts import collecting, doubt
from .._utils.types import Array
from ._bases.branches import Branch
from ._bases.summary import Summary


@document
class RegionAverage(Summary):
    """The mean of each feature over named groups of channels.

    Coupling between channels is averaged for each pair of regions. That between the distinct
    channels of one region is kept apart from that within its channels, with ``between`` in its
    ``statistic``. An asymmetry has no direction within a region, and is left out there. Masked
    values and flat traces are no measurements, so the mean is over the others.

    Parameters
    ----------
    estimator : transformer
        A measure, or a wrapper around one.
    regions : dict of name to list of channels, optional
        Channels by name or index. They may be in several regions, or in none. By default one
        region, ``all``, holds every channel. A channel that is marked bad, or that some of the
        recordings lack, is passed over where it is not measured.

    Attributes
    ----------
    {wrapper_attributes}

    See Also
    --------
    sklearn_cfc.plot.TopomapDisplay, ComodulogramPeak

    Examples
    --------
    {study_epochs}
    >>> regions = {"front": ["Fp1", "Fp2"], "back": ["O1", "O2"]}
    >>> print(cfc.RegionAverage(pac, regions=regions).fit_transform(data.X).shape)
    (96, 2)
    """

    def __init__(
        self,
        estimator: Any,
        *,
        regions: Mapping[str, Sequence[str | int]] | None = None,
    ) -> None:
        self.estimator = estimator
        self.regions = regions

    def _check(self, inside: list[Branch]) -> None:
        if any(branch.holds(RegionAverage) for branch in inside):
            raise TypeError("The estimator is averaged over regions already.")

    def _learn(self, epochs: EpochSet, table: pd.DataFrame, y: Any, groups: Any) -> None:
        self._regions = self._find_regions(epochs)
        names = np.array(list(self._regions), dtype=object)
        numbered = enumerate(self._regions.values())
        rows = [(channel, number) for number, channels in numbered for channel in channels]
        members = pd.DataFrame(rows, columns=["channel", "region"])
        terms = table.assign(column=np.arange(len(table)), cell=group_by_cell(table))
        for role in "seed", "target":
            terms = terms.merge(members.add_prefix(f"{role}_"), on=f"{role}_channel")
        seed, target, mirror = (
            terms[c].to_numpy() for c in ("seed_region", "target_region", "mirror")
        )
        between = (terms["seed_channel"] != terms["target_channel"]).to_numpy()
        # An undirected feature belongs to its two regions in whichever order its channels come.
        swap = (mirror != 0) & (seed > target)
        terms = terms.assign(
            seed_region=np.where(swap, target, seed),
            target_region=np.where(swap, seed, target),
            sign=np.where(swap & terms["signed"], mirror, 1),
            between=between,
        )[np.where(between, (mirror >= 0) | (seed != target), seed == target)]
        if terms.empty:
            raise ValueError("No feature of the estimator lies in or between these regions.")
        keys = ["seed_region", "target_region", "between", "cell"]
        terms = terms.sort_values([*keys, "column"])
        means = group_rows(terms, keys)
        self._starts = first_rows(means)
        self._columns = terms["column"].to_numpy()
        self._weights = terms["sign"].to_numpy() / np.bincount(means)[means]

        table = terms.iloc[self._starts].reset_index(drop=True)
        table[EDGES] = terms.groupby(means).agg({edge: edge[-3:] for edge in EDGES}).to_numpy()
        table["masked"] = terms["masked"].groupby(means).all().to_numpy()
        inside = table["between"] & (table["seed_region"] == table["target_region"])
        table.loc[inside, "statistic"] = qualify(table["statistic"][inside], "between")
        for role in "seed", "target":
            table[f"{role}_channel"] = names[table[f"{role}_region"]]
        self._description = plain_table(table.drop(columns=[*keys, "column", "sign"]))

    def _find_regions(self, epochs: EpochSet) -> dict[str, list[str]]:
        """Return the channels in use of each region."""
        regions = {"all": self.ch_names_} if self.regions is None else self.regions
        if not isinstance(regions, Mapping) or not regions:
            raise TypeError(f"regions must be a dict of name to list of channels, not {regions!r}.")
        recorded = epochs.sources[0].names
        unusable = [name for name in unusable_channels(epochs) if name not in self.ch_names_]
        known = self.ch_names_ + unusable
        found = {}
        for name, channels in regions.items():
            where = f"regions[{name!r}]"
            if isinstance(channels, str) or not isinstance(channels, Iterable):
                channels = [channels]
            channels = list(channels)
            with collecting():  # a doubt about an index is for the channels in use alone
                listed = [
                    known[find_channel(channel, known, where, recorded)] for channel in channels
                ]
            if not listed:
                raise ValueError(f"{where} is empty.")
            check_unique(listed, where)
            found[str(name)] = [
                self.ch_names_[find_channel(channel, self.ch_names_, where, recorded)]
                for channel, meant in zip(channels, listed)
                if meant not in unusable
            ]
            if not found[str(name)]:
                doubt("empty region", f"All channels of {where} are bad, so it has no features.")
        return found

    def _step(self, columns: Array) -> Step:
        terms = np.flatnonzero(np.isin(self._columns, columns))
        means, starts = np.unique(
            np.searchsorted(self._starts, terms, "right") - 1, return_index=True
        )
        recipe = np.searchsorted(columns, self._columns[terms]), self._weights[terms], starts
        return Step(functools.partial(_add_up, *recipe), means, _mean)


def _add_up(columns: Array, weights: Array, starts: Array, values: Array) -> Array:
    """Return the weighted sums of the values, and the sums of their weights."""
    terms = values[:, columns] * weights
    counted = ~np.isnan(terms)
    parts = np.where(counted, terms, 0), counted * np.abs(weights)
    return np.stack([np.add.reduceat(part, starts, axis=1) for part in parts])


def _mean(sums: Array) -> Array:
    return sums[0] / np.where(sums[1] > 0, sums[1], np.nan)
