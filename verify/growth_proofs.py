"""What a growth rule's closed forms must satisfy, as statements for the checker."""

from __future__ import annotations

from collections.abc import Iterator

import sympy as sp
from sympy import Expr

from epiproof.analytic.growth.characteristics import DENSITY, INITIAL, Solution
from epiproof.analytic.growth.derivation import GrowthDerivation
from epiproof.analytic.growth.epidemic import DensitySystem
from epiproof.analytic.growth.joint import FIRST, JOINT, PAIRS, SECOND, Joint
from epiproof.analytic.growth.limit import STATIONARY, Stationary
from epiproof.analytic.growth.rule import DEGREE, GrowthRule
from epiproof.analytic.growth.transport import CUMULATIVE, Transport
from epiproof.analytic.model.symbols import TIME
from epiproof.verify.checker.formulas import Statement
from epiproof.verify.formulas import formula_verdict, integral
from epiproof.verify.verdict import Verdict

_ZERO = sp.S.Zero


def proofs(
    rule: GrowthRule, derivation: GrowthDerivation, system: DensitySystem | None
) -> Iterator[Verdict]:
    problem, solution, limit = derivation.transport, derivation.solution, derivation.limit
    fixed = [sp.Eq(*pair) for pair in derivation.fixed]
    if solution:
        yield formula_verdict(
            "Closed form",
            "F solves the transport equation and its side conditions",
            solution_statements(problem, solution),
            [*fixed, TIME > 0, solution.inflow > 0],
            example=example_of(rule),
        )
    if limit and limit.stationary:
        yield formula_verdict(
            "Limit",
            "the limiting distribution solves the stationary equation",
            _stationary_statements(limit.stationary),
            [sp.Eq(*pair) for pair in limit.fixed],
            example=example_of(rule, limit.stationary.least_degree),
        )
    if derivation.joint:
        yield formula_verdict(
            "Joint distribution",
            "the joint distribution solves its equation, is symmetric and is normalised",
            joint_statements(derivation.joint, problem.rule.edges),
            [*fixed, problem.rule.edges > 0, SECOND > 0],
        )
    if system:
        claim = "the densities of the compartments add up to p"
        yield formula_verdict("Conservation", claim, [conservation(system)])


def example_of(rule: GrowthRule, degree: Expr | None = None) -> dict[sp.Symbol, Expr]:
    """The rule's values, for a node that arrives at t = 1."""
    values = dict(rule.parameters) | {TIME: sp.S.One}
    return values | {DEGREE: (rule.edges if degree is None else degree).xreplace(values)}


def solution_statements(problem: Transport, solution: Solution) -> list[Statement]:
    rule, equation, F = problem.rule, problem.equation, CUMULATIVE.func
    slope, added = sp.Derivative(CUMULATIVE, DEGREE), {CUMULATIVE: solution.cumulative}
    statements = [
        Statement("F solves the equation.", equation, "=", _ZERO, added),
        Statement("F meets the boundary condition.", F(rule.edges, TIME), "=", _ZERO, added),
        Statement("The density is the slope of F.", slope, "=", solution.density, added),
    ]
    if (founders := solution.founders) is None:
        return statements
    front, share = F(founders.front, TIME), TIME / rule.nodes
    above = {CUMULATIVE: founders.cumulative}
    with_start = above | {DENSITY.func(DEGREE, 0): sp.Derivative(INITIAL(DEGREE), DEGREE)}
    return [
        *statements,
        Statement("The added nodes end where the founders begin.", front, "=", share, added),
        Statement(
            "The founders' branch solves the equation for any Ψ.", equation, "=", _ZERO, above
        ),
        Statement("It meets the initial condition.", F(DEGREE, 0), "=", INITIAL(DEGREE), above),
        Statement("Its slope is the founders' density.", slope, "=", founders.density, with_start),
    ]


def _stationary_statements(found: Stationary) -> list[Statement]:
    known = {STATIONARY: found.cumulative}
    boundary = STATIONARY.func(found.least_degree, sp.oo)
    slope = sp.Derivative(STATIONARY, DEGREE)
    return [
        Statement("The limit solves the stationary equation.", found.equation, "=", _ZERO, known),
        Statement("It meets the boundary condition.", boundary, "=", _ZERO, known),
        Statement("The limiting density is its slope.", slope, "=", found.density, known),
    ]


def joint_statements(joint: Joint, least_degree: Expr) -> list[Statement]:
    known = {JOINT: joint.cumulative, PAIRS: joint.density}
    first, second = (JOINT.xreplace({k: least_degree}) for k in (FIRST, SECOND))
    slope = sp.Derivative(JOINT, FIRST, SECOND)
    return [
        Statement("F solves the equation.", joint.equation, "=", _ZERO, known),
        Statement("F is 0 on one boundary.", first, "=", _ZERO, known),
        Statement("F is 0 on the other.", second, "=", _ZERO, known),
        Statement("The density is the mixed derivative of F.", slope, "=", PAIRS, known),
        Statement("The density is symmetric.", PAIRS, "=", PAIRS.func(SECOND, FIRST), known),
        integral("This is its marginal.", PAIRS, FIRST, least_degree, joint.marginal, known),
        integral("It is normalised.", joint.marginal, SECOND, least_degree, sp.S.One),
    ]


def conservation(system: DensitySystem) -> Statement:
    summed = sp.Add(*(left - right for left, right in system.equations))
    text = "The equations add up to the slope in k of the transport equation."
    return Statement(text, summed, "=", system.total)
