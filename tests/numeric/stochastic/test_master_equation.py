"""The simulator against the exact master equation, whose rates are written out here by hand."""

from itertools import product

import networkx as nx
import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import expm_multiply

from epiproof.numeric.stochastic.ensemble import run_ensemble
from epiproof.numeric.stochastic.graph import Graph
from epiproof.numeric.stochastic.rules import rulebook
from network_models import flows

RUNS = 60_000
TIMES = np.array([0.0, 0.4, 1.5, 4.0])
# A hub, a triangle, a tail and an isolated node.
EIGHT = nx.Graph([(0, 1), (0, 2), (0, 3), (0, 4), (1, 2), (4, 5), (5, 6)])
EIGHT.add_node(7)
SIX = EIGHT.subgraph([0, 1, 2, 3, 4, 7]).copy()


def sick(near, state="I", weight=lambda k: 1):
    return sum(weight(k) for other, k in near if other == state)


# Each case: the graph, the model, the first chances at degree k, and the rates of a node of degree
# k whose neighbours are `near`, a list of (state, degree). "0" is an empty node.
CASES = {
    "SIS": (
        EIGHT,
        flows({"S -> I": "0.9*k*S*Theta", "I -> S": "I"}),
        lambda k: {"S": 0.7, "I": 0.3},
        lambda k, near: {"SI": 0.9 * sick(near), "IS": 1},
    ),
    "SIS in one compartment": (
        EIGHT,
        flows({"-> I": "0.9*k*(1 - I)*Theta", "I ->": "I"}, {"I": 0.3}),
        lambda k: {"0": 0.7, "I": 0.3},
        lambda k, near: {"0I": 0.9 * sick(near), "I0": 1},
    ),
    "SIR divided by the population": (
        SIX,
        flows({"S -> I": "2*k*S*Theta/(S + I + R)", "I -> R": "0.7*I"}),
        lambda k: {"S": 0.7, "I": 0.3, "R": 0},
        lambda k, near: {"SI": 2 * sick(near), "IR": 0.7},
    ),
    "SEIR with a saturating infectivity": (
        SIX,
        flows(
            {
                "S -> E": "3*k*S*mean(k^0.5/(1 + 0.2*k)*(I + 0.3*E))/mean(k)",
                "E -> I": "2*E",
                "I -> R": "0.5*I",
            },
            {"I": "0.6 if k >= 2 else 0.1", "S": "1 - I"},
        ),
        lambda k: {"S": 0.4 if k >= 2 else 0.9, "E": 0, "I": 0.6 if k >= 2 else 0.1, "R": 0},
        lambda k, near: {
            "SE": sum(
                share * sick(near, state, lambda j: j**-0.5 / (1 + 0.2 * j))
                for state, share in (("I", 3), ("E", 0.9))
            ),
            "EI": 2,
            "IR": 0.5,
        },
    ),
    "SIRS with rates by degree": (
        SIX,
        flows({"S -> I": "k^2*S*Theta/2 + 0.05*S", "I -> R": "I/(1 + k)", "R -> S": "k*R"}),
        lambda k: {"S": 0.7, "I": 0.3, "R": 0},
        lambda k, near: {"SI": k * sick(near) / 2 + 0.05, "IR": 1 / (1 + k), "RS": k},
    ),
    "two strains": (
        SIX,
        flows(
            {
                "S -> I": "k*S*Theta",
                "S -> J": "2*k*S*mean(J)/mean(k)",
                "I -> J": "0.5*k*I*mean(k*J)/mean(k)",
                "I -> S": "0.4*I",
                "J -> S": "J",
            },
            {"I": 0.2, "J": 0.3, "S": 0.5},
        ),
        lambda k: {"S": 0.5, "I": 0.2, "J": 0.3},
        lambda k, near: {
            "SI": sick(near),
            "SJ": 2 * sick(near, "J", lambda j: 1 / j),
            "IJ": 0.5 * sick(near, "J"),
            "IS": 0.4,
            "JS": 1,
        },
    ),
    "births into empty nodes": (
        SIX,
        flows({"-> S": "1 - S - I", "S -> I": "2*k*S*Theta", "S ->": "0.2*S", "I ->": "0.6*I"}),
        lambda k: {"S": 0.7, "I": 0.3, "0": 0},
        lambda k, near: {"0S": 1, "SI": 2 * sick(near), "S0": 0.2, "I0": 0.6},
    ),
    "constant births and a deadly disease": (
        SIX,
        flows({"-> S": "0.3", "S -> I": "2*k*S*Theta", "S ->": "0.3*S", "I ->": "0.8*I"}),
        lambda k: {"S": 0.7, "I": 0.3, "0": 0},
        lambda k, near: {"0S": 0.3, "SI": 2 * sick(near), "IS": 0.3, "I0": 0.5},
    ),
    "a brief stage, so that clocks follow the active nodes": (
        SIX,
        flows({"S -> E": "k^1.5*S*Theta", "E -> I": "200*E", "I -> S": "I*(1 + k)/3"}),
        lambda k: {"S": 0.7, "E": 0, "I": 0.3},
        lambda k, near: {"SE": k**0.5 * sick(near), "EI": 200, "IS": (1 + k) / 3},
    ),
}


def master_equation(graph, first, rates):
    """Every state of the whole graph, and its probability at each of TIMES."""
    graph = nx.convert_node_labels_to_integers(graph)
    states = list(product(first(0), repeat=len(graph)))
    number = {state: position for position, state in enumerate(states)}
    entries = []
    for state, (node, k) in product(states, graph.degree):
        near = [(state[other], graph.degree[other]) for other in graph[node]]
        for (source, target), rate in rates(k, near).items():
            if state[node] == source:
                after = number[(*state[:node], target, *state[node + 1 :])]
                entries += [(rate, after, number[state]), (-rate, number[state], number[state])]
    values, *places = zip(*entries)
    generator = sparse.csc_array((values, places), shape=(len(states),) * 2, dtype=float)
    start = np.prod([[first(k)[s[node]] for node, k in graph.degree] for s in states], axis=1)
    return np.array(states), np.array([expm_multiply(generator * t, start) for t in TIMES])


def assert_agrees(mean, stderr, shares, chances):
    exact = chances @ shares
    error = np.sqrt(np.abs(chances @ shares**2 - exact**2) / RUNS)
    assert np.all(np.abs(mean - exact) <= 4 * error + 1e-12)
    assert stderr == pytest.approx(error, rel=0.1, abs=2e-5)


@pytest.mark.parametrize("case", CASES)
def test_means_and_standard_errors_match_the_master_equation(case):
    network, model, first, rates = CASES[case]
    graph = Graph.from_networkx(network)
    runs = run_ensemble(rulebook(model, graph), graph, TIMES, RUNS, seed=1)
    states, chances = master_equation(network, first, rates)
    for row, name in enumerate([*(x.label for x in model.compartments), "0"]):
        inside = states == name
        assert_agrees(runs.series.mean[row], runs.series.stderr[row], inside.mean(axis=1), chances)
        for column, degree in enumerate(np.unique(graph.degrees)):
            shares = inside[:, graph.degrees == degree].mean(axis=1)
            mean, stderr = runs.by_degree.mean[row, column], runs.by_degree.stderr[row, column]
            assert_agrees(mean, stderr, shares, chances[-1])
