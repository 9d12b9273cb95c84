"""What the examples share: reading the real recordings, the classifier, and saving figures.

The baselines with eyes open and closed are from PhysioNet's EEG Motor Movement/Imagery data (Schalk
et al. 2004, ODC-By). MNE is needed only to read them.
"""

import argparse
import re
import textwrap
import warnings
from pathlib import Path

import numpy as np
import pandas as pd
from sklearn.linear_model import LogisticRegression
from sklearn.pipeline import make_pipeline
from sklearn.preprocessing import StandardScaler
from sklearn.utils import Bunch

from sklearn_cfc.datasets import fetch_eyes_open_closed, make_eyes_open_closed

TEN_TWENTY = "Fp1 Fp2 F7 F3 Fz F4 F8 T7 C3 Cz C4 T8 P7 P3 Pz P4 P8 O1 O2".split()  # noqa: SIM905


def read_baselines(paths):
    """Cut files named like S001R01.edf (open) and S001R02.edf (closed) into 10 s epochs."""
    import mne

    recordings = []
    y = []
    groups = []
    for path in sorted(map(Path, paths)):
        if not (name := re.fullmatch(r"S(\d+)R0([12])\.edf", path.name, re.IGNORECASE)):
            continue
        raw = mne.io.read_raw_edf(path, preload=True, verbose="error")
        mne.datasets.eegbci.standardize(raw)
        raw.pick(TEN_TWENTY).resample(160, verbose="error")
        # Whole epochs end at 60 s, before the zero padding of the last second.
        epochs = mne.make_fixed_length_epochs(raw, duration=10, preload=True, verbose="error")
        recordings.append(epochs.get_data(copy=False))
        y += [int(name[2]) - 1] * len(epochs)
        groups += [int(name[1])] * len(epochs)
    if len(set(groups)) < 2 or len(set(y)) < 2:
        raise SystemExit("Need files like S001R01.edf and S001R02.edf for two or more subjects.")
    return Bunch(
        X=np.concatenate(recordings),
        y=np.array(y),
        groups=np.array(groups),
        sfreq=160.0,
        ch_names=TEN_TWENTY,
        target_names=["open", "closed"],
    )


def show_each_cause_once():
    """A script runs many analyses of one data set, and each would warn of the same faults."""
    show = warnings.showwarning
    shown = set()

    def show_if_new(message, *details):
        cause = tuple(str(message).split()[:3])
        if cause not in shown:
            shown.add(cause)
            show(message, *details)

    warnings.showwarning = show_if_new


def make_parser(description):
    parser = argparse.ArgumentParser(description=description)
    parser.add_argument("--figures", type=Path, default="figures", help="where to save figures")
    return parser


def eyes_from_command_line(description, **simulated):
    """Return the eyes-open and eyes-closed data that the command line asks for, and its options."""
    parser = make_parser(description)
    source = parser.add_mutually_exclusive_group()
    source.add_argument(
        "folder", nargs="?", type=Path, help="a folder of baseline EDF files, or eyes.npz"
    )
    source.add_argument(
        "--download",
        nargs="?",
        const=10,
        type=int,
        metavar="N",
        help="fetch N subjects (10) through MNE",
    )
    arguments = parser.parse_args()
    show_each_cause_once()
    origin = "PhysioNet (Schalk et al. 2004)"
    if arguments.download:
        data = fetch_eyes_open_closed(subjects=range(1, arguments.download + 1))
        data.X = data.X[:, [data.ch_names.index(name) for name in TEN_TWENTY]]
        data.ch_names = TEN_TWENTY
        del data["info"]
    elif arguments.folder and arguments.folder.suffix == ".npz":
        data, origin = read_labelled(arguments.folder), "Eyes open and closed (Mumtaz et al. 2016)"
        data.target_names, data.y = ["open", "closed"], (data.y == "closed").astype(int)
    elif arguments.folder:
        data = read_baselines(arguments.folder.rglob("*"))
    else:
        data, origin = make_eyes_open_closed(random_state=0, **simulated), "Simulated"
    return announce(data, origin), arguments


def read_labelled(path):
    """Read an .npz file with X, y, groups, sfreq and ch_names."""
    with np.load(path) as file:
        return Bunch(
            **{**file, "sfreq": float(file["sfreq"]), "ch_names": file["ch_names"].tolist()}
        )


def announce(data, origin):
    n_subjects, (n_epochs, n_channels, _) = len(set(data.groups)), data.X.shape
    print(f"{origin}: {n_subjects} subjects, {n_epochs} epochs, {n_channels} channel(s)\n")
    return Bunch(**data, origin=origin)


def make_classifier():
    return make_pipeline(
        StandardScaler(), LogisticRegression(class_weight="balanced", max_iter=1000)
    )


def by_recording(data):
    """Return the epochs of each subject in each condition, with their label and their subject."""
    rows = pd.DataFrame({"subject": data.groups, "label": data.y})
    cells = rows.drop_duplicates()
    recordings = [data.X[(rows == cell).all(axis=1)] for _, cell in cells.iterrows()]
    return recordings, cells["label"].to_numpy(), cells["subject"].to_numpy()


def subject_means(features, data):
    """Return each subject's mean features in each condition: (n_subjects, n_conditions, ...)."""
    return np.array(
        [
            [
                features[(data.groups == subject) & (data.y == label)].mean(axis=0)
                for label in np.unique(data.y)
            ]
            for subject in np.unique(data.groups)
        ]
    )


def report(title, result):
    print(title)
    for name, score in result.mean_scores.items():
        print(f"  {name:<13}{score:5.2f}")
    print(textwrap.fill(result.summary, 100), end="\n\n")


def save(figure, folder, name):
    folder.mkdir(parents=True, exist_ok=True)
    figure.savefig(folder / name, dpi=130, bbox_inches="tight")
    print(f"\nSaved {folder / name}")
