"""The *record* of a study: all that was measured, without labels and without signals."""

from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._anatomy.extractors import extractors
from .._anatomy.tail import Names
from .._state import current_versions
from .._utils.types import Array
from ._measuring.batch import ORIGINAL
from ._measuring.columns import bare_columns, unknown_traits
from ._measuring.power import Power


class Record(NamedTuple):
    """NaN stands for what was not measured."""

    template: Any  # the estimator as it was given; None for features from elsewhere
    estimator: Any  # its clone, fitted without labels
    versions: dict[str, str]  # of the packages that measured it

    features: pd.DataFrame  # a line for each feature, as in features_
    traits: pd.DataFrame  # what else the statistics need to know of each feature

    tables: dict[str, Array]  # (n_rows, n_features), of the originals and of each kind of copy
    #: The same before the table steps, as each extractor has made them. It is kept only if steps
    #: are to be fitted again in folds.
    extracted: dict[str, list[Array]]
    extracted_names: Names
    power: Power | None
    quality: pd.DataFrame  # a line for each row
    cuts: Array  # (n_rows, n_cuts), of the band-shifted copies
    item_of_row: Array  # (n_rows,): a line of items

    items: pd.DataFrame  # a line for each item of X
    sensors: pd.DataFrame  # a line for each channel

    def take_rows(self, rows: Array) -> "Record":
        """Return the record of some rows."""
        return self._replace(
            tables={kind: table[rows] for kind, table in self.tables.items()},
            extracted={
                kind: [table[rows] for table in tables] for kind, tables in self.extracted.items()
            },
            power=None if self.power is None else self.power.take_rows(rows),
            quality=self.quality.iloc[rows].reset_index(drop=True),
            cuts=self.cuts[rows],
            item_of_row=self.item_of_row[rows],
        )

    def take_features(self, columns: Array) -> "Record":
        """Return the record of some features. Table steps can then no longer be fitted again."""
        if len(columns) == len(self.features):
            return self
        return self._replace(
            features=self.features.iloc[columns].reset_index(drop=True),
            traits=self.traits.iloc[columns].reset_index(drop=True),
            tables={kind: table[:, columns] for kind, table in self.tables.items()},
            extracted={},
        )

    def lacking_channels(self) -> pd.DataFrame:
        """Tell in which rows a channel is bad, absent or flat, for each in use that ever is."""
        of_items = self.items.iloc[self.item_of_row]
        texts = of_items["bad_channels"], of_items["absent_channels"], self.quality["flat_channels"]
        lacking = [set(", ".join(of_row).split(", ")) - {""} for of_row in zip(*texts)]
        branches = [branch for leaf in extractors(self.estimator) for branch in leaf.branches()]
        if branches:  # or else power is measured in all channels
            in_use = {name for branch in branches for name in branch.measure.ch_names_}
            lacking = [of_row & in_use for of_row in lacking]
        names = sorted(set().union(*lacking))
        return pd.DataFrame(
            [[name in of_row for name in names] for of_row in lacking], columns=names
        )


def record_of_table(values: pd.DataFrame) -> Record:
    """Take features that were measured elsewhere."""
    for name, column in values.items():
        if not pd.api.types.is_numeric_dtype(column):
            raise TypeError(f"The column {name!r} of values is not numbers. Move it to metadata.")
    array = values.to_numpy(float, na_value=np.nan, copy=True)
    if np.isinf(array).any():
        name = values.columns[np.isinf(array).any(axis=0).argmax()]
        raise ValueError(f"The column {name!r} of values has infinity. Make that NaN.")
    if not array.size:
        raise ValueError(f"values is empty: its shape is {array.shape}.")

    n_rows, n_features = array.shape
    rows = np.arange(n_rows)
    return Record(
        template=None,
        estimator=None,
        versions=current_versions(),
        features=bare_columns(values.columns),
        traits=unknown_traits(n_features),
        tables={ORIGINAL: array},
        extracted={},
        extracted_names=[],
        power=None,
        quality=pd.DataFrame(index=rows),
        cuts=np.empty((n_rows, 0)),
        item_of_row=rows,
        items=pd.DataFrame({"name": [f"row {row}" for row in rows]}),
        sensors=pd.DataFrame(columns=["x", "y", "z", "kind"]),
    )
