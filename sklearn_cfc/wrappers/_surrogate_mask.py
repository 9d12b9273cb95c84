"""Keeping the features that are significant over the training epochs."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils.multiclass import type_of_target

from .._base import EpochTransformer
from .._checks import check_flag, check_name, check_rng
from .._docs import document
from .._doubts import doubt
from .._engine.nulls import Block, Draw, null_values
from .._engine.overlap import doubt_shared_samples
from .._engine.periodic import doubt_periodic
from .._input.epochs import EpochSet, in_runs, split_by
from .._typing import Array, Seed
from ..measures._bases.measure import Measure
from ..surrogates._inference import correct, weigh
from ..surrogates._schemes import encode_labels
from ._bases.surrogate import SurrogateWrapper
from ._bases.wrapper import ColumnWrapper, Mask, nesting, unwrap

# Epochs are exchanged among this many neighbours at most. The test stays exact, the cost is that
# many couplings an epoch whatever n_surrogates is, and memory does not grow with the epochs.
_BLOCK = 32
_BLOCK_SAMPLES = 2**20  # fewer neighbours if epochs are very long, down to _MIN_BLOCK
_MIN_BLOCK = 8
_MIN_MOVABLE = _MIN_BLOCK - 1  # with fewer, a shuffle leaves too many epochs where they were


@document
class SurrogateMask(SurrogateWrapper, Mask):
    """Keep the features whose mean over the training epochs beats that of surrogates.

    The mask is learned in ``fit`` alone, so it is safe inside cross-validation. The epochs must
    not overlap. Signed measures are tested on both sides, and a peak's frequencies share the
    verdict on its value. Significant does not mean genuine: harmonics pass this test, and
    :class:`HarmonicMask` is there for them.

    Parameters
    ----------
    estimator : transformer
        A coupling measure, or one inside ``HarmonicMask``, ``RegionAverage``,
        ``CouplingAsymmetry`` or ``ComodulogramPeak``. A measure that learns its bands does so on
        every other training epoch, and is tested on the rest.
    surrogate : str, default="auto"
        ``"epoch_shuffle"``, ``"time_shift"``, ``"block_shuffle"`` or ``"phase_randomization"``.
        ``"auto"`` takes phase randomisation where even Gaussian noise looks coupled (bispectra and
        overlapping bands within a channel); otherwise the epoch shuffle, or time shifts if too
        few epochs can be exchanged.
        Epochs are exchanged among up to 32 neighbours of the same group (and class, with
        ``per_class``). Where no ``groups`` arrive all epochs are one group, and differences
        between subjects can pass for coupling.
    n_surrogates : int, default=200
        The number of surrogate data sets.
    alpha : float, default=0.05
        Features with a corrected p of at most this are kept.
    test : {"permutation", "bootstrap"}, default="permutation"
        ``"permutation"`` counts surrogates: ``p = (1 + count) / (1 + n_surrogates)``.
        ``"bootstrap"`` takes p from the normal tail, with the standard error that resampling the
        epochs' surrogate values converges to. It reaches the small p that ``"fdr"`` and
        ``"bonferroni"`` need, but is approximate. ``"max"`` always counts.
    correction : {"max", "fdr", "bonferroni"} or None, default="max"
        The correction over features, and over classes with ``per_class``. ``"max"`` compares with
        the largest standardised feature of each surrogate.
    {mode}
    per_class : bool, default=False
        Whether to test each class of ``y`` by itself, and keep what is significant in any.
    {random_state}
    {jobs}

    Attributes
    ----------
    {wrapper_attributes}
    surrogate_ : str
        The scheme that was used.
    pvalues_, zscores_ : array of shape (n_tested,)
        For each column of ``estimator_``: the corrected p-value, and the distance of its mean
        from the surrogates in standard deviations. With ``per_class``, those of the most
        significant class.
    observed_ : array of shape (n_tested,)
        The means that were tested.
    null_distribution_ : array of shape (n_surrogates, n_tested)
        The same means in each surrogate data set.
    """

    def __init__(
        self,
        estimator: EpochTransformer,
        *,
        surrogate: str = "auto",
        n_surrogates: int = 200,
        alpha: float = 0.05,
        test: str = "permutation",
        correction: str | None = "max",
        mode: str = "zero",
        per_class: bool = False,
        random_state: Seed = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.estimator = estimator
        self.surrogate = surrogate
        self.n_surrogates = n_surrogates
        self.alpha = alpha
        self.test = test
        self.correction = correction
        self.mode = mode
        self.per_class = per_class
        self.random_state = random_state
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _fit(self, epochs: EpochSet, y: Any, groups: Any) -> EpochSet:
        self._test = check_name(self.test, "test", ("permutation", "bootstrap"))
        classes, groups = (
            self._classes(y, len(epochs)),
            encode_labels(groups, "groups", len(epochs)),
        )
        if nesting(self)[0]._learns:
            self._fit_by_halves(epochs, classes, groups)
        else:
            epochs = self._fit_estimator(epochs, y, groups)
            self._learn(epochs, self.estimator_._describe(), classes, groups)
        doubt_shared_samples(unwrap(self.estimator_)[0], epochs)
        return epochs

    def _fit_by_halves(self, epochs: EpochSet, classes: Array, groups: Array) -> None:
        """Bands that were chosen for their coupling would pass a test on the same epochs."""
        if np.bincount(classes).min() < 2:
            raise ValueError(
                f"{type(nesting(self)[0]).__name__} must learn its bands on some epochs and be "
                "tested on others, so it needs 2 or more epochs (in each class, with per_class)."
            )
        epochs.flat()
        held_out = np.sort(np.concatenate([index[1::2] for index in split_by(classes)]))
        rest = np.setdiff1d(np.arange(len(epochs)), held_out)
        self._fit_estimator(epochs.take(rest), None, groups[rest])
        table = self.estimator_._describe()
        self._learn(epochs.take(held_out), table, classes[held_out], groups[held_out])

    def _classes(self, y: Any, n_epochs: int) -> Array:
        if not check_flag(self.per_class, "per_class"):
            return np.zeros(n_epochs, int)
        if y is None:
            raise ValueError("per_class=True needs the classes: pass y to fit.")
        classes = encode_labels(y, "y", n_epochs)
        if type_of_target(y).startswith("continuous"):
            raise ValueError("per_class=True needs class labels, but y is continuous.")
        return classes

    def _learn(self, epochs: EpochSet, table: pd.DataFrame, y: Any, groups: Any) -> None:
        self._note_columns(table)
        measure, _ = unwrap(self.estimator_)
        epochs, stretches, flat = measure._admit(epochs)
        blocks = [
            block
            for index in split_by(y, groups, epochs.length, *stretches.T)
            for block in in_runs(
                index, np.clip(_BLOCK_SAMPLES // epochs.length[index[0]], _MIN_BLOCK, _BLOCK)
            )
        ]
        n_epochs = np.bincount(y)
        n_movable = n_epochs - np.bincount([y[block[0]] for block in blocks])
        self.surrogate_ = self._choose_scheme(
            all(n_movable >= np.maximum(_MIN_MOVABLE, n_epochs / 2))
        )
        if self.surrogate_ == "epoch_shuffle" and not n_movable.any():
            raise ValueError(
                "surrogate='epoch_shuffle' needs several epochs of one length in the same group "
                "(and class, with per_class), but no two can be exchanged. Use 'time_shift'."
            )
        doubt_periodic(measure, epochs, self.surrogate_)

        seeds = check_rng(self.random_state).randint(2**31 - 1, size=len(blocks))
        units = [
            (
                block,
                slice(*stretches[block[0]]),
                Draw(self.surrogate_, self._n_surrogates, seed, False),
            )
            for block, seed in zip(blocks, seeds)
        ]
        means = np.zeros((len(n_epochs), 1 + self._n_surrogates, len(table)))
        squares = np.zeros((len(n_epochs), len(table)))
        for (sums, squared), task in self._run(_sum_block, self._plan(epochs, units), epochs, flat):
            label = y[task.epochs[0]]
            means[label][:, task.columns] += sums / n_epochs[label]
            squares[label, task.columns] += squared / (n_epochs[label] * self._n_surrogates)
        error = None
        if self._test == "bootstrap":
            variance = np.maximum(squares - means[:, 1:].mean(axis=1) ** 2, 0)
            error = np.sqrt(variance / n_epochs[:, np.newaxis])
        self._decide(means, error)
        self._doubt_outcome(len(n_epochs), int(n_movable.max()))

    def _decide(self, means: Array, error: Array | None) -> None:
        """Set the fitted attributes from means (n_classes, 1 + n_surrogates, n_features)."""
        evidence = weigh(means[:, 0], means[:, 1:], self._signed, self._tested, error)
        family = (x[:, self._tested].reshape(1, -1) for x in (evidence.pvalue, evidence.statistic))
        largest = evidence.largest.max(axis=0, keepdims=True)
        pvalues = np.ones(evidence.pvalue.shape)
        corrected = correct(next(family), next(family), largest, self._correction)
        pvalues[:, self._tested] = corrected.reshape(len(means), -1)

        best = np.lexsort((-evidence.statistic, pvalues), axis=0)[0, self._lead]
        self.pvalues_, self.zscores_ = pvalues[best, self._lead], evidence.zscore[best, self._lead]
        chosen = means[0] if len(means) == 1 else means[best, :, np.arange(len(best))].T
        self.observed_, self.null_distribution_ = chosen[0], chosen[1:]
        self._support = self.pvalues_ <= self._alpha

    def _doubt_outcome(self, n_classes: int, n_movable: int) -> None:
        if self._support.any():
            return
        n_tests = n_classes * int(self._tested.sum())
        if self._test == "permutation" or self._correction == "max":
            self._doubt_reach(n_tests, " or test='bootstrap'")
        remedy = "more or longer epochs, fewer channels and bands, or correction='fdr'"
        if self.surrogate_ == "epoch_shuffle" and n_movable < _MIN_MOVABLE:
            remedy = "surrogate='time_shift', since few epochs can be exchanged"
        doubt(
            "significance",
            f"None of the {len(self._support)} features is significant at alpha={self._alpha:g} "
            f"(the smallest p is {self.pvalues_.min():.3g}), so all are masked. There may be no "
            f"coupling; if you expect some, try {remedy}.",
        )


def _sum_block(
    measure: Measure, wrappers: list[ColumnWrapper], blocks: list[Block], draw: Draw, *_: Array
) -> tuple[Array, Array]:
    """Return the sums over epochs, and the sum of the squares of all surrogate values."""
    values = null_values(measure, wrappers, blocks, draw)
    return values.sum(axis=0), np.einsum("esf,esf->f", values[:, 1:], values[:, 1:])
