"""Signals for the tests of pipelines, and a look at what each fold's model gets."""

import numpy as np
import pandas as pd
from sklearn.base import BaseEstimator, ClassifierMixin, TransformerMixin, clone

import sklearn_cfc as cfc
from sklearn_cfc.decoding._folds import make_folds
from sklearn_cfc.stats._design import read_design

SFREQ = 128
PAC = cfc.PhaseAmplitudeCoupling(SFREQ, phase_bands="theta", amplitude_bands=(30, 50))
POWER = cfc.BandPower(SFREQ, bands=["alpha", "beta"])
X, ELSEWHERE = np.random.default_rng(0).standard_normal((2, 24, 3, 2 * SFREQ))
TABLE = pd.DataFrame({"subject": np.arange(24) // 4, "y": np.arange(24) % 2})
y = TABLE["y"].to_numpy()
GAPPY = X.copy()
GAPPY[[0, 5, 14], [0, 1, 1]] = 0


class Spy(ClassifierMixin, BaseEstimator):
    """Notes the features of the training rows and of the test rows."""

    seen = []  # noqa: RUF012

    def fit(self, X, y):
        self.classes_, self.training_ = np.unique(y), X
        return self

    def predict(self, X):
        Spy.seen.append(np.vstack([self.training_, X]))
        return self.classes_[(X[:, 0] > 0).astype(int)]


def assert_folds_get(reference, signals, decode):
    """In every outer and inner fold, some model gets what scikit-learn makes of the signals."""
    Spy.seen.clear()
    decode(model=Spy(), cv=2)
    for fold in make_folds(2, read_design(y, TABLE["subject"], len(y))):
        for train, test in [*fold.inner, (fold.train, fold.test)]:
            fitted = clone(reference).fit(signals[train], y[train])
            expected = fitted.transform(signals)[[*train, *test]]
            alike = [seen for seen in Spy.seen if seen.shape == expected.shape]
            assert any(np.allclose(seen, expected, rtol=1e-6, atol=1e-9) for seen in alike)


def measure(estimator, signals=X, **options):
    return cfc.measure_study(estimator, signals, TABLE, groups="subject", **options)


class WithGaps(TransformerMixin, BaseEstimator):
    """The modulation index, with NaN in place of the 0 of a flat trace."""

    def fit(self, X, y=None):
        self.measure_ = clone(PAC).fit(X)
        return self

    def transform(self, X):
        return np.where(np.ptp(X, axis=-1) > 0, self.measure_.transform(X), np.nan)
