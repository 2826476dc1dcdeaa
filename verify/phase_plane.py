"""The vector field in the plane of two compartments, of the whole model or of one class."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, field

import numpy as np

from epiproof.analytic.model.display import Plotted
from epiproof.analytic.model.errors import ComputationError, InputError
from epiproof.analytic.model.model import Model
from epiproof.analytic.model.symbols import TIME, Var, steady
from epiproof.analytic.reading.settings import compartment
from epiproof.numeric.simulation.run import simulate
from epiproof.verify.search.fates import natural_horizon
from epiproof.verify.study import Study

_POINTS = 161
Limits = tuple[tuple[float, float], tuple[float, float]]


@dataclass(frozen=True, eq=False)
class PhasePlane(Plotted):
    """`dx` and `dy` are the rates on the grid of `x` and `y`, with a row for each y. `equilibria`
    holds (x, y, stability), and `path` is the model's solution seen in this plane."""

    model: Model = field(repr=False)
    compartments: tuple[Var, Var]
    x: np.ndarray = field(repr=False)
    y: np.ndarray = field(repr=False)
    dx: np.ndarray = field(repr=False)
    dy: np.ndarray = field(repr=False)
    equilibria: tuple[tuple[float, float, str], ...]
    path: np.ndarray = field(repr=False)
    section: str  # what is held fixed


def default_pair(model: Model) -> tuple[Var, Var]:
    """The first uninfected compartment and the last infected one."""
    if len(model.compartments) < 2:
        raise InputError("a phase plane needs two compartments", "plot a simulation instead")
    last = (model.infected or model.compartments[1:2])[-1]
    others = [var for var in model.compartments if var != last]
    return min(others, key=lambda var: var in model.infected), last


def phase_plane(
    study: Study,
    x: str | None = None,
    y: str | None = None,
    degree: float | None = None,
    limits: Limits | None = None,
    background: np.ndarray | None = None,
) -> PhasePlane:
    """Other classes rest at `background`, by default the highest equilibrium. Other compartments
    do too, unless a conserved or relaxing total fixes them."""
    model, instance = study.model, study.instance
    pair = default_pair(model)
    names = zip((x, y), pair)
    pair = tuple(compartment(n, model.compartments, None) if n else var for n, var in names)  # type: ignore[assignment]
    if pair[0] == pair[1]:
        raise InputError(f"both axes are `{pair[0].label}`", "name two different compartments")
    rows, column = [model.compartments.index(var) for var in pair], _column(study, degree)
    points = study.equilibria.points if instance.system.autonomous else ()
    states = [study.whole_state(point.state) for point in points]
    highest = next((s for s, p in zip(states, points) if p.kind != "disease_free"), None)
    if background is None:
        background = next(s for s in (highest, *states, instance.history()) if s is not None)
    path = _path(study, rows, column)
    inside = [
        (*map(float, state[rows, column]), study.spectrum(point, 0).stability)
        for state, point in zip(states, points)
        if np.allclose(np.delete(state, column, 1), np.delete(background, column, 1), 1e-6, 0)
    ]
    seen = np.vstack([path, background[rows, column], *(point[:2] for point in inside)])
    grids = [np.linspace(*span, _POINTS) for span in limits or map(_span, seen.T)]
    dx, dy = _field(study, background, rows, column, np.meshgrid(*grids))
    section = _section(study, rows, column)
    return PhasePlane(model, pair, grids[0], grids[1], dx, dy, tuple(inside), path, section)  # type: ignore[arg-type]


def _column(study: Study, degree: float | None) -> int:
    floats = study.instance.floats
    if degree is None:
        return int(floats.probability.argmax())
    if study.model.classes is None:
        raise InputError("the model has no classes to choose from", "leave the class out")
    column = int(np.abs(floats.index - degree).argmin())
    if not study.instance.is_discretised and not np.isclose(floats.index[column], degree):
        raise InputError(f"there is no class {degree}", f"the nearest is {floats.index[column]:g}")
    return column


def _span(values: np.ndarray) -> tuple[float, float]:
    low, high = min(values.min(), 0), max(values.max(), 0)
    if np.ptp(values) < 0.25 * high and np.ptp(values) > 0:  # far from 0: show the neighbourhood
        return values.min() - 0.3 * np.ptp(values), high + 0.3 * np.ptp(values)
    return 1.15 * low, 1.15 * high + (low == high)


def _path(study: Study, rows: list[int], column: int) -> np.ndarray:
    instance = study.instance
    horizon = time_to_settle(study)
    samples = int(np.clip(4e6 // instance.history().size, 20, 3000))
    with suppress(ComputationError):
        times = horizon * np.linspace(0, 1, samples) ** 3  # a fast start is not cut short
        states = simulate(instance, horizon, times, 1e-7, None, True, None, 100_000).states
        assert states is not None
        return states[:, rows, column]
    return np.empty((0, 2))


def time_to_settle(study: Study) -> float:
    """Long enough to show the outbreak and where it leads, by the equilibria's rightmost roots."""
    natural = natural_horizon(study.instance)
    points = study.equilibria.points if study.instance.system.autonomous else ()
    spectra = [study.spectrum(point, 2, with_totals=False).moving for point in points]
    roots = [next((r.value for r in found if r.value != 0), None) for found in spectra]
    times = [7 / abs(z.real) if z.real else 60 / z.imag for z in roots if z is not None]
    periods = [25 * 2 * np.pi / z.imag for z in roots if z is not None and z.imag]
    longest = min([sum(times) or natural, 30 * natural, *periods])
    return float(f"{max(longest, 5 * study.instance.reach):.1g}")


def _field(
    study: Study, background: np.ndarray, rows: list[int], column: int, mesh: tuple[np.ndarray, ...]
) -> tuple[np.ndarray, np.ndarray]:
    system, floats = study.instance.system, study.instance.floats
    exprs = tuple(steady(system.uncoupled_rates[row]) for row in rows)
    evaluate = floats.function(exprs)
    flat = [coordinate.ravel() for coordinate in mesh]
    pieces = max(1, len(flat[0]) * background.size // 2_000_000)
    results = []
    for chunk in zip(*(np.array_split(part, min(pieces, len(part))) for part in flat)):
        state = np.repeat(background[:, None], len(chunk[0]), axis=1)
        state[rows, :, column] = chunk
        values = dict(zip(system.compartments, state))
        for total, level in _free_totals(study, rows).items():
            gap, weight = floats((level - total.present, dict(total.weights)[total.pivot]), values)
            values[total.pivot] = values[total.pivot] + gap / weight
        rates = evaluate({**values, TIME: np.float64(0)})
        results.append([np.broadcast_to(rate, state.shape[1:])[:, column] for rate in rates])
    dx, dy = np.concatenate(results, axis=1)
    return dx.reshape(mesh[0].shape), dy.reshape(mesh[0].shape)


def _free_totals(study: Study, rows: list[int]) -> dict:
    """The totals that fix a compartment outside the plane."""
    if not study.instance.system.autonomous:
        return {}
    shown = [study.model.compartments[row] for row in rows]
    levels = study.balance.structure.levels.items()
    return {
        total: level for total, level in levels if not total.memory and total.pivot not in shown
    }


def _section(study: Study, rows: list[int], column: int) -> str:
    model, system = study.model, study.instance.system
    used = {var.present for row in rows for var in system.uncoupled_rates[row].atoms(Var)}
    fixed = {total.pivot for total in _free_totals(study, rows)}
    held = [x for i, x in enumerate(model.compartments) if i not in rows and x in used - fixed]
    parts = []
    if model.classes:
        index = f"{model.classes.index.label} = {study.instance.floats.index[column]:.3g}"
        parts.append(f"This is the class {index}, with the other classes held still.")
    if held:
        parts.append(f"{', '.join(var.label for var in held)}: held still.")
    if study.instance.reach > 0:
        parts.append(
            "The field takes delayed terms at their present values; the solution does not."
        )
    return " ".join(parts)
