"""The degree distribution after a long time, for a kernel that is linear in k.

If m(t) grows like t^α and t·v tends to βk + b, the node born at s has a degree like s^(α−β), so the
density falls like k^(−γ) with γ = 1 + 1/(β − α). For β ≤ α the tail is lighter than any power.
Where m(t) settles, F tends to the solution of (βk + b)F' + F − 1 = 0.
"""

from __future__ import annotations

from contextlib import suppress
from dataclasses import dataclass, replace

import sympy as sp
from sympy import Expr

from epiproof.analytic.algebra.budget import within_calls
from epiproof.analytic.algebra.rational import is_finite, tidy
from epiproof.analytic.growth.characteristics import in_positive_factors, survival
from epiproof.analytic.growth.identities import substituted, vanishes
from epiproof.analytic.growth.rule import DEGREE, GrowthRule
from epiproof.analytic.growth.transport import CUMULATIVE, MEAN_DEGREE, linear_share
from epiproof.analytic.model.symbols import TIME, Absolute

STATIONARY = CUMULATIVE.func(DEGREE, sp.oo)


@dataclass(frozen=True)
class Stationary:
    """The distribution that is settled on, and the left side of the equation that it solves."""

    equation: Expr
    least_degree: Expr
    cumulative: Expr
    density: Expr


@dataclass(frozen=True)
class Limit:
    """`exponent` is infinite where the tail is not a power law. `stationary` is None where the
    distribution never settles."""

    exponent: Expr
    stationary: Stationary | None = None
    fixed: tuple[tuple[sp.Symbol, Expr], ...] = ()  # parameters that stand as numbers

    @property
    def density(self) -> Expr | None:
        return self.stationary.density if self.stationary else None


class _NotGeneral(Exception):
    """No formula in the parameters was found that also holds at their values."""


def long_run(rule: GrowthRule) -> Limit | None:
    """None if the kernel is not linear, or if m(t) is not seen to grow like a power t^α, α ≥ 0."""
    for fixed, version in rule.versions():
        with suppress(_NotGeneral, ZeroDivisionError):
            limit = _long_run(version)
            return limit and replace(limit, fixed=tuple(fixed.items()))
    return None


def _long_run(rule: GrowthRule) -> Limit | None:
    share, edges = linear_share(rule), eventually(rule.edges, rule)
    if share is None:
        return None
    acceleration = _limit(TIME * edges.diff(TIME) / edges, rule)
    if acceleration is None or rule.valued(acceleration) < 0:
        return None
    settled = _limit(edges, rule)
    if settled is not None and not rule.valued(settled) > 0:
        return None
    gain = edges * eventually(share, rule).xreplace({MEAN_DEGREE: 2 * edges / (acceleration + 1)})
    power = _limit(gain.diff(DEGREE), rule)
    if power is None:
        return None
    if power != 0 and rule.valued(power) == 0:
        raise _NotGeneral
    lead = tidy(power - acceleration)
    exponent = _simplest(1 + 1 / lead, rule) if rule.valued(lead) > 0 else sp.oo
    width = None if settled is None else _limit(gain.xreplace({DEGREE: edges}), rule)
    if width is None or not rule.valued(width) > 0:
        return Limit(exponent)
    return _stationary(exponent, settled, width, power, rule)


def _stationary(exponent: Expr, edges: Expr, width: Expr, power: Expr, rule: GrowthRule) -> Limit:
    older, falling = survival(DEGREE - edges, width, power, rule)
    speed = tidy(width + power * (DEGREE - edges))
    equation = speed * sp.Derivative(STATIONARY, DEGREE) + STATIONARY - 1
    gaps = (
        substituted(equation, STATIONARY, 1 - older),
        1 - older.xreplace({DEGREE: edges}),
        older.diff(DEGREE) + falling / width,
    )
    if not all(map(vanishes, gaps)):
        return Limit(exponent)
    return Limit(exponent, Stationary(equation, edges, 1 - older, falling / width))


def _simplest(expr: Expr, rule: GrowthRule) -> Expr:
    expr = in_positive_factors(expr, rule)
    return expr if sp.denom(expr).has(sp.Add) else sp.expand(expr)


def _limit(expr: Expr, rule: GrowthRule) -> Expr | None:
    """The finite limit for large t, if there is one at the rule's values."""
    expr = tidy(expr)
    number = at_infinity(rule.valued(expr))
    if number is None or not is_finite(number) or not number.is_real:
        return None
    formula = at_infinity(expr)
    if formula is None or not vanishes(rule.valued(formula) - number):
        raise _NotGeneral
    return tidy(formula)


def at_infinity(expr: Expr) -> Expr | None:
    if not expr.has(TIME):
        return expr
    time = sp.Dummy(positive=True)
    try:
        return within_calls(lambda: sp.limit(expr.xreplace({TIME: time}), time, sp.oo))
    except (NotImplementedError, ValueError, TypeError, RecursionError, sp.PoleError):
        return None


def eventually(expr: Expr, rule: GrowthRule) -> Expr:
    """The expression with each min, max and abs replaced by the argument that it ends up taking."""

    def chosen(choice: Expr) -> Expr:
        best = choice.args[0]
        for other in choice.args[1:]:
            gap = at_infinity(rule.valued(other - best))
            if gap is None or not gap.is_comparable or gap == 0:
                return choice
            best = other if bool(gap > 0) == isinstance(choice, sp.Max) else best
        return best

    expr = expr.replace(Absolute, lambda x: sp.Max(x, -x))
    return expr.replace(lambda part: isinstance(part, sp.Min | sp.Max), chosen)
