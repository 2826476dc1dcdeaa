from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from epiproof.numeric.stochastic.generators import alpha_beta
from epiproof.papers.hayashi import stochastic
from epiproof.papers.hayashi.shir import IMMUNISED, Scenario, mailing, spread
from epiproof.papers.hayashi.shir_network import shape_of, tail_exponent
from epiproof.papers.hayashi.shir_trials import trough_depth
from epiproof.reports.document.blocks import Figure, walk
from epiproof.verify.statistics import difference, mean

SMALL = Scenario(first_nodes=20, growth=3, days=16, execution=0.3, detection=0.1, period=5)
GRAPH = alpha_beta(65, 0.4736, 0.6, 2.5, seed=1)


def plain_trial(scenario, rng):
    """The rules in words, with a coin for each virus and a set of the mails sent."""
    state = dict.fromkeys(rng.choice(20, 5, replace=False).tolist(), "I")
    viruses, sent, chosen, mailed = Counter(list(state)), set(), set(), set()
    for day, nodes in enumerate(scenario.sizes.tolist(), 1):
        edges = set(map(tuple, GRAPH.when(nodes).edges.tolist()))
        if scenario.strategy and day % scenario.period == 0:
            order, out = rng.permutation(nodes).tolist(), Counter(origin for origin, _ in edges)
            order.sort(key=lambda node: -out[node] * (scenario.strategy == "hub"))
            chosen = set() if scenario.afresh else chosen
            wanted = round(scenario.share * nodes) - len(chosen)
            chosen |= set([node for node in order if node not in chosen][:wanted])
            state |= {node: "V" for node in chosen if state.get(node) != "R"}
        for node in [node for node in state if state[node] in "HI"]:
            if rng.random(viruses[node]).min() < scenario.detection:
                state[node] = "R"
            elif rng.random(viruses[node]).min() < scenario.execution:
                state[node] = "I"
        senders = {node for node in state if state[node] == "I"} - mailed
        mailed |= set() if scenario.keeps_mailing else senders
        for origin, terminal in edges - sent:
            if origin in senders:
                sent.add((origin, terminal))
                viruses[terminal] += 1
                state.setdefault(terminal, "H")
    return [list(state.values()).count(letter) for letter in "HIRV"]


@pytest.mark.parametrize(
    "changes",
    [
        {},
        {"keeps_mailing": False},
        {"strategy": "hub", "share": 0.2},
        {"strategy": "random", "share": 0.2, "afresh": True},
    ],
)
def test_the_compiled_process_follows_the_rules(changes):
    scenario, rng, network = replace(SMALL, **changes), np.random.default_rng(1), mailing(GRAPH)
    ours = np.array([spread(network, scenario, rng).counts[-1, 1:] for _ in range(800)])
    plain = np.array([plain_trial(scenario, rng) for _ in range(250)])
    for column in range(4):
        gap = difference(mean(ours[:, column]), mean(plain[:, column]))
        assert abs(gap.value) <= 4 * gap.stderr


@pytest.mark.parametrize("strategy", ["hub", "random"])
def test_both_strategies_spend_the_same_doses(strategy):
    scenario = replace(SMALL, strategy=strategy, share=0.3)
    history = spread(mailing(GRAPH), scenario, np.random.default_rng(0))
    assert np.array_equal(history.counts.sum(axis=1), scenario.sizes)
    assert history.counts[-1, IMMUNISED] + history.wasted[-1] == round(0.3 * scenario.sizes[14])
    assert Scenario().sizes[[0, -1]].tolist() == [400, 20_350]


def test_a_trough_counts_only_between_two_real_peaks():
    series = np.array([[0, 400, 30, 100, 0], [0, 400, 90, 20, 0], [0, 400, 1, 20, 0]])
    assert trough_depth(series).tolist() == [0.3, 1, 1]


def test_the_tail_fit_recovers_a_known_exponent():
    degrees = stats.yulesimon.rvs(2.2, size=400_000, random_state=1)
    assert tail_exponent(degrees, 5) == pytest.approx(2.2, abs=0.08)


def test_the_generator_has_the_cumulative_exponents_of_its_coins():
    shape = shape_of(alpha_beta(100_000, 0.3, 0.6, 4, seed=1))
    assert shape.growths == pytest.approx([1 / 0.7, 1 / 0.4], rel=0.05)


def test_the_quick_reproduction():
    result = stochastic.reproduce(quick=True)
    verdicts = {verdict.name: verdict for verdict in result.verdicts}
    assert verdicts["Hubs against random, 30%"].verdict == "supported"
    assert verdicts["Figure 4(a): a closed network"].verdict == "supported"
    assert len(verdicts["The in-degree exponent"].witness.confirmations) == 2
    assert all("99% interval" in verdict.reason for verdict in result.verdicts)
    figures = {block.name for block in walk(result.blocks) if isinstance(block, Figure)}
    assert {"figure-4", "figure-5"} <= figures
