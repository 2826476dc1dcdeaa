"""Substitutions that sift candidate formulas. Verdicts come from the checker, not from here."""

from __future__ import annotations

import sympy as sp
from sympy import Expr

from epiproof.analytic.algebra.budget import within_calls
from epiproof.analytic.algebra.rational import is_finite, is_zero, tidy


def vanishes(expr: Expr) -> bool:
    """Whether the expression reduces to 0, with the bases of its powers taken as positive."""

    def reduces() -> bool:
        plain = expr.replace(
            lambda part: part.is_Pow and not part.exp.is_Integer,
            lambda power: tidy(power.base) ** power.exp,
        )
        if is_zero(plain) or is_zero(sp.expand(tidy(plain))):
            return True
        return is_zero(_by_bases(plain)) or bool(sp.simplify(plain) == 0)

    try:
        return is_finite(expr) and bool(within_calls(reduces))
    except ZeroDivisionError:
        return False


def _by_bases(expr: Expr) -> Expr:
    """Powers of single factors, with exponents such as (3 − α)/(α − 1) as −1 + 2/(α − 1)."""
    split = sp.expand_power_base(expr, force=True).replace(
        lambda part: part.is_Pow and part.base.is_Pow and not part.base.exp.is_even,
        lambda power: power.base.base ** (power.base.exp * power.exp),
    )
    return split.replace(lambda part: part.is_Pow and not part.exp.is_number, _with_proper_exponent)


def _with_proper_exponent(power: Expr) -> Expr:
    top, bottom = sp.fraction(sp.cancel(power.exp))
    if bottom.is_number:  # the exponent may even cancel to a number, which cannot be divided
        return power.base ** (top / bottom)
    whole, rest = sp.div(top, bottom)
    return power.base ** (whole + rest / bottom)


def substituted(expr: Expr, unknown: Expr, solution: Expr) -> Expr:
    """The expression with a function, such as F(k, t), replaced, and its derivatives taken."""
    slopes = {
        d: solution.diff(*d.variables) for d in expr.atoms(sp.Derivative) if d.expr == unknown
    }
    return expr.xreplace({**slopes, unknown: solution})
