"""Integrals over a continuum of classes. None is used unless it is shown to converge.

∫ k^p dk from m > 0 to infinity is −m^(p+1)/(p+1) if p < −1. A positive integrand converges if it is
at most such a power.
"""

from __future__ import annotations

import sympy as sp
from sympy import Expr

from epiproof.analytic.model.symbols import Mean, Reduction, varies_by_class
from epiproof.verify.checker.certificate import Refused
from epiproof.verify.checker.equations import Equations
from epiproof.verify.checker.facts import Facts
from epiproof.verify.checker.polynomials import Ring, distributed
from epiproof.verify.checker.signs import MINUS, NOT_MINUS, NOT_ZERO, PLUS


def integrated(expr: sp.Basic, equations: Equations, facts: Facts) -> sp.Basic:
    """With each moment of a power law in closed form."""
    classes = equations.model.classes
    if classes is None or not classes.continuous or not expr.has(Reduction):
        return expr
    weight, values = equations.plain(classes.weight), {}
    written = sp.Tuple(*map(distributed, expr.atoms(Reduction)))  # also those that would cancel
    expr = distributed(expr)
    for moment in written.atoms(Reduction) | expr.atoms(Reduction):
        scale = weight if isinstance(moment, Mean) else sp.S.One
        top = _integral(moment.summand * scale, equations, facts)
        bottom = _integral(weight, equations, facts) if isinstance(moment, Mean) else 1
        if top is not None and bottom is not None:
            values[moment] = top / bottom
    return expr.xreplace(values)


def _integral(integrand: Expr, equations: Equations, facts: Facts) -> Expr | None:
    """None where it converges, but has no closed form."""
    classes = equations.model.classes
    assert classes is not None and classes.span is not None
    low, high = map(equations.plain, classes.span)
    facts.require(low, PLUS, "the degrees start above 0")
    scale, power = _as_power(integrand, classes.index)
    if power is not None and high == sp.oo:
        facts.require(power + 1, MINUS, f"the integral of {integrand} converges")
        return -scale * low ** (power + 1) / (power + 1)
    if power is not None:
        if facts.holds(power + 1, NOT_ZERO):
            return scale * (high ** (power + 1) - low ** (power + 1)) / (power + 1)
        return scale * sp.log(high / low) if power == -1 else None
    ring = Ring([integrand])
    top, bottom = (sp.Add.make_args(ring.expression(side)) for side in ring.fraction(integrand))
    if len(top) == 1 and all(facts.holds(term, NOT_MINUS) for term in bottom):
        for term in bottom:
            power = _as_power(top[0] / term, classes.index)[1]
            is_small = power is not None and (high != sp.oo or facts.holds(power + 1, MINUS))
            if is_small and facts.holds(term, PLUS):
                return None
    raise Refused(f"it was not shown that the integral of {integrand} converges")


def _as_power(expr: Expr, index: sp.Symbol) -> tuple[Expr, Expr | None]:
    """c·k^p as (c, p)."""
    scale, power = sp.S.One, sp.S.Zero
    for factor in sp.Mul.make_args(expr):
        base, exponent = factor.as_base_exp()
        if not varies_by_class(factor):
            scale *= factor
        elif base == index and not varies_by_class(exponent):
            power += exponent
        else:
            return scale, None
    return scale, power
