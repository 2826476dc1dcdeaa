"""Stochastic runs on graphs, and the graphs to run on."""

from __future__ import annotations

import inspect
import numbers
import os
from collections.abc import Callable, Iterable, Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING, Any, TypeAlias

import numpy as np

from epiproof._api import Source, load
from epiproof.analytic.model.arguments import whole
from epiproof.analytic.model.errors import InputError, suggestion
from epiproof.analytic.model.model import Model
from epiproof.analytic.reading.tables.graphs import Columns, GraphData, read_graph
from epiproof.analytic.structure.transitions import read_transitions
from epiproof.numeric.progress import Progress, silent
from epiproof.numeric.stochastic import configuration, generators
from epiproof.numeric.stochastic.graph import Graph
from epiproof.reports import ensemble as rendering
from epiproof.reports.document.fragments import html_fragment, text_fragment
from epiproof.verify.ensemble import Comparison, EnsemblePlan, compare, plan

if TYPE_CHECKING:
    import networkx
    from matplotlib.axes import Axes

GraphSource: TypeAlias = "str | os.PathLike[str] | Graph | networkx.Graph | None"
_NODES = 10_000
_GENERATORS: dict[str, Callable[..., Graph]] = {
    "barabasi-albert": generators.barabasi_albert,
    "accelerating": generators.accelerating,
    "random-attachment": generators.random_attachment,
    "alpha-beta": generators.alpha_beta,
    "communities": generators.communities,
    "configuration": configuration.configuration,
    "classes": configuration.graph_of_classes,
}


@dataclass(frozen=True, eq=False, repr=False)
class Ensemble(Comparison):
    """`means`, `stderr` and `mean_field` give each compartment's share of the nodes at the times
    `t`. `by_degree` has the same three for each of its `degrees`, at the end of the run."""

    def plot(self, ax: Axes | None = None) -> Axes:
        """The mean of the runs over time, beside the mean-field curve."""
        return rendering.plot_course(self, ax)

    def plot_by_degree(self, ax: Axes | None = None) -> Axes:
        """Prevalence by degree at the end, beside the mean field's."""
        return rendering.plot_by_degree(self, ax)

    def __repr__(self) -> str:
        return text_fragment(rendering.summary(self))

    def _repr_html_(self) -> str:
        return html_fragment(rendering.document(self).blocks)


def ensemble(
    model: Source,
    graph: GraphSource = None,
    *,
    until: float,
    at: Sequence[float] | None = None,
    runs: int = 100,
    seed: int = 0,
    columns: Sequence[int | str] | str | None = None,
    nodes: int | None = None,
    executor: Executor | None = None,
    progress: Progress = silent,
) -> Ensemble:
    """Runs the model's [flows] exactly, in continuous time, on a graph.

    `graph` is a path, a networkx graph or one from `random_graph`; `columns` picks the nodes in
    an edge list. Without it, the graph is the model's own file, or else a random one of `nodes`
    nodes with the degrees of its [classes]. The result depends on `seed`, not on `executor`.
    """
    job = plan(until, at, runs, seed)
    return run_plan(load(model), graph, job, columns, nodes, executor, progress)


def run_plan(
    model: Model,
    source: GraphSource,
    job: EnsemblePlan,
    columns: Columns | str | None,
    nodes: int | None,
    executor: Executor | None,
    progress: Progress = silent,
    keep_small_jobs: bool = False,
) -> Ensemble:
    read_transitions(model)  # a refusal should not wait for a large graph
    graph = _given_graph(model, source, columns)
    is_own = graph is None
    if graph is None:
        graph = _drawn_graph(model, _NODES if nodes is None else nodes, job.seed)
    elif nodes is not None:
        raise InputError("`nodes` cannot change a given graph", "leave it out")
    if graph.nodes == 0:
        raise InputError("the graph has no nodes", "give another")
    return Ensemble(**vars(compare(model, graph, job, executor, progress, is_own, keep_small_jobs)))


def random_graph(kind: str, *, seed: int = 0, **settings: object) -> Graph:
    """A graph with `nodes`, `edges`, `degrees` and `to_networkx()`. The kinds and their settings:

    - "barabasi-albert", "random-attachment": nodes, m
    - "accelerating": nodes, m, alpha
    - "alpha-beta", which is directed: nodes, alpha, beta, edges_per_node
    - "communities": sizes, inside, between
    - "configuration": degrees
    - "classes": model, nodes
    """
    if kind not in _GENERATORS:
        raise InputError(f"no kind of graph is named `{kind}`", suggestion(str(kind), _GENERATORS))
    names = inspect.signature(_GENERATORS[kind]).parameters
    wanted = [name for name in names if name != "seed" and names[name].default is not None]
    if set(settings) != set(wanted):
        given = ", ".join(settings) or "no settings"
        raise InputError(f"`{kind}` was given {given}", f"give {', '.join(wanted)}")
    checked = {name: _checked(name, value) for name, value in settings.items()}
    return _GENERATORS[kind](seed=whole(seed, "seed", 0), **checked)


def _checked(name: str, value: Any) -> Any:
    if name == "model":
        return load(value)
    if name in ("nodes", "m"):
        return whole(value, name, 1, generators.MAX_NODES)
    if name in ("sizes", "degrees"):
        if not isinstance(value, Iterable):
            raise InputError(f"`{name}` is {value!r}", "give a list of whole numbers")
        return np.array([whole(entry, name, 0, generators.MAX_NODES) for entry in value], int)
    if not (isinstance(value, numbers.Real) and np.isfinite(float(value))):
        raise InputError(f"`{name}` is {value!r}", "give a finite number")
    return float(value)


def _given_graph(model: Model, source: GraphSource, columns: Columns | str | None) -> Graph | None:
    if isinstance(source, str | os.PathLike):
        return _from_file(read_graph(source, columns))
    if columns is not None:
        raise InputError("`columns` needs a graph file", "give one, or leave it out")
    if source is None:
        own = model.classes and model.classes.graph
        return _from_file(own) if own else None
    if isinstance(source, Graph):
        return source
    if not hasattr(source, "is_directed"):
        remedy = "give a path, a networkx graph or one from `random_graph`"
        raise InputError(f"a {type(source).__name__} is not a graph", remedy)
    return Graph.from_networkx(source)


def _from_file(data: GraphData) -> Graph:
    return Graph(data.node_count, data.edges.astype(np.int32), notes=data.notes)


def _drawn_graph(model: Model, nodes: int, seed: int) -> Graph:
    graph = configuration.graph_of_classes(model, _checked("nodes", nodes), seed)
    note = "All runs share one random graph with the degrees of [classes]."
    return replace(graph, notes=(note, *graph.notes))
