"""A guard on the terms that a certificate takes for new infections.

Whether R0 exceeds 1 does not depend on them, but its value does. They must be those of
[new_infections], if that is given. Otherwise a constant rate of moving on is no new infection,
unless the infected equations are linear; and no other gain may rise with the uninfected
compartments.
"""

from __future__ import annotations

from collections.abc import Mapping

import sympy as sp
from sympy import Expr

from epiproof.analytic.model.symbols import Var, has_state, states, steady
from epiproof.verify.checker.certificate import Refused
from epiproof.verify.checker.equations import Equations
from epiproof.verify.checker.facts import Facts
from epiproof.verify.checker.polynomials import Ring, distributed, is_zero, simplified
from epiproof.verify.checker.signs import NOT_PLUS
from epiproof.verify.checker.smoothness import selections, switches


def check_split(equations: Equations, infections: Mapping[Var, Expr], facts: Facts) -> None:
    """`infections` uses the couplings of `equations`. `facts` gives the signs of all symbols."""
    model = equations.model
    if model.new_infections:
        named = dict(model.new_infections)
        for x, new in infections.items():
            if not is_zero(equations.uncoupled(new) - equations.plain(named.get(x, 0))):
                raise Refused(f"the new infections of {x} are not those of [new_infections]")
        return
    zeros: dict[Expr, Expr] = dict.fromkeys(model.infected, sp.S.Zero)
    for u, total in equations.couplings.items():
        if is_zero(steady(total.summand).xreplace(zeros)):
            zeros[u] = sp.S.Zero
    rates = {x: steady(equations.rates[x]) for x in infections}
    constant = [x for x, new in infections.items() if _has_constant_slope(steady(new), zeros)]
    if constant and any(_has_contact(rate, zeros, facts) for rate in rates.values()):
        raise Refused(f"a constant rate of entering {constant[0]} is taken for new infections")
    for x, new in infections.items():
        if _has_contact(rates[x] - steady(new), zeros, facts):
            raise Refused(f"a gain of {x} by transmission is not among the new infections")
        if new != 0 and _has_own_gain(x, rates[x], steady(new)):
            raise Refused(f"the gain of {x} from itself is not among its new infections")
        if new != 0 and not _is_part(
            equations.uncoupled(new), equations.uncoupled(equations.rates[x])
        ):
            raise Refused(f"the new infections of {x} are not terms of its equation")


def _has_contact(rate: Expr, zeros: Mapping[Expr, Expr], facts: Facts) -> bool:
    """Whether a gain from rare infection can rise with an uninfected compartment."""
    slopes = (branch.diff(y).xreplace(zeros) for branch in selections(rate) for y in zeros)
    return any(not facts.holds(e.diff(x), NOT_PLUS) for e in slopes for x in states(e))


def _has_own_gain(x: Var, rate: Expr, new: Expr) -> bool:
    """Whether the rate has a gain in x alone, where the new infections are of higher order."""
    if switches(rate) or set(states(new)) != {x} or new.diff(x).xreplace({x: sp.S.Zero}) != 0:
        return False
    gains = (term for term in _terms(rate, sp.S.One) if not term.could_extract_minus_sign())
    return any(not has_state(term / x) for term in gains)


def _is_part(new: Expr, rate: Expr) -> bool:
    """Term by term, as multiplied out or over one denominator. A gain such as 0.5·I(1 − I) may
    have had its first term added to a loss."""
    if switches(new):
        return all(any(_is_part(a, b) for b in selections(rate)) for a in selections(new) if a != 0)
    for scale in (sp.S.One, sp.denom(simplified(rate))):
        available = _terms(rate, scale)
        terms = _terms(new, scale)
        gains = {term.as_coeff_Mul()[1] for term in terms - available}
        losses = [term for term in terms if term.could_extract_minus_sign()]
        if all(y.is_Symbol and any(loss.has(y) for loss in losses) and has_state(y) for y in gains):
            return True
    return False


def _terms(expr: Expr, scale: Expr) -> set[Expr]:
    found: set[Expr] = set()
    for part in (expr, *sp.Add.make_args(expr)):
        ring = Ring([whole := distributed(part * scale)])
        top, bottom = map(ring.expression, ring.fraction(whole))
        found |= {
            simplified(term / bottom)
            for term in sp.Add.make_args(top)
            if part != expr or not expr.is_Add or scale != 1
        }
    return found


def _has_constant_slope(new: Expr, infection: Mapping[Expr, Expr]) -> bool:
    slopes = ([simplified(term.diff(y)) for term in selections(new)] for y in infection)
    return any(all(slope != 0 and not has_state(slope) for slope in each) for each in slopes)
