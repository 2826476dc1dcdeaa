"""The SHIR process of e-mail viruses on a directed network that may grow, a day at a time.

Each day, in this order: new nodes and edges arrive; on every 30th day some nodes are immunised;
a node that holds n viruses detects one with probability 1 − (1 − δ)^n and recovers; failing that,
a hidden node executes one with probability 1 − (1 − λ)^n and turns infectious; and each infectious
node mails every partner that it has not yet mailed.
"""

from __future__ import annotations

from dataclasses import dataclass
from typing import Literal, NamedTuple

import numpy as np

from epiproof.numeric.compile.kernels import kernel
from epiproof.numeric.stochastic.graph import Graph

SUSCEPTIBLE, HIDDEN, INFECTIOUS, DETECTED, IMMUNISED = range(5)


@dataclass(frozen=True)
class Scenario:
    """The numbers are the paper's. The last two fields choose between readings of its words.

    Every `period` days, further nodes are chosen for immunisation until `share` of the present
    nodes have been; or, if `afresh`, that share is chosen anew. Unless it `keeps_mailing`, a node
    mails only the partners that it has on the day that it turns infectious.
    """

    first_nodes: int = 400
    growth: int = 50
    days: int = 400
    execution: float = 0.1
    detection: float = 0.04
    sources: int = 5
    strategy: Literal["hub", "random"] | None = None
    share: float = 0.0
    period: int = 30
    afresh: bool = False
    keeps_mailing: bool = True

    @property
    def sizes(self) -> np.ndarray:
        return self.first_nodes + self.growth * np.arange(self.days)


class DailyCounts(NamedTuple):
    """`counts[day − 1, state]` at the end of each day. `wasted[day − 1]` is the number of times
    so far that a node chosen for immunisation had already recovered."""

    counts: np.ndarray
    wasted: np.ndarray

    @property
    def infected(self) -> np.ndarray:
        return self.counts[..., HIDDEN] + self.counts[..., INFECTIOUS]


class Mailing(NamedTuple):
    """Node i's edges are first[i] to first[i + 1] − 1, in order of arrival. An edge is present
    once the network has `arrival` nodes."""

    first: np.ndarray
    partners: np.ndarray
    arrival: np.ndarray


def mailing(graph: Graph) -> Mailing:
    """Of a grown, directed graph."""
    assert graph.edge_counts is not None
    arrival = np.repeat(np.arange(1, graph.nodes + 1), np.diff(graph.edge_counts))
    return Mailing(*graph.adjacency(), arrival[np.argsort(graph.edges[:, 0], kind="stable")])


def spread(network: Mailing, scenario: Scenario, rng: np.random.Generator) -> DailyCounts:
    """One trial. The sources are infectious from the start, with one virus each."""
    sizes = scenario.sizes
    state, viruses = np.zeros((2, sizes[-1]), np.int64)
    sources = rng.choice(scenario.first_nodes, scenario.sources, replace=False)
    state[sources], viruses[sources] = INFECTIOUS, 1
    unsent = network.first[: sizes[-1]].copy()
    history = DailyCounts(np.zeros((len(sizes), 5), np.int64), np.zeros(len(sizes), np.int64))
    pauses = range(scenario.period - 1, len(sizes), scenario.period) if scenario.strategy else ()
    rules = float(scenario.execution), float(scenario.detection), scenario.keeps_mailing
    was_chosen = np.zeros(sizes[-1], bool)
    for start, stop in zip([0, *pauses], [*pauses, len(sizes)]):
        if start in pauses and stop > start:
            chosen = _chosen(network, scenario, was_chosen[: sizes[start]], rng)
            was_chosen[chosen] = not scenario.afresh
            history.wasted[start:] += np.count_nonzero(state[chosen] >= DETECTED)
            state[chosen[state[chosen] < DETECTED]] = IMMUNISED
        counts = history.counts[start:stop]
        _days(network, state, viruses, unsent, sizes[start:stop], *rules, counts, rng)
    return history


def _chosen(
    network: Mailing, scenario: Scenario, was_chosen: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """Whether they have recovered or not. Ties in out-degree are broken at random."""
    nodes = len(was_chosen)
    rank = rng.random(nodes)
    if scenario.strategy == "hub":
        present = np.concatenate([[0], np.cumsum(network.arrival <= nodes)])
        rank += np.diff(present[network.first[: nodes + 1]])
    rank[was_chosen] = -1
    count = round(scenario.share * nodes) - int(was_chosen.sum())
    return np.argpartition(-rank, max(count - 1, 0))[:count]


@kernel
def _days(
    network: Mailing,
    state: np.ndarray,
    viruses: np.ndarray,
    unsent: np.ndarray,
    sizes: np.ndarray,
    execution: float,
    detection: float,
    keeps_mailing: bool,
    counts: np.ndarray,
    rng: np.random.Generator,
) -> None:
    first, partners, arrival = network
    for day, nodes in enumerate(sizes):
        for node in range(nodes):
            if HIDDEN <= state[node] <= INFECTIOUS:
                if rng.random() >= (1 - detection) ** viruses[node]:
                    state[node] = DETECTED
                elif rng.random() >= (1 - execution) ** viruses[node]:
                    state[node] = INFECTIOUS
        for node in range(nodes):
            while state[node] == INFECTIOUS and unsent[node] < first[node + 1]:
                if arrival[unsent[node]] > nodes:
                    unsent[node] = unsent[node] if keeps_mailing else first[node + 1]
                    break
                partner = partners[unsent[node]]
                viruses[partner] += 1
                state[partner] = max(state[partner], HIDDEN)
                unsent[node] += 1
        for node in range(nodes):
            counts[day, state[node]] += 1
