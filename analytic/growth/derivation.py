"""Everything that follows from a growth rule by algebra."""

from __future__ import annotations

import math
from dataclasses import dataclass

import sympy as sp
from sympy import Expr

from epiproof.analytic.algebra.budget import within_calls
from epiproof.analytic.algebra.rational import is_finite
from epiproof.analytic.growth.characteristics import Solution, solve
from epiproof.analytic.growth.joint import Joint, joint_distribution
from epiproof.analytic.growth.limit import Limit, long_run
from epiproof.analytic.growth.rule import GrowthRule
from epiproof.analytic.growth.transport import Transport, transport

_CALLS = 40_000_000


@dataclass(frozen=True)
class GrowthDerivation:
    """`fixed` are the parameters that the formulas hold as numbers, because the closed form
    exists, or takes its shape, at those values only."""

    transport: Transport
    solution: Solution | None
    limit: Limit | None
    joint: Joint | None
    fixed: tuple[tuple[sp.Symbol, Expr], ...] = ()


def derive(rule: GrowthRule) -> GrowthDerivation:
    limit = within_calls(lambda: long_run(rule), _CALLS)
    problems = []
    for fixed, version in rule.versions():
        problems.append(problem := transport(version))
        if solution := _usable_solution(problem):
            joint = joint_distribution(problem, solution.density)
            return GrowthDerivation(problem, solution, limit, joint, tuple(fixed.items()))
    return GrowthDerivation(problems[0], None, limit, None)


def _usable_solution(problem: Transport) -> Solution | None:
    """A solution that is defined at the rule's values."""
    try:
        solution = within_calls(lambda: solve(problem), _CALLS)
    except ZeroDivisionError:
        return None
    rule = problem.rule
    if solution is None or not is_finite(rule.valued(solution.density)):
        return None
    if solution.power != 0 and rule.valued(solution.power) == 0:
        return None
    return solution if 0 < rule.number(solution.inflow, time=1) < math.inf else None
