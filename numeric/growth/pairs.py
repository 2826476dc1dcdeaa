"""Degree correlations where degrees are whole numbers: the ratio p(k₁, k₂)/(q(k₁)q(k₂))."""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from epiproof.numeric.stochastic.graph import Graph

Pairs = Sequence[tuple[int, int]]


def measured_ratios(graph: Graph, pairs: Pairs) -> np.ndarray:
    first, second = graph.degrees[np.concatenate([graph.edges, graph.edges[:, ::-1]])].T
    return np.array(
        [
            np.mean((first == a) & (second == b)) / (np.mean(first == a) * np.mean(second == b))
            for a, b in pairs
        ]
    )


def limiting_ratios(m: int, pairs: Pairs) -> np.ndarray:
    """For an infinite Barabási–Albert graph, from the stationary rate equations.

    A node of degree k gains an edge at the rate k/2t. With p_k nodes of degree k, and n_kl edges
    whose younger end has the degree k and whose older end has l, for each node of the graph:

        (2 + k)·p_k = (k − 1)·p_(k−1) + 2·[k = m]
        (2 + k + l)·n_kl = (k − 1)·n_(k−1)l + (l − 1)·n_k(l−1) + [k = m]·(l − 1)·p_(l−1)
    """
    size = max(map(max, pairs)) + 1
    p, n = np.zeros(size), np.zeros((size, size))
    for k in range(m, size):
        p[k] = ((k - 1) * p[k - 1] + (2 if k == m else 0)) / (2 + k)
    for k in range(m, size):
        for l in range(m, size):
            arrivals = p[l - 1] if k == m else 0.0
            gain = (k - 1) * n[k - 1, l] + (l - 1) * (n[k, l - 1] + arrivals)
            n[k, l] = gain / (2 + k + l)
    q = np.arange(size) * p / (2 * m)
    return np.array([(n[a, b] + n[b, a]) / (2 * m * q[a] * q[b]) for a, b in pairs])
