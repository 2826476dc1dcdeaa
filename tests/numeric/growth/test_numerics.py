"""Characteristics and the growing process, against independent methods."""

from itertools import product

import numpy as np
import pytest
from scipy.linalg import expm

from epiproof.analytic.growth.epidemic import read_spread
from epiproof.analytic.growth.reading import rule_from_tables
from epiproof.numeric.growth.distribution import follow
from epiproof.numeric.growth.march import Outbreak, march
from epiproof.numeric.growth.pairs import limiting_ratios, measured_ratios
from epiproof.numeric.growth.process import run_growing
from epiproof.numeric.growth.tail import tail_exponent
from epiproof.numeric.stochastic.generators import barabasi_albert
from epiproof.numeric.stochastic.process import NodeTransition
from epiproof.papers.catalog import bundled_rule
from support import bundled, model

BA = bundled_rule("barabasi-albert")
SIR = model(
    {"S": "-b*k*S*Theta", "I": "b*k*S*Theta - g*I", "R": "g*I"},
    ["I"],
    parameters={"b": 0.1, "g": 0.2},
    classes={"values": "1..9"},
    definitions={"Theta": "mean(k*I)/mean(k)"},
    initial={"I": 0.05, "S": "1 - I"},
)


def outbreak(source, start):
    return Outbreak(read_spread(source, BA), start)


def sir_by_nodes(start, until, step):
    """Explicit midpoint steps on equal parcels of nodes with the exact degrees: first order."""
    births = np.arange(step / 2, until, step)
    mass = np.append(9, np.full(len(births), step))
    births = np.append(0, births)
    state = np.where(births < start, [[0.95], [0.05], [0]], [[1.0], [0], [0]])

    def rates(t, x, alive):
        k = 4 * np.sqrt((9 + t) / (9 + births))
        k[0] *= 2
        new = 0.1 * k * x[0] * (alive * mass * k * x[1]).sum() / (alive * mass * k).sum()
        return alive * np.array([-new, new - 0.2 * x[1], 0.2 * x[1]])

    for t in np.arange(start, until - step / 2, step):
        alive = births < t
        state += step * rates(t + step / 2, state + step / 2 * rates(t, state, alive), alive)
    return state @ mass / mass.sum()


def test_sir_agrees_with_a_plain_discretisation():
    coarse, fine = sir_by_nodes(20, 40, 0.04), sir_by_nodes(20, 40, 0.02)
    course = follow(BA, np.array([40.0]), outbreak(SIR, 20))
    assert course.means[-1] == pytest.approx(2 * fine - coarse, abs=5e-5)


def test_the_method_is_of_second_order():
    sis = outbreak(bundled("continuous-sis"), 20)
    levels = [march(BA, [35.0], sis, halvings)[0].means[1] for halvings in range(4)]
    changes = np.abs(np.diff(levels))
    assert np.log2(changes[:-1] / changes[1:]) == pytest.approx([2, 2], abs=0.2)


@pytest.mark.parametrize("source", [bundled("continuous-sis"), SIR], ids=["SIS", "SIR"])
def test_densities_add_up_to_equation_9_and_are_not_negative(source):
    for profile in march(BA, np.linspace(150, 400, 26), outbreak(source, 150)):
        parts, t = profile.shares * profile.density, profile.time
        exact = (2 * 4 * 36 + 2 * 16 * t) / (9 + t) / profile.degrees**3
        assert parts.sum(axis=0) == pytest.approx(exact, rel=1e-6)
        assert parts.min() >= 0
        assert profile.shares[0, -1] == 1


def test_a_dying_infection_keeps_its_relative_accuracy():
    course = march(BA, [600.0], outbreak(bundled("continuous-sis", {"lambda": 0}), 100))
    assert course[0].means[1] == pytest.approx(0.05 * 109 / 609 * np.exp(-100), rel=1e-4, abs=0)


def test_a_sublinear_kernel_tends_to_a_stretched_exponential():
    final = follow(rule_from_tables({"edges": 2, "kernel": "sqrt(k)"}), np.array([1e9])).final
    # 1 − F = exp(−c(√k − √2)); a mean degree of 4 needs c² = c√2 + 1.
    c = (np.sqrt(2) + np.sqrt(6)) / 2
    exact = 1 - np.exp(-c * (np.sqrt(final.degrees) - np.sqrt(2)))
    assert final.cumulative == pytest.approx(exact, abs=1e-4)


def test_overtaking_nodes_are_counted_on_every_branch():
    rule = rule_from_tables({"edges": "4*t^0.2", "kernel": "k", "start": {"nodes": 5, "edges": 10}})
    final = follow(rule, np.array([100.0])).final
    births = np.linspace(0, 100, 400_001)[1:]
    degrees = np.sort(4 * births**0.2 * np.sqrt((3 + 100**1.2) / (3 + births**1.2)))
    counted = np.searchsorted(degrees, final.degrees) / len(births) * 100 / 105
    assert not final.is_ordered
    assert final.cumulative == pytest.approx(counted, abs=2e-4)


@pytest.mark.parametrize(
    ("kernel", "exponent"),
    [("k + 3", 4.5), ("max(k - 1, 0.5)", 2.5), ("sqrt(k)", np.inf), ("k^1.5", None)],
)
def test_tail_exponents(kernel, exponent):
    found = tail_exponent(rule_from_tables({"edges": 2, "kernel": kernel}))
    assert found == (exponent and pytest.approx(exponent, rel=1e-7))


def test_degree_correlations_by_two_methods():
    pairs = [(4, 4), (4, 5), (5, 5), (4, 20)]
    exact = limiting_ratios(4, pairs)
    assert exact == pytest.approx([0, 0.77, 0.71, 1.32], abs=0.01)
    assert measured_ratios(barabasi_albert(100_000, 4, 1), pairs) == pytest.approx(exact, rel=0.05)


def test_the_growing_process_agrees_with_the_master_equation():
    graph, infection, recovery = barabasi_albert(6, 2, 3), 0.9, 0.6
    states = np.array(list(product((0, 1), repeat=6)))
    law = (states == [1, 0, 0, 0, 0, 0]).all(axis=1).astype(float)
    for present in range(3, 6):
        links = np.zeros((6, 6))
        links[tuple(graph.when(present).edges.T)] = 1
        rates = np.where(states, recovery, infection * states @ (links + links.T))
        generator = np.diag(-rates.sum(axis=1))
        for node in range(6):
            generator[np.arange(64), np.arange(64) ^ (32 >> node)] = rates[:, node]
        law = law @ expm(generator)
    rules, rng = (
        [NodeTransition(0, 1, infection, 1), NodeTransition(1, 0, recovery)],
        np.random.default_rng(5),
    )
    runs = [run_growing(graph, rules, np.array([1, 0, 0], np.uint8), 0, rng) for _ in range(4000)]
    exact, found = law @ states, np.mean([state for _, state in runs], axis=0)
    assert (np.abs(found - exact) <= 4 * np.sqrt(exact * (1 - exact) / len(runs))).all()
    assert all(counts[-1, 1] == state.sum() for counts, state in runs)
    assert runs[0][0].sum(axis=1).tolist() == [3, 4, 5, 6]
