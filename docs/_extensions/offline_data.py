"""Let the examples use the recordings that are at hand, and keep them from downloading any.

The recordings come from the folder that ``CFC_DATA`` names, or else from the fetchers' own caches.
Where there are none, each example falls back on simulated data, and says so in its figure.
"""

import os
import shutil
import warnings
from pathlib import Path

from sklearn_cfc.datasets._cache import CachedFile
from sklearn_cfc.datasets._physionet import FOLDER

ROOT = Path(__file__).resolve().parents[2]


def lay_out_as_cache(recordings, cache):
    """Copy the recordings to where the fetchers look for them."""
    for path in recordings.glob("eegmmidb/*.edf"):
        subject_folder = cache / FOLDER / path.name[:4]
        subject_folder.mkdir(parents=True, exist_ok=True)
        shutil.copyfile(path, subject_folder / path.name)
    for name in "LFP-1.mat", "sample_data_2.npy":
        shutil.copyfile(recordings / "lfp" / name, cache / name)


def setup(app):
    recordings = Path(os.environ.get("CFC_DATA", ROOT.parent / "shared" / "data"))
    if recordings.is_dir():
        cache = Path(app.outdir).parent / "recordings"
        lay_out_as_cache(recordings, cache)
        os.environ["MNE_DATASETS_EEGBCI_PATH"] = os.environ["SCIKIT_LEARN_DATA"] = str(cache)

    ensure = CachedFile.ensure
    CachedFile.ensure = lambda file, download: ensure(file, None)
    # A warning in an example's output is shown without the path of the file.
    warnings.formatwarning = lambda message, kind, *_: f"{kind.__name__}: {message}\n"
    return {"parallel_read_safe": True}
