"""Whether an artefact, the amount of signal or a missing channel follows a tested term.

Any of them can then pass for a difference in coupling, and no control of the signals would show it.
"""

from collections.abc import Iterator
from typing import NamedTuple

import numpy as np
import pandas as pd
from scipy import stats

from ..._utils.doubts import doubt, listing
from ..._utils.types import Array
from ...stats._cells import Cells, Contrast, contrasts_of, make_cells
from ...stats._design import Design, mean_by
from ...stats._estimability import ALPHA
from ...stats._regression import fit_term
from ...stats._variables import Model, Term, Variable, name_term
from .._measuring.batch import ORIGINAL
from .._measuring.quality import LEFT_OUT
from .._record import Record

_CAUSES = {
    "missing": "missing samples",
    "annotation": "annotated spans",
    "constant": "constant stretches",
    "spike": "spikes",
    "blink": "blinks",
}
_HARMLESS_SHARE = 0.02  # of the rows, by which gaps may differ between labels


class Confound(NamedTuple):
    """Something that each row has more or less of."""

    name: str
    values: Array  # (n_rows,), with NaN where it is not known
    unit: str
    harmless: float  # the largest difference that is not worth a sentence
    remedy: str
    warns: bool = False  # beside its sentence in the summary


def _confounds(quality: pd.DataFrame) -> Iterator[Confound]:
    seconds = quality["seconds"].to_numpy()
    yield Confound(
        "The amount of signal",
        np.where(seconds > 0, seconds, np.nan),
        " s",
        0.01 * seconds.mean(),
        "The bias of coupling measures depends on the amount, so features can differ for that "
        "reason alone. Set duration='shortest' in Cleaned or Pooled.",
        warns=True,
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
    cells: Cells, term: Term, contrasts: list[Contrast], quality: pd.DataFrame
) -> list[str]:
    """Return a sentence for each confound that follows a term, with its clearest contrast."""
    sentences = []
    for confound in () if quality.empty else _confounds(quality):
        means = mean_by(cells.cell_of_row, confound.values[:, np.newaxis])
        effects, pvalues = _test_contrasts(means, confound.harmless, cells, term, contrasts)
        clearest = pvalues[:, 0].argmin()
        pvalue = pvalues[clearest, 0]
        if pvalue > ALPHA:
            continue
        level = "p < 0.001" if pvalue < 0.001 else f"p = {pvalue:.2g}"
        sentences.append(
            f"{confound.name} follows {_name(term)}: {contrasts[clearest].words} is "
            f"{effects[clearest, 0]:+.3g}{confound.unit}, beside a mean of "
            f"{np.nanmean(means):.3g}{confound.unit} ({level}). {confound.remedy}"
        )
        if confound.warns:
            doubt("amount follows condition", sentences[-1])
    return sentences


def _name(term: Term) -> str:
    return "the condition" if term == ("condition",) else name_term(term)


def _test_contrasts(
    means: Array, harmless: float, cells: Cells, term: Term, contrasts: list[Contrast]
) -> tuple[Array, Array]:
    """Return the effects in (n_cells, n_columns) and their p-values, as (n_contrasts, n_columns).

    The p-values allow for the number of contrasts. They are 1 where the effect is harmless.
    """
    effects = np.zeros((len(contrasts), means.shape[1]))
    pvalues = np.ones(effects.shape)
    known = means[~np.isnan(means)]
    if not known.size or np.ptp(known) <= harmless:
        return effects, pvalues
    # A difference that is the very same in all subjects would have no error, and go untested.
    jitter = 1e-6 * np.ptp(known) * np.random.RandomState(0).standard_normal((len(means), 1))
    for number, (estimate, _) in enumerate(fit_term(cells, term, contrasts, means + jitter)):
        contrast = contrasts[number]
        span = 2 * contrast.step if contrast.is_slope else 1
        corrected = 2 * stats.t.sf(np.abs(estimate.t), estimate.dof) * len(contrasts)
        matters = (np.abs(estimate.effect) * span > harmless) & (corrected < 1)
        effects[number] = estimate.effect
        pvalues[number] = np.where(matters, corrected, 1)
    return effects, pvalues


def name_confounds_of_labels(design: Design, name: str, record: Record) -> list[str]:
    """Do the same for the labels that are decoded. A model can read those from gaps, too."""
    variable = Variable(name, design.level_of_row[:, np.newaxis], design.levels.tolist())
    if design.is_dose:
        variable = Variable(name, design.labels[:, np.newaxis])
    term = (name,)
    cells = make_cells(Model({name: variable}, [term], []), design.group_of_row, design.group_names)
    contrasts = contrasts_of(cells, term, {})
    sentences = name_confounds(cells, term, contrasts, record.quality)

    if record.estimator is None:
        things = "features"
        is_lacking = pd.DataFrame(
            np.isnan(record.tables[ORIGINAL]), columns=record.features["name"]
        )
    else:
        things = "channels"
        is_lacking = record.lacking_channels()
    if names := _gaps_that_follow(is_lacking, cells, term, contrasts):
        sentences.append(
            f"Which {things} are missing follows {_name(term)}: {listing(names, 8)}. A model can "
            f"read the labels from what fills such gaps, so check the result without these "
            f"{things}."
        )
    return sentences


def _gaps_that_follow(
    is_lacking: pd.DataFrame, cells: Cells, term: Term, contrasts: list[Contrast]
) -> list[str]:
    """Name the columns whose gaps follow a term; or all with gaps, if only their number does."""
    is_lacking = is_lacking.loc[:, is_lacking.any() & ~is_lacking.all()]
    if is_lacking.empty:
        return []
    # Columns that are missing in the same rows are one test. The last test is of their share.
    patterns, pattern_of = np.unique(is_lacking.to_numpy(float), axis=1, return_inverse=True)
    shares = mean_by(cells.cell_of_row, np.column_stack([patterns, is_lacking.mean(axis=1)]))
    _, pvalues = _test_contrasts(shares, _HARMLESS_SHARE, cells, term, contrasts)
    pvalues = pvalues.min(axis=0)
    follows = pvalues[pattern_of.ravel()] * patterns.shape[1] <= ALPHA
    if not follows.any() and pvalues[-1] <= ALPHA:
        return is_lacking.columns.tolist()
    return is_lacking.columns[follows].tolist()
