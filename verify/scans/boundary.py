"""Where stability changes along one parameter, or in the plane of two."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Sequence
from concurrent.futures import Executor
from dataclasses import dataclass, field
from functools import cached_property
from typing import Any

from epiproof.analytic.model.display import Plotted
from epiproof.analytic.model.errors import ComputationError, InputError
from epiproof.analytic.model.model import Model
from epiproof.analytic.structure.structure import structure_of
from epiproof.numeric.progress import Progress, silent
from epiproof.verify.scans.axes import Axis, Ranges, read_axes
from epiproof.verify.scans.chart import LINES, Curve, curves, walk_lines
from epiproof.verify.scans.crossings import Crossing
from epiproof.verify.scans.cycles import Cycle, cycles
from epiproof.verify.scans.walk import Mark, Walk

_STEPS = 80


@dataclass(frozen=True, eq=False)
class Boundary(Plotted):
    """`crossings`, `curves` (for two parameters) and `warnings` are the public fields."""

    model: Model = field(repr=False)
    axes: tuple[Axis, ...] = field(repr=False)
    crossings: tuple[Crossing, ...]
    warnings: tuple[str, ...]
    curves: tuple[Curve, ...] = field(default=(), repr=False)
    marks: tuple[Mark, ...] = field(default=(), repr=False)
    long_run_states: tuple[tuple[float, float, str], ...] = field(default=(), repr=False)

    @cached_property
    def cycles(self) -> tuple[Cycle, ...]:
        return cycles(self.model, self.axes[0], self.marks)

    def to_dict(self) -> dict[str, Any]:
        return {
            "crossings": [crossing.to_dict() for crossing in self.crossings],
            "curves": [
                dict(vars(curve)) | {"points": curve.points.tolist()} for curve in self.curves
            ],
            "warnings": list(self.warnings),
        }


def boundary(
    model: Model,
    vary: Ranges,
    progress: Progress = silent,
    executor: Executor | None = None,
    lines: int = LINES,
) -> Boundary:
    axes = read_axes(model, vary, as_grid=False)
    structure_of(model)  # refuses a model that depends on time
    if len(axes) > 2:
        raise InputError(f"{len(axes)} parameters are varied", "vary one or two")
    if len(axes) == 1:
        walk = Walk(model, axes[0], _STEPS, progress).run()
        if not walk.visited:
            raise ComputationError(f"no point of the range could be analysed: {walk.doubts[0][2]}")
        warnings = _warnings(model, walk.doubts, walk.is_searched, axes[0].name)
        marks = tuple(sorted(walk.marks, key=lambda mark: mark.value))
        return Boundary(model, axes, tuple(walk.crossings), warnings, marks=marks)
    found = walk_lines(model, axes, lines, progress, executor)
    crossings = tuple(crossing for line in found for crossing in line.crossings)
    doubts = [doubt for line in found for doubt in line.doubts]
    long_run_states = tuple(state for line in found for state in line.long_run_states)
    if not long_run_states:
        raise ComputationError(f"no point of the chart could be analysed: {doubts[0][2]}")
    warnings = _warnings(model, doubts, any(line.is_searched for line in found), None)
    return Boundary(
        model, axes, crossings, warnings, curves(crossings, axes, lines), (), long_run_states
    )


def _warnings(
    model: Model, doubts: Sequence[tuple[float, float, str]], is_searched: bool, name: str | None
) -> tuple[str, ...]:
    values: dict[str, list[float]] = defaultdict(list)
    for low, high, reason in doubts:
        values[reason] += [low, high]
    found = list(model.notes)
    for reason, ends in values.items():
        span = " to ".join(dict.fromkeys(f"{end:.6g}" for end in (min(ends), max(ends))))
        where = f"at {name} = {span}" if name else "on some lines of the chart"
        found.append(f"Inconclusive {where}: {reason}.")
    if is_searched:
        found.append("The equilibria come from a numerical search, which could miss a branch.")
    if model.is_continuous:
        found.append("The crossings are those of the discretised model.")
    return tuple(found)
