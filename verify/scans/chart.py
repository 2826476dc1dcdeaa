"""A stability chart: walks along a mesh of lines, and the curves that join their crossings."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, replace
from functools import partial
from itertools import combinations

import networkx as nx
import numpy as np

from epiproof.analytic.model.model import Model
from epiproof.analytic.reading.settings import with_values
from epiproof.numeric.parallel import run_jobs
from epiproof.numeric.progress import Progress
from epiproof.verify.scans.axes import Axis
from epiproof.verify.scans.crossings import Crossing
from epiproof.verify.scans.walk import Mark, Walk
from epiproof.verify.study import decimal

LINES = 17
_STEPS = 14


@dataclass(frozen=True)
class Curve:
    """`points` has a row for each crossing, in order. `changes_verdict` is false where only the
    number of unstable roots changes."""

    kind: str
    equilibrium: str
    changes_verdict: bool
    points: np.ndarray


@dataclass(frozen=True)
class Line:
    """`long_run_states` says what is stable at each point visited."""

    crossings: list[Crossing]
    long_run_states: list[tuple[float, float, str]]
    doubts: list[tuple[float, float, str]]
    is_searched: bool


def walk_lines(
    model: Model, axes: Sequence[Axis], lines: int, progress: Progress, executor: Executor | None
) -> list[Line]:
    # The outer lines keep just inside, off the special cases that ends such as 0 often are.
    shares = np.clip(np.linspace(0, 1, lines), 1e-4, 1 - 1e-4)
    jobs = [(along, float(share)) for along in (0, 1) for share in shares]
    found = {}
    for position, line in run_jobs(partial(_line, model, tuple(axes)), jobs, executor):
        found[position] = line
        progress("the chart's lines", len(found), len(jobs))
    return [found[position] for position in sorted(found)]


def _line(model: Model, axes: tuple[Axis, ...], job: tuple[int, float]) -> Line:
    along, across = axes[job[0]], axes[1 - job[0]]
    fixed = decimal(across.value(job[1]), 10)
    walk = Walk(with_values(model, {across.symbol: fixed}), along, _STEPS).run()
    marks: dict[float, list[Mark]] = {value: [] for value in walk.visited}
    for mark in walk.marks:
        marks[mark.value].append(mark)

    def place(value: float) -> dict[str, float]:
        return {axis.name: value if axis is along else float(fixed) for axis in axes}

    return Line(
        [replace(crossing, at=place(crossing.at[along.name])) for crossing in walk.crossings],
        [
            (x, y, _long_run_state(here))
            for v, here in marks.items()
            for x, y in [place(v).values()]
        ],
        walk.doubts,
        walk.is_searched,
    )


def _long_run_state(marks: list[Mark]) -> str:
    stable = [mark.kind for mark in marks if mark.stability == "stable"]
    if any(mark.stability == "inconclusive" for mark in marks):
        return "inconclusive"
    if len(stable) != 1:
        is_marginal = any(mark.stability == "marginal" for mark in marks)
        otherwise = "marginal" if is_marginal else "unstable" if marks else "no equilibrium"
        return "bistable" if stable else otherwise
    return stable[0]


def curves(crossings: Sequence[Crossing], axes: Sequence[Axis], lines: int) -> tuple[Curve, ...]:
    """Crossings of one sort are joined where they lie on the same cell of the mesh."""
    places = np.array([[a.share(c.at[a.name]) * (lines - 1) for a in axes] for c in crossings])
    cells: dict[tuple, list[int]] = defaultdict(list)
    for number, crossing in enumerate(crossings):
        along = [axis.name for axis in axes].index(crossing.along)
        step, line = min(int(places[number, along]), lines - 2), round(places[number, 1 - along])
        for side in (line - 1, line):
            if 0 <= side < lines - 1:
                cell = (step, side) if along == 0 else (side, step)
                cells[_sort(crossing), cell].append(number)
    graph = nx.empty_graph(len(crossings))
    for members in cells.values():
        pairs = sorted(
            combinations(members, 2), key=lambda p: np.hypot(*(places[p[0]] - places[p[1]]))
        )
        free = set(members)
        for pair in pairs:
            if free >= set(pair):
                graph.add_edge(*pair)
                free -= set(pair)
    found = []
    for members in nx.connected_components(graph):
        order = list(nx.dfs_preorder_nodes(graph, min(members, key=graph.degree)))
        if len(order) > 2 and graph.has_edge(order[0], order[-1]):
            order.append(order[0])  # a closed curve
        kind, equilibrium, others = _sort(crossings[order[0]])
        points = np.array([list(crossings[number].at.values()) for number in order])
        found.append(Curve(kind, equilibrium, others == 0, points))
    return tuple(found)


def _sort(crossing: Crossing) -> tuple[str, str, int]:
    return crossing.kind, crossing.equilibrium, min(crossing.unstable_roots or (0,))
