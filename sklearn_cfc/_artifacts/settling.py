"""From the cleaning that is asked for to the cleaning that some signals need."""

from collections import Counter
from collections.abc import Sequence
from dataclasses import replace
from typing import NamedTuple

from .._input.epochs import Cleaning, EpochSet, Mains
from .._input.sites import ChannelChoice
from .mains.frequencies import settle_mains
from .scan import scan


class Request(NamedTuple):
    """The settings of ``Cleaned``."""

    line_freq: float | str | None
    threshold: float | None
    blinks: ChannelChoice | None = None
    heartbeat: ChannelChoice | None = None


def settle_cleaning(epochs: EpochSet, request: Request, n_jobs: int | None = None) -> Cleaning:
    """Find the mains that there is to remove."""
    if not epochs.has_samples:
        return _join([source.data.cleanings[request] for source in epochs.sources])
    given = (Mains(request.line_freq),) if isinstance(request.line_freq, float) else ()
    cleaning = Cleaning(given, request.threshold, request.blinks, request.heartbeat)
    epochs = replace(epochs, cleaning=cleaning)
    return cleaning._replace(mains=settle_mains(epochs, scan(epochs, n_jobs), request.line_freq))


def _join(cleanings: Sequence[Cleaning]) -> Cleaning:
    """Return what several recordings need together, so that all are treated alike."""
    found = [mains for cleaning in cleanings for mains in cleaning.mains]
    counts = Counter(sorted(mains.frequency for mains in found))
    joined = []
    for frequency, _ in counts.most_common():
        alike = [mains for mains in found if mains.frequency == frequency]
        orders = {order for mains in alike for order in mains.orders}
        folded_orders = {order for mains in alike for order in mains.folded_orders}
        joined.append(Mains(frequency, tuple(sorted(orders)), tuple(sorted(folded_orders))))
    return cleanings[0]._replace(mains=tuple(joined))
