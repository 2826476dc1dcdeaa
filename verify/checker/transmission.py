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
from epiproof.verify.checker.polynomials import is_zero, simplified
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
    gains = (rate.diff(y) for rate in rates.values() for y in zeros if not switches(rate))
    if constant and any(_rises(gain.xreplace(zeros), facts) for gain in gains):
        raise Refused(f"a constant rate of entering {constant[0]} is taken for new infections")
    for x, new in infections.items():
        rest = rates[x] - steady(new)
        if not switches(rest) and any(_rises(rest.diff(y).xreplace(zeros), facts) for y in zeros):
            raise Refused(f"a gain of {x} by transmission is not among the new infections")


def _has_constant_slope(new: Expr, infection: Mapping[Expr, Expr]) -> bool:
    slopes = ([simplified(term.diff(y)) for term in selections(new)] for y in infection)
    return any(all(slope != 0 and not has_state(slope) for slope in each) for each in slopes)


def _rises(slope: Expr, facts: Facts) -> bool:
    return not all(facts.holds(slope.diff(x), NOT_PLUS) for x in states(slope))
