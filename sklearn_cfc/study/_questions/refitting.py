"""Features for cross-validation: whatever learns is fitted again on each fold's training rows."""

from collections.abc import Callable
from typing import NamedTuple

import numpy as np
import pandas as pd

from ..._anatomy.extractors import extractors
from ..._anatomy.parts import seeded_clone
from ..._anatomy.tail import fit_tail, run_tail, split_like
from ..._utils.checks import naming
from ..._utils.doubts import pass_on
from ..._utils.types import Array
from ...decoding._gaps import are_common
from ...stats._design import Design
from .._measuring.batch import ORIGINAL, BatchPlan, measure_batch
from .._measuring.extraction import fit_extractors
from .._measuring.values import join_extracted, keep_masked_zeros
from .._reading.signals import Signals
from .._record import Record


class Refitting(NamedTuple):
    """A ``decoding._cross_validation.Learner`` for the estimator of one record."""

    record: Record
    blocks: dict[str, str]  # the name of each block of features, and the kind of signals it is of
    seed: int
    #: With these, extractors that learn are fitted again too. Without, only the table steps are.
    signals: Signals | None

    def in_fold(self, train: Array, design: Design) -> Callable[[Array], dict[str, Array]]:
        """Fit what needs no labels. Return a function that fits the rest on some of these rows."""
        leaves = extractors(self.record.template) if self.signals else []
        supervised = [number for number, leaf in enumerate(leaves) if leaf.may_use_labels]
        blind = [k for k, leaf in enumerate(leaves) if leaf.learns and k not in supervised]
        of_fold = self._measured_again(self.record, blind, train, design)

        def learned_from(rows: Array) -> dict[str, Array]:
            record = self._measured_again(of_fold, supervised, rows, design)
            return {
                name: self._through_tail(record, kind, rows, design)
                for name, kind in self.blocks.items()
            }

        return learned_from

    def _through_tail(self, record: Record, kind: str, train: Array, design: Design) -> Array:
        """Return the features of all rows, after table steps that have seen only ``train``."""
        tables = record.extracted[kind]
        is_common = are_common(np.hstack(tables), design, train)
        where = f"In a fold of the {kind} signals"
        if not is_common.all():
            constants = np.concatenate([_constants(table, train) for table in tables])
            tables = split_like(tables, np.where(is_common, np.hstack(tables), constants))
            where += f", in which {np.sum(~is_common)} masked or rare features are constant"
        with naming(where):
            tail = fit_tail(
                seeded_clone(self.record.template, self.seed),
                [table[train] for table in tables],
                names=record.extracted_names,
                y=design.labels[train],
                groups=design.group_of_row[train],
            )
            return run_tail(tail, tables)

    def _measured_again(
        self, record: Record, numbers: list[int], train: Array, design: Design
    ) -> Record:
        """Replace some extractors' features by those after a fit on the rows ``train``."""
        if not numbers:
            return record
        signals = self.signals
        assert signals is not None and signals.epochs.sfreq is not None
        fresh = extractors(seeded_clone(self.record.template, self.seed))
        leaves = [fresh[number] for number in numbers]
        training = signals.epochs.take_rows(train)
        pass_on(fit_extractors(leaves, training, design.labels[train], design.group_of_row[train]))

        plan = BatchPlan(
            leaves,
            copies=tuple(kind for kind in self.blocks.values() if kind != ORIGINAL),
            seed=self.seed,
            sfreq=signals.epochs.sfreq,
            montage=None,
            power_plans=[],
            selections=[],
        )
        cuts_of_batch = np.split(self.record.cuts, signals.bounds[1:-1])
        measured = [
            measure_batch(batch, plan, cuts) for batch, cuts in zip(signals.batches, cuts_of_batch)
        ]
        updated = {kind: list(tables) for kind, tables in record.extracted.items()}
        for kind, tables in join_extracted(measured).items():
            for number, leaf, table in zip(numbers, leaves, tables):
                keep_masked_zeros(leaf, table, has_signal=True)
                updated[kind][number] = table
        names = list(record.extracted_names)
        for number, leaf in zip(numbers, leaves):
            names[number] = leaf.column_names()
        return record._replace(extracted=updated, extracted_names=names)


def _constants(table: Array, train: Array) -> Array:
    """Return what each column of an extractor's table is in all rows, if a fold leaves it out.

    It must tell nothing, and lie where the steps expect it, as above 0 for a logarithm. So it is
    the training mean, or for want of one, that of a usual column. A masked feature is 0.
    """
    means = pd.DataFrame(table[train]).mean()
    usual = means.dropna().median() if means.notna().any() else 0
    return np.where(np.isnan(table).all(axis=0), 0, means.fillna(usual))
