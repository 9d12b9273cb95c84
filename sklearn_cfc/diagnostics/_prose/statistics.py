"""The paragraphs about a test or about decoding, from the ``procedure`` in its result."""

from typing import Any

import pandas as pd

from ..._utils.references import REFERENCES, cite
from ...decoding._summary import describe_left_out
from ...stats._bootstrap import CLUSTER_ALPHA
from ...stats._cells import name_level
from ...study._measuring.power import FINE_EDGES
from .words import counted, hertz, in_words

_CORRECTIONS = {
    "max": "by the largest statistic" + cite("nichols2002"),
    "cluster": "by the mass of clusters of neighbouring features with an uncorrected two-sided "
    f"p under {CLUSTER_ALPHA}{cite('maris2007')}",
    "fdr": "for the false discovery rate" + cite("benjamini1995"),
    "bonferroni": "by Bonferroni's method",
}
_MOST_CONTRASTS = 12  # that are listed
_BAND_SHIFTED = (
    "each part of the spectrum was delayed by its own random time, which keeps the spectrum and "
    "each part's bursts, and breaks the coupling between parts"
)


def describe_test(procedure: dict[str, Any]) -> list[str]:
    """Return the paragraphs on the design, the test and the controls."""
    lines = procedure["lines"]
    tested = lines[~lines["is_mirror"] & lines["pvalue"].notna()]
    return [_design(procedure, tested), _bootstrap(procedure), _controls(procedure, tested)]


def _design(procedure: dict[str, Any], tested: pd.DataFrame) -> str:
    has_groups = procedure["has_groups"]
    n_units = len(set(procedure["groups"]))
    whom = counted(n_units, "subject") if has_groups else f"{n_units} rows, taken as independent"
    n_features = tested["feature"].nunique()
    sentences = [
        f"We tested {in_words(procedure['terms'])} in {whom}, and fitted a linear model to "
        f"{f'each of {n_features:,} features' if n_features != 1 else 'the one feature'}."
    ]
    fewest, most = tested["n_groups"].min(), tested["n_groups"].max()
    if fewest < n_units:
        counts = in_words([str(fewest), str(most)]).replace(" and ", " to ")
        sentences.append(f"Owing to missing values, a single test rested on {counts} of them.")
    kinds = []
    for name, variable in procedure["variables"].items():
        kind = "a slope"
        if variable["levels"] is not None:
            kind = f"a factor ({', '.join(map(name_level, variable['levels']))})"
        where = " within subjects" if variable["is_within"] else " between subjects"
        kinds.append(f"{name} as {kind}{where * has_groups}")
    sentences.append(f"The model took {in_words(kinds)}.")
    if procedure["held"]:
        sentences.append(f"We adjusted for {in_words(procedure['held'])}.")
    contrasts = tested["words"].unique()
    if 0 < len(contrasts) <= _MOST_CONTRASTS:
        sentences.append(f"The contrasts were: {'; '.join(contrasts)}.")
    n_logs = tested.loc[tested["scale"] == "log", "feature"].nunique()
    if n_logs:
        which = (
            "All features were"
            if n_logs == n_features
            else f"Of the features, {n_logs} {'was' if n_logs == 1 else 'were'}"
        )
        sentences.append(f"{which} taken as logarithms.")
    if has_groups:
        sentences.append(
            "A subject's rows were averaged wherever they agreed in all of the model's variables."
        )
    if procedure["within"]:
        sentences.append("For terms within subjects, each subject's own mean was removed.")
    return " ".join(sentences)


def _bootstrap(procedure: dict[str, Any]) -> str:
    unit = "subject" if procedure["has_groups"] else "row"
    draws = f"{procedure['n_draws']:,} random draws of a sign for each {unit}"
    if procedure["is_exhaustive"]:
        draws = f"all {2 * (procedure['n_draws'] + 1):,} ways to give each {unit} a sign"
    correction = "They were not corrected for the number of features."
    if procedure["correction"]:
        correction = (
            f"Within each term, they were corrected {_CORRECTIONS[procedure['correction']]}."
        )
    lines = procedure["lines"]
    picked = ""
    if procedure["picks_contrast"] and lines["contrast"].nunique() > 1:
        picked = " Each feature's clearest contrast is reported, and its p-value allows for that."
    return (
        f"Each contrast's t statistic had a standard error that is robust to differences between "
        f"{unit}s (CR2; {REFERENCES['bell2002'].short}). Two-sided p-values came from a "
        f"restricted wild cluster bootstrap{cite('cameron2008')}, with {draws}. "
        f"{correction}{picked}"
    )


def _controls(procedure: dict[str, Any], tested: pd.DataFrame) -> str:
    n_copies, n_power = (
        tested.loc[tested[name].notna(), "feature"].nunique()
        for name in ("pvalue_beyond_surrogates", "pvalue_beyond_power")
    )
    sentences = []
    if n_copies:
        sentences.append(
            f"As a control, we tested {counted(n_copies, 'feature')} again after subtracting "
            f"the mean in two copies of the signals. In those, {_BAND_SHIFTED}."
        )
    if n_power:
        absolute = ", and their absolute power too for features that have a unit"
        sentences.append(
            f"For {counted(n_power, 'feature')}, a further test had as covariates the log power "
            f"of the feature's bands over their background{absolute * procedure['has_units']}."
        )
    if not sentences:
        return "No control for power or for bursts was run."
    return " ".join(sentences) + (
        " A control's p-value was never less than that of the tests before it, and was 1 if the "
        "effect changed its sign."
    )


def describe_decoding(procedure: dict[str, Any]) -> list[str]:
    """Return the paragraphs on the models, and on the gain with its controls."""
    return [_models(procedure), _gain(procedure)]


def _models(procedure: dict[str, Any]) -> str:
    target = procedure["target"]
    model = (
        "ridge regression on standardised features, whose penalty was chosen in the training data"
    )
    if not procedure["is_dose"]:
        target += f" ({', '.join(map(name_level, procedure['levels']))})"
        model = (
            "logistic regression on standardised features, with balanced classes and an L2 "
            "penalty of 10"
        )
    sentences = [
        f"We predicted {target} from {counted(procedure['n_features'], 'feature')} in "
        f"{counted(procedure['n_groups'], 'subject')}, holding out whole subjects in "
        f"{counted(procedure['n_folds'], 'fold')}. The model was {procedure['model'] or model}."
    ]
    if procedure["refitted"]:
        sentences.append(f"Each fold fitted {in_words(procedure['refitted'])} anew.")
    if procedure["is_learned_once"]:
        sentences.append(
            "What the features' estimator learns was learned once, from all subjects and without "
            "their labels."
        )
    # A result of version 0.4 has neither "left_out" nor "steps_get_gaps".
    if left_out := describe_left_out(procedure.get("left_out", {}), procedure["is_dose"]):
        sentences.append(left_out)
    if procedure["has_gaps"]:
        gaps = "Missing values"
        if procedure.get("steps_get_gaps"):
            gaps += " that no step of the pipeline had imputed, or that a step could not take,"
        sentences.append(f"{gaps} were filled with the mean of the training rows.")
    if "power" in procedure["blocks"]:
        spectrum = (
            "the absolute and relative log power of the same signals, in those bands between "
            f"{hertz(FINE_EDGES)} that the signals resolved"
        )
        sentences.append(
            f"The baseline was the same model on {procedure['baseline'] or spectrum}. The two "
            "models' outputs were joined with weights that were fitted in inner folds, and were "
            "never negative."
        )
    weights = "" if procedure["is_dose"] else ", with weights that gave each class the same say"
    sentences.append(
        f"We averaged the {procedure['score']} over the {procedure['n_scored']} subjects that were "
        f"held out{weights}."
    )
    return " ".join(sentences)


def _gain(procedure: dict[str, Any]) -> str:
    tests = (
        "is the larger of two: that of a one-sided test that flips the signs of the subjects' "
        "{}, and that of a test of the features' association with permuted labels."
    )
    if "power" not in procedure["blocks"]:
        return "The p-value against chance " + tests.format("leads over chance")
    sentences = [
        "The gain was the score of the joined models minus that of the baseline. Its p-value is "
        "one-sided, and " + tests.format("gains")
    ]
    if "band_shifted" in procedure["blocks"]:
        sentences.append(
            "As controls, the same features were measured in two kinds of copies of the signals. "
            f"In one, the Fourier phases were randomised{cite('theiler1992')}. In the other, "
            f"{_BAND_SHIFTED}."
        )
    return " ".join(sentences)
