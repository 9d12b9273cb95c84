"""Scoring each epoch against its own surrogates."""

import functools
from typing import Any

import numpy as np
import pandas as pd

from .._engine.nulls import run_nulls
from .._engine.schemes import Draw
from .._engine.tiles import CHUNK_BYTES
from .._features import qualify
from .._input.epochs import EpochSet, in_runs
from .._utils.checks import check_fits, check_name, check_rng
from .._utils.docs import document
from .._utils.parallel import n_shares
from .._utils.types import Array, Seed
from ..surrogates._inference import correct, standardise, weigh
from ._bases.branches import branches
from ._bases.surrogate import SurrogateWrapper


@document
class SurrogateScore(SurrogateWrapper):
    r"""Express each epoch's coupling relative to that epoch's own surrogates.

    .. math::

        z = \frac{\text{value} -
        \mathrm{mean}(\text{surrogates})}{\mathrm{sd}(\text{surrogates})}

    That is the default output, which can be any number.

    Without coupling the score is near 0 whatever the length, bandwidth and amplitude. With it, a
    z-score grows with the length. The random draws are fixed at ``fit`` and are the same for every
    epoch, so a row never depends on its batch. The frequencies of a peak, and a delay, pass through
    unchanged, or are masked with their strength.

    Parameters
    ----------
    estimator : transformer
        Anything that :class:`SurrogateMask` takes.
    output : {"zscore", "pvalue", "difference", "masked"}, default="zscore"
        The distance from the surrogates' mean in their standard deviations; the corrected p-value;
        the value minus the surrogates' mean; or the value where ``p <= alpha`` and 0 elsewhere.
    surrogate : str, default="auto"
        ``"time_shift"``, ``"block_shuffle"``, ``"phase_randomization"`` or ``"sign_flip"``.
        ``"auto"`` chooses as :class:`SurrogateMask` does for a single epoch. Sign flips then
        invert segments that do not overlap, and score the measure of those segments alone.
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
    {schemes}

    See Also
    --------
    SurrogateMask, sklearn_cfc.surrogates.time_shift

    {references: canolty2006}

    Examples
    --------
    {modulated_measure}
    >>> print(cfc.SurrogateScore(pac, random_state=0).fit_transform(data.X).mean() > 2)
    True
    """

    def __init__(
        self,
        estimator: Any,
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
        self._schemes = []
        for branch in branches(self.estimator_):
            rows = branch.measure._admit(branch.prepare(epochs))
            self._schemes.append(
                self._choose_schemes(branch.measure, rows, rows.measured.max(), False)
            )
            if self._output in ("pvalue", "masked"):
                self._doubt_units(branch.measure, rows, self._schemes[-1])
        self._note_schemes(self._schemes)
        self._seed = int(check_rng(self.random_state).randint(2**31 - 1))
        if self._output in ("pvalue", "masked"):
            self._doubt_smallest_pvalue(int(self._tested.sum()))

    def _transform(self, epochs: EpochSet) -> Array:
        check_fits(epochs.n_rows, len(self._lead))
        tested = self._tested
        scores = self._score(epochs)
        if self._output == "masked":
            significant = scores[:, self._lead] <= self._alpha
            return np.where(significant, self.estimator_._transform(epochs), np.nan)
        return (
            scores if tested.all() else np.where(tested, scores, self.estimator_._transform(epochs))
        )

    def _score(self, epochs: EpochSet) -> Array:
        """Return the z-scores, the differences or the corrected p-values."""
        is_counted = self._output in ("pvalue", "masked")
        counted = "statistic" if self._correction == "max" else "pvalue"
        field = counted if is_counted else self._output
        scores = np.empty((epochs.n_rows, len(self._lead)))
        blanks = np.empty(scores.shape, bool)
        largest = np.full((epochs.n_rows, self._n_surrogates), -np.inf)
        reduce = functools.partial(_weigh, field, self._signed, self._tested)
        for branch, schemes in zip(branches(self.estimator_), self._schemes):
            measure = branch.measure
            rows = measure._admit(branch.prepare(epochs))
            kept = measure._layout().kept
            size = CHUNK_BYTES / (16 * (1 + self._n_surrogates) * kept.size)
            size = min(size, len(rows) / n_shares(measure.n_jobs), 16)
            blocks = [(index, self._seed) for b in rows.batches() for index in in_runs(b, size)]
            for index, columns, (found, blank, top) in run_nulls(
                *(measure, branch.holders, rows, np.broadcast_to(schemes, kept.shape), blocks),
                *(Draw(self._n_surrogates, alone=True, cuts=True), reduce, type(self).__name__),
            ):
                scores[np.ix_(index, columns)] = found
                blanks[np.ix_(index, columns)] = blank
                largest[index] = np.maximum(largest[index], top)
        if is_counted:
            pvalues = scores[:, self._tested]
            scores[:, self._tested] = correct(pvalues, pvalues, largest, self._correction)
        return np.where(blanks, np.nan, scores)

    def _describe(self) -> pd.DataFrame:
        table = self.estimator_._describe()
        table.loc[self._tested, "statistic"] = qualify(
            table["statistic"][self._tested], self._output
        )
        table["is_square"] = False
        table["has_unit"] &= self._output in ("difference", "masked")
        table["neutral"] = 1.0 * (self._tested & (self._output == "pvalue"))
        if self._output == "pvalue":  # the same in either direction, and never negative
            table = table.assign(signed=False, mirror=table["mirror"].abs())
        return table


def _weigh(
    field: str, signed: Array, tested: Array, values: Array, columns: Array
) -> tuple[Array, Array, Any]:
    """Return a field of the ``Evidence``, where there was nothing to measure, and ``largest``."""
    if (blank := np.isnan(values[:, 0])).any():
        values = np.where(blank[:, np.newaxis], 0, values)
    if field in ("difference", "zscore"):
        return standardise(values[:, 0], values[:, 1:])[field == "zscore"], blank, -np.inf
    evidence = weigh(values[:, 0], values[:, 1:], signed[columns], tested[columns])
    return getattr(evidence, field), blank, evidence.largest
