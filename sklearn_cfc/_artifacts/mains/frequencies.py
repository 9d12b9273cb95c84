"""Deciding, at ``fit``, which mains there is to remove."""

import numpy as np

from ..._input.epochs import EpochSet, Mains
from ..._utils.doubts import doubt
from ..._utils.types import Array
from ..scan import Scan
from .folded import find_folded, possible_orders
from .lines import CERTAIN

_MOST_BLOCKS = 200


def settle_mains(epochs: EpochSet, found: Scan, line_freq: float | str | None) -> tuple[Mains, ...]:
    """Return the mains frequencies, found if ``"auto"``, each with the orders that show."""
    if line_freq is None:
        return ()
    assert epochs.sfreq is not None
    settled = []
    for base in mains_frequencies(found) if isinstance(line_freq, str) else [line_freq]:
        of_base = found.lines.base == base
        shows = found.has_line.any(axis=(0, 1)) | (found.lines.order == 1)
        orders = found.lines.order[of_base & shows].astype(int).tolist()
        candidates = possible_orders(found, base, epochs.sfreq)
        folded = find_folded(epochs, found, base, candidates, _MOST_BLOCKS)
        settled.append(Mains(base, tuple(orders), tuple(harmonic.order for harmonic in folded)))

        in_doubt = {harmonic.frequency for harmonic in folded if harmonic.is_in_doubt}
        if isinstance(line_freq, str) and base > epochs.sfreq / 2:
            in_doubt.update(found.lines.frequency[of_base].tolist())
        if in_doubt:
            _doubt_removal(sorted(in_doubt), base, epochs.sfreq)
    return tuple(settled)


def mains_frequencies(found: Scan) -> list[float]:
    """Return the frequency that shows most, and then any other that rules in some epoch."""
    lines = found.lines
    bases = np.unique(lines.base)
    # Harmonics count too, since a notch filter leaves them; the lower orders count for more.
    evidence = found.has_line * np.log1p(found.top_heights) / lines.order**2
    by_base: Array = evidence.sum(axis=1) @ (lines.base[:, np.newaxis] == bases)  # for each epoch
    if not by_base.any():
        return []
    commonest = bases[by_base.sum(axis=0).argmax()]
    is_plain = found.has_line & (found.top_heights > CERTAIN)
    frequencies = [float(commonest)]
    for number, base in enumerate(bases.tolist()):
        is_distinct = (lines.base == base) & ~lines.coincide[lines.base == commonest].any(axis=0)
        shows_plainly = is_plain[..., is_distinct].any(axis=(1, 2))
        if (shows_plainly & (by_base.argmax(axis=1) == number)).any():
            frequencies.append(base)
    return frequencies


def _doubt_removal(frequencies: list[float], base: float, sfreq: float) -> None:
    listed = " and ".join(f"{frequency:g}" for frequency in frequencies)
    doubt(
        "mains or rhythm",
        f"Cleaned removes what lies at {listed} Hz, as sampling at {sfreq:g} Hz folds mains of "
        f"{base:g} Hz to there. This signal cannot tell that from a steady rhythm, such as a "
        "steady-state response. If it is one, set line_freq=None and remove the mains before.",
    )
