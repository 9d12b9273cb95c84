"""A recording from a rat's hippocampus, and a textbook's simulation of one."""

import os
from pathlib import Path

import numpy as np
from scipy import io
from sklearn.datasets import fetch_file
from sklearn.utils import Bunch

from .._utils.checks import check_flag
from .._utils.docs import document
from ._cache import CachedFile

_NAME = "LFP-1.mat"
_ADDRESS = (
    "https://raw.githubusercontent.com/Mark-Kramer/Case-Studies-Python/"
    f"060e67e81096b900773e2166910c5f3aca6365f8/matfiles/{_NAME}"
)
_SHA256 = "8661eafc55ef144d761d0d7eda7afdc5679d66dcb150929081da6fa70849e9f7"

_DESCRIPTION = """\
One channel, 100 s at 1,000 Hz, in which the phase at 6 Hz strongly modulates the amplitude at
100 Hz. Its textbook presents it as a rat's hippocampus, but it is almost certainly simulated:
outside those two peaks it is white noise. Do not cite it as a recording.

Licence: MIT. If you use the data, credit Kramer & Eden, Case Studies in Neural Data Analysis,
https://github.com/Mark-Kramer/Case-Studies-Python
"""

_RAT_NAME = "sample_data_2.npy"
_RAT_ADDRESS = (
    "https://raw.githubusercontent.com/neurodsp-tools/neurodsp/"
    f"dfd40f09952e1fbc784949ad9b328758a5ecaaa2/data/{_RAT_NAME}"
)
_RAT_SHA256 = "2be01989165a77bf29b7a13a5a52f0e3b3b40d3a38baddb1a3b49b20178f6443"

_RAT_DESCRIPTION = """\
The local field potential of a rat's hippocampus: one channel, 150 s at 1,000 Hz, in the integer
units in which it was stored. Its theta rhythm is asymmetric, and so has harmonics. The phase of
theta also modulates the amplitude of gamma.

It is from the data set hc-2 of CRCNS (crcns.org), as distributed by neurodsp under the licence
Apache-2.0. If you use it, credit both, and the paper that neurodsp cites for it:
https://doi.org/10.1038/nn.2894
"""


@document
def fetch_rat_lfp(
    *, data_home: str | os.PathLike[str] | None = None, download_if_missing: bool = True
) -> Bunch:
    """Load 150 s of real field potential from a rat's hippocampus, with theta-gamma coupling.

    The recording is from the data set hc-2 of CRCNS, as neurodsp distributes it under the licence
    Apache-2.0. It takes 0.3 MB, and its checksum is verified at every call.

    Parameters
    ----------
    data_home : path, optional
        The folder in which ``sample_data_2.npy`` is kept. By default it is scikit-learn's, usually
        ``~/scikit_learn_data``.
    download_if_missing : bool, default=True
        Whether to download the file if it is missing or damaged.

    Returns
    -------
    data : Bunch
        ``X`` of shape (1, 1, 150000), ``sfreq``, ``ch_names`` and ``DESCR``.

    Raises
    ------
    OSError
        If the file is not in the cache, or is damaged, and cannot be downloaded.

    See Also
    --------
    make_phase_amplitude, fetch_eyes_open_closed

    Examples
    --------
    >>> import sklearn_cfc as cfc
    >>> data = cfc.datasets.fetch_rat_lfp()
    >>> print(data.X.shape, data.sfreq)
    (1, 1, 150000) 1000.0
    """
    path = _fetch(_RAT_NAME, _RAT_ADDRESS, _RAT_SHA256, data_home, download_if_missing)
    samples = np.load(path).astype(np.float64).reshape(1, 1, -1)
    return Bunch(X=samples, sfreq=1000.0, ch_names=["LFP"], DESCR=_RAT_DESCRIPTION)


@document
def fetch_hippocampus(
    *, data_home: str | os.PathLike[str] | None = None, download_if_missing: bool = True
) -> Bunch:
    """Load a textbook's trace with strong coupling, which is almost certainly simulated.

    Kramer & Eden's *Case Studies in Neural Data Analysis* (MIT licence) presents it as a rat's
    hippocampus. But outside its peaks at 6 and 100 Hz it is white noise, as no field potential is.
    For a real recording, take :func:`fetch_rat_lfp`. The file takes 1 MB, and its checksum is
    verified at every call.

    Parameters
    ----------
    data_home : path, optional
        The folder in which ``LFP-1.mat`` is kept. By default it is scikit-learn's, usually
        ``~/scikit_learn_data``.
    download_if_missing : bool, default=True
        Whether to download the file if it is missing or damaged.

    Returns
    -------
    data : Bunch
        ``X`` of shape (1, 1, 100000), ``sfreq``, ``ch_names`` and ``DESCR``.

    Raises
    ------
    OSError
        If the file is not in the cache, or is damaged, and cannot be downloaded.

    See Also
    --------
    fetch_rat_lfp, make_phase_amplitude, fetch_eyes_open_closed

    Examples
    --------
    >>> import sklearn_cfc as cfc
    >>> data = cfc.datasets.fetch_hippocampus()
    >>> print(data.X.shape, data.sfreq)
    (1, 1, 100000) 1000.0
    """
    path = _fetch(_NAME, _ADDRESS, _SHA256, data_home, download_if_missing)
    samples = np.asarray(io.loadmat(path)["LFP"], np.float64)
    return Bunch(X=samples.reshape(1, 1, -1), sfreq=1000.0, ch_names=["LFP"], DESCR=_DESCRIPTION)


def _fetch(
    name: str,
    address: str,
    sha256: str,
    data_home: str | os.PathLike[str] | None,
    download_if_missing: bool,
) -> Path:
    may_download = check_flag(download_if_missing, "download_if_missing")
    if data_home is None:  # as get_data_home has it, which would also try to make the folder
        data_home = os.environ.get("SCIKIT_LEARN_DATA", "~/scikit_learn_data")
    home = Path(data_home).expanduser()

    def download() -> None:
        fetch_file(address, home, name, sha256, n_retries=0)

    return CachedFile(home / name, address, sha256).ensure(download if may_download else None)
