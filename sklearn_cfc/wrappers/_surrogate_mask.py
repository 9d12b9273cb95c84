"""Keeping the features that are significant over the training epochs."""

from typing import Any, NamedTuple

import numpy as np
from sklearn.utils.multiclass import type_of_target

from .._engine.nulls import run_nulls
from .._engine.overlap import doubt_shared_samples
from .._engine.schemes import Draw
from .._input.epochs import EpochSet, in_runs, split_by
from .._input.pieces import count_trials
from .._rows.rows import Rows
from .._utils.checks import check_flag, check_name, check_rng
from .._utils.docs import document
from .._utils.doubts import doubt, listing
from .._utils.types import Array, Seed
from ..surrogates._inference import correct, weigh
from ..surrogates._schemes import SCHEMES, encode_labels
from ._bases.branches import Branch, branches
from ._bases.surrogate import SurrogateWrapper
from ._bases.wrapper import Mask

# Epochs are exchanged among this many neighbours at most. The test stays exact, the cost is that
# many couplings an epoch whatever n_surrogates is, and memory does not grow with the epochs.
_BLOCK = 32
_BLOCK_SAMPLES = 2**20  # fewer neighbours if epochs are very long, down to _MIN_BLOCK
_MIN_BLOCK = 8
_MIN_MOVABLE = _MIN_BLOCK - 1  # with fewer, a shuffle leaves too many epochs where they were


class _Totals(NamedTuple):
    """Sums over the rows of each class. Those of one block lack the first axis."""

    sums: Array  # (n_classes, 1 + n_surrogates, n_features): the observed values come first
    null_squares: Array  # (n_classes, n_features): over all surrogates too
    n_rows: Array  # (n_classes, n_features): that are not flat

    @classmethod
    def zeros(cls, n_classes: int, n_surrogates: int, n_features: int) -> "_Totals":
        sums = np.zeros((n_classes, 1 + n_surrogates, n_features))
        return cls(sums, np.zeros((n_classes, n_features)), np.zeros((n_classes, n_features)))


@document
class SurrogateMask(SurrogateWrapper, Mask):
    r"""Keep the features whose mean over the training epochs beats that of surrogates.

    The mask is learned in ``fit`` alone, so it is safe inside cross-validation. The epochs must
    not overlap. Signed measures are tested on both sides, and a peak's frequencies share the
    verdict on its value. Significant does not mean genuine: harmonics pass this test, and
    :class:`HarmonicMask` is there for them.

    .. math:: p = \frac{1 + \text{surrogates that are as large}}{1 + \text{surrogates}}

    The mask asks only whether coupling is above zero. With enough epochs it keeps tiny effects.

    Parameters
    ----------
    estimator : transformer
        A coupling measure or a union of them, bare or inside ``Cleaned``, ``Pooled``,
        ``HarmonicMask``, ``RegionAverage``, ``CouplingAsymmetry`` or ``ComodulogramPeak``. All
        features are one family. A measure that learns its bands does so on every other training
        epoch, and is tested on the rest.
    surrogate : str, default="auto"
        ``"epoch_shuffle"``, ``"time_shift"``, ``"block_shuffle"``, ``"phase_randomization"`` or
        ``"sign_flip"``. ``"auto"`` chooses for each feature: sign flips for bispectra, waveform
        shape, cross-frequency coherence and directionality; otherwise the epoch shuffle, or time
        shifts if too few epochs can be exchanged. Where two bands share signal it has only phase
        randomisation, and warns.
        Epochs are exchanged or pooled in blocks of up to 32 neighbours of the same group (and
        class, with ``per_class``). Where no ``groups`` arrive all epochs are one group, and
        differences between subjects can pass for coupling.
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
    {schemes}
    pvalues_, zscores_ : array of shape (n_tested,)
        For each column of ``estimator_``: the corrected p-value, and the distance of its mean
        from the surrogates in standard deviations. With ``per_class``, those of the most
        significant class.
    observed_ : array of shape (n_tested,)
        What was tested: the mean over the epochs that are not flat. Under sign flips it is the
        mean over blocks of the measure of each block's pooled epochs, minus their evoked response.
        There the cosine and sine of an angle are scaled by the modulus, and directionality is
        the slope between epochs over its jackknife error.
    null_distribution_ : array of shape (n_surrogates, n_tested)
        The same in each surrogate data set.

    See Also
    --------
    SurrogateScore, HarmonicMask, sklearn_cfc.stats.compare_conditions
    sklearn_cfc.plot.SurrogateDisplay

    {references: nichols2002 theiler1992 jirsa2013}

    Examples
    --------
    {modulated_measure}
    >>> mask = cfc.SurrogateMask(pac, random_state=0).fit(data.X)
    >>> print(mask.get_support(), mask.pvalues_.round(3))
    [ True] [0.005]
    """

    def __init__(
        self,
        estimator: Any,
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

    def _fit(self, epochs: EpochSet, y: Any, groups: Any) -> None:
        self._test = check_name(self.test, "test", ("permutation", "bootstrap"))
        classes = self._classes(y, epochs.n_rows)
        groups = encode_labels(groups, "groups", epochs.n_rows)
        held_out = self._fit_estimator_apart(epochs, classes, groups)
        self._note_columns(self.estimator_._describe())

        totals = _Totals.zeros(classes.max() + 1, self._n_surrogates, len(self._lead))
        seeds = check_rng(self.random_state).randint(2**31 - 1, size=epochs.n_rows)
        schemes = []
        self._n_shifted = 0  # the rows that were to be shuffled, and could not be
        for branch in branches(self.estimator_):
            rows = branch.measure._admit(branch.prepare(epochs))
            doubt_shared_samples(rows, np.unique(branch.measure._layout().pairs[:, 0]))
            labels = classes, groups
            if branch.measure._learns:
                rows = branch.measure._admit(branch.prepare(epochs.take_rows(held_out)))
                labels = classes[held_out], groups[held_out]
            schemes.append(self._add_branch(totals, branch, rows, *labels, seeds))
        self._note_schemes(schemes)

        n_rows = np.maximum(totals.n_rows, 1)  # (n_classes, n_features)
        if_all_flat = (totals.n_rows == 0) * self.estimator_._neutral()
        means = totals.sums / n_rows[:, np.newaxis] + if_all_flat[:, np.newaxis]
        error = None
        if self._test == "bootstrap":
            null_means = means[:, 1:]
            mean_square = totals.null_squares / (n_rows * self._n_surrogates)
            variance = np.maximum(mean_square - null_means.mean(axis=1) ** 2, 0)
            error = np.sqrt(variance / n_rows)
            # Sign flips give no value for a single epoch.
            error = np.where(self.surrogates_ == "sign_flip", null_means.std(axis=1), error)
        self._decide(means, error)
        self._doubt_outcome(len(means))

    def _add_branch(
        self,
        totals: _Totals,
        branch: Branch,
        rows: Rows,
        classes: Array,
        groups: Array,
        seeds: Array,
    ) -> Array:
        """Add one measure's columns to the totals, and return its schemes."""
        blocks, n_movable = _plan_blocks(rows, classes, groups)
        if self._scheme == "epoch_shuffle" and not n_movable.any():
            raise ValueError(
                "surrogate='epoch_shuffle' needs several epochs of one length in the same group "
                "(and class, with per_class), but no two can be exchanged. Use 'time_shift'."
            )
        n_epochs = np.bincount(classes, np.diff(rows.bounds))
        has_enough = all(n_movable >= np.maximum(_MIN_MOVABLE, n_epochs / 2))
        schemes = self._choose_schemes(branch.measure, rows, rows.measured.sum(), has_enough)
        if SCHEMES.index("epoch_shuffle") in schemes:
            self._n_shifted = max(self._n_shifted, _count_shifted_rows(rows, blocks))
        if len(rows) == 1:
            self._doubt_units(branch.measure, rows, schemes)
        draw = Draw(self._n_surrogates, alone=False, cuts=rows.epochs.is_pooled or not has_enough)
        seeded_blocks = list(zip(blocks, seeds))
        label = type(self).__name__
        results = run_nulls(
            branch.measure, branch.holders, rows, schemes, seeded_blocks, draw, _add_up, label
        )
        for index, columns, (of_block, n_values) in results:
            weight = len(index) / n_values  # a block that was pooled counts for all its epochs
            for total, part in zip(totals, of_block):
                total[classes[index[0]]][..., columns] += weight * part
        return schemes

    def _fit_estimator_apart(self, epochs: EpochSet, classes: Array, groups: Array) -> Array:
        """Fit the estimator, and return the rows that no measure has learned from.

        Bands that were chosen for their coupling would pass a test on the same rows.
        """
        rows = np.arange(epochs.n_rows)
        learner = next((b.measure for b in self._unfitted() if b.measure._learns), None)
        if learner is None:
            self._fit_estimator(epochs, None, groups)
            return rows
        if np.bincount(classes).min() < 2:
            raise ValueError(
                f"{type(learner).__name__} must learn its bands on some epochs and be tested on "
                "others, so it needs 2 or more epochs (in each class, with per_class)."
            )
        held_out = np.sort(np.concatenate([index[1::2] for index in split_by(classes)]))
        rest = np.setdiff1d(rows, held_out)
        self._fit_estimator(epochs.take_rows(rest), None, groups[rest])
        return held_out

    def _classes(self, y: Any, n_epochs: int) -> Array:
        if not check_flag(self.per_class, "per_class"):
            return np.zeros(n_epochs, int)
        if y is None:
            raise ValueError("per_class=True needs the classes: pass y to fit.")
        classes = encode_labels(y, "y", n_epochs)
        if type_of_target(y).startswith("continuous"):
            raise ValueError("per_class=True needs class labels, but y is continuous.")
        return classes

    def _decide(self, means: Array, error: Array | None) -> None:
        """Set the fitted attributes from means (n_classes, 1 + n_surrogates, n_features)."""
        evidence = weigh(means[:, 0], means[:, 1:], self._signed, self._tested, error)
        corrected = correct(
            evidence.pvalue[:, self._tested].reshape(1, -1),  # all classes are one family
            evidence.statistic[:, self._tested].reshape(1, -1),
            evidence.largest.max(axis=0, keepdims=True),
            self._correction,
        )
        pvalues = np.ones(evidence.pvalue.shape)  # (n_classes, n_features)
        pvalues[:, self._tested] = corrected.reshape(len(means), -1)

        # The smallest p wins, and then the largest statistic. A peak's frequencies follow it.
        classes_by_rank = np.lexsort((-evidence.statistic, pvalues), axis=0)
        best_class = classes_by_rank[0, self._lead]
        self.pvalues_ = pvalues[best_class, self._lead]
        self.zscores_ = evidence.zscore[best_class, self._lead]
        features = np.arange(len(best_class))
        of_best = means[0] if len(means) == 1 else means[best_class, :, features].T
        self.observed_ = of_best[0]
        self.null_distribution_ = of_best[1:]
        self._keep(self.pvalues_ <= self._alpha)

    def _doubt_outcome(self, n_classes: int) -> None:
        if self._support.any():
            return
        n_tests = n_classes * int(self._tested.sum())
        if self._test == "permutation" or self._correction == "max":
            self._doubt_smallest_pvalue(n_tests, " or test='bootstrap'")
        remedy = "more or longer epochs, fewer channels and bands, or correction='fdr'"
        if self._scheme == "epoch_shuffle":
            remedy += "; or surrogate='time_shift', if few epochs can be exchanged"
        doubt(
            "significance",
            f"None of the {len(self._support)} features is significant at alpha={self._alpha:g} "
            f"(the smallest p is {self.pvalues_.min():.3g}), so all are masked. There may be no "
            f"coupling; if you expect some, try {remedy}.",
        )


def _plan_blocks(rows: Rows, classes: Array, groups: Array) -> tuple[list[Array], Array]:
    """Return the sets of rows that are tested together, and how many of each class can move."""
    blocks = [
        block
        for index in rows.batches(classes, groups)
        for block in in_runs(
            index, np.clip(_BLOCK_SAMPLES // rows.length[index[0]], _MIN_BLOCK, _BLOCK)
        )
    ]
    if rows.epochs.is_pooled:  # each row's own epochs are exchanged
        n_trials = [count_trials(rows.pieces(row)) for row in range(len(rows))]
        return blocks, np.bincount(classes, np.maximum(n_trials, 1) - 1).astype(int)
    return blocks, np.bincount(classes) - np.bincount([classes[block[0]] for block in blocks])


def _count_shifted_rows(rows: Rows, blocks: list[Array]) -> int:
    """Count the rows that have no epochs to exchange, and doubt those that seem to have."""
    if not rows.epochs.is_pooled:
        return sum(len(block) == 1 for block in blocks)
    pieces = [rows.pieces(row) for row in range(len(rows))]
    shifted = [row for row, of_row in enumerate(pieces) if count_trials(of_row) < 2 <= len(of_row)]
    if shifted:
        doubt(
            "shifted",
            f"The pieces of {listing(shifted, 3, rows.epochs.row_name)} differ in length, and "
            f"cannot be shuffled. They get time shifts, which take an evoked response for "
            f"coupling.",
        )
    return sum(count_trials(of_row) < 2 for of_row in pieces)


def _add_up(values: Array, columns: Array) -> tuple[_Totals, int]:
    """Return the totals of a block (n_rows, 1 + n_surrogates, n_columns), and its n_rows."""
    is_flat = np.isnan(values[:, 0])
    if is_flat.any():
        values = np.where(is_flat[:, np.newaxis], 0, values)
    null_squares = np.einsum("esf,esf->f", values[:, 1:], values[:, 1:])
    return _Totals(values.sum(axis=0), null_squares, np.sum(~is_flat, axis=0)), len(values)
