"""Decides conditions, `min` and `max` by the signs that a Domain gives."""

from __future__ import annotations

import sympy as sp
from sympy import Expr

from epiproof.analytic.algebra.domain import Domain
from epiproof.analytic.algebra.signs import NOT_MINUS, signs


def truth_of(relation: sp.Basic, domain: Domain) -> sp.Basic | None:
    """sympy's true or false, or None if the domain holds both."""
    if not isinstance(relation, sp.Rel):
        return relation
    found = {relation.func(sign, 0) for sign in signs(relation.lhs - relation.rhs, domain)}
    return found.pop() if len(found) == 1 else None


def winners(args: list[Expr], direction: int, domain: Domain) -> list[Expr]:
    """Those that can be the largest; or the least, if `direction` is −1."""
    kept = list(dict.fromkeys(args))
    for arg in list(kept):
        if any(x != arg and signs(direction * (x - arg), domain) <= NOT_MINUS for x in kept):
            kept.remove(arg)
    return kept


def with_known_sides(expr: Expr, domain: Domain) -> Expr:
    """Without the choices between 0 and something whose sign is known."""
    if not expr.has(sp.Heaviside, sp.Piecewise, sp.Min, sp.Max):
        return expr

    def extreme(part: Expr) -> Expr:
        return part.func(*winners(list(part.args), 1 if isinstance(part, sp.Max) else -1, domain))

    expr = expr.replace(lambda part: isinstance(part, sp.Min | sp.Max) and 0 in part.args, extreme)
    expr = expr.replace(
        lambda part: isinstance(part, sp.Heaviside),
        lambda part: sp.Piecewise((1, part.args[0] > 0), (0, True)),
    )
    truths = {r: truth_of(r, domain) for r in expr.atoms(sp.Rel) if 0 in (r.lhs, r.rhs)}
    return expr.xreplace({r: truth for r, truth in truths.items() if truth is not None})
