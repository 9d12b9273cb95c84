"""Whether the amount of signal follows a tested term."""

from scipy import stats

from .._design import mean_by
from .._doubts import doubt
from .._statistics.estimability import ALPHA
from .._statistics.regression import fit_term
from .._statistics.variables import Term
from ._record import Record
from ._test import Question

_HARMLESS_AMOUNT = 0.01  # the share by which the amounts of signal may differ between conditions


def confounds_by_term(question: Question, record: Record) -> dict[Term, list[str]]:
    """Doubt a study in which a row's amount of signal follows a term."""
    cells = question.cells
    for term, contrasts in question.contrasts.items() if "seconds" in record.quality else ():
        seconds = mean_by(cells.cell_of_row, record.quality[["seconds"]].to_numpy())
        for contrast, (found, _) in zip(contrasts, fit_term(cells, term, contrasts, seconds)):
            difference = float(found.effect[0] * contrast.step)
            if abs(difference) > _HARMLESS_AMOUNT * seconds.mean() and abs(
                found.t[0]
            ) >= stats.t.isf(ALPHA, found.dof[0]):
                doubt("amount follows condition", "The amount of signal follows the condition")
    return {term: [] for term in question.contrasts}
