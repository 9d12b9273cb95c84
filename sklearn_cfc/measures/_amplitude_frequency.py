"""Amplitude-frequency coupling."""

from collections.abc import Sequence

from .._input.bands import Band
from .._utils.docs import document
from .._utils.types import BandSpec, MethodSpec, PairSpec
from ..filters._banks import FilterBank
from ..metrics._methods import COVARIATION
from ._bases.by_method import ENVELOPE, INSTANT_FREQUENCY, MethodMeasure


@document
class AmplitudeFrequencyCoupling(MethodMeasure):
    r"""How the instantaneous frequency of one band follows the envelope of another.

    .. math:: \mathrm{corr}(A_\text{seed},\, F_\text{target})

    That is the default method, for an envelope :math:`A` and an instantaneous frequency :math:`F`.
    It ranges from -1 to 1.

    Either band may be the slower one. Phase slips are repaired as in
    :func:`sklearn_cfc.metrics.instantaneous_frequency`.

    Parameters
    ----------
    {sfreq}
    amplitude_bands, frequency_bands : bands, optional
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
    PhaseFrequencyCoupling, sklearn_cfc.metrics.instantaneous_frequency, Cleaned

    {references: jirsa2013}

    Examples
    --------
    >>> import sklearn_cfc as cfc
    >>> data = cfc.datasets.make_coupled_oscillators(coupling="amplitude_frequency", random_state=0)
    >>> measure = cfc.AmplitudeFrequencyCoupling(
    ...     data.sfreq, amplitude_bands=(1, 3), frequency_bands=(10, 28), channel_pairs=[(0, 1)]
    ... )
    >>> print(f"{measure.fit_transform(data.X).mean():.1f}")
    0.9
    """

    _name = "afc"
    _words = "amplitude-frequency coupling"
    _sources = ("jirsa2013",)
    _band_arguments = ("amplitude_bands", "frequency_bands")
    _table = COVARIATION
    _roles = ENVELOPE, INSTANT_FREQUENCY
    _seed_is_phase = False

    def __init__(
        self,
        sfreq: float | None = None,
        *,
        amplitude_bands: BandSpec = None,
        frequency_bands: BandSpec = None,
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
        self.amplitude_bands = amplitude_bands
        self.frequency_bands = frequency_bands
        self.method = method
        self.n_bins = n_bins
        self.filter_bank = filter_bank
        self.channel_pairs = channel_pairs
        self.ch_names = ch_names
        self.tmin = tmin
        self.tmax = tmax
        self.n_jobs = n_jobs
        self.verbose = verbose

    def _is_ordered(self, seed: Band, target: Band) -> bool:
        return seed.centre != target.centre
