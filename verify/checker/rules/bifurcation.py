"""The direction of the bifurcation at R0 = 1.

Theorem (Castillo-Chavez and Song 2004, Math. Biosci. Eng. 1, 361; van den Driessche and Watmough
2002, theorem 4). Let one infected block have a simple root at 0, which changes sign with R0 − 1,
and let the other blocks be regular. Give one quantity of that block the value ε, and solve all the
other steady equations in powers of ε. The remaining one is then r₁ε + r₂ε² + … = 0, where r₁ has
the sign of R0 − 1. So the endemic states near the threshold have R0 > 1 if r₂ < 0, and R0 < 1 if r₂
> 0.
"""

from __future__ import annotations

import sympy as sp
from sympy import Expr

from epiproof.analytic.model.symbols import (
    R0,
    Mix,
    Var,
    has_state,
    states,
    steady,
    varies_by_class,
)
from epiproof.verify.checker.certificate import Hints, Refused
from epiproof.verify.checker.facts import Facts
from epiproof.verify.checker.judgement import Step
from epiproof.verify.checker.limit_set import LimitSet
from epiproof.verify.checker.matrices import Rows, growth, radius, restricted, solved, undelayed
from epiproof.verify.checker.polynomials import coefficients
from epiproof.verify.checker.premises import Conclusion, Premises
from epiproof.verify.checker.rules.linearisation import reduced_field
from epiproof.verify.checker.rules.relations import require_free
from epiproof.verify.checker.setting import constant
from epiproof.verify.checker.signs import MINUS, NOT_MINUS, NOT_ZERO, PLUS, ZERO
from epiproof.verify.checker.smoothness import at, near, require_defined, require_no_jump, slopes

_ZERO = sp.S.Zero


def expansion(premises: Premises, hints: Hints) -> tuple[Expr, Expr]:
    """r₁ and r₂. With a contact matrix there is no r₁, and r₂ is the part of one class: if all
    classes agree in its sign, so does their sum with the positive null vectors."""
    setting, reproduction = premises.setting, premises.reproduction
    facts, state, pivot = reproduction.facts, reproduction.state.values, hints["last"]
    counted = [set(gains) for gains, _ in reproduction.splits]
    if len(counted) != 1 or not reproduction.is_threshold or setting.model.is_continuous:
        raise Refused("R0 was not shown to be the threshold of a single infection")
    rates = reduced_field(setting, hints["pivots"], facts)
    rates |= {x: e for x, e in setting.steady_equations if x in setting.stages}
    rates = {x: near(steady(rate), state, facts) for x, rate in rates.items()}
    sums = [pivot] if setting.model.classes else []
    if (
        pivot not in counted[0]
        or list(setting.couplings) != sums
        or set(hints["pivots"]) & set(setting.infected)
    ):
        raise Refused("the classes are not coupled by one sum of the infection")
    for power in sp.Tuple(*rates.values()).atoms(sp.Pow):
        if has_state(power) and not power.exp.is_Integer:
            facts.require(at(power.base, state), PLUS, "the equations are smooth enough")
    rest = [x for x in reproduction.rows if x != pivot and x not in setting.stages]
    if growth(restricted(reproduction.rows, rest), {}, facts) != MINUS:
        raise Refused("the root at 0 was not shown to be simple")
    rows = {x: undelayed(slopes(rate, state, facts)) for x, rate in rates.items()}
    others = [x for x in rates if x != pivot]
    first = {x: row.get(pivot, _ZERO) for x, row in solved(rows, others, facts).items()}
    line = first | {pivot: sp.S.One}
    for x in others:
        if not facts.holds(state[x], PLUS):
            facts.require(line[x], NOT_MINUS, "the small endemic states are feasible")
    unit = constant(pivot, "2")
    forced: Rows = {x: rows[x] | {unit: _bend(rate, state, line)} for x, rate in rates.items()}
    second = solved(forced, others, facts)[pivot].get(unit, _ZERO)
    if not sums:
        return first[pivot], second
    total = setting.couplings[pivot]
    if not isinstance(total, Mix):
        return total.of(first[pivot]) - 1, total.of(second)
    facts.require(first[pivot], PLUS, "each class passes infection on")
    if not LimitSet(setting, facts, state).reaches_every_class(pivot):
        raise Refused("it was not shown that the contact matrix links all classes")
    return radius(total.args[0], first[pivot], facts) - 1, second


def curvature(premises: Premises, hints: Hints) -> tuple[Expr, Facts, bool]:
    """r₂ where R0 = 1, the facts there, and whether the parameter surely takes R0 through 1."""
    (parameter,), facts = premises.claim.subject, premises.reproduction.facts
    require_free(parameter, premises)
    ties = (
        part.has(R0) or (part.has(parameter) and part != (parameter > 0))
        for part in premises.setting.given
    )
    if premises.reproduction.state.residual.has(parameter) or any(ties):
        raise Refused(f"{parameter} is tied by `given` or by the disease-free state")
    span = facts.interval(parameter)
    if span.high is not None or (span.low or 0) > 0:
        raise Refused(f"the proof does not cover every positive {parameter}")
    require_no_jump(
        sp.Tuple(*premises.setting.equations.rates.values()),
        lambda e: e.has(parameter) and not has_state(e),
    )
    require_no_jump(sp.Tuple(*premises.setting.couplings.values()), lambda e: e.has(parameter))
    first, second = map(facts.simplified, expansion(premises, hints))
    if not first.has(parameter):
        raise Refused(f"R0 does not depend on {parameter}")
    parts = coefficients(first, parameter)
    if (
        parts is None
        or len(parts) != 2
        or not facts.holds(parts[1], NOT_ZERO)
        or varies_by_class(second)
    ):
        return second, facts.assuming([(first, ZERO)]), False
    critical = facts.simplified(-parts[0] / parts[1])
    second = facts.simplified(second.xreplace({parameter: critical}))
    return (
        second,
        facts.assuming([(critical, span.signs)]),
        facts.holds(critical, PLUS),
    )


def _bend(rate: Expr, state: dict[Expr, Expr], direction: dict[Var, Expr]) -> Expr:
    """The coefficient of ε² in the rate, along a straight line."""
    step = sp.Dummy()
    moved = rate.xreplace({x: state[x] + step * direction[x] for x in states(rate)})
    return moved.diff(step, 2).xreplace({step: _ZERO}) / 2


def direction(premises: Premises, hints: Hints) -> Conclusion:
    second, facts, crosses = curvature(premises, hints)
    require_defined(second, facts)
    found = facts.signs(second)
    if found not in (PLUS, MINUS):
        raise Refused("the sign of the centre-manifold coefficient was not shown")
    word, sign = ("backward", ">") if found == PLUS else ("forward", "<")
    if not crosses and (premises.claim.form != word or not premises.claim.over):
        raise Refused("it was not shown that the parameter takes R0 through 1")
    step = Step("Where R0 = 1, the centre-manifold coefficient is", ((second, sign, _ZERO),))
    steps = (*premises.reproduction.state.steps, step)
    return Conclusion(premises.claim.form == word, f"The bifurcation is {word}.", steps)
