"""The exact continuous-time Markov process on a graph that gains one node in each unit of time.

Growth does not depend on the epidemic, so the graph is drawn first and then revealed. Between
arrivals every node and edge present has a Poisson clock for each rule, whatever its state, so a
unit of time needs one Poisson count and no time step.
"""

from __future__ import annotations

from collections.abc import Sequence

import numpy as np

from epiproof.numeric.compile.kernels import kernel
from epiproof.numeric.stochastic.graph import Graph
from epiproof.numeric.stochastic.process import NodeTransition


def run_growing(
    graph: Graph,
    rules: Sequence[NodeTransition],
    state: np.ndarray,
    entry: int,
    rng: np.random.Generator,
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
    present = np.arange(len(state), graph.nodes)[:, None]
    targets = np.where(moves[:, 2] < 0, present, 2 * graph.edge_counts[present])
    borders = np.pad(np.cumsum(rates * targets, axis=1), ((0, 0), (1, 0)))
    ends = np.ascontiguousarray(graph.edges).ravel()
    _advance(rng, rng.poisson(borders[:, -1]), borders, targets, moves, ends, nodes, counts, entry)
    return counts, nodes


@kernel(error_model="numpy")
def _advance(
    rng: np.random.Generator,
    ticks: np.ndarray,
    borders: np.ndarray,
    targets: np.ndarray,
    moves: np.ndarray,
    ends: np.ndarray,
    state: np.ndarray,
    counts: np.ndarray,
    entry: int,
) -> None:
    """Each tick picks a rule and its target, which is a node or the end of an edge."""
    for unit in range(len(ticks)):
        border, tally = borders[unit], counts[unit + 1]
        for _ in range(ticks[unit]):
            spot, rule = rng.random() * border[-1], 0
            for later in range(1, len(moves)):
                rule += spot >= border[later]
            share = (spot - border[rule]) / (border[rule + 1] - border[rule])
            slot = min(int(share * targets[unit, rule]), targets[unit, rule] - 1)
            if moves[rule, 2] < 0:
                node, is_pushed = slot, True
            else:
                node, is_pushed = ends[slot], state[ends[slot ^ 1]] == moves[rule, 2]
            if is_pushed & (state[node] == moves[rule, 0]):
                state[node] = moves[rule, 1]
                tally[moves[rule, 0]] -= 1
                tally[moves[rule, 1]] += 1
        for kind in range(len(tally)):
            tally[kind] += counts[unit, kind] + (kind == entry)
