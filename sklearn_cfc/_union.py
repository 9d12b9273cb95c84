"""A good general set of coupling features."""

from collections.abc import Sequence
from typing import Any

from sklearn.pipeline import FeatureUnion

from ._typing import PairSpec
from .measures._amplitude_amplitude import AmplitudeAmplitudeCoupling
from .measures._bicoherence import Bicoherence
from .measures._phase_amplitude import PhaseAmplitudeCoupling


def make_cfc_union(
    sfreq: float | None = None,
    *,
    ch_names: Sequence[str] | None = None,
    channel_pairs: PairSpec = "within",
    n_jobs: int | None = None,
) -> FeatureUnion:
    """Make a union of couplings."""
    shared: dict[str, Any] = {
        "ch_names": ch_names,
        "channel_pairs": channel_pairs,
        "n_jobs": n_jobs,
    }
    return FeatureUnion(
        [
            ("pac", PhaseAmplitudeCoupling(sfreq, **shared)),
            ("aac", AmplitudeAmplitudeCoupling(sfreq, **shared)),
            ("bicoherence", Bicoherence(sfreq, **shared)),
        ],
        verbose_feature_names_out=False,
    )
