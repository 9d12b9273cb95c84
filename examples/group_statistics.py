"""Group statistics on coupling: MNE's cluster permutation test, and a repeated-measures ANOVA.

The unit is the subject, never the epoch: each subject gives one mean for each condition.
"""

import matplotlib.pyplot as plt
import mne
import numpy as np
from shared import eyes_from_command_line, save, subject_means

import sklearn_cfc as cfc
from sklearn_cfc.plot import ComodulogramDisplay

data, arguments = eyes_from_command_line(__doc__)
names = {"sfreq": data.sfreq, "ch_names": data.ch_names}
regions = {"frontal": ["Fp1", "Fp2"], "occipital": ["O1", "O2"]}

# Where in the occipital bicoherence map do closed eyes differ from open ones?
bicoherence = cfc.Bicoherence(f1_bands=(2, 26), f2_bands=(2, 26), statistic="full", **names)
occipital = cfc.RegionAverage(bicoherence, regions={"occipital": regions["occipital"]})
means = subject_means(occipital.fit_transform(data.X), data)
differences = (means[:, 1] - means[:, 0]).reshape(len(means), 25, 25)
_, clusters, pvalues, _ = mne.stats.permutation_cluster_1samp_test(
    differences,
    exclude=np.tril(np.ones((25, 25), bool), -1),  # the mirror image of the other half
    out_type="mask",
    n_permutations=4096,  # every sign flip, for up to 12 subjects
    verbose="error",
)
print(f"Significant clusters: {np.sum(pvalues <= 0.05)}; smallest p {min(pvalues, default=1):.3f}")
significant = sum((c for c, p in zip(clusters, pvalues) if p <= 0.05), np.zeros((25, 25)))

# Does the effect on alpha's own bicoherence depend on the region?
alpha = cfc.RegionAverage(
    cfc.Bicoherence(f1_bands="alpha", f2_bands="alpha", **names), regions=regions
)
cells = subject_means(alpha.fit_transform(data.X), data)  # subjects, eyes, regions
print("\nRepeated-measures ANOVA of alpha-alpha bicoherence")
for effect, f, p in zip(
    ("eyes", "region", "eyes x region"), *mne.stats.f_mway_rm(cells.reshape(len(cells), 4), [2, 2])
):
    print(f"  {effect:<15}F(1, {len(cells) - 1}) = {f:6.2f}, p = {p:.2g}")

figure, (left, right) = plt.subplots(1, 2, figsize=(9.5, 4), layout="constrained")
ComodulogramDisplay.from_estimator(
    occipital,
    values=differences.mean(axis=0).ravel(),
    significant=(significant + significant.T).ravel(),
    label="Bicoherence, closed less open",
    ax=left,
)
left.set_title("Occipital; clusters with p \N{LESS-THAN OR EQUAL TO} 0.05 outlined")
for index, region in enumerate(regions):
    right.plot([2 * index, 2 * index + 1], cells[:, :, index].T, "o-", color=f"C{index}", alpha=0.6)
    right.lines[-1].set_label(region)
right.set(
    xticks=range(4),
    xticklabels=2 * data.target_names,
    xlabel="Eyes",
    ylabel="Alpha-alpha bicoherence",
    title="Each subject",
)
right.legend(frameon=False)
figure.suptitle(data.origin)
save(figure, arguments.figures, "group_statistics.png")
