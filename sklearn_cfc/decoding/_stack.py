"""Weighing the models of some blocks of features by how they do in groups that they did not see.

A model's *evidence* is (n_rows, n_outputs): a log-probability for each class, or a predicted dose.
A stack takes the evidence of its models side by side, as (n_rows, n_models, n_outputs).

No weight is negative. With one label per group, a model of noise tends to be *wrong* in held-out
groups, and a stack that could invert it would find a gain in that.

Evidence is bounded. A model of power can be sure and wrong about one odd subject, and under the log
loss that subject alone would cost it its weight.
"""

from typing import Any, Self

import numpy as np
from scipy import optimize, special
from sklearn.base import BaseEstimator, ClassifierMixin, RegressorMixin, clone, is_classifier

from .._utils.types import Array

_LEAST_PROBABILITY = 1e-12
_LEAST_WEIGHT = 0.01  # of the first model, which thus keeps its decisions if it stands alone
_PRIOR_SPREAD = 2.0  # of a weight or an offset, in log odds for evidence of the usual size
_MOST_EVIDENCE = 2.0  # times the usual size
_LARGEST_SLOPE = 2.0


def held_out_evidence(model: Any, features: Array, y: Array, train: Array, test: Array) -> Array:
    """Return the evidence for the rows ``test``, from a model of the rows ``train``."""
    if not np.ptp(features[train], axis=0).any():  # constant features, or none: all masked
        return np.zeros((len(test), len(np.unique(y)) if is_classifier(model) else 1))
    return _evidence(clone(model).fit(features[train], y[train]), features[test])


def _evidence(fitted: Any, features: Array) -> Array:
    """Take the most graded output that a model has. Over the classes, its mean is 0."""
    if not is_classifier(fitted):
        return fitted.predict(features).reshape(-1, 1)
    if hasattr(fitted, "predict_proba"):
        values = np.log(np.maximum(fitted.predict_proba(features), _LEAST_PROBABILITY))
    elif hasattr(fitted, "decision_function"):
        values = fitted.decision_function(features)
    else:
        values = 1.0 * (fitted.predict(features)[:, np.newaxis] == fitted.classes_)
    if values.ndim == 1:  # two classes, and the evidence for the second
        values = np.column_stack([np.zeros(len(values)), values])
    return values - values.mean(axis=1, keepdims=True)


class ClassStack(ClassifierMixin, BaseEstimator):
    """Log odds = offsets + sum of weight x evidence, fitted by the weighted log loss.

    Without ``move_threshold`` the offsets are 0, so a lone model's decisions stay as they are and
    only its confidence changes.
    """

    def __init__(self, move_threshold: bool = True) -> None:
        self.move_threshold = move_threshold

    def fit(self, evidence: Array, y: Array, sample_weight: Array) -> Self:
        """``sample_weight`` must give each class the same total, and add up to the sample size."""
        self.classes_, true_class = np.unique(y, return_inverse=True)
        _, n_models, n_classes = evidence.shape
        self.centre_ = _weighted_median(evidence, sample_weight) if self.move_threshold else 0.0
        distances = np.abs(evidence - self.centre_).max(axis=2)  # (n_rows, n_models)
        usual = np.median(distances, axis=0)
        spread = np.where(usual > 0, usual, distances.mean(axis=0))
        self.scale_ = np.where(spread > 0, spread, np.inf)[:, np.newaxis]
        standard = self._bounded(evidence)
        truth = np.eye(n_classes)[true_class]

        def loss_and_gradient(parameters: Array) -> tuple[float, Array]:
            weights, offsets = np.split(parameters, [n_models])
            log_probability = special.log_softmax(offsets + weights @ standard, axis=1)
            loss = -sample_weight @ (truth * log_probability).sum(axis=1)
            errors = sample_weight[:, np.newaxis] * (np.exp(log_probability) - truth)
            gradient = np.append(np.einsum("rc,rmc->m", errors, standard), errors.sum(axis=0))
            pull = parameters / _PRIOR_SPREAD**2
            return loss + parameters @ pull / 2, gradient + pull

        # A model without evidence is left out, so that it changes nothing, not even by rounding.
        least_weights = _LEAST_WEIGHT * (np.arange(n_models) == 0)
        largest_weights = np.where(spread > 0, np.inf, least_weights)
        largest_offsets = np.full(n_classes, np.inf if self.move_threshold else 0.0)
        lower = np.append(least_weights, -largest_offsets)
        upper = np.append(largest_weights, largest_offsets)
        parameters = np.append(least_weights, np.zeros(n_classes))
        if spread.any():
            bounds = optimize.Bounds(lower, upper)
            parameters = optimize.minimize(
                loss_and_gradient, parameters, jac=True, method="L-BFGS-B", bounds=bounds
            ).x
        self.weights_, self.offsets_ = np.split(parameters, [n_models])
        return self

    def _bounded(self, evidence: Array) -> Array:
        """Return the evidence in units of its usual size, and never much larger than that."""
        standard = (evidence - self.centre_) / self.scale_
        return standard / np.sqrt(1 + (standard / _MOST_EVIDENCE) ** 2)

    def _log_odds(self, evidence: Array) -> Array:
        return self.offsets_ + self.weights_ @ self._bounded(evidence)

    def predict(self, evidence: Array) -> Array:
        return self.classes_[self._log_odds(evidence).argmax(axis=1)]

    def predict_proba(self, evidence: Array) -> Array:
        return special.softmax(self._log_odds(evidence), axis=1)

    def decision_function(self, evidence: Array) -> Array:
        log_odds = self._log_odds(evidence)
        return log_odds[:, 1] - log_odds[:, 0] if len(self.classes_) == 2 else log_odds


def _weighted_median(values: Array, weights: Array) -> Array:
    """Return the median over the first axis, or the middle between two that tie for it."""
    order = values.argsort(axis=0)
    reached = weights[order].cumsum(axis=0) / weights.sum()
    ascending = np.take_along_axis(values, order, axis=0)
    places = np.array([np.sum(reached < 0.5 - 1e-9, axis=0), np.sum(reached < 0.5 + 1e-9, axis=0)])
    return np.take_along_axis(ascending, places, axis=0).mean(axis=0)


class DoseStack(RegressorMixin, BaseEstimator):
    """Dose = mean dose + sum of weight x (evidence - its mean), by weighted least squares."""

    def fit(self, evidence: Array, y: Array, sample_weight: Array) -> Self:
        predictions = evidence[:, :, 0]
        self.mean_dose_ = np.average(y, weights=sample_weight)
        self.centre_ = sample_weight @ predictions / sample_weight.sum()
        self.weights_ = np.zeros(predictions.shape[1])
        varies = np.ptp(predictions, axis=0) > 0
        if varies.any() and np.ptp(y) > 0:
            root = np.sqrt(sample_weight) / y.std()  # the solver's tolerances assume unit variance
            self.weights_[varies] = optimize.lsq_linear(
                root[:, np.newaxis] * (predictions - self.centre_)[:, varies],
                root * (y - self.mean_dose_),
                bounds=(0, _LARGEST_SLOPE),
                method="bvls",
            ).x
        return self

    def predict(self, evidence: Array) -> Array:
        return self.mean_dose_ + (evidence[:, :, 0] - self.centre_) @ self.weights_
