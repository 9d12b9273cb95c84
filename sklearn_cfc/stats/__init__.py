"""Group statistics: which couplings differ between conditions, and is it really coupling?

The modules here take tables and return tables. ``compare_conditions`` measures signals first, and
so lives in ``study``, which imports those modules. It is therefore fetched when it is asked for.
"""

from typing import TYPE_CHECKING, Any

if TYPE_CHECKING:
    from ..study._compare_conditions import compare_conditions

__all__ = ["compare_conditions"]


def __getattr__(name: str) -> Any:
    if name != "compare_conditions":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from ..study._compare_conditions import compare_conditions

    return compare_conditions


def __dir__() -> list[str]:
    return __all__
