"""Displays, in scikit-learn's style: ``from_estimator`` computes and draws, ``plot`` draws again.

They need matplotlib, and the scalp maps need MNE; neither is imported before something is drawn.
"""

from ._comodulogram import ComodulogramDisplay
from ._comparison import ComparisonDisplay
from ._effects import EffectDisplay
from ._event_related import EventRelatedDisplay
from ._feature import AmplitudeByPhaseDisplay, PeakLockedDisplay, SurrogateDisplay
from ._means import MeansDisplay
from ._scalp import ConnectionDisplay, TopomapDisplay

__all__ = [
    "AmplitudeByPhaseDisplay",
    "ComodulogramDisplay",
    "ComparisonDisplay",
    "ConnectionDisplay",
    "EffectDisplay",
    "EventRelatedDisplay",
    "MeansDisplay",
    "PeakLockedDisplay",
    "SurrogateDisplay",
    "TopomapDisplay",
]
