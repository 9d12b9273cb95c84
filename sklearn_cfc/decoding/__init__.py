"""From features to a claim: does coupling tell more than the spectrum?

The modules here take tables and return tables. ``compare_with_power`` measures signals first, and
so lives in ``study``, which imports those modules. It is therefore fetched when it is asked for.
"""

from typing import TYPE_CHECKING, Any

from ._centering import center_by_group

if TYPE_CHECKING:
    from ..study._compare_with_power import compare_with_power

__all__ = ["center_by_group", "compare_with_power"]


def __getattr__(name: str) -> Any:
    if name != "compare_with_power":
        raise AttributeError(f"module {__name__!r} has no attribute {name!r}")
    from ..study._compare_with_power import compare_with_power

    return compare_with_power


def __dir__() -> list[str]:
    return __all__
