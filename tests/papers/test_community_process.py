from itertools import combinations, product

import numpy as np
import pytest
from scipy import sparse
from scipy.sparse.linalg import expm_multiply

from epiproof.papers.li_jiang import stochastic
from epiproof.papers.li_jiang.process import (
    EMPTY,
    INFECTED,
    SUSCEPTIBLE,
    Rates,
    evolve,
    new_world,
    prevalence,
    settle,
    threshold,
)
from epiproof.verify.statistics import mean

PAIRS = list(combinations(range(3), 2))


def moves(sites, links, rates):
    """The rules on three sites, of which the first two form a community."""
    for site, state in enumerate(sites):

        def after(new, kept, site=site):
            return (*sites[:site], new, *sites[site + 1 :]), frozenset(kept)

        own = {pair for pair in links if site in pair}
        if state == SUSCEPTIBLE:
            sick = sum(sites[sum(pair) - site] == INFECTED for pair in own)
            yield rates.infection * sick, after(INFECTED, links)
            yield rates.death, after(EMPTY, links - own)
        elif state == INFECTED:
            yield rates.cure, after(SUSCEPTIBLE, links)
            yield rates.disease_death, after(EMPTY, links - own)
        else:
            offered = [pair for pair in PAIRS if site in pair and sites[sum(pair) - site] != EMPTY]
            for chance, made in linkings(offered, rates):
                yield rates.birth * chance, after(SUSCEPTIBLE, links | made)


def linkings(pairs, rates):
    chances = np.array([rates.inside if pair == (0, 1) else rates.between for pair in pairs])
    for made in product((False, True), repeat=len(pairs)):
        chosen = frozenset(pair for pair, is_made in zip(pairs, made) if is_made)
        yield np.where(made, chances, 1 - chances).prod(), chosen


def test_three_sites_follow_the_master_equation_with_relinking():
    rates, first = Rates(4.0, 2.0, 0.5, 0.3, 0.4, 0.8, 0.3), (INFECTED, SUSCEPTIBLE, SUSCEPTIBLE)
    states = list(
        product(product(range(3), repeat=3), (made for _, made in linkings(PAIRS, rates)))
    )
    generator = sparse.dok_array((len(states),) * 2)
    for column, state in enumerate(states):
        for rate, other in moves(*state, rates):
            generator[states.index(other), column] += rate
            generator[column, column] -= rate
    start = np.zeros(len(states))
    for chance, made in linkings(PAIRS, rates):
        start[states.index((first, made))] = chance
    seen = [(sites.count(INFECTED), sites.count(EMPTY), len(links)) for sites, links in states]
    exact = expm_multiply(1.5 * generator.tocsc(), start) @ np.array(seen)
    rng, samples = np.random.default_rng(1), []
    for _ in range(6000):
        world = new_world((2, 1), rates, rng)
        world.state[:] = first
        infected = evolve(world, rates, 1.5, rng)
        samples.append((infected, np.sum(world.state == EMPTY), world.degree.sum() / 2))
    for column, value in zip(np.transpose(samples), exact):
        assert abs(column.mean() - value) < 4 * mean(column).stderr


def test_outbreaks_grow_above_the_measured_threshold_and_shrink_below_it():
    rates, rng = Rates(0.02, 0.1, 0.01, 0.05, 0.2, 0.05, 0.001), np.random.default_rng(1)
    world = new_world((200,) * 5, rates, rng)
    settle(world, rates, rng)
    measured = threshold(world, rates, 1000, rng)
    assert measured == pytest.approx(0.0255813953488, rel=0.1)
    for factor in (0.88, 1.15):
        shifted, times = rates._replace(infection=factor * measured), np.array([12.0, 24.0])
        gains = [np.diff(prevalence(world, shifted, 0.002, times, rng)) for _ in range(1500)]
        assert mean(np.sign(factor - 1) * np.array(gains)).low > 0
    rows = [world.links[site, :degree].tolist() for site, degree in enumerate(world.degree)]
    assert all(rows[other].count(site) == 1 for site, row in enumerate(rows) for other in row)
    assert not world.degree[world.state == EMPTY].any()


def test_the_quick_reproduction():
    result = stochastic.reproduce(quick=True)
    verdicts = {verdict.name: verdict for verdict in result.verdicts}
    assert verdicts["The edge count (1), measured"].verdict == "supported"
    assert verdicts["The measured threshold and the network size"].verdict == "supported"
    assert (
        verdicts["The measured threshold and the modularity, equal communities"].verdict
        == "inconclusive"
    )
    critical = {row[0]: float(row[1]) for row in result.blocks[0].blocks[1].rows}
    assert critical["base"] == pytest.approx(0.0255813953488, abs=5e-6)
    assert critical["unequal, 95% inside"] == pytest.approx(0.022273, abs=6e-6)
