"""The exact continuous-time Markov process on a graph that gains one node in each unit of time.

Growth does not depend on the epidemic, so the graph is drawn first and then revealed. Between
arrivals every node and edge present has a Poisson clock for each rule, whatever its state, so a
unit of time needs one Poisson count and no time step.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from epiproof.numeric.cache import kernel
from epiproof.numeric.stochastic.graph import Graph
from epiproof.numeric.stochastic.process import Rule


def run_growing(
    graph: Graph, rules: Sequence[Rule], state: np.ndarray, entry: int, rng: np.random.Generator
) -> tuple[np.ndarray, np.ndarray]:
    """Starts from `state`, which covers the first nodes of a grown graph. Each later node arrives
    at the end of a unit of time, in the state `entry`. The rules' rates must be plain numbers.

    Returns the number of nodes in each state at the times 0, 1, …, and the last state of each node.
    """
    assert graph.edge_counts is not None
    moves = np.array(
        [(r.source, r.target, -1 if r.neighbour is None else r.neighbour) for r in rules]
    )
    rates = np.array([float(rule.rate * rule.infectivity) for rule in rules])
    nodes = np.full(graph.nodes, entry, np.uint8)
    nodes[: len(state)] = state
    kinds = max(int(moves.max()), int(nodes.max()), entry) + 1
    counts = np.zeros((graph.nodes - len(state) + 1, kinds), np.int64)
    counts[0] = np.bincount(state, minlength=kinds)
    ends = np.ascontiguousarray(graph.edges).ravel()
    for unit, present in enumerate(range(len(state), graph.nodes), start=1):
        targets = np.where(moves[:, 2] < 0, present, 2 * graph.edge_counts[present])
        borders = np.concatenate([[0.0], np.cumsum(rates * targets)])
        ticks = rng.random(rng.poisson(borders[-1]))
        _apply(ticks, borders, targets, moves, ends, nodes)
        counts[unit] = np.bincount(nodes[: present + 1], minlength=kinds)
    return counts, nodes


@kernel(error_model="numpy")
def _apply(
    ticks: np.ndarray,
    borders: np.ndarray,
    targets: np.ndarray,
    moves: np.ndarray,
    ends: np.ndarray,
    state: np.ndarray,
) -> None:
    """Each tick, a number in [0, 1), picks a rule and one of its targets: a node or an edge's end."""
    for tick in ticks:
        spot, rule = tick * borders[-1], 0
        for later in range(1, len(moves)):
            rule += spot >= borders[later]
        share = (spot - borders[rule]) / (borders[rule + 1] - borders[rule])
        slot = min(int(share * targets[rule]), targets[rule] - 1)
        if moves[rule, 2] < 0:
            node, is_pushed = slot, True
        else:
            node, is_pushed = ends[slot], state[ends[slot ^ 1]] == moves[rule, 2]
        if is_pushed & (state[node] == moves[rule, 0]):
            state[node] = moves[rule, 1]
