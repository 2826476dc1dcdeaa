"""Rewrites `min`, `max` and conditions so that an empty compartment decides them.

min(I, c) is 0 at I = 0 only if c is positive, which a plain symbol does not say. With that sign
known, c·min(I/c, 1) is the same function, and says it by itself.
"""

from __future__ import annotations

from collections.abc import Mapping

import sympy as sp
from sympy import Expr

from epiproof.analytic.algebra.rational import is_finite
from epiproof.analytic.model.symbols import TIME, has_state, states


def _threshold(part: sp.Basic) -> Expr | None:
    """The gap between two sides when every compartment is empty, if it is not a plain number."""
    if not isinstance(part, sp.Min | sp.Max | sp.Rel) or len(part.args) != 2 or not has_state(part):
        return None
    gap = part.args[0] - part.args[1]
    if gap.has(sp.Min, sp.Max, sp.Piecewise, TIME):
        return None
    gap = gap.xreplace(dict.fromkeys(states(gap), sp.S.Zero))
    return gap if is_finite(gap) and not gap.is_number else None


def thresholds(*exprs: Expr) -> tuple[Expr, ...]:
    found = {_threshold(part) for part in sp.Tuple(*exprs).atoms(sp.Min, sp.Max, sp.Rel)}
    return tuple(sorted(found - {None}, key=sp.default_sort_key))


def scaled(expr: Expr, signs: Mapping[Expr, int]) -> Expr:
    """`signs` holds 1 or −1 for the thresholds whose sign is known."""
    units = {gap: gap * sign for gap, sign in signs.items()}

    def rewritten(part: sp.Basic) -> sp.Basic:
        unit = units[_threshold(part)]
        left, right = part.args
        if any(side.xreplace(dict.fromkeys(states(side), sp.S.Zero)) == 0 for side in part.args):
            inner = part.func(left / unit, right / unit)
            return inner if isinstance(part, sp.Rel) else unit * inner
        inner = part.func(sp.expand_mul(left - right) / unit, 0)
        return inner if isinstance(part, sp.Rel) else right + unit * inner

    return expr.replace(lambda part: _threshold(part) in signs, rewritten)
