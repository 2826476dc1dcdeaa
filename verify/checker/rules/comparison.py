"""Comparison with a stable linear system.

Theorem (Smith 1995, Monotone Dynamical Systems, 5.1.1 and 5.5.1). If y' ≤ Ay, where A is
cooperative and stable, then y ≤ 0 on every solution that is bounded for all times. If y' = Ay and A
is stable, then y = 0 on them.

If A is irreducible and only marginal, and y ≥ 0, then w·y does not increase for its positive left
eigenvector w, once the delayed terms' integrals are added. It is constant where such a solution
comes from, so there y = 0, or else y > 0 and y' = Ay (Shuai and van den Driessche 2013, SIAM J.
Appl. Math. 73, 1513).
"""

from __future__ import annotations

from collections.abc import Sequence

import sympy as sp
from sympy import Expr

from epiproof.analytic.model.symbols import Var, states
from epiproof.verify.checker.certificate import Hints, Refused
from epiproof.verify.checker.limit_set import LimitSet
from epiproof.verify.checker.matrices import Rows, growth, is_cooperative, restricted
from epiproof.verify.checker.premises import Premises
from epiproof.verify.checker.region import derivative_of
from epiproof.verify.checker.rules.linear_stability import require_stable
from epiproof.verify.checker.signs import ANY, MINUS, NOT_MINUS, NOT_PLUS, PLUS, ZERO
from epiproof.verify.checker.smoothness import at, slopes

_ZERO = sp.S.Zero


def vanish(known: LimitSet, premises: Premises, hints: Hints) -> LimitSet:
    """A block of the infected is 0. It is compared with its linearisation at the disease-free
    state, or at the higher values `at` of other compartments."""
    members, setting = set(hints["members"]), known.setting
    growths = premises.reproduction.growths(premises.facts)
    block, signs = next((pair for pair in growths if set(pair[0]) == members), ({}, ANY))
    if not block:
        raise Refused("these compartments are not a block of the infected")
    if hints.get("at"):
        higher = premises.reproduction.state.values | {
            x: setting.equations.plain(e) for x, e in hints["at"]
        }
        block = restricted(
            {x: slopes(setting.field[x], higher, premises.facts) for x in block}, block
        )
        if states(*(e for row in block.values() for e in row.values())):
            raise Refused("the comparison system is not constant")
        signs = growth(block, setting.couplings, premises.facts)
    if not signs <= NOT_PLUS or not is_cooperative(block, setting.couplings, premises.facts):
        raise Refused("it was not shown that a small infection dies out")
    gaps = {
        x: _applied(row, dict.fromkeys(block, _ZERO)) - known.rate(x) for x, row in block.items()
    }
    for x, gap in gaps.items():
        known.facts.require(x, NOT_MINUS, f"{x} is not negative")
        known.facts.require(gap, NOT_MINUS, f"{x} grows no faster than its linearisation")
    if signs != MINUS:
        _require_loss(known, block, gaps, hints.get("strict", ()))
    shown = [(derivative_of(x), "<=", known.rate(x) + gaps[x]) for x in block if x in setting.rates]
    state = "stable" if signs == MINUS else "at most marginal, and equality needs no infection"
    text = (
        "On the limit set of any solution these bounds hold. Their linear system is cooperative "
        f"and {state}, so by comparison these compartments die out:"
    )
    return known.saying(text, *shown).settling(dict.fromkeys(block, _ZERO))


def _require_loss(
    known: LimitSet, block: Rows, gaps: dict[Var, Expr], bounds: Sequence[Expr]
) -> None:
    """At the threshold: where infection is present, it grows strictly more slowly."""
    entries = (e for x, row in block.items() for y, e in row.items() if y != x)
    if not all(known.facts.holds(e, PLUS) for e in entries) or not known.links_classes(block):
        raise Refused("it was not shown that each infected compartment feeds all the others")
    present = known.with_positives(x for x in block if x in known.setting.rates)
    for bound in bounds:
        present = present.bounded_below(known.setting.equations.plain(bound))
    if not any(present.facts.holds(gap, PLUS) for gap in gaps.values()):
        raise Refused("at R0 = 1, it was not shown that infection falls")


def _applied(row: dict[Expr, Expr], centre: dict[Expr, Expr]) -> Expr:
    return sp.Add(*(entry * (y - centre[y.present]) for y, entry in row.items()))


def compare(known: LimitSet, premises: Premises, hints: Hints) -> LimitSet:
    """Some compartments are at the target, or below it."""
    members = list(hints["members"])
    centre = {x: known.reduced(value) for x, value in known.target.items()}
    rates = {x: known.reduced(known.rate(x)) for x in members}
    rows = restricted({x: slopes(rates[x], centre, known.facts) for x in members}, members)
    gaps = [_applied(rows[x], centre) - rates[x] + at(rates[x], centre) for x in members]
    own = [x for x in members if x in known.setting.rates]
    if all(known.facts.holds(gap, ZERO) for gap in gaps):
        require_stable(rows, known.setting, known.facts)
        names = ", ".join(x.label for x in own)
        text = f"What is then left of the equations for {names} is linear and stable, so"
        known = known.saying(text, *((x, "=", known.target[x]) for x in own))
        return known.settling({x: known.target[x] for x in members})
    if growth(rows, known.setting.couplings, known.facts) != MINUS:
        raise Refused("the comparison system was not shown to be cooperative and stable")
    for x, gap in zip(members, gaps):
        known.facts.require(gap, NOT_MINUS, f"infection only lowers the rate of {x}")
    text = "By comparison with the equations without infection, in the limit"
    known = known.saying(text, *((x, "<=", known.target[x]) for x in own))
    return known.learning((known.target[x] - x for x in members), NOT_MINUS)
