"""The three tests of every term, contrast and feature, as the lines of a table."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd
from scipy import sparse, stats

from .._utils.checks import check_count, check_name
from .._utils.types import Array
from ..surrogates._inference import CORRECTIONS
from ._bootstrap import Bootstrap, Outcome, draw_signs, run_bootstrap
from ._cells import Cells, Contrast
from ._estimability import ALPHA, doubt_few_subjects, doubt_thin_findings
from ._means import Means, Tables, cell_means, choose_logarithms
from ._mirrors import first_of_mirrors
from ._regression import Estimate, fit_term
from ._variables import Term, name_term

PVALUES = ["pvalue", "pvalue_beyond_surrogates", "pvalue_beyond_power"]
#: The columns that say which effect a line is about, and what its test rests on.
DETAILS = ["term", "contrast", "scale", "n_groups", "t", "dof", "pvalue_uncorrected"]


class Settings(NamedTuple):
    """The arguments of a test."""

    scale: Any
    correction: str | None
    adjacency: Any
    n_permutations: int
    n_jobs: int | None
    verbose: bool
    picks_contrast: bool = False  # as in Bootstrap

    def checked(self) -> "Settings":
        """Refuse what is wrong with them."""
        correction = self.correction
        if correction is not None:
            correction = check_name(correction, "correction", (*CORRECTIONS, "cluster"))
        if self.adjacency is not None and correction != "cluster":
            raise ValueError("adjacency is for correction='cluster'.")
        if self.scale is not None:
            check_name(self.scale, "scale", ("auto", "linear", "log"))
        n_permutations = check_count(self.n_permutations, "n_permutations")
        return self._replace(correction=correction, n_permutations=n_permutations)


class Findings(NamedTuple):
    """All that was tested."""

    #: A line for each term, contrast and feature. Beside the columns that users get, it has the
    #: position of the ``feature``, whether that ``is_mirror`` of another, and the contrast's
    #: ``words`` and whether it ``is_slope``.
    lines: pd.DataFrame
    means: Array  # (n_cells, n_features), in the features' own units
    n_draws: int
    is_exhaustive: bool


def judge_terms(
    cells: Cells,
    contrasts: dict[Term, list[Contrast]],
    tables: Tables,
    settings: Settings,
    neighbours: Any,
    rng: np.random.RandomState,
) -> Findings:
    """Test each term as a family of its own.

    The rows are first averaged within cells. Of two features that mirror each other, such as the
    coherence of A with B and of B with A, one is tested and both get its result. ``neighbours`` is
    the sparse matrix (n_features, n_features) that clusters grow along, or None.
    """
    means = cell_means(tables, cells.cell_of_row, choose_logarithms(settings.scale, tables))
    first = first_of_mirrors(tables.features, tables.values)
    distinct, position = np.unique(first, return_inverse=True)
    tested = means.take_features(distinct)
    if neighbours is not None:
        merging = sparse.csr_array((np.ones(len(first)), (position, np.arange(len(first)))))
        neighbours = sparse.csr_array(merging @ neighbours @ merging.T)
    signs = draw_signs(cells.n_groups, settings.n_permutations, rng)
    bootstrap = Bootstrap(
        signs,
        correction=settings.correction,
        neighbours=neighbours,
        picks_contrast=settings.picks_contrast,
        n_jobs=settings.n_jobs,
        verbose=settings.verbose,
    )

    parts = []
    for term, of_term in contrasts.items():
        columns = _judge_term(cells, term, of_term, tested, bootstrap)
        n_tests = np.sum(~np.isnan(columns["t"][:1] if settings.picks_contrast else columns["t"]))
        if n_tests:
            n_groups = int(columns["n_groups"].max(axis=1).min())
            doubt_few_subjects(
                cells, term, n_groups, settings.n_permutations, settings.correction, n_tests
            )
        doubt_thin_findings(cells, term, tested.values[:, (columns["pvalue"] <= ALPHA).any(axis=0)])
        for number, contrast in enumerate(of_term):
            lines = pd.DataFrame(
                {name: values[number, position] for name, values in columns.items()}
            )
            parts.append(
                lines.assign(
                    term=name_term(term),
                    contrast=contrast.name,
                    words=contrast.words,
                    is_slope=contrast.is_slope,
                    scale=np.where(means.is_log, "log", "linear"),
                    feature=np.arange(len(first)),
                    is_mirror=first != np.arange(len(first)),
                )
            )
    in_units = np.exp(means.values, out=means.values.copy(), where=means.is_log)
    is_exhaustive = len(signs) == 2 ** (cells.n_groups - 1) - 1
    return Findings(pd.concat(parts, ignore_index=True), in_units, len(signs), is_exhaustive)


def _judge_term(
    cells: Cells, term: Term, contrasts: list[Contrast], means: Means, bootstrap: Bootstrap
) -> dict[str, Array]:
    """Return the columns of a term's lines, each as (n_contrasts, n_features).

    The same model is fitted three times: to the values, to their excess over the copies, and to
    that excess with power as a covariate. All three bootstraps use the same signs.
    """
    fits = fit_term(cells, term, contrasts, means.values)
    measured = run_bootstrap(fits, bootstrap)
    by_field = zip(*(estimate for estimate, _ in fits))
    found = Estimate._make(map(np.array, by_field))  # each field is (n_contrasts, n_features)
    n_choices = len(contrasts) if bootstrap.picks_contrast else 1
    margin = found.error * stats.t.isf(ALPHA / 2 / n_choices, found.dof)
    columns = {
        "effect": found.effect,
        "effect_low": found.effect - margin,
        "effect_high": found.effect + margin,
        "effect_size": found.size,
        "pvalue": measured.pvalue,
    }

    so_far = measured.pvalue
    controls = (means.beyond_copies, None), (means.beyond_power, means.covariates)
    for name, (values, covariates) in zip(PVALUES[1:], controls):
        columns[name] = np.full(so_far.shape, np.nan)
        if not np.isnan(values).all():
            control = run_bootstrap(fit_term(cells, term, contrasts, values, covariates), bootstrap)
            columns[name] = on_top_of(so_far, measured, control)
        so_far = np.fmax(so_far, columns[name])
    if bootstrap.correction == "cluster":
        columns["cluster"] = number_clusters(measured.cluster, measured.pvalue, measured.score)
    return columns | {
        "n_groups": found.n_groups,
        "t": found.t,
        "dof": found.dof,
        "pvalue_uncorrected": measured.uncorrected,
    }


def on_top_of(pvalue: Array, measured: Outcome, control: Outcome) -> Array:
    """A difference survives a control only if it keeps its sign, and has survived those before."""
    is_reversed = control.score * measured.score <= 0
    return np.where(is_reversed, 1, np.maximum(pvalue, control.pvalue))


def number_clusters(clusters: Array, pvalues: Array, scores: Array) -> Array:
    """Number the clusters of (n_contrasts, n_features) from 0, the strongest first."""
    is_member = clusters >= 0
    names = (np.arange(len(clusters))[:, np.newaxis] * clusters.shape[1] + clusters)[is_member]
    masses = np.bincount(names, np.abs(scores[is_member]))[names]
    order = np.lexsort((-masses, pvalues[is_member]))
    numbers = np.full(clusters.shape, -1)
    numbers[is_member] = pd.factorize(names[order])[0][np.argsort(order)]
    return numbers


def strongest_first(lines: pd.DataFrame) -> pd.DataFrame:
    """Sort by the p-value, and then by the size of the effect. The untested come last."""
    return lines.iloc[np.lexsort((-lines["effect_size"].abs().round(9), lines["pvalue"]))]


def clearest_contrasts(lines: pd.DataFrame) -> pd.DataFrame:
    """Keep one line for each feature: that of the two conditions which differ most clearly."""
    by_strength = lines.iloc[np.lexsort((-lines["t"].abs(), lines["pvalue"]))]
    kept = by_strength.drop_duplicates("feature").sort_values("feature").reset_index(drop=True)
    if "cluster" in kept:  # some clusters may have lost all their lines
        is_member = kept["cluster"] >= 0
        _, numbers = np.unique(kept["cluster"][is_member], return_inverse=True)
        kept.loc[is_member, "cluster"] = numbers
    return kept
