"""Which bands a measure pairs, and the doubt about two that overlap."""

from collections.abc import Callable
from typing import Any

from ..._engine.protocol import BandPair
from ..._input.bands import Band, is_default, parse_bands
from ..._utils.checks import check_n_features
from ..._utils.doubts import doubt


def choose_band_pairs(
    specs: dict[str, Any],
    sfreq: float,
    n_channel_pairs: int,
    is_ordered: Callable[[Band, Band], bool],
    is_well_posed: Callable[[Band, Band], bool],
) -> list[BandPair]:
    """Pair the bands of two arguments, or each band of one argument with itself.

    Bands that we chose are paired only where that is well posed. One that the user chose stays,
    even if no partner suits it, and the measure then warns.
    """
    sides = [parse_bands(spec, argument, sfreq) for argument, spec in specs.items()]
    if len(sides) == 1:
        pairs = [(band, band) for band in sides[0]]
    else:
        check_n_features(len(sides[0]) * len(sides[1]) * n_channel_pairs // 2)
        pairs = [(a, b) for a in sides[0] for b in sides[1] if is_ordered(a, b)]

    if any(map(is_default, specs.values())):
        kept = {pair for pair in pairs if is_well_posed(*pair)}
        for side, spec in enumerate(specs.values()):
            if not is_default(spec):
                paired = {pair[side] for pair in kept}
                kept.update(pair for pair in pairs if pair[side] not in paired)
        pairs = [pair for pair in pairs if pair in kept]
    if not pairs:
        raise ValueError(
            f"{' and '.join(specs)} form no usable pair at sfreq={sfreq:g} Hz. A seed band's "
            "centre must lie below its target's; are the two swapped?"
        )
    return pairs


def doubt_overlap(seed: Band, target: Band) -> None:
    """Doubt two bands that hold some of the same signal."""
    overlap = -seed.gap(target)
    if overlap > 0:
        doubt(
            "overlap",
            f"The bands {seed} and {target} overlap by {overlap:.3g} Hz, so they are coupled by "
            "construction. Separate them, or test against surrogate='phase_randomization', which "
            "keeps the overlap.",
            overlap,
        )
