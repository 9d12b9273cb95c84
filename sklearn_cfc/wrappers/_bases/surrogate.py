"""What ``SurrogateMask`` and ``SurrogateScore`` share: checks, and the choice of schemes."""

from typing import Any

import numpy as np
import pandas as pd

from ..._checks import check_count, check_fits, check_name, check_real
from ..._doubts import doubt
from ..._engine.periodic import doubt_periodic
from ..._engine.protocol import Measure
from ..._input.rows import Rows
from ..._typing import Array, Seed
from ...surrogates._inference import check_correction
from ...surrogates._schemes import SCHEMES
from .branches import Branch
from .wrapper import Wrapper


class SurrogateWrapper(Wrapper):
    """Compares measures, or summaries of them, with surrogates."""

    surrogate: str
    n_surrogates: int
    alpha: float
    correction: str | None
    random_state: Seed
    n_jobs: int | None
    verbose: bool

    def _check(self, inside: list[Branch]) -> None:
        self._scheme = check_name(self.surrogate, "surrogate", ("auto", *SCHEMES))
        self._n_surrogates = check_count(self.n_surrogates, "n_surrogates", 2)
        self._alpha = check_real(self.alpha, "alpha", 0, 1)
        self._correction = check_correction(self.correction)
        for inner in (holder for branch in inside for holder in branch.holders):
            if isinstance(inner, SurrogateWrapper) or not hasattr(inner, "_step"):
                raise TypeError(
                    f"{type(self).__name__} cannot make surrogates of {type(inner).__name__}. "
                    "Put it directly around the measure, and other wrappers around it."
                )
        super()._check(inside)

    def _adjust(self, measure: Any) -> None:
        n_jobs = measure.n_jobs if self.n_jobs is None else self.n_jobs
        measure.set_params(n_jobs=n_jobs, verbose=measure.verbose or self.verbose)

    def _choose_schemes(self, measure: Measure, rows: Rows, can_shuffle: bool) -> Array:
        """Return a position in ``SCHEMES`` for each channel pair and cell."""
        nulls = measure._nulls(rows)
        usable = [scheme for scheme in SCHEMES if scheme not in nulls.refusals]
        scheme = self._scheme
        if scheme == "auto":
            scheme = "epoch_shuffle" if can_shuffle else "time_shift"
            if usable and (scheme not in usable or nulls.entangled.any()):
                scheme = "phase_randomization"
        if scheme not in usable:
            raise ValueError(
                f"surrogate={self._scheme!r} means nothing for this {type(measure).__name__}: "
                f"{nulls.refusals[scheme]}." + (f" Use {usable[-1]!r}." if len(usable) == 1 else "")
            )
        if nulls.seed_is_phase and scheme in ("time_shift", "epoch_shuffle"):
            doubt_periodic(measure, rows, scheme)
        return np.full(nulls.entangled.shape, SCHEMES.index(scheme), np.int8)

    def _note_schemes(self, schemes: list[Array]) -> None:
        """Record the schemes of all branches."""
        used = np.unique(np.concatenate([own.ravel() for own in schemes]))
        self.surrogate_ = "+".join(SCHEMES[number] for number in used)

    def _note_columns(self, table: pd.DataFrame) -> None:
        """Keep which columns are tested, and how. A peak's frequencies share its verdict."""
        if table.empty:
            raise ValueError("The estimator has dropped all its features: nothing is left to test.")
        self._signed = table["signed"].to_numpy(bool)
        self._lead = np.arange(len(table)) - table["follows"].to_numpy(int)
        self._tested = self._lead == np.arange(len(table))
        check_fits(self._n_surrogates, len(table), "surrogates")

    def _doubt_reach(self, n_tests: int, remedy: str = "") -> None:
        """Doubt a permutation test that cannot call even the strongest lone feature significant."""
        factor = n_tests if self._correction in ("bonferroni", "fdr") else 1
        smallest = min(1, factor / (1 + self._n_surrogates))
        if smallest > self._alpha:
            needed = int(np.ceil(factor / self._alpha))
            doubt(
                "significance",
                f"With n_surrogates={self._n_surrogates} and correction={self._correction!r} over "
                f"{n_tests} tests, a single feature cannot reach alpha={self._alpha:g}: its "
                f"smallest p is {smallest:.3g}. Use n_surrogates={needed} or more"
                + (f", correction='max'{remedy}." if factor > 1 else "."),
                severity=1,
            )
