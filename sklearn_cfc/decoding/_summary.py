"""The result of a comparison, in plain sentences."""

import numpy as np

from .._utils.doubts import p_text
from ..stats._design import Design
from ._cross_validation import GroupScores
from ._inference import Gain, sign_flip_pvalue

_ALPHA = 0.05
_VARIES = {
    "within": "within subjects",
    "between": "between subjects",
    "mixed": "within some subjects and between others",
}
#: Each control's copies, and what they keep.
_CONTROLS = {
    "surrogate": ("phase-randomised copies", "the spectrum"),
    "band_shifted": ("band-shifted copies", "the spectrum and each band's own bursts"),
}


def describe_design(design: Design) -> str:
    """Say who gave which labels."""
    return (
        f"{design.name_levels()} {_VARIES[design.varies]}, "
        f"in {design.n_groups} subjects and {len(design.labels)} rows"
    )


def describe_left_out(counts: dict[str, tuple[int, int]], is_dose: bool) -> str:
    """Say how many features were too rare. ``counts`` has that number, and all, for each block."""
    parts = [
        f"{n_rare:,} of the {n_all:,} features of {block}"
        for block, (n_rare, n_all) in counts.items()
        if n_rare
    ]
    if not parts:
        return ""
    subjects = "the training subjects" if is_dose else "the training subjects of a class"
    return (
        f"Features that fewer than half of {subjects} had were left out, in some or all folds: "
        f"{' and '.join(parts)}."
    )


def summarise(
    design: Design,
    scores: GroupScores,
    score_name: str,
    gain: Gain,
    pvalue_coupling: float,
    rng: np.random.RandomState,
) -> str:
    """Say what was found, and whether a control explains it."""
    means = scores.means()
    whom = "held-out subjects"
    if len(scores.table) < design.n_groups:
        whom = f"the {len(scores.table)} subjects that were held out,"
    opening = f"The design has {describe_design(design)}. In {whom} the {score_name} is"
    verdict = "beats" if pvalue_coupling <= _ALPHA else "does not significantly beat"
    against_chance = f"{verdict} chance (p = {p_text(pvalue_coupling)})."
    if "power" not in means:
        return (
            f"{opening} {_figure(means['coupling'])}; chance is {_figure(means['chance'])}. "
            f"That {against_chance} These features came without their "
            "signals, so they were held neither against power nor against copies."
        )
    low, high = gain.interval
    size, lowest, highest = (_figure(number, "+") for number in (gain.size, low, high))
    figures = f"{size}; 95% interval {lowest} to {highest}; p = {p_text(gain.pvalue)}"
    sentences = [
        f"{opening} {_figure(means['power'])} from power, {_figure(means['coupling'])} from "
        f"coupling and {_figure(means['both'])} from both; chance is {_figure(means['chance'])}.",
        f"Coupling alone {against_chance}",
    ]
    if gain.pvalue > _ALPHA:
        sentences += [
            f"Coupling adds no significant gain to power ({figures}).",
            "That does not show that coupling is the same in all conditions: this test misses "
            "differences that power predicts as well, or that are small beside the noise of a row.",
        ]
    else:
        sentences.append(f"Coupling adds a significant gain to power ({figures}).")
        sentences += _judge_controls(scores, gain.size, rng)
    return " ".join(sentences)


def _judge_controls(scores: GroupScores, gain: float, rng: np.random.RandomState) -> list[str]:
    """Hold the gain against the gain that each control's features bring to power."""
    means = scores.means()
    sentences = []
    n_passed = 0
    for control, (copies, kept) in _CONTROLS.items():
        column = f"power+{control}"
        control_gain = means[column] - means["power"]
        lead = (scores.table["both"] - scores.table[column]).to_numpy()
        if control_gain >= gain / 2:
            verdict = "so this control explains it"
        elif sign_flip_pvalue(lead, scores.weights, rng) > _ALPHA:
            verdict = "which is not significantly less, so this control may explain it"
        else:
            verdict = "which is significantly less"
            n_passed += 1
        amount = _figure(control_gain, "+") if abs(control_gain) > 1e-12 else "nothing"
        sentences.append(f"The {copies}, which keep {kept}, gain {amount}, {verdict}.")
    if n_passed == len(_CONTROLS):
        return [*sentences, "Neither control explains the gain."]
    return [*sentences, "Do not report the gain as coupling."]


def _figure(score: float, sign: str = "") -> str:
    """Give two decimals, or two digits where those would show too little."""
    if 1e-12 < abs(score) < 0.095:
        return f"{score:{sign}.2g}"
    return f"{round(score, 2) + 0.0:{sign}.2f}"
