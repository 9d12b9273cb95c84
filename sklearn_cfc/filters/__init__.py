"""Filter banks, which split a signal into the analytic signals of its bands."""

from .._docs import publish as _publish
from ._banks import FIR, Butterworth, Morlet, PeakInterpolation

__all__ = ["FIR", "Butterworth", "Morlet", "PeakInterpolation"]

_publish(globals(), __all__)
