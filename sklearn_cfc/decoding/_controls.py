"""What coupling is held against: a fine spectrum, and signals with nothing but that spectrum."""

import itertools
from dataclasses import replace
from typing import Any

import numpy as np
from scipy import fft
from sklearn.base import clone

from .._input.bands import usable_top
from .._input.epochs import EpochSet
from .._input.rows import Rows
from .._union import FeatureUnion
from ..measures._band_power import BandPower
from ..surrogates._schemes import random_rotations
from ..wrappers._bases.adapter import Adapter
from ..wrappers._bases.branches import Branch

_EDGES = (1, 2, 3, 4, 6, 8, 10, 12, 14, 17, 20, 25, 30, 37, 45, 55, 70, 90, 115, 150)


def fine_spectrum(branch: Branch | None, epochs: EpochSet) -> Any:
    """Return log power in narrow bands, absolute and relative, of what an unfitted branch reads."""
    assert epochs.sfreq is not None
    params = branch.measure.get_params() if branch else {}
    stretch: dict[str, Any] = {name: params.get(name) for name in ("tmin", "tmax", "n_jobs")}
    seconds = (
        Rows(*epochs.stretches(stretch["tmin"], stretch["tmax"])).unbroken().min() / epochs.sfreq
    )
    top, window = min(usable_top(epochs.sfreq), epochs.lowpass), min(1.0, seconds)
    bands = [
        band for band in itertools.pairwise(_EDGES) if band[1] <= top and band[0] * window >= 1
    ]
    members = [
        (
            name,
            BandPower(
                epochs.sfreq, bands=bands, relative=name == "relative", window=window, **stretch
            ),
        )
        for name in ("absolute", "relative")
    ]
    spectrum = FeatureUnion(members)
    for holder in branch.holders if branch else ():
        if isinstance(holder, Adapter):
            spectrum = clone(holder).set_params(estimator=spectrum)
    return spectrum


def spectrum_matched(epochs: EpochSet, rng: np.random.RandomState) -> EpochSet:
    """Randomise the Fourier phases of each epoch, by one draw for all its channels.

    Epochs that are being cleaned are cleaned first, and keep their holes.
    """
    rows, channels, sources = Rows(*epochs.stretches(None, None)), np.arange(epochs.n_channels), []
    for source in epochs.sources:
        own: dict[str, Any] = {
            "kinds": source.kinds and [source.kinds[pick] for pick in source.picks]
        }
        own["names"] = source.names and epochs.ch_names
        data = np.zeros((source.shape[0], len(channels), source.shape[2]))
        sources.append(source._replace(data=data, picks=channels, bads=(), annotated=(), **own))
    for epoch in range(len(epochs)):
        traces = rows.read_epochs(np.array([epoch]), channels)[0].copy()
        holes, times = np.isnan(traces), np.arange(traces.shape[1])
        for trace, hole in zip(traces, holes):
            trace[hole] = 0 if hole.all() else np.interp(times[hole], times[~hole], trace[~hole])
        # The line from the first sample to the last stays, or its jump would fill the spectrum.
        chord = traces[:, :1] + (traces[:, -1:] - traces[:, :1]) * times / max(1, times[-1])
        spectra = fft.rfft(traces - chord) * random_rotations(rng, (), len(times))
        traces = fft.irfft(spectra, len(times)) + chord
        traces[holes & ~holes.all(axis=1, keepdims=True)] = np.nan
        start = epochs.offset[epoch]
        sources[epochs.source[epoch]].data[epochs.row[epoch], :, start : start + len(times)] = (
            traces
        )
    return replace(epochs, sources=sources, cleaning=None, duration=None, known={})
