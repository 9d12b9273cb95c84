"""From features to a claim: does coupling tell more than the spectrum?"""

from ._centering import center_by_group
from ._comparison import compare_with_power

__all__ = ["center_by_group", "compare_with_power"]
