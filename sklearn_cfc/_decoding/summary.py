"""The result of a comparison, in plain sentences."""

import numpy as np

from .._design import Design
from .._doubts import p_text
from .cross_validation import GroupScores
from .inference import Gain, sign_flip_pvalue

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
    opening = f"The design has {describe_design(design)}. In held-out subjects the {score_name} is"
    verdict = "beats" if pvalue_coupling <= _ALPHA else "does not significantly beat"
    alone = f"Coupling alone {verdict} chance (p = {p_text(pvalue_coupling)})."
    if "power" not in means:
        return (
            f"{opening} {means['coupling']:.3g}; chance is {means['chance']:.3g}. "
            f"{alone.replace('Coupling alone', 'That')} These features came without their "
            "signals, so they were held neither against power nor against copies."
        )
    low, high = gain.interval
    figures = f"{gain.size:+.3g}; 95% interval {low:+.3g} to {high:+.3g}; p = {p_text(gain.pvalue)}"
    sentences = [
        f"{opening} {means['power']:.3g} from power, {means['coupling']:.3g} from coupling and "
        f"{means['both']:.3g} from both; chance is {means['chance']:.3g}.",
        alone,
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
        column = f"power and {control}"
        control_gain = means[column] - means["power"]
        lead = (scores.table["both"] - scores.table[column]).to_numpy()
        if control_gain >= gain / 2:
            verdict = "so this control explains it"
        elif sign_flip_pvalue(lead, scores.weights, rng) > _ALPHA:
            verdict = "which is not significantly less, so this control may explain it"
        else:
            verdict = "which is significantly less"
            n_passed += 1
        sentences.append(f"The {copies}, which keep {kept}, gain {control_gain:+.3g}, {verdict}.")
    if n_passed == len(_CONTROLS):
        return [*sentences, "Neither control explains the gain."]
    return [*sentences, "Do not report the gain as coupling."]
