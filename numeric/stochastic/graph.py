"""A simple graph as plain arrays, which compiled code reads and workers receive."""

from __future__ import annotations

from dataclasses import dataclass, field, replace
from functools import cached_property
from typing import TYPE_CHECKING

import numpy as np
from numpy.typing import ArrayLike

from epiproof.analytic.model.errors import InputError
from epiproof.numeric.compile.kernels import kernel

if TYPE_CHECKING:
    import networkx as nx


@dataclass(frozen=True, eq=False)
class Graph:
    """Nodes are 0 to `nodes` − 1. `edges` has a row (origin, terminal) for each edge, with no
    loop and no repeat. In a grown graph nodes and edges are in order of arrival, and
    `edge_counts[n]` is the number of edges when there were n nodes."""

    nodes: int
    edges: np.ndarray = field(repr=False)
    directed: bool = False
    edge_counts: np.ndarray | None = field(default=None, repr=False)
    notes: tuple[str, ...] = ()  # what was dropped or merged

    @cached_property
    def degrees(self) -> np.ndarray:
        return self.in_degrees + self.out_degrees

    @property
    def out_degrees(self) -> np.ndarray:
        return np.bincount(self.edges[:, 0], minlength=self.nodes)

    @property
    def in_degrees(self) -> np.ndarray:
        return np.bincount(self.edges[:, 1], minlength=self.nodes)

    def adjacency(self) -> tuple[np.ndarray, np.ndarray]:
        """(first, neighbours): node i points to neighbours[first[i]:first[i + 1]], in the order
        in which those edges arrived."""
        degrees = self.out_degrees if self.directed else self.degrees
        first = np.concatenate([[0], np.cumsum(degrees)])
        return first, _neighbours(self.edges, first, self.directed)

    def when(self, nodes: int) -> Graph:
        """A grown graph as it was when it had this many nodes."""
        if self.edge_counts is None or not 0 < nodes <= self.nodes:
            raise InputError(f"this graph never had {nodes} nodes")
        counts = self.edge_counts[: nodes + 1]
        return Graph(nodes, self.edges[: counts[-1]], self.directed, counts)

    def to_networkx(self) -> nx.Graph:
        import networkx as nx

        graph = nx.DiGraph() if self.directed else nx.Graph()
        graph.add_nodes_from(range(self.nodes))
        graph.add_edges_from(self.edges.tolist())
        return graph

    @staticmethod
    def from_networkx(graph: nx.Graph) -> Graph:
        """Nodes are numbered in the graph's own order. Weights are left out."""
        number = {node: position for position, node in enumerate(graph)}
        pairs = [(number[origin], number[terminal]) for origin, terminal in graph.edges()]
        simple = simple_graph(len(number), pairs, graph.is_directed())
        if any(weight != 1 for *_, weight in graph.edges(data="weight", default=1)):
            return replace(simple, notes=(*simple.notes, "the weights of the edges are ignored"))
        return simple

    def undirected(self) -> Graph:
        if not self.directed:
            return self
        merged = simple_graph(self.nodes, self.edges)
        note = "the directions of the edges are ignored"
        return Graph(self.nodes, merged.edges, notes=(*self.notes, note))


def simple_graph(nodes: int, pairs: ArrayLike, directed: bool = False) -> Graph:
    """The graph on these pairs of node numbers, without loops and repeats."""
    edges = np.array(pairs, dtype=np.int64).reshape(-1, 2)
    if edges.size and not 0 <= edges.min() <= edges.max() < nodes:
        raise InputError(f"an edge has an end outside the nodes 0 to {nodes - 1}")
    proper = edges[edges[:, 0] != edges[:, 1]]
    ends = proper if directed else np.sort(proper, axis=1)
    kept = np.sort(np.unique(ends[:, 0] * nodes + ends[:, 1], return_index=True)[1])
    losses = {
        "loops dropped": len(edges) - len(proper),
        "repeated edges merged": len(proper) - len(kept),
    }
    notes = tuple(f"{what}: {count:,}" for what, count in losses.items() if count)
    return Graph(nodes, proper[kept].astype(np.int32), directed, notes=notes)


@kernel
def _neighbours(edges: np.ndarray, first: np.ndarray, directed: bool) -> np.ndarray:
    neighbours = np.empty(first[-1], np.int32)
    free = first.copy()
    for edge in range(len(edges)):
        for end in range(1 if directed else 2):
            node = edges[edge, end]
            neighbours[free[node]] = edges[edge, 1 - end]
            free[node] += 1
    return neighbours
