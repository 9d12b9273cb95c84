"""PhysioNet's resting EEG with eyes open and closed, through MNE's downloader."""

import os
from collections.abc import Iterable
from importlib import resources
from pathlib import Path
from typing import Any

import numpy as np
from sklearn.utils import Bunch

from .._input.positions import standard_montage
from .._utils.checks import (
    check_count,
    check_flag,
    check_real,
    check_unique,
    require,
    with_plain_scalars,
)
from .._utils.docs import document
from .._utils.references import REFERENCES
from .._utils.types import Array
from ._cache import CachedFile

_ADDRESS = "https://physionet.org/files/eegmmidb/1.0.0/"
FOLDER = "MNE-eegbci-data/files/eegmmidb/1.0.0"  # in which MNE keeps the files
_RUNS = {"open": 1, "closed": 2}
_N_SUBJECTS = 109
_SFREQ = 160.0

_DESCRIPTION = f"""\
Resting EEG with eyes open (0) and closed (1): the two baseline runs of PhysioNet's EEG Motor
Movement/Imagery Dataset. Each subject has one minute of each, in 64 channels at 160 Hz, in volts.
The eyes were always open first. Nothing has been cleaned: there are blinks, and mains at 60 Hz.

Licence: Open Data Commons Attribution License 1.0 (ODC-By). If you use the data, cite:

{REFERENCES["schalk2004"].full}
{REFERENCES["goldberger2000"].full}
"""


@with_plain_scalars
@document
def fetch_eyes_open_closed(
    *,
    subjects: Iterable[int] | int = range(1, 11),
    duration: float = 10,
    data_home: str | os.PathLike[str] | None = None,
    download_if_missing: bool = True,
) -> Bunch:
    """Load real resting EEG with eyes open (0) and closed (1), from PhysioNet. It needs MNE.

    Each subject has one minute of each, in 64 channels at 160 Hz, and takes 2.6 MB. The licence is
    ODC-By, and ``DESCR`` says whom to cite. Each file's checksum is verified at every call.

    Parameters
    ----------
    subjects : int or list of int, default=range(1, 11)
        Which subjects to load, by their numbers from 1 to 109.
    duration : float, default=10
        The length of an epoch, in seconds. The zeros that pad each file's end are left out.
    data_home : path, optional
        The folder of the cache. By default it is MNE's, usually ``~/mne_data``.
    download_if_missing : bool, default=True
        Whether to download files that are missing or damaged.

    Returns
    -------
    data : Bunch
        ``X`` of shape (n_epochs, 64, n_times), in volts; ``y``, ``target_names`` and ``groups``
        (the subjects' numbers); ``sfreq``, ``ch_names``, MNE's ``info`` with the electrodes'
        positions, and ``DESCR``.

    Raises
    ------
    OSError
        If a file is not in the cache, or is damaged, and cannot be downloaded.

    See Also
    --------
    make_eyes_open_closed, fetch_rat_lfp

    {references: schalk2004 goldberger2000}

    Examples
    --------
    >>> import sklearn_cfc as cfc
    >>> data = cfc.datasets.fetch_eyes_open_closed(subjects=[1, 2])
    >>> print(data.X.shape, data.target_names)
    (24, 64, 1600) ['open', 'closed']
    """
    listed = list(subjects) if isinstance(subjects, Iterable) else [subjects]
    numbers = [check_count(subject, "subjects", 1, _N_SUBJECTS) for subject in listed]
    if not numbers:
        raise ValueError("subjects is empty. Name at least one, from 1 to 109.")
    check_unique(numbers, "subjects")
    n_times = round(check_real(duration, "duration", 1 / _SFREQ) * _SFREQ)
    may_download = check_flag(download_if_missing, "download_if_missing")
    mne = require("mne", "mne")
    if data_home is None:
        data_home = mne.get_config("MNE_DATASETS_EEGBCI_PATH", mne.get_config("MNE_DATA"))
    home = Path(data_home or "~/mne_data").expanduser()

    epochs = []
    labels = []
    groups = []
    for subject in numbers:
        for label, run in enumerate(_RUNS.values()):
            raw = read_baseline(_fetch_run(subject, run, home, may_download))
            epochs.append(cut_epochs(raw.get_data(), n_times))
            labels += [label] * len(epochs[-1])
            groups += [subject] * len(epochs[-1])
    return Bunch(
        X=np.concatenate(epochs),
        y=np.array(labels),
        groups=np.array(groups),
        sfreq=_SFREQ,
        ch_names=raw.ch_names,
        target_names=list(_RUNS),
        info=mne.create_info(raw.ch_names, _SFREQ, "eeg").set_montage(standard_montage()),
        DESCR=_DESCRIPTION,
    )


def _fetch_run(subject: int, run: int, home: Path, may_download: bool) -> Path:
    name = f"S{subject:03}/S{subject:03}R{run:02}.edf"
    registry = resources.files("mne").joinpath("data", "eegbci_checksums.txt").read_text("utf-8")
    checksums = dict(line.split() for line in registry.splitlines() if line.strip())

    def download() -> None:
        eegbci = require("mne.datasets.eegbci", "mne")
        options = {"force_update": True, "update_path": False, "verbose": "error"}
        eegbci.load_data(subject, run, path=home, base_url=_ADDRESS, **options)

    cached = CachedFile(home / FOLDER / name, _ADDRESS + name, checksums[name])
    return cached.ensure(download if may_download else None)


def read_baseline(path: Path) -> Any:
    """Return a file's ``Raw``, at 160 Hz and with the usual spelling of its channels' names."""
    mne = require("mne", "mne")
    raw = mne.io.read_raw_edf(path, preload=True, verbose="error")
    mne.datasets.eegbci.standardize(raw)
    return raw if raw.info["sfreq"] == _SFREQ else raw.resample(_SFREQ, verbose="error")


def cut_epochs(samples: Array, n_times: int) -> Array:
    """Cut (n_channels, n_samples), without the zeros at its end, into whole epochs."""
    n_recorded = np.flatnonzero(samples.any(axis=0))[-1] + 1
    n_epochs = n_recorded // n_times
    if not n_epochs:
        raise ValueError(
            f"duration={n_times / _SFREQ:g} s is longer than a recording of "
            f"{n_recorded / _SFREQ:g} s."
        )
    return samples[:, : n_epochs * n_times].reshape(len(samples), n_epochs, n_times).swapaxes(0, 1)
