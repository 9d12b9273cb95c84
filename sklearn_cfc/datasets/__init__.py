"""Two real recordings (``fetch_*``), and simulated signals whose coupling is known (``make_*``).

Each function returns a ``Bunch`` with ``X`` of shape (n_epochs, n_channels, n_times), ``sfreq``,
``ch_names``, and the ground truth or the labels.
"""

from ._drug_study import make_drug_study
from ._hippocampus import fetch_hippocampus, fetch_rat_lfp
from ._modulated import make_alpha_gamma, make_nested_bursts, make_phase_amplitude
from ._oscillators import make_coupled_oscillators
from ._physionet import fetch_eyes_open_closed
from ._studies import make_drug_dose, make_eyes_open_closed
from ._uncoupled import make_uncoupled
from ._waveforms import make_gamma_bursts, make_sawtooth, make_sharp_edges

__all__ = [
    "fetch_eyes_open_closed",
    "fetch_hippocampus",
    "fetch_rat_lfp",
    "make_alpha_gamma",
    "make_coupled_oscillators",
    "make_drug_dose",
    "make_drug_study",
    "make_eyes_open_closed",
    "make_gamma_bursts",
    "make_nested_bursts",
    "make_phase_amplitude",
    "make_sawtooth",
    "make_sharp_edges",
    "make_uncoupled",
]
