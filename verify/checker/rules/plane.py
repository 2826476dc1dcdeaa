"""Two dimensions.

Theorem (Poincaré and Bendixson; Dulac 1937; Perko 2001, Differential Equations and Dynamical
Systems, 3.7 and 3.9). Let a convex region of the plane hold one equilibrium, and let B·f have a
divergence of one strict sign there, for some B > 0. Then there is neither a cycle nor a homoclinic
loop, and that equilibrium is the only solution that stays in a compact part of the region for all
times.
"""

from __future__ import annotations

import sympy as sp

from epiproof.analytic.model.symbols import TIME, has_state, states
from epiproof.verify.checker.certificate import Hints, Refused
from epiproof.verify.checker.elimination import Case, solutions
from epiproof.verify.checker.limit_set import LimitSet
from epiproof.verify.checker.premises import Premises
from epiproof.verify.checker.roots_of_one import positive_roots
from epiproof.verify.checker.signs import MINUS, PLUS
from epiproof.verify.checker.smoothness import require_defined, require_no_switch


def plane(known: LimitSet, premises: Premises, hints: Hints) -> LimitSet:
    x, y = pair = list(hints["members"])
    rates = [known.facts.simplified(known.reduced(known.rate(z))) for z in pair]
    dulac = known.setting.equations.plain(hints["dulac"])
    whole = sp.Tuple(*rates, dulac)
    if known.setting.model.classes or x == y or not set(states(whole)) <= {x, y} or whole.has(TIME):
        raise Refused("the system is not one in the plane")
    constraints = [(known.reduced(e), signs) for e, signs in known.facts.relations if has_state(e)]
    constraints += [(known.reduced(z), known.facts.interval(z).signs) for z in known.tied]
    convex = [
        (e, signs)
        for e, signs in constraints
        if set(states(e)) <= {x, y} and not any(has_state(e.diff(z)) for z in pair)
    ]
    facts = premises.facts.assuming([*((z, known.facts.signs(z)) for z in pair), *convex])
    require_no_switch(whole)
    require_defined(whole, facts, has_state)
    facts.require(dulac, PLUS, "the Dulac function is positive")
    divergence = facts.simplified(sum((dulac * rate).diff(z) for z, rate in zip(pair, rates)))
    if facts.signs(divergence) not in (PLUS, MINUS):
        raise Refused("it was not shown that the divergence has one sign")
    count = 0
    for case in solutions(Case(tuple(zip(pair, rates)), (x, y), facts), hints, lambda _: True):
        if len(case.unknowns) > min(1, len(case.equations)) or not all(
            case.facts.holds(z, PLUS) for z in case.unknowns
        ):
            raise Refused("the equilibria in the plane were not counted")
        roots = case.unknowns and positive_roots(
            case.equations[0][1], case.unknowns[0], premises.facts
        )
        count += roots.most if roots else 1
    if count > 1:
        raise Refused("it was not shown that the plane holds one equilibrium only")
    known = known.saying(
        f"In the plane of {x.label} and {y.label} there is one equilibrium. With this Dulac "
        "function the divergence has one sign, so by Poincaré and Bendixson it is the whole limit:",
        (sp.Symbol("B"), "=", dulac),
        (divergence, "<" if facts.holds(divergence, MINUS) else ">", sp.S.Zero),
    )
    return known.settling({z: known.target[z] for z in pair})
