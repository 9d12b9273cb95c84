"""Cross-frequency coupling features for scikit-learn."""

from . import datasets, decoding, diagnostics, filters, metrics, plot, stats, surrogates
from ._anatomy.tracing import to_long_frame
from ._input.bands import JIRSA_MULLER_BANDS, band_grid
from ._presets import make_cfc_union
from ._utils.doubts import CouplingWarning
from ._version import __version__ as __version__
from .measures._adaptive import AdaptivePhaseAmplitudeCoupling
from .measures._amplitude_amplitude import AmplitudeAmplitudeCoupling
from .measures._amplitude_frequency import AmplitudeFrequencyCoupling
from .measures._band_power import BandPower
from .measures._bicoherence import Bicoherence
from .measures._bispectral_delay import BispectralDelay
from .measures._bispectrum import Bispectrum
from .measures._coherence import Coherence
from .measures._cross_frequency_coherence import CrossFrequencyCoherence
from .measures._cross_frequency_directionality import CrossFrequencyDirectionality
from .measures._driven_autoregression import DrivenAutoregression
from .measures._frequency_frequency import FrequencyFrequencyCoupling
from .measures._harmonic_locking import HarmonicLocking
from .measures._oscillation_triggered import OscillationTriggeredCoupling
from .measures._phase_amplitude import PhaseAmplitudeCoupling
from .measures._phase_frequency import PhaseFrequencyCoupling
from .measures._phase_phase import PhasePhaseCoupling
from .measures._waveform_shape import WaveformShape
from .study._measure_study import measure_study
from .study._study import Study
from .wrappers._cleaned import Cleaned
from .wrappers._comodulogram_peak import ComodulogramPeak
from .wrappers._coupling_asymmetry import CouplingAsymmetry
from .wrappers._harmonic_mask import HarmonicMask
from .wrappers._pooled import Pooled
from .wrappers._region_average import RegionAverage
from .wrappers._sliding_window import SlidingWindow
from .wrappers._surrogate_mask import SurrogateMask
from .wrappers._surrogate_score import SurrogateScore

__all__ = [
    "JIRSA_MULLER_BANDS",
    "AdaptivePhaseAmplitudeCoupling",
    "AmplitudeAmplitudeCoupling",
    "AmplitudeFrequencyCoupling",
    "BandPower",
    "Bicoherence",
    "BispectralDelay",
    "Bispectrum",
    "Cleaned",
    "Coherence",
    "ComodulogramPeak",
    "CouplingAsymmetry",
    "CouplingWarning",
    "CrossFrequencyCoherence",
    "CrossFrequencyDirectionality",
    "DrivenAutoregression",
    "FrequencyFrequencyCoupling",
    "HarmonicLocking",
    "HarmonicMask",
    "OscillationTriggeredCoupling",
    "PhaseAmplitudeCoupling",
    "PhaseFrequencyCoupling",
    "PhasePhaseCoupling",
    "Pooled",
    "RegionAverage",
    "SlidingWindow",
    "Study",
    "SurrogateMask",
    "SurrogateScore",
    "WaveformShape",
    "band_grid",
    "datasets",
    "decoding",
    "diagnostics",
    "filters",
    "make_cfc_union",
    "measure_study",
    "metrics",
    "plot",
    "stats",
    "surrogates",
    "to_long_frame",
]
