"""Phase-amplitude coupling."""

from collections.abc import Sequence

from .._utils.docs import document
from .._utils.types import BandSpec, MethodSpec, PairSpec
from ..filters._banks import FilterBank
from ..metrics._methods import PHASE_AMPLITUDE
from ._bases.by_method import ENVELOPE, PHASE, MethodMeasure


@document
class PhaseAmplitudeCoupling(MethodMeasure):
    r"""How the envelope of a fast band depends on the phase of a slow one.

    .. math:: \mathrm{MI} = 1 + \frac{\sum_j p_j \ln p_j}{\ln K}

    That is the default, the modulation index, which ranges from 0 to 1. :math:`p_j` is the mean
    envelope in bin :math:`j` of the :math:`K` phase bins, as a share of their sum.

    The amplitude band must be at least twice as wide as the phase frequency, to hold the sidebands
    of the modulation. A slow wave that is not a sinusoid gives coupling without any fast rhythm;
    :class:`HarmonicMask` guards against that.

    Parameters
    ----------
    {sfreq}
    phase_bands, amplitude_bands : bands, optional
    {bands}
    method : str, function, or list of them, default="modulation_index"
        Any of ``modulation_index``, ``height_ratio``, ``height_contrast``, ``max_min_ratio``,
        ``mean_vector_length``, ``debiased_vector_length``, ``direct``, ``normalized_direct``,
        ``phase_locking``, ``envelope_correlation``, ``cosine_correlation``, ``glm``,
        ``partial_glm``, ``spline_glm``, ``envelope_power``, ``mutual_information``,
        ``corrected_mutual_information``, ``gaussian_copula`` and ``burst_modulation_index``; and
        with two columns each, ``preferred_phase``, ``signed_vector``, ``time_resolved`` and
        ``conditional_information``. :mod:`sklearn_cfc.metrics` gives the formulas. A list shares
        the filtering.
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
    HarmonicMask, SurrogateMask, CrossFrequencyCoherence, sklearn_cfc.metrics.modulation_index

    {references: tort2010 canolty2006 scheffer2018}

    Examples
    --------
    {modulated_measure}
    >>> print(pac.fit_transform(data.X).shape)
    (20, 1)
    >>> print(pac.get_feature_names_out())
    ['pac_modulation_index_ch0_theta_60-100Hz']
    """

    _name = "pac"
    _words = "phase-amplitude coupling"
    _band_arguments = ("phase_bands", "amplitude_bands")
    _table = PHASE_AMPLITUDE
    _roles = PHASE, ENVELOPE
    _needs_sidebands = True

    def __init__(
        self,
        sfreq: float | None = None,
        *,
        phase_bands: BandSpec = None,
        amplitude_bands: BandSpec = None,
        method: MethodSpec = "modulation_index",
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
        self.phase_bands = phase_bands
        self.amplitude_bands = amplitude_bands
        self.method = method
        self.n_bins = n_bins
        self.filter_bank = filter_bank
        self.channel_pairs = channel_pairs
        self.ch_names = ch_names
        self.tmin = tmin
        self.tmax = tmax
        self.n_jobs = n_jobs
        self.verbose = verbose
