"""Coupling against a strong baseline, on the same subject-wise folds."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import Bunch

from .._anatomy.extractors import check_transformer, extractors
from .._utils.checks import check_rng, seed_of
from .._utils.docs import document
from .._utils.doubts import reporting
from .._utils.types import Array, Seed
from ..decoding._comparison import pose_problem
from ..stats._design import Design
from ._measuring.batch import RANDOMIZED, SHIFTED
from ._questions.decoding import decode_record
from ._reading.signals import channels_left_out, read_in_memory, survey_epochs
from ._record import Record
from ._run import run_study
from ._workers import Workers


@document
def compare_with_power(
    estimator: Any,
    X: Any,
    y: Any,
    *,
    groups: Any,
    baseline: Any = None,
    model: Any = None,
    cv: Any = None,
    scoring: Any = None,
    random_state: Seed = None,
    n_jobs: int | None = None,
    verbose: bool = False,
) -> Bunch:
    r"""Ask whether coupling tells more about ``y`` than the spectrum does, in new subjects.

    Models are scored on the same folds. ``power`` has the baseline's features and ``coupling`` the
    estimator's. ``both`` weighs one model of each, so that many noisy columns cannot drag it down.
    Two controls have the estimator's features of altered copies of the signals. ``surrogate`` has
    random Fourier phases, which keep only the spectrum. ``band_shifted`` has each band delayed by
    its own amount, which keeps each band's bursts too. What still decodes there is not coupling.

    .. math:: \text{gain} = \text{score}(\text{both}) - \text{score}(\text{power})

    Features that learn nothing are computed once, as is the mains frequency. Masks and learned
    bands are fitted in each fold. Whatever may use the labels, which includes all other people's
    transformers, is fitted in the inner folds too. Steps that take ``groups`` get them. Gaps, such
    as flat epochs leave, are treated as in :meth:`sklearn_cfc.Study.decode`.

    Parameters
    ----------
    estimator : transformer
        A measure, wrapper or union, or a pipeline with one in it.
    X : epochs, or recordings if the estimator is :class:`~sklearn_cfc.Pooled`
    y : array of shape (n_rows,)
        Classes or a dose, which may vary within groups, between them, or both. Floats with more
        than two values are a dose, and so are whole numbers of which most belong to one group
        alone, as ages do. Each class must be in three or more groups.
    groups : array of shape (n_rows,)
        The subject of each row. A p-value of 0.05 needs six subjects if each gives both of two
        classes, and seven if each gives one.
    baseline : transformer, optional
        By default absolute and relative log power in up to 19 bands from 1 to 150 Hz, cleaned and
        pooled as the estimator is. Other people's transformers get arrays (n_rows, n_channels,
        n_times).
    model : classifier or regressor, optional
        By default ``StandardScaler`` and then ``LogisticRegression`` with balanced classes and a
        penalty of 10 (C = 0.1), or ``RidgeCV`` for a dose. It decides whether ``y`` is a dose.
    cv : int, splitter or list of splits, optional
        Folds that hold out whole groups. By default eight, or as many as there are groups; with
        one class per group, no more than there are groups in the smallest class.
    scoring : str or callable, optional
        By default the balanced accuracy, or for a dose the negative mean absolute error.
        ``"neg_log_loss"`` is sharper than accuracy where power already decodes well. A score is
        applied to each held-out group by itself, and is refused if one group cannot define it.
    {random_state}
    {jobs}

    Returns
    -------
    {decoding_result}

    See Also
    --------
    sklearn_cfc.stats.compare_conditions, sklearn_cfc.plot.ComparisonDisplay

    {references: aru2015 theiler1992}

    Examples
    --------
    {study_epochs}
    >>> result = cfc.decoding.compare_with_power(
    ...     pac, data.X, data.y, groups=data.groups, random_state=0
    ... )
    >>> print(result.design)
    2 conditions (0, 1) within subjects, in 8 subjects and 96 rows
    >>> print(result.mean_scores["coupling"] > result.mean_scores["surrogate"])
    True
    """
    if y is None or groups is None:
        raise ValueError("y and groups are both needed: the label and the subject of each row.")
    workers = Workers(n_jobs, verbose)
    seed = seed_of(random_state)
    with reporting():
        rng = check_rng(random_state)
        epochs = read_in_memory(estimator, X)
        if baseline is not None:
            check_transformer(baseline)
        problem = pose_problem(y, groups, epochs.n_rows, model, cv, scoring)
        design = problem.design
        signals = survey_epochs(epochs, workers)
        false_labels = _false_labels(design, rng)

        def measure(transformer: Any, copies: tuple[str, ...], with_power: bool) -> Record:
            study = run_study(
                transformer,
                signals,
                pd.DataFrame({"group": design.group_names[design.group_of_row]}),
                "group",
                seed=seed,
                workers=workers,
                copies=copies,
                with_power=with_power,
                false_labels=false_labels,
                keeps_extracted=True,
            )
            return study._record

        result = decode_record(
            measure(estimator, (RANDOMIZED, SHIFTED[0]), with_power=baseline is None),
            problem,
            target="dose" if design.is_dose else "condition",
            seed=seed,
            rng=rng,
            workers=workers,
            signals=signals,
            baseline=None if baseline is None else measure(baseline, (), with_power=False),
        )
    result.summary = " ".join([result.summary, *channels_left_out(epochs)])
    if any(leaf.learns for leaf in extractors(estimator)):
        result.procedure["refitted"].insert(
            0, "the estimator above, whose figures are from all rows,"
        )
    return result


def _false_labels(design: Design, rng: np.random.RandomState) -> Array:
    """Return labels for the steps that cannot do without, where features must not follow ``y``."""
    donor_of_row = design.shuffled_cells(1, rng)[0, design.cell_of_row]
    return design.labels[design.first_row_of_cell[donor_of_row]]
