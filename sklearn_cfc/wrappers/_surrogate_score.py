"""Scoring each epoch against its own surrogates."""

from typing import Any

import numpy as np
import pandas as pd

from .._base import EpochTransformer
from .._checks import check_fits, check_name, check_rng
from .._docs import document
from .._engine.nulls import Block, Draw, null_values
from .._engine.parallel import n_shares
from .._engine.periodic import doubt_periodic
from .._engine.tiles import CHUNK_BYTES
from .._features import qualify
from .._input.epochs import EpochSet, in_runs
from .._typing import Array, Seed
from ..measures._bases.measure import Measure
from ..surrogates._inference import Evidence, correct, weigh
from ._bases.surrogate import SurrogateWrapper
from ._bases.wrapper import ColumnWrapper, unwrap


@document
class SurrogateScore(SurrogateWrapper):
    """Express each epoch's coupling relative to that epoch's own surrogates.

    This takes out the bias that length, bandwidth and amplitude put into most measures. The random
    draws are fixed at ``fit`` and are the same for every epoch, so a row never depends on its
    batch. The frequencies of a peak pass through unchanged, or are masked with it.

    Parameters
    ----------
    estimator : transformer
        A coupling measure, or one inside ``HarmonicMask``, ``RegionAverage``,
        ``CouplingAsymmetry`` or ``ComodulogramPeak``.
    output : {"zscore", "pvalue", "difference", "masked"}, default="zscore"
        The distance from the surrogates' mean in their standard deviations; the corrected p-value;
        the value less the surrogates' mean; or the value where ``p <= alpha`` and 0 elsewhere.
    surrogate : str, default="auto"
        ``"time_shift"``, ``"block_shuffle"`` or ``"phase_randomization"``. ``"auto"`` takes phase
        randomisation for bispectra and overlapping bands within a channel, else time shifts.
    n_surrogates : int, default=200
        The number of surrogates of each epoch.
    alpha : float, default=0.05
        The level for ``output="masked"``.
    correction : {"max", "fdr", "bonferroni"} or None, default="max"
        The correction over the features of one epoch, for ``"pvalue"`` and ``"masked"``.
    {random_state}
    {jobs}

    Attributes
    ----------
    {wrapper_attributes}
    surrogate_ : str
        The scheme that is used.
    """

    def __init__(
        self,
        estimator: EpochTransformer,
        *,
        output: str = "zscore",
        surrogate: str = "auto",
        n_surrogates: int = 200,
        alpha: float = 0.05,
        correction: str | None = "max",
        random_state: Seed = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.estimator = estimator
        self.output = output
        self.surrogate = surrogate
        self.n_surrogates = n_surrogates
        self.alpha = alpha
        self.correction = correction
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _learn(self, epochs: EpochSet, table: pd.DataFrame, y: Any, groups: Any) -> None:
        self._output = check_name(
            self.output, "output", ("zscore", "pvalue", "difference", "masked")
        )
        if self._scheme == "epoch_shuffle":
            raise ValueError(
                "surrogate='epoch_shuffle' would make a row depend on the other epochs in its "
                "batch. Use 'time_shift' here, or SurrogateMask."
            )
        self._note_columns(table)
        self.surrogate_ = self._choose_scheme(can_shuffle=False)
        self._seed = int(check_rng(self.random_state).randint(2**31 - 1))
        doubt_periodic(unwrap(self.estimator_)[0], epochs, self.surrogate_)
        if self._output in ("pvalue", "masked"):
            self._doubt_reach(int(self._tested.sum()))

    def _transform(self, epochs: EpochSet) -> Array:
        measure, _ = unwrap(self.estimator_)
        check_fits(len(epochs), len(self._lead))
        epochs, stretches, flat = measure._admit(epochs)
        draw = Draw(self.surrogate_, self._n_surrogates, self._seed, alone=True)
        n_values = (1 + draw.n_surrogates) * len(measure._pairs) * measure._n_cells
        size = min(CHUNK_BYTES / (16 * n_values), len(epochs) / n_shares(measure.n_jobs), 16)
        units = [
            (index, stretch, draw)
            for batch, stretch in epochs.batches(stretches)
            for index in in_runs(batch, size)
        ]

        # An epoch's tasks follow one another, so only its own evidence need be held.
        out = np.empty((len(epochs), len(self._lead)))
        parts: list[tuple[Array, Array, Evidence]] = []
        for (observed, evidence), task in self._run(
            _weigh_block, self._plan(epochs, units), epochs, flat
        ):
            parts.append((task.columns, observed, evidence))
            if sum(len(columns) for columns, *_ in parts) == out.shape[1]:
                out[task.epochs] = self._score(*zip(*parts))
                parts = []
        return out

    def _score(self, *parts: Any) -> Array:
        """Join the (columns, observed values, evidence) of some epochs' tasks into their rows."""
        columns, values, evidence = parts
        order = np.argsort(np.concatenate(columns))
        observed, difference, zscore, pvalue, statistic = (
            np.hstack(field)[:, order] for field in (values, *list(zip(*evidence))[:4])
        )
        if self._output in ("zscore", "difference"):
            return np.where(
                self._tested, zscore if self._output == "zscore" else difference, observed
            )
        largest = np.max([part.largest for part in evidence], axis=0)
        tested = self._tested
        pvalue[:, tested] = correct(
            pvalue[:, tested], statistic[:, tested], largest, self._correction
        )
        if self._output == "pvalue":
            return np.where(tested, pvalue, observed)
        return np.where(pvalue[:, self._lead] <= self._alpha, observed, 0)

    def _describe(self) -> pd.DataFrame:
        table = self.estimator_._describe()
        table.loc[self._tested, "statistic"] = qualify(
            table["statistic"][self._tested], self._output
        )
        if self._output == "pvalue":  # the same in either direction, and never negative
            table = table.assign(signed=False, mirror=table["mirror"].abs())
        return table


def _weigh_block(
    measure: Measure,
    wrappers: list[ColumnWrapper],
    blocks: list[Block],
    draw: Draw,
    signed: Array,
    tested: Array,
) -> tuple[Array, Evidence]:
    values = null_values(measure, wrappers, blocks, draw)
    return values[:, 0].copy(), weigh(values[:, 0], values[:, 1:], signed, tested)
