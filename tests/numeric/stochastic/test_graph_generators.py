import networkx as nx
import numpy as np
import pytest

from epiproof.analytic.model.errors import InputError
from epiproof.numeric.stochastic import generators
from epiproof.numeric.stochastic.configuration import configuration, graph_of_classes
from epiproof.numeric.stochastic.graph import Graph, simple_graph
from network_models import flow_sis

SMALL = {
    "barabasi_albert": lambda seed: generators.barabasi_albert(300, 3, seed),
    "accelerating": lambda seed: generators.accelerating(300, 2, 0.4, seed),
    "random_attachment": lambda seed: generators.random_attachment(300, 1, seed),
    "alpha_beta": lambda seed: generators.alpha_beta(300, 0.4736, 0.6, 6.6, seed),
    "communities": lambda seed: generators.communities([100, 200], 0.2, 0.01, seed),
    "configuration": lambda seed: configuration(np.tile([3, 40], 150), seed),
}


def assert_counts(observed, expected):
    assert np.all(np.abs(observed - expected) <= 4 * np.sqrt(expected))


@pytest.mark.parametrize("kind", SMALL)
def test_graphs_are_simple_connected_and_seeded(kind):
    graph = SMALL[kind](1)
    network = graph.to_networkx()
    assert (len(network), network.size()) == (300, len(graph.edges))
    assert nx.number_of_selfloops(network) == 0
    assert nx.is_connected(network.to_undirected())
    assert np.array_equal(graph.edges, SMALL[kind](1).edges)
    assert not np.array_equal(graph.edges, SMALL[kind](2).edges)


@pytest.mark.parametrize("kind", SMALL)
def test_the_round_trip_through_networkx(kind):
    graph = SMALL[kind](1)
    network = graph.to_networkx()
    back = Graph.from_networkx(network)
    assert back.directed == graph.directed and back.notes == ()
    assert nx.utils.graphs_equal(back.to_networkx(), network)
    assert back.degrees.tolist() == [degree for _, degree in network.degree]
    first, neighbours = graph.adjacency()
    assert [set(part) for part in np.split(neighbours, first[1:-1])] == [
        set(network[node]) for node in network
    ]


def test_networkx_loops_repeats_weights_and_directions_are_noted():
    network = nx.MultiDiGraph([("a", "b"), ("a", "b"), ("b", "a"), ("c", "c")])
    network.add_edge("b", "c", weight=3)
    graph = Graph.from_networkx(network).undirected()
    assert graph.degrees.tolist() == [1, 2, 1]
    for word in ("loops", "repeated", "weights", "directions"):
        assert word in " ".join(graph.notes)


def test_barabasi_albert_has_the_exact_degree_distribution():
    nodes, m, k = 100_000, 4, np.arange(4, 30)
    counts = np.bincount(generators.barabasi_albert(nodes, m, 1).degrees)
    assert counts[:m].sum() == 0
    assert_counts(counts[k], nodes * 2 * m * (m + 1) / (k * (k + 1) * (k + 2)))


def test_random_attachment_has_geometric_degrees():
    nodes, m, k = 100_000, 3, np.arange(3, 25)
    counts = np.bincount(generators.random_attachment(nodes, m, 1).degrees)
    assert_counts(counts[k], nodes / (m + 1) * (m / (m + 1)) ** (k - m))


def test_accelerating_growth_follows_its_power():
    graph = generators.accelerating(20_000, 4, 0.2, 1)
    for t in (5000, 20_000):
        assert len(graph.when(t).edges) == pytest.approx(4 * t**1.2 / 1.2, rel=3e-3)
        assert graph.when(t).edges.max() == t - 1


def test_alpha_beta_has_the_stated_edges_for_each_node():
    graph = generators.alpha_beta(20_000, 0.4736, 0.6, 6.6, 1)
    assert graph.out_degrees.mean() == pytest.approx(6.6, abs=0.02)
    assert nx.is_weakly_connected(graph.when(400).to_networkx())


def test_communities_have_binomial_numbers_of_edges():
    graph = generators.communities([400, 1000], 0.05, 0.004, 1)
    kinds = np.bincount((graph.edges >= 400).sum(axis=1))
    assert_counts(kinds, np.array([0.05 * 400 * 399 / 2, 0.004 * 400_000, 0.05 * 1000 * 999 / 2]))
    assert len(generators.communities([3, 4], 1, 0, 1).edges) == 3 + 6


def test_the_configuration_model_keeps_every_degree_or_says_so():
    degrees = np.tile([0, 1, 3, 40], 100)
    assert np.array_equal(configuration(degrees, 1).degrees, degrees)
    assert "dropped" in configuration(np.array([5, 5, 1, 1]), 1).notes[0]


def test_degrees_are_drawn_from_discrete_and_continuous_classes():
    listed = graph_of_classes(flow_sis(classes={"values": [2, 7], "weight": [3, 1]}), 20_000, 1)
    assert_counts(np.bincount(listed.degrees)[[2, 7]], np.array([15_000, 5000]))
    smooth = flow_sis(classes={"values": "3..inf", "weight": "k^-5", "continuous": True})
    assert graph_of_classes(smooth, 20_000, 1).degrees.mean() == pytest.approx(4, abs=0.04)


@pytest.mark.parametrize(
    "make",
    [
        lambda: generators.barabasi_albert(3, 5, 0),
        lambda: generators.barabasi_albert(10**12, 2, 0),
        lambda: generators.accelerating(10, 2, 1.0, 0),
        lambda: generators.alpha_beta(100, 1.0, 0.5, 3, 0),
        lambda: generators.communities([], 0.5, 0.5, 0),
        lambda: generators.communities([10**6], 0.5, 0.5, 0),
        lambda: graph_of_classes(flow_sis(classes={"values": [500]}), 100, 0),
        lambda: simple_graph(2, [(0, 2)]),
    ],
)
def test_impossible_graphs_are_refused(make):
    with pytest.raises(InputError):
        make()
