"""Solves the transport equation by characteristics.

Along dk/dt = v the number N(1 − F) of older nodes is constant. So F = (t − s)/N, where s(k, t) is
the time at which the characteristic through (k, t) left the boundary k = m(s).

For v = a(t)k + b(t), neighbouring characteristics part by the factor g = exp(∫a), so

    k − m(t) = g(t) ∫ c(u)/g(u) du  from s to t,        c = v(m(t), t) − m'(t).

Here c is the speed at which new nodes leave the boundary. This can be solved for s wherever c/g is
a power U^(−β−1) of a shifted time U = t + t₁, which its logarithmic derivative c'/c − a reveals:

    U(s) = U(t)·(1 + β(k − m)/(cU))^(−1/β),        or U(t)·exp(−(k − m)/(cU)) for β = 0.
"""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import dataclass

import sympy as sp
from sympy import Expr

from epiproof.analytic.algebra.rational import factor_list, tidy
from epiproof.analytic.growth.identities import substituted, vanishes
from epiproof.analytic.growth.rule import DEGREE, GrowthRule
from epiproof.analytic.growth.transport import CUMULATIVE, Transport
from epiproof.analytic.model.symbols import TIME

INITIAL = sp.Function("Psi")  # F(k, 0)
DENSITY = sp.Function("p")(DEGREE, TIME)


@dataclass(frozen=True)
class Founders:
    """Above the degree `front` lie the founders. One of degree k began with the degree `origin`."""

    front: Expr
    origin: Expr
    cumulative: Expr
    density: Expr


@dataclass(frozen=True)
class Solution:
    """The formulas for the added nodes, which need `inflow` > 0 and `power` (β) as it is: 0 or not.
    `founders` is None where the network starts without edges."""

    birth: Expr
    cumulative: Expr
    density: Expr
    inflow: Expr
    power: Expr
    founders: Founders | None


def solve(problem: Transport) -> Solution | None:
    """None unless a closed form is found and passes every substitution."""
    if not problem.is_explicit:
        return None
    edges, nodes = problem.rule.edges, problem.rule.nodes
    inflow = tidy(problem.velocity.xreplace({DEGREE: edges}) - edges.diff(TIME))
    if inflow == 0:
        return None
    decay = tidy(tidy(problem.velocity.diff(DEGREE) - inflow.diff(TIME) / inflow))  # (β + 1)/U
    if decay == 0 or (slope := tidy((1 / decay).diff(TIME))) == 0 or slope.has(TIME):
        return None
    power, clock = tidy(1 / slope - 1), tidy(1 / (decay * slope))
    width = tidy(inflow * clock)
    older, falling = survival(DEGREE - edges, width, power, problem.rule)
    birth = tidy(TIME - clock) + _product(clock, older, problem.rule)
    cumulative = 1 - (problem.rule.start_nodes + birth) / nodes
    if vanishes(clock - nodes):
        cumulative = 1 - older
    density = _product(clock / (nodes * width), falling, problem.rule)
    founders = _founders(problem, inflow, clock, power)
    if not all(map(vanishes, _residuals(problem, cumulative, density, founders))):
        return None
    return Solution(birth, cumulative, density, inflow, power, founders)


def survival(gain: Expr, width: Expr, power: Expr, rule: GrowthRule) -> tuple[Expr, Expr]:
    """(1 + β·gain/width)^(−1/β), and minus its derivative with respect to gain/width."""
    if power == 0:
        return (sp.exp(sp.expand(-gain / width)),) * 2
    ratio = in_positive_factors(width / (width + power * gain), rule)
    return ratio ** in_positive_factors(1 / power, rule), ratio ** in_positive_factors(
        1 / power + 1, rule
    )


def in_positive_factors(expr: Expr, rule: GrowthRule) -> Expr:
    """In factors that are positive at the rule's values, for a node that arrives at t = 1."""
    factors, least = factor_list(expr), rule.number(rule.edges, time=1)
    signs = [-1 if base.is_Add and rule.number(base, 1, least) < 0 else 1 for base, _ in factors]
    turned = [(sign * base) ** power for sign, (base, power) in zip(signs, factors)]
    return sp.Mul(*turned, *(sp.S(sign) ** power for sign, (_, power) in zip(signs, factors)))


def _product(factor: Expr, power: Expr, rule: GrowthRule) -> Expr:
    if power.is_rational_function():
        return in_positive_factors(factor * power, rule)
    return sp.powsimp(in_positive_factors(factor, rule), combine="exp") * power


def _founders(problem: Transport, inflow: Expr, clock: Expr, power: Expr) -> Founders | None:
    rule, start = problem.rule, {TIME: sp.S.Zero}
    if rule.valued(rule.start_edges) == 0:
        return None
    age, width = tidy(clock / clock.xreplace(start)), tidy(inflow * clock)
    stretch = tidy(width / width.xreplace(start)) * age**power
    if power == 0:
        front = rule.edges + width * sp.log(age)
        origin = (DEGREE - front) / stretch + rule.edges.xreplace(start)
    else:
        centre = in_positive_factors(rule.edges - width / power, rule)
        front = centre + in_positive_factors(width / power, rule) * age**power
        origin = centre.xreplace(start) + (DEGREE - centre) / stretch
    share = rule.start_nodes / rule.nodes
    cumulative = TIME / rule.nodes + share * INITIAL(origin)
    return Founders(front, origin, cumulative, share / stretch * DENSITY.func(origin, 0))


def _residuals(
    problem: Transport, cumulative: Expr, density: Expr, founders: Founders | None
) -> Iterator[Expr]:
    """What is left of the equation and of each side condition."""
    yield substituted(problem.equation, CUMULATIVE, cumulative)
    yield _at(cumulative, problem.rule.edges)
    yield cumulative.diff(DEGREE) - density
    if founders:
        yield substituted(problem.equation, CUMULATIVE, founders.cumulative)
        yield tidy(founders.origin.xreplace({TIME: sp.S.Zero})) - DEGREE
        yield _at(cumulative, founders.front) - TIME / problem.rule.nodes


def _at(expr: Expr, degree: Expr) -> Expr:
    return expr.xreplace({DEGREE: degree})
