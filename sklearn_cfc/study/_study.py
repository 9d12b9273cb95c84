"""A measured study, and the questions that it answers."""

import html
import re
from typing import Any, Self

import numpy as np
import pandas as pd
from sklearn.base import is_classifier
from sklearn.utils import Bunch

from .._checks import check_rng
from .._docs import document
from .._doubts import listing, reporting
from .._statistics.findings import Settings
from .._typing import Array, Seed
from ._contents import Contents, contents_of_table, restore, store
from ._copies import ORIGINAL
from ._decode import decode_study
from ._formula_test import run_formula
from ._metadata import check_column, check_unsorted
from ._recordings import summarise_recordings
from ._tasks import Workers


@document
class Study:
    """The features of a study, with the table that describes its rows. It holds no signal.

    :func:`measure_study` makes one, with all that the controls need. Calling the class itself takes
    features from anywhere. Those can be tested and decoded too. They have no controls, and are
    tested as they are unless you pass ``scale="log"``.

    A study can be pickled, and later versions of the package will open it.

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
        self._hold(contents_of_table(values, metadata, groups))
        if groups is not None:
            check_column(self._contents.metadata, groups, "groups")

    @classmethod
    def _from(cls, contents: Contents) -> Self:
        study = cls.__new__(cls)
        study._hold(contents)
        return study

    def _hold(self, contents: Contents) -> None:
        self._contents = contents
        self._original_metadata = contents.metadata.copy()

    @property
    def values(self) -> pd.DataFrame:
        """A new DataFrame of rows by features, with NaN where nothing was measured."""
        record = self._contents.record
        index = self._original_metadata.index
        names = record.features["name"].tolist()
        return pd.DataFrame(record.tables[ORIGINAL], index, names, copy=True)

    @property
    def metadata(self) -> pd.DataFrame:
        """A line for each row. Columns that you add to it can be tested and decoded."""
        return self._contents.metadata

    @property
    def features(self) -> pd.DataFrame:
        """A new DataFrame with a line for each feature: its name, channels and bands."""
        return self._contents.record.features.copy()

    @property
    def estimator(self) -> Any:
        """The fitted clone that made the features, or None if they came from elsewhere."""
        return self._contents.record.estimator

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
        contents = self._contents
        if contents.record.quality.empty:
            return contents.items.iloc[contents.item_of_row].copy()
        table = summarise_recordings(contents.record.quality, contents.item_of_row)
        items = contents.items.iloc[table.index]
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
        contents = self._checked_contents()
        contents = contents.take_rows(_chosen(rows, contents.metadata, "rows"))
        if features is not None:
            columns = _chosen(features, contents.record.features, "features")
            contents = contents._replace(record=contents.record.take_features(columns))
        return self._from(contents)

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
        settings = Settings(scale, correction, n_permutations, n_jobs, verbose).checked(adjacency)
        with reporting():
            rng = check_rng(random_state)
            contents = self._checked_contents()
            return run_formula(contents, formula, covariates, reference, settings, adjacency, rng)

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

        This is :func:`sklearn_cfc.decoding.compare_with_power` on what has been measured. Missing
        values are filled with the mean of each fold's training rows. The steps of a pipeline that
        follow the measures are fitted in each fold. Masks and learned bands cannot be, since the
        signals are gone: they have seen all rows, though no labels.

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
        contents = self._checked_contents()
        y = check_column(contents.metadata, as_classes[1] if as_classes else target, "target")
        is_number = pd.api.types.is_numeric_dtype(y.infer_objects())
        is_dose = is_number and y.nunique() > 2 and not as_classes
        if as_classes and model is not None and not is_classifier(model):
            raise ValueError(f"{target} asks for classes, but the model is no classifier.")
        with reporting():
            options = check_rng(random_state), Workers(n_jobs, verbose)
            return decode_study(contents, y, is_dose, model, cv, scoring, *options)

    def _checked_contents(self) -> Contents:
        check_unsorted(self._contents.metadata, self._original_metadata)
        return self._contents

    def __getstate__(self) -> dict[str, Any]:
        return store(self._checked_contents())

    def __setstate__(self, state: dict[str, Any]) -> None:
        self._hold(restore(state))

    def _facts(self) -> dict[str, str]:
        contents = self._contents
        values = contents.record.tables[ORIGINAL]
        rows = f"{len(values):,}"
        if len(np.unique(contents.item_of_row)) < len(values):
            rows += f" from {len(np.unique(contents.item_of_row)):,} recordings"
        n_subjects = (
            contents.metadata[contents.groups].nunique()
            if contents.groups in contents.metadata
            else 1
        )
        measures = [name for name in contents.record.features["measure"].unique() if name]
        return {
            "rows": f"{rows}, of {n_subjects} subject{'s' * (n_subjects > 1)}",
            "features": f"{values.shape[1]:,}" + f" ({', '.join(measures)})" * bool(measures),
            "not measured": f"{np.isnan(values).mean():.1%} of the values",
            "metadata": listing([str(name) for name in contents.metadata], 10),
            "controls": "none" if contents.record.power is None else "copies and power",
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
