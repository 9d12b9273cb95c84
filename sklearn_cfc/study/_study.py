"""A measured study, and the questions that it answers."""

import html
import re
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import is_classifier
from sklearn.utils import Bunch

from .._utils.checks import check_rng
from .._utils.docs import document
from .._utils.doubts import listing, reporting
from .._utils.types import Array, Seed
from ..decoding._comparison import pose_problem
from ..stats._findings import Settings
from ._measuring.batch import ORIGINAL
from ._measuring.inventory import summarise_recordings
from ._questions.decoding import decode_study
from ._questions.testing import answer_formula
from ._reading.metadata import (
    as_table,
    check_column,
    check_unsorted,
    in_order_of,
    with_index_as_columns,
)
from ._record import Record, record_of_table
from ._storage import restore, store
from ._workers import Workers

_SCORE_OF_A_DOSE = "neg_mean_squared_error"


@document
class Study:
    """The features of a study, with the table that describes its rows. It holds no signal.

    :func:`measure_study` makes one, with all that the controls need. Calling the class itself takes
    features from anywhere. Those can be tested and decoded too. They have no controls, and are
    tested as they are unless you pass ``scale="log"``.

    A study can be pickled, and later versions of the package will open it. It keeps the version
    that measured it, which its printed form and its methods text name.

    Parameters
    ----------
    values : DataFrame of shape (n_rows, n_features)
        NaN stands for what was not measured.
    metadata : DataFrame
        A line for each row. If both tables have an index of their own, they are joined by it.
    groups : str or None
        The column of ``metadata`` that names the subject. None stands for a single subject, whose
        rows are then taken as independent.

    See Also
    --------
    measure_study, sklearn_cfc.plot.MeansDisplay

    Examples
    --------
    {drug_study}
    >>> closed = study.select("eyes == 'closed'")
    >>> print(closed.values.shape, len(closed.recordings))
    (18, 8) 18
    """

    def __init__(self, values: Any, metadata: Any, *, groups: str | None) -> None:
        if isinstance(values, np.ndarray) and values.ndim == 2:
            has_index = len(values) == len(getattr(metadata, "index", ()))
            names = [f"feature{k}" for k in range(values.shape[1])]
            values = pd.DataFrame(values, metadata.index if has_index else None, names)
        values = as_table(values, "values")
        metadata = in_order_of(values, as_table(metadata, "metadata"))
        self._hold(record_of_table(values), with_index_as_columns(metadata), groups)
        if groups is not None:
            check_column(self._metadata, groups, "groups")

    @classmethod
    def _from(cls, record: Record, metadata: pd.DataFrame, groups: str | None) -> Self:
        study = cls.__new__(cls)
        study._hold(record, metadata, groups)
        return study

    def _hold(self, record: Record, metadata: pd.DataFrame, groups: str | None) -> None:
        self._record = record
        self._metadata = metadata
        self._original_metadata = metadata.copy()
        self._groups = groups

    @property
    def values(self) -> pd.DataFrame:
        """A new DataFrame of rows by features, with NaN where nothing was measured."""
        index = self._original_metadata.index
        names = self._record.features["name"].tolist()
        return pd.DataFrame(self._record.tables[ORIGINAL], index, names, copy=True)

    @property
    def metadata(self) -> pd.DataFrame:
        """A line for each row. Columns that you add to it can be tested and decoded."""
        return self._metadata

    @property
    def features(self) -> pd.DataFrame:
        """A new DataFrame with a line for each feature: its name, channels and bands."""
        return self._record.features.copy()

    @property
    def estimator(self) -> Any:
        """The fitted clone that made the features, or None if they came from elsewhere."""
        return self._record.estimator

    @property
    def recordings(self) -> pd.DataFrame:
        """A new DataFrame with a line for each item of ``X``, indexed by its position there.

        ``seconds`` is the signal that was measured, as a mean over the channels. The columns
        ``seconds_missing``, ``seconds_annotation``, ``seconds_constant``, ``seconds_spike`` and
        ``seconds_blink`` have what was left out for each cause, and ``seconds_unused`` the good
        signal beyond ``duration``. ``mains`` is the frequency that the recording shows.
        ``blinks_per_minute`` counts large eye movements too, and a quick series of blinks once. It
        is NaN where no channel would show them, as ``beats_per_minute`` is where no pulse was
        found. ``bad_channels``, ``absent_channels`` and ``flat_channels`` name what the recording
        lacks, and ``warnings`` the causes that it warned of.
        """
        record = self._record
        if record.quality.empty:
            return record.items.iloc[record.item_of_row].copy()
        table = summarise_recordings(record.quality, record.item_of_row)
        items = record.items.iloc[table.index]
        return pd.concat([items[["name"]], table, items.drop(columns="name")], axis=1)

    def select(self, rows: Any = None, *, features: Any = None) -> Self:
        """Return a smaller study. Nothing is measured again.

        Parameters
        ----------
        rows : str or boolean array, optional
            A pandas query of ``metadata``, such as ``"eyes == 'closed'"``, or a mask.
        features : str or boolean array, optional
            The same for ``features``, such as ``"measure == 'pac'"``.

        Returns
        -------
        study : Study
        """
        metadata = self._checked_metadata()
        kept = _chosen(rows, metadata, "rows")
        record = self._record.take_rows(kept)
        if features is not None:
            record = record.take_features(_chosen(features, record.features, "features"))
        return self._from(record, metadata.iloc[kept].copy(), self._groups)

    @document
    def test(
        self,
        formula: str,
        *,
        covariates: str | None = None,
        reference: Any = None,
        scale: str | None = "auto",
        correction: str | None = "max",
        adjacency: Any = None,
        n_permutations: int = 9999,
        random_state: Seed = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> Bunch:
        """Test every feature for each term of a formula, with the subject as the unit.

        Each subject gives one mean for each cell of the design. The terms may vary within subjects
        or between them, and cells and channels may be missing. The p-values are two-sided, and come
        from a wild bootstrap that inverts each subject's residuals at random. Each term is
        corrected by itself, over its features and contrasts.

        {controls}

        Parameters
        ----------
        formula : str
            Such as ``"dose * eyes"``, in the columns of ``metadata``. Numbers are slopes. Text,
            categories and ``C(dose)`` are factors. A main effect is the average over the others.
        covariates : str, optional
            A formula of what to hold constant, such as ``"age + C(visit)"``.
        reference : dict, optional
            With ``{"dose": 0}``, each level of that factor is compared with this one alone. By
            default every two are, as the later level minus the earlier one.
        scale : {"auto", "linear", "log"}, default="auto"
            {scale}
        {corrections}
        {random_state}
        {jobs}

        Returns
        -------
        result : Bunch
            summary : str
                For each term, what was found, and whether a control explains it.
            design : str
                How each column was read.
            features : DataFrame
                A line for each term, contrast and feature, with the columns that
                :func:`~sklearn_cfc.stats.compare_conditions` has. A feature that could not be
                tested has NaN. So has a control that could not be run, or that does not apply.
            means : DataFrame
                A line for each subject, cell and feature, with its ``value``. On the log scale
                that is the geometric mean.
            estimator : transformer
                The fitted clone.
            procedure : dict
                What was done, for the Displays and for ``describe_methods``.

        {references: cameron2008 bell2002 nichols2002 maris2007}
        """
        settings = Settings(scale, correction, adjacency, n_permutations, n_jobs, verbose).checked()
        with reporting():
            return answer_formula(
                self._record,
                self._checked_metadata(),
                self._groups,
                formula=formula,
                covariates=covariates,
                reference=reference,
                settings=settings,
                rng=check_rng(random_state),
            )

    @document
    def decode(
        self,
        target: str,
        *,
        model: Any = None,
        cv: Any = None,
        scoring: Any = None,
        random_state: Seed = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> Bunch:
        """Ask whether coupling predicts a column better than the spectrum does, in new subjects.

        This is :func:`sklearn_cfc.decoding.compare_with_power` on what has been measured. The steps
        of a pipeline that follow the measures are fitted in each fold. Masks and learned bands
        cannot be, since the signals are gone: they have seen all rows, though no labels.

        A fold uses a feature only if at least half of its training subjects have it, in each class.
        The gaps in such a feature go to the pipeline's steps, which may impute them. Those that
        remain are filled with the mean of the training rows.

        Parameters
        ----------
        target : str
            A column of ``metadata``. Numbers with more than two values are a dose. For their
            classes, write ``"C(dose)"``.
        model, cv : optional
            As in ``compare_with_power``.
        scoring : str or callable, optional
            By default the balanced accuracy, or for a dose the negative mean squared error.
        {random_state}
        {jobs}

        Returns
        -------
        {decoding_result}
        """
        as_classes = re.fullmatch(r"C\((.+)\)", target) if isinstance(target, str) else None
        metadata = self._checked_metadata()
        y = check_column(metadata, as_classes[1] if as_classes else target, "target")
        is_number = pd.api.types.is_numeric_dtype(y.infer_objects())
        is_dose = is_number and y.nunique() > 2 and not as_classes
        if as_classes and model is not None and not is_classifier(model):
            raise ValueError(f"{target} asks for classes, but the model is no classifier.")
        if self._groups is None:
            raise ValueError("Decoding holds out whole subjects, so the study needs groups.")
        groups = check_column(metadata, self._groups, "groups")
        with reporting():
            problem = pose_problem(y, groups, len(y), model, cv, scoring, is_dose, _SCORE_OF_A_DOSE)
            workers = Workers(n_jobs, verbose)
            result = decode_study(self._record, problem, str(y.name), random_state, workers)
        result.predictions.index = metadata.index
        return result

    def _checked_metadata(self) -> pd.DataFrame:
        check_unsorted(self._metadata, self._original_metadata)
        return self._metadata

    def __getstate__(self) -> dict[str, Any]:
        return store(self._record, self._checked_metadata(), self._groups)

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._hold(*restore(state))

    def _facts(self) -> dict[str, str]:
        record = self._record
        values = record.tables[ORIGINAL]
        rows = f"{len(values):,}"
        n_items = len(np.unique(record.item_of_row))
        if n_items < len(values):
            rows += f" from {n_items:,} recordings"
        n_subjects = self._metadata[self._groups].nunique() if self._groups in self._metadata else 1
        measures = [name for name in record.features["measure"].unique() if name]
        return {
            "rows": f"{rows}, of {n_subjects} subject{'s' * (n_subjects > 1)}",
            "features": f"{values.shape[1]:,}" + f" ({', '.join(measures)})" * bool(measures),
            "not measured": f"{np.isnan(values).mean():.1%} of the values",
            "metadata": listing([str(name) for name in self._metadata], 10),
            "controls": "none" if record.power is None else "copies and power",
            "version": f"sklearn_cfc {record.versions['sklearn_cfc']}",
        }

    def __repr__(self) -> str:
        return "\n".join(["Study", *(f"  {name}: {fact}" for name, fact in self._facts().items())])

    def _repr_html_(self) -> str:
        lines = (
            f"<tr><th>{name}</th><td style='text-align: left'>{html.escape(fact)}</td></tr>"
            for name, fact in self._facts().items()
        )
        return f"<table><caption>Study</caption>{''.join(lines)}</table>"


def _chosen(choice: Any, table: pd.DataFrame, argument: str) -> Array:
    """Return the positions of the lines that a query or a mask keeps."""
    if choice is None:
        return np.arange(len(table))
    mask = choice
    if isinstance(choice, str):
        try:
            mask = table.eval(choice, engine="python", local_dict={}, global_dict={})
        except (NameError, SyntaxError, TypeError, ValueError) as error:
            raise ValueError(
                f"{argument}={choice!r} cannot be evaluated: {error}. Text goes in quotes, as in "
                f"\"eyes == 'closed'\", and the columns are {listing(list(table), 12)}. To use a "
                "variable of yours, pass a mask."
            ) from error
    if isinstance(mask, pd.Series):
        if set(mask.index) == set(table.index) and len(mask) == len(table):
            mask = mask.loc[table.index]
        mask = mask.fillna(False).to_numpy(bool) if mask.dtype == "boolean" else mask
    mask = np.asarray(mask)
    if mask.dtype != bool or mask.shape != (len(table),):
        raise ValueError(
            f"{argument} must be a query, or True or False for each of the {len(table)}."
        )
    if not mask.any():
        raise ValueError(
            f"No {argument} are left" + f" by {choice!r}" * isinstance(choice, str) + "."
        )
    return np.flatnonzero(mask)
