"""Taking each subject's own level out of the features."""

from typing import Any

import numpy as np
import pandas as pd
from sklearn.utils import check_array

from .._input.epochs import split_by
from .._utils.docs import document
from ..surrogates._schemes import encode_labels


@document
def center_by_group(features: Any, groups: Any, *, reference: Any = None) -> Any:
    r"""Subtract each group's mean from its rows, for designs in which all give every condition.

    .. math:: x'_r = x_r - \underset{s \text{ in the group of } r}{\mathrm{mean}}\; x_s

    It uses no labels, but it does use the other epochs of a held-out subject, and it presumes that
    the conditions are balanced alike in all. So report scores from centred features apart from
    others. It erases any label that varies only between subjects, such as a diagnosis.

    Parameters
    ----------
    features : array-like of shape (n_rows, n_features)
    groups : array-like of shape (n_rows,)
        The subject of each row.
    reference : boolean array-like of shape (n_rows,), optional
        Subtract the mean of only these rows of each group, such as placebo or baseline. They then
        sum to 0 and the others do not, so leave them out of what is decoded.

    Returns
    -------
    centred : array of the same shape, or a DataFrame if ``features`` is one

    See Also
    --------
    compare_with_power

    Examples
    --------
    >>> import sklearn_cfc as cfc
    >>> print(cfc.decoding.center_by_group([[1], [3], [10], [14]], groups=[0, 0, 1, 1]).ravel())
    [-1.  1. -2.  2.]
    """
    centred = check_array(features, dtype=np.float64, copy=True, input_name="features")
    if groups is None:
        raise ValueError("groups is missing. Give the subject of each row.")
    used = np.ones(len(centred), bool) if reference is None else np.asarray(reference)
    if used.dtype != bool or used.shape != (len(centred),):
        raise ValueError(f"reference must be True or False for each of the {len(centred)} rows.")
    for rows in split_by(encode_labels(groups, "groups", len(centred))):
        if len(rows) < 2 or not used[rows].any():
            lack = "only one row, which would become 0" if len(rows) < 2 else "no reference row"
            raise ValueError(f"The group {np.ravel(groups).tolist()[rows[0]]!r} has {lack}.")
        centred[rows] -= centred[rows[used[rows]]].mean(axis=0)
    if isinstance(features, pd.DataFrame):
        return pd.DataFrame(centred, features.index, features.columns)
    return centred
