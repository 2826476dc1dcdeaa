"""The degrees at the two ends of an edge, under Barabási–Albert growth.

Of the 2L directed edges, the share F(k₁, k₂, t) joins degrees up to k₁ and k₂. Each new edge counts
in both directions, and its old end has a degree up to k with the probability Q(k), so

    (∂/∂t + v(k₁)∂/∂k₁ + v(k₂)∂/∂k₂)(2L·F) = m·(Q(k₁) + Q(k₂)),        F = 0 where k₁ or k₂ is m.
"""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp
from sympy import Expr

from epiproof.analytic.algebra.rational import tidy
from epiproof.analytic.growth.identities import substituted, vanishes
from epiproof.analytic.growth.rule import DEGREE
from epiproof.analytic.growth.transport import Transport
from epiproof.analytic.model.symbols import TIME

FIRST, SECOND = sp.symbols("k_1 k_2")
JOINT = sp.Function("F")(FIRST, SECOND, TIME)
PAIRS = sp.Function("p")(FIRST, SECOND)


@dataclass(frozen=True)
class Joint:
    """For edges between added nodes. `marginal` is q(k₂), `conditional` is p(k₂ | k₁), and
    `assortativity` is the ratio of the edges between k₁ and k₂ to their number by chance."""

    equation: Expr
    cumulative: Expr
    density: Expr
    marginal: Expr
    conditional: Expr
    assortativity: Expr


def joint_distribution(problem: Transport, degrees: Expr) -> Joint | None:
    """From the density `degrees`; None unless m is constant and the kernel is k."""
    rule, ends = problem.rule, 2 * problem.links
    edges = rule.edges
    if edges.has(TIME) or not vanishes(problem.velocity - edges * DEGREE / ends):
        return None
    attracted = tidy(DEGREE * degrees / problem.mean_degree)
    reach = _integral(attracted, DEGREE, edges, DEGREE)
    source = sp.Add(*(reach.xreplace({DEGREE: k}) for k in (FIRST, SECOND)))
    drift = sp.Add(
        *(problem.velocity.xreplace({DEGREE: k}) * sp.Derivative(JOINT, k) for k in (FIRST, SECOND))
    )
    equation = drift + sp.Derivative(JOINT, TIME) + tidy(2 * edges / ends) * (JOINT - source / 2)
    # Backward along a characteristic both degrees shrink by x, and L by x², until k₁·x = m.
    x = sp.Dummy()
    earlier = source.xreplace({FIRST: FIRST * x, SECOND: SECOND * x})
    cumulative = sp.expand(_integral(x * earlier, x, edges / FIRST, sp.S.One))
    density = tidy(cumulative.diff(FIRST, SECOND))
    marginal = tidy(_integral(density, FIRST, edges, sp.oo))
    first, second = (attracted.xreplace({DEGREE: k}) for k in (FIRST, SECOND))
    if not vanishes(substituted(equation, JOINT, cumulative)):
        return None
    conditional, ratio = tidy(density / first), tidy(density / (first * second))
    return Joint(equation, cumulative, density, marginal, conditional, ratio)


def _integral(expr: Expr, variable: sp.Symbol, low: Expr, high: Expr) -> Expr:
    primitive = sp.integrate(sp.expand(expr), variable)
    return primitive.subs(variable, high) - primitive.subs(variable, low)
