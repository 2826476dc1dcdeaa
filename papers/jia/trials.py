"""The paper's stochastic experiments. Each run has its own seed, and draws its own graph."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Mapping
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from epiproof.numeric.growth.pairs import measured_ratios
from epiproof.numeric.growth.process import run_growing
from epiproof.numeric.parallel import run_jobs
from epiproof.numeric.progress import Progress
from epiproof.numeric.stochastic import generators, process
from epiproof.numeric.stochastic.graph import Graph

SEED = 2017
PAIRS = ((4, 4), (4, 5), (5, 5), (4, 20))
SUSCEPTIBLE, INFECTED = 0, 1
_BATCH = 20

# An experiment takes a random generator, and returns the arrays of one run.
Experiment = Callable[[np.random.Generator], tuple[np.ndarray, ...]]


@dataclass(frozen=True)
class GrowthExperiment:
    """SIS on Barabási–Albert graphs that grow from a complete graph on `founders` nodes."""

    infection: float
    recovery: float
    m: int
    founders: int
    seeded: float  # the share that is infected at first

    def graph(self, nodes: int, rng: np.random.Generator) -> Graph:
        return generators.barabasi_albert(nodes, self.m, rng, self.founders)

    @property
    def rules(self) -> list[process.NodeTransition]:
        return [
            process.NodeTransition(SUSCEPTIBLE, INFECTED, self.infection, INFECTED),
            process.NodeTransition(INFECTED, SUSCEPTIBLE, self.recovery),
        ]

    def first_state(self, nodes: int, rng: np.random.Generator) -> np.ndarray:
        return (rng.permutation(nodes) < round(self.seeded * nodes)).astype(np.uint8)


class Outcome(NamedTuple):
    """A run's prevalence at the times 0, 1, …; and its nodes, and infected nodes, by degree."""

    prevalence: np.ndarray
    nodes: np.ndarray
    infected: np.ndarray


def degree_counts(
    rule: str, m: int, alpha: float, time: int, rng: np.random.Generator
) -> tuple[np.ndarray]:
    """Growth starts from m nodes, as in the paper."""
    if rule == "random-attachment":
        return (np.bincount(generators.random_attachment(m + time, m, rng).degrees),)
    return (np.bincount(generators.accelerating(m + time, m, alpha, rng).degrees),)


def correlations(m: int, nodes: int, rng: np.random.Generator) -> tuple[np.ndarray]:
    return (measured_ratios(generators.barabasi_albert(nodes, m, rng), PAIRS),)


def static_run(
    setting: GrowthExperiment, nodes: int, until: int, rng: np.random.Generator
) -> Outcome:
    return _on_fixed(setting, setting.graph(nodes, rng), until, rng)


def growing_run(
    setting: GrowthExperiment, start: int, length: int, rng: np.random.Generator
) -> Outcome:
    return _on_growing(setting, setting.graph(setting.founders + start + length, rng), length, rng)


def controlled_run(
    setting: GrowthExperiment,
    start: int,
    length: int,
    windows: list[range],
    rng: np.random.Generator,
) -> tuple[np.ndarray, np.ndarray]:
    """The prevalence on a growing graph, and by how much it is lower in each window of time than on
    the same graph held as it is in the middle of the window; nan if either epidemic has died out.

    Every control has as long to settle as the growing epidemic has before the first window.
    """
    graph = setting.graph(setting.founders + start + length, rng)
    growing = _on_growing(setting, graph, length, rng).prevalence
    lowering = np.full(len(windows), np.nan)
    for number, window in enumerate(windows):
        held = graph.when(graph.nodes - length + window[len(window) // 2])
        control = _on_fixed(setting, held, windows[0][-1], rng).prevalence
        if control[-1] > 0 and growing[window[-1]] > 0:
            lowering[number] = control[windows[0]].mean() - growing[window].mean()
    return growing, lowering


def run_experiments(
    plan: Mapping[Hashable, tuple[Experiment, int]], progress: Progress, executor: Executor | None
) -> dict[Hashable, list[np.ndarray]]:
    """For each (experiment, number of runs), its arrays with a row for each run."""
    jobs = [
        (key, experiment, number, range(first, min(first + _BATCH, runs)))
        for number, (key, (experiment, runs)) in enumerate(plan.items())
        for first in range(0, runs, _BATCH)
    ]
    finished = {}
    for position, batch in run_jobs(_run_batch, jobs, executor):
        finished[position] = batch
        progress("Stochastic runs", len(finished), len(jobs))
    runs: dict[Hashable, list[tuple[np.ndarray, ...]]] = {key: [] for key in plan}
    for position, job in enumerate(jobs):
        runs[job[0]] += finished[position]
    return {key: [_stacked(column) for column in zip(*rows)] for key, rows in runs.items()}


def _run_batch(job: tuple[Hashable, Experiment, int, range]) -> list[tuple[np.ndarray, ...]]:
    _, experiment, number, runs = job
    return [experiment(np.random.default_rng([SEED, number, run])) for run in runs]


def _stacked(rows: tuple[np.ndarray, ...]) -> np.ndarray:
    """Counts by degree differ in length, and are filled with zeros."""
    width = max(map(len, rows))
    return np.array([np.pad(row, (0, width - len(row))) for row in rows])


def _on_fixed(
    setting: GrowthExperiment, graph: Graph, until: int, rng: np.random.Generator
) -> Outcome:
    state = setting.first_state(graph.nodes, rng)
    laid = process.lay_out(graph, setting.rules, 2)
    counts, _ = process.run(laid, state, np.arange(until + 1.0), rng)
    return _outcome(graph, counts, state)


def _on_growing(
    setting: GrowthExperiment, graph: Graph, length: int, rng: np.random.Generator
) -> Outcome:
    first = setting.first_state(graph.nodes - length, rng)
    return _outcome(graph, *run_growing(graph, setting.rules, first, SUSCEPTIBLE, rng))


def _outcome(graph: Graph, counts: np.ndarray, state: np.ndarray) -> Outcome:
    infected = np.bincount(graph.degrees, weights=state == INFECTED)
    return Outcome(counts[:, INFECTED] / counts.sum(axis=1), np.bincount(graph.degrees), infected)
