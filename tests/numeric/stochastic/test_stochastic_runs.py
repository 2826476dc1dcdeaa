import random
from concurrent.futures import Executor, ThreadPoolExecutor

import networkx as nx
import numpy as np
import pytest

from epiproof.analytic.model.errors import ComputationError, InputError
from epiproof.numeric.parallel import workers
from epiproof.numeric.stochastic.ensemble import Moments, run_ensemble
from epiproof.numeric.stochastic.generators import barabasi_albert
from epiproof.numeric.stochastic.graph import Graph, simple_graph
from epiproof.numeric.stochastic.process import NodeTransition, lay_out, run
from epiproof.numeric.stochastic.rules import rulebook
from network_models import flow_sis, flows

STAR = simple_graph(5, [(0, 1), (0, 2), (0, 3)])
SIS = {"S -> I": "k*S*Theta", "I -> S": "I"}


def ensemble(model, graph, times, runs, seed=0, **options):
    return run_ensemble(rulebook(model, graph), graph, np.array(times), runs, seed, **options)


@pytest.mark.parametrize(
    ("peer", "target", "rate"), [("fast_SIS", "S", 0.05), ("fast_SIR", "R", 0.1)]
)
def test_a_large_graph_agrees_with_eon(peer, target, rate):
    eon = pytest.importorskip("EoN")
    graph, times = barabasi_albert(2000, 4, seed=1), [2.0, 6.0, 15.0]
    rates = {"S -> I": f"{rate}*k*S*Theta", f"I -> {target}": "0.2*I"}
    ours = ensemble(flows(rates, {"I": 0.05, "S": 0.95}), graph, times, 500).series
    random.seed(1)  # EoN draws from both global generators
    np.random.seed(1)
    network, samples = graph.to_networkx(), []
    for _ in range(40):
        first = np.flatnonzero(np.random.random(graph.nodes) < 0.05).tolist()
        t, _, infected, *_ = getattr(eon, peer)(
            network, rate, 0.2, initial_infecteds=first, tmax=15
        )
        samples.append(infected[np.searchsorted(t, times) - 1] / graph.nodes)
    theirs = Moments.of(np.array(samples))
    error = np.hypot(ours.stderr[1], theirs.stderr)
    assert np.all(np.abs(ours.mean[1] - theirs.mean) < 4 * error)
    assert np.all(error < 0.03 * theirs.mean)


def test_the_seed_alone_decides_the_result():
    graph = barabasi_albert(200, 3, seed=2)

    def numbers(seed=5, executor=None):
        runs = ensemble(flow_sis(), graph, [1, 10], 150, seed, executor=executor)
        return [runs.events, *(part.tolist() for part in (*runs.series[1:], *runs.by_degree[1:]))]

    with workers(2) as processes, ThreadPoolExecutor(5) as threads:
        assert numbers() == numbers(executor=processes) == numbers(executor=threads)
    assert numbers() != numbers(seed=6)


def test_only_a_long_job_goes_to_the_workers():
    graph, options = barabasi_albert(2000, 4, 1), {"executor": Executor(), "keep_small_jobs": True}
    assert ensemble(flow_sis(), graph, [10], 10, **options).events > 0
    with pytest.raises(NotImplementedError):
        ensemble(flow_sis(), graph, [1e5], 100, **options)


def test_merged_moments_equal_those_of_all_samples():
    samples = np.random.default_rng(0).normal(1e6, 1, (50, 3))
    merged = Moments.of(samples[:7]).merged(Moments.of(samples[7:]))
    assert merged.mean == pytest.approx(samples.mean(axis=0), rel=1e-14)
    assert merged.stderr == pytest.approx(samples.std(axis=0, ddof=1) / 50**0.5, rel=1e-8)


def test_events_are_real_changes_of_state():
    graph, state = barabasi_albert(3000, 3, seed=1), np.zeros(3000, np.uint8)
    state[:10] = 1
    process = lay_out(graph, [NodeTransition(0, 1, 0.5, neighbour=1), NodeTransition(1, 2, 1.0)], 3)
    counts, events = run(process, state, np.array([1e90]), np.random.default_rng(1))
    assert counts[0, 1] == 0 and counts[0, 2] > 500
    assert events == 2 * counts[0, 2] - 10


def test_a_run_that_can_change_no_more_ends_at_once():
    model = flows({"S -> I": "k*S*Theta"}, {"I": "1 if k == 3 else 0", "S": "1 - I"})
    assert ensemble(model, STAR, [1e50], 3).series.mean[1] == 0.8


def test_an_endless_run_is_stopped():
    with pytest.raises(ComputationError, match="shorten the time"):
        ensemble(flows({"S -> I": "S", "I -> S": "I"}), STAR, [1e30], 1)


def test_a_graph_without_edges_leaves_only_recovery():
    series = ensemble(flow_sis(), simple_graph(500, []), [5], 200).series
    assert abs(series.mean[1] - 0.3 / np.e) < 4 * series.stderr[1]


def test_a_list_follows_the_classes_not_their_order():
    tables = {"classes": {"values": [3, 7, 0, 1]}, "parameters": {"g": [30, 70, 5, 10]}}
    book = rulebook(flows({**SIS, "I -> S": "g*I"}, **tables), STAR)
    assert [rule.rate.tolist() for rule in book.rules if rule.source == 1] == [[5, 10, 30]]
    with pytest.raises(InputError, match="the degree 2, which is not a class"):
        rulebook(flows({**SIS, "I -> S": "g*I"}, **tables), Graph.from_networkx(nx.path_graph(3)))


@pytest.mark.parametrize(
    ("rates", "initial", "message"),
    [
        ({"I -> S": "(2 - k)*I"}, None, "`I -> S`.*-1 at the degree 3"),
        ({"I -> S": "I/k"}, None, "`I -> S`.*inf at the degree 0"),
        ({"-> S": "1", "S ->": "S/2", "I ->": "I"}, None, "`-> S`.*births outrun"),
        ({"S -> I": "k*S*Theta/(S + I)", "I ->": "I"}, None, "`S -> I`.*add up to 1"),
        ({}, {"S": 990, "I": 10}, "`S` starts at 990"),
        ({}, {"S": 1, "I": 0.01}, "a total of 1.01"),
    ],
)
def test_numbers_with_no_reading_are_refused(rates, initial, message):
    with pytest.raises(InputError, match=message):
        rulebook(flows(SIS | rates, initial), STAR)


def test_warnings_say_where_the_graph_differs_from_the_model():
    assert rulebook(flows(SIS), STAR).warnings == ()
    assert "stay empty" in rulebook(flows(SIS, {"I": 0.1}), STAR).warnings[0]
    constant = flows(SIS | {"S -> I": "k*S*mean(I)/mean(k)"})
    assert "degree 0 take no part in `S -> I`" in rulebook(constant, STAR).warnings[0]
