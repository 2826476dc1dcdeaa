"""Many runs of a model's flows on one graph.

The runs are split into batches, each with its own random stream, by their number alone. Batches
are merged in order, so the result is the same to the last bit for any number of workers.
"""

from __future__ import annotations

from concurrent.futures import Executor
from dataclasses import dataclass
from functools import partial, reduce
from typing import TYPE_CHECKING, NamedTuple

import numpy as np

from epiproof.numeric.parallel import run_jobs
from epiproof.numeric.progress import Progress, silent
from epiproof.numeric.stochastic.clocks import Process
from epiproof.numeric.stochastic.graph import Graph
from epiproof.numeric.stochastic.process import lay_out, run, ticks_per_run

if TYPE_CHECKING:  # workers then start without sympy
    from epiproof.numeric.stochastic.rules import Rulebook

_BATCHES = 64
_CELLS = 1_000_000  # of the arrays for the runs that are drawn together
_SMALL_JOB = 1e9  # ticks: a few seconds, which is what starting processes costs


class Moments(NamedTuple):
    """The mean of some samples, and the sum of their squared distances from it."""

    samples: int
    mean: np.ndarray
    scatter: np.ndarray

    @staticmethod
    def of(samples: np.ndarray) -> Moments:
        mean = samples.mean(axis=0)
        return Moments(len(samples), mean, ((samples - mean) ** 2).sum(axis=0))

    def merged(self, other: Moments) -> Moments:
        samples, step = self.samples + other.samples, other.mean - self.mean
        between = step**2 * (self.samples * other.samples / samples)
        mean = self.mean + step * (other.samples / samples)
        return Moments(samples, mean, self.scatter + other.scatter + between)

    def divided(self, by: np.ndarray | int) -> Moments:
        return Moments(self.samples, self.mean / by, self.scatter / by / by)

    @property
    def stderr(self) -> np.ndarray:
        """Of the mean; NaN for a single sample."""
        return np.sqrt(self.scatter / (self.samples * (self.samples - 1) or np.nan))


@dataclass(frozen=True, eq=False)
class Runs:
    """Shares of nodes: `series[state, time]` of all, and `by_degree[state, class]` of those with
    each distinct degree at the last time. `events` counts the changes of state in all runs."""

    series: Moments
    by_degree: Moments
    events: int

    def merged(self, other: Runs) -> Runs:
        series, by_degree = self.series.merged(other.series), self.by_degree.merged(other.by_degree)
        return Runs(series, by_degree, self.events + other.events)


def run_ensemble(
    book: Rulebook,
    graph: Graph,
    times: np.ndarray,
    runs: int,
    seed: int,
    executor: Executor | None = None,
    progress: Progress = silent,
    keep_small_jobs: bool = False,
) -> Runs:
    """`book` is `rulebook(model, graph)`, and `times` rise. With `keep_small_jobs`, a few
    seconds' work is done here instead of on the executor."""
    times = np.ascontiguousarray(times, float)
    process = lay_out(graph, book.rules, len(book.shares))
    if executor is not None and keep_small_jobs:
        count = min(runs, _together(process, times))
        trial = first_states(process, book.shares, count, np.random.default_rng(0))
        executor = executor if runs * ticks_per_run(process, trial, times) > _SMALL_JOB else None
    count = min(runs, _BATCHES)
    jobs = [(batch, len(range(batch, runs, count))) for batch in range(count)]
    results: dict[int, Runs] = {}
    progress("Runs", 0, runs)
    work = partial(_batch, process, book.shares, times, seed)
    for batch, result in run_jobs(work, jobs, executor):
        results[batch] = result
        progress("Runs", sum(each.series.samples for each in results.values()), runs)
    total = reduce(Runs.merged, (results[batch] for batch in range(count)))
    sizes = np.bincount(process.classes)
    return Runs(total.series.divided(graph.nodes), total.by_degree.divided(sizes), total.events)


def first_states(
    process: Process, shares: np.ndarray, runs: int, rng: np.random.Generator
) -> np.ndarray:
    """A row for each run, in which each node is drawn by itself from `shares[state, class]`."""
    chances = rng.random((runs, len(process.classes)))
    states = np.zeros(chances.shape, np.uint8)
    borders = np.cumsum(shares, axis=0)
    for border in borders[:-1] / borders[-1]:
        states += chances >= border[process.classes]
    return states


def _together(process: Process, times: np.ndarray) -> int:
    states, classes = process.activity.shape
    return max(1, _CELLS // (len(process.classes) + states * (len(times) + classes)))


def _batch(
    process: Process, shares: np.ndarray, times: np.ndarray, seed: int, job: tuple[int, int]
) -> Runs:
    """As counts of nodes, in which a constant has a standard error of exactly 0."""
    batch, runs = job
    rng = np.random.default_rng(np.random.SeedSequence(seed, spawn_key=(batch,)))
    step = _together(process, times)
    sizes = (min(step, runs - start) for start in range(0, runs, step))
    return reduce(Runs.merged, (_draw(process, shares, times, size, rng) for size in sizes))


def _draw(
    process: Process, shares: np.ndarray, times: np.ndarray, runs: int, rng: np.random.Generator
) -> Runs:
    states = first_states(process, shares, runs, rng)
    counts, events = run(process, states, times, rng)
    shape = (runs, *shares.shape)
    cells = np.ravel_multi_index((np.arange(runs)[:, None], states, process.classes), shape)
    by_degree = np.bincount(cells.ravel(), minlength=np.prod(shape)).reshape(shape)
    return Runs(Moments.of(counts.transpose(0, 2, 1)), Moments.of(by_degree), events)
