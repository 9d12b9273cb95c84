"""Frequency-frequency coupling."""

from collections.abc import Sequence

from .._utils.docs import document
from .._utils.types import BandSpec, MethodSpec, PairSpec
from ..filters._banks import FilterBank
from ..metrics._methods import COVARIATION
from ._bases.by_method import INSTANT_FREQUENCY, MethodMeasure


@document
class FrequencyFrequencyCoupling(MethodMeasure):
    r"""How the instantaneous frequencies of two bands vary together.

    .. math:: \mathrm{corr}(F_\text{low},\, F_\text{high})

    That is the default method, for two instantaneous frequencies. It ranges from -1 to 1.

    Phase slips are repaired as in :func:`sklearn_cfc.metrics.instantaneous_frequency`.

    Parameters
    ----------
    {sfreq}
    low_bands, high_bands : bands, optional
    {bands}
    method : str, function, or list of them, default="correlation"
        ``correlation`` (signed), ``mutual_information`` or ``corrected_mutual_information``.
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
    PhasePhaseCoupling, sklearn_cfc.metrics.instantaneous_frequency

    {references: scheffer2018}

    Examples
    --------
    {sawtooth_epochs}
    >>> measure = cfc.FrequencyFrequencyCoupling(data.sfreq, low_bands=(7, 13), high_bands=(16, 24))
    >>> print(f"{measure.fit_transform(data.X).mean():.1f}")
    0.9
    """

    _name = "ffc"
    _words = "frequency-frequency coupling"
    _sources = ("scheffer2018",)
    _band_arguments = ("low_bands", "high_bands")
    _table = COVARIATION
    _roles = INSTANT_FREQUENCY, INSTANT_FREQUENCY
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
