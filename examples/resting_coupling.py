"""Look for two published couplings with eyes open and closed.

Jirsa & Müller (2013) found delta-alpha coupling between frontal and occipital sites, asymmetric and
mostly stronger with the eyes closed. Osipova et al. (2008) found, in MEG, that gamma power follows
the phase of posterior alpha with the eyes closed.
"""

import warnings

import matplotlib.pyplot as plt
import numpy as np
from scipy import stats
from shared import eyes_from_command_line, save, subject_means

import sklearn_cfc as cfc
from sklearn_cfc.plot import ComodulogramDisplay, ConnectionDisplay, TopomapDisplay

data, arguments = eyes_from_command_line(__doc__)
names = {"sfreq": data.sfreq, "ch_names": data.ch_names}
labels, closed = np.array(data.target_names)[data.y], data.y == 1

delta_alpha = cfc.Bicoherence(
    f1_bands=(2, 4), f2_bands="alpha", channel_pairs=[("Fp1", "O2")], **names
)
both_ways = cfc.Bicoherence(
    **{**delta_alpha.get_params(), "channel_pairs": [("Fp1", "O2"), ("O2", "Fp1")]}
)
alpha_gamma = cfc.CrossFrequencyCoherence(
    phase_bands="alpha",
    amplitude_bands=(35, 55),
    envelope="power",
    channel_pairs=[("O2", "O2")],
    **names,
)

print(f"{'':<34}open  closed  p (Wilcoxon)  subjects above surrogates, closed")
for title, measure in [
    ("delta-alpha bicoherence, Fp1 to O2", delta_alpha),
    ("its asymmetry", cfc.CouplingAsymmetry(both_ways)),
    ("alpha-gamma coherence, O2", alpha_gamma),
]:
    means = subject_means(measure.fit_transform(data.X)[:, 0], data)
    with warnings.catch_warnings(
        action="ignore", category=cfc.CouplingWarning
    ):  # "none significant"
        found = [
            cfc.SurrogateMask(measure, random_state=0)
            .fit(data.X[closed & (data.groups == subject)])
            .get_support()[0]
            for subject in np.unique(data.groups)
        ]
    before, after = means.mean(axis=0)
    p = stats.wilcoxon(*means.T).pvalue
    print(f"{title:<34}{before:5.2f} {after:6.2f} {p:10.3f} {sum(found):12} of {len(found)}")

locking = cfc.HarmonicMask(alpha_gamma).fit(data.X[closed]).harmonic_locking_[0]
print(f"\nShare of that gamma band that is harmonics of alpha: {locking:.3f}")

figure, axes = plt.subplots(1, 3, figsize=(13.5, 3.9), layout="constrained")
difference = {"y": labels, "contrast": ("closed", "open")}
ConnectionDisplay.from_estimator(
    delta_alpha.set_params(channel_pairs="between").fit(data.X), data.X, ax=axes[0], **difference
)
TopomapDisplay.from_estimator(
    alpha_gamma.set_params(channel_pairs="within").fit(data.X), data.X, ax=axes[1], **difference
)
alpha_gamma.set_params(
    phase_bands=(4, 16), amplitude_bands=(25, 70), statistic="full", channel_pairs=[("O2", "O2")]
)
ComodulogramDisplay.from_estimator(alpha_gamma.fit(data.X), data.X, ax=axes[2], **difference)
figure.suptitle(data.origin)
save(figure, arguments.figures, "resting_coupling.png")
