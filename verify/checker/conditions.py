"""Conditions, and the branches of `if`, `min`, `max` and `abs`, as facts about signs."""

from __future__ import annotations

from collections.abc import Mapping

import sympy as sp
from sympy import Expr

from epiproof.analytic.model.claims import EveryClass
from epiproof.analytic.model.symbols import Absolute, Reduction
from epiproof.verify.checker.signs import MINUS, NOT_MINUS, NOT_PLUS, NOT_ZERO, PLUS, ZERO, Signs

SWITCHES = (sp.Piecewise, sp.Min, sp.Max, Absolute, sp.Abs)
SIGNS_OF = {">": PLUS, ">=": NOT_MINUS, "<": MINUS, "<=": NOT_PLUS, "==": ZERO, "!=": NOT_ZERO}
Fact = tuple[Expr, Signs]


def branches(switch: Expr) -> list[tuple[Expr, list[Fact]]]:
    """Each value that a switch can take, with facts that hold where it does."""
    if isinstance(switch, Absolute | sp.Abs):
        return [(value, [(value, NOT_MINUS)]) for value in (switch.args[0], -switch.args[0])]
    if isinstance(switch, sp.Min | sp.Max):
        signs, parts = NOT_MINUS if isinstance(switch, sp.Max) else NOT_PLUS, switch.args
        return [(x, [(x - other, signs) for other in parts if other != x]) for x in parts]
    found = []
    earlier: list[Fact] = []
    for value, condition in switch.args:
        found.append((value, [*earlier, *facts_from(condition)]))
        earlier += facts_from(opposite(condition))
    return found


def facts_from(condition: sp.Basic) -> list[Fact]:
    """What follows from a condition. A part that says `or` goes unused."""
    if isinstance(condition, sp.And):
        return [fact for part in condition.args for fact in facts_from(part)]
    if isinstance(condition, EveryClass):
        return facts_from(condition.args[0])
    if not isinstance(condition, sp.Rel):
        return []
    if condition.rel_op in ("==", "!="):
        return [(condition.lhs - condition.rhs, SIGNS_OF[condition.rel_op])]
    signs = NOT_MINUS if "=" in condition.rel_op else PLUS
    larger = condition.gts.args if isinstance(condition.gts, sp.Min) else [condition.gts]
    smaller = condition.lts.args if isinstance(condition.lts, sp.Max) else [condition.lts]
    return [(_gap(a, b), signs) for a in larger for b in smaller]


def _gap(a: Expr, b: Expr) -> Expr:
    """Of the sign of a − b. A root is compared with a positive number through its radicand."""
    for root, other in ((a, b), (b, a)):
        is_root = root.is_Pow and root.exp.is_Rational and root.exp.p == 1
        if is_root and other.is_Rational and other > 0:
            return a**root.exp.q - b**root.exp.q
    return a - b


def in_this_class(expr: sp.Basic, values: Mapping[Expr, Expr]) -> sp.Basic:
    """With values that hold in one class only, and so not under a sum over classes."""
    return expr.xreplace({**{total: total for total in expr.atoms(Reduction)}, **values})


def opposite(condition: sp.Basic) -> sp.Basic:
    if isinstance(condition, sp.And | sp.Or):
        return (sp.Or if isinstance(condition, sp.And) else sp.And)(*map(opposite, condition.args))
    return sp.Not(condition)
