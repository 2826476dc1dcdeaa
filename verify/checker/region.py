"""The feasible region is invariant.

Theorem (Nagumo 1942; Smith 1995, Monotone Dynamical Systems, 5.2.1). If the equations are
Lipschitz, and no linear constraint falls where it is 0 and all constraints hold now and in the
past, then solutions keep them all.

The constraints are that no compartment is negative, nor a share that never falls while it is
negative: one that the model writes, such as 1 − I − R, or what a total lacks of its limit. A stage
is the integral of its inflow instead.
"""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp
from sympy import Expr

from epiproof.analytic.model.symbols import TIME, Mix, Var, has_state, shifted, states, steady
from epiproof.verify.checker.certificate import Hints, Refused
from epiproof.verify.checker.facts import Facts
from epiproof.verify.checker.judgement import Step
from epiproof.verify.checker.setting import Setting
from epiproof.verify.checker.signs import NOT_MINUS, NOT_PLUS, PLUS, ZERO, Signs
from epiproof.verify.checker.smoothness import at, require_defined, selections
from epiproof.verify.checker.totals import linear_weights

_ZERO = sp.S.Zero


def invariant_region(
    setting: Setting, shares: Sequence[Expr], claimed: Sequence[Expr] = ()
) -> tuple[Facts, list[Step]]:
    """What holds all along a feasible solution. `claimed` are further constraints to keep."""
    shares = [setting.equations.plain(share) for share in shares]
    constraints = [*shares, *claimed]
    for signed in filter(setting.starts_negative, (*setting.rates, *shares)):
        raise Refused(f"{signed} starts below 0, so it is no population")

    def keeping(kept: Sequence[Expr]) -> Facts:
        facts = setting.signed_facts(setting.rates)
        return facts.assuming((e, NOT_MINUS) for c in kept for e in setting.at_all_times(c))

    facts, faces = keeping(constraints), []
    for source in setting.field.values():
        require_defined(source, facts, has_state)
    for x in setting.rates:
        if x in setting.stages:
            facts.require(setting.stages[x].inflow, NOT_MINUS, f"nothing negative enters {x}")
            continue
        _require_inward(x, setting.field[x], facts)
        faces.append((x, setting.field[x].xreplace({x: _ZERO})))
    for share in shares:
        _require_written(share, setting)
        beyond = keeping([]).in_one_class([(share, NOT_PLUS)])
        for rate in selections(setting.change(share)):
            beyond.require(rate, NOT_MINUS, f"{share} does not fall once it is 0")
    for constraint in claimed:
        linear_weights(constraint - _constant_term(constraint))
        for rate in selections(setting.change(constraint)):
            face = facts.in_one_class([(constraint, ZERO)])
            face.require(rate, NOT_MINUS, f"{constraint} does not fall where it is 0")
    shown = tuple((derivative_of(x), "=", face) for x, face in faces)
    text = (
        "Take a feasible history: no compartment is negative, and each stage of fixed length holds "
        "what entered it. That stays so, since where a compartment is 0, its rate is"
    )
    steps = [Step(text, shown)]
    for x, stage in setting.stages.items():
        age = Var("s", "constant")
        held = sp.exp(-stage.rate * age) * shifted(stage.inflow, age)
        integral = sp.Integral(held, (age, 0, stage.length))
        steps.append(Step("A stage is the integral of its inflow:", ((x, "=", integral),)))
    if constraints:
        text = "None of these falls where it is 0, so each stays at 0 or above:"
        steps.append(Step(text, tuple((constraint, ">=", _ZERO) for constraint in constraints)))
    return facts, steps


def derivative_of(expr: Expr) -> Expr:
    return sp.Derivative(expr, TIME, evaluate=False)


def _require_inward(x: Var, rate: Expr, facts: Facts) -> None:
    """Across a jump, every branch must point inward."""
    for branch in selections(rate, _is_state_condition):
        face = branch.xreplace({x: _ZERO})
        if face.has(sp.nan, sp.zoo) or not facts.where_empty([x]).holds(face, NOT_MINUS):
            raise Refused(f"it was not shown that {x} cannot turn negative")


def _is_state_condition(part: sp.Basic) -> bool:
    return has_state(part) and isinstance(part, sp.Rel | sp.And | sp.Or | sp.Not)


def _constant_term(expr: Expr) -> Expr:
    return expr.xreplace(dict.fromkeys(states(expr), _ZERO))


def _require_written(share: Expr, setting: Setting) -> None:
    require_defined(share, setting.facts)
    limit = _constant_term(share)
    weights = linear_weights(limit - share)
    if any(x.is_delayed for x in weights) or not setting.facts.holds(limit, PLUS):
        raise Refused(f"{share} is not a share")
    for weight in weights.values():
        setting.facts.require(weight, PLUS, f"{share} is a share")
    if is_limit(setting, limit - share, limit):
        return
    sums = (steady(total) for total in sp.Tuple(*setting.rates.values()).atoms(sp.Add))
    if not any(
        not has_state(setting.facts.simplified(total / share)) for total in sums if total != 0
    ):
        raise Refused(f"the model does not write the share {share}")


def is_limit(setting: Setting, total: Expr, limit: Expr) -> bool:
    """Whether a sum N of compartments has the inflow b > 0, and N' ≤ b(1 − N/limit) everywhere."""
    if any(x.is_delayed or weight != 1 for x, weight in linear_weights(total).items()):
        return False
    facts = setting.signed_facts(setting.rates)
    change = facts.simplified(setting.change(total))
    inflow = at(change, dict.fromkeys(setting.field, _ZERO))
    if inflow.has(sp.nan, sp.zoo, TIME) or has_state(limit) or not facts.holds(inflow, PLUS):
        return False
    return facts.holds(limit, PLUS) and facts.holds(
        inflow * (1 - total / limit) - change, NOT_MINUS
    )


def require_floors(setting: Setting, facts: Facts, hints: Hints, inflow: Signs) -> None:
    """No denominator D reaches 0. The hint `floors` gives a and b with D' ≥ b − aD; with b > 0, or
    if D is conserved, it stays away from 0 too."""
    floors = {setting.equations.plain(total): rest for total, *rest in hints["floors"]}
    plain = setting.with_couplings(setting.facts.assuming((x, NOT_MINUS) for x in setting.rates))
    for divisor in setting.divisors:
        if plain.holds(divisor, PLUS) or not facts.holds(divisor, PLUS):
            continue
        total = floor_subject(setting, divisor)
        facts.require(total, NOT_MINUS, f"{total} is not negative")
        if any(
            not has_state(facts.simplified(total - c)) and facts.holds(total - c, PLUS)
            for c in setting.conserved
        ):
            continue
        if total not in floors:
            raise Refused(f"it was not shown that the denominator {total} stays away from 0")
        loss, gain = map(setting.equations.plain, floors[total])
        require_defined(sp.Tuple(loss, gain), setting.facts)
        if has_state(loss + gain) or has_state(loss) or not setting.facts.holds(gain, inflow):
            raise Refused(f"the bound on {total} is not constant")
        for rate in selections(setting.change(total)):
            facts.require(rate + loss * total - gain, NOT_MINUS, f"{total} stays away from 0")


def floor_subject(setting: Setting, divisor: Expr) -> Expr:
    """A mean or a sum is positive if its summand is."""
    total = setting.couplings.get(divisor)
    return divisor if total is None or isinstance(total, Mix) else total.summand
