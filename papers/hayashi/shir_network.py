"""What is measured on each (α, β) network. Pairs are (in-degree, out-degree)."""

from __future__ import annotations

from itertools import pairwise
from typing import NamedTuple

import numpy as np
from scipy import optimize, special, stats

from epiproof.numeric.stochastic.graph import Graph

ALPHA, BETA, EDGES_PER_NODE = 0.4736, 0.6, 6.6
TAIL_START = 10  # above any degree that a node has when it arrives
DEGREES = np.unique(np.geomspace(1, 2000, 45).round())


class Shape(NamedTuple):
    tails: np.ndarray  # the exponents of P(K ≥ k), from the degrees
    growths: np.ndarray  # the same exponents, from how fast old nodes gain edges
    survival: np.ndarray  # P(K ≥ k) at DEGREES
    correlation: np.ndarray  # Spearman's, of the total degrees at the two ends of an edge


def shape_of(graph: Graph) -> Shape:
    pair = (graph.in_degrees, graph.out_degrees)
    ends = graph.degrees[np.concatenate([graph.edges, graph.edges[:, ::-1]])]
    return Shape(
        np.array([tail_exponent(degrees, TAIL_START) for degrees in pair]),
        _growth_exponents(graph),
        np.array([(degrees[:, None] >= DEGREES).mean(axis=0) for degrees in pair]),
        stats.spearmanr(*ends.T).statistic,
    )


def tail_exponent(degrees: np.ndarray, start: int) -> float:
    """The likeliest ρ in Waring's law P(K = k | K ≥ k) = ρ/(k − start + a + ρ), for k ≥ start and
    some a. Its tail is P(K ≥ k) ~ k^(−ρ). Unlike a plain power it is exact for attachment in
    proportion to degree plus a constant, which here is a node's dropped loops."""
    excess, counts = np.unique(degrees[degrees >= start] - start, return_counts=True)

    def misfit(logs: np.ndarray) -> float:
        rho, a = np.exp(logs)
        return float(counts @ (special.betaln(a, rho) - special.betaln(a + excess, rho + 1)))

    fit = optimize.minimize(misfit, np.log([2.0, start]), method="Nelder-Mead")
    return float(np.exp(fit.x[0]))


def _growth_exponents(graph: Graph) -> np.ndarray:
    """Degrees that grow as t^θ give P(K ≥ k) ~ k^(−1/θ). The first quarter of the nodes then gain
    2^θ times as many edges in the second doubling of the network as in the first."""
    assert graph.edge_counts is not None
    quarter = graph.nodes // 4
    marks = graph.edge_counts[[quarter, 2 * quarter, 4 * quarter]]
    first, second = ((graph.edges[a:b, ::-1] < quarter).sum(axis=0) for a, b in pairwise(marks))
    return 1 / np.log2(second / first)
