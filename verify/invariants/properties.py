"""The invariants that follow from a model. Each says how an example breaks it, or gives None."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np
import sympy as sp
from sympy import Expr

from epiproof.analytic.model.model import Model
from epiproof.analytic.model.symbols import TIME, has_state, steady
from epiproof.analytic.structure.assumptions import widest_domain
from epiproof.analytic.structure.region import bounds
from epiproof.analytic.structure.structure import structure_of
from epiproof.analytic.structure.system import system_of
from epiproof.analytic.structure.transfers import transfers
from epiproof.numeric.balance import magnitude
from epiproof.numeric.reference import reference_states
from epiproof.numeric.simulation.run import simulate
from epiproof.verify.findings import invasion
from epiproof.verify.perturbation import measured_root
from epiproof.verify.search.fates import natural_horizon
from epiproof.verify.search.probe import described, root_text
from epiproof.verify.study import Study

_SLACK = 1e-6  # of the state's size; a hundred times the integrator's tolerance


class Unclear(Exception):
    """The example says nothing about the property."""


@dataclass(eq=False)
class Example:
    """With `is_second_opinion` the solution comes from the slow reference integrator."""

    study: Study
    history: np.ndarray
    is_second_opinion: bool = False

    @cached_property
    def times(self) -> np.ndarray:
        return natural_horizon(self.study.instance) / 4 * np.linspace(0, 1, 41) ** 3

    @cached_property
    def states(self) -> np.ndarray:
        """By compartment, time and class."""
        instance, times = self.study.instance, self.times
        if self.is_second_opinion:
            found = reference_states(instance, times, self.history)
        else:
            floor = 1e-12 * np.abs(self.history).max()
            found = simulate(
                instance, times[-1], times, 1e-8, floor, True, self.history, 20_000
            ).states
        if found is None:
            raise Unclear
        return found.transpose(1, 0, 2)

    def along(self, expr: Expr) -> np.ndarray:
        """By time and class."""
        model = self.study.model
        inputs = dict(zip(model.compartments, self.states)) | {TIME: self.times[:, None]}
        value = self.study.instance.floats((model.without_definitions(expr),), inputs)[0]
        return np.broadcast_to(value, self.states.shape[1:])


@dataclass(frozen=True)
class Invariant:
    """`second_method` names what confirms a breach. Without one, a breach is a disagreement
    between two of the product's own methods, and settles nothing."""

    name: str
    statement: str
    breach: Callable[[Example], str | None]
    second_method: str = ""


def invariants_of(model: Model, conserved: Sequence[Expr] = ()) -> Iterator[Invariant]:
    structure, by_steps = structure_of(model), "A second integrator shows the same."
    is_epidemic = bool(model.infected or model.flows)
    if is_epidemic:
        yield Invariant("Non-negativity", "No compartment falls below 0", _negative, by_steps)
    totals = [
        total.present for total in structure.totals if total.is_conserved and not total.memory
    ]
    if totals or conserved:
        names = ", ".join(map(str, dict.fromkeys([*conserved, *totals])))
        breach = partial(_drift, tuple(conserved))
        yield Invariant("Conserved totals", f"{names} does not change", breach, by_steps)
    if model.infected and transfers(system_of(model)):
        statement = "What leaves one compartment for another arrives there"
        yield Invariant("Balanced transfers", statement, _leak, "The equations show it exactly.")
    if model.infected and bounds(structure, widest_domain(model)):
        yield Invariant("Invariant region", "Totals stay within their limits", _escape, by_steps)
    yield Invariant("Equilibria", "Each equilibrium has a zero residual", _residual)
    if model.infected and Study(model).R0 is not None:
        statement = "R0 − 1 has the sign of the infected subsystem's rightmost root"
        yield Invariant("Threshold", statement, _threshold, "A count of the roots shows it.")
    statement = "A small perturbation grows or decays as the rightmost root says"
    yield Invariant("Roots against simulation", statement, _disagreement)


def _negative(example: Example) -> str | None:
    if (example.history < 0).any():
        raise Unclear
    states = example.states
    floors = -_SLACK * np.maximum.accumulate(np.abs(states).max(axis=(0, 2)))[:, None]
    below = np.argwhere((states < floors).any(axis=2).T)
    if not len(below):
        return None
    when, row = below[0]
    name = example.study.model.compartments[row].label
    return f"`{name}` falls to {states[row, when].min():.3g} at t = {example.times[when]:.3g}"


def _drift(declared: tuple[Expr, ...], example: Example) -> str | None:
    totals = example.study.balance.structure.totals
    derived = (total.present for total in totals if total.is_conserved and not total.memory)
    for summed in (*declared, *derived):
        values = example.along(summed)
        size = max(np.abs(values).max(), np.abs(example.history).max())
        when, column = np.unravel_index(np.abs(values - values[0]).argmax(), values.shape)
        if abs(values[when, column] - values[0, column]) > _SLACK * size:
            ends = f"from {values[0, column]:.6g} to {values[when, column]:.6g}"
            return f"{summed} goes {ends} by t = {example.times[when]:.3g}"
    return None


def _leak(example: Example) -> str | None:
    instance = example.study.instance
    for transfer in transfers(instance.system):
        net = transfer.imbalance * steady(transfer.term)
        if (
            has_state(net)
            and instance.floats.table((net,), instance.at_rest(example.history)).any()
        ):
            sides = ", ".join(f"{float(x):+g} in `{var.label}`" for var, x in transfer.multiples)
            return f"the term {transfer.term} has the factors {sides}, which do not add up to 0"
    return None


def _escape(example: Example) -> str | None:
    study = example.study
    for bound in bounds(study.balance.structure, widest_domain(study.model)):
        total, limit = example.along(bound.total), example.along(bound.limit)
        excess = total - np.maximum(limit, total[0]) - _SLACK * np.abs(total).max()
        if excess.max() > 0:
            when, column = np.unravel_index(excess.argmax(), excess.shape)
            where = f"{total[when, column]:.6g} at t = {example.times[when]:.3g}"
            return f"{bound.total} reaches {where}, above its limit {limit[when, column]:.6g}"
    return None


def _residual(example: Example) -> str | None:
    """By the equations as written, which the solver does not use."""
    study = example.study
    if not study.equilibria.points:
        raise Unclear
    instance, rows = study.instance, study.balance.rows
    sizes = sp.Tuple(*(magnitude(steady(rate)) for rate in instance.system.rates))
    for point in study.equilibria.points:
        state = study.whole_state(point.state)
        terms = instance.floats.table(tuple(sizes), instance.at_rest(state))[rows]
        rates = np.abs(instance.rates(state))[rows]
        if (rates > 1e-7 * terms + 1e-14 * terms.max()).any():
            return f"{described(study, point)} has the residual {rates.max():.3g}"
    return None


def _threshold(example: Example) -> str | None:
    study = example.study
    if study.R0 is None or not 1e-6 < abs(study.R0 - 1) < np.inf:
        raise Unclear
    verdict = invasion(study).stability
    if verdict not in ("stable", "unstable"):
        raise Unclear
    if (verdict == "unstable") == (study.R0 > 1):
        return None
    fate = "grows" if verdict == "unstable" else "dies out"
    return f"R0 is {study.R0:.6g}, but a small infection {fate}"


def _disagreement(example: Example) -> str | None:
    study, compared = example.study, 0
    for point in study.equilibria.points:
        found = study.spectrum(point)
        is_clear = (
            found.roots and abs(found.roots[0].value.real) > 1e-4 * study.function(point).scale
        )
        if is_clear and (measured := measured_root(study, point)) is not None:
            compared, root = compared + 1, found.roots[0].value
            if measured.real * root.real < 0:
                both = f"{root_text(root)}, and a simulation gives {root_text(measured)}"
                return f"at {described(study, point)} the rightmost root is {both}"
    if not compared:
        raise Unclear
    return None
