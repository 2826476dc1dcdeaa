"""Random graphs that grow a node at a time. The same seed gives the same graph."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias

import numpy as np

from epiproof.analytic.model.errors import InputError
from epiproof.numeric.compile.kernels import kernel
from epiproof.numeric.stochastic.graph import Graph

Seed: TypeAlias = "int | Sequence[int] | np.random.SeedSequence | np.random.Generator"

MAX_NODES = 20_000_000
MAX_EDGES = 100_000_000


def barabasi_albert(nodes: int, m: int, seed: Seed, start: int | None = None) -> Graph:
    """Each new node joins m different nodes, chosen in proportion to their degrees. Growth begins
    from a complete graph on `start` nodes: by default m, and at least 2."""
    return _grown(nodes, m, 0.0, True, seed, start)


def accelerating(nodes: int, m: int, alpha: float, seed: Seed, start: int | None = None) -> Graph:
    """As Barabási–Albert, but the node of step t brings m·t^α edges, rounded up or down at random
    so as to keep that mean, and at most one to each earlier node."""
    if not 0 <= alpha < 1:
        raise InputError(f"alpha is {alpha:g}", "it must be at least 0 and below 1")
    return _grown(nodes, m, alpha, True, seed, start)


def random_attachment(nodes: int, m: int, seed: Seed, start: int | None = None) -> Graph:
    """As Barabási–Albert, but every earlier node is equally likely."""
    return _grown(nodes, m, 0.0, False, seed, start)


def alpha_beta(nodes: int, alpha: float, beta: float, edges_per_node: float, seed: Seed) -> Graph:
    """The directed (α, β) model. An edge ends at the new node with probability α, and otherwise
    at an old one in proportion to in-degree; it starts at the new node with probability β, and
    otherwise at an old one in proportion to out-degree.

    Loops and repeats count in those proportions, which keeps the tails at P(K ≥ k) ~ k^(−1/(1−α))
    and k^(−1/(1−β)), but stay out of the graph. Drawing goes on until the step has added
    `edges_per_node` edges on average, one of them at the new node, so the graph is connected.
    """
    if not (0 < alpha < 1 and 0 < beta < 1 and edges_per_node >= 1):
        raise InputError("alpha and beta must lie between 0 and 1, with at least one edge a node")
    start = int(np.ceil(edges_per_node)) + 1
    check_size(nodes, nodes * edges_per_node, start)
    rng = np.random.default_rng(seed)
    brought = np.concatenate(
        [2 * np.arange(start), rounded(np.full(nodes - start, edges_per_node), rng)]
    )
    counts = np.concatenate([[0], np.cumsum(brought)])
    return Graph(nodes, _toss_edges(rng, counts, start, alpha, beta), True, counts)


def communities(sizes: Sequence[int], inside: float, between: float, seed: Seed) -> Graph:
    """Each pair of nodes is joined with the probability `inside` within a community, and
    `between` otherwise. Communities take consecutive node numbers."""
    if not (0 <= inside <= 1 and 0 <= between <= 1 and len(sizes) and min(sizes) >= 1):
        raise InputError("communities need sizes of at least 1 and probabilities from 0 to 1")
    nodes, squares = sum(map(int, sizes)), sum(int(size) ** 2 for size in sizes)
    check_size(nodes, (inside * (squares - nodes) + between * (nodes**2 - squares)) / 2)
    founders = np.repeat(np.cumsum(sizes) - sizes, sizes)
    ends = _join_pairs(np.random.default_rng(seed), founders, float(inside), float(between))
    edges = ends.reshape(-1, 2)
    return Graph(nodes, edges, False, np.searchsorted(edges[:, 0], np.arange(nodes + 1)))


def check_size(nodes: int, edges: float, least: int = 1) -> None:
    if not least <= nodes <= MAX_NODES:
        raise InputError(f"the graph has {nodes:,} nodes", f"use {least} to {MAX_NODES:,}")
    if edges > MAX_EDGES:
        raise InputError(f"the graph has more than {MAX_EDGES:,} edges", "use fewer nodes")


def rounded(values: np.ndarray, rng: np.random.Generator) -> np.ndarray:
    """Whole numbers with these means."""
    whole = np.floor(values)
    return (whole + (rng.random(len(values)) < values - whole)).astype(np.int64)


def _grown(
    nodes: int, m: int, alpha: float, preferential: bool, seed: Seed, start: int | None
) -> Graph:
    start = max(m, 2) if start is None else start
    if m < 1 or start < max(m, 2):
        raise InputError("m must be at least 1, and growth must start from m nodes and at least 2")
    check_size(nodes, m * max(nodes, 0) ** (1 + alpha) / (1 + alpha) + start**2 / 2, start)
    rng = np.random.default_rng(seed)
    wanted = rounded(m * np.arange(1.0, nodes - start + 1) ** alpha, rng)
    brought = np.minimum(np.concatenate([np.arange(start), wanted]), np.arange(nodes))
    counts = np.concatenate([[0], np.cumsum(brought)])
    return Graph(nodes, _attach(rng, counts, preferential).reshape(-1, 2), False, counts)


@kernel
def _attach(rng: np.random.Generator, counts: np.ndarray, preferential: bool) -> np.ndarray:
    """A uniform choice among the ends of the edges so far is a choice by degree."""
    ends = np.empty(2 * counts[-1], np.int32)
    joined_by = np.zeros(len(counts), np.int32)
    for node in range(1, len(counts) - 1):
        before, after = counts[node], counts[node + 1]
        edge = before
        while edge < after:
            if after - before == node:
                other = edge - before
            elif preferential:
                other = ends[int(rng.random() * 2 * before)]
            else:
                other = int(rng.random() * node)
            if joined_by[other] != node:
                joined_by[other] = node
                ends[2 * edge], ends[2 * edge + 1] = node, other
                edge += 1
    return ends


@kernel
def _toss_edges(
    rng: np.random.Generator, counts: np.ndarray, start: int, alpha: float, beta: float
) -> np.ndarray:
    nodes = len(counts) - 1
    edges = np.empty((counts[-1], 2), np.int32)
    origins, terminals, present = [np.int32(0)][:0], [np.int32(0)][:0], {-1}
    edge = 0
    for node in range(1, nodes):
        old, connected = len(origins), False
        while edge < counts[node + 1]:
            if node < start:  # the first nodes all point to each other
                other = (edge - counts[node]) // 2
                origin, terminal = (node, other) if edge % 2 else (other, node)
            else:
                origin = node if rng.random() < beta else origins[int(rng.random() * old)]
                terminal = node if rng.random() < alpha else terminals[int(rng.random() * old)]
            if not connected and edge == counts[node + 1] - 1 and max(origin, terminal) < node:
                continue
            origins.append(np.int32(origin))
            terminals.append(np.int32(terminal))
            key = int(origin) * nodes + int(terminal)
            if origin != terminal and key not in present:
                present.add(key)
                edges[edge, 0], edges[edge, 1] = origin, terminal
                connected |= max(origin, terminal) == node
                edge += 1
    return edges


@kernel
def failures(rng: np.random.Generator, probability: float) -> int:
    """The number of failures before a success, so that sparse choices cost only their successes."""
    if probability >= 1:
        return 0
    if probability <= 0:
        return 2**40
    return int(min(np.log1p(-rng.random()) / np.log1p(-probability), 2.0**40))


@kernel
def _join_pairs(
    rng: np.random.Generator, founders: np.ndarray, inside: float, between: float
) -> np.ndarray:
    ends = [np.int32(0)][:0]
    for node, founder in enumerate(founders):
        for low, high, probability in ((0, founder, between), (founder, node, inside)):
            other = low + failures(rng, probability)
            while other < high:
                ends.append(np.int32(node))
                ends.append(np.int32(other))
                other += 1 + failures(rng, probability)
    return np.array(ends)
