"""Which couplings differ between closed and open eyes, and is it really coupling?

The unit is the subject, never the epoch: each subject gives one mean for each condition.
"""

import textwrap

import matplotlib.pyplot as plt
import numpy as np
from shared import eyes_from_command_line, save

import sklearn_cfc as cfc

data, arguments = eyes_from_command_line(__doc__)
eyes = np.array(data.target_names)[data.y]

bicoherence = cfc.Bicoherence(
    data.sfreq,
    f1_bands=(2, 26),
    f2_bands=(2, 26),
    statistic="full",
    channel_pairs=[("O1", "O1"), ("O2", "O2")],
    ch_names=data.ch_names,
)
occipital = cfc.RegionAverage(cfc.Cleaned(bicoherence), regions={"occipital": ["O1", "O2"]})
result = cfc.stats.compare_conditions(
    occipital,
    data.X,
    eyes,
    groups=data.groups,
    contrast=("closed", "open"),
    correction="cluster",
    random_state=0,
)
table = result.features
print(textwrap.fill(result.summary, 100))
print(
    f"\nFeatures in clusters: {sum(table['cluster'] >= 0)}; smallest p {table['pvalue'].min():.3f}"
)

figure, (left, right) = plt.subplots(
    1, 2, figsize=(13, 4), width_ratios=[4, 5], layout="constrained"
)
cfc.plot.ComodulogramDisplay.from_result(result, ax=left)
left.set_title("O1 and O2; the significant cluster is outlined")
cfc.plot.EffectDisplay(result, n_strongest=8).plot(ax=right)
figure.suptitle(data.origin)
save(figure, arguments.figures, "group_statistics.png")
