"""Features for cross-validation: whatever learns is fitted again on each fold's training rows."""

from collections.abc import Callable
from typing import Any, NamedTuple

import numpy as np
from sklearn.base import clone

from .._anatomy import extractors
from .._design import Design
from .._typing import Array
from ._copies import ORIGINAL, RANDOMIZED, SHIFTED
from ._extraction import fit_extractors
from ._measuring import measure_batch
from ._record import Measuring, join_extracted
from ._signals import Signals
from ._table_steps import Training, refitted

#: The blocks of features that are decoded, and the signals that each is made of.
COUPLING_BLOCKS = {"coupling": ORIGINAL, "surrogate": RANDOMIZED, "band_shifted": SHIFTED[0]}

Extracted = dict[str, list[Array]]


class Refitting(NamedTuple):
    """A ``_decoding.cross_validation.Learner`` for one estimator."""

    estimator: Any  # unfitted
    blocks: dict[str, str]
    extracted: Extracted  # of the extractors that learn nothing, at least
    #: With these, extractors that learn are fitted again too. Without, only the table steps are.
    signals: Signals | None = None
    measuring: Measuring | None = None

    def in_fold(self, train: Array, design: Design) -> Callable[[Array], dict[str, Array]]:
        """Fit what needs no labels. Return a function that fits the rest on some of these rows."""
        leaves = extractors(self.estimator) if self.signals else []
        supervised = [number for number, leaf in enumerate(leaves) if leaf.may_use_labels]
        blind = [k for k, leaf in enumerate(leaves) if leaf.learns and k not in supervised]
        of_fold = self._measured_again(self.extracted, blind, train, design)

        def learned_from(rows: Array) -> dict[str, Array]:
            extracted = self._measured_again(of_fold, supervised, rows, design)
            widths = [block.shape[1] for block in extracted[ORIGINAL]]
            training = Training(rows, design.labels, design.group_of_row)
            return {
                name: refitted(self.estimator, np.hstack(extracted[kind]), widths, training)
                for name, kind in self.blocks.items()
            }

        return learned_from

    def _measured_again(
        self, extracted: Extracted, numbers: list[int], train: Array, design: Design
    ) -> Extracted:
        """Replace some extractors' features by those after a fit on the rows ``train``."""
        if not numbers:
            return extracted
        assert self.signals is not None and self.measuring is not None
        fresh = extractors(clone(self.estimator))
        leaves = [fresh[number] for number in numbers]
        training = self.signals.epochs.take_rows(train)
        fit_extractors(leaves, training, design.labels[train], design.group_of_row[train])

        copies = tuple(kind for kind in self.blocks.values() if kind != ORIGINAL)
        plan = self.measuring.plan._replace(leaves=leaves, copies=copies, probes=[], views=[])
        cuts = np.split(self.measuring.cuts, self.signals.bounds[1:-1])
        measured = [measure_batch(own, plan, at) for own, at in zip(self.signals.batches, cuts)]
        replaced = {kind: list(own) for kind, own in extracted.items()}
        for kind, blocks in join_extracted(measured).items():
            for number, block in zip(numbers, blocks):
                replaced[kind][number] = block
        return replaced
