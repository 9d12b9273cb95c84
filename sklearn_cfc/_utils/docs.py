"""Descriptions of the arguments and attributes that many docstrings share."""

import re
import textwrap
from typing import TypeVar

from .references import REFERENCES

T = TypeVar("T")

_SHARED = {
    "sfreq": """\
sfreq : float, optional
    The sampling rate, in Hz. By default it is read from MNE input.""",
    "bands": """\
    A name (delta, theta, alpha, beta, gamma, high_gamma; slow_oscillation, sigma), a pair
    ``(fmin, fmax)`` in Hz, a list of either, or a dict of name to pair. The default is those of the
    first six that fit under the Nyquist frequency, in the combinations that are well posed for this
    measure.""",
    "user_method": """\

    A function of your own is called as ``function(seed, target)``, with the analytic signals of
    the two bands as complex 1-D arrays, and returns one number. Its ``__name__`` names the
    columns. Surrogates test it on both sides. To be pickled, it must be importable.""",
    "n_bins": """\
n_bins : int, default=18
    The number of bins, for the methods that bin.""",
    "filter_bank": """\
filter_bank : object from sklearn_cfc.filters, optional
    By default ``Butterworth(order=4)``.""",
    "segments": """\
window : float, optional
    The length of a segment, in seconds. By default 1 s, longer if a band is too slow or narrow
    for that, and at most a quarter of the epoch. The value used is kept as ``window_``.
{segment_options}""",
    "segment_arguments": """\
window : float, default=1.0
    The length of a segment, in seconds.
{segment_options}""",
    "segment_options": """\
overlap : float, default=0.5
    The fraction of a segment that the next one shares.
taper : str or tuple, default="hann"
    A window known to ``scipy.signal.get_window``.
n_fft : int, optional
    The number of samples to which segments are padded with zeros. By default they are not.""",
    "channel_pairs": """\
channel_pairs : {"within", "between", "all"} or list of (seed, target), default="within"
    Each channel with itself, the ordered pairs of distinct channels, both, or these pairs, by
    name or index.""",
    "jobs": """\
n_jobs : int, optional
    The number of threads, as in scikit-learn.
verbose : bool, default=False
    Whether to show a progress bar.""",
    "common": """\
ch_names : list of str, optional
    Names for the channels of array input. By default ``ch0``, ``ch1``, ...
tmin, tmax : float, optional
    Filter the whole epoch, but measure only this stretch, both ends included. In seconds on the
    time axis of the Epochs; arrays start at 0.
{jobs}""",
    "attributes": """\
features_ : DataFrame
    A row for each output column.
sfreq_ : float
    The sampling rate.
ch_names_ : list of str
    The channels in use; ``n_features_in_`` is their number.""",
    "wrapper_attributes": """\
estimator_ : transformer
    The fitted clone of ``estimator``.
features_ : DataFrame
    A row for each output column.""",
    "schemes": """\
surrogate_ : str
    The scheme in use, or several joined by ``+``.
surrogates_ : array of str, of shape (n_tested,)
    The scheme of each column of ``estimator_``.""",
    "duration": """\
duration : float or "shortest", optional
    The seconds of good signal to measure in every row, from its start, so that all rows have one
    bias. A measure of segments takes as many as that time would hold unbroken. A row with less is
    measured on what it has, and named in a warning. By default all is measured, with a warning if
    the amounts differ by more than a tenth. ``"shortest"`` takes the least that any training row
    has, without regard to a channel that has lost over half of what its row's best one has.""",
    "duration_attribute": """\
duration_ : float or None
    The seconds that are measured in every row.""",
    "mode": """\
mode : {"zero", "drop"}, default="zero"
    Whether ``transform`` sets the masked columns to 0 (p-values to 1) or removes them.""",
    "size": """\
n_epochs : int
    The number of epochs.
duration : float
    The length of an epoch, in seconds.
sfreq : float
    The sampling rate, in Hz.""",
    "alpha_noise": """\
noise : float
    The standard deviation of the added white noise.
jitter : float
    The fraction by which each period may differ from 100 ms. Every cycle draws its own.""",
    "study": """\
n_subjects : int
    The number of subjects.
n_epochs : int
    The number of epochs of each subject in each condition.
duration : float
    The length of an epoch, in seconds.
sfreq : float
    The sampling rate, in Hz.
{random_state}

Returns
-------
data : Bunch
    ``X`` holds eight channels, in volts. Also ``y``, ``target_names`` and ``groups`` (the
    subjects), and the truth: each subject's ``alpha_frequencies`` and ``gains``, and each
    condition's ``effects``.""",
    "map_arguments": """\
estimator : fitted transformer, FeatureUnion or Pipeline
    With ``X``, a mask shows its estimator's values, and marks those that it keeps.
X : epochs, optional
    What to transform and average.
values : array of shape (n_features,) or (n_epochs, n_features), optional
    In place of ``X``: features at hand, or any vector such as classifier weights.
y, contrast : array of shape (n_epochs,) and a pair of its labels, optional
    Show the mean of ``contrast[0]`` minus that of ``contrast[1]``.
significant : boolean array of shape (n_features,), optional
    The features to mark.
select : dict, optional
    Columns of ``features_`` and the value or values wanted, as ``{"seed_channel": "O1"}``. One
    measure, method and statistic must remain.
label : str, optional
    The label of the colour bar.
ax : matplotlib Axes, optional
    Where to draw. By default in a new figure.
**style
    Passed to ``plot``.""",
    "scalp_parameters": """\
Parameters
----------
table : DataFrame
    Rows of ``features_``, with the columns ``value`` and ``significant``. Rows with the same
    channels are averaged, and count as significant if any of them is.
label : str
    The label of the colour bar.
signed : bool
    Whether to use a diverging colour map around 0.
info : mne.Info, optional
    The sensor positions. By default the channels' names are looked up in the 10-05 system.""",
    "random_state": """\
random_state : int, RandomState or Generator, optional
    Pass an int for the same result every time.""",
    "phase": """\
phase : array of shape (..., n_times)
    The slow phase, in radians, with 0 at the peak.""",
    "slow": """\
slow : complex array of shape (..., n_times)
    The slow band's analytic signal.""",
    "amplitude": """\
amplitude : array of shape (..., n_times)
    The fast band's envelope.""",
    "two_phases": """\
low, high : arrays of shape (..., n_times)
    The slow and the fast phase, in radians.
ratio : (n, m), default=(1, 1)
    Integers: ``(1, 5)`` is five fast cycles in a slow one.""",
    "two_series": """\
x, y : arrays of shape (..., n_times)
    The two series.""",
    "decoding_result": """\
result : Bunch
    summary : str
        What was found, and whether a control explains it.
    design : str
        How ``y`` and ``groups`` were read.
    scores : DataFrame
        A row for each held-out group, and the columns ``power``, ``coupling``, ``both`` and
        ``surrogate``.
    band_shifted : Series
        That control's score for each held-out group.
    mean_scores : Series
        The means of those five, in which each class counts the same however many groups it
        has; and ``chance``, the score of a model without features.
    gain : float
        The mean score of ``both`` minus that of ``power``.
    gain_interval : (float, float)
        Its 95% interval, from Student's t. Folds share training data, so it is approximate.
    pvalue : float
        The larger of two p-values. One is that of the gain, from flipping the signs of the
        groups' gains. The other tests whether the estimator's features follow the labels at
        all, by shuffling the labels as the design allows.
    pvalue_coupling : float
        The same for ``coupling`` against ``chance``. Both p-values are one-sided.
    predictions : DataFrame
        A line for each row: its ``group``, its ``true`` label, and what each of the five models
        predicted while that group was held out. A row that ``cv`` never tests has NaN.
    patterns : DataFrame
        The columns of ``features_``, and ``pattern``: the correlation of each feature with the
        held-out output of the model of coupling. Unlike weights, it is large for the features that
        carry the prediction. Three or more classes have these lines for each ``class``.
    procedure : dict
        What was done, for the Displays and for ``describe_methods``.""",
    "controls": """\
Two controls follow, each on top of the last. *Band-shifted copies* keep the spectrum and each
band's own bursts, and a feature's value in them is subtracted. *Power* then takes the power of
the feature's two bands over their background as covariates, since equal coupling measures
higher where its rhythms stand further above the noise.""",
    "scale": """\
``"auto"`` takes the logarithm of each row for features that grow with the square of the
coupling, such as the modulation index, since those are skewed.
``"log"`` does so for all positive ones. The effect is then a difference
of natural logarithms, and ``exp(effect)`` is a ratio of geometric means.""",
    "corrections": """\
correction : {"max", "cluster", "fdr", "bonferroni"} or None, default="max"
    ``"max"`` compares each feature with the largest statistic of each draw. ``"cluster"`` joins
    features of one measure, method and statistic over neighbouring channels, bands and windows
    where their t passes the uncorrected 5% level, and compares the summed t with the largest such
    sum. A cluster's p-value is not that of its features.
adjacency : matrix, (matrix, ch_names), DataFrame or dict, optional
    Which channels are neighbours, for ``"cluster"``. A bare matrix is in the order of the channels
    in the features. By default scalp sensors are triangulated, from their montage or their names
    in the 10-05 system, and intracranial contacts are joined by distance and along their shaft.
n_permutations : int, default=9999
    The number of draws of the bootstrap. All are used if there are no more than this.""",
    "term_and_contrast": """\
term, contrast : str, optional
    As in those columns of the result's ``features``, such as ``"dose:eyes"`` and ``"20 - 0"``. One
    of each is shown, by default that of the strongest effect.""",
    "result_arguments": """\
result : Bunch
    From :meth:`sklearn_cfc.Study.test` or :func:`sklearn_cfc.stats.compare_conditions`.
{term_and_contrast}
select : dict, optional
    Columns of ``features_`` and the value or values wanted. The map shows one measure, method and
    statistic, by default that of the strongest effect.
alpha : float, default=0.05
    Features with a corrected p of at most this are marked.
ax : matplotlib Axes, optional
    Where to draw. By default in a new figure.
**style
    Passed to ``plot``.""",
    "rate": """\
sfreq : float
    The sampling rate, in Hz.""",
}

#: How the examples in docstrings begin.
_SHARED |= {
    "modulated_arrays": """\
>>> import numpy as np
>>> from sklearn_cfc import metrics
>>> times = np.arange(10_000) / 1000  # 10 s at 1,000 Hz
>>> phase = np.angle(np.exp(2j * np.pi * 6.1 * times))
>>> amplitude = 1 + 0.5 * np.cos(phase)""",
    "locked_arrays": """\
>>> import numpy as np
>>> from sklearn_cfc import metrics
>>> low = 2 * np.pi * 6.1 * np.arange(10_000) / 1000
>>> high = 5 * low + 0.3  # five fast cycles in each slow one""",
    "noise_arrays": """\
>>> import numpy as np
>>> import sklearn_cfc as cfc
>>> x = np.random.default_rng(0).standard_normal((4, 2, 2000))  # epochs, channels, times""",
    "modulated_epochs": """\
>>> import sklearn_cfc as cfc
>>> data = cfc.datasets.make_phase_amplitude(random_state=0)  # 6 Hz modulates 80 Hz""",
    "modulated_measure": """\
{modulated_epochs}
>>> pac = cfc.PhaseAmplitudeCoupling(500, phase_bands="theta", amplitude_bands=(60, 100))""",
    "sawtooth_epochs": """\
>>> import sklearn_cfc as cfc
>>> data = cfc.datasets.make_sawtooth(duration=60, random_state=0)  # one wave, at 10 Hz""",
    "drug_study": """\
>>> import tempfile
>>> import sklearn_cfc as cfc
>>> folder = tempfile.TemporaryDirectory()
>>> visits = cfc.datasets.make_drug_study(folder.name, 6, duration=20, tidy=True, random_state=0)
>>> pac = cfc.PhaseAmplitudeCoupling(phase_bands="theta", amplitude_bands=(32, 48))
>>> study = cfc.measure_study(cfc.Pooled(pac), visits["file"], visits, groups="subject")
>>> folder.cleanup()""",
    "study_epochs": """\
>>> import sklearn_cfc as cfc
>>> data = cfc.datasets.make_eyes_open_closed(random_state=0)
>>> pac = cfc.PhaseAmplitudeCoupling(
...     data.sfreq, phase_bands="alpha", amplitude_bands=(35, 70), ch_names=data.ch_names
... )""",
}


def document(target: T) -> T:
    """Fill in each docstring line of the form ``{key}`` or ``{references: key key}``."""
    target.__doc__ = _fill(target.__doc__ or "")
    return target


def _fill(text: str) -> str:
    def replacement(line: re.Match[str]) -> str:
        indent, key, sources = line.groups()
        if key != "references":
            return textwrap.indent(_fill(_SHARED[key]), indent)
        entries = [f"- {REFERENCES[source].full}" for source in sources.split()]
        return textwrap.indent("\n".join(["References", "----------", *entries]), indent)

    return re.sub(r"^( *)\{(\w+)(?:: ([\w ]+))?\}$", replacement, text, flags=re.MULTILINE)
