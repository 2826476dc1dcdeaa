"""Sets the stochastic process on a graph beside the mean field that approximates it."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass
from typing import Any, TypeAlias

import numpy as np

from epiproof.analytic.model.arguments import whole
from epiproof.analytic.model.errors import ComputationError
from epiproof.analytic.model.model import Model
from epiproof.numeric.progress import Progress, silent
from epiproof.numeric.simulation.run import output_times, simulate
from epiproof.numeric.stochastic.ensemble import run_ensemble
from epiproof.numeric.stochastic.graph import Graph
from epiproof.numeric.stochastic.rules import Rulebook, rulebook

Columns: TypeAlias = "dict[str, np.ndarray]"

MAX_RUNS = 1_000_000_000
_OUTPUTS, _CURVE_POINTS = 101, 501


@dataclass(frozen=True, eq=False)
class ByDegree:
    """Each compartment's share of the `nodes` that have each of the `degrees`, at the time `t`."""

    t: float
    degrees: np.ndarray
    nodes: np.ndarray
    means: Columns
    stderr: Columns
    mean_field: Columns


@dataclass(frozen=True, eq=False)
class Comparison:
    """Each compartment's share of the nodes at the times `t`. `mean_field` solves the model on
    the graph's own degree distribution, and is empty if that failed."""

    t: np.ndarray
    means: Columns
    stderr: Columns
    mean_field: Columns
    by_degree: ByDegree
    runs: int
    seed: int
    events: int
    warnings: tuple[str, ...]
    model: Model
    graph: Graph
    curve: tuple[np.ndarray, Columns]  # the mean field, finely enough to draw

    def to_dict(self) -> dict[str, Any]:
        graph = self.graph
        return {
            "t": self.t.tolist(),
            **_listed(self),
            "by_degree": {
                "t": self.by_degree.t,
                "degrees": self.by_degree.degrees.tolist(),
                "nodes": self.by_degree.nodes.tolist(),
                **_listed(self.by_degree),
            },
            "graph": {"nodes": graph.nodes, "edges": len(graph.edges), "notes": list(graph.notes)},
            "runs": self.runs,
            "seed": self.seed,
            "events": self.events,
            "warnings": list(self.warnings),
        }


def _listed(result: Comparison | ByDegree) -> dict[str, Any]:
    return {
        key: {
            name: [None if np.isnan(value) else value for value in values.tolist()]
            for name, values in getattr(result, key).items()
        }
        for key in ("means", "stderr", "mean_field")
    }


@dataclass(frozen=True)
class EnsemblePlan:
    """What to run. `times` are in the user's order."""

    until: float
    times: np.ndarray
    runs: int
    seed: int


def plan(until: float, at: Sequence[float] | None, runs: int, seed: int) -> EnsemblePlan:
    """Checks the user's numbers, before any graph is read."""
    times = output_times(until, at)
    if at is None:
        times = np.linspace(0, float(until), _OUTPUTS)
    runs, seed = whole(runs, "runs", 1, MAX_RUNS), whole(seed, "seed", 0)
    return EnsemblePlan(float(until), times, runs, seed)


def compare(
    model: Model,
    graph: Graph,
    job: EnsemblePlan,
    executor: Executor | None = None,
    progress: Progress = silent,
    is_own: bool = False,
    keep_small_jobs: bool = False,
) -> Comparison:
    """The last two arguments are those of `rulebook` and of `run_ensemble`."""
    graph = graph.undirected()
    book = rulebook(model, graph, is_own)
    stops = np.union1d(job.times, [job.until])
    runs = run_ensemble(book, graph, stops, job.runs, job.seed, executor, progress, keep_small_jobs)
    fine = np.union1d(stops, np.linspace(0, job.until, _CURVE_POINTS))
    curve, last, warnings = _mean_field(book, fine)
    names, asked = [x.label for x in model.compartments], np.searchsorted(stops, job.times)
    if job.runs == 1:
        warnings.append("One run gives no standard error.")
    degrees, sizes = np.unique(graph.degrees, return_counts=True)
    final = (dict(zip(names, rows)) for rows in (runs.by_degree.mean, runs.by_degree.stderr, last))
    return Comparison(
        t=job.times,
        means=dict(zip(names, runs.series.mean[:, asked])),
        stderr=dict(zip(names, runs.series.stderr[:, asked])),
        mean_field={name: row[np.searchsorted(fine, job.times)] for name, row in curve.items()},
        by_degree=ByDegree(job.until, degrees, sizes, *final),
        runs=job.runs,
        seed=job.seed,
        events=runs.events,
        warnings=(*(n for n in model.notes if n not in graph.notes), *book.warnings, *warnings),
        model=model,
        graph=graph,
        curve=(fine, curve),
    )


def _mean_field(
    book: Rulebook, times: np.ndarray
) -> tuple[Columns, Iterable[np.ndarray], list[str]]:
    """The means, the last state and any warning. The runs stand even if this fails."""
    until = float(times[-1])
    try:
        means = simulate(book.instance, until, times).means
        last = simulate(book.instance, until, [until], keep_states=True).states
    except ComputationError as error:
        return {}, (), [f"There is no mean-field curve, because {error.cause}."]
    assert last is not None
    return means, last[0], []
