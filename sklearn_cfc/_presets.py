"""Good general sets of coupling features."""

from collections.abc import Sequence
from typing import Any

from ._input.bands import NAMED_BANDS, UpToRate
from ._union import FeatureUnion
from ._utils.checks import check_name
from ._utils.docs import document
from ._utils.types import PairSpec
from .measures._amplitude_amplitude import AmplitudeAmplitudeCoupling
from .measures._bicoherence import Bicoherence
from .measures._cross_frequency_directionality import CrossFrequencyDirectionality
from .measures._phase_amplitude import PhaseAmplitudeCoupling
from .measures._phase_phase import PhasePhaseCoupling
from .measures._waveform_shape import WaveformShape

# So far apart that their filters share next to nothing, and clear of the mains frequencies.
_APART = {
    "delta": (1, 3.2),
    "theta": (4.7, 7.2),
    "alpha": (8.8, 12.2),
    "beta": (16, 26),
    "low_gamma": (32, 45),
    "mid_gamma": (68, 92),
}
# Gamma stops under the mains frequencies, whose envelope has nothing to do with the brain's.
_TOUCHING = {
    **{name: NAMED_BANDS[name] for name in ("delta", "theta", "alpha", "beta")},
    "low_gamma": (30.0, 45.0),
}
_LOCKED = ("theta", "alpha"), ("beta", "low_gamma")


@document
def make_cfc_union(
    sfreq: float | None = None,
    *,
    ch_names: Sequence[str] | None = None,
    channel_pairs: PairSpec = "within",
    preset: str = "compact",
    tmin: float | None = None,
    tmax: float | None = None,
    n_jobs: int | None = None,
) -> FeatureUnion:
    """Make a union of couplings that are steady on short epochs and free of the signal's scale.

    It holds no band power; :func:`sklearn_cfc.decoding.compare_with_power` brings that in.

    A band's name does not have the same edges in every member of the full union. ``aac`` and
    ``ppc`` need a gap between their bands, so there alpha is 8.8 to 12.2 Hz, and elsewhere it is 8
    to 13 Hz. :func:`~sklearn_cfc.diagnostics.describe_methods` lists all edges.

    Parameters
    ----------
    sfreq : float, optional
        The sampling rate, 90 Hz or more. By default it is read from MNE input.
    ch_names : list of str, optional
        Names for the channels of array input.
    channel_pairs : {"within", "between", "all"} or list of (seed, target), default="within"
        The pairs for every member but ``waveform_shape``, which always takes each channel.
    preset : {"compact", "full"}, default="compact"
        ``"full"`` has every kind of coupling, in bands that a mask can test, as far as the rate
        allows. Its members are ``aac`` (envelope correlations), ``pac`` (the strength of
        phase-amplitude coupling and its signed terms), ``ppc`` (1:m and 2:m locking, for any m),
        ``bicoherence``, ``bicoherence_peak``, ``waveform_shape`` and ``cfd`` (directionality).

        ``"compact"`` has ``aac`` up to 45 Hz, ``bicoherence`` and ``waveform_shape``. It is blind
        to a modulation whose two bands together reach past Nyquist, and some of its envelopes are
        from bands that touch.
    tmin, tmax : float, optional
        The stretch of each epoch to measure, in seconds.
    n_jobs : int, optional
        The number of threads of each member.

    Returns
    -------
    union : sklearn.pipeline.FeatureUnion

    See Also
    --------
    sklearn_cfc.decoding.compare_with_power, sklearn_cfc.stats.compare_conditions, to_long_frame

    Examples
    --------
    {modulated_epochs}
    >>> union = cfc.make_cfc_union(data.sfreq, preset="full")
    >>> print(union.fit_transform(data.X).shape)
    (20, 92)
    """
    shared = {"sfreq": sfreq, "ch_names": ch_names, "tmin": tmin, "tmax": tmax, "n_jobs": n_jobs}
    paired: dict[str, Any] = {**shared, "channel_pairs": channel_pairs}
    is_full = check_name(preset, "preset", ("compact", "full")) == "full"
    low, high = (UpToRate(_APART) if is_full else dict(_TOUCHING) for _ in range(2))
    members = {
        "aac": AmplitudeAmplitudeCoupling(low_bands=low, high_bands=high, **paired),
        "bicoherence": Bicoherence(**paired),
        "waveform_shape": WaveformShape(**shared),  # type: ignore[arg-type]
    }
    if is_full:
        members |= _further_members(paired)
    return FeatureUnion(list(members.items()), verbose_feature_names_out=False)


def _further_members(paired: dict[str, Any]) -> dict[str, Any]:
    slow, fast = ({name: _APART[name] for name in names} for names in _LOCKED)
    # A band this narrow gives a single envelope, whose window reaches a quarter to either side.
    carriers = {f"{centre}Hz": (centre - 0.4, centre + 0.4) for centre in (40, 80)}
    return {
        "pac": PhaseAmplitudeCoupling(method=["normalized_direct", "signed_vector"], **paired),
        # The conditional index takes only n from a ratio, and sees every m.
        "ppc": PhasePhaseCoupling(
            low_bands=slow, high_bands=fast, method="conditional", ratios=[(1, 1), (2, 1)], **paired
        ),
        "bicoherence_peak": Bicoherence(
            f1_bands=UpToRate(slow=(2, 13)),
            f2_bands=UpToRate(slow=(2, 13), fast=(14, 32)),
            statistic="peak",
            **paired,
        ),
        "cfd": CrossFrequencyDirectionality(
            phase_bands=UpToRate({name: NAMED_BANDS[name] for name in ("theta", "alpha")}),
            amplitude_bands=UpToRate(carriers),
            n_cycles=4,
            **paired,
        ),
    }
