"""The base of the wrappers that merge columns."""

from typing import Any

import pandas as pd

from ..._features import Cells, refuse_pvalues
from ..._input.epochs import EpochSet
from .wrapper import ColumnWrapper


class Summary(ColumnWrapper):
    """Merges columns over channels or bands, as ``_learn`` sets out in ``_description``."""

    _description: Cells

    def _fit_estimator(self, epochs: EpochSet, y: Any, groups: Any) -> None:
        super()._fit_estimator(epochs, y, groups)
        table = self.estimator_._describe()
        refuse_pvalues(table, type(self).__name__)
        if table.empty:
            raise ValueError(
                f"A mask has dropped all features, so {type(self).__name__} has nothing to merge. "
                "Give the mask mode='zero'."
            )

    def _describe(self) -> pd.DataFrame:
        return pd.DataFrame(self._description)
