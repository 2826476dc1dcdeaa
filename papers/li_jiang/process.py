"""SIS with birth, death and relinking on a community network, exactly and in continuous time.

A site is empty, susceptible or infected. A death breaks the site's links, and a newborn links to
each occupied site with the probability p_i in its own community and p_e in the others.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from epiproof.numeric.compile.kernels import kernel
from epiproof.numeric.stochastic.generators import communities, failures

EMPTY, SUSCEPTIBLE, INFECTED = range(3)
# In infectious periods after the seeding: late enough for an outbreak to have settled among its
# neighbours, and early enough for it to be small.
WINDOW = (3.0, 6.0)
_LOOKS = 7


class Rates(NamedTuple):
    """The paper's λ, b, α, β, γ, p_i and p_e. All are floats."""

    infection: float
    birth: float
    death: float
    disease_death: float
    cure: float
    inside: float
    between: float


class World(NamedTuple):
    state: np.ndarray
    links: np.ndarray  # links[i, :degree[i]] are the neighbours of i
    degree: np.ndarray
    borders: np.ndarray  # [site]: 0, where its community starts and ends, and the number of sites


def new_world(sizes: tuple[int, ...], rates: Rates, rng: np.random.Generator) -> World:
    """Every site is occupied and susceptible."""
    graph = communities(sizes, rates.inside, rates.between, rng)
    links = np.zeros((graph.nodes, graph.nodes), np.int32)
    links[np.arange(graph.nodes) < graph.degrees[:, None]] = graph.adjacency()[1]
    ends = np.cumsum(sizes)
    borders = [(0, end - size, end, graph.nodes) for size, end in zip(sizes, ends)]
    state = np.full(graph.nodes, SUSCEPTIBLE, np.int64)
    return World(state, links, graph.degrees.copy(), np.repeat(borders, sizes, axis=0))


def settle(world: World, rates: Rates, rng: np.random.Generator) -> None:
    """Lets births and deaths come into balance."""
    evolve(world, rates, 10 / (rates.birth + rates.death), rng)


def prevalence(
    world: World, rates: Rates, share: float, times: np.ndarray, rng: np.random.Generator
) -> np.ndarray:
    """The infected share of the sites at rising times, after each individual is made infected
    with the probability `share`, and susceptible otherwise."""
    living = world.state != EMPTY
    world.state[living] = np.where(rng.random(living.sum()) < share, INFECTED, SUSCEPTIBLE)
    steps = np.diff(times, prepend=0.0)
    return np.array([evolve(world, rates, step, rng) for step in steps]) / len(world.state)


def threshold(world: World, rates: Rates, outbreaks: int, rng: np.random.Generator) -> float:
    """The λ at which an outbreak from one individual neither grows nor shrinks on average.

    E[I]' = λ E[SI] − (γ + β) E[I] holds exactly, where SI counts the links from an infected to a
    susceptible site. So that λ is (γ + β) E[I]/E[SI] over WINDOW. The ratio itself depends weakly
    on λ, so two shorter rounds first bring λ there from `rates.infection`.
    """
    removal = rates.cure + rates.disease_death
    steps = np.diff(np.linspace(*WINDOW, _LOOKS), prepend=0.0) / removal
    for count in (outbreaks // 3, outbreaks // 3, outbreaks):
        infected, exposed = _outbreaks(world, rates, count, steps, rng)
        if exposed:
            rates = rates._replace(infection=removal * infected / exposed)
    return rates.infection if exposed else np.nan


@kernel
def _outbreaks(
    world: World, rates: Rates, count: int, steps: np.ndarray, rng: np.random.Generator
) -> tuple[int, int]:
    """The sums of I and of SI after each step, over outbreaks one after another. Each is cured at
    the end, and has as long again for the network to forget it."""
    state, links, degree, _ = world
    infected = exposed = 0
    for _ in range(count):
        site = int(rng.random() * len(state))
        if state[site] == EMPTY:
            continue
        state[site] = INFECTED
        for step in steps:
            if evolve(world, rates, step, rng) == 0:
                break
            for site in range(len(state)):
                if state[site] == INFECTED:
                    infected += 1
                    for slot in range(degree[site]):
                        exposed += state[links[site, slot]] == SUSCEPTIBLE
        else:
            for site in range(len(state)):
                state[site] = min(state[site], SUSCEPTIBLE)
            evolve(world, rates, steps.sum(), rng)
    return infected, exposed


@kernel(error_model="numpy")
def evolve(world: World, rates: Rates, duration: float, rng: np.random.Generator) -> int:
    """Returns the number of infected sites. By thinning: every site has a clock for birth and
    death, and each infected one a clock for removal and for as many links as any site has had."""
    state, links, degree, _ = world
    sick, count, widest = np.empty(len(state), np.int64), 0, 0
    for site in range(len(state)):
        sick[count] = site
        count += state[site] == INFECTED
        widest = max(widest, degree[site])
    turnover, removal = max(rates.birth, rates.death), rates.cure + rates.disease_death
    while True:
        activity = removal + rates.infection * widest
        total = turnover * len(state) + activity * count
        duration += np.log(1 - rng.random()) / total
        if not duration > 0:
            return count
        if rng.random() * total >= activity * count:
            site, spot = int(rng.random() * len(state)), rng.random() * turnover
            if state[site] == EMPTY and spot < rates.birth:
                widest = max(widest, _be_born(world, rates, site, rng))
            elif state[site] == SUSCEPTIBLE and spot < rates.death:
                _die(world, site)
            continue
        place, spot = int(rng.random() * count), rng.random() * activity
        site = sick[place]
        if spot < removal:
            count -= 1
            sick[place], state[site] = sick[count], SUSCEPTIBLE
            if spot < rates.disease_death:
                _die(world, site)
            continue
        slot = int((spot - removal) / rates.infection)
        if slot < degree[site] and state[links[site, slot]] == SUSCEPTIBLE:
            sick[count], state[links[site, slot]] = links[site, slot], INFECTED
            count += 1


@kernel
def _die(world: World, site: int) -> None:
    state, links, degree, _ = world
    for other in links[site, : degree[site]]:
        degree[other] -= 1
        for slot in range(degree[other]):
            if links[other, slot] == site:
                links[other, slot] = links[other, degree[other]]
    state[site], degree[site] = EMPTY, 0


@kernel
def _be_born(world: World, rates: Rates, site: int, rng: np.random.Generator) -> int:
    """Returns the highest degree that the birth has changed."""
    state, links, degree, borders = world
    widest = 0
    for part in range(3):
        probability = rates.inside if part == 1 else rates.between
        other = borders[site, part] + failures(rng, probability)
        while other < borders[site, part + 1]:
            if state[other] != EMPTY:
                links[site, degree[site]], links[other, degree[other]] = other, site
                degree[site] += 1
                degree[other] += 1
                widest = max(widest, degree[site], degree[other])
            other += 1 + failures(rng, probability)
    state[site] = SUSCEPTIBLE
    return widest
