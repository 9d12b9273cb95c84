"""Testing every feature for a difference between conditions, with the subject as the unit."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import Bunch

from .._utils.checks import check_rng, seed_of
from .._utils.docs import document
from .._utils.doubts import doubt, reporting
from .._utils.types import Array, Seed
from ..stats._covariates import read_covariates
from ..stats._design import Design, mean_by, read_design
from ..stats._findings import PVALUES, Settings
from ..stats._means import Tables
from ..stats._one_factor import plan_one_factor
from ..stats._results import long_means, public_lines
from ._measuring.batch import SHIFTED
from ._questions.testing import answer_terms, as_tables
from ._reading.signals import channels_left_out, read_in_memory, survey_epochs
from ._run import run_study, switched_off
from ._workers import Workers


@document
def compare_conditions(
    estimator: Any,
    X: Any,
    y: Any,
    *,
    groups: Any,
    contrast: Any = None,
    covariates: Any = None,
    scale: str | None = None,
    correction: str | None = "max",
    adjacency: Any = None,
    n_permutations: int = 9999,
    random_state: Seed = None,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> Bunch:
    r"""Test which features differ between conditions, and whether that is really coupling.

    This is :meth:`sklearn_cfc.Study.test` for one factor or dose, and for signals in memory. It
    measures only the channels that are good in all of them. Each subject gives one mean for each
    condition. Conditions within subjects get the paired t, conditions between subjects Welch's, and
    a dose the t of its slope. Several conditions are tested by the largest t between any two. All
    p-values are two-sided, and come from a wild bootstrap over the subjects.

    .. math:: t = \frac{\text{effect}}{\text{its standard error between subjects}}

    {controls}

    Parameters
    ----------
    estimator : transformer
        A measure, wrapper or union, or a pipeline with one in it. A clone is fitted on all rows,
        without the labels. Steps that choose features by the labels are switched off.
    X : epochs, or recordings if the estimator is :class:`~sklearn_cfc.Pooled`
    y : array of shape (n_rows,)
        Conditions or a dose, read as in :func:`sklearn_cfc.decoding.compare_with_power`. If some
        subjects have one condition and others several, the test is the one that more of them fit,
        and the others are left out and named.
    groups : array of shape (n_rows,), or None
        The subject of each row. None stands for one subject, whose rows are then the units.
    contrast : (label, label), optional
        Compare only these two, as the first minus the second. By default two conditions give the
        later one in sorted order minus the earlier one.
    covariates : DataFrame or array, optional
        Such as age and sex, for conditions between subjects: a row for each row of ``X``, or a
        DataFrame whose index, or one of whose columns, names the groups. A table that could be read
        in two ways is refused. Numbers are slopes, and text and categories are factors.
    scale : {"auto", "linear", "log"}, optional
        By default all features are tested as they are.
        {scale}
    {corrections}
    {random_state}
    {jobs}

    Returns
    -------
    result : Bunch
        summary : str
            What was found, and whether a control explains it.
        design : str
            How ``y`` and ``groups`` were read.
        features : DataFrame
            The columns of ``features_``, and then these. ``effect`` is the difference or the
            slope, with the uncorrected 95% interval from ``effect_low`` to ``effect_high``. For
            several conditions it is the clearest difference between two, and its interval allows
            for that choice. ``effect_size`` is the effect over the standard deviation between
            subjects (Cohen's d, or d_z if paired); for a dose between subjects, that of one
            standard deviation of the dose. ``pvalue``, ``pvalue_beyond_surrogates`` and
            ``pvalue_beyond_power`` are corrected, and none is below the one before; a control that
            cannot be run gives 1. ``cluster``, with that correction, numbers the clusters, and is
            -1 outside them. ``term``, ``contrast`` and ``scale`` say which effect it is, and
            ``n_groups`` in how many subjects. Last come ``t``, ``dof`` and ``pvalue_uncorrected``.
            A feature that could not be tested has NaN.
        means : DataFrame
            A row for each ``group``, ``condition`` and feature that could be measured, with its
            ``value``. Flat traces take no part in it.
        estimator : transformer
            The fitted clone.
        procedure : dict
            What was done, for the Displays and for ``describe_methods``.

    See Also
    --------
    sklearn_cfc.decoding.compare_with_power, sklearn_cfc.plot.EffectDisplay

    {references: cameron2008 nichols2002 maris2007 benjamini1995 aru2015}

    Examples
    --------
    {study_epochs}
    >>> result = cfc.stats.compare_conditions(pac, data.X, data.y, groups=data.groups)
    >>> print(result.design)
    paired: 2 conditions (0, 1) in 8 subjects.
    >>> print(result.features.query("pvalue <= 0.05")["seed_channel"].tolist())
    ['P3', 'P4', 'O1', 'O2']
    """
    if y is None:
        raise ValueError("y is missing. Give the condition or the dose of each row.")
    settings = Settings(scale, correction, adjacency, n_permutations, n_jobs, verbose)
    settings = settings.checked()._replace(picks_contrast=True)
    workers = Workers(n_jobs, verbose)
    seed = seed_of(random_state)
    has_groups = groups is not None

    with reporting():
        epochs = read_in_memory(estimator, X)
        design = read_design(y, groups if has_groups else np.arange(epochs.n_rows), epochs.n_rows)
        held = read_covariates(covariates, design, groups)
        plan = plan_one_factor(design, contrast, held, has_groups)
        if names := switched_off(estimator):
            doubt(
                "supervised",
                f"{' and '.join(names)} would choose features by the labels that are then tested, "
                "and so is switched off.",
            )
        study = run_study(
            estimator,
            survey_epochs(epochs, workers),
            pd.DataFrame({"group": design.group_names[design.group_of_row]}),
            "group" if has_groups else None,
            seed=seed,
            workers=workers,
            copies=SHIFTED,
        )
        all_tables = as_tables(study._record, controls_coherence=False)
        record = study._record.take_rows(plan.rows)
        tables = all_tables.take_rows(plan.rows)
        rng = check_rng(random_state)
        answer = answer_terms(record, tables, plan.cells, plan.contrasts, has_groups, settings, rng)

    features = public_lines(answer.lines, record.features)
    for name in PVALUES[1:]:  # here a control that was not run counts as not passed
        features[name] = features[name].mask(features[name].isna() & features["pvalue"].notna(), 1)
    sentences = [*answer.paragraphs.values(), *answer.remarks, *channels_left_out(epochs)]
    return Bunch(
        summary=" ".join([f"The design is {plan.description}", *sentences]),
        design=plan.description,
        features=features,
        means=_means(design, all_tables, (answer.lines["scale"] == "log").to_numpy()),
        estimator=record.estimator,
        procedure=answer.procedure,
    )


def _means(design: Design, tables: Tables, is_log: Array) -> pd.DataFrame:
    """Return the means of all subjects, tested or not, in the order in which they were given."""
    values = tables.values
    is_log = is_log & ~(values <= 0).any(axis=0)
    means = mean_by(design.cell_of_row, np.log(values, out=values.copy(), where=is_log))
    means = np.exp(means, out=means, where=is_log)
    order = np.argsort(np.argsort(design.groups_as_given)[design.group_of_cell], kind="stable")
    keys = {
        "group": design.group_names[design.group_of_cell[order]],
        "condition": design.levels[design.level_of_cell[order]],
    }
    return long_means(pd.DataFrame(keys), tables.features, means[order])
