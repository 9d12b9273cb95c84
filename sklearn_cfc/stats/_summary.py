"""The result of a test, in plain sentences."""

import numpy as np
import pandas as pd

from .._utils.doubts import listing, p_text
from ._estimability import ALPHA
from ._findings import PVALUES, strongest_first
from ._means import Tables

CORRECTIONS = {
    "max": "corrected by the largest statistic",
    "cluster": "corrected by the mass of clusters",
    "fdr": "corrected for the false discovery rate",
    "bonferroni": "with Bonferroni's correction",
    None: "not corrected",
}
_MOST_CLUSTERS = 5


def summarise_term(lines: pd.DataFrame, tables: Tables, correction: str | None) -> str:
    """Say which features differ, and whether a control explains it."""
    lines = lines[~lines["is_mirror"]]
    tested = lines[lines["pvalue"].notna()]
    n_tested = tested["feature"].nunique()
    n_untested = lines["feature"].nunique() - n_tested
    untested = []
    if n_untested:
        untested = [
            f"{_count(n_untested, 'feature')} could not be tested: too few subjects have a value, "
            "or it does not vary."
        ]
    if not n_tested:
        return " ".join(untested)

    level = f"at p <= {ALPHA}, {CORRECTIONS[correction]}"
    found = strongest_first(tested[tested["pvalue"] <= ALPHA])
    if found.empty:
        nothing = (
            f"None of the {n_tested} features differs"
            if n_tested > 1
            else "The feature does not differ"
        )
        sentences = [
            f"{nothing} {level}; the smallest p is {p_text(tested['pvalue'].min())}. That does not "
            "show that there is no effect."
        ]
        return " ".join(sentences + untested)
    n_found = found["feature"].nunique()
    sentences = [
        f"{n_found} of {_count(n_tested, 'feature')} differ{'s' * (n_found == 1)} {level}."
    ]
    sentences.append(_strongest(found.iloc[0], tables))
    if correction == "cluster":
        sentences += _clusters(found, tables.features)
    return " ".join(sentences + _controls(found, tables) + untested)


def _count(number: int, noun: str) -> str:
    return f"{number} {noun}{'' if number == 1 else 's'}"


def _strongest(line: pd.Series, tables: Tables) -> str:
    """Give one line's effect. A difference of logarithms is also given as a ratio."""
    bounds = line[["effect", "effect_low", "effect_high"]].to_numpy(float)
    effect = "{:+.3g} (95% interval {:+.3g} to {:+.3g}".format(*bounds)
    if line["scale"] == "log":
        unit = " for each unit" if line["is_slope"] else ""
        digits = int(np.clip(2 - np.floor(np.log10(abs(bounds[0]) + 1e-12)), 2, 8)) - 1
        ratios = [f"{ratio:.{max(2, digits)}f}" for ratio in np.exp(bounds)]
        effect = (
            f"{bounds[0]:+.3g} in the logarithm, a ratio of geometric means of {ratios[0]}{unit} "
            f"(95% interval {ratios[1]} to {ratios[2]}"
        )
    return (
        f"The strongest is {tables.features['name'].iloc[line['feature']]}: {line['words']} is "
        f"{effect}; standardised {line['effect_size']:+.2f}; n = {line['n_groups']}; "
        f"p = {p_text(line['pvalue'])})."
    )


def _clusters(found: pd.DataFrame, features: pd.DataFrame) -> list[str]:
    """Describe the first few significant clusters."""
    sentences = []
    for number, lines in list(found.groupby("cluster"))[:_MOST_CLUSTERS]:
        members = features.iloc[lines["feature"].sort_values()]
        first = lines.iloc[0]
        direction = "positive" if first["effect"] > 0 else "negative"
        sentences.append(
            f"Cluster {number} ({first['words']}, {direction}, p = {p_text(first['pvalue'])}) has "
            f"{_count(len(members), 'feature')}{_extent(members)}."
        )
    n_others = found["cluster"].nunique() - len(sentences)
    if n_others:
        sentences.append(f"The table has {_count(n_others, 'more significant cluster')}.")
    return [
        *sentences,
        "A cluster's p-value is not that of its features: it says that something in the cluster "
        "differs, and not where the difference ends.",
    ]


def _extent(members: pd.DataFrame) -> str:
    """Name the channels, the frequencies and the times that a cluster's features span."""
    if not members["seed_channel"].iloc[0]:
        return ""
    channels = list(pd.unique(members[["seed_channel", "target_channel"]].to_numpy().ravel()))
    ranges = []
    for role in "seed", "target":
        edges = members[f"{role}_fmin"].min(), members[f"{role}_fmax"].max()
        ranges.append("-".join(dict.fromkeys(f"{edge:.4g}" for edge in edges)))
    extent = (
        f" of {members['measure'].iloc[0]}, in {listing(channels, 8)}, at {' x '.join(ranges)} Hz"
    )
    if "tmin" in members and members["tmin"].notna().any():
        extent += f", from {members['tmin'].min():g} to {members['tmax'].max():g} s"
    return extent


def _controls(found: pd.DataFrame, tables: Tables) -> list[str]:
    """Count features, each by the best of its significant contrasts."""
    if not tables.copies:
        return []
    best = found.groupby("feature")[PVALUES[1:]].min()
    copies = best[PVALUES[1]]
    power = best[PVALUES[2]]
    traits = tables.traits.iloc[best.index]
    is_kept = ~traits["is_broken"].to_numpy(bool)
    sentences = []

    n_run = copies.notna().sum()
    is_beyond = copies <= ALPHA
    if n_run and not is_beyond.any():
        whom = "None" if n_run == len(best) else f"Of the {n_run} that copies can check, none"
        sentences.append(
            f"{whom} differs beyond band-shifted copies, so the spectrum or the bursts of single "
            "bands may explain the difference."
        )
    elif n_run:
        sentences.append(_beyond_copies(power[is_beyond], tables.features["name"]))
    if is_kept.any():
        sentences.append(
            f"Band-shifted copies are no control for {_of_these(is_kept)}, since they keep the "
            "spectra, the cross-spectra, and any coupling within one part of the spectrum."
        )
        if (checked := power[is_kept].dropna()).size:
            sentences.append(
                f"Of the coherences, {_differ(np.sum(checked <= ALPHA))} beyond power."
            )
    is_unchecked = copies.isna().to_numpy() & ~is_kept
    if is_unchecked.any():
        sentences.append(f"Band-shifted copies could not be tested for {_of_these(is_unchecked)}.")
    return sentences


def _beyond_copies(power: pd.Series, names: pd.Series) -> str:
    """``power`` has the last p-value of each feature that is beyond the copies."""
    opening = f"Of these, {_differ(len(power))} beyond band-shifted copies"
    passed = power[power <= ALPHA].sort_values(kind="stable")
    n_beyond = len(passed)
    n_unchecked = int(power.isna().sum())
    unchecked = (
        f" The control for power could not be run for {n_unchecked} of them, which have no known "
        "bands or too few subjects."
    ) * bool(n_unchecked)
    if n_beyond:
        return (
            f"{opening}, and {n_beyond} beyond power as well, so neither control explains "
            f"{listing(names.iloc[passed.index].tolist(), 4)}.{unchecked}"
        )
    if n_unchecked == len(power):
        return f"{opening}.{unchecked}"
    return (
        f"{opening}, but none beyond power as well: the difference in coupling cannot be told "
        f"from one in power over the background.{unchecked}"
    )


def _differ(number: int) -> str:
    return f"{number or 'none'} {'differ' if number > 1 else 'differs'}"


def _of_these(is_meant: np.ndarray) -> str:
    if is_meant.all():
        return "it" if len(is_meant) == 1 else "these"
    return f"{is_meant.sum()} of the {len(is_meant)}"
