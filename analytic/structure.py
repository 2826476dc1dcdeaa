"""What the equations say before anything is solved: shadows, laws, and the steady equations."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import sympy as sp
from sympy import Expr

from epiproof.analytic.algebra import shortest, tidy
from epiproof.analytic.budget import within_budget
from epiproof.analytic.errors import ComputationError, InputError
from epiproof.analytic.laws import Law, find_laws
from epiproof.analytic.model import Assignments, Model
from epiproof.analytic.regime import Pins, find_pins, pinned
from epiproof.analytic.symbols import TIME, Var, states, steady
from epiproof.analytic.system import System, system_of


@dataclass(frozen=True, eq=False)
class Structure:
    """`core` is the system without its shadows: compartments that only count, and on which
    nothing depends. Equal structures are one object, so derivations are cached by identity."""

    core: System
    pins: Pins
    shadows: Assignments  # with their right-hand sides
    laws: tuple[Law, ...]

    @cached_property
    def levels(self) -> dict[Law, Expr]:
        """The value of each law's quantity at an equilibrium."""
        return {law: _level(law, self.core) for law in self.laws if not law.is_growth}

    @cached_property
    def balance(self) -> tuple[Expr, ...]:
        """One expression for each compartment; all vanish at an equilibrium."""
        replaced = {law.pivot: level - law.at_rest for law, level in self.levels.items()}
        return tuple(replaced.get(var, steady(rate)) for var, rate in self.core.rate.items())

    @property
    def growth(self) -> Law | None:
        return next((law for law in self.laws if law.is_growth), None)


def structure_of(model: Model) -> Structure:
    system = system_of(model)
    if not system.autonomous:
        moving = next(
            x for x, rate in zip(system.compartments, system.uncoupled_rates) if rate.has(TIME)
        )
        raise InputError(
            f"the equation for `{moving}` depends on t, so the model has no equilibria to analyse",
            "simulate it, or hold the term constant",
            model.place("equations", moving.label),
        )
    return structure_with(system, find_pins(system, model))


def stage_laws(model: Model) -> tuple[Law, ...]:
    """The laws of compartments that hold what entered them during a delay."""
    system = system_of(model)
    if not system.delays:
        return ()
    pins = find_pins(system, model) if system.autonomous else ()
    return tuple(law for law in _all_laws(pinned(system, pins)) if law.is_stage)


@lru_cache(maxsize=256)
def structure_with(general: System, pins: Pins) -> Structure:
    system = pinned(general, pins)
    sinks = sinks_of(system)
    laws = _all_laws(system)
    shadows = [var for var in sinks if not _is_held(var, laws, sinks)]
    while needed := [
        x for x in shadows if x in _inputs(system, set(system.compartments) - {*shadows})
    ]:
        shadows = [var for var in shadows if var not in needed]
    if not shadows or len(shadows) == len(system.compartments):
        return Structure(system, pins, (), laws)
    core = _without(system, shadows)
    rates = dict(zip(system.compartments, system.uncoupled_rates))
    return Structure(core, pins, tuple((x, rates[x]) for x in shadows), _laws(core, sinks))


@lru_cache(maxsize=256)
def _all_laws(system: System) -> tuple[Law, ...]:
    return _laws(system, sinks_of(system))


def _laws(system: System, sinks: list[Var]) -> tuple[Law, ...]:
    return within_budget(lambda: find_laws(system, sinks)) or ()


def _inputs(system: System, compartments: set[Var]) -> set[Var]:
    """The compartments that the equations of some compartments use."""
    rates = [r for x, r in zip(system.compartments, system.uncoupled_rates) if x in compartments]
    return {var.delayed(0) for var in states(*rates)}


def sinks_of(system: System) -> list[Var]:
    remaining = set(system.compartments)
    while unused := remaining - _inputs(system, remaining):
        remaining -= unused
    return [var for var in system.compartments if var not in remaining]


def _is_held(sink: Var, laws: tuple[Law, ...], sinks: list[Var]) -> bool:
    """Whether a conserved quantity keeps the sink from growing for ever."""
    for law in laws:
        weights = dict(law.weights)
        if law.is_conserved and sink in weights:
            alone = not any(other in weights for other in sinks if other != sink)
            if alone or not any(w.could_extract_minus_sign() for w in weights.values()):
                return True
    return False


def _without(system: System, shadows: list[Var]) -> System:
    kept = [i for i, var in enumerate(system.compartments) if var not in shadows]
    rates = tuple(system.rates[i] for i in kept)
    used = {var.delayed(0) for var in states(*rates, *dict(system.new_infections).values())}
    for coupling in reversed(system.couplings):
        if coupling.symbol in used:
            used |= {var.delayed(0) for var in states(coupling.summand)}
    return replace(
        system,
        compartments=tuple(system.compartments[i] for i in kept),
        infected=tuple(var for var in system.infected if var not in shadows),
        rates=rates,
        couplings=tuple(c for c in system.couplings if c.symbol in used),
        initial=tuple(system.initial[i] for i in kept),
        disease_free=tuple(pair for pair in system.disease_free if pair[0] not in shadows),
    )


def on_history(expr: Expr, system: System) -> Expr:
    """An expression of the state, as a function of t ≤ 0."""
    expr, history = system.uncoupled(expr), dict(zip(system.compartments, system.initial))
    return expr.xreplace(
        {x: history[x.delayed(0)].xreplace({TIME: TIME - x.delay}) for x in states(expr)}
    )


def _level(law: Law, system: System) -> Expr:
    if law.rate != 0:
        return tidy(law.source / law.rate)
    if law.is_stage:
        return sp.S.Zero
    total = law.present.xreplace(system.start)
    for delay, inflow in law.memory:
        total += _stored(on_history(inflow, system), delay)
    return shortest(sp.expand_mul(total))


def _stored(inflow: Expr, delay: Expr) -> Expr:
    if not inflow.has(TIME):
        return delay * inflow
    age = sp.Dummy(positive=True)
    length = sp.Dummy(positive=True)
    integral = within_budget(lambda: sp.integrate(inflow.xreplace({TIME: -age}), (age, 0, length)))
    if integral is None or integral.has(sp.Integral):
        raise ComputationError(
            "a conserved total includes an integral of the history that has no closed form",
            "add the compartment that holds the delayed individuals, or use a constant history",
        )
    return integral.xreplace({length: delay})
