"""How many positive roots one equation has.

By Descartes' rule, a polynomial has as many as its coefficients change sign, less an even number;
a quadratic's discriminant decides between two and none. A strictly monotone function has at most
one, and has one if it changes sign between 0 and infinity.
"""

from __future__ import annotations

from dataclasses import dataclass
from itertools import pairwise, product

import sympy as sp
from sympy import Expr

from epiproof.analytic.model.symbols import Reduction, has_state
from epiproof.verify.checker.certificate import Refused
from epiproof.verify.checker.facts import Facts
from epiproof.verify.checker.judgement import Step
from epiproof.verify.checker.polynomials import coefficients, simplified
from epiproof.verify.checker.signs import MINUS, NOT_MINUS, PLUS
from epiproof.verify.checker.smoothness import require_defined, require_no_switch

_MAX_DEGREE = 8
_ZERO = sp.S.Zero


@dataclass(frozen=True)
class PositiveRoots:
    least: int
    most: int
    step: Step


def positive_roots(residual: Expr, unknown: sp.Symbol, facts: Facts) -> PositiveRoots:
    """`facts` must say nothing of the unknown. Raises Refused where the count has no bound."""
    facts = facts.assuming([(unknown, PLUS)])
    parts = coefficients(facts.prepared(residual), unknown)
    count = None
    if parts is not None and len(parts) <= _MAX_DEGREE + 1:
        count = _by_descartes(parts, facts)
    if count is None or count.most > max(count.least, 1):
        count = _by_slope(residual, unknown, facts) or count
    if count is None:
        raise Refused("the roots of the last steady equation were not counted")
    return count


def _by_descartes(parts: list[Expr], facts: Facts) -> PositiveRoots | None:
    signs = [facts.signs(part) for part in parts]
    patterns = [[sign for sign in pattern if sign] for pattern in product(*signs)]
    if not patterns or not all(patterns):
        return None
    changes = [sum(a != b for a, b in pairwise(pattern)) for pattern in patterns]
    shown = tuple(
        (simplified(part), ">" if found == PLUS else "<", _ZERO)
        for part, found in zip(parts, signs)
        if found in (PLUS, MINUS)
    )
    if len(parts) == 3 and max(changes) == 2:
        discriminant = simplified(parts[1] ** 2 - 4 * parts[0] * parts[2])
        if facts.holds(discriminant, MINUS):
            return PositiveRoots(
                0, 0, Step("It has no real root, as", ((discriminant, "<", _ZERO),))
            )
        if min(changes) == 2 and facts.holds(discriminant, PLUS):
            text = "It has two positive roots, by the signs of its coefficients and discriminant:"
            return PositiveRoots(2, 2, Step(text, (*shown, (discriminant, ">", _ZERO))))
    least, most = min(change % 2 for change in changes), max(changes)
    amount = f"{'exactly' if least == most else 'at most'} {most}"
    text = f"By Descartes' rule its number of positive roots is {amount}, since"
    return PositiveRoots(least, most, Step(text, shown))


def _by_slope(residual: Expr, unknown: sp.Symbol, facts: Facts) -> PositiveRoots | None:
    try:
        require_no_switch(residual)
        require_defined(residual, facts, has_state)
    except Refused:
        return None
    for function in (residual, residual / unknown):
        slope = function.diff(unknown)
        if (trend := facts.signs(slope)) in (PLUS, MINUS):
            start = _limit(max(trend) * function, unknown, facts)
            end = _limit(max(trend) * function.xreplace({unknown: 1 / unknown}), unknown, facts)
            relations = ((simplified(slope), ">" if trend == PLUS else "<", _ZERO),)
            if start is not None and facts.holds(start, NOT_MINUS):
                text = "It has no positive root: it leads away from 0, with the slope"
                return PositiveRoots(0, 0, Step(text, relations))
            if start is None or end is None:
                start = end = _ZERO  # without both limits, no change of sign is shown
            if facts.holds(start, MINUS) and facts.holds(end, PLUS):
                before, after = ("<", ">") if trend == PLUS else (">", "<")
                ends = (
                    (facts.simplified(max(trend) * start), before, _ZERO),
                    (facts.simplified(max(trend) * end), after, _ZERO),
                )
                text = "Its slope, and its limits at 0 and at infinity, give it one positive root:"
                return PositiveRoots(1, 1, Step(text, (*relations, *ends)))
            return PositiveRoots(
                0, 1, Step("It has at most one root, since its slope is", relations)
            )
    return None


def _limit(function: Expr, unknown: sp.Symbol, facts: Facts) -> Expr | None:
    """At 0, if the function is continuous there once its fractions are cancelled."""
    inner = function.replace(
        lambda e: isinstance(e, Reduction), lambda e: e.of(simplified(e.summand))
    )
    cancelled = inner if inner.has(Reduction) else simplified(inner)
    try:
        for part in cancelled.atoms(sp.Pow, sp.log):
            arguments = (argument.xreplace({unknown: _ZERO}) for argument in part.args)
            require_defined(part.func(*arguments, evaluate=False), facts)
    except Refused:
        return None
    return cancelled.xreplace({unknown: _ZERO})
