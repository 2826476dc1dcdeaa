"""Finds a model's Structure."""

from __future__ import annotations

from dataclasses import replace
from functools import lru_cache

import sympy as sp
from sympy import Expr

from epiproof.analytic.algebra.domain import Range
from epiproof.analytic.algebra.rational import TooLarge, coefficients, factor_list
from epiproof.analytic.algebra.signs import signs
from epiproof.analytic.model.errors import ComputationError, InputError
from epiproof.analytic.model.model import Model
from epiproof.analytic.model.symbols import TIME, Var, has_state, states, varies_by_class
from epiproof.analytic.structure.assumptions import widest_domain
from epiproof.analytic.structure.branches import family, has_disease_free
from epiproof.analytic.structure.class_values import in_each_class
from epiproof.analytic.structure.parts import Structure as Structure
from epiproof.analytic.structure.parts import on_history as on_history
from epiproof.analytic.structure.populations import signed_variables
from epiproof.analytic.structure.reference_state import reference_position, refuse_empty_divisor
from epiproof.analytic.structure.special_values import (
    SpecialValues,
    find_special_values,
    specialised,
)
from epiproof.analytic.structure.switches import has_switches, on_feasible_side
from epiproof.analytic.structure.system import System, system_of
from epiproof.analytic.structure.totals import LinearTotal, find_totals
from epiproof.analytic.structure.value_signs import negative_factors


@lru_cache(maxsize=16)
def structure_of(model: Model) -> Structure:
    system = system_of(model)
    unforced: SpecialValues = ()
    if not system.autonomous:  # a forcing whose amplitude is 0 is no forcing
        forcings = sp.Tuple(*(rate for rate in system.uncoupled_rates if rate.has(TIME)))
        unforced = tuple((p, v) for p, v in model.parameters if v == 0 and forcings.has(p))
        system = specialised(system, unforced)
    if not system.autonomous:
        moving = next(
            x for x, rate in zip(system.compartments, system.uncoupled_rates) if rate.has(TIME)
        )
        raise InputError(
            f"the equation for `{moving}` depends on t, so the model has no equilibria to analyse",
            "simulate it, or hold the term constant",
            model.place("equations", moving.label),
        )
    special_values = (*unforced, *find_special_values(system, model))
    structure = _at_signs(structure_with(system, special_values), model)
    if has_switches(system):
        sided = on_feasible_side(system, structure.domain)
        structure = _at_signs(structure_with(sided, special_values), model)
    structure = _with_zero_classes(structure, model)
    branches = family(structure, frozenset()).branches if has_disease_free(structure) else None
    if not branches:
        return structure
    position = reference_position(branches, structure, model)
    refuse_empty_divisor(branches[position or 0], structure, model)
    return structure if position == 0 else _changed(structure, reference=position)


@lru_cache(maxsize=512)
def _changed(structure: Structure, **changes: object) -> Structure:
    """The same changes give the same object, and so the same derivations."""
    return replace(structure, **changes)  # type: ignore[arg-type]


def _at_signs(general: Structure, model: Model) -> Structure:
    negative = negative_factors(general.core, model)
    structure = _changed(general, domain=widest_domain(model), negative=negative)
    signed = signed_variables(structure, model)
    if not signed:
        return structure
    domain = structure.domain.assuming(dict.fromkeys(sorted(signed, key=str), Range()))
    return _changed(structure, domain=domain, signed=signed)


def _with_zero_classes(structure: Structure, model: Model) -> Structure:
    """Finds the rates that a formula would divide by, and that are 0 in some class."""
    if not model.classes:
        return structure
    divisors = {base for total in structure.totals for base in _rate_factors(total)}
    if has_disease_free(structure):
        divisors |= family(structure, frozenset()).assumed
    exceptions = []
    for divisor in sorted(divisors, key=sp.default_sort_key):
        if not varies_by_class(divisor) or has_state(divisor):
            continue
        if 0 in signs(divisor, structure.domain) and 0 in (in_each_class(divisor, model) or ()):
            inner = _structure_where_zero(structure, divisor)
            if inner.core != structure.core:
                exceptions.append((divisor, _with_zero_classes(inner, model)))
    return _changed(structure, zero_classes=tuple(exceptions)) if exceptions else structure


@lru_cache(maxsize=256)
def _rate_factors(total: LinearTotal) -> list[Expr]:
    return [base for base, power in factor_list(total.rate) if power > 0]


@lru_cache(maxsize=256)
def _structure_where_zero(structure: Structure, divisor: Expr) -> Structure:
    values = {divisor: sp.S.Zero}
    for symbol in sorted(filter(varies_by_class, divisor.free_symbols), key=str):
        parts = coefficients(divisor, symbol)
        if parts and len(parts) == 2:
            values = {symbol: -parts[0] / parts[1]}
    inner = structure_with(structure.core, tuple(values.items()))
    return replace(
        inner, domain=structure.domain, negative=structure.negative, signed=structure.signed
    )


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
