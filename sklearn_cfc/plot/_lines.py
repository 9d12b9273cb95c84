"""Choosing one term and one contrast from the result of a test."""

from typing import Any

import pandas as pd

from .._utils.doubts import listing
from ..stats._findings import strongest_first


def all_lines(result: Any) -> pd.DataFrame:
    """Return a line for each term, contrast and feature."""
    if not hasattr(result, "features"):
        raise TypeError("result must be from Study.test or compare_conditions.")
    if "procedure" in result:
        return result.procedure["lines"]
    words = result.features.attrs.get("effect", "effect")  # an earlier version has stored it
    return result.features.assign(term="", contrast="", words=words, scale="", is_mirror=False)


def choose_lines(lines: pd.DataFrame, term: str | None, contrast: str | None) -> pd.DataFrame:
    """Keep one term and contrast. What is not given is that of the strongest line."""
    if term is not None:
        parts = sorted(str(term).replace(" ", "").replace("C(", "").replace(")", "").split(":"))
        terms = lines["term"].unique().tolist()
        alike = [other for other in terms if other == term or sorted(other.split(":")) == parts]
        if not alike:
            raise ValueError(f"There is no term {term!r}, only {listing(terms, 12, repr)}.")
        lines = lines[lines["term"] == alike[0]]
    if contrast is not None:
        contrasts = lines["contrast"].unique().tolist()
        if contrast not in contrasts:
            raise ValueError(
                f"There is no contrast {contrast!r}, only {listing(contrasts, 12, repr)}."
            )
        lines = lines[lines["contrast"] == contrast]
    strongest = strongest_first(lines).iloc[0]
    lines = lines[
        (lines["term"] == strongest["term"]) & (lines["contrast"] == strongest["contrast"])
    ]
    if lines["pvalue"].isna().all():
        raise ValueError("None of these features could be tested, so there is nothing to draw.")
    return lines
