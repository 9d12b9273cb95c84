"""A simulated crossover study, written to disk as a lab would have it."""

import os
from pathlib import Path
from typing import Any, NamedTuple

import numpy as np
import pandas as pd

from .._input.positions import standard_montage
from .._utils.checks import check_count, check_flag, check_rng, require, with_plain_scalars
from .._utils.docs import document
from .._utils.types import Array, Seed
from ._signals import Rng, band_noise, jittered_phase, pink_noise, time_axis

_DOSES = 0, 10, 20
_CHANNELS = ["Fp1", "Fp2", "C3", "C4", "P3", "P4", "O1", "O2"]
_POSTERIOR = np.array([0, 0, 0.1, 0.1, 0.8, 0.8, 1, 1])[:, np.newaxis]
_FRONTAL = np.array([1, 1, 0.2, 0.2, 0.08, 0.08, 0.03, 0.03])[:, np.newaxis]
_LABEL = "Simulated by sklearn_cfc.datasets.make_drug_study"


class _Traits(NamedTuple):
    """Factors around 1 in which subjects, and less so their visits, differ."""

    gain: float
    theta: float
    alpha: float
    gamma: float
    depth: float


@with_plain_scalars
@document
def make_drug_study(
    folder: str | os.PathLike[str],
    n_subjects: int = 12,
    *,
    duration: float = 60.0,
    sfreq: float = 200.0,
    tidy: bool = False,
    random_state: Seed = None,
) -> pd.DataFrame:
    """Write a simulated crossover of three doses, with eyes open and closed. Not recordings.

    Each subject takes 0, 10 and 20 mg on three visits, in an order that is balanced over subjects.
    At the back of the head, the phase of theta (6 Hz) modulates gamma (40 Hz) more deeply with the
    dose, and twice as much so with closed eyes. The power of both rhythms stays the same. Closing
    the eyes also doubles alpha. This needs MNE.

    Parameters
    ----------
    folder : path
        Where to write a FIF file for each recording, and the table as ``visits.csv``. Files that
        this function did not write are never replaced.
    n_subjects : int
        The number of subjects.
    duration : float
        The length of a recording, in seconds.
    sfreq : float
        The sampling rate, in Hz.
    tidy : bool, default=False
        By default the study has the faults of a real one. The second subject misses the last visit.
        Every fourth visit has a noisy channel that is marked bad. There are mains at 50 Hz, short
        bursts of muscle, and blinks while the eyes are open. ``True`` leaves all of that out.
    {random_state}

    Returns
    -------
    visits : DataFrame
        A line for each recording: ``file``, ``subject``, ``dose``, ``eyes`` and ``visit``.

    See Also
    --------
    sklearn_cfc.measure_study, make_drug_dose

    Examples
    --------
    {drug_study}
    >>> print(visits.columns.tolist(), len(visits))
    ['file', 'subject', 'dose', 'eyes', 'visit'] 36
    """
    mne = require("mne", "mne")
    rng = check_rng(random_state)
    times = time_axis(1, duration, sfreq, 50)
    is_tidy = check_flag(tidy, "tidy")
    folder = Path(folder).expanduser().absolute()
    visits = _plan_visits(folder, check_count(n_subjects, "n_subjects"), is_tidy)
    _refuse_to_replace(mne, folder, visits)
    folder.mkdir(parents=True, exist_ok=True)
    info = mne.create_info(_CHANNELS, sfreq, "eeg").set_montage(standard_montage())
    info["description"] = _LABEL

    of_subject = {name: rng.lognormal(0, 0.2, 5) for name in visits["subject"].unique()}
    for number, (_, visit) in enumerate(visits.groupby(["subject", "visit"])):
        traits = _Traits(*of_subject[visit["subject"].iloc[0]] * rng.lognormal(0, 0.06, 5))
        bad = rng.randint(2, len(_CHANNELS)) if number % 4 == 3 and not is_tidy else None
        for line in visit.itertuples():
            samples = _brain(traits, line.dose, line.eyes == "closed", times, sfreq, rng)
            if not is_tidy:
                samples += _artefacts(line.eyes == "open", bad, times, sfreq, rng)
            raw = mne.io.RawArray(1e-5 * traits.gain * samples, info.copy(), verbose="error")
            raw.info["bads"] = [] if bad is None else [_CHANNELS[bad]]
            raw.save(line.file, overwrite=True, verbose="error")
    visits.to_csv(folder / "visits.csv", index=False)
    return visits


def _plan_visits(folder: Path, n_subjects: int, is_tidy: bool) -> pd.DataFrame:
    lines = []
    for number in range(n_subjects):
        subject = f"sub-{number + 1:02}"
        order = np.roll(_DOSES if number % 2 else _DOSES[::-1], number // 2).tolist()
        for visit, dose in enumerate(order if is_tidy or number != 1 else order[:-1], 1):
            for eyes in "open", "closed":
                file = folder / f"{subject}_visit-{visit}_eyes-{eyes}_raw.fif"
                lines.append((str(file), subject, dose, eyes, visit))
    return pd.DataFrame(lines, columns=["file", "subject", "dose", "eyes", "visit"])


def _refuse_to_replace(mne: Any, folder: Path, visits: pd.DataFrame) -> None:
    def is_ours(file: Path) -> bool:
        try:
            return mne.io.read_info(file, verbose="error")["description"] == _LABEL
        except (AttributeError, OSError, ValueError):
            return False

    present = [file for file in map(Path, visits["file"]) if file.exists()]
    foreign = [file for file in present if not is_ours(file)]
    if (folder / "visits.csv").exists() and not present:
        foreign.append(folder / "visits.csv")
    if foreign:
        raise FileExistsError(f"{foreign[0]} exists, and is not simulated. Choose another folder.")


def _brain(
    traits: _Traits, dose: float, is_closed: bool, times: Array, sfreq: float, rng: Rng
) -> Array:
    """Return (n_channels, n_times), in units of the background's standard deviation."""
    size = len(_CHANNELS), len(times)
    phase = jittered_phase(rng, len(_CHANNELS), times, 6, 0.2)
    rise = dose / max(_DOSES) * (0.36 if is_closed else 0.18)
    depth = traits.depth * (0.25 + rise * _POSTERIOR)
    modulation = (1 + depth * np.cos(phase)) / np.sqrt(1 + depth**2 / 2)
    gamma = 0.4 * traits.gamma * modulation * band_noise(rng, *size, sfreq, (36, 44))
    alpha = traits.alpha * (0.3 + 0.3 * is_closed) * band_noise(rng, *size, sfreq, (9.5, 11.5))
    theta = 0.8 * traits.theta * np.cos(phase)
    return theta + gamma + (0.3 + _POSTERIOR) * alpha + pink_noise(rng, *size)


def _artefacts(blinks: bool, bad: int | None, times: Array, sfreq: float, rng: Rng) -> Array:
    """Return what is added to the brain's signal, (n_channels, n_times)."""
    size = len(_CHANNELS), len(times)
    samples = rng.uniform(0.3, 1, (len(_CHANNELS), 1)) * np.cos(2 * np.pi * 50 * times)
    for start in rng.uniform(0, times[-1], rng.poisson(times[-1] / 60)):
        is_tense = (start < times) & (times < start + 0.8)
        samples += 3 * is_tense * band_noise(rng, *size, sfreq, (30, 0.48 * sfreq))
    for peak in rng.uniform(0, times[-1], rng.poisson(times[-1] / 5) * blinks):
        widths = np.where(times < peak, 0.05, 0.1)  # the lid closes faster than it opens
        samples += rng.uniform(10, 16) * _FRONTAL * np.exp(-0.5 * ((times - peak) / widths) ** 2)
    if bad is not None:
        samples[bad] += 20 * rng.standard_normal(len(times))
    return samples
