"""The asymmetry of a coupling between two channels."""

import functools
from typing import Any

import numpy as np
import pandas as pd

from .._engine.protocol import Step
from .._features import CHANNELS, group_by_cell, plain_table, qualify
from .._input.epochs import EpochSet
from .._utils.docs import document
from .._utils.types import Array
from ..metrics._series import divide
from ._bases.summary import Summary


@document
class CouplingAsymmetry(Summary):
    r"""How much stronger a coupling is in one direction between two channels, from -1 to 1.

    .. math:: \frac{C_{xy} - C_{yx}}{|C_{xy}| + |C_{yx}|}

    It is positive if the coupling from ``seed_channel`` to ``target_channel`` is the stronger one,
    and 0 if both are 0. Jirsa & Müller (2013) read it as a direction. It is not causality: a
    difference in the two channels' signal-to-noise ratios is enough to produce it.

    Behind a mask, 1 or -1 says that only one direction is kept. To learn whether the asymmetry
    itself is significant, put the mask around this wrapper.

    Parameters
    ----------
    estimator : transformer
        A measure with both orders of some channel pairs, as from ``channel_pairs="between"``.
        Features without a direction or a reverse, and the frequencies of peaks, are left out.

    Attributes
    ----------
    {wrapper_attributes}

    See Also
    --------
    CrossFrequencyDirectionality, sklearn_cfc.plot.ConnectionDisplay

    {references: jirsa2013}

    Examples
    --------
    >>> import sklearn_cfc as cfc
    >>> data = cfc.datasets.make_phase_amplitude(between=True, random_state=0)
    >>> pac = cfc.PhaseAmplitudeCoupling(
    ...     500, phase_bands="theta", amplitude_bands=(60, 100), channel_pairs="between"
    ... )
    >>> print(f"{cfc.CouplingAsymmetry(pac).fit_transform(data.X).mean():.1f}")
    1.0
    """

    def __init__(self, estimator: Any) -> None:
        self.estimator = estimator

    def _learn(self, epochs: EpochSet, table: pd.DataFrame, y: Any, groups: Any) -> None:
        if table["mirror"].all():
            raise ValueError(
                f"{type(self.estimator).__name__} does not tell the two directions apart, so it "
                "has no asymmetry."
            )
        if (table["method"].str.startswith("log") & (table["measure"] == "bispectrum")).any():
            raise ValueError(
                "The asymmetry of logarithms would depend on the signal's unit. "
                "Use Bispectrum(log=False)."
            )
        cells, seeds, targets = group_by_cell(table), *(table[column] for column in CHANNELS)
        rows = pd.MultiIndex.from_arrays([cells, seeds, targets])
        reverse = rows.get_indexer(pd.MultiIndex.from_arrays([cells, targets, seeds]))
        # The order in which a pair first appears is the forward one, for all of its features.
        pairs = pd.MultiIndex.from_arrays([seeds, targets]).factorize()[0]
        forward = (
            (reverse >= 0)
            & (pairs < pairs[reverse])
            & ~table[["follows", "mirror"]].any(axis=1).to_numpy()
        )
        if not forward.any():
            raise ValueError(
                "CouplingAsymmetry needs both orders of a pair of channels. Give the measure "
                "channel_pairs='between', or list both (x, y) and (y, x)."
            )
        self._forward = np.flatnonzero(forward)
        self._reverse = reverse[forward]
        masked = table["masked"].to_numpy()
        table = table[forward].reset_index(drop=True)
        self._description = plain_table(
            table.assign(
                statistic=qualify(table["statistic"], "asymmetry"),
                signed=True,
                is_square=False,
                has_unit=False,
                mirror=-1,
                neutral=0.0,
                masked=masked[self._forward] & masked[self._reverse],
            )
        )

    def _needs_reverse(self) -> bool:
        return True

    def _step(self, columns: Array) -> Step:
        outputs = np.flatnonzero(np.isin(self._forward, columns))
        sides = (np.searchsorted(columns, side[outputs]) for side in (self._forward, self._reverse))
        return Step(functools.partial(_contrast, *sides), outputs)


def _contrast(forward: Array, reverse: Array, values: Array) -> Array:
    there = values[:, forward]
    back = values[:, reverse]
    neither = np.isnan(there) & np.isnan(back)
    there = np.nan_to_num(there)
    back = np.nan_to_num(back)
    return np.where(neither, np.nan, divide(there - back, np.abs(there) + np.abs(back)))
