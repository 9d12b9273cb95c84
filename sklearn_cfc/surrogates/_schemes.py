"""Ways to break a coupling."""

from collections.abc import Sequence
from typing import Any

import numpy as np
import pandas as pd
from scipy import fft

from .._input.epochs import split_by
from .._utils.checks import check_count, check_real, check_rng, check_signal
from .._utils.docs import document
from .._utils.types import Array, Seed

SCHEMES = ("epoch_shuffle", "time_shift", "block_shuffle", "phase_randomization", "sign_flip")
N_BLOCKS = 8
BAND_EDGES = (4.0, 8.0, 13.0, 30.0, 80.0)


def in_samples(fractions: Array, n_times: int) -> Array:
    """Turn shifts in [0, 1) into samples. Every shift is possible, none and small ones too.

    Keeping a minimum distance, as is customary, makes the null distribution too narrow.
    """
    return (fractions * n_times).astype(np.int64)


def shift_order(fractions: Array, n_times: int) -> Array:
    """Return the order of samples that advances a seed, which amounts to delaying its target."""
    return (np.arange(n_times) + in_samples(fractions, n_times)[..., np.newaxis]) % n_times


def block_order(keys: Array, n_times: int) -> Array:
    """Return the order of samples that sorts near-equal blocks by ``keys`` (..., n_blocks)."""
    edges = np.arange(keys.shape[-1] + 1) * n_times // keys.shape[-1]
    blocks = np.argsort(keys, axis=-1)
    sizes = np.diff(edges)[blocks]
    moves = edges[blocks] - (np.cumsum(sizes, axis=-1) - sizes)
    return np.repeat(moves.ravel(), sizes.ravel()).reshape(*keys.shape[:-1], -1) + np.arange(
        n_times
    )


def random_rotations(rng: np.random.RandomState, shape: tuple[int, ...], n_times: int) -> Array:
    """Return factors of modulus 1 for a real FFT, (*shape, n_bins), that keep the signal real."""
    rotations = np.exp(2j * np.pi * rng.random_sample((*shape, n_times // 2 + 1)))
    rotations[..., 0] = 1
    if n_times % 2 == 0:
        rotations[..., -1] = np.where(rotations[..., -1].real < 0, -1, 1)
    return rotations


def band_delays(
    rng: np.random.RandomState,
    shape: tuple[int, ...],
    n_times: int,
    sfreq: float,
    edges: Sequence[float],
) -> Array:
    """Return factors for a real FFT, (*shape, n_bins), that delay each band by whole samples."""
    bins = np.arange(n_times // 2 + 1)
    band_of_bin = np.searchsorted(edges, bins * sfreq / n_times, side="right")
    delays = rng.randint(n_times, size=(*shape, len(edges) + 1), dtype=np.int64)
    return _roots_of_unity(n_times)[bins * delays[..., band_of_bin] % n_times]


def _roots_of_unity(count: int) -> Array:
    """Return ``exp(-2j pi k / count)`` for each k, from two short tables, which is far quicker."""
    side = int(count**0.5) + 1
    angles = -2 * np.pi * np.arange(side) / count
    return np.outer(np.exp(1j * side * angles), np.exp(1j * angles)).ravel()[:count]


def rotate_spectra(x: Array, rotations: Array) -> Array:
    """Multiply the real FFT of (..., n_times) by factors, and transform back."""
    return fft.irfft(fft.rfft(x) * rotations, x.shape[-1])


@document
def epoch_shuffle(x: Any, *, groups: Any = None, random_state: Seed = None) -> Array:
    """Permute epochs, so that a seed meets the target of another epoch.

    Parameters
    ----------
    x : array of shape (n_epochs, ..., n_times)
    groups : array of shape (n_epochs,), optional
        Epochs are exchanged only within a group.
    random_state : int, RandomState or Generator, optional

    Returns
    -------
    surrogate : array of the same shape

    See Also
    --------
    time_shift, sklearn_cfc.SurrogateMask

    {references: tort2010}

    Examples
    --------
    {noise_arrays}
    >>> copy = cfc.surrogates.epoch_shuffle(x, groups=[0, 0, 1, 1], random_state=0)
    >>> print(np.allclose(copy[:2].sum(axis=0), x[:2].sum(axis=0)))  # within its group
    True
    """
    x = _check_epochs(x)
    rng = check_rng(random_state)
    order = np.arange(len(x))
    for members in split_by(encode_labels(groups, "groups", len(x))):
        order[members] = rng.permutation(members)
    return x[order]


@document
def time_shift(x: Any, *, random_state: Seed = None) -> Array:
    r"""Shift each trace around the circle by an amount of its own, drawn from the whole circle.

    .. math:: x'(t) = x((t - s) \bmod n_\text{times})

    Parameters
    ----------
    x : array of shape (..., n_times)
    random_state : int, RandomState or Generator, optional

    Returns
    -------
    surrogate : array of the same shape

    See Also
    --------
    block_shuffle, band_shift

    {references: canolty2006}

    Examples
    --------
    {noise_arrays}
    >>> copy = cfc.surrogates.time_shift(x, random_state=0)
    >>> print(np.allclose(abs(np.fft.rfft(copy)), abs(np.fft.rfft(x))))  # the same spectrum
    True
    """
    x = check_signal(x, "x")
    fractions = check_rng(random_state).random_sample(x.shape[:-1])
    return np.take_along_axis(x, shift_order(fractions, x.shape[-1]), axis=-1)


@document
def block_shuffle(x: Any, *, n_blocks: int = N_BLOCKS, random_state: Seed = None) -> Array:
    """Cut each trace into blocks of near-equal length, and permute them.

    Parameters
    ----------
    x : array of shape (..., n_times)
    n_blocks : int, default=8
    random_state : int, RandomState or Generator, optional

    Returns
    -------
    surrogate : array of the same shape

    See Also
    --------
    time_shift, epoch_shuffle

    Examples
    --------
    {noise_arrays}
    >>> copy = cfc.surrogates.block_shuffle(x, random_state=0)
    >>> print(np.array_equal(np.sort(copy), np.sort(x)))  # the same samples
    True
    """
    x = check_signal(x, "x")
    n_blocks = check_count(n_blocks, "n_blocks", 2, x.shape[-1])
    keys = check_rng(random_state).random_sample((*x.shape[:-1], n_blocks))
    return np.take_along_axis(x, block_order(keys, x.shape[-1]), axis=-1)


@document
def phase_randomization(x: Any, *, random_state: Seed = None) -> Array:
    r"""Add a random angle to each Fourier coefficient, which keeps only the linear structure.

    .. math:: X'(f) = X(f)\, e^{i \theta_f}

    All traces share the angles, so cross-spectra are kept as well as spectra.

    Parameters
    ----------
    x : array of shape (..., n_times)
    random_state : int, RandomState or Generator, optional

    Returns
    -------
    surrogate : array of the same shape

    See Also
    --------
    band_shift, sign_flip

    {references: theiler1992}

    Examples
    --------
    {noise_arrays}
    >>> copy = cfc.surrogates.phase_randomization(x, random_state=0)
    >>> print(np.allclose(abs(np.fft.rfft(copy)), abs(np.fft.rfft(x))))  # the same spectrum
    True
    """
    x = check_signal(x, "x")
    return rotate_spectra(x, random_rotations(check_rng(random_state), (), x.shape[-1]))


@document
def band_shift(
    x: Any, sfreq: float, *, edges: Sequence[float] = BAND_EDGES, random_state: Seed = None
) -> Array:
    r"""Cut the spectrum into bands, and delay each around the circle by an amount of its own.

    .. math:: X'(f) = X(f)\, e^{-2 \pi i f d_b} \quad \text{for } f \text{ in band } b

    That keeps the spectrum and each band's own bursts, and breaks what joins two bands. Coupling
    between frequencies of one band is kept, and so is the phase locking of strictly periodic waves.

    Parameters
    ----------
    x : array of shape (n_times,), (n_channels, n_times) or (n_epochs, n_channels, n_times)
        The channels of an epoch share the delays, so cross-spectra are kept too. Each epoch has
        its own.
    sfreq : float
        The sampling rate, in Hz.
    edges : list of float, default=(4, 8, 13, 30, 80)
        The ascending frequencies at which to cut, in Hz. Those above Nyquist cut nothing.
    random_state : int, RandomState or Generator, optional

    Returns
    -------
    surrogate : array of the same shape

    See Also
    --------
    phase_randomization, sklearn_cfc.stats.compare_conditions

    Examples
    --------
    {noise_arrays}
    >>> copy = cfc.surrogates.band_shift(x, 250, random_state=0)
    >>> print(np.allclose(abs(np.fft.rfft(copy)), abs(np.fft.rfft(x))))  # the same spectrum
    True
    """
    x = check_signal(x, "x")
    sfreq = check_real(sfreq, "sfreq", 0)
    cuts = [check_real(edge, "edges", 0) for edge in np.ravel(edges)]
    if not cuts or cuts[0] >= sfreq / 2 or (np.diff(cuts) <= 0).any():
        raise ValueError(
            f"edges must ascend, and start under the Nyquist frequency, {sfreq / 2:g} Hz, but "
            f"are {cuts}."
        )
    shape_of_draws = (*x.shape[:-2], 1) if x.ndim > 1 else ()
    delays = band_delays(check_rng(random_state), shape_of_draws, x.shape[-1], sfreq, cuts)
    return rotate_spectra(x, delays)


@document
def sign_flip(x: Any, *, random_state: Seed = None) -> Array:
    r"""Invert each epoch, with all its channels, or leave it, by the toss of a coin.

    .. math:: x' = \pm x

    That keeps everything of even order: spectra, bursts, gain and tails. It breaks quadratic
    coupling only in a statistic that pools the epochs before it takes a modulus.

    Parameters
    ----------
    x : array of shape (n_epochs, ..., n_times)
    random_state : int, RandomState or Generator, optional

    Returns
    -------
    surrogate : array of the same shape

    See Also
    --------
    phase_randomization, sklearn_cfc.SurrogateMask

    {references: nichols2002}

    Examples
    --------
    {noise_arrays}
    >>> copy = cfc.surrogates.sign_flip(x, random_state=0)
    >>> print(np.array_equal(abs(copy), abs(x)))
    True
    """
    x = _check_epochs(x)
    return (x.T * (1 - 2 * check_rng(random_state).randint(2, size=len(x)))).T


def _check_epochs(x: Any) -> Array:
    if (x := check_signal(x, "x")).ndim < 2:
        raise ValueError("x needs an axis of epochs before that of time.")
    return x


def encode_labels(labels: Any, argument: str, n_epochs: int) -> Array:
    """Return an integer for each epoch's label, or zeros if there are no labels."""
    if labels is None:
        return np.zeros(n_epochs, int)
    # In a list of text, numpy would make NaN a label called "nan".
    labels = np.asarray(labels, object if isinstance(labels, list | tuple) else None)
    if labels.shape not in ((n_epochs,), (n_epochs, 1)):
        raise ValueError(
            f"{argument} must have one label for each of the {n_epochs} epochs, but has shape "
            f"{labels.shape}."
        )
    codes = pd.factorize(labels.ravel())[0]
    if (codes < 0).any():
        raise ValueError(f"{argument} is missing (NaN) for epoch {np.argmin(codes)}.")
    return codes
