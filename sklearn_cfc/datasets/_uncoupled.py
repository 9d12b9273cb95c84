"""Signals without coupling that are as awkward as real ones."""

from collections.abc import Callable
from typing import Any

import numpy as np
from scipy import signal
from sklearn.utils import Bunch

from .._utils.checks import (
    check_count,
    check_name,
    check_real,
    check_rng,
    check_signal,
    with_plain_scalars,
)
from .._utils.docs import document
from .._utils.types import Array, Edges, Seed
from ._signals import Rng, band_noise, pink_noise, time_axis

_SPLIT = 14.0  # Hz: where one person's slow rhythms give way to another's fast ones


@with_plain_scalars
@document
def make_uncoupled(
    n_epochs: int = 20,
    *,
    kind: str = "pink",
    duration: float = 4.0,
    sfreq: float = 128.0,
    n_channels: int = 1,
    recordings: Any = None,
    random_state: Seed = None,
) -> Bunch:
    """Simulate a null hypothesis, to see how often your own settings call it significant.

    Epochs and channels are independent of each other, but for an evoked response.

    Parameters
    ----------
    {size}
    kind : str, default="pink"
        Gaussian 1/f noise of variance 1, by itself or as the background of:

        - ``"evoked"``: the same transient in every epoch, slow and fast at once.
        - ``"bursts"``: rhythms at 10 and 37 Hz that wax and wane independently.
        - ``"gain_drift"``: a gain that drifts by a third, under 0.2 Hz.
        - ``"heavy_tails"``: white noise from Student's t with 3 degrees of freedom.
        - ``"spikes"``: one of 20 standard deviations, of either sign, every 20 s on average.
        - ``"narrow_rhythms"``: independent rhythms 0.5 Hz wide at 10, 21 and their sum, 31 Hz.
        - ``"large_rhythm"``: alpha ten times as large.
        - ``"mains"``: 50 Hz five times as large.

        Or ``"spliced"``: one of the ``recordings`` below 14 Hz, plus another above.

        A common gain, heavy tails and spikes raise all bands at once, which is real coupling of
        their amplitudes. A spike also sets the phase of every band.
    n_channels : int
        The number of channels.
    recordings : array of shape (n_people, n_times), optional
        For ``"spliced"``: real traces at ``sfreq``, each from another person.
    {random_state}

    Returns
    -------
    data : Bunch
        ``X``, ``sfreq``, ``ch_names`` and ``groups``. Spliced epochs come in runs from the same
        people, and each run is a group. All others are one group.

    See Also
    --------
    sklearn_cfc.SurrogateMask, make_phase_amplitude

    Examples
    --------
    >>> import sklearn_cfc as cfc
    >>> data = cfc.datasets.make_uncoupled(kind="bursts", random_state=0)
    >>> print(data.X.shape, data.sfreq)
    (20, 1, 512) 128.0
    """
    kind = check_name(kind, "kind", [*_KINDS, "spliced"])
    rng = check_rng(random_state)
    times = time_axis(n_epochs, duration, sfreq, 41)
    n_traces = n_epochs * check_count(n_channels, "n_channels")
    groups = np.zeros(n_epochs, int)
    if kind == "spliced":
        X, groups = _splice(rng, recordings, n_epochs, n_channels, len(times), sfreq)
    else:
        X = _KINDS[kind](_Noises(rng, n_traces, times, sfreq)).reshape(n_epochs, n_channels, -1)
    ch_names = [f"ch{index}" for index in range(n_channels)]
    return Bunch(X=X, sfreq=float(sfreq), ch_names=ch_names, groups=groups)


class _Noises:
    """Draws (n_traces, n_times) of each ingredient, with a variance of 1."""

    def __init__(self, rng: Rng, n_traces: int, times: Array, sfreq: float) -> None:
        self.rng = rng
        self.times = times
        self.sfreq = sfreq
        self.shape = (n_traces, len(times))

    def pink(self) -> Array:
        return pink_noise(self.rng, *self.shape)

    def band(self, band: Edges) -> Array:
        return band_noise(self.rng, *self.shape, self.sfreq, band)

    def bursts(self, band: Edges) -> Array:
        return self.band(band) * np.exp(0.8 * self.band((0, 1)) - 0.64)

    def evoked(self) -> Array:
        t = self.times - 0.4 * self.times[-1]
        slow = np.exp(-((t / 0.15) ** 2)) * (np.cos(6 * np.pi * t) + np.cos(20 * np.pi * t))
        return slow + np.exp(-((t / 0.04) ** 2)) * (np.cos(44 * np.pi * t) + np.cos(78 * np.pi * t))

    def spikes(self) -> Array:
        chance = 1 / (40 * self.sfreq)
        return self.rng.choice([-20, 0, 20], self.shape, p=[chance, 1 - 2 * chance, chance])

    def mains(self) -> Array:
        phases = self.rng.uniform(0, 2 * np.pi, (self.shape[0], 1))
        return np.sqrt(2) * np.cos(100 * np.pi * self.times + phases)


_KINDS: dict[str, Callable[[_Noises], Array]] = {
    "pink": lambda n: n.pink(),
    "evoked": lambda n: n.pink() + n.evoked(),
    "bursts": lambda n: n.pink() + 1.5 * n.bursts((9, 11)) + 0.5 * n.bursts((33, 41)),
    "gain_drift": lambda n: n.pink() * np.exp(0.3 * n.band((0, 0.2))),
    "heavy_tails": lambda n: n.pink() + n.rng.standard_t(3, n.shape) / np.sqrt(3),
    "spikes": lambda n: n.pink() + n.spikes(),
    "narrow_rhythms": lambda n: n.pink() + sum(n.band((f - 0.25, f + 0.25)) for f in (10, 21, 31)),
    "large_rhythm": lambda n: n.pink() + 10 * n.band((9, 11)),
    "mains": lambda n: n.pink() + 5 * n.mains(),
}


def _splice(
    rng: Rng, recordings: Any, n_epochs: int, n_channels: int, n_times: int, sfreq: float
) -> tuple[Array, Array]:
    if (
        np.ndim(recordings) != 2
        or len(recordings) < 2 * n_channels
        or np.shape(recordings)[1] < 2 * n_times
    ):
        raise ValueError(
            "kind='spliced' needs recordings of shape (n_people, n_times): two people a channel, "
            "each with two epochs' length or more."
        )
    people = check_signal(recordings, "recordings")
    sfreq = check_real(sfreq, "sfreq", 0)
    slow, fast = (
        signal.sosfiltfilt(signal.butter(8, _SPLIT, side, fs=sfreq, output="sos"), people)
        for side in ("low", "high")
    )
    size = min(people.shape[1] // n_times, n_epochs)
    runs = np.zeros((-(-n_epochs // size), n_channels, size * n_times))
    for run in runs:
        for index, person in enumerate(rng.choice(len(people), 2 * n_channels, replace=False)):
            start = rng.randint(people.shape[1] - run.shape[1] + 1)
            run[index // 2] += (slow, fast)[index % 2][person, start : start + run.shape[1]]
    X = runs.reshape(len(runs), n_channels, size, n_times).swapaxes(1, 2)
    return X.reshape(-1, n_channels, n_times)[:n_epochs], np.arange(n_epochs) // size
