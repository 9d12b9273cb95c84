"""Filter banks, which split a signal into the analytic signals of its bands."""

from ._banks import FIR, Butterworth, Morlet, PeakInterpolation

__all__ = ["FIR", "Butterworth", "Morlet", "PeakInterpolation"]
