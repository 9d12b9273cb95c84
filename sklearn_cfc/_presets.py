"""A good general set of coupling features."""

from collections.abc import Sequence
from typing import Any

from ._input.bands import NAMED_BANDS
from ._typing import PairSpec
from ._union import FeatureUnion
from .measures._amplitude_amplitude import AmplitudeAmplitudeCoupling
from .measures._bicoherence import Bicoherence
from .measures._waveform_shape import WaveformShape


def make_cfc_union(
    sfreq: float | None = None,
    *,
    ch_names: Sequence[str] | None = None,
    channel_pairs: PairSpec = "within",
    tmin: float | None = None,
    tmax: float | None = None,
    n_jobs: int | None = None,
) -> FeatureUnion:
    """Make a union of couplings that are steady on short epochs and free of the signal's scale.

    Its members are ``aac`` (envelope correlations from delta to 45 Hz), ``bicoherence`` and
    ``waveform_shape``. Bicoherence stands in for phase-amplitude and phase-phase coupling: the
    sidebands of a modulation and locked harmonics both show in it. The manual's page on validation
    gives the reasons, and names the recordings that guided the choice. The union holds no band
    power; add :class:`BandPower` if you want that.

    Parameters
    ----------
    sfreq : float, optional
        The sampling rate, 90 Hz or more. By default it is read from MNE input.
    ch_names : list of str, optional
        Names for the channels of array input.
    channel_pairs : {"within", "between", "all"} or list of (seed, target), default="within"
        The pairs for every member but ``waveform_shape``, which always takes each channel.
    tmin, tmax : float, optional
        The stretch of each epoch to measure, in seconds.
    n_jobs : int, optional
        The number of threads of each member.

    Returns
    -------
    union : sklearn.pipeline.FeatureUnion
    """
    shared: dict[str, Any] = {
        "sfreq": sfreq,
        "ch_names": ch_names,
        "tmin": tmin,
        "tmax": tmax,
        "n_jobs": n_jobs,
    }
    paired = {**shared, "channel_pairs": channel_pairs}
    # Gamma stops under the mains frequencies, whose envelope has nothing to do with the brain's.
    bands = {name: NAMED_BANDS[name] for name in ("delta", "theta", "alpha", "beta")}
    bands["low_gamma"] = (30.0, 45.0)
    members = [
        AmplitudeAmplitudeCoupling(low_bands=bands, high_bands=dict(bands), **paired),
        Bicoherence(**paired),
        WaveformShape(**shared),
    ]
    return FeatureUnion(
        [(member._name, member) for member in members], verbose_feature_names_out=False
    )
