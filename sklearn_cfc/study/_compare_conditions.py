"""Testing every feature for a difference between conditions, with the subject as the unit."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import Bunch

from .._checks import check_rng
from .._design import Design, mean_by, read_design
from .._docs import document
from .._doubts import reporting
from .._input.gate import as_items
from .._input.mne_objects import is_from_mne
from .._statistics.covariates import read_covariates
from .._statistics.findings import PVALUES, Settings
from .._statistics.means import Tables
from .._statistics.one_factor import plan_one_factor
from .._statistics.results import long_means, public_lines, record_procedure
from .._statistics.summary import summarise_term
from .._typing import Seed
from ._batches import sensor_positions
from ._confounds import name_confounds
from ._copies import SHIFTED
from ._in_memory import blind_clone, channels_left_out, read_input, record_in_memory, seed_of
from ._provenance import record_signals
from ._recordings import describe_sensors
from ._signals import survey_epochs
from ._tasks import Workers
from ._test import Question, answer, as_tables, closing_remarks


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
    settings = Settings(scale, correction, n_permutations, n_jobs, verbose, picks_contrast=True)
    settings = settings.checked(adjacency)
    workers = Workers(n_jobs, verbose)
    seed = seed_of(random_state)
    has_groups = groups is not None

    with reporting():
        epochs = read_input(estimator, X)
        design = read_design(y, groups if has_groups else np.arange(epochs.n_rows), epochs.n_rows)
        plan = plan_one_factor(
            design, contrast, read_covariates(covariates, design, groups), has_groups
        )
        question = Question(plan.cells, plan.contrasts, settings, has_groups)

        blind = blind_clone(estimator, seed)
        subjects = design.group_of_row if has_groups else None
        signals = survey_epochs(epochs, workers)
        record = record_in_memory(blind, signals, subjects, SHIFTED, seed, workers).record
        of_all_rows = _each_control_on_the_last(as_tables(record))
        tables = of_all_rows.take_rows(plan.rows)
        positions = [sensor_positions(own) for own in as_items(X) or [X] if is_from_mne(own)]
        sensors = describe_sensors(epochs, positions)
        findings = answer(question, tables, adjacency, sensors, check_rng(random_state))
        (confounds,) = name_confounds(
            plan.cells, plan.contrasts, record.quality.iloc[plan.rows]
        ).values()

    lines = _clearest(findings.lines)
    found = summarise_term(lines, tables, settings.correction)
    remarks = closing_remarks(question, lines, tables)
    remarks += channels_left_out(epochs)
    features = public_lines(lines, record.features)
    for name in PVALUES[1:]:  # here a control that was not run counts as not passed
        features[name] = features[name].mask(features[name].isna() & features["pvalue"].notna(), 1)
    is_log = (lines["scale"] == "log").to_numpy()
    return Bunch(
        summary=" ".join([f"The design is {plan.description}", found, *confounds, *remarks]),
        design=plan.description,
        features=features,
        means=_means(design, of_all_rows, is_log),
        estimator=record.estimator,
        procedure=record_procedure(plan.cells, findings, tables, settings, has_groups)
        | {"signals": record_signals(record.take_rows(plan.rows), plan.rows, epochs.n_rows)},
    )


def _each_control_on_the_last(tables: Tables) -> Tables:
    """Do not hold against power what the copies cannot check."""
    traits = tables.traits.copy()
    traits.loc[~traits["is_broken"], "seed_rhythm"] = -1
    return tables._replace(traits=traits)


def _clearest(lines: pd.DataFrame) -> pd.DataFrame:
    """Keep one line for each feature: that of the two conditions which differ most clearly."""
    by_strength = lines.iloc[np.lexsort((-lines["t"].abs(), lines["pvalue"]))]
    kept = by_strength.drop_duplicates("feature").sort_values("feature").reset_index(drop=True)
    if "cluster" in kept:  # some clusters may have lost all their lines
        is_member = kept["cluster"] >= 0
        kept.loc[is_member, "cluster"] = np.unique(kept["cluster"][is_member], return_inverse=True)[
            1
        ]
    return kept


def _means(design: Design, tables: Tables, is_log: np.ndarray) -> pd.DataFrame:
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
