"""Amplitude-amplitude coupling."""

from collections.abc import Sequence

from .._utils.docs import document
from .._utils.types import BandSpec, MethodSpec, PairSpec
from ..filters._banks import FilterBank
from ..metrics._methods import AMPLITUDE_AMPLITUDE
from ._bases.by_method import ENVELOPE, MethodMeasure


@document
class AmplitudeAmplitudeCoupling(MethodMeasure):
    r"""How the envelopes of two bands rise and fall together.

    .. math:: \mathrm{corr}(A_\text{low},\, A_\text{high})

    That is the default method, which ranges from -1 to 1. A gain that drifts moves all envelopes
    together, and is such coupling too.

    Parameters
    ----------
    {sfreq}
    low_bands, high_bands : bands, optional
    {bands}
    method : str, function, or list of them, default="correlation"
        ``correlation`` of the envelopes; ``power_correlation`` of the power in consecutive
        windows of 0.5 s (or a quarter of the epoch, if that is less); ``phase_locking`` of the
        demeaned envelopes; ``mutual_information``; ``corrected_mutual_information``.
    {user_method}
    {n_bins}
    {filter_bank}
    {channel_pairs}
    {common}

    Attributes
    ----------
    {attributes}

    See Also
    --------
    sklearn_cfc.metrics.correlation, sklearn_cfc.metrics.power_correlation, make_cfc_union

    {references: jirsa2013 scheffer2018}

    Examples
    --------
    >>> import sklearn_cfc as cfc
    >>> data = cfc.datasets.make_coupled_oscillators(coupling="amplitude_amplitude", random_state=0)
    >>> measure = cfc.AmplitudeAmplitudeCoupling(
    ...     data.sfreq, low_bands=(1, 3), high_bands=(7, 13), channel_pairs=[("ch0", "ch1")]
    ... )
    >>> print(f"{measure.fit_transform(data.X).mean():.1f}")
    -0.3
    """

    _name = "aac"
    _words = "amplitude-amplitude coupling"
    _sources = ("jirsa2013",)
    _band_arguments = ("low_bands", "high_bands")
    _table = AMPLITUDE_AMPLITUDE
    _roles = ENVELOPE, ENVELOPE
    _seed_is_phase = False

    def __init__(
        self,
        sfreq: float | None = None,
        *,
        low_bands: BandSpec = None,
        high_bands: BandSpec = None,
        method: MethodSpec = "correlation",
        n_bins: int = 18,
        filter_bank: FilterBank | None = None,
        channel_pairs: PairSpec = "within",
        ch_names: Sequence[str] | None = None,
        tmin: float | None = None,
        tmax: float | None = None,
        n_jobs: int | None = None,
        verbose: bool = False,
    ) -> None:
        self.sfreq = sfreq
        self.low_bands = low_bands
        self.high_bands = high_bands
        self.method = method
        self.n_bins = n_bins
        self.filter_bank = filter_bank
        self.channel_pairs = channel_pairs
        self.ch_names = ch_names
        self.tmin = tmin
        self.tmax = tmax
        self.n_jobs = n_jobs
        self.verbose = verbose
