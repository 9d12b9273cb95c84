"""The t statistic of a contrast in every feature, with an error that is robust to the subjects.

For cell means y, a design X and a contrast c, the effect is a'y with a = X (X'X)^+ c. Its error is
the "CR2" one: the root of the sum over subjects g of (q_g' r_g)^2, where r = M y are the residuals
and q_g = M_gg^(-1/2) a_g. With complete cells, t is the one-sample t of each subject's contrast,
and Welch's t between groups. For a term within subjects, y and X are first centred in each subject.

Each feature has its own X, since some subjects may lack it, and since it may have covariates of its
own. Arrays here are (n_features, n_groups, n_slots, ...): a subject's cells fill its first slots,
and absent cells are lines of zeros.
"""

from typing import NamedTuple

import numpy as np

from .._utils.types import Array
from ._cells import Cells, Contrast
from ._variables import Term

_TINY = 1e-9  # a share of a square under which something is rounding
_ROUNDING = 1e-10  # of a feature's size, under which it does not vary
_BLOCK_VALUES = 2**21


class Estimate(NamedTuple):
    """One contrast. Each field is (n_features,), with NaN where a feature cannot be tested."""

    effect: Array
    error: Array
    dof: Array  # Satterthwaite's, which is Welch's between groups
    design_dof: Array  # the same if all subjects varied alike, which no relabelling changes
    size: Array  # the effect over the subjects' standard deviation
    n_groups: Array

    @property
    def t(self) -> Array:
        return self.effect / self.error


class Flips(NamedTuple):
    """What gives t once each subject's residuals under the null have a sign.

    For signs s, t = s @ shares / sqrt(variance + sum over k of (s @ left[k]) * (s @ right[k])).
    """

    shares: Array  # (n_groups, n_features)
    variance: Array  # (n_features,)
    left: Array  # (n_ranks, n_groups, n_features)
    right: Array


class _Designs(NamedTuple):
    """The distinct design matrices of some features. The first axis of each array is theirs."""

    basis: Array  # (n_designs, n_groups, n_slots, n_columns): orthonormal columns, or zeros
    solver: Array  # (n_designs, n_columns, n_columns): basis @ (c @ solver) is a
    spanned: Array  # the same shape: projects a contrast onto what can be estimated
    #: Of each subject's block of the hat matrix: (..., n_slots, n_axes) and (..., n_axes).
    directions: Array
    leverages: Array


def fit_term(
    cells: Cells,
    term: Term,
    contrasts: list[Contrast],
    means: Array,
    covariates: Array | None = None,
) -> list[tuple[Estimate, Flips]]:
    """Fit the model to every feature, and return what each contrast's test needs.

    ``means`` is (n_cells, n_features), with NaN for a cell that lacks a feature. ``covariates`` is
    (n_covariates, n_cells, n_features): further columns of X, which differ between features.
    """
    n_features = means.shape[1]
    if covariates is None:
        covariates = np.empty((0, *means.shape))
    n_slots = np.bincount(cells.group_of_cell).max()
    n_values = cells.n_groups * n_slots * (cells.matrix.shape[1] + len(covariates))
    blocks = np.array_split(np.arange(n_features), 1 + n_features * n_values // _BLOCK_VALUES)
    parts = [
        _fit_block(cells, term, contrasts, means[:, block], covariates[..., block])
        for block in blocks
        if len(block)
    ]
    return [_join(list(of_contrast)) for of_contrast in zip(*parts)]


def _fit_block(
    cells: Cells, term: Term, contrasts: list[Contrast], means: Array, covariates: Array
) -> list[tuple[Estimate, Flips]]:
    """Do the same for as many features as fit in memory at once.

    Features with the same gaps and covariates share a design matrix, which is decomposed once.
    """
    is_within = cells.is_within(term)
    is_present = ~np.isnan(means + covariates.sum(axis=0)).T  # (n_features, n_cells)
    extra_columns = np.where(is_present[..., np.newaxis], covariates.T, 0)
    keys = np.hstack([is_present, extra_columns.reshape(len(is_present), -1)])
    numbers: dict[bytes, int] = {}
    design_of = np.array([numbers.setdefault(key.tobytes(), len(numbers)) for key in keys])
    examples = np.unique(design_of, return_index=True)[1]

    shared = np.broadcast_to(cells.matrix, (len(examples), *cells.matrix.shape))
    matrices = np.concatenate([shared, extra_columns[examples]], axis=-1)
    designs = _decompose(_in_slots(cells, matrices, is_present[examples], is_within))
    y = _in_slots(cells, means.T[..., np.newaxis], is_present, is_within)[..., 0]
    size = np.abs(np.where(is_present, means.T, 0)).max(axis=1)
    basis = designs.basis[design_of]
    residuals = y - np.einsum("fgsc,fc->fgs", basis, np.einsum("fgsc,fgs->fc", basis, y))
    n_cells = _in_slots(cells, np.ones((*is_present.shape, 1)), is_present, False).sum(axis=(2, 3))

    fits = []
    for contrast in contrasts:
        weights = _weigh(designs, np.append(contrast.weights, np.zeros(len(covariates))))
        estimate, flips = _fit_contrast(
            weights, design_of, basis, y, residuals, size, cells.class_of_group(term)
        )
        if is_within:  # Cohen's d_z, or his d for a difference between groups of such effects
            spread = (
                estimate.error * np.sqrt(estimate.n_groups) / 2 ** len(cells.factors_between(term))
            )
        else:
            spread = _spread_between(residuals, n_cells, basis) / contrast.step
        fits.append(
            (estimate._replace(size=estimate.effect / np.where(spread > 0, spread, np.nan)), flips)
        )
    return fits


def _in_slots(cells: Cells, values: Array, is_present: Array, centres: bool) -> Array:
    """Turn (n, n_cells, n_columns) into (n, n_groups, n_slots, n_columns).

    With ``centres``, each subject's mean over the cells that it has is taken out.
    """
    groups = cells.group_of_cell
    slots = np.arange(len(groups)) - np.searchsorted(groups, groups)
    shape = len(values), cells.n_groups, slots.max() + 1
    is_filled = np.zeros((*shape, 1), bool)
    is_filled[:, groups, slots, 0] = is_present
    arranged = np.zeros((*shape, values.shape[-1]))
    arranged[:, groups, slots] = np.where(is_present[..., np.newaxis], values, 0)
    if centres:
        n_filled = np.maximum(is_filled.sum(axis=2, keepdims=True), 1)
        arranged -= is_filled * arranged.sum(axis=2, keepdims=True) / n_filled
    return arranged


def _decompose(matrices: Array) -> _Designs:
    """Find an orthonormal basis of each design matrix, which may lack full rank."""
    n_designs, _, n_slots, n_columns = matrices.shape
    flat = matrices.reshape(n_designs, -1, n_columns)
    squares, axes = np.linalg.eigh(flat.swapaxes(1, 2) @ flat)
    is_spanned = squares > _TINY * np.maximum(squares[:, -1:], 1)
    axes = axes * is_spanned[:, np.newaxis]
    solver = axes / np.sqrt(np.where(is_spanned, squares, 1))[:, np.newaxis]
    basis = (flat @ solver).reshape(matrices.shape)
    if n_slots <= n_columns:
        leverages, directions = np.linalg.eigh(basis @ basis.swapaxes(2, 3))
    else:
        directions, roots, _ = np.linalg.svd(basis, full_matrices=False)
        leverages = roots**2
    return _Designs(basis, solver, axes @ axes.swapaxes(1, 2), directions, leverages)


class _Weights(NamedTuple):
    """What a contrast makes of each design."""

    a: Array  # (n_designs, n_groups, n_slots)
    q: Array
    pulls: Array  # (n_designs, n_groups, n_columns): q_g' basis_g
    is_estimable: Array  # (n_designs,)
    is_testable: Array  # also, no single subject decides a part of it


def _weigh(designs: _Designs, contrast: Array) -> _Weights:
    """Return a and q, as the module's docstring defines them, for one contrast c.

    M_gg^(-1/2) stretches a_g along each direction of the subject's hat matrix, by one over the root
    of 1 - leverage. That undoes the fit's shrinking of the subject's residuals.
    """
    missed = np.sum((contrast - contrast @ designs.spanned) ** 2, axis=1)
    is_estimable = missed < 1e-6 * contrast @ contrast
    a = np.einsum("dgsc,dc->dgs", designs.basis, contrast @ designs.solver)
    along = np.einsum("dgsk,dgs->dgk", designs.directions, a)
    is_free = designs.leverages < 1 - 1e-7  # or the subject's residual is 0 whatever its value
    stretched = along * is_free / np.sqrt(np.where(is_free, 1 - designs.leverages, 1))
    q = np.einsum("dgsk,dgk->dgs", designs.directions, stretched)
    is_checked = np.sum(along**2 * ~is_free, axis=(1, 2)) <= _TINY * np.sum(a**2, axis=(1, 2))
    pulls = np.einsum("dgs,dgsc->dgc", q, designs.basis)
    return _Weights(a, q, pulls, is_estimable, is_estimable & is_checked)


def judge_contrast(cells: Cells, term: Term, weights: Array, matrix: Array) -> tuple[bool, bool]:
    """Tell whether a design matrix without gaps can estimate a contrast, and can test it."""
    is_present = np.ones((1, len(matrix)), bool)
    designs = _decompose(_in_slots(cells, matrix[np.newaxis], is_present, cells.is_within(term)))
    found = _weigh(designs, weights)
    return bool(found.is_estimable[0]), bool(found.is_testable[0])


def _fit_contrast(
    weights: _Weights,
    design_of: Array,
    basis: Array,
    y: Array,
    residuals: Array,
    size: Array,
    class_of_group: Array,
) -> tuple[Estimate, Flips]:
    """Return the effect, its error and its degrees of freedom, but no standardised size yet.

    ``design_of`` has each feature's design, and ``size`` its largest value. The subjects of a class
    are taken to vary alike, and the classes' shares of the variance are joined as Welch's are.
    """
    a = weights.a[design_of]
    q = weights.q[design_of]
    effect = np.sum(a * y, axis=(1, 2))
    squares = np.sum(q * residuals, axis=2) ** 2  # (n_features, n_groups)
    error = np.sqrt(squares.sum(axis=1))
    weight_of_group = np.sum(a**2, axis=2)
    total_weight = weight_of_group.sum(axis=1)
    is_testable = weights.is_testable[design_of] & (
        error > _ROUNDING * size * np.sqrt(total_weight)
    )

    classes = [class_of_group == number for number in range(class_of_group.max() + 1)]
    uncertainty = sum(
        squares[:, members].sum(axis=1) ** 2 / _design_dof(weights, members)[design_of]
        for members in classes
    )
    dof = error**4 / np.where(uncertainty > 0, uncertainty, 1)
    design_dof = _design_dof(weights, np.ones(len(class_of_group), bool))[design_of]
    n_groups = np.sum(weight_of_group > _TINY * total_weight[:, np.newaxis], axis=1)
    estimate = Estimate(
        effect=np.where(is_testable, effect, np.nan),
        error=np.where(is_testable, error, np.nan),
        dof=np.where(is_testable, dof, np.nan),
        design_dof=np.where(is_testable, design_dof, np.nan),
        size=np.full(len(effect), np.nan),
        n_groups=n_groups * weights.is_estimable[design_of],
    )

    # The residuals of the model in which this contrast is 0.
    under_null = residuals + a * (effect / np.where(is_testable, total_weight, 1))[:, None, None]
    under_null /= np.where(is_testable, error, np.inf)[:, np.newaxis, np.newaxis]
    return estimate, _flips(weights, design_of, basis, under_null)


def _design_dof(weights: _Weights, is_member: Array) -> Array:
    """Return the degrees of freedom of some subjects' share of the variance (Bell & McCaffrey).

    Their terms have the covariance P = diag(q_g'q_g) - pulls pulls', and this is tr(P)^2 / tr(P^2).
    """
    diagonal = np.sum(weights.q[:, is_member] ** 2, axis=2)
    pulls = weights.pulls[:, is_member]
    shared = np.sum(pulls**2, axis=2)
    trace = np.sum(diagonal - shared, axis=1)
    crossed = np.sum((pulls.swapaxes(1, 2) @ pulls) ** 2, axis=(1, 2))
    trace_of_square = np.sum(diagonal**2 - 2 * diagonal * shared, axis=1) + crossed
    return np.maximum(trace**2 / np.where(trace_of_square > 0, trace_of_square, np.inf), 1)


def _flips(weights: _Weights, design_of: Array, basis: Array, under_null: Array) -> Flips:
    """With signs s, subject g's term of the error is s_g alone_g - pulls_g @ (s @ fitted)."""
    shares = np.sum(weights.a[design_of] * under_null, axis=2)
    alone = np.sum(weights.q[design_of] * under_null, axis=2)
    fitted = np.einsum("fgs,fgsc->fgc", under_null, basis)
    # In most designs the pulls span only one or two directions, and then so many products do.
    across_groups, lengths, across_columns = np.linalg.svd(weights.pulls, full_matrices=False)
    n_ranks = np.sum(lengths > 1e-7 * lengths[:, :1], axis=1).max()
    onto_ranks = (lengths[..., np.newaxis] * across_columns)[:, :n_ranks]
    left = fitted @ onto_ranks[design_of].swapaxes(1, 2)
    right = left - 2 * alone[..., np.newaxis] * across_groups[design_of, :, :n_ranks]
    return Flips(shares.T, np.sum(alone**2, axis=1), left.T, right.T)


def _spread_between(residuals: Array, n_cells: Array, basis: Array) -> Array:
    """Return the standard deviation of the subjects' means around the model, (n_features,)."""
    n_counted = np.maximum(n_cells, 1)
    means = residuals.sum(axis=2) / n_counted
    n_fitted = np.sum(basis.sum(axis=2) ** 2 / n_counted[..., np.newaxis], axis=(1, 2))
    dof = np.maximum(np.count_nonzero(n_cells, axis=1) - n_fitted, 1)
    return np.sqrt(np.sum(means**2, axis=1) / dof)


def _join(parts: list[tuple[Estimate, Flips]]) -> tuple[Estimate, Flips]:
    """Put blocks of features side by side."""
    estimates, flips = zip(*parts)
    n_ranks = max(len(part.left) for part in flips)

    def padded(values: Array) -> Array:
        return np.pad(values, [(0, n_ranks - len(values)), (0, 0), (0, 0)])

    flips = tuple(part._replace(left=padded(part.left), right=padded(part.right)) for part in flips)
    return (
        Estimate(*map(np.concatenate, zip(*estimates))),
        Flips(*(np.concatenate(field, axis=-1) for field in zip(*flips))),
    )
