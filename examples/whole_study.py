"""Measure a study from its files, decode it, and do so again from the cache.

By default a drug study is simulated and written to disk, and the dose is decoded. Given a folder of
PhysioNet's baseline runs (SxxxR01.edf with open eyes, SxxxR02.edf with closed ones), the eyes are.
"""

import tempfile
import time
from pathlib import Path

import pandas as pd
from shared import make_parser

import sklearn_cfc as cfc

parser = make_parser(__doc__)
parser.add_argument("folder", nargs="?", type=Path, help="with the EDF files")
folder = parser.parse_args().folder
scratch = tempfile.TemporaryDirectory()

if folder is None:
    table = cfc.datasets.make_drug_study(scratch.name, random_state=0)
    target = "dose"
    measure = cfc.PhaseAmplitudeCoupling(phase_bands="theta", amplitude_bands=(32, 48))
else:
    files = sorted(folder.glob("S???R0[12].edf"))
    table = pd.DataFrame({"file": files, "subject": [file.name[:4] for file in files]})
    table["eyes"] = ["open" if file.stem.endswith("1") else "closed" for file in files]
    target = "eyes"
    measure = cfc.RegionAverage(cfc.WaveformShape())
features = cfc.Pooled(cfc.Cleaned(measure), duration=45)

for run in "First run", "From the cache":
    start = time.perf_counter()
    study = cfc.measure_study(features, table["file"], table, groups="subject", memory=scratch.name)
    print(f"{run}: {time.perf_counter() - start:.1f} s")
    print(study.decode(target, random_state=0).summary, end="\n\n")
print(study)
scratch.cleanup()
