"""Exact checks by substitution."""

from __future__ import annotations

from dataclasses import dataclass

import sympy as sp
from sympy import Expr

from epiproof.analytic.algebra import is_finite, is_zero, tidy
from epiproof.analytic.budget import within_budget


@dataclass(frozen=True)
class Identity:
    """`left` = `right` as a reader sees it, and whether the solution was shown to satisfy it."""

    text: str
    left: Expr
    right: Expr
    holds: bool


def vanishes(expr: Expr) -> bool:
    """True only if the expression is 0 identically, wherever the bases of its powers are positive."""

    def reduces() -> bool:
        plain = expr.replace(
            lambda part: part.is_Pow and not part.exp.is_Integer,
            lambda power: tidy(power.base) ** power.exp,
        )
        if is_zero(plain) or is_zero(sp.expand(tidy(plain))):
            return True
        return bool(sp.simplify(sp.powdenest(sp.expand_power_base(plain, force=True), True)) == 0)

    try:
        return is_finite(expr) and bool(within_budget(reduces))
    except ZeroDivisionError:
        return False


def substituted(expr: Expr, unknown: Expr, solution: Expr) -> Expr:
    """The expression with a function, such as F(k, t), replaced, and its derivatives taken."""
    slopes = {
        d: solution.diff(*d.variables) for d in expr.atoms(sp.Derivative) if d.expr == unknown
    }
    return expr.xreplace({**slopes, unknown: solution})
