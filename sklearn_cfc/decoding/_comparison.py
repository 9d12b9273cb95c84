"""Coupling against a strong baseline, on the same subject-wise folds."""

from dataclasses import replace
from typing import Any

import numpy as np
import pandas as pd
from joblib import parallel_config
from scipy import stats
from sklearn.base import clone, is_classifier
from sklearn.compose import make_column_transformer
from sklearn.ensemble import StackingClassifier, StackingRegressor
from sklearn.linear_model import LinearRegression, LogisticRegression, RidgeCV
from sklearn.metrics import check_scoring
from sklearn.model_selection import GroupKFold, StratifiedGroupKFold, check_cv
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import Bunch

from .._checks import check_count, check_rng
from .._docs import document
from .._doubts import collecting, reporting
from .._input.channels import with_named_channels
from .._input.epochs import EpochSet, split_by
from .._input.gate import as_epochs, identify
from .._input.recordings import as_recordings
from .._parallel import run_tasks
from .._typing import Array, Seed
from ..surrogates._schemes import encode_labels
from ..wrappers._bases.branches import Branch
from ..wrappers._cleaned import Cleaned
from ..wrappers._pooled import Pooled
from ._blocks import Block, first_branch
from ._controls import fine_spectrum, spectrum_matched

COLUMNS = ["power", "coupling", "both", "surrogate"]
_N_FOLDS, _N_INNER_FOLDS, _FEWEST_GROUPS = 8, 5, 4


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
    """Ask whether coupling tells more about ``y`` than the spectrum does, in new subjects.

    Four models are scored on the same folds. ``power`` has the baseline's features and
    ``coupling`` the estimator's. ``both`` stacks one model for each of the two, so that many noisy
    columns cannot drag it down. ``surrogate`` has the estimator's features of the same signals
    with random Fourier phases: what still decodes there is the spectrum, not coupling.

    Features that learn nothing are computed once, as is the mains frequency. Masks, learned bands
    and other people's transformers are fitted in each fold, and get the ``groups`` if they take
    them.

    Parameters
    ----------
    estimator : transformer
        A measure, wrapper or union, or a pipeline with one in it.
    X : epochs, or recordings if the estimator is :class:`~sklearn_cfc.Pooled`
    y : array of shape (n_rows,)
        Classes, or a dose: floats with more than two values. It may vary within or between groups.
    groups : array of shape (n_rows,)
        The subject of each row. With fewer than five, no p-value can reach 0.05.
    baseline : transformer, optional
        By default absolute and relative log power in up to 19 bands from 1 to 150 Hz, cleaned and
        pooled as the estimator is. Other people's transformers get arrays (n_rows, n_channels,
        n_times).
    model : classifier or regressor, optional
        By default ``StandardScaler`` and then ``LogisticRegression(C=0.1,
        class_weight="balanced")``, or ``RidgeCV`` for a dose. It decides whether ``y`` is a dose.
    cv : int, splitter or list of splits, optional
        Folds that hold out whole groups. By default eight, or one a group if there are fewer.
    scoring : str or callable, optional
        It is applied to each held-out group by itself. By default the balanced accuracy over the
        classes that the group has, or for a dose the negative mean absolute error.
    {random_state}
    {jobs}

    Returns
    -------
    result : Bunch
        ``scores``, a DataFrame with a row for each held-out group and the four columns; ``gain``,
        the mean of ``both - power``; its 95% ``gain_interval``, from Student's t; and the
        one-sided ``pvalue`` of a gain, from flipping the signs of the groups' gains. Folds share
        training data, so both are approximate.
    """
    with reporting():
        branch = first_branch(estimator)
        epochs = _read(estimator, branch, X)
        y, codes, model = _check_labels(y, groups, model, epochs.n_rows)
        splits = _outer_splits(cv, y, np.ravel(groups), codes, is_classifier(model))
        scorer = _default_scorer(model) if scoring is None else check_scoring(model, scoring)

        rng, coupling = check_rng(random_state), Block(estimator, epochs)
        with collecting():  # the doubts about these signals are those about the real ones
            surrogate = Block(estimator, spectrum_matched(_as_cleaned(branch, epochs), rng))
            power = Block(fine_spectrum(branch, epochs), epochs) if baseline is None else None
        blocks = power or Block(baseline, epochs), coupling, surrogate
        arguments = ((blocks, y, codes, *split, model, scorer) for split in splits)
        folds = run_tasks(_score_fold, arguments, len(splits), n_jobs, "Folds" if verbose else None)
        scores = pd.concat(folds).groupby(level=0).mean()
    scores.index = pd.Index(pd.unique(np.ravel(groups))[scores.index], name="group")
    if not np.isfinite(scores.to_numpy()).all():
        raise ValueError(f"scoring={scoring!r} is undefined for a single group. Choose another.")
    return Bunch(scores=scores, **_judge((scores["both"] - scores["power"]).to_numpy(), rng))


def _read(estimator: Any, branch: Branch | None, X: Any) -> EpochSet:
    epochs = as_recordings(X) if branch and branch.holds(Pooled) else as_epochs(X)
    params = estimator.get_params() if hasattr(estimator, "get_params") else {}
    rates = (value for name, value in params.items() if name.endswith("sfreq") and value)
    epochs = identify(epochs, next(rates, None), branch and branch.measure.ch_names)
    for name, value in params.items():
        if name.endswith("channel_pairs"):
            epochs = with_named_channels(epochs, value)
    return epochs


def _as_cleaned(branch: Branch | None, epochs: EpochSet) -> EpochSet:
    cleaned = branch and branch.holds(Cleaned)
    return replace(epochs, cleaning=cleaned._settle(epochs)) if cleaned else epochs


def _check_labels(y: Any, groups: Any, model: Any, n_rows: int) -> tuple[Array, Array, Any]:
    """Return the labels, a number for each row's group, and the model."""
    if y is None or groups is None:
        raise ValueError("y and groups are both needed: the label and the subject of each row.")
    n_values, codes = (
        encode_labels(y, "y", n_rows).max() + 1,
        encode_labels(groups, "groups", n_rows),
    )
    if n_values < 2 or codes.max() + 1 < _FEWEST_GROUPS:
        raise ValueError(
            f"A comparison needs 2 or more values in y and {_FEWEST_GROUPS} or more groups, but "
            f"there are {n_values} and {codes.max() + 1}."
        )
    y = np.ravel(y)
    if model is None:
        last: Any = LogisticRegression(C=0.1, class_weight="balanced", max_iter=1000)
        if y.dtype.kind == "f" and n_values > 2:
            last = RidgeCV(np.logspace(0, 5, 11))
        model = make_pipeline(StandardScaler(), last)
    if is_classifier(model) and y.dtype.kind == "f":  # two doses, such as 0 and 2.5
        y = np.unique(y, return_inverse=True)[1]
    return y, codes, model


def _group_folds(n_folds: int, y: Array, codes: Array, has_classes: bool) -> list[Any]:
    n_folds = min(n_folds, len(np.unique(codes)))
    can_stratify = has_classes and np.unique(y, return_counts=True)[1].min() >= n_folds
    splitter = StratifiedGroupKFold(n_folds) if can_stratify else GroupKFold(n_folds)
    return [split for split in splitter.split(y, y, codes) if len(split[1])]


def _outer_splits(cv: Any, y: Array, groups: Array, codes: Array, has_classes: bool) -> list[Any]:
    if cv is None or isinstance(cv, int):
        splits = _group_folds(
            _N_FOLDS if cv is None else check_count(cv, "cv", 2), y, codes, has_classes
        )
    else:
        splits = [tuple(map(np.sort, split)) for split in check_cv(cv).split(y, y, groups)]
    for train, test in splits:
        if len(both := np.intersect1d(groups[train], groups[test])):
            raise ValueError(
                f"cv has the group {both.tolist()[0]!r} in both the training and the test rows. "
                f"Use a splitter that holds out whole groups, such as GroupKFold."
            )
    return splits


def _default_scorer(model: Any) -> Any:
    return _own_classes if is_classifier(model) else check_scoring(model, "neg_mean_absolute_error")


def _own_classes(model: Any, features: Array, y: Array) -> float:
    hits = model.predict(features) == y
    return float(np.mean([hits[y == label].mean() for label in np.unique(y)]))


def _score_fold(
    blocks: tuple[Block, ...],
    y: Array,
    codes: Array,
    train: Array,
    test: Array,
    model: Any,
    scorer: Any,
) -> pd.DataFrame:
    power, coupling = (block.features(train, y, codes) for block in blocks[:2])
    with collecting():
        surrogate = blocks[2].features(train, y, codes)
    # A mask may drop everything, and a model needs a column.
    coupling, surrogate = (x if x.size else np.zeros((len(y), 1)) for x in (coupling, surrogate))
    stack = _stack(model, power.shape[1], y[train], codes[train])
    held_out = [test[rows] for rows in split_by(codes[test])]
    scores = {}
    tables = power, coupling, np.hstack([power, coupling]), surrogate
    with parallel_config("threading"):  # or each small step of the stack goes through a cluster
        for name, features in zip(COLUMNS, tables):
            fitted = clone(stack if name == "both" else model).fit(features[train], y[train])
            scores[name] = [scorer(fitted, features[rows], y[rows]) for rows in held_out]
    return pd.DataFrame(scores, [codes[rows[0]] for rows in held_out])


def _stack(model: Any, n_power: int, y: Array, codes: Array) -> Any:
    """Return a model of each block, weighed by how they do on training groups they did not see."""
    models = [
        (name, make_pipeline(make_column_transformer(("passthrough", columns)), model))
        for name, columns in zip(COLUMNS, (slice(0, n_power), slice(n_power, None)))
    ]
    folds = _group_folds(_N_INNER_FOLDS, y, codes, is_classifier(model))
    if is_classifier(model):
        return StackingClassifier(models, LogisticRegression(class_weight="balanced"), cv=folds)
    return StackingRegressor(models, LinearRegression(positive=True), cv=folds)


def _judge(gains: Array, rng: np.random.RandomState) -> dict[str, Any]:
    if len(gains) < 2:
        raise ValueError("cv holds out only one group, and a gain needs more to be judged by.")
    gain, reach = float(gains.mean()), float(stats.sem(gains) * stats.t.ppf(0.975, len(gains) - 1))
    options = {"permutation_type": "samples", "alternative": "greater", "random_state": rng}
    pvalue = float(stats.permutation_test((gains,), np.mean, **options).pvalue)
    return {"gain": gain, "gain_interval": (gain - reach, gain + reach), "pvalue": pvalue}
