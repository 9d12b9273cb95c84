"""The restricted wild cluster bootstrap: from t statistics to corrected p-values.

Each draw gives every subject a sign, which all features and contrasts share, and multiplies the
subject's residuals under the null by it. Subjects keep their own spread and their own gaps.
"""

from typing import Any, NamedTuple

import numpy as np
from scipy import stats

from .._utils.parallel import run_tasks
from .._utils.types import Array
from ..surrogates._inference import correct
from ._clusters import find_clusters, largest_masses
from ._regression import Estimate, Flips

CLUSTER_ALPHA = 0.05  # the uncorrected, two-sided level at which a feature joins a cluster

_CHUNK = 256  # draws in a task
_BLOCK = 256  # features that are computed together, and stay in the processor's cache
_TIE = 1 - 1e-9
_SAME_DOF = 1.2  # the factor within which degrees of freedom count as the same


class Bootstrap(NamedTuple):
    """The draws, and what to do with them."""

    signs: Array  # (n_draws, n_groups), without the draw that changes nothing
    correction: str | None
    neighbours: Any = None  # a sparse matrix of features, if clusters are wanted
    #: Whether each feature is reported by its clearest contrast, which must then be allowed for.
    picks_contrast: bool = False
    n_jobs: int | None = None
    verbose: bool = False


class Outcome(NamedTuple):
    """One test of a term. Each field is (n_contrasts, n_features), with NaN for the untested."""

    score: Array  # t, at the degrees of freedom that most features have
    pvalue: Array  # corrected
    uncorrected: Array
    cluster: Array  # a number, or -1


class _Test(NamedTuple):
    """What a task needs to know."""

    flips: list[Flips]
    dof: Array  # (n_contrasts, n_features)
    common_dof: float
    observed: Array  # the same shape: the scores, with 0 for the untested
    correction: str | None
    neighbours: Any
    picks_contrast: bool

    @property
    def threshold(self) -> float:
        return float(stats.t.isf(CLUSTER_ALPHA / 2, self.common_dof))


class _Counts(NamedTuple):
    """What a task finds in its draws."""

    largest: Array  # (n_draws,): the largest score, or the largest mass of a cluster
    n_reached: Array  # (n_contrasts, n_features): how often each observed score was reached
    n_reached_by_any: Array  # the same, by any contrast of that feature


def draw_signs(n_groups: int, n_draws: int, rng: np.random.RandomState) -> Array:
    """Return random signs, or all patterns of signs if those are no more."""
    # Inverting all signs changes no two-sided statistic, so the last subject keeps its sign.
    n_other_patterns = 2 ** (n_groups - 1) - 1
    if n_other_patterns > n_draws:
        return 1 - 2 * rng.randint(2, size=(n_draws, n_groups), dtype=np.int8)
    patterns = np.arange(1, 1 + n_other_patterns)[:, np.newaxis]
    return (1 - 2 * (patterns >> np.arange(n_groups) & 1)).astype(np.int8)


def run_bootstrap(fits: list[tuple[Estimate, Flips]], bootstrap: Bootstrap) -> Outcome:
    """Test all contrasts of a term, in all features, as one family.

    ``fits`` has an item for each contrast. A p-value is the share of draws, the observed signs
    among them, whose statistic is at least as large as the observed one. Uncorrected, that is the
    same feature's statistic. For "max" and "cluster", it is the largest in the whole family.
    """
    t = np.array([estimate.t for estimate, _ in fits])
    is_tested = ~np.isnan(t)
    if not is_tested.any():
        return Outcome(t, t, t, np.full(t.shape, -1))
    dof = np.array([estimate.design_dof for estimate, _ in fits])
    common_dof = float(np.median(dof[is_tested]))
    dof[~is_tested] = common_dof
    all_in_one_draw = np.nan_to_num(t).reshape(1, -1)
    scores = _as_unlikely(all_in_one_draw, dof.ravel(), common_dof).reshape(t.shape)
    test = _Test(
        flips=[flips for _, flips in fits],
        dof=dof,
        common_dof=common_dof,
        observed=scores,
        correction=bootstrap.correction,
        neighbours=bootstrap.neighbours,
        picks_contrast=bootstrap.picks_contrast,
    )

    signs = bootstrap.signs
    chunks = [(test, signs[start : start + _CHUNK]) for start in range(0, len(signs), _CHUNK)]
    progress = "Permutations" if bootstrap.verbose else None
    largest = []
    counts = np.ones((2, *t.shape))  # the observed signs reach themselves
    for found in run_tasks(_run_chunk, chunks, len(chunks), bootstrap.n_jobs, progress):
        largest.append(found.largest)
        counts += found.n_reached, found.n_reached_by_any
    uncorrected, over_contrasts = counts / (1 + len(signs))
    clusters = np.full(t.shape, -1)
    if bootstrap.correction in ("cluster", "max"):
        pvalue, clusters = _against_largest(test, np.concatenate(largest))
    elif bootstrap.picks_contrast:
        pvalue = _correct_features(over_contrasts, is_tested, bootstrap.correction)
    else:
        pvalue = uncorrected.copy()
        pvalue[is_tested] = _correct(uncorrected[is_tested], bootstrap.correction)
    return Outcome(
        score=np.where(is_tested, scores, np.nan),
        pvalue=np.where(is_tested, pvalue, np.nan),
        uncorrected=np.where(is_tested, uncorrected, np.nan),
        cluster=clusters,
    )


def flipped_t(flips: Flips, signs: Array) -> Array:
    """Return t under each draw, (n_draws, n_features), for signs (n_draws, n_groups).

    No model is fitted again: the effect is linear in the signs and its variance quadratic, and
    ``flips`` holds the coefficients.
    """
    t = np.empty((len(signs), len(flips.variance)))
    for start in range(0, t.shape[1], _BLOCK):
        block = slice(start, start + _BLOCK)
        variance = np.tile(flips.variance[block], (len(signs), 1))
        for left, right in zip(flips.left[..., block], flips.right[..., block]):
            variance += (signs @ left) * (signs @ right)
        # The observed error is 1, so a variance this small is 0 but for rounding.
        t[:, block] = signs @ flips.shares[:, block] / np.sqrt(np.maximum(variance, 1e-18))
    return t


def _as_unlikely(t: Array, dof: Array, common_dof: float) -> Array:
    """Replace t (n_draws, n_features) by what is as unlikely at the common degrees of freedom.

    Or the wild values of a channel that few subjects have would set the threshold for all. Tails
    are matched by z = (8 dof + 1) / (8 dof + 3) sqrt(dof log(1 + t^2 / dof)), which is quick.
    """

    def factor(dof: Any) -> Any:
        return dof * ((8 * dof + 1) / (8 * dof + 3)) ** 2

    odd = np.flatnonzero(np.abs(np.log(dof / common_dof)) > np.log(_SAME_DOF))
    of_odd = t[:, odd]
    exponent = np.log1p(of_odd**2 / dof[odd]) * (factor(dof[odd]) / factor(common_dof))
    t[:, odd] = np.copysign(np.sqrt(common_dof * np.expm1(np.minimum(exponent, 100))), of_odd)
    return t


def _run_chunk(test: _Test, signs: Array) -> _Counts:
    """Hold the observed scores against those of some draws, (n_draws, n_groups)."""
    signs = signs.astype(float)
    bars = _TIE * np.abs(test.observed)
    largest = np.zeros(len(signs))
    n_reached = np.zeros(bars.shape)
    of_any_contrast: Any = 0.0
    for contrast, flips in enumerate(test.flips):
        scores = _as_unlikely(flipped_t(flips, signs), test.dof[contrast], test.common_dof)
        if test.correction == "cluster":
            largest = np.maximum(largest, largest_masses(scores, test.threshold, test.neighbours))
        sizes = np.abs(scores, out=scores)
        if test.correction == "max":
            largest = np.maximum(largest, sizes.max(axis=1))
        n_reached[contrast] = np.count_nonzero(sizes >= bars[contrast], axis=0)
        if test.picks_contrast and len(bars) > 1:
            of_any_contrast = np.maximum(of_any_contrast, sizes)
    if np.ndim(of_any_contrast) == 0:
        return _Counts(largest, n_reached, n_reached)
    by_any = [np.count_nonzero(of_any_contrast >= bar, axis=0) for bar in bars]
    return _Counts(largest, n_reached, np.array(by_any))


def _against_largest(test: _Test, largest: Array) -> tuple[Array, Array]:
    """Return the p-values and the clusters, given the largest statistic of each draw.

    With clusters, a feature's statistic is the mass of its cluster, or 0 if it is in none.
    """
    statistics = np.abs(test.observed)
    clusters = np.full(statistics.shape, -1)
    if test.correction == "cluster":
        for contrast, scores in enumerate(test.observed):
            clusters[contrast], masses = find_clusters(scores, test.threshold, test.neighbours)
            statistics[contrast] = np.append(masses, 0)[clusters[contrast]]
    n_as_large = len(largest) - np.searchsorted(np.sort(largest), _TIE * statistics)
    return (1 + n_as_large) / (1 + len(largest)), clusters


def _correct(pvalues: Array, correction: str | None) -> Array:
    return correct(pvalues, np.empty(0), np.empty(0), correction)


def _correct_features(pvalues: Array, is_tested: Array, correction: str | None) -> Array:
    """The family is the features. A weaker contrast of a feature fares no better than its best."""
    best = pvalues.min(axis=0)
    corrected = best.copy()
    corrected[is_tested.any(axis=0)] = _correct(best[is_tested.any(axis=0)], correction)
    return np.minimum(np.where(pvalues == best, corrected, pvalues * corrected / best), 1)
