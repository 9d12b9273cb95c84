"""The base of the wrappers that merge columns."""

import pandas as pd

from ._wrapper import ColumnWrapper


class Summary(ColumnWrapper):
    """Merges columns over channels or bands, as ``_learn`` sets out in ``_description``."""

    _description: pd.DataFrame

    def _describe(self) -> pd.DataFrame:
        return self._description.copy()
