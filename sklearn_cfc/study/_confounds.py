"""Whether an artefact, or the amount of signal, follows a tested term.

Either can then pass for a difference in coupling, and no control of the signals would show it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from .._design import Design, mean_by
from .._doubts import doubt
from .._statistics.cells import Cells, Contrast, contrasts_of, make_cells
from .._statistics.estimability import ALPHA
from .._statistics.regression import fit_term
from .._statistics.variables import Model, Term, Variable, name_term
from .._typing import Array
from ._quality import LEFT_OUT

_CAUSES = {
    "missing": "missing samples",
    "annotation": "annotated spans",
    "constant": "constant stretches",
    "spike": "spikes",
    "blink": "blinks",
}


class Confound(NamedTuple):
    """Something that each row has more or less of."""

    name: str
    values: Array  # (n_rows,), with NaN where it is not known
    unit: str
    harmless: float  # the largest difference that is not worth a sentence
    remedy: str


def _confounds(quality: pd.DataFrame) -> Iterator[Confound]:
    seconds = quality["seconds"].to_numpy()
    yield Confound(
        "The amount of signal",
        np.where(seconds > 0, seconds, np.nan),
        " s",
        0.01 * seconds.mean(),
        "The bias of coupling measures depends on the amount, so features can differ for that "
        "reason alone. Set duration='shortest' in Cleaned or Pooled.",
    )
    recorded = quality[LEFT_OUT].sum(axis=1) + seconds + quality["seconds_unused"]
    for kind, cause in _CAUSES.items():
        yield Confound(
            f"The share of signal that is left out as {cause}",
            (100 * quality[f"seconds_{kind}"] / recorded).to_numpy(),
            "%",
            2.0,
            "Smaller artefacts of that kind may remain, so look at the recordings that lose most.",
        )
    yield Confound(
        "The rate of blinks and eye movements",
        quality["blinks_kept"].to_numpy(),
        " a minute",
        2.0,
        "They are coupling too, above all in slow bands at the front of the head, and neither "
        "control removes them. Leave them out with Cleaned(blinks='auto', duration='shortest').",
    )
    subtract = "Its beats are coupling too. Subtract them with Cleaned(heartbeat='auto')."
    yield Confound(
        "The pace of the heartbeat",
        quality["beats_kept"].to_numpy(),
        " beats a minute",
        2.0,
        subtract,
    )
    shown = 100 * quality["pulse_kept"].to_numpy()
    yield Confound("The share of channels with a heartbeat", shown, "%", 10.0, subtract)
    yield Confound(
        "The height of the mains",
        quality["mains_kept"].to_numpy(),
        " dB",
        2.0,
        "It changes the coupling of any band that it gets into. Remove it with Cleaned.",
    )


def name_confounds(
    cells: Cells, contrasts: dict[Term, list[Contrast]], quality: pd.DataFrame
) -> dict[Term, list[str]]:
    """Return the sentences about each term. The amount of signal also gets a warning."""
    sentences: dict[Term, list[str]] = {term: [] for term in contrasts}
    for confound in () if quality.empty else _confounds(quality):
        for term, own in contrasts.items():
            if figures := _follows(confound, cells, term, own):
                sentence = f"{confound.name} follows {_name(term)}: {figures}. {confound.remedy}"
                sentences[term].append(sentence)
                if confound.unit == " s":
                    doubt("amount follows condition", sentence)
    return sentences


def _name(term: Term) -> str:
    return "the condition" if term == ("condition",) else name_term(term)


def _follows(confound: Confound, cells: Cells, term: Term, contrasts: list[Contrast]) -> str:
    """Return the figures of the clearest contrast, if that is large and significant."""
    means = mean_by(cells.cell_of_row, confound.values[:, np.newaxis])
    known = means[~np.isnan(means)]
    if not known.size or np.ptp(known) <= confound.harmless:
        return ""
    # A difference that is the very same in all subjects would have no error, and go untested.
    means += 1e-6 * np.ptp(known) * np.random.RandomState(0).standard_normal(means.shape)
    found = []
    for contrast, (estimate, _) in zip(contrasts, fit_term(cells, term, contrasts, means)):
        pvalue = 2 * stats.t.sf(abs(estimate.t[0]), estimate.dof[0]) * len(contrasts)
        span = contrast.step if contrast.step == 1 else 2 * contrast.step
        if pvalue <= ALPHA and abs(estimate.effect[0]) * span > confound.harmless:
            found.append((pvalue, contrast.words, estimate.effect[0]))
    if not found:
        return ""
    pvalue, words, effect = min(found)
    level = "p < 0.001" if pvalue < 0.001 else f"p = {pvalue:.2g}"
    unit = confound.unit
    return f"{words} is {effect:+.3g}{unit}, beside a mean of {known.mean():.3g}{unit} ({level})"


def name_confounds_of_labels(design: Design, name: str, quality: pd.DataFrame) -> list[str]:
    """Do the same for the labels that are decoded."""
    variable = Variable(name, design.level_of_row[:, np.newaxis], design.levels.tolist())
    if design.is_dose:
        variable = Variable(name, design.labels[:, np.newaxis])
    term = (name,)
    cells = make_cells(Model({name: variable}, [term], []), design.group_of_row, design.group_names)
    return name_confounds(cells, {term: contrasts_of(cells, term, {})}, quality)[term]
