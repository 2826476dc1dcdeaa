"""The configuration model: a random graph with given degrees, or with a model's [classes]."""

from __future__ import annotations

import numpy as np

from epiproof.analytic.model.errors import InputError
from epiproof.analytic.model.model import Model
from epiproof.numeric.classes import on_degrees, span
from epiproof.numeric.compile.kernels import kernel
from epiproof.numeric.instance import Instance
from epiproof.numeric.stochastic.generators import Seed, check_size, rounded
from epiproof.numeric.stochastic.graph import Graph

_SWAP_ATTEMPTS = 200
_CELLS = 20_000
_SPARES = 100


def configuration(degrees: np.ndarray, seed: Seed) -> Graph:
    """Edge ends are paired at random. A loop or a repeat swaps an end with another edge, which
    keeps every degree; the few that find no partner are dropped, with a note."""
    check_size(len(degrees), np.sum(degrees) / 2)
    rng = np.random.default_rng(seed)
    ends = rng.permutation(np.repeat(np.arange(len(degrees), dtype=np.int32), degrees))
    edges = ends[: len(ends) // 2 * 2].reshape(-1, 2)
    edges = edges[_untangle(rng, edges, len(degrees))]
    lost = len(ends) - edges.size
    note = f"{lost:,} of {len(ends):,} edge ends found no partner and were dropped"
    return Graph(len(degrees), edges, notes=(note,) if lost else ())


def graph_of_classes(model: Model, nodes: int, seed: Seed) -> Graph:
    """Each node's degree is drawn from [classes], up to nodes − 1. A degree that is not whole is
    rounded up or down at random, so as to keep its mean."""
    if model.classes is None:
        raise InputError("the model has no [classes] to draw degrees from", "give a graph")
    check_size(nodes, 0, least=2)
    rng, instance = np.random.default_rng(seed), Instance(model)
    values, mass = instance.floats.index, instance.floats.probability
    place = model.place("classes", "values")
    if np.any(values[mass > 0] < 0):
        raise InputError("a class is negative, so it is not a degree", "start at 0 or above", place)
    excess = mass[values > nodes - 1].sum()
    if excess > 0.5:
        raise InputError(f"most degrees are too high for {nodes:,} nodes", "use more nodes", place)
    if model.classes.continuous:
        low, high = span(instance.floats, model.classes)
        borders = low + np.expm1(np.linspace(0, np.log1p(min(high, nodes - 1) - low), _CELLS + 1))
        values = (borders[1:] + borders[:-1]) / 2
        mass = on_degrees(model, (model.classes.weight,), values)[0] * np.diff(borders)
    mass = np.where(values <= nodes - 1, mass, 0)
    drawn = rounded(rng.choice(values, nodes + _SPARES, p=mass / mass.sum()), rng)
    degrees, spares = drawn[: nodes - 1], drawn[nodes - 1 :]
    last = spares[np.argmin((degrees.sum() + spares) % 2)]  # so that every end has a partner
    graph = configuration(np.append(degrees, last), rng)
    notes = graph.notes
    if excess >= 1e-3:
        notes += (f"degrees above {nodes - 1:,}, {excess:.2%} of the weight, were left out",)
    return Graph(nodes, graph.edges, notes=notes)


@kernel
def _key(a: int, b: int, nodes: int) -> int:
    return int(min(a, b)) * nodes + int(max(a, b))


@kernel
def _untangle(rng: np.random.Generator, edges: np.ndarray, nodes: int) -> np.ndarray:
    """Rewires `edges` in place, and says which of them belong to the simple graph."""
    present, proper = {-1}, np.zeros(len(edges), np.bool_)
    for edge in range(len(edges)):
        a, b = edges[edge, 0], edges[edge, 1]
        if a != b and _key(a, b, nodes) not in present:
            present.add(_key(a, b, nodes))
            proper[edge] = True
    for edge in range(len(edges)):
        for _ in range(0 if proper[edge] else _SWAP_ATTEMPTS):
            other, end = divmod(int(rng.random() * 2 * len(edges)), 2)
            a, b, c, d = edges[edge, 0], edges[edge, 1], edges[other, end], edges[other, 1 - end]
            first, second = _key(a, c, nodes), _key(b, d, nodes)
            if other == edge or a == c or b == d or first == second:
                continue
            if first not in present and second not in present:
                if proper[other]:
                    present.discard(_key(c, d, nodes))
                present.add(first)
                present.add(second)
                edges[edge, 1], edges[other, end] = c, b
                proper[edge] = proper[other] = True
                break
    return proper
