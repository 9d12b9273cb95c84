"""What ``SurrogateMask`` and ``SurrogateScore`` share: checks, and the choice of schemes."""

from typing import Any

import numpy as np
import pandas as pd

from ..._engine.flips import find_units
from ..._engine.nulls import columns_fed_by
from ..._engine.periodic import doubt_periodic
from ..._engine.protocol import FittedMeasure
from ..._input.pieces import trim
from ..._rows.rows import Rows
from ..._utils.checks import check_count, check_fits, check_name, check_real
from ..._utils.doubts import doubt, listing
from ..._utils.types import Array, Seed
from ...surrogates._inference import check_correction
from ...surrogates._schemes import SCHEMES
from .branches import Branch, branches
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

    def _choose_schemes(
        self, measure: FittedMeasure, rows: Rows, n_times: int, can_shuffle: bool
    ) -> Array:
        """Return a position in ``SCHEMES`` for each channel pair and cell."""
        nulls = measure._nulls(rows, n_times)
        usable = [scheme for scheme in SCHEMES if scheme not in nulls.refusals]
        scheme = self._scheme
        if scheme not in usable and (scheme != "auto" or not usable):
            why = nulls.refusals.get(scheme) or nulls.refusals["time_shift"]
            raise ValueError(
                f"surrogate={scheme!r} means nothing for this {type(measure).__name__}: {why}."
                + (f" Use {' or '.join(map(repr, usable))}." if 0 < len(usable) < 3 else "")
            )
        if scheme == "auto":
            scheme = _best_scheme(usable, can_shuffle)
        schemes = np.full(nulls.entangled.shape, SCHEMES.index(scheme), np.int8)
        if self._scheme == "auto":
            schemes[nulls.entangled] = SCHEMES.index("phase_randomization")
        if (
            nulls.seed_is_phase
            and scheme in ("time_shift", "epoch_shuffle")
            and SCHEMES.index(scheme) in schemes
        ):
            doubt_periodic(measure, rows, scheme)
        return schemes

    def _note_schemes(self, schemes: list[Array]) -> None:
        """Record each column's scheme, given those of each branch, and name the doubtful ones."""
        self.surrogates_ = np.full(len(self._lead), "", object)
        used = []
        for number, scheme in enumerate(SCHEMES):  # so a summary of several gets the weakest
            for branch, of_branch in zip(branches(self.estimator_), schemes):
                if number in of_branch[branch.measure._layout().kept]:
                    self.surrogates_[
                        columns_fed_by(branch.measure, branch.holders, of_branch == number)
                    ] = scheme
                    used.append(scheme)
        self.surrogate_ = "+".join(dict.fromkeys(used))
        gaussian = (self.surrogates_ == "phase_randomization") & self._tested
        if self._scheme == "auto" and gaussian.any():
            doubt(
                "gaussian null",
                f"There is no valid test for {gaussian.sum()} of the {len(gaussian)} features: "
                f"{listing(self.estimator_.get_feature_names_out()[gaussian], 6)}. Their bands "
                "share signal, or they have no seed, so they are tested against stationary "
                f"Gaussian noise, which bursts and drift reject too. surrogates_ marks them as "
                "'phase_randomization'. Leave a wider gap between the bands.",
            )

    def _doubt_units(self, measure: FittedMeasure, rows: Rows, schemes: Array) -> None:
        """Doubt sign flips within a row that has too few patterns to reach alpha."""
        if SCHEMES.index("sign_flip") in schemes:
            framing = measure._layout().framing
            pieces = rows.pieces(0)
            n_units = len(
                find_units(trim(pieces, framing, rows.epochs.n_wanted)[0], pieces, framing, True)[0]
            )
            if 2.0 ** (1 - n_units) > self._alpha:
                doubt(
                    "significance",
                    f"An epoch has only {n_units} separate segments for sign flips to invert, so p "
                    f"cannot fall below {2.0 ** (1 - n_units):.2g}. Use longer epochs, a shorter "
                    "window, or SurrogateMask on more epochs.",
                    severity=1,
                )

    def _note_columns(self, table: pd.DataFrame) -> None:
        """Keep which columns are tested, and how. A peak's frequencies share its verdict."""
        if table.empty:
            raise ValueError("The estimator has dropped all its features: nothing is left to test.")
        self._signed = table["signed"].to_numpy(bool)
        self._lead = np.arange(len(table)) - table["follows"].to_numpy(int)
        self._tested = self._lead == np.arange(len(table))
        check_fits(self._n_surrogates, len(table), "surrogates")

    def _doubt_smallest_pvalue(self, n_tests: int, remedy: str = "") -> None:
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


def _best_scheme(usable: list[str], can_shuffle: bool) -> str:
    """Choose the scheme that keeps the most of the signal."""
    if "sign_flip" in usable:
        return "sign_flip"
    if "time_shift" in usable:
        return "epoch_shuffle" if can_shuffle else "time_shift"
    return "phase_randomization"
