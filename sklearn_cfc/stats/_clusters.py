"""Clusters: neighbouring features whose t passes a threshold with one sign.

A cluster's *mass* is the sum of its absolute t. ``neighbours`` is a symmetric sparse matrix
(n_features, n_features) in CSR form.
"""

from typing import Any

import numpy as np

from .._compile.jit import kernel
from .._utils.types import Array


def find_clusters(scores: Array, threshold: float, neighbours: Any) -> tuple[Array, Array]:
    """Return each feature's cluster, or -1, and each cluster's mass."""
    return _find_clusters(scores, threshold, neighbours.indptr, neighbours.indices)


def largest_masses(scores: Array, threshold: float, neighbours: Any) -> Array:
    """Return the largest mass in each row of (n_maps, n_features), or 0 if it has no cluster."""
    return np.array([find_clusters(row, threshold, neighbours)[1].max(initial=0) for row in scores])


@kernel
def _find_clusters(
    scores: Array, threshold: float, first_neighbour: Array, neighbours: Array
) -> tuple[Array, Array]:
    """Grow a cluster from each feature that passes the threshold and is not yet in one."""
    clusters = np.full(len(scores), -1)
    masses = np.zeros(len(scores))
    waiting = np.empty(len(scores), np.int64)  # members whose neighbours are yet to be looked at
    n_clusters = 0
    for start in range(len(scores)):
        if clusters[start] >= 0 or abs(scores[start]) <= threshold:
            continue
        sign = np.sign(scores[start])
        clusters[start] = n_clusters
        waiting[0] = start
        n_waiting = 1
        while n_waiting:
            n_waiting -= 1
            member = waiting[n_waiting]
            masses[n_clusters] += sign * scores[member]
            for other in neighbours[first_neighbour[member] : first_neighbour[member + 1]]:
                if clusters[other] < 0 and sign * scores[other] > threshold:
                    clusters[other] = n_clusters
                    waiting[n_waiting] = other
                    n_waiting += 1
        n_clusters += 1
    return clusters, masses[:n_clusters]
