"""Certifies an inequality over a whole box, by halving the box until the balls decide."""

from __future__ import annotations

import numpy as np
import sympy as sp
from flint import arb, fmpq

from epiproof.analytic.derivations.quantities import hidden_parameters
from epiproof.analytic.model.symbols import Reduction, states
from epiproof.numeric.backends import BALL
from epiproof.numeric.instance import Instance
from epiproof.verify.prover.setting import Argument, Open, Setting

_WORK = 300_000  # boxes times classes
_MAX_BOXES = 6000


def over_box(setting: Setting, condition: sp.Basic, instance: Instance) -> Argument:
    claim = setting.claim
    given, holds = (
        setting.without_constants(setting.closed(part)) for part in (claim.given, condition)
    )
    names = {symbol: sp.Dummy() for symbol, _, _ in claim.over}
    hides = sp.Tuple(given, holds).has(Reduction) or setting.structure.special_values
    if (
        states(given, holds)
        or instance.is_discretised
        or (
            hides
            and set(names) & hidden_parameters(setting.model, setting.structure.special_values)
        )
    ):
        raise Open
    tests = tuple(sp.Piecewise((1, part.xreplace(names)), (0, True)) for part in (given, holds))
    evaluate = instance.on(BALL).function(tests)
    pending = [
        tuple((fmpq(int(a.p), int(a.q)), fmpq(int(b.p), int(b.q))) for _, a, b in claim.over)
    ]
    used = 0
    while pending:
        if (used := used + 1) > min(_MAX_BOXES, _WORK // instance.class_count):
            raise Open
        box = pending.pop()
        inputs = {name: arb(low).union(arb(high)) for name, (low, high) in zip(names.values(), box)}
        is_given, is_true = (arb(np.ravel(value)[0]) for value in evaluate(inputs))
        if is_given == 0 or is_true == 1:
            continue
        if is_given == 1 and is_true == 0:
            raise Open
        widest = max(range(len(box)), key=lambda i: _width(box[i], claim.over[i][1:]))
        low, high = box[widest]
        halves = ((low, (low + high) / 2), ((low + high) / 2, high))
        pending += [(*box[:widest], half, *box[widest + 1 :]) for half in halves]
    return Argument(
        f"Ball arithmetic shows it on all of the box, cut into {(used + 1) // 2} parts.",
        (),
        "certified",
    )


def _width(side: tuple[fmpq, fmpq], whole: tuple[sp.Rational, ...]) -> float:
    """Relative to the values, or to the whole range where they come near 0."""
    low, high = map(float, side)
    return (high - low) / (
        abs(low) + abs(high) + 0.02 * float(whole[1] - whole[0]) * bool(whole[0] <= 0)
    )
