"""The hints that all symbolic rules share: the parameters' ranges, the totals, the new
infections."""

from __future__ import annotations

from collections.abc import Iterator
from typing import Any

import sympy as sp
from sympy import Expr

from epiproof.analytic.model.claims import Claim
from epiproof.analytic.model.errors import EpiproofError
from epiproof.analytic.model.model import Model
from epiproof.analytic.model.symbols import TIME, Var, has_state
from epiproof.analytic.structure.infections import new_infections
from epiproof.analytic.structure.populations import after_infection, gathered
from epiproof.analytic.structure.structure import stage_totals, structure_of
from epiproof.analytic.structure.system import system_of
from epiproof.verify.checker.certificate import Refused
from epiproof.verify.checker.elimination import freedom, narrowed
from epiproof.verify.checker.equilibria import steady_cases
from epiproof.verify.checker.setting import Setting

Span = tuple[Expr, Expr]


def grounds(model: Model, claim: Claim, keeps_counters: bool = False) -> Iterator[dict[str, Any]]:
    """First from signs, and shares below 1. Then from the claim's own ranges, with all other
    parameters at their values."""
    structural, special = _structure(model, keeps_counters)
    box = {p: (low, high) for p, low, high in claim.over}
    moving = {*box, *(part for part in claim.subject[-1:] if _moves(claim))}
    special = {p: v for p, v in special.items() if not {p, v} & moving}
    scalars = {p: v for p, v in model.parameters if not isinstance(p, Var)}
    spans = {p: (v, v) for p, v in scalars.items()} | box
    spans |= _spans_of_tables(model, spans)
    shares = _shares(model)

    def assuming(fixed: dict[sp.Symbol, Expr], exact: set[sp.Symbol]) -> dict[str, Any]:
        ranges = [
            [p, *(_exactly(span) if p in exact else _widened(span, p in shares))]
            for p, span in spans.items()
            if p not in fixed
        ]
        return structural | {"fixed": [*map(list, fixed.items())], "ranges": ranges, "assumed": []}

    general = assuming(special, set())
    yield general
    values = {p: v for p, v in special.items() if isinstance(p, Var) and v.is_number}
    values |= {p: v for p, v in scalars.items() if p not in moving}
    if (narrow := assuming(values, set(spans) - (moving - set(box)))) != general:
        yield narrow


def _shares(model: Model) -> set[sp.Symbol]:
    """The parameters p that occur as in 1 − p, or 1 − p·I."""
    rates = sp.Tuple(*map(model.without_definitions, model.equations), *model.initial)
    differences = [total for total in rates.atoms(sp.Add) if total.as_coeff_Add()[0] != 0]
    terms = [t for total in differences for t in total.args if t.could_extract_minus_sign()]
    return {
        factor
        for term in terms
        for factor in sp.Mul.make_args(term)
        if factor.is_Symbol and not has_state(factor)
    }


def _moves(claim: Claim) -> bool:
    """Whether the claim is about changing the last of its subjects."""
    return (
        bool(claim.subject) and type(claim.subject[-1]) is sp.Symbol and claim.equilibrium is None
    )


def _structure(model: Model, keeps_counters: bool) -> tuple[dict[str, Any], dict[sp.Symbol, Expr]]:
    system = system_of(model)
    hints: dict[str, Any] = {"counters": [], "infections": None, "emptied": [], "gathered": []}
    try:
        structure = structure_of(model)
    except EpiproofError:  # it changes with time
        totals, special = stage_totals(model), {}
    else:
        system, totals, special = structure.core, structure.totals, dict(structure.special_values)
        if not keeps_counters:
            hints["counters"] = [x for x, _ in structure.counters]
        if system.infected:
            new = new_infections(structure).items()
            hints["infections"] = [[x, system.uncoupled(term)] for x, term in new]
    hints["totals"] = [
        {
            "present": total.present,
            "rate": total.rate,
            "source": total.source,
            "memory": [[length, system.uncoupled(inflow)] for length, inflow in total.memory],
            "pivot": total.pivot,
        }
        for total in totals
    ]
    return hints, special


def with_conventions(model: Model, claim: Claim, hints: dict[str, Any]) -> dict[str, Any]:
    """Where the disease-free states form a continuum, the choices that make everyone
    susceptible."""
    if hints["infections"] is None:
        return hints
    setting = Setting(model, claim, hints, claim.given)
    demands = [x - setting.equations.plain(e) for x, e in model.disease_free if x in setting.rates]

    try:
        cases = steady_cases(setting, setting.facts, {}, setting.infected, None, demands)
    except Refused:
        return hints
    if freedom(cases) <= 0:
        return hints
    groups, emptied, chosen = gathered(structure_of(model)), [], []
    starts = {
        x: setting.equations.on_history(x).xreplace({TIME: sp.S.Zero}) for x in model.compartments
    }
    options: list[tuple[Var, Expr]] = [
        (x, x) for x in setting.rates if x not in groups and x not in setting.infected
    ]
    options.sort(key=lambda pair: pair[0] not in after_infection(structure_of(model)))
    options += [(x, x - sum(starts[y] for y in group)) for x, group in reversed(groups.items())]
    for x, demand in options:
        if (
            freedom(cases) > 0
            and (fewer := narrowed(cases, demand))
            and freedom(fewer) < freedom(cases)
        ):
            cases = fewer
            if x in groups:
                chosen.append([x, list(groups[x])])
            else:
                emptied.append(x)
    return hints | {"emptied": emptied, "gathered": chosen}


def _exactly(span: Span) -> list[Any]:
    low, high = span
    if not low.is_Rational or not (high.is_Rational or high == sp.oo):
        return _widened(span, False)
    return [low, None if high == sp.oo else high, True, high != sp.oo]


def _widened(span: Span, is_share: bool) -> list[Any]:
    low, high = span
    if low < 0:
        return [None, sp.S.Zero if high <= 0 else None, False, high == 0]
    if is_share and high <= 1:
        return [sp.S.Zero, sp.S.One, low == 0, high == 1]
    return [sp.S.Zero, None, low == 0, False]


def _spans_of_tables(model: Model, spans: dict[sp.Symbol, Span]) -> dict[sp.Symbol, Span]:
    """The extremes of each list, matrix and class index, where they can be bounded."""
    tables = {p: sp.flatten(value) for p, value in model.parameters if isinstance(p, Var)}
    if model.classes:
        tables[model.classes.index] = list(model.classes.values or model.classes.span or ())
    found = {}
    for symbol, entries in tables.items():
        plain = {model.without_definitions(entry) for entry in entries}
        ends = [end for entry in plain for end in _span_of(entry, spans)]
        if all(end.is_number and end.is_extended_real for end in ends):
            # A proof from signs alone lets the entries' own parameters grow without bound.
            found[symbol] = (min(ends), max(ends) if all(e.is_number for e in plain) else sp.oo)
    return found


def _span_of(entry: Expr, spans: dict[sp.Symbol, Span]) -> Span:
    used = {p: spans[p] for p in entry.free_symbols if p in spans}
    value = entry.xreplace({p: sp.AccumBounds(*span) for p, span in used.items()})
    return (value.min, value.max) if isinstance(value, sp.AccumBounds) else (value, value)
