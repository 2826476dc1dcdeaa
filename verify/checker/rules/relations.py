"""Identities, inequalities, and dependence on a parameter: each is the sign of one expression."""

from __future__ import annotations

from dataclasses import replace
from itertools import permutations

import sympy as sp
from sympy import Expr

from epiproof.analytic.model.claims import Claim, EveryClass
from epiproof.analytic.model.symbols import R0, Radius, Reduction, Var, has_state
from epiproof.verify.checker.assumptions import parameter_facts
from epiproof.verify.checker.certificate import Hints, Refused
from epiproof.verify.checker.conditions import SIGNS_OF, opposite
from epiproof.verify.checker.facts import Facts
from epiproof.verify.checker.judgement import Step
from epiproof.verify.checker.premises import Conclusion, Premises
from epiproof.verify.checker.signs import MINUS, NOT_MINUS, NOT_ZERO, PLUS, ZERO, Interval
from epiproof.verify.checker.smoothness import (
    decided,
    require_defined,
    require_no_jump,
    require_no_switch,
    selections,
)

_ZERO = sp.S.Zero


def condition_of(claim: Claim) -> sp.Basic:
    if claim.form == "~=":
        value, number, half = claim.subject
        return sp.And(value >= number - half, value <= number + half)
    return sp.Eq(*claim.subject, evaluate=False) if claim.form == "==" else claim.subject[0]


def relation(premises: Premises, hints: Hints) -> Conclusion:
    """With the hint `fails`, it shows the opposite."""
    condition = condition_of(premises.claim)
    relations = sorted(condition.atoms(sp.Rel), key=sp.default_sort_key)
    closed = premises.closed(sp.Tuple(*(sp.Tuple(*r.args) for r in relations)), hints)
    sides, facts = dict(zip(relations, closed.expr)), closed.facts
    require_defined(closed.expr, facts)
    shown = []

    def is_true(part: sp.Basic, wanted: bool) -> bool:
        if isinstance(part, sp.And | sp.Or):
            each = all if isinstance(part, sp.And) == wanted else any
            return each(is_true(inner, wanted) for inner in part.args)
        if isinstance(part, sp.Not | EveryClass):
            return is_true(part.args[0], wanted != isinstance(part, sp.Not))
        if not isinstance(part, sp.Rel):
            return bool(part == (sp.true if wanted else sp.false))
        operator = (part if wanted else opposite(part)).rel_op
        left, right = sides[part]
        if not (operator == "==" and _is_same_moment(left, right, premises)):
            forms = [(left, right), tuple(map(premises.setting.integrated, (left, right)))]
            if not any(_compares(a, b, SIGNS_OF[operator], facts) for a, b in dict.fromkeys(forms)):
                return False
        shown.append((left, "=" if operator == "==" else operator, right))
        return True

    holds = not hints.get("fails")
    if not is_true(condition, holds) or not (holds or all(f.least == f.most for f in closed.forms)):
        raise Refused("the sign of the difference of the sides was not shown")
    steps = (*closed.steps, Step("Under the assumptions,", tuple(shown)))
    if holds and all(operator == "=" for _, operator, _ in shown):
        return Conclusion(True, "The two sides are the same expression.", steps)
    return Conclusion(holds, "The difference of the sides has a fixed sign.", steps)


def _is_same_moment(left: Expr, right: Expr, premises: Premises) -> bool:
    """Both sides are one positive multiple of one integral, so they agree even if it diverges."""
    facts = premises.facts
    for moment in sp.Mul.make_args(left) if premises.setting.model.is_continuous else ():
        if isinstance(moment, Reduction) and moment in sp.Mul.make_args(right):
            scale, other = (
                (premises.setting.integrated(side / moment) for side in (left, right))
                if _converges(left / moment, premises)
                else (_ZERO, _ZERO)
            )
            if (
                facts.holds(moment.summand, NOT_MINUS)
                and facts.holds(scale, PLUS)
                and facts.is_zero(scale - other)
            ):
                return True
    return False


def _converges(expr: Expr, premises: Premises) -> bool:
    try:
        premises.setting.integrated(expr)
    except Refused:
        return False
    return True


def _compares(left: Expr, right: Expr, allowed: frozenset[int], facts: Facts) -> bool:
    if isinstance(left, sp.Max) and isinstance(right, sp.Max) and allowed == ZERO:
        pairings = permutations(right.args) if len(left.args) == len(right.args) <= 5 else ()
        if any(all(_compares(a, b, ZERO, facts) for a, b in zip(left.args, p)) for p in pairings):
            return True
    if facts.holds(left - right, allowed):
        return True
    roots = [
        p.exp.q for p in sp.Tuple(left, right).atoms(sp.Pow) if p.exp.is_Rational and p.exp.q > 1
    ]
    if roots and facts.holds(left, NOT_MINUS) and facts.holds(right, NOT_MINUS):
        return facts.holds(left ** max(roots) - right ** max(roots), allowed)
    return False


def dependence(premises: Premises, hints: Hints) -> Conclusion:
    """By the derivative. A root of a steady equation moves as the implicit function theorem
    says."""
    claim, setting = premises.claim, premises.setting
    quantity, parameter = claim.subject
    require_free(parameter, premises)
    closed = premises.closed(quantity, hints)
    facts, steps = closed.facts, list(closed.steps)

    def moves(part: sp.Basic) -> bool:
        return part.has(parameter) or any(var.mark for var in part.atoms(Var))

    ranges = parameter_facts(setting.equations, claim, setting.hints)
    if not claim.over and dict(setting.model.parameters)[parameter] == 0:
        # At the end of its interval, the parameter's sign decides no switch.
        ranges = replace(ranges, intervals={**ranges.intervals, parameter: Interval()})
    for used, written in setting.equations.rates.items():
        if (
            used in setting.rates
            and written.has(parameter)
            and decided(written, ranges) != setting.rates[used]
        ):
            raise Refused("`given` may let the parameter pass a switch")
    for total in setting.couplings.values():
        require_no_switch(decided(total, ranges), lambda part: part.has(parameter))
    expr = decided(setting.integrated(closed.expr), ranges)
    equations = sp.Tuple(expr, *(form.residual for form in closed.forms))
    require_no_jump(sp.Tuple(equations, *setting.rates.values()), moves)
    require_defined(equations, facts, moves)
    if has_state(expr) or any(form.most != 1 for form in closed.forms):
        raise Refused("the equilibrium was not shown to be the only one")
    if any(moves(radius) for radius in equations.atoms(Radius)):
        raise Refused("a spectral radius has no derivative in closed form")
    slopes = []
    for branch in selections(expr, moves):
        slope = branch.diff(parameter)
        for form in closed.forms:
            if form.root is not None and branch.has(form.root):
                if (
                    any(
                        other.root not in (None, form.root) and form.residual.has(other.root)
                        for other in closed.forms
                    )
                    or len(list(selections(form.residual, moves))) > 1
                ):
                    raise Refused("a steady equation is not smooth in the parameter alone")
                steepness = form.residual.diff(form.root)
                facts.require(steepness, NOT_ZERO, "the root of the steady equation is simple")
                slope -= branch.diff(form.root) * form.residual.diff(parameter) / steepness
        slopes.append(slope)
    if all(map(facts.is_zero, slopes)):
        found = ZERO
    elif (found := frozenset().union(*map(facts.signs, slopes))) not in (PLUS, MINUS):
        raise Refused("the sign of the derivative was not shown")
    holds = found == {"increasing": PLUS, "decreasing": MINUS, "independent": ZERO}[claim.form]
    if not holds and not all(form.least for form in closed.forms):
        raise Refused("it was not shown that the equilibrium exists")
    word, sign = {
        PLUS: ("is positive", ">"),
        MINUS: ("is negative", "<"),
        ZERO: ("vanishes identically", "="),
    }[found]
    name = sp.Derivative(quantity, parameter, evaluate=False)
    shown = [(name, "=", facts.simplified(slope)) for slope in slopes if found != ZERO]
    steps.append(Step("The derivative is", (*shown, (name, sign, _ZERO))))
    return Conclusion(holds, f"The derivative {word}.", tuple(steps))


def require_free(parameter: sp.Symbol, premises: Premises) -> None:
    """It can move, and acts only where a derivative sees it."""
    model, hints = premises.setting.model, premises.setting.hints
    classes = model.classes
    tables = [sp.flatten(value) for p, value in model.parameters if isinstance(p, Var)]
    layout = [classes.weight, classes.span or (), classes.values or ()] if classes else []
    hidden = model.without_definitions(sp.Tuple(*sp.flatten([*tables, *layout])))
    if hidden.has(parameter) or sp.Tuple(*sp.flatten(hints["fixed"])).has(parameter):
        raise Refused(f"{parameter} is fixed, or acts through the classes")
    spans = [(low, high) for p, low, high, *_ in hints["ranges"] if p == parameter]
    if any(low is not None and low == high for low, high in spans):
        raise Refused(f"{parameter} cannot move")
    if not any(p == parameter for p, _, _ in premises.claim.over):
        value = dict(model.parameters)[parameter]
        if any(value == high or value == low != 0 for low, high in spans):
            raise Refused(f"{parameter} cannot move both ways")
    if any(isinstance(part, sp.Eq) and part.has(parameter, R0) for part in premises.setting.given):
        raise Refused(f"`given` ties {parameter}")
