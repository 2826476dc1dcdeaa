"""What `over = "all"` ranges over: the rates, shares and delays, with no flow negative."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

import sympy as sp
from sympy import Expr

from epiproof.analytic.algebra.domain import POSITIVE
from epiproof.analytic.algebra.signs import NOT_MINUS, NOT_PLUS, signs
from epiproof.analytic.algebra.terms import monomials
from epiproof.analytic.model.model import Model
from epiproof.analytic.model.symbols import TIME, Var, has_state, states, variables
from epiproof.analytic.structure.assumptions import widest_domain

_MAX_FACTORED = 200  # operations; a share is far shorter


def rate_parameters(model: Model) -> tuple[sp.Symbol, ...]:
    """The numbers that the equations use, but for those that lay out the classes, exponents such
    as the p of I^p, and any that is negative."""
    rates = model.without_definitions(sp.Tuple(*model.equations))
    delays = model.without_definitions(sp.Tuple(*(var.reach for var in variables(rates))))
    used = rates.free_symbols | delays.free_symbols
    for symbol, value in model.parameters:
        if isinstance(symbol, Var) and symbol in used:
            used |= sp.Tuple(*sp.flatten(value)).free_symbols
    layout = [power.exp for power in rates.atoms(sp.Pow)]
    if classes := model.classes:
        layout += sp.flatten([classes.weight, classes.span or (), classes.values or ()])
    used -= model.without_definitions(sp.Tuple(*layout)).free_symbols
    return tuple(
        symbol
        for symbol, value in model.parameters
        if symbol in used and not isinstance(value, tuple) and not value.is_negative
    )


def share_bounds(model: Model, free: Sequence[sp.Symbol]) -> tuple[sp.Basic, ...]:
    """Conditions such as p ≤ 1, without which a flow of positive parameters would be negative."""
    values = {symbol: value for symbol, value in model.parameters if not isinstance(symbol, Var)}
    domain = widest_domain(model).assuming(dict.fromkeys(free, POSITIVE))
    found: dict[Expr, bool] = {}
    for factor, is_flow, is_strict in _differences(model):
        for difference in _for_each_class(factor, model):
            here = difference.xreplace(values)
            if not difference.has(*free) or not here.is_comparable:
                continue
            if here < 0 or (here == 0 and difference.as_coeff_Add()[0] < 0):
                difference = -difference
            # Elsewhere a difference such as births less deaths is a net rate, of either sign.
            is_share = difference.as_coeff_Add()[0] > 0
            possible = signs(difference, domain)
            if (is_flow or is_share) and not (possible <= NOT_MINUS or possible <= NOT_PLUS):
                found[difference] = found.get(difference, False) or is_strict
    bounds = (_bound(difference, is_strict) for difference, is_strict in found.items())
    return tuple(sorted(bounds, key=sp.default_sort_key))


def _bound(difference: Expr, is_strict: bool) -> sp.Basic:
    terms = sp.Add.make_args(difference)
    taken = -sp.Add(*(term for term in terms if term.could_extract_minus_sign()))
    return taken < difference + taken if is_strict else taken <= difference + taken


def _differences(model: Model) -> Iterator[tuple[Expr, bool, bool]]:
    """Each sum of parameters that multiplies a term; whether that term is surely one flow; and
    whether the sum must not vanish."""
    for flow in model.flows:
        yield from _factors(model.without_definitions(flow.rate), True)
    for var, rate in zip(model.compartments, model.equations):
        rate = model.without_definitions(rate)
        for term in sp.Add.make_args(rate):
            yield from _factors(term, var not in states(term))
        for coefficient in monomials(rate).values():  # as where A*(1 - p) is typed A - p*A
            if sp.count_ops(coefficient) < _MAX_FACTORED and coefficient.is_polynomial():
                yield from _factors(sp.factor(coefficient), False)


def _factors(term: Expr, is_flow: bool) -> Iterator[tuple[Expr, bool, bool]]:
    for factor in sp.Mul.make_args(term):
        is_strict = isinstance(factor, sp.log) or bool(factor.is_Pow and factor.exp.is_negative)
        base = factor.args[0] if isinstance(factor, sp.log | sp.Pow) else factor
        if not base.is_Add:
            if base is not factor or has_state(base):
                for part in base.args if base is factor else [base]:
                    yield from _factors(part, False) if isinstance(part, Expr) else ()
            continue
        for part in base.args:
            yield from _factors(part, False)
        for extreme in _extremes(base):
            yield extreme, is_flow or has_state(base), is_strict


def _extremes(total: Expr) -> list[Expr]:
    """A sum at the trough of a season, or where a saturating correction is at its largest."""
    if total.has(TIME):
        waves = total.atoms(sp.sin, sp.cos)
        ends = [total.xreplace(dict.fromkeys(waves, end)) for end in (-1, 1)]
        return [end for end in ends if not end.has(TIME) and not has_state(end)]
    if not has_state(total):
        return [total]
    var, *others = states(total)
    if others or not total.is_rational_function(var) or sp.count_ops(total) > _MAX_FACTORED:
        return []
    top, bottom = (sp.Poly(part, var) for part in sp.fraction(sp.together(total)))
    return [sp.expand(top.LC() / bottom.LC())] if top.degree() == bottom.degree() > 0 else []


def _for_each_class(expr: Expr, model: Model) -> list[Expr]:
    """With the entries of each list put in."""
    lists = {s: value for s, value in model.parameters if s in variables(expr) and s.role == "list"}
    if not lists:
        return [expr]
    return [expr.xreplace(dict(zip(lists, entries))) for entries in set(zip(*lists.values()))]
