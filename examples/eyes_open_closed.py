"""Which couplings differ between open and closed eyes, and do they tell more than power?"""

import textwrap

import numpy as np
import pandas as pd
from shared import eyes_from_command_line, report

import sklearn_cfc as cfc

data, _ = eyes_from_command_line(__doc__, n_subjects=16, duration=4)
table = pd.DataFrame({"subject": data.groups, "eyes": np.array(data.target_names)[data.y]})
union = cfc.make_cfc_union(data.sfreq, ch_names=data.ch_names, preset="full")
study = cfc.measure_study(cfc.Cleaned(union), data.X, table, groups="subject")

print("Which couplings differ?")
for paragraph in study.test("eyes", random_state=0).summary.split("\n\n"):
    print(textwrap.fill(paragraph, 100), end="\n\n")
report("Balanced accuracy in held-out subjects", study.decode("eyes", random_state=0))
