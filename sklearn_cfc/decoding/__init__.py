"""From features to a claim: does coupling tell more than the spectrum?"""

from ..study._compare_with_power import compare_with_power
from ._centering import center_by_group

__all__ = ["center_by_group", "compare_with_power"]
