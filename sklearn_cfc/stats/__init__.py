"""Group statistics: which couplings differ between conditions, and is it really coupling?"""

from ..study._compare_conditions import compare_conditions

__all__ = ["compare_conditions"]
