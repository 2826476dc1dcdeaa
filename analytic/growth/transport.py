"""From a growth rule to the transport equation of F(k, t), the share of degrees up to k.

A node of degree k gains edges at the rate v = m(t)·A(k, t)/(N(t)·mean(A)), for the kernel A. Nodes
keep their order as they move, and each unit of time adds one below k, so

    v ∂F/∂k + ∂F/∂t + (F − 1)/N = 0,        F(m(t), t) = 0.
"""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp
from sympy import Expr

from epiproof.analytic.algebra.budget import within_calls
from epiproof.analytic.algebra.rational import is_finite, tidy
from epiproof.analytic.growth.identities import vanishes
from epiproof.analytic.growth.rule import DEGREE, INDEX, GrowthRule
from epiproof.analytic.model.symbols import TIME, Absolute, Mean, reserved

CUMULATIVE = sp.Function("F")(DEGREE, TIME)
MEAN_DEGREE = reserved("mean_k")
_ELEMENTARY = (sp.exp, sp.log, sp.sin, sp.cos, sp.tanh)


@dataclass(frozen=True)
class Transport:
    """`links` is the number of edges at time t. `velocity` is free of means if `is_explicit`."""

    rule: GrowthRule
    links: Expr
    velocity: Expr
    is_explicit: bool

    @property
    def mean_degree(self) -> Expr:
        return 2 * self.links / self.rule.nodes

    @property
    def equation(self) -> Expr:
        """The left side; the right side is 0."""
        slope, change = sp.Derivative(CUMULATIVE, DEGREE), sp.Derivative(CUMULATIVE, TIME)
        return self.velocity * slope + change + (CUMULATIVE - 1) / self.rule.nodes


def transport(rule: GrowthRule) -> Transport:
    links = rule.start_edges + _edges_added(rule)
    share = linear_share(rule)
    if share is None or links.has(sp.Integral):
        return Transport(rule, links, general_velocity(rule), False)
    velocity = rule.edges * share.xreplace({MEAN_DEGREE: 2 * links / rule.nodes}) / rule.nodes
    return Transport(rule, links, tidy(velocity), True)


def general_velocity(rule: GrowthRule) -> Expr:
    return rule.edges * rule.kernel / (rule.nodes * Mean(rule.kernel))


def linear_share(rule: GrowthRule) -> Expr | None:
    """A/mean(A) in terms of k and MEAN_DEGREE; None unless the kernel is linear in k."""

    def averaged(mean: Mean) -> Expr:
        summand = mean.summand
        if summand.has(Mean) or not _is_linear(summand):
            return mean
        return summand.xreplace({INDEX: MEAN_DEGREE})

    kernel = rule.kernel.replace(lambda part: isinstance(part, Mean), averaged)
    if kernel.has(Mean) or not _is_linear(kernel):
        return None
    return kernel.xreplace({INDEX: DEGREE}) / kernel.xreplace({INDEX: MEAN_DEGREE})


def slope_in_degree(expr: Expr) -> Expr:
    """∂/∂k for one node, which leaves the means as they are."""
    held = {mean: sp.Dummy() for mean in expr.atoms(Mean)}
    return expr.xreplace(held).diff(INDEX).xreplace({d: mean for mean, d in held.items()})


def _is_linear(expr: Expr) -> bool:
    corners = any(part.has(INDEX) for part in expr.atoms(sp.Min, sp.Max, Absolute))
    return not corners and not tidy(expr.diff(INDEX)).has(INDEX)


def _edges_added(rule: GrowthRule) -> Expr:
    """∫ m from 0 to t, left as an integral if no elementary form is found."""
    time = sp.Dummy("s", positive=True)
    edges = rule.edges.xreplace({TIME: time})
    unsolved = sp.Integral(edges, (time, 0, TIME))
    if edges.has(sp.Min, sp.Max, Absolute, sp.Piecewise):
        return unsolved
    try:
        found = within_calls(lambda: sp.integrate(edges, time, conds="none"))
    except (NotImplementedError, ValueError, TypeError, sp.PolynomialError):
        return unsolved
    if found is None or found.has(sp.Integral, sp.I):
        return unsolved
    if not all(isinstance(call, _ELEMENTARY) for call in found.atoms(sp.Function)):
        return unsolved
    terms = (term.xreplace({time: sp.S.Zero}) for term in sp.Add.make_args(found))
    # 0^(α + 1) stays unevaluated, so the parameter values decide whether it is 0.
    first = sp.Add(*(x for x in terms if not (_has_power_of_zero(x) and rule.valued(x) == 0)))
    is_right = is_finite(rule.valued(first)) and vanishes(found.diff(time) - edges)
    return found.xreplace({time: TIME}) - first if is_right else unsolved


def _has_power_of_zero(expr: Expr) -> bool:
    return any(power.base == 0 for power in expr.atoms(sp.Pow))
