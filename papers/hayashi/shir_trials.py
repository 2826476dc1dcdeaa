"""Trials of the SHIR process. A trial grows one network and runs every scenario on it."""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass, replace

import numpy as np

from epiproof.numeric.parallel import run_jobs
from epiproof.numeric.progress import Progress
from epiproof.numeric.stochastic.generators import alpha_beta
from epiproof.papers.hayashi.shir import DailyCounts, Scenario, mailing, spread
from epiproof.papers.hayashi.shir_network import ALPHA, BETA, EDGES_PER_NODE, Shape, shape_of

SEED = 2004
SHARES = (0.1, 0.2, 0.3)
LATE = slice(200, None)  # days 201 to 400
LEAST_PEAK = 50  # nodes; smaller waves are taken for noise

GROWING = Scenario()
NODES = int(GROWING.sizes[-1])
CLOSED, CLOSED_LARGE = Scenario(growth=0), Scenario(first_nodes=NODES, growth=0)
MAILING_ONCE = Scenario(keeps_mailing=False)
AFRESH = Scenario(afresh=True)
OTHER_RATES = tuple(
    replace(reading, execution=execution, detection=detection)
    for reading in (GROWING, MAILING_ONCE)
    for execution, detection in ((0.2, 0.05), (0.3, 0.06))
)


def hub(share: float, reading: Scenario = GROWING) -> Scenario:
    return replace(reading, strategy="hub", share=share)


def random(share: float, reading: Scenario = GROWING) -> Scenario:
    return replace(reading, strategy="random", share=share)


UNTREATED = (CLOSED, CLOSED_LARGE, GROWING, MAILING_ONCE, *OTHER_RATES)
SCENARIOS = UNTREATED + tuple(
    strategy(share, reading)
    for reading in (GROWING, MAILING_ONCE, AFRESH)
    for strategy in (hub, random)
    for share in SHARES
)


@dataclass(frozen=True, eq=False)
class Trials:
    """Every array has the trial as its first axis."""

    histories: dict[Scenario, DailyCounts]
    shapes: Shape

    @property
    def count(self) -> int:
        return len(self.shapes.correlation)

    def infected(self, scenario: Scenario) -> np.ndarray:
        return self.histories[scenario].infected

    def level(self, scenario: Scenario) -> np.ndarray:
        """The mean number of infected nodes over the late days."""
        return self.infected(scenario)[:, LATE].mean(axis=1)

    def final(self, scenario: Scenario, state: int) -> np.ndarray:
        return self.histories[scenario].counts[:, -1, state]

    def depth(self, scenario: Scenario) -> np.ndarray:
        return trough_depth(self.infected(scenario))


def trough_depth(infected: np.ndarray) -> np.ndarray:
    """The lowest ratio of a day's count to the lower of the peaks before and after it; 1 where
    the count never falls and rises again."""
    before = np.maximum.accumulate(infected, axis=-1)
    after = np.maximum.accumulate(infected[..., ::-1], axis=-1)[..., ::-1]
    peak = np.minimum(before, after)
    return np.where(peak >= LEAST_PEAK, infected / np.maximum(peak, 1), 1.0).min(axis=-1)


def run_trials(count: int, progress: Progress, executor: Executor | None) -> Trials:
    done = {}
    for number, result in run_jobs(_trial, range(count), executor):
        done[number] = result
        progress("SHIR trials", len(done), count)
    shapes, histories = zip(*(done[number] for number in range(count)))
    stacked = (DailyCounts(*map(np.array, zip(*each))) for each in zip(*histories))
    return Trials(dict(zip(SCENARIOS, stacked)), Shape(*map(np.array, zip(*shapes))))


def _trial(number: int) -> tuple[Shape, list[DailyCounts]]:
    rng = np.random.default_rng([SEED, number])
    graph = alpha_beta(NODES, ALPHA, BETA, EDGES_PER_NODE, rng)
    network = mailing(graph)
    return shape_of(graph), [spread(network, scenario, rng) for scenario in SCENARIOS]
