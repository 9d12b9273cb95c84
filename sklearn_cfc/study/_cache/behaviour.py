"""Knowing other people's code by what it does to a small fixed signal.

That shows a change wherever it was made: in a constant, a helper, another module or a file. It does
not show one that leaves this signal's result alone, such as a new threshold that it never reaches.
"""

from collections.abc import Iterator
from typing import Any

import numpy as np
from scipy import signal

from ..._anatomy.extractors import Extractor
from ..._anatomy.stand_ins import as_numbers
from ..._utils.doubts import collecting, doubt
from ..._utils.types import Array, Metric
from .keys import digest
from .store import NOT_CACHED

_SCALES = 100.0, 1.0, 1e-5, 1e-12  # as of microvolts, z-scores, volts and tesla
_N_TIMES = 2048  # for a metric


def digest_extractors(leaves: list[Extractor], n_channels: int, n_times: int) -> str | None:
    """Return a name for what some extractors do; or None, with a doubt, if that is not known.

    Other people's steps must be fitted, on rows of ``n_channels``. They are tried on ``n_times``.
    """
    try:
        with collecting(), np.errstate(all="ignore"):
            return digest([list(_evidence(leaf, n_channels, n_times)) for leaf in leaves])
    except Exception as error:  # other people's code may raise anything
        doubt(
            NOT_CACHED,
            "The features are not cached, because a change in the estimator could not be noticed. "
            f"Reading its settings, or trying it on a test signal, gave {error!r}.",
        )
        return None


def _evidence(leaf: Extractor, n_channels: int, n_times: int) -> Iterator[Any]:
    steps = [*leaf.before]
    if leaf.is_ours:
        yield leaf.transformer
        for branch in leaf.branches(fitted=leaf.transformer.__sklearn_is_fitted__()):
            methods = np.ravel(np.array(getattr(branch.measure, "method", ()), object))
            yield [_outputs_of_metric(method) for method in methods if callable(method)]
    else:
        steps.append(leaf.transformer)
    if steps:
        yield steps  # with their settings, and all that they have learned
        yield _outputs_of_steps(steps, n_channels, n_times)


def _outputs_of_metric(metric: Metric) -> list[Any]:
    """Call a user's method on the analytic signals of a slow rhythm and of a fast one."""
    noise = np.random.RandomState(0).standard_normal((2, _N_TIMES))
    slow = signal.sosfiltfilt(signal.butter(2, (0.03, 0.06), "bandpass", output="sos"), noise[0])
    fast = signal.sosfiltfilt(signal.butter(2, (0.3, 0.6), "bandpass", output="sos"), noise[1])
    seed = signal.hilbert(slow)
    target = signal.hilbert(fast) * (1 + 0.5 * np.cos(np.angle(seed) - 1))
    return [np.asarray(metric(scale * seed, scale * target)) for scale in _SCALES]


def _outputs_of_steps(steps: list[Any], n_channels: int, n_times: int) -> Array:
    """Transform one row of coloured noise at each scale."""
    noise = np.random.RandomState(0).standard_normal((len(_SCALES), n_channels, n_times))
    X = signal.lfilter([1], [1, -0.9], noise) * np.reshape(_SCALES, (-1, 1, 1))
    for step in steps:
        X = step.transform(X)
    return as_numbers(X)
