"""A condition on a whole box, by halving the box until ball arithmetic decides each part."""

from __future__ import annotations

import sympy as sp
from flint import arb, fmpq

from epiproof.analytic.model.precision import ball_precision
from epiproof.analytic.model.symbols import Endemic, Var
from epiproof.verify.checker.balls.evaluate import Enclosures
from epiproof.verify.checker.certificate import Hints, Refused
from epiproof.verify.checker.polynomials import exact
from epiproof.verify.checker.premises import Conclusion, Premises
from epiproof.verify.checker.rules.relations import condition_of
from epiproof.verify.checker.smoothness import require_defined

_WORK = 100_000  # parts times classes
_MAX_PARTS = 3000
Span = tuple[fmpq, fmpq]


def halving(premises: Premises, hints: Hints) -> Conclusion:
    claim, setting = premises.claim, premises.setting
    closed = premises.closed(condition_of(claim), hints)
    require_defined(closed.expr, closed.facts)
    holds = setting.integrated(closed.expr)
    parts = [premises.without_R0(part) for part in setting.given if not part.has(Endemic)]
    given = setting.integrated(sp.And(*parts))
    if any(var.mark for var in sp.Tuple(given, holds).atoms(Var)):
        raise Refused("the equilibrium has no closed form")
    if not all(high.is_Rational and low.is_Rational for _, low, high in claim.over):
        raise Refused("a box without end cannot be halved")
    names = [p for p, _, _ in claim.over]
    whole = [(exact(low), exact(high)) for _, low, high in claim.over]
    pending, used = [whole], 0
    while pending:
        box = pending.pop()
        with ball_precision():
            balls = [arb(low).union(arb(high)) for low, high in box]
        values = Enclosures(setting.model, dict(zip(names, balls)))
        is_given, is_true = values.truth(given), values.truth(holds)
        used += 1
        if is_given is False or is_true:
            continue
        classes = 1 if setting.model.is_continuous else len(values.index)
        if not box or (is_given and is_true is False) or used > min(_MAX_PARTS, _WORK // classes):
            raise Refused("ball arithmetic did not decide it on the whole box")
        widest = max(range(len(box)), key=lambda i: _width(box[i], whole[i]))
        low, high = box[widest]
        for half in ((low, (low + high) / 2), ((low + high) / 2, high)):
            pending.append([*box[:widest], half, *box[widest + 1 :]])
    where = f" on all of the box, cut into {(used + 1) // 2} parts" if whole else ""
    return Conclusion(True, f"Ball arithmetic shows it{where}.", closed.steps)


def _width(side: Span, whole: Span) -> fmpq:
    """Relative to the values, or to the whole range where they come near 0."""
    floor = (whole[1] - whole[0]) / 50 if whole[0] <= 0 else 0
    return (side[1] - side[0]) / (abs(side[0]) + abs(side[1]) + floor)
