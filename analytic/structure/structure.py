"""What the equations say before anything is solved: counters, totals, and the steady equations."""

from __future__ import annotations

from dataclasses import dataclass, replace
from functools import cached_property, lru_cache

import sympy as sp
from sympy import Expr

from epiproof.analytic.algebra.budget import within_calls
from epiproof.analytic.algebra.rational import TooLarge, shortest, tidy
from epiproof.analytic.model.errors import ComputationError, InputError
from epiproof.analytic.model.model import Assignments, Model
from epiproof.analytic.model.symbols import TIME, Var, states, steady
from epiproof.analytic.structure.special_values import (
    SpecialValues,
    find_special_values,
    specialised,
)
from epiproof.analytic.structure.system import System, system_of
from epiproof.analytic.structure.totals import LinearTotal, find_totals
from epiproof.analytic.structure.value_signs import is_negative, negative_factors


@dataclass(frozen=True, eq=False)
class Structure:
    """`core` is the system without its counters: compartments that only count, and on which
    nothing depends. Equal structures are one object, so derivations are cached by identity."""

    core: System
    special_values: SpecialValues
    counters: Assignments  # with their right-hand sides
    totals: tuple[LinearTotal, ...]
    negative: frozenset[Expr] = frozenset()  # the coefficients' factors that are negative

    def is_negative(self, coefficient: Expr) -> bool:
        return is_negative(coefficient, self.negative)

    @cached_property
    def levels(self) -> dict[LinearTotal, Expr]:
        """The value of each total's quantity at an equilibrium."""
        return {total: _level(total, self.core) for total in self.totals if not total.is_growth}

    @cached_property
    def balance(self) -> tuple[Expr, ...]:
        """One expression for each compartment; all vanish at an equilibrium."""
        replaced = {total.pivot: level - total.at_rest for total, level in self.levels.items()}
        return tuple(replaced.get(var, steady(rate)) for var, rate in self.core.rate.items())

    @property
    def growth(self) -> LinearTotal | None:
        return next((total for total in self.totals if total.is_growth), None)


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
    general = structure_with(system, find_special_values(system, model))
    return _with_signs(general, negative_factors(general.core, model))


@lru_cache(maxsize=256)
def _with_signs(general: Structure, negative: frozenset[Expr]) -> Structure:
    return replace(general, negative=negative) if negative else general


def stage_totals(model: Model) -> tuple[LinearTotal, ...]:
    """The totals of compartments that hold what entered them during a delay."""
    system = system_of(model)
    if not system.delays:
        return ()
    special_values = find_special_values(system, model) if system.autonomous else ()
    return tuple(
        total for total in _all_totals(specialised(system, special_values)) if total.is_stage
    )


@lru_cache(maxsize=256)
def structure_with(general: System, special_values: SpecialValues) -> Structure:
    system = specialised(general, special_values)
    sinks = sinks_of(system)
    totals = _all_totals(system)
    counters = [var for var in sinks if not _is_held(var, totals, sinks)]
    while needed := [
        x for x in counters if x in _inputs(system, set(system.compartments) - {*counters})
    ]:
        counters = [var for var in counters if var not in needed]
    if not counters or len(counters) == len(system.compartments):
        return Structure(system, special_values, (), totals)
    core = _without(system, counters)
    rates = dict(zip(system.compartments, system.uncoupled_rates))
    return Structure(
        core, special_values, tuple((x, rates[x]) for x in counters), _totals(core, sinks)
    )


@lru_cache(maxsize=256)
def _all_totals(system: System) -> tuple[LinearTotal, ...]:
    return _totals(system, sinks_of(system))


def _totals(system: System, sinks: list[Var]) -> tuple[LinearTotal, ...]:
    try:
        return find_totals(system, sinks)
    except TooLarge:  # to go on would be to take "not found" for "there is none"
        raise ComputationError(
            "the search for conserved totals ran out of work",
            "write some of the rates as numbers",
        ) from None


def _inputs(system: System, compartments: set[Var]) -> set[Var]:
    """The compartments that the equations of some compartments use."""
    rates = [r for x, r in zip(system.compartments, system.uncoupled_rates) if x in compartments]
    return {var.present for var in states(*rates)}


def sinks_of(system: System) -> list[Var]:
    remaining = set(system.compartments)
    while unused := remaining - _inputs(system, remaining):
        remaining -= unused
    return [var for var in system.compartments if var not in remaining]


def _is_held(sink: Var, totals: tuple[LinearTotal, ...], sinks: list[Var]) -> bool:
    """Whether a conserved quantity keeps the sink from growing for ever."""
    for total in totals:
        weights = dict(total.weights)
        if total.is_conserved and sink in weights:
            alone = not any(other in weights for other in sinks if other != sink)
            if alone or not any(w.could_extract_minus_sign() for w in weights.values()):
                return True
    return False


def _without(system: System, counters: list[Var]) -> System:
    kept = [i for i, var in enumerate(system.compartments) if var not in counters]
    rates = tuple(system.rates[i] for i in kept)
    used = {var.present for var in states(*rates, *dict(system.new_infections).values())}
    for coupling in reversed(system.couplings):
        if coupling.symbol in used:
            used |= {var.present for var in states(coupling.summand)}
    return replace(
        system,
        compartments=tuple(system.compartments[i] for i in kept),
        infected=tuple(var for var in system.infected if var not in counters),
        rates=rates,
        couplings=tuple(c for c in system.couplings if c.symbol in used),
        initial=tuple(system.initial[i] for i in kept),
        disease_free=tuple(pair for pair in system.disease_free if pair[0] not in counters),
    )


def on_history(expr: Expr, system: System) -> Expr:
    """An expression of the state, as a function of t ≤ 0."""
    expr, history = system.uncoupled(expr), dict(zip(system.compartments, system.initial))
    return expr.xreplace(
        {x: history[x.present].xreplace({TIME: TIME - x.lag}) for x in states(expr)}
    )


def _level(total: LinearTotal, system: System) -> Expr:
    if total.rate != 0:
        return tidy(total.source / total.rate)
    if total.is_stage:
        return sp.S.Zero
    summed = total.present.xreplace(system.start)
    for delay, inflow in total.memory:
        summed += _stored(on_history(inflow, system), delay)
    return shortest(sp.expand_mul(summed))


def _stored(inflow: Expr, delay: Expr) -> Expr:
    if not inflow.has(TIME):
        return delay * inflow
    age = sp.Dummy(positive=True)
    length = sp.Dummy(positive=True)
    integral = within_calls(lambda: sp.integrate(inflow.xreplace({TIME: -age}), (age, 0, length)))
    if integral is None or integral.has(sp.Integral):
        raise ComputationError(
            "a conserved total includes an integral of the history that has no closed form",
            "add the compartment that holds the delayed individuals, or use a constant history",
        )
    return integral.xreplace({length: delay})
