"""Phase-frequency coupling."""

from collections.abc import Sequence

from .._utils.docs import document
from .._utils.types import BandSpec, MethodSpec, PairSpec
from ..filters._banks import FilterBank
from ..metrics._methods import PHASE_FREQUENCY
from ._bases.by_method import INSTANT_FREQUENCY, PHASE, MethodMeasure


@document
class PhaseFrequencyCoupling(MethodMeasure):
    r"""How the instantaneous frequency of a fast band depends on the phase of a slow one.

    .. math:: R^2 \text{ of } F = b_0 + b_1 \cos\varphi + b_2 \sin\varphi

    That is the default method, for a slow phase :math:`\varphi` and a fast instantaneous frequency
    :math:`F`. It ranges from 0 to 1.

    Phase slips are repaired as in :func:`sklearn_cfc.metrics.instantaneous_frequency`.

    Parameters
    ----------
    {sfreq}
    phase_bands, frequency_bands : bands, optional
    {bands}
    method : str, function, or list of them, default="glm"
        ``glm``, ``cosine_correlation``, ``normalized_direct``, ``modulation_index`` or
        ``mutual_information`` (or ``corrected_mutual_information``): the phase-amplitude metrics,
        with the frequency in the envelope's place.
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
    PhaseAmplitudeCoupling, sklearn_cfc.metrics.glm, sklearn_cfc.metrics.instantaneous_frequency

    {references: jirsa2013 scheffer2018}

    Examples
    --------
    >>> import sklearn_cfc as cfc
    >>> data = cfc.datasets.make_coupled_oscillators(coupling="phase_frequency", random_state=0)
    >>> measure = cfc.PhaseFrequencyCoupling(
    ...     data.sfreq, phase_bands=(1, 3), frequency_bands=(5, 16), channel_pairs=[(0, 1)]
    ... )
    >>> print(f"{measure.fit_transform(data.X).mean():.1f}")
    0.9
    """

    _name = "pfc"
    _words = "phase-frequency coupling"
    _sources = ("jirsa2013",)
    _band_arguments = ("phase_bands", "frequency_bands")
    _table = PHASE_FREQUENCY
    _roles = PHASE, INSTANT_FREQUENCY
    _needs_sidebands = True

    def __init__(
        self,
        sfreq: float | None = None,
        *,
        phase_bands: BandSpec = None,
        frequency_bands: BandSpec = None,
        method: MethodSpec = "glm",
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
